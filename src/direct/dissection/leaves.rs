//! Ordering the parts that multilevel dissection leaves, by approximate minimum fill.
//!
//! The vertices of a leaf are few, so each one's neighbours are kept as a row of bits, and elimination
//! is carried out in full. The rows include the leaf's halo: its neighbours in the separators, which
//! are eliminated later and count in every degree.

use crate::direct::graph::{Graph, NONE};
use crate::exec::memory::Grow;
use crate::exec::{memory, parallel, simd};

const BITS: usize = u64::BITS as usize;

/// Rearranges the vertices of each leaf into their order of elimination.
pub(super) fn order_leaves(graph: &Graph, leaves: &mut [&mut [u32]]) {
    let grain = leaves.len().div_ceil(parallel::threads()).max(1);
    parallel::chunks_mut(leaves, grain, |_, leaves| {
        let (mut columns, mut leaf) = (memory::filled(NONE, graph.size()), Leaf::default());
        for vertices in leaves {
            leaf.load(graph, vertices, &mut columns);
            simd::dispatch(
                #[inline(always)]
                || leaf.eliminate(vertices),
            );
        }
    });
}

/// The graph of a leaf while it is eliminated.
#[derive(Default)]
struct Leaf {
    /// The vertex of each column: first the leaf, then its halo.
    vertices: Vec<u32>,
    /// The weight of each column.
    weights: Vec<u32>,
    /// The length of a row.
    words: usize,
    /// For each vertex of the leaf, a bit for itself and for each of its neighbours.
    rows: Vec<u64>,
    /// A bit for each column that has not been eliminated.
    alive: Vec<u64>,
    /// Rows that split the weights into terms, so that bits can be counted. A column's weight is the sum
    /// of the `factors` of the planes that have its bit.
    planes: Vec<u64>,
    factors: Vec<u32>,
    /// The weight of each row's columns that are alive.
    degrees: Vec<u32>,
    /// The [`score`] of each vertex that is alive.
    scores: Vec<u32>,
    pivot_row: Vec<u64>,
    /// The neighbours of the pivot that are left, each with the weight of its other neighbours.
    clique: Vec<(usize, u32)>,
}

impl Leaf {
    /// Takes up the vertices of a leaf. `columns` is scratch space that holds [`NONE`] for each vertex.
    fn load(&mut self, graph: &Graph, leaf: &[u32], columns: &mut [u32]) {
        self.vertices.clear();
        self.vertices.add_slice(leaf);
        (0..).zip(leaf).for_each(|(column, &vertex)| columns[vertex as usize] = column);
        for &neighbour in leaf.iter().flat_map(|&vertex| graph.neighbours(vertex)) {
            if columns[neighbour as usize] == NONE {
                columns[neighbour as usize] = self.vertices.len() as u32;
                self.vertices.add(neighbour);
            }
        }
        self.weights.clear();
        self.weights.add_all(self.vertices.iter().map(|&vertex| graph.weight(vertex) as u32));
        self.words = self.vertices.len().div_ceil(BITS);
        refill(&mut self.rows, leaf.len() * self.words, 0);
        refill(&mut self.alive, self.words, u64::MAX);
        self.degrees.clear();
        for (row, &vertex) in self.rows.chunks_exact_mut(self.words).zip(leaf) {
            let mut degree = 0;
            graph.neighbours(vertex).iter().chain([&vertex]).for_each(|&neighbour| {
                let column = columns[neighbour as usize] as usize;
                row[column / BITS] |= 1 << (column % BITS);
                degree += self.weights[column];
            });
            self.degrees.add(degree);
        }
        self.vertices.iter().for_each(|&vertex| columns[vertex as usize] = NONE);
        self.split_weights();
    }

    /// Makes one plane if all weights are equal, and else one for each binary digit.
    fn split_weights(&mut self) {
        let digits = self.weights.iter().fold(0, |digits, &weight| digits | weight);
        self.factors.clear();
        if self.weights.iter().all(|&weight| weight == digits) {
            self.factors.add(digits);
        } else {
            self.factors
                .add_all((0..u32::BITS).map(|k| digits & 1 << k).filter(|&digit| digit > 0));
        }
        refill(&mut self.planes, self.factors.len() * self.words, 0);
        for (plane, factor) in self.planes.chunks_exact_mut(self.words).zip(&self.factors) {
            for (column, weight) in self.weights.iter().enumerate() {
                plane[column / BITS] |= u64::from(weight & factor != 0) << (column % BITS);
            }
        }
    }

    /// Writes the leaf's vertices in their order of elimination.
    #[inline(always)]
    fn eliminate(&mut self, order: &mut [u32]) {
        let (size, words) = (order.len(), self.words);
        self.scores.clear();
        self.scores.add_all((0..size).map(|at| score(self.degrees[at] - self.weights[at], 0)));
        let mut done = 0;
        while done < size {
            let pivot = first_least(&self.scores);
            let row = self.rows[pivot * words..][..words].iter().zip(&self.alive);
            self.pivot_row.clear();
            self.pivot_row.add_all(row.map(|(row, alive)| row & alive));
            self.clique.clear();
            let mut clique_weight = self.degrees[pivot];
            for word in 0..size.div_ceil(BITS) {
                let mut bits = self.pivot_row[word];
                while bits != 0 {
                    let at = BITS * word + bits.trailing_zeros() as usize;
                    if at >= size {
                        break;
                    }
                    bits &= bits - 1;
                    let outside = self.join_clique(at);
                    if outside > 0 {
                        self.clique.add((at, outside));
                        continue;
                    }
                    // A vertex with no neighbour outside the clique makes no further fill. The pivot is one.
                    order[done] = self.vertices[at];
                    done += 1;
                    self.alive[word] &= !(1 << (at % BITS));
                    self.scores[at] = u32::MAX;
                    clique_weight -= self.weights[at];
                }
            }
            for &(at, outside) in &self.clique {
                self.degrees[at] = clique_weight + outside;
                self.scores[at] = score(outside, clique_weight - self.weights[at]);
            }
        }
    }

    /// Adds the pivot's row to that of a vertex, and returns the weight of what only the vertex had.
    #[inline(always)]
    fn join_clique(&mut self, at: usize) -> u32 {
        let words = self.words;
        let row = &mut self.rows[at * words..][..words];
        let (pivot_row, alive) = (&self.pivot_row[..words], &self.alive[..words]);
        let mut outside = 0;
        for (k, factor) in self.factors.iter().enumerate() {
            let plane = &self.planes[k * words..][..words];
            let bits =
                (0..words).map(|w| (row[w] & !pivot_row[w] & alive[w] & plane[w]).count_ones());
            outside += factor * bits.sum::<u32>();
        }
        row.iter_mut().zip(pivot_row).for_each(|(row, pivot)| *row |= pivot);
        outside
    }
}

/// Twice the fill that eliminating a vertex makes at most, if `joined` of its neighbours are a clique
/// already and `others` are not in it. It is given as the bits of a number, which compare as it does.
#[inline(always)]
fn score(others: u32, joined: u32) -> u32 {
    (others as f32 * (others as f32 + 2.0 * joined as f32)).to_bits()
}

/// The place of the first of the least scores, in two passes that use vector instructions.
#[inline(always)]
fn first_least(scores: &[u32]) -> usize {
    let least = scores.iter().copied().fold(u32::MAX, u32::min);
    let place = |(at, &score): (u32, &u32)| if score == least { at } else { u32::MAX };
    (0..scores.len() as u32).zip(scores).map(place).fold(u32::MAX, u32::min) as usize
}

fn refill(words: &mut Vec<u64>, len: usize, value: u64) {
    words.clear();
    words.set_length(len, value);
}
