//! A direct solve as a hierarchy of one level.

use crate::component::{Component, LevelSize, Work};
use crate::direct::{Analysis, Direct, DirectError, GIVEN_NOISE};
use crate::krylov::Preconditioner;
use crate::sparse::Matrix;

pub(crate) struct Factored {
    direct: Direct,
    size: LevelSize,
}

impl Factored {
    pub fn new(matrix: &Matrix, analysis: Analysis, max_bytes: usize) -> Result<Self, DirectError> {
        let direct = Direct::from_analysis(matrix, analysis, max_bytes, GIVEN_NOISE)?;
        Ok(Self { direct, size: LevelSize::of(matrix) })
    }
}

impl Preconditioner for Factored {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        self.direct.apply(r, z);
    }
}

impl Component for Factored {
    fn refresh(&mut self, matrix: &Matrix) -> Result<(), DirectError> {
        self.direct.refactor(matrix)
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
            build: refresh + 600.0 * self.size.entries as f64,
            refresh,
            apply: self.direct.solve_work(),
        }
    }
}
