//! From the slow modes to the reason for them.

use std::fmt;

use serde::Serialize;

use super::{Mode, Spectrum};
use crate::options::{Method, Options, SmootherKind};
use crate::sparse::Matrix;
use crate::spectral::{EigenOptions, largest_eigenvalues};
use crate::tuning::diagnosis::{
    ANISOTROPIC_ROWS, CONFINED_SPREAD, JACOBI_ROUGH_ENERGY, JACOBI_ROUGH_GAIN, JUMP_RATIO,
    MAX_LEVEL_TRIALS, MIN_ENERGY, NEGATIVE_ENERGY, NONSYMMETRIC_SKEW, OSCILLATING_ROUGHNESS,
    RADIUS_PRODUCTS, RADIUS_TOLERANCE, SLOW_MODULUS, SMOOTH_ENERGY, UNEVEN_CONTRAST, WEAK_COUPLING,
};

/// Why a cycle is slow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Cause {
    /// Jacobi's weight is too large to damp the roughest modes.
    OverWeightedJacobi,
    /// The matrix has eigenvalues of both signs.
    Indefinite,
    /// The coarse levels of an elasticity problem cannot represent rotations.
    MissingRigidBodyModes,
    /// The couplings are much stronger along some direction.
    Anisotropy,
    /// The coefficients jump, and the transfers do not follow them.
    Jumps,
    /// The smoother amplifies an oscillation.
    UnstableSmoother,
    /// There is no coarse level.
    SingleLevel,
    /// The matrix is far from symmetric, as under convection or with coupled fields.
    Nonsymmetric,
    /// The smoother leaves oscillations behind.
    WeakSmoother,
    /// The coarse levels do not remove the smooth error.
    WeakCoarseCorrection,
    /// The matrix has null vectors. That alone is harmless.
    Singular,
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::OverWeightedJacobi => "over-weighted Jacobi",
            Self::Indefinite => "an indefinite matrix",
            Self::MissingRigidBodyModes => "missing rigid-body modes",
            Self::Anisotropy => "anisotropy under a point smoother",
            Self::Jumps => "jumps in the coefficients",
            Self::UnstableSmoother => "an unstable smoother",
            Self::SingleLevel => "no coarse level",
            Self::Nonsymmetric => "convection or nonsymmetric coupling",
            Self::WeakSmoother => "a weak smoother",
            Self::WeakCoarseCorrection => "a weak coarse correction",
            Self::Singular => "a singular matrix",
        })
    }
}

/// A cause, the evidence for it, and the settings that may cure it.
pub(super) struct Suspicion {
    pub cause: Cause,
    pub evidence: String,
    /// Each is `key=value` pairs, separated by spaces.
    pub remedies: Vec<String>,
}

fn suspect(cause: Cause, evidence: String, remedies: &[&str]) -> Option<Suspicion> {
    Some(Suspicion {
        cause,
        evidence,
        remedies: remedies.iter().map(|&text| text.into()).collect(),
    })
}

struct Case<'a> {
    matrix: &'a Matrix,
    spectrum: &'a Spectrum,
    plan: &'a Options,
    levels: usize,
    /// The slow modes, the slowest first, and the modulus of the slowest one's eigenvalue.
    slow: Vec<&'a Mode>,
    factor: f64,
}

/// The causes that the evidence supports, the most specific first.
pub(super) fn suspicions(matrix: &Matrix, spectrum: &Spectrum) -> Vec<Suspicion> {
    let (Some(cycle), Some(solve)) = (&spectrum.cycle, &spectrum.solve) else { return Vec::new() };
    let modulus = |mode: &Mode| spectrum.eigenvalues[mode.index].modulus();
    let (nulls, mut slow): (Vec<&Mode>, Vec<_>) = spectrum.modes.iter().partition(|mode| mode.null);
    slow.retain(|mode| modulus(mode) >= SLOW_MODULUS);
    let mut found = Vec::new();
    if let Some(factor) = slow.first().map(|mode| modulus(mode)) {
        let case = Case {
            matrix,
            spectrum,
            plan: &cycle.options,
            levels: cycle.levels.len(),
            slow,
            factor,
        };
        found.extend(case.over_weighted());
        found.extend(case.indefinite());
        if found.is_empty() {
            found.extend(case.rigid_body().or_else(|| case.uneven_couplings()));
        }
        if found.is_empty() || case.plan.method == Method::SingleLevel {
            found.extend(case.general());
        }
    }
    if found.is_empty() && spectrum.indefinite {
        let evidence = "The matrix is indefinite, as after a shift: its coarsest level has negative energy. \
                        That level is fine enough, so no mode is slow, but a larger shift will need a finer one.";
        found.extend(suspect(
            Cause::Indefinite,
            evidence.into(),
            &["coarsening.max_levels=2", "filter.kind=mggb filter.vectors=10"],
        ));
    }
    if !nulls.is_empty() {
        let verdict = match solve.converged {
            true => "That is harmless here, since the right-hand side lies in the range.",
            false => "A solution exists only if the right-hand side lies in the range.",
        };
        let evidence = format!(
            "The matrix annihilates {} of the modes, which keep λ = 1. {verdict}",
            nulls.len()
        );
        found.extend(suspect(Cause::Singular, evidence, &[]));
    }
    found
}

impl Case<'_> {
    fn over_weighted(&self) -> Option<Suspicion> {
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
        suspect(
            Cause::OverWeightedJacobi,
            evidence,
            &["smoother.damping=auto", "smoother.kind=gauss-seidel smoother.damping=auto"],
        )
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

    fn indefinite(&self) -> Option<Suspicion> {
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
        Some(Suspicion { cause: Cause::Indefinite, evidence, remedies })
    }

    fn is_smooth(&self) -> bool {
        self.slow[0].energy.abs() < SMOOTH_ENERGY
    }

    fn rigid_body(&self) -> Option<Suspicion> {
        let properties = &self.spectrum.properties;
        let fields =
            self.plan.block_size.unwrap_or(1).max(properties.block_size / properties.parts());
        let given = (self.plan.nullspace.as_ref().map(|vectors| vectors.columns()))
            .or(self.plan.complex_nullspace.as_ref().map(|vectors| vectors.columns()))
            .unwrap_or(0);
        let needed = fields * (fields + 1) / 2;
        if !(properties.symmetric
            && (2..=3).contains(&fields)
            && given < needed
            && self.is_smooth()
            && self.couples(fields * properties.parts()))
        {
            return None;
        }
        let evidence = format!(
            "The matrix is symmetric with {fields} unknowns a node, as in elasticity, and its slow modes are \
             smooth deformations. The coarse levels hold translations but no rotations. Give the nodes' \
             `--coordinates FILE`, or the {needed} rigid-body modes with `--nullspace FILE`."
        );
        let remedies = [
            "filter.kind=mggb",
            "filter.kind=mggb filter.vectors=30",
            "cycle=w smoother.direction=symmetric",
        ];
        suspect(Cause::MissingRigidBodyModes, evidence, &remedies)
    }

    /// Whether the fields act on one another across nodes, as displacements do.
    fn couples(&self, fields: usize) -> bool {
        self.matrix
            .triplets()
            .any(|(i, j, a)| a != 0.0 && i % fields != j % fields && i / fields != j / fields)
    }

    /// The share of the rows in which, within a field, some coupling is weak or has the diagonal's sign.
    fn anisotropic_share(&self) -> f64 {
        let (matrix, fields) =
            (self.matrix, self.plan.block_size.unwrap_or(1) * self.matrix.parts());
        let is_anisotropic = |&i: &usize| {
            let ((columns, values), sign) = (matrix.row(i), -matrix.get(i, i).signum());
            let own = |&(&j, &a): &(&u32, &f64)| {
                j as usize != i && a != 0.0 && j as usize % fields == i % fields
            };
            let couplings = columns.iter().zip(values).filter(own).map(|(_, a)| sign * a);
            couplings.clone().fold(f64::INFINITY, f64::min)
                < WEAK_COUPLING * couplings.fold(0.0, f64::max)
        };
        (0..matrix.rows()).filter(is_anisotropic).count() as f64 / matrix.rows() as f64
    }

    /// Modes that look smooth to the matrix, and rough on its graph, vary across weak couplings.
    fn uneven_couplings(&self) -> Option<Suspicion> {
        let properties = &self.spectrum.properties;
        let contrast = self
            .slow
            .iter()
            .map(|mode| mode.roughness / mode.energy.abs().max(MIN_ENERGY))
            .fold(0.0, f64::max);
        let (share, range) =
            (self.anisotropic_share(), properties.largest_row_norm / properties.smallest_row_norm);
        if contrast < UNEVEN_CONTRAST || !(properties.symmetric || properties.block_size == 1) {
            return None;
        }
        let varies = format!(
            "The slow modes vary up to {contrast:.0} times more between neighbours than their energy shows"
        );
        let remedies = [
            "method=multigrid coarsening.kind=auto coarsening.strength=auto smoother.kind=auto",
            "method=multigrid coarsening.kind=black-box smoother.kind=line",
            "method=multigrid coarsening.kind=classical coarsening.strength=auto",
            "smoother.kind=ilu",
        ];
        let confined = self.slow[0].spread < CONFINED_SPREAD && range > JUMP_RATIO;
        if share > ANISOTROPIC_ROWS
            && !confined
            && (properties.symmetric || self.skew() < NONSYMMETRIC_SKEW)
        {
            let evidence = format!(
                "{varies}, and {:.0} % of the rows couple far more strongly in one direction. A point smoother \
                 smooths only along that direction, and the coarse levels miss what oscillates across it.",
                100.0 * share
            );
            return suspect(Cause::Anisotropy, evidence, &remedies);
        }
        let evidence = format!(
            "{varies}, and the rows differ in size by {range:.0e}: the modes live on islands that the transfers cut across."
        );
        suspect(Cause::Jumps, evidence, &[remedies[0], remedies[2], "filter.kind=mggb"])
            .filter(|_| range > JUMP_RATIO && properties.symmetric)
    }

    /// Σ|A − Aᵀ| / Σ|A| off the diagonal.
    fn skew(&self) -> f64 {
        let off = || self.matrix.triplets().filter(|(i, j, _)| i != j);
        let skew: f64 = off().map(|(i, j, a)| (a - self.matrix.get(j, i)).abs()).sum();
        skew / off().map(|(_, _, a)| a.abs()).sum::<f64>().max(f64::MIN_POSITIVE)
    }

    fn general(&self) -> Option<Suspicion> {
        let (factor, skew, mode) = (short(self.factor), self.skew(), self.slow[0]);
        let (ilu, filter) = ("smoother.kind=ilu", "filter.kind=mggb");
        let sweeps = "smoother.pre_sweeps=2 smoother.post_sweeps=2";
        let defaults = "coarsening.kind=auto smoother.kind=auto cycle=auto";
        if self.plan.method == Method::SingleLevel {
            let evidence = format!(
                "One sweep multiplies the slowest mode by {factor}. Only a coarse level removes smooth error quickly."
            );
            suspect(
                Cause::SingleLevel,
                evidence,
                &["method=multigrid", "method=multigrid smoother.kind=auto"],
            )
        } else if self.factor > 1.0 && mode.roughness > OSCILLATING_ROUGHNESS {
            let evidence = format!(
                "The cycle multiplies an oscillation by {factor}, most of all near row {}.",
                mode.peaks.first()? + 1
            );
            suspect(
                Cause::UnstableSmoother,
                evidence,
                &[defaults, ilu, "smoother.kind=gauss-seidel", filter],
            )
        } else if skew > NONSYMMETRIC_SKEW {
            let evidence = format!(
                "The couplings differ from their transposes by {:.0} %, and the cycle multiplies its worst mode by {factor}.",
                100.0 * skew
            );
            suspect(
                Cause::Nonsymmetric,
                evidence,
                &[defaults, ilu, "coarsening.kind=air", "coarsening.max_levels=3", filter],
            )
        } else if self.is_smooth() {
            let evidence = format!(
                "The slowest mode is smooth, so it is the coarse levels' task, and they leave {factor} of it."
            );
            let (smoothed, classical) =
                ("coarsening.kind=smoothed-aggregation", "coarsening.kind=classical");
            suspect(
                Cause::WeakCoarseCorrection,
                evidence,
                &[defaults, smoothed, classical, "cycle=w", filter],
            )
        } else {
            let evidence = format!(
                "The slowest mode oscillates, so it is the smoother's task, and that leaves {factor} of it."
            );
            suspect(
                Cause::WeakSmoother,
                evidence,
                &["smoother.kind=auto smoother.damping=auto", ilu, sweeps],
            )
        }
    }
}

fn short(value: f64) -> String {
    if value < 1000.0 { format!("{value:.3}") } else { format!("{value:.1e}") }
}
