//! The eigenvalues of largest modulus of a real operator, by the eigensolver that the options name.

use super::eigenspace::Map;
use super::{EigenOptions, Eigensolver, Eigenspace, Space, SpectralError};
use crate::exec::vector;
use crate::sparse::DenseMatrix;
use crate::tuning::spectral::{SPARE_SPACE, WARM_START_NOISE};

/// The eigenvalues of largest modulus of a linear `map`, which sets its second argument to the
/// image of its first. The columns of `start`, such as the basis of a nearby operator, warm the
/// search up.
///
/// It always ends. If the products run out, the result says so and holds the best found.
///
/// ```
/// use vcycle::spectral::{EigenOptions, largest_eigenvalues};
///
/// let mut map = |x: &[f64], y: &mut [f64]| (0..100).for_each(|i| y[i] = i as f64 * x[i]);
/// let found = largest_eigenvalues(100, &mut map, &EigenOptions::new(2), None)?;
/// assert!((found.values[1].re - 98.0).abs() < 1e-6);
/// # Ok::<(), vcycle::spectral::SpectralError>(())
/// ```
pub fn largest_eigenvalues(
    size: usize,
    map: &mut dyn FnMut(&[f64], &mut [f64]),
    options: &EigenOptions,
    start: Option<&DenseMatrix>,
) -> Result<Eigenspace, SpectralError> {
    let mut warm = Vec::new();
    if let Some(start) = start.filter(|start| start.columns() > 0) {
        if start.rows() != size {
            return Err(SpectralError::Length { expected: size, found: start.rows() });
        }
        warm.extend((0..start.columns()).map(|j| start.column(j)));
    }
    search(Space::default(), size, map, options, &warm)
}

pub(super) fn search(
    within: Space,
    size: usize,
    map: &mut Map,
    options: &EigenOptions,
    warm: &[&[f64]],
) -> Result<Eigenspace, SpectralError> {
    let dimension = within.dimension(size);
    let count = options.count.min(dimension);
    let options = EigenOptions {
        count,
        space: options.space.max(2 * count + SPARE_SPACE).min(dimension),
        ..*options
    };
    if count == 0 {
        return Ok(Eigenspace { converged: true, ..Eigenspace::default() });
    }
    // Some noise stays in a warm start, so that a mode which has just risen is found too.
    let mut start = within.noise(size, 0);
    vector::scale(WARM_START_NOISE / within.norm(&start), &mut start);
    for column in warm {
        vector::axpy(1.0 / within.norm(column).max(1e-300), column, &mut start);
    }
    match options.eigensolver {
        Eigensolver::Arpack if within.total(1.0) > 1.0 => {
            Err(SpectralError::Failed("ARPACK runs in one process".into()))
        }
        #[cfg(feature = "arpack")]
        Eigensolver::Arpack => super::arpack::search(map, &options, start),
        #[cfg(not(feature = "arpack"))]
        Eigensolver::Arpack => Err(SpectralError::NoArpack),
        _ => super::krylov_schur::search(within, map, &options, start),
    }
}
