//! What the user can do after a solve that did not converge.

use super::direct_cost;
use super::engine::Engine;
use crate::component::Component;
use crate::krylov::{Outcome, Status};
use crate::options::{KrylovKind, Method, Reuse, SmootherKind, memory};

impl Engine {
    /// What to try after a solve that did not converge. `at_floor` says that rounding stopped it.
    pub fn advice(&self, outcome: &Outcome, at_floor: bool) -> Option<String> {
        const CHECK: &str = "Check for a missing boundary condition";
        let Self { named, plan, .. } = self;
        let (direct, is_shared) = (self.hierarchy.is_direct(), self.matrix.ranks().are_several());
        let fell_back = self.course.settled || plan.smoother.kind == SmootherKind::ThresholdIlu;
        let first = match outcome.status {
            Status::Converged | Status::Cancelled => return None,
            Status::Inconsistent => {
                return Some(format!(
                    "The matrix is singular and the right-hand side lies outside its range, so the \
                     result is a least-squares fit. {CHECK}, or for sources that do not add up to zero."
                ));
            }
            _ if !at_floor && named.reuse != Reuse::Auto && self.ledger.is_stale() => {
                return Some("The hierarchy was made for an earlier matrix. Try `reuse=auto`.".into());
            }
            Status::IterationLimit => "Raise `max_iterations`".into(),
            _ if at_floor && outcome.relative_residual < 1e-3 => {
                let reachable = 10f64.powf(outcome.relative_residual.log10().ceil());
                format!("Rounding errors in the solution cause a residual this large. Raise the tolerance to {reachable:.0e}")
            }
            _ if at_floor || direct => format!(
                "The matrix is singular to working precision. {CHECK}, for repeated equations, or \
                 for rows in very different units"
            ),
            _ if !matches!(named.krylov.kind, KrylovKind::Auto | KrylovKind::Gmres) => {
                "Try `krylov.kind=gmres`, which neither diverges nor breaks down on a regular matrix".into()
            }
            _ if is_shared => format!(
                "The matrix may be singular, or need a method that runs only in one process. {CHECK}"
            ),
            _ if fell_back => format!("Even threshold ILU fails, so the matrix may be singular. {CHECK}"),
            Status::Breakdown => format!("The matrix or its preconditioner is singular. {CHECK}"),
            Status::Divergence => "The smoother is unstable here. Try `smoother.kind=threshold-ilu`".into(),
            Status::Stagnation => "The cycle is too weak here. Try `smoother.kind=threshold-ilu`".into(),
        };
        let needed = self.direct_cost.analysis.as_ref().map(|analysis| analysis.bytes());
        let second = match needed.filter(|&needed| Some(needed) > plan.max_memory) {
            _ if direct || is_shared || at_floor && outcome.relative_residual < 1e-11 => {
                String::new()
            }
            Some(bytes) => {
                format!(", or raise `max_memory` to {} for a direct solve", memory::rounded(bytes))
            }
            None if self.direct_cost.closed => ", or raise `max_memory` for a direct solve".into(),
            None if direct_cost::is_allowed(&self.matrix, named)
                || named.method != Method::Auto =>
            {
                ", or try `method=direct`".into()
            }
            None => {
                ", or leave the parts of the method at `auto`, so that the solver may change them"
                    .into()
            }
        };
        Some(format!("{first}{second}."))
    }
}
