//! A level's operator across ranks: the packed matrix on the rank's own nodes, which is applied
//! while the ghosts travel, and a thin border.
//!
//! Sweeps are Gauss–Seidel within a rank. Between ranks they are Jacobi where that is safe, and
//! otherwise leave some nodes until [later](super::late).

use std::sync::{Arc, Mutex, PoisonError};

use super::border::{Border, messenger, slot};
use super::late::Late;
use crate::comm::{Messenger, Ranks};
use crate::exec::{Real, memory};
use crate::sparse::BlockMatrix;
use crate::sparse::distributed::Piece;
use crate::sparse::packed::{self, Factors, Order, Split};

pub(super) struct Operator<T> {
    own: Box<dyn Split<T>>,
    /// Minus the couplings to ghosts.
    border: Border<T>,
    late: Option<Late<T>>,
    messenger: Messenger<T>,
    rhs: Mutex<Vec<T>>,
}

impl<T: Real> Operator<T> {
    /// `scale` times a piece's rows, of which `own` is the square part. Both are in the blocks that
    /// are relaxed together, and the halo is in nodes of `size`.
    pub fn new(
        (piece, mut own): (&Piece, BlockMatrix),
        (order, size): (&Arc<Order>, usize),
        scale: f64,
        is_swept: bool,
    ) -> Self {
        let (nodes, height) = (own.nodes(), own.block().height());
        let late = is_swept.then(|| Late::take(piece, &mut own, (order, size), scale)).flatten();
        let place = |i, j| [slot(order, i), j - nodes];
        Self {
            own: packed::split(&own, order, scale),
            border: Border::new(&piece.rows, (0..nodes, nodes), -scale, place),
            late,
            messenger: messenger(&piece.halo, size, height, order),
            rhs: Mutex::new(memory::zeros(if is_swept { order.nodes().len() * height } else { 0 })),
        }
    }

    /// Has `inner` write a vector while the ghosts of `x` travel, and takes their terms off it.
    fn less_border(&self, x: &[T], y: &mut [T], inner: impl Fn(&mut [T])) {
        self.messenger.fetch((x, y), inner, |y, ghosts| self.border.add(ghosts, y));
    }

    /// Has `relax` change `x`, given `b` less the terms of the ghosts as they are now.
    fn with_ghosts(&self, b: &[T], x: &mut [T], relax: impl FnOnce(&mut [T], &mut [T])) {
        let rhs = &mut *self.rhs.lock().unwrap_or_else(PoisonError::into_inner);
        self.less_border(x, rhs, |rhs| rhs.copy_from_slice(b));
        relax(rhs, x);
    }
}

impl<T: Real> Split<T> for Operator<T> {
    fn fill(&mut self, _: &BlockMatrix, _: f64) {
        unreachable!("a level across ranks is packed anew");
    }

    fn forward_from_zero(&self, b: &[T], x: &mut [T]) {
        let Some(late) = &self.late else { return self.own.forward_from_zero(b, x) };
        {
            let rhs = &mut *self.rhs.lock().unwrap_or_else(PoisonError::into_inner);
            rhs.copy_from_slice(b);
            late.hold(rhs, None);
            self.own.forward_from_zero(rhs, x);
        }
        self.with_ghosts(b, x, |rhs, x| late.sweep(rhs, x, false));
    }

    fn residual_after_forward(&self, b: &[T], x: &[T], r: &mut [T]) {
        match self.late {
            Some(_) => self.residual(b, x, r),
            None => self.less_border(x, r, |r| self.own.residual_after_forward(b, x, r)),
        }
    }

    fn sweep(&self, b: &[T], x: &mut [T], backward: bool) {
        let Some(late) = &self.late else {
            return self.with_ghosts(b, x, |rhs, x| self.own.sweep(rhs, x, backward));
        };
        for is_late in [backward, !backward] {
            self.with_ghosts(b, x, |rhs, x| match is_late {
                true => late.sweep(rhs, x, backward),
                false => {
                    late.hold(rhs, Some(x));
                    self.own.sweep(rhs, x, backward);
                }
            });
        }
    }

    fn residual(&self, b: &[T], x: &[T], r: &mut [T]) {
        self.less_border(x, r, |r| {
            self.own.residual(b, x, r);
            self.late.iter().for_each(|late| late.residual(b, x, r));
        });
    }

    fn divide(&self, r: &mut [T]) {
        self.own.divide(r);
    }

    fn work(&self) -> f64 {
        self.own.work() + self.border.work() + self.late.as_ref().map_or(0.0, Late::work)
    }

    fn factor(&self, earlier: Option<Factors<T>>) -> Option<Factors<T>> {
        self.own.factor(earlier)
    }

    fn ranks(&self) -> &Ranks {
        &self.messenger.halo.ranks
    }
}
