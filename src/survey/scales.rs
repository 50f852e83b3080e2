//! Whether a scaling would even out the units of the rows or the columns. All ranks get the same answers.

use super::{sample, sampled_pairs};
use crate::sparse::Matrix;
use crate::tuning::planning::{
    BALANCED_ROW_SUM, MAX_ROW_SUM, MAX_SKEW, NEGLIGIBLE_ROW_SUM, NEGLIGIBLE_SKEW,
    ROW_SUM_REDUCTION, SCALING_SAMPLE_STEP, SKEW_OF_OPPOSITE_SIGNS, SKEW_REDUCTION,
};

/// Whether dividing each row, or else each column, by its diagonal brings the matrix much nearer
/// to symmetry. A jump in a coefficient also makes rows differ, but there it would do the opposite.
pub(crate) fn evens_out(matrix: &Matrix, columns: bool) -> bool {
    let skew = |ratio: f64| {
        (ratio.abs().log2().abs() + if ratio < 0.0 { SKEW_OF_OPPOSITE_SIGNS } else { 0.0 })
            .min(MAX_SKEW)
    };
    let (mut before, mut after, mut count) = (0.0, 0.0, 0.0);
    for (i, j, a, b) in sampled_pairs(matrix) {
        let (i, j) = if columns { (j, i) } else { (i, j) };
        before += skew(a / b);
        after += skew(a / matrix.get(i, i) / (b / matrix.get(j, j)));
        count += 1.0;
    }
    let [before, after, count] = matrix.ranks().summed([before, after, count]);
    before > SKEW_REDUCTION * after + NEGLIGIBLE_SKEW * count
}

/// Whether a constant is a near-null vector only after scaling both sides to a unit diagonal.
pub(crate) fn balances_rows(matrix: &Matrix) -> bool {
    let (mut before, mut after, mut count) = (0.0, 0.0, 0.0);
    for i in sample(matrix.rows()).step_by(SCALING_SAMPLE_STEP).filter(|&i| matrix.is_inner(i)) {
        let ((columns, values), diagonal) = (matrix.row(i), matrix.get(i, i).abs());
        let scaled = columns
            .iter()
            .zip(values)
            .map(|(&j, a)| a / matrix.get(j as usize, j as usize).abs().sqrt());
        before += (values.iter().sum::<f64>() / diagonal).abs().min(MAX_ROW_SUM);
        after += (scaled.sum::<f64>() / diagonal.sqrt()).abs().min(MAX_ROW_SUM);
        count += 1.0;
    }
    let [before, after, count] = matrix.ranks().summed([before, after, count]);
    after < BALANCED_ROW_SUM * count
        && before > ROW_SUM_REDUCTION * after + NEGLIGIBLE_ROW_SUM * count
}
