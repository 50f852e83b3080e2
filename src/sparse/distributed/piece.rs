//! A rank's rows of a matrix of blocks, and their overlap with those of its neighbours.

use std::sync::Arc;

use crate::comm::{Halo, Parcel};
use crate::exec::memory;
use crate::sparse::{Block, BlockMatrix, Matrix, Pattern};

/// Compressed rows that can be changed.
pub(super) struct Loose {
    pub block: Block,
    pub starts: Vec<usize>,
    pub indices: Vec<u32>,
    pub values: Vec<f64>,
}

impl Loose {
    /// No rows yet, and room for so many rows and entries.
    pub fn new(block: Block, rows: usize, entries: usize) -> Self {
        let mut starts = memory::with_capacity(rows + 1);
        starts.push(0);
        let values = memory::with_capacity(entries * block.len());
        Self { block, starts, indices: memory::with_capacity(entries), values }
    }

    /// The first `rows` of a matrix, in its own storage if nothing else holds that.
    pub fn of(matrix: BlockMatrix, rows: usize) -> Self {
        let block = matrix.block();
        let (mut starts, mut indices, mut values) = matrix.into_parts();
        starts.truncate(rows + 1);
        indices.truncate(starts[rows]);
        values.truncate(starts[rows] * block.len());
        Self { block, starts, indices, values }
    }

    /// Appends a row from its blocks in any order, and sums those of one column.
    pub fn push_row(&mut self, entries: &mut [(u32, &[f64])]) {
        entries.sort_by_key(|entry| entry.0);
        for same in entries.chunk_by(|a, b| a.0 == b.0) {
            let start = self.values.len();
            self.indices.push(same[0].0);
            self.values.extend_from_slice(same[0].1);
            for (_, terms) in &same[1..] {
                self.values[start..].iter_mut().zip(*terms).for_each(|(sum, term)| *sum += term);
            }
        }
        self.starts.push(self.indices.len());
    }

    /// Appends a row that is sorted already.
    pub fn copy_row(&mut self, (columns, values): (&[u32], &[f64])) {
        self.indices.extend_from_slice(columns);
        self.values.extend_from_slice(values);
        self.starts.push(self.indices.len());
    }

    /// Appends the rows of a parcel, without the columns for which `local` has no number.
    pub fn unpack(&mut self, parcel: &Parcel, mut local: impl FnMut(u64) -> Option<u32>) {
        let (len, mut entries) = (self.block.len(), Vec::new());
        for (columns, values) in parcel.rows(len) {
            entries.clear();
            let blocks = columns.iter().zip(values.chunks_exact(len));
            entries.extend(blocks.filter_map(|(&j, block)| Some((local(j)?, block))));
            self.push_row(&mut entries);
        }
    }

    pub fn finish(self, columns: usize) -> BlockMatrix {
        BlockMatrix::new(Pattern::new(columns, self.starts, self.indices), self.block, self.values)
    }
}

impl BlockMatrix {
    /// The first `nodes`' rows, in this storage if nothing else holds it.
    pub fn into_first_rows(self, nodes: usize) -> Self {
        let columns = self.pattern().columns();
        Loose::of(self, nodes).finish(columns)
    }

    /// The first `nodes`' rows and columns, in this storage if nothing else holds it.
    pub fn into_corner(self, nodes: usize) -> Self {
        let (mut all, mut begin, mut kept) = (Loose::of(self, nodes), 0, 0);
        let Loose { block, starts, indices, values } = &mut all;
        // What stays moves up in runs, each of which ends in a row that loses entries.
        let (len, mut run) = (block.len(), 0);
        for (row, end) in starts[1..].iter_mut().enumerate() {
            let outside = indices[begin..*end].iter().rev().take_while(|&&j| j as usize >= nodes);
            let cut = *end - outside.count();
            let new_end = kept + cut - run;
            if cut < *end || row + 1 == nodes {
                indices.copy_within(run..cut, kept);
                values.copy_within(run * len..cut * len, kept * len);
                (kept, run) = (new_end, *end);
            }
            begin = std::mem::replace(end, new_end);
        }
        indices.truncate(kept);
        values.truncate(kept * len);
        all.finish(nodes)
    }
}

/// The own nodes' rows, whose columns are the nodes that the halo knows.
#[derive(Clone)]
pub(crate) struct Piece {
    pub rows: BlockMatrix,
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

impl Piece {
    /// A square matrix that one process holds, with an empty halo.
    pub fn whole(rows: BlockMatrix) -> Self {
        Self { halo: Arc::new(Halo::empty(rows.nodes())), rows }
    }

    /// This rank's rows of a matrix, in nodes of `size`, which divides each rank's rows.
    /// It is collective.
    pub fn of(matrix: &Matrix, size: usize) -> Self {
        let Some(halo) = matrix.halo() else {
            return Self::whole(BlockMatrix::gather(matrix, size));
        };
        if size == 1 {
            return Self { rows: matrix.into(), halo: halo.clone() };
        }
        // A rank may use only some unknowns of a ghost node, and gets them all.
        let nodes = halo.ghosts.iter().map(|ghost| ghost / size as u64).collect();
        let nodal = Halo::new(&halo.ranks, halo.partition.in_nodes(size), nodes);
        let column = |&ghost: &u64| {
            let node = nodal.local(ghost / size as u64).expect("the halo has each ghost's node");
            node * size as u32 + (ghost % size as u64) as u32
        };
        let columns: Vec<u32> = halo.ghosts.iter().map(column).collect();
        let (pattern, owned) = (matrix.pattern(), matrix.rows());
        let renamed = |&j: &u32| (j as usize).checked_sub(owned).map_or(j, |ghost| columns[ghost]);
        let indices = memory::collect(pattern.indices().iter().map(renamed));
        let pattern =
            Arc::new(Pattern::new(nodal.known() * size, pattern.starts().into(), indices));
        let widened = Matrix { pattern, values: matrix.values.clone(), share: None };
        Self { rows: BlockMatrix::gather(&widened, size), halo: Arc::new(nodal) }
    }

    fn rows_of_ghosts(&self, halo: &Halo) -> Parcel {
        halo.fetch_rows(&self.rows, |j| self.halo.global(j))
    }

    /// The ghosts' rows, in the columns that this rank knows.
    pub fn ghost_rows(&self) -> BlockMatrix {
        let mut rows = Loose::new(self.rows.block(), self.halo.ghosts.len(), 0);
        rows.unpack(&self.rows_of_ghosts(&self.halo), |j| self.halo.local(j));
        rows.finish(self.halo.known())
    }

    /// The square matrix on the own nodes and the ghosts.
    pub fn overlap(&self) -> BlockMatrix {
        let (own, ghosts) = (self.rows.pattern(), self.ghost_rows());
        let entries = own.entries() + ghosts.pattern().entries();
        let mut all = Loose::new(ghosts.block(), self.halo.known(), entries);
        for part in [&self.rows, &ghosts] {
            let before = all.indices.len();
            all.starts.extend(part.pattern().starts()[1..].iter().map(|start| before + start));
            all.indices.extend_from_slice(part.pattern().indices());
            all.values.extend_from_slice(part.values());
        }
        all.finish(self.halo.known())
    }

    /// The same rows, with the neighbours of the ghosts as further ghosts.
    pub fn widened(&self) -> Self {
        let (old, len) = (&self.halo, self.rows.block().len());
        let parcel = self.rows_of_ghosts(old);
        let reached = parcel.rows(len).flat_map(|row| row.0).chain(&old.ghosts).copied().collect();
        let halo = Halo::new(&old.ranks, old.partition.clone(), reached);
        let mut rows = Loose::of(self.rows.clone(), old.owned());
        for j in rows.indices.iter_mut().filter(|j| **j as usize >= old.owned()) {
            *j = halo.local(old.global(*j as usize)).expect("the old ghosts stay");
        }
        Self { rows: rows.finish(halo.known()), halo: Arc::new(halo) }
    }
}
