//! Krylov acceleration of any iteration (Oosterlee and Washio, 2000).
//!
//! After a step to u, with earlier iterates uᵢ, the candidate is u + Σ αᵢ (uᵢ − u), where the αᵢ
//! minimise ‖g − F(u) − Σ αᵢ (F(uᵢ) − F(u))‖₂. Its true residual decides whether it is taken.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::equations::check_lengths;
use super::{Equations, Error, Record, Status, Step};
use crate::choice::auto;
use crate::exec::memory::Grow;
use crate::exec::vector;
use crate::options::OptionError;
use crate::options::validate::{MANY, count};
use crate::tuning::nonlinear::{
    ACCEPTANCE_FACTOR, DEPENDENT_DIFFERENCE, FAILURES_BEFORE_RESTART, STAGNATION_DECREASE,
    STAGNATION_DISTANCE,
};

/// The most iterates that a window holds.
const WIDEST: usize = 100;

/// The keys under `acceleration`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct AccelerationOptions {
    /// The earlier iterates that are combined after each step or cycle, m. 0 is no acceleration.
    pub window: usize,
    /// The earlier iterates that are combined after each visit to a coarse level of FAS or MNM,
    /// m_c.
    pub coarse_window: usize,
    /// How many coarse levels have a window. `auto` is all but the coarsest.
    #[serde(with = "auto")]
    pub coarse_levels: Option<usize>,
}

impl AccelerationOptions {
    pub(super) fn check_ranges(&self) -> Result<(), OptionError> {
        count("acceleration.window", Some(self.window), 0..=WIDEST)?;
        count("acceleration.coarse_window", Some(self.coarse_window), 0..=WIDEST)?;
        count("acceleration.coarse_levels", self.coarse_levels, 0..=MANY)
    }

    /// Returns the acceleration that follows each visit to a level above the coarsest, if it has
    /// one. `changing` says that the level's equations differ from visit to visit.
    pub(super) fn on_level<'a>(&self, level: usize, changing: bool) -> Option<Box<dyn Step + 'a>> {
        let chosen = (1..=self.coarse_levels.unwrap_or(usize::MAX)).contains(&level);
        let window = Window { changing, ..Window::new(self.coarse_window, 1.0) };
        (chosen && self.coarse_window > 0).then(|| Box::new(window) as _)
    }
}

/// Another step, followed by the best combination of its result with the last iterates.
///
/// On linear equations this is GMRES, preconditioned from the right by the step. It stores two
/// vectors for each iterate, and evaluates F twice in a step. The right-hand side may change between
/// steps; if F does, call [`start`](Step::start).
///
/// [`iterate`](super::iterate) wraps any step in one if `acceleration.window` is set.
///
/// ```
/// use vcycle::nonlinear::{Accelerated, GaussSeidel, Options, Residual, iterate};
///
/// // −u″ + u³ = 1 on (0, 1), for which Gauss–Seidel alone needs some 700 sweeps.
/// let equations = Residual::new(19, |u, f| {
///     let at = |i: usize| u.get(i).copied().unwrap_or(0.0);
///     for i in 0..19 {
///         f[i] = 400.0 * (2.0 * u[i] - at(i.wrapping_sub(1)) - at(i + 1)) + u[i].powi(3) - 1.0;
///     }
/// });
/// let mut step = Accelerated::new(GaussSeidel::new(), 10);
/// assert!(iterate(&mut step, &equations, &mut [0.0; 19], &Options::default())?.iterations < 50);
/// # Ok::<(), vcycle::nonlinear::Error>(())
/// ```
pub struct Accelerated<S> {
    step: S,
    window: Window,
}

impl<S: Step> Accelerated<S> {
    /// Combines with the last `window` iterates.
    pub fn new(step: S, window: usize) -> Self {
        Self { step, window: Window::new(window, ACCEPTANCE_FACTOR) }
    }
}

impl<S: Step> Step for Accelerated<S> {
    fn step(&mut self, equations: &dyn Equations, u: &mut [f64], g: &[f64]) -> Result<(), Error> {
        check_lengths(equations, u, g)?;
        if std::mem::take(&mut self.window.taken) {
            self.step.resume();
        }
        if !self.window.follows(u) {
            // With nothing to combine, this only stores the first iterate.
            self.window.step(equations, u, g)?;
        }
        self.step.step(equations, u, g)?;
        self.window.step(equations, u, g)
    }

    fn start(&mut self, target: f64) {
        self.step.start(target);
        self.window.start(target);
    }

    fn explain(&mut self, equations: &dyn Equations, u: &[f64]) -> Option<Status> {
        self.step.explain(equations, u)
    }

    fn record(&self, record: &mut Record) {
        self.step.record(record);
        record.accelerated = Some(self.window.taken);
    }
}

/// An iterate with its F. The residual is not stored, since g changes on a coarse level.
///
/// The differences F(uᵢ) − F(u) span the same space as those of successive iterates. These do not
/// change from step to step, so each step adds only one row to their Gram matrix.
#[derive(Default)]
struct Iterate {
    u: Vec<f64>,
    f: Vec<f64>,
    /// 1 / ‖`f` − F(the iterate before)‖₂, or 0 if there is no such difference.
    scale: f64,
    /// The product of that difference with itself and with each earlier one.
    products: Vec<f64>,
}

/// The last iterates. As a step, it combines u with them and then stores the result.
#[derive(Default)]
struct Window {
    size: usize,
    acceptance_factor: f64,
    changing: bool,
    /// The newest first.
    iterates: VecDeque<Iterate>,
    /// Storage for the next ones.
    spare: Vec<Iterate>,
    failures: usize,
    /// Whether the last candidate was taken.
    taken: bool,
}

/// ‖x − y‖₂, whatever the magnitude of the elements.
fn distance(x: &[f64], y: &[f64]) -> f64 {
    let squares =
        |scale: f64| vector::pass([], [x, y], move |_, [x, y]| [(scale * (x - y)).powi(2)]);
    let [sum] = squares(1.0);
    if sum.is_nan() || (1e-280..f64::INFINITY).contains(&sum) {
        return sum.sqrt();
    }
    let scale = 2f64.powi(if sum < 1.0 { 600 } else { -600 });
    squares(scale)[0].sqrt() / scale
}

/// The product of two differences, each with a factor.
fn product((a, [x, y]): (f64, [&[f64]; 2]), (b, [v, w]): (f64, [&[f64]; 2])) -> f64 {
    vector::pass([], [x, y, v, w], move |_, [x, y, v, w]| [(a * (x - y)) * (b * (v - w))])[0]
}

fn reciprocal(length: f64) -> f64 {
    Some(1.0 / length).filter(|scale| scale.is_finite()).unwrap_or(0.0)
}

impl Window {
    fn new(size: usize, acceptance_factor: f64) -> Self {
        Self { size, acceptance_factor, ..Self::default() }
    }

    /// Whether there are iterates, of the length of u.
    fn follows(&self, u: &[f64]) -> bool {
        self.iterates.front().is_some_and(|last| last.u.len() == u.len())
    }

    /// Keeps only so many of the newest iterates.
    fn keep(&mut self, count: usize) {
        self.spare.extend(self.iterates.drain(count.min(self.iterates.len())..));
    }

    /// A copy of u, with room for its F.
    fn copy_of(&mut self, u: &[f64]) -> Iterate {
        let mut iterate = self.spare.pop().unwrap_or_default();
        iterate.u.set_length(u.len(), 0.0);
        iterate.f.set_length(u.len(), 0.0);
        vector::copy(u, &mut iterate.u);
        iterate
    }

    /// The k-th newest difference of F.
    fn difference(&self, k: usize) -> (f64, [&[f64]; 2]) {
        (self.iterates[k].scale, [&self.iterates[k].f, &self.iterates[k + 1].f])
    }

    fn push(&mut self, mut iterate: Iterate) {
        let last = self.iterates.front();
        iterate.scale = last.map_or(0.0, |last| reciprocal(distance(&iterate.f, &last.f)));
        let mut products = std::mem::take(&mut iterate.products);
        self.iterates.push_front(iterate);
        products.clear();
        let earlier = 0..self.iterates.len() - 1;
        products.extend(earlier.map(|k| product(self.difference(0), self.difference(k))));
        self.iterates[0].products = products;
    }

    /// Evaluates F at each iterate again.
    fn refresh(&mut self, equations: &dyn Equations) {
        for mut iterate in std::mem::take(&mut self.iterates).into_iter().rev() {
            equations.residual(&iterate.u, &mut iterate.f);
            if vector::norm(&iterate.f).is_finite() {
                self.push(iterate);
            }
        }
    }

    /// The weights of the differences that best cancel the newest residual, whose norm is given.
    fn weights(&self, g: &[f64], norm: f64) -> Vec<f64> {
        let m = self.iterates.len() - 1;
        let residual = (reciprocal(norm), [g, &self.iterates[0].f]);
        let mut weights: Vec<f64> = (0..m).map(|k| product(residual, self.difference(k))).collect();
        let mut gram: Vec<Vec<f64>> =
            (0..m).map(|k| self.iterates[k].products[..m - k].to_vec()).collect();
        // Gaussian elimination on the upper triangle, whose row k starts at its diagonal.
        for k in 0..m {
            let (pivot, below) = gram[k..].split_first_mut().expect("k is below m");
            if pivot[0] > DEPENDENT_DIFFERENCE {
                for (offset, row) in (1..).zip(below) {
                    let factor = pivot[offset] / pivot[0];
                    row.iter_mut().zip(&pivot[offset..]).for_each(|(a, b)| *a -= factor * b);
                    weights[k + offset] -= factor * weights[k];
                }
            }
        }
        for (k, row) in gram.iter().enumerate().rev() {
            let known: f64 = row[1..].iter().zip(&weights[k + 1..]).map(|(a, x)| a * x).sum();
            weights[k] =
                if row[0] > DEPENDENT_DIFFERENCE { (weights[k] - known) / row[0] } else { 0.0 };
        }
        weights.iter_mut().zip(&self.iterates).for_each(|(w, iterate)| *w *= norm * iterate.scale);
        weights
    }

    /// Replaces the newest iterate, which is u, by the candidate if that is acceptable.
    fn combine(&mut self, equations: &dyn Equations, u: &mut [f64], g: &[f64], norm: f64) {
        let mut candidate = self.copy_of(u);
        for (k, weight) in self.weights(g, norm).into_iter().enumerate() {
            let pair = [&self.iterates[k].u[..], &self.iterates[k + 1].u[..]];
            vector::update([&mut candidate.u[..]], pair, move |[u], [x, y]| *u += weight * (x - y));
        }
        let moved = distance(&candidate.u, u);
        let mut residual = f64::NAN;
        if moved.is_finite() {
            equations.residual(&candidate.u, &mut candidate.f);
            residual = distance(g, &candidate.f);
        }
        let earlier = || self.iterates.iter().skip(1);
        let least = earlier().map(|iterate| distance(g, &iterate.f)).fold(norm, f64::min);
        let advances = residual < STAGNATION_DECREASE * least
            || earlier()
                .all(|iterate| STAGNATION_DISTANCE * moved < distance(&candidate.u, &iterate.u));
        self.taken = advances && residual < self.acceptance_factor * least;
        self.failures = if advances && residual < least { 0 } else { self.failures + 1 };

        if self.failures == FAILURES_BEFORE_RESTART {
            self.keep(1);
            self.failures = 0;
        }
        self.keep(self.size);
        if self.taken {
            vector::copy(&candidate.u, u);
            self.spare.extend(self.iterates.pop_front());
            self.push(candidate);
        } else {
            self.spare.push(candidate);
        }
    }
}

impl Step for Window {
    fn step(&mut self, equations: &dyn Equations, u: &mut [f64], g: &[f64]) -> Result<(), Error> {
        if self.size == 0 {
            return Ok(());
        } else if !self.follows(u) {
            self.start(0.0);
        } else if self.changing {
            self.refresh(equations);
        }
        let mut newest = self.copy_of(u);
        equations.residual(u, &mut newest.f);
        let norm = distance(g, &newest.f);
        // A step that has left the domain of F is for the caller to shorten.
        if norm == 0.0 || !norm.is_finite() {
            self.spare.push(newest);
            return Ok(());
        }
        self.push(newest);
        if self.iterates.len() > 1 {
            self.combine(equations, u, g, norm);
        }
        Ok(())
    }

    fn start(&mut self, _target: f64) {
        self.keep(0);
        (self.failures, self.taken) = (0, false);
    }
}
