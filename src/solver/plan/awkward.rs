//! What must be done to a matrix before multigrid can work on it: splitting, matching, scaling.

use super::multipliers::Multipliers;
use super::sample::{sample, sampled_pairs};
use crate::options::{
    CoarseningKind, KrylovKind, Method, OptionError, Options, Precision, Scaling, SmootherKind,
};
use crate::precond::BORDER;
use crate::solver::report::Decision;
use crate::solver::{Error, Properties};
use crate::sparse::Matrix;

/// Resolves `scaling`, and chooses a splitting if the matrix needs one.
pub(super) fn prepare(
    matrix: &Matrix,
    properties: &Properties,
    plan: &mut Options,
    decisions: &mut Vec<Decision>,
) -> Result<(), Error> {
    if plan.smoother.kind == SmootherKind::ThresholdIlu && plan.precision == Precision::Mixed {
        return Err(
            OptionError::new("precision", "`threshold-ilu` runs in double precision").into()
        );
    }
    if let Some(multipliers) = split(matrix, properties, plan, decisions)? {
        plan.scaling = Scaling::None;
        if multipliers.count <= BORDER && plan.precision == Precision::Auto {
            // The rest of a bordered matrix is often singular but for a shift that `f32` would lose.
            plan.precision = Precision::Double;
        }
        return Ok(());
    }
    let scalar = plan.block_size.unwrap_or(properties.block_size) == 1;
    if plan.scaling == Scaling::Auto {
        let found = scalar.then(|| scaling(matrix, properties, plan)).flatten();
        plan.scaling = found.as_ref().map_or(Scaling::None, |found| found.0);
        decisions.extend(found.map(|found| found.1));
    }
    let open = plan.method == Method::Multigrid && plan.coarsening.kind == CoarseningKind::Auto;
    if open && has_hubs(matrix, properties) {
        plan.coarsening.kind = CoarseningKind::Aggregation;
        let reason = "some rows are so long that smoothed transfers would fill the coarse levels";
        decisions.push(Decision::new("unsmoothed aggregation", reason));
    }
    Ok(())
}

/// The multipliers, if the options name a splitting or the matrix needs one.
fn split(
    matrix: &Matrix,
    properties: &Properties,
    plan: &mut Options,
    decisions: &mut Vec<Decision>,
) -> Result<Option<Multipliers>, Error> {
    let unscaled = matches!(plan.scaling, Scaling::Auto | Scaling::None);
    if plan.smoother.kind.splits() {
        if !unscaled {
            let cause = format!("it must be `none` with `smoother.kind={}`", plan.smoother.kind);
            return Err(OptionError::new("scaling", cause).into());
        }
        return Multipliers::named(matrix, properties, plan).map(Some);
    }
    let open = plan.smoother.kind == SmootherKind::Auto
        && unscaled
        && plan.method != Method::SingleLevel
        && plan.krylov.kind != KrylovKind::Cg;
    let found = open.then(|| Multipliers::find(matrix, properties)).flatten();
    if let Some((kind, decision)) = found.as_ref().map(|found| found.splitting(matrix)) {
        plan.smoother.kind = kind;
        decisions.push(decision);
    }
    Ok(found)
}

/// The scaling that a scalar matrix needs.
fn scaling(
    matrix: &Matrix,
    properties: &Properties,
    plan: &Options,
) -> Option<(Scaling, Decision)> {
    let empty = properties.zero_diagonals - properties.empty_rows;
    let (any_side, free_units) = (plan.krylov.kind != KrylovKind::Cg, plan.nullspace.is_none());
    let (scaling, choice, reason) = if empty > 0 && any_side {
        let decision =
            Decision::new("match rows to columns", format!("{empty} rows have no diagonal"));
        return Some((Scaling::Matching, decision));
    } else if !properties.symmetric && any_side && evens_out(matrix, false) {
        (
            Scaling::Rows,
            "divide each row by its diagonal",
            "coupled rows differ widely in scale or sign",
        )
    } else if !properties.symmetric && any_side && free_units && evens_out(matrix, true) {
        (
            Scaling::Columns,
            "divide each column by its diagonal",
            "coupled unknowns differ widely in scale",
        )
    } else if free_units && balances_rows(matrix) {
        (
            Scaling::Symmetric,
            "scale to a unit diagonal",
            "only then do the rows add up to about zero",
        )
    } else {
        return None;
    };
    Some((scaling, Decision::new(choice, reason)))
}

/// The properties as the hierarchy will see them.
pub(in crate::solver) fn after_scaling(properties: &Properties, scaling: Scaling) -> Properties {
    let mut seen = properties.clone();
    if matches!(scaling, Scaling::Auto | Scaling::None) {
        return seen;
    }
    (seen.smallest_row_norm, seen.largest_row_norm) = (1.0, 2.0);
    if scaling != Scaling::Symmetric {
        seen.symmetric = false;
        seen.positive_diagonals += std::mem::take(&mut seen.negative_diagonals);
    }
    if scaling == Scaling::Matching {
        seen.block_size = 1;
    }
    // The grid's planner reads its stencils, which are those of the matrix before.
    if scaling != Scaling::Rows {
        seen.forget_grid();
    }
    seen
}

/// Whether paths of two steps lead mostly through a few long rows, as in a social network.
fn has_hubs(matrix: &Matrix, properties: &Properties) -> bool {
    let mean = matrix.entries() / matrix.rows() + 1;
    let paths = || (0..matrix.rows()).map(|i| (matrix.row(i).0.len() as f64).powi(2)).sum::<f64>();
    properties.longest_row > 20 * mean && paths() > 2.0 * (mean * matrix.entries()) as f64
}

/// Whether dividing each row, or else each column, by its diagonal brings the matrix much nearer
/// to symmetry. A jump in a coefficient also makes rows differ, but there it would do the opposite.
fn evens_out(matrix: &Matrix, columns: bool) -> bool {
    let skew =
        |ratio: f64| (ratio.abs().log2().abs() + if ratio < 0.0 { 4.0 } else { 0.0 }).min(20.0);
    let (mut before, mut after, mut count) = (0.0, 0.0, 0.0);
    for (i, j, a, b) in sampled_pairs(matrix) {
        let (i, j) = if columns { (j, i) } else { (i, j) };
        before += skew(a / b);
        after += skew(a / matrix.get(i, i) / (b / matrix.get(j, j)));
        count += 1.0;
    }
    before > 2.0 * after + 0.1 * count
}

/// Whether a constant is a near-null vector only after scaling both sides to a unit diagonal.
fn balances_rows(matrix: &Matrix) -> bool {
    let (mut before, mut after, mut count) = (0.0, 0.0, 0.0);
    for i in sample(matrix.rows()).step_by(4) {
        let ((columns, values), diagonal) = (matrix.row(i), matrix.get(i, i).abs());
        let scaled = columns
            .iter()
            .zip(values)
            .map(|(&j, a)| a / matrix.get(j as usize, j as usize).abs().sqrt());
        before += (values.iter().sum::<f64>() / diagonal).abs().min(2.0);
        after += (scaled.sum::<f64>() / diagonal.sqrt()).abs().min(2.0);
        count += 1.0;
    }
    after < 0.3 * count && before > 3.0 * after + 0.2 * count
}
