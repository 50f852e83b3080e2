//! A solve with an operator that has no matrix, which the solver's matrix preconditions.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::OnceLock;

use super::api::SYSTEM;
use super::attempt::{External, Onlookers};
use super::iterates::Iterates;
use super::placement::check_lengths;
use super::report::Report;
use super::setup::Setup;
use super::solve::{Solve, Summary};
use super::{Error, Solver, input};
use crate::exec::vector;
use crate::krylov::{Operator, Progress, Status};
use crate::options::{Reuse, StoppingTest};
use crate::sparse::Matrix;

impl Solver {
    /// Solves A x = b for an operator `a` that has no matrix. The solver's own matrix, which should
    /// resemble it, only preconditions. `x` holds the first guess.
    ///
    /// Nothing is known of the operator's symmetry, so GMRES takes the place of CG from now on, unless
    /// `krylov.kind` names a method. The solve ends on the plain residual. With
    /// [`fields`](crate::Options::fields), each one's residual is reported too.
    ///
    /// Only [`size`](Operator::size) and [`apply`](Operator::apply) are called, perhaps on one of the
    /// solver's threads. Across ranks, they concern this rank's rows.
    ///
    /// ```
    /// use vcycle::{Matrix, Operator, Options, Solver};
    ///
    /// /// A matrix with the same number added to every entry.
    /// struct Filled(Matrix, f64);
    ///
    /// impl Operator for Filled {
    ///     fn size(&self) -> usize {
    ///         self.0.rows()
    ///     }
    ///
    ///     fn apply(&self, x: &[f64], y: &mut [f64]) {
    ///         self.0.multiply(x, y);
    ///         let added = self.1 * x.iter().sum::<f64>();
    ///         y.iter_mut().for_each(|y| *y += added);
    ///     }
    /// }
    ///
    /// let n = 1000;
    /// let couplings = (1..n).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]);
    /// let a = Matrix::from_triplets(n, n, couplings.chain((0..n).map(|i| (i, i, 2.0))))?;
    /// let mut solver = Solver::new(&a, Options::default())?;
    /// let (b, mut x) = (vec![1.0; n], vec![0.0; n]);
    /// assert!(solver.solve_operator(&Filled(a, 1e-3), &b, &mut x)?.converged);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// As [`solve`](Self::solve), if the operator has another size than the matrix, and with
    /// [`Error::NotFinite`] if it turns a finite vector into one that is not. It is not called again
    /// after that, and `x` is then of no use.
    pub fn solve_operator(
        &mut self,
        a: &(dyn Operator + Sync),
        b: &[f64],
        x: &mut [f64],
    ) -> Result<&Report, Error> {
        self.solve_operator_with(a, b, x, |_| Continue(()))
    }

    /// As [`solve_operator`](Self::solve_operator), with a callback as for
    /// [`solve_with`](Self::solve_with). After a slow start, the solver tests the hierarchy on its own
    /// matrix. The callback then gets the same progress several times, so that it can still cancel.
    pub fn solve_operator_with(
        &mut self,
        a: &(dyn Operator + Sync),
        b: &[f64],
        x: &mut [f64],
        mut observe: impl FnMut(Progress) -> ControlFlow<()> + Send,
    ) -> Result<&Report, Error> {
        self.solve_operator_observed(a, (b, x), &mut observe)
    }

    fn solve_operator_observed(
        &mut self,
        a: &(dyn Operator + Sync),
        (b, x): (&[f64], &mut [f64]),
        observe: &mut (dyn FnMut(Progress) -> ControlFlow<()> + Send),
    ) -> Result<&Report, Error> {
        self.reported(b, |solver| {
            solver.with_own_operator((a, None), |solver, a, _| {
                solver.on_own_rows(SYSTEM, (b, x), |solver, b, x| {
                    solver.run_on_operator(a, (b, x), observe)
                })
            })
        })
    }

    fn run_on_operator(
        &mut self,
        a: &(dyn Operator + Sync),
        (b, x): (&[f64], &mut [f64]),
        observe: &mut (dyn FnMut(Progress) -> ControlFlow<()> + Send),
    ) -> Result<Summary, Error> {
        self.run(|setup, first_guess, report, monitored| {
            let matrix = setup.problem.system().0.clone();
            check(&matrix, a.size(), b, x)?;
            if setup.parts.hierarchy.is_none() {
                setup.renew_or_fall_back(Reuse::Rebuild)?;
            }
            setup.rule_out_cg("an operator is not known to be symmetric");

            let operator = Checked { inner: a, matrix: &matrix, bad_row: OnceLock::new() };
            let mut is_cancelled = false;
            let observe = &mut |progress| {
                is_cancelled = is_cancelled
                    || operator.bad_row.get().is_some()
                    || matrix.ranks().any(observe(progress).is_break());
                if is_cancelled { Break(()) } else { Continue(()) }
            };
            let onlookers = Onlookers { residuals: &mut report.residuals, monitored, observe };
            let external = Some(External { operator: &operator, weights: None });
            let iterates = Iterates::new(b, x);
            let mut summary = Solve { setup, first_guess, external, iterates, onlookers }.run();
            // Those of a test of the hierarchy were not made on the operator.
            summary.iterations = report.residuals.len().saturating_sub(1);
            measure_fields(setup, &operator, [b, x], &mut summary);
            match operator.bad_row.get() {
                Some(&row) => {
                    Err(Error::NotFinite { name: "operator's product", row, column: None })
                }
                None => Ok(summary),
            }
        })
    }
}

fn check(matrix: &Matrix, size: usize, b: &[f64], x: &[f64]) -> Result<(), Error> {
    check_lengths(matrix, &[("operator", size)])?;
    // An empty row of the matrix says nothing of the operator.
    input::check_vectors(matrix, b, x)
}

/// Measures the labelled fields by the operator's residual, beside the terms of the solver's matrix.
fn measure_fields(setup: &mut Setup, a: &dyn Operator, [b, x]: [&[f64]; 2], summary: &mut Summary) {
    let Setup { problem, fields, weighted, .. } = setup;
    if problem.labels.is_some() {
        weighted.resize(b.len());
        let residual = weighted.scratch[0].get_mut();
        a.residual(b, x, residual);
        fields.measure_with(problem, [b, x], Some(residual));
        summary.ending.has_unsolved_fields = summary.ending.status == Status::Converged
            && problem.named.stopping_test != StoppingTest::Plain
            && fields.worst_residual() > problem.named.tolerance;
    }
}

/// The user's operator on the ranks of a matrix. It notes the first product that is not finite, and
/// from then on gives NaN without asking the user.
struct Checked<'a> {
    inner: &'a (dyn Operator + Sync),
    matrix: &'a Matrix,
    /// The first row in which that product was not finite. All ranks know it.
    bad_row: OnceLock<usize>,
}

impl Operator for Checked<'_> {
    fn size(&self) -> usize {
        self.matrix.rows()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        let ranks = self.matrix.ranks();
        let is_poisoned = |v: &[f64]| ranks.any(vector::pass([], [v], |_, [v]| [v * 0.0]) != [0.0]);
        // A cycle that has overflowed is no fault of the operator.
        if self.bad_row.get().is_some() || is_poisoned(x) {
            return y.fill(f64::NAN);
        }
        self.inner.apply(x, y);
        if is_poisoned(y) {
            let row = self.matrix.first_named(y.iter().position(|value| !value.is_finite()));
            self.bad_row.get_or_init(|| row.unwrap_or(0));
        }
    }

    fn sum_shares(&self, shares: &mut [f64]) {
        self.matrix.ranks().sum(shares);
    }

    fn first_row(&self) -> u64 {
        self.matrix.first_row()
    }
}
