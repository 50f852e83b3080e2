/* What PETSc knows beside the entries: near-null and null spaces, coordinates, the discrete gradient and fields. */
#include <petscdmda.h>

#include "plugin.h"

/* The library's limits on near-null vectors and on the labels of fields. */
enum { MOST_VECTORS = 64, MOST_FIELDS = 64 };

static PetscErrorCode by_axis(PetscInt axes, PetscInt points, const PetscReal *interleaved, double **coordinates) {
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(axes * points, coordinates));
  for (PetscInt k = 0; k < axes * points; k++) (*coordinates)[k % axes * points + k / axes] = interleaved[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode keep_coordinates(Hints *hints, PetscInt axes, PetscInt points, const PetscReal *coordinates) {
  PetscFunctionBegin;
  PetscCall(PetscFree(hints->coordinates));
  PetscCall(by_axis(axes, points, coordinates, &hints->coordinates));
  hints->axes = axes;
  hints->points = points;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode keep_split(Hints *hints, IS split) {
  PetscFunctionBegin;
  if (!hints->splits) PetscCall(PetscMalloc1(MOST_FIELDS, &hints->splits));
  PetscCheck(hints->split_count < MOST_FIELDS, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "vcycle: there may be at most %d fields", MOST_FIELDS);
  PetscCall(PetscObjectReference((PetscObject)split));
  hints->splits[hints->split_count++] = split;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode destroy_all(PetscInt count, IS **sets) {
  PetscFunctionBegin;
  for (PetscInt k = 0; *sets && k < count; k++) PetscCall(ISDestroy(&(*sets)[k]));
  PetscCall(PetscFree(*sets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode clear_hints(Hints *hints) {
  PetscFunctionBegin;
  PetscCall(PetscFree(hints->coordinates));
  PetscCall(MatDestroy(&hints->gradient));
  PetscCall(destroy_all(hints->split_count, &hints->splits));
  *hints = (Hints){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The vectors that multigrid should carry to its coarse levels, or NULL.
 *
 * A null space serves if it has a vector for each unknown of a node, as that of a floating body has. One that only
 * lets the pressure float would leave the other unknowns with none. The constant alone is what the library assumes. */
static PetscErrorCode find_near_null_space(PC pc, MatNullSpace *space) {
  PetscInt count, node;
  PetscBool has_constant, is_null_space = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(MatGetNearNullSpace(pc->pmat, space));
  if (!*space) PetscCall(MatGetNearNullSpace(pc->mat, space));
  if (!*space) {
    PetscCall(MatGetNullSpace(pc->mat, space));
    is_null_space = PETSC_TRUE;
  }
  if (!*space) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatNullSpaceGetVecs(*space, &has_constant, &count, NULL));
  PetscCall(MatGetBlockSize(pc->pmat, &node));
  if (!count || (is_null_space && (node == 1 || count < node || count + has_constant > MOST_VECTORS))) *space = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The vectors of a space one after another. NULL has none. */
static PetscErrorCode unpack(MatNullSpace space, PetscInt rows, PetscInt *count, double **values) {
  PetscBool has_constant = PETSC_FALSE;
  const Vec *vectors = NULL;
  const PetscScalar *array;

  PetscFunctionBegin;
  *count = 0;
  if (space) PetscCall(MatNullSpaceGetVecs(space, &has_constant, count, &vectors));
  PetscCall(PetscMalloc1((size_t)rows * (size_t)(*count + has_constant), values));
  for (PetscInt k = 0; k < *count; k++) {
    PetscCall(VecGetArrayRead(vectors[k], &array));
    PetscCall(PetscArraycpy(*values + (size_t)k * (size_t)rows, array, rows));
    PetscCall(VecRestoreArrayRead(vectors[k], &array));
  }
  for (PetscInt i = 0; has_constant && i < rows; i++) (*values)[(size_t)*count * (size_t)rows + (size_t)i] = 1;
  *count += has_constant;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the near-null space to new `options`, or to a `solver` that has another. */
static PetscErrorCode give_near_null_space(PC pc, Hints *hints, vcycle_options *options, vcycle_solver *solver) {
  MatNullSpace space;
  PetscObjectId id = 0;
  PetscInt rows, count;
  double *values;
  vcycle_code code;

  PetscFunctionBegin;
  PetscCall(find_near_null_space(pc, &space));
  if (space) PetscCall(PetscObjectGetId((PetscObject)space, &id));
  if (solver && id == hints->near_null) PetscFunctionReturn(PETSC_SUCCESS);
  hints->near_null = id;
  PetscCall(MatGetLocalSize(pc->pmat, &rows, NULL));
  PetscCall(unpack(space, rows, &count, &values));
  code = solver ? vcycle_solver_set_nullspace(solver, rows, count, values) : vcycle_options_set_nullspace(options, rows, count, values);
  PetscCall(PetscFree(values));
  VcycleCall(pc, code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode give_new_near_null_space(PC pc, Hints *hints, vcycle_solver *solver) {
  return give_near_null_space(pc, hints, NULL, solver);
}

/* The coordinates that the program has given, or else those of a DMDA with several unknowns to a node. */
static PetscErrorCode give_coordinates(PC pc, const Hints *hints, vcycle_options *options) {
  PetscBool fits = PETSC_FALSE;
  PetscInt axes, length, rows, node;
  Vec points = NULL;
  const PetscScalar *array;
  double *coordinates;
  vcycle_code code;

  PetscFunctionBegin;
  if (hints->axes) {
    VcycleCall(pc, vcycle_options_set_coordinates(options, hints->points, hints->axes, hints->coordinates));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (pc->dm && !hints->gradient) PetscCall(PetscObjectTypeCompare((PetscObject)pc->dm, DMDA, &fits));
  if (fits) PetscCall(DMGetCoordinates(pc->dm, &points));
  if (!points) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMGetCoordinateDim(pc->dm, &axes));
  PetscCall(DMDAGetDof(pc->dm, &node));
  PetscCall(VecGetLocalSize(points, &length));
  PetscCall(MatGetLocalSize(pc->pmat, &rows, NULL));
  fits = (PetscBool)(node > 1 && length / axes * node == rows);
  PetscCall(on_all_ranks((PetscObject)pc, &fits));
  if (!fits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetArrayRead(points, &array));
  PetscCall(by_axis(axes, length / axes, array, &coordinates));
  PetscCall(VecRestoreArrayRead(points, &array));
  code = vcycle_options_set_coordinates(options, length / axes, axes, coordinates);
  PetscCall(PetscFree(coordinates));
  VcycleCall(pc, code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode give_gradient(PC pc, Mat gradient, vcycle_options *options) {
  PetscInt first, end, vertices, length;
  const PetscInt *columns;
  const PetscScalar *values;
  PetscBool is_incidence = PETSC_TRUE;
  int64_t *ends;
  vcycle_code code = VCYCLE_OK;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(gradient, &first, &end));
  PetscCall(MatGetSize(gradient, NULL, &vertices));
  PetscCall(PetscMalloc1(2 * (end - first), &ends));
  for (PetscInt edge = first; edge < end; edge++) {
    PetscInt counts[2] = {0, 0};

    PetscCall(MatGetRow(gradient, edge, &length, &columns, &values));
    for (PetscInt k = 0; k < length; k++) {
      const int is_head = values[k] > 0;

      if (PetscAbsReal(values[k]) <= PETSC_SMALL) continue;
      ends[2 * (edge - first) + is_head] = columns[k];
      counts[is_head] += PetscAbsReal(PetscAbsReal(values[k]) - 1) <= PETSC_SMALL ? 1 : 2;
    }
    if (counts[0] != 1 || counts[1] != 1) is_incidence = PETSC_FALSE;
    PetscCall(MatRestoreRow(gradient, edge, &length, &columns, &values));
  }
  PetscCall(on_all_ranks((PetscObject)pc, &is_incidence));
  if (is_incidence) code = vcycle_options_set_gradient(options, end - first, vertices, ends, 0);
  PetscCall(PetscFree(ends));
  PetscCheck(is_incidence, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG,
             "vcycle: each row of the discrete gradient must be one -1 and one +1, as for edge elements of the lowest order");
  VcycleCall(pc, code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Labels each unknown by the last set that holds it, and the rest as one more field. Sets that reach beyond
 * the rank's rows belong to another problem, such as the whole of which this is a block, and are passed over. */
static PetscErrorCode give_labels(PC pc, PetscInt count, const IS *sets, vcycle_options *options) {
  PetscInt first, end, length;
  const PetscInt *members;
  PetscBool fits = PETSC_TRUE;
  int32_t *labels;
  vcycle_code code = VCYCLE_OK;

  PetscFunctionBegin;
  if (count < 2 || count > MOST_FIELDS || !sets) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetOwnershipRange(pc->pmat, &first, &end));
  /* The library takes NULL for no labels, even on a rank with no rows. */
  PetscCall(PetscMalloc1(end - first + 1, &labels));
  for (PetscInt i = 0; i < end - first; i++) labels[i] = (int32_t)count;
  for (PetscInt field = 0; field < count; field++) {
    PetscCall(ISGetLocalSize(sets[field], &length));
    PetscCall(ISGetIndices(sets[field], &members));
    for (PetscInt k = 0; k < length; k++) {
      if (members[k] < first || members[k] >= end) fits = PETSC_FALSE;
      else labels[members[k] - first] = (int32_t)field;
    }
    PetscCall(ISRestoreIndices(sets[field], &members));
  }
  PetscCall(on_all_ranks((PetscObject)pc, &fits));
  if (fits) code = vcycle_options_set_fields(options, end - first, labels);
  PetscCall(PetscFree(labels));
  VcycleCall(pc, code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The splits that the program has named, or else the blocks of a nested matrix, or else the fields of the DM. */
static PetscErrorCode give_fields(PC pc, const Hints *hints, vcycle_options *options) {
  PetscInt count = 0;
  PetscBool is_nest;
  IS *sets = NULL;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc->pmat, MATNEST, &is_nest));
  if (hints->split_count) {
    PetscCall(give_labels(pc, hints->split_count, hints->splits, options));
  } else if (is_nest) {
    PetscCall(MatNestGetSize(pc->pmat, &count, NULL));
    PetscCall(PetscMalloc1(count, &sets));
    PetscCall(MatNestGetISs(pc->pmat, sets, NULL));
    PetscCall(give_labels(pc, count, sets, options));
    PetscCall(PetscFree(sets));
  } else if (pc->dm) {
    PetscCall(DMCreateFieldDecomposition(pc->dm, &count, NULL, &sets, NULL));
    PetscCall(give_labels(pc, count, sets, options));
    PetscCall(destroy_all(count, &sets));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts all that is known into the options of a new solver. It is collective. */
PetscErrorCode give_hints(PC pc, Hints *hints, vcycle_options *options) {
  PetscFunctionBegin;
  PetscCall(give_near_null_space(pc, hints, options, NULL));
  PetscCall(give_coordinates(pc, hints, options));
  if (hints->gradient) PetscCall(give_gradient(pc, hints->gradient, options));
  PetscCall(give_fields(pc, hints, options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes it out again, since the solver has its own copy. */
PetscErrorCode withdraw_hints(PC pc, vcycle_options *options) {
  PetscFunctionBegin;
  VcycleCall(pc, vcycle_options_set_nullspace(options, 0, 0, NULL));
  VcycleCall(pc, vcycle_options_set_coordinates(options, 0, 0, NULL));
  VcycleCall(pc, vcycle_options_set_gradient(options, 0, 0, NULL, 0));
  VcycleCall(pc, vcycle_options_set_fields(options, 0, NULL));
  VcycleCall(pc, vcycle_options_set_preconditioner_matrix(options, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
