!> A user's program with complex systems. It is never edited.
program complex_program
  use, intrinsic :: iso_c_binding, only: c_double, c_double_complex, c_int32_t, c_int64_t
  use vcycle, only: vcycle_solver, vcycle_ok, vcycle_bad_input
  implicit none
  integer, parameter :: n = 700
  integer(c_int32_t) :: row_starts(n + 1), columns(3*n - 2)
  complex(c_double_complex) :: values(3*n - 2), exact(n), ones(n, 1) = 1
  type(vcycle_solver) :: solver
  integer :: i, j, at

  at = 1
  do i = 1, n
    row_starts(i) = at
    do j = max(i - 1, 1), min(i + 1, n)
      columns(at) = j
      values(at) = merge((2.5_c_double, 0.5_c_double), (-1.0_c_double, 0.0_c_double), i == j)
      at = at + 1
    end do
    exact(i) = cmplx(1, mod(i, 7), c_double_complex)
  end do
  row_starts(n + 1) = at

  call solver%set_complex_nullspace(ones)
  call solver%update(row_starts, columns, values)
  call check()
  values = conjg(values)
  call solver%update(int(row_starts, c_int64_t), int(columns, c_int64_t), values)
  call check()
  call solver%free()

  ! A real matrix takes complex vectors too.
  values = real(values, c_double)
  call solver%update(row_starts, columns, real(values, c_double))
  call check()
  call solver%free()

contains

  subroutine check()
    complex(c_double_complex) :: b(n), z(n), x(2, n)
    integer :: row, code
    do row = 1, n
      associate (first => row_starts(row), last => row_starts(row + 1) - 1)
        b(row) = sum(values(first:last)*exact(columns(first:last)))
      end associate
    end do
    x = 0
    call solver%solve_complex(b, x(2, :), code)
    if (code /= vcycle_ok .or. maxval(abs(x(2, :) - exact)) > 1e-5) error stop "the solution"
    if (maxval(abs(x(1, :))) > 0) error stop "the elements between"
    call solver%precondition_complex(b, z)
    if (.not. sum(abs(z - exact)) < sum(abs(exact))) error stop "the cycle"
    call solver%solve_complex(b(2:), z(2:), code)
    if (code /= vcycle_bad_input) error stop "a wrong size"
  end subroutine

end program complex_program
