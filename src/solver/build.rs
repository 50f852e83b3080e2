//! From a plan to the objects that carry it out.

use super::direct_cost::{DirectCost, SMALL};
use super::plan::{self, Multipliers};
use super::{Error, Properties};
use crate::component::Component;
use crate::direct::Analysis;
use crate::krylov::{BiCgStab, Cg, Gmres, Krylov, Qmr, Richardson};
use crate::multigrid::coarsen::black_box::BlackBox;
use crate::multigrid::coarsen::{Aggregation, AggregationSettings, Classical, Coarsening};
use crate::multigrid::smoother::grid::Order;
use crate::multigrid::smoother::{GaussSeidel, Relaxation, Smoothing};
use crate::multigrid::structured::{GridRecipe, Structured};
use crate::multigrid::{Algebraic, Recipe};
use crate::options::{
    CoarseningKind, CycleKind, Direction, KrylovKind, Method, Options, Precision, Scaling,
    SmootherKind, Transfers,
};
use crate::precond::{Balance, Balanced, Factored, Role, Saddle, Scaled, Scheme, Splitting};
use crate::sparse::grid::GridMatrix;
use crate::sparse::{DenseMatrix, Matrix};

pub(super) fn krylov(plan: &Options, size: usize) -> Box<dyn Krylov> {
    match plan.krylov.kind {
        KrylovKind::Cg => Box::new(Cg::new(size)),
        KrylovKind::Auto | KrylovKind::Gmres => {
            Box::new(Gmres::new(size, plan.krylov.restart.unwrap_or(size)))
        }
        KrylovKind::Qmr => Box::new(Qmr::new(size)),
        KrylovKind::Bicgstab => Box::new(BiCgStab::new(size)),
        KrylovKind::None => Box::new(Richardson::new(size)),
    }
}

fn smoothing(plan: &Options) -> Smoothing {
    let smoother = &plan.smoother;
    let relaxation = match smoother.kind {
        SmootherKind::Jacobi => Relaxation::Jacobi { damping: smoother.damping },
        SmootherKind::Chebyshev => Relaxation::Chebyshev { degree: smoother.degree.unwrap_or(1) },
        SmootherKind::Ilu => Relaxation::Ilu,
        SmootherKind::ThresholdIlu => {
            Relaxation::ThresholdIlu { drop_tolerance: smoother.drop_tolerance.unwrap_or(0.0) }
        }
        _ => Relaxation::GaussSeidel(match smoother.direction {
            Direction::Auto | Direction::ForwardBackward => GaussSeidel::FORWARD_BACKWARD,
            Direction::Forward => GaussSeidel::FORWARD,
            Direction::Backward => GaussSeidel::BACKWARD,
            Direction::Symmetric => GaussSeidel::SYMMETRIC,
        }),
    };
    let sweeps = [smoother.pre_sweeps, smoother.post_sweeps].map(|sweeps| sweeps.unwrap_or(1));
    Smoothing { relaxation, by_block: smoother.by_block != Some(false), sweeps }
}

fn aggregation(
    matrix: &Matrix,
    plan: &Options,
    properties: &Properties,
    smoothed: bool,
) -> Aggregation {
    let settings = AggregationSettings {
        strength: plan.coarsening.strength.unwrap_or(0.0),
        smoothed,
        coupled: plan.coarsening.transfers != Transfers::FieldWise,
        symmetric: properties.symmetric,
    };
    let vectors = plan.nullspace.as_ref().filter(|_| settings.coupled);
    Aggregation::new(settings, vectors, plan.block_size.unwrap_or(1), matrix.ranks())
}

fn coarsening(matrix: &Matrix, plan: &Options, properties: &Properties) -> Box<dyn Coarsening> {
    if let Some(given) = &plan.given {
        return Box::new(given.clone());
    }
    let aggregation = |smoothed: bool| Box::new(aggregation(matrix, plan, properties, smoothed));
    match plan.coarsening.kind {
        CoarseningKind::Auto | CoarseningKind::SmoothedAggregation => aggregation(true),
        CoarseningKind::Aggregation => aggregation(false),
        // A single level has no grid in its plan, and never coarsens.
        CoarseningKind::BlackBox => match plan.grid {
            Some(grid) => Box::new(BlackBox::new(grid)),
            None => aggregation(false),
        },
        CoarseningKind::Classical | CoarseningKind::Air => Box::new(Classical {
            strength: plan.coarsening.strength.unwrap_or(0.0),
            aggressive_levels: plan.coarsening.aggressive_levels.unwrap_or(0),
            air: plan.coarsening.kind == CoarseningKind::Air,
            symmetric: properties.symmetric,
        }),
    }
}

/// A hierarchy of stencils, within the limits of `recipe`.
fn structured(
    matrix: &GridMatrix,
    entries: usize,
    plan: &Options,
    recipe: &Recipe,
) -> Result<Box<dyn Component>, Error> {
    let orders = match plan.smoother.direction {
        Direction::Auto | Direction::ForwardBackward => [Order::Forward, Order::Backward],
        Direction::Forward => [Order::Forward; 2],
        Direction::Backward => [Order::Backward; 2],
        Direction::Symmetric => [Order::Symmetric; 2],
    };
    let by_lines = plan.smoother.kind == SmootherKind::Line;
    let recipe = GridRecipe { by_lines, orders, common: *recipe };
    Ok(match plan.precision {
        Precision::Double => {
            Box::new(Structured::<f64>::new(matrix, entries, recipe).map_err(Error::setup)?)
        }
        _ => Box::new(Structured::<f32>::new(matrix, entries, recipe).map_err(Error::setup)?),
    })
}

pub(super) fn hierarchy(
    matrix: &Matrix,
    properties: &Properties,
    plan: &Options,
    direct_cost: &mut DirectCost,
) -> Result<Box<dyn Component>, Error> {
    if plan.method != Method::Direct {
        let hierarchy = iterative(matrix, properties, plan)?;
        // A small level that does not coarsen is the coarsest, even if it is the first.
        if plan.method == Method::SingleLevel
            || matrix.rows() > SMALL
            || matrix.ranks().are_several()
            || hierarchy.sizes().len() > 1
        {
            return Ok(hierarchy);
        }
    }
    let analysis =
        direct_cost.analysis.take().unwrap_or_else(|| Analysis::new(matrix, properties.symmetric));
    let max_bytes = plan.max_memory.unwrap_or(usize::MAX);
    Ok(Box::new(Factored::new(matrix, analysis, max_bytes).map_err(Error::setup)?))
}

fn iterative(
    matrix: &Matrix,
    properties: &Properties,
    plan: &Options,
) -> Result<Box<dyn Component>, Error> {
    if plan.smoother.kind.splits() {
        return split(matrix, properties, plan);
    }
    let balance = match plan.scaling {
        Scaling::Auto | Scaling::None => return levels(matrix, properties, plan),
        Scaling::Rows => Balance::Rows,
        Scaling::Columns => Balance::Columns,
        Scaling::Symmetric => Balance::Both,
        Scaling::Matching => Balance::MatchedRows,
    };
    let (map, mapped) = Balanced::new(matrix, balance);
    let stencils = plan.grid.and_then(|shape| GridMatrix::new(&mapped, shape).ok());
    let mut seen = Properties::with_grid(&mapped, stencils);
    seen.symmetric = plan::after_scaling(properties, plan.scaling).symmetric;
    Ok(Box::new(Scaled::new(map, levels(&mapped, &seen, plan)?)))
}

/// A splitting. Each block gets a plan of its own, under the keys that the options name.
fn split(
    matrix: &Matrix,
    properties: &Properties,
    plan: &Options,
) -> Result<Box<dyn Component>, Error> {
    let roles = Multipliers::named(matrix, properties, plan)?.roles(matrix);
    let scheme = match plan.smoother.kind {
        SmootherKind::Simple => Scheme::Simple,
        SmootherKind::Simpler => Scheme::Simpler,
        _ => Scheme::Schur,
    };
    let vectors = plan.nullspace.as_ref().and_then(|vectors| {
        let kept = vectors.values().iter().zip(roles.iter().cycle());
        let kept = kept.filter(|(_, role)| **role == Role::Velocity);
        let values: Vec<f64> = kept.map(|(&value, _)| value).collect();
        DenseMatrix::from_columns(values.len() / vectors.columns(), vectors.columns(), values).ok()
    });
    let mut build = |block: &Matrix, role: Role| {
        let mut seen = Properties::of(block);
        // A refresh keeps a block symmetric only if it keeps the whole so.
        seen.symmetric &= properties.symmetric;
        let nullspace = vectors.clone().filter(|_| role == Role::Velocity);
        let mut named =
            Options { block_size: None, grid: None, nullspace, given: None, ..plan.clone() };
        (named.smoother.kind, named.krylov.kind) = (SmootherKind::Auto, KrylovKind::Auto);
        let open =
            named.cycle == CycleKind::Auto && named.coarsening.kind != CoarseningKind::Aggregation;
        if open && scheme == Scheme::Simpler && role == Role::Pressure {
            // F stands between two solves with S, and magnifies the smooth error that a V cycle leaves.
            named.cycle = CycleKind::F;
        }
        levels(block, &seen, &plan::resolve(block, &seen, named, &mut Vec::new())?)
    };
    let splitting = Splitting::new(matrix, roles, scheme, None);
    Ok(Box::new(Saddle::new(matrix, splitting, &mut build)?))
}

fn levels(
    matrix: &Matrix,
    properties: &Properties,
    plan: &Options,
) -> Result<Box<dyn Component>, Error> {
    let max_bytes = plan.max_memory.unwrap_or(usize::MAX);
    let alone = plan.method == Method::SingleLevel;
    let recipe = Recipe {
        block_size: plan.block_size.unwrap_or(1),
        symmetric: properties.symmetric
            && plan.given.as_ref().is_none_or(|given| given.keeps_symmetry()),
        definite: plan.krylov.kind == KrylovKind::Cg,
        renumber: plan.coarsening.kind != CoarseningKind::BlackBox && plan.given.is_none(),
        smoothing: smoothing(plan),
        cycle: plan.cycle,
        max_levels: plan.coarsening.max_levels.filter(|_| !alone).unwrap_or(1),
        coarsest_size: plan.coarsening.coarsest_size.unwrap_or(1),
        max_bytes,
    };
    let on_stencils = match plan.smoother.kind {
        SmootherKind::GaussSeidel => !alone && plan.coarsening.kind == CoarseningKind::BlackBox,
        kind => kind == SmootherKind::Line,
    };
    if let Some(stencils) = properties.on_grid().filter(|_| on_stencils) {
        return structured(stencils, matrix.entries(), plan, &recipe);
    }
    let coarsening = &mut *coarsening(matrix, plan, properties);
    let is_wide = recipe.smoothing.relaxation.needs().is_preconditioner;
    Ok(match if is_wide { Precision::Double } else { plan.precision } {
        Precision::Double => {
            Box::new(Algebraic::<f64>::new(matrix, recipe, coarsening).map_err(Error::setup)?)
        }
        _ => Box::new(Algebraic::<f32>::new(matrix, recipe, coarsening).map_err(Error::setup)?),
    })
}
