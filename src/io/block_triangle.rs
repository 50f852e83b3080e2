//! Half of a symmetric matrix by blocks, as in PETSc's SBAIJ: one triangle, with whole diagonal blocks.

use super::entries::{Entries, triangles_differ};
use super::error::Parsed;
use crate::exec::memory::CollectVec;
use crate::exec::out_of_memory::with_room;
use crate::tuning::files::BLOCK_ASYMMETRY;

/// A pattern that has entries on both sides of the diagonal, but on one side only within the
/// diagonal blocks.
#[derive(Clone, Copy)]
pub(super) struct BlockTriangle {
    /// Whether the lower triangle is the one that is whole.
    lower: bool,
    block_size: usize,
}

fn is_zero(value: &[f64]) -> bool {
    value.iter().all(|&part| part == 0.0)
}

impl BlockTriangle {
    /// Finds the form in a square matrix that has entries on both sides of its diagonal.
    pub fn of(entries: &Entries) -> Option<Self> {
        let positions = entries.indices[0].iter().zip(&entries.indices[1]);
        let (below, above) = positions.fold((0, 0), |(below, above), (&i, &j)| {
            (i.saturating_sub(j).max(below), j.saturating_sub(i).max(above))
        });
        // A whole block has an entry in its corner, so the bandwidth of the other side tells its size.
        let forms = [(false, below), (true, above)];
        let forms = forms.map(|(lower, band)| Self { lower, block_size: band as usize + 1 });
        forms.into_iter().find(|form| form.fits(entries))
    }

    fn is_in_block(self, i: usize, j: usize) -> bool {
        i / self.block_size == j / self.block_size
    }

    /// Whether a position lies in the triangle that is not whole.
    fn is_spare(self, i: usize, j: usize) -> bool {
        if self.lower { i < j } else { i > j }
    }

    fn fits(self, entries: &Entries) -> bool {
        let (rows, size) = (entries.size[0], self.block_size);
        let side = |spare| {
            entries.stored().filter(move |&(i, j, _)| i != j && self.is_spare(i, j) == spare)
        };
        let has_values = |spare| side(spare).any(|(.., value)| !is_zero(value));
        size < rows
            && rows.is_multiple_of(size)
            && side(true).all(|(i, j, _)| self.is_in_block(i, j))
            && (side(false).any(|(i, j, _)| !self.is_in_block(i, j))
                || has_values(false) && !has_values(true))
    }

    /// The warning if the matrix is taken as it stands.
    pub fn warning(self) -> String {
        let (side, size) = (if self.lower { "lower" } else { "upper" }, self.block_size);
        format!(
            "only the {side} triangle of {size} × {size} blocks is stored, and the matrix is taken \
             to be block triangular; if it is half of a symmetric one, as PETSc's SBAIJ is, \
             pass `--symmetric`"
        )
    }

    /// Whether the whole triangle tells all. The rest of each diagonal block must then mirror it
    /// with these `signs`, or be zero, as it is if only one triangle was assembled.
    pub fn is_enough(self, entries: &Entries, signs: [f64; 2]) -> Parsed<bool> {
        let position = |&(i, j, _): &(usize, usize, _)| (i.max(j), i.min(j));
        let mut inner: Vec<_> =
            entries.stored().filter(|&(i, j, _)| self.is_in_block(i, j)).collect_vec();
        with_room(size_of_val(&inner[..]), || inner.sort_by_key(position));
        for block in inner.chunk_by(|a, b| self.is_in_block(a.0, b.0)) {
            let parts = block.iter().flat_map(|entry| entry.2);
            let bound = BLOCK_ASYMMETRY * parts.fold(0.0, |largest, part| part.abs().max(largest));
            for same in block.chunk_by(|a, b| position(a) == position(b)) {
                let sum = |spare| {
                    let side = same.iter().filter(|&&(i, j, _)| self.is_spare(i, j) == spare);
                    let values = side.map(|(.., value)| [value[0], *value.get(1).unwrap_or(&0.0)]);
                    values.reduce(|a, b| [a[0] + b[0], a[1] + b[1]])
                };
                let Some(spare) = sum(true).filter(|spare| !is_zero(spare)) else { continue };
                let Some(whole) = sum(false) else { return Ok(false) };
                if !(0..2).all(|part| (spare[part] - signs[part] * whole[part]).abs() <= bound) {
                    let (i, j) = position(&same[0]);
                    return Err(triangles_differ(i, j));
                }
            }
        }
        Ok(true)
    }

    /// Leaves only the whole triangle.
    pub fn trim(self, entries: &mut Entries) {
        let (parts, [rows, columns], mut kept) = (entries.parts(), &mut entries.indices, 0);
        for at in 0..rows.len() {
            if !self.is_spare(rows[at] as usize, columns[at] as usize) {
                (rows[kept], columns[kept]) = (rows[at], columns[at]);
                entries.values.copy_within(at * parts..(at + 1) * parts, kept * parts);
                kept += 1;
            }
        }
        rows.truncate(kept);
        columns.truncate(kept);
        entries.values.truncate(kept * parts);
    }
}
