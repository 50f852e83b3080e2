//! The rules of set-up that all hierarchies share: where to stop, and how to store a level.

use super::cycle::CycleShape;
use crate::direct::{Analysis, Direct, DirectError, Settings, optimistic_cost};
use crate::multigrid::smoother::{Needs, Relaxation, Smoothing, SweepOrder};
use crate::sparse::distributed::HaloRows;
use crate::sparse::{BlockMatrix, Matrix, MatrixKind};
use crate::tuning::coarsening::{LEAST_FACTOR_BUDGET, SCALE_SAMPLES, STALLED_COARSENING};

/// How to build a hierarchy, the coarsening aside.
#[derive(Clone, Copy)]
pub(crate) struct Recipe {
    /// The unknowns of each node of the finest level.
    pub block_size: usize,
    /// Whether every level is symmetric.
    pub symmetric: bool,
    /// Whether the matrix is taken to be symmetric and definite.
    pub definite: bool,
    /// The scalar unknowns of the finest level that are relaxed together: those of a discontinuous cell.
    pub cell_size: usize,
    /// Whether to look for a numbering of the nodes with better locality.
    pub renumber: bool,
    /// Whether only the sweeps look for one, on each level. That spares a copy of the matrix, where
    /// coarsening gains nothing from it.
    pub reorder_sweeps: bool,
    pub smoothing: Smoothing,
    pub cycle: CycleShape,
    pub max_levels: usize,
    /// Coarsening stops at a level, other than the finest, with no more unknowns than this.
    pub coarsest_size: usize,
    /// The memory for the coarsest level's factors. Without them, that level is only smoothed.
    pub max_bytes: usize,
}

impl Recipe {
    /// A V cycle of Gauss–Seidel on scalar unknowns, which assumes nothing about the matrix.
    pub fn scalar_v_cycle(sweeps: [usize; 2], max_levels: usize, coarsest_size: usize) -> Self {
        let relaxation = Relaxation::GaussSeidel(SweepOrder::ForwardBackward);
        Self {
            block_size: 1,
            symmetric: false,
            definite: false,
            cell_size: 1,
            renumber: false,
            reorder_sweeps: false,
            smoothing: Smoothing { relaxation, by_block: true, sweeps },
            cycle: CycleShape::V,
            max_levels,
            coarsest_size,
            max_bytes: usize::MAX,
        }
    }

    /// Whether a level with so many unknowns is meant to be the last.
    pub(super) fn ends_at(&self, depth: usize, unknowns: usize) -> bool {
        depth + 1 >= self.max_levels || depth > 0 && unknowns <= self.coarsest_size
    }

    /// Whether a coarse level is worth having: it is not empty, and coarsening has not stalled.
    pub fn shrinks(fine: usize, coarse: usize) -> bool {
        coarse > 0 && coarse as f64 / fine as f64 <= STALLED_COARSENING
    }

    /// Whether a level is worth ordering: a low guess at the cost of its factors is within `budget`.
    /// It is collective.
    pub(super) fn may_afford(&self, level: &HaloRows, budget: f64) -> bool {
        optimistic_cost(&level.to_matrix(), MatrixKind::real(self.symmetric))
            <= budget.max(LEAST_FACTOR_BUDGET)
    }

    /// Whether the levels are stored in slices, given whether all their nodes are scalars.
    pub(super) fn is_sliced(&self, needs: Needs, scalar: bool) -> bool {
        (scalar || !self.smoothing.by_block) && !needs.given_order && !needs.lines
    }

    /// A matrix in the blocks that are relaxed together: its own, or else scalars.
    pub(super) fn relaxed(&self, matrix: &BlockMatrix) -> BlockMatrix {
        if self.smoothing.by_block { matrix.clone() } else { (&matrix.to_matrix()).into() }
    }
}

/// The power of two that brings a matrix's values near 1. Ranks share the least that any of them
/// with rows would take. It is collective.
pub(super) fn scale_for(HaloRows { own: rows, halo }: &HaloRows) -> f64 {
    let own = if rows.nodes() > 0 { 1.0 / own_scale(rows) } else { 0.0 };
    let [largest] = halo.ranks.max([own]);
    if largest > 0.0 { 1.0 / largest } else { 1.0 }
}

/// The power of two that brings the largest entry of a typical row near 1.
fn own_scale(matrix: &BlockMatrix) -> f64 {
    let (len, step) = (matrix.block().len(), (matrix.nodes() / SCALE_SAMPLES) | 1);
    let largest = |node| matrix.row(node, len).1.iter().fold(0.0, |most: f64, a| a.abs().max(most));
    let mut sample: Vec<f64> =
        (0..matrix.nodes()).step_by(step).map(largest).filter(|&a| a > 0.0).collect();
    sample.sort_unstable_by(f64::total_cmp);
    sample.get(sample.len() / 2).map_or(1.0, |&median| super::unit_scale(median))
}

/// The factors of the last level, unless they cost more than `budget` or do not fit.
pub(super) fn factor(
    matrix: &Matrix,
    recipe: &Recipe,
    budget: f64,
) -> Result<Option<Direct>, DirectError> {
    let analysis = Analysis::new(matrix, MatrixKind::real(recipe.symmetric));
    if analysis.factor_work() > budget.max(LEAST_FACTOR_BUDGET) {
        return Ok(None);
    }
    match Direct::from_analysis(matrix, analysis, Settings::of_coarsest_level(recipe.max_bytes)) {
        Err(DirectError::Memory { .. }) => Ok(None),
        result => result.map(Some),
    }
}
