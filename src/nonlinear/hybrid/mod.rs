//! Pernice's hybrid solver for incompressible flow: FAS with a pressure correction as its
//! smoother, and Newton–Krylov on a coarsest grid that still resolves the flow.

mod options;
mod smoother;

pub use self::options::{HybridCoarsest, HybridOptions};
pub use self::smoother::SimpleStep;
use self::smoother::{is_finite, roles};
use super::jacobian::{Jacobian, checked};
use super::{
    Equations, Error, Levels, Multigrid, Newton, NewtonPreconditioner, Options, Repeated, Status,
    Step,
};
use crate::exec::vector;
use crate::krylov::Preconditioner;
use crate::saddle::{self, Simple, SimpleKind, SimpleOptions};
use crate::sparse::Matrix;
use crate::tuning::nonlinear::{
    HYBRID_COARSEST_SIZE, HYBRID_COARSEST_SWEEPS, HYBRID_COARSEST_TOLERANCE, HYBRID_CYCLE_STEPS,
    HYBRID_NEWTON_STEPS, HYBRID_PRECONDITIONER_STEPS,
};

impl<'a> Multigrid<'a> {
    /// FAS for a flow, smoothed by [`SimpleStep`], with Newton–Krylov on its coarsest grid.
    ///
    /// The keys under `hybrid` choose the parts, and those under `multigrid` the cycle.
    /// `multigrid.max_levels` counts the levels of FAS, and the
    /// transfers of the others serve Newton's preconditioner.
    pub fn hybrid(levels: &'a Levels<'a>, options: &Options) -> Result<Self, Error> {
        options.check_ranges()?;
        let (hybrid, mut resolved) = (&options.hybrid, options.clone());
        let is_small = |&level: &usize| levels.equations(level).size() <= HYBRID_COARSEST_SIZE;
        let usual = (1..levels.count()).find(is_small).map_or(usize::MAX, |level| level + 1);
        let count = options.multigrid.max_levels.unwrap_or(usual).min(levels.count());
        resolved.multigrid.max_levels = Some(count);

        let method = hybrid.smoother.resolve()?;
        let coarsest: Box<dyn Step> = if hybrid.coarsest == HybridCoarsest::Smoother {
            resolved.multigrid.coarsest_steps.get_or_insert(HYBRID_COARSEST_SWEEPS);
            Box::new(SimpleStep::of(method))
        } else {
            let steps = resolved.multigrid.coarsest_steps.take().unwrap_or(HYBRID_NEWTON_STEPS);
            let tolerance = hybrid.coarsest_tolerance.unwrap_or(HYBRID_COARSEST_TOLERANCE);
            Box::new(Repeated::new(newton(levels, count - 1, options)?, tolerance, steps))
        };
        let fas = Self::fas(levels, &resolved)?;
        Ok(fas.with_smoother(move |_| Box::new(SimpleStep::of(method))).with_coarsest(coarsest))
    }
}

/// Newton's method for one of the levels.
fn newton(levels: &Levels, level: usize, options: &Options) -> Result<Newton<'static>, Error> {
    let hybrid = &options.hybrid;
    let (below, steps) = match hybrid.coarsest {
        HybridCoarsest::Newton => return Newton::new(options),
        HybridCoarsest::NkSimple => {
            (0..0, [hybrid.preconditioner_steps.unwrap_or(HYBRID_PRECONDITIONER_STEPS), 0])
        }
        _ => (level..levels.count() - 1, HYBRID_CYCLE_STEPS),
    };
    let transfers = below.map(|level| levels.transfer(level));
    let transfers =
        transfers.map(|t| [t.restriction().clone(), t.prolongation().clone()]).collect();
    let mut simple = hybrid.preconditioner.clone();
    if simple.kind == SimpleKind::Auto {
        simple.kind = SimpleKind::Simple;
    }
    let jacobian = Jacobian::default();
    let preconditioner = BySimple { options: simple, transfers, steps, jacobian, cycle: None };
    Ok(Newton::new(options)?.with_preconditioner(Box::new(preconditioner)))
}

/// A [`Simple`] that follows Newton's iterates.
struct BySimple {
    options: SimpleOptions,
    transfers: Vec<[Matrix; 2]>,
    steps: [usize; 2],
    jacobian: Jacobian,
    cycle: Option<Simple>,
}

impl Preconditioner for BySimple {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        match &mut self.cycle {
            Some(cycle) => cycle.apply(r, z),
            None => vector::copy(r, z),
        }
    }
}

impl NewtonPreconditioner for BySimple {
    fn update(&mut self, equations: &dyn Equations, u: &[f64]) -> Result<(), Error> {
        // The matrices are preferred in the same order as by Newton's default preconditioner.
        let given = (equations.preconditioner_matrix(u))
            .or_else(|| equations.jacobian(u))
            .or_else(|| equations.fixed_point_matrix(u));
        let matrix = match checked("preconditioner's matrix", given, u)? {
            Some(matrix) => matrix,
            None => self.jacobian.at(equations, u)?,
        };
        is_finite(matrix.values())?;
        if self.cycle.as_mut().is_none_or(|cycle| cycle.update(&matrix).is_err()) {
            let transfers: Vec<_> = self.transfers.iter().map(<[Matrix; 2]>::each_ref).collect();
            let roles = roles(equations, &matrix);
            self.cycle = None;
            saddle::check(&matrix, &roles)?;
            saddle::check_transfers(&roles, &transfers)?;
            // The input is sound, so what fails now is a matter of this iterate.
            let cycle = Simple::multigrid(&matrix, &roles, &self.options, &transfers, self.steps);
            self.cycle = Some(cycle.map_err(|_| Error::Stuck(Status::LinearSolve))?);
        }
        Ok(())
    }
}
