//! The files that go with a matrix of several fields: their labels, the mass, and a preconditioner matrix.

use std::path::Path;

use super::answers::Reader;
use super::content::{Content, MatrixFile, VectorFile};
use super::error::{Fault, FileError, guarded};
use super::scatter::Role;
use crate::exec::memory::CollectVec;

/// The label of each unknown's field, with what its file says about them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LabelFile {
    /// The labels. Across ranks, they are those of this rank's unknowns.
    pub labels: Vec<i32>,
    /// What looks wrong with the file, though it could be read. The wording may change.
    pub warnings: Vec<String>,
}

impl Reader {
    /// Reads the [labels of the fields](crate::Options::fields) for so many `unknowns`, which across
    /// ranks are this rank's. They may stand in a column or in a row.
    ///
    /// # Errors
    /// As [`vectors`](Self::vectors), if there are several vectors or complex values, and if a value
    /// is not a whole number that fits in `i32`.
    pub fn fields(&self, path: impl AsRef<Path>, unknowns: usize) -> Result<LabelFile, FileError> {
        let path = path.as_ref();
        let file = self.one_vector(path, unknowns, "the fields need one label for each unknown")?;
        let convert = || {
            let values = file.vectors.values();
            let own = values.iter().position(|&value| f64::from(value as i32) != value);
            let value = self.ranks.first(own.map(|row| vec![values[row]]));
            if let Some((row, (_, value))) = self.ranks.first_row(unknowns, own).zip(value) {
                return Err(Fault::new(format!(
                    "the label of unknown {} is {:?}, and must be a whole number within ±{}",
                    row + 1,
                    value[0],
                    i32::MAX
                )));
            }
            Ok(values.iter().map(|&value| value as i32).collect_vec())
        };
        let labels = guarded(&self.ranks, convert).map_err(|fault| fault.of(path))?;
        Ok(LabelFile { labels, warnings: file.warnings })
    }

    /// Reads the [diagonal of the mass matrix](crate::Options::mass) in the same way, as one vector.
    ///
    /// # Errors
    /// As [`vectors`](Self::vectors), and if there are several vectors or complex values.
    pub fn mass(&self, path: impl AsRef<Path>, unknowns: usize) -> Result<VectorFile, FileError> {
        let need =
            "the mass needs one real value for each unknown: the diagonal of the mass matrix";
        self.one_vector(path.as_ref(), unknowns, need)
    }

    /// Reads a [preconditioner matrix](crate::Options::preconditioner_matrix) for a matrix with so many
    /// `unknowns`. Across ranks they are this rank's, and it gets the same rows. Triplets that state
    /// no size get that of the matrix. [`symmetric`](Self::symmetric) speaks of this file too.
    ///
    /// # Errors
    /// As [`matrix`](Self::matrix), and if it has another size.
    pub fn preconditioner_matrix(
        &self,
        path: impl AsRef<Path>,
        unknowns: usize,
    ) -> Result<MatrixFile, FileError> {
        let least = self.ranks.counted([unknowns; 2]);
        let whole = |mut content: Content| {
            (content.rhs, content.block_size) = (None, None);
            match content.data.size() {
                size if size == least => content.into_matrix(self.symmetric),
                size => Err(other_size(size, least[0])),
            }
        };
        self.matrix_as(path.as_ref(), (Role::Preconditioner(unknowns), least), &whole)
    }

    /// Reads a single real vector. `need` says in words why it must be that.
    fn one_vector(&self, path: &Path, length: usize, need: &str) -> Result<VectorFile, FileError> {
        let file = self.vectors(path, length)?;
        let found = match file.vectors.columns() {
            _ if file.complex => "complex values".into(),
            1 => return Ok(file),
            count => format!("{count} values for each unknown"),
        };
        Err(Fault::new(format!("there are {found}, and {need}")).of(path))
    }
}

/// The fault of a preconditioner matrix that does not have the size of the matrix.
pub(super) fn other_size([rows, columns]: [usize; 2], unknowns: usize) -> Fault {
    Fault::new(format!(
        "the preconditioner matrix is {rows} × {columns}, and the matrix has {unknowns} unknowns"
    ))
}
