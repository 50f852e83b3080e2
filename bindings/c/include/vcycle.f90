!> vcycle for Fortran 2018. Compile this file with your program, and link with -lvcycle.
!>
!> Each call that can fail takes an optional `code`, and `vcycle_last_error()` says why. Without
!> `code`, a failure stops the program with that message.
!>
!> Names that begin with vcycle_ are reserved for later versions.
module vcycle
  use, intrinsic :: iso_c_binding
  implicit none
  private
  public :: vcycle_version, vcycle_last_error, vcycle_operator

  !> The values of `code`, which vcycle.h explains. Later versions may add causes, so compare with
  !> `vcycle_ok`.
  integer, parameter, public :: vcycle_ok = 0, vcycle_not_converged = 1, vcycle_bad_input = 2, &
                                vcycle_setup_failed = 3, vcycle_internal_error = 4, &
                                vcycle_out_of_memory = 5, vcycle_cycle_overflow = 6, vcycle_operator_failed = 7

  !> The values of `status`, which vcycle.h explains. Later versions may add some.
  integer, parameter, public :: vcycle_status_none = 0, vcycle_status_converged = 1, vcycle_status_iteration_limit = 2, &
                                vcycle_status_stagnation = 3, vcycle_status_divergence = 4, vcycle_status_breakdown = 5, &
                                vcycle_status_inconsistent = 6, vcycle_status_cancelled = 7

  !> Solves systems with one matrix after another. It owns memory until `free`; do not copy it.
  type, public :: vcycle_solver
    private
    ! The matrix shares its storage with the solver, and knows the order of its values.
    type(c_ptr) :: solver = c_null_ptr, options = c_null_ptr, matrix = c_null_ptr
    logical :: is_shared = .false., is_complex = .false.
    integer(c_int) :: communicator = 0
  contains
    procedure :: set_communicator
    procedure :: read_options, set_option, set_nullspace, set_tolerance, solve, precondition
    procedure :: iterations, relative_residual, report, free
    procedure :: set_complex_nullspace, solve_complex, precondition_complex
    procedure :: set_coordinates, set_fields, set_mass, solve_operator, field_residual
    procedure, private :: set_other32, set_other64, set_other_complex32, set_other_complex64
    generic :: set_preconditioner_matrix => set_other32, set_other64, set_other_complex32, set_other_complex64
    procedure, private :: set_gradient32, set_gradient64, set_prolongation32, set_prolongation64
    generic :: set_gradient => set_gradient32, set_gradient64
    generic :: set_prolongation => set_prolongation32, set_prolongation64
    procedure, private :: update32, update64, update_complex32, update_complex64
    generic :: update => update32, update64, update_complex32, update_complex64
    procedure, private :: update_blocks32, update_blocks64, update_real_values, update_complex_values, update_block_values
    generic :: update_blocks => update_blocks32, update_blocks64
    generic :: update_values => update_real_values, update_complex_values, update_block_values
    procedure :: set_transpose, limit_next_solve, status, description, summary, rigid_body_modes
  end type

  abstract interface
    !> Sets y = A x. It may be called on another thread, unless the option "threads" is 1.
    subroutine vcycle_operator(x, y)
      import
      real(c_double), intent(in) :: x(:)
      real(c_double), intent(out) :: y(:)
    end subroutine
    integer(c_int) function on_vectors(solver, size, input, output) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: size
      type(*), intent(in) :: input(*)
      type(*), intent(inout) :: output(*)
    end function
    integer(c_int) function from_rows(matrix, size, row_starts, columns, values, base) bind(c)
      import
      type(c_ptr), intent(out) :: matrix
      integer(c_int64_t), value :: size
      type(*), intent(in) :: row_starts(*), columns(*), values(*)
      integer(c_int), value :: base
    end function
    integer(c_int) function from_own_rows(matrix, communicator, size, row_starts, columns, values, base) bind(c)
      import
      type(c_ptr), intent(out) :: matrix
      integer(c_int), value :: communicator, base
      integer(c_int64_t), value :: size
      type(*), intent(in) :: row_starts(*), columns(*), values(*)
    end function
    integer(c_int) function from_blocks(matrix, communicator, size, own_starts, own_columns, own_values, other_starts, &
                                        other_columns, other_values, ghosts, ghost_columns, base) bind(c)
      import
      type(c_ptr), intent(out) :: matrix
      integer(c_int), value :: communicator, base
      integer(c_int64_t), value :: size, ghosts
      type(*), intent(in) :: own_starts(*), own_columns(*), other_starts(*), other_columns(*), ghost_columns(*)
      real(c_double), intent(in) :: own_values(*), other_values(*)
    end function
    integer(c_int) function takes_vectors(object, rows, vectors, values) bind(c)
      import
      type(c_ptr), value :: object
      integer(c_int64_t), value :: rows, vectors
      type(*), intent(in) :: values(*)
    end function
  end interface

  ! This carries the user's operator through C.
  type :: held_operator
    procedure(vcycle_operator), pointer, nopass :: apply
  end type

  ! These are only passed on. gfortran forgets `value` in a second direct call to such a procedure.
  procedure(on_vectors), bind(c, name="vcycle_solver_solve") :: c_solve
  procedure(on_vectors), bind(c, name="vcycle_solver_precondition") :: c_precondition
  procedure(from_rows), bind(c, name="vcycle_matrix_from_csr32") :: c_from_csr32
  procedure(from_rows), bind(c, name="vcycle_matrix_from_csr64") :: c_from_csr64
  procedure(on_vectors), bind(c, name="vcycle_solver_solve_complex") :: c_solve_complex
  procedure(on_vectors), bind(c, name="vcycle_solver_precondition_complex") :: c_precondition_complex
  procedure(from_rows), bind(c, name="vcycle_matrix_from_complex_csr32") :: c_from_complex_csr32
  procedure(from_rows), bind(c, name="vcycle_matrix_from_complex_csr64") :: c_from_complex_csr64
  procedure(from_own_rows), bind(c, name="vcycle_matrix_from_rows32") :: c_from_rows32
  procedure(from_own_rows), bind(c, name="vcycle_matrix_from_rows64") :: c_from_rows64
  procedure(from_own_rows), bind(c, name="vcycle_matrix_from_complex_rows32") :: c_from_complex_rows32
  procedure(from_own_rows), bind(c, name="vcycle_matrix_from_complex_rows64") :: c_from_complex_rows64
  procedure(from_blocks), bind(c, name="vcycle_matrix_from_blocks32") :: c_from_blocks32
  procedure(from_blocks), bind(c, name="vcycle_matrix_from_blocks64") :: c_from_blocks64
  procedure(takes_vectors), bind(c, name="vcycle_options_set_nullspace") :: c_first_nullspace
  procedure(takes_vectors), bind(c, name="vcycle_options_set_complex_nullspace") :: c_first_complex_nullspace
  procedure(takes_vectors), bind(c, name="vcycle_solver_set_nullspace") :: c_next_nullspace
  procedure(takes_vectors), bind(c, name="vcycle_solver_set_complex_nullspace") :: c_next_complex_nullspace

  interface
    integer(c_int) function vcycle_options_new(options) bind(c)
      import
      type(c_ptr), intent(out) :: options
    end function
    integer(c_int) function vcycle_options_from_file(options, path) bind(c)
      import
      type(c_ptr), intent(out) :: options
      character(kind=c_char), intent(in) :: path(*)
    end function
    integer(c_int) function vcycle_options_set(options, key, value) bind(c)
      import
      type(c_ptr), value :: options
      character(kind=c_char), intent(in) :: key(*), value(*)
    end function
    integer(c_int) function vcycle_options_set_coordinates(options, points, axes, values) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int64_t), value :: points, axes
      real(c_double), intent(in) :: values(*)
    end function
    integer(c_int) function vcycle_options_set_gradient(options, edges, vertices, ends, base) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int64_t), value :: edges, vertices
      integer(c_int64_t), intent(in) :: ends(*)
      integer(c_int), value :: base
    end function
    integer(c_int) function vcycle_solver_set_coordinates(solver, points, axes, values) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: points, axes
      real(c_double), intent(in) :: values(*)
    end function
    integer(c_int) function vcycle_solver_set_gradient(solver, edges, vertices, ends, base) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: edges, vertices
      integer(c_int64_t), intent(in) :: ends(*)
      integer(c_int), value :: base
    end function
    integer(c_int) function vcycle_options_set_prolongation(options, rows, coarse_unknowns, row_starts, columns, &
                                                            values, base) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int64_t), value :: rows, coarse_unknowns
      integer(c_int64_t), intent(in) :: row_starts(*), columns(*)
      real(c_double), intent(in) :: values(*)
      integer(c_int), value :: base
    end function
    integer(c_int) function vcycle_solver_set_prolongation(solver, rows, coarse_unknowns, row_starts, columns, &
                                                            values, base) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: rows, coarse_unknowns
      integer(c_int64_t), intent(in) :: row_starts(*), columns(*)
      real(c_double), intent(in) :: values(*)
      integer(c_int), value :: base
    end function
    integer(c_int) function vcycle_options_set_fields(options, size, labels) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int64_t), value :: size
      integer(c_int32_t), intent(in) :: labels(*)
    end function
    integer(c_int) function vcycle_options_set_mass(options, size, values) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int64_t), value :: size
      real(c_double), intent(in) :: values(*)
    end function
    integer(c_int) function vcycle_options_set_preconditioner_matrix(options, matrix) bind(c)
      import
      type(c_ptr), value :: options, matrix
    end function
    integer(c_int) function vcycle_solver_set_fields(solver, size, labels) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: size
      integer(c_int32_t), intent(in) :: labels(*)
    end function
    integer(c_int) function vcycle_solver_set_mass(solver, size, values) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: size
      real(c_double), intent(in) :: values(*)
    end function
    integer(c_int) function vcycle_solver_set_preconditioner_matrix(solver, matrix) bind(c)
      import
      type(c_ptr), value :: solver, matrix
    end function
    integer(c_int) function vcycle_solver_solve_operator(solver, size, apply, context, b, x) bind(c)
      import
      type(c_ptr), value :: solver, context
      integer(c_int64_t), value :: size
      type(c_funptr), value :: apply
      real(c_double), intent(in) :: b(*)
      real(c_double), intent(inout) :: x(*)
    end function
    real(c_double) function vcycle_solver_field_residual(solver, label) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_int32_t), value :: label
    end function
    integer(c_int) function vcycle_solver_new(solver, matrix, options) bind(c)
      import
      type(c_ptr), intent(out) :: solver
      type(c_ptr), value :: matrix, options
    end function
    integer(c_int) function vcycle_solver_update(solver, matrix) bind(c)
      import
      type(c_ptr), value :: solver, matrix
    end function
    integer(c_int) function vcycle_solver_set_tolerance(solver, tolerance) bind(c)
      import
      type(c_ptr), value :: solver
      real(c_double), value :: tolerance
    end function
    integer(c_int64_t) function vcycle_solver_iterations(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end function
    real(c_double) function vcycle_solver_relative_residual(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end function
    type(c_ptr) function vcycle_solver_report(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end function
    type(c_ptr) function vcycle_solver_description(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end function
    type(c_ptr) function vcycle_solver_summary(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end function
    integer(c_int32_t) function vcycle_solver_status(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end function
    integer(c_int) function vcycle_solver_set_transpose(solver, transpose) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_int), value :: transpose
    end function
    integer(c_int) function vcycle_solver_limit_next_solve(solver, tolerance, absolute_tolerance, max_iterations) bind(c)
      import
      type(c_ptr), value :: solver
      real(c_double), value :: tolerance, absolute_tolerance
      integer(c_int64_t), value :: max_iterations
    end function
    integer(c_int) function vcycle_matrix_set_values(matrix, entries, values) bind(c)
      import
      type(c_ptr), value :: matrix
      integer(c_int64_t), value :: entries
      type(*), intent(in) :: values(*)
    end function
    integer(c_int) function vcycle_matrix_set_block_values(matrix, own_entries, own_values, other_entries, other_values) bind(c)
      import
      type(c_ptr), value :: matrix
      integer(c_int64_t), value :: own_entries, other_entries
      real(c_double), intent(in) :: own_values(*), other_values(*)
    end function
    integer(c_int) function vcycle_rigid_body_modes(points, axes, coordinates, modes) bind(c)
      import
      integer(c_int64_t), value :: points, axes
      real(c_double), intent(in) :: coordinates(*)
      real(c_double), intent(out) :: modes(*)
    end function
    integer(c_int) function vcycle_rigid_body_modes_across(communicator, points, axes, coordinates, modes) bind(c)
      import
      integer(c_int), value :: communicator
      integer(c_int64_t), value :: points, axes
      real(c_double), intent(in) :: coordinates(*)
      real(c_double), intent(out) :: modes(*)
    end function
    type(c_ptr) function c_version() bind(c, name="vcycle_version")
      import
    end function
    type(c_ptr) function c_last_error() bind(c, name="vcycle_last_error")
      import
    end function
    integer(c_int) function vcycle_fortran_refuse(message) bind(c)
      import
      character(kind=c_char), intent(in) :: message(*)
    end function
    subroutine vcycle_matrix_free(matrix) bind(c)
      import
      type(c_ptr), value :: matrix
    end subroutine
    subroutine vcycle_options_free(options) bind(c)
      import
      type(c_ptr), value :: options
    end subroutine
    subroutine vcycle_solver_free(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end subroutine
    integer(c_size_t) function strlen(text) bind(c)
      import
      type(c_ptr), value :: text
    end function
  end interface

contains

  !> The version of the library that is running, such as "1.2.0".
  function vcycle_version() result(version)
    character(:), allocatable :: version
    call copy_text(c_version(), version)
  end function

  !> Why the last call that failed on this thread did so.
  function vcycle_last_error() result(message)
    character(:), allocatable :: message
    call copy_text(c_last_error(), message)
  end function

  !> Takes the options of a TOML file, in place of all that were set. Call it before the first `update`.
  subroutine read_options(self, path, code)
    class(vcycle_solver), intent(inout) :: self
    character(*), intent(in) :: path
    integer, intent(out), optional :: code
    type(c_ptr) :: options
    integer :: outcome
    outcome = open_options(self)
    if (outcome == vcycle_ok) outcome = vcycle_options_from_file(options, trim(path)//c_null_char)
    if (outcome == vcycle_ok) then
      call vcycle_options_free(self%options)
      self%options = options
    end if
    call conclude(outcome, code)
  end subroutine

  !> Sets one option, such as "smoother.kind" to "ilu". Call it before the first `update`.
  subroutine set_option(self, key, value, code)
    class(vcycle_solver), intent(inout) :: self
    character(*), intent(in) :: key, value
    integer, intent(out), optional :: code
    integer :: outcome
    outcome = open_options(self)
    if (outcome == vcycle_ok) outcome = vcycle_options_set(self%options, key//c_null_char, value//c_null_char)
    call conclude(outcome, code)
  end subroutine

  !> Shares the solver among the ranks of a communicator: the integer of `use mpi`, or `comm%MPI_VAL` of
  !> `use mpi_f08`. Call it before any matrix is given. Each rank then gives its rows, which may be none,
  !> with the columns of the whole matrix, and its part of each vector. Rank 0 has the first rows. All
  !> ranks make each later call that takes a matrix or a vector, and an error on one is the error of all.
  subroutine set_communicator(self, communicator, code)
    class(vcycle_solver), intent(inout) :: self
    integer, intent(in) :: communicator
    integer, intent(out), optional :: code
    integer :: outcome
    outcome = open_options(self)
    if (outcome == vcycle_ok) then
      self%is_shared = .true.
      self%communicator = int(communicator, c_int)
    end if
    call conclude(outcome, code)
  end subroutine

  !> Gives near-null vectors as columns, for the next `update`. They are kept while the size of the matrix is.
  subroutine set_nullspace(self, vectors, code)
    class(vcycle_solver), intent(inout) :: self
    real(c_double), intent(in) :: vectors(:, :)
    integer, intent(out), optional :: code
    call take_vectors(self, c_first_nullspace, c_next_nullspace, shape(vectors, c_int64_t), vectors, code)
  end subroutine

  !> The same, with complex vectors.
  subroutine set_complex_nullspace(self, vectors, code)
    class(vcycle_solver), intent(inout) :: self
    complex(c_double_complex), intent(in) :: vectors(:, :)
    integer, intent(out), optional :: code
    call take_vectors(self, c_first_complex_nullspace, c_next_complex_nullspace, shape(vectors, c_int64_t), vectors, code)
  end subroutine

  subroutine take_vectors(self, for_first, for_next, n, vectors, code)
    class(vcycle_solver), intent(inout) :: self
    procedure(takes_vectors) :: for_first, for_next
    integer(c_int64_t), intent(in) :: n(2)
    type(*), intent(in) :: vectors(*)
    integer, intent(out), optional :: code
    integer :: outcome
    if (c_associated(self%solver)) then
      outcome = for_next(self%solver, n(1), n(2), vectors)
    else
      outcome = open_options(self)
      if (outcome == vcycle_ok) outcome = for_first(self%options, n(1), n(2), vectors)
    end if
    call conclude(outcome, code)
  end subroutine

  !> Makes the near-null vectors of elasticity, from a row of 1 to 3 coordinates for each node. After
  !> `set_communicator` it is collective, and each rank gives its own nodes.
  subroutine rigid_body_modes(self, points, modes, code)
    class(vcycle_solver), intent(in) :: self
    real(c_double), intent(in) :: points(:, :)
    real(c_double), allocatable, intent(out) :: modes(:, :)
    integer, intent(out), optional :: code
    integer(c_int64_t) :: n(2)
    n = shape(points, c_int64_t)
    allocate (modes(n(1)*n(2), merge(n(2)*(n(2) + 1)/2, 0_c_int64_t, n(2) <= 3)))
    if (self%is_shared) then
      call conclude(vcycle_rigid_body_modes_across(self%communicator, n(1), n(2), points, modes), code)
    else
      call conclude(vcycle_rigid_body_modes(n(1), n(2), points, modes), code)
    end if
  end subroutine

  !> Gives the coordinates for the next `update`: a column for each of 1 to 3 axes, and a row for each node
  !> or unknown, or with a gradient for each vertex. They are kept while the size of the matrix is.
  subroutine set_coordinates(self, points, code)
    class(vcycle_solver), intent(inout) :: self
    real(c_double), intent(in) :: points(:, :)
    integer, intent(out), optional :: code
    integer(c_int64_t) :: n(2)
    integer :: outcome
    n = shape(points, c_int64_t)
    if (c_associated(self%solver)) then
      outcome = vcycle_solver_set_coordinates(self%solver, n(1), n(2), points)
    else
      outcome = open_options(self)
      if (outcome == vcycle_ok) outcome = vcycle_options_set_coordinates(self%options, n(1), n(2), points)
    end if
    call conclude(outcome, code)
  end subroutine

  !> Gives the discrete gradient of edge elements in the same way. Edge e runs from vertex `ends(1, e)` to
  !> vertex `ends(2, e)`, which count from 1 to `vertices`.
  subroutine set_gradient32(self, ends, vertices, code)
    class(vcycle_solver), intent(inout) :: self
    integer(c_int32_t), intent(in) :: ends(:, :), vertices
    integer, intent(out), optional :: code
    call set_gradient64(self, int(ends, c_int64_t), int(vertices, c_int64_t), code)
  end subroutine

  !> The same, with 64-bit indices.
  subroutine set_gradient64(self, ends, vertices, code)
    class(vcycle_solver), intent(inout) :: self
    integer(c_int64_t), intent(in) :: ends(:, :), vertices
    integer, intent(out), optional :: code
    integer(c_int64_t) :: edges
    integer :: outcome
    edges = size(ends, 2, c_int64_t)
    if (size(ends, 1) /= 2) then
      outcome = refuse("ends must have two rows, and a column for each edge")
    else if (c_associated(self%solver)) then
      outcome = vcycle_solver_set_gradient(self%solver, edges, vertices, ends, 1)
    else
      outcome = open_options(self)
      if (outcome == vcycle_ok) outcome = vcycle_options_set_gradient(self%options, edges, vertices, ends, 1)
    end if
    call conclude(outcome, code)
  end subroutine

  !> Gives the prolongation from a smaller discretisation in the same way. It has a row for each unknown and a
  !> column for each of the `coarse_unknowns`, as compressed rows that count from `row_starts(1)`: 1 or 0.
  subroutine set_prolongation32(self, row_starts, columns, values, coarse_unknowns, code)
    class(vcycle_solver), intent(inout) :: self
    integer(c_int32_t), intent(in) :: row_starts(:), columns(:), coarse_unknowns
    real(c_double), intent(in) :: values(:)
    integer, intent(out), optional :: code
    call set_prolongation64(self, int(row_starts, c_int64_t), int(columns, c_int64_t), values, &
                            int(coarse_unknowns, c_int64_t), code)
  end subroutine

  !> The same, with 64-bit indices.
  subroutine set_prolongation64(self, row_starts, columns, values, coarse_unknowns, code)
    class(vcycle_solver), intent(inout) :: self
    integer(c_int64_t), intent(in) :: row_starts(:), columns(:), coarse_unknowns
    real(c_double), intent(in) :: values(:)
    integer, intent(out), optional :: code
    integer(c_int64_t) :: rows
    integer :: outcome
    rows = size(row_starts, kind=c_int64_t) - 1
    if (rows < 0) then
      outcome = refuse("row_starts must have one element for each row, and one more")
    else if (row_starts(rows + 1) - row_starts(1) > min(size(columns, kind=c_int64_t), size(values, kind=c_int64_t))) then
      outcome = refuse("columns or values is shorter than row_starts says")
    else if (c_associated(self%solver)) then
      outcome = vcycle_solver_set_prolongation( &
        self%solver, rows, coarse_unknowns, row_starts, columns, values, merge(0, 1, row_starts(1) == 0))
    else
      outcome = open_options(self)
      if (outcome == vcycle_ok) outcome = vcycle_options_set_prolongation( &
        self%options, rows, coarse_unknowns, row_starts, columns, values, merge(0, 1, row_starts(1) == 0))
    end if
    call conclude(outcome, code)
  end subroutine

  !> Gives the label of each unknown's field for the next `update`. They are kept while the size of the matrix is.
  subroutine set_fields(self, labels, code)
    class(vcycle_solver), intent(inout) :: self
    integer(c_int32_t), intent(in) :: labels(:)
    integer, intent(out), optional :: code
    integer :: outcome
    if (c_associated(self%solver)) then
      outcome = vcycle_solver_set_fields(self%solver, size(labels, kind=c_int64_t), labels)
    else
      outcome = open_options(self)
      if (outcome == vcycle_ok) outcome = vcycle_options_set_fields(self%options, size(labels, kind=c_int64_t), labels)
    end if
    call conclude(outcome, code)
  end subroutine

  !> Gives the diagonal of the mass matrix in the same way, with 0 where it is not known.
  subroutine set_mass(self, values, code)
    class(vcycle_solver), intent(inout) :: self
    real(c_double), intent(in) :: values(:)
    integer, intent(out), optional :: code
    integer :: outcome
    if (c_associated(self%solver)) then
      outcome = vcycle_solver_set_mass(self%solver, size(values, kind=c_int64_t), values)
    else
      outcome = open_options(self)
      if (outcome == vcycle_ok) outcome = vcycle_options_set_mass(self%options, size(values, kind=c_int64_t), values)
    end if
    call conclude(outcome, code)
  end subroutine

  !> Gives the matrix that the preconditioner is built from in the same way, in the form that `update` takes.
  subroutine set_other32(self, row_starts, columns, values, code)
    class(vcycle_solver), intent(inout) :: self
    integer(c_int32_t), intent(in), contiguous :: row_starts(:), columns(:)
    real(c_double), intent(in), contiguous :: values(:)
    integer, intent(out), optional :: code
    integer(c_int64_t) :: n
    n = size(row_starts, kind=c_int64_t)
    call take(self, c_from_csr32, c_from_rows32, n - 1, &
              int(row_starts(1:n:max(n - 1, 1_c_int64_t)), c_int64_t), row_starts, columns, &
              min(size(columns, kind=c_int64_t), size(values, kind=c_int64_t)), values, code, only_preconditions=.true.)
  end subroutine

  !> The same, with 64-bit indices.
  subroutine set_other64(self, row_starts, columns, values, code)
    class(vcycle_solver), intent(inout) :: self
    integer(c_int64_t), intent(in), contiguous :: row_starts(:), columns(:)
    real(c_double), intent(in), contiguous :: values(:)
    integer, intent(out), optional :: code
    integer(c_int64_t) :: n
    n = size(row_starts, kind=c_int64_t)
    call take(self, c_from_csr64, c_from_rows64, n - 1, &
              row_starts(1:n:max(n - 1, 1_c_int64_t)), row_starts, columns, &
              min(size(columns, kind=c_int64_t), size(values, kind=c_int64_t)), values, code, only_preconditions=.true.)
  end subroutine

  !> The same, with complex values.
  subroutine set_other_complex32(self, row_starts, columns, values, code)
    class(vcycle_solver), intent(inout) :: self
    integer(c_int32_t), intent(in), contiguous :: row_starts(:), columns(:)
    complex(c_double_complex), intent(in), contiguous :: values(:)
    integer, intent(out), optional :: code
    integer(c_int64_t) :: n
    n = size(row_starts, kind=c_int64_t)
    call take(self, c_from_complex_csr32, c_from_complex_rows32, n - 1, &
              int(row_starts(1:n:max(n - 1, 1_c_int64_t)), c_int64_t), row_starts, columns, &
              min(size(columns, kind=c_int64_t), size(values, kind=c_int64_t)), values, code, only_preconditions=.true.)
  end subroutine

  !> The same, with complex values and 64-bit indices.
  subroutine set_other_complex64(self, row_starts, columns, values, code)
    class(vcycle_solver), intent(inout) :: self
    integer(c_int64_t), intent(in), contiguous :: row_starts(:), columns(:)
    complex(c_double_complex), intent(in), contiguous :: values(:)
    integer, intent(out), optional :: code
    integer(c_int64_t) :: n
    n = size(row_starts, kind=c_int64_t)
    call take(self, c_from_complex_csr64, c_from_complex_rows64, n - 1, &
              row_starts(1:n:max(n - 1, 1_c_int64_t)), row_starts, columns, &
              min(size(columns, kind=c_int64_t), size(values, kind=c_int64_t)), values, code, only_preconditions=.true.)
  end subroutine

  !> Sets the bound on |b - A x| / |b| of the next solves.
  subroutine set_tolerance(self, tolerance, code)
    class(vcycle_solver), intent(inout) :: self
    real(c_double), intent(in) :: tolerance
    integer, intent(out), optional :: code
    character(32) :: text
    if (c_associated(self%solver)) then
      call conclude(vcycle_solver_set_tolerance(self%solver, tolerance), code)
    else
      write (text, "(es25.17e3)") tolerance
      call self%set_option("tolerance", text, code)
    end if
  end subroutine

  !> Takes the first or the next matrix, as compressed rows that count from `row_starts(1)`: 1 or 0.
  subroutine update32(self, row_starts, columns, values, code)
    class(vcycle_solver), intent(inout) :: self
    integer(c_int32_t), intent(in), contiguous :: row_starts(:), columns(:)
    real(c_double), intent(in), contiguous :: values(:)
    integer, intent(out), optional :: code
    integer(c_int64_t) :: n
    n = size(row_starts, kind=c_int64_t)
    call take(self, c_from_csr32, c_from_rows32, n - 1, &
              int(row_starts(1:n:max(n - 1, 1_c_int64_t)), c_int64_t), &
              row_starts, columns, min(size(columns, kind=c_int64_t), size(values, kind=c_int64_t)), values, code)
  end subroutine

  !> The same, with 64-bit indices.
  subroutine update64(self, row_starts, columns, values, code)
    class(vcycle_solver), intent(inout) :: self
    integer(c_int64_t), intent(in), contiguous :: row_starts(:), columns(:)
    real(c_double), intent(in), contiguous :: values(:)
    integer, intent(out), optional :: code
    integer(c_int64_t) :: n
    n = size(row_starts, kind=c_int64_t)
    call take(self, c_from_csr64, c_from_rows64, n - 1, &
              row_starts(1:n:max(n - 1, 1_c_int64_t)), &
              row_starts, columns, min(size(columns, kind=c_int64_t), size(values, kind=c_int64_t)), values, code)
  end subroutine

  !> The same, with complex values. A solver's matrices are all complex, or all real.
  subroutine update_complex32(self, row_starts, columns, values, code)
    class(vcycle_solver), intent(inout) :: self
    integer(c_int32_t), intent(in), contiguous :: row_starts(:), columns(:)
    complex(c_double_complex), intent(in), contiguous :: values(:)
    integer, intent(out), optional :: code
    integer(c_int64_t) :: n
    n = size(row_starts, kind=c_int64_t)
    call take(self, c_from_complex_csr32, c_from_complex_rows32, n - 1, &
              int(row_starts(1:n:max(n - 1, 1_c_int64_t)), c_int64_t), &
              row_starts, columns, min(size(columns, kind=c_int64_t), size(values, kind=c_int64_t)), values, code, &
              is_complex=.true.)
  end subroutine

  !> The same, with complex values and 64-bit indices.
  subroutine update_complex64(self, row_starts, columns, values, code)
    class(vcycle_solver), intent(inout) :: self
    integer(c_int64_t), intent(in), contiguous :: row_starts(:), columns(:)
    complex(c_double_complex), intent(in), contiguous :: values(:)
    integer, intent(out), optional :: code
    integer(c_int64_t) :: n
    n = size(row_starts, kind=c_int64_t)
    call take(self, c_from_complex_csr64, c_from_complex_rows64, n - 1, &
              row_starts(1:n:max(n - 1, 1_c_int64_t)), &
              row_starts, columns, min(size(columns, kind=c_int64_t), size(values, kind=c_int64_t)), values, code, &
              is_complex=.true.)
  end subroutine

  !> `ends` holds the first and the last row start, and `room` is the length of the shorter other array.
  !> If `only_preconditions` is present, the matrix is a preconditioner matrix. If `is_complex` is, the values are.
  subroutine take(self, copy, share, rows, ends, row_starts, columns, room, values, code, only_preconditions, is_complex)
    class(vcycle_solver), intent(inout) :: self
    procedure(from_rows) :: copy
    procedure(from_own_rows) :: share
    integer(c_int64_t), intent(in) :: rows, ends(:), room
    type(*), intent(in) :: row_starts(*), columns(*), values(*)
    integer, intent(out), optional :: code
    logical, intent(in), optional :: only_preconditions, is_complex
    type(c_ptr) :: matrix
    character(:), allocatable :: fault
    integer :: outcome, base
    matrix = c_null_ptr
    base = 1
    if (rows < merge(0, 1, self%is_shared)) then
      fault = "row_starts must have one element for each row, and one more"
    else if (ends(size(ends)) - ends(1) > room) then
      fault = "columns or values is shorter than row_starts says"
    else if (ends(1) == 0) then
      base = 0
    end if
    if (self%is_shared) then
      ! A negative size makes this rank's fault that of all.
      outcome = share(matrix, self%communicator, merge(-1_c_int64_t, rows, allocated(fault)), row_starts, columns, values, base)
    else if (.not. allocated(fault)) then
      outcome = copy(matrix, rows, row_starts, columns, values, base)
    end if
    if (allocated(fault)) outcome = refuse(fault)
    if (outcome == vcycle_ok .and. present(only_preconditions) .and. c_associated(self%solver)) then
      outcome = vcycle_solver_set_preconditioner_matrix(self%solver, matrix)
    else if (outcome == vcycle_ok .and. present(only_preconditions)) then
      outcome = open_options(self)
      if (outcome == vcycle_ok) outcome = vcycle_options_set_preconditioner_matrix(self%options, matrix)
    else if (outcome == vcycle_ok) then
      outcome = adopt(self, matrix, present(is_complex))
    end if
    call vcycle_matrix_free(matrix)
    call conclude(outcome, code)
  end subroutine

  !> Hands a matrix to the solver. If that takes it, `matrix` becomes the one that it has replaced.
  integer function adopt(self, matrix, is_complex) result(outcome)
    class(vcycle_solver), intent(inout) :: self
    type(c_ptr), intent(inout) :: matrix
    logical, intent(in) :: is_complex
    type(c_ptr) :: last
    if (c_associated(self%solver)) then
      outcome = vcycle_solver_update(self%solver, matrix)
    else
      outcome = vcycle_solver_new(self%solver, matrix, self%options)
    end if
    if (outcome /= vcycle_ok) return
    last = self%matrix
    self%matrix = matrix
    self%is_complex = is_complex
    matrix = last
  end function

  !> As `update`, from the two blocks in which PETSc and hypre hold a rank's rows. Call `set_communicator` first. The own
  !> block has the columns of the rank's own rows, counted from the first of those. Column j of the other block is
  !> column `ghost_columns(j)` of the whole matrix. All indices count from `own_starts(1)`: 1 or 0.
  subroutine update_blocks32(self, own_starts, own_columns, own_values, other_starts, other_columns, other_values, &
                             ghost_columns, code)
    class(vcycle_solver), intent(inout) :: self
    integer(c_int32_t), intent(in), contiguous :: own_starts(:), own_columns(:), other_starts(:), other_columns(:), ghost_columns(:)
    real(c_double), intent(in), contiguous :: own_values(:), other_values(:)
    integer, intent(out), optional :: code
    integer(c_int64_t) :: rows(2)
    rows = [rows_of(int(own_starts, c_int64_t), size(own_columns, kind=c_int64_t), own_values), &
            rows_of(int(other_starts, c_int64_t), size(other_columns, kind=c_int64_t), other_values)]
    call take_blocks(self, c_from_blocks32, [common_size(rows), size(ghost_columns, kind=c_int64_t)], any(own_starts == 0), &
                     own_starts, own_columns, own_values, other_starts, other_columns, other_values, ghost_columns, code)
  end subroutine

  !> The same, with 64-bit indices.
  subroutine update_blocks64(self, own_starts, own_columns, own_values, other_starts, other_columns, other_values, &
                             ghost_columns, code)
    class(vcycle_solver), intent(inout) :: self
    integer(c_int64_t), intent(in), contiguous :: own_starts(:), own_columns(:), other_starts(:), other_columns(:), ghost_columns(:)
    real(c_double), intent(in), contiguous :: own_values(:), other_values(:)
    integer, intent(out), optional :: code
    integer(c_int64_t) :: rows(2)
    rows = [rows_of(int(own_starts, c_int64_t), size(own_columns, kind=c_int64_t), own_values), &
            rows_of(int(other_starts, c_int64_t), size(other_columns, kind=c_int64_t), other_values)]
    call take_blocks(self, c_from_blocks64, [common_size(rows), size(ghost_columns, kind=c_int64_t)], any(own_starts == 0), &
                     own_starts, own_columns, own_values, other_starts, other_columns, other_values, ghost_columns, code)
  end subroutine

  !> The number of some compressed rows, or -1 if their arrays are too short.
  integer(c_int64_t) function rows_of(starts, columns, values)
    integer(c_int64_t), intent(in) :: starts(:), columns
    real(c_double), intent(in) :: values(:)
    rows_of = size(starts, kind=c_int64_t) - 1
    if (rows_of < 0) return
    if (starts(rows_of + 1) - starts(1) > min(columns, size(values, kind=c_int64_t))) rows_of = -1
  end function

  !> `sizes` holds the rows, which are negative if the arrays do not fit each other, and the ghosts.
  subroutine take_blocks(self, join, sizes, is_from_zero, own_starts, own_columns, own_values, other_starts, other_columns, &
                         other_values, ghost_columns, code)
    class(vcycle_solver), intent(inout) :: self
    procedure(from_blocks) :: join
    integer(c_int64_t), intent(in) :: sizes(2)
    logical, intent(in) :: is_from_zero
    type(*), intent(in) :: own_starts(*), own_columns(*), other_starts(*), other_columns(*), ghost_columns(*)
    real(c_double), intent(in) :: own_values(*), other_values(*)
    integer, intent(out), optional :: code
    type(c_ptr) :: matrix
    integer :: outcome
    matrix = c_null_ptr
    if (self%is_shared) then
      outcome = join(matrix, self%communicator, sizes(1), own_starts, own_columns, own_values, other_starts, other_columns, &
                     other_values, sizes(2), ghost_columns, merge(0, 1, is_from_zero))
      if (sizes(1) < 0) outcome = refuse("the blocks differ in their rows, or an array is shorter than its starts say")
    else
      outcome = refuse("two blocks are a rank's rows; call set_communicator first")
    end if
    if (outcome == vcycle_ok) outcome = adopt(self, matrix, .false.)
    call vcycle_matrix_free(matrix)
    call conclude(outcome, code)
  end subroutine

  !> Takes the next matrix by its values alone, which are as many and in the same order as in the last `update`.
  subroutine update_real_values(self, values, code)
    class(vcycle_solver), intent(inout) :: self
    real(c_double), intent(in), contiguous :: values(:)
    integer, intent(out), optional :: code
    call refill(self, size(values, kind=c_int64_t), values, .false., code)
  end subroutine

  !> The same, with complex values.
  subroutine update_complex_values(self, values, code)
    class(vcycle_solver), intent(inout) :: self
    complex(c_double_complex), intent(in), contiguous :: values(:)
    integer, intent(out), optional :: code
    call refill(self, size(values, kind=c_int64_t), values, .true., code)
  end subroutine

  subroutine refill(self, entries, values, is_complex, code)
    class(vcycle_solver), intent(inout) :: self
    integer(c_int64_t), intent(in) :: entries
    type(*), intent(in) :: values(*)
    logical, intent(in) :: is_complex
    integer, intent(out), optional :: code
    if (is_complex .eqv. self%is_complex) then
      call pass_values_on(self, vcycle_matrix_set_values(self%matrix, entries, values), code)
    else
      call pass_values_on(self, refuse("the values must be real if the matrix is, and complex if that is"), code)
    end if
  end subroutine

  !> The same, after `update_blocks`.
  subroutine update_block_values(self, own_values, other_values, code)
    class(vcycle_solver), intent(inout) :: self
    real(c_double), intent(in), contiguous :: own_values(:), other_values(:)
    integer, intent(out), optional :: code
    if (self%is_complex) then
      call conclude(refuse("a complex matrix has no blocks"), code)
    else
      call pass_values_on(self, vcycle_matrix_set_block_values(self%matrix, size(own_values, kind=c_int64_t), own_values, &
                                                               size(other_values, kind=c_int64_t), other_values), code)
    end if
  end subroutine

  !> Updates the solver, if the call that has given its matrix new values has `returned` success.
  subroutine pass_values_on(self, returned, code)
    class(vcycle_solver), intent(in) :: self
    integer, intent(in) :: returned
    integer, intent(out), optional :: code
    integer :: outcome
    outcome = once_set_up(self, returned)
    if (outcome == vcycle_ok) outcome = vcycle_solver_update(self%solver, self%matrix)
    call conclude(outcome, code)
  end subroutine

  !> With `transpose`, all solves from now on are with the transposed matrix, on the same hierarchy, and `precondition`
  !> applies the transposed cycle. Nothing is conjugated. Call it after the first `update`.
  subroutine set_transpose(self, transpose, code)
    class(vcycle_solver), intent(inout) :: self
    logical, intent(in) :: transpose
    integer, intent(out), optional :: code
    call conclude(once_set_up(self, vcycle_solver_set_transpose(self%solver, merge(1, 0, transpose))), code)
  end subroutine

  !> Sets limits for the next solve alone. It ends once |b - A x| is at most `tolerance` |b| or `absolute_tolerance`, or
  !> after `max_iterations`. Call it after the first `update`.
  subroutine limit_next_solve(self, tolerance, absolute_tolerance, max_iterations, code)
    class(vcycle_solver), intent(inout) :: self
    real(c_double), intent(in), optional :: tolerance, absolute_tolerance
    integer, intent(in), optional :: max_iterations
    integer, intent(out), optional :: code
    real(c_double) :: bounds(2)
    integer(c_int64_t) :: most
    bounds = -1
    most = -1
    if (present(tolerance)) bounds(1) = tolerance
    if (present(absolute_tolerance)) bounds(2) = absolute_tolerance
    if (present(max_iterations)) most = max_iterations
    call conclude(once_set_up(self, vcycle_solver_limit_next_solve(self%solver, bounds(1), bounds(2), most)), code)
  end subroutine

  !> Solves A x = b. `x` holds the first guess.
  subroutine solve(self, b, x, code)
    class(vcycle_solver), intent(inout) :: self
    real(c_double), intent(in) :: b(:)
    real(c_double), intent(inout) :: x(:)
    integer, intent(out), optional :: code
    call conclude(on_pair(self, c_solve, [size(b, kind=c_int64_t), size(x, kind=c_int64_t)], b, x), code)
  end subroutine

  !> Solves A x = b for a real operator that has no matrix. The solver's matrix only preconditions.
  subroutine solve_operator(self, apply, b, x, code)
    class(vcycle_solver), intent(inout) :: self
    procedure(vcycle_operator) :: apply
    real(c_double), intent(in) :: b(:)
    real(c_double), intent(inout) :: x(:)
    integer, intent(out), optional :: code
    type(held_operator), target :: held
    integer(c_int64_t) :: sizes(2)
    integer :: outcome
    held%apply => apply
    sizes = [size(b, kind=c_int64_t), size(x, kind=c_int64_t)]
    outcome = vcycle_solver_solve_operator(self%solver, common_size(sizes), c_funloc(apply_held), c_loc(held), b, x)
    call conclude(with_own_fault(self, sizes, outcome), code)
  end subroutine

  integer(c_int) function apply_held(n, x, y, context) bind(c, name="")
    integer(c_int64_t), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(out) :: y(n)
    type(c_ptr), value :: context
    type(held_operator), pointer :: held
    call c_f_pointer(context, held)
    call held%apply(x, y)
    apply_held = 0
  end function

  !> z = one cycle on r: a fixed linear operator, for a Krylov method of your own.
  subroutine precondition(self, r, z, code)
    class(vcycle_solver), intent(inout) :: self
    real(c_double), intent(in) :: r(:)
    real(c_double), intent(out) :: z(:)
    integer, intent(out), optional :: code
    call conclude(on_pair(self, c_precondition, [size(r, kind=c_int64_t), size(z, kind=c_int64_t)], r, z), code)
  end subroutine

  !> As `solve`, with complex vectors. The matrix may be complex or real.
  subroutine solve_complex(self, b, x, code)
    class(vcycle_solver), intent(inout) :: self
    complex(c_double_complex), intent(in) :: b(:)
    complex(c_double_complex), intent(inout) :: x(:)
    integer, intent(out), optional :: code
    call conclude(on_pair(self, c_solve_complex, [size(b, kind=c_int64_t), size(x, kind=c_int64_t)], b, x), code)
  end subroutine

  !> As `precondition`, with complex vectors. The matrix may be complex or real.
  subroutine precondition_complex(self, r, z, code)
    class(vcycle_solver), intent(inout) :: self
    complex(c_double_complex), intent(in) :: r(:)
    complex(c_double_complex), intent(out) :: z(:)
    integer, intent(out), optional :: code
    call conclude(on_pair(self, c_precondition_complex, [size(r, kind=c_int64_t), size(z, kind=c_int64_t)], r, z), code)
  end subroutine

  !> The iterations of the last solve, or -1 if there was none.
  integer function iterations(self)
    class(vcycle_solver), intent(in) :: self
    iterations = int(vcycle_solver_iterations(self%solver))
  end function

  !> |b - A x| / |b| after the last solve, or -1 if there was none.
  real(c_double) function relative_residual(self)
    class(vcycle_solver), intent(in) :: self
    relative_residual = vcycle_solver_relative_residual(self%solver)
  end function

  !> The backward error of the field with this label after the last solve, or -1 if there is none.
  real(c_double) function field_residual(self, label)
    class(vcycle_solver), intent(in) :: self
    integer(c_int32_t), intent(in) :: label
    field_residual = vcycle_solver_field_residual(self%solver, label)
  end function

  !> The report of the last solve as JSON, or "null" if there was none.
  function report(self) result(json)
    class(vcycle_solver), intent(in) :: self
    character(:), allocatable :: json
    call copy_text(vcycle_solver_report(self%solver), json)
  end function

  !> How the last solve has ended, as one of the `vcycle_status_` constants.
  integer function status(self)
    class(vcycle_solver), intent(in) :: self
    status = vcycle_solver_status(self%solver)
  end function

  !> The method that is set up and its levels, as JSON, or "null" before the first `update`.
  function description(self) result(json)
    class(vcycle_solver), intent(in) :: self
    character(:), allocatable :: json
    call copy_text(vcycle_solver_description(self%solver), json)
  end function

  !> The same in lines for people to read, with what the last solve has done.
  function summary(self) result(text)
    class(vcycle_solver), intent(in) :: self
    character(:), allocatable :: text
    call copy_text(vcycle_solver_summary(self%solver), text)
  end function

  !> Gives the memory back. The solver is then as new.
  subroutine free(self)
    class(vcycle_solver), intent(inout) :: self
    call vcycle_solver_free(self%solver)
    call vcycle_options_free(self%options)
    call vcycle_matrix_free(self%matrix)
    self%matrix = c_null_ptr
    self%solver = c_null_ptr
    self%options = c_null_ptr
    self%is_shared = .false.
    self%is_complex = .false.
  end subroutine

  integer function on_pair(self, operation, sizes, input, output) result(outcome)
    class(vcycle_solver), intent(inout) :: self
    procedure(on_vectors) :: operation
    integer(c_int64_t), intent(in) :: sizes(2)
    type(*), intent(in) :: input(*)
    type(*), intent(inout) :: output(*)
    outcome = operation(self%solver, common_size(sizes), input, output)
    outcome = with_own_fault(self, sizes, outcome)
  end function

  !> The size of two vectors. If they differ it is negative, which the library refuses on all ranks.
  integer(c_int64_t) function common_size(sizes)
    integer(c_int64_t), intent(in) :: sizes(2)
    common_size = merge(sizes(1), -1_c_int64_t, sizes(1) == sizes(2))
  end function

  !> What the library `returned`, in this module's words if it is a fault that only they can name.
  integer function with_own_fault(self, sizes, returned) result(outcome)
    class(vcycle_solver), intent(in) :: self
    integer(c_int64_t), intent(in) :: sizes(2)
    integer, intent(in) :: returned
    outcome = returned
    if (sizes(1) /= sizes(2)) outcome = refuse("the two vectors differ in size")
    outcome = once_set_up(self, outcome)
  end function

  !> What the library `returned`, unless there is no solver yet.
  integer function once_set_up(self, returned) result(outcome)
    class(vcycle_solver), intent(in) :: self
    integer, intent(in) :: returned
    outcome = returned
    if (.not. c_associated(self%solver)) outcome = refuse("there is no matrix yet; call update first")
  end function

  integer function open_options(self) result(outcome)
    class(vcycle_solver), intent(inout) :: self
    outcome = vcycle_ok
    if (c_associated(self%solver)) then
      outcome = refuse("options must be set before the first update")
    else if (.not. c_associated(self%options)) then
      outcome = vcycle_options_new(self%options)
    end if
  end function

  integer function refuse(message)
    character(*), intent(in) :: message
    refuse = vcycle_fortran_refuse(message//c_null_char)
  end function

  subroutine conclude(outcome, code)
    integer, intent(in) :: outcome
    integer, intent(out), optional :: code
    character(:), allocatable :: message
    if (present(code)) then
      code = outcome
    else if (outcome /= vcycle_ok) then
      message = "vcycle: "//vcycle_last_error()
      error stop message
    end if
  end subroutine

  subroutine copy_text(start, text)
    type(c_ptr), intent(in) :: start
    character(:), allocatable, intent(out) :: text
    character(kind=c_char), pointer :: letters(:)
    call c_f_pointer(start, letters, [strlen(start)])
    allocate (character(size(letters)) :: text)
    text = transfer(letters, text)
  end subroutine

end module
