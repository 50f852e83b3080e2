//! Finding the unknowns that a splitting sets apart. All ranks get the same answers.

use super::labels::count;
use super::{Role, sample};
use crate::sparse::Matrix;
use crate::tuning::planning::{
    CHANCE_MEETINGS, DENSE_LINE_PER_MEAN, DENSE_LINE_PER_ROOT, EMPTY_DIAGONAL,
    MIRRORED_ENTRIES_FOR_SCALARS, ROWS_PER_VELOCITY, SAMPLED_ROWS, SCALAR_SKEW,
};

/// What is already known of the rows of all ranks together.
pub(crate) struct Whole {
    pub rows: usize,
    pub entries: usize,
    pub longest_row: usize,
    pub bandwidth: usize,
    pub symmetric: bool,
    pub positive_diagonals: usize,
    pub negative_diagonals: usize,
    /// Whether a row that is not empty has a zero on the diagonal.
    pub has_empty_diagonals: bool,
}

/// The rows and columns so full that they would fill every coarse level.
fn dense_lines(matrix: &Matrix, whole: &Whole) -> Vec<usize> {
    let (size, own) = (whole.rows, matrix.rows());
    let most = (DENSE_LINE_PER_MEAN * whole.entries / size).max(DENSE_LINE_PER_ROOT * size.isqrt());
    let mut suspect = whole.longest_row > most;
    if !suspect && !whole.symmetric && whole.bandwidth > most / 2 {
        let mut met: Vec<u32> = sample(own).flat_map(|i| matrix.row(i).0).copied().collect();
        met.sort_unstable();
        let by_chance = CHANCE_MEETINGS + SAMPLED_ROWS * most / size / 2;
        suspect = matrix.ranks().any(met.chunk_by(|a, b| a == b).any(|run| run.len() > by_chance));
    }
    if !suspect {
        return Vec::new();
    }
    let mut lengths = vec![0u64; matrix.columns()];
    matrix.pattern().indices().iter().for_each(|&j| lengths[j as usize] += 1);
    matrix.halo().inspect(|halo| halo.combine(&mut lengths, |a, b| a + b));
    (0..own).filter(|&i| (lengths[i] as usize).max(matrix.row(i).0.len()) > most).collect()
}

/// Marks a rank's unknowns with an empty diagonal or a dense row and, in a symmetric matrix, those whose diagonal has the
/// rarer sign. It also counts the dense rows of all ranks. There is nothing if an empty diagonal constrains no unknown.
pub(crate) fn find(matrix: &Matrix, whole: &Whole) -> Option<(Vec<bool>, usize)> {
    let (size, ranks) = (matrix.rows(), matrix.ranks());
    let Whole { symmetric, positive_diagonals, negative_diagonals, .. } = *whole;
    let dense = dense_lines(matrix, whole);
    let mixed = symmetric && positive_diagonals.min(negative_diagonals) > 0;
    let [all_dense] = ranks.counted([dense.len()]);
    if all_dense == 0 && !mixed && !whole.has_empty_diagonals {
        return None;
    }
    let usual = if positive_diagonals < negative_diagonals { -1.0 } else { 1.0 };
    let empty = |i: usize| matrix.get(i, i).abs() < EMPTY_DIAGONAL * matrix.largest_in_row(i);
    let odd: Vec<bool> =
        (0..size).map(|i| empty(i) || mixed && usual * matrix.get(i, i) < 0.0).collect();
    let odd = matrix.marks_with_ghosts(&odd);
    let constrains = |i: usize| {
        let (columns, values) = matrix.row(i);
        let mutual = |j: usize| !odd[j] && (j >= size || matrix.get(j, i) != 0.0);
        columns.iter().zip(values).any(|(&j, &a)| a != 0.0 && mutual(j as usize))
    };
    let mut marks: Vec<bool> = (0..size).map(|i| odd[i] && constrains(i)).collect();
    // In a corner where every velocity is fixed, a pressure meets only other pressures.
    let constraining = matrix.marks_with_ghosts(&marks);
    let is_beside = |i: usize| matrix.row(i).0.iter().any(|&j| constraining[j as usize]);
    let cornered =
        Vec::from_iter((0..size).filter(|&i| odd[i] && !marks[i] && !empty(i) && is_beside(i)));
    dense.iter().chain(&cornered).for_each(|&i| marks[i] = true);
    ranks.every((0..size).all(|i| marks[i] || !odd[i] || !empty(i))).then_some((marks, all_dense))
}

/// A rank's marks followed by those of its ghosts, and the number of marked unknowns on all ranks.
pub(crate) fn shared(matrix: &Matrix, marks: &[bool]) -> (Vec<bool>, usize) {
    (matrix.marks_with_ghosts(marks).into_owned(), count(matrix, |i| marks[i]))
}

/// Whether the other unknowns include fields that the flow only carries, such as a temperature.
/// No multiplier acts on those, and they meet the velocities through terms with no mirror
/// image. That tells them from the inside of a body which is constrained at its surface.
pub(crate) fn has_scalars(matrix: &Matrix, marks: &[bool]) -> bool {
    let role_of = |i: usize| Role::in_row(matrix, i, |j| marks[j]);
    let (mut counts, mut size, mut skew) = ([0; 3], 0.0, 0.0);
    for i in sample(matrix.rows()) {
        let role = role_of(i);
        counts[role as usize] += 1;
        let (columns, values) = matrix.row(i);
        let entries =
            columns.iter().map(|&j| j as usize).zip(values).take(MIRRORED_ENTRIES_FOR_SCALARS);
        for (j, a) in entries.filter(|&(j, _)| role == Role::Velocity && j < matrix.rows()) {
            let b = matrix.get(j, i);
            if role_of(j) == Role::Scalar {
                (size, skew) = (size + a.abs() + b.abs(), skew + (a - b).abs());
            }
        }
    }
    let [velocities, pressures, scalars] = matrix.ranks().counted(counts);
    let [size, skew] = matrix.ranks().summed([size, skew]);
    velocities >= (velocities + pressures + scalars) / ROWS_PER_VELOCITY
        && 2 * scalars >= pressures
        && skew > SCALAR_SKEW * size
}
