//! What lies below the last grid.

use crate::component::{Component, Orientation, SetupError, Transposed, Work};
use crate::direct::{Direct, DirectError};
use crate::exec::{Real, memory};
use crate::krylov::Preconditioner;
use crate::multigrid::algebraic::Algebraic;
use crate::multigrid::coarsen::Classical;
use crate::multigrid::factored_level::FactoredLevel;
use crate::multigrid::level::Coarsest;
use crate::multigrid::recipe::Recipe;
use crate::sparse::Matrix;
use crate::sparse::distributed::HaloRows;
use crate::sparse::grid::boxes::Numbered;
use crate::sparse::grid::{Placing, Stencils};
use crate::tuning::cycle::STRENGTH_BELOW_GRIDS;

/// How the last grid's system is solved.
pub(super) enum Below {
    Factors(Box<Direct>),
    /// The factors of a grid that ranks share, on the first of them.
    Gathered(Box<FactoredLevel>),
    /// Classical multigrid, which can place a coarse point on every island. It runs in `f64`,
    /// since it does not keep the row sums apart.
    Levels(Box<Algebraic<f64>>),
}

impl Below {
    /// Factors the last grid's matrix, unless the factors do not fit.
    pub fn factors(
        matrix: &Matrix,
        symmetric: bool,
        recipe: &Recipe,
    ) -> Result<Option<Self>, SetupError> {
        if matrix.ranks().are_several() {
            let (rows, recipe) = (HaloRows::of(matrix, 1), Recipe { symmetric, ..*recipe });
            let level = FactoredLevel::new(&rows, &recipe, (false, 1.0), f64::INFINITY)?;
            return Ok(level.map(|level| Self::Gathered(level.into())));
        }
        match Direct::new(matrix, symmetric, recipe.max_bytes) {
            Err(DirectError::Memory { .. }) => Ok(None),
            direct => Ok(Some(Self::Factors(direct?.into()))),
        }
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
            Self::Gathered(level) => Ok(level.refresh(&HaloRows::of(matrix, 1), 1.0)?),
            Self::Levels(levels) => levels.refresh(matrix),
        }
    }

    /// The algebraic levels, if there are any.
    pub fn hierarchy(&self) -> Option<&Algebraic<f64>> {
        match self {
            Self::Factors(_) | Self::Gathered(_) => None,
            Self::Levels(levels) => Some(levels),
        }
    }

    pub fn work(&self) -> Work {
        match self {
            Self::Factors(direct) => {
                let build = direct.factor_work();
                Work { build, refresh: build, apply: direct.solve_work() }
            }
            Self::Gathered(level) => {
                let build = level.refresh_work();
                Work { build, refresh: build, apply: Coarsest::<f64>::work(&**level) }
            }
            Self::Levels(levels) => levels.work(),
        }
    }
}

/// The last grid, and its solver.
pub(super) struct Bottom<T> {
    pub operator: Stencils<T>,
    pub below: Below,
    /// Among ranks, the rows of the own box.
    placing: Option<Placing>,
    b: Vec<f64>,
    x: Vec<f64>,
}

impl<T: Real> Bottom<T> {
    pub fn new(operator: Stencils<T>, below: Below) -> Self {
        let numbered = operator.boxes().cloned().map(Numbered::by_boxes);
        let zeros = memory::zeros(
            numbered.as_ref().map_or(operator.cells().grid().points(), |it| it.rows.owned()),
        );
        let placing =
            numbered.map(|it| Placing::new(&it, it.boxes.owned_by(it.boxes.ranks.rank())));
        Self { operator, below, placing, b: zeros.clone(), x: zeros }
    }
}

impl<T: Real> Coarsest<T> for Bottom<T> {
    fn len(&self) -> usize {
        self.operator.cells().len()
    }

    fn solve(&mut self, orientation: Orientation, b: &[T], x: &mut [T]) {
        match &self.placing {
            Some(placing) => placing.store(b, 1.0, &mut self.b),
            None => self.operator.cells().store(b, 1.0, &mut self.b),
        }
        let (rhs, solution) = (&self.b, &mut self.x);
        match (&mut self.below, orientation) {
            (Below::Factors(direct), Orientation::Forward) => direct.apply(rhs, solution),
            (Below::Factors(direct), Orientation::Transposed) => {
                direct.apply_transposed(rhs, solution)
            }
            (Below::Gathered(level), _) => level.solve(orientation, &rhs[..], solution),
            (Below::Levels(levels), Orientation::Forward) => levels.apply(rhs, solution),
            (Below::Levels(levels), Orientation::Transposed) => {
                Transposed(&mut **levels).apply(rhs, solution)
            }
        }
        match &self.placing {
            Some(placing) => placing.load(&self.x, 1.0, x),
            None => self.operator.cells().load(&self.x, 1.0, x),
        };
    }

    fn work(&self) -> f64 {
        self.below.work().apply
    }
}
