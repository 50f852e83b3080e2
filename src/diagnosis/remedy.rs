//! Settings that may cure a cycle, and the limits that they must keep.

use crate::options::{FilterKind, Method, Options, SmootherKind};
use crate::sparse::Matrix;
use crate::tuning::diagnosis::{FILTER_BYTES_PER_ROW, ILU_BYTES_PER_ENTRY};

/// Hands every part of the cycle back to the planner. Its depth stays as the user has bounded it.
pub(super) const DEFAULTS: &str = "coarsening.kind=auto coarsening.strength=auto coarsening.elements=auto \
    smoother.kind=auto smoother.by_block=auto smoother.pre_sweeps=auto smoother.post_sweeps=auto cycle=auto";

/// For flat cells. ILU solves a column of them almost exactly, so it bears aggressive coarsening.
pub(super) const ALONG_THE_THIN_AXIS: &[&str] = &[
    DEFAULTS,
    "coarsening.kind=classical coarsening.strength=0.6 coarsening.aggressive_levels=2 smoother.kind=ilu",
    "coarsening.kind=classical coarsening.strength=0.6 coarsening.aggressive_levels=0 smoother.kind=auto",
    "smoother.kind=ilu",
];

/// The keys that belong to one kind of smoother or coarsening, and would contradict another.
const PARAMETERS: [(&str, &[&str]); 2] = [
    (
        "smoother.kind",
        &["smoother.damping", "smoother.degree", "smoother.drop_tolerance", "smoother.direction"],
    ),
    (
        "coarsening.kind",
        &[
            "coarsening.aggressive_levels",
            "coarsening.transfers",
            "coarsening.candidates",
            "coarsening.energy_steps",
        ],
    ),
];

/// The user's options with some of them changed.
pub(super) struct Remedy {
    pub options: Options,
    /// The changes, each as `key=value`.
    pub set: Vec<String>,
}

impl Remedy {
    /// Applies `key=value` pairs, which spaces separate. There is no remedy if they change nothing.
    pub fn new(named: &Options, text: &str) -> Option<Self> {
        let mut pairs = Vec::from_iter(text.split_whitespace().filter_map(|it| it.split_once('=')));
        // The keys of a block all begin with its number.
        let first = pairs.first()?.0;
        let block = first.rfind(char::is_numeric).map_or("", |digit| &first[..digit + 2]);
        pairs.iter_mut().for_each(|pair| pair.0 = &pair.0[block.len()..]);
        for (kind, parameters) in PARAMETERS {
            for &key in parameters {
                let has = |key| pairs.iter().any(|pair| pair.0 == key);
                if has(kind) && !has(key) {
                    pairs.push((key, "auto"));
                }
            }
        }
        // A smoother alone makes no use of a coarsening, and `auto` needs no telling.
        let coarsens = pairs.iter().any(|pair| pair.0 == "coarsening.kind");
        pairs.retain(|&pair| pair != ("method", "multigrid") || named.method != Method::Auto);
        if coarsens && block.is_empty() && named.method == Method::SingleLevel {
            pairs.insert(0, ("method", "multigrid"));
        }
        let (mut options, mut set) = (named.clone(), Vec::new());
        for (key, value) in pairs {
            let (before, key) = (options.to_toml(), format!("{block}{key}"));
            options.set(&key, value).ok()?;
            options.split.drop_default_blocks();
            set.extend((options.to_toml() != before).then(|| format!("{key}={value}")));
        }
        (!set.is_empty()).then_some(Self { options, set })
    }

    /// Whether it keeps the limits of the `named` options that a solve does not enforce by itself.
    pub fn keeps_limits(&self, named: &Options, matrix: &Matrix) -> bool {
        let Options { coarsening, smoother, filter, .. } = &self.options;
        let adds_ilu = smoother.kind == SmootherKind::Ilu && named.smoother.kind != smoother.kind;
        let adds_filter = filter.kind == FilterKind::Mggb && *filter != named.filter;
        let bytes = usize::from(adds_ilu) * ILU_BYTES_PER_ENTRY * matrix.entries()
            + usize::from(adds_filter) * FILTER_BYTES_PER_ROW * matrix.rows();
        let is_within =
            |value: Option<usize>, limit: Option<usize>| limit.is_none() || value <= limit;
        bytes <= max_memory(named, matrix)
            && is_within(coarsening.max_levels, named.coarsening.max_levels)
            && (!adds_filter || is_within(filter.vectors, named.filter.max_vectors))
    }
}

/// The bytes that `max_memory` stands for.
pub(super) fn max_memory(named: &Options, matrix: &Matrix) -> usize {
    named.max_memory.unwrap_or_else(|| matrix.ranks().memory_for_factors())
}
