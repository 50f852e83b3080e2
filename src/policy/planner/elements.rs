//! Whether the first levels reduce the finite elements, or follow a prolongation that is given.

use super::Planner;
use crate::multigrid::coarsen::elements::{Family, survey};
use crate::options::{
    CoarseningKind, Duty, Elements, Method, OptionError, Options, Scaling, SmootherKind,
};
use crate::policy::plan::smoother;
use crate::sparse::Matrix;
use crate::tuning::elements::{LAGRANGE_ROW_SUM, LAGRANGE_ROW_SUM_OF_BLOCKS};

/// The elements that the keys name, or that a sample of the rows shows.
///
/// Those who name a coarsening get it from the finest level on, unless they name the elements too.
pub(super) fn choose(planner: &mut Planner) -> Option<Family> {
    if let Some(columns) = planner.keys.prolongation.as_ref().map(Matrix::columns) {
        if !columns.is_multiple_of(planner.properties.block_size) {
            planner.keys.block_size.get_or_insert(1);
        }
        planner.say(format!("a second level of {columns} unknowns"), "a prolongation is given");
        return None;
    }
    let family = match planner.keys.coarsening.elements {
        Elements::Auto => recognise(planner)?,
        Elements::Ignored => return None,
        Elements::HighOrder => Family::HighOrder,
        Elements::Discontinuous => Family::Discontinuous,
    };
    if family == Family::Discontinuous && planner.keys.block_size.is_none() {
        // The blocks in the pattern hold no fields, and may be only parts of cells.
        let cell = survey::cell_size(planner.matrix);
        planner.keys.block_size = Some(cell.unwrap_or(1));
        if let Some(size) = cell {
            planner.say(
                format!("relaxation by cells of {size} unknowns"),
                "their rows have one pattern",
            );
        }
    }
    Some(family)
}

/// Refuses a prolongation that the keys, as narrowed so far, would leave unused by a cycle.
pub(super) fn check_prolongation(keys: &Options) -> Result<(), OptionError> {
    let Options { coarsening, smoother, .. } = keys;
    let rival = if keys.prolongation.is_none() || keys.method != Method::Multigrid {
        return Ok(());
    } else if smoother::splitting(smoother).is_some() {
        "the splitting of a saddle point"
    } else if coarsening.kind == CoarseningKind::BlackBox {
        "`black-box`"
    } else if coarsening.kind == CoarseningKind::Auto && smoother.kind == SmootherKind::Line {
        "`line`, unless you name `coarsening.kind`"
    } else if !matches!(coarsening.elements, Elements::Auto | Elements::Ignored) {
        "`coarsening.elements`, which makes the second level too"
    } else {
        return Ok(());
    };
    Err(OptionError::new("prolongation", format!("it does not go with {rival}")))
}

/// Whether a sample of the rows are those of quadratic or cubic elements.
pub(super) fn is_high_order(Planner { matrix, properties, keys, .. }: &Planner) -> bool {
    let row_sum = if keys.duty.is_some() { LAGRANGE_ROW_SUM_OF_BLOCKS } else { LAGRANGE_ROW_SUM };
    survey::is_high_order(matrix, keys.block_size.unwrap_or(properties.block_size), row_sum)
}

fn recognise(planner: &mut Planner) -> Option<Family> {
    let Planner { matrix, properties, keys, .. } = &*planner;
    let is_open = keys.duty.is_none_or(Duty::has_the_users_rows)
        && keys.coarsening.kind == CoarseningKind::Auto
        && keys.coarsening.aggressive_levels.is_none()
        && keys.scaling == Scaling::None
        && keys.given.is_none()
        && keys.gradient.is_none();
    if !is_open || !properties.looks_definite() || planner.complex.is_some() {
        return None;
    }
    if is_high_order(planner) {
        planner.say(
            "coarsening to linear elements first",
            "many nodes lie between vertices, as those of quadratic and cubic elements do",
        );
        Some(Family::HighOrder)
    } else if keys.nullspace.is_none()
        && survey::is_discontinuous(matrix, keys.coordinates.as_ref())
    {
        planner.say(
            "coarsening to continuous elements first",
            "neighbouring cells each have an unknown at the same point, as discontinuous elements do",
        );
        Some(Family::Discontinuous)
    } else {
        None
    }
}
