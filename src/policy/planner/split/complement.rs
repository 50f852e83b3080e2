//! What should stand for the Schur complement of the blocks [F G; B C], by a sample of their rows.

use crate::policy::planner::Planner;
use crate::policy::planner::multipliers::{
    has_convection, has_sparse_complement, share_of_balanced_rows,
};
use crate::policy::planner::sample::sample;
use crate::precond::Complement;
use crate::sparse::Matrix;
use crate::tuning::planning::{
    EVEN_VISCOSITY, FEW_BALANCED_ROWS, LONG_MULTIPLIER_ROW, MASS_TERM, NO_MASS_TERM,
    WEIGHTY_STABILISATION,
};

/// A sample of the marked rows.
fn sample_of(marks: &[bool]) -> Vec<usize> {
    let all = Vec::from_iter((0..marks.len()).filter(|&i| marks[i]));
    sample(all.len()).map(|k| all[k]).collect()
}

/// The share of a sample of the marked rows that pass a test. It is collective.
fn share(matrix: &Matrix, marks: &[bool], test: impl Fn(usize) -> bool) -> f64 {
    let rows = sample_of(marks);
    let own = [rows.iter().filter(|&&i| test(i)).count(), rows.len()];
    let [passing, all] = matrix.ranks().summed(own.map(|count| count as f64));
    passing / all.max(1.0)
}

/// Whether the marked multipliers act on many unknowns, as on stable finite elements. On a staggered
/// grid each acts on the faces of a cell. It is collective.
pub(in crate::policy::planner) fn has_long_rows(matrix: &Matrix, marks: &[bool]) -> bool {
    share(matrix, marks, |i| matrix.row(i).0.len() >= LONG_MULTIPLIER_ROW) > 0.5
}

/// The diagonal of C over that of B D⁻¹ G, in a row of the `second` block.
fn stabilisation(matrix: &Matrix, second: &[bool], i: usize) -> f64 {
    let entries = matrix.row(i).0.iter().map(|&j| j as usize).zip(matrix.row(i).1);
    let of_first = entries.filter(|&(j, _)| second.get(j) == Some(&false));
    let through: f64 = of_first.map(|(j, b)| b / matrix.get(j, j) * matrix.get(j, i)).sum();
    (matrix.get(i, i) / through).abs()
}

/// Whether the diagonal of F follows the mass as it does under one viscosity: it goes with the cube root
/// of the mass in three dimensions, and does not depend on it in two. It is collective.
fn has_even_viscosity(matrix: &Matrix, second: &[bool], mass: &[f64]) -> bool {
    let rows = Vec::from_iter(sample(second.len()).filter(|&i| !second[i] && matrix.is_coupled(i)));
    let is_even = |power: f64| {
        let viscosity = |&i: &usize| (matrix.get(i, i).abs() / mass[i].powf(power)).ln();
        let extreme = |sign: f64| rows.iter().map(|i| sign * viscosity(i)).fold(f64::MIN, f64::max);
        let [most, minus_least] = matrix.ranks().max([extreme(1.0), extreme(-1.0)]);
        most + minus_least < EVEN_VISCOSITY.ln()
    };
    !matrix.ranks().any(rows.iter().any(|&i| mass[i] == 0.0))
        && (is_even(0.0) || is_even(1.0 / 3.0))
}

/// Chooses, and gives the reason. The `second` block has the marked unknowns. It is collective.
pub(super) fn choose(planner: &mut Planner, second: &[bool]) -> Complement {
    let matrix = planner.matrix;
    let mass = planner.keys.mass.clone().filter(|mass| mass.len() == matrix.rows());
    let is_sparse = has_sparse_complement(matrix, second);
    let (on_elements, balanced) =
        (has_long_rows(matrix, second), |most| share_of_balanced_rows(matrix, second, most));
    let weighs =
        share(matrix, second, |i| stabilisation(matrix, second, i) > WEIGHTY_STABILISATION) > 0.5;
    let commutator = |reason| (Complement::Commutator, "the least-squares commutator", reason);
    let (complement, name, reason) = if is_sparse && !on_elements && balanced(MASS_TERM) < 0.5 {
        (Complement::Assembled, "C − B D⁻¹ G", "a mass term weighs on the first block")
    } else if is_sparse && !weighs && has_convection(matrix, second) {
        commutator("the first block has convection")
    } else if share(matrix, second, |i| matrix.get(i, i) != 0.0) > 0.5 {
        (Complement::FixedStress, "fixed stress", "the second block has terms of its own")
    } else if is_sparse && on_elements && balanced(NO_MASS_TERM) < FEW_BALANCED_ROWS {
        commutator("hardly a row of the first block sums to zero, as under a mass term")
    } else if is_sparse
        && on_elements
        && mass.is_some_and(|mass| has_even_viscosity(matrix, second, &mass))
    {
        commutator("the mass is given, and the viscosity is even")
    } else if is_sparse {
        (Complement::Diagonal, "a diagonal", "diffusion rules the first block")
    } else {
        (Complement::Diagonal, "a diagonal", "any product of the blocks would be dense")
    };
    planner.say(format!("{name} for the Schur complement"), reason);
    complement
}
