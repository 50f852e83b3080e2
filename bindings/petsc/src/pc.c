/* -pc_type vcycle: one cycle as a preconditioner. The PC also holds the solver for -ksp_type vcycle. */
#include <string.h>

#include "plugin.h"

/* The most unknowns that the library takes as one node. */
enum { LARGEST_NODE = 64 };

/* Makes the next set-up begin anew. */
static PetscErrorCode restart(PC pc) {
  Engine *engine = pc->data;

  PetscFunctionBegin;
  vcycle_solver_free(engine->solver);
  engine->solver = NULL;
  PetscCall(VecDestroy(&engine->projected));
  PetscCall(drop_copy(&engine->matrix));
  PetscCall(drop_copy(&engine->built_from));
  pc->setupcalled = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode read_options(PC pc) {
  PetscBool have_changed;

  PetscFunctionBegin;
  PetscCall(read_keys(pc, &((Engine *)pc->data)->keys, &have_changed));
  if (have_changed) PetscCall(restart(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode set_role(PC pc, PetscBool is_whole_solver) {
  Engine *engine = pc->data;

  PetscFunctionBegin;
  if (engine->is_whole_solver != is_whole_solver) PetscCall(restart(pc));
  engine->is_whole_solver = is_whole_solver;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the keys that follow from the matrix and from the solver's role, unless the user has named them. */
static PetscErrorCode complete_keys(PC pc, const Keys *keys, PetscBool is_whole_solver) {
  PetscInt node;
  char size[32] = "auto";

  PetscFunctionBegin;
  PetscCall(MatGetBlockSize(pc->pmat, &node));
  if (node > 1 && node <= LARGEST_NODE) PetscCall(PetscSNPrintf(size, sizeof size, "%d", (int)node));
  if (!keys->block_size) VcycleCall(pc, vcycle_options_set(keys->options, "block_size", size));
  /* PETSc's Krylov methods need a cycle that is linear, and -ksp_type preonly needs factors of the present matrix. */
  if (!keys->precision) VcycleCall(pc, vcycle_options_set(keys->options, "precision", is_whole_solver ? "auto" : "double"));
  if (!keys->reuse) VcycleCall(pc, vcycle_options_set(keys->options, "reuse", keys->direct && !is_whole_solver ? "refresh" : "auto"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reports a set-up that has failed. Time steppers and line searches go on from one that the values have caused. As under
 * PETSc's own preconditioners, a matrix that is not finite shows in the solve, and is no failure of the PC. */
static PetscErrorCode fail(PC pc, vcycle_code code) {
  char cause[1024];
  PetscBool is_numerical = (PetscBool)(code == VCYCLE_SETUP_FAILED);

  PetscFunctionBegin;
  PetscCall(PetscStrncpy(cause, vcycle_last_error(), sizeof cause));
  if (is_numerical) pc->failedreason = PC_SETUP_ERROR;
  /* The plug-in is built with the library, so it may rely on its wording. */
  if (code == VCYCLE_BAD_INPUT && strstr(cause, "matrix is not finite")) is_numerical = PETSC_TRUE;
  PetscCall(restart(pc));
  PetscCheck(is_numerical && !pc->erroriffailure, PetscObjectComm((PetscObject)pc), code == VCYCLE_OUT_OF_MEMORY ? PETSC_ERR_MEM : PETSC_ERR_LIB,
             "vcycle: %s", cause);
  PetscCall(PetscInfo(pc, "vcycle: %s\n", cause));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Hands the PC's matrices to the solver. It decides what to keep. It is collective. */
PetscErrorCode set_up(PC pc) {
  Engine *engine = pc->data;
  PetscBool is_stored, has_two = PETSC_FALSE, is_same = PETSC_FALSE;
  vcycle_code code;

  PetscFunctionBegin;
  if (!engine->keys.text) PetscCall(read_options(pc));
  PetscCall(has_entries(pc->pmat, &is_stored));
  PetscCheck(is_stored, PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP,
             "vcycle: multigrid needs the entries of the preconditioner matrix, and one of the type %s has none. "
             "Give an assembled matrix as the second one of KSPSetOperators", ((PetscObject)pc->pmat)->type_name);
  if (engine->is_whole_solver && pc->mat != pc->pmat) PetscCall(has_entries(pc->mat, &has_two));
  if (has_two) PetscCall(is_current(&engine->built_from, pc->pmat, &is_same));
  if (!has_two) PetscCall(drop_copy(&engine->built_from));
  else if (!is_same && !(pc->reusepreconditioner && engine->built_from.matrix)) PetscCall(take_copy(&engine->built_from, pc->pmat));
  PetscCall(take_copy(&engine->matrix, has_two ? pc->mat : pc->pmat));

  if (engine->solver) {
    PetscCall(give_new_near_null_space(pc, &engine->hints, engine->solver));
    if (!is_same) VcycleCall(pc, vcycle_solver_set_preconditioner_matrix(engine->solver, engine->built_from.matrix));
    code = vcycle_solver_update(engine->solver, engine->matrix.matrix);
  } else {
    PetscCall(complete_keys(pc, &engine->keys, engine->is_whole_solver));
    PetscCall(give_hints(pc, &engine->hints, engine->keys.options));
    VcycleCall(pc, vcycle_options_set_preconditioner_matrix(engine->keys.options, engine->built_from.matrix));
    code = vcycle_solver_new(&engine->solver, engine->matrix.matrix, engine->keys.options);
    PetscCall(withdraw_hints(pc, engine->keys.options));
  }
  pc->failedreason = PC_NOERROR;
  if (code != VCYCLE_OK) PetscCall(fail(pc, code));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a failure z is infinite, which is how PETSc's Krylov methods learn of it. In an empty row z is r, as under
 * PCJACOBI, since a preconditioned residual would otherwise not show that row. */
static PetscErrorCode cycle(PC pc, Vec r, Vec z, int transpose) {
  const Copy *matrix = &((Engine *)pc->data)->matrix;
  vcycle_solver *solver = ((Engine *)pc->data)->solver;
  const PetscScalar *input;
  PetscScalar *output;
  PetscInt rows;
  vcycle_code code = VCYCLE_SETUP_FAILED;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(r, &rows));
  PetscCall(VecGetArrayRead(r, &input));
  PetscCall(VecGetArrayWrite(z, &output));
  if (solver) code = vcycle_solver_set_transpose(solver, transpose);
  if (code == VCYCLE_OK) code = vcycle_solver_precondition(solver, rows, input, output);
  for (PetscInt k = 0; k < matrix->empty_count; k++) output[matrix->empty_rows[k]] += input[matrix->empty_rows[k]];
  for (PetscInt i = 0; code != VCYCLE_OK && i < rows; i++) output[i] = INFINITY;
  PetscCall(VecRestoreArrayWrite(z, &output));
  PetscCall(VecRestoreArrayRead(r, &input));
  if (code == VCYCLE_INTERNAL_ERROR || code == VCYCLE_OUT_OF_MEMORY || (solver && pc->erroriffailure)) VcycleCall(pc, code);
  if (code == VCYCLE_CYCLE_OVERFLOW) pc->failedreason = PC_SUBPC_ERROR;
  if (solver && code != VCYCLE_OK) PetscCall(PetscInfo(pc, "vcycle: %s\n", vcycle_last_error()));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc removes a null space from z alone. The cycle would turn that part of r into a large error, which the
 * preconditioned residual then hides. So it is removed from r too, unless the program has given the transpose's own. */
static PetscErrorCode find_space_to_remove(PC pc, MatNullSpace *space) {
  MatNullSpace left_space;

  PetscFunctionBegin;
  PetscCall(MatGetNullSpace(pc->mat, space));
  PetscCall(MatGetTransposeNullSpace(pc->mat, &left_space));
  if (left_space) *space = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode apply(PC pc, Vec r, Vec z) {
  MatNullSpace space;

  PetscFunctionBegin;
  PetscCall(find_space_to_remove(pc, &space));
  if (space) {
    Engine *engine = pc->data;

    if (!engine->projected) PetscCall(VecDuplicate(r, &engine->projected));
    PetscCall(VecCopy(r, engine->projected));
    r = engine->projected;
    PetscCall(MatNullSpaceRemove(space, r));
  }
  PetscCall(cycle(pc, r, z, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode apply_transpose(PC pc, Vec r, Vec z) {
  MatNullSpace space;

  PetscFunctionBegin;
  PetscCall(cycle(pc, r, z, 1));
  PetscCall(find_space_to_remove(pc, &space));
  if (space) PetscCall(MatNullSpaceRemove(space, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode view(PC pc, PetscViewer viewer) {
  vcycle_solver *solver = ((Engine *)pc->data)->solver;
  PetscBool is_text;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &is_text));
  if (!is_text) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  vcycle %s%s\n", vcycle_version(), solver ? "" : ", not set up"));
  for (const char *line = vcycle_solver_summary(solver); *line;) {
    const size_t length = strcspn(line, "\n");

    PetscCall(PetscViewerASCIIPrintf(viewer, "  %.*s\n", (int)length, line));
    line += length + (line[length] != '\0');
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode set_from_options(PC pc, OptionItems items) {
  (void)items;
  return read_options(pc);
}

static PetscErrorCode set_coordinates(PC pc, PetscInt axes, PetscInt points, PetscReal *coordinates) {
  PetscFunctionBegin;
  PetscCall(restart(pc));
  PetscCall(keep_coordinates(&((Engine *)pc->data)->hints, axes, points, coordinates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode set_gradient(PC pc, Mat gradient) {
  Hints *hints = &((Engine *)pc->data)->hints;

  PetscFunctionBegin;
  PetscCall(restart(pc));
  PetscCall(PetscObjectReference((PetscObject)gradient));
  PetscCall(MatDestroy(&hints->gradient));
  hints->gradient = gradient;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As for a field split, the splits are fixed once the PC is set up. */
static PetscErrorCode set_split(PC pc, const char *name, IS split) {
  Engine *engine = pc->data;

  (void)name;
  return engine->solver ? PETSC_SUCCESS : keep_split(&engine->hints, split);
}

/* Answers the calls by which a program tells PETSc's own preconditioners of its problem, or stops doing so. */
static PetscErrorCode answer_calls(PC pc, PetscBool is_on) {
  PetscFunctionBegin;
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCSetCoordinates_C", (is_on ? set_coordinates : NULL)));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCHYPRESetDiscreteGradient_C", (is_on ? set_gradient : NULL)));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCFieldSplitSetIS_C", (is_on ? set_split : NULL)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode reset(PC pc) {
  PetscFunctionBegin;
  PetscCall(restart(pc));
  PetscCall(clear_hints(&((Engine *)pc->data)->hints));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode destroy(PC pc) {
  PetscFunctionBegin;
  PetscCall(reset(pc));
  PetscCall(destroy_keys(&((Engine *)pc->data)->keys));
  PetscCall(answer_calls(pc, PETSC_FALSE));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode create_pc(PC pc) {
  Engine *engine;

  PetscFunctionBegin;
  PetscCall(PetscNew(&engine));
  pc->data = engine;
  pc->ops->setup = set_up;
  pc->ops->apply = apply;
  pc->ops->applytranspose = apply_transpose;
  pc->ops->setfromoptions = set_from_options;
  pc->ops->view = view;
  pc->ops->reset = reset;
  pc->ops->destroy = destroy;
  PetscCall(create_keys(pc, &engine->keys));
  PetscCall(answer_calls(pc, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
