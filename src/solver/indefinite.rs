//! Looking for negative energy on the coarse levels, which shows a matrix to be indefinite.

use super::problem::Problem;
use crate::component::Component;
use crate::exec::memory::CollectVec;
use crate::policy::plan::Plan;
use crate::policy::{Combined, diagonal_sign, factoring_budget};
use crate::sparse::{Matrix, structure};
use crate::tuning::complex::{WAVE_NEGATIVITY, WAVE_SWEEPS};
use crate::tuning::fallback::{INDEFINITE_NEGATIVITY, SMALL_LEVEL, SMALL_LEVEL_SWEEPS};

/// A lower estimate of how far D⁻¹A has eigenvalues below zero, after so many sweeps.
///
/// Gauss–Seidel lowers the energy xᵀAx at every step, so it finds negative energy quickly. It is collective.
fn negativity_after(sweeps: usize, matrix: &Matrix) -> f64 {
    let rows = matrix.rows();
    let diagonal: Vec<f64> = (0..rows).map(|i| matrix.get(i, i)).collect_vec();
    let product = |i: usize, x: &[f64]| -> f64 {
        let (columns, values) = matrix.row(i);
        columns.iter().zip(values).map(|(&j, a)| a * x[j as usize]).sum()
    };
    let mut x: Vec<f64> = diagonal.iter().map(|&d| f64::from(d != 0.0)).collect_vec();
    x = matrix.with_ghosts(x);
    for _ in 0..sweeps {
        for i in (0..rows).chain((0..rows).rev()).filter(|&i| diagonal[i] != 0.0) {
            x[i] -= product(i, &x) / diagonal[i];
        }
        x = matrix.with_ghosts(x);
    }
    let energy: f64 = (0..rows).map(|i| x[i] * product(i, &x)).sum();
    let size: f64 = (0..rows).map(|i| diagonal[i] * x[i] * x[i]).sum();
    let [energy, size] = matrix.ranks().summed([energy, size]);
    let quotient = -energy / size;
    if quotient.is_finite() { quotient } else { 0.0 }
}

/// The same for a coarse level, where a diagonal entry of the other sign is proof enough.
fn negativity(level: &Matrix, sign: f64) -> f64 {
    if (0..level.rows()).any(|i| sign * level.get(i, i) < 0.0) {
        return 1.0;
    }
    negativity_after(if level.rows() < SMALL_LEVEL { SMALL_LEVEL_SWEEPS } else { 1 }, level)
}

/// Whether the combined parts of a complex matrix have negative energy already on the finest level, so
/// that no coarse level would resolve its waves.
pub(super) fn has_waves(Combined { matrix, properties, .. }: &Combined) -> bool {
    // Rows that only fix an unknown often have the other sign.
    let first = (0..matrix.rows()).find(|&i| matrix.is_coupled(i));
    let own = first.map(|i| vec![matrix.get(i, i).signum()]);
    let sign = matrix.ranks().first(own).map_or(0.0, |(_, sign)| sign[0]);
    let has_the_sign = |i: usize| sign * matrix.get(i, i) > 0.0 || !matrix.is_coupled(i);
    (properties.symmetric || structure::is_nearly_symmetric(matrix))
        && matrix.ranks().every((0..matrix.rows()).all(has_the_sign))
        && negativity_after(WAVE_SWEEPS, matrix) > WAVE_NEGATIVITY
}

/// Whether the coarsest level of a plan's hierarchy has energy against the sign of the matrix's
/// diagonal. It is collective.
pub(super) fn shows(problem: &Problem, plan: &Plan, hierarchy: &dyn Component) -> bool {
    let coarsest = hierarchy.coarse_operator(hierarchy.sizes().len() - 1);
    let found = coarsest.zip(diagonal_sign(plan, &problem.properties));
    let own = found.map(|(level, sign)| negativity(&level, sign));
    problem.matrix.ranks().any(own > Some(INDEFINITE_NEGATIVITY))
}

/// The depth and the negativity of the finest level that should be factored and not smoothed.
/// It is collective.
///
/// `is_affordable` is given a level, whether it is symmetric, and the budget for its factors.
pub(super) fn last_useful_level(
    problem: &Problem,
    plan: &Plan,
    hierarchy: &dyn Component,
    is_affordable: &dyn Fn(&Matrix, bool, f64) -> bool,
) -> Option<(usize, f64)> {
    let (sign, cycle) = (diagonal_sign(plan, &problem.properties)?, hierarchy.work().apply);
    let symmetric = problem.properties.seen_by(plan).after_scaling(plan.unscaled().0).symmetric;
    let on_whole = |level: Matrix| {
        let negativity = negativity(&level, sign);
        let budget = factoring_budget(negativity)? * cycle;
        is_affordable(&level, symmetric, budget).then_some(negativity)
    };
    let worth_factoring = |depth: usize| {
        // Only the rank that has the whole level looks at it.
        let own = hierarchy.coarse_operator(depth).and_then(on_whole);
        let [negativity] = problem.matrix.ranks().max([own.unwrap_or(0.0)]);
        (negativity > 0.0).then_some((depth, negativity))
    };
    (1..hierarchy.sizes().len() - 1).rev().map_while(worth_factoring).last()
}
