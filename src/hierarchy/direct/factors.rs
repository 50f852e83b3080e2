//! The multifrontal factorisation P A Q = L D U, and substitution with its factors.

use super::front::{Front, subtract_multiple};
use super::tree::{Node, Tree, trapezium};
use crate::sparse::{inverse_order, memory, simd};

/// A unit lower triangle, front by front: L, or Uᵀ.
#[derive(Default)]
pub(super) struct Triangle {
    /// The row (for Uᵀ, the column) of the matrix that each pivot came from.
    pub order: Vec<u32>,
    /// Each front's rows below its pivots.
    indices: Vec<u32>,
    /// Each column from just below the diagonal to the end of its front.
    values: Vec<f64>,
}

/// A front's share of the factors.
#[derive(Clone, Copy)]
struct Block {
    pivots: u32,
    below: u32,
}

/// Why a factorisation was given up.
pub(super) enum Refusal {
    /// It needs at least so many bytes.
    Memory(usize),
    /// Too many pivots were unstable where the ordering wanted them.
    Pivots,
}

/// What a factorisation may spend.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    pub bytes: usize,
    pub products: f64,
}

#[derive(Default)]
pub(super) struct Factors {
    blocks: Vec<Block>,
    pub lower: Triangle,
    /// Empty where U = Lᵀ.
    upper: Triangle,
    pub pivots: Vec<f64>,
    /// Where each independent part of the matrix ends among the pivots.
    pub part_ends: Vec<usize>,
    pub products: f64,
    pub largest_front: usize,
}

/// The Schur complements that wait for their parents, newest last.
#[derive(Default)]
struct Stack {
    /// Each one's node, and how many pivots it passes on.
    nodes: Vec<(usize, usize)>,
    /// The row and column of each delayed pivot.
    delayed: Vec<(u32, u32)>,
    values: Vec<f64>,
    places: Vec<usize>,
}

impl Stack {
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
        self.nodes.push((node, summed - taken));
        self.delayed.extend((taken..summed).map(|k| (front.rows[k], front.columns[k])));
        for (j, column) in front.values.chunks_exact(front.size()).enumerate().skip(taken) {
            self.values.extend_from_slice(&column[if front.symmetric { j } else { taken }..]);
        }
    }
}

impl Factors {
    /// Factors an equilibrated matrix, given by its values, in place of what was held.
    pub fn compute(
        &mut self,
        tree: &Tree,
        values: &[f64],
        symmetric: bool,
        budget: Budget,
    ) -> Result<(), Refusal> {
        self.clear(tree, symmetric);
        let (mut front, mut stack) = (Front::new(symmetric), Stack::default());
        for (index, node) in tree.nodes.iter().enumerate() {
            let delayed = stack.label(tree, node, &mut front);
            let (size, summed) = (front.size(), delayed + node.pivots.len());
            self.largest_front = self.largest_front.max(size);
            // What the front leaves to the factors and the stack is at most its own size.
            let bytes = self.bytes() + 8 * (stack.values.len() + 2 * size * size);
            if bytes > budget.bytes {
                return Err(Refusal::Memory(bytes));
            }
            front.values.clear();
            front.values.resize(size * size, 0.0);
            for at in &tree.placements[node.placements.clone()] {
                let (i, j) = (at.row as usize + delayed, at.column as usize + delayed);
                front.values[j * size + i] = values[at.entry];
            }
            let taken = simd::dispatch(
                #[inline(always)]
                || {
                    stack.extend_add(tree, node.children, delayed, &mut front);
                    front.eliminate(summed, delayed)
                },
            );
            self.keep(&front, taken);
            let root = node.boundary.is_empty();
            if self.products > budget.products || root && taken < summed {
                return Err(Refusal::Pivots);
            }
            if root {
                self.part_ends.push(self.pivots.len());
            } else {
                stack.push(index, &front, taken, summed);
            }
        }
        for triangle in [&mut self.lower, &mut self.upper] {
            let places = inverse_order(&triangle.order);
            triangle.indices.iter_mut().for_each(|i| *i = places[*i as usize]);
        }
        Ok(())
    }

    fn clear(&mut self, tree: &Tree, symmetric: bool) {
        let planned = |node: &Node| trapezium(node.pivots.len(), node.boundary.len());
        let entries: usize = tree.nodes.iter().map(planned).sum();
        let upper_entries = if symmetric { 0 } else { entries };
        for (triangle, entries) in [(&mut self.lower, entries), (&mut self.upper, upper_entries)] {
            triangle.order.clear();
            triangle.indices.clear();
            triangle.values.clear();
            if triangle.values.capacity() < entries {
                triangle.values = memory::with_capacity(entries + entries / 4);
            }
        }
        self.blocks.clear();
        self.pivots.clear();
        self.part_ends.clear();
        (self.products, self.largest_front) = (0.0, 0);
    }

    /// Copies a front's finished rows and columns.
    fn keep(&mut self, front: &Front, taken: usize) {
        let size = front.size();
        // Counted even without a pivot, since assembling the front was work too.
        let cube = |side: usize| (side as f64).powi(3) / if front.symmetric { 6.0 } else { 3.0 };
        self.products += cube(size) - cube(size - taken.max(1));
        if taken == 0 {
            return;
        }
        self.blocks.push(Block { pivots: taken as u32, below: (size - taken) as u32 });
        self.lower.order.extend_from_slice(&front.rows[..taken]);
        self.lower.indices.extend_from_slice(&front.rows[taken..]);
        if !front.symmetric {
            self.upper.order.extend_from_slice(&front.columns[..taken]);
            self.upper.indices.extend_from_slice(&front.columns[taken..]);
        }
        for p in 0..taken {
            let pivot = front.values[p * size + p];
            self.pivots.push(pivot);
            self.lower.values.extend_from_slice(&front.values[p * size..][p + 1..size]);
            if !front.symmetric {
                let inverse = if pivot == 0.0 { 0.0 } else { 1.0 / pivot };
                let row = (p + 1..size).map(|j| front.values[j * size + p] * inverse);
                self.upper.values.extend(row);
            }
        }
    }

    pub fn upper(&self) -> &Triangle {
        if self.upper.order.is_empty() { &self.lower } else { &self.upper }
    }

    /// The entries stored off the diagonal.
    pub fn entries(&self) -> usize {
        self.lower.values.len() + self.upper.values.len()
    }

    pub fn bytes(&self) -> usize {
        8 * self.entries() + 4 * (self.lower.indices.len() + self.upper.indices.len())
    }

    /// x = L⁻¹ x. `scratch` is as long as the largest front.
    pub fn forward(&self, x: &mut [f64], scratch: &mut [f64]) {
        let (mut values, mut indices) = (&self.lower.values[..], &self.lower.indices[..]);
        let mut first = 0;
        simd::dispatch(
            #[inline(always)]
            || {
                for block in &self.blocks {
                    let (pivots, below) = (block.pivots as usize, block.below as usize);
                    let (own, rows) = (first..first + pivots, &indices[..below]);
                    let local = &mut scratch[..pivots + below];
                    gather(x, own.clone(), rows, local);
                    for p in 0..pivots {
                        let (done, rest) = local.split_at_mut(p + 1);
                        subtract_multiple(rest, done[p], values);
                        values = &values[rest.len()..];
                        x[first + p] = done[p];
                    }
                    rows.iter().zip(&local[pivots..]).for_each(|(&i, &new)| x[i as usize] = new);
                    (first, indices) = (own.end, &indices[below..]);
                }
            },
        );
    }

    /// x = T⁻ᵀ x for one of the two triangles T.
    pub fn backward(&self, triangle: &Triangle, x: &mut [f64], scratch: &mut [f64]) {
        let (mut values, mut indices) = (&triangle.values[..], &triangle.indices[..]);
        let mut end = x.len();
        simd::dispatch(
            #[inline(always)]
            || {
                for block in self.blocks.iter().rev() {
                    let (pivots, below) = (block.pivots as usize, block.below as usize);
                    let (first, rows, local) = (end - pivots, indices.len() - below, &mut *scratch);
                    let local = &mut local[..pivots + below];
                    gather(x, first..end, &indices[rows..], local);
                    for p in (0..pivots).rev() {
                        let column;
                        (values, column) = values.split_at(values.len() - (local.len() - p - 1));
                        local[p] -= dot(column, &local[p + 1..]);
                        x[first + p] = local[p];
                    }
                    (end, indices) = (first, &indices[..rows]);
                }
            },
        );
    }
}

#[inline(always)]
fn gather(x: &[f64], own: std::ops::Range<usize>, rows: &[u32], local: &mut [f64]) {
    let (head, tail) = local.split_at_mut(own.len());
    head.copy_from_slice(&x[own]);
    tail.iter_mut().zip(rows).for_each(|(value, &i)| *value = x[i as usize]);
}

#[inline(always)]
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    // From the end, since in a substitution the first elements are the last to be known.
    let ((a_head, a), (b_head, b)) = (a.as_rchunks::<8>(), b.as_rchunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b).rev() {
        sums = std::array::from_fn(|k| sums[k] + a[k] * b[k]);
    }
    let [s0, s1, s2, s3] = std::array::from_fn(|k| sums[k] + sums[k + 4]);
    a_head.iter().zip(b_head).rev().fold((s0 + s2) + (s1 + s3), |sum, (a, b)| sum + a * b)
}
