/* What the host program lives through: a lack of memory, an overflow, and a fork. */
#define _POSIX_C_SOURCE 200809L
#include <assert.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>
#include <vcycle.h>

#define OK(call) assert((call) == VCYCLE_OK)
#define FAILS(call, code, words) assert((call) == (code) && strstr(vcycle_last_error(), words))

enum { N = 300000 };
static int32_t starts[N + 1], columns[3 * N];
static double values[3 * N], b[N], x[N];

static vcycle_matrix *band(int size, double left, double middle, double right) {
  const double row[] = {left, middle, right};
  int k = 0;
  for (int i = 0; i < size; i++) {
    for (int j = i > 0 ? i - 1 : 0; j <= i + 1 && j < size; j++, k++) {
      columns[k] = j;
      values[k] = row[j - i + 1];
    }
    starts[i + 1] = k;
    b[i] = 1;
  }
  vcycle_matrix *matrix;
  OK(vcycle_matrix_from_csr32(&matrix, size, starts, columns, values, 0));
  return matrix;
}

static void a_lack_of_memory_is_a_code(void) {
  vcycle_matrix *small = band(9, -1, 3, -1), *large = band(N, -1, 3, -1), *none;
  vcycle_solver *solver, *unmade;
  struct rlimit before, tight;
  OK(vcycle_solver_new(&solver, small, NULL));
  getrlimit(RLIMIT_AS, &before);
  tight = before;
  tight.rlim_cur = 1;
  setrlimit(RLIMIT_AS, &tight);
  FAILS(vcycle_matrix_from_csr32(&none, N, starts, columns, values, 0), VCYCLE_OUT_OF_MEMORY, "memory");
  FAILS(vcycle_solver_new(&unmade, large, NULL), VCYCLE_OUT_OF_MEMORY, "memory");
  FAILS(vcycle_solver_update(solver, large), VCYCLE_OUT_OF_MEMORY, "memory");
  setrlimit(RLIMIT_AS, &before);
  OK(vcycle_solver_update(solver, large));
  OK(vcycle_solver_solve(solver, N, b, x));
  assert(!none && !unmade && x[N / 2] > 0.999 && x[N / 2] < 1.001);
}

static void an_overflow_is_a_code(void) {
  vcycle_options *options;
  vcycle_solver *solver;
  OK(vcycle_options_new(&options));
  OK(vcycle_options_set(options, "method", "single-level"));
  OK(vcycle_options_set(options, "smoother.kind", "gauss-seidel"));
  OK(vcycle_options_set(options, "scaling", "none"));
  OK(vcycle_solver_new(&solver, band(1000, -1e-100, 3e-100, -1e-100), options));
  b[999] = 1e250;
  FAILS(vcycle_solver_precondition(solver, 1000, b, x), VCYCLE_CYCLE_OVERFLOW, "overflowed");
  assert(x[999] == 0);
}

/* The child finds the first solver in the midst of a solve, and the second without its threads. */
static int fork_now(int64_t iteration, double residual, void *context) {
  vcycle_solver **solvers = context;
  int status;
  (void)iteration, (void)residual;
  if (fork() == 0) {
    alarm(100);
    FAILS(vcycle_solver_solve(solvers[0], N, b, x), VCYCLE_INTERNAL_ERROR, "forked");
    OK(vcycle_solver_solve(solvers[1], N, b, x));
    vcycle_solver_free(solvers[0]);
    vcycle_solver_free(solvers[1]);
    _exit(0);
  }
  assert(wait(&status) > 0 && status == 0);
  return 1;
}

static void a_forked_child_does_not_hang(void) {
  vcycle_matrix *matrix = band(N, -1, 3, -1);
  vcycle_options *options;
  vcycle_solver *solvers[2];
  OK(vcycle_options_new(&options));
  OK(vcycle_options_set(options, "threads", "2"));
  OK(vcycle_solver_new(&solvers[0], matrix, NULL));
  OK(vcycle_solver_new(&solvers[1], matrix, options));
  OK(vcycle_solver_set_callback(solvers[0], fork_now, solvers));
  memset(x, 0, sizeof x);
  FAILS(vcycle_solver_solve(solvers[0], N, b, x), VCYCLE_NOT_CONVERGED, "cancelled");
}

int main(void) {
  a_lack_of_memory_is_a_code();
  an_overflow_is_a_code();
  a_forked_child_does_not_hang();
}
