//! PETSc's binary dumps: matrices, vectors and index sets, one after the other and big-endian.

use std::path::Path;

use super::content::{Array, Content, Data, MatrixFile, Shape};
use super::entries::{Entries, Symmetry, check_size, expand_starts};
use super::error::{Fault, Parsed};
use super::source::Source;
use super::text::read_text;
use crate::exec::memory::Grow;

pub(super) const VECTOR: i64 = 1_211_214;
pub(super) const MATRIX: i64 = 1_211_216;
const INDEX_SET: i64 = 1_211_218;
/// In place of the number of entries: all values follow, row after row.
const DENSE: i64 = -1;

pub(super) fn integer(bytes: &[u8]) -> i64 {
    let sign = -i64::from(bytes[0] >> 7);
    bytes.iter().fold(sign, |value, &byte| value << 8 | i64::from(byte))
}

pub(super) fn real(bytes: &[u8]) -> f64 {
    let bits = integer(bytes);
    if bytes.len() == 4 { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits as u64) }
}

pub(super) fn class_of(start: &[u8], index_width: usize) -> Option<i64> {
    start.get(..index_width).map(integer).filter(|id| [VECTOR, MATRIX, INDEX_SET].contains(id))
}

/// The bytes of an index, if a dump starts so.
pub(super) fn index_width(start: &[u8]) -> Option<usize> {
    [4, 8].into_iter().find(|&width| class_of(start, width).is_some())
}

/// The block size under a `key` of the `.info` file that PETSc writes beside a dump. Either may have
/// been gzipped.
pub(super) fn block_size_beside(dump: &Path, key: &str) -> Option<usize> {
    let is_packed = dump.extension().is_some_and(|suffix| suffix.eq_ignore_ascii_case("gz"));
    let stems = [dump.to_owned()].into_iter().chain(is_packed.then(|| dump.with_extension("")));
    let mut names = stems.flat_map(|stem| {
        [".info", ".info.gz"].map(|suffix| {
            let mut name = stem.clone();
            name.as_mut_os_string().push(suffix);
            name
        })
    });
    let text = read_text(names.find(|name| name.is_file())?).ok()?;
    let mut words = text.split_whitespace().skip_while(|word| *word != key);
    words.nth(1)?.parse().ok().filter(|&size| size > 1)
}

impl MatrixFile {
    pub(super) fn take_block_size_beside(&mut self, path: &Path) {
        let beside = || block_size_beside(path, "-matload_block_size");
        let stated = || beside().filter(|&size| self.rows().is_multiple_of(size));
        let parts = 1 + usize::from(self.complex);
        self.block_size = self.block_size.or_else(|| stated()?.checked_mul(parts));
    }
}

pub(super) struct Dump<'a> {
    source: Source<'a>,
    index_width: usize,
    /// The bytes of a value, once they are known: 4, 8, or 16 if it is complex.
    value_width: Option<usize>,
    /// The matrix of the next system, if it had to be read to see what follows it.
    ahead: Option<Parsed<Data>>,
}

impl<'a> Dump<'a> {
    pub fn new(source: Source<'a>, index_width: usize) -> Self {
        Self { source, index_width, value_width: None, ahead: None }
    }

    /// The class of the next matrix or vector, which stays unread.
    fn next_class(&mut self) -> Parsed<Option<i64>> {
        loop {
            let start = self.source.peek(self.index_width)?;
            match class_of(start, self.index_width) {
                None if start.is_empty() => return Ok(None),
                None => return Err(Fault::new("an object is neither a PETSc matrix nor a vector")),
                Some(INDEX_SET) => {
                    let [_, count] = self.header()?;
                    self.indices(count as usize, "indices", usize::MAX)?;
                }
                class => return Ok(class),
            }
        }
    }

    fn header<const N: usize>(&mut self) -> Parsed<[i64; N]> {
        let numbers = self.source.numbers(N, self.index_width, "numbers of a header", integer)?;
        Ok(std::array::from_fn(|k| numbers[k]))
    }

    fn indices(&mut self, count: usize, what: &str, limit: usize) -> Parsed<Vec<u32>> {
        let narrow = |bytes: &[u8]| u32::try_from(integer(bytes)).unwrap_or(u32::MAX);
        let indices = self.source.numbers(count, self.index_width, what, narrow)?;
        match indices.iter().position(|&index| index as usize >= limit) {
            Some(at) => Err(Fault::new(format!("number {} of the {what} is out of range", at + 1))),
            None => Ok(indices),
        }
    }

    /// The file does not say how PETSc was built. The width that fits is the one after which the
    /// file ends or another object begins.
    fn find_value_width(&mut self, count: usize) -> Parsed<usize> {
        for width in [4, 8, 16] {
            let end = count.saturating_mul(width);
            self.source.check_holds(end, &format!("{count} values"))?;
            match self.source.peek(end.saturating_add(self.index_width))?.get(end..) {
                Some(next) if next.is_empty() || class_of(next, self.index_width).is_some() => {
                    return Ok(width);
                }
                Some(_) => {}
                None => break,
            }
        }
        Err(Fault::new(format!("the file is cut short or damaged in or after {count} values")))
    }

    fn values(&mut self, count: usize) -> Parsed<(Vec<f64>, bool)> {
        if self.value_width.is_none() && count > 0 {
            self.value_width = Some(self.find_value_width(count)?);
        }
        let width = self.value_width.unwrap_or(8);
        let numbers = count.saturating_mul(width.div_ceil(8));
        Ok((self.source.numbers(numbers, width.min(8), "values", real)?, width == 16))
    }

    fn size(size: [i64; 2]) -> Parsed<[usize; 2]> {
        let [Ok(rows), Ok(columns)] = size.map(usize::try_from) else {
            return Err(Fault::new("a header gives a negative size"));
        };
        check_size([rows, columns]).map_err(Fault::new)?;
        Ok([rows, columns])
    }

    fn vector(&mut self) -> Parsed<Array> {
        let [_, length] = self.header()?;
        let size = Self::size([length, 1])?;
        let (values, complex) = self.values(size[0])?;
        Ok(Array { size, values, complex })
    }

    fn matrix(&mut self) -> Parsed<Data> {
        let [_, rows, columns, count] = self.header()?;
        let [rows, columns] = Self::size([rows, columns])?;
        if count == DENSE {
            let (values, complex) = self.values(rows.saturating_mul(columns))?;
            return Ok(Data::Dense(Array { size: [columns, rows], values, complex }.transposed()));
        }
        let count = usize::try_from(count)
            .map_err(|_| Fault::new("a header gives a negative number of entries"))?;
        let lengths = self.indices(rows, "row lengths", count.saturating_add(1))?;
        let mut starts = vec![0];
        starts.extend(lengths.iter().scan(0, |sum, &length| {
            *sum += length as usize;
            Some(*sum)
        }));
        let column_indices = self.indices(count, "column indices", columns)?;
        let indices = [expand_starts(&starts, count, "row lengths")?, column_indices];
        let ((values, complex), symmetry) = (self.values(count)?, Symmetry::General);
        Ok(Data::Sparse(Entries { size: [rows, columns], indices, values, complex, symmetry }))
    }

    fn content(&self, data: Data) -> Content {
        let single = "the values are read as single precision, as only that fits the file's length";
        let warnings = Vec::from_iter((self.value_width == Some(4)).then(|| single.to_owned()));
        Content { warnings, ..data.into() }
    }

    pub fn shape(&mut self) -> Parsed<Shape> {
        while self.next_class()? == Some(VECTOR) {
            self.vector()?;
        }
        Ok(if self.is_at_end()? { Shape::Vectors } else { Shape::Square })
    }

    pub fn is_at_end(&mut self) -> Parsed<bool> {
        Ok(self.ahead.is_none() && self.next_class()?.is_none())
    }

    /// Reads the vectors up to the next matrix, and gives the first and their number.
    fn run_of_vectors(&mut self) -> Parsed<(Option<Array>, usize)> {
        let (mut first, mut count) = (None, 0);
        while self.next_class()? == Some(VECTOR) {
            first.get_or_insert(self.vector()?);
            count += 1;
        }
        Ok((first, count))
    }

    /// Passes over the matrix that PETSc builds its preconditioner from, and tells whether there was
    /// one. It is the second of just two matrices of one size that share a right-hand side.
    fn skip_preconditioner(&mut self, matrix: &Data, has_rhs: bool) -> Parsed<bool> {
        if self.next_class()? != Some(MATRIX) {
            return Ok(false);
        }
        let second = self.matrix().and_then(|second| Ok((second, self.next_class()?)));
        let is_preconditioner = second.as_ref().is_ok_and(|(second, next)| {
            second.size() == matrix.size() && next.map_or(has_rhs, |class| class == VECTOR)
        });
        self.ahead = (!is_preconditioner).then(|| second.map(|(second, _)| second));
        Ok(is_preconditioner)
    }

    /// The next matrix, with the first vector after it, or before it if the dump begins with one.
    pub fn system(&mut self) -> Parsed<Content> {
        let (matrix, before, skipped) = match self.ahead.take() {
            Some(matrix) => {
                let matrix = matrix?;
                // In a longer run of matrices, each is a system.
                if self.next_class()? == Some(MATRIX) {
                    self.ahead = Some(self.matrix());
                }
                (matrix, (None, 0), false)
            }
            None => {
                let before = self.run_of_vectors()?;
                if self.is_at_end()? {
                    let vector = before.0.ok_or(Fault::new("there is no matrix in this dump"))?;
                    return Ok(self.content(Data::Dense(vector)));
                }
                let matrix = self.matrix()?;
                let skipped = self.skip_preconditioner(&matrix, before.1 > 0)?;
                (matrix, before, skipped)
            }
        };
        let looks_after = before.1 == 0 && self.ahead.is_none();
        let (rhs, count) = if looks_after { self.run_of_vectors()? } else { before };
        let mut content = self.content(matrix);
        if skipped {
            let warning = "of two matrices with one right-hand side, the first is solved; \
                           the second is taken as PETSc's preconditioner matrix, and is left out";
            content.warnings.push(warning.into());
        }
        if count > 1 {
            let warning = format!("of {count} vectors, the first is taken as the right-hand side");
            content.warnings.push(warning);
        }
        Ok(Content { rhs, ..content })
    }

    /// All the vectors of a dump that has nothing else, or else the first system.
    pub fn vectors(&mut self) -> Parsed<Content> {
        if self.next_class()? != Some(VECTOR) {
            return self.system();
        }
        let mut all = self.vector()?;
        while self.next_class()? == Some(VECTOR) {
            let next = self.vector()?;
            if next.size[0] != all.size[0] {
                return Err(Fault::new("the vectors differ in length"));
            }
            all.values.add_all(next.values);
            all.size[1] += 1;
        }
        Ok(self.content(Data::Dense(all)))
    }
}
