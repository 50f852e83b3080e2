//! What is known of a complex matrix, and when the next one needs another hierarchy.

use super::plan::{Form, Plan};
use super::reuse::Update;
use super::{Decision, Event, Facts, Properties, Query, State};
use crate::options::Reuse;
use crate::precond::Combination;
use crate::sparse::{Matrix, MatrixKind};

/// What a look at a complex matrix has shown, beyond the properties of its real form.
pub(crate) struct ComplexFacts {
    pub kind: MatrixKind,
    pub imaginary: Imaginary,
    /// The complex unknowns of a node, as the pattern shows them.
    pub block_size: usize,
    /// The real matrix for a cycle on both parts, unless the options rule such a cycle out.
    pub combined: Option<Combined>,
}

/// How the imaginary part stands beside the real one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Imaginary {
    Zero,
    /// It looks semidefinite, and the diagonal of the real part has one sign. In this combination the
    /// two diagonals add up.
    Semidefinite(Combination),
    /// In no row do its magnitudes add up to more than this small share of the real part's.
    Small(f64),
    Other,
}

/// A combination of the parts of a complex matrix.
pub(crate) struct Combined {
    pub combination: Combination,
    pub matrix: Matrix,
    pub properties: Properties,
}

impl Properties {
    /// The combination of a complex matrix's parts, if one has been formed.
    pub(crate) fn combined(&self) -> Option<&Combined> {
        self.complex()?.combined.as_ref()
    }

    /// The combination on which a plan builds, if it builds on one.
    pub(crate) fn combined_for(&self, plan: &Plan) -> Option<&Combined> {
        self.combined().filter(|_| matches!(plan.form(), Some(Form::BothParts(_))))
    }

    /// The properties of the matrix that a plan builds on, before any scaling.
    pub(crate) fn seen_by(&self, plan: &Plan) -> &Self {
        let free = self.free().filter(|_| plan.is_lifted()).map(|free| &free.properties);
        self.combined_for(plan).map(|combined| &combined.properties).or(free).unwrap_or(self)
    }

    /// The stored rows for each unknown: 2 for the real form of a complex matrix, and else 1.
    pub(crate) fn parts(&self) -> usize {
        1 + usize::from(self.complex().is_some())
    }
}

/// The user has handed over the next matrix, with these properties. The facts are still those of the
/// last. It comes before [`NewMatrix`](super::NewMatrix), which sees only the real form.
pub(crate) struct NewParts<'a>(pub &'a Properties);

impl NewParts<'_> {
    fn misfit(&self, plan: &Plan, old: &Properties) -> Option<&'static str> {
        let (was, is) = (old.complex()?, self.0.complex()?);
        if was.kind.has_symmetry() && was.kind != is.kind {
            return Some("the symmetry of the matrix has changed");
        }
        let (old, new) = (old.combined_for(plan)?, self.0.combined_for(plan)?);
        let (before, now) = (&old.properties, &new.properties);
        let no_longer_suits = was.imaginary != Imaginary::Other && is.imaginary == Imaginary::Other;
        if old.combination != new.combination || no_longer_suits {
            Some("the imaginary part has changed its character")
        } else if plan.grid().is_some() && before.grid != now.grid {
            Some("the grid has changed")
        } else if before.symmetric && !now.symmetric
            || before.looks_definite() && !now.looks_definite()
        {
            Some("the matrix of the cycle no longer looks symmetric and definite")
        } else {
            None
        }
    }
}

impl Event for NewParts<'_> {
    /// A new start, if the method cannot serve the matrix.
    type Action = Option<Update>;

    fn rule(&self, state: &State, facts: &Facts) -> Result<Self::Action, Query> {
        Ok(self.misfit(&state.strategy.plan, facts.properties).map(|cause| Update {
            action: Reuse::Rebuild,
            decision: Some(Decision::of_reuse(Reuse::Rebuild, facts.is_factored, cause)),
            is_new_kind: true,
            keeps_fallbacks: false,
        }))
    }
}
