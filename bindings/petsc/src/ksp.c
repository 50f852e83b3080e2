/* -ksp_type vcycle: the whole solver, with its own Krylov method, its reuse and its fallbacks. */
#include "plugin.h"

/* A part of the right-hand side lies outside the range if the transpose shrinks it so much more than it does
 * the rest. That is far above rounding, and far below any smooth vector. */
static const PetscReal OUTSIDE_RANGE = 1e-9;

/* Two residuals of one solution agree to within this factor, if they were formed with the same matrix. */
static const PetscReal ROUNDING_MARGIN = 1.1;

/* One solve, as the library's callbacks see it. */
typedef struct {
  KSP ksp;
  PetscReal rhs_norm;
  /* The iterations of an earlier run, and the last that the monitors were told of. */
  PetscInt done, told;
  /* PETSc's first error in a callback. */
  PetscErrorCode error;
} Solve;

/* Makes the PC ours, since any other would be set up for nothing. */
static PetscErrorCode take_pc(KSP ksp) {
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, VCYCLE));
  PetscCall(set_role(pc, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode tell(Solve *solve, PetscInt iteration, PetscReal relative_residual) {
  KSP ksp = solve->ksp;

  PetscFunctionBegin;
  if (iteration <= solve->told) PetscFunctionReturn(PETSC_SUCCESS);
  solve->told = ksp->its = iteration;
  ksp->rnorm = relative_residual * solve->rhs_norm;
  if (!iteration) ksp->rnorm0 = ksp->rnorm;
  PetscCall(KSPLogResidualHistory(ksp, ksp->rnorm));
  PetscCall(KSPMonitor(ksp, iteration, ksp->rnorm));
  if (ksp->converged != KSPConvergedDefault) PetscCall(ksp->converged(ksp, iteration, ksp->rnorm, &ksp->reason, ksp->cnvP));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int observe(int64_t iteration, double relative_residual, void *context) {
  Solve *solve = context;

  if (!solve->error) solve->error = tell(solve, solve->done + (PetscInt)iteration, relative_residual);
  return solve->error || solve->ksp->reason;
}

static PetscErrorCode multiply(KSP ksp, size_t rows, const double *x, double *y) {
  const PetscScalar *result;
  PetscScalar *argument;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(ksp->work[1], &argument));
  PetscCall(PetscArraycpy(argument, x, rows));
  PetscCall(VecRestoreArrayWrite(ksp->work[1], &argument));
  PetscCall(KSP_MatMult(ksp, ksp->pc->mat, ksp->work[1], ksp->work[2]));
  PetscCall(VecGetArrayRead(ksp->work[2], &result));
  PetscCall(PetscArraycpy(y, result, rows));
  PetscCall(VecRestoreArrayRead(ksp->work[2], &result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int product(int64_t rows, const double *x, double *y, void *context) {
  Solve *solve = context;

  if (!solve->error) solve->error = multiply(solve->ksp, (size_t)rows, x, y);
  return solve->error != PETSC_SUCCESS;
}

/* Most programs give only the null space of a symmetric matrix, and count on a residual that is measured without it.
 * Ours is the true one, so that part of the right-hand side is taken away, if it does lie outside the range. */
static PetscErrorCode make_consistent(KSP ksp, MatNullSpace space, Vec *b) {
  const Mat matrix = ksp->pc->pmat;
  Vec *work = ksp->work;
  PetscReal norms[2], images[2];

  PetscFunctionBegin;
  PetscCall(VecCopy(*b, work[0]));
  PetscCall(MatNullSpaceRemove(space, work[0]));
  PetscCall(VecWAXPY(work[1], -1, work[0], *b));
  for (int k = 0; k < 2; k++) {
    PetscCall(ksp->transpose_solve ? MatMult(matrix, work[k], work[2]) : MatMultTranspose(matrix, work[k], work[2]));
    PetscCall(VecNorm(work[k], NORM_2, &norms[k]));
    PetscCall(VecNorm(work[2], NORM_2, &images[k]));
  }
  if (images[1] * norms[0] <= OUTSIDE_RANGE * images[0] * norms[1]) *b = work[0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static KSPConvergedReason reason_of(KSP ksp, vcycle_status status) {
  switch (status) {
  case VCYCLE_STATUS_CONVERGED:
    return ksp->rnorm < ksp->abstol ? KSP_CONVERGED_ATOL : KSP_CONVERGED_RTOL;
  case VCYCLE_STATUS_ITERATION_LIMIT:
    return KSP_DIVERGED_ITS;
  case VCYCLE_STATUS_DIVERGENCE:
    return KSP_DIVERGED_DTOL;
  default:
    return KSP_DIVERGED_BREAKDOWN;
  }
}

static KSPConvergedReason reason_without_solver(KSP ksp) {
  return ksp->pc->failedreason ? KSP_DIVERGED_PC_FAILED : KSP_DIVERGED_NANORINF;
}

/* Runs the library's solve, with products by PETSc unless the solver `has_matrix`. */
static PetscErrorCode iterate(KSP ksp, Solve *solve, Vec b, PetscBool has_matrix) {
  const Engine *engine = ksp->pc->data;
  vcycle_solver *solver = engine->solver;
  const PetscScalar *rhs;
  PetscScalar *x;
  PetscInt rows;
  vcycle_code code;

  PetscFunctionBegin;
  VcycleCall(ksp, vcycle_solver_set_transpose(solver, ksp->transpose_solve));
  VcycleCall(ksp, vcycle_solver_limit_next_solve(solver, engine->keys.tolerance ? -1 : ksp->rtol, ksp->abstol,
                                                 engine->keys.max_iterations ? -1 : PetscMax(ksp->max_it - solve->done, 0)));
  VcycleCall(ksp, vcycle_solver_set_callback(solver, observe, solve));
  PetscCall(VecGetLocalSize(b, &rows));
  PetscCall(VecGetArrayRead(b, &rhs));
  PetscCall(VecGetArray(ksp->vec_sol, &x));
  code = has_matrix ? vcycle_solver_solve(solver, rows, rhs, x) : vcycle_solver_solve_operator(solver, rows, product, solve, rhs, x);
  PetscCall(VecRestoreArray(ksp->vec_sol, &x));
  PetscCall(VecRestoreArrayRead(b, &rhs));
  PetscCall(solve->error);
  if (code != VCYCLE_OK) PetscCall(PetscInfo(ksp, "vcycle: %s\n", vcycle_last_error()));
  if (code == VCYCLE_OK || code == VCYCLE_NOT_CONVERGED) {
    ksp->its = solve->done + (PetscInt)vcycle_solver_iterations(solver);
    ksp->rnorm = vcycle_solver_relative_residual(solver) * solve->rhs_norm;
    if (!ksp->reason) ksp->reason = reason_of(ksp, vcycle_solver_status(solver));
  } else if (code == VCYCLE_OPERATOR_FAILED) {
    ksp->reason = KSP_DIVERGED_NANORINF;
  } else if (code == VCYCLE_BAD_INPUT) {
    /* The vectors fit and are finite, so an equation reads 0 = b. */
    ksp->reason = KSP_DIVERGED_BREAKDOWN;
  } else {
    VcycleCall(ksp, code);
  }
  /* PETSc would say only that it has diverged. Like its own methods, an inner solve may run out of iterations. */
  if (ksp->errorifnotconverged && ksp->reason < 0 && ksp->reason != KSP_DIVERGED_ITS && code != VCYCLE_OK) {
    SETERRQ(PetscObjectComm((PetscObject)ksp), PETSC_ERR_NOT_CONVERGED, "vcycle: %s", vcycle_last_error());
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc does not count a change to a block of a nested matrix, or to arrays that the program owns. So its own product
 * has the last word, and if that disagrees, the matrix is read again. */
static PetscErrorCode confirm(KSP ksp, Solve *solve, Vec b) {
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(KSP_MatMult(ksp, ksp->pc->mat, ksp->vec_sol, ksp->work[1]));
  PetscCall(VecAXPY(ksp->work[1], -1, b));
  PetscCall(VecNorm(ksp->work[1], NORM_2, &norm));
  if (norm <= PetscMax(ROUNDING_MARGIN * ksp->rnorm, PetscMax(ksp->rtol * solve->rhs_norm, ksp->abstol))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(set_up(ksp->pc));
  solve->done = ksp->its;
  ksp->reason = KSP_CONVERGED_ITERATING;
  if (((Engine *)ksp->pc->data)->solver) PetscCall(iterate(ksp, solve, b, PETSC_TRUE));
  else ksp->reason = reason_without_solver(ksp);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode solve_system(KSP ksp) {
  Solve solve = {.ksp = ksp, .told = -1};
  Vec b = ksp->vec_rhs;
  const Engine *engine;
  MatNullSpace space, left_space;
  PetscReal guess_norm = 0;
  PetscBool has_matrix;

  PetscFunctionBegin;
  ksp->its = 0;
  ksp->reason = KSP_CONVERGED_ITERATING;
  PetscCall(take_pc(ksp));
  PetscCall(PCSetUp(ksp->pc));
  engine = ksp->pc->data;
  /* PETSc sets a PC up only when the preconditioner matrix has changed. */
  PetscCall(is_current(&engine->matrix, ksp->pc->mat, &has_matrix));
  if (!engine->solver || (!has_matrix && engine->built_from.matrix)) {
    PetscCall(set_up(ksp->pc));
    PetscCall(is_current(&engine->matrix, ksp->pc->mat, &has_matrix));
  }
  if (!engine->solver) {
    ksp->reason = reason_without_solver(ksp);
    PetscFunctionReturn(PETSC_SUCCESS);
  }

  PetscCall(MatGetNullSpace(ksp->pc->mat, ksp->transpose_solve ? &left_space : &space));
  PetscCall(MatGetTransposeNullSpace(ksp->pc->mat, ksp->transpose_solve ? &space : &left_space));
  if (!ksp->work) PetscCall(KSPSetWorkVecs(ksp, 3));
  if (space && !left_space) PetscCall(make_consistent(ksp, space, &b));
  PetscCall(VecNorm(b, NORM_2, &solve.rhs_norm));
  if (!ksp->guess_zero) PetscCall(VecNorm(ksp->vec_sol, NORM_2, &guess_norm));
  if (PetscIsInfOrNanReal(solve.rhs_norm + guess_norm)) {
    ksp->reason = KSP_DIVERGED_NANORINF;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(iterate(ksp, &solve, b, has_matrix));
  if (has_matrix && ksp->reason > 0) PetscCall(confirm(ksp, &solve, b));
  if (space) PetscCall(MatNullSpaceRemove(space, ksp->vec_sol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Krylov method keeps its corrections to itself until it restarts or ends, so a monitor sees an earlier iterate. */
static PetscErrorCode build_solution(KSP ksp, Vec room, Vec *solution) {
  PetscFunctionBegin;
  if (room) PetscCall(VecCopy(ksp->vec_sol, room));
  if (solution) *solution = room ? room : ksp->vec_sol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode set_from_options(KSP ksp, OptionItems items) {
  PetscFunctionBegin;
  (void)items;
  PetscCall(take_pc(ksp));
  PetscCall(read_options(ksp->pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode destroy(KSP ksp) {
  PetscBool is_ours = PETSC_FALSE;

  PetscFunctionBegin;
  if (ksp->pc) PetscCall(PetscObjectTypeCompare((PetscObject)ksp->pc, VCYCLE, &is_ours));
  if (is_ours) PetscCall(set_role(ksp->pc, PETSC_FALSE));
  ksp->skippcsetfromoptions = ksp->setupnewmatrix = PETSC_FALSE;
  PetscCall(VecDestroyVecs(ksp->nwork, &ksp->work));
  ksp->nwork = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode create_ksp(KSP ksp) {
  PetscFunctionBegin;
  /* The residual is the true one, whichever side a program asks for. */
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_UNPRECONDITIONED, PC_RIGHT, 3));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_UNPRECONDITIONED, PC_LEFT, 2));
  for (PCSide side = PC_LEFT; side <= PC_RIGHT; side++) {
    PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_PRECONDITIONED, side, 1));
    PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_NATURAL, side, 1));
    PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_NONE, side, 1));
  }
  ksp->ops->setup = take_pc;
  ksp->ops->solve = solve_system;
  ksp->ops->setfromoptions = set_from_options;
  ksp->ops->destroy = destroy;
  ksp->ops->buildsolution = build_solution;
  ksp->ops->buildresidual = KSPBuildResidualDefault;
  ksp->skippcsetfromoptions = ksp->setupnewmatrix = PETSC_TRUE;
  PetscCall(VecDestroyVecs(ksp->nwork, &ksp->work));
  ksp->nwork = 0;
  PetscCall(take_pc(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}
