//! The objects that carry a strategy out, and what they cost.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::blocks::BuiltBlock;
use super::build;
use super::filtering::{Context, Filtering};
use crate::component::{Component, LevelSize, Orientation, Transposed, Work};
use crate::direct::Factorisation;
use crate::exec::memory::Grow;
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
    /// How the hierarchy is applied.
    turn: Turn,
}

/// Whether the cycle is transposed, and what that needs.
#[derive(Default)]
struct Turn {
    is_transposed: bool,
    is_complex: bool,
    conjugate: Vec<f64>,
}

/// The hierarchy or its transpose. Where there is none, z = r.
struct Cycle<'a>(Option<&'a mut Scaled>, &'a mut Turn);

impl Preconditioner for Cycle<'_> {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        let Some(hierarchy) = self.0.as_deref_mut() else { return Identity.apply(r, z) };
        match self.1 {
            Turn { is_transposed: false, .. } => hierarchy.apply(r, z),
            Turn { is_complex: false, .. } => Transposed(hierarchy).apply(r, z),
            // The transpose of a real form conjugates as well.
            Turn { conjugate, .. } => {
                let negate =
                    |x: &mut [f64]| x.iter_mut().skip(1).step_by(2).for_each(|im| *im = -*im);
                conjugate.clear();
                conjugate.add_slice(r);
                negate(conjugate);
                Transposed(hierarchy).apply(conjugate, z);
                negate(z);
            }
        }
    }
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
        Self {
            hierarchy: None,
            operator: None,
            krylov,
            filtering: Filtering::default(),
            turn: Turn::default(),
        }
    }

    /// Sets how the hierarchy is applied from now on, to vectors that are complex or not.
    pub fn turn(&mut self, orientation: Orientation, is_complex: bool) {
        (self.turn.is_transposed, self.turn.is_complex) =
            (orientation == Orientation::Transposed, is_complex);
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
        Cycle(self.hierarchy.as_mut(), &mut self.turn).apply(r, z);
    }

    /// Applies the hierarchy with the filter, if that depends on the matrix alone.
    pub fn precondition(&mut self, surroundings: Surroundings, r: &[f64], z: &mut [f64]) {
        let (matrix, strategy, _) = surroundings;
        if !strategy.filter.kind.solves_eigenproblems() {
            return self.cycle(r, z);
        }
        self.in_context((matrix, product_cost(matrix)), surroundings, |filtering, context| {
            filtering.precondition(context, r, z)
        });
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
        self.in_context((a, product), surroundings, |filtering, context| {
            filtering.solve(context, system, stop, observe)
        })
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
        self.in_context((a, product), surroundings, |filtering, plain| {
            let m = &mut Wrapped { inner: plain.m, weighted };
            let context = Context { m, krylov: plain.krylov, unweighted, ..plain };
            weighted
                .in_own_unknowns(x, |y| filtering.solve(context, (&weighted.rhs, y), stop, observe))
        })
    }

    fn in_context<T>(
        &mut self,
        (a, product): (&dyn Operator, f64),
        (matrix, strategy, decisions): Surroundings,
        job: impl FnOnce(&mut Filtering, Context) -> T,
    ) -> T {
        let (cycle, ranks) = (self.work().apply, matrix.ranks());
        let (m, krylov) = (&mut Cycle(self.hierarchy.as_mut(), &mut self.turn), &mut *self.krylov);
        let context =
            Context { a, m, krylov, product, cycle, strategy, decisions, ranks, unweighted: None };
        job(&mut self.filtering, context)
    }
}
