//! The sparse direct solver: the coarsest solve of a hierarchy, and a method of its own.
//!
//! It is multifrontal, with threshold pivoting and delayed pivots: L D Lᵀ for a symmetric matrix
//! as long as diagonal pivots are stable, and L D U otherwise. The fronts are written here, and not
//! taken from a library, because each pivot must be examined to detect a singular matrix. For such a
//! matrix, the solve gives a least-squares solution if the null space is small, and [`least_squares`]
//! does so whatever its size.

mod border;
mod dissection;
mod estimate;
mod factors;
mod front;
mod graph;
mod least_squares;
mod null_space;
mod ordering;
mod piece;
mod shift;
#[cfg(test)]
mod tests;
mod threshold_ilu;
mod tree;

pub(crate) use self::estimate::{analysis_work, optimistic_cost};
use self::factors::{Factors, Side};
use self::graph::Graph;
pub(crate) use self::least_squares::least_squares;
use self::null_space::{NullSpace, strike_rounded_zeros};
use self::ordering::Ordering;
use self::piece::{Job, Refusal};
pub(crate) use self::threshold_ilu::{Dropping, ThresholdIlu};
use self::tree::Tree;
use crate::exec::memory::{self, CollectVec, Grow};
use crate::krylov::Preconditioner;
use crate::sparse::{Matching, Matrix, MatrixKind, Scaling};
use crate::tuning::cost;
use crate::tuning::direct::{GALERKIN_NOISE, PIVOT_THRESHOLD, ROWS_PER_MISSING_PIVOT, SCALE_DRIFT};

/// Why a matrix was not factored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum DirectError {
    #[error("the factors do not fit in `max_memory`: they need at least {}M", needed.div_ceil(1 << 20))]
    Memory { needed: usize },
    #[error("the factors are not finite")]
    NotFinite,
}

/// The ways to factor, from the cheapest to the most general.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Strategy {
    /// L D Lᵀ.
    Symmetric,
    /// L D U, ordered for pivots near the diagonal.
    Diagonal,
    /// L D U, ordered for pivots near a weighted matching.
    Matched,
}

/// An ordering, and what factoring in it should cost.
pub(crate) struct Analysis {
    /// Whether the matrix is symmetric, even if its pivots then need L D U.
    symmetric: bool,
    strategy: Strategy,
    /// The order of rows, under `Strategy::Matched`.
    rows: Option<Vec<u32>>,
    graph: Graph,
    ordering: Ordering,
    matrix_entries: usize,
    /// How many times the planned work delayed pivots are expected to take.
    delay_factor: f64,
}

impl Analysis {
    /// Chooses a strategy for a matrix, and orders it. That costs about as much as fifty products.
    pub fn new(matrix: &Matrix, kind: MatrixKind) -> Self {
        let symmetric = kind.is_self_adjoint();
        // An unknown with no diagonal gets one from eliminating a neighbour coupled both ways.
        let has_pivot = |i: usize| {
            let (columns, values) = matrix.row(i);
            let large = PIVOT_THRESHOLD * matrix.largest_in_row(i);
            let mutual =
                |(&j, a): (&u32, &f64)| a.abs() >= large && matrix.get(j as usize, i) != 0.0;
            columns.iter().zip(values).any(mutual)
        };
        let strategy = if symmetric {
            Strategy::Symmetric
        } else if ROWS_PER_MISSING_PIVOT * (0..matrix.rows()).filter(|&i| !has_pivot(i)).count()
            <= matrix.rows()
        {
            Strategy::Diagonal
        } else {
            Strategy::Matched
        };
        Self::with_strategy(matrix, symmetric, strategy)
    }

    fn with_strategy(matrix: &Matrix, symmetric: bool, strategy: Strategy) -> Self {
        let rows = (strategy == Strategy::Matched).then(|| Matching::new(matrix).rows);
        let graph = Graph::new(in_order(matrix, &rows).pattern());
        let ordering = Ordering::new(&graph, if symmetric { 1.0 } else { 2.0 });
        let delay_factor = if rows.is_some() { 1.0 } else { estimate::delay_factor(matrix) };
        Self {
            symmetric,
            strategy,
            rows,
            graph,
            ordering,
            matrix_entries: matrix.entries(),
            delay_factor,
        }
    }

    fn unknowns(&self) -> usize {
        self.graph.members.entries()
    }

    /// The number of triangular factors that are stored.
    fn triangles(&self) -> f64 {
        if self.strategy == Strategy::Symmetric { 1.0 } else { 2.0 }
    }

    /// The bytes of memory that factoring takes: the factors, half as much for the fronts, and the tree.
    pub fn bytes(&self) -> usize {
        (12.0 * self.triangles() * self.ordering.entries) as usize + 24 * self.matrix_entries
    }

    /// The expected time to factor the matrix, in bytes streamed.
    pub fn factor_work(&self) -> f64 {
        let Ordering { entries, products, .. } = self.ordering;
        let factor = self.triangles() * self.delay_factor;
        self.work_to_factor(factor * entries, factor * products)
    }

    /// The expected time of a solve with its factors, in bytes streamed.
    pub fn solve_work(&self) -> f64 {
        self.work_to_solve(self.triangles() * self.ordering.entries)
    }

    fn work_to_factor(&self, entries: f64, products: f64) -> f64 {
        estimate::gathering_work(self.unknowns(), self.matrix_entries)
            + cost::FACTOR_PER_FACTOR_ENTRY * entries
            + cost::FACTOR_PER_PRODUCT * products
    }

    fn work_to_solve(&self, entries: f64) -> f64 {
        cost::SUBSTITUTE_PER_UNKNOWN * self.unknowns() as f64
            + cost::SUBSTITUTE_PER_ENTRY * entries / self.triangles()
    }
}

/// The matrix with its rows in the given order, if there is one.
fn in_order(matrix: &Matrix, rows: &Option<Vec<u32>>) -> Matrix {
    rows.as_ref().map_or_else(|| matrix.clone(), |rows| matrix.select_rows(rows))
}

/// A factored matrix.
pub(crate) struct Direct {
    analysis: Analysis,
    tree: Tree,
    max_bytes: usize,
    /// The relative error that the matrix's entries are taken to have.
    noise: f64,
    factors: Factors,
    /// The row of the matrix that each pivot came from.
    rows: Vec<u32>,
    /// The scales of the rows and the columns, in the order of the pivots.
    scaling: Scaling,
    null_space: NullSpace,
    vector: Vec<f64>,
    scratch: Vec<f64>,
}

impl Direct {
    /// Factors the coarsest matrix of a hierarchy.
    pub fn new(matrix: &Matrix, symmetric: bool, max_bytes: usize) -> Result<Self, DirectError> {
        Self::from_analysis(
            matrix,
            Analysis::new(matrix, MatrixKind::real(symmetric)),
            max_bytes,
            GALERKIN_NOISE,
        )
    }

    /// Factors a matrix. It counts as singular if relative errors of `noise` could make it so.
    pub fn from_analysis(
        matrix: &Matrix,
        analysis: Analysis,
        max_bytes: usize,
        noise: f64,
    ) -> Result<Self, DirectError> {
        let mut direct = Self::unfactored(matrix, analysis, max_bytes, noise)?;
        direct.refactor(matrix)?;
        Ok(direct)
    }

    fn unfactored(
        matrix: &Matrix,
        analysis: Analysis,
        max_bytes: usize,
        noise: f64,
    ) -> Result<Self, DirectError> {
        Ok(Self {
            tree: assembly_tree(matrix, &analysis, max_bytes)?,
            analysis,
            max_bytes,
            noise,
            factors: Factors::default(),
            rows: Vec::new(),
            scaling: Scaling::default(),
            null_space: NullSpace::default(),
            vector: memory::zeros(matrix.rows()),
            scratch: Vec::new(),
        })
    }

    /// Factors new values in the same pattern, symmetric if the first were.
    /// After an error, nothing may be solved until a later call succeeds.
    pub fn refactor(&mut self, matrix: &Matrix) -> Result<(), DirectError> {
        if !matrix.values().iter().all(|value| value.is_finite()) {
            return Err(DirectError::NotFinite);
        }
        self.factor_unshifted(matrix)?;
        if self.analysis.symmetric { Ok(()) } else { self.shift_if_unsound(matrix) }
    }

    fn factor_unshifted(&mut self, matrix: &Matrix) -> Result<(), DirectError> {
        let noise = self.noise;
        let mut matched: fn(&Matrix) -> Scaling = |matrix| Matching::new(matrix).scaling;
        let mut used = self.factor(matrix, matched, noise)?;
        // The rough scales of a rounded matching can make a sound matrix look singular.
        if self.nullity() > 0
            && self.analysis.strategy != Strategy::Symmetric
            && Matching::new(matrix).is_rounded
        {
            matched = |matrix| Matching::exact(matrix).scaling;
            used = self.factor(matrix, matched, noise)?;
        }
        // Where couplings to one side exceed the diagonal, as in convection, a matching's scales
        // grow exponentially along the flow, and can make a sound matrix look singular.
        let nullity = self.nullity();
        if nullity > 0
            && self.analysis.strategy != Strategy::Symmetric
            && used.spread_over(&Scaling::by_maxima(matrix)) > SCALE_DRIFT
            && (self.factor(matrix, Scaling::by_maxima, noise).is_err()
                || self.nullity() >= nullity)
        {
            self.factor(matrix, matched, noise)?;
        }
        Ok(())
    }

    /// Scales and factors a matrix, and orders it again by a matching if its pivots are refused.
    /// Returns the scaling that it has used, which for L D U is the one that `scale` gives.
    fn factor(
        &mut self,
        matrix: &Matrix,
        scale: fn(&Matrix) -> Scaling,
        noise: f64,
    ) -> Result<Scaling, DirectError> {
        let mut matched_afresh = false;
        let scaling = loop {
            let Analysis { symmetric, strategy, ref rows, .. } = self.analysis;
            let lower = strategy == Strategy::Symmetric;
            let mut scaling = if lower { Scaling::symmetric(matrix) } else { scale(matrix) };
            border::scale_down(matrix, &mut scaling, lower);
            let scaled = in_order(&scaling.apply(matrix), rows);
            let job = Job {
                tree: &self.tree,
                values: scaled.values(),
                symmetric: lower,
                persistent: matched_afresh,
                spare_bytes: self.max_bytes - self.analysis.bytes(),
                used_bytes: 0.into(),
            };
            match self.factors.compute(&job) {
                Ok(()) => break scaling,
                Err(Refusal::Memory) if matched_afresh => {
                    return Err(DirectError::Memory { needed: self.max_bytes + 1 });
                }
                Err(Refusal::Pivots) if matched_afresh => return Err(DirectError::NotFinite),
                Err(_) => {
                    let analysis = Analysis::with_strategy(matrix, symmetric, Strategy::Matched);
                    self.tree = assembly_tree(matrix, &analysis, self.max_bytes)?;
                    (self.analysis, matched_afresh) = (analysis, true);
                }
            }
        };
        if !self.factors.pivots.iter().all(|pivot| pivot.is_finite()) {
            return Err(DirectError::NotFinite);
        }
        let original = |&i: &u32| self.analysis.rows.as_ref().map_or(i, |rows| rows[i as usize]);
        self.rows = self.factors.order(Side::Lower).iter().map(original).collect_vec();
        let pick =
            |from: &[f64], order: &[u32]| order.iter().map(|&i| from[i as usize]).collect_vec();
        self.scaling = Scaling {
            rows: pick(&scaling.rows, &self.rows),
            columns: pick(&scaling.columns, self.factors.order(Side::Upper)),
        };
        self.scratch.set_length(self.factors.largest_front(), 0.0);
        strike_rounded_zeros(&mut self.factors, noise, &mut self.scratch);
        self.null_space = NullSpace::new(&self.factors, &self.scaling.rows, &mut self.scratch);
        Ok(scaling)
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.vector.len()
    }

    /// The dimension of the null space.
    fn nullity(&self) -> usize {
        self.factors.pivots.iter().filter(|&&pivot| pivot == 0.0).count()
    }

    /// The norm of the part of `b` outside the range, which no solution removes from the residual.
    pub fn outside_range(&mut self, b: &[f64]) -> f64 {
        if self.null_space.is_empty() { 0.0 } else { self.load(b) }
    }

    /// Copies `b` to the working vector in the order of the pivots, and removes its part outside the
    /// range. Returns the norm of that part.
    fn load(&mut self, b: &[f64]) -> f64 {
        self.vector.iter_mut().zip(&self.rows).for_each(|(x, &i)| *x = b[i as usize]);
        self.null_space.remove_from(&mut self.vector)
    }

    /// Copies the working vector from the order of the pivots' rows to that of the matrix.
    fn store(&self, z: &mut [f64]) {
        self.vector.iter().zip(&self.rows).for_each(|(&x, &i)| z[i as usize] = x);
    }

    /// Removes from `z` its part in the null space of a symmetric matrix. Projecting on both sides
    /// of a solve gives the pseudo-inverse, which is symmetric.
    fn project_if_symmetric(&mut self, z: &mut [f64]) {
        if self.analysis.symmetric && self.outside_range(z) > 0.0 {
            self.store(z);
        }
    }

    /// The transpose of [`apply`](Preconditioner::apply), which solves Aᵀ z = r.
    pub fn apply_transposed(&mut self, r: &[f64], z: &mut [f64]) {
        z.copy_from_slice(r);
        self.project_if_symmetric(z);
        let Self { factors, scaling, vector, scratch, .. } = self;
        let columns = scaling.columns.iter().zip(factors.order(Side::Upper));
        vector.iter_mut().zip(columns).for_each(|(x, (scale, &j))| *x = z[j as usize] * scale);
        factors.solve([Side::Upper, Side::Lower], vector, scratch);
        vector.iter_mut().zip(&scaling.rows).for_each(|(x, scale)| *x *= scale);
        self.null_space.remove_from(vector);
        self.store(z);
    }

    /// The time that `refactor` takes, in bytes streamed.
    pub fn factor_work(&self) -> f64 {
        self.analysis.work_to_factor(self.factors.entries() as f64, self.factors.products())
    }

    /// The time that a solve takes, in bytes streamed.
    pub fn solve_work(&self) -> f64 {
        self.analysis.work_to_solve(self.factors.entries() as f64)
    }
}

/// Plans the fronts of an ordered matrix, unless its factors would take more than `max_bytes`.
fn assembly_tree(
    matrix: &Matrix,
    analysis: &Analysis,
    max_bytes: usize,
) -> Result<Tree, DirectError> {
    if analysis.bytes() > max_bytes {
        return Err(DirectError::Memory { needed: analysis.bytes() });
    }
    let lower = analysis.strategy == Strategy::Symmetric;
    Ok(Tree::new(
        in_order(matrix, &analysis.rows).pattern(),
        &analysis.graph,
        &analysis.ordering,
        lower,
    ))
}

impl Preconditioner for Direct {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        self.load(r);
        let Self { factors, scaling, vector, scratch, .. } = self;
        vector.iter_mut().zip(&scaling.rows).for_each(|(x, scale)| *x *= scale);
        factors.solve([Side::Lower, Side::Upper], vector, scratch);
        for ((x, scale), &j) in vector.iter().zip(&scaling.columns).zip(factors.order(Side::Upper))
        {
            z[j as usize] = x * scale;
        }
        self.project_if_symmetric(z);
    }
}
