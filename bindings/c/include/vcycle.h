/* vcycle: multigrid for the Jacobians of a Newton loop. Written by cbindgen; do not edit.
 *
 * A function that can fail returns a vcycle_code, and vcycle_last_error() then says why.
 * One that makes an object puts it in its first argument, or NULL there after a failure.
 * Arrays are copied, so nothing of yours is held after a call. An object may move between
 * threads, and serves one at a time.
 *
 * Every pointer must be NULL, which is refused unless it is said to be allowed, or else valid:
 * a live object of this library, a NUL-terminated string, or an array of the stated length.
 *
 * A complex number is two doubles, its real part first, and counts once in every size. So pass an
 * array of C's `double complex` or C++'s `std::complex<double>` with a cast to `double *`.
 *
 * Names that begin with vcycle_ or VCYCLE_ are reserved for later versions.
 */

#ifndef VCYCLE_H
#define VCYCLE_H

#include <stdint.h>

/* The version of this header. */
#define VCYCLE_VERSION_MAJOR 0
#define VCYCLE_VERSION_MINOR 1
#define VCYCLE_VERSION_PATCH 0

/**
 * How a call ended. The numbers are fixed. Later versions may add causes, so compare with
 * VCYCLE_OK.
 */
enum vcycle_code
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
  /**
   * It succeeded.
   */
  VCYCLE_OK = 0,
  /**
   * The tolerance was not met. The best iterate is in x, and the report says why.
   */
  VCYCLE_NOT_CONVERGED = 1,
  /**
   * An argument was refused, and nothing has changed.
   */
  VCYCLE_BAD_INPUT = 2,
  /**
   * The method could not be set up for this matrix.
   */
  VCYCLE_SETUP_FAILED = 3,
  /**
   * A fault in vcycle. The object can only be freed.
   */
  VCYCLE_INTERNAL_ERROR = 4,
  /**
   * An allocation has failed. A solver sets up again when it is next used; if this was an
   * update, repeat it.
   */
  VCYCLE_OUT_OF_MEMORY = 5,
  /**
   * The cycle of vcycle_solver_precondition has overflowed, and z is zero.
   */
  VCYCLE_CYCLE_OVERFLOW = 6,
  /**
   * Your operator has returned a failure, or a product that is not finite. x is of no use.
   */
  VCYCLE_OPERATOR_FAILED = 7,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum vcycle_code vcycle_code;
#else
typedef int32_t vcycle_code;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

/**
 * How a solve has ended. The numbers are fixed, and later versions may add some.
 */
enum vcycle_status
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
  /**
   * There has been no solve.
   */
  VCYCLE_STATUS_NONE = 0,
  /**
   * The tolerance is met.
   */
  VCYCLE_STATUS_CONVERGED = 1,
  /**
   * The iterations have run out.
   */
  VCYCLE_STATUS_ITERATION_LIMIT = 2,
  /**
   * The residual has stopped falling.
   */
  VCYCLE_STATUS_STAGNATION = 3,
  /**
   * The residual has grown.
   */
  VCYCLE_STATUS_DIVERGENCE = 4,
  /**
   * The Krylov method could not go on.
   */
  VCYCLE_STATUS_BREAKDOWN = 5,
  /**
   * The system has no solution, and x is a least-squares fit.
   */
  VCYCLE_STATUS_INCONSISTENT = 6,
  /**
   * Your callback has ended it.
   */
  VCYCLE_STATUS_CANCELLED = 7,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum vcycle_status vcycle_status;
#else
typedef int32_t vcycle_status;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

/**
 * A square sparse matrix, real or complex.
 */
typedef struct vcycle_matrix vcycle_matrix;

/**
 * What can be chosen about a solve.
 */
typedef struct vcycle_options vcycle_options;

/**
 * Solves systems with one matrix after another, and reuses its work where that pays.
 */
typedef struct vcycle_solver vcycle_solver;

/**
 * Sets y = A x, where both vectors have `size` elements, and returns 0. Any other result ends the
 * solve. It may be called on another thread, unless "threads" is 1 or MPI ranks share the matrix. It
 * must return, and must not use the solver.
 */
typedef int (*vcycle_operator)(int64_t size, const double *x, double *y, void *context);

/**
 * Called at the start of a solve and after each iteration, perhaps on another thread. Any result
 * but 0 cancels the solve. It must return, and must not use the solver.
 */
typedef int (*vcycle_callback)(int64_t iteration, double relative_residual, void *context);

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * The version of the library that is running, such as "1.2.0".
 */
const char *vcycle_version(void);

/**
 * Why the last call that failed on this thread did so, in UTF-8. The text lasts until another
 * fails there. Rows and columns count from the matrix's base. The wording may change.
 */
const char *vcycle_last_error(void);

/**
 * Gives the field of each of `size` unknowns, as a label of your choice. There may be 64 different
 * labels. With a size of 0 and NULL there are none.
 */
vcycle_code vcycle_options_set_fields(struct vcycle_options *options,
                                      int64_t size,
                                      const int32_t *labels);

/**
 * Gives the diagonal of the mass matrix for `size` unknowns, with 0 where it is not known. With a
 * size of 0 and NULL there is none.
 */
vcycle_code vcycle_options_set_mass(struct vcycle_options *options,
                                    int64_t size,
                                    const double *values);

/**
 * Gives the matrix that the preconditioner is built from, in place of the one that is solved. You
 * may free it afterwards. With NULL there is none.
 */
vcycle_code vcycle_options_set_preconditioner_matrix(struct vcycle_options *options,
                                                     const struct vcycle_matrix *matrix);

/**
 * As vcycle_options_set_fields, for the matrix of the next vcycle_solver_update. Without it, an
 * update to another size drops the old labels, with a warning in the next report.
 */
vcycle_code vcycle_solver_set_fields(struct vcycle_solver *solver,
                                     int64_t size,
                                     const int32_t *labels);

/**
 * As vcycle_options_set_mass, for the matrix of the next vcycle_solver_update. Without it, an update
 * to another size drops the old mass, with a warning in the next report.
 */
vcycle_code vcycle_solver_set_mass(struct vcycle_solver *solver,
                                   int64_t size,
                                   const double *values);

/**
 * As vcycle_options_set_preconditioner_matrix, for the next vcycle_solver_update. Without it, an
 * update keeps the old preconditioner matrix and its hierarchy, and one to another size drops it,
 * with a warning in the next report.
 */
vcycle_code vcycle_solver_set_preconditioner_matrix(struct vcycle_solver *solver,
                                                    const struct vcycle_matrix *matrix);

/**
 * Copies compressed rows. `row_starts` has size + 1 elements. It and `columns` count from `base`,
 * which is 0 or 1. A row may be unsorted, and its duplicates are summed.
 */
vcycle_code vcycle_matrix_from_csr32(struct vcycle_matrix **matrix,
                                     int64_t size,
                                     const int32_t *row_starts,
                                     const int32_t *columns,
                                     const double *values,
                                     int base);

/**
 * As vcycle_matrix_from_csr32, with 64-bit indices.
 */
vcycle_code vcycle_matrix_from_csr64(struct vcycle_matrix **matrix,
                                     int64_t size,
                                     const int64_t *row_starts,
                                     const int64_t *columns,
                                     const double *values,
                                     int base);

/**
 * Copies this rank's compressed rows of a matrix that the ranks of a communicator share. Pass
 * MPI_Comm_c2f(comm) for that. Rank 0 has the first rows, rank 1 the next, and so on; `size` may be
 * 0. `row_starts` begins at `base` on each rank, and `columns` are those of the whole matrix.
 *
 * This call is collective, as are those that make, update and use a solver for the matrix. Their
 * vectors are this rank's part, and an error on one rank is the error of all. A library that was
 * built without MPI refuses the call.
 */
vcycle_code vcycle_matrix_from_rows32(struct vcycle_matrix **matrix,
                                      int communicator,
                                      int64_t size,
                                      const int32_t *row_starts,
                                      const int32_t *columns,
                                      const double *values,
                                      int base);

/**
 * As vcycle_matrix_from_rows32, with 64-bit indices.
 */
vcycle_code vcycle_matrix_from_rows64(struct vcycle_matrix **matrix,
                                      int communicator,
                                      int64_t size,
                                      const int64_t *row_starts,
                                      const int64_t *columns,
                                      const double *values,
                                      int base);

/**
 * Copies entries in any order, whose indices count from `base`. Duplicates are summed.
 */
vcycle_code vcycle_matrix_from_triplets32(struct vcycle_matrix **matrix,
                                          int64_t size,
                                          int64_t entries,
                                          const int32_t *rows,
                                          const int32_t *columns,
                                          const double *values,
                                          int base);

/**
 * As vcycle_matrix_from_triplets32, with 64-bit indices.
 */
vcycle_code vcycle_matrix_from_triplets64(struct vcycle_matrix **matrix,
                                          int64_t size,
                                          int64_t entries,
                                          const int64_t *rows,
                                          const int64_t *columns,
                                          const double *values,
                                          int base);

/**
 * As vcycle_matrix_from_csr32, with complex values.
 */
vcycle_code vcycle_matrix_from_complex_csr32(struct vcycle_matrix **matrix,
                                             int64_t size,
                                             const int32_t *row_starts,
                                             const int32_t *columns,
                                             const double *values,
                                             int base);

/**
 * As vcycle_matrix_from_csr64, with complex values.
 */
vcycle_code vcycle_matrix_from_complex_csr64(struct vcycle_matrix **matrix,
                                             int64_t size,
                                             const int64_t *row_starts,
                                             const int64_t *columns,
                                             const double *values,
                                             int base);

/**
 * As vcycle_matrix_from_rows32, with complex values.
 */
vcycle_code vcycle_matrix_from_complex_rows32(struct vcycle_matrix **matrix,
                                              int communicator,
                                              int64_t size,
                                              const int32_t *row_starts,
                                              const int32_t *columns,
                                              const double *values,
                                              int base);

/**
 * As vcycle_matrix_from_rows64, with complex values.
 */
vcycle_code vcycle_matrix_from_complex_rows64(struct vcycle_matrix **matrix,
                                              int communicator,
                                              int64_t size,
                                              const int64_t *row_starts,
                                              const int64_t *columns,
                                              const double *values,
                                              int base);

/**
 * As vcycle_matrix_from_triplets32, with complex values.
 */
vcycle_code vcycle_matrix_from_complex_triplets32(struct vcycle_matrix **matrix,
                                                  int64_t size,
                                                  int64_t entries,
                                                  const int32_t *rows,
                                                  const int32_t *columns,
                                                  const double *values,
                                                  int base);

/**
 * As vcycle_matrix_from_triplets64, with complex values.
 */
vcycle_code vcycle_matrix_from_complex_triplets64(struct vcycle_matrix **matrix,
                                                  int64_t size,
                                                  int64_t entries,
                                                  const int64_t *rows,
                                                  const int64_t *columns,
                                                  const double *values,
                                                  int base);

/**
 * Frees a matrix, or does nothing with NULL. A solver that was given it keeps what it needs.
 */
void vcycle_matrix_free(struct vcycle_matrix *matrix);

/**
 * Gives the coordinates of each node or of each unknown, or with a gradient those of each vertex:
 * `points` values for each of 1 to 3 `axes`, first all x, then all y. With 0 axes there are none, and
 * `values` may be NULL.
 */
vcycle_code vcycle_options_set_coordinates(struct vcycle_options *options,
                                           int64_t points,
                                           int64_t axes,
                                           const double *values);

/**
 * Gives the discrete gradient of edge elements. Edge e runs from vertex `ends[2 * e]` to vertex
 * `ends[2 * e + 1]`, which are the columns of its -1 and its +1, and count from `base`: 0 or 1. With
 * 0 edges there is none, and `ends` may be NULL.
 */
vcycle_code vcycle_options_set_gradient(struct vcycle_options *options,
                                        int64_t edges,
                                        int64_t vertices,
                                        const int64_t *ends,
                                        int base);

/**
 * Gives the prolongation from a smaller discretisation, which makes the second level. It has a row
 * for each unknown and a column for each coarse one, as compressed rows that count from `base`: 0 or
 * 1. With 0 rows there is none, and the arrays may be NULL.
 */
vcycle_code vcycle_options_set_prolongation(struct vcycle_options *options,
                                            int64_t rows,
                                            int64_t coarse_unknowns,
                                            const int64_t *row_starts,
                                            const int64_t *columns,
                                            const double *values,
                                            int base);

/**
 * As vcycle_options_set_coordinates, for the matrix of the next vcycle_solver_update. Without it, an
 * update to another size drops the old coordinates, with a warning in the next report.
 */
vcycle_code vcycle_solver_set_coordinates(struct vcycle_solver *solver,
                                          int64_t points,
                                          int64_t axes,
                                          const double *values);

/**
 * As vcycle_options_set_gradient, for the matrix of the next vcycle_solver_update. Without it, an
 * update to another size drops the old gradient, with a warning in the next report.
 */
vcycle_code vcycle_solver_set_gradient(struct vcycle_solver *solver,
                                       int64_t edges,
                                       int64_t vertices,
                                       const int64_t *ends,
                                       int base);

/**
 * As vcycle_options_set_prolongation, for the matrix of the next vcycle_solver_update. Without it, an
 * update to another size drops the old prolongation, with a warning in the next report.
 */
vcycle_code vcycle_solver_set_prolongation(struct vcycle_solver *solver,
                                           int64_t rows,
                                           int64_t coarse_unknowns,
                                           const int64_t *row_starts,
                                           const int64_t *columns,
                                           const double *values,
                                           int base);

/**
 * As vcycle_options_set_nullspace, for the matrix of the next vcycle_solver_update, which then rebuilds.
 * Without it, an update to another size drops the old vectors, with a warning in the next report.
 */
vcycle_code vcycle_solver_set_nullspace(struct vcycle_solver *solver,
                                        int64_t rows,
                                        int64_t vectors,
                                        const double *values);

/**
 * As vcycle_solver_set_nullspace, with complex values.
 */
vcycle_code vcycle_solver_set_complex_nullspace(struct vcycle_solver *solver,
                                                int64_t rows,
                                                int64_t vectors,
                                                const double *values);

/**
 * Makes the near-null vectors of elasticity from coordinates as vcycle_options_set_coordinates takes
 * them. `modes` gets 1, 3 or 6 vectors for 1, 2 or 3 `axes`, one after another. Each has `points * axes`
 * values, with those of a point together.
 */
vcycle_code vcycle_rigid_body_modes(int64_t points,
                                    int64_t axes,
                                    const double *coordinates,
                                    double *modes);

/**
 * As vcycle_rigid_body_modes, for a body of which each rank of a communicator has some points. It is
 * collective, so that all rotate about one point.
 */
vcycle_code vcycle_rigid_body_modes_across(int communicator,
                                           int64_t points,
                                           int64_t axes,
                                           const double *coordinates,
                                           double *modes);

/**
 * As vcycle_solver_solve, for an operator A that has no matrix. The solver's matrix, which should
 * resemble it, only preconditions. `context` is handed to `apply`, and may be NULL. GMRES takes the
 * place of CG from now on, unless "krylov.kind" names a method.
 */
vcycle_code vcycle_solver_solve_operator(struct vcycle_solver *solver,
                                         int64_t size,
                                         vcycle_operator apply,
                                         void *context,
                                         const double *b,
                                         double *x);

/**
 * As vcycle_solver_solve_operator, with complex vectors. The solver's matrix must be complex.
 */
vcycle_code vcycle_solver_solve_operator_complex(struct vcycle_solver *solver,
                                                 int64_t size,
                                                 vcycle_operator apply,
                                                 void *context,
                                                 const double *b,
                                                 double *x);

/**
 * Makes the default options.
 */
vcycle_code vcycle_options_new(struct vcycle_options **options);

/**
 * Makes options from a TOML file, such as `vcycle tune` writes. Keys that it leaves out take
 * their defaults.
 */
vcycle_code vcycle_options_from_file(struct vcycle_options **options, const char *path);

/**
 * Sets one option, such as "tolerance" to "1e-6" or "smoother.kind" to "ilu".
 */
vcycle_code vcycle_options_set(struct vcycle_options *options, const char *key, const char *value);

/**
 * Gives near-null vectors, such as rigid-body modes: `vectors` of `rows` values, one after another.
 * With 0 vectors there are none, and `values` may be NULL.
 */
vcycle_code vcycle_options_set_nullspace(struct vcycle_options *options,
                                         int64_t rows,
                                         int64_t vectors,
                                         const double *values);

/**
 * As vcycle_options_set_nullspace, with complex values. Each call replaces the vectors of the other.
 */
vcycle_code vcycle_options_set_complex_nullspace(struct vcycle_options *options,
                                                 int64_t rows,
                                                 int64_t vectors,
                                                 const double *values);

/**
 * Frees options, or does nothing with NULL. A solver that was made with them has its own copy.
 */
void vcycle_options_free(struct vcycle_options *options);

/**
 * How the last solve has ended.
 */
vcycle_status vcycle_solver_status(const struct vcycle_solver *solver);

/**
 * The iterations of the last solve, or -1 if there was none.
 */
int64_t vcycle_solver_iterations(const struct vcycle_solver *solver);

/**
 * |b - A x| / |b| after the last solve, recomputed from x, or -1 if there was none.
 */
double vcycle_solver_relative_residual(const struct vcycle_solver *solver);

/**
 * The backward error of the field with this label after the last solve, or -1 if there was no solve
 * or no such field.
 */
double vcycle_solver_field_residual(const struct vcycle_solver *solver, int32_t label);

/**
 * The report of the last solve as JSON, or "null" if there was none. The text lasts until the
 * solver solves again or is freed. Later versions may add keys.
 */
const char *vcycle_solver_report(const struct vcycle_solver *solver);

/**
 * The method that is set up, as JSON: its `method`, `levels`, `factors`, `decisions`, `warnings` and
 * resolved `options`. It is "null" for NULL. The text lasts until the next such call, or until the
 * solver is freed. Later versions may add keys.
 */
const char *vcycle_solver_description(struct vcycle_solver *solver);

/**
 * The same in lines for people to read, with what the last solve has done. It is empty for NULL. The
 * text lasts until the next such call, or until the solver is freed. The wording may change.
 */
const char *vcycle_solver_summary(struct vcycle_solver *solver);

/**
 * Looks at the matrix, chooses a method and sets it up. `options` may be NULL.
 */
vcycle_code vcycle_solver_new(struct vcycle_solver **solver,
                              const struct vcycle_matrix *matrix,
                              const struct vcycle_options *options);

/**
 * Takes the next matrix, of any pattern or size, and keeps, refreshes or rebuilds the hierarchy.
 * It is complex if the first matrix was, and real if that was.
 */
vcycle_code vcycle_solver_update(struct vcycle_solver *solver, const struct vcycle_matrix *matrix);

/**
 * Solves A x = b, where both vectors have `size` elements. `x` holds the first guess. VCYCLE_OK
 * means that |b - A x| / |b|, recomputed from x, meets the tolerance.
 */
vcycle_code vcycle_solver_solve(struct vcycle_solver *solver,
                                int64_t size,
                                const double *b,
                                double *x);

/**
 * As vcycle_solver_solve, with complex vectors. The matrix may be complex or real. A real one
 * keeps its set-up, and one report covers both parts.
 */
vcycle_code vcycle_solver_solve_complex(struct vcycle_solver *solver,
                                        int64_t size,
                                        const double *b,
                                        double *x);

/**
 * z = one cycle on r, as the preconditioner of your own Krylov method. It is a fixed linear
 * operator, so from the first call on it runs in double precision unless "precision" is named.
 * Naming "double" at the start spares a second set-up. A result that is not finite is an error.
 */
vcycle_code vcycle_solver_precondition(struct vcycle_solver *solver,
                                       int64_t size,
                                       const double *r,
                                       double *z);

/**
 * As vcycle_solver_precondition, with complex vectors. The matrix may be complex or real.
 */
vcycle_code vcycle_solver_precondition_complex(struct vcycle_solver *solver,
                                               int64_t size,
                                               const double *r,
                                               double *z);

/**
 * Sets the bound on |b - A x| / |b| of the next solves.
 */
vcycle_code vcycle_solver_set_tolerance(struct vcycle_solver *solver, double tolerance);

/**
 * Sets the callback of the next solves, and the context that it is handed. Either may be NULL.
 */
vcycle_code vcycle_solver_set_callback(struct vcycle_solver *solver,
                                       vcycle_callback callback,
                                       void *context);

/**
 * Sets limits for the next solve alone, of whichever kind. It ends once |b - A x| is at most
 * `tolerance` |b| or `absolute_tolerance`, or after `max_iterations`. A negative number leaves a limit as
 * it usually is.
 */
vcycle_code vcycle_solver_limit_next_solve(struct vcycle_solver *solver,
                                           double tolerance,
                                           double absolute_tolerance,
                                           int64_t max_iterations);

/**
 * With `transpose` other than 0, all solves from now on are with the transposed matrix, on the same
 * hierarchy, and vcycle_solver_precondition applies the transposed cycle. Nothing is conjugated. An
 * operator of yours must then be the transposed one. With 0, they are as at first.
 */
vcycle_code vcycle_solver_set_transpose(struct vcycle_solver *solver, int transpose);

/**
 * Frees a solver, or does nothing with NULL.
 */
void vcycle_solver_free(struct vcycle_solver *solver);

/**
 * As vcycle_matrix_from_rows32, from the two blocks of real rows in which PETSc and hypre hold a rank's
 * part, so that you need not join them. The own block has the columns of the rank's own rows, counted
 * from the first of those. The other block has `ghosts` columns, and `ghost_columns` gives their
 * numbers in the whole matrix.
 */
vcycle_code vcycle_matrix_from_blocks32(struct vcycle_matrix **matrix,
                                        int communicator,
                                        int64_t size,
                                        const int32_t *own_starts,
                                        const int32_t *own_columns,
                                        const double *own_values,
                                        const int32_t *other_starts,
                                        const int32_t *other_columns,
                                        const double *other_values,
                                        int64_t ghosts,
                                        const int32_t *ghost_columns,
                                        int base);

/**
 * As vcycle_matrix_from_blocks32, with 64-bit indices.
 */
vcycle_code vcycle_matrix_from_blocks64(struct vcycle_matrix **matrix,
                                        int communicator,
                                        int64_t size,
                                        const int64_t *own_starts,
                                        const int64_t *own_columns,
                                        const double *own_values,
                                        const int64_t *other_starts,
                                        const int64_t *other_columns,
                                        const double *other_values,
                                        int64_t ghosts,
                                        const int64_t *ghost_columns,
                                        int base);

/**
 * Gives a matrix new values, as many and in the same order as those that it was made from. They are
 * complex if those were. A solver takes them at the next vcycle_solver_update, and then has no
 * indices to read or to compare. For a matrix that ranks share, this call is collective.
 */
vcycle_code vcycle_matrix_set_values(struct vcycle_matrix *matrix,
                                     int64_t entries,
                                     const double *values);

/**
 * As vcycle_matrix_set_values, for a matrix that was made from two blocks.
 */
vcycle_code vcycle_matrix_set_block_values(struct vcycle_matrix *matrix,
                                           int64_t own_entries,
                                           const double *own_values,
                                           int64_t other_entries,
                                           const double *other_values);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* VCYCLE_H */
