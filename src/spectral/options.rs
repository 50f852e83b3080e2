//! The keys under `filter`.

use serde::{Deserialize, Serialize};

use crate::choice::{auto, choice};
use crate::tuning::spectral::{
    DEFAULT_SPACE, FILTER_PROBES, FILTER_ROOM_FACTOR, FILTER_TOLERANCE, GGB_ALPHA_ANGLE,
    MAX_FILTER_VECTORS, MGGB_ANGLE, SLOW_MODULUS,
};

choice! {
    /// Where the filter's vectors come from, and when they are renewed.
    FilterKind {
        /// No filter.
        Off,
        /// An eigensolve for every matrix.
        Ggb,
        /// One eigensolve, then a few eigenvectors for each matrix, added if they are new.
        GgbAlpha,
        /// An eigensolve only when a probe shows that the vectors have gone stale.
        Mggb,
        /// The Ritz vectors that GMRES has already paid for. No eigensolve.
        Harvested,
    }
}

impl FilterKind {
    /// Whether it needs the cycle to be a linear operator.
    pub(crate) fn solves_eigenproblems(self) -> bool {
        matches!(self, Self::Ggb | Self::GgbAlpha | Self::Mggb)
    }
}

choice! {
    /// The method that finds eigenvalues.
    Eigensolver {
        /// Krylov–Schur, which is built in.
        KrylovSchur,
        /// ARPACK's implicitly restarted Arnoldi method. It needs the feature `arpack`.
        Arpack,
    }
}

choice! {
    /// The order of cycles and filters in one application.
    Order {
        /// A cycle, then the filter. It takes one more product.
        CycleFilter,
        /// The filter, then a cycle. It takes no more products.
        FilterCycle,
        /// The paper's order. It is symmetric if the cycle is, but squares what an unstable cycle
        /// amplifies outside the filter.
        CycleFilterCycle,
        /// Symmetric and definite whenever the matrix and the cycle are: the form for CG.
        FilterCycleFilter,
    }
}

choice! {
    /// How the filter chooses its correction Q y.
    Projection {
        /// Qᵀ(r − AQy) = 0, as in the paper. Where QᵀAQ is singular, the next is used.
        Galerkin,
        /// The least ‖r − AQy‖₂, which is always defined but not symmetric.
        MinimalResidual,
    }
}

choice! {
    /// How MGGB tells from the images E q of its leading vectors that they have gone stale.
    Measure {
        /// The largest principal angle between the images and the whole basis.
        Subspace,
        /// The largest angle between a vector and its own image, whose tangent is
        /// ‖Eq − ρq‖ / |ρ| for the Rayleigh quotient ρ. It is the stricter of the two.
        Rayleigh,
    }
}

/// The keys under `filter`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct FilterOptions {
    /// Where the vectors come from. `auto` harvests them while counted work says that it pays.
    /// Naming a kind stops the fallback to another smoother or fewer levels.
    pub kind: FilterKind,
    /// The vectors of an eigensolve or a harvest. `auto` takes the modes above `threshold`. A
    /// complex pair is never split.
    #[serde(with = "auto")]
    pub vectors: Option<usize>,
    /// The least modulus of an eigenvalue that is filtered when `vectors` is `auto`. `auto` is 0.5.
    #[serde(with = "auto")]
    pub threshold: Option<f64>,
    /// The cap on the basis, beyond which the slowest modes of its span are kept. `auto` is 16, or
    /// three times `vectors`.
    #[serde(with = "auto")]
    pub max_vectors: Option<usize>,
    /// The eigenvectors that GGBα computes for a matrix, or the vectors that MGGB probes with.
    /// `auto` is 2.
    #[serde(with = "auto")]
    pub probes: Option<usize>,
    /// The angle in degrees above which GGBα appends (`auto` is 5) and MGGB recomputes (20).
    #[serde(with = "auto")]
    pub angle: Option<f64>,
    /// The angle that MGGB looks at, from the images E q of its leading vectors. `auto` is `subspace`.
    pub measure: Measure,
    /// The order of cycles and filters. `auto` is `cycle-filter`, and under CG
    /// `filter-cycle-filter`.
    pub order: Order,
    /// How the filter chooses its correction Q y. `auto` is `galerkin`.
    pub projection: Projection,
    /// The method that finds eigenvalues. `auto` is `krylov-schur`.
    pub eigensolver: Eigensolver,
    /// The most vectors of the eigensolver's Krylov space. `auto` is 50. It stops after 8 times as
    /// many cycles at the latest.
    #[serde(with = "auto")]
    pub space: Option<usize>,
    /// The eigensolver's bound on ‖Ex − λx‖ / |λ|. `auto` is 1e-4.
    #[serde(with = "auto")]
    pub tolerance: Option<f64>,
}

impl FilterOptions {
    /// Whether the order and the projection allow a symmetric filter, as CG needs.
    pub(crate) fn can_be_symmetric(&self) -> bool {
        matches!(self.order, Order::Auto | Order::FilterCycleFilter)
            && self.projection != Projection::MinimalResidual
    }

    /// Each `auto` replaced by its value, but for the kind and an adaptive number of vectors.
    pub(crate) fn resolved(&self) -> Self {
        fn or<T: Default + PartialEq>(choice: T, default: T) -> T {
            if choice == T::default() { default } else { choice }
        }
        let angle = if self.kind == FilterKind::GgbAlpha { GGB_ALPHA_ANGLE } else { MGGB_ANGLE };
        Self {
            kind: self.kind,
            vectors: self.vectors,
            threshold: self.threshold.or(Some(SLOW_MODULUS)),
            max_vectors: self.max_vectors.or(Some(
                self.vectors.map_or(MAX_FILTER_VECTORS, |count| FILTER_ROOM_FACTOR * count),
            )),
            probes: self.probes.or(Some(FILTER_PROBES)),
            angle: self.angle.or(Some(angle)),
            measure: or(self.measure, Measure::Subspace),
            order: or(self.order, Order::CycleFilter),
            projection: or(self.projection, Projection::Galerkin),
            eigensolver: or(self.eigensolver, Eigensolver::KrylovSchur),
            space: self.space.or(Some(DEFAULT_SPACE)),
            tolerance: self.tolerance.or(Some(FILTER_TOLERANCE)),
        }
    }
}
