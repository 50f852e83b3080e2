//! A rank's rows of a matrix of blocks, and their overlap with those of its neighbours.

use std::sync::Arc;

use super::editable_rows::EditableRows;
use crate::comm::{Halo, Parcel};
use crate::exec::memory;
use crate::exec::memory::{CollectVec, Grow};
use crate::sparse::{BlockMatrix, Matrix, Pattern};

/// A rank's rows of blocks, with the halo that numbers their columns: first the rank's own nodes,
/// and then its ghosts. One process has all the rows, and no ghosts.
#[derive(Clone)]
pub(crate) struct HaloRows {
    pub own: BlockMatrix,
    pub halo: Arc<Halo>,
}

impl Halo {
    /// The ghosts' rows of a matrix, whose columns `global` numbers.
    pub(super) fn fetch_rows(&self, matrix: &BlockMatrix, global: impl Fn(usize) -> u64) -> Parcel {
        let (mut parcel, len) = (Parcel::default(), matrix.block().len());
        for (columns, values) in self.sent.iter().map(|&node| matrix.row(node as usize, len)) {
            parcel.push(columns.iter().map(|&j| global(j as usize)), values);
        }
        parcel.deliver(&self.ranks, [&self.sends, &self.receives], len)
    }
}

impl HaloRows {
    /// A square matrix that one process holds, with an empty halo.
    pub fn whole(rows: BlockMatrix) -> Self {
        Self { halo: Arc::new(Halo::empty(rows.nodes())), own: rows }
    }

    /// This rank's rows of a matrix, in nodes of `size`, which divides each rank's rows.
    /// It is collective.
    pub fn of(matrix: &Matrix, size: usize) -> Self {
        let Some(halo) = matrix.halo() else {
            return Self::whole(BlockMatrix::gather(matrix, size));
        };
        if size == 1 {
            return Self { own: matrix.into(), halo: halo.clone() };
        }
        // A rank may use only some unknowns of a ghost node, and gets them all.
        let nodes = halo.ghosts.iter().map(|ghost| ghost / size as u64).collect_vec();
        let nodal = Halo::new(&halo.ranks, halo.partition.in_nodes(size), nodes);
        let column = |&ghost: &u64| {
            let node = nodal.local(ghost / size as u64).expect("the halo has each ghost's node");
            node * size as u32 + (ghost % size as u64) as u32
        };
        let columns: Vec<u32> = halo.ghosts.iter().map(column).collect_vec();
        let (pattern, owned) = (matrix.pattern(), matrix.rows());
        let renamed = |&j: &u32| (j as usize).checked_sub(owned).map_or(j, |ghost| columns[ghost]);
        let indices = memory::collect(pattern.indices().iter().map(renamed));
        let pattern =
            Arc::new(Pattern::new(nodal.known() * size, pattern.starts().into(), indices));
        let widened =
            Matrix { pattern, values: matrix.values.clone(), share: None, is_complex: false };
        Self { own: BlockMatrix::gather(&widened, size), halo: Arc::new(nodal) }
    }

    fn rows_of_ghosts(&self, halo: &Halo) -> Parcel {
        halo.fetch_rows(&self.own, |j| self.halo.global(j))
    }

    /// The ghosts' rows, in the columns that this rank knows.
    pub fn ghost_rows(&self) -> BlockMatrix {
        let mut rows = EditableRows::new(self.own.block(), self.halo.ghosts.len(), 0);
        rows.unpack(&self.rows_of_ghosts(&self.halo), |j| self.halo.local(j));
        rows.finish(self.halo.known())
    }

    /// The square matrix on the own nodes and the ghosts.
    pub fn overlap(&self) -> BlockMatrix {
        let (own, ghosts) = (self.own.pattern(), self.ghost_rows());
        let entries = own.entries() + ghosts.pattern().entries();
        let mut all = EditableRows::new(ghosts.block(), self.halo.known(), entries);
        for part in [&self.own, &ghosts] {
            let before = all.indices.len();
            all.starts.add_all(part.pattern().starts()[1..].iter().map(|start| before + start));
            all.indices.add_slice(part.pattern().indices());
            all.values.add_slice(part.values());
        }
        all.finish(self.halo.known())
    }

    /// The same rows, with the neighbours of the ghosts as further ghosts.
    pub fn widened(&self) -> Self {
        let (old, len) = (&self.halo, self.own.block().len());
        let parcel = self.rows_of_ghosts(old);
        let reached =
            parcel.rows(len).flat_map(|row| row.0).chain(&old.ghosts).copied().collect_vec();
        let halo = Halo::new(&old.ranks, old.partition.clone(), reached);
        let mut rows = EditableRows::of(self.own.clone(), old.owned());
        for j in rows.indices.iter_mut().filter(|j| **j as usize >= old.owned()) {
            *j = halo.local(old.global(*j as usize)).expect("the old ghosts stay");
        }
        Self { own: rows.finish(halo.known()), halo: Arc::new(halo) }
    }
}
