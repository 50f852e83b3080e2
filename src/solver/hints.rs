//! Warnings that a solve was slow, and that the gradient or the coordinates would have made it cheaper.

use super::rigid_body::would_use_modes;
use super::setup::Setup;
use super::signatures::{has_edge_elements, misses_the_kernel};
use crate::options::Method;
use crate::policy::plan::{Algebraic, Plan};
use crate::policy::{Ending, slowness};
use crate::sparse::elasticity::is_elastic;
use crate::tuning::cost::{UNBUILT_ITERATION_PER_ENTRY, UNBUILT_ITERATION_PER_ROW};
use crate::tuning::signatures::{DEAR_FACTORS, SLOW_ITERATIONS};

impl Setup {
    /// Warns of the first slow solve with a kind of matrix.
    pub fn warn_if_slow(&mut self, ending: Ending, iterations: usize) {
        if !self.inquiry.has_warned_of_slowness {
            let mut warning = slowness(self.problem.named.method, ending, iterations);
            if let (Some(warning), Some(_)) = (&mut warning, &self.problem.solved) {
                warning.push_str(" The preconditioner matrix may be too far from the matrix.");
            }
            self.inquiry.has_warned_of_slowness = warning.is_some();
            self.log.warnings.extend(warning);
        }
    }

    /// After the first dear solve with a kind of matrix, looks for an input that would have paid.
    pub fn hint(&mut self, iterations: usize) {
        let problem = &self.problem;
        let is_open = matches!(problem.named.method, Method::Auto | Method::Multigrid);
        // No input helps a method that is quick on the matrix that it is built from.
        let is_open = is_open && self.inquiry.found.solves_own_matrix != Some(true);
        if self.inquiry.has_hinted || !is_open || problem.matrix.ranks().are_several() {
            return;
        }
        let (matrix, properties) = problem.properties.stand_in(&problem.matrix);
        if matrix.is_complex() {
            return;
        }
        let iteration = problem.matrix.parts() as f64
            * (UNBUILT_ITERATION_PER_ENTRY * matrix.entries() as f64
                + UNBUILT_ITERATION_PER_ROW * matrix.rows() as f64);
        // A search for near-null vectors on the finest level costs more than the solve after it.
        let has_searched = matches!(
            self.state.strategy.plan.unscaled().1,
            Plan::Algebraic(Algebraic { candidates: 1.., elements: None, .. })
        );
        let is_dear = has_searched || self.parts.work().build >= DEAR_FACTORS * iteration;
        if iterations < SLOW_ITERATIONS && !is_dear {
            return;
        }
        self.inquiry.has_hinted = true;
        // No cycle serves a wave problem, whatever it is told.
        let found = &self.inquiry.found;
        if !properties.looks_definite() || found.indefinite || found.waves == Some(true) {
            return;
        }
        let (named, size) = (&problem.named, problem.node_size());
        let lacks_modes = would_use_modes(named)
            && (properties.hidden_nodes().is_some()
                || (2..=3).contains(&size) && is_elastic(matrix, size, |_| true));
        let warning = match (&named.gradient, &named.coordinates) {
            (None, None) if lacks_modes => {
                "The matrix looks like elasticity, which multigrid solves faster with its rigid-body \
                 modes. Give the nodes' `coordinates`."
            }
            (None, Some(_)) if lacks_modes => {
                "The matrix looks like elasticity, but does not annihilate the rotations that the \
                 `coordinates` give. Check that both have the nodes and the axes in one order."
            }
            (None, _) if has_edge_elements(matrix) => {
                "The matrix looks like curl–curl on edge elements, which multigrid solves quickly only \
                 with their mesh. Give the `gradient` and its vertices' `coordinates`."
            }
            (Some(gradient), _)
                if misses_the_kernel(matrix, gradient) && has_edge_elements(matrix) =>
            {
                "The matrix does not annihilate the `gradient`. Check that both number and direct the \
                 edges in the same way."
            }
            (Some(_), None) if has_edge_elements(matrix) => {
                "Multigrid solves edge elements quickly only with the `coordinates` of the gradient's \
                 vertices. Give them too."
            }
            _ => return,
        };
        self.log.warnings.push(warning.into());
    }
}
