//! The choice of the auxiliary-space method, for edge elements whose gradient is given.

use super::Planner;
use crate::multigrid::smoother::{Relaxation, Smoothing, SweepOrder};
use crate::options::{CoarseningKind, Method, OptionError, Scaling, SmootherKind, Transfers};
use crate::policy::plan::{Algebraic, Auxiliary, Coarsening, Form, Levels, Plan, smoother};
use crate::precond::Space;
use crate::tuning::planning::STRENGTH;

/// Names the method in the keys if it applies.
pub(super) fn narrow(planner: &mut Planner) -> Result<(), OptionError> {
    let keys = &planner.keys;
    let is_named = keys.coarsening.kind == CoarseningKind::AuxiliarySpace;
    let is_open = keys.coarsening.kind == CoarseningKind::Auto && keys.gradient.is_some();
    if keys.method != Method::Multigrid || !(is_named || is_open) {
        return Ok(());
    }
    match obstacle(planner) {
        Some(cause) if is_named => {
            let cause = format!("`{}` does not apply, since {cause}", keys.coarsening.kind);
            return Err(OptionError::new("coarsening.kind", cause));
        }
        Some(cause) => {
            planner.say("no use of the gradient", cause);
            return Ok(());
        }
        None if is_named => {}
        None => planner.say(
            "auxiliary spaces on the vertices",
            "the gradient shows edge elements, whose smooth errors no coarsening of the edges finds",
        ),
    }
    let keys = &mut planner.keys;
    (keys.coarsening.kind, keys.scaling) = (CoarseningKind::AuxiliarySpace, Scaling::None);
    keys.block_size = Some(1);
    Ok(())
}

/// Why the method cannot serve.
fn obstacle(Planner { keys, properties, complex, .. }: &Planner) -> Option<&'static str> {
    let coarsening = &keys.coarsening;
    let is_other_coarsening = keys.given.is_some()
        || keys.grid.is_some()
        || coarsening.aggressive_levels.is_some()
        || coarsening.candidates.max(coarsening.energy_steps) > Some(0)
        || coarsening.transfers != Transfers::Auto;
    Some(if keys.gradient.is_none() {
        "there is no gradient"
    } else if matches!(complex, Some((_, Form::Real))) {
        "the real form has two unknowns on each edge"
    } else if keys.block_size > Some(1) {
        "a node has several unknowns, and an edge has one"
    } else if !matches!(keys.scaling, Scaling::Auto | Scaling::None) {
        "a scaled matrix does not annihilate gradients"
    } else if keys.smoother.kind == SmootherKind::Line
        || smoother::splitting(&keys.smoother).is_some()
    {
        "the smoother does not relax edges"
    } else if is_other_coarsening {
        "the options are those of another coarsening"
    } else if properties.zero_diagonals > properties.empty_rows {
        "the diagonal has zeros"
    } else {
        return None;
    })
}

impl Planner<'_> {
    /// Sweeps on the edges around cycles on the vertices.
    pub(super) fn auxiliary(&mut self) -> Plan {
        let strength = self.keys.coarsening.strength.unwrap_or(STRENGTH);
        let levels = self.levels(&Coarsening::Aggregation { smoothed: true });
        let (smoothing, precision) = (self.smoothing_on(None), self.precision());
        let has_vectors = self.keys.coordinates.is_some();
        Plan::Auxiliary(Auxiliary { strength, levels, smoothing, precision, has_vectors })
    }
}

/// The cycle on a nodal space with so many rows, unless that space is to be factored.
///
/// GᵀAG is a Laplacian with the jumps of the mass term, which classical coarsening follows best. The
/// components of ΠᵀAΠ each have the constants as their smooth modes, so they are aggregated apart.
pub(crate) fn choose_for_space(whole: &Auxiliary, space: Space, rows: usize) -> Option<Algebraic> {
    let Auxiliary { strength, levels, precision, .. } = *whole;
    let levels = Levels { most: levels.most - 1, ..levels };
    let (block_size, coarsening) = match space {
        Space::Gradients => (1, Coarsening::Classical { aggressive_levels: 0, air: false }),
        Space::Vectors { axes } => (axes, Coarsening::Aggregation { smoothed: true }),
    };
    let relaxation = Relaxation::GaussSeidel(SweepOrder::ForwardBackward);
    (levels.most > 1 && rows > levels.coarsest_size).then_some(Algebraic {
        block_size,
        elements: None,
        coarsening,
        strength,
        field_wise: true,
        candidates: 0,
        energy_steps: 0,
        levels,
        smoothing: Smoothing { relaxation, by_block: true, sweeps: [1; 2] },
        precision,
    })
}
