//! What must be done to a matrix before multigrid can work on it: splitting, matching, scaling.

use super::Planner;
use super::expansion::is_expander;
use super::multipliers::Multipliers;
use crate::options::{
    CoarseningKind, Method, OptionError, Options, Precision, Scaling, SmootherKind, SplitKind,
};
use crate::policy::plan::smoother;
use crate::policy::{Decision, Properties};
use crate::sparse::Matrix;
use crate::survey::{sample, sampled_pairs};
use crate::tuning::composites::BORDER;
use crate::tuning::planning::{
    BALANCED_ROW_SUM, HUB_LENGTH, HUB_PATHS, MAX_ROW_SUM, MAX_SKEW, NEGLIGIBLE_ROW_SUM,
    NEGLIGIBLE_SKEW, ROW_SUM_REDUCTION, SCALING_SAMPLE_STEP, SKEW_OF_OPPOSITE_SIGNS,
    SKEW_REDUCTION,
};

/// Resolves `scaling`, and names a splitting if the matrix needs one.
pub(super) fn narrow(planner: &mut Planner) -> Result<(), OptionError> {
    let Planner { matrix, properties, keys, decisions, .. } = planner;
    if keys.smoother.kind == SmootherKind::ThresholdIlu && keys.precision == Precision::Mixed {
        return Err(OptionError::new("precision", "`threshold-ilu` runs in double precision"));
    }
    if keys.coarsening.kind == CoarseningKind::AuxiliarySpace && keys.method == Method::Multigrid {
        return Ok(());
    }
    if let Some(multipliers) = split(matrix, properties, keys, decisions)? {
        keys.scaling = Scaling::None;
        if multipliers.count <= BORDER && keys.precision == Precision::Auto {
            // The rest of a bordered matrix is often singular but for a shift that `f32` would lose.
            keys.precision = Precision::Double;
        }
        return Ok(());
    }
    let scalar = keys.block_size.unwrap_or(properties.block_size) == 1;
    if keys.scaling == Scaling::Auto {
        let found = scalar.then(|| scaling(matrix, properties, keys)).flatten();
        keys.scaling = found.as_ref().map_or(Scaling::None, |found| found.0);
        decisions.extend(found.map(|found| found.1));
    }
    let open = keys.method == Method::Multigrid && keys.coarsening.kind == CoarseningKind::Auto;
    if open && let Some(reason) = fills_coarse_levels(matrix, properties) {
        keys.coarsening.kind = CoarseningKind::Aggregation;
        decisions.push(Decision::new("unsmoothed aggregation", reason));
    }
    Ok(())
}

/// The multipliers, if the options name a splitting or the matrix needs one.
fn split(
    matrix: &Matrix,
    properties: &Properties,
    keys: &mut Options,
    decisions: &mut Vec<Decision>,
) -> Result<Option<Multipliers>, OptionError> {
    let unscaled = matches!(keys.scaling, Scaling::Auto | Scaling::None);
    if let Some(scheme) = smoother::splitting(&keys.smoother) {
        if !unscaled {
            let cause = format!("it must be `none` with `smoother.kind={}`", keys.smoother.kind);
            return Err(OptionError::new("scaling", cause));
        }
        return Multipliers::named(matrix, properties, scheme, keys.block_size).map(Some);
    }
    let open = keys.smoother.kind == SmootherKind::Auto
        && keys.split.kind == SplitKind::Auto
        && unscaled
        && !matrix.ranks().are_several()
        && keys.method != Method::SingleLevel
        && !keys.krylov.kind.is_conjugate_gradients();
    let found = open.then(|| Multipliers::find(matrix, properties)).flatten();
    if let Some((kind, decision)) = found.as_ref().map(|found| found.splitting(matrix)) {
        keys.smoother.kind = kind;
        decisions.push(decision);
    }
    Ok(found)
}

/// The scaling that a scalar matrix needs.
fn scaling(
    matrix: &Matrix,
    properties: &Properties,
    keys: &Options,
) -> Option<(Scaling, Decision)> {
    let empty = properties.zero_diagonals - properties.empty_rows;
    let (any_side, free_units) = (
        !keys.krylov.kind.is_conjugate_gradients(),
        keys.nullspace.is_none() && keys.prolongation.is_none(),
    );
    let (scaling, choice, reason) = if empty > 0 && matrix.ranks().are_several() {
        // A matching would move rows between the ranks.
        return None;
    } else if empty > 0 && any_side {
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

/// Why wide transfers would make the coarse levels dense, if they would.
fn fills_coarse_levels(matrix: &Matrix, properties: &Properties) -> Option<&'static str> {
    if has_hubs(matrix, properties) {
        Some("some rows are so long that smoothed transfers would fill the coarse levels")
    } else if properties.grid.is_none() && is_expander(matrix) {
        Some(
            "neighbourhoods grow faster than on a mesh, so smoothed transfers would fill the coarse levels",
        )
    } else {
        None
    }
}

/// Whether paths of two steps lead mostly through a few long rows, as in a social network.
fn has_hubs(matrix: &Matrix, properties: &Properties) -> bool {
    let mean = properties.entries / properties.rows + 1;
    let paths = || (0..matrix.rows()).map(|i| (matrix.row(i).0.len() as f64).powi(2)).sum::<f64>();
    properties.longest_row > HUB_LENGTH * mean
        && matrix.ranks().summed([paths()])[0] > HUB_PATHS * (mean * properties.entries) as f64
}

/// Whether dividing each row, or else each column, by its diagonal brings the matrix much nearer
/// to symmetry. A jump in a coefficient also makes rows differ, but there it would do the opposite.
fn evens_out(matrix: &Matrix, columns: bool) -> bool {
    let skew = |ratio: f64| {
        (ratio.abs().log2().abs() + if ratio < 0.0 { SKEW_OF_OPPOSITE_SIGNS } else { 0.0 })
            .min(MAX_SKEW)
    };
    let (mut before, mut after, mut count) = (0.0, 0.0, 0.0);
    for (i, j, a, b) in sampled_pairs(matrix) {
        let (i, j) = if columns { (j, i) } else { (i, j) };
        before += skew(a / b);
        after += skew(a / matrix.get(i, i) / (b / matrix.get(j, j)));
        count += 1.0;
    }
    let [before, after, count] = matrix.ranks().summed([before, after, count]);
    before > SKEW_REDUCTION * after + NEGLIGIBLE_SKEW * count
}

/// Whether a constant is a near-null vector only after scaling both sides to a unit diagonal.
fn balances_rows(matrix: &Matrix) -> bool {
    let (mut before, mut after, mut count) = (0.0, 0.0, 0.0);
    for i in sample(matrix.rows()).step_by(SCALING_SAMPLE_STEP).filter(|&i| matrix.is_inner(i)) {
        let ((columns, values), diagonal) = (matrix.row(i), matrix.get(i, i).abs());
        let scaled = columns
            .iter()
            .zip(values)
            .map(|(&j, a)| a / matrix.get(j as usize, j as usize).abs().sqrt());
        before += (values.iter().sum::<f64>() / diagonal).abs().min(MAX_ROW_SUM);
        after += (scaled.sum::<f64>() / diagonal.sqrt()).abs().min(MAX_ROW_SUM);
        count += 1.0;
    }
    let [before, after, count] = matrix.ranks().summed([before, after, count]);
    after < BALANCED_ROW_SUM * count
        && before > ROW_SUM_REDUCTION * after + NEGLIGIBLE_ROW_SUM * count
}
