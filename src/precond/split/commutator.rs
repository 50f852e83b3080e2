//! The least-squares commutator (Elman, Howle, Shadid, Shuttleworth and Tuminaro, 2006):
//!
//! ```text
//! S⁻¹ ≈ −L⁻¹ (B Q⁻¹ F Q⁻¹ G) L⁻¹,   L = B Q⁻¹ G,
//! ```
//!
//! where Q is the diagonal of the mass matrix, or else that of F.
//!
//! It is linear in F. On an irregular mesh, its part for diffusion has a rough error that grows with
//! refinement, while a diagonal stands for that part on any mesh. So the convective form takes the
//! commutator of the skew part of F alone, and adds the inverse of such a diagonal.

use std::sync::Arc;

use super::coupling::Coupling;
use super::schur::{B, G};
use super::{Couplings, Inverse, reciprocal};
use crate::component::{Orientation, Transposed};
use crate::exec::memory::{self, Grow};
use crate::exec::vector;
use crate::krylov::Operator;
use crate::sparse::distributed::{HaloRows, Subset};
use crate::sparse::rows::Rows;
use crate::sparse::{Matrix, structure};
use crate::tuning::composites::ARTIFICIAL_DIFFUSION;

pub(super) struct Commutator {
    /// The inverse of the mass, if there is one for every unknown of F that is not fixed.
    inverse_mass: Option<Vec<f64>>,
    /// For the convective form: the skew part of F, and the inverse of the diagonal that is added.
    pub convective: Option<(Matrix, Vec<f64>)>,
    /// F in a faster layout, if its preconditioner has one.
    pub faster: Option<Arc<dyn Operator + Send + Sync>>,
    /// Two vectors on the unknowns of F, and one on the others.
    vectors: [Vec<f64>; 3],
}

/// (F − Fᵀ) / 2 for the block of the `velocities`. It is collective.
///
/// Convection carries each component alone, so in nodes only the entries within a component are taken.
fn skew_part(first: &Matrix, velocities: &Subset) -> Matrix {
    let (size, owned) = (structure::block_size(first) as u64, first.rows());
    let of_ghosts = first.halo().map(|_| HaloRows::of(first, 1).ghost_rows().to_matrix());
    let component =
        memory::collect((0..first.columns()).map(|j| (first.global_column(j) % size) as u8));
    let room = first.entries() / size as usize;
    let (pattern, values) = Rows::build([owned, first.columns()], room, 1, &|range, rows| {
        for i in range {
            let (columns, values) = first.row(i);
            for (&j, value) in columns.iter().zip(values) {
                if component[j as usize] == component[i] && j as usize != i {
                    rows.indices.add(j);
                    rows.values.add(*value);
                }
            }
            rows.end_row();
        }
    });
    let mut skew = Matrix::new(pattern, values);
    let (transposed, pattern) = (skew.transpose(), skew.pattern().clone());
    let values = skew.values_mut();
    for i in 0..owned {
        let mut mirrors = transposed.row(i).0.iter().zip(transposed.row(i).1).peekable();
        for (value, j) in values[pattern.span(i)].iter_mut().zip(pattern.row(i)) {
            while mirrors.next_if(|mirror| mirror.0 < j).is_some() {}
            let mirror = match (&of_ghosts, (*j as usize).checked_sub(owned)) {
                (Some(ghosts), Some(ghost)) => ghosts.get(ghost, i),
                _ => mirrors.next_if(|mirror| mirror.0 == j).map_or(0.0, |mirror| *mirror.1),
            };
            *value = 0.5 * (*value - mirror);
        }
    }
    skew.within(velocities.halo.clone())
}

impl Commutator {
    /// `mass` has an element for each unknown of the whole.
    pub fn new(subsets: &[Subset], mass: Option<&[f64]>) -> Self {
        let members = subsets[0].members().iter();
        let inverse_mass =
            mass.map(|mass| memory::collect(members.map(|&i| reciprocal(mass[i as usize]))));
        let vectors = [0, 0, 1].map(|block| memory::zeros(subsets[block].len()));
        Self { inverse_mass, convective: None, faster: None, vectors }
    }

    /// Takes the skew part of F, and adds diffusion to F in proportion to it. Without that, the
    /// incomplete factors of F are unstable once convection rules an element. It is collective.
    pub fn take_convection(&mut self, first: &mut Matrix, velocities: &Subset) {
        // The old skew part goes before the new one comes.
        self.convective = None;
        let (skew, pattern) = (skew_part(first, velocities), first.pattern().clone());
        let values = first.values_mut();
        for i in 0..pattern.rows() {
            let Some(diagonal) = pattern.find(i, i) else { continue };
            let (factor, mut entries) =
                (ARTIFICIAL_DIFFUSION * values[diagonal].signum(), pattern.span(i));
            for (j, convection) in skew.row(i).0.iter().zip(skew.row(i).1) {
                let at = entries.find(|&at| pattern.indices()[at] == *j).expect("F has each entry");
                // An equation that only fixes its unknown stays so.
                let diffusion = if values[at] == 0.0 { 0.0 } else { factor * convection.abs() };
                values[at] -= diffusion;
                values[diagonal] += diffusion;
            }
        }
        self.convective = Some((skew, Vec::new()));
    }

    /// Q⁻¹, given F and the inverse of its diagonal. It is collective.
    pub fn weights<'a>(&'a mut self, first: &Matrix, inverse_diagonal: &'a [f64]) -> &'a [f64] {
        // A fixed unknown needs no mass. Any other that lacks one would drop out of L.
        let lacks = |mass: &[f64]| (0..mass.len()).any(|i| mass[i] == 0.0 && first.is_coupled(i));
        self.inverse_mass.take_if(|mass| first.ranks().any(lacks(mass)));
        self.inverse_mass.as_deref().unwrap_or(inverse_diagonal)
    }

    /// Applies it, or its transpose. The `second` block's matrix is −L.
    pub fn apply(
        &mut self,
        orientation: Orientation,
        (couplings, [first, second], inverse_diagonal): (&mut Couplings, [&mut Inverse; 2], &[f64]),
        r: &[f64],
        z: &mut [f64],
    ) {
        let [u, v, p] = &mut self.vectors;
        let weights = self.inverse_mass.as_deref().unwrap_or(inverse_diagonal);
        let divide = |x: &mut [f64], factor: f64| {
            vector::update([x], [weights], |[x], [weight]| *x *= factor * weight);
        };
        let transposed = |coupling: &mut Coupling, x: &[f64], y: &mut [f64]| {
            vector::clear(y);
            coupling.add_transposed(1.0, x, y);
        };
        let middle = self.convective.as_ref().map_or(&first.matrix, |(skew, _)| skew);
        second.apply(orientation, r, p);
        if orientation == Orientation::Forward {
            couplings.get(G).multiply(p, u);
            divide(u, 1.0);
            match self.faster.as_ref().filter(|_| self.convective.is_none()) {
                Some(faster) => faster.apply(u, v),
                None => middle.multiply(u, v),
            }
            divide(v, -1.0);
            couplings.get(B).multiply(v, p);
        } else {
            transposed(couplings.get(B), p, u);
            divide(u, 1.0);
            Transposed(middle).apply(u, v);
            divide(v, -1.0);
            transposed(couplings.get(G), v, p);
        }
        second.apply(orientation, p, z);
        if let Some((_, inverses)) = &self.convective {
            vector::update([z], [r, inverses], |[z], [r, inverse]| *z += inverse * r);
        }
    }
}
