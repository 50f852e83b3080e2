//! Matrices from two blocks of rows, and new values for a matrix.

use std::ffi::c_int;

use vcycle::Ranks;
use vcycle::host::{GivenOrder, from_two_blocks};

use crate::boundary::{Code, Failure, array, count, create, given, guarded};
use crate::matrix::{Based, MatrixHandle, checked_base, compressed, failure, places};
use crate::ranks;

/// The row starts, the columns and the values of a block.
type Block<I> = (*const I, *const I, *const f64);

/// # Safety
/// Both blocks are `size` compressed rows, and `ghost_columns` has `ghosts` elements.
unsafe fn join<I: Copy + Into<i64>, const BASE: i64>(
    ranks: &Ranks,
    [size, ghosts]: [i64; 2],
    [own, other]: [Block<I>; 2],
    ghost_columns: *const I,
) -> Result<MatrixHandle, Failure> {
    // SAFETY: `Based` is transparent, and the caller vouches for the lengths.
    let look = || unsafe {
        let block = |(starts, columns, values): Block<I>| {
            compressed::<I, f64, BASE>(count(size, "size")?, [starts, columns], values)
        };
        let columns = ghost_columns.cast::<Based<I, BASE>>();
        Ok((
            [block(own)?, block(other)?],
            array(columns, count(ghosts, "ghosts")?, "ghost_columns")?,
        ))
    };
    let (blocks, ghosts) = ranks::agreed(ranks, look())?;
    let matrix = from_two_blocks(ranks, blocks, ghosts).map_err(failure)?;
    let first = matrix.first_row();
    let entries = [0, 1].map(|k| {
        let global = move |j: u64| if k == 0 { first + j } else { ghosts[j as usize].get() as u64 };
        places(blocks[k].0, blocks[k].1).map(move |(i, j)| (i, global(j)))
    });
    let order = ranks::agreed(ranks, GivenOrder::new(&matrix, entries).map_err(failure))?;
    Ok(MatrixHandle { matrix, base: BASE as usize, order })
}

/// # Safety
/// As for [`join`] and [`create`].
unsafe fn make<I: Copy + Into<i64>>(
    matrix: *mut *mut MatrixHandle,
    (communicator, sizes, base): (c_int, [i64; 2], c_int),
    blocks: [Block<I>; 2],
    ghost_columns: *const I,
) -> Code {
    // SAFETY: the caller vouches for all of them.
    unsafe {
        create(matrix, "matrix", || {
            let ranks = ranks::of(communicator)?;
            match ranks::agreed(&ranks, checked_base(base))? {
                0 => join::<I, 0>(&ranks, sizes, blocks, ghost_columns),
                _ => join::<I, 1>(&ranks, sizes, blocks, ghost_columns),
            }
        })
    }
}

/// As vcycle_matrix_from_rows32, from the two blocks of real rows in which PETSc and hypre hold a rank's
/// part, so that you need not join them. The own block has the columns of the rank's own rows, counted
/// from the first of those. The other block has `ghosts` columns, and `ghost_columns` gives their
/// numbers in the whole matrix.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_matrix_from_blocks32(
    matrix: *mut *mut MatrixHandle,
    communicator: c_int,
    size: i64,
    own_starts: *const i32,
    own_columns: *const i32,
    own_values: *const f64,
    other_starts: *const i32,
    other_columns: *const i32,
    other_values: *const f64,
    ghosts: i64,
    ghost_columns: *const i32,
    base: c_int,
) -> Code {
    let blocks =
        [(own_starts, own_columns, own_values), (other_starts, other_columns, other_values)];
    // SAFETY: the header's contract holds for the place and the arrays.
    unsafe { make(matrix, (communicator, [size, ghosts], base), blocks, ghost_columns) }
}

/// As vcycle_matrix_from_blocks32, with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_matrix_from_blocks64(
    matrix: *mut *mut MatrixHandle,
    communicator: c_int,
    size: i64,
    own_starts: *const i64,
    own_columns: *const i64,
    own_values: *const f64,
    other_starts: *const i64,
    other_columns: *const i64,
    other_values: *const f64,
    ghosts: i64,
    ghost_columns: *const i64,
    base: c_int,
) -> Code {
    let blocks =
        [(own_starts, own_columns, own_values), (other_starts, other_columns, other_values)];
    // SAFETY: the header's contract holds for the place and the arrays.
    unsafe { make(matrix, (communicator, [size, ghosts], base), blocks, ghost_columns) }
}

/// # Safety
/// Each array is null, or has so many values.
unsafe fn refill(matrix: Option<&mut MatrixHandle>, arrays: [(i64, *const f64, &str); 2]) -> Code {
    guarded(|| {
        let MatrixHandle { matrix, order, .. } = given(matrix, "matrix")?;
        let values = |(entries, start, name)| {
            // SAFETY: the caller vouches for the length.
            unsafe { array(start, matrix.parts() * count(entries, "entries")?, name) }
        };
        let next =
            || order.refilled(matrix, [values(arrays[0])?, values(arrays[1])?]).map_err(failure);
        *matrix = ranks::agreed(matrix.ranks(), next())?;
        Ok(())
    })
}

/// Gives a matrix new values, as many and in the same order as those that it was made from. They are
/// complex if those were. A solver takes them at the next vcycle_solver_update, and then has no
/// indices to read or to compare. For a matrix that ranks share, this call is collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_matrix_set_values(
    matrix: Option<&mut MatrixHandle>,
    entries: i64,
    values: *const f64,
) -> Code {
    // SAFETY: the header's contract holds for the array.
    unsafe { refill(matrix, [(entries, values, "values"), (0, values, "values")]) }
}

/// As vcycle_matrix_set_values, for a matrix that was made from two blocks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_matrix_set_block_values(
    matrix: Option<&mut MatrixHandle>,
    own_entries: i64,
    own_values: *const f64,
    other_entries: i64,
    other_values: *const f64,
) -> Code {
    // SAFETY: the header's contract holds for the arrays.
    unsafe {
        refill(
            matrix,
            [
                (own_entries, own_values, "own_values"),
                (other_entries, other_values, "other_values"),
            ],
        )
    }
}
