//! Opening a file that ranks share: who reads it, and what all of them learn of it.

use std::path::Path;

use super::answers::Reader;
use super::content::{Content, Expected};
use super::entries::{Entries, Symmetry};
use super::error::{Fault, Parsed};
use super::folder::Pair;
use super::market::Stream;
use super::source::Source;
use crate::comm::Ranks;

/// Runs `work` on rank 0 alone, which gets its result. If it fails, every rank gets the fault.
pub(super) fn on_root<T>(ranks: &Ranks, work: impl FnOnce() -> Parsed<T>) -> Parsed<Option<T>> {
    let result = (ranks.rank() == 0).then(work).transpose();
    if !ranks.are_several() {
        return result;
    }
    match ranks.first_message(result.as_ref().err().map(Fault::packed)) {
        Some((_, text)) => Err(Fault::unpacked(&text)),
        None => result,
    }
}

/// What a file says of its entries.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Outline {
    pub size: [usize; 2],
    pub count: usize,
    pub block_size: Option<usize>,
    pub complex: bool,
    pub symmetry: Symmetry,
}

impl Outline {
    /// The numbers in one value.
    pub fn parts(&self) -> usize {
        1 + usize::from(self.complex)
    }

    /// That of the lowest rank which has one. It is collective.
    pub fn of_first(ranks: &Ranks, own: Option<Self>) -> Option<Self> {
        let packed = |Self { size: [rows, columns], count, block_size, complex, symmetry }| {
            vec![[
                rows,
                columns,
                count,
                block_size.unwrap_or(0),
                usize::from(complex),
                symmetry as usize,
            ]]
        };
        let [rows, columns, count, block_size, complex, symmetry] =
            ranks.first(own.map(packed))?.1[0];
        Some(Self {
            size: [rows, columns],
            count,
            block_size: Some(block_size).filter(|&size| size > 0),
            complex: complex > 0,
            symmetry: [Symmetry::General, Symmetry::Symmetric, Symmetry::Skew, Symmetry::Hermitian]
                [symmetry],
        })
    }
}

/// The entries that one rank has to pass on.
pub(super) enum Holding {
    Nothing,
    Part(Entries),
    Stream(Box<Stream<'static>>),
}

/// A file whose entries have yet to reach their owners.
pub(super) struct Opened {
    pub outline: Outline,
    pub holding: Holding,
    /// The vector that follows the matrix.
    pub rhs: Option<Box<Self>>,
}

impl Opened {
    /// Visits this rank's entries, some at a time. They have the symmetry of the outline.
    pub fn for_each(self, visit: &mut dyn FnMut(&Entries)) -> Parsed<()> {
        let mut visit = |mut entries: Entries| {
            entries.symmetry = self.outline.symmetry;
            visit(&entries);
        };
        match self.holding {
            Holding::Nothing => {}
            Holding::Part(entries) => visit(entries),
            Holding::Stream(stream) => stream.for_each(&mut visit)?,
        }
        Ok(())
    }
}

/// How rank 0 reads a file.
pub(super) enum Reading {
    Stream(Box<Stream<'static>>),
    Whole(Content),
}

pub(super) enum Shared {
    Entries(Opened),
    /// Rank 0 has read all of it, as one process does.
    Whole(Option<Content>),
}

impl Reader {
    /// Opens a file in the way that asks least of rank 0. `length` is that of the vectors, if they are expected.
    pub(super) fn open_shared(
        &self,
        path: &Path,
        expected: Expected,
        length: usize,
    ) -> Parsed<Shared> {
        if let Some(opened) = self.own_part(path, expected) {
            return Ok(Shared::Entries(opened));
        }
        let reading = on_root(&self.ranks, || self.reading(Source::open(path, length)?, expected))?;
        let (outline, holding, content) = match reading {
            Some(Reading::Stream(stream)) => {
                (Some(stream.outline()), Holding::Stream(stream), None)
            }
            Some(Reading::Whole(content)) => (None, Holding::Nothing, Some(content)),
            None => (None, Holding::Nothing, None),
        };
        Ok(match Outline::of_first(&self.ranks, outline) {
            Some(outline) => Shared::Entries(Opened { outline, holding, rhs: None }),
            None => Shared::Whole(content),
        })
    }

    /// Rank 0 reads all of a file whose entries, taken one by one, left a `doubt`. A pipe cannot be read again.
    pub(super) fn read_again(
        &self,
        path: &Path,
        expected: Expected,
        doubt: Fault,
    ) -> Parsed<Option<Content>> {
        on_root(&self.ranks, || match path.is_file() {
            true => self.content(Source::open(path, expected.length().unwrap_or(0))?, expected),
            false => Err(doubt),
        })
    }

    /// Runs `list` on rank 0, and returns the files of its steps on every rank.
    pub(super) fn broadcast_steps(
        &self,
        list: impl FnOnce() -> Parsed<Vec<Pair>>,
    ) -> Parsed<Vec<Pair>> {
        let own = on_root(&self.ranks, list)?;
        let words = |Pair { matrix, rhs, label }: &Pair| {
            let (rhs, fault) = match rhs {
                Ok(path) => (path.as_deref().unwrap_or(Path::new("")), String::new()),
                Err(fault) => (Path::new(""), fault.packed()),
            };
            format!("{}\0{}\0{fault}\0{label}\0", matrix.display(), rhs.display())
        };
        let text =
            self.ranks.first_message(own.as_ref().map(|pairs| pairs.iter().map(words).collect()));
        let pair = |&[matrix, rhs, fault, label]: &[&str; 4]| {
            let rhs = Some(rhs).filter(|rhs| !rhs.is_empty()).map(Into::into);
            let rhs = if fault.is_empty() { Ok(rhs) } else { Err(Fault::unpacked(fault)) };
            Pair { matrix: matrix.into(), rhs, label: label.into() }
        };
        let words: Vec<&str> = text.iter().flat_map(|text| text.1.split('\0')).collect();
        Ok(own.unwrap_or_else(|| words.as_chunks().0.iter().map(pair).collect()))
    }
}
