/* What the calls for the mesh refuse, and that the solver lives on afterwards. */
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <vcycle.h>

static int failures;

static void refused(int line, vcycle_code code, const char *words) {
  if (code == VCYCLE_BAD_INPUT && strstr(vcycle_last_error(), words)) return;
  printf("line %d: code %d, %s\n", line, (int)code, vcycle_last_error());
  failures++;
}
#define REFUSED(call, words) refused(__LINE__, call, words)
#define OK(call) failures += (call) != VCYCLE_OK

int main(void) {
  /* The three edges of a triangle. Everything counts from 1. */
  const int64_t starts[] = {1, 2, 3, 4}, diagonal[] = {1, 2, 3}, ones[] = {1, 1, 1};
  const int64_t ends[] = {1, 2, 2, 3, 3, 1}, loop[] = {1, 2, 3, 3, 3, 1};
  const double values[] = {1, 2, 4}, points[] = {0, 1, 0, 0, 0, 1}, spoilt[] = {0, 1, 0, 0, NAN, 1};
  const double pairs[] = {1, 1, 2, 1, 4, 1};
  double x[] = {0, 0, 0};
  vcycle_matrix *matrix, *complex_matrix;
  vcycle_options *options;
  vcycle_solver *solver, *none;
  if (vcycle_matrix_from_csr64(&matrix, 3, starts, diagonal, values, 1) ||
      vcycle_matrix_from_complex_csr64(&complex_matrix, 3, starts, diagonal, pairs, 1) ||
      vcycle_options_new(&options) || vcycle_solver_new(&solver, matrix, NULL))
    return 1;

  REFUSED(vcycle_options_set_coordinates(NULL, 3, 2, points), "`options` is NULL");
  REFUSED(vcycle_options_set_coordinates(options, 3, 2, NULL), "`values` is NULL");
  REFUSED(vcycle_options_set_coordinates(options, -3, 2, points), "`points` cannot be -3");
  REFUSED(vcycle_options_set_coordinates(options, 1, 6, points), "`axes` is 6");
  REFUSED(vcycle_options_set_gradient(options, 3, 3, NULL, 1), "`ends` is NULL");
  REFUSED(vcycle_options_set_gradient(options, 3, 3, ends, 2), "`base` is 2");
  REFUSED(vcycle_options_set_gradient(options, 3, 3, ends, 0), "edge 1 ends outside the 3 vertices");
  REFUSED(vcycle_options_set_gradient(options, 3, 3, loop, 1), "edge 2 both starts and ends at vertex 3");
  REFUSED(vcycle_options_set_gradient(options, INT64_MAX, 3, ends, 1), "`edges` cannot be");
  REFUSED(vcycle_options_set_prolongation(options, 3, 2, starts, diagonal, values, 1), "entry 3 lies outside the 3 by 2");
  REFUSED(vcycle_options_set_prolongation(options, 3, 1, starts, ones, values, 0), "must rise from the base 0");
  REFUSED(vcycle_options_set_prolongation(options, 3, 1, starts, NULL, values, 1), "`columns` is NULL");
  REFUSED(vcycle_options_set_prolongation(options, 3, -1, starts, ones, values, 1), "`coarse_unknowns` cannot be");
  REFUSED(vcycle_options_set_prolongation(options, INT64_C(1) << 40, 1, starts, ones, values, 1), "above the limit");
  REFUSED(vcycle_solver_set_gradient(NULL, 3, 3, ends, 1), "`solver` is NULL");

  OK(vcycle_options_set_prolongation(options, 3, 1, starts, ones, values, 1));
  REFUSED(vcycle_solver_new(&none, complex_matrix, options), "only a real matrix");

  /* What does not fit the matrix is refused by the update, until it is replaced. */
  OK(vcycle_solver_set_gradient(solver, 2, 3, ends, 1));
  REFUSED(vcycle_solver_update(solver, matrix), "a row for each of the matrix's 3 edges");
  OK(vcycle_solver_set_gradient(solver, 3, 3, ends, 1));
  OK(vcycle_solver_set_coordinates(solver, 3, 2, spoilt));
  REFUSED(vcycle_solver_update(solver, matrix), "coordinates is not finite in row 2");
  OK(vcycle_solver_set_coordinates(solver, 3, 2, points));
  OK(vcycle_solver_set_prolongation(solver, 3, 1, starts, ones, values, 1));
  REFUSED(vcycle_solver_update(solver, matrix), "neither with a `gradient`");
  OK(vcycle_solver_set_prolongation(solver, 0, 0, NULL, NULL, NULL, 1));
  OK(vcycle_solver_update(solver, matrix));
  OK(vcycle_solver_solve(solver, 3, values, x));
  for (int k = 0; k < 3; k++) failures += !(fabs(x[k] - 1) < 1e-7);

  vcycle_solver_free(solver);
  vcycle_options_free(options);
  vcycle_matrix_free(matrix);
  vcycle_matrix_free(complex_matrix);
  return failures;
}
