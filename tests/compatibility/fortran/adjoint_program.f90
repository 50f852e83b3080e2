!> A user's program with new values, transposed solves and limits. It is never edited.
program adjoint_program
  use, intrinsic :: iso_c_binding
  use vcycle
  implicit none
  integer(c_int32_t), parameter :: starts(3) = [1, 3, 4], columns(3) = [1, 2, 2]
  real(c_double), parameter :: b(2) = [2d0, 9d0]
  type(vcycle_solver) :: solver
  real(c_double) :: x(2) = 0
  real(c_double), allocatable :: modes(:, :)
  complex(c_double_complex) :: z(2) = 0
  integer :: code

  if (any([vcycle_status_none, vcycle_status_converged, vcycle_status_iteration_limit, vcycle_status_stagnation, &
           vcycle_status_divergence, vcycle_status_breakdown, vcycle_status_inconsistent, vcycle_status_cancelled] &
          /= [0, 1, 2, 3, 4, 5, 6, 7])) error stop "a status has another number"
  call solver%update(starts, columns, [1d0, 1d0, 1d0])
  call solver%rigid_body_modes(points=reshape([0d0], [1, 1]), modes=modes, code=code)
  if (code /= vcycle_ok .or. any(shape(modes) /= 1)) error stop "a point on a line has one mode"
  call solver%set_nullspace(reshape([1d0, 1d0], [2, 1]))
  call solver%update_values(values=[2d0, 1d0, 4d0], code=code)
  call solver%limit_next_solve(tolerance=1d-6, absolute_tolerance=0d0, max_iterations=0, code=code)
  call solver%solve(b, x, code)
  if (solver%status() /= vcycle_status_iteration_limit) error stop "the limit was passed"
  call solver%set_transpose(transpose=.true., code=code)
  call solver%solve(b, x)
  if (any(abs(x - [1, 2]) > 1d-6)) error stop "the transposed solution is wrong"
  if (index(solver%description(), '"levels"') == 0 .or. len(solver%summary()) == 0) error stop "nothing is described"
  call solver%update_blocks(own_starts=starts, own_columns=columns, own_values=[2d0, 1d0, 4d0], other_starts=[1, 1, 1], &
                            other_columns=columns(:0), other_values=b(:0), ghost_columns=columns(:0), code=code)
  if (code /= vcycle_bad_input) error stop "blocks were taken without a communicator"
  call solver%update_values(own_values=b, other_values=b, code=code)
  if (code /= vcycle_bad_input) error stop "the values of blocks were taken for rows"
  call solver%free()

  call solver%update(starts, columns, [(1d0, 0d0), (1d0, 0d0), (1d0, 0d0)])
  call solver%update_values((0d0, 1d0)*[2d0, 1d0, 4d0])
  call solver%set_transpose(.true.)
  call solver%solve_complex((0d0, 1d0)*b, z)
  if (any(abs(z - [1, 2]) > 1d-6)) error stop "the complex solution is wrong"
  call solver%free()
end program adjoint_program
