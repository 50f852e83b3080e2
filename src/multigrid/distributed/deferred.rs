//! Gauss–Seidel across ranks, after Adams (2001).
//!
//! If two ranks relax strongly coupled nodes at the same time, the sweep diverges, as it does in
//! elasticity. So the nodes that touch a lower rank wait until the others have been relaxed and
//! exchanged. Two of them on different ranks still move together, and are damped if they must be.

use std::ops::Range;

use super::places::slot;
use super::triplets::Triplets;
use crate::exec::Real;
use crate::exec::memory::{CollectVec, Grow};
use crate::sparse::distributed::HaloRows;
use crate::sparse::packed::Order;
use crate::sparse::{BlockMatrix, small};
use crate::tuning::smoothing::{
    DAMPING_COUPLING, DAMPING_SLOPE, DEFERRAL_COUPLING, LARGEST_ADDED_DIAGONAL,
};

/// The nodes that are relaxed last in a forward sweep, and first in a backward one.
pub(super) struct DeferredRows<T> {
    height: usize,
    /// Where each one's unknowns begin in a vector.
    places: Vec<usize>,
    /// Minus their couplings within the rank, and where each one's begin among those.
    rows: Triplets<T>,
    starts: Vec<usize>,
    /// Their diagonal blocks, inverted and damped.
    inverses: Vec<T>,
}

/// The sum of a node's couplings to some ghosts over its diagonal, in the field where it is largest.
/// Only couplings within a field count, since fields may differ in their units.
fn ghost_coupling(rows: &BlockMatrix, node: usize, counts: impl Fn(usize) -> bool) -> f64 {
    let (size, len) = (rows.block().height(), rows.block().len());
    let (columns, values) = rows.row(node, len);
    let blocks = columns.iter().map(|&j| j as usize).zip(values.chunks_exact(len)).rev();
    let ghosts = blocks.take_while(|&(j, _)| j >= rows.nodes());
    let own = ghosts.clone().next().and_then(|_| rows.pattern().find(node, node));
    let of_field = |own: usize, at: usize| {
        let counted = ghosts.clone().filter(|&(j, _)| counts(j - rows.nodes()));
        counted.map(|(_, block)| block[at].abs()).sum::<f64>() / rows.values()[own * len + at].abs()
    };
    own.map_or(0.0, |own| (0..size).map(|r| of_field(own, r * (size + 1))).fold(0.0, f64::max))
}

impl<T: Real> DeferredRows<T> {
    /// Takes the deferred rows out of `own`, the square part of a rank's rows, and leaves rows of
    /// the identity in their place. Returns `None` if no rank needs to defer any. The halo is in
    /// nodes of `size`. It is collective.
    pub fn take(
        HaloRows { own: rows, halo }: &HaloRows,
        own: &mut BlockMatrix,
        (order, size): (&Order, usize),
        scale: f64,
    ) -> Option<Self> {
        let (nodes, height, len) = (own.nodes(), own.block().height(), own.block().len());
        if !halo
            .ranks
            .any((0..nodes).any(|node| ghost_coupling(rows, node, |_| true) > DEFERRAL_COUPLING))
        {
            return None;
        }
        let first = halo.partition.own().start;
        let lower = nodes..nodes + halo.ghosts.partition_point(|&j| j < first) * size / height;
        let touches =
            |node| rows.pattern().row(node).iter().any(|&j| lower.contains(&(j as usize)));
        let mut marks: Vec<u8> = (0..nodes).map(|node| touches(node).into()).collect_vec();
        halo.complete(&mut marks, size / height);
        let deferred: Vec<usize> = (0..nodes).filter(|&node| marks[node] > 0).collect_vec();

        let (mut taken, mut starts, mut inverses) = (Triplets::default(), vec![0], Vec::new());
        for &node in &deferred {
            let place = |i, j| [slot(order, i), slot(order, j)];
            taken.0.add_all(Triplets::new(own, (node..node + 1, 0), -scale, place).0);
            starts.push(taken.0.len());
            let diagonal =
                own.pattern().find(node, node).map(|at| &own.values()[at * len..][..len]);
            let mut inverse = diagonal.map_or_else(|| vec![0.0; len], <[f64]>::to_vec);
            small::invert(&mut inverse, height);
            let excess = ghost_coupling(rows, node, |ghost| marks[nodes + ghost] > 0)
                / DAMPING_COUPLING
                - 1.0;
            let damping = 1.0 / (1.0 + (DAMPING_SLOPE * excess).clamp(0.0, LARGEST_ADDED_DIAGONAL));
            inverses
                .extend(inverse.into_iter().map(|value| T::round_from(damping * value / scale)));
        }
        let pattern = own.pattern().clone();
        own.update(&|range, values| {
            let first = pattern.starts()[range.start];
            for node in range.filter(|&node| marks[node] > 0) {
                let row = &mut values[(pattern.starts()[node] - first) * len..];
                for (&j, block) in pattern.row(node).iter().zip(row.chunks_exact_mut(len)) {
                    block.fill(0.0);
                    let diagonal =
                        block.iter_mut().step_by(height + 1).filter(|_| j as usize == node);
                    diagonal.for_each(|value| *value = 1.0 / scale);
                }
            }
        });
        let places = deferred.iter().map(|&node| slot(order, node) * height).collect_vec();
        Some(Self { height, places, rows: taken, starts, inverses })
    }

    fn spans(&self) -> impl Iterator<Item = Range<usize>> {
        self.places.iter().map(|&place| place..place + self.height)
    }

    /// Sets the deferred rows of a right-hand side so that a sweep over the other rows leaves their
    /// unknowns as they are in `x`, or at zero.
    pub fn hold(&self, rhs: &mut [T], x: Option<&[T]>) {
        self.spans().flatten().for_each(|k| rhs[k] = x.map_or(T::ZERO, |x| x[k]));
    }

    /// Sets the deferred rows of r to those of b − A x, without the ghosts' terms.
    pub fn residual(&self, b: &[T], x: &[T], r: &mut [T]) {
        self.hold(r, Some(b));
        self.rows.add(x, r);
    }

    /// Relaxes the deferred rows. `rhs` has the ghosts' terms in it, and is overwritten.
    pub fn sweep(&self, rhs: &mut [T], x: &mut [T], backward: bool) {
        let (height, count) = (self.height, self.places.len());
        for k in (0..count).map(|k| if backward { count - 1 - k } else { k }) {
            Triplets::add_some(&self.rows.0[self.starts[k]..self.starts[k + 1]], x, rhs);
            let inverse = self.inverses[k * height * height..].chunks_exact(height);
            for (column, &residual) in inverse.zip(&rhs[self.places[k]..][..height]) {
                x[self.places[k]..].iter_mut().zip(column).for_each(|(x, &d)| *x += d * residual);
            }
        }
    }

    /// The transpose of [`hold`](Self::hold): moves their part of `step` back into the residual.
    pub fn hold_transposed(&self, step: &mut [T], r: &mut [T]) {
        self.spans().flatten().for_each(|k| r[k] += std::mem::take(&mut step[k]));
    }

    /// Subtracts from r what their rows add to Aᵀ x within the rank.
    pub fn subtract_transposed(&self, x: &[T], r: &mut [T]) {
        self.rows.add_transposed(x, r);
    }

    /// The transpose of [`sweep`](Self::sweep). It writes their part of `step`, and updates the
    /// residual r within the rank.
    pub fn sweep_transposed(&self, r: &mut [T], step: &mut [T], backward: bool) {
        let (height, count) = (self.height, self.places.len());
        for k in (0..count).map(|k| if backward { k } else { count - 1 - k }) {
            let inverse = &self.inverses[k * height * height..][..height * height];
            let image = small::transposed_image(inverse, &r[self.places[k]..][..height]);
            step[self.places[k]..].iter_mut().zip(image).for_each(|(step, value)| *step = value);
            Triplets::add_some_transposed(
                &self.rows.0[self.starts[k]..self.starts[k + 1]],
                step,
                r,
            );
        }
    }

    pub fn work(&self) -> f64 {
        self.rows.work()
    }
}
