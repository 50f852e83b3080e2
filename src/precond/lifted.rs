//! A preconditioner for the matrix with the columns of its fixed unknowns cleared.
//!
//! With A = (I + C) F as in [`FreePart`], C² = 0, so A⁻¹ = F⁻¹ (I − C): the fixed values are *lifted* to the
//! right-hand side, and the cycle sees only F.

use std::sync::Arc;

use crate::comm::Ghosted;
use crate::component::{Component, LevelOperators, LevelSize, SetupError, Timing, Work};
use crate::direct::Factorisation;
use crate::exec::{MultiVector, MultiVectorBuffer, MultiVectorMut, memory, vector};
use crate::krylov::{Operator, Preconditioner};
use crate::sparse::distributed::HaloRows;
use crate::sparse::{FreePart, Matrix};

pub(crate) struct Lifted {
    lifting: Vec<(u32, u32, f64)>,
    inner: Box<dyn Component>,
    /// The user's matrix.
    finest: LevelSize,
    scratch: MultiVectorBuffer,
    ghosts: Ghosted,
    ranks: usize,
}

impl Lifted {
    /// `inner` was built for the `free` part of the `matrix`. It is collective.
    pub fn new(free: &FreePart, matrix: &Matrix, inner: Box<dyn Component>) -> Self {
        let (lifting, scratch) =
            (memory::copy(&free.lifting), MultiVectorBuffer::new(matrix.rows(), 1));
        let ghosts = Ghosted::new(&HaloRows::of(matrix, 1).halo, 1);
        Self {
            lifting,
            inner,
            finest: LevelSize::of_whole(matrix),
            scratch,
            ghosts,
            ranks: matrix.ranks().count(),
        }
    }
}

impl Preconditioner for Lifted {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        self.apply_block(MultiVector::one(r), MultiVectorMut::one(z));
    }
}

impl Component for Lifted {
    fn apply_block(&mut self, r: MultiVector, z: MultiVectorMut) {
        let mut lifted = self.scratch.block(r.count());
        for (r, lifted) in r.zip(lifted.reborrow()) {
            vector::copy(r, lifted);
            let r = self.ghosts.extend(r);
            self.lifting.iter().for_each(|&(i, j, c)| lifted[i as usize] -= c * r[j as usize]);
        }
        self.inner.apply_block(lifted.as_ref(), z);
    }

    fn apply_transposed(&mut self, r: MultiVector, mut z: MultiVectorMut) {
        self.inner.apply_transposed(r, z.reborrow());
        for (_, z) in r.zip(z) {
            let Self { lifting, ghosts, scratch, .. } = self;
            let free = scratch.vector();
            vector::copy(z, free);
            ghosts.add_back(z, |z| {
                lifting.iter().for_each(|&(i, j, c)| z[j as usize] -= c * free[i as usize])
            });
        }
    }

    fn refresh(&mut self, matrix: &Matrix) -> Result<(), SetupError> {
        let free = FreePart::of(matrix);
        self.lifting = free.lifting;
        self.inner.refresh(&free.matrix)
    }

    fn sizes(&self) -> Vec<LevelSize> {
        [self.finest].into_iter().chain(self.inner.sizes().into_iter().skip(1)).collect()
    }

    fn operators(&self, matrix: &Matrix) -> Vec<LevelOperators> {
        if matrix.ranks().are_several() {
            return vec![LevelOperators::last(matrix.clone())];
        }
        let mut levels = self.inner.operators(&FreePart::of(matrix).matrix);
        levels[0].operator = matrix.clone();
        levels
    }

    fn coarse_operator(&self, depth: usize) -> Option<Matrix> {
        self.inner.coarse_operator(depth)
    }

    fn truncate(&mut self, levels: usize) -> bool {
        self.inner.truncate(levels)
    }

    fn work(&self) -> Work {
        self.inner.work().behind_a_copy(self.finest, self.ranks)
    }

    /// Factors of the free part would not be those of the matrix, so they are never planned here.
    fn factorisation(&self) -> Option<Factorisation> {
        None
    }

    fn outside_range(&mut self, _: &[f64]) -> f64 {
        0.0
    }

    fn timings(&mut self) -> Vec<Timing> {
        self.inner.timings()
    }

    fn operator(&self) -> Option<Arc<dyn Operator + Send + Sync>> {
        None
    }
}
