//! How wide the rows are, and whether they show upwinding or stretched elements.

use crate::sparse::{Matrix, spread};
use crate::tuning::planning::{
    POSITIVE_COUPLINGS, SAMPLED_ROWS_FOR_COARSENING, UPWIND_DOMINANCE, UPWIND_SKEW,
};

/// What a sample of the rows that have couplings shows.
#[derive(Default)]
pub(crate) struct Couplings {
    /// The nonzero entries of a row, its diagonal aside.
    pub neighbours: f64,
    /// The share of rows that are diagonally dominant and far from their columns, as upwinding
    /// makes them once the cell Péclet number passes 1.
    pub upwind: f64,
    /// The share of rows in which couplings with the diagonal's sign carry weight.
    pub opposed: f64,
}

impl Couplings {
    /// It is collective. A coupling to a ghost is taken to equal its mirror image.
    pub fn of(matrix: &Matrix, symmetric: bool) -> Self {
        let (mut seen, mut rows) = (Self::default(), 0.0f64);
        for i in spread(matrix.rows(), SAMPLED_ROWS_FOR_COARSENING) {
            let ((columns, values), diagonal) = (matrix.row(i), matrix.get(i, i));
            let [mut count, mut own, mut mirrored, mut skew, mut opposed] = [0.0; 5];
            for (j, &value) in columns.iter().map(|&j| j as usize).zip(values) {
                if j != i {
                    let mirror =
                        if symmetric || j >= matrix.rows() { value } else { matrix.get(j, i) };
                    count += f64::from(value != 0.0);
                    own += value.abs();
                    mirrored += mirror.abs();
                    skew += (value - mirror).abs();
                    opposed += (value * diagonal.signum()).max(0.0);
                }
            }
            if own > 0.0 {
                let (skew, dominant) =
                    (skew / (own + mirrored), diagonal.abs() >= UPWIND_DOMINANCE * own);
                rows += 1.0;
                seen.neighbours += count;
                seen.upwind += f64::from(dominant && skew > UPWIND_SKEW);
                seen.opposed += f64::from(opposed > POSITIVE_COUPLINGS * own);
            }
        }
        let [sums @ .., rows] =
            matrix.ranks().summed([seen.neighbours, seen.upwind, seen.opposed, rows]);
        let [neighbours, upwind, opposed] = sums.map(|sum| sum / rows.max(1.0));
        Self { neighbours, upwind, opposed }
    }
}
