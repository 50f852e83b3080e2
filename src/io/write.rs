//! Writing Matrix Market and NumPy's `.npy`. A file is whole or absent.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;

use super::content::{MatrixFile, VectorFile};
use super::error::{Fault, FileError};
use super::npy;
use crate::exec::inherited::{self, Blocking};
use crate::exec::out_of_memory::Unfinished;
use crate::exec::parallel;
use crate::sparse::{DenseMatrix, Matrix, MatrixError};

/// The formats in which vectors are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum VectorFormat {
    /// A Matrix Market array.
    #[default]
    MatrixMarket,
    /// NumPy's `.npy`, of `float64` or `complex128`. One vector has the shape (n,), and k have (n, k).
    Npy,
}

impl VectorFormat {
    /// Writes all that stands before the values. A complex value counts once in `size`.
    pub(super) fn write_header(
        self,
        out: &mut dyn Write,
        size: [usize; 2],
        complex: bool,
    ) -> io::Result<()> {
        let ([rows, columns], (field, _)) = (size, field(complex));
        match self {
            Self::MatrixMarket => {
                writeln!(out, "%%MatrixMarket matrix array {field} general\n{rows} {columns}")
            }
            Self::Npy => npy::write_header(out, size, complex),
        }
    }

    /// Writes a real value, or the two parts of a complex one.
    pub(super) fn write_parts(
        self,
        out: &mut (impl Write + ?Sized),
        parts: &[f64],
    ) -> io::Result<()> {
        match self {
            Self::MatrixMarket => write_value(out, parts[0], parts.get(1).copied()),
            Self::Npy => parts.iter().try_for_each(|part| out.write_all(&part.to_le_bytes())),
        }
    }
}

/// Writes a matrix as Matrix Market, gzipped if the name ends in `.gz`.
///
/// # Errors
/// If the file cannot be written, or ranks share the matrix. An older file is then left as it was.
pub fn write_matrix(path: impl AsRef<Path>, matrix: &Matrix) -> Result<(), FileError> {
    MatrixFile::from(matrix.clone()).write(path)
}

/// Writes vectors as a Matrix Market array, gzipped if the name ends in `.gz`.
///
/// # Errors
/// If the file cannot be written. An older file is then left as it was.
pub fn write_vectors(path: impl AsRef<Path>, vectors: &DenseMatrix) -> Result<(), FileError> {
    VectorFile::from(vectors.clone()).write(path)
}

/// Writes any file so that it is whole or absent, gzipped if the name ends in `.gz`.
///
/// The content goes to a hidden file beside it, which takes the name once it is complete.
/// A device or a pipe is written directly, and so is an open descriptor such as `/dev/stdout`.
///
/// # Errors
/// If the file cannot be written, or `content` fails.
#[doc(hidden)]
pub fn write_atomically(
    path: impl AsRef<Path>,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), FileError> {
    write_file(path.as_ref(), Box::new(content))
}

/// What writes a file's content. Its type is erased, so that the rest is compiled only once.
type Content<'a> = Box<dyn FnOnce(&mut dyn Write) -> io::Result<()> + 'a>;

fn write_file(path: &Path, content: Content) -> Result<(), FileError> {
    let fill = |file: &mut dyn Write| {
        let mut out = BufWriter::new(file);
        if path.extension().is_some_and(|suffix| suffix.eq_ignore_ascii_case("gz")) {
            let mut packed = GzEncoder::new(&mut out, Compression::default());
            content(&mut packed)?;
            packed.finish()?;
        } else {
            content(&mut out)?;
        }
        out.flush()
    };
    replace(path, fill).map_err(|error| Fault::new(format!("cannot be written: {error}")).of(path))
}

fn replace(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    if let Some(stream) = inherited::duplicate(path)? {
        return fill(&mut Blocking(stream));
    }
    let old = fs::metadata(path).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return fill(&mut File::options().append(true).open(path)?);
    }
    // A link stays a link, to the new content.
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let draft = tempfile::Builder::new()
        .prefix(".vcycle-")
        .make_in(path.parent().unwrap_or(&path), |draft| File::create_new(draft))?;
    let _unfinished = Unfinished::new(draft.path());
    if let Some(old) = old {
        draft.as_file().set_permissions(old.permissions())?;
    }
    fill(&mut draft.as_file())?;
    // Some file systems report a full disk only now.
    draft.as_file().sync_data()?;
    draft.persist(&path)?;
    Ok(())
}

fn field(complex: bool) -> (&'static str, usize) {
    if complex { ("complex", 2) } else { ("real", 1) }
}

/// `complex` is a public field, so it may have been set on what is no real form.
fn check_parts(sizes: &[usize], parts: usize, path: &Path) -> Result<(), FileError> {
    match sizes.iter().find(|size| !size.is_multiple_of(parts)) {
        Some(&size) => Err(Fault::new(MatrixError::OddSize { size }.to_string()).of(path)),
        None => Ok(()),
    }
}

impl MatrixFile {
    /// Writes the matrix as [`write_matrix`] does, with its block size, and as complex if it is.
    /// The right-hand sides are not written.
    ///
    /// # Errors
    /// As [`write_matrix`], and if a matrix that is marked as complex has an odd size.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), FileError> {
        self.write_to(path.as_ref())
    }

    fn write_to(&self, path: &Path) -> Result<(), FileError> {
        let (matrix, (field, parts)) = (&self.matrix, field(self.complex));
        if matrix.ranks().are_several() {
            return Err(Fault::new("a matrix that ranks share is not written").of(path));
        }
        check_parts(&[matrix.rows(), matrix.columns()], parts, path)?;
        // The real form has the block [a −b; b a] for a + ib, so its even columns tell all.
        let row = |i: usize| {
            let (columns, values) = matrix.row(parts * i);
            let entries = columns.iter().map(|&j| j as usize).zip(values);
            entries.filter(move |(j, _)| j % parts == 0)
        };
        let (rows, columns) = (self.rows(), matrix.columns() / parts);
        let entries: usize = (0..rows).map(|i| row(i).count()).sum();
        write_atomically(path, |out| {
            writeln!(out, "%%MatrixMarket matrix coordinate {field} general")?;
            if let Some(size) = self.block_size.map(|size| size / parts).filter(|&size| size > 1) {
                writeln!(out, "% ISTL_STRUCT blocked {size} {size}")?;
            }
            writeln!(out, "{rows} {columns} {entries}")?;
            write_in_order(out, rows, matrix.rows_per_task(), |rows, text| {
                for i in rows {
                    for (j, &value) in row(i) {
                        write!(text, "{} {} ", i + 1, j / parts + 1)?;
                        let imaginary = self.complex.then(|| matrix.get(2 * i + 1, j));
                        write_value(text, value, imaginary)?;
                    }
                }
                Ok(())
            })
        })
    }
}

impl VectorFile {
    /// Writes the vectors as [`write_vectors`] does, and as complex if they are.
    ///
    /// # Errors
    /// As [`write_vectors`], and if vectors that are marked as complex have an odd length.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), FileError> {
        self.write_to(path.as_ref(), VectorFormat::MatrixMarket)
    }

    pub(super) fn write_to(&self, path: &Path, format: VectorFormat) -> Result<(), FileError> {
        let (values, (_, parts)) = (self.vectors.values(), field(self.complex));
        check_parts(&[self.vectors.rows()], parts, path)?;
        write_atomically(path, |out| {
            format.write_header(
                out,
                [self.vectors.rows() / parts, self.vectors.columns()],
                self.complex,
            )?;
            write_in_order(out, values.len(), parallel::GRAIN, |span, text| {
                values[span].chunks(parts).try_for_each(|number| format.write_parts(text, number))
            })
        })
    }
}

/// Ends a line with the fewest digits that read back to the same bits.
fn write_value(
    text: &mut (impl Write + ?Sized),
    real: f64,
    imaginary: Option<f64>,
) -> io::Result<()> {
    let mut write = |value: f64, end: char| {
        if value == 0.0 || (1e-3..1e7).contains(&value.abs()) {
            write!(text, "{value}{end}")
        } else {
            write!(text, "{value:e}{end}")
        }
    };
    match imaginary {
        Some(imaginary) => write(real, ' ').and_then(|()| write(imaginary, '\n')),
        None => write(real, '\n'),
    }
}

/// Formats ranges of `0..count` on all threads, a few at a time.
fn write_in_order(
    out: &mut dyn Write,
    count: usize,
    grain: usize,
    format: impl Fn(Range<usize>, &mut Vec<u8>) -> io::Result<()> + Sync,
) -> io::Result<()> {
    let starts: Vec<_> = (0..count).step_by(grain).collect();
    for starts in starts.chunks(2 * parallel::threads()) {
        let texts = parallel::map(starts.len(), |task| {
            let mut text = Vec::new();
            format(starts[task]..count.min(starts[task] + grain), &mut text).map(|()| text)
        });
        for text in texts {
            out.write_all(&text?)?;
        }
    }
    Ok(())
}
