//! Why a cycle amplifies modes: Jacobi's weight, or an indefinite matrix.

use super::{Case, Suspicion, short};
use crate::diagnosis::{Cause, Mode};
use crate::options::{Method, SmootherKind};
use crate::spectral::{EigenOptions, largest_eigenvalues};
use crate::tuning::diagnosis::{
    JACOBI_ROUGH_ENERGY, JACOBI_ROUGH_GAIN, MAX_LEVEL_TRIALS, NEGATIVE_ENERGY, RADIUS_PRODUCTS,
    RADIUS_TOLERANCE,
};

impl Case<'_> {
    pub(super) fn over_weighted(&self) -> Option<Suspicion> {
        let smoother = &self.plan.smoother;
        let damping = smoother.damping.filter(|_| smoother.kind == SmootherKind::Jacobi)?;
        let radius = self.jacobi_radius()?;
        let gain = damping * radius - 1.0;
        if gain < JACOBI_ROUGH_GAIN
            || !(gain > 1.0
                || self.slow.iter().any(|mode| mode.energy > JACOBI_ROUGH_ENERGY * radius))
        {
            return None;
        }
        let best = 4.0 / (3.0 * radius);
        let evidence = format!(
            "D⁻¹A has spectral radius {radius:.2}, so a Jacobi sweep with damping {damping} multiplies the \
             roughest error by {gain:.2}. The weight that smooths best is about {best:.2}."
        );
        Some(Suspicion::new(
            Cause::OverWeightedJacobi,
            evidence,
            &["smoother.kind=jacobi smoother.damping=auto", "smoother.kind=gauss-seidel"],
        ))
    }

    /// ρ(D⁻¹A).
    fn jacobi_radius(&self) -> Option<f64> {
        let (matrix, rows) = (self.matrix, self.matrix.rows());
        let diagonal: Vec<f64> = (0..rows).map(|i| matrix.get(i, i)).collect();
        let mut scaled = |x: &[f64], y: &mut [f64]| {
            matrix.multiply(x, y);
            y.iter_mut()
                .zip(&diagonal)
                .for_each(|(y, &d)| *y = if d == 0.0 { 0.0 } else { *y / d });
        };
        let options = EigenOptions {
            tolerance: RADIUS_TOLERANCE,
            max_products: RADIUS_PRODUCTS,
            thorough: false,
            ..EigenOptions::new(1)
        };
        Some(largest_eigenvalues(rows, &mut scaled, &options, None).ok()?.values.first()?.modulus())
    }

    pub(super) fn indefinite(&self) -> Option<Suspicion> {
        let properties = &self.spectrum.properties;
        let grows = |mode: &Mode| self.spectrum.eigenvalues[mode.index].re > 1.0;
        let shows_sign =
            |mode: &Mode| properties.symmetric || (properties.block_size == 1 && grows(mode));
        let negative = self
            .slow
            .iter()
            .filter(|mode| mode.energy < NEGATIVE_ENERGY && shows_sign(mode))
            .count();
        let sign = if properties.symmetric && !properties.looks_definite() {
            "Its diagonal does not have one sign".into()
        } else if negative > 0 {
            format!("xᵀAx has the wrong sign for {negative} of the slow modes")
        } else if self.spectrum.indefinite {
            "Its coarsest level has negative energy".into()
        } else {
            return None;
        };
        let evidence = format!(
            "The matrix is indefinite, as after a shift. {sign}. A smoother amplifies such modes, and the \
             coarse levels misjudge those whose eigenvalues are near zero: the worst is multiplied by {}.",
            short(self.factor)
        );
        let mut remedies: Vec<String> = (2..self.levels)
            .rev()
            .take(MAX_LEVEL_TRIALS)
            .map(|levels| format!("coarsening.max_levels={levels}"))
            .collect();
        remedies.extend(["filter.kind=mggb".into(), "filter.kind=mggb filter.vectors=40".into()]);
        if self.plan.method == Method::SingleLevel {
            remedies = vec!["method=multigrid".into(), "method=multigrid filter.kind=mggb".into()];
        }
        Some(Suspicion { remedies, ..Suspicion::new(Cause::Indefinite, evidence, &[]) })
    }
}
