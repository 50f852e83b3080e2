//! AMGX's extension of Matrix Market. A comment such as `%%AMGX 3 3 diagonal rhs solution` gives the
//! block size, and announces what follows the entries.

use super::content::Array;
use super::entries::Entries;
use super::error::{Fault, Parsed, quote};
use super::fields::whole;
use crate::exec::memory;

/// What the comments of a file announce.
#[derive(Default)]
pub(super) struct Amgx {
    /// The rows and columns of a block, or one number for both.
    block: Vec<usize>,
    pub zero_based: bool,
    /// The diagonal blocks follow the entries, each row after row.
    diagonal: bool,
    rhs: bool,
    /// A first guess comes last. It is not used.
    solution: bool,
    pub warnings: Vec<String>,
}

impl Amgx {
    /// Takes note of a comment, if it is AMGX's.
    pub fn note(&mut self, comment: &[u8]) {
        let is_gap = |byte: &u8| !byte.is_ascii_graphic() || b",;|\"".contains(byte);
        let mut words =
            comment.split(is_gap).filter(|w| !w.is_empty()).map(<[u8]>::to_ascii_lowercase);
        if !matches!(words.next().as_deref(), Some(b"%%amgx" | b"%%nvamg")) {
            return;
        }
        for word in words.take_while(|word| !matches!(word[0], b'%' | b'#' | b'!')) {
            match (&word[..], whole(&word)) {
                (b"diagonal", _) => self.diagonal = true,
                (b"rhs", _) => self.rhs = true,
                (b"solution", _) => self.solution = true,
                (b"base0", _) => self.zero_based = true,
                (b"sorted", _) => {}
                (_, Some(size @ 1..)) if self.block.len() < 2 => self.block.push(size),
                _ if self.warnings.is_empty() => self.warnings.push(format!(
                    "{} in the AMGX line is ignored, as it is no block size, nor one of: \
                     diagonal, rhs, solution, base0, sorted",
                    quote(&word)
                )),
                _ => {}
            }
        }
    }

    /// The size of the blocks, if they are square and larger than one entry.
    pub fn block_size(&self) -> Option<usize> {
        self.block.first().copied().filter(|size| *size > 1 && self.block.last() == Some(size))
    }

    /// Whether anything is to follow the entries.
    pub fn appends(&self) -> bool {
        self.diagonal || self.rhs || self.solution
    }

    /// Takes the `numbers` that follow the entries, from `first_line` on. Adds the diagonal
    /// to `entries`, and returns the right-hand side.
    pub fn take_appended(
        &mut self,
        numbers: &[f64],
        first_line: usize,
        entries: &mut Entries,
    ) -> Parsed<Option<Array>> {
        let ([rows, columns], parts) = (entries.size, entries.parts());
        if numbers.is_empty() && !self.diagonal {
            self.warnings
                .push("the AMGX line announces a vector, and none follows the entries".into());
            return Ok(None);
        }
        let block = if self.diagonal { self.diagonal_block(entries.size)? } else { 0 };
        let in_diagonal = (rows * parts).saturating_mul(block);
        let lengths = [self.rhs.then_some(rows), self.solution.then_some(columns)];
        let lengths: Vec<_> = lengths.into_iter().flatten().collect();
        let needed = in_diagonal.saturating_add(parts * lengths.iter().sum::<usize>());
        // AMGX writes its length before each vector, and its manual leaves that out.
        let has_lengths = numbers.len() != needed;
        if has_lengths && numbers.len().checked_sub(needed) != Some(lengths.len()) {
            let found = numbers.len();
            let cause = format!(
                "the AMGX line announces {needed} numbers after the entries, and there are {found}"
            );
            return Err(Fault::at(first_line, cause));
        }
        let (diagonal, mut rest) = numbers.split_at(in_diagonal);
        for (at, value) in diagonal.chunks(parts).enumerate() {
            let row = at / block;
            entries.push(row, row - row % block + at % block, value);
        }
        let mut vectors = Vec::new();
        for length in lengths {
            if has_lengths && rest[0] != length as f64 {
                return Err(Fault::at(
                    first_line,
                    format!(
                        "there are more numbers after the entries than the AMGX line announces, \
                     and {} is not the length {length} of a vector",
                        rest[0]
                    ),
                ));
            }
            let vector;
            (vector, rest) = rest[usize::from(has_lengths)..].split_at(length * parts);
            vectors.push(vector);
        }
        let Some(rhs) = vectors.first().filter(|_| self.rhs) else { return Ok(None) };
        if !has_lengths && rhs.first() == Some(&(rows as f64)) {
            self.warnings.push(format!(
                "the right-hand side begins with {rows}; if that is its length, the file is cut short"
            ));
        }
        Ok(Some(Array { size: [rows, 1], values: memory::copy(rhs), complex: entries.complex }))
    }

    /// The size of the blocks of a diagonal that is stored apart.
    fn diagonal_block(&self, [rows, columns]: [usize; 2]) -> Parsed<usize> {
        let [height, width] =
            [self.block.first(), self.block.last()].map(|size| *size.unwrap_or(&1));
        if height != width || rows > columns || !rows.is_multiple_of(height) {
            return Err(Fault::new(format!(
                "AMGX's `diagonal` is not read with blocks of {height} × {width} \
                 in a {rows} × {columns} matrix"
            )));
        }
        Ok(height)
    }
}
