/* A user's program with complex systems, in C99 and in C++. It is never edited. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vcycle.h>

#ifdef __cplusplus
#include <complex>
typedef std::complex<double> number;
#define UNIT number(0.0, 1.0)
#define MODULUS std::abs
#else
#include <complex.h>
typedef double complex number;
#define UNIT I
#define MODULUS cabs
#endif

#define CHECK(holds)                                                           \
  if (!(holds)) {                                                              \
    fprintf(stderr, "line %d: %s\n", __LINE__, vcycle_last_error());           \
    exit(1);                                                                   \
  }

enum { N = 700, ENTRIES = 3 * N - 2 };
static int32_t starts32[N + 1], rows32[ENTRIES], columns32[ENTRIES];
static int64_t starts64[N + 1], rows64[ENTRIES], columns64[ENTRIES];
static double real_values[ENTRIES];
static number values[ENTRIES], exact[N], ones[N], b[N], x[N];

/* The narrow indices count from 0, and the wide ones from 1. */
static void assemble(void) {
  int at = 0;
  for (int i = 0; i < N; i++) {
    for (int j = i - 1; j <= i + 1; j++) {
      if (j < 0 || j >= N) continue;
      rows32[at] = i, columns32[at] = j, rows64[at] = i + 1, columns64[at] = j + 1;
      real_values[at] = i == j ? 2.5 : -1.0;
      values[at] = real_values[at] + (i == j ? 0.5 : 0.0) * UNIT;
      at++;
    }
    starts32[i + 1] = at, starts64[i + 1] = at + 1;
    exact[i] = 1.0 + (double)(i % 7) * UNIT, ones[i] = 1.0;
  }
  starts64[0] = 1;
}

static void solve(vcycle_solver *solver, int is_complex) {
  for (int i = 0; i < N; i++) b[i] = x[i] = 0.0;
  for (int k = 0; k < ENTRIES; k++)
    b[rows32[k]] += (is_complex ? values[k] : real_values[k]) * exact[columns32[k]];
  CHECK(vcycle_solver_solve_complex(solver, N, (const double *)b, (double *)x) == VCYCLE_OK);
  for (int i = 0; i < N; i++) CHECK(MODULUS(x[i] - exact[i]) < 1e-5);
  CHECK(vcycle_solver_relative_residual(solver) <= 1e-8);
  CHECK(strstr(vcycle_solver_report(solver), "\"unknowns\":700,"));

  CHECK(vcycle_solver_precondition_complex(solver, N, (const double *)b, (double *)x) == VCYCLE_OK);
  CHECK(MODULUS(x[N / 2 + 3] - exact[N / 2 + 3]) < MODULUS(exact[N / 2 + 3]));
  CHECK(vcycle_solver_solve_complex(solver, 2 * N, (const double *)b, (double *)x) == VCYCLE_BAD_INPUT);
}

int main(void) {
  const double *parts = (const double *)values;
  vcycle_matrix *matrices[4], *real;
  vcycle_options *options;
  vcycle_solver *solver;

  assemble();
  CHECK(!vcycle_matrix_from_complex_csr32(&matrices[0], N, starts32, columns32, parts, 0));
  CHECK(!vcycle_matrix_from_complex_csr64(&matrices[1], N, starts64, columns64, parts, 1));
  CHECK(!vcycle_matrix_from_complex_triplets32(&matrices[2], N, ENTRIES, rows32, columns32, parts, 0));
  CHECK(!vcycle_matrix_from_complex_triplets64(&matrices[3], N, ENTRIES, rows64, columns64, parts, 1));
  CHECK(!vcycle_options_new(&options));
  CHECK(!vcycle_options_set(options, "complex_form", "sum"));
  CHECK(!vcycle_options_set(options, "krylov.kind", "cocg"));
  CHECK(!vcycle_options_set_complex_nullspace(options, N, 1, (const double *)ones));
  CHECK(!vcycle_solver_new(&solver, matrices[0], options));
  for (int k = 0; k < 4; k++) {
    CHECK(!vcycle_solver_update(solver, matrices[k]));
    vcycle_matrix_free(matrices[k]);
    solve(solver, 1);
  }
  vcycle_solver_free(solver);
  vcycle_options_free(options);

  CHECK(!vcycle_matrix_from_csr32(&real, N, starts32, columns32, real_values, 0));
  CHECK(!vcycle_solver_new(&solver, real, NULL));
  solve(solver, 0);
  vcycle_solver_free(solver);
  vcycle_matrix_free(real);
  return 0;
}
