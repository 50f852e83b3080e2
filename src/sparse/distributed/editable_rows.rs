//! Compressed rows of blocks that can be cut and extended in place.

use crate::comm::Parcel;
use crate::exec::memory;
use crate::exec::memory::Grow;
use crate::sparse::{Block, BlockMatrix, Pattern};

/// The arrays of a [`BlockMatrix`] while they are changed.
pub(super) struct EditableRows {
    pub block: Block,
    pub starts: Vec<usize>,
    pub indices: Vec<u32>,
    pub values: Vec<f64>,
}

impl EditableRows {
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
            self.indices.add(same[0].0);
            self.values.add_slice(same[0].1);
            for (_, terms) in &same[1..] {
                self.values[start..].iter_mut().zip(*terms).for_each(|(sum, term)| *sum += term);
            }
        }
        self.starts.push(self.indices.len());
    }

    /// Appends a row that is sorted already.
    pub fn copy_row(&mut self, (columns, values): (&[u32], &[f64])) {
        self.indices.add_slice(columns);
        self.values.add_slice(values);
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

    /// The matrix of these rows, with so many columns of blocks.
    pub fn finish(self, columns: usize) -> BlockMatrix {
        BlockMatrix::new(Pattern::new(columns, self.starts, self.indices), self.block, self.values)
    }
}

impl BlockMatrix {
    /// The same rows with so many `columns`, of which column j has become `places[j]`, in this storage if nothing else
    /// holds it. The columns of a row stay distinct.
    pub fn with_columns_at(self, places: &[u32], columns: usize) -> Self {
        let nodes = self.nodes();
        let (mut all, mut order, mut old) = (EditableRows::of(self, nodes), Vec::new(), Vec::new());
        let EditableRows { block, starts, indices, values } = &mut all;
        indices.iter_mut().for_each(|j| *j = places[*j as usize]);
        for span in starts.windows(2).map(|ends| ends[0]..ends[1]) {
            let (row, len) = (&mut indices[span.clone()], block.len());
            if !row.is_sorted() {
                let blocks = &mut values[span.start * len..span.end * len];
                order.clear();
                order.extend(row.iter().copied().zip(0..));
                order.sort_unstable();
                blocks.clone_into(&mut old);
                for ((j, block), &(column, from)) in
                    row.iter_mut().zip(blocks.chunks_exact_mut(len)).zip(&order)
                {
                    *j = column;
                    block.copy_from_slice(&old[from * len..][..len]);
                }
            }
        }
        all.finish(columns)
    }

    /// The first `nodes`' rows, in this storage if nothing else holds it.
    pub fn into_first_rows(self, nodes: usize) -> Self {
        let columns = self.pattern().columns();
        EditableRows::of(self, nodes).finish(columns)
    }

    /// The first `nodes`' rows and columns, in this storage if nothing else holds it.
    pub fn into_corner(self, nodes: usize) -> Self {
        let (mut all, mut begin, mut kept) = (EditableRows::of(self, nodes), 0, 0);
        let EditableRows { block, starts, indices, values } = &mut all;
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
