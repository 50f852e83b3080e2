//! The few keys that have no form when ranks share the matrix.

use crate::options::{Eigensolver, OptionError, Options, Scaling};
use crate::policy::plan::smoother;

/// Refuses the first key that has no form across ranks.
///
/// [`Plan::runs_across_ranks`](crate::policy::plan::Plan::runs_across_ranks) has the last word.
/// This comes before it to name the key at fault.
pub(crate) fn check_distributed(keys: &Options) -> Result<(), OptionError> {
    let (key, value) = if keys.scaling == Scaling::Matching {
        ("scaling", keys.scaling.to_string())
    } else if smoother::splitting(&keys.smoother).is_some() {
        let cause = format!(
            "`{}` has no form across MPI ranks; name `split.kind=schur`",
            keys.smoother.kind
        );
        return Err(OptionError::new("smoother.kind", cause));
    } else if keys.filter.eigensolver == Eigensolver::Arpack {
        ("filter.eigensolver", keys.filter.eigensolver.to_string())
    } else {
        return Ok(());
    };
    Err(OptionError::not_across_ranks(key, &value))
}
