//! The filter over a sequence of matrices: GGB, GGBα, MGGB and the harvest from GMRES or CG.

use super::angles::{largest_angle, probing_angle};
use super::eigenspace::{Map, decompose};
use super::filter::{Filter, error_operator};
use super::orthogonal::{extend, side_by_side};
use super::search::search;
use super::square::Square;
use super::{
    EigenOptions, Eigenspace, FilterKind, FilterOptions, Projection, Space, SpectralError,
};
use crate::krylov::{Arnoldi, Gmres, Operator, Preconditioner};
use crate::sparse::DenseMatrix;
use crate::sparse::columns::mix;
use crate::tuning::cost;
use crate::tuning::spectral::{
    FILTER_PRODUCTS_PER_VECTOR, FILTER_SPARE_DIVISOR, NEGLIGIBLE_MODULUS,
};

/// E = I − M⁻¹A, on vectors of which this process has `size` elements.
struct ErrorOperator<'a> {
    space: Space<'a>,
    size: usize,
    map: &'a mut Map<'a>,
}

/// What became of a filter's vectors.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// They stay as they were.
    #[default]
    Kept,
    /// An eigensolve has replaced them.
    Computed,
    /// New ones have joined them.
    Enriched,
}

/// What preparing a filter did and cost.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Update {
    /// What became of the vectors.
    pub action: Action,
    /// The angle in degrees that decided it, if one did.
    pub angle: Option<f64>,
    /// The eigenproblems solved.
    pub eigensolves: usize,
    /// The vectors that were computed and taken in.
    pub new_vectors: usize,
    /// The applications of the preconditioner that were spent, each with a product.
    pub cycles: usize,
    /// Whether QᵀAQ was singular, so that the filter minimises the residual instead.
    pub singular: bool,
}

/// A GGB filter around any linear preconditioner, kept up over a sequence of matrices.
///
/// Its inner products go through [`Operator::sum_shares`], so processes may share the vectors.
///
/// ```
/// use std::ops::ControlFlow;
/// use vcycle::krylov::{Identity, Krylov, Richardson, Stop};
/// use vcycle::spectral::{FilterOptions, Ggb};
/// use vcycle::{Matrix, Status};
///
/// // One negative eigenvalue makes the plain iteration diverge.
/// let diagonal = (0..100).map(|i| (i, i, if i == 0 { -2.0 } else { 0.9 + i as f64 / 500.0 }));
/// let a = Matrix::from_triplets(100, 100, diagonal)?;
/// let mut ggb = Ggb::new(&FilterOptions::default());
/// ggb.prepare(&a, &mut Identity)?; // again for each new matrix
/// assert_eq!(ggb.vectors(), 1);
///
/// let (mut cycle, mut x) = (Identity, [0.0; 100]);
/// let outcome = Richardson::new(100).solve(
///     &a,
///     &mut ggb.around(&a, &mut cycle),
///     &[1.0; 100],
///     &mut x,
///     &Stop::new(1e-8, 10),
///     &mut |_| ControlFlow::Continue(()),
/// );
/// assert_eq!(outcome.status, Status::Converged);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Ggb {
    options: FilterOptions,
    filter: Filter,
    /// The size of the last matrix, once there has been an eigensolve or a harvest.
    size: Option<usize>,
    /// Where each of the leading real vectors or complex pairs ends in the basis.
    probes: Vec<usize>,
}

impl Ggb {
    /// A filter with no vectors yet. Here the kind `auto` means `mggb`.
    pub fn new(options: &FilterOptions) -> Self {
        let mut options = options.resolved();
        if options.kind == FilterKind::Auto {
            options.kind = FilterKind::Mggb;
        }
        Self { options, filter: Filter::default(), size: None, probes: Vec::new() }
    }

    /// The number of vectors in the basis.
    pub fn vectors(&self) -> usize {
        self.filter.basis.len()
    }

    /// The orthonormal basis Q.
    pub fn basis(&self) -> DenseMatrix {
        side_by_side(self.size.unwrap_or(0), &self.filter.basis)
    }

    /// Makes the filter fit a new matrix or preconditioner, renewing its vectors as its kind says.
    /// After an error it has no vectors, and passes the preconditioner through.
    pub fn prepare(
        &mut self,
        a: &dyn Operator,
        m: &mut dyn Preconditioner,
    ) -> Result<Update, SpectralError> {
        self.change(a, m, |ggb, error| match (ggb.options.kind, ggb.size) {
            (FilterKind::Off | FilterKind::Harvested, _) => Ok(Update::default()),
            (FilterKind::GgbAlpha, Some(_)) => ggb.enrich(error),
            (FilterKind::Mggb, Some(_)) => {
                let angle = Some(probing_angle(
                    error.space,
                    &ggb.filter.basis,
                    &ggb.probes,
                    ggb.options.measure,
                    error.map,
                )?);
                let stale = angle > ggb.options.angle;
                Ok(Update { angle, ..if stale { ggb.compute(error)? } else { Update::default() } })
            }
            _ => ggb.compute(error),
        })
    }

    /// Replaces the vectors by an eigensolve. No angle sees a mode rise from outside the basis, so
    /// call this when a solve takes many more iterations than with fresh vectors.
    pub fn recompute(
        &mut self,
        a: &dyn Operator,
        m: &mut dyn Preconditioner,
    ) -> Result<Update, SpectralError> {
        self.change(a, m, Self::compute)
    }

    /// Takes in the slow Ritz vectors of the last run of `gmres`, which used this filter, and makes
    /// the filter fit `a` and `m`. They may have changed since that run.
    pub fn harvest(
        &mut self,
        gmres: &Gmres,
        a: &dyn Operator,
        m: &mut dyn Preconditioner,
    ) -> Result<Update, SpectralError> {
        self.harvest_from(&gmres.arnoldi(), a, m)
    }

    /// As [`harvest`](Self::harvest), from what GMRES or CG has learnt.
    pub(crate) fn harvest_from(
        &mut self,
        arnoldi: &Arnoldi,
        a: &dyn Operator,
        m: &mut dyn Preconditioner,
    ) -> Result<Update, SpectralError> {
        self.change(a, m, |ggb, error| {
            let size = error.size;
            if arnoldi.directions.first().is_none_or(|first| first.len() != size) {
                return Ok(Update::default());
            }
            // If y is an eigenvector of I − H, then Z y approximates one of I − M⁻¹A.
            let steps = arnoldi.directions.len();
            let schur =
                decompose(Square::from_fn(steps, |i, j| f64::from(i == j) - arnoldi.h(i, j)))?;
            let (most, threshold) = ggb.wanted();
            let slow = schur.blocks().take_while(|&(at, _)| schur.modulus(at) >= threshold);
            let count = schur.whole(most.min(slow.map(|(_, width)| width).sum()));
            let weights = schur.z.columns(count).iter().zip(arnoldi.norms.iter().cycle());
            let weights: Vec<f64> = weights.map(|(y, norm)| y / norm).collect();
            ggb.size = Some(size);
            ggb.append(mix(arnoldi.directions, &weights), error)
        })
    }

    /// The filtered preconditioner. `a` must be the matrix that the filter was last fitted to.
    pub fn around<'a>(
        &'a mut self,
        a: &'a dyn Operator,
        m: &'a mut dyn Preconditioner,
    ) -> impl Preconditioner + 'a {
        struct Filtered<'a>(&'a mut Ggb, &'a dyn Operator, &'a mut dyn Preconditioner);
        impl Preconditioner for Filtered<'_> {
            fn apply(&mut self, r: &[f64], z: &mut [f64]) {
                self.0.filter.apply((self.1, self.2), self.0.options.order, r, z);
            }
        }
        Filtered(self, a, m)
    }

    /// The bytes that one application streams, given the bytes of one product and of one cycle.
    pub(crate) fn work(&self, product: f64, cycle: f64) -> f64 {
        self.filter.work(self.options.order, product, cycle)
    }

    /// Rounds the basis to `f32` from now on, which halves the bytes of applying it.
    pub(crate) fn round_basis(&mut self) {
        self.filter.rounded = Some(Vec::new());
    }

    /// Takes the matrix to be symmetric from now on, which spares each application a product.
    pub(crate) fn assume_symmetry(&mut self) {
        self.filter.is_symmetric = true;
    }

    /// The bytes that an update took: its cycles, and for each vector a product and inner products.
    pub(crate) fn upkeep(&self, update: &Update, product: f64, cycle: f64) -> f64 {
        let (count, vector) = (self.vectors() as f64, 8.0 * self.size.unwrap_or(0) as f64);
        let orthogonalising = cost::ORTHOGONALISE_VECTORS * count;
        let fitting = cost::FILTER_FIT_VECTORS.get() + cost::FILTER_FIT_VECTORS_PER_PAIR * count;
        update.cycles as f64 * (product + cycle + orthogonalising * vector)
            + count * (product + fitting * vector)
            + update.new_vectors as f64 * (cost::HARVEST_VECTORS.get() + orthogonalising) * vector
    }

    /// Changes the basis, counting the cycles, and fits the filter.
    fn change(
        &mut self,
        a: &dyn Operator,
        m: &mut dyn Preconditioner,
        change: impl FnOnce(&mut Self, &mut ErrorOperator) -> Result<Update, SpectralError>,
    ) -> Result<Update, SpectralError> {
        let (space, size) = (Space::of(a), a.size());
        if space.total(f64::from(self.size != Some(size))) > 0.0 {
            self.forget();
        }
        let (mut error, mut cycles) = (error_operator(a, m), 0);
        let mut counted = |x: &[f64], y: &mut [f64]| {
            cycles += 1;
            error(x, y);
        };
        let update = change(self, &mut ErrorOperator { space, size, map: &mut counted })
            .inspect_err(|_| self.forget())?;
        self.filter.fit(a, self.options.projection);
        let singular = self.options.projection == Projection::Galerkin && !self.filter.galerkin;
        Ok(Update { cycles, singular, ..update })
    }

    fn forget(&mut self) {
        self.filter.basis.clear();
        self.size = None;
    }

    fn cap(&self) -> usize {
        self.options.max_vectors.unwrap_or(0)
    }

    /// The most vectors to take, and the least modulus.
    fn wanted(&self) -> (usize, f64) {
        match self.options.vectors {
            Some(count) => (count.min(self.cap()), 0.0),
            None => (self.cap(), self.options.threshold.unwrap_or(0.0)),
        }
    }

    fn eigensolve(
        &self,
        error: &mut ErrorOperator,
        count: usize,
    ) -> Result<Eigenspace, SpectralError> {
        let (FilterOptions { space, tolerance, eigensolver, .. }, threshold) =
            (&self.options, self.wanted().1);
        let space = space.unwrap_or(0).max(2 * count);
        let options = EigenOptions {
            count,
            space,
            tolerance: tolerance.unwrap_or(0.0),
            threshold: threshold.max(NEGLIGIBLE_MODULUS),
            max_products: FILTER_PRODUCTS_PER_VECTOR * space,
            thorough: false,
            eigensolver: *eigensolver,
        };
        let warm: Vec<&[f64]> = self.filter.basis.iter().take(count).map(Vec::as_slice).collect();
        let mut found = search(error.space, error.size, error.map, &options, &warm)?;
        found.drop_below(threshold);
        Ok(found)
    }

    fn compute(&mut self, error: &mut ErrorOperator) -> Result<Update, SpectralError> {
        let found = self.eigensolve(error, self.wanted().0)?;
        self.adopt(found);
        self.size = Some(error.size);
        let new_vectors = self.vectors();
        Ok(Update { action: Action::Computed, eigensolves: 1, new_vectors, ..Update::default() })
    }

    fn adopt(&mut self, found: Eigenspace) {
        self.probes = found.leading(self.options.probes.unwrap_or(0));
        self.filter.basis = found.vectors;
    }

    /// GGBα's step.
    fn enrich(&mut self, error: &mut ErrorOperator) -> Result<Update, SpectralError> {
        let found = self.eigensolve(error, self.options.probes.unwrap_or(0))?;
        let angle = Some(largest_angle(error.space, &self.filter.basis, &found.vectors)?);
        let new = if angle > self.options.angle { found.vectors } else { Vec::new() };
        Ok(Update { angle, eigensolves: 1, ..self.append(new, error)? })
    }

    /// Adds vectors. Beyond the cap, the slowest modes of the joint span stay, with room to grow.
    fn append(
        &mut self,
        vectors: Vec<Vec<f64>>,
        error: &mut ErrorOperator,
    ) -> Result<Update, SpectralError> {
        let before = self.vectors();
        extend(error.space, &mut self.filter.basis, vectors);
        let new_vectors = self.vectors() - before;
        if before > 0 && self.vectors() > self.cap() {
            let keep = self.cap() - self.cap() / FILTER_SPARE_DIVISOR;
            let mut found = Eigenspace::within(error.space, &self.filter.basis, error.map, keep)?;
            found.drop_below(self.wanted().1);
            self.adopt(found);
        }
        let action = if new_vectors > 0 { Action::Enriched } else { Action::Kept };
        Ok(Update { action, new_vectors, ..Update::default() })
    }
}
