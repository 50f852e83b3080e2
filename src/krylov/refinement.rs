//! The loop around every method: recompute the residual, scale it to unit size, let the method
//! find a correction, and take that only if it helps.
//!
//! Restarts, the confirmation of convergence and the recovery from a breakdown are all this loop.

use std::ops::ControlFlow::{self, Break, Continue};

use super::method::{Priced, Unweighted, Weighable};
use super::operator::norm;
use super::{Krylov, Operator, Outcome, Preconditioner, Progress, Status, Stop};
use crate::exec::{memory, vector};
use crate::tuning::krylov::{
    BREAKDOWN_RESTART_GAIN, DIVERGENCE_FACTOR, FALSE_CONVERGENCE_GAIN, MAX_FALSE_CONVERGENCES,
    MAX_RESIDUAL_RISE, MIN_RUN_GAIN, PROGRESS_FACTOR, STALLED_DIVERGENCE_FACTOR,
};

/// Why a method's run ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum End {
    /// Its recurrence meets the tolerance.
    Reached,
    /// It has no room for more directions.
    Restart,
    Stopped(Status),
}

/// A recurrence that reduces a residual.
pub(super) trait Recurrence: Send + 'static {
    fn vectors(&mut self) -> &mut Vectors;

    /// Finds `run.correction`, which starts at zero, such that A · correction ≈ `run.residual`.
    fn reduce(&mut self, a: &dyn Operator, m: &mut dyn Preconditioner, run: &mut Run) -> End;

    /// The products of an iteration, each with an application of the preconditioner, and the mean
    /// number of vectors that it reads or writes besides.
    fn cost(&self, iterations: usize) -> (f64, f64);

    fn size(&self) -> usize;
}

/// The vectors that every method needs.
#[derive(Debug, Default)]
pub(super) struct Vectors {
    residual: Vec<f64>,
    correction: Vec<f64>,
    best: Vec<f64>,
}

impl Vectors {
    pub fn new(size: usize) -> Self {
        let [residual, correction, best] = zeros(size);
        Self { residual, correction, best }
    }
}

pub(super) fn zeros<const N: usize>(size: usize) -> [Vec<f64>; N] {
    std::array::from_fn(|_| memory::zeros(size))
}

/// Follows the relative residual through a whole solve.
struct Monitor<'a> {
    a: &'a dyn Operator,
    unweighted: Option<&'a Unweighted<'a>>,
    stop: &'a Stop,
    observe: &'a mut dyn FnMut(Progress) -> ControlFlow<()>,
    iterations: usize,
    /// The last iteration at which the residual had fallen enough to count as progress.
    last_progress: Progress,
}

impl Monitor<'_> {
    /// Notes the plain residual, given the weighted one divided by `scale`.
    fn unweigh(&self, residual: &[f64], scale: f64) {
        let Some(Unweighted { weights, rhs_norm, latest }) = self.unweighted else { return };
        let unit = scale / rhs_norm;
        let own = vector::pass([], [residual, weights], move |_, [r, w]| [(r / w * unit).powi(2)]);
        latest.set(super::operator::summed(self.a, own)[0].sqrt().min(f64::MAX));
    }
}

/// One run of a method, between two recomputed residuals.
pub(super) struct Run<'a, 'm> {
    /// The scaled residual at the start of the run. The method may overwrite it.
    pub residual: &'a mut Vec<f64>,
    pub correction: &'a mut [f64],
    /// The norm of `residual` at the start, which is about 1.
    pub norm: f64,
    /// The norm that meets the tolerance.
    pub target: f64,
    /// How the run before ended, and the ratio of the true norms after and before it.
    pub previous: Option<(End, f64)>,
    /// Whether the method knows that its steps lower the error's energy, whatever the residual does.
    pub lowers_energy: bool,
    /// The relative residual that a norm of 1 stands for.
    unit: f64,
    /// The power of two that the residual has been divided by.
    scale: f64,
    lowest: f64,
    /// The correction with the lowest norm, if `saved`; otherwise that is `correction` itself.
    best: &'a mut [f64],
    saved: bool,
    monitor: &'a mut Monitor<'m>,
}

impl Run<'_, '_> {
    /// Whether `residual` must be up to date at each [`count`](Self::count).
    pub fn needs_residual(&self) -> bool {
        self.monitor.unweighted.is_some()
    }

    /// Announces a step to this residual norm, before `correction` takes it. The correction is
    /// copied only when it is the best and about to get worse, so steady progress costs nothing.
    pub fn announce(&mut self, norm: f64) {
        if norm <= self.lowest {
            (self.lowest, self.saved) = (norm, false);
        } else if !self.saved {
            vector::copy(self.correction, self.best);
            self.saved = true;
        }
    }

    /// Counts an iteration that has left this residual norm, and says whether to go on.
    pub fn count(&mut self, norm: f64) -> ControlFlow<End> {
        // A later run starts near the rounding floor, where the recurrence says little of the error.
        let error_falls = self.lowers_energy
            && self.previous.is_none()
            && norm <= MAX_RESIDUAL_RISE * self.lowest;
        let (monitor, relative_residual) = (&mut *self.monitor, norm * self.unit);
        if !relative_residual.is_finite() {
            return Break(End::Stopped(Status::Divergence));
        }
        monitor.unweigh(self.residual, self.scale);
        monitor.iterations += 1;
        let now = Progress { iteration: monitor.iterations, relative_residual };
        if relative_residual < PROGRESS_FACTOR * monitor.last_progress.relative_residual {
            monitor.last_progress = now;
        }
        let status = if (monitor.observe)(now).is_break() {
            Status::Cancelled
        } else if norm <= self.target {
            return Break(End::Reached);
        } else if norm > DIVERGENCE_FACTOR * self.lowest {
            Status::Divergence
        } else if !error_falls
            && now.iteration - monitor.last_progress.iteration >= monitor.stop.patience.max(1)
        {
            if norm > STALLED_DIVERGENCE_FACTOR * self.norm {
                Status::Divergence
            } else {
                Status::Stagnation
            }
        } else if now.iteration >= monitor.stop.max_iterations {
            Status::IterationLimit
        } else {
            return Continue(());
        };
        Break(End::Stopped(status))
    }
}

/// Divides to get a coefficient of a recurrence. Ends the run with a breakdown if that is zero or
/// undefined, and with divergence if an operand is not finite.
pub(super) fn quotient(numerator: f64, denominator: f64) -> ControlFlow<End, f64> {
    let quotient = numerator / denominator;
    if !numerator.is_finite() || !denominator.is_finite() {
        Break(End::Stopped(Status::Divergence))
    } else if quotient == 0.0 || !quotient.is_finite() {
        Break(End::Stopped(Status::Breakdown))
    } else {
        Continue(quotient)
    }
}

/// Repeats an iteration until it ends the run.
pub(super) fn repeat(mut iteration: impl FnMut() -> ControlFlow<End>) -> End {
    loop {
        if let Break(end) = iteration() {
            return end;
        }
    }
}

impl<R: Recurrence> Krylov for R {
    fn solve(
        &mut self,
        a: &dyn Operator,
        m: &mut dyn Preconditioner,
        b: &[f64],
        x: &mut [f64],
        stop: &Stop,
        observe: &mut dyn FnMut(Progress) -> ControlFlow<()>,
    ) -> Outcome {
        self.solve_weighted((a, m), (b, x), stop, (observe, None))
    }
}

impl<R: Recurrence> Weighable for R {
    fn solve_weighted(
        &mut self,
        (a, m): (&dyn Operator, &mut dyn Preconditioner),
        (b, x): (&[f64], &mut [f64]),
        stop: &Stop,
        (observe, unweighted): (&mut dyn FnMut(Progress) -> ControlFlow<()>, Option<&Unweighted>),
    ) -> Outcome {
        let size = self.size();
        assert!([a.size(), b.len(), x.len()] == [size; 3], "the workspace has {size} unknowns");
        let mut vectors = std::mem::take(self.vectors());
        if vectors.residual.len() != size {
            // A panic in the caller's operator has unwound through the solve before.
            vectors = Vectors::new(size);
        }
        let last_progress = Progress { iteration: 0, relative_residual: 1.0 };
        let mut monitor = Monitor { a, unweighted, stop, observe, iterations: 0, last_progress };
        let (status, relative_residual) = refine(self, (a, m), b, x, &mut vectors, &mut monitor);
        *self.vectors() = vectors;
        Outcome { status, iterations: monitor.iterations, relative_residual }
    }
}

impl<R: Recurrence> Priced for R {
    fn work(&self, product: f64, preconditioner: f64, iterations: usize) -> f64 {
        let (products, vectors) = self.cost(iterations);
        products * (product + preconditioner) + vectors * (8 * self.size()) as f64
    }
}

/// Leaves the first residual in `r`, and returns the norms of `b` and of `r`.
fn start(a: &dyn Operator, b: &[f64], x: &mut [f64], r: &mut [f64]) -> (f64, f64) {
    let [squares, guess] = vector::pass([], [b, x], |_, [b, x]| [b * b, x.abs()]);
    let (rhs, [guess]) = (norm(a, b, squares), super::operator::summed(a, [guess]));
    if guess != 0.0 {
        let squares = a.residual(b, x, r);
        let residual = norm(a, r, squares);
        if residual <= rhs && guess.is_finite() {
            return (rhs, residual);
        }
        vector::clear(x);
    }
    vector::copy(b, r);
    (rhs, rhs)
}

fn refine(
    method: &mut dyn Recurrence,
    (a, m): (&dyn Operator, &mut dyn Preconditioner),
    b: &[f64],
    x: &mut [f64],
    Vectors { residual, correction, best }: &mut Vectors,
    monitor: &mut Monitor,
) -> (Status, f64) {
    let (rhs, mut current) = start(a, b, x, residual);
    if !rhs.is_finite() {
        return (Status::Divergence, 1.0);
    }
    let relative = |norm: f64| if norm == 0.0 { 0.0 } else { norm / rhs };
    let stop = monitor.stop;
    monitor.last_progress.relative_residual = relative(current);
    monitor.unweigh(residual, 1.0);
    let mut verdict =
        (monitor.observe)(monitor.last_progress).is_break().then_some(Status::Cancelled);
    let (mut previous, mut false_alarms) = (None, 0);
    loop {
        if relative(current) <= stop.tolerance {
            return (Status::Converged, relative(current));
        }
        let spent = (monitor.iterations >= stop.max_iterations).then_some(Status::IterationLimit);
        if let Some(status) = verdict.or(spent) {
            return (status, relative(current));
        }

        // A power of two rounds nothing.
        let scale = 2f64.powi(current.log2().floor().clamp(-1020.0, 1020.0) as i32);
        vector::scale(1.0 / scale, residual);
        vector::clear(correction);
        let (unit, first) = (scale / rhs, current / scale);
        // If the recurrence has claimed convergence and the true residual has not confirmed it, aim
        // lower by a factor of 2 for each such time. No run gains over 16 digits.
        let target = (stop.tolerance / unit * 0.5f64.powi(false_alarms)).max(1e-16);
        let mut run = Run {
            residual,
            correction,
            norm: first,
            target,
            previous,
            lowers_energy: false,
            unit,
            scale,
            lowest: first,
            best,
            saved: false,
            monitor,
        };
        let end = method.reduce(a, m, &mut run);

        let candidate = if run.saved { &mut *best } else { &mut *correction };
        let [nan_unless_finite] = vector::pass([candidate], [x], move |[new], [x]| {
            *new = x + scale * *new;
            [*new * 0.0]
        });
        // An unknown that appears in no equation could overflow without the residual showing it.
        let squares = a.residual(b, candidate, residual) + nan_unless_finite;
        let reached = norm(a, residual, squares);
        let gain = reached / current;
        if reached < current {
            vector::copy(candidate, x);
            current = reached;
        }
        previous = Some((end, gain));
        false_alarms += i32::from(end == End::Reached && gain > FALSE_CONVERGENCE_GAIN);
        verdict = match end {
            End::Stopped(Status::Breakdown) if gain < BREAKDOWN_RESTART_GAIN => None,
            End::Stopped(status) => Some(status),
            _ if !gain.is_finite() => Some(Status::Divergence),
            _ if gain > 1.0 - MIN_RUN_GAIN || false_alarms > MAX_FALSE_CONVERGENCES => {
                Some(Status::Stagnation)
            }
            _ => None,
        };
    }
}
