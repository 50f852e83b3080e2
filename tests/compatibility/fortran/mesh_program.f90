!> A user's program that tells of its mesh: edge elements, and a prolongation. It is never edited.
program mesh_program
  use, intrinsic :: iso_fortran_env, only: int32, int64, real64
  use vcycle, only: vcycle_solver
  implicit none
  type(vcycle_solver) :: solver
  integer(int32), allocatable :: starts(:), columns(:)
  real(real64), allocatable :: values(:)

  call edge_elements(24, .true.)
  call edge_elements(30, .false.)
  call solver%free()
  call chain()
  call solver%free()

contains

  !> curl curl u + u on a grid of squares, with room for nine entries in each row.
  subroutine edge_elements(cells, is_first)
    integer, intent(in) :: cells
    logical, intent(in) :: is_first
    integer(int32) :: ends(2, 2*cells*(cells + 1)), used(size(ends, 2)), around(4)
    real(real64) :: points((cells + 1)**2, 2)
    real(real64), parameter :: signs(4) = [1, 1, -1, -1]
    integer :: e, k, half, at

    half = cells*(cells + 1)
    do k = 0, size(points, 1) - 1
      points(k + 1, :) = [mod(k, cells + 1), k/(cells + 1)]
    end do
    do e = 1, half
      ends(:, e) = e + (e - 1)/cells + [0, 1]
      ends(:, half + e) = e + [0, cells + 1]
    end do
    starts = [(9*e + 1, e=0, 2*half)]
    columns = [((e, k=1, 9), e=1, 2*half)]
    values = [((merge(1.0_real64/cells**2, 0.0_real64, k == 1), k=1, 9), e=1, 2*half)]
    used = 1
    do e = 1, cells**2
      around = [e, half + e + (e - 1)/cells + 1, e + cells, half + e + (e - 1)/cells]
      do k = 1, 4
        at = starts(around(k)) + used(around(k))
        columns(at:at + 3) = around
        values(at:at + 3) = signs(k)*signs
        used(around(k)) = used(around(k)) + 4
      end do
    end do

    if (is_first) then
      call solver%set_option("coarsening.kind", "auxiliary-space")
      call solver%set_gradient(ends, size(points, 1))
    else
      call solver%set_gradient(int(ends, int64), size(points, 1, int64))
    end if
    call solver%set_coordinates(points)
    call check("auxiliary-space")
  end subroutine

  !> A chain, whose coarse unknowns stand for three points and then for nine.
  subroutine chain()
    integer, parameter :: n = 999
    real(real64) :: ones(n) = 1
    integer :: i

    starts = [(3*i + 1, i=0, n)]
    columns = [(max(i - 1, 1), i, min(i + 1, n), i=1, n)]
    values = [(-1.0_real64, 2.01_real64, -1.0_real64, i=1, n)]
    call solver%set_option("method", "multigrid")
    call solver%set_prolongation([(i, i=1, n + 1)], [((i + 2)/3, i=1, n)], ones, n/3)
    call check('"unknowns":333')
    call solver%set_prolongation(int([(i, i=0, n)], int64), int([((i - 1)/9, i=1, n)], int64), ones, 111_int64)
    call check('"unknowns":111')
  end subroutine

  !> Solves, and checks the residual from the rows and that the report has a word.
  subroutine check(word)
    character(*), intent(in) :: word
    real(real64) :: b(size(starts) - 1), x(size(b)), r(size(b))
    integer :: i

    b = [(sin(real(i, real64)), i=1, size(b))]
    x = 0
    call solver%update(starts, columns, values)
    call solver%solve(b, x)
    do i = 1, size(b)
      r(i) = b(i) - sum(values(starts(i):starts(i + 1) - 1)*x(columns(starts(i):starts(i + 1) - 1)))
    end do
    if (norm2(r) > 1.01e-8_real64*norm2(b)) error stop "the residual is too large"
    if (index(solver%report(), word) == 0) error stop word
  end subroutine

end program
