//! The auxiliary-space method for lowest-order edge elements (Hiptmair and Xu, 2007).
//!
//! A field on the edges is the sum of a rough part, a gradient G φ and an interpolated nodal vector
//! field Π u. Sweeps on the edges remove the first. The other two are corrected on the vertices, where
//! GᵀAG and ΠᵀAΠ are like Laplacians, so that the usual cycles serve.

mod blocks;
mod nodal;
mod spaces;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use self::nodal::Nodal;
pub(crate) use self::nodal::Space;
pub(crate) use self::spaces::EdgeMesh;
use crate::component::{
    Component, LevelOperators, LevelSize, Orientation, SetupError, Timing, Work,
};
use crate::direct::Factorisation;
use crate::exec::{MultiVector, MultiVectorMut, Real};
use crate::krylov::{Operator, Preconditioner};
use crate::multigrid::{Recipe, TwoLevel};
use crate::sparse::Matrix;
use crate::sparse::distributed::HaloRows;
use crate::sparse::renumber::typical_reach;
use crate::tuning::edges::{LEAST_MASS_IN_DOUBLE, LEAST_MASS_IN_SINGLE, REACH_IN_CACHE};

/// Makes the preconditioner for the matrix of a nodal space.
pub(crate) type NodalFactory<'a, E> =
    dyn FnMut(&HaloRows, Space) -> Result<Box<dyn Component>, E> + 'a;

/// The preconditioner. Below the edges, each of its levels counts both nodal spaces together.
pub(crate) struct Auxiliary<T> {
    cycle: TwoLevel<T, Nodal>,
    edges: LevelSize,
}

impl<T: Real> Auxiliary<T> {
    /// `recipe` says how the edges are smoothed. It is collective.
    pub fn new<E: From<SetupError>>(
        matrix: &Matrix,
        mesh: EdgeMesh,
        recipe: Recipe,
        parts: &mut NodalFactory<E>,
    ) -> Result<Self, E> {
        let is_single = size_of::<T>() < size_of::<f64>();
        let least_mass = if is_single { LEAST_MASS_IN_SINGLE } else { LEAST_MASS_IN_DOUBLE };
        let renumber = matrix.ranks().any(typical_reach(matrix.pattern()) > REACH_IN_CACHE);
        let cycle = TwoLevel::new(
            matrix,
            Recipe { renumber, ..recipe },
            &|edges| mesh.prolongation(matrix, edges),
            &mut |projected| Nodal::new(projected, least_mass, parts),
        )?;
        Ok(Self { cycle, edges: LevelSize::of_whole(matrix) })
    }
}

impl<T: Real> Preconditioner for Auxiliary<T> {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        self.apply_block(MultiVector::one(r), MultiVectorMut::one(z));
    }
}

impl<T: Real> Component for Auxiliary<T> {
    fn apply_block(&mut self, r: MultiVector, z: MultiVectorMut) {
        self.cycle.apply(Orientation::Forward, r, z);
    }

    fn apply_transposed(&mut self, r: MultiVector, z: MultiVectorMut) {
        self.cycle.apply(Orientation::Transposed, r, z);
    }

    fn refresh(&mut self, matrix: &Matrix) -> Result<(), SetupError> {
        self.cycle.refresh(matrix)
    }

    fn sizes(&self) -> Vec<LevelSize> {
        [vec![self.edges], self.cycle.correction().sizes()].concat()
    }

    /// The edges, and both nodal spaces as one level, with φ and u of each vertex together.
    fn operators(&self, matrix: &Matrix) -> Vec<LevelOperators> {
        self.cycle.operators(matrix)
    }

    /// No nodal level is a coarse version of the whole matrix.
    fn coarse_operator(&self, _: usize) -> Option<Matrix> {
        None
    }

    fn truncate(&mut self, _: usize) -> bool {
        false
    }

    fn work(&self) -> Work {
        self.cycle.work()
    }

    fn factorisation(&self) -> Option<Factorisation> {
        None
    }

    fn outside_range(&mut self, _: &[f64]) -> f64 {
        0.0
    }

    fn timings(&mut self) -> Vec<Timing> {
        [self.cycle.timings(), self.cycle.correction_mut().timings()].concat()
    }

    fn operator(&self) -> Option<Arc<dyn Operator + Send + Sync>> {
        None
    }
}
