//! Which unknowns each equation depends on strongly.

use crate::exec::{Pieces, memory};
use crate::sparse::rows::Rows;
use crate::sparse::{Matrix, Pattern};
use crate::tuning::coarsening::{CLASSICAL_NEGLIGIBLE_COUPLING, CLASSICAL_STRENGTH_MARGIN};

/// Row i depends strongly on j if −s aᵢⱼ ≥ θ maxₖ (−s aᵢₖ), where s is the sign of aᵢᵢ.
pub(super) struct Strength {
    /// For each row, the unknowns that it depends on.
    pub graph: Pattern,
    /// For each row, the factor that takes exactly its strong entries to 1 or more.
    scales: Vec<f64>,
}

impl Strength {
    pub fn new(matrix: &Matrix, threshold: f64) -> Self {
        let size = matrix.rows();
        let mut scales = memory::zeros::<f64>(size);
        let pieces = Pieces::new(&mut scales);
        let (graph, _) = Rows::build([size; 2], matrix.entries(), 0, &|range, rows| {
            let scales = pieces.take(range.clone());
            for (i, scale) in range.zip(scales) {
                let (columns, values) = matrix.row(i);
                *scale = row_scale(i, columns, values, threshold);
                rows.push_columns_where(columns, values, |value| value * *scale >= 1.0);
                rows.end_row();
            }
        });
        Self { graph, scales }
    }

    /// Tells whether an entry of row i is strong. Its diagonal never is.
    #[inline(always)]
    pub fn test(&self, i: usize) -> impl Fn(f64) -> bool + use<> {
        let scale = self.scales[i];
        move |value| value * scale >= 1.0
    }

    /// The sign of the strong entries of row i.
    #[inline(always)]
    pub fn sign(&self, i: usize) -> f64 {
        self.scales[i].signum()
    }
}

#[inline(always)]
fn row_scale(i: usize, columns: &[u32], values: &[f64], threshold: f64) -> f64 {
    let (mut diagonal, mut sum, mut least, mut most) = (0.0, 0.0, 0.0, 0.0);
    for (&j, &value) in columns.iter().zip(values) {
        diagonal = if j as usize == i { value } else { diagonal };
        sum += value;
        least = if value < least { value } else { least };
        most = if value > most { value } else { most };
    }
    let strongest = if diagonal > 0.0 { least } else { most };
    let dominant = (sum - diagonal).abs() <= CLASSICAL_NEGLIGIBLE_COUPLING * diagonal.abs();
    if diagonal == 0.0 || strongest == 0.0 || dominant {
        return 0.0;
    }
    (1.0 + CLASSICAL_STRENGTH_MARGIN) / (threshold * strongest)
}
