//! Mends the hierarchy of an indefinite matrix, such as a shifted Laplacian.
//!
//! A shift that is slight on the finest level grows with the square of the mesh width. On some level
//! the smoother then amplifies the smooth modes, and the levels below it no longer resolve the waves
//! near the matrix's zero eigenvalues. The cure is to stop there, and factor that level.

use super::engine::Engine;
use super::report::Decision;
use super::{Error, build};
use crate::component::Component;
use crate::direct::{Analysis, optimistic_cost};
use crate::options::{KrylovKind, Method};
use crate::sparse::Matrix;

/// A level whose [`depth_below_zero`] exceeds this is indefinite, and not a rounded singular one.
const INDEFINITE: f64 = 2e-3;
/// Beyond this depth, smoothing a level costs iterations.
const HARMFUL: f64 = 0.01;
/// The cycles' work that factoring a level may take, for each unit of its depth, and at most.
const BUDGET: [f64; 2] = [1000.0, 400.0];

/// A lower estimate of how far D⁻¹A has eigenvalues below zero, where D has the given sign.
///
/// Gauss–Seidel lowers the energy xᵀAx at every step, so it finds negative energy quickly.
fn depth_below_zero(matrix: &Matrix, sign: f64) -> f64 {
    let rows = matrix.rows();
    let diagonal: Vec<f64> = (0..rows).map(|i| matrix.get(i, i)).collect();
    if diagonal.iter().any(|&d| sign * d < 0.0) {
        return 1.0;
    }
    let product = |i: usize, x: &[f64]| -> f64 {
        let (columns, values) = matrix.row(i);
        columns.iter().zip(values).map(|(&j, a)| a * x[j as usize]).sum()
    };
    let mut x: Vec<f64> = diagonal.iter().map(|&d| f64::from(d != 0.0)).collect();
    // A small level is mostly boundary, from which the constant is far from smooth.
    for _ in 0..if rows < 20_000 { 3 } else { 1 } {
        for i in (0..rows).chain((0..rows).rev()).filter(|&i| diagonal[i] != 0.0) {
            x[i] -= product(i, &x) / diagonal[i];
        }
    }
    let energy: f64 = (0..rows).map(|i| x[i] * product(i, &x)).sum();
    let depth = -energy / (0..rows).map(|i| diagonal[i] * x[i] * x[i]).sum::<f64>();
    if depth.is_finite() { depth } else { 0.0 }
}

impl Engine {
    /// The sign of the diagonal, if the matrix is one that could be taken for definite.
    fn sign(&self) -> Option<f64> {
        let seen = &self.properties;
        let plain = seen.symmetric || self.plan.block_size <= Some(1);
        (plain && seen.has_diagonal_of_one_sign()).then_some(if seen.positive_diagonals > 0 {
            1.0
        } else {
            -1.0
        })
    }

    /// Whether the coarsest level shows that the matrix is indefinite, against its diagonal.
    pub fn is_indefinite(&self) -> bool {
        let coarsest = self.hierarchy.coarse_operator(self.levels.len().saturating_sub(1));
        let depth = coarsest.zip(self.sign()).map(|(last, sign)| depth_below_zero(&last, sign));
        self.matrix.ranks().any(depth > Some(INDEFINITE))
    }

    /// The finest level that should be factored and not smoothed, with its depth below zero.
    fn last_useful_level(&self) -> Option<(usize, f64)> {
        let (sign, cycle) = (self.sign()?, self.hierarchy.work().apply);
        let mut chosen = [0.0; 2];
        for level in (1..self.levels.len() - 1).rev() {
            let Some(matrix) = self.hierarchy.coarse_operator(level) else { break };
            let depth = depth_below_zero(&matrix, sign);
            let (budget, symmetric) =
                ((BUDGET[0] * depth).min(BUDGET[1]) * cycle, self.properties.symmetric);
            let work = || {
                let analysis = Analysis::new(&matrix, symmetric);
                analysis.factor_work() + 20.0 * analysis.solve_work()
            };
            if depth < HARMFUL || optimistic_cost(&matrix, symmetric) > budget || work() > budget {
                break;
            }
            chosen = [level as f64, depth];
        }
        // Only a rank that holds a level whole has looked at it.
        let [level, depth] = self.matrix.ranks().max(chosen);
        (level > 0.0).then_some((level as usize, depth))
    }

    /// After a build, changes what the user has left open if the matrix proves indefinite.
    pub fn heed_indefiniteness(&mut self) -> Result<(), Error> {
        if self.plan.method != Method::Multigrid || !self.is_indefinite() {
            return Ok(());
        }
        self.direct_cost.indefinite = true;
        if self.named.krylov.kind == KrylovKind::Auto && self.plan.krylov.kind == KrylovKind::Cg {
            self.plan.krylov.kind = KrylovKind::Gmres;
            self.plan.krylov.restart.get_or_insert(50);
            self.krylov = build::krylov(&self.plan, self.matrix.rows());
            let decision = Decision::new("GMRES instead", "the coarsest level is indefinite");
            self.course.learned.krylov.kind = KrylovKind::Gmres;
            self.course.steps.push(decision.clone());
            self.announce(decision);
        }
        let learned = &self.course.learned.coarsening;
        let open = learned.max_levels.is_none() && learned.coarsest_size.is_none();
        if let Some((level, depth)) = open.then(|| self.last_useful_level()).flatten() {
            let unknowns = self.levels[level].unknowns;
            self.plan.coarsening.max_levels = Some(level + 1);
            if !self.hierarchy.truncate(level + 1) {
                self.build()?;
            }
            self.levels = self.hierarchy.sizes();
            self.announce(Decision::new(
                format!("stop coarsening at {unknowns} unknowns"),
                format!(
                    "D⁻¹A has eigenvalues below −{depth:.2} there, which a smoother would amplify"
                ),
            ));
        }
        Ok(())
    }

    fn announce(&mut self, decision: Decision) {
        self.reasons.push(decision.clone());
        self.decisions.push(decision);
    }
}
