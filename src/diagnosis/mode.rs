//! Where an eigenvector lives, and what it is like.

use serde::{Serialize, Serializer};

use crate::sparse::Matrix;
use crate::tuning::diagnosis::{NEGLIGIBLE_PEAK, NULL_CANCELLATION, NULL_SUPPORT, PEAKS};

/// One real eigenvector or one complex pair. Shares are of its squared norm.
///
/// Rows count from 0, but from 1 when it is serialised, as in files.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Mode {
    /// Where its eigenvalue, or the first of the pair, stands among the eigenvalues, from 0.
    pub index: usize,
    /// The least share of the rows that holds nine tenths of it.
    pub spread: f64,
    /// The first and last row of the range that holds its middle nine tenths.
    #[serde(serialize_with = "from_one")]
    pub range: [usize; 2],
    /// The rows where it is largest, the largest first.
    #[serde(serialize_with = "from_one")]
    pub peaks: Vec<usize>,
    /// Its share in each unknown of a node.
    pub fields: Vec<f64>,
    /// xᵀSAx / xᵀ|D|x, for the diagonal D and its signs S. It is near 0 for a mode that no
    /// relaxation sees, above 1 for an oscillation, and negative only if the matrix is indefinite.
    pub energy: f64,
    /// Σ(xᵢ − xⱼ)² / Σ(xᵢ² + xⱼ²) over the couplings within each field, whatever their strength.
    /// It is 0 for a constant, 1 for noise and 2 for a checkerboard.
    pub roughness: f64,
    /// Whether the matrix annihilates it. Such a mode does not slow a consistent system.
    pub null: bool,
    /// The coordinates of its first peak, if there are any. Those of an edge are its midpoint's.
    pub position: Option<Vec<f64>>,
    /// As `roughness`, with each difference weighed by the smaller of its two diagonal entries, and
    /// each value by its own.
    #[serde(skip)]
    pub(super) weighted_roughness: f64,
}

fn from_one<S: Serializer>(rows: &[usize], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(rows.iter().map(|row| row + 1))
}

fn ratio(numerator: f64, denominator: f64) -> f64 {
    Some(numerator / denominator).filter(|ratio| ratio.is_finite()).unwrap_or(0.0)
}

impl Mode {
    /// `parts` are the real part and, for a pair, the imaginary part of a unit vector.
    pub(super) fn new(matrix: &Matrix, block_size: usize, index: usize, parts: &[&[f64]]) -> Self {
        let rows = matrix.rows();
        let diagonals: Vec<f64> = (0..rows).map(|i| matrix.get(i, i)).collect();
        let weights: Vec<f64> =
            (0..rows).map(|i| parts.iter().map(|x| x[i] * x[i]).sum()).collect();
        let mut order: Vec<usize> = (0..rows).collect();
        order.sort_by(|&i, &j| weights[j].total_cmp(&weights[i]));
        let needed = |share: f64, rows: &mut dyn Iterator<Item = usize>| {
            let mut held = 0.0;
            1 + rows
                .take_while(|&i| {
                    held += weights[i];
                    held < share
                })
                .count()
        };
        let field = |field: usize| weights.iter().skip(field).step_by(block_size).sum();

        let [mut energy, mut mass, mut jumps, mut sizes, mut image, mut terms] = [0.0; 6];
        let [mut weighted_jumps, mut weighted_sizes] = [0.0; 2];
        for (x, i) in parts.iter().flat_map(|x| (0..rows).map(move |i| (x, i))) {
            let ((columns, values), diagonal) = (matrix.row(i), diagonals[i]);
            let mut product = 0.0;
            for (j, &a) in columns.iter().map(|&j| j as usize).zip(values) {
                product += a * x[j];
                terms += (a * x[j]).abs();
                if j != i && a != 0.0 && j % block_size == i % block_size {
                    jumps += (x[i] - x[j]).powi(2);
                    sizes += x[i] * x[i] + x[j] * x[j];
                    let [own, other] = [diagonal.abs(), diagonals[j].abs()];
                    weighted_jumps += own.min(other) * (x[i] - x[j]).powi(2);
                    weighted_sizes += own * x[i] * x[i] + other * x[j] * x[j];
                }
            }
            image += product.abs();
            energy += diagonal.signum() * x[i] * product;
            mass += diagonal.abs() * x[i] * x[i];
        }
        Self {
            index,
            spread: needed(0.9, &mut order.iter().copied()).min(rows) as f64 / rows as f64,
            range: [0.05, 0.95].map(|share| needed(share, &mut (0..rows)).min(rows) - 1),
            peaks: order
                .iter()
                .take(PEAKS)
                .filter(|&&i| weights[i] > NEGLIGIBLE_PEAK)
                .copied()
                .collect(),
            fields: (0..block_size).map(field).collect(),
            energy: ratio(energy, mass),
            roughness: ratio(jumps, sizes),
            position: None,
            weighted_roughness: ratio(weighted_jumps, weighted_sizes),
            null: image <= NULL_CANCELLATION * terms
                || ratio(terms, matrix.values().iter().map(|a| a.abs()).sum()) < NULL_SUPPORT,
        }
    }
}
