/* What the complex calls refuse, and that the solver lives on afterwards. */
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

int main(void) {
  const int32_t starts[] = {1, 2, 3}, indices[] = {1, 2}, outside[] = {1, 3};
  const double values[] = {0, 2, 1, 1}, spoilt[] = {0, 2, 1, NAN};
  double x[] = {0, 0, 0, 0}, both[] = {2, 2, 2, 0};
  vcycle_matrix *matrix, *real, *bad;
  vcycle_solver *solver, *of_real, *none;

  REFUSED(vcycle_matrix_from_complex_csr32(&bad, 2, starts, outside, values, 1), "entry 2 lies outside");
  REFUSED(vcycle_matrix_from_complex_csr32(&bad, 2, starts, indices, NULL, 1), "`values` is NULL");
  REFUSED(vcycle_matrix_from_complex_triplets32(&bad, 1 << 30, 2, indices, indices, values, 1), "above the limit");
  REFUSED(vcycle_options_set_complex_nullspace(NULL, 2, 1, values), "`options` is NULL");
  if (vcycle_matrix_from_complex_csr32(&matrix, 2, starts, indices, values, 1) ||
      vcycle_matrix_from_complex_csr32(&bad, 2, starts, indices, spoilt, 1) ||
      vcycle_matrix_from_csr32(&real, 2, starts, indices, values + 1, 1) ||
      vcycle_solver_new(&solver, matrix, NULL) || vcycle_solver_new(&of_real, real, NULL))
    return 1;

  REFUSED(vcycle_solver_new(&none, bad, NULL), "row 2, column 2");
  REFUSED(vcycle_solver_update(solver, real), "is real, and the solver was made for a complex one");
  REFUSED(vcycle_solver_update(of_real, matrix), "is complex, and the solver was made for a real one");
  REFUSED(vcycle_solver_solve(solver, 2, values, x), "`_complex`");
  REFUSED(vcycle_solver_precondition(solver, 4, values, x), "`_complex`");
  for (int k = 0; k < 2; k++) {
    vcycle_solver *either = k ? solver : of_real;
    REFUSED(vcycle_solver_solve_complex(either, 4, values, x), "the matrix has 2 rows");
    REFUSED(vcycle_solver_solve_complex(either, 2, values, NULL), "`x` is NULL");
    REFUSED(vcycle_solver_solve_complex(either, 2, spoilt, x), "not finite in row 2");
    REFUSED(vcycle_solver_precondition_complex(either, 2, spoilt, x), "not finite in row 2");
  }

  /* diag(2i, 1 + i) x = (2 + 2i, 2), in place. */
  failures += vcycle_solver_solve_complex(solver, 2, both, both) != VCYCLE_OK;
  for (int k = 0; k < 4; k++) failures += !(fabs(both[k] - (k % 2 ? -1 : 1)) < 1e-7);

  vcycle_solver_free(solver);
  vcycle_solver_free(of_real);
  vcycle_matrix_free(matrix);
  vcycle_matrix_free(real);
  vcycle_matrix_free(bad);
  return failures;
}
