//! A saddle point, split into blocks that each have a hierarchy.

use std::ops::ControlFlow;
use std::sync::Arc;

use crate::component::{
    Component, LevelOperators, LevelSize, Orientation, SetupError, Timing, Transposed, Work,
};
use crate::direct::Factorisation;
use crate::exec::{MultiVector, MultiVectorMut};
use crate::krylov::{Krylov, Operator, Preconditioner, Stop};
use crate::precond::{Role, Solve, Splitting};
use crate::sparse::Matrix;
use crate::tuning::composites::{PROJECTION_ITERATIONS, PROJECTION_SLOWDOWN, SLOW_PROJECTION};
use crate::tuning::cost;

/// Makes the preconditioner of a block, given its matrix and its role.
type Builder<'a, E> = dyn FnMut(&Matrix, Role) -> Result<Box<dyn Component>, E> + 'a;

/// Solves with the Schur complement S, to a tolerance, for the correction that conserves mass.
pub(crate) struct Projection {
    krylov: Box<dyn Krylov>,
    cycle: Box<dyn Component>,
    stop: Stop,
    /// The iterations of the first solve since the cycle last took new values, and of the latest.
    iterations: Option<[usize; 2]>,
}

impl Projection {
    pub fn new(krylov: Box<dyn Krylov>, cycle: Box<dyn Component>, tolerance: f64) -> Self {
        Self { krylov, cycle, stop: Stop::new(tolerance, PROJECTION_ITERATIONS), iterations: None }
    }

    fn solve(&mut self, orientation: Orientation, matrix: &Matrix, b: &[f64], x: &mut [f64]) {
        x.fill(0.0);
        let go_on = &mut |_| ControlFlow::Continue(());
        let Self { krylov, cycle, stop, iterations } = self;
        let outcome = match orientation {
            Orientation::Forward => krylov.solve(matrix, &mut **cycle, b, x, stop, go_on),
            Orientation::Transposed => {
                krylov.solve(&Transposed(matrix), &mut Transposed(&mut **cycle), b, x, stop, go_on)
            }
        };
        iterations.get_or_insert([outcome.iterations; 2])[1] = outcome.iterations;
    }

    /// Refreshes the cycle, but only if its solves have slowed down.
    fn refresh(&mut self, matrix: &Matrix) -> Result<(), SetupError> {
        let slow = |[first, last]: &mut [usize; 2]| {
            *last > (*first + PROJECTION_SLOWDOWN).min(SLOW_PROJECTION)
        };
        self.iterations.take_if(slow).map_or(Ok(()), |_| self.cycle.refresh(matrix))
    }
}

/// The preconditioner of the matrix that a splitting solves with for one role.
struct Block {
    role: Role,
    preconditioner: Box<dyn Component>,
}

/// A splitting, with a preconditioner for each of its blocks.
pub(crate) struct Saddle {
    splitting: Splitting,
    /// One for each role that has a matrix. The velocities always do, and come first.
    blocks: Vec<Block>,
    /// The solver of the projection. Without one, the pressures' preconditioner is applied once.
    pub projection: Option<Projection>,
    size: LevelSize,
}

impl Saddle {
    /// Has `build` make a preconditioner for each block of a splitting of `matrix`.
    pub fn new<E>(
        matrix: &Matrix,
        splitting: Splitting,
        build: &mut Builder<E>,
    ) -> Result<Self, E> {
        let blocks = (splitting.blocks())
            .map(|(role, block)| Ok(Block { role, preconditioner: build(block, role)? }))
            .collect::<Result<_, E>>()?;
        let mut saddle = Self { splitting, blocks, projection: None, size: LevelSize::of(matrix) };
        saddle.measure_border();
        Ok(saddle)
    }

    fn measure_border(&mut self) {
        self.splitting.measure_border(&mut *self.blocks[0].preconditioner);
    }

    /// The block whose levels are reported below the whole matrix. That is F, unless F has only one level
    /// and there is an S.
    fn listed(&self) -> &Block {
        let momentum = &self.blocks[0];
        let pressure = self.blocks.iter().find(|block| block.role == Role::Pressure);
        pressure.filter(|_| momentum.preconditioner.sizes().len() == 1).unwrap_or(momentum)
    }

    /// One step of the splitting on one vector, or its transpose.
    fn step(&mut self, orientation: Orientation, r: &[f64], z: &mut [f64]) {
        let Self { splitting, blocks, projection, .. } = self;
        let solve = &mut |solve, matrix: &Matrix, b: &[f64], x: &mut [f64]| {
            let role = match (solve, &mut *projection) {
                (Solve::Projection, Some(own)) => return own.solve(orientation, matrix, b, x),
                (Solve::Projection, None) => Role::Pressure,
                (Solve::Block(role), _) => role,
            };
            let block = blocks.iter_mut().find(|block| block.role == role);
            let inverse = &mut *block.expect("each matrix has a preconditioner").preconditioner;
            match orientation {
                Orientation::Forward => inverse.apply(b, x),
                Orientation::Transposed => Transposed(inverse).apply(b, x),
            }
        };
        match orientation {
            Orientation::Forward => splitting.apply(r, z, solve),
            Orientation::Transposed => splitting.apply_transposed(r, z, solve),
        }
    }
}

impl Preconditioner for Saddle {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        self.step(Orientation::Forward, r, z);
    }
}

impl Component for Saddle {
    fn apply_block(&mut self, r: MultiVector, z: MultiVectorMut) {
        r.zip(z).for_each(|(r, z)| self.apply(r, z));
    }

    fn apply_transposed(&mut self, r: MultiVector, z: MultiVectorMut) {
        r.zip(z).for_each(|(r, z)| self.step(Orientation::Transposed, r, z));
    }

    fn refresh(&mut self, matrix: &Matrix) -> Result<(), SetupError> {
        self.splitting.refresh(matrix);
        for (block, (_, matrix)) in self.blocks.iter_mut().zip(self.splitting.blocks()) {
            block.preconditioner.refresh(matrix)?;
        }
        self.measure_border();
        match (&mut self.projection, self.splitting.block(Role::Pressure)) {
            (Some(projection), Some(complement)) => projection.refresh(complement),
            _ => Ok(()),
        }
    }

    fn sizes(&self) -> Vec<LevelSize> {
        [self.size].into_iter().chain(self.listed().preconditioner.sizes()).collect()
    }

    fn operators(&self, matrix: &Matrix) -> Vec<LevelOperators> {
        let Block { role, ref preconditioner } = *self.listed();
        let [restriction, prolongation] = self.splitting.transfers(role).map(Some);
        let below = self.splitting.block(role).map(|block| preconditioner.operators(block));
        [LevelOperators { operator: matrix.clone(), prolongation, restriction }]
            .into_iter()
            .chain(below.into_iter().flatten())
            .collect()
    }

    fn work(&self) -> Work {
        let each = || self.blocks.iter().map(|block| (block.role, block.preconditioner.work()));
        let solve = |role| each().find(|block| block.0 == role).map_or(0.0, |block| block.1.apply);
        let entries = self.size.entries as f64;
        Work {
            build: each().map(|(_, work)| work.build).sum::<f64>()
                + cost::SPLIT_PER_ENTRY * entries,
            refresh: each().map(|(_, work)| work.refresh).sum::<f64>()
                + cost::RESPLIT_PER_ENTRY * entries,
            apply: self.splitting.work(solve),
        }
    }

    /// The levels below belong to one block, and say nothing of the whole matrix.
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
        Vec::new()
    }

    fn operator(&self) -> Option<Arc<dyn Operator + Send + Sync>> {
        None
    }
}
