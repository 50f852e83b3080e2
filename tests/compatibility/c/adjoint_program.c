/* A user's program with new values, transposed solves, limits and two blocks, in C99 and in C++. It is never edited. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vcycle.h>
#ifdef WITH_MPI
#include <mpi.h>
#endif

#define CHECK(holds)                                                           \
  if (!(holds)) {                                                              \
    fprintf(stderr, "line %d: %s\n", __LINE__, vcycle_last_error());           \
    exit(1);                                                                   \
  }

static void alone(void) {
  const int32_t starts[] = {0, 2, 3}, columns[] = {0, 1, 1};
  const double first[] = {1, 1, 1}, next[] = {2, 1, 4}, b[] = {2, 9}, ones[] = {1, 1, 1, 1};
  const double points[] = {0, 2, 0, 0};
  const vcycle_status statuses[] = {VCYCLE_STATUS_NONE,       VCYCLE_STATUS_CONVERGED,    VCYCLE_STATUS_ITERATION_LIMIT,
                                    VCYCLE_STATUS_STAGNATION, VCYCLE_STATUS_DIVERGENCE,   VCYCLE_STATUS_BREAKDOWN,
                                    VCYCLE_STATUS_INCONSISTENT, VCYCLE_STATUS_CANCELLED};
  double x[] = {0, 0}, modes[12];
  vcycle_matrix *matrix;
  vcycle_solver *solver;

  for (int k = 0; k < 8; k++) CHECK((int)statuses[k] == k);
  CHECK(!vcycle_matrix_from_csr32(&matrix, 2, starts, columns, first, 0));
  CHECK(!vcycle_solver_new(&solver, matrix, NULL));
  CHECK(vcycle_solver_status(solver) == VCYCLE_STATUS_NONE);
  CHECK(!vcycle_matrix_set_values(matrix, 3, next));
  CHECK(!vcycle_solver_set_complex_nullspace(solver, 2, 1, ones));
  CHECK(!vcycle_solver_set_nullspace(solver, 2, 1, ones));
  CHECK(!vcycle_solver_update(solver, matrix));

  CHECK(!vcycle_solver_limit_next_solve(solver, -1, 100, -1));
  CHECK(!vcycle_solver_solve(solver, 2, b, x) && vcycle_solver_iterations(solver) == 0);
  CHECK(!vcycle_solver_limit_next_solve(solver, 1e-6, -1, 0));
  CHECK(vcycle_solver_solve(solver, 2, b, x) == VCYCLE_NOT_CONVERGED);
  CHECK(vcycle_solver_status(solver) == VCYCLE_STATUS_ITERATION_LIMIT);
  CHECK(!vcycle_solver_set_transpose(solver, 1));
  CHECK(!vcycle_solver_solve(solver, 2, b, x) && fabs(x[0] - 1) + fabs(x[1] - 2) < 1e-6);
  CHECK(!vcycle_solver_set_transpose(solver, 0));
  CHECK(!vcycle_solver_solve(solver, 2, b, x) && fabs(x[1] - 2.25) < 1e-6);
  CHECK(strstr(vcycle_solver_description(solver), "\"levels\"") && *vcycle_solver_summary(solver));
  vcycle_solver_free(solver), vcycle_matrix_free(matrix);

  CHECK(!vcycle_rigid_body_modes(2, 2, points, modes));
  CHECK(modes[0] == modes[2] && modes[0] != 0 && modes[1] == 0 && modes[9] == -modes[11] && modes[9] != 0);
}

int main(void) {
  alone();
#ifdef WITH_MPI
  /* Each of two ranks has one row of [4 1; 2 4], whose solution is 1 everywhere. */
  int rank;
  MPI_Init(NULL, NULL);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  const int world = MPI_Comm_c2f(MPI_COMM_WORLD);
  const int32_t starts32[] = {0, 1}, ghost32 = 1 - rank;
  const int64_t starts64[] = {1, 2}, ghost64 = 2 - rank;
  const double own = 4, other = 1 + rank, b = own + other, point[] = {2.0 * rank, 0};
  double modes[6];
  for (int wide = 0; wide < 2; wide++) {
    double x = 0;
    vcycle_matrix *matrix;
    vcycle_solver *solver;
    CHECK(!(wide ? vcycle_matrix_from_blocks64(&matrix, world, 1, starts64, starts64, &b, starts64, starts64, &b, 1, &ghost64, 1)
                 : vcycle_matrix_from_blocks32(&matrix, world, 1, starts32, starts32, &b, starts32, starts32, &b, 1, &ghost32, 0)));
    CHECK(!vcycle_matrix_set_block_values(matrix, 1, &own, 1, &other));
    CHECK(!vcycle_solver_new(&solver, matrix, NULL));
    CHECK(!vcycle_solver_solve(solver, 1, &b, &x) && fabs(x - 1) < 1e-6);
    vcycle_solver_free(solver), vcycle_matrix_free(matrix);
  }
  CHECK(!vcycle_rigid_body_modes_across(world, 1, 2, point, modes) && modes[5] != 0);
  MPI_Finalize();
#endif
  return 0;
}
