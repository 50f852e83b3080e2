//! A preconditioner for the matrix with the unknowns of each node brought together.

use std::sync::Arc;

use crate::component::{Component, LevelOperators, LevelSize, SetupError, Timing, Work};
use crate::direct::Factorisation;
use crate::exec::{MultiVector, MultiVectorBuffer, MultiVectorMut};
use crate::krylov::{Operator, Preconditioner};
use crate::sparse::{Matrix, NodeMap};

pub(crate) struct Regrouped {
    map: Arc<NodeMap>,
    inner: Box<dyn Component>,
    /// The user's matrix, which lacks the rows of absent components.
    finest: LevelSize,
    ranks: usize,
    /// The vectors that go in, and those that come out.
    scratch: [MultiVectorBuffer; 2],
}

impl Regrouped {
    /// `inner` was built for what the `map` makes of the `matrix`. It is collective.
    pub fn new(map: Arc<NodeMap>, matrix: &Matrix, inner: Box<dyn Component>) -> Self {
        let scratch = [(); 2].map(|()| MultiVectorBuffer::new(map.len(), 1));
        Self {
            map,
            inner,
            finest: LevelSize::of_whole(matrix),
            ranks: matrix.ranks().count(),
            scratch,
        }
    }

    fn by_nodes(
        &mut self,
        (r, z): (MultiVector, MultiVectorMut),
        apply: fn(&mut dyn Component, MultiVector, MultiVectorMut),
    ) {
        let [mut placed, mut images] = self.scratch.each_mut().map(|it| it.block(r.count()));
        r.zip(placed.reborrow()).for_each(|(r, placed)| self.map.scatter(r, placed));
        apply(&mut *self.inner, placed.as_ref(), images.reborrow());
        images.as_ref().zip(z).for_each(|(image, z)| self.map.gather(image, z));
    }
}

impl Preconditioner for Regrouped {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        self.apply_block(MultiVector::one(r), MultiVectorMut::one(z));
    }
}

impl Component for Regrouped {
    fn apply_block(&mut self, r: MultiVector, z: MultiVectorMut) {
        self.by_nodes((r, z), |inner, r, z| inner.apply_block(r, z));
    }

    fn apply_transposed(&mut self, r: MultiVector, z: MultiVectorMut) {
        self.by_nodes((r, z), |inner, r, z| inner.apply_transposed(r, z));
    }

    fn refresh(&mut self, matrix: &Matrix) -> Result<(), SetupError> {
        self.inner.refresh(&self.map.regrouped(matrix))
    }

    fn sizes(&self) -> Vec<LevelSize> {
        [self.finest].into_iter().chain(self.inner.sizes().into_iter().skip(1)).collect()
    }

    /// The map moves into the first transfers.
    fn operators(&self, matrix: &Matrix) -> Vec<LevelOperators> {
        if matrix.ranks().are_several() {
            return vec![LevelOperators::last(matrix.clone())];
        }
        let mut levels = self.inner.operators(&self.map.regrouped(matrix));
        let (first, places) = (&mut levels[0], self.map.places());
        first.prolongation = first.prolongation.take().map(|p| p.select_rows(places));
        first.restriction =
            first.restriction.take().map(|r| r.transpose().select_rows(places).transpose());
        first.operator = matrix.clone();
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

    /// Factors need no nodes, so they are never planned behind a map.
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
