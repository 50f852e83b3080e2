//! From a plan to the objects that carry it out.

use super::options::{
    CoarseningKind, Direction, KrylovKind, Method, Options, Precision, SmootherKind, Transfers,
};
use super::{Error, Properties};
use crate::coarsen::{Aggregation, AggregationSettings, Coarsening};
use crate::hierarchy::{Algebraic, Factored, Hierarchy, Recipe};
use crate::krylov::{BiCgStab, Cg, Gmres, Krylov, Qmr, Richardson};
use crate::smoother::{GaussSeidel, Relaxation, Smoothing};
use crate::sparse::Matrix;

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
        SmootherKind::Auto | SmootherKind::GaussSeidel => {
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
    }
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
        renumber: true,
        smoothing: smoothing(plan),
        cycle: plan.cycle,
        max_levels: plan.coarsening.max_levels.filter(|_| !alone).unwrap_or(1),
        coarsest_size: plan.coarsening.coarsest_size.unwrap_or(1),
        max_bytes,
    };
    let coarsening = &mut *coarsening(plan, properties);
    Ok(match plan.precision {
        Precision::Double => {
            Box::new(Algebraic::<f64>::new(matrix, recipe, coarsening).map_err(Error::setup)?)
        }
        _ => Box::new(Algebraic::<f32>::new(matrix, recipe, coarsening).map_err(Error::setup)?),
    })
}
