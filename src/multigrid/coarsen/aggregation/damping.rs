//! The ω of the Jacobi step that smooths a prolongation.

use std::collections::HashSet;

use crate::exec::{memory, noise};
use crate::sparse::Pattern;
use crate::tuning::coarsening::{
    FALLBACK_SPECTRAL_RADIUS, NONSYMMETRIC_PROLONGATION_DAMPING, PATCH_NODES, PATCH_SEEDS,
    PATCH_SPACING, PROLONGATION_POWER_STEPS,
};

type RowImage<'a> = dyn Fn(usize, &[f64], &mut [f64]) + 'a;

/// A few connected patches of nodes.
fn patches(pattern: &Pattern) -> Vec<usize> {
    let nodes = pattern.rows();
    let (size, mut sample, mut seen) =
        ((nodes / PATCH_SPACING).clamp(PATCH_NODES[0], PATCH_NODES[1]), Vec::new(), HashSet::new());
    for seed in PATCH_SEEDS.map(|[above, below]| nodes * above / below) {
        let (mut next, end) = (sample.len(), sample.len() + size);
        let mut seeds = seed..nodes;
        while sample.len() < end {
            if let Some(&node) = sample.get(next) {
                let neighbours = pattern.row(node).iter().map(|&j| j as usize);
                sample.extend(neighbours.take(size).filter(|&j| seen.insert(j)));
                next += 1;
            } else if let Some(seed) = seeds.find(|&seed| seen.insert(seed)) {
                sample.push(seed);
            } else {
                break;
            }
        }
    }
    sample
}

/// 4 / (3 ρ), where `row(node, x, y)` gives a node of y = D⁻¹A x, of `size` unknowns.
///
/// The largest eigenvalues belong to local modes, so the power method runs on a few patches
/// only. Unlike a smoother, a prolongation comes to no harm where that errs a little.
pub(super) fn damping(pattern: &Pattern, size: usize, symmetric: bool, row: &RowImage) -> f64 {
    let sample = patches(pattern);
    let mut x = memory::zeros(pattern.rows() * size);
    let mut y: Vec<f64> = (0..sample.len() * size).map(noise).collect();
    let norm = |y: &[f64]| y.iter().map(|y| y * y).sum::<f64>().sqrt();
    for _ in 0..PROLONGATION_POWER_STEPS {
        let scale = 1.0 / norm(&y);
        for (&node, y) in sample.iter().zip(y.chunks_exact(size)) {
            (0..size).for_each(|r| x[node * size + r] = scale * y[r]);
        }
        sample.iter().zip(y.chunks_exact_mut(size)).for_each(|(&node, y)| row(node, &x, y));
    }
    let radius = if norm(&y).is_finite() { norm(&y).max(1.0) } else { FALLBACK_SPECTRAL_RADIUS };
    (4.0 / (3.0 * radius)).min(if symmetric { 1.0 } else { NONSYMMETRIC_PROLONGATION_DAMPING })
}
