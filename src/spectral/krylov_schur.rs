//! The Krylov–Schur method: Arnoldi's, restarted from the Schur vectors of the largest Ritz values.

use super::eigenspace::{Map, decompose, eigenvalues};
use super::orthogonal::orthonormalise;
use super::schur::Schur;
use super::square::Square;
use super::{EigenOptions, Eigenspace, Eigenvalue, Space, SpectralError};
use crate::exec::{memory, vector};
use crate::sparse::columns::mix;
use crate::tuning::spectral::{
    INVARIANT_SUBSPACE, MIN_NEW_DIRECTION, PRODUCTS_BETWEEN_CHECKS, RITZ_ROUNDING,
    SETTLED_GAP_SHARE,
};

/// E V = V H + v bᵀ, where [V v] is orthonormal and bᵀ is the row below H.
struct Decomposition<'a> {
    within: Space<'a>,
    basis: Vec<Vec<f64>>,
    /// v. If b is zero, V is invariant and any vector will do.
    next: Option<Vec<f64>>,
    h: Square,
    size: usize,
    products: usize,
}

impl Decomposition<'_> {
    fn expand(&mut self, map: &mut Map) -> Result<(), SpectralError> {
        let column = self.basis.len();
        let mut seeds = self.products * 8..;
        let next = self.next.take().or_else(|| {
            seeds.find_map(|seed| {
                let mut fresh = self.within.noise(self.size, seed + 1);
                (orthonormalise(self.within, &self.basis, &mut fresh, MIN_NEW_DIRECTION).1 > 0.0)
                    .then_some(fresh)
            })
        });
        self.basis.extend(next);
        let mut image = memory::zeros(self.size);
        map(&self.basis[column], &mut image);
        self.products += 1;
        let (components, rest) =
            orthonormalise(self.within, &self.basis, &mut image, INVARIANT_SUBSPACE);
        if !rest.is_finite() {
            return Err(SpectralError::NotFinite);
        }
        for (row, value) in components.into_iter().chain([rest]).enumerate() {
            self.h[(row, column)] = value;
        }
        self.next = (rest > 0.0).then_some(image);
        Ok(())
    }

    /// bᵀ Z.
    fn tail(&self, schur: &Schur) -> Vec<f64> {
        let steps = self.basis.len();
        let b: Vec<f64> = (0..steps).map(|j| self.h[(steps, j)]).collect();
        (0..steps).map(|j| vector::dot(&b, schur.z.column(j))).collect()
    }

    /// Keeps the first Schur vectors.
    fn truncate(&mut self, schur: &Schur, tail: &[f64]) {
        let keep = tail.len();
        self.basis = mix(&self.basis, schur.z.columns(keep));
        self.h = Square::from_fn(self.h.size(), |i, j| match j < keep {
            true if i < keep => schur.t[(i, j)],
            true if i == keep => tail[j],
            _ => 0.0,
        });
    }
}

pub(super) fn search(
    within: Space,
    map: &mut Map,
    options: &EigenOptions,
    mut start: Vec<f64>,
) -> Result<Eigenspace, SpectralError> {
    let &EigenOptions { count, space, tolerance, threshold, .. } = options;
    let (size, dimension) = (start.len(), within.dimension(start.len()));
    if !orthonormalise(within, &[], &mut start, 0.0).1.is_normal() {
        return Err(SpectralError::NotFinite);
    }
    let h = Square::from_fn(space + 1, |_, _| 0.0);
    let mut krylov =
        Decomposition { within, basis: Vec::new(), next: Some(start), h, size, products: 0 };
    // The eigenvalues found before the search began again from a new vector.
    let mut locked: Vec<Eigenvalue> = Vec::new();
    let mut steps = space.min(count + PRODUCTS_BETWEEN_CHECKS);
    loop {
        while krylov.basis.len() < steps {
            krylov.expand(map)?;
        }
        let schur = decompose(krylov.h.corner(steps))?;
        let (tail, wanted) = (krylov.tail(&schur), schur.whole(count));
        let monitored =
            if locked.is_empty() { wanted } else { schur.whole(wanted.max(locked.len()) + 1) };
        let mut values = eigenvalues(&schur, monitored, |y| vector::dot(&tail[..y.len()], y).abs());

        let rounding = RITZ_ROUNDING * schur.t.largest();
        let settled = |value: &Eigenvalue, below: f64| {
            value.residual <= (tolerance * value.modulus()).max(rounding)
                || value.modulus() + value.residual < below
        };
        let converged = values[..wanted].iter().all(|value| settled(value, threshold));
        // Once the next smaller Ritz value has settled, the new search has gone far enough to have
        // found any larger eigenvalue.
        let last = values[wanted - 1].modulus();
        let explored = values[wanted..].iter().all(|value| {
            settled(value, threshold)
                || value.residual < SETTLED_GAP_SHARE * (last - value.modulus())
        });
        let unchanged = !locked.is_empty()
            && values.iter().zip(&locked).take(count).all(|(new, old)| {
                let slack = 2.0 * (new.residual + old.residual).max(rounding);
                new.modulus() <= (old.modulus() + slack).max(threshold)
            });
        let finished = converged && (!options.thorough || (explored && unchanged));
        if finished || steps == dimension || krylov.products >= options.max_products {
            values.truncate(wanted);
            if !locked.is_empty() {
                let vectors = mix(&krylov.basis, schur.z.columns(wanted));
                let found = Eigenspace::within(within, &vectors, map, wanted)?;
                let products = krylov.products + found.products;
                return Ok(Eigenspace { converged, products, ..found });
            }
            let vectors = mix(&krylov.basis, schur.z.columns(wanted));
            return Ok(Eigenspace { values, converged, products: krylov.products, vectors, schur });
        }

        if converged && explored {
            krylov.truncate(&schur, &vec![0.0; wanted]);
            krylov.next = None;
            values.truncate(wanted);
            locked = values;
            steps = space.min(wanted + 3 * PRODUCTS_BETWEEN_CHECKS);
            continue;
        }
        if steps == space {
            let keep = schur.whole((2 * monitored + space) / 3).min(schur.whole(space - 2));
            krylov.truncate(&schur, &tail[..keep]);
        }
        steps = space.min(krylov.basis.len() + PRODUCTS_BETWEEN_CHECKS.max(space / 6));
    }
}
