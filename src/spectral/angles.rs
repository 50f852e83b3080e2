//! Principal angles between subspaces, by the method of Björck and Golub.

use super::eigenspace::{Map, images};
use super::orthogonal::extend;
use super::{Measure, Space, SpectralError};
use crate::exec::{memory, vector};
use crate::sparse::{Columns, DenseMatrix};
use crate::tuning::spectral::LEAST_INDEPENDENCE;

/// The two dense factorisations that the method needs.
pub(super) struct Backend {
    orthonormalise: fn(usize, usize, &mut [f64]) -> Vec<f64>,
    singular_values: fn(usize, usize, &[f64]) -> Option<Vec<f64>>,
}

/// The backends that this build has, the preferred one first.
pub(super) const BACKENDS: &[Backend] = &[
    #[cfg(feature = "lapack")]
    Backend {
        orthonormalise: super::lapack::orthonormalise,
        singular_values: super::lapack::singular_values,
    },
    Backend {
        orthonormalise: crate::exec::dense::orthonormalise,
        singular_values: crate::exec::dense::singular_values,
    },
];

/// The principal angles between the spans of two sets of independent vectors: in radians, smallest
/// first, and as many as the smaller set has vectors.
///
/// Small angles come from their sines and large ones from their cosines, so all are accurate to
/// rounding. The factorisations are faer's, or LAPACK's with the feature `lapack`.
///
/// ```
/// use vcycle::{DenseMatrix, spectral::principal_angles};
///
/// let (x, diagonal) = (DenseMatrix::from(vec![1.0, 0.0]), DenseMatrix::from(vec![3.0, 3.0]));
/// assert!((principal_angles(&x, &diagonal)?[0].to_degrees() - 45.0).abs() < 1e-12);
/// # Ok::<(), vcycle::spectral::SpectralError>(())
/// ```
pub fn principal_angles(
    first: &DenseMatrix,
    second: &DenseMatrix,
) -> Result<Vec<f64>, SpectralError> {
    BACKENDS[0].angles(first, second)
}

/// The largest angle in degrees between two orthonormal sets. It is a right angle if `new` has more
/// vectors than `old` can hold.
pub(crate) fn largest_angle(
    space: Space,
    old: &[Vec<f64>],
    new: &[Vec<f64>],
) -> Result<f64, SpectralError> {
    if new.len() > old.len() {
        return Ok(90.0);
    }
    Ok(BACKENDS[0].between(space, old, new)?.last().map_or(0.0, |angle| angle.to_degrees()))
}

/// MGGB's estimate, in degrees, of how far the leading vectors of a basis are from invariant under
/// E. `ends` says where each of those vectors or complex pairs ends.
pub(crate) fn probing_angle(
    space: Space,
    basis: &[Vec<f64>],
    ends: &[usize],
    measure: Measure,
    map: &mut Map,
) -> Result<f64, SpectralError> {
    let images = images(&basis[..ends.last().map_or(0, |&end| end)], map);
    if !images.iter().all(|image| space.norm(image).is_finite()) {
        return Err(SpectralError::NotFinite);
    }
    // The basis holds Schur vectors, so E maps the first j into their own span. For an
    // eigenvector, the angle to that span is the one that the Rayleigh quotient measures.
    let whole = [(basis.len(), images.len())];
    let nested: Vec<_> = ends.iter().map(|&end| (end, end)).collect();
    let spans = if measure == Measure::Rayleigh { &nested[..] } else { &whole };
    spans.iter().try_fold(0.0f64, |largest, &(old, new)| {
        let mut span = Vec::new();
        extend(space, &mut span, images[..new].iter().cloned());
        Ok(largest.max(largest_angle(space, &basis[..old], &span)?))
    })
}

impl Backend {
    pub fn angles(
        &self,
        first: &DenseMatrix,
        second: &DenseMatrix,
    ) -> Result<Vec<f64>, SpectralError> {
        if first.columns() == 0 || second.columns() == 0 {
            return Ok(Vec::new());
        }
        if first.rows() != second.rows() {
            return Err(SpectralError::Length { expected: first.rows(), found: second.rows() });
        }
        let (q, u) = (self.basis(first)?, self.basis(second)?);
        let (wide, narrow) = if q.len() >= u.len() { (q, u) } else { (u, q) };
        self.between(Space::default(), &wide, &narrow)
    }

    fn basis(&self, vectors: &DenseMatrix) -> Result<Vec<Vec<f64>>, SpectralError> {
        let (rows, columns) = (vectors.rows(), vectors.columns());
        let mut values = memory::copy(vectors.values());
        if !values.iter().all(|value| value.is_finite()) {
            return Err(SpectralError::NotFinite);
        }
        if columns > rows {
            return Err(SpectralError::Dependent);
        }
        for column in values.chunks_mut(rows) {
            vector::scale(1.0 / vector::norm(column).max(1e-300), column);
        }
        if !(self.orthonormalise)(rows, columns, &mut values)
            .iter()
            .all(|r| r.abs() > LEAST_INDEPENDENCE)
        {
            return Err(SpectralError::Dependent);
        }
        Ok(values.chunks(rows).map(<[f64]>::to_vec).collect())
    }

    /// The cosines are the singular values of QᵀU, and the sines those of U − QQᵀU.
    fn between(
        &self,
        space: Space,
        q: &[Vec<f64>],
        u: &[Vec<f64>],
    ) -> Result<Vec<f64>, SpectralError> {
        let Some(rows) = u.first().map(Vec::len) else {
            return Ok(Vec::new());
        };
        let (overlap, mut outside) =
            (space.gram(q, u), u.iter().map(|u| memory::copy(u)).collect::<Vec<_>>());
        for (column, weights) in outside.iter_mut().zip(overlap.chunks(q.len())) {
            Columns::of(q).combine(weights, -1.0, column, None);
        }
        let cosines = (self.singular_values)(q.len(), u.len(), &overlap);
        let sines = if space.total(1.0) > 1.0 {
            // The columns are distributed, so the sines come from their Gram matrix. The largest
            // sine, which is the one needed, keeps its digits.
            let squares = (self.singular_values)(u.len(), u.len(), &space.gram(&outside, &outside));
            squares.map(|squares| squares.into_iter().map(f64::sqrt).collect())
        } else {
            (self.singular_values)(rows, u.len(), &outside.concat())
        };
        let (cosines, sines) = (cosines.zip(sines))
            .ok_or_else(|| SpectralError::Failed("the singular values did not converge".into()))?;
        Ok(sines.iter().rev().zip(cosines).map(|(sine, cosine)| sine.atan2(cosine)).collect())
    }
}
