/* The one symbol that the plug-in exports. PETSc finds it by the library's name, after -dll_append. */
#include "plugin.h"

PETSC_EXTERN PetscErrorCode PetscDLLibraryRegister_vcycle_petsc(void);

__attribute__((visibility("default"))) PetscErrorCode PetscDLLibraryRegister_vcycle_petsc(void) {
  PetscFunctionBegin;
  PetscCall(PCRegister(VCYCLE, create_pc));
  PetscCall(KSPRegister(VCYCLE, create_ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}
