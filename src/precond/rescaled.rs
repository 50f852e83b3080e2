//! A hierarchy for A that serves for R A C, with R and C diagonal.
//!
//! When a coefficient depends on the solution, the Jacobians of a Newton loop differ mostly by such
//! scales, and following them costs two passes over a vector in place of a refresh.

use std::sync::Arc;

use crate::component::{Component, LevelOperators, LevelSize, Timing, Work};
use crate::direct::DirectError;
use crate::exec::vector;
use crate::krylov::{Operator, Preconditioner};
use crate::sparse::{Matrix, Scaling};

pub(crate) struct Rescaled {
    inner: Box<dyn Component>,
    /// R and C. Either is empty if it is the identity.
    scaling: Scaling,
    scratch: Vec<f64>,
}

impl Rescaled {
    pub fn new(inner: Box<dyn Component>) -> Box<Self> {
        Box::new(Self { inner, scaling: Scaling::default(), scratch: Vec::new() })
    }

    /// Makes it stand for its own matrix times these scales, until the next refresh.
    pub fn rescale(&mut self, scaling: Scaling) {
        self.scratch.resize(scaling.rows.len(), 0.0);
        self.scaling = scaling;
    }
}

impl Preconditioner for Rescaled {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        let Scaling { rows, columns } = &self.scaling;
        if !rows.is_empty() {
            vector::update([&mut self.scratch], [r, rows], |[scaled], [r, scale]| {
                *scaled = r / scale
            });
        }
        self.inner.apply(if rows.is_empty() { r } else { &self.scratch }, z);
        if !columns.is_empty() {
            vector::update([z], [columns], |[z], [scale]| *z /= scale);
        }
    }
}

impl Component for Rescaled {
    fn refresh(&mut self, matrix: &Matrix) -> Result<(), DirectError> {
        self.rescale(Scaling::default());
        self.inner.refresh(matrix)
    }

    fn sizes(&self) -> Vec<LevelSize> {
        self.inner.sizes()
    }

    fn operators(&self, matrix: &Matrix) -> Vec<LevelOperators> {
        self.inner.operators(matrix)
    }

    fn coarse_operator(&self, depth: usize) -> Option<Matrix> {
        self.inner.coarse_operator(depth)
    }

    fn truncate(&mut self, levels: usize) -> bool {
        self.inner.truncate(levels)
    }

    fn work(&self) -> Work {
        self.inner.work()
    }

    fn is_direct(&self) -> bool {
        self.inner.is_direct()
    }

    fn outside_range(&mut self, b: &[f64]) -> f64 {
        self.inner.outside_range(b)
    }

    fn timings(&mut self) -> Vec<Timing> {
        self.inner.timings()
    }

    fn operator(&self) -> Option<Arc<dyn Operator + Send + Sync>> {
        self.inner.operator()
    }
}
