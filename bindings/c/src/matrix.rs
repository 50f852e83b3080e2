//! Matrices from the caller's arrays.

use std::ffi::c_int;

use vcycle::host::GivenOrder;
use vcycle::{Complex64, ComplexMatrix, Index, Matrix, MatrixError, Ranks};

use crate::boundary::{Code, Failure, array, bad_input, count, create, free, out_of_memory};
use crate::ranks;

/// A square sparse matrix, real or complex.
pub struct MatrixHandle {
    pub(crate) matrix: Matrix,
    pub(crate) base: usize,
    /// The order in which its values were given.
    pub(crate) order: GivenOrder,
}

/// An index that counts from `BASE`.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Based<I, const BASE: i64>(I);

impl<I: Into<i64>, const BASE: i64> Based<I, BASE> {
    /// The index counted from 0, once it is known to be in range.
    pub fn get(self) -> usize {
        (self.0.into() - BASE) as usize
    }
}

impl<I: Into<i64>, const BASE: i64> TryFrom<Based<I, BASE>> for usize {
    type Error = std::num::TryFromIntError;

    fn try_from(index: Based<I, BASE>) -> Result<Self, Self::Error> {
        index.0.into().saturating_sub(BASE).try_into()
    }
}

#[derive(Clone, Copy)]
enum Layout {
    Rows,
    Triplets { entries: i64 },
}

/// A real or a complex number, and how matrices of them become what a solver takes.
trait Value: Copy {
    const MAX_DIMENSION: usize;

    fn from_csr<I: Index>(size: usize, indices: [&[I]; 2], values: &[Self]) -> Made;

    fn from_triplets<I: Index>(size: usize, entries: impl Iterator<Item = (I, I, Self)>) -> Made;

    fn from_rows<I: Index>(ranks: &Ranks, indices: [&[I]; 2], values: &[Self]) -> Made;
}

type Made = Result<Matrix, MatrixError>;

impl Value for f64 {
    const MAX_DIMENSION: usize = Matrix::MAX_DIMENSION;

    fn from_csr<I: Index>(size: usize, [starts, columns]: [&[I]; 2], values: &[Self]) -> Made {
        Matrix::from_csr(size, size, starts, columns, values)
    }

    fn from_triplets<I: Index>(size: usize, entries: impl Iterator<Item = (I, I, Self)>) -> Made {
        Matrix::from_triplets(size, size, entries)
    }

    fn from_rows<I: Index>(ranks: &Ranks, [starts, columns]: [&[I]; 2], values: &[Self]) -> Made {
        Matrix::from_rows(ranks, starts, columns, values)
    }
}

impl Value for Complex64 {
    const MAX_DIMENSION: usize = ComplexMatrix::MAX_DIMENSION;

    fn from_csr<I: Index>(size: usize, [starts, columns]: [&[I]; 2], values: &[Self]) -> Made {
        Ok(ComplexMatrix::from_csr(size, size, starts, columns, values)?.real_form().clone())
    }

    fn from_triplets<I: Index>(size: usize, entries: impl Iterator<Item = (I, I, Self)>) -> Made {
        Ok(ComplexMatrix::from_triplets(size, size, entries)?.real_form().clone())
    }

    fn from_rows<I: Index>(ranks: &Ranks, [starts, columns]: [&[I]; 2], values: &[Self]) -> Made {
        Ok(ComplexMatrix::from_rows(ranks, starts, columns, values)?.real_form().clone())
    }
}

pub(crate) type Compressed<'a, I, V, const BASE: i64> =
    (&'a [Based<I, BASE>], &'a [Based<I, BASE>], &'a [V]);

/// The starts, columns and values of so many compressed rows.
///
/// # Safety
/// There are `size + 1` starts, and the last says how long the other arrays are.
pub(crate) unsafe fn compressed<'a, I: Copy + Into<i64>, V, const BASE: i64>(
    size: usize,
    [starts, columns]: [*const I; 2],
    values: *const V,
) -> Result<Compressed<'a, I, V, BASE>, Failure> {
    // SAFETY: `Based` is transparent, and the caller vouches for the length.
    let starts = unsafe { array(starts.cast::<Based<I, BASE>>(), size + 1, "row_starts") }?;
    // With a wrong base, the last start would lead past the ends of the other arrays.
    let falls = || starts.windows(2).position(|two| two[0].0.into() > two[1].0.into());
    let disorder =
        if starts[0].0.into() == BASE { falls().map(|before| before + 1) } else { Some(0) };
    if let Some(position) = disorder {
        let place = position + BASE as usize;
        return Err(bad_input(format!(
            "`row_starts` must rise from the base {BASE}, and does not at element {place}"
        )));
    }
    let entries = count(starts[size].0.into() - BASE, "row_starts[size]")?;
    // SAFETY: likewise.
    unsafe {
        Ok((starts, array(columns.cast(), entries, "columns")?, array(values, entries, "values")?))
    }
}

/// # Safety
/// The arrays have the lengths that the header states for this layout.
unsafe fn copy<I: Copy + Into<i64>, V: Value, const BASE: i64>(
    size: i64,
    layout: Layout,
    [rows, columns]: [*const I; 2],
    entry_values: *const V,
) -> Result<MatrixHandle, Failure> {
    let size = count(size, "size")?;
    if size > V::MAX_DIMENSION {
        return Err(bad_input(format!("`size` is above the limit of {}", V::MAX_DIMENSION)));
    }
    // SAFETY: `Based` is transparent, and the caller vouches for the lengths.
    let indices = |start: *const I, length, name| unsafe {
        array(start.cast::<Based<I, BASE>>(), length, name)
    };
    // SAFETY: likewise.
    let values = |length| unsafe { array(entry_values, length, "values") };
    let refusal = |error| placed(error, [size; 2], BASE);
    match layout {
        Layout::Rows => {
            // SAFETY: the caller vouches for the lengths.
            let (starts, columns, values) =
                unsafe { compressed::<I, V, BASE>(size, [rows, columns], entry_values) }?;
            let matrix = V::from_csr(size, [starts, columns], values).map_err(refusal)?;
            handle(matrix, BASE, places(starts, columns))
        }
        Layout::Triplets { entries } => {
            let entries = count(entries, "entries")?;
            let places =
                indices(rows, entries, "rows")?.iter().zip(indices(columns, entries, "columns")?);
            let triplets = places.clone().zip(values(entries)?).map(|((&i, &j), &a)| (i, j, a));
            let matrix = V::from_triplets(size, triplets).map_err(refusal)?;
            handle(matrix, BASE, places.map(|(i, j)| (i.get(), j.get() as u64)))
        }
    }
}

/// The row and the column of each entry of some compressed rows that have been checked.
pub(crate) fn places<'a, I: Copy + Into<i64>, const BASE: i64>(
    starts: &'a [Based<I, BASE>],
    columns: &'a [Based<I, BASE>],
) -> impl Iterator<Item = (usize, u64)> + Clone + 'a {
    let row = |(i, span): (usize, &[Based<I, BASE>])| {
        columns[span[0].get()..span[1].get()].iter().map(move |j| (i, j.get() as u64))
    };
    starts.windows(2).enumerate().flat_map(row)
}

/// A matrix whose values were given in one array, for these `places`.
fn handle(
    matrix: Matrix,
    base: i64,
    places: impl Iterator<Item = (usize, u64)> + Clone,
) -> Result<MatrixHandle, Failure> {
    let order = GivenOrder::new(&matrix, [usize::MAX, 0].map(|count| places.clone().take(count)));
    let order = ranks::agreed(matrix.ranks(), order.map_err(failure))?;
    Ok(MatrixHandle { matrix, base: base as usize, order })
}

/// Copies compressed rows of any shape.
///
/// # Safety
/// As for [`compressed`].
pub(crate) unsafe fn rectangular<const BASE: i64>(
    [rows, columns]: [usize; 2],
    indices: [*const i64; 2],
    values: *const f64,
) -> Result<Matrix, Failure> {
    if rows > Matrix::MAX_DIMENSION {
        return Err(bad_input(format!("`rows` is above the limit of {}", Matrix::MAX_DIMENSION)));
    }
    // SAFETY: the caller vouches for the lengths.
    let (starts, indices, values) = unsafe { compressed::<i64, f64, BASE>(rows, indices, values) }?;
    let made = Matrix::from_csr(rows, columns, starts, indices, values);
    made.map_err(|error| placed(error, [rows, columns], BASE))
}

/// The failure to make a matrix of this size, in which entries count from `base`.
fn placed(error: MatrixError, [rows, columns]: [usize; 2], base: i64) -> Failure {
    match error {
        MatrixError::OutOfRange { position, .. } => bad_input(format!(
            "entry {} lies outside the {rows} by {columns} matrix, whose indices count from {base}",
            position + base as usize
        )),
        error => failure(error),
    }
}

pub(crate) fn failure(error: MatrixError) -> Failure {
    match error {
        MatrixError::OutOfMemory { .. } => out_of_memory(error),
        _ => bad_input(error),
    }
}

pub(crate) fn checked_base(base: c_int) -> Result<c_int, Failure> {
    match base {
        0 | 1 => Ok(base),
        _ => Err(bad_input(format!("`base` is {base}, and must be 0 or 1"))),
    }
}

/// # Safety
/// As for [`copy`] and [`create`].
unsafe fn make<I: Copy + Into<i64>, V: Value>(
    matrix: *mut *mut MatrixHandle,
    (size, layout, base): (i64, Layout, c_int),
    indices: [*const I; 2],
    values: *const V,
) -> Code {
    // SAFETY: the caller vouches for all of them.
    unsafe {
        create(matrix, "matrix", || match checked_base(base)? {
            0 => copy::<I, V, 0>(size, layout, indices, values),
            _ => copy::<I, V, 1>(size, layout, indices, values),
        })
    }
}

/// This rank's part of a matrix.
///
/// # Safety
/// As for [`compressed`].
unsafe fn share<I: Copy + Into<i64>, V: Value, const BASE: i64>(
    ranks: &Ranks,
    size: i64,
    indices: [*const I; 2],
    values: *const V,
) -> Result<MatrixHandle, Failure> {
    // SAFETY: the caller vouches for the lengths.
    let own = count(size, "size")
        .and_then(|size| unsafe { compressed::<I, V, BASE>(size, indices, values) });
    let (starts, columns, values) = ranks::agreed(ranks, own)?;
    let matrix = V::from_rows(ranks, [starts, columns], values).map_err(failure)?;
    handle(matrix, BASE, places(starts, columns))
}

/// # Safety
/// As for [`share`] and [`create`].
unsafe fn make_shared<I: Copy + Into<i64>, V: Value>(
    matrix: *mut *mut MatrixHandle,
    (communicator, size, base): (c_int, i64, c_int),
    indices: [*const I; 2],
    values: *const V,
) -> Code {
    // SAFETY: the caller vouches for all of them.
    unsafe {
        create(matrix, "matrix", || {
            let ranks = ranks::of(communicator)?;
            match ranks::agreed(&ranks, checked_base(base))? {
                0 => share::<I, V, 0>(&ranks, size, indices, values),
                _ => share::<I, V, 1>(&ranks, size, indices, values),
            }
        })
    }
}

/// Copies compressed rows. `row_starts` has size + 1 elements. It and `columns` count from `base`,
/// which is 0 or 1. A row may be unsorted, and its duplicates are summed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_matrix_from_csr32(
    matrix: *mut *mut MatrixHandle,
    size: i64,
    row_starts: *const i32,
    columns: *const i32,
    values: *const f64,
    base: c_int,
) -> Code {
    // SAFETY: the header's contract holds for the place and the arrays.
    unsafe { make(matrix, (size, Layout::Rows, base), [row_starts, columns], values) }
}

/// As vcycle_matrix_from_csr32, with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_matrix_from_csr64(
    matrix: *mut *mut MatrixHandle,
    size: i64,
    row_starts: *const i64,
    columns: *const i64,
    values: *const f64,
    base: c_int,
) -> Code {
    // SAFETY: the header's contract holds for the place and the arrays.
    unsafe { make(matrix, (size, Layout::Rows, base), [row_starts, columns], values) }
}

/// Copies this rank's compressed rows of a matrix that the ranks of a communicator share. Pass
/// MPI_Comm_c2f(comm) for that. Rank 0 has the first rows, rank 1 the next, and so on; `size` may be
/// 0. `row_starts` begins at `base` on each rank, and `columns` are those of the whole matrix.
///
/// This call is collective, as are those that make, update and use a solver for the matrix. Their
/// vectors are this rank's part, and an error on one rank is the error of all. A library that was
/// built without MPI refuses the call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_matrix_from_rows32(
    matrix: *mut *mut MatrixHandle,
    communicator: c_int,
    size: i64,
    row_starts: *const i32,
    columns: *const i32,
    values: *const f64,
    base: c_int,
) -> Code {
    // SAFETY: the header's contract holds for the place and the arrays.
    unsafe { make_shared(matrix, (communicator, size, base), [row_starts, columns], values) }
}

/// As vcycle_matrix_from_rows32, with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_matrix_from_rows64(
    matrix: *mut *mut MatrixHandle,
    communicator: c_int,
    size: i64,
    row_starts: *const i64,
    columns: *const i64,
    values: *const f64,
    base: c_int,
) -> Code {
    // SAFETY: the header's contract holds for the place and the arrays.
    unsafe { make_shared(matrix, (communicator, size, base), [row_starts, columns], values) }
}

/// Copies entries in any order, whose indices count from `base`. Duplicates are summed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_matrix_from_triplets32(
    matrix: *mut *mut MatrixHandle,
    size: i64,
    entries: i64,
    rows: *const i32,
    columns: *const i32,
    values: *const f64,
    base: c_int,
) -> Code {
    // SAFETY: the header's contract holds for the place and the arrays.
    unsafe { make(matrix, (size, Layout::Triplets { entries }, base), [rows, columns], values) }
}

/// As vcycle_matrix_from_triplets32, with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_matrix_from_triplets64(
    matrix: *mut *mut MatrixHandle,
    size: i64,
    entries: i64,
    rows: *const i64,
    columns: *const i64,
    values: *const f64,
    base: c_int,
) -> Code {
    // SAFETY: the header's contract holds for the place and the arrays.
    unsafe { make(matrix, (size, Layout::Triplets { entries }, base), [rows, columns], values) }
}

/// As vcycle_matrix_from_csr32, with complex values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_matrix_from_complex_csr32(
    matrix: *mut *mut MatrixHandle,
    size: i64,
    row_starts: *const i32,
    columns: *const i32,
    values: *const f64,
    base: c_int,
) -> Code {
    let values = values.cast::<Complex64>();
    // SAFETY: the header's contract holds for the place and the arrays.
    unsafe { make(matrix, (size, Layout::Rows, base), [row_starts, columns], values) }
}

/// As vcycle_matrix_from_csr64, with complex values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_matrix_from_complex_csr64(
    matrix: *mut *mut MatrixHandle,
    size: i64,
    row_starts: *const i64,
    columns: *const i64,
    values: *const f64,
    base: c_int,
) -> Code {
    let values = values.cast::<Complex64>();
    // SAFETY: the header's contract holds for the place and the arrays.
    unsafe { make(matrix, (size, Layout::Rows, base), [row_starts, columns], values) }
}

/// As vcycle_matrix_from_rows32, with complex values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_matrix_from_complex_rows32(
    matrix: *mut *mut MatrixHandle,
    communicator: c_int,
    size: i64,
    row_starts: *const i32,
    columns: *const i32,
    values: *const f64,
    base: c_int,
) -> Code {
    let values = values.cast::<Complex64>();
    // SAFETY: the header's contract holds for the place and the arrays.
    unsafe { make_shared(matrix, (communicator, size, base), [row_starts, columns], values) }
}

/// As vcycle_matrix_from_rows64, with complex values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_matrix_from_complex_rows64(
    matrix: *mut *mut MatrixHandle,
    communicator: c_int,
    size: i64,
    row_starts: *const i64,
    columns: *const i64,
    values: *const f64,
    base: c_int,
) -> Code {
    let values = values.cast::<Complex64>();
    // SAFETY: the header's contract holds for the place and the arrays.
    unsafe { make_shared(matrix, (communicator, size, base), [row_starts, columns], values) }
}

/// As vcycle_matrix_from_triplets32, with complex values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_matrix_from_complex_triplets32(
    matrix: *mut *mut MatrixHandle,
    size: i64,
    entries: i64,
    rows: *const i32,
    columns: *const i32,
    values: *const f64,
    base: c_int,
) -> Code {
    let values = values.cast::<Complex64>();
    // SAFETY: the header's contract holds for the place and the arrays.
    unsafe { make(matrix, (size, Layout::Triplets { entries }, base), [rows, columns], values) }
}

/// As vcycle_matrix_from_triplets64, with complex values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_matrix_from_complex_triplets64(
    matrix: *mut *mut MatrixHandle,
    size: i64,
    entries: i64,
    rows: *const i64,
    columns: *const i64,
    values: *const f64,
    base: c_int,
) -> Code {
    let values = values.cast::<Complex64>();
    // SAFETY: the header's contract holds for the place and the arrays.
    unsafe { make(matrix, (size, Layout::Triplets { entries }, base), [rows, columns], values) }
}

/// Frees a matrix, or does nothing with NULL. A solver that was given it keeps what it needs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_matrix_free(matrix: *mut MatrixHandle) {
    // SAFETY: the header's contract holds for the object.
    unsafe { free(matrix) }
}
