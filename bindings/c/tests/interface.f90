!> Every procedure of the module. It ends with a failure for which it gives no code.
program interface
  use, intrinsic :: iso_fortran_env, only: int64, real64
  use vcycle
  implicit none
  type(vcycle_solver) :: solver
  real(real64) :: values(3) = [4, 1, 2], b(2) = [7, 6], x(4), ones(2, 1) = 1
  character(400) :: file
  integer :: code

  x = 0
  call solver%solve(b, x(:2), code)
  call refused("no matrix yet")
  call solver%read_options("absent.toml", code)
  call refused("absent.toml")
  call get_command_argument(1, file)
  call solver%read_options(file)
  call solver%set_tolerance(1e-12_real64)
  call solver%set_nullspace(ones)
  call solver%update([1, 3, 5], [1, 2, 2], values, code)
  call refused("shorter")
  call solver%update([integer ::], [1], values, code)
  call refused("each row")
  call solver%update([1, 3, 4], [1, 3, 2], values, code)
  call refused("entry 2 lies outside")

  call solver%update([1_int64, 3_int64, 4_int64], [1_int64, 2_int64, 2_int64], values)
  call solver%solve(b, x(1:3:2))
  if (any(abs(x - [1, 0, 3, 0]) > 1e-11_real64)) error stop "a strided solution is wrong"
  if (solver%relative_residual() > 1e-12_real64) error stop "the tolerance was lost"
  if (index(solver%report(), '"method":"single-level"') == 0) error stop "the file was not read"
  call solver%set_option("cycle", "w", code)
  call refused("before the first update")
  call solver%precondition(b, x, code)
  call refused("differ in size")

  call solver%set_gradient(reshape([1, 2, 3], [3, 1]), 3, code)
  call refused("two rows")
  call solver%set_gradient(reshape([1, 2, 2, 4], [2, 2]), 3, code)
  call refused("edge 2 ends outside the 3 vertices")
  call solver%set_coordinates(reshape(x, [1, 4]), code)
  call refused("`axes` is 4")
  call solver%set_prolongation([integer ::], [1], values, 1, code)
  call refused("each row")
  call solver%set_prolongation([1, 2, 3], [1], values, 1, code)
  call refused("shorter")
  call solver%set_prolongation([1, 2], [1], values, 1)
  call solver%update([1, 3, 4], [1, 2, 2], values, code)
  call refused("a row for each of the matrix's 2 unknowns")

  call solver%free()
  call solver%update([0, 2, 3], [0, 1, 1], 2*values)
  call solver%precondition(b, x(:2))
  if (any(abs(x(:2) - [0.5, 1.5]) > 1e-11_real64)) error stop "rows that count from 0 are wrong"
  call solver%set_tolerance(0.0_real64)

contains

  subroutine refused(words)
    character(*), intent(in) :: words
    if (code /= vcycle_bad_input) error stop words
    if (index(vcycle_last_error(), words) == 0) error stop words
  end subroutine

end program
