//! What must be done to a matrix before multigrid can work on it: splitting, matching, scaling.

use super::Planner;
use super::multipliers::Multipliers;
use crate::options::{
    CoarseningKind, Method, OptionError, Options, Precision, Scaling, SmootherKind, SplitKind,
};
use crate::policy::plan::smoother;
use crate::policy::{Decision, Properties};
use crate::sparse::Matrix;
use crate::survey::expansion::{is_expander, paths_of_two_steps};
use crate::survey::scales::{balances_rows, evens_out};
use crate::tuning::composites::BORDER;
use crate::tuning::planning::{HUB_LENGTH, HUB_PATHS};

/// Resolves `scaling`, and names a splitting if the matrix needs one.
pub(super) fn narrow(planner: &mut Planner) -> Result<(), OptionError> {
    let Planner { matrix, properties, is_shared, keys, decisions, .. } = planner;
    if keys.smoother.kind == SmootherKind::ThresholdIlu && keys.precision == Precision::Mixed {
        return Err(OptionError::new("precision", "`threshold-ilu` runs in double precision"));
    }
    if keys.coarsening.kind == CoarseningKind::AuxiliarySpace && keys.method == Method::Multigrid {
        return Ok(());
    }
    if let Some(multipliers) = split(matrix, properties, *is_shared, keys, decisions)? {
        keys.scaling = Scaling::None;
        if multipliers.count <= BORDER && keys.precision == Precision::Auto {
            // The rest of a bordered matrix is often singular but for a shift that `f32` would lose.
            keys.precision = Precision::Double;
        }
        return Ok(());
    }
    let scalar = keys.block_size.unwrap_or(properties.block_size) == 1;
    if keys.scaling == Scaling::Auto {
        let found = scalar.then(|| scaling(matrix, properties, *is_shared, keys)).flatten();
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
    is_shared: bool,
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
        && !is_shared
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
    is_shared: bool,
    keys: &Options,
) -> Option<(Scaling, Decision)> {
    let empty = properties.zero_diagonals - properties.empty_rows;
    let (any_side, free_units) = (
        !keys.krylov.kind.is_conjugate_gradients(),
        keys.nullspace.is_none() && keys.prolongation.is_none(),
    );
    let (scaling, choice, reason) = if empty > 0 && is_shared {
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
    properties.longest_row > HUB_LENGTH * mean
        && paths_of_two_steps(matrix) > HUB_PATHS * (mean * properties.entries) as f64
}
