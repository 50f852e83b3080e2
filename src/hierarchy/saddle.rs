//! A saddle point, split into blocks that each have a hierarchy.

use super::direct::DirectError;
use super::interface::{Hierarchy, LevelOperators, LevelSize, Work};
use crate::krylov::Preconditioner;
use crate::smoother::{Block, Splitting};
use crate::sparse::Matrix;

/// Makes the hierarchy of a block.
type Builder<'a, E> = dyn FnMut(&Matrix, Block) -> Result<Box<dyn Hierarchy>, E> + 'a;

pub(crate) struct Saddle {
    splitting: Splitting,
    momentum: Box<dyn Hierarchy>,
    /// For the schemes that solve with S.
    pressure: Option<Box<dyn Hierarchy>>,
    size: LevelSize,
}

impl Saddle {
    pub fn new<E>(
        matrix: &Matrix,
        mut splitting: Splitting,
        build: &mut Builder<E>,
    ) -> Result<Self, E> {
        let mut momentum = build(&splitting.momentum, Block::Momentum)?;
        let pressure =
            splitting.pressure_operator().map(|s| build(&s, Block::Pressure)).transpose()?;
        splitting.measure_border(&mut *momentum);
        Ok(Self { splitting, momentum, pressure, size: LevelSize::of(matrix) })
    }

    /// The block whose levels are listed below the whole: F, unless only S needed coarse ones.
    fn listed(&self) -> (Block, &dyn Hierarchy) {
        match &self.pressure {
            Some(pressure) if self.momentum.sizes().len() == 1 => (Block::Pressure, &**pressure),
            _ => (Block::Momentum, &*self.momentum),
        }
    }
}

impl Preconditioner for Saddle {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        let pressure = self.pressure.as_mut().map(|s| &mut **s as &mut dyn Preconditioner);
        self.splitting.apply(r, z, &mut *self.momentum, pressure);
    }
}

impl Hierarchy for Saddle {
    fn refresh(&mut self, matrix: &Matrix) -> Result<(), DirectError> {
        self.splitting.refresh(matrix);
        self.momentum.refresh(&self.splitting.momentum)?;
        self.splitting.measure_border(&mut *self.momentum);
        match (&mut self.pressure, self.splitting.pressure_operator()) {
            (Some(pressure), Some(operator)) => pressure.refresh(&operator),
            _ => Ok(()),
        }
    }

    fn sizes(&self) -> Vec<LevelSize> {
        [self.size].into_iter().chain(self.listed().1.sizes()).collect()
    }

    fn operators(&self, matrix: &Matrix) -> Vec<LevelOperators> {
        let (block, hierarchy) = self.listed();
        let [restriction, prolongation] = self.splitting.transfers(block).map(Some);
        let pressure = self.splitting.pressure_operator().filter(|_| block == Block::Pressure);
        let below = hierarchy.operators(pressure.as_ref().unwrap_or(&self.splitting.momentum));
        [LevelOperators { operator: matrix.clone(), prolongation, restriction }]
            .into_iter()
            .chain(below)
            .collect()
    }

    fn work(&self) -> Work {
        let (momentum, split) = (self.momentum.work(), 100.0 * self.size.entries as f64);
        let pressure = self.pressure.as_ref().map_or(Work::default(), |s| s.work());
        Work {
            build: momentum.build + pressure.build + split,
            refresh: momentum.refresh + pressure.refresh + split,
            apply: self.splitting.work(momentum.apply, pressure.apply),
        }
    }
}
