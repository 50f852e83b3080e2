//! The objects that carry a strategy out, and what they cost.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::blocks::BuiltBlock;
use super::build;
use super::filtering::{Context, Filtering};
use crate::component::{Component, LevelSize, Work};
use crate::direct::Factorisation;
use crate::krylov::weighted::{Weighted, Wrapped};
use crate::krylov::{
    Identity, Krylov, Operator, Outcome, Preconditioner, Progress, Stop, Unweighted,
};
use crate::policy::plan::Strategy;
use crate::policy::{Decision, Prices};
use crate::precond::Scaled;
use crate::sparse::Matrix;
use crate::tuning::cost::{PRODUCT_PER_ENTRY, PRODUCT_PER_ROW};

/// What the preconditioner has come out as.
#[derive(Default)]
pub(super) struct Shape {
    /// Its levels, finest first. There are none if it could not be built.
    pub levels: Vec<LevelSize>,
    /// Its factors, if it is a complete factorisation.
    pub factors: Option<Factorisation>,
    /// Its blocks, if it is a splitting.
    pub blocks: Vec<BuiltBlock>,
}

impl Shape {
    pub fn is_factored(&self) -> bool {
        self.factors.is_some()
    }

    pub fn has_single_factors(&self) -> bool {
        self.factors.is_some_and(|factors| factors.single_precision)
    }
}

pub(super) struct Parts {
    /// It is absent while it is rebuilt, so that the old one's memory is free, and after that failed.
    pub hierarchy: Option<Scaled>,
    /// The matrix in a faster layout, if there is one.
    pub operator: Option<Arc<dyn Operator + Send + Sync>>,
    pub krylov: Box<dyn Krylov>,
    pub filtering: Filtering,
}

/// The matrix and the strategy that the parts were made for, and where their decisions go.
pub(super) type Surroundings<'a> = (&'a Matrix, &'a Strategy, &'a mut Vec<Decision>);

/// The bytes that a product with the matrix moves on the busiest rank. It is collective.
pub(crate) fn product_cost(matrix: &Matrix) -> f64 {
    // A complex product reads only the even rows of the real form.
    let entries = matrix.entries() / matrix.parts();
    let own = PRODUCT_PER_ENTRY * entries as f64 + PRODUCT_PER_ROW * matrix.rows() as f64;
    matrix.ranks().max([own])[0]
}

impl Parts {
    /// The Krylov method for so many rows, with no preconditioner yet.
    pub fn new(strategy: &Strategy, rows: usize) -> Self {
        let krylov = build::krylov(strategy.krylov, rows);
        Self { hierarchy: None, operator: None, krylov, filtering: Filtering::default() }
    }

    pub fn component(&self) -> Option<&dyn Component> {
        self.hierarchy.as_ref().map(|hierarchy| hierarchy as _)
    }

    pub fn shape(&self) -> Shape {
        self.component().map_or(Shape::default(), |hierarchy| Shape {
            levels: hierarchy.sizes(),
            factors: hierarchy.factorisation(),
            blocks: Vec::new(),
        })
    }

    pub fn factorisation(&self) -> Option<Factorisation> {
        self.component()?.factorisation()
    }

    pub fn work(&self) -> Work {
        self.component().map_or(Work::default(), Component::work)
    }

    /// The prices for a solve of so many `iterations`, on which GMRES's depends. It is collective.
    pub fn prices(&self, matrix: &Matrix, iterations: usize) -> Prices {
        let (product, Work { build, refresh, apply }) = (product_cost(matrix), self.work());
        let own = self.krylov.work(product, self.filtering.work(product, apply), iterations);
        Prices { build, refresh, iteration: matrix.ranks().max([own])[0], product }
    }

    /// Applies the hierarchy alone. Where there is none, z = r.
    pub fn cycle(&mut self, r: &[f64], z: &mut [f64]) {
        match &mut self.hierarchy {
            Some(hierarchy) => hierarchy.apply(r, z),
            None => Identity.apply(r, z),
        }
    }

    /// Applies the hierarchy with the filter, if that depends on the matrix alone.
    pub fn precondition(&mut self, surroundings: Surroundings, r: &[f64], z: &mut [f64]) {
        let (matrix, strategy, _) = surroundings;
        if !strategy.filter.kind.solves_eigenproblems() {
            return self.cycle(r, z);
        }
        let (identity, product) = (&mut Identity, product_cost(matrix));
        let (filtering, context) = self.context((matrix, product), surroundings, identity);
        filtering.precondition(context, r, z);
    }

    /// Runs the Krylov method with the hierarchy and the filter on `a`, whose product costs `product`.
    pub fn iterate(
        &mut self,
        (a, product): (&dyn Operator, f64),
        surroundings: Surroundings,
        system: (&[f64], &mut [f64]),
        stop: &Stop,
        observe: &mut dyn FnMut(Progress) -> ControlFlow<()>,
    ) -> Outcome {
        let identity = &mut Identity;
        let (filtering, context) = self.context((a, product), surroundings, identity);
        filtering.solve(context, system, stop, observe)
    }

    /// As `iterate`, on a weighted system.
    pub fn iterate_weighted(
        &mut self,
        (a, product): (&dyn Operator, f64),
        surroundings: Surroundings,
        (weighted, unweighted, x): (&Weighted, Option<&Unweighted>, &mut [f64]),
        stop: &Stop,
        observe: &mut dyn FnMut(Progress) -> ControlFlow<()>,
    ) -> Outcome {
        let identity = &mut Identity;
        let (filtering, plain) = self.context((a, product), surroundings, identity);
        let m = &mut Wrapped { inner: plain.m, weighted };
        let context = Context { m, krylov: plain.krylov, unweighted, ..plain };
        weighted.in_own_unknowns(x, |y| filtering.solve(context, (&weighted.rhs, y), stop, observe))
    }

    fn context<'a>(
        &'a mut self,
        (a, product): (&'a dyn Operator, f64),
        (matrix, strategy, decisions): Surroundings<'a>,
        identity: &'a mut Identity,
    ) -> (&'a mut Filtering, Context<'a>) {
        let (cycle, ranks) = (self.work().apply, matrix.ranks());
        let m: &mut dyn Preconditioner = match &mut self.hierarchy {
            Some(hierarchy) => hierarchy,
            None => identity,
        };
        let krylov = &mut *self.krylov;
        (
            &mut self.filtering,
            Context { a, m, krylov, product, cycle, strategy, decisions, ranks, unweighted: None },
        )
    }
}
