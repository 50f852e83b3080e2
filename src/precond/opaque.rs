//! Preconditioners of a block that are not made of levels: the user's own, and an inner iteration.

use std::ops::ControlFlow;
use std::sync::Arc;

use crate::component::{
    Component, LevelOperators, LevelSize, Orientation, OwnPreconditioner, SetupError, Timing,
    Transposed, Work,
};
use crate::direct::Factorisation;
use crate::exec::{MultiVector, MultiVectorMut, vector};
use crate::krylov::{Krylov, Operator, Preconditioner, Stop};
use crate::sparse::Matrix;
use crate::tuning::composites::INNER_ITERATIONS;
use crate::tuning::cost::{SETUP_OF_OWN_PER_ENTRY, UNBUILT_ITERATION_PER_ENTRY};

type Made = Box<dyn Preconditioner + Send>;

enum Kind {
    /// What the user's function has made of the matrix, and of its transpose once that is needed.
    Own { maker: OwnPreconditioner, forward: Made, transposed: Option<Result<Made, SetupError>> },
    /// A Krylov method from zero, around a preconditioner.
    Iterated { krylov: Box<dyn Krylov>, inner: Box<dyn Component>, stop: Stop },
}

/// An approximate inverse whose inside the solver does not use.
pub(crate) struct Opaque {
    kind: Kind,
    matrix: Matrix,
    size: LevelSize,
}

/// Calls the user's function. An error on one rank is that of all.
fn make(maker: &OwnPreconditioner, matrix: &Matrix) -> Result<Made, SetupError> {
    let made = maker.make(matrix).map_err(|error| SetupError::Own(error.to_string()));
    matrix.ranks().agreed(made, |_, cause| SetupError::Own(cause))
}

impl Opaque {
    /// The user's own preconditioner for a matrix. It is collective.
    pub fn own(maker: &OwnPreconditioner, matrix: &Matrix) -> Result<Self, SetupError> {
        let forward = make(maker, matrix)?;
        let size = LevelSize::of_whole(matrix);
        let kind = Kind::Own { maker: maker.clone(), forward, transposed: None };
        Ok(Self { kind, matrix: matrix.clone(), size })
    }

    /// Iterates on a matrix until `stop`, with the `inner` preconditioner.
    pub fn iterated(
        matrix: &Matrix,
        inner: Box<dyn Component>,
        (krylov, stop): (Box<dyn Krylov>, Stop),
    ) -> Self {
        let size = inner.sizes()[0];
        Self { kind: Kind::Iterated { krylov, inner, stop }, matrix: matrix.clone(), size }
    }

    fn solve(&mut self, orientation: Orientation, r: &[f64], z: &mut [f64]) {
        let (matrix, go_on) = (&self.matrix, &mut |_| ControlFlow::Continue(()));
        vector::clear(z);
        match (&mut self.kind, orientation) {
            (Kind::Own { forward, .. }, Orientation::Forward) => forward.apply(r, z),
            (Kind::Own { maker, transposed, .. }, Orientation::Transposed) => {
                match transposed.get_or_insert_with(|| make(maker, &matrix.transpose_across())) {
                    Ok(made) => made.apply(r, z),
                    // The solve then ends as a failure, which the forward one would hide.
                    Err(_) => z.fill(f64::NAN),
                }
            }
            (Kind::Iterated { krylov, inner, stop }, Orientation::Forward) => {
                krylov.solve(matrix, &mut **inner, r, z, stop, go_on);
            }
            (Kind::Iterated { krylov, inner, stop }, Orientation::Transposed) => {
                krylov.solve(&Transposed(matrix), &mut Transposed(&mut **inner), r, z, stop, go_on);
            }
        }
    }

    fn inner(&self) -> Option<&dyn Component> {
        if let Kind::Iterated { inner, .. } = &self.kind { Some(&**inner) } else { None }
    }
}

impl Preconditioner for Opaque {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        self.solve(Orientation::Forward, r, z);
    }
}

impl Component for Opaque {
    fn apply_block(&mut self, r: MultiVector, z: MultiVectorMut) {
        r.zip(z).for_each(|(r, z)| self.apply(r, z));
    }

    fn apply_transposed(&mut self, r: MultiVector, z: MultiVectorMut) {
        r.zip(z).for_each(|(r, z)| self.solve(Orientation::Transposed, r, z));
    }

    fn refresh(&mut self, matrix: &Matrix) -> Result<(), SetupError> {
        self.matrix = matrix.clone();
        match &mut self.kind {
            Kind::Own { maker, forward, transposed } => {
                (*forward, *transposed) = (make(maker, matrix)?, None);
                Ok(())
            }
            Kind::Iterated { inner, .. } => inner.refresh(matrix),
        }
    }

    fn sizes(&self) -> Vec<LevelSize> {
        self.inner().map_or_else(|| vec![self.size], Component::sizes)
    }

    fn operators(&self, matrix: &Matrix) -> Vec<LevelOperators> {
        let alone = || vec![LevelOperators::last(matrix.clone())];
        self.inner().map_or_else(alone, |inner| inner.operators(matrix))
    }

    /// The user's own is taken to cost as much as a cycle.
    fn work(&self) -> Work {
        let entries = self.size.entries as f64 / self.matrix.ranks().count() as f64;
        let Kind::Iterated { inner, stop, .. } = &self.kind else {
            let (build, apply) =
                (SETUP_OF_OWN_PER_ENTRY * entries, UNBUILT_ITERATION_PER_ENTRY * entries);
            return Work { build, refresh: build, apply };
        };
        let (work, iterations) = (inner.work(), stop.max_iterations.min(INNER_ITERATIONS));
        Work { apply: iterations as f64 * work.apply, ..work }
    }

    fn coarse_operator(&self, _: usize) -> Option<Matrix> {
        None
    }

    fn truncate(&mut self, _: usize) -> bool {
        false
    }

    fn factorisation(&self) -> Option<Factorisation> {
        None
    }

    fn outside_range(&mut self, _: &[f64]) -> f64 {
        0.0
    }

    fn timings(&mut self) -> Vec<Timing> {
        if let Kind::Iterated { inner, .. } = &mut self.kind { inner.timings() } else { Vec::new() }
    }

    fn operator(&self) -> Option<Arc<dyn Operator + Send + Sync>> {
        self.inner()?.operator()
    }
}
