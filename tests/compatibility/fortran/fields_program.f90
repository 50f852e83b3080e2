! A user's program with labelled fields, a preconditioner matrix and an operator. It is never edited.
module scaling
  use, intrinsic :: iso_fortran_env, only: real64
  implicit none
  real(real64) :: factor = 4
contains
  subroutine times_factor(x, y)
    real(real64), intent(in) :: x(:)
    real(real64), intent(out) :: y(:)
    y = factor*x
  end subroutine
end module

program fields_program
  use, intrinsic :: ieee_arithmetic, only: ieee_value, ieee_quiet_nan
  use scaling
  use vcycle
  implicit none
  integer :: row_starts(4) = [1, 3, 6, 8], columns(7) = [1, 2, 1, 2, 3, 2, 3], code
  real(real64) :: values(7) = [2, -1, -1, 2, -1, -1, 2], ones(3) = 1, x(3) = 0
  procedure(vcycle_operator), pointer :: apply
  type(vcycle_solver) :: solver

  call solver%set_fields([4, 9, 4])
  call solver%set_mass(ones)
  call solver%set_preconditioner_matrix([1, 2, 3, 4], [1, 2, 3], ones)
  call solver%update(row_starts, columns, values)
  call solver%solve(ones, x)
  if (abs(x(2) - 2) > 1e-6 .or. abs(solver%field_residual(label=9)) > 1e-6) error stop 1

  apply => times_factor
  call solver%solve_operator(apply, ones, x)
  if (abs(x(2) - 0.25) > 1e-6) error stop 2
  factor = ieee_value(factor, ieee_quiet_nan)
  call solver%solve_operator(apply=apply, b=ones, x=x, code=code)
  if (code /= vcycle_operator_failed) error stop 3
  call solver%free()
end program
