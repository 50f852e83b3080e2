//! What files tell of a mesh: coordinates, a discrete gradient and a prolongation.

use std::path::Path;

use super::answers::Reader;
use super::content::{Content, Data, Expected, MatrixFile, VectorFile};
use super::error::{Fault, FileError, Parsed, guarded};
use super::petsc::block_size_beside;
use super::points::points_in;
use super::scatter::Role;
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
            true => self.scatter_coordinates(path, unknowns, &|content| points_of(content, path)),
            false => points_of(
                self.content(Source::open(path, unknowns)?, Expected::Points(unknowns))?,
                path,
            ),
        };
        let real = |file: VectorFile| {
            if file.complex { Err(Fault::new("coordinates cannot be complex")) } else { Ok(file) }
        };
        guarded(&self.ranks, read).and_then(real).map_err(|fault| fault.of(path))
    }

    /// Reads a [discrete gradient](crate::Options::gradient). Triplets that state no size get at
    /// least a column for each of the `vertices`, since the last of those may lie on no edge. Pass
    /// the rows of the coordinates, or 0.
    ///
    /// # Errors
    /// As [`matrix`](Self::matrix), if the values are complex, and across several ranks, which need
    /// [`gradient_across`](Self::gradient_across).
    pub fn gradient(
        &self,
        path: impl AsRef<Path>,
        vertices: usize,
    ) -> Result<MatrixFile, FileError> {
        if self.ranks.are_several() {
            return Err(Fault::new("ranks read a gradient by `gradient_across`").of(path.as_ref()));
        }
        self.gradient_across(path, 0, vertices)
    }

    /// As [`gradient`](Self::gradient), on one rank or several. Each rank gets the rows of the `unknowns` that it has,
    /// with global columns, and passes the rows that it has of the coordinates.
    ///
    /// # Errors
    /// As [`matrix`](Self::matrix), if the values are complex, and if several ranks have other unknowns than it has rows.
    pub fn gradient_across(
        &self,
        path: impl AsRef<Path>,
        unknowns: usize,
        vertices: usize,
    ) -> Result<MatrixFile, FileError> {
        self.rectangular(path.as_ref(), ("gradient", unknowns), [0, vertices])
    }

    /// Reads a [prolongation](crate::Options::prolongation). Triplets that state no size get at
    /// least a row for each of the `unknowns`, since the last of those may be fixed. Across ranks they are this
    /// rank's, and it gets their rows with global columns.
    ///
    /// # Errors
    /// As [`gradient_across`](Self::gradient_across).
    pub fn prolongation(
        &self,
        path: impl AsRef<Path>,
        unknowns: usize,
    ) -> Result<MatrixFile, FileError> {
        self.rectangular(path.as_ref(), ("prolongation", unknowns), [unknowns, 0])
    }

    fn rectangular(
        &self,
        path: &Path,
        (name, unknowns): (&'static str, usize),
        least: [usize; 2],
    ) -> Result<MatrixFile, FileError> {
        let whole = |mut content: Content| {
            (content.rhs, content.block_size) = (None, None);
            // The field `symmetric` speaks of the system's matrix alone.
            let file = content.into_matrix(false)?;
            if file.complex {
                Err(Fault::new(format!("a {name} cannot be complex")))
            } else {
                Ok(file)
            }
        };
        self.matrix_as(path, (Role::Rectangular(name, unknowns), self.ranks.counted(least)), &whole)
    }
}

fn points_of(mut content: Content, path: &Path) -> Parsed<VectorFile> {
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
    content.into_vectors(points)
}
