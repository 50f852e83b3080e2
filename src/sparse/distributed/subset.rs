//! Some of a matrix's unknowns, and the blocks that two such sets cut out of it.

use std::ops::Range;
use std::sync::Arc;

use super::editable_rows::EditableRows;
use crate::comm::Halo;
use crate::exec::memory::{self, CollectVec, Grow};
use crate::exec::{parallel, vector};
use crate::sparse::rows::Rows;
use crate::sparse::{BlockMatrix, Matrix, Pattern};

/// The place of an unknown that is not a member.
const ABSENT: u32 = u32::MAX;

/// Some unknowns of a square matrix, in rising order. Among ranks it has a halo of its own, with those
/// of the matrix's ghosts that are members.
pub(crate) struct Subset {
    members: Vec<u32>,
    /// For each column of the matrix, its place among the members and their ghosts.
    places: Vec<u32>,
    /// The members, if they follow each other and have no ghosts. A block's part of a row is then one
    /// stretch of it.
    stretch: Option<Range<u32>>,
    pub halo: Arc<Halo>,
}

impl Subset {
    /// The unknowns that pass a test, which is asked only about a rank's own. It is collective.
    pub fn new(matrix: &Matrix, is_member: impl Fn(usize) -> bool) -> Self {
        let members = (0..matrix.rows() as u32).filter(|&i| is_member(i as usize)).collect_vec();
        let mut places = memory::filled(ABSENT, matrix.columns());
        members.iter().zip(0..).for_each(|(&i, place)| places[i as usize] = place);
        let own = |i: usize| Some(places[i]).filter(|&at| at != ABSENT);
        let alone = || (Halo::empty(members.len()), Vec::new());
        let (halo, of_ghosts) =
            matrix.halo().map_or_else(alone, |it| it.renumbered(members.len(), own));
        places[matrix.rows()..]
            .iter_mut()
            .zip(of_ghosts)
            .for_each(|(to, at)| *to = at.unwrap_or(ABSENT));
        let span = members.first().zip(members.last()).map_or(0..0, |(&a, &b)| a..b + 1);
        let stretch = (span.len() == members.len() && halo.ghosts.is_empty()).then_some(span);
        Self { members, places, stretch, halo: Arc::new(halo) }
    }

    /// This rank's members.
    pub fn members(&self) -> &[u32] {
        &self.members
    }

    pub fn len(&self) -> usize {
        self.members.len()
    }

    /// Copies the members' elements out of a vector.
    pub fn gather(&self, whole: &[f64], part: &mut [f64]) {
        match &self.stretch {
            Some(span) => vector::copy(&whole[span.start as usize..span.end as usize], part),
            None => parallel::chunks_mut(part, parallel::GRAIN, |places, part| {
                let members = &self.members[places];
                part.iter_mut().zip(members).for_each(|(value, &i)| *value = whole[i as usize]);
            }),
        }
    }

    /// Copies a vector on the members into one on all unknowns.
    pub fn scatter(&self, part: &[f64], whole: &mut [f64]) {
        match &self.stretch {
            Some(span) => vector::copy(part, &mut whole[span.start as usize..span.end as usize]),
            None => part.iter().zip(&self.members).for_each(|(&x, &i)| whole[i as usize] = x),
        }
    }

    /// Adds a vector on the members to one on all unknowns.
    pub fn add_to(&self, part: &[f64], whole: &mut [f64]) {
        match &self.stretch {
            Some(span) => {
                vector::axpy(1.0, part, &mut whole[span.start as usize..span.end as usize]);
            }
            None => part.iter().zip(&self.members).for_each(|(x, &i)| whole[i as usize] += x),
        }
    }

    /// Hands the members' entries in a row to `take`, as stretches of columns and values.
    #[inline(always)]
    fn for_entries(
        &self,
        (columns, values): (&[u32], &[f64]),
        mut take: impl FnMut(&[u32], &[f64]),
    ) {
        if let Some(span) = &self.stretch {
            let [start, end] = [span.start, span.end].map(|j| columns.partition_point(|&k| k < j));
            return take(&columns[start..end], &values[start..end]);
        }
        for (j, value) in columns.iter().zip(values) {
            if self.places[*j as usize] != ABSENT {
                take(std::slice::from_ref(j), std::slice::from_ref(value));
            }
        }
    }

    /// The block of the members' rows in the `columns` of another subset, as its halo numbers them.
    pub fn block(&self, matrix: &Matrix, columns: &Self) -> Matrix {
        let of_rows: usize = self.members.iter().map(|&i| matrix.row(i as usize).0.len()).sum();
        let sizes = [self.len(), columns.halo.known()];
        let (pattern, values) = Rows::build(sizes, of_rows, 1, &|range, rows| {
            for &i in &self.members[range] {
                columns.for_entries(matrix.row(i as usize), |indices, values| {
                    rows.indices.add_all(indices.iter().map(|&j| columns.places[j as usize]));
                    rows.values.add_slice(values);
                });
                rows.end_row();
            }
        });
        Matrix::new(pattern, values)
    }

    /// The members' own block, as a part of the whole block that the ranks share.
    pub fn square(&self, matrix: &Matrix) -> Matrix {
        let is_whole = !matrix.ranks().any(self.len() < matrix.rows());
        if is_whole && !matrix.is_complex() {
            return matrix.clone();
        }
        self.block(matrix, self).within(self.halo.clone())
    }

    /// Whether the members' own `block` has the values of a matrix with the pattern of the one that it was
    /// cut from, to within a `share` of each row's norm. It is collective.
    pub fn has_values_of(&self, matrix: &Matrix, block: &Matrix, share: f64) -> bool {
        let is_the_same = |(k, &i): (usize, &u32)| {
            let (mut old, mut change, mut norm) = (block.row(k).1.iter(), 0.0, 0.0);
            self.for_entries(matrix.row(i as usize), |_, values| {
                for (new, old) in values.iter().zip(&mut old) {
                    (change, norm) = (change + (new - old).abs(), norm + old.abs());
                }
            });
            change <= share * norm
        };
        !matrix.ranks().any(!self.members.iter().enumerate().all(is_the_same))
    }

    /// Gives a `block` of these rows and `columns` the values of such a matrix, in its own storage if
    /// nothing else holds that.
    pub fn refill(&self, matrix: &Matrix, columns: &Self, block: &mut Matrix) {
        if block.entries() == matrix.entries() {
            block.values = matrix.values.clone();
            return;
        }
        let old = Arc::try_unwrap(std::mem::take(&mut block.values));
        let storage = old.unwrap_or_else(|held| memory::zeros(held.len()));
        let mut filled = BlockMatrix::from(&Matrix::new(block.pattern.clone(), storage));
        filled.update(&|range, mut rest| {
            for &i in &self.members[range] {
                columns.for_entries(matrix.row(i as usize), |_, values| {
                    let part = rest.split_off_mut(..values.len());
                    part.expect("the pattern is the same").copy_from_slice(values);
                });
            }
        });
        block.values = filled.to_matrix().values;
    }

    /// A `block` of these rows with the rows of their ghosts below it, and the halo that numbers its
    /// columns, which is that of the `columns` with more ghosts. It is collective.
    pub fn with_ghost_rows(&self, block: &Matrix, columns: &Self) -> (Matrix, Arc<Halo>) {
        let old = &columns.halo;
        if !old.ranks.are_several() {
            return (block.clone(), old.clone());
        }
        let parcel = self.halo.fetch_rows(&block.into(), |j| old.global(j));
        let reached = parcel.rows(1).flat_map(|row| row.0).chain(&old.ghosts).copied();
        let halo = Halo::new(&old.ranks, old.partition.clone(), reached.collect_vec());
        let mut rows = EditableRows::of((&columns.widened(block, &halo)).into(), self.len());
        rows.unpack(&parcel, |j| halo.local(j));
        (rows.finish(halo.known()).to_matrix(), Arc::new(halo))
    }

    /// A block in the columns of this subset, as a `halo` with more ghosts numbers them.
    pub fn widened(&self, block: &Matrix, halo: &Halo) -> Matrix {
        if halo.known() == block.columns() {
            return block.clone();
        }
        let local = |&j: &u32| halo.local(self.halo.global(j as usize)).expect("old ghosts stay");
        let indices = memory::collect(block.pattern.indices().iter().map(local));
        let pattern = Pattern::new(halo.known(), memory::copy(block.pattern.starts()), indices);
        Matrix { pattern: Arc::new(pattern), share: None, ..block.clone() }
    }
}
