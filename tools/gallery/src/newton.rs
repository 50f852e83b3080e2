//! Newton's method, as a source of linear systems.

use vcycle::options::Method;
use vcycle::{Matrix, Options, Solver};

use crate::{Error, System};

/// Discrete equations F(u) = 0.
///
/// They may depend on a load, for continuation: an easy problem at a small load, and the
/// problem itself at 1.
pub trait Nonlinear {
    /// Where Newton's method starts.
    fn first_guess(&self) -> Vec<f64>;

    /// F(u).
    fn residual(&self, state: &[f64], load: f64) -> Vec<f64>;

    /// F′(u), whose pattern does not depend on u.
    fn jacobian(&self, state: &[f64], load: f64) -> Matrix;

    /// The loads of the first steps, one step each. All later steps have load 1.
    fn ramp(&self) -> Vec<f64> {
        Vec::new()
    }
}

/// Iterates over the systems F′(u) s = −F(u) of Newton's method with full steps.
///
/// Each is solved directly when the next is asked for. The iteration ends when ‖F‖₂ has fallen
/// by 10⁸, or when a step is so small that the next would be lost in rounding.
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
    ramp: Vec<f64>,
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

    fn advance(&mut self) -> Result<Option<System>, Error> {
        let steps = self.steps;
        let mut settled = false;
        if let Some(system) = self.pending.take() {
            let step = solve(&system).map_err(|source| Error::Step { step: steps, source })?;
            self.state.iter_mut().zip(&step).for_each(|(u, s)| *u += s);
            settled = steps > self.ramp.len() && norm(&step) <= LAST_STEP * norm(&self.state);
        }
        let load = self.ramp.get(steps).copied().unwrap_or(1.0);
        let mut rhs = self.problem.residual(&self.state, load);
        rhs.iter_mut().for_each(|f| *f = 0.0 - *f);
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
        self.pending = Some(System { matrix: self.problem.jacobian(&self.state, load), rhs });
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
fn solve(system: &System) -> Result<Vec<f64>, vcycle::Error> {
    let mut options = Options::default();
    // Rounding leaves a residual of about ε/h², which a tighter bound would refuse on fine grids.
    (options.method, options.tolerance) = (Method::Direct, 1e-4);
    let mut step = vec![0.0; system.rhs.len()];
    Solver::new(&system.matrix, options)?.solve(&system.rhs, &mut step)?;
    Ok(step)
}
