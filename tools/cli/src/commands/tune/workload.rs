//! The user's systems in memory, and the time that some options take on them.

use std::ops::ControlFlow;
use std::time::Instant;

use vcycle::{DenseMatrix, Error, Options};

use crate::exit::Failure;
use crate::solver::AnySolver;
use crate::system::System;

/// A shorter run is repeated, since the clock's noise would hide its length.
const SHORTEST: f64 = 0.02;

/// Each step's right-hand sides and system. There is at least one.
pub struct Workload(pub Vec<(DenseMatrix, System)>);

impl Workload {
    /// The seconds of set-up plus solve. They are infinite if a solve fails or passes `limit`.
    pub fn time(&self, options: &Options, limit: f64) -> Result<f64, Failure> {
        let (start, mut best) = (Instant::now(), f64::INFINITY);
        loop {
            match self.run(options, limit) {
                Ok(seconds) => best = best.min(seconds),
                Err((Error::NotConverged(_) | Error::Setup { .. }, _)) => return Ok(best),
                Err((error, system)) => return Err(system.blame(&error)),
            }
            if start.elapsed().as_secs_f64() >= SHORTEST {
                return Ok(best);
            }
        }
    }

    fn run(&self, options: &Options, limit: f64) -> Result<f64, (Error, &System)> {
        let start = Instant::now();
        let in_time = |_| match start.elapsed().as_secs_f64() < limit {
            true => ControlFlow::Continue(()),
            false => ControlFlow::Break(()),
        };
        let first = &self.0[0].1;
        let mut solver = AnySolver::new(first, options.clone()).map_err(|error| (error, first))?;
        for (step, (rhs, system)) in self.0.iter().enumerate() {
            if step > 0 {
                let updated = solver.update(system);
                let renew = || AnySolver::new(system, options.clone()).map(|new| solver = new);
                updated.unwrap_or_else(renew).map_err(|error| (error, system))?;
            }
            for column in 0..rhs.columns() {
                let x = &mut vec![0.0; rhs.rows()];
                solver
                    .solve_with(system, (rhs.column(column), x), in_time)
                    .map_err(|error| (error, system))?;
            }
        }
        Ok(start.elapsed().as_secs_f64())
    }
}
