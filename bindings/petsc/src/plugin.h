/* What the parts of the PETSc plug-in share. Nothing here is public. */
#ifndef VCYCLE_PLUGIN_H
#define VCYCLE_PLUGIN_H

#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>
#include <vcycle.h>

#if PETSC_VERSION_LT(3, 18, 0)
#error "the plug-in needs PETSc 3.18 or later"
#endif
#if defined(PETSC_USE_COMPLEX) || !defined(PETSC_USE_REAL_DOUBLE)
#error "the plug-in needs a PETSc with real numbers in double precision"
#endif

#if PETSC_VERSION_LT(3, 19, 0)
#define PETSC_SUCCESS 0
#endif
#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *OptionItems;
#else
typedef PetscOptionItems OptionItems;
#endif

/* The name of both types. */
#define VCYCLE "vcycle"

/* Makes a failure of the library an error of PETSc. */
#define VcycleCall(object, call) \
  PetscCheck((call) == VCYCLE_OK, PetscObjectComm((PetscObject)(object)), PETSC_ERR_LIB, "vcycle: %s", vcycle_last_error())

/* The library's copy of a Mat, and which Mat that was. */
typedef struct {
  vcycle_matrix *matrix;
  PetscObjectId id;
  PetscObjectState values, pattern;
  /* The rank's rows that have only zeros. */
  PetscInt empty_count, *empty_rows;
} Copy;

/* The options of the database, and which keys they name that the plug-in would otherwise set. */
typedef struct {
  vcycle_options *options;
  /* All keys and values as last read, or NULL before that. */
  char *text;
  PetscBool block_size, precision, tolerance, max_iterations, reuse, direct;
} Keys;

/* What the program has told the PC of its mesh and its fields. */
typedef struct {
  PetscInt points, axes;
  /* First all x, then all y. */
  double *coordinates;
  Mat gradient;
  PetscInt split_count;
  IS *splits;
  /* The near-null space that the solver has, or 0. */
  PetscObjectId near_null;
} Hints;

/* The data of a PC. A KSP of our type works through its PC. */
typedef struct {
  vcycle_solver *solver;
  /* Whether it serves such a KSP. */
  PetscBool is_whole_solver;
  /* The solver's matrix, and its preconditioner matrix if it has one. */
  Copy matrix, built_from;
  /* Room for a vector without its part in the null space. */
  Vec projected;
  Keys keys;
  Hints hints;
} Engine;

/* matrix.c */
PetscErrorCode has_entries(Mat matrix, PetscBool *answer);
PetscErrorCode is_current(const Copy *copy, Mat matrix, PetscBool *answer);
PetscErrorCode take_copy(Copy *copy, Mat matrix);
PetscErrorCode drop_copy(Copy *copy);
PetscErrorCode on_all_ranks(PetscObject object, PetscBool *holds);

/* keys.c */
PetscErrorCode create_keys(PC pc, Keys *keys);
PetscErrorCode read_keys(PC pc, Keys *keys, PetscBool *have_changed);
PetscErrorCode destroy_keys(Keys *keys);

/* hints.c */
PetscErrorCode keep_coordinates(Hints *hints, PetscInt axes, PetscInt points, const PetscReal *coordinates);
PetscErrorCode keep_split(Hints *hints, IS split);
PetscErrorCode give_hints(PC pc, Hints *hints, vcycle_options *options);
PetscErrorCode withdraw_hints(PC pc, vcycle_options *options);
PetscErrorCode give_new_near_null_space(PC pc, Hints *hints, vcycle_solver *solver);
PetscErrorCode clear_hints(Hints *hints);

/* pc.c */
PetscErrorCode create_pc(PC pc);
PetscErrorCode read_options(PC pc);
PetscErrorCode set_role(PC pc, PetscBool is_whole_solver);
PetscErrorCode set_up(PC pc);

/* ksp.c */
PetscErrorCode create_ksp(KSP ksp);

#endif
