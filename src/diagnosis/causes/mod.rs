//! From the slow modes, the matrix and the cycle to the reason why that cycle is slow.

mod blocks;
mod couplings;
mod discretisation;
mod general;
mod instability;

use self::discretisation::Signs;
use super::{Cause, Mode, Spectrum};
use crate::options::{Method, Options};
use crate::sparse::Matrix;
use crate::tuning::diagnosis::{AMPLIFYING_MODULUS, QUICK_ITERATIONS_PER_DIGIT, SLOW_MODULUS};

/// A cause, the evidence for it, and what may cure it.
pub(super) struct Suspicion {
    pub cause: Cause,
    pub evidence: String,
    /// Each is `key=value` pairs, separated by spaces.
    pub remedies: Vec<String>,
    pub missing_inputs: &'static [&'static str],
    /// Whether the evidence shows a fault even if the solve is quick and no remedy helps.
    pub is_certain: bool,
}

impl Suspicion {
    fn new(cause: Cause, evidence: impl Into<String>, remedies: &[&str]) -> Self {
        let remedies = remedies.iter().map(|&text| text.into()).collect();
        Self { cause, evidence: evidence.into(), remedies, missing_inputs: &[], is_certain: true }
    }

    /// One that a sound cycle may raise too.
    fn tentative(cause: Cause, evidence: String, remedies: &[&str]) -> Self {
        Self { is_certain: false, ..Self::new(cause, evidence, remedies) }
    }
}

/// A cycle that has slow modes.
struct Case<'a> {
    matrix: &'a Matrix,
    spectrum: &'a Spectrum,
    /// The options as the user gave them, and as they were resolved.
    named: &'a Options,
    plan: &'a Options,
    levels: usize,
    signs: Signs<'a>,
    /// The slow modes, the slowest first, and the modulus of the slowest one's eigenvalue.
    slow: Vec<&'a Mode>,
    factor: f64,
}

/// Whether the cycle amplifies no mode, and the Krylov method makes up for the slow ones.
pub(super) fn is_quick(spectrum: &Spectrum, tolerance: f64) -> bool {
    // A real cycle on both parts of a complex system takes up to twice its own iterations.
    let most = QUICK_ITERATIONS_PER_DIGIT * spectrum.properties.parts() as f64 * -tolerance.log10();
    spectrum.solve.as_ref().is_some_and(|solve| solve.converged && solve.iterations as f64 <= most)
        && spectrum.eigenvalues.iter().all(|it| it.modulus() - it.residual < AMPLIFYING_MODULUS)
}

/// The causes that the evidence supports, the most specific first.
pub(super) fn suspicions(matrix: &Matrix, named: &Options, spectrum: &Spectrum) -> Vec<Suspicion> {
    let (Some(cycle), Some(solve)) = (&spectrum.cycle, &spectrum.solve) else { return Vec::new() };
    let modulus = |mode: &Mode| spectrum.eigenvalues[mode.index].modulus();
    let (nulls, mut slow): (Vec<&Mode>, Vec<_>) = spectrum.modes.iter().partition(|mode| mode.null);
    slow.retain(|mode| modulus(mode) >= SLOW_MODULUS);
    let (plan, mut found) = (&cycle.options, Vec::new());
    let signs = Signs::of(matrix, &spectrum.properties, plan);
    if !spectrum.blocks.is_empty() {
        found = blocks::of_splitting(plan, spectrum);
        slow.clear();
    } else if !slow.is_empty() || !is_quick(spectrum, named.tolerance) {
        // Without a mass term the gradients are null vectors, and hide the slow modes behind them.
        found.extend(signs.edge_elements(named, plan).filter(|_| cycle.method != Method::Direct));
    }
    if let Some(factor) = slow.first().map(|mode| modulus(mode)) {
        let levels = cycle.levels.len();
        Case { matrix, spectrum, named, plan, levels, signs, slow, factor }.explain(&mut found);
    }
    if found.is_empty() && spectrum.indefinite {
        let evidence = "The matrix is indefinite, as after a shift: its coarsest level has negative energy. \
                        That level is fine enough, so no mode is slow, but a larger shift will need a finer one.";
        found.push(Suspicion::new(
            Cause::Indefinite,
            evidence,
            &["coarsening.max_levels=2", "filter.kind=mggb filter.vectors=10"],
        ));
    }
    let are_gradients = solve.converged && found.iter().any(|it| it.cause == Cause::EdgeElements);
    if !nulls.is_empty() && !are_gradients {
        let verdict = match solve.converged {
            true => "That is harmless here, since the right-hand side lies in the range.",
            false => "A solution exists only if the right-hand side lies in the range.",
        };
        let evidence = format!(
            "The matrix annihilates {} of the modes, which keep λ = 1. {verdict}",
            nulls.len()
        );
        found.push(Suspicion::new(Cause::Singular, evidence, &[]));
    }
    found
}

impl Case<'_> {
    /// Adds the causes of the slow modes to those that have been `found`.
    fn explain(&self, found: &mut Vec<Suspicion>) {
        let over_weighted = self.over_weighted();
        let is_stable = over_weighted.is_none();
        found.extend(over_weighted);
        let is_alone = self.plan.method == Method::SingleLevel;
        match self.indefinite() {
            Some(indefinite) => found.push(indefinite),
            None if is_alone => {}
            None => {
                found.extend(self.elements());
                found.extend(self.flat_cells());
                found.extend(self.jumps());
                found.extend(self.rigid_body().filter(|_| is_stable));
            }
        }
        if found.is_empty() {
            found.extend(self.uneven_couplings());
        }
        if found.is_empty() || is_alone {
            found.extend(self.general());
        }
    }
}

fn short(value: f64) -> String {
    if value < 1000.0 { format!("{value:.3}") } else { format!("{value:.1e}") }
}
