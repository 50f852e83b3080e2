//! Advice that has been tried.

use num_complex::Complex64;
use serde::Serialize;

use super::analyser::iterative;
use super::causes::{Suspicion, suspicions};
use super::{Cause, Spectrum, Trial};
use crate::Options;
use crate::direct::Analysis;
use crate::sparse::{ComplexMatrix, Matrix};
use crate::tuning::diagnosis::{CURE_TENTHS, DIRECT_BUDGET};

/// Settings, and the solve that they gave.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Cure {
    /// Each is `key=value`, to be set after the user's own.
    pub set: Vec<String>,
    /// The solve with them.
    #[serde(flatten)]
    pub trial: Trial,
}

/// A cause of slowness, and what helps against it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// The cause.
    pub cause: Cause,
    /// What shows it, in words for people.
    pub evidence: String,
    /// The settings that saved iterations when tried. Those that at least halved them come first,
    /// the least work first.
    pub cures: Vec<Cure>,
}

/// Names the causes of the slow modes in the `spectrum` of `matrix`, the most specific first, and
/// tries their remedies on `b`. A cycle that is not slow has none.
pub fn advise(matrix: &Matrix, b: &[f64], options: &Options, spectrum: &Spectrum) -> Vec<Finding> {
    let Some(slow) = &spectrum.solve else { return Vec::new() };
    let mut options = iterative(options);
    if slow.converged {
        options.max_iterations = slow.iterations;
    }
    let halves = |cure: &Cure| !slow.converged || 2 * cure.trial.iterations <= slow.iterations;
    let attempt = |remedy: &str| {
        let (mut changed, mut set) = (options.clone(), Vec::new());
        for setting in remedy.split_whitespace() {
            let ((key, value), before) = (setting.split_once('=')?, changed.clone());
            changed.set(key, value).ok()?;
            set.extend((changed != before).then(|| setting.to_owned()));
        }
        // A remedy may not fit the matrix or the other options.
        let trial = (!set.is_empty()).then(|| Trial::run(matrix, b, &changed))?.ok()?;
        let helps = !slow.converged || 10 * trial.iterations < CURE_TENTHS * slow.iterations;
        (trial.converged && helps).then_some(Cure { set, trial })
    };
    let finding = |Suspicion { cause, evidence, remedies }| {
        let mut cures: Vec<Cure> = remedies.iter().filter_map(|remedy| attempt(remedy)).collect();
        cures.sort_by(|a, b| halves(b).cmp(&halves(a)).then(a.trial.work.total_cmp(&b.trial.work)));
        Finding { cause, evidence, cures }
    };
    let mut findings: Vec<Finding> =
        suspicions(matrix, spectrum).into_iter().map(finding).collect();
    let budget = slow.work * if slow.converged { 1.0 } else { DIRECT_BUDGET };
    let direct_work = || Analysis::new(matrix, spectrum.properties.kind()).factor_work();
    if !findings.iter().flat_map(|finding| &finding.cures).any(halves)
        && let Some(first) = findings.first_mut().filter(|first| first.cause != Cause::Singular)
        && direct_work() < budget
    {
        first.cures.splice(..0, attempt("method=direct").filter(|cure| cure.trial.work < budget));
    }
    let dearer = |cure: &Cure| slow.converged && cure.trial.work >= slow.work;
    for finding in findings.iter_mut().filter(|finding| !finding.cures.is_empty()) {
        if finding.cures.iter().all(dearer) {
            finding.evidence += " The settings below save iterations, but on one solve no work.";
        }
    }
    findings
}

/// As [`advise`], for the spectrum of a complex matrix.
pub fn advise_complex(
    matrix: &ComplexMatrix,
    b: &[Complex64],
    options: &Options,
    spectrum: &Spectrum,
) -> Vec<Finding> {
    advise(matrix.real_form(), bytemuck::cast_slice(b), options, spectrum)
}
