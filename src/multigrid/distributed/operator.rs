//! A level's operator across ranks: the packed matrix on the rank's own nodes, which is applied
//! while the ghosts travel, and the few entries in the ghosts' columns.
//!
//! Sweeps are Gauss–Seidel within a rank. Between ranks they are Jacobi where that is safe, and
//! otherwise leave some nodes until [later](super::deferred).

use std::sync::{Mutex, PoisonError};

use super::deferred::DeferredRows;
use super::places::{messenger, slot};
use super::triplets::Triplets;
use crate::comm::{Messenger, Ranks};
use crate::exec::{Real, memory};
use crate::multigrid::smoother::LevelRows;
use crate::sparse::BlockMatrix;
use crate::sparse::distributed::HaloRows;
use crate::sparse::packed::{self, Factors, Split};

pub(crate) struct DistributedOperator<T> {
    pub(super) own: Box<dyn Split<T>>,
    /// Minus the couplings to ghosts.
    pub(super) ghost_part: Triplets<T>,
    pub(super) deferred: Option<DeferredRows<T>>,
    pub(super) messenger: Messenger<T>,
    /// Scratch for the right-hand side of a sweep.
    pub(super) rhs: Mutex<Vec<T>>,
}

impl<T: Real> DistributedOperator<T> {
    /// Packs a level's rows, of which `own` is the square part in the blocks that are relaxed
    /// together. `is_swept` says that Gauss–Seidel will run on it. It is collective.
    pub fn new(level: &LevelRows, mut own: BlockMatrix, is_swept: bool) -> Self {
        let (order, size, scale) =
            (&level.slots.order, level.rows.own.block().height(), level.scale);
        let relaxed = &HaloRows { own: level.relaxed(), halo: level.rows.halo.clone() };
        let (nodes, height) = (own.nodes(), own.block().height());
        let deferred =
            is_swept.then(|| DeferredRows::take(relaxed, &mut own, (order, size), scale)).flatten();
        let place = |i, j| [slot(order, i), j - nodes];
        Self {
            own: packed::split(&own, order, scale),
            ghost_part: Triplets::new(&relaxed.own, (0..nodes, nodes), -scale, place),
            deferred,
            messenger: messenger(&relaxed.halo, size, height, order),
            rhs: Mutex::new(memory::zeros(if is_swept { order.nodes().len() * height } else { 0 })),
        }
    }

    /// Has `inner` write a vector while the ghosts of `x` travel, and takes their terms off it.
    fn less_ghost_terms(&self, x: &[T], y: &mut [T], inner: impl Fn(&mut [T])) {
        self.messenger.fetch((x, y), inner, |y, ghosts| self.ghost_part.add(ghosts, y));
    }

    /// Has `relax` change `x`, given `b` less the terms of the ghosts as they are now.
    fn with_ghosts(&self, b: &[T], x: &mut [T], relax: impl FnOnce(&mut [T], &mut [T])) {
        let rhs = &mut *self.rhs.lock().unwrap_or_else(PoisonError::into_inner);
        self.less_ghost_terms(x, rhs, |rhs| rhs.copy_from_slice(b));
        relax(rhs, x);
    }
}

impl<T: Real> Split<T> for DistributedOperator<T> {
    fn fill(&mut self, _: &BlockMatrix, _: f64) {
        unreachable!("a level across ranks is packed anew");
    }

    fn forward_from_zero(&self, b: &[T], x: &mut [T]) {
        let Some(deferred) = &self.deferred else { return self.own.forward_from_zero(b, x) };
        {
            let rhs = &mut *self.rhs.lock().unwrap_or_else(PoisonError::into_inner);
            rhs.copy_from_slice(b);
            deferred.hold(rhs, None);
            self.own.forward_from_zero(rhs, x);
        }
        self.with_ghosts(b, x, |rhs, x| deferred.sweep(rhs, x, false));
    }

    fn residual_after_forward(&self, b: &[T], x: &[T], r: &mut [T]) {
        match self.deferred {
            Some(_) => self.residual(b, x, r),
            None => self.less_ghost_terms(x, r, |r| self.own.residual_after_forward(b, x, r)),
        }
    }

    fn sweep(&self, b: &[T], x: &mut [T], backward: bool) {
        let Some(deferred) = &self.deferred else {
            return self.with_ghosts(b, x, |rhs, x| self.own.sweep(rhs, x, backward));
        };
        for is_deferred in [backward, !backward] {
            self.with_ghosts(b, x, |rhs, x| match is_deferred {
                true => deferred.sweep(rhs, x, backward),
                false => {
                    deferred.hold(rhs, Some(x));
                    self.own.sweep(rhs, x, backward);
                }
            });
        }
    }

    fn residual(&self, b: &[T], x: &[T], r: &mut [T]) {
        self.less_ghost_terms(x, r, |r| {
            self.own.residual(b, x, r);
            self.deferred.iter().for_each(|deferred| deferred.residual(b, x, r));
        });
    }

    fn apply_inverse_diagonal(&self, r: &mut [T]) {
        self.own.apply_inverse_diagonal(r);
    }

    fn work(&self) -> f64 {
        self.own.work()
            + self.ghost_part.work()
            + self.deferred.as_ref().map_or(0.0, DeferredRows::work)
    }

    fn factor(&self, earlier: Option<Factors<T>>) -> Option<Factors<T>> {
        self.own.factor(earlier)
    }

    fn ranks(&self) -> &Ranks {
        &self.messenger.halo.ranks
    }
}
