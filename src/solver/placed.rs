//! The solver's side of [repartitioning](super::placement): what it keeps of the user's rows, and how an update
//! and a call with vectors pass through.

use std::mem::take;
use std::sync::Arc;

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use super::first_guess::FirstGuess;
use super::pending::Pending;
use super::placement::{self, MovedOperator, Placement};
use super::setup::Setup;
use super::{Error, Solver, update};
use crate::krylov::Operator;
use crate::options::Options;
use crate::policy::Decision;
use crate::sparse::distributed::Route;
use crate::sparse::{ComplexDenseMatrix, Matrix};

/// A problem whose rows the solver has moved.
pub(super) struct Placed {
    placement: Arc<Placement>,
    /// The matrix and the options, as the user gave them.
    pub matrix: Matrix,
    named: Options,
    /// The way that the matrix's values take.
    route: Arc<Route>,
    /// Storage for a right-hand side and a solution after the move.
    vectors: [Vec<f64>; 2],
}

impl Placed {
    /// Moves a problem if that pays, and returns the matrix and the options to work on. It is collective.
    pub fn new(matrix: &Matrix, named: Options) -> Result<(Option<Self>, Matrix, Options), Error> {
        let Some(placement) = Placement::find(matrix, &named)?.map(Arc::new) else {
            return Ok((None, matrix.clone(), named));
        };
        let ((moved, route), options) = (placement.matrix(matrix), placement.options(&named));
        let (matrix, route) = (matrix.clone(), Arc::new(route));
        Ok((
            Some(Self { placement, matrix, named, route, vectors: Default::default() }),
            moved,
            options,
        ))
    }

    pub fn decision(&self) -> Decision {
        self.placement.decision()
    }

    /// Gives some resolved options the user's own vectors and matrices.
    pub fn restore_data(&self, options: &mut Options) {
        options.take_data_of(&self.named);
        if self.matrix.is_complex() {
            options.complex_nullspace =
                options.nullspace.take().map(ComplexDenseMatrix::from_real_form);
        }
    }
}

/// As [`update::update`], for a solver that has moved its rows or may now have to. It is collective.
pub(super) fn update(
    (setup, first_guess, placed): (&mut Setup, &mut FirstGuess, &mut Option<Placed>),
    matrix: &Matrix,
    pending: &mut Pending,
) -> Result<(), Error> {
    let (ranks, last) =
        (matrix.ranks(), placed.as_ref().map_or(setup.problem.system().0, |it| &it.matrix));
    update::check_ranks(matrix, last)?;
    let is_resized = ranks.any(matrix.rows() != last.rows());
    if !ranks.are_several() || placed.is_none() && !is_resized {
        return update::update((setup, first_guess), matrix, pending);
    }
    let mut named = setup.problem.named.clone();
    { setup.problem.derived }.withdraw(&mut named);
    placed.iter().for_each(|placed| named.take_data_of(&placed.named));
    let warnings = pending.apply(&mut named, is_resized, ranks);
    let is_set = ranks.any(pending.is_set());
    if is_set {
        placement::check_data(matrix, &named)?;
    }

    let kept =
        placed.as_ref().filter(|it| !is_resized && (!is_set || it.placement.suits(matrix, &named)));
    let (next, moved, mut passed_on) = match kept {
        Some(Placed { placement, matrix: last, route, .. }) => {
            let (moved, route) = match ranks.every(matrix.with_pattern_of(last).is_some()) {
                true => (route.refilled(setup.problem.system().0, matrix), route.clone()),
                false => {
                    let (moved, route) = placement.matrix(matrix);
                    (moved, Arc::new(route))
                }
            };
            let passed_on = if is_set {
                pending.with_values_of(&placement.options(&named))
            } else {
                Pending::default()
            };
            let (placement, matrix) = (placement.clone(), matrix.clone());
            (
                Some(Placed { placement, matrix, named, route, vectors: Default::default() }),
                moved,
                passed_on,
            )
        }
        None => {
            let (next, moved, options) = Placed::new(matrix, named)?;
            (next, moved, Pending::all_of(&options))
        }
    };
    let is_new = kept.is_none();
    let job = || update::update((setup, first_guess), &moved, &mut passed_on);
    let result = ranks.guarded_together(0, job).unwrap_or_else(|error| Err(error.into()));
    // A matrix may be taken although its set-up fails.
    if setup.problem.system().0.is_clone_of(&moved) {
        setup.log.warnings.extend(warnings);
        setup.log.decisions.extend(next.as_ref().filter(|_| is_new).map(Placed::decision));
        (*placed, *pending) = (next, Pending::default());
    }
    result
}

impl Solver {
    /// Runs a job on a vector that it reads and one that it changes, both in the solver's rows. Errors call them
    /// by their `names`. Their elements are real or complex.
    pub(super) fn on_own_rows<V: Pod, T>(
        &mut self,
        names: [&'static str; 2],
        (b, x): (&[V], &mut [V]),
        job: impl FnOnce(&mut Self, &[V], &mut [V]) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let Some(placed) = &mut self.placed else { return job(self, b, x) };
        placement::check_lengths(&placed.matrix, &[(names[0], b.len()), (names[1], x.len())])?;
        let (placement, [mut own_b, mut own_x]) =
            (placed.placement.clone(), take(&mut placed.vectors));
        let (ranks, parts) = (placed.matrix.ranks().clone(), size_of::<V>() / size_of::<f64>());
        ranks.guarded(0, || {
            placement.move_into((cast_slice(b), parts), &mut own_b);
            placement.move_into((cast_slice(x), parts), &mut own_x);
        })?;
        let result = job(self, cast_slice(&own_b), cast_slice_mut(&mut own_x));
        ranks.guarded(0, || placement.move_back((&own_x, parts), cast_slice_mut(x)))?;
        if let Some(placed) = &mut self.placed {
            placed.vectors = [own_b, own_x];
        }
        result
    }

    /// Runs a job on an operator and on any `weights` of its rows, both in the solver's rows.
    pub(super) fn with_own_operator<T>(
        &mut self,
        (a, weights): (&(dyn Operator + Sync), Option<&[f64]>),
        job: impl FnOnce(&mut Self, &(dyn Operator + Sync), Option<&[f64]>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let Some(placed) = &self.placed else { return job(self, a, weights) };
        placement::check_lengths(&placed.matrix, &[("operator", a.size())])?;
        let (placement, mut moved) = (placed.placement.clone(), Vec::new());
        let operator = placed.matrix.ranks().guarded(0, || {
            weights.iter().for_each(|weights| placement.move_into((weights, 1), &mut moved));
            MovedOperator::new(&placement, a, self.setup.problem.system().0)
        })?;
        job(self, &operator, weights.map(|_| &moved[..]))
    }
}
