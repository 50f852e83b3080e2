//! The transposes of a level's operator and transfers across ranks.
//!
//! Where an operation fetches the values of ghosts, its transpose sends terms back to their owners,
//! and the reverse. Each is collective.

use std::sync::PoisonError;

use super::operator::DistributedOperator;
use super::transfer::DistributedTransfer;
use crate::exec::Real;
use crate::sparse::packed::{TransposedSplit, TransposedTransfer, Turn};

impl<T: Real> DistributedOperator<T> {
    /// Subtracts from r the terms of Aᵀ x that the packed matrix lacks, and runs
    /// `meanwhile` on r while they travel.
    fn subtract_ghost_terms_transposed(&self, x: &[T], r: &mut [T], meanwhile: impl Fn(&mut [T])) {
        let terms = |ghosts: &mut [T]| {
            self.fringe.of_turn(Turn::Both).for_each(|part| part.add_transposed(x, ghosts))
        };
        self.messenger.scatter(r, terms, meanwhile);
        self.fringe.added.add_transposed(x, r);
    }

    /// Has `relax` update r and write a step for x, as if there were no other ranks. Then it takes
    /// the step, and tells the other ranks what that does to their residuals.
    pub(super) fn step_transposed(
        &self,
        r: &mut [T],
        x: &mut [T],
        relax: impl FnOnce(&mut [T], &mut [T]),
    ) {
        let step = &mut *self.rhs.lock().unwrap_or_else(PoisonError::into_inner);
        step.fill(T::ZERO);
        relax(r, step);
        x.iter_mut().zip(&*step).for_each(|(x, &step)| *x += step);
        self.subtract_ghost_terms_transposed(step, r, |_| ());
    }
}

impl<T: Real> TransposedSplit<T> for DistributedOperator<T> {
    fn subtract_transposed(&self, x: &[T], r: &mut [T]) {
        self.subtract_ghost_terms_transposed(x, r, |r| self.own.subtract_transposed(x, r));
    }

    fn sweep_transposed(&self, r: &mut [T], x: &mut [T], backward: bool) {
        for &turn in self.turns(!backward) {
            self.step_transposed(r, x, |r, step| self.own.turn_transposed(turn, r, step, backward));
        }
    }

    fn apply_inverse_diagonal_transposed(&self, r: &mut [T]) {
        self.own.apply_inverse_diagonal_transposed(r);
    }
}

impl<T: Real> TransposedTransfer<T> for DistributedTransfer<T> {
    fn add_transposed(&self, x: &[T], y: &mut [T]) {
        let inner = |y: &mut [T]| self.own.add_transposed(x, y);
        if self.restricts {
            self.messenger
                .fetch((x, y), inner, |y, ghosts| self.ghost_part.add_transposed(ghosts, y));
        } else {
            self.messenger.scatter(y, |ghosts| self.ghost_part.add_transposed(x, ghosts), inner);
        }
    }
}
