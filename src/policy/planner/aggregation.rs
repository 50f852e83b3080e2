//! What smoothed aggregation needs beyond its defaults: lines for flat cells, a threshold for jumps, and
//! near-null vectors that are not given.

use super::Planner;
use super::algebraic::percent;
use crate::multigrid::coarsen::elements::Family;
use crate::options::{OptionError, Precision, Scaling, SmootherKind, Transfers};
use crate::policy::plan::{Coarsening, Form};
use crate::sparse::elasticity::{is_elastic, rotations};
use crate::survey::stiffness;
use crate::tuning::planning::{
    ENERGY_STEPS, MOSTLY_FLAT_NODES, SINGLE_PRECISION_ANISOTROPY, STRENGTH,
};

/// Narrows the keys, once the solver has chosen smoothed aggregation.
pub(super) fn narrow(planner: &mut Planner, elements: Option<Family>) {
    // The penalty between discontinuous cells would pass for flat cells and for jumps.
    if elements == Some(Family::Discontinuous) {
        return;
    }
    let (size, flat_share) = (planner.keys.block_size.unwrap_or(1), lines_pay(planner, elements));
    if let Some(share) = flat_share {
        planner.keys.smoother.kind = SmootherKind::Line;
        planner.say("lines along the thin axis", of_flat_cells(share));
        if planner.keys.precision == Precision::Auto
            && stiffness::least_slack(planner.matrix, size) < 1.0 / SINGLE_PRECISION_ANISOTROPY
        {
            planner.keys.precision = Precision::Double;
            planner.say("double precision", "single precision would lose the weak couplings");
        }
    }
    let has_jumps = set_strength_at_jumps(planner);
    let has_modes = find_modes(planner, elements, has_jumps) || planner.keys.nullspace.is_some();
    let keys = &mut planner.keys.coarsening;
    if has_modes
        && flat_share > Some(MOSTLY_FLAT_NODES)
        && keys.energy_steps.is_none()
        && keys.transfers != Transfers::FieldWise
    {
        keys.energy_steps = Some(ENERGY_STEPS);
        planner.say(
            "transfers of lower energy",
            "a thin body bends, and its levels below the columns are small",
        );
    }
}

/// Has set-up look for the rotations of a solid, where that is known to pay, and says whether it does.
fn find_modes(planner: &mut Planner, elements: Option<Family>, has_jumps: bool) -> bool {
    let size = planner.keys.block_size.unwrap_or(1);
    // The linear level is so small that a search costs little, and none is made if it is factored.
    let reason = match elements {
        Some(Family::HighOrder) => "the search is cheap on linear elements",
        None if has_jumps => "each stiff inclusion would leave a slow rotation",
        None | Some(Family::Discontinuous) => return false,
    };
    let Planner { matrix, properties, keys, .. } = planner;
    let is_open = keys.nullspace.is_none() && keys.coarsening.candidates.is_none();
    if is_open
        && keys.coarsening.transfers != Transfers::FieldWise
        && properties.looks_definite()
        && (2..=3).contains(&size)
        && is_elastic(matrix, size, |_| true)
    {
        keys.coarsening.candidates = Some(rotations(size));
        planner.say(
            "near-null vectors from the matrix, for any aggregates",
            format!("it looks like elasticity with no rigid-body modes given, and {reason}"),
        );
    }
    planner.keys.coarsening.candidates > Some(0)
}

/// The share of the nodes that lie between flat cells, if lines may be relaxed for their sake.
pub(super) fn lines_pay(
    Planner { matrix, properties, keys, complex, .. }: &Planner,
    elements: Option<Family>,
) -> Option<f64> {
    let is_open = keys.smoother.kind == SmootherKind::Auto
        && keys.smoother.by_block != Some(false)
        && keys.scaling == Scaling::None
        && !matches!(complex, Some((_, Form::Real)));
    let size = keys.block_size.filter(|_| is_open && properties.looks_definite())?;
    stiffness::flat_cells(matrix, size, elements.is_some())
}

/// Says what shows a `share` of the nodes to lie between flat cells.
pub(super) fn of_flat_cells(share: f64) -> String {
    format!("{} of the nodes are held along one axis alone, as between flat cells", percent(share))
}

/// Keeps the aggregates of nodes from crossing a jump in stiffness, and says whether there is one that
/// they keep to.
fn set_strength_at_jumps(planner: &mut Planner) -> bool {
    let Planner { matrix, properties, keys, .. } = planner;
    let is_open = keys.coarsening.strength != Some(0.0) && properties.looks_definite();
    let size = keys.block_size.filter(|&size| size > 1 && is_open);
    let Some(share) = size.and_then(|size| stiffness::jumps(matrix, size)) else { return false };
    if keys.coarsening.strength.is_some() {
        return true;
    }
    keys.coarsening.strength = Some(STRENGTH);
    let reason = format!(
        "{} of the nodes lie at a jump in stiffness, which no aggregate should cross",
        percent(share)
    );
    planner.say(format!("a strength threshold of {STRENGTH}"), reason);
    true
}

/// The candidates and the steps of energy minimisation that the keys name, if the coarsening has a use
/// for them.
pub(super) fn refinements(
    Planner { keys, properties, .. }: &Planner,
    coarsening: &Coarsening,
    is_field_wise: bool,
) -> Result<[usize; 2], OptionError> {
    let counts = [keys.coarsening.candidates, keys.coarsening.energy_steps];
    let [candidates, energy_steps] = counts.map(|count| count.unwrap_or(0));
    let key = if candidates > 0 { "coarsening.candidates" } else { "coarsening.energy_steps" };
    let is_smoothed = *coarsening == Coarsening::Aggregation { smoothed: true };
    if candidates + energy_steps > 0 && (!is_smoothed || is_field_wise) {
        Err(OptionError::new(key, "it needs `smoothed-aggregation` with `coupled` transfers"))
    } else if energy_steps > 0 && !properties.symmetric {
        Err(OptionError::new("coarsening.energy_steps", "only a symmetric matrix has an energy"))
    } else {
        Ok([candidates, energy_steps])
    }
}
