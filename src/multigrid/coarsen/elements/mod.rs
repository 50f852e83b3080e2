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
use crate::sparse::distributed::{HaloRows, WideOverlap};
use crate::sparse::{BlockMatrix, DenseMatrix, Matrix};
use crate::tuning::elements::{
    FACTOR_BUDGET_OF_NODES, FACTOR_BUDGET_OF_SCALARS, FACTOR_BUDGET_WITHOUT_MODES,
};
use crate::tuning::ranks::RANKS_AWAITING_FACTORS;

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
    /// The stored values of the finest level, on as many ranks as factors on one may keep waiting.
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

    /// The two layers of ghosts around a level's rows, and the points of all those nodes. It is collective.
    fn surroundings(&self, rows: &HaloRows) -> (WideOverlap, Option<Points>) {
        let (overlap, has_points) =
            (rows.wide_overlap(), rows.halo.ranks.every(self.points.is_some()));
        let points =
            self.points.as_ref().filter(|_| has_points).map(|it| it.with_ghosts(&overlap.halo));
        (overlap, points)
    }

    fn make_continuous(&mut self, rows: &HaloRows) -> Option<Transfers> {
        let (overlap, points) = self.surroundings(rows);
        let (transfers, kept) = continuous::transfers(&overlap, points.as_ref())?;
        self.keep(&kept, rows.own.rows());
        self.step = Some(Step::Elements(Family::HighOrder));
        Some(transfers)
    }

    fn make_linear(&mut self, rows: &HaloRows) -> Option<Transfers> {
        let (overlap, points) = self.surroundings(rows);
        // Coordinates in another order than the nodes fit no site, and the values then serve.
        let by_points = points.and_then(|it| linear::transfers(&overlap, Some(&it)));
        let (transfers, kept) = by_points.or_else(|| linear::transfers(&overlap, None))?;
        self.keep(&kept, rows.own.nodes());
        Some(self.perhaps_last(transfers))
    }

    fn prolong_by(&mut self, given: &Matrix, rows: &HaloRows) -> Transfers {
        let size = rows.own.block().height();
        let (prolongation, halo) = given.with_adopted_columns(&rows.halo.ranks, size);
        let fit = |vectors| fitted::coarse_vectors(&prolongation, &halo.by_unknown(size), vectors);
        self.near_null = self.near_null.as_ref().map(fit);
        self.perhaps_last(Transfers {
            halo,
            ..Transfers::whole(BlockMatrix::gather(&prolongation, size), None)
        })
    }

    /// Has the level below some transfers factored, if that costs less than it should save.
    fn perhaps_last(&self, transfers: Transfers) -> Transfers {
        let per_entry = match (transfers.prolongation.block().len(), &self.near_null) {
            (1, None) => FACTOR_BUDGET_OF_SCALARS,
            (_, Some(_)) => FACTOR_BUDGET_OF_NODES,
            (_, None) => FACTOR_BUDGET_WITHOUT_MODES,
        };
        let factor_budget = Some(per_entry * self.finest_entries as f64);
        Transfers { factor_budget, ..transfers }
    }
}

impl Coarsening for Reduction {
    fn accept_renumbering(&mut self, order: &[u32]) -> bool {
        self.keep(order, self.nodes);
        if let Some(Step::Given(prolongation)) = &mut self.step {
            let size = prolongation.rows().checked_div(self.nodes).unwrap_or(0) as u32;
            let rows = order.iter().flat_map(|&node| node * size..(node + 1) * size).collect_vec();
            *prolongation = prolongation.select_rows(&rows);
        }
        true
    }

    fn coarsen(&mut self, fine: &FineLevel) -> Result<Option<Transfers>, SetupError> {
        let (rows, size) = (fine.rows, fine.rows.own.block().height());
        let (ranks, own) = (&rows.halo.ranks, rows.own.values().len());
        let entries =
            ranks.counted([own])[0] * ranks.count().min(RANKS_AWAITING_FACTORS) / ranks.count();
        self.finest_entries = self.finest_entries.max(entries);
        let reduced = match self.step.take() {
            Some(Step::Elements(Family::Discontinuous)) => self.make_continuous(rows),
            Some(Step::Elements(Family::HighOrder)) => self.make_linear(rows),
            Some(Step::Given(given)) => Some(self.prolong_by(&given, rows)),
            None => None,
        };
        if reduced.is_some() {
            return Ok(reduced);
        }
        let (below, start) = self.below.get_or_insert_with(|| {
            ((self.factory)(self.near_null.take().as_ref(), size), fine.depth)
        });
        below.coarsen(&FineLevel { depth: fine.depth - *start, ..*fine })
    }
}
