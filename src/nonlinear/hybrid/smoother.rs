//! SIMPLE and SIMPLER as nonlinear steps.

use std::sync::Arc;

use crate::component::Component;
use crate::exec::memory::Grow;
use crate::exec::vector;
use crate::krylov::Preconditioner;
use crate::nonlinear::equations::{check_lengths, check_shape, defect};
use crate::nonlinear::jacobian::Jacobian;
use crate::nonlinear::{Equations, Error, Status, Step};
use crate::precond::{PressureCorrection, Saddle};
use crate::saddle::{self, Role, SimpleOptions};
use crate::sparse::{Matrix, Pattern};

/// One step of SIMPLE or SIMPLER on the equations of a flow: a smoother for FAS, or a slow solver.
///
/// It works on their [`fixed_point_matrix`](Equations::fixed_point_matrix), or else on their
/// Jacobian, and upwinds that where central differences would make Gauss–Seidel diverge. The
/// solution is that of the equations as given.
pub struct SimpleStep {
    method: PressureCorrection,
    /// The blocks, and the pattern that they were made for.
    blocks: Option<(Saddle, Arc<Pattern>)>,
    jacobian: Jacobian,
    vectors: [Vec<f64>; 2],
}

pub(super) fn roles(equations: &dyn Equations, matrix: &Matrix) -> Vec<Role> {
    equations.roles().unwrap_or_else(|| Role::of(matrix))
}

pub(super) fn is_finite(values: &[f64]) -> Result<(), Error> {
    if vector::norm(values).is_finite() { Ok(()) } else { Err(Error::Stuck(Status::NotFinite)) }
}

impl SimpleStep {
    /// Checks the options. The blocks are set up at the first step.
    pub fn new(options: &SimpleOptions) -> Result<Self, Error> {
        Ok(Self::of(options.resolve()?))
    }

    pub(super) fn of(method: PressureCorrection) -> Self {
        Self { method, blocks: None, jacobian: Jacobian::default(), vectors: Default::default() }
    }
}

impl Step for SimpleStep {
    fn step(&mut self, equations: &dyn Equations, u: &mut [f64], g: &[f64]) -> Result<(), Error> {
        check_lengths(equations, u, g)?;
        let matrix = match equations.fixed_point_matrix(u) {
            Some(matrix) => matrix,
            None => self.jacobian.at(equations, u)?,
        };
        check_shape("fixed-point matrix", &matrix, [u.len(); 2])?;
        is_finite(matrix.values())?;
        let kept = self.blocks.take().filter(|(_, pattern)| pattern == matrix.pattern());
        let blocks = match kept {
            Some((mut blocks, _)) => blocks.refresh(&matrix).map(|()| blocks),
            None => {
                let roles = roles(equations, &matrix);
                saddle::check(&matrix, &roles)?;
                self.method.smoother(&matrix, roles)
            }
        };
        let blocks = blocks.map_err(|_| Error::Stuck(Status::LinearSolve))?;
        let (blocks, _) = self.blocks.insert((blocks, matrix.pattern().clone()));

        self.vectors.iter_mut().for_each(|vector| vector.set_length(u.len(), 0.0));
        let [residual, correction] = &mut self.vectors;
        is_finite(&[defect(equations, u, g, residual)])?;
        blocks.apply(residual, correction);
        is_finite(correction)?;
        vector::axpy(1.0, correction, u);
        Ok(())
    }
}
