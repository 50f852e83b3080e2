//! What differs when ranks share the matrix: the choices that are open, and agreement on errors.

use super::Error;
use super::report::Decision;
use crate::comm::Ranks;
use crate::options::{
    CoarseningKind, Eigensolver, Method, OptionError, Options, Scaling, SmootherKind,
};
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

/// Refuses the keys that have no form across ranks.
pub(super) fn check_options(matrix: &Matrix, options: &Options) -> Result<(), Error> {
    use CoarseningKind::{Air, BlackBox, Classical};
    let vectors = options.nullspace.as_ref().map_or(0, |vectors| vectors.columns());
    let shared = Options { threads: None, max_memory: None, ..options.clone() }.to_toml();
    check_alike(matrix.ranks(), &format!("near-null vectors = {vectors}\n{shared}"))
        .map_err(Error::setup)?;

    let Options { coarsening, smoother, scaling, .. } = options;
    let factored = matches!(smoother.kind, SmootherKind::Line | SmootherKind::ThresholdIlu);
    let is_one_level =
        coarsening.coarsest_size.is_some_and(|size| size as u64 >= matrix.global_rows());
    let has_levels = options.method != Method::SingleLevel;
    let refused = [
        ("method", (options.method == Method::Direct).then(|| options.method.to_string())),
        ("grid", options.grid.map(|grid| grid.to_string())),
        (
            "scaling",
            (!matches!(scaling, Scaling::Auto | Scaling::None)).then(|| scaling.to_string()),
        ),
        (
            "coarsening.kind",
            matches!(coarsening.kind, BlackBox | Classical | Air)
                .then(|| coarsening.kind.to_string()),
        ),
        (
            "coarsening.aggressive_levels",
            coarsening.aggressive_levels.filter(|&n| n > 0).map(|n| n.to_string()),
        ),
        (
            "coarsening.max_levels",
            coarsening.max_levels.filter(|&n| n == 1 && has_levels).map(|n| n.to_string()),
        ),
        (
            "coarsening.coarsest_size",
            coarsening.coarsest_size.filter(|_| is_one_level && has_levels).map(|n| n.to_string()),
        ),
        ("smoother.kind", (factored || smoother.kind.splits()).then(|| smoother.kind.to_string())),
        (
            "filter.eigensolver",
            (options.filter.eigensolver == Eigensolver::Arpack).then(|| "arpack".into()),
        ),
    ];
    match refused.into_iter().find_map(|(key, value)| Some((key, value?))) {
        Some((key, value)) => Err(OptionError::not_across_ranks(key, &value).into()),
        None => Ok(()),
    }
}

/// Takes the place of the choices that look at a sample of the rows.
pub(super) fn prepare(ranks: &Ranks, plan: &mut Options, decisions: &mut Vec<Decision>) {
    plan.scaling = Scaling::None;
    if plan.method == Method::Multigrid && plan.coarsening.kind == CoarseningKind::Auto {
        plan.coarsening.kind = CoarseningKind::SmoothedAggregation;
        let reason = format!("the rows are spread over {} ranks", ranks.count());
        decisions.push(Decision::new("smoothed aggregation", reason));
    }
}
