//! What an eigensolver is asked for, and what it finds.

use serde::{Deserialize, Serialize};

use super::orthogonal::side_by_side;
use super::schur::Schur;
use super::square::Square;
use super::{Eigensolver, Space};
use crate::exec::memory;
use crate::exec::memory::Grow;
use crate::sparse::columns::mix;
use crate::sparse::{Columns, DenseMatrix};
use crate::tuning::spectral::{DEFAULT_MAX_PRODUCTS, DEFAULT_SPACE, DEFAULT_TOLERANCE};

/// y = E x, for a linear E.
pub(crate) type Map<'a> = dyn FnMut(&[f64], &mut [f64]) + 'a;

/// Why eigenvalues or angles could not be computed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SpectralError {
    /// The operator gave, or the vectors hold, a NaN or an infinity.
    #[error("the operator or the vectors are not finite")]
    NotFinite,
    /// Vectors that belong together differ in length.
    #[error("vectors of length {found} do not fit those of length {expected}")]
    #[non_exhaustive]
    Length {
        /// The length that was needed.
        expected: usize,
        /// The length that was given.
        found: usize,
    },
    /// The columns that should span a subspace are linearly dependent.
    #[error("the vectors are linearly dependent")]
    Dependent,
    /// ARPACK was asked for in a build without it.
    #[error("this build has no ARPACK: build with `--features arpack`")]
    NoArpack,
    /// An iteration inside failed.
    #[error("the eigensolver failed: {0}")]
    Failed(String),
}

/// What an eigensolve looks for, and how hard.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct EigenOptions {
    /// How many eigenvalues. One more is found where that keeps a complex pair together.
    pub count: usize,
    /// The most vectors of the Krylov space. It is raised to twice `count` and a few.
    pub space: usize,
    /// The bound on ‖Ex − λx‖ / |λ| for a unit eigenvector x.
    pub tolerance: f64,
    /// An eigenvalue whose modulus and residual add up to less than this needs no more digits.
    /// ARPACK does not use it.
    pub threshold: f64,
    /// The search ends after about so many products, converged or not.
    pub max_products: usize,
    /// Whether to search again from new vectors until nothing more turns up. One Krylov space sees
    /// only one copy of a repeated eigenvalue. ARPACK does not use it.
    pub thorough: bool,
    /// The method.
    pub eigensolver: Eigensolver,
}

impl EigenOptions {
    /// So many eigenvalues to 1e-8, thoroughly, in a space of 50 and at most 10,000 products.
    pub fn new(count: usize) -> Self {
        Self {
            count,
            space: DEFAULT_SPACE,
            tolerance: DEFAULT_TOLERANCE,
            threshold: 0.0,
            max_products: DEFAULT_MAX_PRODUCTS,
            thorough: true,
            eigensolver: Eigensolver::Auto,
        }
    }
}

/// An approximate eigenvalue λ.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Eigenvalue {
    /// Its real part.
    pub re: f64,
    /// Its imaginary part.
    pub im: f64,
    /// ‖Ex − λx‖ for its unit eigenvector x.
    pub residual: f64,
}

impl Eigenvalue {
    /// |λ|.
    pub fn modulus(&self) -> f64 {
        self.re.hypot(self.im)
    }
}

/// Eigenvalues with the subspace that belongs to them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Eigenspace {
    /// By falling modulus. A complex pair stands together, its positive imaginary part first.
    pub values: Vec<Eigenvalue>,
    /// Whether all of them meet the tolerance.
    pub converged: bool,
    /// The products with the operator that were spent.
    pub products: usize,
    pub(crate) vectors: Vec<Vec<f64>>,
    pub(crate) schur: Schur,
}

impl Eigenspace {
    /// Real orthonormal vectors, one for each eigenvalue, of which the first k span the
    /// eigenvectors of the first k eigenvalues.
    pub fn basis(&self) -> DenseMatrix {
        side_by_side(self.vectors.first().map_or(0, Vec::len), &self.vectors)
    }

    /// Unit eigenvectors, one column for each eigenvalue. The two columns of a complex pair are the
    /// real and imaginary parts of its first member's.
    pub fn modes(&self) -> DenseMatrix {
        let count = self.vectors.len();
        let mut weights = Vec::new();
        for (at, width) in self.schur.blocks().take_while(|&(at, _)| at < count) {
            for mut part in self.schur.eigenvector(at).into_iter().take(width) {
                part.set_length(count, 0.0);
                weights.extend(part);
            }
        }
        side_by_side(self.vectors.first().map_or(0, Vec::len), &mix(&self.vectors, &weights))
    }

    /// The best approximations to `count` eigenpairs in the span of an orthonormal basis
    /// (Rayleigh–Ritz). It takes one product for each vector of the basis.
    pub(crate) fn within(
        space: Space,
        basis: &[Vec<f64>],
        map: &mut Map,
        count: usize,
    ) -> Result<Self, SpectralError> {
        let images = images(basis, map);
        let schur = decompose(Square::new(basis.len(), space.gram(basis, &images)))?;
        let weights = schur.z.columns(schur.whole(count));
        let (vectors, mut defects) = (mix(basis, weights), mix(&images, weights));
        for (j, defect) in defects.iter_mut().enumerate() {
            Columns::of(&vectors).combine(&schur.t.column(j)[..vectors.len()], -1.0, defect, None);
        }
        let values =
            eigenvalues(&schur, vectors.len(), |y| space.norm(&mix(&defects[..y.len()], y)[0]));
        Ok(Self { values, converged: true, products: basis.len(), vectors, schur })
    }

    /// Where each real vector or complex pair among the first `count` ends.
    pub(crate) fn leading(&self, count: usize) -> Vec<usize> {
        let blocks = self.schur.blocks().take_while(|&(at, _)| at < count.min(self.vectors.len()));
        blocks.map(|(at, width)| at + width).collect()
    }

    /// Forgets the eigenvalues whose modulus is below `threshold`.
    pub(crate) fn drop_below(&mut self, threshold: f64) {
        let count = self.values.iter().take_while(|value| value.modulus() >= threshold).count();
        self.values.truncate(count);
        self.vectors.truncate(count);
    }
}

pub(super) fn images(vectors: &[Vec<f64>], map: &mut Map) -> Vec<Vec<f64>> {
    let image = |x: &Vec<f64>| {
        let mut y = memory::zeros(x.len());
        map(x, &mut y);
        y
    };
    vectors.iter().map(image).collect()
}

pub(super) fn decompose(matrix: Square) -> Result<Schur, SpectralError> {
    if !matrix.largest().is_finite() {
        return Err(SpectralError::NotFinite);
    }
    Schur::new(matrix).ok_or_else(|| SpectralError::Failed("the QR iteration did not end".into()))
}

/// The first `count` eigenvalues. `defect` gives ‖(E Q − Q T) y‖ for the Schur vectors Q.
pub(super) fn eigenvalues(
    schur: &Schur,
    count: usize,
    defect: impl Fn(&[f64]) -> f64,
) -> Vec<Eigenvalue> {
    let mut values = Vec::new();
    for (at, width) in schur.blocks().take_while(|&(at, _)| at < count) {
        let ((re, im), [real, imaginary]) = (schur.value(at), schur.eigenvector(at));
        let residual = defect(&real).hypot(defect(&imaginary));
        values.extend([im, -im][..width].iter().map(|&im| Eigenvalue { re, im, residual }));
    }
    values
}
