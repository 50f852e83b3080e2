//! From a plan to the objects that carry it out.

use super::options::{
    CoarseningKind, Direction, KrylovKind, Method, Options, Precision, SmootherKind, Transfers,
};
use super::{Error, Properties};
use crate::coarsen::black_box::BlackBox;
use crate::coarsen::{Aggregation, AggregationSettings, Coarsening};
use crate::hierarchy::structured::{GridRecipe, Structured};
use crate::hierarchy::{Algebraic, Factored, Hierarchy, Recipe};
use crate::krylov::{BiCgStab, Cg, Gmres, Krylov, Qmr, Richardson};
use crate::smoother::grid::Order;
use crate::smoother::{GaussSeidel, Relaxation, Smoothing};
use crate::sparse::Matrix;
use crate::sparse::grid::GridMatrix;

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
        SmootherKind::Auto | SmootherKind::GaussSeidel | SmootherKind::Line => {
            Relaxation::GaussSeidel(match smoother.direction {
                Direction::Auto | Direction::ForwardBackward => GaussSeidel::FORWARD_BACKWARD,
                Direction::Forward => GaussSeidel::FORWARD,
                Direction::Backward => GaussSeidel::BACKWARD,
                Direction::Symmetric => GaussSeidel::SYMMETRIC,
            })
        }
    };
    let sweeps = [smoother.pre_sweeps, smoother.post_sweeps].map(|sweeps| sweeps.unwrap_or(1));
    Smoothing { relaxation, by_block: smoother.by_block != Some(false), sweeps }
}

fn coarsening(plan: &Options, properties: &Properties) -> Box<dyn Coarsening> {
    let aggregation = |smoothed: bool| {
        let settings = AggregationSettings {
            strength: plan.coarsening.strength.unwrap_or(0.0),
            smoothed,
            coupled: plan.coarsening.transfers != Transfers::FieldWise,
            symmetric: properties.symmetric,
        };
        let vectors = plan.nullspace.as_ref().filter(|_| settings.coupled);
        Box::new(Aggregation::new(settings, vectors, plan.block_size.unwrap_or(1)))
    };
    match plan.coarsening.kind {
        CoarseningKind::Auto | CoarseningKind::SmoothedAggregation => aggregation(true),
        CoarseningKind::Aggregation => aggregation(false),
        CoarseningKind::BlackBox => {
            Box::new(BlackBox::new(plan.grid.expect("the plan has found the grid")))
        }
    }
}

/// A hierarchy of stencils, within the limits of `recipe`.
fn structured(
    matrix: &GridMatrix,
    entries: usize,
    plan: &Options,
    recipe: &Recipe,
) -> Result<Box<dyn Hierarchy>, Error> {
    let orders = match plan.smoother.direction {
        Direction::Auto | Direction::ForwardBackward => [Order::Forward, Order::Backward],
        Direction::Forward => [Order::Forward; 2],
        Direction::Backward => [Order::Backward; 2],
        Direction::Symmetric => [Order::Symmetric; 2],
    };
    let Recipe { smoothing, cycle, definite, max_levels, coarsest_size, max_bytes, .. } = *recipe;
    let recipe = GridRecipe {
        by_lines: plan.smoother.kind == SmootherKind::Line,
        sweeps: [0, 1].map(|stage| (orders[stage], smoothing.sweeps[stage])),
        cycle,
        definite,
        max_levels,
        coarsest_size,
        max_bytes,
    };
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
) -> Result<Box<dyn Hierarchy>, Error> {
    let max_bytes = usize::MAX;
    if plan.method == Method::Direct {
        return Ok(Box::new(
            Factored::new(matrix, properties.symmetric, max_bytes).map_err(Error::setup)?,
        ));
    }
    let alone = plan.method == Method::SingleLevel;
    let recipe = Recipe {
        block_size: plan.block_size.unwrap_or(1),
        symmetric: properties.symmetric,
        definite: plan.krylov.kind == KrylovKind::Cg,
        renumber: plan.coarsening.kind != CoarseningKind::BlackBox,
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
    let coarsening = &mut *coarsening(plan, properties);
    Ok(match plan.precision {
        Precision::Double => {
            Box::new(Algebraic::<f64>::new(matrix, recipe, coarsening).map_err(Error::setup)?)
        }
        _ => Box::new(Algebraic::<f32>::new(matrix, recipe, coarsening).map_err(Error::setup)?),
    })
}
