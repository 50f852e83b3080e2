/* A PETSc program that knows nothing of vcycle. It solves a problem of its options' choice, and prints each solve's
 * reason, its iterations, and a residual that it has computed itself. */
#include <petscksp.h>

static PetscInt n = 48;
static PetscReal wind = 0;

static PetscBool flag(const char *name) {
  PetscBool is_set = PETSC_FALSE;

  PetscCallAbort(PETSC_COMM_WORLD, PetscOptionsGetBool(NULL, NULL, name, &is_set, NULL));
  return is_set;
}

static PetscErrorCode create(PetscInt rows, PetscInt columns, PetscInt node, Mat *a) {
  PetscCall(MatCreate(PETSC_COMM_WORLD, a));
  PetscCall(MatSetSizes(*a, PETSC_DECIDE, PETSC_DECIDE, rows, columns));
  PetscCall(MatSetBlockSize(*a, node));
  PetscCall(MatSetType(*a, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocation(*a, 20, NULL));
  PetscCall(MatMPIAIJSetPreallocation(*a, 20, NULL, 20, NULL));
  return 0;
}

static PetscErrorCode assemble(Mat a) {
  PetscCall(MatAssemblyBegin(a, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(a, MAT_FINAL_ASSEMBLY);
}

/* Diffusion and an upwind convection of `node` coupled fields on a square, which may float. */
static PetscErrorCode transport(PetscInt node, PetscBool floats, Mat *a) {
  PetscInt first, end;

  PetscCall(create(node * n * n, node * n * n, node, a));
  PetscCall(MatGetOwnershipRange(*a, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt x = i / node % n, y = i / node / n, steps[] = {-1, 1, -n, n};
    const int is_inside[] = {x > 0, x < n - 1, y > 0, y < n - 1};

    for (int k = 0; k < 4; k++) {
      const PetscReal weight = 1 + (k ? 0 : wind);

      if (is_inside[k]) PetscCall(MatSetValue(*a, i, i + node * steps[k], -weight, ADD_VALUES));
      if (is_inside[k] || !floats) PetscCall(MatSetValue(*a, i, i, weight, ADD_VALUES));
    }
    if (node == 2) PetscCall(MatSetValue(*a, i, i ^ 1, -0.01, ADD_VALUES));
    if (node == 2) PetscCall(MatSetValue(*a, i, i, 0.01, ADD_VALUES));
  }
  return assemble(*a);
}

/* The differences along the edges of a square mesh, and with `curl` the circulations around its cells. */
static PetscErrorCode incidence(PetscBool curl, Mat *a) {
  const PetscInt half = n * (n + 1);
  PetscInt first, end;

  PetscCall(curl ? create(n * n, 2 * half, 1, a) : create(2 * half, (n + 1) * (n + 1), 1, a));
  PetscCall(MatGetOwnershipRange(*a, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt tail = i < half ? i + i / n : i - half, left = half + i + i / n;
    const PetscInt ends[] = {tail, tail + (i < half ? 1 : n + 1)}, sides[] = {i, left + 1, i + n, left};
    const PetscScalar signs[] = {1, 1, -1, -1};

    PetscCall(curl ? MatSetValues(*a, 1, &i, 4, sides, signs, INSERT_VALUES) : MatSetValues(*a, 1, &i, 2, ends, (PetscScalar[]){-1, 1}, INSERT_VALUES));
  }
  return assemble(*a);
}

static PetscErrorCode tell_edges(PC pc) {
  Mat gradient;
  PetscInt first, end;
  PetscReal *points;

  PetscCall(incidence(PETSC_FALSE, &gradient));
  PetscCall(MatGetOwnershipRangeColumn(gradient, &first, &end));
  PetscCall(PetscMalloc1(2 * (end - first), &points));
  for (PetscInt k = 2 * first; k < 2 * end; k++) points[k - 2 * first] = k % 2 ? k / 2 / (n + 1) : k / 2 % (n + 1);
  PetscCall(PCHYPRESetDiscreteGradient(pc, gradient));
  PetscCall(PCSetCoordinates(pc, 2, end - first, points));
  PetscCall(PetscFree(points));
  return MatDestroy(&gradient);
}

/* Stokes' equations in miniature: a Laplacian on the vertices' two velocities, and their differences as constraints. */
static PetscErrorCode saddle(Mat *a) {
  Mat blocks[4] = {NULL};
  PetscInt first, end;

  PetscCall(transport(2, PETSC_FALSE, &blocks[0]));
  PetscCall(MatGetLocalSize(blocks[0], &end, NULL));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, end / 2, end, PETSC_DECIDE, PETSC_DECIDE, 4, NULL, 4, NULL, &blocks[2]));
  PetscCall(MatGetOwnershipRange(blocks[2], &first, &end));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt columns[] = {2 * i, 2 * i + 1, i % n ? 2 * (i - 1) : -1, i >= n ? 2 * (i - n) + 1 : -1};

    PetscCall(MatSetValues(blocks[2], 1, &i, 4, columns, (PetscScalar[]){1, 1, -1, -1}, INSERT_VALUES));
  }
  PetscCall(assemble(blocks[2]));
  PetscCall(MatTranspose(blocks[2], MAT_INITIAL_MATRIX, &blocks[1]));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, blocks, a));
  for (int k = 0; k < 3; k++) PetscCall(MatDestroy(&blocks[k]));
  return 0;
}

static PetscErrorCode build(Mat *a) {
  char format[32] = "";
  Mat curl;
  MatNullSpace constant;

  if (flag("-edges")) {
    PetscCall(incidence(PETSC_TRUE, &curl));
    PetscCall(MatTransposeMatMult(curl, curl, MAT_INITIAL_MATRIX, PETSC_DEFAULT, a));
    PetscCall(MatShift(*a, 1e-3));
    return MatDestroy(&curl);
  }
  if (flag("-saddle")) return saddle(a);
  PetscCall(transport(flag("-pairs") ? 2 : 1, flag("-floats"), a));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-format", format, sizeof format, NULL));
  if (*format && !wind) PetscCall(MatSetOption(*a, MAT_SYMMETRIC, PETSC_TRUE));
  if (*format) PetscCall(MatConvert(*a, format, MAT_INPLACE_MATRIX, a));
  if (flag("-floats")) {
    PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &constant));
    PetscCall(MatSetNullSpace(*a, constant));
    PetscCall(MatNullSpaceDestroy(&constant));
  }
  return 0;
}

static PetscErrorCode shell_product(Mat shell, Vec x, Vec y) {
  Mat a;

  PetscCall(MatShellGetContext(shell, &a));
  return MatMult(a, x, y);
}

static PetscErrorCode shell_transposed_product(Mat shell, Vec x, Vec y) {
  Mat a;

  PetscCall(MatShellGetContext(shell, &a));
  return MatMultTranspose(a, x, y);
}

static PetscErrorCode solve(KSP ksp, Mat a, Vec b, Vec x) {
  KSPConvergedReason reason;
  PetscInt iterations;
  PetscReal norms[2];
  MatNullSpace space;
  Vec r;

  PetscCall(flag("-transpose") ? KSPSolveTranspose(ksp, b, x) : KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(VecDuplicate(b, &r));
  PetscCall(flag("-transpose") ? MatMultTranspose(a, x, r) : MatMult(a, x, r));
  PetscCall(VecAXPY(r, -1, b));
  PetscCall(MatGetNullSpace(a, &space));
  if (space) PetscCall(MatNullSpaceRemove(space, r));
  PetscCall(VecNorm(r, NORM_2, &norms[0]));
  PetscCall(VecNorm(b, NORM_2, &norms[1]));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "solve: %s %d %g\n", KSPConvergedReasons[reason], (int)iterations, (double)(norms[0] / norms[1])));
  return VecDestroy(&r);
}

int main(int argc, char **argv) {
  Mat a, changed, given, other = NULL;
  Vec b, x;
  KSP ksp;
  PC pc;
  PetscInt rows, steps = 1;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-wind", &wind, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-steps", &steps, NULL));
  PetscCall(build(&a));
  PetscCall(MatCreateVecs(a, &x, &b));
  PetscCall(VecSetRandom(b, NULL));
  PetscCall(MatGetLocalSize(a, &rows, NULL));
  changed = given = a;
  if (flag("-shell")) {
    PetscCall(MatCreateShell(PETSC_COMM_WORLD, rows, rows, PETSC_DECIDE, PETSC_DECIDE, a, &given));
    PetscCall(MatShellSetOperation(given, MATOP_MULT, (void (*)(void))shell_product));
    PetscCall(MatShellSetOperation(given, MATOP_MULT_TRANSPOSE, (void (*)(void))shell_transposed_product));
  }
  if (flag("-other")) PetscCall(MatDuplicate(a, MAT_COPY_VALUES, &other));
  if (other) PetscCall(MatShift(other, 1e-3));
  if (flag("-empty")) PetscCall(MatZeroRows(other ? other : a, 1, (PetscInt[]){7}, 0, NULL, NULL));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, given, other ? other : given));
  PetscCall(KSPSetTolerances(ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, 200));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  if (flag("-edges")) PetscCall(tell_edges(pc));
  for (PetscInt step = 0; step < steps; step++) {
    /* New values, which with -poison are not finite for one step, and with -widen have a wider pattern. */
    if (step && flag("-saddle")) PetscCall(MatNestGetSubMat(a, 0, 0, &changed));
    if (step) PetscCall(MatShift(changed, 1e-3));
    if (step && flag("-widen")) {
      PetscCall(MatSetOption(a, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
      PetscCall(MatSetValue(a, step, n * n - step, -1e-3, ADD_VALUES));
      PetscCall(assemble(a));
    }
    if (step && flag("-poison")) {
      PetscCall(MatSetValue(a, 0, 0, step == 1 ? NAN : 5, INSERT_VALUES));
      PetscCall(assemble(a));
    }
    PetscCall(solve(ksp, a, b, x));
  }
  if (given != a) PetscCall(MatDestroy(&given));
  PetscCall(MatDestroy(&other));
  PetscCall(MatDestroy(&a));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(KSPDestroy(&ksp));
  return PetscFinalize();
}
