//! Newton's method, as a source of linear systems.

use vcycle::nonlinear::{Equations, jacobian};
use vcycle::options::Method;
use vcycle::{Options, Solver};

use crate::{Error, System};

/// [`Equations`] with a place to start from.
pub trait Nonlinear: Equations + Sized {
    /// Where an iteration starts.
    fn first_guess(&self) -> Vec<f64>;

    /// Easier problems that lead up to this one. [`Newton`] first takes one step on each.
    fn ramp(&self) -> Vec<Self> {
        Vec::new()
    }

    /// Whether the Jacobian's factors are affordable. If not, [`Newton`] solves iteratively.
    fn is_factorable(&self) -> bool {
        true
    }

    /// Shortens the parts of a Newton `step` from `state` that go too far, such as a change of a
    /// saturation. By default, the step stays as it is.
    fn limit_step(&self, _state: &[f64], _step: &mut [f64]) {}
}

/// The shares of a Rayleigh number that lead up to it. They start at Ra = `first`, and grow by at
/// most the factor `growth` in a step.
pub(crate) fn shares(rayleigh: f64, first: f64, growth: f64) -> impl Iterator<Item = f64> {
    let first = first / rayleigh;
    let stages = (-first.log(growth)).ceil();
    (0..stages as usize).map(move |stage| first.powf(1.0 - stage as f64 / stages))
}

/// The ramp for a box that is heated from the side, where the flow at Ra = 2000 is almost linear.
pub(crate) fn buoyancy_ramp(rayleigh: f64) -> impl Iterator<Item = f64> {
    shares(rayleigh, 2000.0, 3.0)
}

/// Iterates over the systems F′(u) s = −F(u) of Newton's method.
///
/// Each is solved when the next is asked for: directly if the problem
/// [is factorable](Nonlinear::is_factorable), or else by a [`Solver`] with default options. Steps
/// are full, unless the problem [limits them](Nonlinear::limit_step) or they would raise ‖F‖₂ a
/// thousandfold. The iteration ends when that has fallen by 10⁸, or when a step is so small that
/// the next would be lost in rounding.
///
/// ```
/// use vcycle_gallery::{Bratu, Newton};
///
/// let mut newton = Newton::new(Bratu::new(115));
/// for system in &mut newton {
///     assert_eq!(system?.matrix.rows(), 113);
/// }
/// assert!(newton.state().iter().all(|&u| u > 0.0));
/// # Ok::<(), vcycle_gallery::Error>(())
/// ```
pub struct Newton<P> {
    problem: P,
    state: Vec<f64>,
    ramp: Vec<P>,
    /// The system last handed out, whose step is still to be taken.
    pending: Option<System>,
    steps: usize,
    first_norm: f64,
    ended: bool,
}

const REDUCTION: f64 = 1e-8;
/// Convergence is quadratic, so the step after one of this relative size would be about 10⁻¹⁴.
const LAST_STEP: f64 = 1e-7;
const MOST_STEPS_AT_FULL_LOAD: usize = 25;
const MOST_RISE: f64 = 1e3;
const HALVINGS: usize = 30;

fn norm(values: &[f64]) -> f64 {
    values.iter().map(|x| x * x).sum::<f64>().sqrt()
}

impl<P: Nonlinear> Newton<P> {
    /// Starts from the problem's first guess.
    pub fn new(problem: P) -> Self {
        let (state, ramp) = (problem.first_guess(), problem.ramp());
        Self { problem, state, ramp, pending: None, steps: 0, first_norm: 0.0, ended: false }
    }

    /// The state at which the last system was formed; after the end, the solution.
    pub fn state(&self) -> &[f64] {
        &self.state
    }

    /// Runs to the end, and returns the solution.
    pub fn solve(mut self) -> Result<Vec<f64>, Error> {
        self.try_for_each(|system| system.map(drop))?;
        Ok(self.state)
    }

    /// The problem of a step, counted from 0.
    fn stage(&self, step: usize) -> &P {
        self.ramp.get(step).unwrap_or(&self.problem)
    }

    fn rhs(&self, step: usize, state: &[f64]) -> Vec<f64> {
        let mut rhs = vec![0.0; state.len()];
        self.stage(step).residual(state, &mut rhs);
        rhs.iter_mut().for_each(|f| *f = 0.0 - *f);
        rhs
    }

    /// Takes the step last handed out, halved until the residual is at most `ceiling`.
    fn take(&mut self, step: &[f64], ceiling: f64) {
        let moved = |halvings: usize| -> Vec<f64> {
            let length = 0.5f64.powi(halvings as i32);
            self.state.iter().zip(step).map(|(u, s)| u + length * s).collect()
        };
        let is_tame = |state: &Vec<f64>| norm(&self.rhs(self.steps - 1, state)) <= ceiling;
        self.state = (0..HALVINGS).map(moved).find(is_tame).unwrap_or_else(|| moved(0));
    }

    fn advance(&mut self) -> Result<Option<System>, Error> {
        let steps = self.steps;
        let mut settled = false;
        if let Some(system) = self.pending.take() {
            let mut step = solve(&system, &self.problem)
                .map_err(|source| Error::Step { step: steps, source })?;
            self.problem.limit_step(&self.state, &mut step);
            self.take(&step, MOST_RISE * norm(&system.rhs));
            settled = steps > self.ramp.len() && norm(&step) <= LAST_STEP * norm(&self.state);
        }
        let rhs = self.rhs(steps, &self.state);
        let residual = norm(&rhs);
        if steps == 0 {
            self.first_norm = residual;
        } else if residual.is_finite()
            && steps >= self.ramp.len()
            && (settled || residual <= REDUCTION * self.first_norm)
        {
            return Ok(None);
        }
        if !residual.is_finite() || steps == self.ramp.len() + MOST_STEPS_AT_FULL_LOAD {
            return Err(Error::Newton { steps });
        }
        self.steps += 1;
        self.pending = Some(System { matrix: jacobian(self.stage(steps), &self.state)?, rhs });
        Ok(self.pending.clone())
    }
}

impl<P: Nonlinear> Iterator for Newton<P> {
    type Item = Result<System, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.ended {
            return None;
        }
        let next = self.advance().transpose();
        self.ended = !matches!(next, Some(Ok(_)));
        next
    }
}

/// A direct solve keeps the sequence independent of the iterative methods that it is used to test.
/// Without one, it depends on them within their tolerance.
fn solve(system: &System, problem: &impl Nonlinear) -> Result<Vec<f64>, vcycle::Error> {
    let mut options = Options::default();
    if problem.is_factorable() {
        // Rounding leaves a residual of about ε/h², which a tighter bound would refuse on fine grids.
        (options.method, options.tolerance) = (Method::Direct, 1e-4);
    }
    let mut step = vec![0.0; system.rhs.len()];
    Solver::new(&system.matrix, options)?.solve(&system.rhs, &mut step)?;
    Ok(step)
}
