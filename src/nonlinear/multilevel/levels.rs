//! The same equations at several resolutions.

use super::{Grid, Transfer};
use crate::nonlinear::{Equations, Error, Line};
use crate::saddle::Role;
use crate::sparse::Matrix;

/// Equations on each of several levels, with the transfers between them. Level 0 is the finest.
///
/// [`on_grid`](Self::on_grid) coarsens a rectangular grid. For any other mesh, start with
/// [`new`](Self::new) and [`push`](Self::push) each coarser level with its interpolation.
/// [`Multigrid`](super::Multigrid) has an example.
pub struct Levels<'a> {
    equations: Vec<Box<dyn Equations + 'a>>,
    transfers: Vec<Transfer>,
    /// The grids of the finest levels, if `on_grid` made them.
    grids: Vec<Grid>,
}

impl<'a> Levels<'a> {
    /// The finest level alone.
    pub fn new(finest: impl Equations + 'a) -> Self {
        Self { equations: vec![Box::new(finest)], transfers: Vec::new(), grids: Vec::new() }
    }

    /// The equations that `discretise` gives on a grid and on each [`coarser`](Grid::coarser) one.
    ///
    /// Equations with neither a Jacobian nor a pattern are taken to join each node to the 3, 9 or
    /// 27 around it. Wider ones must give their pattern.
    pub fn on_grid<E: Equations + 'a>(
        grid: &Grid,
        mut discretise: impl FnMut(&Grid) -> E,
    ) -> Result<Self, Error> {
        Self::on_grids(grid, &mut |grid| Box::new(discretise(grid)))
    }

    fn on_grids(
        finest: &Grid,
        discretise: &mut dyn FnMut(&Grid) -> Box<dyn Equations + 'a>,
    ) -> Result<Self, Error> {
        if let Some(flaw) = finest.flaw() {
            return Err(Error::unsuitable(format_args!("the grid cannot be used: {flaw}")));
        }
        let grids: Vec<Grid> = std::iter::successors(Some(*finest), Grid::coarser).collect();
        let mut levels: Vec<Box<dyn Equations + 'a>> = Vec::new();
        for &grid in &grids {
            let equations = discretise(&grid);
            if equations.size() != grid.size() {
                return Err(Error::unsuitable(format_args!(
                    "level {} has {} equations, but its grid of {:?} intervals has {} unknowns",
                    levels.len(),
                    equations.size(),
                    grid.intervals(),
                    grid.size()
                )));
            }
            levels.push(Box::new(OnGrid { equations, grid }));
        }
        let transfers = grids.iter().map_while(Grid::transfer).collect();
        Ok(Self { equations: levels, transfers, grids })
    }

    /// Adds a level below the coarsest, with the transfer between the two.
    pub fn push(&mut self, transfer: Transfer, coarser: impl Equations + 'a) -> Result<(), Error> {
        self.check(self.transfers.len(), &transfer, coarser.size())?;
        self.transfers.push(transfer);
        self.equations.push(Box::new(coarser));
        Ok(())
    }

    /// Replaces the transfer between a level and the next coarser one.
    pub fn set_transfer(&mut self, level: usize, transfer: Transfer) -> Result<(), Error> {
        if level >= self.transfers.len() {
            return Err(Error::unsuitable(format_args!("there is no level below level {level}")));
        }
        self.check(level, &transfer, self.equations[level + 1].size())?;
        self.transfers[level] = transfer;
        Ok(())
    }

    fn check(&self, level: usize, transfer: &Transfer, coarse: usize) -> Result<(), Error> {
        let flaw = match coarse {
            0 => Some("the coarser level has no unknowns".into()),
            _ => transfer.flaw(self.equations[level].size(), coarse),
        };
        flaw.map_or(Ok(()), |flaw| {
            Err(Error::unsuitable(format_args!("between levels {level} and {}, {flaw}", level + 1)))
        })
    }

    /// Keeps only so many of the finest levels, and at least one.
    pub fn truncate(&mut self, count: usize) {
        let count = count.max(1);
        self.equations.truncate(count);
        self.transfers.truncate(count - 1);
        self.grids.truncate(count);
    }

    /// The number of levels.
    pub fn count(&self) -> usize {
        self.equations.len()
    }

    /// The equations of a level.
    ///
    /// # Panics
    /// If there is no such level.
    pub fn equations(&self, level: usize) -> &dyn Equations {
        &*self.equations[level]
    }

    /// The transfer between a level and the next coarser one.
    ///
    /// # Panics
    /// If there is no coarser level.
    pub fn transfer(&self, level: usize) -> &Transfer {
        &self.transfers[level]
    }

    /// The grid of a level that [`on_grid`](Self::on_grid) made.
    pub fn grid(&self, level: usize) -> Option<&Grid> {
        self.grids.get(level)
    }
}

/// Equations, with what their grid says about them.
struct OnGrid<'a> {
    equations: Box<dyn Equations + 'a>,
    grid: Grid,
}

impl Equations for OnGrid<'_> {
    fn size(&self) -> usize {
        self.equations.size()
    }

    fn residual(&self, u: &[f64], f: &mut [f64]) {
        self.equations.residual(u, f);
    }

    fn jacobian(&self, u: &[f64]) -> Option<Matrix> {
        self.equations.jacobian(u)
    }

    fn pattern(&self) -> Option<Matrix> {
        self.equations.pattern().or_else(|| Some(self.grid.pattern()))
    }

    fn preconditioner_matrix(&self, u: &[f64]) -> Option<Matrix> {
        self.equations.preconditioner_matrix(u)
    }

    fn fixed_point_matrix(&self, u: &[f64]) -> Option<Matrix> {
        self.equations.fixed_point_matrix(u)
    }

    fn point(&self, u: &[f64], row: usize) -> Option<[f64; 2]> {
        self.equations.point(u, row)
    }

    fn line(&self, u: &[f64], line: &mut Line) -> bool {
        self.equations.line(u, line)
    }

    fn block_size(&self) -> usize {
        self.grid.block_size()
    }

    fn mass(&self) -> Option<Vec<f64>> {
        self.equations.mass()
    }

    fn roles(&self) -> Option<Vec<Role>> {
        self.equations.roles()
    }
}
