! Fields, a mass, a preconditioner matrix and an operator, on a system whose solution is known.
module stencil
  use, intrinsic :: iso_fortran_env, only: real64
  implicit none
contains
  subroutine apply(x, y)
    real(real64), intent(in) :: x(:)
    real(real64), intent(out) :: y(:)
    y = 3*x - eoshift(x, 1) - eoshift(x, -1)
  end subroutine
end module

program fields
  use, intrinsic :: iso_fortran_env, only: int64
  use stencil
  use vcycle
  implicit none
  integer :: starts(4) = [1, 3, 6, 8], columns(7) = [1, 2, 1, 2, 3, 2, 3], code
  real(real64) :: values(7) = [2, -1, -1, 2, -1, -1, 2], b(3) = 1, x(3) = 0
  type(vcycle_solver) :: solver

  call solver%solve_operator(apply, b, x, code)
  if (code /= vcycle_bad_input) error stop 1
  call solver%set_fields([4, 9, 4])
  call solver%set_mass(b)
  call solver%set_preconditioner_matrix([1, 2, 3, 4], [1, 2, 3], 2*b)
  call solver%update(starts, columns, values)
  call solver%solve(b, x)
  if (maxval(abs(x - [1.5, 2.0, 1.5])) > 1e-7 .or. solver%iterations() < 2) error stop 2
  if (solver%field_residual(9) < 0 .or. solver%field_residual(9) > 1e-8) error stop 3
  if (solver%field_residual(1) >= 0) error stop 4

  call solver%set_fields([1, 1])
  call solver%update(starts, columns, values, code)
  if (code /= vcycle_bad_input .or. index(vcycle_last_error(), "list of fields") == 0) error stop 5
  call solver%set_fields([1, 1, 2])
  call solver%set_mass(2*b)
  call solver%set_preconditioner_matrix(int(starts, int64), int(columns, int64), values)
  call solver%update(starts, columns, values)
  call solver%solve_operator(apply, b, x)
  if (maxval(abs(7*x - [4, 5, 4])) > 1e-7 .or. solver%field_residual(2) < 0) error stop 6

  call solver%set_preconditioner_matrix(starts, columns, cmplx(values, 1, real64))
  call solver%update(starts, columns, values, code)
  if (code /= vcycle_bad_input .or. index(vcycle_last_error(), "it is complex") == 0) error stop 7
  call solver%free()
end program
