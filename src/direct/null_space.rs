//! Telling rounded zeros from small pivots, and the left null vectors that they stand for.
//!
//! With y = L⁻ᴴ e_k, the row yᴴA is pivot k times a row of U. Errors of relative size ε in A move
//! that pivot by about ε‖y‖², so a pivot below this bound says nothing but that y is a null vector.

use std::ops::Range;

use super::columns::{dot, subtract_multiple};
use super::factors::Factors;
use crate::exec::memory::{self, CollectVec, Grow};
use crate::tuning::direct::{MOST_NULL_VECTORS, NOISE_PROBES, SUSPECT_PIVOT};

/// Orthonormal left null vectors in the order of the pivots, each within one part of the matrix.
/// A complex one y is held as the two real ones y and i·y.
#[derive(Default)]
pub(super) struct NullSpace {
    vectors: Vec<(Range<usize>, Vec<f64>)>,
}

/// Sets to zero each pivot that errors of relative size `noise` explain. `probe` is a working vector.
pub(super) fn strike_rounded_zeros(factors: &mut dyn Factors, noise: f64, probe: &mut [f64]) {
    if factors.pivots().iter().all(|&pivot| pivot >= SUSPECT_PIVOT) {
        return;
    }
    // For g of independent entries with variance 1, the mean of (L⁻¹g)_k² is ‖y‖².
    let mut squares = memory::zeros::<f64>(factors.pivots().len());
    let parts = probe.len() / squares.len();
    let mut state = 1u64;
    let mut random = || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state as i64 >> 32) as f64 * (3f64.sqrt() / 2f64.powi(31))
    };
    for _ in 0..NOISE_PROBES {
        probe.fill_with(&mut random);
        factors.solve_lower(probe);
        let elements = squares.iter_mut().zip(probe.iter().step_by(parts));
        elements.for_each(|(sum, g)| *sum += g * g / NOISE_PROBES as f64);
    }
    for (k, square) in squares.into_iter().enumerate() {
        if factors.pivots()[k] < SUSPECT_PIVOT.min(noise * square.max(1.0)) {
            factors.strike(k);
        }
    }
}

impl NullSpace {
    /// Finds a null vector for each zero pivot. `scales` are those of the pivots' rows, which are
    /// undone so that the vectors belong to the unscaled matrix.
    pub fn new(factors: &mut dyn Factors, scales: &[f64]) -> Self {
        let mut space = Self::default();
        if !factors.pivots().contains(&0.0) {
            return space;
        }
        let is_zero = memory::collect(factors.pivots().iter().map(|&pivot| pivot == 0.0));
        let per_pivot = scales.len() / is_zero.len();
        let ends = || factors.part_ends().iter().map(|end| per_pivot * end);
        let mut parts: Vec<_> = ([0].into_iter().chain(ends()).zip(ends()))
            .map(|(start, end)| (start..end, (start..end).filter(|&k| is_zero[k / per_pivot])))
            .collect_vec();
        for _ in 0..per_pivot * MOST_NULL_VECTORS {
            // Parts do not touch, so one substitution finds a vector in each.
            let mut found = memory::zeros(scales.len());
            parts.retain_mut(|(_, zeros)| zeros.next().map(|k| found[k] = 1.0).is_some());
            if parts.is_empty() {
                break;
            }
            factors.solve_lower_adjoint(&mut found);
            found.iter_mut().zip(scales).for_each(|(y, scale)| *y *= scale);
            space.remove_from(&mut found);
            space.remove_from(&mut found);
            for (part, _) in &parts {
                let vector = &mut found[part.clone()];
                let largest = vector.iter().fold(0.0, |most, y| y.abs().max(most));
                vector.iter_mut().for_each(|y| *y /= largest);
                let norm = dot::<f64, f64>(vector, vector).sqrt();
                if norm.is_finite() {
                    space
                        .vectors
                        .add((part.clone(), vector.iter().map(|y| y / norm).collect_vec()));
                }
            }
        }
        space
    }

    pub fn is_empty(&self) -> bool {
        self.vectors.is_empty()
    }

    /// Projects a vector on the orthogonal complement, and returns the norm of what it lost.
    pub fn remove_from(&self, x: &mut [f64]) -> f64 {
        self.vectors.iter().fold(0.0, |lost, (part, vector)| {
            let x = &mut x[part.clone()];
            let component: f64 = dot(vector, x);
            subtract_multiple(x, component, vector);
            component.hypot(lost)
        })
    }
}
