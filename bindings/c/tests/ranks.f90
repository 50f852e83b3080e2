! A line of unknowns that the ranks share, of which the first has none. The solution is known in closed form.
program ranks
  use, intrinsic :: iso_c_binding
  use mpi_f08
  use vcycle
  implicit none
  integer, parameter :: each = 40
  type(vcycle_solver) :: solver
  integer(c_int32_t), allocatable :: starts(:), columns(:), own_starts(:), ghosts(:)
  logical, allocatable :: is_own(:)
  real(c_double), allocatable :: values(:), b(:), x(:), exact(:)
  complex(c_double_complex), allocatable :: z(:)
  integer :: rank, count, n, first, total, i, j, code

  call MPI_Init()
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
  call MPI_Comm_size(MPI_COMM_WORLD, count)
  n = merge(each, 0, rank > 0)
  first = each*(rank - 1)
  total = each*(count - 1)
  allocate (starts(1), columns(0), values(0), b(n), x(n), z(n), exact(n))
  starts = 1
  do i = first + 1, first + n
    do j = max(i - 1, 1), min(i + 1, total)
      columns = [columns, j]
      values = [values, merge(2d0, -1d0, i == j)]
    end do
    starts = [starts, size(columns) + 1]
    exact(i - first) = i*(total + 1 - i)/2d0
  end do
  b = 1
  x = 0

  call solver%set_communicator(MPI_COMM_WORLD%MPI_VAL)
  call solver%update(starts, columns(merge(2, 1, rank == 1):), values, code)
  if (code /= vcycle_bad_input) error stop "one rank's short array was taken"
  call solver%update(starts, columns, values)
  call solver%solve(b, x(merge(2, 1, rank == 1):), code)
  if (code /= vcycle_bad_input) error stop "one rank's short vector was taken"
  call solver%solve(b, x)
  if (any(abs(x - exact) > 1d-4*exact)) error stop "the real solution is wrong"
  call solver%update_values(2*values)
  call solver%solve(b, x)
  if (any(abs(2*x - exact) > 1d-4*exact)) error stop "the solution for new values is wrong"

  is_own = columns > first .and. columns <= first + n
  ghosts = pack(columns, .not. is_own)
  own_starts = [(1 + size(pack(columns(:starts(i) - 1), is_own(:starts(i) - 1))), i=1, n + 1)]
  call solver%update_blocks(own_starts, pack(columns, is_own) - first, pack(values, is_own), starts - own_starts + 1, &
                            [(i, i=1, size(ghosts))], pack(values, .not. is_own), ghosts)
  call solver%update_values(4*pack(values, is_own), 4*pack(values, .not. is_own))
  call solver%solve(b, x)
  if (any(abs(4*x - exact) > 1d-4*exact)) error stop "the solution for two blocks is wrong"
  call solver%free()

  call solver%set_communicator(MPI_COMM_WORLD%MPI_VAL)
  call solver%update(starts, columns, (1d0, 1d0)*values)
  z = 0
  call solver%solve_complex((1d0, 0d0)*b, z)
  if (any(abs((1d0, 1d0)*z - exact) > 1d-4*exact)) error stop "the complex solution is wrong"
  call solver%free()
  call MPI_Finalize()
end program
