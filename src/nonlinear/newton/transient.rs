//! Pseudo-transient continuation: (M/Δt + F′) s = −F, with a Δt that follows the nonlinearity.

use super::search::LineSearch;
use crate::comm::Ranks;
use crate::exec::{memory, vector};
use crate::krylov::Operator;
use crate::nonlinear::error::{agreed, check_finite, check_given};
use crate::nonlinear::jacobian::Differences;
use crate::nonlinear::{Equations, Error};
use crate::sparse::Matrix;
use crate::tuning::nonlinear::{
    MAX_NONLINEARITY, MAX_TIME_STEP_GROWTH, TARGET_NONLINEARITY, TIME_STEP_CUT,
};

pub(super) struct Transient {
    pub time_step: f64,
    mass: Vec<f64>,
    /// M/Δt.
    shift: Vec<f64>,
}

impl Transient {
    /// M is scaled to the Jacobian's [`diagonal`].
    pub fn new(
        equations: &dyn Equations,
        diagonal: Vec<f64>,
        time_step: f64,
    ) -> Result<Self, Error> {
        let (expected, mut mass) = (diagonal.len(), diagonal);
        let given = equations.mass();
        check_given(equations.ranks(), "mass", given.is_some())?;
        if let Some(given) = given {
            let (ranks, found) = (equations.ranks(), given.len());
            let misfit =
                (found != expected).then_some(Error::Length { name: "mass", expected, found });
            agreed(ranks, misfit.map_or(Ok(()), Err))?;
            check_finite(ranks, "mass", &given)?;
            let moving = || given.iter().zip(&mass).filter(|(m, _)| **m != 0.0);
            let sums = [moving().map(|(_, d)| d.abs()).sum(), moving().map(|(m, _)| m.abs()).sum()];
            let [diagonals, masses] = ranks.summed(sums);
            let scale = diagonals / masses;
            mass = given;
            vector::scale(if scale.is_normal() { scale } else { 1.0 }, &mut mass);
        }
        Ok(Self { time_step, shift: mass.clone(), mass })
    }

    /// M/Δt.
    pub fn shift(&mut self) -> &[f64] {
        vector::copy(&self.mass, &mut self.shift);
        vector::scale(1.0 / self.time_step, &mut self.shift);
        &self.shift
    }

    /// Returns whether to accept the step that `line` has tried, which took the residual's norm
    /// from `before` to `after`, and chooses the next Δt.
    ///
    /// The residual of the implicit Euler step, F(u + s) + M s/Δt, is what the linearisation left
    /// out. Relative to F(u) it grows as Δt², which gives the next Δt.
    pub fn accept_or_shorten(
        &mut self,
        ranks: &Ranks,
        line: &mut LineSearch,
        before: f64,
        after: f64,
    ) -> bool {
        let (left, s) = (&mut line.trial_residual[..], &line.direction[..]);
        vector::update([&mut *left], [&self.shift[..], s], |[r], [shift, s]| *r -= shift * s);
        let nonlinearity = ranks.norm(left) / before;
        let accepted = after.is_finite() && nonlinearity <= MAX_NONLINEARITY;
        if accepted {
            let growth = (TARGET_NONLINEARITY / nonlinearity)
                .sqrt()
                .max(before / after)
                .min(MAX_TIME_STEP_GROWTH);
            self.time_step = (self.time_step * growth).min(1e100);
        } else {
            self.shorten();
        }
        accepted
    }

    pub fn shorten(&mut self) {
        self.time_step = (TIME_STEP_CUT * self.time_step).max(1e-100);
    }
}

/// The Jacobian's diagonal, with 1 for a row of zeros. Without a matrix, its mean is estimated.
pub(super) fn diagonal(equations: &dyn Equations, u: &[f64], matrix: Option<&Matrix>) -> Vec<f64> {
    let Some(matrix) = matrix else {
        let v: Vec<f64> = (0..u.len()).map(vector::noise).collect();
        let along = Differences::new(equations, u, None).apply_dot(&v, &mut memory::zeros(u.len()));
        let [along, squares] = equations.ranks().summed([along, vector::dot(&v, &v)]);
        let mean = along / squares;
        return memory::filled(if mean.is_normal() { mean } else { 1.0 }, u.len());
    };
    let is_empty = |i: usize| matrix.row(i).1.iter().all(|&a| a == 0.0);
    (0..u.len()).map(|i| if is_empty(i) { 1.0 } else { matrix.get(i, i) }).collect()
}
