//! The fallbacks that the solver has taken, as keys that it names on top of the user's.

use super::Decision;
use super::mend::Mending;
use crate::options::{
    CoarseningKind, ComplexForm, CprWeights, KrylovKind, Method, Options, Precision, Scaling,
    SchurKind, SmootherKind, SplitKind,
};

/// What earlier attempts have taught. It holds for the next matrices of the same size.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Fallbacks {
    pub gmres: bool,
    pub double_precision: bool,
    /// Whether factors in `f32` have failed in refinement.
    pub double_factors: bool,
    pub matching: bool,
    /// Whether the real form of a complex matrix has taken the place of a combination of its parts.
    pub real_form: bool,
    pub mending: Option<Mending>,
    pub smoother: Option<SmootherKind>,
    pub drop_tolerance: Option<f64>,
    pub coarsening: Option<CoarseningKind>,
    pub coarsest_size: Option<usize>,
    pub schur: Option<SchurKind>,
    pub weights: Option<CprWeights>,
    /// Whether the matrix is no longer split.
    pub unsplit: bool,
    /// The fallbacks of the blocks of a splitting, as far as any has taken one.
    pub blocks: Vec<Fallbacks>,
    /// Whether a direct solve has taken over. The other keys rest until it fails.
    pub direct: bool,
    /// Whether everything else has proved slower, so that a slow solve is left to run.
    pub settled: bool,
    /// Each fallback with its reason, in order.
    pub decisions: Vec<Decision>,
}

impl Fallbacks {
    /// The keys to plan from: the user's, and these on top.
    pub fn keys(&self, named: &Options) -> Options {
        let mut keys = named.clone();
        if self.double_factors {
            keys.precision = Precision::Double;
        }
        if self.direct {
            keys.method = Method::Direct;
            return keys;
        }
        if self.gmres {
            keys.krylov.kind = KrylovKind::Gmres;
        }
        if self.double_precision {
            keys.precision = Precision::Double;
        }
        if self.real_form {
            keys.complex_form = ComplexForm::RealForm;
        }
        if self.matching {
            keys.scaling = Scaling::Matching;
        }
        if self.unsplit {
            keys.split.kind = SplitKind::None;
        }
        keys.split.schur = self.schur.unwrap_or(keys.split.schur);
        keys.split.weights = self.weights.unwrap_or(keys.split.weights);
        let Options { smoother, coarsening, .. } = &mut keys;
        if let Some(mending) = self.mending {
            mending.apply(coarsening);
        }
        smoother.kind = self.smoother.unwrap_or(smoother.kind);
        smoother.drop_tolerance = self.drop_tolerance.or(smoother.drop_tolerance);
        coarsening.kind = self.coarsening.unwrap_or(coarsening.kind);
        coarsening.coarsest_size = self.coarsest_size.or(coarsening.coarsest_size);
        keys
    }

    /// Whether neither the user nor a fallback has said how far to coarsen.
    pub(super) fn leave_depth_open(&self, named: &Options) -> bool {
        let coarsening = &named.coarsening;
        coarsening.max_levels.or(coarsening.coarsest_size).or(self.coarsest_size).is_none()
    }

    /// These fallbacks as the ones to return to and stay with, after later ones did no better.
    pub fn returned_to(mut self, reason: impl Into<String>) -> Self {
        self.settled = true;
        self.decisions.push(Decision::new("return to an earlier method", reason));
        self
    }
}
