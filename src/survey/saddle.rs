//! The blocks [F G; B C] of a saddle point, in which the unknowns of C are marked. D is the diagonal of F.

use super::{sample, sampled_pairs};
use crate::sparse::Matrix;
use crate::tuning::planning::{
    CONVECTIVE_REYNOLDS_NUMBER, KINDS_OF_UNIFORM_ROWS, LONG_MULTIPLIER_ROW,
    MAX_COMPLEMENT_PRODUCTS, MIRRORED_COSINE, NO_MASS_TERM, ROWS_WITHOUT_POSITIVE_SUM,
    SAME_DIAGONAL,
};

/// Whether C − B D⁻¹ G is worth forming for the marked multipliers. It is collective.
pub(crate) fn has_sparse_complement(matrix: &Matrix, marks: &[bool]) -> bool {
    let marks = matrix.marks_with_ghosts(marks);
    let is_marked = |j: &&u32| marks[**j as usize];
    let coupled = |i: usize| matrix.row(i).0.iter().filter(is_marked).count();
    let products: usize =
        (0..matrix.rows()).filter(|&i| !marks[i]).map(|i| coupled(i).pow(2)).sum();
    let [products, entries] = matrix.ranks().summed([products, matrix.entries()].map(|n| n as f64));
    products <= MAX_COMPLEMENT_PRODUCTS as f64 * entries
}

/// The share of the sampled rows of F whose sum is below `most` times their diagonal, where F is the
/// block of the unknowns that are not marked. It is collective.
pub(crate) fn share_of_balanced_rows(matrix: &Matrix, marks: &[bool], most: f64) -> f64 {
    share_of_rows(matrix, marks, |sum| sum.abs() < most)
}

/// The share of those rows whose sum over their diagonal passes a test.
fn share_of_rows(matrix: &Matrix, marks: &[bool], test: impl Fn(f64) -> bool) -> f64 {
    let marks = matrix.marks_with_ghosts(marks);
    let mut counts = [0.0; 2];
    for i in sample(matrix.rows()).filter(|&i| !marks[i] && matrix.is_coupled(i)) {
        let (columns, values) = matrix.row(i);
        let within = columns.iter().zip(values).filter(|(j, _)| !marks[**j as usize]);
        let sum: f64 = within.map(|(_, value)| value).sum();
        counts[usize::from(test(sum / matrix.get(i, i)))] += 1.0;
    }
    let [others, passing] = matrix.ranks().summed(counts);
    passing / (others + passing).max(1.0)
}

/// Whether convection is strong among the unknowns that are not marked. It is collective.
pub(crate) fn has_convection(matrix: &Matrix, marks: &[bool]) -> bool {
    let pairs = sampled_pairs(matrix).filter(|pair| !marks[pair.0] && !marks[pair.1]);
    let add = |[size, skew]: [f64; 2], (_, _, a, b): (_, _, f64, f64)| {
        [size + (a + b).abs(), skew + (a - b).abs()]
    };
    let [size, skew] = matrix.ranks().summed(pairs.fold([0.0; 2], add));
    // The cells' Péclet number times the cells across is about a Reynolds number.
    skew * (matrix.global_rows() as f64).sqrt() > CONVECTIVE_REYNOLDS_NUMBER * size
}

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
pub(crate) fn has_long_rows(matrix: &Matrix, marks: &[bool]) -> bool {
    share(matrix, marks, |i| matrix.row(i).0.len() >= LONG_MULTIPLIER_ROW) > 0.5
}

/// The diagonal of C over that of B D⁻¹ G, in a row of the `second` block.
fn stabilisation(matrix: &Matrix, second: &[bool], i: usize) -> f64 {
    let entries = matrix.row(i).0.iter().map(|&j| j as usize).zip(matrix.row(i).1);
    let of_first = entries.filter(|&(j, _)| second.get(j) == Some(&false));
    let through: f64 = of_first.map(|(j, b)| b / matrix.get(j, j) * matrix.get(j, i)).sum();
    (matrix.get(i, i) / through).abs()
}

/// Whether the rows of F have only a few kinds of diagonal and of mass, as on a uniform mesh under one
/// viscosity. It is collective.
pub(crate) fn is_uniform(matrix: &Matrix, second: &[bool], mass: &[f64]) -> bool {
    let rows = sample(second.len()).filter(|&i| !second[i] && matrix.is_coupled(i));
    let rounded = |value: f64| (value.abs().ln() / SAME_DIAGONAL).round() as i64;
    let mut kinds = Vec::from_iter(rows.map(|i| [matrix.get(i, i), mass[i]].map(rounded)));
    kinds.sort_unstable();
    let count = kinds.chunk_by(<[i64; 2]>::eq).count();
    let lacks_mass = kinds.iter().any(|kind| kind[1] == i64::MIN);
    !matrix.ranks().any(lacks_mass || count > KINDS_OF_UNIFORM_ROWS)
}

/// Whether F has a mass term, however weak. Without one, the rows away from a wall sum to zero, or
/// under Newton's term for convection to either sign. With one, they sum to the sign of the diagonal,
/// but for the vertices of quadratic simplices. It is collective.
pub(crate) fn has_mass_term(matrix: &Matrix, marks: &[bool]) -> bool {
    share_of_rows(matrix, marks, |sum| sum < NO_MASS_TERM) < ROWS_WITHOUT_POSITIVE_SUM
}

/// Whether most rows of C have a diagonal above the `least` share of that of B D⁻¹ G. It is collective.
pub(crate) fn is_stabilised(matrix: &Matrix, second: &[bool], least: f64) -> bool {
    share(matrix, second, |i| stabilisation(matrix, second, i) > least) > 0.5
}

/// Whether each row of B is a multiple of its column of G. It is not if the equations of F have been
/// scaled one by one, and F is then far from symmetric with no convection. It is collective.
pub(crate) fn has_mirrored_couplings(matrix: &Matrix, second: &[bool]) -> bool {
    let is_mirrored = |i: usize| {
        let entries = matrix.row(i).0.iter().map(|&j| j as usize).zip(matrix.row(i).1);
        let (mut both, mut squares) = (0.0, [0.0; 2]);
        for (j, b) in entries.filter(|&(j, _)| second.get(j) == Some(&false)) {
            let g = matrix.get(j, i);
            (both, squares) =
                (both + b * g, [squares[0] + f64::from(g != 0.0) * b * b, squares[1] + g * g]);
        }
        both.abs() >= MIRRORED_COSINE * squares[0].sqrt() * squares[1].sqrt()
    };
    share(matrix, second, is_mirrored) > 0.5
}

/// Whether some multiplier acts only on others, as that of the pressure's mean does. It is collective.
pub(crate) fn has_inner_multiplier(matrix: &Matrix, second: &[bool]) -> bool {
    let marks = matrix.marks_with_ghosts(second);
    let is_inner = |i: usize| {
        let mut entries = matrix.row(i).0.iter().zip(matrix.row(i).1);
        matrix.is_coupled(i) && entries.all(|(&j, &value)| marks[j as usize] || value == 0.0)
    };
    matrix.ranks().any((0..second.len()).any(|i| second[i] && is_inner(i)))
}

/// Whether the marked unknowns appear in any other equation. It is collective.
pub(crate) fn acts_on_others(matrix: &Matrix, marks: &[bool]) -> bool {
    let marks = matrix.marks_with_ghosts(marks);
    matrix.ranks().any((0..matrix.rows()).filter(|&i| !marks[i]).any(|i| {
        let (columns, values) = matrix.row(i);
        columns.iter().zip(values).any(|(&j, &value)| marks[j as usize] && value != 0.0)
    }))
}
