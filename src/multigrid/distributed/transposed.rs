//! The transposes of a level's operator and transfers across ranks.
//!
//! Where an operation fetches the values of ghosts, its transpose sends terms back to their owners,
//! and the reverse. Each is collective.

use std::sync::PoisonError;

use super::operator::DistributedOperator;
use super::transfer::DistributedTransfer;
use crate::exec::Real;
use crate::sparse::packed::{TransposedSplit, TransposedTransfer};

impl<T: Real> DistributedOperator<T> {
    /// Subtracts from r the terms of Aᵀ x that belong to other ranks' unknowns, and runs
    /// `meanwhile` on r while they travel.
    fn subtract_ghost_terms_transposed(&self, x: &[T], r: &mut [T], meanwhile: impl Fn(&mut [T])) {
        self.messenger.scatter(r, |ghosts| self.ghost_part.add_transposed(x, ghosts), meanwhile);
    }

    /// Has `relax` update r and write a step for x, as if there were no other ranks. Then it takes
    /// the step, and tells the other ranks what that does to their residuals.
    fn step_transposed(&self, r: &mut [T], x: &mut [T], relax: impl FnOnce(&mut [T], &mut [T])) {
        let step = &mut *self.rhs.lock().unwrap_or_else(PoisonError::into_inner);
        step.fill(T::ZERO);
        relax(r, step);
        x.iter_mut().zip(&*step).for_each(|(x, &step)| *x += step);
        self.subtract_ghost_terms_transposed(step, r, |_| ());
    }
}

impl<T: Real> TransposedSplit<T> for DistributedOperator<T> {
    fn subtract_transposed(&self, x: &[T], r: &mut [T]) {
        let Some(deferred) = &self.deferred else {
            return self
                .subtract_ghost_terms_transposed(x, r, |r| self.own.subtract_transposed(x, r));
        };
        // The rows of the identity that stand in for the deferred ones are no part of A.
        let others = &mut *self.rhs.lock().unwrap_or_else(PoisonError::into_inner);
        others.copy_from_slice(x);
        deferred.hold(others, None);
        self.subtract_ghost_terms_transposed(x, r, |r| {
            self.own.subtract_transposed(others, r);
            deferred.subtract_transposed(x, r);
        });
    }

    fn sweep_transposed(&self, r: &mut [T], x: &mut [T], backward: bool) {
        let Some(deferred) = &self.deferred else {
            return self
                .step_transposed(r, x, |r, step| self.own.sweep_transposed(r, step, backward));
        };
        for is_deferred in [!backward, backward] {
            self.step_transposed(r, x, |r, step| match is_deferred {
                true => deferred.sweep_transposed(r, step, backward),
                false => {
                    self.own.sweep_transposed(r, step, backward);
                    deferred.hold_transposed(step, r);
                }
            });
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
