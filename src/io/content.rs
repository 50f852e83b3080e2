//! What a file holds, whatever its format, and how that is taken as a matrix or as vectors.

use super::entries::{Entries, Symmetry, check_size};
use super::error::{Fault, Parsed};
use crate::exec::memory::{self, CollectVec, Grow};
use crate::exec::out_of_memory::guarded;
use crate::sparse::{ComplexDenseMatrix, ComplexMatrix, DenseMatrix, Matrix, MatrixError};

/// A matrix, with what its file says about it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct MatrixFile {
    /// The matrix. A complex one is in its real form, with the block [a −b; b a] for a + ib.
    pub matrix: Matrix,
    /// Whether `matrix` is the real form of a complex matrix.
    pub complex: bool,
    /// The unknowns of one node of `matrix`, if the file says.
    pub block_size: Option<usize>,
    /// The right-hand sides, if the file has them too.
    pub rhs: Option<VectorFile>,
    /// What looks wrong with the file, though it could be read. The wording may change.
    pub warnings: Vec<String>,
}

/// Vectors, with what their file says about them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct VectorFile {
    /// The vectors. In complex ones, the real and imaginary parts take turns.
    pub vectors: DenseMatrix,
    /// Whether `vectors` is the real form of complex vectors.
    pub complex: bool,
    /// What looks wrong with the file, though it could be read. The wording may change.
    pub warnings: Vec<String>,
}

impl MatrixFile {
    /// The number of rows in the file, which is the length of the vectors that go with it.
    pub fn rows(&self) -> usize {
        self.matrix.rows() / (1 + usize::from(self.complex))
    }

    /// The matrix as a complex one, whether the file is complex or real. If ranks share it, it is collective.
    ///
    /// # Errors
    /// If it is marked as complex and has an odd size.
    pub fn to_complex(&self) -> Result<ComplexMatrix, MatrixError> {
        if !self.complex {
            return ComplexMatrix::try_from(&self.matrix);
        }
        let odd =
            [self.matrix.rows(), self.matrix.columns()].into_iter().find(|size| size % 2 == 1);
        self.matrix
            .ranks()
            .first(odd.map(|size| vec![size]))
            .map_or(Ok(()), |(_, size)| check_even(size[0]))?;
        ComplexMatrix::from_real_form(&self.matrix)
    }

    /// Takes a real matrix and its right-hand sides as complex, to go with complex vectors.
    pub fn make_complex(&mut self) {
        self.rhs.iter_mut().for_each(VectorFile::make_complex);
        if !std::mem::replace(&mut self.complex, true) {
            let (mut starts, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
            for row in 0..2 * self.matrix.rows() {
                let (columns, entries) = self.matrix.row(row / 2);
                indices.add_all(columns.iter().map(|j| 2 * j + row as u32 % 2));
                values.add_all(entries.iter().copied());
                starts.add(values.len());
            }
            let columns = 2 * self.matrix.columns();
            let matrix = Matrix::from_unsorted_rows(columns, starts, indices, values);
            self.matrix = match self.matrix.halo() {
                Some(halo) => matrix.within(halo.by_unknown(2)),
                None => matrix,
            };
            self.block_size = self.block_size.map(|size| 2 * size);
        }
    }
}

impl From<Matrix> for MatrixFile {
    fn from(matrix: Matrix) -> Self {
        Self { matrix, complex: false, block_size: None, rhs: None, warnings: Vec::new() }
    }
}

impl From<ComplexMatrix> for MatrixFile {
    fn from(matrix: ComplexMatrix) -> Self {
        Self { complex: true, ..matrix.real_form().as_real().into() }
    }
}

fn check_even(size: usize) -> Result<(), MatrixError> {
    if size.is_multiple_of(2) { Ok(()) } else { Err(MatrixError::OddSize { size }) }
}

impl VectorFile {
    /// The vectors as complex ones, whether the file is complex or real.
    ///
    /// # Errors
    /// If they are marked as complex and have an odd length.
    pub fn to_complex(&self) -> Result<ComplexDenseMatrix, MatrixError> {
        if !self.complex {
            return Ok(guarded(0, || ComplexDenseMatrix::from(&self.vectors))?);
        }
        check_even(self.vectors.rows())?;
        Ok(ComplexDenseMatrix::from_real_form(self.vectors.clone()))
    }

    /// Takes real vectors as complex ones, to go with a complex matrix.
    pub fn make_complex(&mut self) {
        if !std::mem::replace(&mut self.complex, true) {
            let real = &self.vectors;
            let values = real.values().iter().flat_map(|&value| [value, 0.0]).collect_vec();
            self.vectors = side_by_side(2 * real.rows(), real.columns(), values);
        }
    }
}

impl From<DenseMatrix> for VectorFile {
    fn from(vectors: DenseMatrix) -> Self {
        Self { vectors, complex: false, warnings: Vec::new() }
    }
}

impl From<ComplexDenseMatrix> for VectorFile {
    fn from(vectors: ComplexDenseMatrix) -> Self {
        Self { complex: true, ..vectors.into_real_form().into() }
    }
}

fn side_by_side(rows: usize, columns: usize, values: Vec<f64>) -> DenseMatrix {
    DenseMatrix::from_columns(rows, columns, values).expect("each reader counts its values")
}

/// Every value of a matrix, column after column, with real and imaginary parts in turn.
#[derive(Default)]
pub(super) struct Array {
    pub size: [usize; 2],
    pub values: Vec<f64>,
    pub complex: bool,
}

impl Array {
    fn parts(&self) -> usize {
        1 + usize::from(self.complex)
    }

    pub fn transposed(self) -> Self {
        let ([rows, columns], parts) = (self.size, self.parts());
        let size = [columns, rows];
        if rows.min(columns) <= 1 {
            return Self { size, ..self };
        }
        let order = (0..rows).flat_map(|i| (0..columns).map(move |j| parts * (j * rows + i)));
        let values = order.flat_map(|at| &self.values[at..at + parts]).copied().collect_vec();
        Self { size, values, ..self }
    }

    fn nonzeros(&self) -> Entries {
        let mut entries = Entries::empty(self.size, self.complex, Symmetry::General);
        for (at, value) in self.values.chunks(self.parts()).enumerate() {
            if value.iter().any(|&part| part != 0.0) {
                entries.push(at % self.size[0], at / self.size[0], value);
            }
        }
        entries
    }
}

pub(super) enum Data {
    Sparse(Entries),
    Dense(Array),
}

impl Data {
    pub fn size(&self) -> [usize; 2] {
        let (Self::Sparse(Entries { size, .. }) | Self::Dense(Array { size, .. })) = self;
        *size
    }
}

/// What the caller expects of a file. It settles what a format leaves open.
#[derive(Clone, Copy)]
pub(super) enum Expected {
    /// A matrix, which has at least this size if the file states none.
    Matrix { least: [usize; 2] },
    /// Vectors of this length.
    Vectors(usize),
    /// Coordinates, for a matrix with so many unknowns.
    Points(usize),
}

impl Expected {
    pub fn are_points(self) -> bool {
        matches!(self, Self::Points(_))
    }

    /// The length of the vectors, if vectors are expected.
    pub fn length(self) -> Option<usize> {
        if let Self::Vectors(length) = self { Some(length) } else { None }
    }
}

/// What each format's reader gives.
pub(super) struct Content {
    pub data: Data,
    pub block_size: Option<usize>,
    pub rhs: Option<Array>,
    pub warnings: Vec<String>,
}

impl From<Data> for Content {
    fn from(data: Data) -> Self {
        Self { data, block_size: None, rhs: None, warnings: Vec::new() }
    }
}

impl Content {
    fn size(&self) -> Parsed<[usize; 2]> {
        let size = self.data.size();
        check_size(size).map_err(Fault::new)?;
        Ok(size)
    }

    /// `symmetric` says that a matrix which is not declared so is half of a symmetric one.
    pub fn into_matrix(mut self, symmetric: bool) -> Parsed<MatrixFile> {
        let [rows, _] = self.size()?;
        let mut entries = match self.data {
            Data::Sparse(entries) => entries,
            Data::Dense(array) => array.nonzeros(),
        };
        if symmetric && entries.symmetry == Symmetry::General {
            entries.symmetry = Symmetry::Symmetric;
        }
        entries.check_triangles(&mut self.warnings)?;
        if let Some(size) = self.block_size.take_if(|size| *size > rows || rows % *size != 0) {
            let warning = format!("the block size {size} does not divide {rows}, and is ignored");
            self.warnings.push(warning);
        }
        let rhs = self.rhs.map(|rhs| Self::from(Data::Dense(rhs)).into_vectors(rows));
        let rhs = rhs.transpose().unwrap_or_else(|fault| {
            self.warnings.push(format!("the file's vector is left out: {}", fault.cause));
            None
        });
        let mut file = MatrixFile {
            complex: entries.complex,
            block_size: self.block_size.map(|size| size * entries.parts()),
            matrix: entries.into_matrix()?,
            rhs,
            warnings: self.warnings,
        };
        if file.complex || file.rhs.as_ref().is_some_and(|rhs| rhs.complex) {
            file.make_complex();
        }
        Ok(file)
    }

    /// Returns the columns as vectors if they have the `length` needed, and otherwise the rows.
    pub fn into_vectors(mut self, length: usize) -> Parsed<VectorFile> {
        if let Some(rhs) = self.rhs.take() {
            self.data = Data::Dense(rhs);
        }
        let size = self.size()?;
        check_fit(size, length)?;
        let array = match self.data {
            Data::Dense(array) => array,
            Data::Sparse(mut entries) => {
                if entries.symmetry != Symmetry::General {
                    entries.check_triangles(&mut self.warnings)?;
                }
                filled_in(&entries, length)?
            }
        };
        let array = if size[0] == length { array } else { array.transposed() };
        let vectors = side_by_side(length * array.parts(), array.size[1], array.values);
        Ok(VectorFile { vectors, complex: array.complex, warnings: self.warnings })
    }
}

/// Refuses vectors that have the `length` needed in neither direction.
pub(super) fn check_fit(size: [usize; 2], length: usize) -> Parsed<()> {
    match size {
        [0, _] | [_, 0] => Err("there are no values".to_owned()),
        _ if size.contains(&length) => Ok(()),
        [found, 1] | [1, found] => {
            Err(format!("the vector has {found} values, where the matrix has {length} rows"))
        }
        [rows, columns] => {
            Err(format!("these are {rows} × {columns} values, where the matrix has {length} rows"))
        }
    }
    .map_err(Fault::new)
}

/// Refuses vectors whose zeros would far outweigh the `count` entries stored.
pub(super) fn check_fill([rows, columns]: [usize; 2], length: usize, count: usize) -> Parsed<()> {
    if rows.saturating_mul(columns)
        > count.saturating_mul(4).saturating_add((1 << 22) + 64 * length)
    {
        return Err(Fault::new(format!(
            "this sparse {rows} × {columns} matrix is too large to be taken as vectors"
        )));
    }
    Ok(())
}

pub(super) fn filled_in(entries: &Entries, length: usize) -> Parsed<Array> {
    let ([rows, columns], parts) = (entries.size, entries.parts());
    check_fill(entries.size, length, entries.count())?;
    let mut values = memory::zeros(rows * columns * parts);
    entries.for_each(|i, j, value| {
        let place = &mut values[parts * (j * rows + i)..][..parts];
        place.iter_mut().zip(value).for_each(|(sum, part)| *sum += part);
    });
    Ok(Array { size: entries.size, values, complex: entries.complex })
}

/// What a file seems to hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    /// A matrix that the file declares to be square.
    Square,
    /// Lines of two whole numbers and a value.
    Triplets,
    Vectors,
}

impl Shape {
    /// What an array with these axes seems to be.
    pub fn of_array(axes: &[usize]) -> Self {
        match axes {
            [rows, columns] if rows == columns && *rows > 1 => Self::Square,
            _ => Self::Vectors,
        }
    }
}
