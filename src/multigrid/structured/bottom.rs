//! What lies below the last grid.

use crate::component::{Component, Orientation, SetupError, Transposed, Work};
use crate::direct::Direct;
use crate::exec::{Real, memory};
use crate::krylov::Preconditioner;
use crate::multigrid::algebraic::Algebraic;
use crate::multigrid::coarsen::Classical;
use crate::multigrid::level::Coarsest;
use crate::multigrid::recipe::Recipe;
use crate::sparse::Matrix;
use crate::sparse::grid::Stencils;
use crate::tuning::cycle::STRENGTH_BELOW_GRIDS;

/// How the last grid's system is solved.
pub(super) enum Below {
    Factors(Box<Direct>),
    /// Classical multigrid, which can place a coarse point on every island. It runs in `f64`,
    /// since it does not keep the row sums apart.
    Levels(Box<Algebraic<f64>>),
}

impl Below {
    /// Factors the last grid's matrix.
    pub fn factors(matrix: &Matrix, symmetric: bool, recipe: &Recipe) -> Result<Self, SetupError> {
        Ok(Self::Factors(Box::new(Direct::new(matrix, symmetric, recipe.max_bytes)?)))
    }

    /// Builds algebraic levels from the matrix of the grid at `depth`.
    pub fn levels(
        matrix: &Matrix,
        symmetric: bool,
        recipe: &Recipe,
        depth: usize,
    ) -> Result<Self, SetupError> {
        let max_levels = recipe.max_levels - depth;
        let recipe = Recipe { symmetric, max_levels, ..*recipe };
        let mut coarsening = Classical {
            strength: STRENGTH_BELOW_GRIDS,
            aggressive_levels: 0,
            air: false,
            symmetric,
        };
        Ok(Self::Levels(Box::new(Algebraic::new(matrix, recipe, &mut coarsening)?)))
    }

    /// Takes new values in the same pattern.
    pub fn refresh(&mut self, matrix: &Matrix) -> Result<(), SetupError> {
        match self {
            Self::Factors(direct) => Ok(direct.refactor(matrix)?),
            Self::Levels(levels) => levels.refresh(matrix),
        }
    }

    /// The algebraic levels, if there are any.
    pub fn hierarchy(&self) -> Option<&Algebraic<f64>> {
        match self {
            Self::Factors(_) => None,
            Self::Levels(levels) => Some(levels),
        }
    }

    pub fn work(&self) -> Work {
        match self {
            Self::Factors(direct) => {
                let build = direct.factor_work();
                Work { build, refresh: build, apply: direct.solve_work() }
            }
            Self::Levels(levels) => levels.work(),
        }
    }
}

/// The last grid, and its solver.
pub(super) struct Bottom<T> {
    pub operator: Stencils<T>,
    pub below: Below,
    b: Vec<f64>,
    x: Vec<f64>,
}

impl<T: Real> Bottom<T> {
    pub fn new(operator: Stencils<T>, below: Below) -> Self {
        let zeros = memory::zeros(operator.cells().grid().points());
        Self { operator, below, b: zeros.clone(), x: zeros }
    }
}

impl<T: Real> Coarsest<T> for Bottom<T> {
    fn len(&self) -> usize {
        self.operator.cells().len()
    }

    fn solve(&mut self, orientation: Orientation, b: &[T], x: &mut [T]) {
        self.operator.cells().store(b, 1.0, &mut self.b);
        let (rhs, solution) = (&self.b, &mut self.x);
        match (&mut self.below, orientation) {
            (Below::Factors(direct), Orientation::Forward) => direct.apply(rhs, solution),
            (Below::Factors(direct), Orientation::Transposed) => {
                direct.apply_transposed(rhs, solution)
            }
            (Below::Levels(levels), Orientation::Forward) => levels.apply(rhs, solution),
            (Below::Levels(levels), Orientation::Transposed) => {
                Transposed(&mut **levels).apply(rhs, solution)
            }
        }
        self.operator.cells().load(&self.x, 1.0, x);
    }

    fn work(&self) -> f64 {
        self.below.work().apply
    }
}
