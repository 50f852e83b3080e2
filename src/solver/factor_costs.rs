//! What factoring a matrix would cost. Ranks bring it to the first, which tells the others.

use crate::direct::{Analysis, analysis_work, optimistic_cost};
use crate::exec::out_of_memory::guarded;
use crate::policy::FactorCost;
use crate::sparse::distributed::Gathering;
use crate::sparse::{Matrix, MatrixKind};

/// The cost of ordering a matrix. It is collective.
pub(super) fn of_ordering(matrix: &Matrix) -> f64 {
    matrix.ranks().summed([analysis_work(matrix)])[0]
}

/// A low guess at the cost of ordering and factoring it. It is collective.
pub(super) fn optimistic(matrix: &Matrix, kind: MatrixKind, max_bytes: usize) -> f64 {
    if Gathering::lacking_bytes(matrix, max_bytes).is_some() {
        return f64::INFINITY;
    }
    optimistic_cost(matrix, kind)
}

/// Orders it, and returns the cost of its factors, unless memory runs out. Only the first rank gets the
/// ordering. It is collective.
pub(super) fn by_ordering(
    matrix: &Matrix,
    kind: MatrixKind,
    max_bytes: usize,
) -> Option<(FactorCost, Option<Analysis>)> {
    if let Some(bytes) = Gathering::lacking_bytes(matrix, max_bytes) {
        let (factor, solve) = (f64::INFINITY, f64::INFINITY);
        return Some((FactorCost { bytes, single_bytes: bytes, factor, solve }, None));
    }
    let whole = Gathering::new(matrix).matrix(matrix);
    let analysis = whole.map(|whole| guarded(0, || Analysis::new(&whole, kind))).transpose();
    if matrix.ranks().any(analysis.is_err()) {
        return None;
    }
    let analysis = analysis.ok().flatten();
    let own = analysis.as_ref().map(of_analysis);
    let own =
        own.map_or([0.0; 4], |it| [it.bytes as f64, it.single_bytes as f64, it.factor, it.solve]);
    let [bytes, single_bytes, factor, solve] = matrix.ranks().max(own);
    Some((
        FactorCost { bytes: bytes as usize, single_bytes: single_bytes as usize, factor, solve },
        analysis,
    ))
}

pub(super) fn of_analysis(analysis: &Analysis) -> FactorCost {
    FactorCost {
        bytes: analysis.bytes(),
        single_bytes: analysis.bytes_in(true),
        factor: analysis.factor_work(),
        solve: analysis.solve_work(),
    }
}
