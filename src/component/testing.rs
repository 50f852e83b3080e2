//! The check that every component's tests share.

use approx::assert_abs_diff_eq;

use super::Component;
use crate::exec::vector::uniform;
use crate::exec::{MultiVector, MultiVectorMut};
use crate::sparse::Matrix;

/// Up to this size, a component is applied to every unit vector. Beyond it, to a few random ones.
const DENSE: usize = 320;
const PROBES: usize = 4;

/// Asserts that a component of `matrix` applies its transpose, to within `tolerance` times its
/// largest entry, and that a block gives the same bits as its vectors do one by one. It is collective.
///
/// Returns the distance of the component from symmetry, on the same scale. Only if that is well
/// above the tolerance could the component itself not have passed for its transpose.
#[track_caller]
pub(crate) fn check_transpose(
    component: &mut dyn Component,
    matrix: &Matrix,
    tolerance: f64,
) -> f64 {
    let (ranks, len, first) = (matrix.ranks(), matrix.rows(), matrix.first_row());
    let size = ranks.summed([len as f64])[0] as usize;
    let count = if size <= DENSE { size } else { PROBES };
    let element = |k: usize, i: u64| match size <= DENSE {
        true => f64::from(i == k as u64),
        false => uniform(k, i) - 0.5,
    };
    let rows = first..first + len as u64;
    let probes = Vec::from_iter((0..count).flat_map(|k| rows.clone().map(move |i| element(k, i))));
    let probes = MultiVector::new(&probes, count);

    let [mut forward, mut transposed] = [(); 2].map(|()| vec![f64::NAN; len * count]);
    component.apply_block(probes, MultiVectorMut::new(&mut forward, count));
    component.apply_transposed(probes, MultiVectorMut::new(&mut transposed, count));
    let images = [&forward, &transposed].map(|values| MultiVector::new(values, count));

    // Neither orientation may leave anything behind for the next call, not even after a NaN.
    let mut z = vec![0.0; len];
    component.apply_transposed(MultiVector::one(&vec![f64::NAN; len]), MultiVectorMut::one(&mut z));
    let columns = probes.columns().zip(images[0].columns().zip(images[1].columns()));
    for (probe, (forward, transposed)) in columns.step_by(1 + count / 8) {
        component.apply(probe, &mut z);
        assert!(z == forward, "a block differs from its vectors");
        component.apply_transposed(MultiVector::one(probe), MultiVectorMut::one(&mut z));
        assert!(z == transposed, "a transposed block differs from its vectors");
    }

    // With the probes as the columns of X, these are Xᵀ M X and Xᵀ Mᵀ X.
    let [forward, transposed] = images.map(|images| {
        let dot = |x: &[f64], y: &[f64]| x.iter().zip(y).map(|(x, y)| x * y).sum();
        let products = probes.columns().flat_map(|x| images.columns().map(move |y| dot(x, y)));
        let mut products: Vec<f64> = products.collect();
        ranks.sum(&mut products);
        products
    });
    let largest = forward.iter().fold(0.0, |most: f64, value| value.abs().max(most));
    let mut asymmetry: f64 = 0.0;
    for (i, j) in (0..count).flat_map(|i| (0..count).map(move |j| (i, j))) {
        let expected = forward[j * count + i];
        assert_abs_diff_eq!(
            transposed[i * count + j] / largest,
            expected / largest,
            epsilon = tolerance
        );
        asymmetry = asymmetry.max((forward[i * count + j] - expected).abs() / largest);
    }
    asymmetry
}

/// [`check_transpose`] for a component that is far from symmetric.
#[track_caller]
pub(crate) fn assert_transposes(component: &mut dyn Component, matrix: &Matrix, tolerance: f64) {
    let asymmetry = check_transpose(component, matrix, tolerance);
    assert!(asymmetry > 100.0 * tolerance, "too nearly symmetric to tell: {asymmetry:e}");
}
