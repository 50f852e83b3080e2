//! Renumbering nodes, so that neighbours lie close in memory.

use std::sync::Arc;

use super::distributed::HaloRows;
use super::graph::Graph;
use super::{BlockMatrix, Pattern, inverse_order, prefetch, rows};
use crate::comm::Halo;
use crate::exec::memory::Grow;
use crate::exec::{Pieces, memory, parallel, simd};
use crate::tuning::kernels::{MOST_NODES_IN_CACHE, PREFETCH_ROWS, SCATTERED_REACH_DIVISOR};

/// How far a typical row reaches from the diagonal: the median over a sample.
pub(crate) fn typical_reach(pattern: &Pattern) -> usize {
    Graph::new(pattern, None).typical_reach()
}

/// The nodes in breadth-first order, one connected piece after another. It passes over any ghosts.
fn breadth_first(pattern: &Pattern) -> Vec<u32> {
    let (nodes, starts) = (pattern.rows(), pattern.starts());
    let (mut order, mut seen) = (memory::zeros::<u32>(nodes + 1), memory::zeros(pattern.columns()));
    seen[nodes..].fill(true);
    // A short row tends to lie on the boundary, from where the fronts stay narrow.
    let coupled = (0..nodes).filter(|&i| pattern.row(i).len() > 1);
    let first = coupled.min_by_key(|&i| pattern.row(i).len());
    let (mut head, mut tail) = (0, 0);
    for root in first.into_iter().chain(0..nodes) {
        if !std::mem::replace(&mut seen[root], true) {
            order[tail] = root as u32;
            tail += 1;
        }
        while head < tail {
            prefetch::line(&starts[order[nodes.min(head + 2 * PREFETCH_ROWS)] as usize]);
            prefetch::row(pattern, &[], 0, order[nodes.min(head + PREFETCH_ROWS)] as usize);
            for &j in pattern.row(order[head] as usize) {
                // The place stays open for a node that was seen, and is read ahead meanwhile.
                order[tail] = j.min(nodes as u32 - 1);
                tail += usize::from(!std::mem::replace(&mut seen[j as usize], true));
            }
            head += 1;
        }
    }
    order.truncate(nodes);
    order
}

/// A walk through the nodes with better locality than their numbering, if that scatters neighbours
/// beyond the reach of a cache.
pub(crate) fn walk_for_locality(pattern: &Pattern) -> Option<Vec<u32>> {
    let scattered = pattern.rows() > MOST_NODES_IN_CACHE
        && typical_reach(pattern) > pattern.rows() / SCATTERED_REACH_DIVISOR;
    scattered.then(|| breadth_first(pattern))
}

/// A square pattern, or a rank's rows of one, in another numbering, and where its entries came from.
pub(crate) struct Renumbering {
    /// The old number of each node.
    pub order: Vec<u32>,
    pub pattern: Arc<Pattern>,
    /// The place of each entry within its old row.
    pub sources: Vec<u32>,
    halo: Arc<Halo>,
}

impl Renumbering {
    /// The numbering along a [better walk](walk_for_locality), if any rank has one. It is collective.
    pub fn for_locality(HaloRows { own, halo }: &HaloRows) -> Option<Self> {
        let walk = walk_for_locality(own.pattern());
        halo.ranks.any(walk.is_some()).then(|| {
            let order = walk.unwrap_or_else(|| memory::collect(0..own.nodes() as u32));
            let mut places = inverse_order(&order);
            let (halo, of_ghosts) = halo.renumbered(order.len(), |node| Some(places[node]));
            places.add_all(of_ghosts.into_iter().flatten());
            Self::with_places(own.pattern(), order, &places, halo)
        })
    }

    /// The renumbering of a square pattern.
    pub fn new(old: &Pattern, order: Vec<u32>) -> Self {
        let (places, halo) = (inverse_order(&order), Halo::empty(order.len()));
        Self::with_places(old, order, &places, halo)
    }

    /// Each column goes to one of the `places`, which the `halo` numbers.
    fn with_places(old: &Pattern, order: Vec<u32>, places: &[u32], halo: Halo) -> Self {
        let starts = old.starts_in(&order);
        let [mut indices, mut sources] = [(); 2].map(|()| memory::zeros::<u32>(old.entries()));
        let pieces = [Pieces::new(&mut indices), Pieces::new(&mut sources)];
        parallel::for_ranges(order.len(), parallel::grain(order.len(), old.entries()), |range| {
            let (mut renamed, mut scratch) = (Vec::new(), Vec::new());
            let (first, end) = (starts[range.start], starts[range.end]);
            let [indices, sources] = pieces.each_ref().map(|pieces| pieces.take(first..end));
            simd::dispatch(
                #[inline(always)]
                || {
                    for i in range {
                        look_ahead(old, &order, i, &[], 0);
                        renamed.clear();
                        renamed
                            .extend(old.row(order[i] as usize).iter().map(|&j| places[j as usize]));
                        let span = starts[i] - first..starts[i + 1] - first;
                        let (indices, sources) = (&mut indices[span.clone()], &mut sources[span]);
                        let ranks = rows::rank(&renamed, &mut scratch);
                        for ((&j, &to), from) in renamed.iter().zip(ranks).zip(0..) {
                            (indices[to as usize], sources[to as usize]) = (j, from);
                        }
                    }
                },
            );
        });
        Self {
            pattern: Arc::new(Pattern::new(places.len(), starts, indices)),
            order,
            sources,
            halo: Arc::new(halo),
        }
    }

    /// A rank's rows with the old pattern, in the new numbering.
    pub fn apply_to_rows(&self, rows: &HaloRows) -> HaloRows {
        HaloRows { own: self.apply(&rows.own), halo: self.halo.clone() }
    }

    /// A matrix with the old pattern, in the new numbering.
    pub fn apply(&self, matrix: &BlockMatrix) -> BlockMatrix {
        let (len, zeros) = (matrix.block().len(), memory::zeros(matrix.values().len()));
        let mut renumbered = BlockMatrix::new(self.pattern.clone(), matrix.block(), zeros);
        renumbered.update(&|range, values| {
            let mut blocks = values.chunks_exact_mut(len);
            for i in range {
                look_ahead(matrix.pattern(), &self.order, i, matrix.values(), len);
                let old = matrix.row(self.order[i] as usize, len).1;
                for (&from, block) in self.sources[self.pattern.span(i)].iter().zip(&mut blocks) {
                    match block {
                        [value] => *value = old[from as usize],
                        _ => block.copy_from_slice(&old[from as usize * len..][..len]),
                    }
                }
            }
        });
        renumbered
    }
}

#[inline(always)]
fn look_ahead(old: &Pattern, order: &[u32], i: usize, values: &[f64], len: usize) {
    if let Some(&far) = order.get(i + 2 * PREFETCH_ROWS) {
        prefetch::line(&old.starts()[far as usize]);
        prefetch::row(old, values, len, order[i + PREFETCH_ROWS] as usize);
    }
}
