//! The choice among the coarsenings that need no grid.

use super::{Planner, aggregation, black_box};
use crate::multigrid::coarsen::elements::Family;
use crate::options::{CoarseningKind, OptionError, Scaling, SmootherKind, Transfers};
use crate::policy::plan::Coarsening;
use crate::survey::Couplings;
use crate::survey::stiffness;
use crate::tuning::planning::{
    CONVECTIVE_ROWS, MOSTLY_FLAT_NODES, STRENGTH, STRENGTH_OF_FLAT_CELLS,
    STRENGTH_OF_STRETCHED_ELEMENTS, STRETCHED_ROWS, WIDE_STENCIL,
};

/// Says so, if convection dominates.
fn convection(seen: &Couplings) -> Option<String> {
    (seen.upwind > CONVECTIVE_ROWS)
        .then(|| format!("convection dominates in {} of the rows", percent(seen.upwind)))
}

pub(super) fn percent(share: f64) -> String {
    format!("{:.0} %", 100.0 * share)
}

/// The coarsening of a plan that uses no grid, below the levels that reduce any `elements`.
pub(super) fn choose(
    planner: &mut Planner,
    elements: Option<Family>,
) -> Result<Coarsening, OptionError> {
    let (matrix, symmetric) = (planner.matrix, planner.properties.symmetric);
    if let Some(given) = &planner.keys.given {
        return Ok(Coarsening::Given(given.clone()));
    }
    Ok(match planner.keys.coarsening.kind {
        CoarseningKind::Auto => {
            let coarsening = automatic(planner, &Couplings::of(matrix, symmetric), elements);
            if coarsening == (Coarsening::Aggregation { smoothed: true }) {
                aggregation::narrow(planner, elements);
            }
            coarsening
        }
        CoarseningKind::SmoothedAggregation => Coarsening::Aggregation { smoothed: true },
        CoarseningKind::Aggregation => Coarsening::Aggregation { smoothed: false },
        CoarseningKind::Classical => classical(planner, &Couplings::of(matrix, symmetric)),
        CoarseningKind::Air => air(planner),
        CoarseningKind::AuxiliarySpace => unreachable!("it has a plan of its own"),
        CoarseningKind::BlackBox => return Err(black_box::no_grid()),
    })
}

fn automatic(planner: &mut Planner, seen: &Couplings, elements: Option<Family>) -> Coarsening {
    let (keys, neighbours) = (&planner.keys, seen.neighbours);
    // With one field and a narrow stencil, classical coarsening follows a thin axis unaided.
    let has_nodes = keys.block_size > Some(1);
    let would_aggregate = has_nodes || neighbours >= WIDE_STENCIL;
    let reason: String = if keys.coarsening.aggressive_levels.is_some() {
        planner.say("classical coarsening", "`coarsening.aggressive_levels` is set");
        return classical(planner, seen);
    } else if keys.nullspace.is_some() {
        "it carries the given near-null vectors to every level".into()
    } else if keys.coarsening.transfers != Transfers::Auto {
        "`coarsening.transfers` is set".into()
    } else if keys.coarsening.candidates.max(keys.coarsening.energy_steps) > Some(0) {
        "the options are those of its transfers".into()
    } else if keys.scaling == Scaling::Matching {
        "it does not rely on signs, which mean little once the rows are reordered".into()
    } else if elements.is_some() || keys.prolongation.is_some() {
        "it keeps the levels below the reduced discretisation small, if any are needed".into()
    } else if keys.smoother.kind == SmootherKind::Line
        || has_nodes && aggregation::lines_pay(planner, None).is_some()
    {
        "its aggregates can follow the lines that are relaxed".into()
    } else if let Some(share) = flat_cells(planner).filter(|_| would_aggregate) {
        planner.say("classical coarsening along the thin axis", aggregation::of_flat_cells(share));
        planner.keys.coarsening.strength = Some(STRENGTH_OF_FLAT_CELLS);
        return Coarsening::Classical { aggressive_levels: 0, air: false };
    } else if has_nodes {
        "it takes the couplings between the unknowns of a node into account".into()
    } else if let Some(reason) = convection(seen) {
        planner.say("classical coarsening with approximate ideal restriction (AIR)", reason);
        return air(planner);
    } else if neighbours >= WIDE_STENCIL {
        format!(
            "a row has {neighbours:.0} neighbours, so aggregates are large and the coarse levels cheap"
        )
    } else {
        planner.say(
            "classical coarsening",
            format!("a row has only {neighbours:.0} neighbours, and with so few it is quicker than aggregation"),
        );
        return classical(planner, seen);
    };
    planner.say("smoothed aggregation", reason);
    Coarsening::Aggregation { smoothed: true }
}

/// The share of the nodes that lie between flat cells, if most do and the threshold is open.
fn flat_cells(Planner { matrix, properties, keys, complex, .. }: &Planner) -> Option<f64> {
    let is_open = keys.coarsening.strength.is_none() && complex.is_none();
    let size = keys.block_size.filter(|_| is_open && properties.looks_definite())?;
    stiffness::flat_cells(matrix, size, false).filter(|&share| share > MOSTLY_FLAT_NODES)
}

fn classical(planner: &mut Planner, seen: &Couplings) -> Coarsening {
    let aggressive_levels = match (planner.keys.coarsening.aggressive_levels, convection(seen)) {
        (Some(named), _) => named,
        // Such a block is a small part of each iteration.
        (None, _) if planner.keys.duty.is_some_and(|duty| !duty.has_the_users_rows()) => 0,
        (None, Some(reason)) => {
            planner.say("no aggressive coarsening", reason);
            0
        }
        (None, None) => {
            planner.say(
                "aggressive coarsening of the finest level",
                "where diffusion dominates, the smaller coarse levels outweigh the extra iterations",
            );
            1
        }
    };
    let is_open = planner.keys.coarsening.strength.is_none() && planner.keys.block_size == Some(1);
    if is_open && seen.opposed > STRETCHED_ROWS {
        planner.keys.coarsening.strength = Some(STRENGTH_OF_STRETCHED_ELEMENTS);
        let reason = format!(
            "{} of the rows have couplings of the diagonal's sign, as stretched elements give, \
             which make weak directions look strong",
            percent(seen.opposed)
        );
        planner.say(format!("a strength threshold of {STRENGTH_OF_STRETCHED_ELEMENTS}"), reason);
    }
    planner.keys.coarsening.strength.get_or_insert(STRENGTH);
    Coarsening::Classical { aggressive_levels, air: false }
}

fn air(planner: &mut Planner) -> Coarsening {
    let keys = &mut planner.keys.coarsening;
    keys.strength.get_or_insert(STRENGTH);
    Coarsening::Classical { aggressive_levels: keys.aggressive_levels.unwrap_or(0), air: true }
}
