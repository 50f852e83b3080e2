//! What every nonlinear method is: a step.

use super::{Equations, Error, Record, Status};

/// One step of an iteration for F(u) = g: a sweep of a smoother, a Newton step, a multigrid cycle.
///
/// A step owns its work space but not the equations, which may differ from call to call.
pub trait Step {
    /// Moves `u` towards the solution of F(u) = g.
    ///
    /// One that cannot go on returns [`Error::Stuck`], and leaves `u` finite.
    fn step(&mut self, equations: &dyn Equations, u: &mut [f64], g: &[f64]) -> Result<(), Error>;

    /// A new solve begins, which ends when ‖g − F(u)‖₂ ≤ `target` (0 if that is not known). The
    /// step forgets the past iterates, and may keep its set-up.
    fn start(&mut self, _target: f64) {}

    /// The caller has improved on the last step's result, and the same solve goes on from there.
    fn resume(&mut self) {}

    /// Adds to the history what it knows of its last step.
    fn record(&self, _record: &mut Record) {}

    /// A solve has failed, with `u` as its best iterate. Names the cause, if the step can find a
    /// better one than the residual history shows.
    fn explain(&mut self, _equations: &dyn Equations, _u: &[f64]) -> Option<Status> {
        None
    }
}

/// Implements [`Step`] for a pointer to one.
macro_rules! through_pointer {
    ($pointer:ty) => {
        impl<S: Step + ?Sized> Step for $pointer {
            fn step(
                &mut self,
                equations: &dyn Equations,
                u: &mut [f64],
                g: &[f64],
            ) -> Result<(), Error> {
                (**self).step(equations, u, g)
            }

            fn start(&mut self, target: f64) {
                (**self).start(target);
            }

            fn resume(&mut self) {
                (**self).resume();
            }

            fn record(&self, record: &mut Record) {
                (**self).record(record);
            }

            fn explain(&mut self, equations: &dyn Equations, u: &[f64]) -> Option<Status> {
                (**self).explain(equations, u)
            }
        }
    };
}

through_pointer!(&mut S);
through_pointer!(Box<S>);
