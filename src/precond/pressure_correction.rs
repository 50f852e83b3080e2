//! SIMPLE and SIMPLER as smoothers: a splitting whose blocks get a few Gauss–Seidel sweeps.

use super::saddle::{Projection, Saddle};
use crate::component::{Component, SetupError};
use crate::exec::memory::CollectVec;
use crate::krylov::{Cg, Gmres, Krylov};
use crate::multigrid::coarsen::{Aggregation, AggregationSettings, Coarsening};
use crate::multigrid::{Algebraic, Recipe};
use crate::precond::{Role, Scheme, Splitting, UnderRelaxation};
use crate::sparse::{BlockMatrix, Matrix, structure};
use crate::tuning::smoothing::{
    PROJECTION_COARSEST_SIZE, PROJECTION_MAX_LEVELS, PROJECTION_RESTART, PROJECTION_STRENGTH,
};

/// The parameters of one step of SIMPLE or SIMPLER.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PressureCorrection {
    pub scheme: Scheme,
    pub relaxation: UnderRelaxation,
    /// The Gauss–Seidel sweeps on the velocities, on each pressure equation, and on the scalars.
    pub sweeps: [usize; 3],
    /// The factor by which the projection reduces the error in mass, if it is not left to sweeps.
    pub projection: Option<f64>,
}

/// A hierarchy by smoothed aggregation for one block of the splitting.
fn aggregation(matrix: &Matrix, recipe: Recipe) -> Result<Box<dyn Component>, SetupError> {
    let symmetric = recipe.symmetric;
    let settings = AggregationSettings {
        energy_steps: 0,
        strength: PROJECTION_STRENGTH,
        smoothed: true,
        coupled: true,
        symmetric,
    };
    Ok(Box::new(Algebraic::<f32>::new(
        matrix,
        recipe,
        &mut Aggregation::new(settings, None, 1, matrix.ranks()),
    )?))
}

impl PressureCorrection {
    /// The preconditioner that takes one step from zero, for unknowns with the given roles.
    pub fn smoother(&self, matrix: &Matrix, roles: Vec<Role>) -> Result<Saddle, SetupError> {
        let splitting = Splitting::new(matrix, roles, self.scheme, Some(self.relaxation));
        let projection = self.projection.zip(splitting.block(Role::Pressure));
        let projection = projection.map(|(tolerance, complement)| {
            let (symmetric, size) = (structure::is_symmetric(complement), complement.rows());
            let krylov: Box<dyn Krylov> = if symmetric {
                Box::new(Cg::new(size))
            } else {
                Box::new(Gmres::new(size, PROJECTION_RESTART))
            };
            // New values may break the symmetry, which only the Krylov method can bear.
            let cycle = aggregation(
                complement,
                Recipe::scalar_v_cycle([1, 1], PROJECTION_MAX_LEVELS, PROJECTION_COARSEST_SIZE),
            )?;
            Ok::<_, SetupError>(Projection::new(krylov, cycle, tolerance))
        });
        let mut saddle = Saddle::new(matrix, splitting, &mut |block, role| {
            aggregation(block, Recipe::scalar_v_cycle([self.sweeps[role as usize], 0], 1, 1))
        })?;
        saddle.projection = projection.transpose()?;
        Ok(saddle)
    }

    /// A cycle on all the unknowns together. Each coarse unknown has the role of the fine ones that
    /// are restricted to it.
    pub fn multigrid(
        &self,
        matrix: &Matrix,
        mut roles: Vec<Role>,
        recipe: Recipe,
        coarsening: &mut dyn Coarsening,
    ) -> Result<Algebraic<f64>, SetupError> {
        Algebraic::smoothed_by(matrix, recipe, coarsening, &mut |level| {
            let matrix = &level.matrix();
            if let Some(restriction) = level.restriction.map(BlockMatrix::to_matrix) {
                let role = |i| restriction.row(i).0.first().map(|&j| roles[j as usize]);
                roles = (0..matrix.rows()).map(|i| role(i).unwrap_or(Role::Scalar)).collect_vec();
            }
            Ok(Box::new(self.smoother(matrix, roles.clone())?))
        })
    }
}
