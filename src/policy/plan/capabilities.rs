//! What each kind of plan can do. No match here has a wildcard, so a new kind must declare itself.

use super::{
    Algebraic, Auxiliary, Coarsening, Fields, Form, Plan, Relax, Split, Structured, smoother,
};
use crate::multigrid::CycleShape;
use crate::multigrid::coarsen::elements::Family;
use crate::multigrid::smoother::Relaxation;
use crate::options::{CoarseningKind, Method};
use crate::precond::Balance;

impl Plan {
    /// The kind of solver, as the report names it.
    pub fn method(&self) -> Method {
        match self {
            Self::Direct => Method::Direct,
            Self::Algebraic(_) | Self::Structured(_) | Self::Auxiliary(_) => Method::Multigrid,
            Self::Relax(_) => Method::SingleLevel,
            Self::Scaled(_, inner)
            | Self::Regrouped(_, inner)
            | Self::Lifted(inner)
            | Self::Complex(_, inner) => inner.method(),
            Self::Fields(fields) if fields.single_level => Method::SingleLevel,
            Self::Fields(_) => Method::Multigrid,
            Self::Split(plan) => plan.blocks.method(),
        }
    }

    /// Whether it runs on a matrix that ranks share.
    pub fn runs_across_ranks(&self) -> bool {
        match self {
            Self::Algebraic(plan) => plan.coarsening.runs_across_ranks(),
            // Factors are made on the first rank. Each block answers for itself, once it is planned.
            Self::Direct
            | Self::Structured(_)
            | Self::Relax(_)
            | Self::Split(_)
            | Self::Auxiliary(_) => true,
            Self::Scaled(Balance::MatchedRows, _) | Self::Fields(_) => false,
            Self::Scaled(Balance::Rows | Balance::Columns | Balance::Both, inner)
            | Self::Regrouped(_, inner)
            | Self::Lifted(inner)
            | Self::Complex(_, inner) => inner.runs_across_ranks(),
        }
    }

    /// Whether it is a symmetric operator if the matrix that it sees is symmetric and definite.
    pub fn keeps_symmetry(&self) -> bool {
        match self {
            Self::Direct => true,
            Self::Algebraic(Algebraic { coarsening, smoothing, levels, .. }) => {
                coarsening.keeps_symmetry()
                    && levels.cycle != CycleShape::F
                    && smoother::is_symmetric_in_a_cycle(smoothing)
            }
            Self::Structured(Structured { smoothing, levels, .. })
            | Self::Auxiliary(Auxiliary { smoothing, levels, .. }) => {
                levels.cycle != CycleShape::F && smoother::is_symmetric_in_a_cycle(smoothing)
            }
            Self::Relax(relax) => smoother::is_symmetric_alone(&relax.smoothing),
            Self::Scaled(_, inner) | Self::Regrouped(_, inner) | Self::Complex(_, inner) => {
                inner.keeps_symmetry()
            }
            Self::Fields(_) | Self::Split(_) | Self::Lifted(_) => false,
        }
    }

    /// Whether, for a complex matrix, it commutes with a multiplication by i. On the real form, only
    /// what treats the two parts of an unknown as one node does.
    pub fn is_complex_linear(&self) -> bool {
        match self {
            Self::Direct | Self::Complex(Form::BothParts(_), _) => true,
            Self::Complex(Form::Real, inner) => inner.is_complex_linear(),
            Self::Algebraic(Algebraic { smoothing, .. }) | Self::Relax(Relax { smoothing, .. }) => {
                smoothing.by_block
                    && !matches!(smoothing.relaxation, Relaxation::ThresholdIlu { .. })
            }
            Self::Structured(_)
            | Self::Scaled(..)
            | Self::Regrouped(..)
            | Self::Lifted(_)
            | Self::Fields(_)
            | Self::Split(_)
            | Self::Auxiliary(_) => false,
        }
    }

    /// Whether it can end at a finer level, and factor that.
    pub fn can_drop_levels(&self) -> bool {
        match self {
            Self::Algebraic(_) | Self::Structured(_) => true,
            Self::Scaled(_, inner)
            | Self::Regrouped(_, inner)
            | Self::Lifted(inner)
            | Self::Complex(_, inner) => inner.can_drop_levels(),
            Self::Direct
            | Self::Relax(_)
            | Self::Fields(_)
            | Self::Split(_)
            | Self::Auxiliary(_) => false,
        }
    }

    /// Whether it is a hierarchy on nodes of several unknowns.
    pub fn has_nodes(&self) -> bool {
        match self {
            Self::Algebraic(plan) => plan.block_size > 1,
            Self::Scaled(_, inner)
            | Self::Regrouped(_, inner)
            | Self::Lifted(inner)
            | Self::Complex(_, inner) => inner.has_nodes(),
            Self::Direct
            | Self::Structured(_)
            | Self::Relax(_)
            | Self::Fields(_)
            | Self::Split(_)
            | Self::Auxiliary(_) => false,
        }
    }

    /// Whether it relies on the discrete gradient. It then suits no rescaled matrix, and no real form.
    pub fn uses_gradient(&self) -> bool {
        match self {
            Self::Auxiliary(_) => true,
            Self::Scaled(_, inner)
            | Self::Regrouped(_, inner)
            | Self::Lifted(inner)
            | Self::Complex(_, inner) => inner.uses_gradient(),
            Self::Direct
            | Self::Algebraic(_)
            | Self::Structured(_)
            | Self::Relax(_)
            | Self::Fields(_)
            | Self::Split(_) => false,
        }
    }

    /// The setting that keeps its coarse levels from using near-null vectors, if one does.
    pub fn ignores_near_null_vectors(&self) -> Option<String> {
        let by_kind = |kind: CoarseningKind| Some(format!("coarsening.kind={kind}"));
        match self {
            Self::Direct | Self::Relax(_) => None,
            Self::Algebraic(Algebraic { elements: Some(Family::Discontinuous), .. }) => {
                Some("coarsening.elements=discontinuous".into())
            }
            Self::Algebraic(Algebraic { coarsening, field_wise, .. }) => match coarsening {
                Coarsening::Aggregation { .. } | Coarsening::Given(_) => {
                    field_wise.then(|| "coarsening.transfers=field-wise".into())
                }
                Coarsening::Classical { .. } | Coarsening::BlackBox(_) => {
                    by_kind(coarsening.kind())
                }
            },
            Self::Structured(_) => by_kind(CoarseningKind::BlackBox),
            Self::Auxiliary(_) => by_kind(CoarseningKind::AuxiliarySpace),
            Self::Scaled(_, inner)
            | Self::Regrouped(_, inner)
            | Self::Lifted(inner)
            | Self::Complex(_, inner) => inner.ignores_near_null_vectors(),
            Self::Fields(Fields { blocks, .. }) | Self::Split(Split { blocks, .. }) => {
                blocks.ignores_near_null_vectors()
            }
        }
    }
}

impl Coarsening {
    /// Whether it can coarsen rows with a halo.
    fn runs_across_ranks(&self) -> bool {
        match self {
            Self::Aggregation { .. } | Self::Classical { .. } => true,
            Self::BlackBox(_) | Self::Given(_) => false,
        }
    }

    /// Whether the restriction of a symmetric matrix is a multiple of the transposed prolongation.
    fn keeps_symmetry(&self) -> bool {
        match self {
            Self::Aggregation { .. } | Self::BlackBox(_) => true,
            Self::Classical { air, .. } => !air,
            Self::Given(given) => given.keeps_symmetry(),
        }
    }
}
