//! Each rank reads its own part of a plain Matrix Market or PETSc file.
//!
//! Nothing here is an error. If any rank meets anything unusual, rank 0 reads the file instead, and says what is
//! wrong with it as one process does.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::time::UNIX_EPOCH;

use super::answers::{DecimalMark, Reader};
use super::content::Expected;
use super::entries::{Entries, Symmetry, check_size, expand_starts};
use super::market::{self, Stream};
use super::petsc::{self, MATRIX, VECTOR, class_of, integer, real};
use super::shared::{Holding, Opened, Outline};
use super::source::Source;
use super::text::Text;
use crate::comm::{Partition, Ranks};
use crate::exec::memory::{self, CollectVec};

/// A file that every rank has open.
struct Plain<'a> {
    ranks: &'a Ranks,
    file: File,
    length: u64,
}

/// Each rank's result, if all of them have one. It is collective.
fn on_all<T>(ranks: &Ranks, own: Option<T>) -> Option<T> {
    ranks.every(own.is_some()).then_some(own?)
}

impl<'a> Plain<'a> {
    /// Ranks take a path for one file if they all see the same length and time of change.
    fn open(ranks: &'a Ranks, path: &Path) -> Option<Self> {
        let open = || {
            let metadata = fs::metadata(path).ok().filter(fs::Metadata::is_file)?;
            let time = metadata.modified().ok()?.duration_since(UNIX_EPOCH).ok()?;
            Some((
                File::open(path).ok()?,
                [metadata.len(), time.as_secs(), time.subsec_nanos().into()],
            ))
        };
        let (file, marks) = on_all(ranks, open())?;
        let is_same = ranks.first(Some(marks.to_vec()))?.1 == marks;
        ranks.every(is_same).then_some(Self { ranks, file, length: marks[0] })
    }

    fn bytes(&self, range: Range<u64>) -> Option<Source<'static>> {
        let mut file = self.file.try_clone().ok()?;
        file.seek(SeekFrom::Start(range.start)).ok()?;
        let count = range.end.checked_sub(range.start).filter(|_| range.end <= self.length)?;
        Some(Source::raw(file.take(count), Some(count)))
    }

    /// Those of the binary numbers from `start` on that lie in a range.
    fn numbers<T>(
        &self,
        (start, width): (u64, usize),
        range: Range<u64>,
        decode: impl Fn(&[u8]) -> T,
    ) -> Option<Vec<T>> {
        let at = |index: u64| index.checked_mul(width as u64)?.checked_add(start);
        let mut source = self.bytes(at(range.start)?..at(range.end)?)?;
        source.numbers((range.end - range.start) as usize, width, "", decode).ok()
    }

    /// The bytes of the whole lines that are this rank's share.
    fn own_lines(&self) -> Option<Range<u64>> {
        let line_after = |at: u64| match at.checked_sub(1) {
            Some(before) => Some(
                before
                    + BufReader::new(self.bytes(before..self.length)?).skip_until(b'\n').ok()?
                        as u64,
            ),
            None => Some(0),
        };
        let share = Partition::even(self.ranks, self.length, 1).own();
        Some(line_after(share.start)?..line_after(share.end)?)
    }

    fn market(&self, reader: &Reader) -> Option<Opened> {
        let read = || {
            let stream = |bytes| market::stream(Text::new(self.bytes(bytes)?).ok()?, reader);
            let lines = self.own_lines()?;
            let mut own: Stream =
                stream(0..if self.ranks.rank() == 0 { lines.end } else { self.length })?;
            if self.ranks.rank() > 0 {
                own.text = Text::new(self.bytes(lines)?).ok()?;
            }
            Some((own.records().ok()?, own))
        };
        let (records, stream) = on_all(self.ranks, read())?;
        let (outline, shares) = (stream.outline(), Partition::of(self.ranks, records.count));
        let part = || Holding::Part(stream.entries(records, shares.own().start as usize));
        (shares.total() == outline.count as u64).then(|| Opened {
            outline,
            holding: part(),
            rhs: None,
        })
    }

    /// A dump of one vector, or of one sparse matrix with or without a vector after it.
    fn petsc(&self, width: usize, wants_matrix: bool) -> Option<Opened> {
        let Some(header) = self.petsc_header::<4>(0, width, MATRIX) else {
            return self.petsc_vector(0, width).filter(|_| !wants_matrix);
        };
        let [_, rows, columns, count] = header;
        let size = [rows as usize, columns as usize];
        check_size(size).ok().filter(|()| wants_matrix && count > 0 && count < self.length)?;
        let [lengths_at, columns_at, values_at] =
            [4, 4 + rows, 4 + rows + count].map(|at| at * width as u64);
        let ends_after = |bytes: u64| {
            [0, 2 * width as u64 + rows * bytes]
                .contains(&self.length.wrapping_sub(values_at + count * bytes))
        };
        let mut fitting = [1, 2].into_iter().filter(|&parts| ends_after(8 * parts));
        let parts = fitting.next().filter(|_| fitting.next().is_none())?;

        let own = Partition::even(self.ranks, rows, 1).own();
        let index = |bytes: &[u8]| u32::try_from(integer(bytes)).unwrap_or(u32::MAX);
        let lengths = on_all(self.ranks, self.numbers((lengths_at, width), own.clone(), index))?;
        let mut starts = memory::zeros::<usize>(lengths.len() + 1);
        (0..lengths.len()).for_each(|i| starts[i + 1] = starts[i] + lengths[i] as usize);
        let shares = Partition::of(self.ranks, starts[lengths.len()].min(count as usize + 1));
        let read = || {
            let span = Some(shares.own()).filter(|_| shares.total() == count)?;
            let column_indices = self.numbers((columns_at, width), span.clone(), index)?;
            let mut row_indices = expand_starts(&starts, column_indices.len(), "").ok()?;
            row_indices.iter_mut().for_each(|i| *i += own.start as u32);
            let values =
                self.numbers((values_at, 8), parts * span.start..parts * span.end, real)?;
            let is_inside = column_indices.iter().all(|&j| u64::from(j) < columns);
            is_inside.then(|| opened(size, count, [row_indices, column_indices], values, parts))
        };
        let (matrix, end) = (on_all(self.ranks, read())?, values_at + 8 * parts * count);
        if end == self.length {
            return Some(matrix);
        }
        Some(Opened { rhs: Some(self.petsc_vector(end, width)?.into()), ..matrix })
    }

    fn petsc_header<const N: usize>(
        &self,
        start: u64,
        width: usize,
        class: i64,
    ) -> Option<[u64; N]> {
        let numbers = self.numbers((start, width), 0..N as u64, |bytes| integer(bytes) as u64);
        on_all(self.ranks, numbers.filter(|numbers| numbers[0] == class as u64))?.try_into().ok()
    }

    /// The vector with which the file ends.
    fn petsc_vector(&self, start: u64, width: usize) -> Option<Opened> {
        let [_, rows] = self.petsc_header(start, width, VECTOR)?;
        check_size([rows as usize, 1]).ok().filter(|()| rows > 0)?;
        let values_at = start + 2 * width as u64;
        let parts = [1, 2].into_iter().find(|parts| values_at + 8 * parts * rows == self.length)?;
        let own = Partition::even(self.ranks, rows, 1).own();
        let read = || {
            // Real values and then another object may take as many bytes as complex values do.
            let mut next = self.bytes(values_at + 8 * rows..self.length)?;
            let values = self.numbers((values_at, 8), parts * own.start..parts * own.end, real);
            values.filter(|_| next.peek(width).is_ok_and(|start| class_of(start, width).is_none()))
        };
        let values = on_all(self.ranks, read())?;
        let indices = [own.clone().map(|i| i as u32).collect_vec(), memory::zeros(own.count())];
        Some(opened([rows as usize, 1], rows, indices, values, parts))
    }
}

fn opened(
    size: [usize; 2],
    count: u64,
    indices: [Vec<u32>; 2],
    values: Vec<f64>,
    parts: u64,
) -> Opened {
    let (complex, symmetry) = (parts == 2, Symmetry::General);
    let outline = Outline { size, count: count as usize, block_size: None, complex, symmetry };
    Opened {
        outline,
        holding: Holding::Part(Entries { size, indices, values, complex, symmetry }),
        rhs: None,
    }
}

impl Reader {
    /// This rank's share of the entries that a file stores. It is collective, and all ranks get one or none does.
    pub(super) fn own_part(&self, path: &Path, expected: Expected) -> Option<Opened> {
        let plain = Plain::open(&self.ranks, path)?;
        let start = on_all(&self.ranks, plain.numbers((0, 1), 0..8, |byte| byte[0]))?;
        match (petsc::index_width(&start), expected) {
            // A file beside the dump says how its coordinates are arranged.
            (Some(_), Expected::Points(_)) => None,
            (Some(width), _) => plain.petsc(width, matches!(expected, Expected::Matrix { .. })),
            // Whether a comma is a decimal mark takes all of the text to tell.
            _ if start == b"%%Matrix" && self.decimal_mark != Some(DecimalMark::Comma) => {
                plain.market(self)
            }
            _ => None,
        }
    }
}
