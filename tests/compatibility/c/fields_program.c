/* A user's program with labelled fields, a preconditioner matrix and an operator. It is never edited. */
#include <math.h>
#include <stdio.h>
#include <vcycle.h>

#define OK(call) \
  if ((call) != VCYCLE_OK) return printf("line %d: %s\n", __LINE__, vcycle_last_error()), 1
#define CHECK(holds) \
  if (!(holds)) return printf("line %d\n", __LINE__), 1

/* y = 4 x, on as many doubles for each element as the context says. With none, it fails. */
static int times_four(int64_t size, const double *x, double *y, void *context) {
  const int parts = *(const int *)context;
  for (int64_t i = 0; i < parts * size; i++) y[i] = 4 * x[i];
  return parts == 0;
}

int main(void) {
  const int32_t starts[] = {0, 2, 5, 7}, columns[] = {0, 1, 0, 1, 2, 1, 2}, counting[] = {0, 1, 2, 3};
  const int32_t labels[] = {4, 9, 4};
  const double values[] = {2, -1, -1, 2, -1, -1, 2}, ones[] = {1, 1, 1, 1, 1, 1};
  const vcycle_operator apply = times_four;
  double x[6] = {0};
  int parts = 1;
  vcycle_matrix *a, *p, *complex_matrix;
  vcycle_options *options;
  vcycle_solver *solver;

  OK(vcycle_matrix_from_csr32(&a, 3, starts, columns, values, 0));
  OK(vcycle_matrix_from_csr32(&p, 3, counting, counting, ones, 0));
  OK(vcycle_options_new(&options));
  OK(vcycle_options_set_fields(options, 3, labels));
  OK(vcycle_options_set_mass(options, 3, ones));
  OK(vcycle_options_set_preconditioner_matrix(options, p));
  OK(vcycle_solver_new(&solver, a, options));
  OK(vcycle_solver_solve(solver, 3, ones, x));
  CHECK(fabs(x[1] - 2) < 1e-6 && fabs(vcycle_solver_field_residual(solver, 9)) < 1e-6);
  CHECK(vcycle_solver_field_residual(solver, 0) == -1);

  OK(vcycle_solver_set_fields(solver, 3, counting));
  OK(vcycle_solver_set_mass(solver, 0, NULL));
  OK(vcycle_solver_set_preconditioner_matrix(solver, NULL));
  OK(vcycle_solver_update(solver, a));
  OK(vcycle_solver_solve_operator(solver, 3, apply, &parts, ones, x));
  CHECK(fabs(x[1] - 0.25) < 1e-6 && vcycle_solver_field_residual(solver, 0) >= 0);
  parts = 0;
  CHECK(vcycle_solver_solve_operator(solver, 3, apply, &parts, ones, x) == VCYCLE_OPERATOR_FAILED);
  vcycle_solver_free(solver);

  parts = 2;
  OK(vcycle_matrix_from_complex_csr32(&complex_matrix, 3, counting, counting, ones, 0));
  OK(vcycle_solver_new(&solver, complex_matrix, NULL));
  OK(vcycle_solver_solve_operator_complex(solver, 3, apply, &parts, ones, x));
  CHECK(fabs(x[4] - 0.25) < 1e-6 && fabs(x[5] - 0.25) < 1e-6);

  vcycle_solver_free(solver);
  vcycle_options_free(options);
  vcycle_matrix_free(a);
  vcycle_matrix_free(p);
  vcycle_matrix_free(complex_matrix);
  return 0;
}
