//! A direct solve as a component with one level.

use std::sync::Arc;

use crate::component::{Component, LevelOperators, LevelSize, SetupError, Timing, Work};
use crate::direct::{Analysis, Direct, DirectError, Settings};
use crate::exec::{MultiVector, MultiVectorMut};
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
    pub fn new(matrix: &Matrix, analysis: Analysis, max_bytes: usize) -> Result<Self, DirectError> {
        let settings = Settings { max_bytes, noise: GIVEN_NOISE, is_single: false };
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

    fn is_direct(&self) -> bool {
        true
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
        Vec::new()
    }

    fn operator(&self) -> Option<Arc<dyn Operator + Send + Sync>> {
        None
    }
}
