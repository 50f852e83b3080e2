//! One cycle of FAS, NLMG or MNM. They differ only in the coarse equations A_H:
//!
//! A_H(u_H) = A_H(Ī u) + λ s R (g − A(u)),  u += P (u_H − Ī u) / s,
//!
//! where s is NLMG's scaling, and λ < 1 damps a correction that failed.

use super::Levels;
use super::corrected::Corrector;
use crate::exec::{memory, vector};
use crate::nonlinear::equations::defect;
use crate::nonlinear::{Equations, Error, Step};
use crate::options::CycleKind;
use crate::sparse::Matrix;
use crate::tuning::nonlinear::{
    MAX_BACKTRACK, MIN_BACKTRACK, NOT_FINITE_DAMPING, NOT_FINITE_RETRIES,
};

/// What belongs to one level.
pub(super) struct Stage<'a> {
    pub smoother: Box<dyn Step + 'a>,
    /// Called after the post-smoothing of each visit.
    pub acceleration: Option<Box<dyn Step + 'a>>,
    /// In MNM, what makes the next level's equations.
    pub corrector: Option<Corrector>,
    /// The sweeps of this solve. A visit to the coarsest level counts as many as any other.
    pub sweeps: usize,
    /// The retries of this cycle.
    pub retries: usize,
    residual: Vec<f64>,
    /// The state before the correction.
    saved: Vec<f64>,
    coarse: Coarse,
}

/// The vectors on the next level.
struct Coarse {
    /// Ī u, A_H(Ī u) and R (g − A(u)).
    start: Vec<f64>,
    image: Vec<f64>,
    residual: Vec<f64>,
    u: Vec<f64>,
    g: Vec<f64>,
}

impl<'a> Stage<'a> {
    pub fn new(smoother: Box<dyn Step + 'a>, [fine, coarse]: [usize; 2]) -> Self {
        let [start, image, residual, u, g] = [(); 5].map(|()| memory::zeros(coarse));
        Self {
            smoother,
            acceleration: None,
            corrector: None,
            sweeps: 0,
            retries: 0,
            residual: memory::zeros(fine),
            saved: memory::zeros(fine),
            coarse: Coarse { start, image, residual, u, g },
        }
    }
}

/// Lets a cycle go on after a part of it has failed to converge. The finer level judges the result.
pub(super) fn tolerate(result: Result<(), Error>) -> Result<(), Error> {
    match result {
        Err(Error::NotFinite { .. }) => Ok(()),
        Err(error) if error.status().is_some() => Ok(()),
        result => result,
    }
}

fn repeat(step: &mut dyn Step, times: usize, level: Level, u: &mut [f64]) -> Result<(), Error> {
    (0..times).try_for_each(|_| tolerate(step.step(level.equations, u, level.g)))
}

/// The equations A(u) = g of one visit.
#[derive(Clone, Copy)]
pub(super) struct Level<'a> {
    pub number: usize,
    pub equations: &'a dyn Equations,
    pub g: &'a [f64],
}

/// What a cycle did on its finest level.
#[derive(Clone, Copy, Default)]
pub(super) struct Outcome {
    /// λ, which is 0 if the correction was dropped.
    pub damping: f64,
    /// The residual's norm before the correction, and after it and its smoothing.
    pub residuals: Option<[f64; 2]>,
}

/// What all levels share.
pub(super) struct Cycle<'a> {
    pub levels: &'a Levels<'a>,
    pub sweeps: [usize; 2],
    /// The coarsest level's solver, unless that is its smoother, and the steps of a visit.
    pub coarsest: Option<Box<dyn Step + 'a>>,
    pub coarsest_steps: usize,
    pub backtracking: usize,
    pub scaling: f64,
    pub weights: [f64; 2],
    /// The level on which this cycle began.
    pub top: usize,
}

impl Cycle<'_> {
    /// Visits a level: smooths, corrects from the next level, and smooths again. `stages` holds
    /// this level's stage, followed by the stages of all coarser levels.
    pub fn visit(
        &mut self,
        stages: &mut [Stage],
        kind: CycleKind,
        level: Level,
        u: &mut [f64],
    ) -> Result<Outcome, Error> {
        let (stage, below) = stages.split_first_mut().expect("every level has a stage");
        let mut outcome = Outcome { damping: 1.0, residuals: None };
        if below.is_empty() {
            stage.sweeps += self.sweeps[0] + self.sweeps[1];
            match &mut self.coarsest {
                Some(solver) => repeat(solver, self.coarsest_steps, level, u)?,
                None => repeat(&mut stage.smoother, self.coarsest_steps, level, u)?,
            }
        } else {
            stage.sweeps += self.sweeps[0];
            repeat(&mut stage.smoother, self.sweeps[0], level, u)?;
            outcome = self.correct(stage, below, kind, level, u)?;
        }
        if let Some(acceleration) = &mut stage.acceleration {
            repeat(acceleration, 1, level, u)?;
        }
        Ok(outcome)
    }

    /// The coarse correction with its post-smoothing, tried until it lowers the residual.
    fn correct(
        &mut self,
        stage: &mut Stage,
        below: &mut [Stage],
        kind: CycleKind,
        level: Level,
        u: &mut [f64],
    ) -> Result<Outcome, Error> {
        let before = defect(level.equations, u, level.g, &mut stage.residual);
        if before == 0.0 || !before.is_finite() {
            return Ok(Outcome::default());
        }
        let (given, coarse) = (self.levels.transfer(level.number), &mut stage.coarse);
        let own = self.levels.equations(level.number + 1);
        given.state_restriction().multiply(u, &mut coarse.start);
        let corrected = (stage.corrector.as_mut())
            .map(|c| c.coarsen((level.equations, u), (own, &coarse.start), given, self.weights))
            .transpose()?;
        let (equations, prolongation, restriction): (&dyn Equations, &Matrix, &Matrix) =
            match &corrected {
                Some(Some((equations, [p, r]))) => (equations, p, r),
                Some(None) => return self.drop_correction(stage, level, u, before),
                None => (own, given.prolongation(), given.restriction()),
            };
        restriction.multiply(&stage.residual, &mut coarse.residual);
        equations.residual(&coarse.start, &mut coarse.image);

        // Without backtracking, a correction that is not finite is passed up, and only the level on
        // which the cycle began retries it.
        let judged = self.backtracking > 0 || level.number == self.top;
        let retries = if self.backtracking > 0 { self.backtracking } else { NOT_FINITE_RETRIES };
        // Retries on every level would multiply. This keeps a cycle's work proportional to its size.
        let allowance = retries * (level.number - self.top + 1);
        if judged {
            vector::copy(u, &mut stage.saved);
        }
        let mut damping = 1.0;
        for retry in 0.. {
            self.solve_coarse(below, kind, (level.number + 1, equations), coarse, damping)?;
            prolongation.multiply(&coarse.u, &mut stage.residual);
            let mut after = f64::NAN;
            if vector::axpy(1.0 / self.scaling, &stage.residual, u).is_finite() {
                stage.sweeps += self.sweeps[1];
                repeat(&mut stage.smoother, self.sweeps[1], level, u)?;
                if judged {
                    after = defect(level.equations, u, level.g, &mut stage.residual);
                }
            }
            if !judged || after < before || (self.backtracking == 0 && after.is_finite()) {
                return Ok(Outcome { damping, residuals: judged.then_some([before, after]) });
            }
            vector::copy(&stage.saved, u);
            if retry == retries || stage.retries >= allowance {
                break;
            }
            stage.retries += 1;
            damping = shortened(damping, after / before);
        }
        self.drop_correction(stage, level, u, before)
    }

    /// The post-smoothing alone, from a residual whose norm is `before`.
    fn drop_correction(
        &self,
        stage: &mut Stage,
        level: Level,
        u: &mut [f64],
        before: f64,
    ) -> Result<Outcome, Error> {
        stage.sweeps += self.sweeps[1];
        repeat(&mut stage.smoother, self.sweeps[1], level, u)?;
        Ok(Outcome { damping: 0.0, residuals: Some([before; 2]) })
    }

    /// Leaves u_H − Ī u in `coarse.u`.
    fn solve_coarse(
        &mut self,
        stages: &mut [Stage],
        kind: CycleKind,
        (number, equations): (usize, &dyn Equations),
        coarse: &mut Coarse,
        damping: f64,
    ) -> Result<(), Error> {
        let Coarse { start, image, residual, u, g } = coarse;
        let factor = damping * self.scaling;
        vector::update([u, g], [start, image, residual], move |to, [start, image, residual]| {
            *to = [start, image + factor * residual];
        });
        let visits: &[CycleKind] = match kind {
            CycleKind::W => &[CycleKind::W; 2],
            CycleKind::F => &[CycleKind::F, CycleKind::V],
            _ => &[CycleKind::V],
        };
        for &kind in visits {
            tolerate(self.visit(stages, kind, Level { number, equations, g }, u).map(drop))?;
        }
        vector::axpy(-1.0, start, u);
        Ok(())
    }
}

/// The minimum of the parabola through ‖r‖² at 0 and at λ, with Newton's slope at 0, held to
/// between a tenth and a half of λ (Dennis and Schnabel). `ratio` is ‖r(λ)‖ / ‖r(0)‖.
fn shortened(damping: f64, ratio: f64) -> f64 {
    let least = damping / (ratio * ratio - 1.0 + 2.0 * damping);
    let share =
        if least.is_nan() { NOT_FINITE_DAMPING } else { least.clamp(MIN_BACKTRACK, MAX_BACKTRACK) };
    damping * share
}
