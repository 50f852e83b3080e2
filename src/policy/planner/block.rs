//! The keys of one block of a splitting, and the rules that its duty adds.

use std::sync::Arc;

use super::{Planner, elements};
use crate::exec::memory::{self, CollectVec};
use crate::options::{
    CoarseningKind, CoarseningOptions, CycleKind, Direction, Duty, Elements, Method, OptionError,
    Options, SmootherKind, SmootherOptions, SplitKind, SplitOptions,
};
use crate::policy::plan::smoother;
use crate::sparse::DenseMatrix;
use crate::survey::saddle::share_of_balanced_rows;
use crate::tuning::planning::{FEW_ROWS_WITHOUT_MASS, RULING_MASS};

/// The `own` value, unless that is `auto`.
fn or<T: Default + PartialEq>(own: T, inherited: T) -> T {
    if own == T::default() { inherited } else { own }
}

fn inherited_coarsening(own: CoarseningOptions, whole: &CoarseningOptions) -> CoarseningOptions {
    // The parameters of one kind would contradict another.
    if own.kind != CoarseningKind::Auto && own.kind != whole.kind {
        return own;
    }
    CoarseningOptions {
        kind: whole.kind,
        strength: or(own.strength, whole.strength),
        transfers: or(own.transfers, whole.transfers),
        aggressive_levels: or(own.aggressive_levels, whole.aggressive_levels),
        max_levels: or(own.max_levels, whole.max_levels),
        coarsest_size: or(own.coarsest_size, whole.coarsest_size),
        elements: or(own.elements, whole.elements),
        candidates: or(own.candidates, whole.candidates),
        energy_steps: or(own.energy_steps, whole.energy_steps),
    }
}

fn inherited_smoother(own: SmootherOptions, whole: &SmootherOptions) -> SmootherOptions {
    let kind = if smoother::splitting(whole).is_some() { SmootherKind::Auto } else { whole.kind };
    if own.kind != SmootherKind::Auto && own.kind != kind {
        return own;
    }
    SmootherOptions {
        kind,
        by_block: or(own.by_block, whole.by_block),
        pre_sweeps: or(own.pre_sweeps, whole.pre_sweeps),
        post_sweeps: or(own.post_sweeps, whole.post_sweeps),
        damping: or(own.damping, whole.damping),
        direction: or(own.direction, whole.direction),
        degree: or(own.degree, whole.degree),
        drop_tolerance: or(own.drop_tolerance, whole.drop_tolerance),
    }
}

/// Refuses the keys that belong to a whole solve.
fn check(own: &Options) -> Result<(), OptionError> {
    let defaults = Options::default();
    let named = [
        ("threads", own.threads.is_some()),
        ("stopping_test", own.stopping_test != defaults.stopping_test),
        ("complex_form", own.complex_form != defaults.complex_form),
        ("krylov.history", own.krylov.history.is_some()),
        ("filter", own.filter != defaults.filter),
    ];
    let cause = "it belongs to the whole solve, so name it outside `split`";
    named.iter().find(|key| key.1).map_or(Ok(()), |key| Err(OptionError::new(key.0, cause)))
}

/// The keys and the data of the block with a `number`: its own, and where those are `auto` or absent,
/// its part of the `whole`'s. It has some `members` of so many `rows`.
pub(crate) fn block_keys(
    whole: &Options,
    (number, duty): (usize, Duty),
    (members, rows): (&[u32], usize),
    is_whole: bool,
) -> Result<Options, OptionError> {
    let mut keys = whole.split.blocks.get(number).cloned().unwrap_or_default();
    check(&keys)?;
    keys.duty = Some(duty);
    keys.method = or(
        keys.method,
        if whole.method == Method::SingleLevel { whole.method } else { Method::Auto },
    );
    keys.max_memory = or(keys.max_memory, whole.max_memory);
    (keys.precision, keys.cycle) =
        (or(keys.precision, whole.precision), or(keys.cycle, whole.cycle));
    keys.coarsening = inherited_coarsening(keys.coarsening, &whole.coarsening);
    keys.smoother = inherited_smoother(keys.smoother, &whole.smoother);
    if is_whole {
        (keys.block_size, keys.grid) =
            (or(keys.block_size, whole.block_size), or(keys.grid, whole.grid));
    }
    if duty != Duty::Fields && keys.split == SplitOptions::default() {
        keys.split.kind = SplitKind::None;
    }

    fn part<T: Copy>(all: &Option<Arc<[T]>>, members: &[u32], rows: usize) -> Option<Arc<[T]>> {
        let all = all.as_ref().filter(|all| all.len() == rows)?;
        Some(memory::collect(members.iter().map(|&i| all[i as usize])).into())
    }
    keys.fields = keys.fields.or_else(|| part(&whole.fields, members, rows));
    keys.mass = keys.mass.or_else(|| part(&whole.mass, members, rows));
    if !duty.has_the_users_rows() {
        return Ok(keys);
    }
    if keys.nullspace.is_none() && keys.complex_nullspace.is_none() {
        keys.nullspace =
            whole.nullspace.as_ref().map(|vectors| vectors.select_nodes(members, rows));
    }
    if is_whole && keys.gradient.is_none() && keys.coordinates.is_none() {
        (keys.gradient, keys.coordinates) = (whole.gradient.clone(), whole.coordinates.clone());
    } else if keys.coordinates.is_none() && whole.gradient.is_none() {
        keys.coordinates = whole.coordinates.as_ref().map(|table| points(table, members, rows));
    }
    Ok(keys)
}

/// The coordinates of some of so many unknowns, from a table with a row for each of them or each node.
fn points(table: &DenseMatrix, members: &[u32], rows: usize) -> DenseMatrix {
    let per_point = rows.checked_div(table.rows()).unwrap_or(1) as u32;
    table.select_nodes(&members.iter().map(|i| i / per_point).collect_vec(), table.rows())
}

/// Narrows the keys that are still `auto`, if the matrix is a block.
pub(super) fn narrow(planner: &mut Planner) {
    let Planner { matrix, properties, keys, .. } = planner;
    let Some(duty) = keys.duty.filter(|_| keys.method != Method::Direct) else { return };
    let is_open = keys.coarsening == CoarseningOptions::default() && keys.cycle == CycleKind::Auto;
    let may_relax = is_open && keys.method == Method::Auto;
    let has_mass = || {
        let no_marks = memory::filled(false, matrix.rows());
        share_of_balanced_rows(matrix, &no_marks, RULING_MASS) < FEW_ROWS_WITHOUT_MASS
    };
    match duty {
        _ if properties.entries == properties.rows
            && keys.smoother == SmootherOptions::default() =>
        {
            keys.method = Method::SingleLevel;
            (keys.smoother.kind, keys.smoother.damping) = (SmootherKind::Jacobi, Some(1.0));
        }
        Duty::Smoother if may_relax || keys.method == Method::SingleLevel => {
            keys.method = Method::SingleLevel;
            if keys.smoother == SmootherOptions::default() {
                keys.smoother.kind = SmootherKind::Ilu;
                planner.say(
                    "block ILU(0)",
                    "what the pressure leaves is local, or travels downstream",
                );
            }
        }
        Duty::Mass if may_relax && has_mass() => {
            keys.method = Method::SingleLevel;
            planner.say("no coarse level", "a mass term leaves no smooth error");
        }
        Duty::Pressure if keys.coarsening.kind == CoarseningKind::Auto => {
            keys.coarsening.kind = CoarseningKind::Classical;
            planner.say("classical coarsening", "it follows the jumps and the layers of the rock");
        }
        Duty::Commutator if keys.smoother == SmootherOptions::default() => {
            // F stands between two solves with L, and magnifies what they leave. L is small beside F.
            keys.smoother.direction = Direction::Symmetric;
        }
        Duty::Prediction if keys.coarsening.kind != CoarseningKind::Aggregation => {
            // F stands between two solves with S, and magnifies the smooth error that a V cycle leaves.
            keys.cycle = or(keys.cycle, CycleKind::F);
        }
        _ if duty.has_the_users_rows() && !properties.symmetric => {
            convection_on_elements(planner);
        }
        Duty::Fields
        | Duty::Primary
        | Duty::Mass
        | Duty::Complement
        | Duty::Commutator
        | Duty::Prediction
        | Duty::Pressure
        | Duty::Smoother => {}
    }
}

/// Coarsens quadratic or cubic elements to linear ones although the matrix is not symmetric.
fn convection_on_elements(planner: &mut Planner) {
    let keys = &planner.keys;
    let is_open = (keys.coarsening.kind, keys.coarsening.elements)
        == (CoarseningKind::Auto, Elements::Auto)
        && keys.method != Method::SingleLevel
        && keys.prolongation.is_none();
    if !is_open || !elements::is_high_order(planner) {
        return;
    }
    let keys = &mut planner.keys;
    keys.coarsening.elements = Elements::HighOrder;
    let takes_ilu = keys.smoother == SmootherOptions::default();
    if takes_ilu {
        (keys.smoother.kind, keys.smoother.pre_sweeps) = (SmootherKind::Ilu, Some(0));
    }
    planner.say("coarsening to linear elements first", "many nodes lie between vertices");
    if takes_ilu {
        let reason = "Gauss–Seidel is unstable under convection on such elements";
        planner.say("one sweep of ILU(0), after the coarse correction", reason);
    }
}
