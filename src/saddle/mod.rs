//! SIMPLE and SIMPLER for incompressible flow, as a preconditioner and as a multigrid smoother.
//!
//! ```text
//! ⎡Q G⎤ ⎡u⎤   ⎡f⎤
//! ⎣B C⎦ ⎣p⎦ = ⎣g⎦
//! ```
//!
//! These are the classical under-relaxed iterations, with a few Gauss–Seidel sweeps on each block.
//! [`Solver`](crate::Solver) finds and solves such systems by itself; this module is for a Krylov
//! loop of your own, and for transfers that you know from your grids.
//!
//! ```
//! use std::ops::ControlFlow;
//! use vcycle::krylov::{Gmres, Krylov, Stop};
//! use vcycle::saddle::{Role, Simple, SimpleOptions};
//! use vcycle::{Matrix, Status};
//!
//! // A pipe of three cells, open at its far end.
//! let q = Matrix::from_triplets(3, 3, (0..3).map(|i| (i, i, 2.0)).chain([(1, 0, -1.0), (2, 1, -1.0)]))?;
//! let g = Matrix::from_triplets(3, 3, (0..3).map(|i| (i, i, -1.0)).chain([(0, 1, 1.0), (1, 2, 1.0)]))?;
//! let a = Matrix::from_blocks([[Some(&q), Some(&g)], [Some(&g.transpose()), None]])?;
//!
//! let mut simpler = Simple::new(&a, &Role::of(&a), &SimpleOptions::default(), 1)?;
//! let (inflow, mut x) = ([0.0, 0.0, 0.0, -1.0, 0.0, 0.0], [0.0; 6]);
//! let (stop, mut go_on) = (Stop::new(1e-10, 50), |_| ControlFlow::Continue(()));
//! let outcome = Gmres::new(6, 6).solve(&a, &mut simpler, &inflow, &mut x, &stop, &mut go_on);
//! assert!(outcome.status == Status::Converged && (x[2] - 1.0).abs() < 1e-8);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod input;
mod options;

use std::fmt;

pub(crate) use self::input::{check, check_transfers};
pub use self::options::{SimpleKind, SimpleOptions};
use crate::component::{Component, LevelSize};
use crate::exec::memory;
use crate::exec::out_of_memory::guarded;
use crate::krylov::Preconditioner;
use crate::multigrid::coarsen::Given;
use crate::multigrid::{Algebraic, Recipe};
pub use crate::precond::Role;
use crate::solver::Error;
use crate::sparse::Matrix;

/// Steps of SIMPLE or SIMPLER from zero, alone or as the smoother of a V cycle.
///
/// It is linear to within single precision, unless [`SimpleOptions::projection`] is set.
/// [`Preconditioner::apply`] panics on vectors of the wrong length.
pub struct Simple {
    cycle: Algebraic<f64>,
    matrix: Matrix,
    roles: Vec<Role>,
}

impl Simple {
    /// So many `steps` on one level.
    pub fn new(
        matrix: &Matrix,
        roles: &[Role],
        options: &SimpleOptions,
        steps: usize,
    ) -> Result<Self, Error> {
        Self::multigrid(matrix, roles, options, &[], [steps, 0])
    }

    /// A V cycle on velocities and pressures together, with so many `steps` before and after each
    /// coarse correction.
    ///
    /// `transfers` holds a restriction R and a prolongation P for each coarse level, the finest
    /// first. They must keep the roles apart. Each coarse matrix is R A P, and the last is factored.
    pub fn multigrid(
        matrix: &Matrix,
        roles: &[Role],
        options: &SimpleOptions,
        transfers: &[[&Matrix; 2]],
        steps: [usize; 2],
    ) -> Result<Self, Error> {
        guarded(matrix.rows(), || {
            let method = options.resolve()?;
            check(matrix, roles)?;
            check_transfers(roles, transfers)?;
            if steps == [0; 2] {
                return Err(Error::setup("with no step of SIMPLE, nothing smooths the error"));
            }
            let recipe = Recipe::scalar_v_cycle(steps, transfers.len() + 1, 0);
            let mut given = Given(transfers.iter().map(|&[r, p]| [p.clone(), r.clone()]).collect());
            let cycle = method.multigrid(matrix, memory::copy(roles), recipe, &mut given);
            Ok(Self {
                cycle: cycle.map_err(Error::setup)?,
                matrix: matrix.clone(),
                roles: memory::copy(roles),
            })
        })?
    }

    /// Takes new values in the same pattern. A matrix that is refused as bad input changes nothing.
    pub fn update(&mut self, matrix: &Matrix) -> Result<(), Error> {
        if matrix.pattern() != self.matrix.pattern() {
            return Err(Error::setup("the matrix has another pattern than the first"));
        }
        check(matrix, &self.roles)?;
        self.matrix = matrix.clone();
        guarded(matrix.rows(), || self.cycle.refresh(matrix))?.map_err(Error::setup)
    }

    /// The levels, finest first.
    pub fn levels(&self) -> Vec<LevelSize> {
        self.cycle.sizes()
    }
}

impl Preconditioner for Simple {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        assert_eq!([r.len(), z.len()], [self.matrix.rows(); 2], "one element for each row");
        self.cycle.apply(r, z);
    }
}

impl fmt::Debug for Simple {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Simple").field(&self.levels()).finish()
    }
}
