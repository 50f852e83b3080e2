//! Matrices and vectors in files, and sequences of them.
//!
//! A file's format is known by its content, never by its name, and any of them may be gzipped.
//! Files are written as Matrix Market, or vectors as NumPy's `.npy`. They are written whole or not
//! at all, and read back to the same bits.
//!
//! ```
//! use vcycle::{Matrix, io};
//!
//! let folder = tempfile::tempdir()?;
//! let path = folder.path().join("A.mtx.gz");
//! let matrix = Matrix::from_triplets(2, 2, [(0, 0, 0.1), (1, 1, 1.0 / 3.0)])?;
//! io::write_matrix(&path, &matrix)?;
//! assert_eq!(io::read_matrix(&path)?.matrix, matrix);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod amgx;
mod answers;
mod block_triangle;
mod body;
mod content;
mod entries;
mod error;
mod fields;
mod folder;
mod fortran;
mod gather;
mod given;
mod harwell_boeing;
mod heading;
mod market;
mod mesh;
mod npy;
mod npz;
mod parts;
mod petsc;
mod points;
mod reader;
mod records;
mod scatter;
mod sequence;
mod shared;
mod source;
mod table;
mod text;
mod write;
mod zip;

pub use answers::{DecimalMark, Reader};
pub use content::{MatrixFile, VectorFile};
pub use error::FileError;
pub use given::LabelFile;
pub use reader::{read_matrix, read_vectors};
pub use sequence::{Sequence, Step};
pub use text::read_text;
pub(crate) use text::with_plain_spaces;
pub use write::{VectorFormat, write_atomically, write_matrix, write_vectors};
