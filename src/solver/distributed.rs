//! Agreement between the ranks that share a matrix, on errors and on options.

use super::Error;
use crate::comm::Ranks;
use crate::options::Options;
use crate::policy::planner;
use crate::sparse::Matrix;

/// Makes one rank's error that of all. It names the rank, unless all have met the same.
pub(crate) fn agreed<T>(ranks: &Ranks, result: Result<T, Error>) -> Result<T, Error> {
    let own = result.as_ref().err().cloned();
    ranks.agreed(result, |rank, cause| {
        let differs = ranks.any(own.as_ref().is_none_or(|own| own.to_string() != cause));
        own.filter(|_| !differs).unwrap_or(Error::OnRank { rank, cause })
    })
}

/// Refuses options that differ between the ranks, which would take them different ways.
pub(crate) fn check_alike(ranks: &Ranks, own: &str) -> Result<(), String> {
    let first = ranks.first_message(Some(own.into())).unwrap_or_default().1;
    let unlike = own.lines().zip(first.lines()).find(|(own, first)| own != first);
    let cause = unlike.map(|(own, first)| {
        format!("rank {} has the option `{own}`, and rank 0 `{first}`", ranks.rank())
    });
    ranks.first_message(cause).map_or(Ok(()), |(_, cause)| Err(cause))
}

/// Refuses options that differ between the ranks, or that have no form across them.
pub(super) fn check_options(matrix: &Matrix, options: &Options) -> Result<(), Error> {
    let vectors = options.nullspace.as_ref().map_or(0, |vectors| vectors.columns());
    let shared = Options { threads: None, max_memory: None, ..options.clone() }.to_toml();
    check_alike(matrix.ranks(), &format!("near-null vectors = {vectors}\n{shared}"))
        .map_err(Error::setup)?;
    Ok(planner::check_distributed(options)?)
}
