//! A real matrix with a complex right-hand side: two real solves, reported as one.

use std::mem::take;
use std::ops::ControlFlow::{self, Break, Continue};

use num_complex::Complex64;

use super::api::{CYCLE, SYSTEM};
use super::attempt::Onlookers;
use super::first_guess::FirstGuess;
use super::iterates::Iterates;
use super::report::{Field, Report};
use super::setup::Setup;
use super::solve::{Solve, Summary};
use super::{Error, Solver, apply, input};
use crate::exec::memory::Grow;
use crate::krylov::{Operator, Progress, Status};
use crate::options::{Reuse, StoppingTest};
use crate::policy::Ending;

impl Solver {
    /// Solves A x = b for a complex `b`, with the real set-up. `x` holds the first guess.
    ///
    /// The real part is solved and then the imaginary one, each within `max_iterations`. The report
    /// counts the iterations of both, and its residuals are those of the complex system. If the
    /// tolerance is not met, the error carries the report and `x` is the best iterate.
    pub fn solve_complex(
        &mut self,
        b: &[Complex64],
        x: &mut [Complex64],
    ) -> Result<&Report, Error> {
        self.solve_complex_with(b, x, |_| Continue(()))
    }

    /// As [`solve_complex`](Self::solve_complex), with a callback as for
    /// [`solve_with`](Self::solve_with).
    pub fn solve_complex_with(
        &mut self,
        b: &[Complex64],
        x: &mut [Complex64],
        mut observe: impl FnMut(Progress) -> ControlFlow<()> + Send,
    ) -> Result<&Report, Error> {
        let solve = |solver: &mut Self, b: &[Complex64], x: &mut [Complex64]| {
            let mut parts = take(&mut solver.complex_rhs);
            let summary = solver.run(|setup, first_guess, report, monitored| {
                parts.separate(setup, b, x)?;
                let onlookers = Onlookers {
                    residuals: &mut report.residuals,
                    monitored,
                    observe: &mut observe,
                };
                let summary = parts.solve(setup, first_guess, onlookers);
                join(&parts.x, x);
                Ok(summary)
            });
            solver.complex_rhs = parts;
            summary
        };
        self.reported(bytemuck::cast_slice(b), |solver| solver.on_own_rows(SYSTEM, (b, x), solve))
    }

    /// Sets `z` to one cycle on each part of a complex `r`. It fails as
    /// [`precondition`](Self::precondition) does.
    pub fn precondition_complex(
        &mut self,
        r: &[Complex64],
        z: &mut [Complex64],
    ) -> Result<(), Error> {
        let mut parts = take(&mut self.complex_rhs);
        let result = self.on_own_rows(CYCLE, (r, z), |solver, r, z| {
            solver.run(|setup, _, _, _| {
                split(r, &mut parts.b);
                split(z, &mut parts.x);
                let result =
                    (0..2).try_for_each(|k| apply::checked(setup, &parts.b[k], &mut parts.x[k]));
                match result {
                    Ok(()) => join(&parts.x, z),
                    Err(Error::NotFinite { .. } | Error::CycleOverflow) => z.fill(Complex64::ZERO),
                    Err(_) => {}
                }
                result
            })
        });
        self.complex_rhs = parts;
        result
    }
}

fn split(vector: &[Complex64], [re, im]: &mut [Vec<f64>; 2]) {
    re.clear();
    re.add_all(vector.iter().map(|value| value.re));
    im.clear();
    im.add_all(vector.iter().map(|value| value.im));
}

fn join([re, im]: &[Vec<f64>; 2], vector: &mut [Complex64]) {
    vector
        .iter_mut()
        .zip(re)
        .zip(im)
        .for_each(|((value, &re), &im)| *value = Complex64::new(re, im));
}

/// The storage of such solves. It is empty until the first.
#[derive(Default)]
pub(super) struct ComplexRhs {
    /// The real and the imaginary part of the right-hand side, and of the iterate.
    b: [Vec<f64>; 2],
    x: [Vec<f64>; 2],
    /// The norms of the parts of b, as shares of ‖b‖₂.
    shares: [f64; 2],
    residual: Vec<f64>,
    /// The relative residuals of the part that is being solved.
    history: Vec<f64>,
    /// The fields of the real part.
    fields: Vec<Field>,
}

impl ComplexRhs {
    /// Takes the parts of both vectors and checks them, and sets up again if that had failed.
    fn separate(
        &mut self,
        setup: &mut Setup,
        b: &[Complex64],
        x: &[Complex64],
    ) -> Result<(), Error> {
        split(b, &mut self.b);
        split(x, &mut self.x);
        let matrix = setup.problem.system().0;
        (0..2).try_for_each(|k| input::check_system(&setup.problem, &self.b[k], &self.x[k]))?;
        let norms = self.b.each_ref().map(|part| matrix.ranks().norm(part));
        let whole = norms[0].hypot(norms[1]);
        if !whole.is_finite() {
            return Err(Error::Overflow);
        }
        self.shares = norms.map(|norm| if whole > 0.0 { norm / whole } else { 0.0 });
        self.residual.set_length(b.len(), 0.0);
        match setup.parts.hierarchy {
            Some(_) => Ok(()),
            None => setup.renew_or_fall_back(Reuse::Rebuild),
        }
    }

    fn solve(
        &mut self,
        setup: &mut Setup,
        first_guess: &mut FirstGuess,
        Onlookers { residuals, monitored, observe }: Onlookers,
    ) -> Summary {
        let Self { b, x, shares, residual, history, fields } = self;
        let (ranks, shares) = (setup.problem.matrix.ranks().clone(), *shares);
        setup.problem.system().0.residual(&b[1], &x[1], residual);
        // The relative residual of each part. A guess that is worse than zero is never used.
        let mut latest = [1.0, (ranks.norm(residual) / ranks.norm(&b[1])).min(1.0)];
        let (mut done, mut is_cancelled, mut worst_field) = (0, false, 0.0);
        residuals.clear();
        let [real, imaginary] = [0, 1].map(|part| {
            let observe = &mut |now: Progress| {
                latest[part] = now.relative_residual;
                if !is_cancelled && (part == 0 || now.iteration > 0) {
                    let (iteration, relative_residual) =
                        (done + now.iteration, whole(shares, latest));
                    residuals.push(relative_residual);
                    let flow = observe(Progress { iteration, relative_residual });
                    is_cancelled = ranks.any(flow.is_break());
                }
                if is_cancelled { Break(()) } else { Continue(()) }
            };
            let iterates = Iterates::new(&b[part], &mut x[part]);
            let onlookers = Onlookers { residuals: history, monitored, observe };
            let summary = Solve { setup, first_guess, external: None, iterates, onlookers }.run();
            (done, latest[part]) = (done + summary.iterations, summary.ending.relative_residual);
            if part == 0 {
                fields.clone_from(&setup.fields.list);
                worst_field = setup.fields.worst_residual();
            }
            summary
        });

        setup.fields.take_worse(fields, worst_field);
        let (relative_residual, tolerance) = (whole(shares, latest), setup.problem.named.tolerance);
        let worse = std::cmp::max_by_key(imaginary.ending, real.ending, |it| severity(it.status));
        // Rounding must not lift the mean of two residuals above both.
        let relative_residual = relative_residual.min(latest[0].max(latest[1]));
        let status = if relative_residual <= tolerance { Status::Converged } else { worse.status };
        let has_unsolved_fields = status == Status::Converged
            && setup.problem.named.stopping_test != StoppingTest::Plain
            && setup.fields.worst_residual() > tolerance;
        Summary {
            ending: Ending { status, relative_residual, has_unsolved_fields, ..worse },
            iterations: done,
            setup_seconds: real.setup_seconds + imaginary.setup_seconds,
        }
    }
}

/// The relative residual of the complex system, from those of its parts.
fn whole(shares: [f64; 2], residuals: [f64; 2]) -> f64 {
    (shares[0] * residuals[0]).hypot(shares[1] * residuals[1])
}

/// Orders the endings of two parts. The later one describes the whole.
fn severity(status: Status) -> u8 {
    match status {
        Status::Converged => 0,
        Status::Inconsistent => 1,
        Status::IterationLimit | Status::Stagnation | Status::Divergence | Status::Breakdown => 2,
        Status::Cancelled => 3,
    }
}
