/* From a Mat to the library's matrix. AIJ is read in place, and every other format by way of AIJ. */
#include "plugin.h"

#ifdef PETSC_USE_64BIT_INDICES
#define matrix_from_csr vcycle_matrix_from_csr64
#define matrix_from_blocks vcycle_matrix_from_blocks64
#else
#define matrix_from_csr vcycle_matrix_from_csr32
#define matrix_from_blocks vcycle_matrix_from_blocks32
#endif

/* The arrays of a sequential AIJ matrix, while they are borrowed. */
typedef struct {
  Mat matrix;
  PetscInt rows;
  const PetscInt *starts, *columns;
  const PetscScalar *values;
} Block;

static PetscErrorCode borrow(Block *block) {
  PetscBool done;

  PetscFunctionBegin;
  PetscCall(MatGetRowIJ(block->matrix, 0, PETSC_FALSE, PETSC_FALSE, &block->rows, &block->starts, &block->columns, &done));
  PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_SUP, "vcycle: the matrix does not give its rows");
  PetscCall(MatSeqAIJGetArrayRead(block->matrix, &block->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode give_back(Block *block) {
  PetscBool done;

  PetscFunctionBegin;
  PetscCall(MatSeqAIJRestoreArrayRead(block->matrix, &block->values));
  PetscCall(MatRestoreRowIJ(block->matrix, 0, PETSC_FALSE, PETSC_FALSE, &block->rows, &block->starts, &block->columns, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode on_all_ranks(PetscObject object, PetscBool *holds) {
  int own = *holds, all;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(&own, &all, 1, MPI_INT, MPI_MIN, PetscObjectComm(object)));
  *holds = all ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a matrix stores entries. PETSc would convert any other by a product for each column. */
PetscErrorCode has_entries(Mat matrix, PetscBool *answer) {
  PetscInt rows, columns;
  Mat **blocks, inner;
  PetscBool is_nest, is_transpose;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)matrix, MATNEST, &is_nest));
  PetscCall(PetscObjectTypeCompare((PetscObject)matrix, MATTRANSPOSEVIRTUAL, &is_transpose));
  if (is_nest) {
    PetscCall(MatNestGetSubMats(matrix, &rows, &columns, &blocks));
    *answer = PETSC_TRUE;
    for (PetscInt k = 0; *answer && k < rows * columns; k++) {
      if (blocks[k / columns][k % columns]) PetscCall(has_entries(blocks[k / columns][k % columns], answer));
    }
  } else if (is_transpose) {
    PetscCall(MatTransposeGetMat(matrix, &inner));
    PetscCall(has_entries(inner, answer));
  } else {
    PetscCall(PetscObjectTypeCompareAny((PetscObject)matrix, answer, MATIS, MATCONSTANTDIAGONAL, ""));
    if (!*answer) PetscCall(MatHasOperation(matrix, MATOP_GET_ROW, answer));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a copy has the matrix's present values. It is collective. */
PetscErrorCode is_current(const Copy *copy, Mat matrix, PetscBool *answer) {
  PetscObjectId id;
  PetscObjectState values;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetId((PetscObject)matrix, &id));
  PetscCall(PetscObjectStateGet((PetscObject)matrix, &values));
  *answer = (PetscBool)(copy->matrix && id == copy->id && values == copy->values);
  PetscCall(on_all_ranks((PetscObject)matrix, answer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode drop_copy(Copy *copy) {
  PetscFunctionBegin;
  vcycle_matrix_free(copy->matrix);
  PetscCall(PetscFree(copy->empty_rows));
  *copy = (Copy){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A block that has not been borrowed has only zeros. */
static PetscBool has_only_zeros(const Block *block, PetscInt row) {
  for (PetscInt k = block->starts ? block->starts[row] : 0; block->starts && k < block->starts[row + 1]; k++) {
    if (block->values[k] != 0) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

static PetscErrorCode find_empty_rows(Copy *copy, const Block *own, const Block *other) {
  PetscFunctionBegin;
  PetscCall(PetscFree(copy->empty_rows));
  copy->empty_count = 0;
  for (PetscInt i = 0; i < own->rows; i++) {
    if (!has_only_zeros(own, i) || !has_only_zeros(other, i)) continue;
    if (!copy->empty_rows) PetscCall(PetscMalloc1(own->rows - i, &copy->empty_rows));
    copy->empty_rows[copy->empty_count++] = i;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads an AIJ matrix: its values alone if the copy is there, and else all of it. */
static PetscErrorCode read_aij(Copy *copy, Mat matrix) {
  Block own = {.matrix = matrix}, other = {.matrix = NULL};
  const PetscInt *ghost_columns = NULL;
  const MPI_Comm comm = PetscObjectComm((PetscObject)matrix);
  PetscInt ghosts = 0;
  PetscMPIInt ranks;
  PetscBool has_blocks;
  vcycle_code code;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)matrix, MATMPIAIJ, &has_blocks));
  if (has_blocks) PetscCall(MatMPIAIJGetSeqAIJ(matrix, &own.matrix, &other.matrix, &ghost_columns));
  PetscCall(borrow(&own));
  if (ranks > 1) PetscCall(borrow(&other));
  PetscCall(find_empty_rows(copy, &own, &other));
  if (ranks == 1) {
    code = copy->matrix ? vcycle_matrix_set_values(copy->matrix, own.starts[own.rows], own.values)
                        : matrix_from_csr(&copy->matrix, own.rows, own.starts, own.columns, own.values, 0);
  } else {
    PetscCall(MatGetLocalSize(other.matrix, NULL, &ghosts));
    code = copy->matrix ? vcycle_matrix_set_block_values(copy->matrix, own.starts[own.rows], own.values,
                                                         other.starts[other.rows], other.values)
                        : matrix_from_blocks(&copy->matrix, (int)MPI_Comm_c2f(comm), own.rows, own.starts, own.columns, own.values,
                                             other.starts, other.columns, other.values, ghosts, ghost_columns, 0);
    PetscCall(give_back(&other));
  }
  PetscCall(give_back(&own));
  VcycleCall(matrix, code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Brings a copy up to date with a matrix that has entries. It is collective. */
PetscErrorCode take_copy(Copy *copy, Mat matrix) {
  PetscObjectId id;
  PetscObjectState pattern;
  PetscInt rows, columns;
  PetscBool is_aij, is_square, has_same_pattern;
  Mat converted = NULL;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(matrix, &rows, &columns));
  is_square = (PetscBool)(rows == columns);
  PetscCall(on_all_ranks((PetscObject)matrix, &is_square));
  PetscCheck(is_square, PetscObjectComm((PetscObject)matrix), PETSC_ERR_ARG_SIZ, "vcycle: each rank must have as many columns as rows");
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)matrix, &is_aij, MATSEQAIJ, MATMPIAIJ, ""));
  PetscCall(PetscObjectGetId((PetscObject)matrix, &id));
  PetscCall(MatGetNonzeroState(matrix, &pattern));
  has_same_pattern = (PetscBool)(is_aij && id == copy->id && pattern == copy->pattern);
  PetscCall(on_all_ranks((PetscObject)matrix, &has_same_pattern));
  if (!has_same_pattern) PetscCall(drop_copy(copy));
  if (!is_aij) PetscCall(MatConvert(matrix, MATAIJ, MAT_INITIAL_MATRIX, &converted));
  PetscCall(read_aij(copy, is_aij ? matrix : converted));
  PetscCall(MatDestroy(&converted));
  copy->id = id;
  copy->pattern = pattern;
  PetscCall(PetscObjectStateGet((PetscObject)matrix, &copy->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
