//! When a direct solve is the cheaper way.
//!
//! Knowing its cost takes an ordering, which costs as much as a whole multigrid solve. So the
//! ordering is made only once a guess at that cost is below what iterating is expected to take.

use super::Properties;
use super::plan::has_weak_diagonal;
use super::report::Decision;
use crate::direct::{Analysis, analysis_work, optimistic_cost};
use crate::options::{CoarseningKind, FilterKind, Method, Options, Precision, SmootherKind};
use crate::sparse::Matrix;

/// Multigrid would solve a level of this size directly itself.
pub(super) const SMALL: usize = 500;

/// What is known about factoring matrices of one pattern.
#[derive(Default)]
pub(super) struct DirectCost {
    guess: Option<f64>,
    pub analysis: Option<Analysis>,
    /// Whether a factorisation has been tried, and failed.
    pub closed: bool,
    /// Whether the matrix is indefinite. GMRES then speeds up late, and forecasts mislead.
    pub indefinite: bool,
}

/// Whether the options leave the method open. Naming any part of a hierarchy asks for one.
pub(super) fn is_allowed(matrix: &Matrix, named: &Options) -> bool {
    let defaults = Options::default();
    named.method == Method::Auto
        && !matrix.ranks().are_several()
        && (&named.coarsening, &named.smoother) == (&defaults.coarsening, &defaults.smoother)
        && (named.cycle, named.scaling) == (defaults.cycle, defaults.scaling)
        && matches!(named.filter.kind, FilterKind::Auto | FilterKind::Off)
        && named.precision != Precision::Mixed
}

impl DirectCost {
    /// Whether the factors fit in `max_bytes`, and a solve with them takes less than `work`.
    /// Unless `pressed`, the matrix is not ordered against the guess.
    pub fn beats(
        &mut self,
        matrix: &Matrix,
        symmetric: bool,
        max_bytes: usize,
        work: f64,
        pressed: bool,
    ) -> bool {
        if self.closed {
            return false;
        }
        let mut guess = || *self.guess.get_or_insert_with(|| optimistic_cost(matrix, symmetric));
        if self.analysis.is_none() && (analysis_work(matrix) > work || !pressed && guess() > work) {
            return false;
        }
        let analysis = self.analysis.get_or_insert_with(|| Analysis::new(matrix, symmetric));
        analysis.bytes() <= max_bytes
            && analysis.factor_work() + 2.0 * analysis.solve_work() <= work
    }

    /// Why to factor a matrix without trying `plan`, if that is the better bet.
    pub fn at_once(
        &mut self,
        matrix: &Matrix,
        properties: &Properties,
        plan: &Options,
    ) -> Option<Decision> {
        let Properties { rows, entries, diagonal_rows, .. } = *properties;
        let signs = properties
            .positive_diagonals
            .min(properties.negative_diagonals)
            .saturating_sub(diagonal_rows);
        let empty = properties.zero_diagonals - properties.empty_rows;
        let described = plan.nullspace.is_some()
            || plan.block_size > Some(1) && !properties.symmetric
            || plan.coarsening.kind == CoarseningKind::BlackBox;
        let (iterations, sign) = if rows <= SMALL {
            (f64::INFINITY, "the matrix is small")
        } else if plan.smoother.kind == SmootherKind::Schur {
            // It mostly converges in tens of iterations, and the first ten show if it does not.
            return None;
        } else if plan.smoother.kind.splits() {
            (100.0, "the matrix needs a splitting")
        } else if empty > 0 {
            (150.0, "some rows have no diagonal")
        } else if 20 * signs > rows {
            (150.0, "the diagonal has both signs")
        } else if !described && entries <= 1_000_000 && has_weak_diagonal(matrix) {
            // A larger matrix can afford to find out by iterating.
            (60.0, "few rows are diagonally dominant")
        } else {
            return None;
        };
        let work = (iterations + 15.0) * (50 * entries + 200 * rows) as f64;
        let max_bytes = plan.max_memory.unwrap_or(usize::MAX);
        let reason = format!("{sign}, and factoring should cost less than multigrid");
        self.beats(
            matrix,
            properties.symmetric,
            max_bytes,
            work,
            rows <= SMALL || entries <= 200_000,
        )
        .then(|| Decision::new("direct solve", reason))
    }
}
