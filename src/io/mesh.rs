//! What files tell of a mesh: coordinates, a discrete gradient and a prolongation.

use std::path::Path;

use super::answers::Reader;
use super::content::{Data, Expected, MatrixFile, VectorFile};
use super::error::{Fault, FileError, Parsed, guarded};
use super::petsc::block_size_beside;
use super::points::points_in;
use super::source::Source;

impl Reader {
    /// Reads [coordinates](crate::Options::coordinates) for a matrix with so many `unknowns`. The
    /// axes may stand in columns or in rows, and the points may be fewer than the unknowns.
    ///
    /// # Errors
    /// As [`matrix`](Self::matrix), and if the values are complex or have more than three axes.
    pub fn coordinates(
        &self,
        path: impl AsRef<Path>,
        unknowns: usize,
    ) -> Result<VectorFile, FileError> {
        let path = path.as_ref();
        let read = || match self.ranks.are_several() {
            true => self.scatter_coordinates(path, unknowns),
            false => self.whole_coordinates(path, unknowns),
        };
        guarded(&self.ranks, read).map_err(|fault| fault.of(path))
    }

    /// Reads a [discrete gradient](crate::Options::gradient). Triplets that state no size get at
    /// least a column for each of the `vertices`, since the last of those may lie on no edge. Pass
    /// the rows of the coordinates, or 0.
    ///
    /// # Errors
    /// As [`matrix`](Self::matrix), if the values are complex, and across several ranks.
    pub fn gradient(
        &self,
        path: impl AsRef<Path>,
        vertices: usize,
    ) -> Result<MatrixFile, FileError> {
        self.rectangular(path.as_ref(), "gradient", [0, vertices])
    }

    /// Reads a [prolongation](crate::Options::prolongation). Triplets that state no size get at
    /// least a row for each of the `unknowns`, since the last of those may be fixed.
    ///
    /// # Errors
    /// As [`gradient`](Self::gradient).
    pub fn prolongation(
        &self,
        path: impl AsRef<Path>,
        unknowns: usize,
    ) -> Result<MatrixFile, FileError> {
        self.rectangular(path.as_ref(), "prolongation", [unknowns, 0])
    }

    fn whole_coordinates(&self, path: &Path, unknowns: usize) -> Parsed<VectorFile> {
        let mut content =
            self.content(Source::open(path, unknowns)?, Expected::Points(unknowns))?;
        content.rhs = None;
        // PETSc keeps the axes of a point together, in one vector whose block size counts them.
        if let Data::Dense(array) = &mut content.data
            && let [length, 1] = array.size
            && let Some(axes @ ..=3) = block_size_beside(path, "-vecload_block_size")
            && length.is_multiple_of(axes)
        {
            array.size = [axes, length / axes];
            *array = std::mem::take(array).transposed();
        }
        let points = points_in(content.data.size())?;
        let file = content.into_vectors(points)?;
        if file.complex { Err(Fault::new("coordinates cannot be complex")) } else { Ok(file) }
    }

    fn rectangular(
        &self,
        path: &Path,
        name: &str,
        least: [usize; 2],
    ) -> Result<MatrixFile, FileError> {
        let read = || {
            if self.ranks.are_several() {
                return Err(Fault::new(format!("a {name} cannot be used across MPI ranks")));
            }
            let mut content = self.content(Source::open(path, 0)?, Expected::Matrix { least })?;
            (content.rhs, content.block_size) = (None, None);
            // The field `symmetric` speaks of the system's matrix alone.
            let file = content.into_matrix(false)?;
            if file.complex {
                return Err(Fault::new(format!("a {name} cannot be complex")));
            }
            Ok(file)
        };
        guarded(&self.ranks, read).map_err(|fault| fault.of(path))
    }
}
