/* A user's program whose ranks share a complex system, in C99 and in C++. It is never edited. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <vcycle.h>
#ifdef WITH_MPI
#include <mpi.h>
#endif

#define CHECK(holds)                                                           \
  if (!(holds)) {                                                              \
    fprintf(stderr, "line %d: %s\n", __LINE__, vcycle_last_error());           \
    exit(1);                                                                   \
  }

enum { ROWS = 300 };
static int32_t starts32[ROWS + 1], columns32[3 * ROWS];
static int64_t starts64[ROWS + 1], columns64[3 * ROWS];
static double values[6 * ROWS], b[2 * ROWS];

/* The narrow indices count from 0, and the wide ones from 1. The solution is 1 everywhere. */
static void assemble(int rank, int ranks) {
  int at = 0;
  starts64[0] = 1;
  for (int row = 0; row < ROWS; row++) {
    const int i = rank * ROWS + row;
    b[2 * row] = b[2 * row + 1] = 0.0;
    for (int j = i - 1; j <= i + 1; j++) {
      if (j < 0 || j >= ranks * ROWS) continue;
      columns32[at] = j, columns64[at] = j + 1;
      b[2 * row] += values[2 * at] = i == j ? 2.5 : -1.0;
      b[2 * row + 1] += values[2 * at + 1] = i == j ? 0.5 : 0.0;
      at++;
    }
    starts32[row + 1] = at, starts64[row + 1] = at + 1;
  }
}

static vcycle_code share(vcycle_matrix **matrix, int communicator, int wide) {
  return wide ? vcycle_matrix_from_complex_rows64(matrix, communicator, ROWS, starts64, columns64, values, 1)
              : vcycle_matrix_from_complex_rows32(matrix, communicator, ROWS, starts32, columns32, values, 0);
}

int main(void) {
  vcycle_matrix *matrix;

  /* Until MPI runs, no handle names a communicator. */
  assemble(0, 1);
  for (int wide = 0; wide < 2; wide++) CHECK(share(&matrix, 0, wide) == VCYCLE_BAD_INPUT);

#ifdef WITH_MPI
  int rank, ranks;
  MPI_Init(NULL, NULL);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  assemble(rank, ranks);
  for (int wide = 0; wide < 2; wide++) {
    double x[2 * ROWS] = {0.0};
    vcycle_solver *solver;
    CHECK(!share(&matrix, MPI_Comm_c2f(MPI_COMM_WORLD), wide));
    CHECK(!vcycle_solver_new(&solver, matrix, NULL));
    CHECK(!vcycle_solver_solve_complex(solver, ROWS, b, x));
    for (int row = 0; row < ROWS; row++) CHECK(hypot(x[2 * row] - 1.0, x[2 * row + 1]) < 1e-5);
    vcycle_solver_free(solver), vcycle_matrix_free(matrix);
  }
  MPI_Finalize();
#endif
  return 0;
}
