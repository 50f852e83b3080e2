//! FAS and MNM as a solver, and as a step.

use std::ops::ControlFlow;

use super::corrected::Corrector;
use super::cycle::{Cycle, Level, Outcome, Stage, tolerate};
use super::smoothers::smoother;
use super::weights::Weights;
use super::{CoarsestKind, Levels};
use crate::exec::{memory, vector};
use crate::nonlinear::equations::{check_lengths, defect};
use crate::nonlinear::{
    Equations, Error, Newton, Options, Record, Repeated, Report, Step, iterate_with,
};
use crate::options::CycleKind;
use crate::tuning::nonlinear::{COARSEST_STEPS, COARSEST_TOLERANCE, MNM_BACKTRACKING};

/// Nonlinear multigrid on some [`Levels`]. As a [`Step`], it is one cycle.
///
/// [`fas`](Self::fas) corrects by the coarse levels' own equations. [`mnm`](Self::mnm) adds to
/// each a linear term that makes its linearisation the Galerkin operator, so that it also copes
/// with coefficients that a coarse level cannot resolve.
///
/// ```
/// use vcycle::nonlinear::{Grid, Levels, Multigrid, Options, Residual};
///
/// // −Δu + u³ = 100 in the unit square, with u = 0 around it.
/// let grid = Grid::vertices(&[64, 64]);
/// let levels = Levels::on_grid(&grid, |&grid| {
///     Residual::new(grid.size(), move |u, f| {
///         for (node, f) in f.iter_mut().enumerate() {
///             let around = [0, 1].map(|axis| grid.neighbours(node, axis));
///             let sum: f64 = around.iter().flatten().flatten().map(|&other| u[other]).sum();
///             *f = (4.0 * u[node] - sum) / grid.spacing(0).powi(2) + u[node].powi(3) - 100.0;
///         }
///     })
/// })?;
/// let mut u = vec![0.0; grid.size()];
/// let report = Multigrid::mnm(&levels, &Options::default())?.solve(&mut u)?;
/// assert!(report.iterations <= 10);
/// # Ok::<(), vcycle::nonlinear::Error>(())
/// ```
pub struct Multigrid<'a> {
    options: Options,
    cycle: Cycle<'a>,
    stages: Vec<Stage<'a>>,
    weights: Weights,
    /// Whether the next step is the first of a solve.
    first: bool,
    last: Outcome,
}

impl<'a> Multigrid<'a> {
    /// Brandt's full approximation scheme. With `multigrid.residual_scaling`, it is Hackbusch's NLMG.
    pub fn fas(levels: &'a Levels<'a>, options: &Options) -> Result<Self, Error> {
        options.check_ranges()?;
        let own = &options.multigrid;
        if own.cycle == CycleKind::K {
            return Err(Error::unsuitable("`multigrid.cycle` must be `v`, `w` or `f`"));
        } else if own.pre_sweeps + own.post_sweeps == 0 {
            return Err(Error::unsuitable(
                "`multigrid.pre_sweeps` and `multigrid.post_sweeps` cannot both be 0",
            ));
        }
        let count = levels.count().min(own.max_levels.unwrap_or(usize::MAX));
        let stage = |level: usize| {
            let sizes = match level + 1 < count {
                true => [level, level + 1].map(|level| levels.equations(level).size()),
                false => [0; 2],
            };
            let mut stage = Stage::new(smoother(levels, level, own)?, sizes);
            if level + 1 < count {
                stage.acceleration = options.acceleration.on_level(level, false);
            }
            Ok(stage)
        };
        let steps = own.coarsest_steps.unwrap_or(COARSEST_STEPS);
        let (coarsest, coarsest_steps): (Option<Box<dyn Step>>, _) = match own.coarsest {
            CoarsestKind::Smoother => (None, steps),
            _ => {
                (Some(Box::new(Repeated::new(Newton::new(options)?, COARSEST_TOLERANCE, steps))), 1)
            }
        };
        let cycle = Cycle {
            levels,
            sweeps: [own.pre_sweeps, own.post_sweeps],
            coarsest,
            coarsest_steps,
            backtracking: own.backtracking.unwrap_or(0),
            scaling: own.residual_scaling,
            weights: [0.0, 1.0],
            top: 0,
        };
        Ok(Self {
            options: options.clone(),
            cycle,
            stages: (0..count).map(stage).collect::<Result<_, Error>>()?,
            weights: Weights::new(Some(0.0), Some(1.0)),
            first: true,
            last: Outcome::default(),
        })
    }

    /// The multilevel nonlinear method of Yavneh and Dardyk.
    pub fn mnm(levels: &'a Levels<'a>, options: &Options) -> Result<Self, Error> {
        let (mut mnm, own) = (Self::fas(levels, options)?, &options.multigrid);
        mnm.cycle.backtracking = own.backtracking.unwrap_or(MNM_BACKTRACKING);
        mnm.weights = Weights::new(own.galerkin_weight, own.nonlinear_weight);
        for level in 0..mnm.stages.len() - 1 {
            mnm.stages[level].corrector = Some(Corrector::new(level, levels.transfer(level), own));
            mnm.stages[level].acceleration = options.acceleration.on_level(level, true);
        }
        Ok(mnm)
    }

    /// With the smoother that `smoother` gives for each level, in place of `multigrid.smoother`.
    #[must_use]
    pub fn with_smoother(mut self, mut smoother: impl FnMut(usize) -> Box<dyn Step + 'a>) -> Self {
        self.stages.iter_mut().zip(0..).for_each(|(stage, level)| stage.smoother = smoother(level));
        self
    }

    /// With another solver on the coarsest level. [`Repeated`] makes one of any step.
    #[must_use]
    pub fn with_coarsest(mut self, solver: Box<dyn Step + 'a>) -> Self {
        self.cycle.coarsest = Some(solver);
        self.cycle.coarsest_steps = self.options.multigrid.coarsest_steps.unwrap_or(1);
        self
    }

    /// Cycles until F(u) = 0 holds on the finest level. `u` holds the first guess.
    ///
    /// If the tolerance is not met, the error carries the report and `u` is the best iterate.
    pub fn solve(&mut self, u: &mut [f64]) -> Result<Report, Error> {
        self.solve_with(u, |_| ControlFlow::Continue(()))
    }

    /// As [`solve`](Self::solve), with a callback at the start and after each cycle, which can cancel.
    pub fn solve_with(
        &mut self,
        u: &mut [f64],
        observe: impl FnMut(&Record) -> ControlFlow<()>,
    ) -> Result<Report, Error> {
        let (finest, options) = (self.cycle.levels.equations(0), self.options.clone());
        iterate_with(self, finest, u, &options, observe)
    }

    /// The weights a and b of the last cycle. FAS has a = 0 and b = 1.
    pub fn weights(&self) -> [f64; 2] {
        self.cycle.weights
    }

    /// The index γ of the plain cycle that would have done as much work as this solve did with its
    /// backtracking: Σ nⱼ γʲ = Σ nⱼ kⱼ, where level j has nⱼ unknowns and took kⱼ sweeps for each one
    /// on the finest. Without backtracking it is 1 for V cycles and 2 for W cycles.
    pub fn effective_cycle_index(&self) -> f64 {
        let finest = self.stages[0].sweeps;
        if finest == 0 || self.stages.len() == 1 {
            return 1.0;
        }
        let work = |visits: &dyn Fn(usize) -> f64| -> f64 {
            let size = |level| self.cycle.levels.equations(level).size() as f64;
            (1..self.stages.len()).map(|level| size(level) * visits(level)).sum()
        };
        let done = work(&|level| self.stages[level].sweeps as f64 / finest as f64);
        let (mut low, mut high) = (0.0, done.max(1.0));
        for _ in 0..100 {
            let middle: f64 = 0.5 * (low + high);
            *(if work(&|level| middle.powi(level as i32)) < done { &mut low } else { &mut high }) =
                middle;
        }
        high
    }

    fn cycle_from(&mut self, level: Level, u: &mut [f64]) -> Result<Outcome, Error> {
        self.stages.iter_mut().for_each(|stage| stage.retries = 0);
        (self.cycle.top, self.cycle.weights) = (level.number, self.weights.get());
        self.cycle.visit(&mut self.stages[level.number..], self.options.multigrid.cycle, level, u)
    }

    /// Full multigrid: solves the next level first, and starts a cycle from its solution.
    fn full(&mut self, level: Level, u: &mut [f64]) -> Result<Outcome, Error> {
        let number = level.number + 1;
        if number < self.stages.len() {
            let levels = self.cycle.levels;
            let (transfer, equations) = (levels.transfer(level.number), levels.equations(number));
            let [mut start, mut g] = [(); 2].map(|()| memory::zeros(equations.size()));
            transfer.state_restriction().multiply(u, &mut start);
            transfer.restriction().multiply(level.g, &mut g);
            let mut solution = start.clone();
            tolerate(self.full(Level { number, equations, g: &g }, &mut solution).map(drop))?;

            // Interpolating the state is the more accurate. Interpolating its change keeps what the
            // first guess knew of the boundary, and cannot overshoot in a thin layer.
            let [mut state, mut changed, mut residual] = [(); 3].map(|()| memory::zeros(u.len()));
            transfer.state_prolongation().multiply(&solution, &mut state);
            vector::axpy(-1.0, &start, &mut solution);
            transfer.prolongation().multiply(&solution, &mut changed);
            vector::axpy(1.0, u, &mut changed);
            let mut least = f64::INFINITY;
            for candidate in [state, changed] {
                let norm = defect(level.equations, &candidate, level.g, &mut residual);
                if norm < least {
                    least = norm;
                    vector::copy(&candidate, u);
                }
            }
        }
        self.cycle_from(level, u)
    }
}

impl Step for Multigrid<'_> {
    /// `equations` take the place of the finest level's own.
    fn step(&mut self, equations: &dyn Equations, u: &mut [f64], g: &[f64]) -> Result<(), Error> {
        check_lengths(equations, u, g)?;
        check_lengths(self.cycle.levels.equations(0), u, g)?;
        let finest = Level { number: 0, equations, g };
        let previous = self.last.residuals;
        self.last = match std::mem::take(&mut self.first) && self.options.multigrid.full {
            true => self.full(finest, u)?,
            false => self.cycle_from(finest, u)?,
        };
        if let (Some([_, start]), Some([_, end])) = (previous, self.last.residuals) {
            let by_jacobian = self.stages[0].corrector.as_ref().is_some_and(|c| c.by_jacobian);
            self.weights.observe(end / start, by_jacobian);
        }
        Ok(())
    }

    fn start(&mut self, _target: f64) {
        (self.first, self.last) = (true, Outcome::default());
        self.weights.forget();
        for stage in &mut self.stages {
            stage.sweeps = 0;
            stage.acceleration.iter_mut().chain([&mut stage.smoother]).for_each(|s| s.start(0.0));
        }
        self.cycle.coarsest.iter_mut().for_each(|solver| solver.start(0.0));
    }

    fn record(&self, record: &mut Record) {
        record.step_length = (self.cycle.backtracking > 0).then_some(self.last.damping);
    }
}
