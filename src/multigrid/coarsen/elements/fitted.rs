//! The coarse near-null vectors below a prolongation that the user has given.

use crate::comm::Halo;
use crate::exec::memory;
use crate::sparse::{DenseMatrix, Matrix};
use crate::tuning::elements::{FIT_ITERATIONS, FIT_TOLERANCE};

fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

/// For each of the `vectors` b, the c that minimises ‖P c − b‖, but for its scale. The `halo` numbers the
/// columns of P. It is collective.
///
/// PᵀP is like a mass matrix, so CG with its diagonal converges in a few steps on any mesh.
pub(super) fn coarse_vectors(
    prolongation: &Matrix,
    halo: &Halo,
    vectors: &DenseMatrix,
) -> DenseMatrix {
    let (transpose, count, ranks) = (prolongation.transpose(), halo.known(), &halo.ranks);
    let mut diagonal =
        memory::collect((0..count).map(|j| dot(transpose.row(j).1, transpose.row(j).1)));
    halo.add_up(&mut diagonal);
    let restrict = |fine: &[f64], coarse: &mut Vec<f64>| {
        transpose.multiply(fine, coarse);
        halo.add_up(coarse);
    };
    let divided = |r: &[f64], j: usize| if diagonal[j] > 0.0 { r[j] / diagonal[j] } else { 0.0 };
    let [mut residual, mut direction, mut image] = [(); 3].map(|()| memory::zeros::<f64>(count));
    let mut coarse = DenseMatrix::zeros(halo.owned(), vectors.columns());
    for column in 0..vectors.columns() {
        let own =
            vectors.column(column).iter().fold(f64::MIN_POSITIVE, |most, b| b.abs().max(most));
        let [largest] = ranks.max([own]);
        let mut fine = memory::collect(vectors.column(column).iter().map(|b| b / largest));
        restrict(&fine, &mut residual);
        let (solution, mut first, mut last) = (coarse.column_mut(column), None, f64::INFINITY);
        for _ in 0..FIT_ITERATIONS {
            let [square] = ranks
                .summed([(0..halo.owned()).map(|j| residual[j] * divided(&residual, j)).sum()]);
            if square <= FIT_TOLERANCE.powi(2) * *first.get_or_insert(square) {
                break;
            }
            (0..count)
                .for_each(|j| direction[j] = divided(&residual, j) + square / last * direction[j]);
            prolongation.multiply(&direction, &mut fine);
            restrict(&fine, &mut image);
            let step = square / ranks.summed([dot(&fine, &fine)])[0];
            solution.iter_mut().zip(&direction).for_each(|(value, along)| *value += step * along);
            residual.iter_mut().zip(&image).for_each(|(value, along)| *value -= step * along);
            last = square;
        }
    }
    coarse
}
