//! A direct solve as a component with one level.

use std::sync::Arc;

use crate::component::{Component, LevelOperators, LevelSize, SetupError, Stopwatch, Timing, Work};
use crate::direct::{Analysis, Direct, DirectError, FactorForm, Factorisation, Settings};
use crate::exec::{MultiVector, MultiVectorMut, memory, noise};
use crate::krylov::{Operator, Preconditioner};
use crate::sparse::Matrix;
use crate::tuning::cost;
use crate::tuning::direct::GIVEN_NOISE;

pub(crate) struct Factored {
    direct: Direct,
    size: LevelSize,
}

impl Factored {
    /// Factors a matrix in the order that `analysis` found, within `max_bytes` of memory.
    /// With `is_single`, the factors are in `f32` for as long as that is sound.
    pub fn new(
        matrix: &Matrix,
        analysis: Analysis,
        max_bytes: usize,
        is_single: bool,
    ) -> Result<Self, DirectError> {
        let settings = Settings { max_bytes, noise: GIVEN_NOISE, is_single };
        let direct = Direct::from_analysis(matrix, analysis, settings)?;
        Ok(Self { direct, size: LevelSize::of(matrix) })
    }
}

impl Preconditioner for Factored {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        self.direct.apply(r, z);
    }
}

impl Component for Factored {
    fn apply_block(&mut self, r: MultiVector, z: MultiVectorMut) {
        r.zip(z).for_each(|(r, z)| self.apply(r, z));
    }

    fn apply_transposed(&mut self, r: MultiVector, z: MultiVectorMut) {
        r.zip(z).for_each(|(r, z)| self.direct.apply_transposed(r, z));
    }

    fn refresh(&mut self, matrix: &Matrix) -> Result<(), SetupError> {
        Ok(self.direct.refactor(matrix)?)
    }

    fn sizes(&self) -> Vec<LevelSize> {
        vec![self.size]
    }

    fn factorisation(&self) -> Option<Factorisation> {
        Some(self.direct.factorisation())
    }

    fn outside_range(&mut self, b: &[f64]) -> f64 {
        self.direct.outside_range(b)
    }

    fn work(&self) -> Work {
        let refresh = self.direct.factor_work();
        Work {
            build: refresh + cost::ANALYSE_PER_ENTRY * self.size.entries as f64,
            refresh,
            apply: self.direct.solve_work(),
        }
    }

    fn operators(&self, matrix: &Matrix) -> Vec<LevelOperators> {
        vec![LevelOperators::last(matrix.clone())]
    }

    fn coarse_operator(&self, _: usize) -> Option<Matrix> {
        None
    }

    fn truncate(&mut self, _: usize) -> bool {
        false
    }

    fn timings(&mut self) -> Vec<Timing> {
        let Factorisation { form, ordering, ordering_seconds, factoring_seconds, bytes, .. } =
            self.direct.factorisation();
        let watch = Stopwatch::default();
        watch.note(&format!("order by {ordering}"), Some(0), ordering_seconds, None);
        watch.note(&format!("factor as {form}"), Some(0), factoring_seconds, None);
        let (r, mut z) = (
            memory::collect((0..self.direct.size()).map(noise)),
            memory::zeros(self.direct.size()),
        );
        // Each of the two substitutions reads one triangle.
        let read = bytes * if form == FactorForm::Ldu { 1 } else { 2 };
        watch.kernel("solve with the factors", Some(0), read as f64, &mut || {
            self.direct.apply(&r, &mut z)
        });
        watch.timings()
    }

    fn operator(&self) -> Option<Arc<dyn Operator + Send + Sync>> {
        None
    }
}
