//! The sparse direct solver: the coarsest solve of a hierarchy, and a method of its own.
//!
//! It is multifrontal, with threshold pivoting and delayed pivots: L D Lᵀ or L D Lᴴ with 1 × 1 and
//! 2 × 2 pivots where the matrix has such a symmetry, and L D U otherwise. The fronts are written here,
//! and not taken from a library, because each pivot must be examined to detect a singular matrix. For
//! such a matrix, the solve gives a least-squares solution if the null space is small, and
//! [`least_squares`] does so whatever its size.
//!
//! A complex matrix is factored in complex numbers. It comes in its real form, and so do its vectors.

mod amalgamation;
mod analysis;
mod border;
mod columns;
mod diagonal_scaling;
mod dissection;
mod entries;
mod estimate;
mod factoring;
mod factors;
mod front;
mod graph;
mod least_squares;
mod null_space;
mod ordering;
mod piece;
mod scalar;
mod shift;
mod single;
mod substitution;
mod summary;
#[cfg(test)]
mod tests;
mod threshold_ilu;
mod tree;

use std::time::Instant;

pub(crate) use self::analysis::Analysis;
use self::estimate::Size;
pub(crate) use self::estimate::{analysis_work, optimistic_cost};
use self::factors::Factors;
pub(crate) use self::least_squares::least_squares;
use self::null_space::NullSpace;
pub use self::ordering::OrderingMethod;
pub use self::summary::{FactorForm, Factorisation};
pub(crate) use self::threshold_ilu::{Dropping, ThresholdIlu};
use self::tree::Tree;
use crate::exec::memory;
use crate::krylov::Preconditioner;
use crate::sparse::{Matrix, MatrixKind, Scaling};
use crate::tuning::direct::GALERKIN_NOISE;

/// Why a matrix was not factored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum DirectError {
    #[error("the factors do not fit in `max_memory`: they need at least {}M", needed.div_ceil(1 << 20))]
    Memory { needed: usize },
    #[error("the factors are not finite")]
    NotFinite,
}

/// How a matrix is to be factored.
#[derive(Clone, Copy)]
pub(crate) struct Settings {
    pub max_bytes: usize,
    /// The matrix counts as singular if relative errors of this size in its entries could make it so.
    pub noise: f64,
    /// Whether the factors are in `f32` for as long as that is sound. A solve with them needs refinement.
    pub is_single: bool,
}

/// A factored matrix.
pub(crate) struct Direct {
    analysis: Analysis,
    tree: Tree,
    settings: Settings,
    factors: Box<dyn Factors>,
    /// The row and the column of the matrix that each element of `vector` came from.
    rows: Vec<u32>,
    columns: Vec<u32>,
    /// The scales of those rows and columns.
    scaling: Scaling,
    null_space: NullSpace,
    /// The working vector, in the order of the pivots.
    vector: Vec<f64>,
    /// The time of the last factorisation. Nothing is decided by it.
    seconds: f64,
}

impl Direct {
    /// Factors the coarsest matrix of a hierarchy.
    pub fn new(matrix: &Matrix, symmetric: bool, max_bytes: usize) -> Result<Self, DirectError> {
        let settings = Settings::of_coarsest_level(max_bytes);
        Self::from_analysis(matrix, Analysis::new(matrix, MatrixKind::real(symmetric)), settings)
    }

    /// Factors a matrix that has been analysed.
    pub fn from_analysis(
        matrix: &Matrix,
        analysis: Analysis,
        settings: Settings,
    ) -> Result<Self, DirectError> {
        let (start, magnitudes) = (Instant::now(), analysis.magnitudes(matrix));
        let mut direct = Self::unfactored(&magnitudes, analysis, settings)?;
        direct.analysis.seconds += start.elapsed().as_secs_f64();
        direct.factor_values(matrix, &magnitudes)?;
        Ok(direct)
    }

    fn unfactored(
        magnitudes: &Matrix,
        analysis: Analysis,
        settings: Settings,
    ) -> Result<Self, DirectError> {
        settings.spare_bytes(&analysis)?;
        Ok(Self {
            tree: analysis.tree(magnitudes),
            factors: factors::empty(analysis.kind.is_complex(), settings.is_single),
            vector: memory::zeros(analysis.kind.parts() * magnitudes.rows()),
            analysis,
            settings,
            rows: Vec::new(),
            columns: Vec::new(),
            scaling: Scaling::default(),
            null_space: NullSpace::default(),
            seconds: 0.0,
        })
    }

    /// Factors new values of the same kind in the same pattern.
    /// After an error, nothing may be solved until a later call succeeds.
    pub fn refactor(&mut self, matrix: &Matrix) -> Result<(), DirectError> {
        self.factor_values(matrix, &self.analysis.magnitudes(matrix))
    }

    /// The number of elements in its vectors.
    pub fn size(&self) -> usize {
        self.vector.len()
    }

    /// The dimension of the null space.
    fn nullity(&self) -> usize {
        self.factors.pivots().iter().filter(|&&pivot| pivot == 0.0).count()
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
        if self.analysis.kind.is_self_adjoint() && self.outside_range(z) > 0.0 {
            self.store(z);
        }
    }

    /// The transpose of [`apply`](Preconditioner::apply). It solves Aᵀ z = r, or for a complex matrix
    /// Aᴴ z = r, which is the transpose of the real form.
    pub fn apply_transposed(&mut self, r: &[f64], z: &mut [f64]) {
        z.copy_from_slice(r);
        self.project_if_symmetric(z);
        let Self { factors, columns, scaling, vector, .. } = self;
        let columns = scaling.columns.iter().zip(&*columns);
        vector.iter_mut().zip(columns).for_each(|(x, (scale, &j))| *x = z[j as usize] * scale);
        factors.solve_adjoint(vector);
        vector.iter_mut().zip(&scaling.rows).for_each(|(x, scale)| *x *= scale);
        self.null_space.remove_from(vector);
        self.store(z);
    }

    fn actual_size(&self) -> Size {
        let counts = self.factors.counts();
        self.analysis.size(counts.entries as f64, counts.products, self.settings.is_single)
    }

    /// The time that `refactor` takes, in bytes streamed.
    pub fn factor_work(&self) -> f64 {
        self.actual_size().factor_work()
    }

    /// The time that a solve takes, in bytes streamed.
    pub fn solve_work(&self) -> f64 {
        self.actual_size().solve_work()
    }
}

impl Settings {
    /// The settings for the coarsest matrix of a hierarchy.
    pub fn of_coarsest_level(max_bytes: usize) -> Self {
        Self { max_bytes, noise: GALERKIN_NOISE, is_single: false }
    }

    /// The memory that is left beyond the plan of an analysis, if that fits.
    fn spare_bytes(self, analysis: &Analysis) -> Result<usize, DirectError> {
        let needed = analysis.bytes_in(self.is_single);
        self.max_bytes.checked_sub(needed).ok_or(DirectError::Memory { needed })
    }
}

impl Preconditioner for Direct {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        self.load(r);
        let Self { factors, columns, scaling, vector, .. } = self;
        vector.iter_mut().zip(&scaling.rows).for_each(|(x, scale)| *x *= scale);
        factors.solve(vector);
        for ((x, scale), &j) in vector.iter().zip(&scaling.columns).zip(&*columns) {
            z[j as usize] = x * scale;
        }
        self.project_if_symmetric(z);
    }
}
