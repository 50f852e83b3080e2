//! A saddle point, split into blocks that each have a hierarchy.

use std::ops::ControlFlow;

use crate::component::{Component, LevelOperators, LevelSize, Work};
use crate::direct::DirectError;
use crate::krylov::{Krylov, Preconditioner, Stop};
use crate::precond::{Role, Solve, Splitting};
use crate::sparse::Matrix;

const ROLES: [Role; 3] = [Role::Velocity, Role::Pressure, Role::Scalar];

/// Makes the hierarchy of a block.
type Builder<'a, E> = dyn FnMut(&Matrix, Role) -> Result<Box<dyn Component>, E> + 'a;

/// Solves for the correction that conserves mass, to a tolerance.
pub(crate) struct Projection {
    krylov: Box<dyn Krylov>,
    cycle: Box<dyn Component>,
    stop: Stop,
    /// The iterations of the first solve since the cycle last took new values, and of the latest.
    iterations: Option<[usize; 2]>,
}

impl Projection {
    pub fn new(krylov: Box<dyn Krylov>, cycle: Box<dyn Component>, tolerance: f64) -> Self {
        Self { krylov, cycle, stop: Stop::new(tolerance, 30), iterations: None }
    }

    fn solve(&mut self, matrix: &Matrix, b: &[f64], x: &mut [f64]) {
        x.fill(0.0);
        let go_on = &mut |_| ControlFlow::Continue(());
        let done = self.krylov.solve(matrix, &mut *self.cycle, b, x, &self.stop, go_on).iterations;
        self.iterations.get_or_insert([done; 2])[1] = done;
    }

    /// S changes little from one sweep to the next, so the cycle is kept until it slows.
    fn refresh(&mut self, matrix: &Matrix) -> Result<(), DirectError> {
        let slow = |[first, last]: &mut [usize; 2]| *last > (*first + 2).min(10);
        self.iterations.take_if(slow).map_or(Ok(()), |_| self.cycle.refresh(matrix))
    }
}

pub(crate) struct Saddle {
    splitting: Splitting,
    /// For each role that has a matrix. The velocities always do.
    blocks: [Option<Box<dyn Component>>; 3],
    /// Without one, the pressures' hierarchy projects too.
    pub projection: Option<Projection>,
    size: LevelSize,
}

impl Saddle {
    pub fn new<E>(
        matrix: &Matrix,
        splitting: Splitting,
        build: &mut Builder<E>,
    ) -> Result<Self, E> {
        let mut blocks = [None, None, None];
        for (role, hierarchy) in ROLES.into_iter().zip(&mut blocks) {
            *hierarchy = splitting.block(role).map(|block| build(block, role)).transpose()?;
        }
        let mut saddle = Self { splitting, blocks, projection: None, size: LevelSize::of(matrix) };
        saddle.measure_border();
        Ok(saddle)
    }

    fn measure_border(&mut self) {
        if let Some(momentum) = &mut self.blocks[Role::Velocity as usize] {
            self.splitting.measure_border(&mut **momentum);
        }
    }

    /// The block whose levels are listed below the whole: F, unless only S needed coarse ones.
    fn listed(&self) -> (Role, &dyn Component) {
        match &self.blocks {
            [Some(momentum), Some(pressure), _] if momentum.sizes().len() == 1 => {
                (Role::Pressure, &**pressure)
            }
            [momentum, ..] => (Role::Velocity, momentum.as_deref().expect("there is always an F")),
        }
    }
}

impl Preconditioner for Saddle {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        self.splitting.apply(r, z, &mut |solve, matrix, b, x| {
            let role = match (solve, &mut self.projection) {
                (Solve::Projection, Some(projection)) => return projection.solve(matrix, b, x),
                (Solve::Projection, None) => Role::Pressure,
                (Solve::Block(role), _) => role,
            };
            self.blocks[role as usize].as_mut().expect("each matrix has a hierarchy").apply(b, x);
        });
    }
}

impl Component for Saddle {
    fn refresh(&mut self, matrix: &Matrix) -> Result<(), DirectError> {
        self.splitting.refresh(matrix);
        for (role, hierarchy) in ROLES.into_iter().zip(&mut self.blocks) {
            if let (Some(hierarchy), Some(block)) = (hierarchy, self.splitting.block(role)) {
                hierarchy.refresh(block)?;
            }
        }
        self.measure_border();
        match (&mut self.projection, self.splitting.block(Role::Pressure)) {
            (Some(projection), Some(complement)) => projection.refresh(complement),
            _ => Ok(()),
        }
    }

    fn sizes(&self) -> Vec<LevelSize> {
        [self.size].into_iter().chain(self.listed().1.sizes()).collect()
    }

    fn operators(&self, matrix: &Matrix) -> Vec<LevelOperators> {
        let (role, hierarchy) = self.listed();
        let [restriction, prolongation] = self.splitting.transfers(role).map(Some);
        let below = self.splitting.block(role).map(|block| hierarchy.operators(block));
        [LevelOperators { operator: matrix.clone(), prolongation, restriction }]
            .into_iter()
            .chain(below.into_iter().flatten())
            .collect()
    }

    fn work(&self) -> Work {
        let each = self.blocks.each_ref().map(|b| b.as_ref().map_or(Work::default(), |b| b.work()));
        let entries = self.size.entries as f64;
        Work {
            build: each.iter().map(|work| work.build).sum::<f64>() + 100.0 * entries,
            refresh: each.iter().map(|work| work.refresh).sum::<f64>() + 50.0 * entries,
            apply: self.splitting.work(each.map(|work| work.apply)),
        }
    }
}
