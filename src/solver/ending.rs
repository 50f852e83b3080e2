//! Why a solve cannot succeed, and what the user can do next.

use super::options::{KrylovKind, Method, Options, memory};
use super::shortcut::{self, Shortcut};
use crate::krylov::{Outcome, Status};
use crate::sparse::{Matrix, vector};

/// The relative residual that rounding `x` to `f64` alone can cause: ε ‖ |A| |x| ‖ / ‖b‖.
pub(super) fn rounding_floor(matrix: &Matrix, b: &[f64], x: &[f64]) -> f64 {
    let row = |i: usize| {
        let (columns, values) = matrix.row(i);
        columns.iter().zip(values).map(|(&j, a)| (a * x[j as usize]).abs()).sum::<f64>()
    };
    f64::EPSILON * vector::norm(&(0..matrix.rows()).map(row).collect::<Vec<_>>()) / vector::norm(b)
}

/// The connected piece of each unknown, named by its first member.
fn pieces(matrix: &Matrix) -> Vec<usize> {
    let mut leaders: Vec<usize> = (0..matrix.rows()).collect();
    for (i, j, _) in matrix.triplets().filter(|entry| entry.2 != 0.0) {
        let [i, j] = [i, j].map(|mut k| {
            while leaders[k] != k {
                (leaders[k], k) = (leaders[leaders[k]], leaders[k]);
            }
            k
        });
        leaders[i.max(j)] = i.min(j);
    }
    for k in 0..leaders.len() {
        leaders[k] = leaders[leaders[k]];
    }
    leaders
}

/// `b` without what no solution can match, if that is more than the tolerance allows.
///
/// It finds the conservation laws: pieces whose equations, or whose constraints, add up to zero.
pub(super) fn consistent_part(matrix: &Matrix, b: &[f64], tolerance: f64) -> Option<Vec<f64>> {
    let (size, pieces, mut part) = (matrix.rows(), pieces(matrix), b.to_vec());
    let mut conserved = vec![false; size];
    for only_constraints in [false, true] {
        let member =
            |&i: &usize| !conserved[pieces[i]] && (!only_constraints || matrix.get(i, i) == 0.0);
        let members: Vec<usize> = (0..size).filter(member).collect();
        let (mut columns, mut sums) = (vec![(0.0, 0.0); size], vec![(0.0, 0.0); size]);
        for &i in &members {
            sums[pieces[i]] = (sums[pieces[i]].0 + b[i], sums[pieces[i]].1 + 1.0);
            for (&j, a) in matrix.row(i).0.iter().zip(matrix.row(i).1) {
                let (sum, magnitude) = &mut columns[j as usize];
                (*sum, *magnitude) = (*sum + a, *magnitude + a.abs());
            }
        }
        conserved.fill(true);
        for (&(sum, magnitude), &piece) in columns.iter().zip(&pieces) {
            conserved[piece] &= f64::abs(sum) <= 4.0 * f64::EPSILON * magnitude;
        }
        for &i in members.iter().filter(|&&i| conserved[pieces[i]]) {
            part[i] -= sums[pieces[i]].0 / sums[pieces[i]].1;
        }
    }
    let removed: Vec<f64> = b.iter().zip(&part).map(|(b, part)| b - part).collect();
    (vector::norm(&removed) > tolerance * vector::norm(b)).then_some(part)
}

/// What to try after a solve that did not converge. `at_floor` says that rounding stopped it.
pub(super) fn advice(
    outcome: &Outcome,
    at_floor: bool,
    named: &Options,
    plan: &Options,
    shortcut: &Shortcut,
) -> Option<String> {
    let first = match outcome.status {
        Status::Converged | Status::Cancelled => return None,
        Status::Inconsistent => {
            return Some(
                "The matrix is singular and the right-hand side lies outside its range, so the result is a least-squares solution. \
                 Check for a missing boundary condition, or for sources that do not add up to zero."
                    .into(),
            );
        }
        _ if at_floor => {
            let reachable = 10f64.powf(outcome.relative_residual.log10().ceil());
            return Some(if reachable < 1e-2 {
                format!(
                    "This is as near as double precision gets for this system. Raise the tolerance to {reachable:.0e}."
                )
            } else {
                "The matrix is singular to working precision. Check for a missing boundary condition, or for unknowns in very different units.".into()
            });
        }
        Status::IterationLimit => "Raise `max_iterations`",
        Status::Breakdown
            if named.krylov.kind != KrylovKind::Auto && plan.krylov.kind != KrylovKind::Gmres =>
        {
            "Try `krylov.kind=gmres`, which does not break down on a regular matrix"
        }
        _ if plan.method == Method::Direct => {
            return Some("Even a direct solve fails, so the matrix is singular or nearly so. Check for repeated equations, or a missing boundary condition.".into());
        }
        Status::Breakdown => {
            "The matrix or the preconditioner is singular. Check for a missing boundary condition"
        }
        Status::Divergence => {
            "The iteration is unstable on this matrix. Try `smoother.kind=threshold-ilu` with `krylov.kind=gmres`"
        }
        Status::Stagnation => {
            "The preconditioner is too weak for this matrix. Try `smoother.kind=threshold-ilu` with a small `smoother.drop_tolerance`"
        }
    };
    let needed = shortcut.analysis.as_ref().map(|analysis| analysis.bytes());
    let second = match needed.filter(|&needed| Some(needed) > plan.max_memory) {
        _ if plan.method == Method::Direct => String::new(),
        Some(needed) => {
            format!(", or raise `max_memory` to {} for a direct solve", memory::rounded(needed))
        }
        None if shortcut.closed => ", or raise `max_memory` for a direct solve".into(),
        None if shortcut::is_allowed(named) => ", or try `method=direct`".into(),
        None => ", or leave the method and its parts at `auto`, so that the solver may change them"
            .into(),
    };
    Some(format!("{first}{second}."))
}
