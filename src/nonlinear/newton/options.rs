//! The keys under `newton`.

use serde::{Deserialize, Serialize};

use crate::choice::{auto, choice};
use crate::options::OptionError;
use crate::options::validate::{MANY, count, number, positive};

choice! {
    /// Where the products with the Jacobian come from.
    JacobianKind {
        /// [`Equations::jacobian`](crate::nonlinear::Equations::jacobian).
        Given,
        /// A matrix of differences, on [`Equations::pattern`](crate::nonlinear::Equations::pattern).
        Coloured,
        /// A difference of two residuals for each product.
        MatrixFree,
        /// The preconditioner's matrix stands in for the Jacobian. This is defect correction, the
        /// chord method or Picard's iteration, and converges only linearly.
        Approximate,
    }
}

choice! {
    /// The matrix from which the preconditioner is built.
    PreconditionerKind {
        /// The Jacobian: the equations' own, or else by differences.
        Jacobian,
        /// [`Equations::preconditioner_matrix`](crate::nonlinear::Equations::preconditioner_matrix).
        Simplified,
        /// [`Equations::fixed_point_matrix`](crate::nonlinear::Equations::fixed_point_matrix).
        FixedPoint,
        /// There is no preconditioner.
        None,
    }
}

choice! {
    /// What makes Newton's method converge from afar.
    Globalisation {
        /// Full steps, shortened only where the residual is not finite.
        None,
        /// Each step is shortened until the residual falls.
        Backtracking,
        /// Implicit Euler steps of M du/dt + F(u) = 0, which grow until they are Newton's.
        PseudoTransient,
    }
}

choice! {
    /// The transfers of the linear multigrid cycle, when the equations come on levels.
    NewtonTransfers {
        /// The transfers that the linear solver makes from the matrix.
        Algebraic,
        /// The levels' own prolongation and restriction.
        Levels,
        /// The levels' restriction and its transpose: on cells, piecewise constant.
        Transposed,
    }
}

/// The keys under `newton`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct NewtonOptions {
    /// Where the products with the Jacobian come from. `auto` takes the equations' own. Without it,
    /// it is matrix-free if something else can precondition, and else coloured if it can be.
    pub jacobian: JacobianKind,
    /// The matrix from which the preconditioner is built. `auto` is the first of `simplified`,
    /// `jacobian` and `fixed-point` that the equations give.
    pub preconditioner: PreconditionerKind,
    /// That matrix is formed once in so many steps, and again when backtracking fails; a rejected
    /// pseudo-time step keeps it. `auto` is 1, and leaves it to `linear.reuse` how much set-up is
    /// repeated. With more, an `auto` Jacobian is matrix-free.
    #[serde(with = "auto")]
    pub lag: Option<usize>,
    /// Each linear solve ends at ‖F + F′s‖₂ ≤ forcing · ‖F‖₂. `auto` is Eisenstat and Walker's
    /// 0.9 (‖Fₖ‖/‖Fₖ₋₁‖)²: 0.01 at first, then between 10⁻⁶ and 0.1, and no tighter than
    /// `tolerance` needs.
    #[serde(with = "auto")]
    pub forcing: Option<f64>,
    /// What makes the method converge from afar. `auto` backtracks, and turns to
    /// pseudo-transient continuation if that gets stuck.
    pub globalisation: Globalisation,
    /// Backtracking accepts a residual below the largest of so many last ones. `auto` is 1, with
    /// which it never rises.
    #[serde(with = "auto")]
    pub backtracking_window: Option<usize>,
    /// The first pseudo-time step, in units of the mass over the Jacobian's diagonal. `auto` is 10.
    #[serde(with = "auto")]
    pub time_step: Option<f64>,
    /// On levels, whether each one's solution is the first guess of the next finer. `auto` is true.
    #[serde(with = "auto")]
    pub sequencing: Option<bool>,
    /// On levels, the transfers of the linear cycle, whose coarse matrices are always Galerkin
    /// products. `auto` is `algebraic`.
    pub transfers: NewtonTransfers,
}

impl NewtonOptions {
    pub(crate) fn check_ranges(&self) -> Result<(), OptionError> {
        count("newton.lag", self.lag, 1..=MANY)?;
        let share = |value: f64| value > 0.0 && value < 1.0;
        number("newton.forcing", self.forcing, share, "above 0 and below 1")?;
        count("newton.backtracking_window", self.backtracking_window, 1..=1000)?;
        number("newton.time_step", self.time_step, positive, "a positive number")
    }
}
