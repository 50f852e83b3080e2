//! Orthonormal sets of long vectors.

use super::Space;
use crate::exec::vector;
use crate::sparse::{Columns, DenseMatrix};
use crate::tuning::spectral::{DEPENDENT_VECTOR, REORTHOGONALISE_BELOW};

/// Makes `x` a unit vector orthogonal to `basis`, by two passes of Gram–Schmidt.
///
/// Returns the components that it had along the basis, and the norm of the rest. That is zero if it
/// is below `negligible` times the norm of `x`, which is then of no use.
pub(crate) fn orthonormalise(
    space: Space,
    basis: &[Vec<f64>],
    x: &mut [f64],
    negligible: f64,
) -> (Vec<f64>, f64) {
    let (columns, mut room) = (Columns::of(basis), Vec::new());
    let mut components = vec![0.0; basis.len()];
    let whole = space.norm(x);
    if !whole.is_normal() {
        return (components, whole * 0.0);
    }
    vector::scale(1.0 / whole, x);
    let mut rest = 1.0;
    for _ in 0..2 {
        let weights = columns.dots([x], &mut room);
        space.sum(weights);
        components.iter_mut().zip(&*weights).for_each(|(sum, dot)| *sum += whole * dot);
        weights.iter_mut().for_each(|dot| *dot = -*dot);
        rest = space.total(columns.combine(weights, 1.0, x, None)).sqrt();
        // Without cancellation, one pass is exact to rounding.
        if rest > REORTHOGONALISE_BELOW {
            break;
        }
    }
    if rest <= negligible {
        return (components, 0.0);
    }
    vector::scale(1.0 / rest, x);
    (components, whole * rest)
}

/// Adds what is new in each vector to an orthonormal basis.
pub(crate) fn extend(
    space: Space,
    basis: &mut Vec<Vec<f64>>,
    vectors: impl IntoIterator<Item = Vec<f64>>,
) {
    for mut vector in vectors {
        if orthonormalise(space, basis, &mut vector, DEPENDENT_VECTOR).1 > 0.0 {
            basis.push(vector);
        }
    }
}

pub(crate) fn side_by_side(size: usize, vectors: &[Vec<f64>]) -> DenseMatrix {
    DenseMatrix::from_columns(size, vectors.len(), vectors.concat())
        .expect("each vector has `size` elements")
}
