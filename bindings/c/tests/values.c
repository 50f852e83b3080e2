/* New values for a matrix, in each order that one can be made from. A direct solve then shows where they have gone. */
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <vcycle.h>
#ifdef WITH_MPI
#include <mpi.h>
#endif

static int failures;

static void check(int line, int holds) {
  if (holds) return;
  printf("line %d: %s\n", line, vcycle_last_error());
  failures++;
}
#define CHECK(holds) check(__LINE__, holds)
#define OK(call) CHECK((call) == VCYCLE_OK)
#define FAILS(call, words) CHECK((call) == VCYCLE_BAD_INPUT && strstr(vcycle_last_error(), words))

/* Whether the solution for b is 1, 2, 3 and so on from `first`. Complex vectors have two `parts`. It frees the matrix. */
static int counts_up(vcycle_matrix *matrix, int rows, int first, int parts, const double *b) {
  vcycle_solver *solver;
  double x[6] = {0};
  int holds = !vcycle_solver_new(&solver, matrix, NULL);
  holds = holds && !(parts == 1 ? vcycle_solver_solve : vcycle_solver_solve_complex)(solver, rows, b, x);
  for (int k = 0; k < parts * rows; k++) holds = holds && fabs(x[k] - (k % parts ? 0 : first + k / parts)) < 1e-6;
  vcycle_solver_free(solver);
  vcycle_matrix_free(matrix);
  return holds;
}

/* The matrix becomes [5 1; 2 7], or i times that. */
static void alone(void) {
  const int32_t starts[] = {0, 2, 4}, sorted[] = {0, 1, 0, 1}, unsorted[] = {1, 0, 0, 1};
  const int64_t rows[] = {2, 1, 2, 1, 2}, columns[] = {2, 2, 1, 1, 2};
  const double old[10] = {1, 1, 1, 1, 1, 1, 1, 1, 1, 1}, b[] = {7, 16}, imaginary[] = {0, 7, 0, 16};
  vcycle_matrix *matrix;

  OK(vcycle_matrix_from_csr32(&matrix, 2, starts, sorted, old, 0));
  FAILS(vcycle_matrix_set_values(matrix, 3, old), "`values` has 3 elements where 4 are needed");
  FAILS(vcycle_matrix_set_values(matrix, 4, NULL), "`values` is NULL");
  FAILS(vcycle_matrix_set_values(NULL, 4, old), "`matrix` is NULL");
  FAILS(vcycle_matrix_set_block_values(matrix, 4, old, 1, old), "`other_values` has 1 elements");
  OK(vcycle_matrix_set_values(matrix, 4, (double[]){5, 1, 2, 7}));
  CHECK(counts_up(matrix, 2, 1, 1, b));
  OK(vcycle_matrix_from_csr32(&matrix, 2, starts, unsorted, old, 0));
  OK(vcycle_matrix_set_values(matrix, 4, (double[]){1, 5, 2, 7}));
  CHECK(counts_up(matrix, 2, 1, 1, b));
  OK(vcycle_matrix_from_triplets64(&matrix, 2, 5, rows, columns, old, 1));
  OK(vcycle_matrix_set_values(matrix, 5, (double[]){3, 1, 2, 5, 4}));
  CHECK(counts_up(matrix, 2, 1, 1, b));
  OK(vcycle_matrix_from_complex_csr32(&matrix, 2, starts, sorted, old, 0));
  OK(vcycle_matrix_set_values(matrix, 4, (double[]){0, 5, 0, 1, 0, 2, 0, 7}));
  CHECK(counts_up(matrix, 2, 1, 2, imaginary));
  OK(vcycle_matrix_from_complex_triplets64(&matrix, 2, 5, rows, columns, old, 1));
  OK(vcycle_matrix_set_values(matrix, 5, (double[]){0, 3, 0, 1, 0, 2, 0, 5, 0, 4}));
  CHECK(counts_up(matrix, 2, 1, 2, imaginary));

  double modes[12];
  FAILS(vcycle_rigid_body_modes(2, 0, old, modes), "must be 1 to 3");
  FAILS(vcycle_rigid_body_modes(2, 2, old, NULL), "`modes` is NULL");
  FAILS(vcycle_solver_set_transpose(NULL, 1), "`solver` is NULL");
  CHECK(!strcmp(vcycle_solver_description(NULL), "null") && !*vcycle_solver_summary(NULL));
}

#ifdef WITH_MPI
/* Each of three ranks has one row of a full matrix, whose entries become 10 on the diagonal and else the column + 1. */
static void shared(int rank, int communicator) {
  const int32_t one[] = {0, 1}, two[] = {0, 2}, three[] = {0, 3}, rising[] = {0, 1, 2}, falling[] = {2, 1, 0};
  const int32_t ghosts[] = {rank ? 0 : 1, rank < 2 ? 2 : 1}, swapped[] = {ghosts[1], ghosts[0]};
  const double old[6] = {1, 1, 1, 1, 1, 1}, own = 10, b = 14 + (9 - rank) * (rank + 1);
  double row[] = {1, 2, 3};
  vcycle_matrix *matrix;

  row[rank] = own;
  OK(vcycle_matrix_from_rows32(&matrix, communicator, 1, three, rising, old, 0));
  OK(vcycle_matrix_set_values(matrix, 3, row));
  CHECK(counts_up(matrix, 1, rank + 1, 1, &b));
  OK(vcycle_matrix_from_rows32(&matrix, communicator, 1, three, falling, old, 0));
  FAILS(vcycle_matrix_set_values(matrix, 3 - (rank == 2), row), "rank 2: `values` has 2");
  OK(vcycle_matrix_set_values(matrix, 3, (double[]){row[2], row[1], row[0]}));
  CHECK(counts_up(matrix, 1, rank + 1, 1, &b));
  OK(vcycle_matrix_from_complex_rows32(&matrix, communicator, 1, three, rising, old, 0));
  OK(vcycle_matrix_set_values(matrix, 3, (double[]){0, row[0], 0, row[1], 0, row[2]}));
  CHECK(counts_up(matrix, 1, rank + 1, 2, (double[]){0, b}));
  for (int k = 0; k < 2; k++) {
    const int32_t *list = k ? swapped : ghosts;
    const double other[] = {row[list[0]], row[list[1]]};
    OK(vcycle_matrix_from_blocks32(&matrix, communicator, 1, one, rising, &own, two, rising, other, 2, list, 0));
    CHECK(counts_up(matrix, 1, rank + 1, 1, &b));
    OK(vcycle_matrix_from_blocks32(&matrix, communicator, 1, one, rising, old, two, rising, old, 2, list, 0));
    FAILS(vcycle_matrix_set_values(matrix, 3, row), "`own_values` has 3");
    OK(vcycle_matrix_set_block_values(matrix, 1, &own, 2, other));
    CHECK(counts_up(matrix, 1, rank + 1, 1, &b));
  }
  FAILS(vcycle_matrix_from_blocks32(&matrix, communicator, 1, one, rising, old, two, rising, old, 2, rising, 0), "rank 0: element 0");
  FAILS(vcycle_matrix_from_blocks32(&matrix, communicator, 1, one, rising, old, two, falling, old, 2, ghosts, 0), "lies outside");
}
#endif

int main(void) {
  alone();
#ifdef WITH_MPI
  int rank;
  MPI_Init(NULL, NULL);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  shared(rank, MPI_Comm_c2f(MPI_COMM_WORLD));
  MPI_Finalize();
#endif
  return failures;
}
