//! The way in: knowing a file's format by its content.

use std::io::Read;
use std::path::Path;

use super::answers::Reader;
use super::content::{Content, Data, Expected, MatrixFile, Shape, VectorFile};
use super::error::{FileError, Parsed, guarded};
use super::npy::{self, Npy};
use super::petsc::{self, Dump};
use super::scatter::Role;
use super::shared::Reading;
use super::source::Source;
use super::text::Text;
use super::{harwell_boeing, market, npz, table, zip};
use crate::comm::ALONE;

/// Reads a matrix with the default [`Reader`].
///
/// # Errors
/// As [`Reader::matrix`].
pub fn read_matrix(path: impl AsRef<Path>) -> Result<MatrixFile, FileError> {
    Reader::default().matrix(path)
}

/// Reads one or more vectors of the given length with the default [`Reader`].
///
/// # Errors
/// As [`Reader::vectors`].
pub fn read_vectors(path: impl AsRef<Path>, length: usize) -> Result<VectorFile, FileError> {
    Reader::default().vectors(path, length)
}

impl Reader {
    /// Reads a matrix.
    ///
    /// # Errors
    /// If the file cannot be read, is damaged or in no known format, exceeds a limit, or stays
    /// ambiguous. Values that are not finite are read as they are.
    pub fn matrix(&self, path: impl AsRef<Path>) -> Result<MatrixFile, FileError> {
        let path = path.as_ref();
        let whole = |content: Content| {
            let mut file = content.into_matrix(self.symmetric)?;
            file.take_block_size_beside(path);
            Ok(file)
        };
        self.matrix_as(path, (Role::System, [0; 2]), &whole)
    }

    /// Reads a matrix that has at `least` a size, if its file states none. `whole` makes it of the content.
    pub(super) fn matrix_as(
        &self,
        path: &Path,
        (role, least): (Role, [usize; 2]),
        whole: &dyn Fn(Content) -> Parsed<MatrixFile>,
    ) -> Result<MatrixFile, FileError> {
        let read = || match self.ranks.are_several() {
            true => self.scatter_matrix(path, (role, least), whole),
            false => whole(self.content(Source::open(path, 0)?, Expected::Matrix { least })?),
        };
        guarded(&self.ranks, read).map_err(|fault| fault.of(path))
    }

    /// Reads one or more vectors of the given length, which may stand in columns or in rows.
    /// A complex value counts once, as in [`MatrixFile::rows`].
    ///
    /// # Errors
    /// As [`matrix`](Self::matrix), and if neither the columns nor the rows have that length.
    pub fn vectors(&self, path: impl AsRef<Path>, length: usize) -> Result<VectorFile, FileError> {
        let path = path.as_ref();
        let read = || match self.ranks.are_several() {
            true => self.scatter_vectors(path, length),
            false => self.vectors_in(Source::open(path, length)?, length),
        };
        guarded(&self.ranks, read).map_err(|fault| fault.of(path))
    }

    /// Reads a matrix from a stream, whole and on this rank alone. Errors call it by `name`.
    ///
    /// # Errors
    /// As [`matrix`](Self::matrix).
    pub fn matrix_from(
        &self,
        stream: impl Read + Send,
        name: impl AsRef<Path>,
    ) -> Result<MatrixFile, FileError> {
        let read = || self.matrix_in(Source::unpacked(stream, None, 0)?);
        guarded(&ALONE, read).map_err(|fault| fault.of(name.as_ref()))
    }

    /// Reads vectors of the given length from a stream, as [`matrix_from`](Self::matrix_from) does.
    ///
    /// # Errors
    /// As [`vectors`](Self::vectors).
    pub fn vectors_from(
        &self,
        stream: impl Read + Send,
        name: impl AsRef<Path>,
        length: usize,
    ) -> Result<VectorFile, FileError> {
        let read = || self.vectors_in(Source::unpacked(stream, None, length)?, length);
        guarded(&ALONE, read).map_err(|fault| fault.of(name.as_ref()))
    }

    /// Reads up to the entries, if they can be passed on as they come, and otherwise to the end.
    pub(super) fn reading(&self, source: Source<'static>, expected: Expected) -> Parsed<Reading> {
        match Format::of(source)? {
            Format::Market(text, banner) => market::reading(text, banner, self),
            format => self.content_in(format, expected).map(Reading::Whole),
        }
    }

    fn matrix_in(&self, source: Source) -> Parsed<MatrixFile> {
        self.content(source, Expected::Matrix { least: [0; 2] })?.into_matrix(self.symmetric)
    }

    fn vectors_in(&self, source: Source, length: usize) -> Parsed<VectorFile> {
        self.content(source, Expected::Vectors(length))?.into_vectors(length)
    }

    /// Reads a file of any format.
    pub(super) fn content(&self, source: Source, expected: Expected) -> Parsed<Content> {
        self.content_in(Format::of(source)?, expected)
    }

    fn content_in(&self, format: Format, expected: Expected) -> Parsed<Content> {
        match format {
            Format::Market(mut text, banner) => market::read(&mut text, banner, self),
            Format::HarwellBoeing(mut text, titles) => harwell_boeing::read(&mut text, titles),
            Format::Table(mut text) => table::read(&mut text, expected, self),
            Format::Npy(source) => Ok(Data::Dense(Npy::open(source)?.array()?).into()),
            Format::Npz(source) => npz::read(source, expected),
            Format::Petsc(mut dump) if !matches!(expected, Expected::Matrix { .. }) => {
                dump.vectors()
            }
            Format::Petsc(mut dump) => {
                let mut content = dump.system()?;
                if !matches!(dump.is_at_end(), Ok(true)) {
                    let more = "only the first system is read; `vcycle sequence` takes them all";
                    content.warnings.push(more.into());
                }
                Ok(content)
            }
        }
    }
}

enum Format<'a> {
    /// With the number of the banner's line.
    Market(Text<'a>, usize),
    /// With the number of lines before the counts of cards.
    HarwellBoeing(Text<'a>, usize),
    Table(Text<'a>),
    Npy(Source<'a>),
    Npz(Source<'a>),
    Petsc(Dump<'a>),
}

impl<'a> Format<'a> {
    fn of(mut source: Source<'a>) -> Parsed<Self> {
        let start = source.peek(8)?;
        if let Some(width) = petsc::index_width(start) {
            return Ok(Self::Petsc(Dump::new(source, width)));
        } else if start.starts_with(npy::MAGIC) {
            return Ok(Self::Npy(source));
        } else if start.starts_with(zip::MAGIC) {
            return Ok(Self::Npz(source));
        }
        let mut text = Text::new(source)?;
        Ok(if let Some(banner) = market::find_banner(text.ahead()?) {
            Self::Market(text, banner)
        } else if let Some(titles) = harwell_boeing::find_header(text.ahead()?) {
            Self::HarwellBoeing(text, titles)
        } else {
            Self::Table(text)
        })
    }
}

/// Judges a file by its beginning.
pub(super) fn shape_of(path: &Path) -> Option<Shape> {
    match Source::open(path, 0).and_then(Format::of).ok()? {
        Format::Market(mut text, banner) => market::shape(&mut text, banner).ok(),
        Format::HarwellBoeing(..) => Some(Shape::Square),
        Format::Table(mut text) => table::shape(&mut text).ok(),
        Format::Npy(source) => Some(Shape::of_array(&Npy::open(source).ok()?.shape)),
        Format::Npz(source) => npz::shape(source).ok(),
        Format::Petsc(mut dump) => dump.shape().ok(),
    }
}
