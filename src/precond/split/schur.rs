//! What stands for the Schur complement C − B F⁻¹ G of the blocks
//!
//! ```text
//! ⎡F G⎤
//! ⎣B C⎦      D = diag F.
//! ```

use super::commutator::Commutator;
use super::{Complement, Couplings, Inverse};
use crate::component::Component;
use crate::exec::{memory, vector};
use crate::sparse::distributed::Subset;
use crate::sparse::{Matrix, Product};
use crate::tuning::composites::{
    LARGEST_SCHUR_SCALE, SCHUR_SCALE_BESIDE_CONVECTION, SCHUR_SCALE_STEPS,
};

/// The pairs of blocks whose couplings are G, B and C.
pub(super) const G: [usize; 2] = [0, 1];
pub(super) const B: [usize; 2] = [1, 0];
pub(super) const C: [usize; 2] = [1, 1];

pub(super) struct Schur {
    kind: Complement,
    pub commutator: Option<Commutator>,
    /// D⁻¹.
    pub inverse_diagonal: Vec<f64>,
    /// θ, by which B F⁻¹ G exceeds the diagonal of B D⁻¹ G. It is measured once.
    scale: Option<f64>,
}

pub(in crate::precond) fn reciprocal(value: f64) -> f64 {
    if value.is_normal() { 1.0 / value } else { 0.0 }
}

impl Schur {
    /// `mass` has an element for each unknown of the whole.
    pub fn new(kind: Complement, subsets: &[Subset], mass: Option<&[f64]>) -> Self {
        let commutator = kind.has_commutator().then(|| Commutator::new(subsets, mass));
        Self { kind, commutator, inverse_diagonal: Vec::new(), scale: None }
    }

    /// The couplings that it reads.
    pub fn couplings(&self) -> &'static [[usize; 2]] {
        match self.kind {
            Complement::Block => &[C],
            Complement::Commutator => &[G, B],
            Complement::Diagonal
            | Complement::FixedStress
            | Complement::Assembled
            | Complement::Convective => &[G, B, C],
        }
    }

    /// Takes a new F, and changes it into the matrix for the first block's preconditioner. It is
    /// collective.
    pub fn prepare(&mut self, first: &mut Matrix, velocities: &Subset) {
        if let (Some(commutator), Complement::Convective) = (&mut self.commutator, self.kind) {
            commutator.take_convection(first, velocities);
        }
    }

    /// Takes new couplings and a new `first` block, and returns the matrix for the second block's
    /// preconditioner. It is collective.
    pub fn matrix(
        &mut self,
        subsets: &[Subset],
        couplings: &mut Couplings,
        first: &mut Inverse,
    ) -> Matrix {
        let (velocities, pressures) = (&subsets[0], &subsets[1]);
        self.inverse_diagonal = first.matrix.diagonal();
        self.inverse_diagonal.iter_mut().for_each(|value| *value = reciprocal(*value));
        if self.kind == Complement::Block {
            return couplings.get(C).matrix.clone().within(pressures.halo.clone());
        }
        let (right, halo) = velocities.with_ghost_rows(&couplings.get(G).matrix, pressures);
        let left = couplings.get(B).matrix.clone();
        // Minus B D⁻¹ G has the sign of the Schur complement.
        let negated = |inverses: &[f64]| {
            let mut weights = memory::collect(inverses.iter().map(|value| -value));
            velocities.halo.complete(&mut weights, 1);
            weights
        };
        let weights = negated(&self.inverse_diagonal);
        let product = Product { left: &left, weights: Some(&weights), right: &right };
        if self.kind == Complement::Assembled {
            let own = pressures.widened(&couplings.get(C).matrix, &halo);
            return product.plus(Some(&own)).within(halo);
        }
        let lumped = (self.kind != Complement::Commutator).then(|| {
            let diagonal = product.diagonal();
            let measure = || largest_ratio(&diagonal, subsets, couplings, &mut first.component);
            let share = if self.commutator.is_some() { SCHUR_SCALE_BESIDE_CONVECTION } else { 1.0 };
            let scale = f64::max(share * *self.scale.get_or_insert_with(measure), 1.0);
            self.lumped(diagonal, scale, &couplings.get(C).matrix, pressures)
        });
        let Some(commutator) = &mut self.commutator else {
            return lumped.expect("only the commutator has no diagonal");
        };
        if let (Some((_, inverses)), Some(diagonal)) = (&mut commutator.convective, lumped) {
            *inverses = memory::collect(diagonal.values().iter().map(|&value| reciprocal(value)));
        }
        commutator.faster = first.component.operator();
        let weights = negated(commutator.weights(&first.matrix, &self.inverse_diagonal));
        Product { weights: Some(&weights), ..product }.plus(None).within(halo)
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
    let (halo, gradient) = (&subsets[1].halo, &couplings.get(G).matrix);
    let driven = (0..gradient.rows()).filter(|&i| !gradient.row(i).0.is_empty()).count();
    let [driven, all] = halo.ranks.summed([driven, gradient.rows()].map(|count| count as f64));
    // The eigenvalues of constraints on a surface spread widely, and the largest says little.
    if 2.0 * driven < all {
        return 1.0;
    }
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
