/* Fields, a mass, a preconditioner matrix and an operator, on -u'' + c u = 1, against a recomputed residual. */
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <vcycle.h>

enum { N = 200 };
static int failures;

static void check(int line, int holds) {
  if (holds) return;
  printf("line %d: %s\n", line, vcycle_last_error());
  failures++;
}
#define CHECK(holds) check(__LINE__, holds)
#define OK(call) CHECK((call) == VCYCLE_OK)
#define FAILS(call, code, words) CHECK((call) == (code) && strstr(vcycle_last_error(), words))

/* The context is c. A negative one fails, and NaN spoils the product. */
static int apply(int64_t size, const double *x, double *y, void *context) {
  const double c = *(const double *)context;
  for (int64_t i = 0; i < size; i++) y[i] = (2 + c) * x[i] - (i ? x[i - 1] : 0) - (i + 1 < size ? x[i + 1] : 0);
  return c < 0 ? 42 : 0;
}

static vcycle_matrix *matrix(int rows, double c) {
  int32_t starts[N + 1] = {0}, columns[3 * N], count = 0;
  double values[3 * N];
  vcycle_matrix *made;
  for (int i = 0; i < rows; starts[++i] = count)
    for (int j = i ? i - 1 : 0; j <= i + 1 && j < rows; j++) columns[count] = j, values[count++] = i == j ? 2 + c : -1;
  OK(vcycle_matrix_from_csr32(&made, rows, starts, columns, values, 0));
  return made;
}

static double residual(double c, const double *x) {
  double y[N], squares = 0;
  apply(N, x, y, &c);
  for (int i = 0; i < N; i++) squares += (1 - y[i]) * (1 - y[i]);
  return sqrt(squares / N);
}

int main(void) {
  int32_t labels[N];
  double mass[N], b[N], x[N] = {0}, c = 0.03, bad = -1, spoilt = NAN;
  vcycle_matrix *a = matrix(N, 0.02), *p = matrix(N, 0.01), *small = matrix(3, 0);
  vcycle_options *options;
  vcycle_solver *solver;
  for (int i = 0; i < N; i++) labels[i] = i % 2 ? 7 : -1, mass[i] = b[i] = 1;

  OK(vcycle_options_new(&options));
  FAILS(vcycle_options_set_fields(options, N, NULL), VCYCLE_BAD_INPUT, "`labels` is NULL");
  FAILS(vcycle_options_set_mass(options, -1, mass), VCYCLE_BAD_INPUT, "`size` cannot be -1");
  OK(vcycle_options_set_fields(options, N, labels));
  OK(vcycle_options_set_mass(options, N, mass));
  OK(vcycle_options_set_preconditioner_matrix(options, small));
  FAILS(vcycle_solver_new(&solver, a, options), VCYCLE_BAD_INPUT, "the matrix has 200 unknowns");
  OK(vcycle_options_set_preconditioner_matrix(options, p));
  vcycle_matrix_free(p);
  OK(vcycle_solver_new(&solver, a, options));
  CHECK(vcycle_solver_field_residual(solver, 7) == -1);
  OK(vcycle_solver_solve(solver, N, b, x));
  CHECK(residual(0.02, x) <= 1e-8 && vcycle_solver_iterations(solver) > 3);
  CHECK(vcycle_solver_field_residual(solver, 7) > 0 && vcycle_solver_field_residual(solver, 7) < 1e-8);
  CHECK(vcycle_solver_field_residual(solver, 0) == -1 && vcycle_solver_field_residual(NULL, 7) == -1);

  mass[5] = -1;
  OK(vcycle_solver_set_mass(solver, N, mass));
  FAILS(vcycle_solver_update(solver, a), VCYCLE_BAD_INPUT, "negative");
  OK(vcycle_solver_set_mass(solver, 0, NULL));
  labels[0] = 0;
  OK(vcycle_solver_set_fields(solver, N, labels));
  OK(vcycle_solver_set_preconditioner_matrix(solver, NULL));
  OK(vcycle_solver_update(solver, a));

  OK(vcycle_solver_solve_operator(solver, N, apply, &c, b, x));
  CHECK(residual(c, x) <= 1e-8 && vcycle_solver_field_residual(solver, 0) >= 0);
  FAILS(vcycle_solver_solve_operator(solver, N, NULL, &c, b, x), VCYCLE_BAD_INPUT, "`apply` is NULL");
  FAILS(vcycle_solver_solve_operator(solver, N - 1, apply, &c, b, x), VCYCLE_BAD_INPUT, "`size` is 199");
  FAILS(vcycle_solver_solve_operator_complex(solver, N, apply, &c, b, x), VCYCLE_BAD_INPUT, "complex matrix");
  FAILS(vcycle_solver_solve_operator(solver, N, apply, &bad, b, x), VCYCLE_OPERATOR_FAILED, "returned 42");
  FAILS(vcycle_solver_solve_operator(solver, N, apply, &spoilt, b, x), VCYCLE_OPERATOR_FAILED, "not finite in row 0");
  OK(vcycle_solver_solve(solver, N, b, x));
  b[3] = NAN;
  FAILS(vcycle_solver_solve_operator(solver, N, apply, &c, b, x), VCYCLE_BAD_INPUT, "right-hand side");

  vcycle_solver_free(solver);
  vcycle_options_free(options);
  vcycle_matrix_free(a);
  vcycle_matrix_free(small);
  return failures;
}
