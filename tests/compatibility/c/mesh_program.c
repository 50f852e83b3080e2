/* A user's program that tells of its mesh: edge elements, and a prolongation. It is never edited. */
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <vcycle.h>

enum { CELLS = 24, EDGES = 2 * CELLS * (CELLS + 1), VERTICES = (CELLS + 1) * (CELLS + 1) };
enum { FINE = 999, COARSE = 199, ROOM = 16 * CELLS * CELLS + EDGES };

static int64_t rows[ROOM], columns[ROOM], entries;
static double values[ROOM];

#define OK(call) \
  if ((call) != VCYCLE_OK) return printf("line %d: %s\n", __LINE__, vcycle_last_error()), 1

static void add(int64_t row, int64_t column, double value) {
  rows[entries] = row, columns[entries] = column, values[entries++] = value;
}

/* Solves, and checks the residual from the triplets and that the report has a word. */
static int fails(vcycle_solver *solver, int size, const char *word) {
  static double b[EDGES], x[EDGES];
  double before = 0, after = 0;
  for (int i = 0; i < size; i++) b[i] = sin(i), x[i] = 0, before += b[i] * b[i];
  OK(vcycle_solver_solve(solver, size, b, x));
  for (int k = 0; k < entries; k++) b[rows[k]] -= values[k] * x[columns[k]];
  for (int i = 0; i < size; i++) after += b[i] * b[i];
  if (after <= 1.1e-16 * before && strstr(vcycle_solver_report(solver), word)) return 0;
  return puts(vcycle_solver_report(solver)), 1;
}

/* curl curl u + u on a grid of squares. The edges along x come first. */
static int edge_elements(void) {
  static int64_t ends[2 * EDGES];
  static double points[2 * VERTICES];
  vcycle_matrix *matrix;
  vcycle_options *options;
  vcycle_solver *solver;
  entries = 0;
  for (int v = 0; v < VERTICES; v++) points[v] = v % (CELLS + 1), points[VERTICES + v] = v / (CELLS + 1);
  for (int e = 0; e < EDGES / 2; e++) {
    const int up = EDGES / 2 + e;
    ends[2 * e] = e + e / CELLS, ends[2 * e + 1] = ends[2 * e] + 1;
    ends[2 * up] = e, ends[2 * up + 1] = e + CELLS + 1;
  }
  for (int e = 0; e < EDGES; e++) add(e, e, 1.0 / (CELLS * CELLS));
  for (int cell = 0; cell < CELLS * CELLS; cell++) {
    const int left = EDGES / 2 + cell + cell / CELLS, around[] = {cell, left + 1, cell + CELLS, left};
    for (int k = 0; k < 16; k++) add(around[k / 4], around[k % 4], (k / 4 < 2) == (k % 4 < 2) ? 1 : -1);
  }
  OK(vcycle_matrix_from_triplets64(&matrix, EDGES, entries, rows, columns, values, 0));
  OK(vcycle_options_new(&options));
  OK(vcycle_options_set(options, "method", "multigrid"));
  OK(vcycle_options_set_gradient(options, EDGES, VERTICES, ends, 0));
  OK(vcycle_options_set_coordinates(options, VERTICES, 2, points));
  OK(vcycle_options_set(options, "coarsening.kind", "auxiliary-space"));
  OK(vcycle_solver_new(&solver, matrix, options));
  if (fails(solver, EDGES, "auxiliary-space")) return 1;

  for (int k = 0; k < 2 * EDGES; k++) ends[k]++;
  for (int k = 0; k < 2 * VERTICES; k++) points[k] *= 2;
  OK(vcycle_solver_set_gradient(solver, EDGES, VERTICES, ends, 1));
  OK(vcycle_solver_set_coordinates(solver, VERTICES, 2, points));
  OK(vcycle_solver_update(solver, matrix));
  if (fails(solver, EDGES, "auxiliary-space")) return 1;
  vcycle_solver_free(solver);
  vcycle_options_free(options);
  vcycle_matrix_free(matrix);
  return 0;
}

/* A chain, of which every fifth point is coarse. */
static int prolongation(void) {
  static int64_t starts[FINE + 1], coarse[2 * FINE];
  static double weights[2 * FINE];
  vcycle_matrix *matrix;
  vcycle_options *options;
  vcycle_solver *solver;
  int at = 0;
  entries = 0;
  for (int i = 0; i < FINE; i++) {
    const int right = (i + 1) / 5, offset = (i + 1) % 5;
    add(i, i, 2);
    if (i > 0) add(i, i - 1, -1), add(i - 1, i, -1);
    if (right > 0) coarse[at] = right - 1, weights[at++] = 1 - offset / 5.0;
    if (right < COARSE && offset > 0) coarse[at] = right, weights[at++] = offset / 5.0;
    starts[i + 1] = at;
  }
  OK(vcycle_matrix_from_triplets64(&matrix, FINE, entries, rows, columns, values, 0));
  OK(vcycle_options_new(&options));
  OK(vcycle_options_set(options, "method", "multigrid"));
  OK(vcycle_options_set_prolongation(options, FINE, COARSE, starts, coarse, weights, 0));
  OK(vcycle_solver_new(&solver, matrix, options));
  if (fails(solver, FINE, "\"unknowns\":199")) return 1;

  for (int i = 0; i < FINE; i++) starts[i] = i + 1, coarse[i] = i / 9 + 1, weights[i] = 1;
  starts[FINE] = FINE + 1;
  OK(vcycle_solver_set_prolongation(solver, FINE, FINE / 9, starts, coarse, weights, 1));
  OK(vcycle_solver_update(solver, matrix));
  if (fails(solver, FINE, "\"unknowns\":111")) return 1;

  OK(vcycle_solver_set_prolongation(solver, 0, 0, NULL, NULL, NULL, 0));
  OK(vcycle_solver_set_gradient(solver, 0, 0, NULL, 0));
  OK(vcycle_solver_set_coordinates(solver, 0, 0, NULL));
  OK(vcycle_solver_update(solver, matrix));
  if (fails(solver, FINE, "multigrid")) return 1;
  vcycle_solver_free(solver);
  vcycle_options_free(options);
  vcycle_matrix_free(matrix);
  return 0;
}

int main(void) { return edge_elements() || prolongation(); }
