//! The part of the cycle that is at fault, where nothing in the matrix explains the slow modes.

use super::{Case, Suspicion, short};
use crate::diagnosis::Cause;
use crate::diagnosis::remedy::DEFAULTS;
use crate::options::{CoarseningKind, Method};
use crate::tuning::diagnosis::{NONSYMMETRIC_SKEW, OSCILLATING_ROUGHNESS, SMOOTH_ENERGY};

const MORE_SWEEPS: &str = "smoother.pre_sweeps=2 smoother.post_sweeps=2";

impl Case<'_> {
    pub(super) fn is_smooth(&self) -> bool {
        self.slow[0].energy.abs() < SMOOTH_ENERGY
    }

    /// Σ|A − Aᵀ| / Σ|A| off the diagonal.
    pub(super) fn skew(&self) -> f64 {
        let off = || self.matrix.triplets().filter(|(i, j, _)| i != j);
        let skew: f64 = off().map(|(i, j, a)| (a - self.matrix.get(j, i)).abs()).sum();
        skew / off().map(|(_, _, a)| a.abs()).sum::<f64>().max(f64::MIN_POSITIVE)
    }

    pub(super) fn general(&self) -> Option<Suspicion> {
        let mut suspicion = self.part_at_fault()?;
        // On edges, any other coarsening and any incomplete factors are dear to try, and fail.
        if self.plan.coarsening.kind == CoarseningKind::AuxiliarySpace {
            suspicion.remedies = [DEFAULTS, MORE_SWEEPS, "cycle=w"].map(String::from).into();
        }
        Some(suspicion)
    }

    fn part_at_fault(&self) -> Option<Suspicion> {
        let (factor, skew, mode) = (short(self.factor), self.skew(), self.slow[0]);
        let (ilu, filter) = ("smoother.kind=ilu", "filter.kind=mggb");
        if self.plan.method == Method::SingleLevel {
            let evidence = format!(
                "One sweep multiplies the slowest mode by {factor}. Only a coarse level removes smooth error quickly."
            );
            Some(Suspicion::new(
                Cause::SingleLevel,
                evidence,
                &["method=multigrid", "method=multigrid smoother.kind=auto"],
            ))
        } else if self.factor > 1.0 && mode.roughness > OSCILLATING_ROUGHNESS {
            let evidence = format!(
                "The cycle multiplies an oscillation by {factor}, most of all near row {}.",
                mode.peaks.first()? + 1
            );
            Some(Suspicion::tentative(
                Cause::UnstableSmoother,
                evidence,
                &[DEFAULTS, ilu, "smoother.kind=gauss-seidel", filter],
            ))
        } else if skew > NONSYMMETRIC_SKEW {
            let evidence = format!(
                "The couplings differ from their transposes by {:.0} %, and the cycle multiplies its worst mode by {factor}.",
                100.0 * skew
            );
            Some(Suspicion::tentative(
                Cause::Nonsymmetric,
                evidence,
                &[DEFAULTS, ilu, "coarsening.kind=air", "coarsening.max_levels=3", filter],
            ))
        } else if self.is_smooth() {
            let evidence = format!(
                "The slowest mode is smooth, so it is the coarse levels' task, and they leave {factor} of it."
            );
            let (smoothed, classical) =
                ("coarsening.kind=smoothed-aggregation", "coarsening.kind=classical");
            Some(Suspicion::tentative(
                Cause::WeakCoarseCorrection,
                evidence,
                &[DEFAULTS, smoothed, classical, "cycle=w", filter],
            ))
        } else {
            let evidence = format!(
                "The slowest mode oscillates, so it is the smoother's task, and that leaves {factor} of it."
            );
            Some(Suspicion::tentative(
                Cause::WeakSmoother,
                evidence,
                &["smoother.kind=auto", DEFAULTS, ilu, MORE_SWEEPS],
            ))
        }
    }
}
