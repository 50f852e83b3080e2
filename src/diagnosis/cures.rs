//! Advice that has been tried.

use num_complex::Complex64;
use serde::Serialize;

use super::causes::{Suspicion, is_quick, suspicions};
use super::remedy::{Remedy, max_memory};
use super::{Cause, Spectrum, Trial};
use crate::direct::{Analysis, optimistic_cost};
use crate::exec::out_of_memory::guarded;
use crate::options::{Method, Options};
use crate::sparse::{ComplexMatrix, Matrix, MatrixKind};
use crate::tuning::diagnosis::{
    CONVINCING_WORK, CURE_WORK, DIRECT_BUDGET, RUNNER_UP_WORK, THOROUGH_CURE_WORK,
};

/// Settings, and the solve that they gave.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Cure {
    /// Each is `key=value`, to be set after the user's own.
    pub set: Vec<String>,
    /// The work of set-up and solve with them, over that with the user's own options alone. It is
    /// below 1, unless that solve has failed.
    pub relative_work: f64,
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
    /// The inputs that would cure it and are absent or wrong, by their names in [`Options`], such as
    /// `gradient`. They cannot be tried.
    pub missing_inputs: Vec<String>,
    /// The settings that converged within the user's limits and saved work when tried, set-up
    /// included. The least work comes first.
    pub cures: Vec<Cure>,
}

/// Names the causes of the slow modes in the `spectrum` of `matrix`, the most specific first, and
/// tries their remedies on `b`. A cycle that is not slow has none.
pub fn advise(matrix: &Matrix, b: &[f64], options: &Options, spectrum: &Spectrum) -> Vec<Finding> {
    let suspicions = suspicions(matrix, options, spectrum);
    let Some(slow) = spectrum.solve.as_ref().filter(|_| !suspicions.is_empty()) else {
        return Vec::new();
    };
    let is_quick = is_quick(spectrum, options.tolerance);
    // Left to itself, the solver may factor the matrix instead. That is then the solve to beat.
    let defaults = Options::default();
    let may_factor = options.method == Method::Auto
        && (&options.coarsening, &options.smoother) == (&defaults.coarsening, &defaults.smoother);
    let own = may_factor.then(|| Trial::run(matrix, b, options).ok()).flatten();
    let uncured = own.as_ref().unwrap_or(slow);
    let mut trials =
        Trials { matrix, b, named: options, uncured, tried: Vec::new(), least: f64::INFINITY };

    let mut findings = Vec::new();
    for Suspicion { cause, evidence, remedies, missing_inputs, is_certain } in suspicions {
        let cures = Vec::from_iter(remedies.iter().filter_map(|remedy| trials.cure(remedy)));
        // That factors are cheaper says nothing of what is wrong with a cycle.
        let convinces =
            |cure: &Cure| cure.trial.work < CONVINCING_WORK * slow.work && !cure.trial.is_direct;
        if is_certain || !is_quick || cures.iter().any(convinces) {
            let missing_inputs = missing_inputs.iter().map(|&name| name.into()).collect();
            findings.push(Finding { cause, evidence, missing_inputs, cures });
        }
    }
    if let Some(first) = findings.first_mut().filter(|first| first.cause != Cause::Singular) {
        if !is_quick {
            first.cures.extend(trials.direct(spectrum.properties.kind()));
        }
        if uncured.converged && uncured.is_direct && !slow.is_direct {
            first.evidence += &format!(
                " Under `method=auto` the solver factors the matrix instead, for {:.2} times the work.",
                uncured.work / slow.work
            );
        }
    }
    for Finding { cures, .. } in &mut findings {
        cures.retain(|cure| cure.trial.work <= trials.budget());
        cures.sort_by(|a, b| {
            a.trial.work.total_cmp(&b.trial.work).then(a.set.len().cmp(&b.set.len()))
        });
        // Other settings may lead to the very same solve.
        cures.dedup_by(|later, first| later.trial == first.trial);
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

/// The solves with one remedy after another.
struct Trials<'a> {
    matrix: &'a Matrix,
    b: &'a [f64],
    named: &'a Options,
    /// The solve with the user's own options.
    uncured: &'a Trial,
    tried: Vec<Vec<String>>,
    /// The least work of any cure so far.
    least: f64,
}

impl Trials<'_> {
    /// The most work that a cure may take. Any answer beats none.
    fn budget(&self) -> f64 {
        let Trial { converged, work, .. } = *self.uncured;
        (RUNNER_UP_WORK * self.least).min(if converged { CURE_WORK * work } else { f64::INFINITY })
    }

    /// Tries a remedy as the user would run it, unless it has been tried.
    fn cure(&mut self, text: &str) -> Option<Cure> {
        let Remedy { options, set } = Remedy::new(self.named, text).filter(|it| {
            it.keeps_limits(self.named, self.matrix) && !self.tried.contains(&it.set)
        })?;
        self.tried.push(set.clone());
        // A remedy may not fit the matrix or the other options.
        let trial = Trial::within(self.matrix, self.b, &options, self.budget()).ok()?;
        (trial.converged && trial.work <= self.budget()).then(|| {
            self.least = self.least.min(trial.work);
            let relative_work = trial.work / self.uncured.work.max(1.0);
            Cure { set, relative_work, trial }
        })
    }

    /// A direct solve, if no cycle is a thorough cure, and the factors fit and should cost less.
    fn direct(&mut self, kind: MatrixKind) -> Option<Cure> {
        let (matrix, Trial { converged, work, .. }) = (self.matrix, self.uncured);
        let budget = match converged {
            true if self.least > THOROUGH_CURE_WORK * work => self.least.min(CURE_WORK * work),
            false if self.least.is_infinite() => DIRECT_BUDGET * work,
            _ => return None,
        };
        let pays = || {
            optimistic_cost(matrix, kind) < budget && {
                let analysis = Analysis::new(matrix, kind);
                analysis.factor_work() < budget
                    && analysis.bytes() <= max_memory(self.named, matrix)
            }
        };
        guarded(0, pays).ok()?.then(|| self.cure("method=direct"))?
    }
}
