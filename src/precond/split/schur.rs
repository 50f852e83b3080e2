//! What stands for the Schur complement C − B F⁻¹ G of the blocks
//!
//! ```text
//! ⎡F G⎤
//! ⎣B C⎦      D = diag F.
//! ```

use std::sync::Arc;

use super::coupling::Coupling;
use super::{Complement, Couplings, Inverse};
use crate::component::{Component, Orientation, Transposed};
use crate::exec::{memory, vector};
use crate::krylov::Operator;
use crate::sparse::distributed::Subset;
use crate::sparse::{Matrix, Product};
use crate::tuning::composites::{LARGEST_SCHUR_SCALE, SCHUR_SCALE_STEPS};

/// The pairs of blocks whose couplings are G, B and C.
pub(super) const G: [usize; 2] = [0, 1];
pub(super) const B: [usize; 2] = [1, 0];
pub(super) const C: [usize; 2] = [1, 1];

pub(super) struct Schur {
    kind: Complement,
    /// The inverse of the mass, if the commutator has one for every unknown of F.
    inverse_mass: Option<Vec<f64>>,
    /// D⁻¹.
    pub inverse_diagonal: Vec<f64>,
    /// θ, by which B F⁻¹ G exceeds the diagonal of B D⁻¹ G. It is measured once.
    scale: Option<f64>,
    /// For the commutator, two vectors on the unknowns of F and one on the others.
    vectors: [Vec<f64>; 3],
}

pub(in crate::precond) fn reciprocal(value: f64) -> f64 {
    if value.is_normal() { 1.0 / value } else { 0.0 }
}

impl Schur {
    /// `mass` has an element for each unknown of the whole. It is collective.
    pub fn new(kind: Complement, subsets: &[Subset], mass: Option<&[f64]>) -> Self {
        let (first, is_commutator) = (&subsets[0], kind == Complement::Commutator);
        let of_first =
            |mass: &[f64]| memory::collect(first.members().iter().map(|&i| mass[i as usize]));
        let mass = mass.filter(|_| is_commutator).map(of_first);
        let lengths = [first.len(), first.len(), subsets[1].len()];
        let vectors = lengths.map(|len| memory::zeros(if is_commutator { len } else { 0 }));
        let inverse_mass = mass.map(|mass| memory::collect(mass.into_iter().map(reciprocal)));
        Self { kind, inverse_mass, inverse_diagonal: Vec::new(), scale: None, vectors }
    }

    /// The couplings that it reads.
    pub fn couplings(&self) -> &'static [[usize; 2]] {
        match self.kind {
            Complement::Block => &[C],
            Complement::Commutator => &[G, B],
            Complement::Diagonal | Complement::FixedStress | Complement::Assembled => &[G, B, C],
        }
    }

    /// Takes a new F. It is collective.
    pub fn take_diagonal(&mut self, first: &Matrix) {
        self.inverse_diagonal = first.diagonal();
        self.inverse_diagonal.iter_mut().for_each(|value| *value = reciprocal(*value));
        // A fixed unknown needs no mass. Any other that lacks one would drop out of the commutator.
        let lacks = |mass: &[f64]| (0..mass.len()).any(|i| mass[i] == 0.0 && first.is_coupled(i));
        self.inverse_mass.take_if(|mass| first.ranks().any(lacks(mass)));
    }

    /// The matrix for the second block's preconditioner. `first` is that of F. It is collective.
    pub fn matrix(
        &mut self,
        subsets: &[Subset],
        couplings: &mut Couplings,
        first: &mut dyn Component,
    ) -> Matrix {
        let (velocities, pressures) = (&subsets[0], &subsets[1]);
        if self.kind == Complement::Block {
            return couplings.get(C).matrix.clone().within(pressures.halo.clone());
        }
        let (right, halo) = velocities.with_ghost_rows(&couplings.get(G).matrix, pressures);
        // Minus B Q⁻¹ G has the sign of the Schur complement.
        let inverses = self.inverse_mass.as_ref().unwrap_or(&self.inverse_diagonal);
        let mut weights = memory::collect(inverses.iter().map(|value| -value));
        velocities.halo.complete(&mut weights, 1);
        let left = couplings.get(B).matrix.clone();
        let product = Product { left: &left, weights: Some(&weights), right: &right };
        match self.kind {
            Complement::Commutator | Complement::Block => product.plus(None).within(halo),
            Complement::Assembled => {
                let own = pressures.widened(&couplings.get(C).matrix, &halo);
                product.plus(Some(&own)).within(halo)
            }
            Complement::Diagonal | Complement::FixedStress => {
                let diagonal = product.diagonal();
                let measure = || largest_ratio(&diagonal, subsets, couplings, first);
                let scale = *self.scale.get_or_insert_with(measure);
                self.lumped(diagonal, scale, &couplings.get(C).matrix, pressures)
            }
        }
    }

    /// C or its diagonal, plus a multiple of a `diagonal`.
    fn lumped(
        &self,
        mut diagonal: Vec<f64>,
        scale: f64,
        own: &Matrix,
        pressures: &Subset,
    ) -> Matrix {
        vector::scale(scale, &mut diagonal);
        let (halo, rows) = (pressures.halo.clone(), pressures.len());
        if self.kind == Complement::FixedStress {
            let identity = Matrix::of_diagonal(memory::filled(1.0, rows), rows);
            let addend = Matrix::of_diagonal(diagonal, halo.known());
            let sum = Product { left: &identity, weights: None, right: own }.plus(Some(&addend));
            return sum.within(halo);
        }
        vector::axpy(1.0, &own.diagonal(), &mut diagonal);
        // A multiplier that acts only on the pressures, as for their mean, gets its Schur complement
        // among them.
        for i in 0..rows {
            if diagonal[i] == 0.0 {
                let entries = own.row(i).0.iter().map(|&j| j as usize).zip(own.row(i).1);
                let term = |(j, a): (usize, &f64)| a * reciprocal(diagonal[j]) * own.get(j, i);
                diagonal[i] = -entries.filter(|entry| entry.0 < rows).map(term).sum::<f64>();
            }
        }
        Matrix::of_diagonal(diagonal, halo.known()).within(halo)
    }

    pub fn is_commutator(&self) -> bool {
        self.kind == Complement::Commutator
    }

    /// Applies the commutator's inverse, or its transpose. The `second` block's matrix is −L.
    pub fn apply_commutator(
        &mut self,
        orientation: Orientation,
        (couplings, [first, second]): (&mut Couplings, [&mut Inverse; 2]),
        r: &[f64],
        z: &mut [f64],
    ) {
        let [u, v, p] = &mut self.vectors;
        let inverses = self.inverse_mass.as_ref().unwrap_or(&self.inverse_diagonal);
        let divide = |x: &mut [f64], factor: f64| {
            vector::update([x], [inverses], |[x], [inverse]| *x *= factor * inverse);
        };
        let transposed = |coupling: &mut Coupling, x: &[f64], y: &mut [f64]| {
            vector::clear(y);
            coupling.add_transposed(1.0, x, y);
        };
        second.apply(orientation, r, p);
        if orientation == Orientation::Forward {
            couplings.get(G).multiply(p, u);
            divide(u, 1.0);
            let faster: Option<Arc<dyn Operator + Send + Sync>> = first.component.operator();
            faster.as_deref().map_or(&first.matrix as &dyn Operator, |it| it).apply(u, v);
            divide(v, -1.0);
            couplings.get(B).multiply(v, p);
        } else {
            transposed(couplings.get(B), p, u);
            divide(u, 1.0);
            Transposed(&first.matrix).apply(u, v);
            divide(v, -1.0);
            transposed(couplings.get(G), v, p);
        }
        second.apply(orientation, p, z);
    }
}

/// The largest eigenvalue of −B M G over a `diagonal`, by a few steps of the power method, where M is
/// the preconditioner of F. It is collective.
///
/// D⁻¹ leaves out the smooth velocities, which on finite elements carry most of the Schur complement.
/// With this scale, the eigenvalues of both blocks end near 1.
fn largest_ratio(
    diagonal: &[f64],
    subsets: &[Subset],
    couplings: &mut Couplings,
    first: &mut dyn Component,
) -> f64 {
    let halo = &subsets[1].halo;
    let start = |(i, entry): (usize, &f64)| {
        vector::noise(halo.global(i) as usize) * reciprocal(entry.abs().sqrt())
    };
    let mut p = memory::collect(diagonal.iter().enumerate().map(start));
    let [mut f, mut u] = [(); 2].map(|()| memory::zeros(subsets[0].len()));
    let (mut image, mut ratio) = (memory::zeros(p.len()), 1.0);
    for _ in 0..SCHUR_SCALE_STEPS {
        couplings.get(G).multiply(&p, &mut f);
        first.apply(&f, &mut u);
        couplings.get(B).multiply(&u, &mut image);
        let mut sums = [0.0; 2];
        for ((p, image), entry) in p.iter_mut().zip(&image).zip(diagonal) {
            let next = -image * reciprocal(*entry);
            sums = [sums[0] + next * entry.abs() * *p, sums[1] + *p * entry.abs() * *p];
            *p = next;
        }
        let [mixed, squares] = halo.ranks.summed(sums);
        ratio = mixed / squares;
    }
    // Unlike `clamp`, this order turns NaN into a number.
    f64::min(ratio.max(1.0), LARGEST_SCHUR_SCALE)
}
