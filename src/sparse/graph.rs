//! The couplings between nodes, numbered as a sweep is to meet them.

use std::borrow::Cow;
use std::ops::Range;

use crate::exec::{Pieces, memory, parallel};
use crate::sparse::{Pattern, inverse_order, prefetch};
use crate::tuning::kernels::{PREFETCH_ROWS, REACH_SAMPLES};

/// As a [`Pattern`], but a row need not be sorted.
pub(crate) struct Graph<'a> {
    starts: Cow<'a, [usize]>,
    indices: Cow<'a, [u32]>,
    /// The pattern's number of each node, unless it is the same.
    walk: Option<&'a [u32]>,
}

impl<'a> Graph<'a> {
    /// Numbers the nodes of a square pattern along a `walk` that meets each once, or as they are.
    pub fn new(pattern: &'a Pattern, walk: Option<&'a [u32]>) -> Self {
        let Some(order) = walk else {
            return Self {
                starts: pattern.starts().into(),
                indices: pattern.indices().into(),
                walk,
            };
        };
        let (places, starts) = (inverse_order(order), pattern.starts_in(order));
        let mut indices = memory::zeros::<u32>(pattern.entries());
        let pieces = Pieces::new(&mut indices);
        parallel::for_ranges(
            order.len(),
            parallel::grain(order.len(), pattern.entries()),
            |range| {
                let mut renamed = pieces.take(starts[range.start]..starts[range.end]).iter_mut();
                for i in range {
                    if let Some(&later) = order.get(i + PREFETCH_ROWS) {
                        prefetch::row(pattern, &[], 0, later as usize);
                    }
                    let row = pattern.row(order[i] as usize).iter();
                    row.zip(&mut renamed).for_each(|(&j, new)| *new = places[j as usize]);
                }
            },
        );
        Self { starts: starts.into(), indices: indices.into(), walk }
    }

    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn entries(&self) -> usize {
        self.indices.len()
    }

    #[inline(always)]
    pub fn row(&self, node: usize) -> &[u32] {
        self.neighbours(node..node + 1)
    }

    /// The rows of some nodes, end to end.
    #[inline(always)]
    pub fn neighbours(&self, nodes: Range<usize>) -> &[u32] {
        &self.indices[self.starts[nodes.start]..self.starts[nodes.end]]
    }

    /// How far a typical row reaches from the diagonal: the median over a sample.
    pub fn typical_reach(&self) -> usize {
        let reach = |i: usize| match self.row(i) {
            [_] => 0,
            row => row.iter().map(|&j| i.abs_diff(j as usize)).max().unwrap_or(0),
        };
        let step = (self.rows() / REACH_SAMPLES) | 1;
        let mut reaches: Vec<usize> = (0..self.rows()).step_by(step).map(reach).collect();
        reaches.sort_unstable();
        reaches.get(reaches.len() / 2).copied().unwrap_or(0)
    }

    /// Gives some `nodes` the pattern's numbers. What is no node stays as it is.
    pub fn restore(&self, nodes: &mut [u32]) {
        if let Some(walk) = self.walk {
            nodes.iter_mut().for_each(|node| *node = *walk.get(*node as usize).unwrap_or(node));
        }
    }
}
