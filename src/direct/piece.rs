//! The factors of a run of fronts. Runs that are whole subtrees are made side by side.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::front::{Front, transpose};
use super::tree::{Node, Tree, trapezium};
use crate::exec::memory::Grow;
use crate::exec::{memory, simd};
use crate::tuning::direct::{
    ENTRIES_PER_SPARE, FREE_PRODUCTS, MOST_PRODUCT_GROWTH, TRANSPOSED_LINES,
};

/// Columns of a unit lower triangle, front by front: of L, or of Uᵀ.
#[derive(Default)]
pub(super) struct Triangle {
    /// The row (for Uᵀ, the column) of the matrix that each pivot came from.
    pub order: Vec<u32>,
    /// Each front's rows below its pivots.
    pub indices: Vec<u32>,
    /// Each column from just below the diagonal to the end of its front.
    pub values: Vec<f64>,
}

/// A front's share of the factors.
#[derive(Clone, Copy)]
pub(super) struct Block {
    pub pivots: u32,
    pub below: u32,
}

/// Why a factorisation was given up.
#[derive(Clone, Copy)]
pub(super) enum Refusal {
    /// It needs more memory than it may take.
    Memory,
    /// Too many pivots were unstable where the ordering wanted them.
    Pivots,
}

/// A factorisation to be made.
pub(super) struct Job<'a> {
    pub tree: &'a Tree,
    /// The values of the matrix, which has been equilibrated.
    pub values: &'a [f64],
    pub symmetric: bool,
    /// Whether to go on however much work delayed pivots add.
    pub persistent: bool,
    /// The memory that is left for what delayed pivots add to the plan.
    pub spare_bytes: usize,
    /// How much of that memory all tasks have used so far.
    pub used_bytes: AtomicUsize,
}

/// The factors of one run of fronts.
#[derive(Default)]
pub(super) struct Piece {
    pub blocks: Vec<Block>,
    /// L and Uᵀ. The second is empty where they are equal.
    pub triangles: [Triangle; 2],
    pub pivots: Vec<f64>,
    /// Where independent parts of the matrix end among the pivots.
    pub part_ends: Vec<usize>,
    pub products: f64,
    pub largest_front: usize,
}

/// The Schur complements that wait for their parents, newest last.
#[derive(Default)]
pub(super) struct Stack {
    /// The node of each complement, and the number of delayed pivots that it passes to its parent.
    nodes: Vec<(usize, usize)>,
    /// The row and column of each delayed pivot.
    delayed: Vec<(u32, u32)>,
    values: Vec<f64>,
    places: Vec<usize>,
}

impl Stack {
    /// Puts another stack on top.
    pub fn append(&mut self, other: Self) {
        self.nodes.add_all(other.nodes);
        self.delayed.add_all(other.delayed);
        self.values.add_all(other.values);
    }

    /// Labels the rows and columns of a node's front, and returns how many were delayed to it.
    fn label(&mut self, tree: &Tree, node: &Node, front: &mut Front) -> usize {
        let children = &self.nodes[self.nodes.len() - node.children..];
        let delayed: usize = children.iter().map(|child| child.1).sum();
        front.rows.clear();
        front.columns.clear();
        let boundary = tree.boundaries[node.boundary.clone()].iter().map(|&k| k as usize);
        let planned = node.pivots.clone().chain(boundary).map(|k| (tree.order[k], tree.order[k]));
        for (row, column) in self.delayed.drain(self.delayed.len() - delayed..).chain(planned) {
            front.rows.push(row);
            front.columns.push(column);
        }
        delayed
    }

    /// Moves the newest complements into their parent's front.
    #[inline(always)]
    fn extend_add(&mut self, tree: &Tree, children: usize, delayed: usize, front: &mut Front) {
        let (size, mut end) = (front.size(), delayed);
        for (child, passed) in self.nodes.drain(self.nodes.len() - children..).rev() {
            let planned = &tree.in_parent[tree.nodes[child].boundary.clone()];
            self.places.clear();
            self.places.extend(end - passed..end);
            self.places.extend(planned.iter().map(|&at| at as usize + delayed));
            end -= passed;
            let side = self.places.len();
            let stored = if front.symmetric { side * (side + 1) / 2 } else { side * side };
            let start = self.values.len() - stored;
            let mut source = &self.values[start..];
            for (j, &to) in self.places.iter().enumerate() {
                let rows = &self.places[if front.symmetric { j } else { 0 }..];
                let column = &mut front.values[to * size..][..size];
                rows.iter().zip(source).for_each(|(&i, value)| column[i] += value);
                source = &source[rows.len()..];
            }
            self.values.truncate(start);
        }
    }

    fn push(&mut self, node: usize, front: &Front, taken: usize, summed: usize) {
        self.nodes.add((node, summed - taken));
        self.delayed.add_all((taken..summed).map(|k| (front.rows[k], front.columns[k])));
        for (j, column) in front.values.chunks_exact(front.size()).enumerate().skip(taken) {
            self.values.add_slice(&column[if front.symmetric { j } else { taken }..]);
        }
    }
}

impl Piece {
    /// Factors some fronts, reusing its storage. `stack` holds the Schur complements of their
    /// children in other runs, and receives those that they leave.
    pub fn compute(
        &mut self,
        job: &Job,
        nodes: Range<usize>,
        stack: &mut Stack,
    ) -> Result<(), Refusal> {
        let (tree, mut front) = (job.tree, Front::new(job.symmetric));
        let planned = &tree.nodes[nodes.clone()];
        let most_products =
            MOST_PRODUCT_GROWTH * planned.iter().map(Node::work).sum::<f64>() + FREE_PRODUCTS;
        self.clear(planned, job.symmetric);
        let side = |node: &Node| node.pivots.len() + node.boundary.len();
        front.values = memory::with_capacity(planned.iter().map(side).max().unwrap_or(0).pow(2));
        for (index, node) in nodes.zip(planned) {
            let delayed = stack.label(tree, node, &mut front);
            let (size, summed) = (front.size(), delayed + node.pivots.len());
            self.largest_front = self.largest_front.max(size);
            let growth = 8 * (size * size - side(node).pow(2));
            if 2 * growth > job.spare_bytes {
                return Err(Refusal::Memory);
            }
            front.values.clear();
            front.values.set_length(size * size, 0.0);
            for at in &tree.placements[node.placements.clone()] {
                let (i, j) = (at.row as usize + delayed, at.column as usize + delayed);
                front.values[j * size + i] = job.values[at.entry];
            }
            let taken = simd::dispatch(
                #[inline(always)]
                || {
                    stack.extend_add(tree, node.children, delayed, &mut front);
                    front.eliminate(summed, delayed)
                },
            );
            let stored = |pivots: usize, side: usize| trapezium(pivots, side - pivots);
            let excess = stored(taken, size).saturating_sub(stored(node.pivots.len(), side(node)));
            let bytes = excess * if job.symmetric { 8 } else { 16 };
            if bytes > 0
                && job.used_bytes.fetch_add(bytes, Ordering::Relaxed) + bytes > job.spare_bytes
            {
                return Err(Refusal::Memory);
            }
            self.keep(&mut front, taken);
            let root = node.boundary.is_empty();
            if !job.persistent && self.products > most_products || root && taken < summed {
                return Err(Refusal::Pivots);
            }
            if root {
                self.part_ends.add(self.pivots.len());
            } else {
                stack.push(index, &front, taken, summed);
            }
        }
        Ok(())
    }

    fn clear(&mut self, nodes: &[Node], symmetric: bool) {
        let planned = |node: &Node| trapezium(node.pivots.len(), node.boundary.len());
        let entries: usize = nodes.iter().map(planned).sum();
        for (triangle, entries) in
            self.triangles.iter_mut().zip([entries, if symmetric { 0 } else { entries }])
        {
            triangle.order.clear();
            triangle.indices.clear();
            triangle.values.clear();
            if triangle.values.capacity() < entries {
                triangle.values = memory::with_capacity(entries + entries / ENTRIES_PER_SPARE);
            }
        }
        self.blocks.clear();
        self.pivots.clear();
        self.part_ends.clear();
        (self.products, self.largest_front) = (0.0, 0);
    }

    /// Copies a front's finished rows and columns.
    fn keep(&mut self, front: &mut Front, taken: usize) {
        let size = front.size();
        // Counted even without a pivot, since assembling the front was work too.
        let cube = |side: usize| (side as f64).powi(3) / if front.symmetric { 6.0 } else { 3.0 };
        self.products += cube(size) - cube(size - taken.max(1));
        if taken == 0 {
            return;
        }
        let [lower, upper] = &mut self.triangles;
        self.blocks.add(Block { pivots: taken as u32, below: (size - taken) as u32 });
        lower.order.add_slice(&front.rows[..taken]);
        lower.indices.add_slice(&front.rows[taken..]);
        for (p, column) in front.values.chunks_exact(size).take(taken).enumerate() {
            self.pivots.add(column[p]);
            lower.values.add_slice(&column[p + 1..]);
        }
        if front.symmetric {
            return;
        }
        upper.order.add_slice(&front.columns[..taken]);
        upper.indices.add_slice(&front.columns[taken..]);
        for first in (0..taken).step_by(TRANSPOSED_LINES) {
            let (rows, width) = (TRANSPOSED_LINES.min(taken - first), size - first);
            front.panel.set_length(front.panel.len().max(rows * width), 0.0);
            transpose(
                rows,
                width,
                (&front.values[first * size + first..], size),
                (&mut front.panel, width),
            );
            for (p, row) in front.panel.chunks_exact(width).take(rows).enumerate() {
                let inverse = if row[p] == 0.0 { 0.0 } else { 1.0 / row[p] };
                upper.values.add_all(row[p + 1..].iter().map(|u| u * inverse));
            }
        }
    }
}
