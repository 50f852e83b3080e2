//! One tree of options for Rust, TOML files and `--set`.
//!
//! Every choice has `auto`, its default. For a number, `auto` is `None`.
//!
//! ```
//! use vcycle::options::{Options, SmootherKind};
//!
//! let mut options = Options::default();
//! options.tolerance = 1e-6;
//! options.set("smoother.kind", "ilu")?;
//! assert_eq!(options.smoother.kind, SmootherKind::Ilu);
//! assert_eq!(Options::from_toml(&options.to_toml())?, options);
//! # Ok::<(), vcycle::options::OptionError>(())
//! ```

mod kinds;
pub(crate) mod memory;
mod split;
pub(crate) mod text;
pub(crate) mod validate;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::choice::auto;
pub use crate::component::OwnPreconditioner;
use crate::multigrid::coarsen::Given;
pub use crate::sparse::grid::{GridError, GridShape};
use crate::sparse::{ComplexDenseMatrix, DenseMatrix, Matrix};
pub use crate::spectral::{Eigensolver, FilterKind, FilterOptions, Measure, Order, Projection};
use crate::version::Version;
pub use kinds::{
    CoarseningKind, ComplexForm, CycleKind, Direction, Elements, KrylovKind, Method, Precision,
    Reuse, Scaling, SmootherKind, StoppingTest, Transfers,
};
pub(crate) use split::Duty;
pub use split::{CprWeights, SchurFactors, SchurKind, SplitKind, SplitOptions};
pub use text::OptionError;

/// Everything that can be chosen about a solve.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Options {
    pub(crate) format_version: Version,
    /// The bound on ‖b − Ax‖₂ / ‖b‖₂.
    pub tolerance: f64,
    /// What must meet the tolerance. `auto` tests each field of equations too, whatever its units.
    pub stopping_test: StoppingTest,
    /// The most iterations of one solve, over all its attempts.
    pub max_iterations: usize,
    /// The number of threads. `auto` takes the processors that the process may use, and at most
    /// `OMP_NUM_THREADS`; a rayon pool of your own, or `RAYON_NUM_THREADS`, comes first. The result
    /// does not depend on it.
    #[serde(with = "auto")]
    pub threads: Option<usize>,
    /// The bytes that a complete or incomplete factorisation may take; as text, `2G` or `500M`.
    /// `auto` is half the memory of the machine or the control group, divided among its ranks, and
    /// at most half of what `ulimit -v` and `ulimit -d` leave.
    #[serde(with = "memory")]
    pub max_memory: Option<usize>,
    /// The unknowns of one node, which are numbered together. `auto` finds it from the pattern.
    #[serde(with = "auto")]
    pub block_size: Option<usize>,
    /// The grid along which the unknowns are numbered; as text, `NXxNY[xNZ]` with x running
    /// fastest. `auto` looks for one in the pattern.
    #[serde(with = "auto")]
    pub grid: Option<GridShape>,
    /// The kind of solver. Naming one switches the fallbacks to the others off.
    pub method: Method,
    /// What is done to the matrix before a hierarchy is built. The residual is always your own.
    pub scaling: Scaling,
    /// The precision of the hierarchy, or of a direct solve's factors. The Krylov method always runs in `f64`.
    pub precision: Precision,
    /// What an update keeps of the hierarchy or the factors. A new pattern, size or grid always rebuilds,
    /// as does the loss of symmetry or of the diagonal's one sign.
    pub reuse: Reuse,
    /// How often the coarse levels are visited.
    pub cycle: CycleKind,
    /// The real matrix on which the hierarchy for a complex matrix is built. A real system ignores it.
    pub complex_form: ComplexForm,
    /// How the coarse levels are made.
    pub coarsening: CoarseningOptions,
    /// How each level is smoothed.
    pub smoother: SmootherOptions,
    /// The iteration around the cycle.
    pub krylov: KrylovOptions,
    /// The filter that removes the cycle's slow modes.
    pub filter: FilterOptions,
    /// How a matrix of several fields is split into blocks.
    pub split: SplitOptions,
    /// Vectors that the matrix nearly annihilates, such as rigid-body modes. Without them, a
    /// constant for each field is taken. They are data, and no part of an option file.
    #[serde(skip)]
    pub nullspace: Option<DenseMatrix>,
    /// Complex vectors in the place of `nullspace`. Only one of the two may be given.
    #[serde(skip)]
    pub complex_nullspace: Option<ComplexDenseMatrix>,
    /// Where the unknowns lie: a column for each of 1 to 3 axes, and a row for each node or for each
    /// unknown. With a `gradient`, there is a row for each of its columns instead. Across ranks, each
    /// has those of its own rows, or any range of the vertices, in the order of the ranks.
    #[serde(skip)]
    pub coordinates: Option<DenseMatrix>,
    /// The discrete gradient of lowest-order edge elements: a row for each edge and a column for
    /// each vertex, with −1 where the edge starts and +1 where it ends. Across ranks, each has the rows of
    /// its own edges as a matrix of its own, with a column for every vertex of the whole mesh.
    #[serde(skip)]
    pub gradient: Option<Matrix>,
    /// The prolongation from a smaller discretisation, such as linear elements or a coarser mesh: a
    /// row for each unknown, and a column for each coarse one, in nodes of the same size. It makes
    /// the second level, and `coarsening.kind` any below that. Ranks have their rows as they do of a `gradient`.
    #[serde(skip)]
    pub prolongation: Option<Matrix>,
    /// The field of each unknown, as a label of your choice. The components of a vector may have a
    /// label each, or share one.
    #[serde(skip)]
    pub fields: Option<Arc<[i32]>>,
    /// The diagonal of the mass matrix, with 0 where it is not known.
    #[serde(skip)]
    pub mass: Option<Arc<[f64]>>,
    /// The matrix that the preconditioner is built from, in place of the one that is solved. That of
    /// a block has the block's unknowns, in rising order; for the second block of a Schur splitting
    /// it stands for the Schur complement.
    #[serde(skip)]
    pub preconditioner_matrix: Option<Matrix>,
    /// Your own preconditioner. Only the options of a block take one.
    #[serde(skip)]
    pub preconditioner: Option<OwnPreconditioner>,
    /// Transfers that take the place of the coarsening's.
    #[serde(skip)]
    pub(crate) given: Option<Given>,
    /// What the matrix is to a splitting, if it is a block of one.
    #[serde(skip)]
    pub(crate) duty: Option<Duty>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            format_version: Version,
            tolerance: 1e-8,
            stopping_test: StoppingTest::Auto,
            max_iterations: 1000,
            threads: None,
            max_memory: None,
            block_size: None,
            grid: None,
            method: Method::Auto,
            scaling: Scaling::Auto,
            precision: Precision::Auto,
            reuse: Reuse::Auto,
            cycle: CycleKind::Auto,
            complex_form: ComplexForm::Auto,
            coarsening: CoarseningOptions::default(),
            smoother: SmootherOptions::default(),
            krylov: KrylovOptions::default(),
            filter: FilterOptions::default(),
            split: SplitOptions::default(),
            nullspace: None,
            complex_nullspace: None,
            coordinates: None,
            gradient: None,
            prolongation: None,
            fields: None,
            mass: None,
            preconditioner_matrix: None,
            preconditioner: None,
            given: None,
            duty: None,
        }
    }
}

/// The keys under `coarsening`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct CoarseningOptions {
    /// The method.
    pub kind: CoarseningKind,
    /// A coupling is strong from this share of the strongest in its row.
    #[serde(with = "auto")]
    pub strength: Option<f64>,
    /// Which couplings smooth the transfers of smoothed aggregation.
    pub transfers: Transfers,
    /// How many of the finest levels classical multigrid coarsens aggressively.
    #[serde(with = "auto")]
    pub aggressive_levels: Option<usize>,
    /// The most levels, the finest included. One level is a direct solve.
    #[serde(with = "auto")]
    pub max_levels: Option<usize>,
    /// Coarsening stops at a level with no more unknowns than this.
    #[serde(with = "auto")]
    pub coarsest_size: Option<usize>,
    /// The finite elements that the first levels reduce, before `kind` makes the rest. `auto` looks
    /// for them in the pattern, unless you name `kind`.
    pub elements: Elements,
    /// The most near-null vectors that smoothed aggregation finds for itself, beside those that you
    /// give. Each costs about a dozen iterations.
    #[serde(with = "auto")]
    pub candidates: Option<usize>,
    /// The steps that lower the energy of smoothed aggregation's transfers, for a symmetric matrix.
    #[serde(with = "auto")]
    pub energy_steps: Option<usize>,
}

/// The keys under `smoother`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SmootherOptions {
    /// The method.
    pub kind: SmootherKind,
    /// Whether the unknowns of a node are relaxed together, or point by point.
    #[serde(with = "auto")]
    pub by_block: Option<bool>,
    /// The sweeps before the coarse correction.
    #[serde(with = "auto")]
    pub pre_sweeps: Option<usize>,
    /// The sweeps after the coarse correction.
    #[serde(with = "auto")]
    pub post_sweeps: Option<usize>,
    /// Jacobi's ω in x += ω D⁻¹ r. `auto` is 4 / (3 ρ(D⁻¹A)) on each level.
    #[serde(with = "auto")]
    pub damping: Option<f64>,
    /// The order in which Gauss–Seidel takes the rows.
    pub direction: Direction,
    /// The degree of Chebyshev's polynomial.
    #[serde(with = "auto")]
    pub degree: Option<usize>,
    /// Threshold ILU drops what is below this, in a matrix scaled to entries of at most 1.
    #[serde(with = "auto")]
    pub drop_tolerance: Option<f64>,
}

/// The keys under `krylov`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct KrylovOptions {
    /// The method.
    pub kind: KrylovKind,
    /// The iterations after which GMRES restarts.
    #[serde(with = "auto")]
    pub restart: Option<usize>,
    /// A solve starts from the span of so many of the last solutions. `auto` does so once the
    /// matrix has been updated, and only while it pays.
    #[serde(with = "auto")]
    pub history: Option<usize>,
}
