!> A user's program that names a communicator before MPI runs, and then solves alone. It is never edited.
program communicator_program
  use, intrinsic :: iso_c_binding
  use vcycle
  implicit none
  integer(c_int32_t), parameter :: starts(3) = [1, 3, 5], columns(4) = [1, 2, 1, 2]
  real(c_double), parameter :: values(4) = [2d0, -1d0, -1d0, 2d0]
  type(vcycle_solver) :: shared, alone
  real(c_double) :: x(2) = 0
  integer :: code

  call shared%set_communicator(communicator=0, code=code)
  if (code /= vcycle_ok) error stop "the handle was refused"
  call shared%update(starts, columns, values, code)
  if (code /= vcycle_bad_input) error stop "rows were shared without MPI"
  call shared%free()

  call alone%update(starts, columns, values)
  call alone%solve([1d0, 1d0], x)
  if (any(abs(x - 1) > 1d-6)) error stop "the solution is wrong"
  call alone%free()
end program communicator_program
