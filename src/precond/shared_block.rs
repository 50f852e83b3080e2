//! The preconditioner of one block, which a splitting shares with the solver.
//!
//! It takes new values only if the block has changed. The solver's handle lets it keep a block over a
//! rebuild, and test each block on its own.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::component::{Component, LevelOperators, LevelSize, SetupError, Timing, Work};
use crate::direct::Factorisation;
use crate::exec::{MultiVector, MultiVectorMut};
use crate::krylov::{Operator, Preconditioner};
use crate::sparse::{Matrix, looks_symmetric_where_free, structure};
use crate::tuning::composites::UNCHANGED_ROW;

/// What a block's preconditioner is built from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Source {
    /// The block's matrix.
    Block,
    /// The block's matrix, which it takes to be symmetric although the whole is not. If it `is_lifted`,
    /// it leaves out the couplings to fixed unknowns.
    SymmetricBlock { is_lifted: bool },
    /// The block's matrix, and it is built again whenever that changes.
    BlockAnew,
    /// A matrix that stays: one that the user has given for the block, or its first one.
    Fixed,
}

struct State {
    component: Box<dyn Component>,
    source: Source,
    /// The matrix whose values it has.
    matrix: Matrix,
    /// Whether it has taken new values since it was built, and whether it did at the last refresh.
    is_refreshed: bool,
    was_kept: bool,
}

/// Clones are handles to one preconditioner.
#[derive(Clone)]
pub(crate) struct SharedBlock(Arc<Mutex<State>>);

/// Whether two matrices are the same but for rounding errors. It is collective.
fn is_unchanged(old: &Matrix, new: &Matrix) -> bool {
    let is_the_same = |i: usize| {
        let (before, after) = (old.row(i).1, new.row(i).1);
        let change: f64 = before.iter().zip(after).map(|(a, b)| (a - b).abs()).sum();
        change <= UNCHANGED_ROW * before.iter().map(|a| a.abs()).sum::<f64>()
    };
    let is_own_unchanged = new.with_pattern_of(old).is_some()
        && (std::ptr::eq(old.values(), new.values()) || (0..old.rows()).all(is_the_same));
    !new.ranks().any(!is_own_unchanged)
}

impl SharedBlock {
    /// `component` was built from the `matrix`.
    pub fn new(component: Box<dyn Component>, source: Source, matrix: Matrix) -> Self {
        let state = State { component, source, matrix, is_refreshed: false, was_kept: false };
        Self(Arc::new(Mutex::new(state)))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The matrix whose values it has.
    pub fn matrix(&self) -> Matrix {
        self.state().matrix.clone()
    }

    /// Lets go of the matrix, if a refresh with other values is about to replace it.
    pub fn release(&self) {
        let state = &mut *self.state();
        if state.source != Source::Fixed {
            (state.matrix, state.is_refreshed) = (Matrix::of_diagonal(Vec::new(), 0), true);
        }
    }

    /// Whether the last refresh found the block as it was.
    pub fn was_kept(&self) -> bool {
        self.state().was_kept
    }

    /// Says whether it was built from just this matrix, so that building it again would change nothing,
    /// and then counts as kept. It is collective.
    pub fn keep_if_built_from(&self, matrix: &Matrix) -> bool {
        let state = &mut *self.state();
        state.was_kept = !state.is_refreshed && is_unchanged(&state.matrix, matrix);
        state.was_kept
    }
}

impl Preconditioner for SharedBlock {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        self.state().component.apply(r, z);
    }
}

impl Component for SharedBlock {
    fn apply_block(&mut self, r: MultiVector, z: MultiVectorMut) {
        self.state().component.apply_block(r, z);
    }

    fn apply_transposed(&mut self, r: MultiVector, z: MultiVectorMut) {
        self.state().component.apply_transposed(r, z);
    }

    fn refresh(&mut self, matrix: &Matrix) -> Result<(), SetupError> {
        let state = &mut *self.state();
        state.was_kept = state.source == Source::Fixed || is_unchanged(&state.matrix, matrix);
        if state.was_kept {
            return Ok(());
        }
        (state.matrix, state.is_refreshed) = (matrix.clone(), true);
        let is_symmetric = |is_lifted: bool| match is_lifted {
            true => looks_symmetric_where_free(matrix),
            false => structure::is_symmetric(matrix),
        };
        match state.source {
            Source::SymmetricBlock { is_lifted } if !is_symmetric(is_lifted) => {
                Err(SetupError::BlockLostSymmetry)
            }
            Source::BlockAnew => Err(SetupError::BlockAsksForRebuild),
            Source::Block | Source::SymmetricBlock { .. } | Source::Fixed => {
                state.component.refresh(matrix)
            }
        }
    }

    fn sizes(&self) -> Vec<LevelSize> {
        self.state().component.sizes()
    }

    fn operators(&self, _: &Matrix) -> Vec<LevelOperators> {
        let state = self.state();
        state.component.operators(&state.matrix)
    }

    fn coarse_operator(&self, depth: usize) -> Option<Matrix> {
        self.state().component.coarse_operator(depth)
    }

    fn truncate(&mut self, levels: usize) -> bool {
        self.state().component.truncate(levels)
    }

    /// A block that has not changed is likely to stay so, and then costs nothing to refresh.
    fn work(&self) -> Work {
        let state = self.state();
        let work = state.component.work();
        Work { refresh: if state.was_kept { 0.0 } else { work.refresh }, ..work }
    }

    fn factorisation(&self) -> Option<Factorisation> {
        self.state().component.factorisation()
    }

    fn outside_range(&mut self, b: &[f64]) -> f64 {
        self.state().component.outside_range(b)
    }

    fn timings(&mut self) -> Vec<Timing> {
        self.state().component.timings()
    }

    /// It has none where its values are not just the block's.
    fn operator(&self) -> Option<Arc<dyn Operator + Send + Sync>> {
        let state = self.state();
        state.component.operator().filter(|_| !state.was_kept && state.source != Source::Fixed)
    }
}
