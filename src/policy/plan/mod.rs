//! A plan: the preconditioner to build, with nothing left to choose.

mod capabilities;
mod options;
pub(super) mod smoother;
pub(super) mod split;

use std::sync::Arc;

pub(crate) use self::split::{Block, Blocks, Split};
use crate::multigrid::CycleShape;
use crate::multigrid::coarsen::Given;
use crate::multigrid::coarsen::elements::Family;
use crate::multigrid::smoother::{Smoothing, SweepOrder};
use crate::options::FilterOptions;
use crate::precond::{Balance, Combination, Scheme};
use crate::sparse::NodeMap;
use crate::sparse::grid::GridShape;

/// A whole method: a preconditioner, and the iteration around it.
#[derive(Clone, PartialEq)]
pub(crate) struct Strategy {
    pub plan: Plan,
    pub krylov: KrylovMethod,
    /// Its kind may be `auto`, which comes and goes along a sequence.
    pub filter: FilterOptions,
    /// The memory that a complete or incomplete factorisation may take.
    pub max_bytes: usize,
}

impl Strategy {
    /// Whether the matrix of the cycle is taken to be symmetric and definite.
    pub fn is_for_definite(&self) -> bool {
        self.krylov.is_conjugate_gradients() || self.plan.is_lifted()
    }
}

/// A preconditioner.
#[derive(Clone, PartialEq)]
pub(crate) enum Plan {
    /// A complete factorisation.
    Direct,
    /// A cycle on levels of sparse matrices.
    Algebraic(Algebraic),
    /// A cycle on levels of stencils.
    Structured(Structured),
    /// A smoother alone.
    Relax(Relax),
    /// A plan for the matrix with its diagonal divided out.
    Scaled(Balance, Box<Plan>),
    /// A splitting of a saddle point that `smoother.kind` names.
    Fields(Fields),
    /// A splitting that `split` names.
    Split(Split),
    /// Sweeps on edge elements around cycles on nodal spaces.
    Auxiliary(Auxiliary),
    /// A plan for the matrix with the unknowns of each node brought together.
    Regrouped(Arc<NodeMap>, Box<Plan>),
    /// A plan for the matrix without the couplings to its fixed unknowns.
    Lifted(Box<Plan>),
    /// A plan for a real matrix that stands for a complex one. Complex factors need none.
    Complex(Form, Box<Plan>),
}

/// The real matrix on which the hierarchy for a complex one is built.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Form {
    /// A combination of its parts, whose cycle is applied to both parts of a vector.
    BothParts(Combination),
    /// Its real form, whose nodes have twice the unknowns.
    Real,
}

#[derive(Clone, PartialEq)]
pub(crate) struct Algebraic {
    pub block_size: usize,
    /// The finite elements that the first levels reduce, before the `coarsening` takes over.
    pub elements: Option<Family>,
    pub coarsening: Coarsening,
    /// A coupling is strong from this share of the strongest in its row.
    pub strength: f64,
    /// Whether only the couplings within a field smooth the transfers of aggregation.
    pub field_wise: bool,
    /// The most near-null vectors that aggregation finds for itself.
    pub candidates: usize,
    /// The steps that lower the energy of its transfers.
    pub energy_steps: usize,
    pub levels: Levels,
    pub smoothing: Smoothing,
    pub precision: Float,
}

#[derive(Clone, PartialEq)]
pub(crate) struct Structured {
    pub grid: GridShape,
    /// Whether Gauss–Seidel relaxes lines, or points.
    pub by_lines: bool,
    pub sweep: SweepOrder,
    pub levels: Levels,
    /// It holds the same `sweep`, which also serves any algebraic levels below the grids.
    pub smoothing: Smoothing,
    pub precision: Float,
}

#[derive(Clone, PartialEq)]
pub(crate) struct Relax {
    pub block_size: usize,
    /// The grid whose lines are relaxed, and their order, unless points or nodes are.
    pub lines: Option<(GridShape, SweepOrder)>,
    /// Whether the nodes may be renumbered for locality.
    pub renumber: bool,
    pub smoothing: Smoothing,
    pub precision: Float,
}

#[derive(Clone, PartialEq)]
pub(crate) struct Auxiliary {
    /// The strength threshold of the nodal spaces.
    pub strength: f64,
    /// The levels of the nodal spaces, with the edges counted as the first.
    pub levels: Levels,
    /// How the edges are smoothed.
    pub smoothing: Smoothing,
    pub precision: Float,
    /// Whether there are coordinates. Without them only gradients are corrected.
    pub has_vectors: bool,
}

#[derive(Clone, PartialEq)]
pub(crate) struct Fields {
    pub scheme: Scheme,
    /// Whether the blocks are only smoothed.
    pub single_level: bool,
    pub precision: Float,
    pub blocks: Blocks,
}

/// How the coarse levels are made.
#[derive(Clone, PartialEq)]
pub(crate) enum Coarsening {
    Aggregation { smoothed: bool },
    Classical { aggressive_levels: usize, air: bool },
    BlackBox(GridShape),
    Given(Given),
}

/// How far a hierarchy coarsens, and how its cycle visits the levels.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Levels {
    pub most: usize,
    pub coarsest_size: usize,
    pub cycle: CycleShape,
}

/// The numbers in which a hierarchy is stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Float {
    Single,
    Double,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum KrylovMethod {
    Cg,
    Gmres { restart: usize },
    Qmr,
    BiCgStab,
    Richardson,
    Cocg,
    ComplexGmres { restart: usize },
}

impl KrylovMethod {
    /// Whether it is CG in either form, which needs a symmetric preconditioner.
    pub fn is_conjugate_gradients(self) -> bool {
        matches!(self, Self::Cg | Self::Cocg)
    }
}

impl Plan {
    /// The form on which it builds, if it is a hierarchy for a complex matrix.
    pub fn form(&self) -> Option<Form> {
        if let Self::Complex(form, _) = self { Some(*form) } else { None }
    }

    /// The plan for the real matrix: itself, or the one behind a complex form.
    pub fn real(&self) -> &Self {
        if let Self::Complex(_, inner) = self { inner } else { self }
    }

    /// The plan behind any lifting and any map of nodes.
    pub fn regrouped(&self) -> &Self {
        if let Self::Regrouped(_, inner) | Self::Lifted(inner) = self {
            inner.regrouped()
        } else {
            self
        }
    }

    pub fn is_lifted(&self) -> bool {
        matches!(self, Self::Lifted(_))
    }

    /// The scaling, if there is one, and the plan behind it and behind any other stand-in for the matrix.
    pub fn unscaled(&self) -> (Option<Balance>, &Self) {
        let real = self.real().regrouped();
        if let Self::Scaled(balance, inner) = real { (Some(*balance), inner) } else { (None, real) }
    }

    /// The precision of the hierarchy. That of factors is known only once they are made.
    pub fn precision(&self) -> Option<Float> {
        match self {
            Self::Direct => None,
            Self::Algebraic(Algebraic { precision, .. })
            | Self::Structured(Structured { precision, .. })
            | Self::Relax(Relax { precision, .. })
            | Self::Auxiliary(Auxiliary { precision, .. })
            | Self::Fields(Fields { precision, .. }) => Some(*precision),
            Self::Split(plan) => plan.blocks.precision(),
            Self::Scaled(_, inner)
            | Self::Regrouped(_, inner)
            | Self::Lifted(inner)
            | Self::Complex(_, inner) => inner.precision(),
        }
    }

    /// The grid that it coarsens or relaxes by lines, if it does either.
    pub fn grid(&self) -> Option<GridShape> {
        match self {
            Self::Algebraic(plan) => match plan.coarsening {
                Coarsening::BlackBox(grid) => Some(grid),
                Coarsening::Aggregation { .. }
                | Coarsening::Classical { .. }
                | Coarsening::Given(_) => None,
            },
            Self::Structured(plan) => Some(plan.grid),
            Self::Relax(plan) => plan.lines.map(|(grid, _)| grid),
            Self::Scaled(_, inner)
            | Self::Regrouped(_, inner)
            | Self::Lifted(inner)
            | Self::Complex(_, inner) => inner.grid(),
            Self::Direct | Self::Fields(_) | Self::Split(_) | Self::Auxiliary(_) => None,
        }
    }

    /// Ends a hierarchy of the whole matrix at so many levels.
    pub fn limit_levels(&mut self, count: usize) {
        match self {
            Self::Algebraic(Algebraic { levels, .. })
            | Self::Structured(Structured { levels, .. }) => levels.most = count,
            Self::Scaled(_, inner)
            | Self::Regrouped(_, inner)
            | Self::Lifted(inner)
            | Self::Complex(_, inner) => inner.limit_levels(count),
            Self::Direct
            | Self::Relax(_)
            | Self::Fields(_)
            | Self::Split(_)
            | Self::Auxiliary(_) => {}
        }
    }
}
