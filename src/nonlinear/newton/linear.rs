//! The linear system of a Newton step: which matrices stand for the Jacobian, and its solution.

use std::ops::ControlFlow;

use super::{JacobianKind, NewtonOptions, PreconditionerKind};
use crate::exec::{memory, vector};
use crate::krylov::weighted::{Weighted, Wrapped};
use crate::krylov::{Gmres, Identity, Krylov, Operator, Outcome, Preconditioner, Status, Stop};
use crate::nonlinear::equations::check_shape;
use crate::nonlinear::error::{agreed, check_given, refuse_row};
use crate::nonlinear::jacobian::{Differences, Jacobian};
use crate::nonlinear::{self, Equations, Error};
use crate::options::{KrylovKind, OptionError, StoppingTest};
use crate::solver::{Effort, External};
use crate::sparse::Matrix;
use crate::sparse::small::MAX_BLOCK;
use crate::tuning::nonlinear::{DEFAULT_RESTART, MAX_DENSE_JACOBIAN_SIZE};
use crate::{Options, Solver};

/// A preconditioner of the user's own, which takes the place of [`Solver`] in [`Newton`](super::Newton).
pub trait NewtonPreconditioner: Preconditioner {
    /// Sets up for the Jacobian at `u`. It is called once in `newton.lag` steps.
    fn update(&mut self, equations: &dyn Equations, u: &[f64]) -> Result<(), Error>;
}

/// Solves (F′(u) + D) s = r for a diagonal D, and keeps what can serve the next step.
pub(super) struct Linear<'a> {
    newton: NewtonOptions,
    pub options: Options,
    pub user_preconditioner: Option<Box<dyn NewtonPreconditioner + 'a>>,
    differences: Jacobian,
    /// The matrix that the Krylov method multiplies by, or `None` if its products are matrix-free.
    operator: Option<Matrix>,
    /// Whether `operator` is the Jacobian that the user gave.
    is_given: bool,
    /// The matrix that the preconditioner is built from, and the number of steps that have used it.
    preconditioner_matrix: Option<Matrix>,
    age: Option<usize>,
    /// Whether `operator` and `preconditioner_matrix` are the same matrix.
    is_one_matrix: bool,
    solver: Option<Solver>,
    /// Whether the solver holds the preconditioner's matrix as it is, without a shift.
    is_current: bool,
    gmres: Option<Gmres>,
    size: usize,
}

fn missing(key: &str, value: impl std::fmt::Display, method: &str) -> Error {
    OptionError::new(key, format!("`{value}` needs equations that give `{method}`")).into()
}

/// A matrix from the user, if it has the right shape and finite values.
fn validated(
    name: &'static str,
    matrix: Option<Matrix>,
    equations: &dyn Equations,
) -> Result<Option<Matrix>, Error> {
    let (ranks, size) = (equations.ranks(), equations.size());
    let fits = |matrix: &Matrix| match matrix.ranks().count() == ranks.count() {
        true => check_shape(name, matrix, [size; 2]),
        false => Err(Error::unsuitable(format!("the {name} is not on the ranks of the equations"))),
    };
    check_given(ranks, name, matrix.is_some())?;
    agreed(ranks, matrix.iter().try_for_each(fits))?;
    let suspect = matrix.as_ref().filter(|matrix| !vector::norm(matrix.values()).is_finite());
    let entry = suspect.and_then(|matrix| matrix.triplets().find(|entry| !entry.2.is_finite()));
    refuse_row(ranks, name, size, entry.map(|entry| entry.0))?;
    Ok(matrix)
}

impl Linear<'_> {
    pub fn new(options: &nonlinear::Options) -> Self {
        Self {
            newton: options.newton.clone(),
            options: options.linear.clone(),
            user_preconditioner: None,
            differences: Jacobian::default(),
            operator: None,
            is_given: false,
            preconditioner_matrix: None,
            age: None,
            is_one_matrix: false,
            solver: None,
            is_current: false,
            gmres: None,
            size: 0,
        }
    }

    /// The next step forms the preconditioner's matrix, whatever the lag.
    pub fn expire(&mut self) {
        self.age = None;
    }

    /// Whether the preconditioner's matrix is that of an earlier state.
    pub fn is_lagged(&self) -> bool {
        self.age > Some(1)
    }

    /// The matrix that is taken for the Jacobian, unless products are matrix-free.
    pub fn operator(&self) -> Option<&Matrix> {
        self.operator.as_ref()
    }

    /// Returns [`operator`](Self::operator) if it is the Jacobian that the user gave.
    pub fn given(&self) -> Option<&Matrix> {
        self.operator().filter(|_| self.is_given)
    }

    /// The matrix that is nearest to the Jacobian, if there is any.
    pub fn matrix(&self) -> Option<&Matrix> {
        self.operator.as_ref().or(self.preconditioner_matrix.as_ref())
    }

    /// Forms the matrices at `u`.
    pub fn linearise(&mut self, equations: &dyn Equations, u: &[f64]) -> Result<(), Error> {
        if equations.ranks().any(self.size != u.len()) {
            (self.size, self.age, self.gmres) = (u.len(), None, None);
        }
        let (kind, lag) = (self.newton.jacobian, self.newton.lag.unwrap_or(1));
        let is_free_choice = kind == JacobianKind::Auto && lag == 1;
        self.operator = None;
        if is_free_choice || kind == JacobianKind::Given {
            self.operator = validated("Jacobian", equations.jacobian(u), equations)?;
        } else if kind == JacobianKind::Coloured {
            self.operator = self.coloured(equations, u)?;
        }
        self.is_given = self.operator.is_some() && kind != JacobianKind::Coloured;
        match (kind, &self.operator) {
            (JacobianKind::Given, None) => Err(missing("newton.jacobian", kind, "jacobian")),
            (JacobianKind::Coloured, None) => Err(missing("newton.jacobian", kind, "pattern")),
            _ => Ok(()),
        }?;

        self.is_one_matrix = false;
        self.age = Some(self.age.filter(|&age| age < lag).map_or(1, |age| age + 1));
        if !self.is_lagged() {
            (self.preconditioner_matrix, self.is_current) = (None, false);
            if let Some(user_preconditioner) = &mut self.user_preconditioner {
                agreed(equations.ranks(), user_preconditioner.update(equations, u))?;
            } else if let Some((preconditioner_matrix, is_jacobian)) =
                self.choose_preconditioner_matrix(equations, u)?
            {
                self.is_one_matrix = is_jacobian && (is_free_choice || self.operator.is_some());
                self.preconditioner_matrix = Some(preconditioner_matrix);
            }
        }
        if self.is_one_matrix || kind == JacobianKind::Approximate {
            let preconditioner_matrix = self.preconditioner_matrix.clone();
            let method = "preconditioner_matrix";
            self.operator = Some(
                preconditioner_matrix.ok_or_else(|| missing("newton.jacobian", kind, method))?,
            );
            self.is_one_matrix = true;
        }
        Ok(())
    }

    fn coloured(&mut self, equations: &dyn Equations, u: &[f64]) -> Result<Option<Matrix>, Error> {
        let matrix = self.differences.by_differences(equations, u)?;
        validated("Jacobian by differences", matrix, equations)
    }

    /// The preconditioner's matrix, and whether it is the Jacobian.
    fn choose_preconditioner_matrix(
        &mut self,
        equations: &dyn Equations,
        u: &[f64],
    ) -> Result<Option<(Matrix, bool)>, Error> {
        use PreconditionerKind::{Auto, FixedPoint, Jacobian, Simplified};
        let kind = self.newton.preconditioner;
        let allows = |source| kind == Auto || kind == source;
        if allows(Simplified)
            && let Some(matrix) =
                validated("preconditioner's matrix", equations.preconditioner_matrix(u), equations)?
        {
            return Ok(Some((matrix, false)));
        }
        if allows(Jacobian) {
            let matrix = match self.operator.clone() {
                None => validated("Jacobian", equations.jacobian(u), equations)?,
                formed => formed,
            };
            if let Some(matrix) = matrix {
                return Ok(Some((matrix, true)));
            }
        }
        if allows(FixedPoint)
            && let Some(matrix) =
                validated("fixed-point matrix", equations.fixed_point_matrix(u), equations)?
        {
            return Ok(Some((matrix, false)));
        }
        if allows(Jacobian)
            && let Some(matrix) = self.coloured(equations, u)?
        {
            return Ok(Some((matrix, true)));
        }
        let method = match kind {
            Simplified => "preconditioner_matrix".into(),
            FixedPoint => "fixed_point_matrix".into(),
            Jacobian => format!("jacobian` or, above {MAX_DENSE_JACOBIAN_SIZE} unknowns, `pattern"),
            _ => return Ok(None),
        };
        Err(missing("newton.preconditioner", kind, &method))
    }

    /// Solves to a relative `tolerance`, or as nearly as it can. `shift` is D.
    pub fn solve(
        &mut self,
        (equations, u): (&dyn Equations, &[f64]),
        shift: Option<&[f64]>,
        tolerance: f64,
        (r, s): (&[f64], &mut [f64]),
    ) -> Result<Effort, Error> {
        vector::clear(s);
        let weights = equations.row_weights();
        let shifted = |matrix: &Matrix| shift.map_or(matrix.clone(), |d| plus_diagonal(matrix, d));
        let (matrix, differences);
        let operator: &(dyn Operator + Sync) = if let Some(operator) = &self.operator {
            matrix = shifted(operator);
            &matrix
        } else {
            differences = Differences::new(equations, u, shift);
            &differences
        };
        let Some(preconditioner_matrix) = &self.preconditioner_matrix else {
            return Ok(self.solve_without_solver(External { operator, weights }, tolerance, r, s));
        };
        if !self.is_current || shift.is_some() {
            let preconditioner_matrix = shifted(preconditioner_matrix);
            if let Err(error) = self.set_up(&preconditioner_matrix, equations.block_size()) {
                self.solver = None;
                return failure(error);
            }
            self.is_current = shift.is_none();
        }
        let Some(solver) = &mut self.solver else { return Ok(not_attempted()) };
        solver.set_tolerance(tolerance)?;
        if !self.is_one_matrix || weights.is_some() {
            return solver.solve_external(External { operator, weights }, r, s).or_else(failure);
        }
        solver.solve(r, s).map(effort).or_else(failure)
    }

    fn set_up(&mut self, matrix: &Matrix, block_size: usize) -> Result<(), crate::Error> {
        if let Some(solver) = &mut self.solver {
            return solver.update(matrix);
        }
        let mut options = self.options.clone();
        // A step need only be rough, and the driver tests the fields of the equations themselves.
        options.stopping_test = StoppingTest::Plain;
        let fits =
            (2..=MAX_BLOCK).contains(&block_size) && matrix.rows().is_multiple_of(block_size);
        if !matrix.ranks().any(!fits) {
            options.block_size.get_or_insert(block_size);
        }
        // A symmetric preconditioner does not show that the Jacobian is symmetric.
        let lags = self.newton.lag > Some(1) && self.newton.jacobian != JacobianKind::Approximate;
        if options.krylov.kind == KrylovKind::Auto && (lags || !self.is_one_matrix) {
            options.krylov.kind = KrylovKind::Gmres;
        }
        self.solver = Some(Solver::new(matrix, options)?);
        Ok(())
    }

    /// GMRES with the user's preconditioner, or with none.
    fn solve_without_solver(
        &mut self,
        External { operator, weights }: External,
        tolerance: f64,
        r: &[f64],
        s: &mut [f64],
    ) -> Effort {
        let restart = self.options.krylov.restart.unwrap_or(DEFAULT_RESTART);
        let gmres = self.gmres.get_or_insert_with(|| Gmres::new(r.len(), restart));
        let m: &mut dyn Preconditioner = match &mut self.user_preconditioner {
            Some(user_preconditioner) => &mut **user_preconditioner,
            None => &mut Identity,
        };
        let stop = Stop::new(tolerance, self.options.max_iterations);
        let go_on = &mut |_| ControlFlow::Continue(());
        let outcome = match weights {
            Some(weights) => {
                let mut weighted = Weighted::default();
                weighted.adopt(weights, r);
                let a = Wrapped { inner: operator as &dyn Operator, weighted: &weighted };
                let m = &mut Wrapped { inner: m, weighted: &weighted };
                gmres.solve(&a, m, &weighted.rhs, s, &stop, go_on)
            }
            None => gmres.solve(operator, m, r, s, &stop, go_on),
        };
        Effort { outcome, ..not_attempted() }
    }
}

fn not_attempted() -> Effort {
    let outcome = Outcome { status: Status::Breakdown, iterations: 0, relative_residual: 1.0 };
    Effort { outcome, reuse: None, eigensolves: 0 }
}

fn effort(report: &crate::Report) -> Effort {
    let &crate::Report { status, iterations, relative_residual, reuse, eigensolves, .. } = report;
    let outcome = Outcome { status, iterations, relative_residual };
    Effort { outcome, reuse: Some(reuse), eigensolves }
}

/// Sorts the linear solver's errors. A solve that failed, as on a singular matrix, is returned as
/// an outcome for the globalisation to handle. Bad options and input remain errors.
fn failure(error: crate::Error) -> Result<Effort, Error> {
    match error {
        crate::Error::NotConverged(report) => Ok(effort(&report)),
        crate::Error::Option(error) => Err(error.under("linear").into()),
        crate::Error::Setup { .. } | crate::Error::EmptyRow { .. } => Ok(not_attempted()),
        error => Err(error.into()),
    }
}

/// A + diag(d), in A's pattern if that has room.
fn plus_diagonal(matrix: &Matrix, diagonal: &[f64]) -> Matrix {
    let (mut sum, mut lacking) = (matrix.clone(), Vec::new());
    let values = sum.values_mut();
    for (i, &d) in diagonal.iter().enumerate().filter(|(_, d)| **d != 0.0) {
        match matrix.position(i, i) {
            Some(place) => values[place] += d,
            None => lacking.push((i, i, d)),
        }
    }
    if lacking.is_empty() {
        return sum;
    }
    let entries = sum.triplets().chain(lacking).map(|(i, j, a)| (i as u32, (j as u32, a)));
    let room = matrix.entries() + diagonal.len();
    let mut all =
        (memory::with_capacity(room), (memory::with_capacity(room), memory::with_capacity(room)));
    all.extend(entries);
    let (rows, (columns, values)) = all;
    Matrix::from_coordinates(matrix.rows(), matrix.columns(), &rows, columns, values)
        .in_place_of(matrix)
}
