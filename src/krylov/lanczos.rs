//! The Lanczos relation that conjugate gradients build on their way, kept for a filter to harvest.
//!
//! With z_j = M⁻¹ r_j and ρ_j = z_j · r_j, the vectors z_j / √|ρ_j| are a Lanczos basis for M⁻¹A. Its
//! tridiagonal matrix follows from the step lengths α_j and the ratios β_j = ρ_{j+1} / ρ_j.

use super::gmres::Arnoldi;
use crate::exec::{memory, vector};
use crate::tuning::krylov::LANCZOS_STEPS;

/// The first steps of a run of CG.
#[derive(Debug, Default)]
pub(super) struct Lanczos {
    /// Whether the next solve is recorded.
    pub is_wanted: bool,
    is_running: bool,
    /// The vectors z_j. There may be more than have been used.
    directions: Vec<Vec<f64>>,
    /// √|ρ_j| for each that has.
    norms: Vec<f64>,
    lengths: Vec<f64>,
    /// The columns of the tridiagonal matrix, each from the first row down to the subdiagonal.
    hessenberg: Vec<f64>,
}

impl Lanczos {
    /// Begins a run. Only the first of a solve is recorded, since later ones start near the rounding floor.
    pub fn begin(&mut self, is_first: bool) {
        self.is_running = is_first && self.is_wanted;
        if is_first {
            self.norms.clear();
            self.lengths.clear();
            self.hessenberg.clear();
        }
    }

    /// Notes a preconditioned residual, with its ρ.
    pub fn note_direction(&mut self, z: &[f64], rho: f64) {
        let step = self.norms.len();
        self.is_running &= step < LANCZOS_STEPS && rho.is_normal();
        if !self.is_running {
            return;
        }
        if step == self.directions.len() {
            self.directions.push(memory::zeros(z.len()));
        }
        vector::copy(z, &mut self.directions[step]);
        self.norms.push(rho.abs().sqrt());
        if step > 0 {
            let below = self.coupling(step - 1);
            *self.hessenberg.last_mut().expect("the step before has left its column") = below;
        }
    }

    /// Notes the length of the step that followed the last direction.
    pub fn note_length(&mut self, alpha: f64) {
        if !self.is_running {
            return;
        }
        let step = self.lengths.len();
        self.lengths.push(alpha);
        let mut diagonal = 1.0 / alpha;
        if let Some(before) = step.checked_sub(1) {
            let above = self.coupling(before);
            diagonal += above * above * self.lengths[before];
            self.hessenberg.extend(std::iter::repeat_n(0.0, before).chain([above]));
        }
        self.hessenberg.extend([diagonal, 0.0]);
    }

    /// The entry between a step and the next: −√β / α.
    fn coupling(&self, step: usize) -> f64 {
        -self.norms[step + 1] / self.norms[step] / self.lengths[step]
    }

    /// The relation, in the form in which GMRES gives its own.
    pub fn arnoldi(&self) -> Arnoldi<'_> {
        let (steps, hessenberg) = (self.lengths.len(), &self.hessenberg);
        Arnoldi { directions: &self.directions[..steps], norms: &self.norms[..steps], hessenberg }
    }
}
