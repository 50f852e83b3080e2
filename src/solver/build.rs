//! From a plan to the objects that carry it out. No match here has a wildcard, so a new kind of plan
//! or of coarsening does not compile until it can be built.

use std::cell::RefCell;
use std::sync::Arc;

use super::blocks::{Blocks, Whole};
use super::distributed::agreed;
use super::inquiry::Inquiry;
use super::problem::Problem;
use super::{Error, Properties};
use crate::comm::Ranks;
use crate::component::{Component, SetupError};
use crate::direct::Analysis;
use crate::krylov::{BiCgStab, Cg, Cocg, ComplexGmres, Gmres, Krylov, Qmr, Richardson};
use crate::multigrid::coarsen::black_box::BlackBox;
use crate::multigrid::coarsen::elements::{Family, Reduction, Step};
use crate::multigrid::coarsen::{
    Adaptive, Aggregation, AggregationSettings, Classical, Coarsening, CoarseningFactory,
    NoCoarsening,
};
use crate::multigrid::smoother::{Smoothing, SweepOrder};
use crate::multigrid::structured::{GridRecipe, Structured};
use crate::multigrid::{Algebraic, CycleShape, Recipe};
use crate::options::{Duty, Options, memory};
use crate::policy::plan::{self, Fields, Float, Form, KrylovMethod, Levels, Plan, Strategy};
use crate::policy::planner::{self, Multipliers};
use crate::policy::{Combined, Free, tries_single};
use crate::precond::{
    Auxiliary, Balance, Balanced, BothParts, EdgeMesh, Factored, Gathered, Lifted, Regrouped, Role,
    Saddle, Scaled, Scheme, Split, Splitting,
};
use crate::sparse::distributed::{Gathering, HaloRows, Subset};
use crate::sparse::grid::{GridMatrix, GridShape};
use crate::sparse::{DenseMatrix, Matrix, NodeMap};

type Built = Result<Box<dyn Component>, Error>;

/// A Krylov method's workspace for so many rows.
pub(super) fn krylov(method: KrylovMethod, rows: usize) -> Box<dyn Krylov> {
    match method {
        KrylovMethod::Cg => Box::new(Cg::new(rows)),
        KrylovMethod::Gmres { restart } => Box::new(Gmres::new(rows, restart)),
        KrylovMethod::Cocg => Box::new(Cocg::new(rows)),
        KrylovMethod::ComplexGmres { restart } => Box::new(ComplexGmres::new(rows, restart)),
        KrylovMethod::Qmr => Box::new(Qmr::new(rows)),
        KrylovMethod::BiCgStab => Box::new(BiCgStab::new(rows)),
        KrylovMethod::Richardson => Box::new(Richardson::new(rows)),
    }
}

/// Builds a strategy's preconditioner, and fills in the plans of any `blocks`. `resolved` are the
/// strategy's options.
pub(super) fn component(
    problem: &Problem,
    strategy: &mut Strategy,
    resolved: &Options,
    inquiry: &mut Inquiry,
    blocks: &mut Blocks,
) -> Built {
    let of_site = RefCell::new(std::mem::take(blocks));
    let site = Site {
        matrix: &problem.matrix,
        properties: &problem.properties,
        near_null: problem.named.nullspace.as_ref(),
        definite: strategy.is_for_definite(),
        max_bytes: strategy.max_bytes,
        resolved,
        blocks: &of_site,
    };
    if strategy.plan != Plan::Direct {
        let hierarchy = site.build(&mut strategy.plan)?;
        *blocks = of_site.take();
        if !planner::factors_instead(problem.subject(), &strategy.plan, hierarchy.sizes().len()) {
            return Ok(hierarchy);
        }
    }
    let may_be_single = strategy.plan == Plan::Direct;
    site.factors(inquiry.take_analysis(), may_be_single)
}

/// A matrix that a plan is built on: the user's, a combination of its parts, a scaled copy, or a block.
#[derive(Clone, Copy)]
struct Site<'a> {
    matrix: &'a Matrix,
    properties: &'a Properties,
    near_null: Option<&'a DenseMatrix>,
    /// Whether the matrix is taken to be symmetric and definite.
    definite: bool,
    max_bytes: usize,
    resolved: &'a Options,
    /// It takes the blocks, if the plan is a splitting.
    blocks: &'a RefCell<Blocks>,
}

/// A hierarchy that ends at its first level.
const ONE_LEVEL: Levels = Levels { most: 1, coarsest_size: 1, cycle: CycleShape::V };

impl Site<'_> {
    fn build(&self, plan: &mut Plan) -> Built {
        match plan {
            Plan::Direct => self.factors(None, false),
            Plan::Algebraic(plan) => {
                let mut recipe = self.recipe(plan.block_size, plan.smoothing, plan.levels);
                let coarsening = &mut *self.coarsening(plan, &mut recipe);
                self.algebraic(recipe, coarsening, plan.precision)
            }
            Plan::Structured(plan) => {
                let recipe = self.recipe(1, plan.smoothing, plan.levels);
                self.structured(recipe, (plan.by_lines, plan.sweep), plan.precision)
            }
            Plan::Relax(plan) => {
                let recipe = self.recipe(plan.block_size, plan.smoothing, ONE_LEVEL);
                match plan.lines {
                    Some((_, sweep)) => self.structured(recipe, (true, sweep), plan.precision),
                    None => {
                        let recipe = Recipe { renumber: plan.renumber, ..recipe };
                        self.algebraic(recipe, &mut NoCoarsening, plan.precision)
                    }
                }
            }
            Plan::Scaled(balance, inner) => self.scaled(*balance, inner),
            Plan::Fields(plan) => self.fields(plan),
            Plan::Split(plan) => self.split(plan),
            Plan::Auxiliary(plan) => self.auxiliary(plan),
            Plan::Regrouped(map, inner) => self.regrouped(map, inner),
            Plan::Lifted(inner) => self.lifted(inner),
            Plan::Complex(form, inner) => self.complex(*form, inner),
        }
    }

    fn lifted(&self, inner: &mut Plan) -> Built {
        let Some(Free { part, properties }) = self.properties.free() else {
            // A later matrix is symmetric as it stands.
            return self.build(inner);
        };
        let built = Site { matrix: &part.matrix, properties, ..*self }.build(inner)?;
        Ok(Box::new(Lifted::new(part, self.matrix, built)))
    }

    fn regrouped(&self, map: &Arc<NodeMap>, inner: &mut Plan) -> Built {
        let known = self.properties.hidden_nodes().filter(|known| known.map == *map);
        let matrix =
            &known.map_or_else(|| map.regrouped(self.matrix), |known| known.matrix.clone());
        let properties = &known
            .map_or_else(|| Properties::with_grid(matrix, None), |known| known.properties.clone());
        let keys = Options { nullspace: self.near_null.cloned(), ..self.resolved.clone() };
        let resolved = &planner::regrouped_keys(map, keys);
        let site =
            Site { matrix, properties, near_null: resolved.nullspace.as_ref(), resolved, ..*self };
        Ok(Box::new(Regrouped::new(map.clone(), self.matrix, site.build(inner)?)))
    }

    /// A real hierarchy for the real form of a complex matrix.
    fn complex(&self, form: Form, inner: &mut Plan) -> Built {
        let facts = self.properties.complex().expect("the plan was made for a complex matrix");
        let keys = Options { nullspace: self.near_null.cloned(), ..self.resolved.clone() };
        let resolved = &planner::keys_on(form, facts, keys);
        let site = Site { near_null: resolved.nullspace.as_ref(), resolved, ..*self };
        match (form, &facts.combined) {
            (Form::BothParts(_), Some(Combined { combination, matrix, properties })) => {
                let built = Site { matrix, properties, ..site }.build(inner)?;
                Ok(Box::new(BothParts::new(*combination, matrix, built)))
            }
            (Form::BothParts(_), None) | (Form::Real, _) => site.build(inner),
        }
    }

    /// A complete factorisation, in the order of an `analysis` if there is one. Of several ranks, the first
    /// makes it. It tries `f32` only if it `may_be_single`.
    fn factors(&self, analysis: Option<Analysis>, may_be_single: bool) -> Built {
        let (matrix, max_bytes) = (self.matrix, self.max_bytes);
        let factor = |whole: &Matrix| -> Built {
            let analysis = analysis.unwrap_or_else(|| Analysis::new(whole, self.properties.kind()));
            let is_single =
                may_be_single && tries_single(self.resolved, analysis.favours_single(max_bytes));
            Ok(Box::new(
                Factored::new(whole, analysis, max_bytes, is_single).map_err(Error::setup)?,
            ))
        };
        if !matrix.ranks().are_several() {
            return factor(matrix);
        } else if let Some(bytes) = Gathering::lacking_bytes(matrix, max_bytes) {
            let [needed, allowed] = [bytes, max_bytes].map(memory::rounded);
            return Err(Error::setup(format!(
                "a direct solve gathers the matrix on one rank, which takes at least {needed}, and `max_memory` is {allowed}"
            )));
        }
        let gathering = Gathering::new(matrix);
        let whole =
            agreed(matrix.ranks(), gathering.matrix(matrix).as_ref().map(factor).transpose());
        let whole = whole.map_err(|error| match error {
            Error::OnRank { cause, .. } => Error::setup(cause),
            error => error,
        });
        Ok(Box::new(Gathered::new(matrix, gathering, whole?)))
    }

    fn recipe(&self, block_size: usize, smoothing: Smoothing, levels: Levels) -> Recipe {
        Recipe {
            block_size,
            symmetric: self.properties.symmetric,
            definite: self.definite,
            cell_size: 1,
            renumber: false,
            reorder_sweeps: false,
            smoothing,
            cycle: levels.cycle,
            max_levels: levels.most,
            coarsest_size: levels.coarsest_size,
            max_bytes: self.max_bytes,
        }
    }

    /// Makes a plan's coarsening, and tells the recipe what that permits.
    fn coarsening(&self, plan: &plan::Algebraic, recipe: &mut Recipe) -> Box<dyn Coarsening> {
        match &plan.coarsening {
            plan::Coarsening::Aggregation { .. } | plan::Coarsening::Classical { .. } => {
                recipe.renumber = true;
            }
            plan::Coarsening::BlackBox(_) => {}
            plan::Coarsening::Given(given) => recipe.symmetric &= given.keeps_symmetry(),
        }
        let factory = coarsening_factory(plan, self.properties.symmetric, self.matrix.ranks());
        let given = self.resolved.prolongation.clone().map(Step::Given);
        let Some(step) = plan.elements.map(Step::Elements).or(given) else {
            return factory(self.near_null, plan.block_size);
        };
        recipe.reorder_sweeps = std::mem::take(&mut recipe.renumber);
        if plan.elements == Some(Family::Discontinuous) {
            let cell_size = std::mem::replace(&mut recipe.block_size, 1);
            let needs = plan.smoothing.relaxation.needs();
            if plan.smoothing.by_block && !needs.lines && !needs.is_preconditioner {
                recipe.cell_size = cell_size;
            }
        }
        let counts = [self.matrix.rows() / recipe.block_size, self.matrix.rows()];
        let coordinates = self.resolved.coordinates.as_ref();
        Box::new(Reduction::new(step, counts, coordinates, self.near_null, factory))
    }

    fn algebraic(&self, recipe: Recipe, coarsening: &mut dyn Coarsening, float: Float) -> Built {
        match float {
            Float::Single => boxed(Algebraic::<f32>::new(self.matrix, recipe, coarsening)),
            Float::Double => boxed(Algebraic::<f64>::new(self.matrix, recipe, coarsening)),
        }
    }

    fn structured(
        &self,
        common: Recipe,
        (by_lines, sweep): (bool, SweepOrder),
        float: Float,
    ) -> Built {
        let stencils =
            self.properties.on_grid().ok_or(SetupError::OffGrid).map_err(Error::setup)?;
        let (recipe, entries) =
            (GridRecipe { by_lines, orders: sweep.on_a_grid(), common }, self.properties.entries);
        match float {
            Float::Single => boxed(Structured::<f32>::new(stencils, entries, recipe)),
            Float::Double => boxed(Structured::<f64>::new(stencils, entries, recipe)),
        }
    }

    fn scaled(&self, balance: Balance, inner: &mut Plan) -> Built {
        let (map, matrix) = Balanced::new(self.matrix, balance);
        let on_grid = |shape: GridShape| GridMatrix::new(&matrix, shape).ok();
        let mut properties = Properties::with_grid(&matrix, inner.grid().and_then(on_grid));
        properties.symmetric = self.properties.after_scaling(Some(balance)).symmetric;
        let site = Site { matrix: &matrix, properties: &properties, ..*self };
        Ok(Box::new(Scaled::new(map, site.build(inner)?)))
    }

    /// The auxiliary-space method. Each nodal space is planned once its matrix has been formed.
    fn auxiliary(&self, plan: &plan::Auxiliary) -> Built {
        let Options { gradient, coordinates, .. } = self.resolved;
        let gradient = gradient.as_ref().expect("the plan was made with a gradient");
        let mesh = EdgeMesh { gradient, coordinates: coordinates.as_ref() };
        let parts = &mut |blocks: &HaloRows, space| {
            let rows = blocks.halo.partition.total() as usize * blocks.own.block().height();
            self.nodal_space(blocks, planner::choose_for_space(plan, space, rows))
        };
        let recipe = self.recipe(1, plan.smoothing, ONE_LEVEL);
        Ok(match plan.precision {
            Float::Single => Box::new(Auxiliary::<f32>::new(self.matrix, mesh, recipe, parts)?),
            Float::Double => Box::new(Auxiliary::<f64>::new(self.matrix, mesh, recipe, parts)?),
        })
    }

    /// The cycle on a nodal space, or its factors if it has no plan for one.
    fn nodal_space(&self, blocks: &HaloRows, plan: Option<plan::Algebraic>) -> Built {
        let Some(plan) = plan else {
            return Site { matrix: &blocks.to_matrix(), ..*self }.build(&mut Plan::Direct);
        };
        let mut recipe = self.recipe(plan.block_size, plan.smoothing, plan.levels);
        let coarsening = &mut *Site { near_null: None, ..*self }.coarsening(&plan, &mut recipe);
        match plan.precision {
            Float::Single => boxed(Algebraic::<f32>::of_blocks(blocks, recipe, coarsening)),
            Float::Double => boxed(Algebraic::<f64>::of_blocks(blocks, recipe, coarsening)),
        }
    }

    /// A saddle point's splitting. Each block is planned once its matrix has been formed.
    fn fields(&self, Fields { scheme, blocks, .. }: &mut Fields) -> Built {
        let Self { matrix, properties, resolved, .. } = *self;
        let roles =
            Multipliers::named(matrix, properties, *scheme, resolved.block_size)?.roles(matrix);
        let keys = &Options { precision: resolved.precision, ..Options::clone(&blocks.keys) };
        let (whole, built) = (self.whole(keys), &mut *self.blocks.borrow_mut());
        let mut build = |own: &Matrix, role: Role| {
            let duty = match (role, *scheme) {
                (Role::Velocity, _) => Duty::Primary,
                (Role::Pressure, Scheme::Simpler) => Duty::Prediction,
                (Role::Pressure | Role::Scalar, _) => Duty::Complement,
            };
            let members = Subset::new(matrix, |i| roles[i] == role);
            Ok::<_, Error>(Box::new(built.build(whole, duty, (members.members(), own))?) as _)
        };
        let splitting = Splitting::new(matrix, roles.clone(), *scheme, None);
        let saddle = Saddle::new(matrix, splitting, &mut build)?;
        blocks.planned = built.plans();
        Ok(Box::new(saddle))
    }

    /// A splitting by fields, in the same way.
    fn split(&self, plan: &mut plan::Split) -> Built {
        let (whole, built) = (self.whole(&plan.blocks.keys), &mut *self.blocks.borrow_mut());
        let subsets = plan.sets.iter().map(|set| Subset::new(self.matrix, |i| set[i])).collect();
        let mass = whole.keys.mass.as_deref().filter(|mass| mass.len() == self.matrix.rows());
        let build = &mut |number, members: &[u32], own: &Matrix| {
            built.build(whole, plan.duty(number), (members, own))
        };
        let split = Split::new(self.matrix, (plan.composition.clone(), subsets), mass, build)?;
        plan.blocks.planned = built.plans();
        Ok(Box::new(split))
    }

    fn whole<'a>(&'a self, keys: &'a Options) -> Whole<'a> {
        Whole { matrix: self.matrix, is_symmetric: self.properties.symmetric, keys }
    }
}

/// What makes the coarsening that a plan has below any reduced elements.
fn coarsening_factory(plan: &plan::Algebraic, symmetric: bool, ranks: &Ranks) -> CoarseningFactory {
    if plan.candidates > 0 {
        let (candidates, ranks) = (plan.candidates, ranks.clone());
        let last = plan::Algebraic { candidates: 0, ..plan.clone() };
        let plans = [plan::Algebraic { energy_steps: 0, ..last.clone() }, last];
        return Box::new(move |near_null, _| {
            let factories = plans.each_ref().map(|it| coarsening_factory(it, symmetric, &ranks));
            Box::new(Adaptive::new(candidates, near_null, factories))
        });
    }
    let (strength, coupled, energy_steps) = (plan.strength, !plan.field_wise, plan.energy_steps);
    let (kind, ranks) = (plan.coarsening.clone(), ranks.clone());
    Box::new(move |near_null, block_size| match kind {
        plan::Coarsening::Aggregation { smoothed } => {
            let settings =
                AggregationSettings { strength, smoothed, coupled, symmetric, energy_steps };
            Box::new(Aggregation::new(settings, near_null.filter(|_| coupled), block_size, &ranks))
        }
        plan::Coarsening::Classical { aggressive_levels, air } => {
            Box::new(Classical { strength, aggressive_levels, air, symmetric })
        }
        plan::Coarsening::BlackBox(grid) => Box::new(BlackBox::new(grid)),
        plan::Coarsening::Given(ref given) => Box::new(given.clone()),
    })
}

fn boxed(built: Result<impl Component + 'static, SetupError>) -> Built {
    Ok(Box::new(built.map_err(Error::setup)?))
}
