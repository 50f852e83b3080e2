//! The solver's state. `setup` makes it, `attempts` solves with it and `update` moves it on.

use std::sync::Arc;

use super::course::Course;
use super::direct_cost::DirectCost;
use super::fallback::Prices;
use super::filtering::Filtering;
use super::history::History;
use super::report::{Decision, Description, Report};
use super::reuse::Ledger;
use super::{Error, Properties, build};
use crate::component::{Component, LevelOperators, LevelSize, SetupError, Timing, Work};
use crate::exec::{MultiVector, MultiVectorMut};
use crate::krylov::{Identity, Krylov, Operator, Preconditioner};
use crate::options::{Method, Options, Reuse};
use crate::precond::Scaled;
use crate::sparse::{DenseMatrix, Matrix};

/// Stands in while a hierarchy is rebuilt, so that the old one's memory is free, and after that failed.
pub(super) struct Absent;

impl Preconditioner for Absent {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        Identity.apply(r, z);
    }
}

impl Component for Absent {
    fn apply_block(&mut self, r: MultiVector, z: MultiVectorMut) {
        r.zip(z).for_each(|(r, z)| self.apply(r, z));
    }

    fn apply_transposed(&mut self, r: MultiVector, z: MultiVectorMut) {
        self.apply_block(r, z);
    }

    fn refresh(&mut self, _: &Matrix) -> Result<(), SetupError> {
        Ok(())
    }

    fn sizes(&self) -> Vec<LevelSize> {
        Vec::new()
    }

    fn work(&self) -> Work {
        Work::default()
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

    fn is_direct(&self) -> bool {
        false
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

pub(super) struct Engine {
    /// The options as the user gave them.
    pub named: Options,
    pub next_nullspace: Option<Option<DenseMatrix>>,
    pub matrix: Matrix,
    pub properties: Properties,
    /// The options as resolved, and the reasons for them.
    pub plan: Options,
    pub reasons: Vec<Decision>,
    pub course: Course,
    pub direct_cost: DirectCost,
    pub hierarchy: Box<Scaled>,
    /// The hierarchy's sizes, which are empty if it could not be built.
    pub levels: Vec<LevelSize>,
    /// The matrix in a faster layout.
    pub operator: Option<Arc<dyn Operator + Send + Sync>>,
    pub krylov: Box<dyn Krylov>,
    pub ledger: Ledger,
    pub filtering: Filtering,
    pub history: History,
    /// What has happened since the last solve.
    pub decisions: Vec<Decision>,
    pub warnings: Vec<String>,
    pub reuse: Reuse,
    pub setup_seconds: f64,
    pub report: Report,
}

impl Engine {
    /// Builds the plan's hierarchy, after freeing the old one.
    pub fn build(&mut self) -> Result<(), Error> {
        self.hierarchy = Box::new(Scaled::identity(Box::new(Absent)));
        self.levels.clear();
        let Self { matrix, properties, plan, direct_cost, .. } = self;
        self.hierarchy =
            Box::new(Scaled::identity(build::hierarchy(matrix, properties, plan, direct_cost)?));
        self.levels = self.hierarchy.sizes();
        Ok(())
    }

    /// `iterations` is the length of the solve that the Krylov method's work is counted for.
    pub fn prices(&self, iterations: usize) -> Prices {
        let ranks = self.matrix.ranks();
        let [product] = ranks.max([(12 * self.matrix.entries() + 24 * self.matrix.rows()) as f64]);
        let work = self.hierarchy.work();
        let iteration =
            self.krylov.work(product, self.filtering.work(product, work.apply), iterations);
        Prices { build: work.build, iteration: ranks.max([iteration])[0], product }
    }

    /// The plan's method, unless the matrix left nothing to coarsen.
    pub fn method(&self) -> Method {
        match self.plan.method {
            _ if self.hierarchy.is_direct() => Method::Direct,
            Method::Multigrid if self.levels.len() == 1 => Method::SingleLevel,
            method => method,
        }
    }

    pub fn description(&self) -> Description {
        Description {
            method: self.method(),
            levels: self.levels.clone(),
            decisions: self.reasons.clone(),
            warnings: self.warnings.clone(),
            options: self.plan.clone(),
        }
    }
}
