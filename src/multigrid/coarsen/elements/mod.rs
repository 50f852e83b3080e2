//! Coarsening by the discretisation: from discontinuous elements to continuous ones, and from
//! quadratic or cubic elements to linear ones. Another coarsening makes the levels below those.
//!
//! The mesh is not given. It is read from the pattern, in any numbering, and the values or the
//! coordinates settle what the pattern leaves open. For any other discretisation, the user may give the
//! first prolongation.

mod continuous;
mod corners;
mod fitted;
mod linear;
mod nodes;
mod points;
pub(crate) mod survey;

use self::points::Points;
use super::{Coarsening, CoarseningFactory, FineLevel, Transfers};
use crate::component::SetupError;
use crate::exec::memory::CollectVec;
use crate::sparse::{BlockMatrix, DenseMatrix, Matrix};
use crate::tuning::elements::{
    FACTOR_BUDGET_OF_NODES, FACTOR_BUDGET_OF_SCALARS, FACTOR_BUDGET_WITHOUT_MODES,
};

/// Finite elements whose space holds a much smaller one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Family {
    /// Continuous Lagrange elements of degree two or three.
    HighOrder,
    /// Discontinuous Lagrange elements of a scalar field.
    Discontinuous,
}

/// What leads from a level to a smaller discretisation.
pub(crate) enum Step {
    Elements(Family),
    /// The user's prolongation, whose columns form nodes as its rows do.
    Given(Matrix),
}

/// Reduces the elements level by level, and then hands over to another coarsening.
pub(crate) struct Reduction {
    /// The step from the next level to coarsen, unless nothing is left to reduce.
    step: Option<Step>,
    /// The nodes of the finest level.
    nodes: usize,
    points: Option<Points>,
    near_null: Option<DenseMatrix>,
    factory: CoarseningFactory,
    /// The coarsening that has taken over, and the depth at which it did.
    below: Option<(Box<dyn Coarsening>, usize)>,
    /// The stored values of the finest level.
    finest_entries: usize,
}

impl Reduction {
    /// Takes the `coordinates` if they have a row for each of the `nodes` or for each of their
    /// `unknowns`. Discontinuous elements make no use of `near_null` vectors.
    pub fn new(
        step: Step,
        [nodes, unknowns]: [usize; 2],
        coordinates: Option<&DenseMatrix>,
        near_null: Option<&DenseMatrix>,
        factory: CoarseningFactory,
    ) -> Self {
        let is_continuous = !matches!(step, Step::Elements(Family::Discontinuous));
        Self {
            step: Some(step),
            nodes,
            points: coordinates.and_then(|table| Points::new(table, nodes, unknowns)),
            near_null: near_null.filter(|_| is_continuous).cloned(),
            factory,
            below: None,
            finest_entries: 0,
        }
    }

    /// Keeps the coordinates and the near-null vectors of some of so many `nodes`, in the given order.
    fn keep(&mut self, kept: &[u32], nodes: usize) {
        self.points = self.points.as_ref().map(|points| points.select(kept, nodes));
        self.near_null = self.near_null.as_ref().map(|vectors| vectors.select_nodes(kept, nodes));
    }

    fn make_continuous(&mut self, matrix: &BlockMatrix) -> Option<Transfers> {
        let (prolongation, kept) = continuous::prolongation(matrix, self.points.as_ref())?;
        self.keep(&kept, matrix.rows());
        self.step = Some(Step::Elements(Family::HighOrder));
        Some(Transfers { cancels: true, ..Transfers::whole(prolongation, None) })
    }

    fn make_linear(&mut self, matrix: &BlockMatrix) -> Option<Transfers> {
        // Coordinates in another order than the nodes fit no site, and the values then serve.
        let by_points = self.points.as_ref().and_then(|it| linear::prolongation(matrix, Some(it)));
        let (prolongation, kept) = by_points.or_else(|| linear::prolongation(matrix, None))?;
        self.keep(&kept, matrix.nodes());
        Some(self.perhaps_last(prolongation))
    }

    fn prolong_by(&mut self, prolongation: &Matrix, size: usize) -> Transfers {
        self.near_null = self.near_null.as_ref().map(|b| fitted::coarse_vectors(prolongation, b));
        self.perhaps_last(BlockMatrix::gather(prolongation, size))
    }

    /// The transfers to a level that is factored if that costs less than it should save.
    fn perhaps_last(&self, prolongation: BlockMatrix) -> Transfers {
        let per_entry = match (prolongation.block().len(), &self.near_null) {
            (1, None) => FACTOR_BUDGET_OF_SCALARS,
            (_, Some(_)) => FACTOR_BUDGET_OF_NODES,
            (_, None) => FACTOR_BUDGET_WITHOUT_MODES,
        };
        let factor_budget = Some(per_entry * self.finest_entries as f64);
        Transfers { factor_budget, ..Transfers::whole(prolongation, None) }
    }
}

impl Coarsening for Reduction {
    fn accept_renumbering(&mut self, order: &[u32]) -> bool {
        self.keep(order, self.nodes);
        if let Some(Step::Given(prolongation)) = &mut self.step {
            let size = (prolongation.rows() / self.nodes) as u32;
            let rows = order.iter().flat_map(|&node| node * size..(node + 1) * size).collect_vec();
            *prolongation = prolongation.select_rows(&rows);
        }
        true
    }

    fn coarsen(&mut self, fine: &FineLevel) -> Result<Option<Transfers>, SetupError> {
        let matrix = fine.whole("coarsening by the elements")?;
        self.finest_entries = self.finest_entries.max(matrix.values().len());
        let reduced = match self.step.take() {
            Some(Step::Elements(Family::Discontinuous)) => self.make_continuous(matrix),
            Some(Step::Elements(Family::HighOrder)) => self.make_linear(matrix),
            Some(Step::Given(given)) => Some(self.prolong_by(&given, matrix.block().height())),
            None => None,
        };
        if reduced.is_some() {
            return Ok(reduced);
        }
        let (below, start) = self.below.get_or_insert_with(|| {
            ((self.factory)(self.near_null.take().as_ref(), matrix.block().height()), fine.depth)
        });
        below.coarsen(&FineLevel { depth: fine.depth - *start, ..*fine })
    }
}
