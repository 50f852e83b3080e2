//! Scaling down dense rows, such as a constraint on the mean.
//!
//! Elimination adds up the entries of a dense row, so they grow with the size of the matrix. Every
//! pivot would then look small beside them, and be delayed into one dense front.

use crate::sparse::{Matrix, Scaling, nearest_power_of_two};
use crate::tuning::direct::{DENSE_DEGREE_FLOOR, DENSE_DEGREE_RATIO};

/// Makes the magnitudes in each dense row add up to about 1, and keeps a `symmetric` scaling so.
pub(super) fn scale_down(matrix: &Matrix, scaling: &mut Scaling, symmetric: bool) {
    let dense = DENSE_DEGREE_FLOOR + DENSE_DEGREE_RATIO * matrix.entries() / matrix.rows().max(1);
    for i in (0..matrix.rows()).filter(|&i| matrix.row(i).0.len() > dense) {
        let (columns, values) = matrix.row(i);
        // A dominant diagonal, as the hub of a graph has, bounds the growth already.
        if 3.0 * matrix.get(i, i).abs() >= values.iter().map(|a| a.abs()).sum() {
            continue;
        }
        let scaled =
            columns.iter().zip(values).map(|(&j, a)| a.abs() * scaling.columns[j as usize]);
        scaling.rows[i] = scaling.rows[i].min(nearest_power_of_two(1.0 / scaled.sum::<f64>()));
        if symmetric {
            scaling.columns[i] = scaling.rows[i];
        }
    }
}
