//! The spectrum of one matrix after another.

use num_complex::Complex64;
use serde::Serialize;

use super::places::Places;
use super::{Mode, Trial};
use crate::exec::memory;
use crate::exec::out_of_memory::guarded;
use crate::exec::parallel::Threads;
use crate::krylov::Preconditioner;
use crate::options::{CycleKind, FilterKind, FilterOptions, Method, Options, Precision};
use crate::report::Description;
use crate::solver::TestedBlock;
use crate::sparse::{ComplexMatrix, DenseMatrix, Matrix};
use crate::spectral::{
    EigenOptions, Eigenspace, Eigenvalue, Space, SpectralError, error_operator, largest_angle,
    largest_eigenvalues, probing_angle,
};
use crate::tuning::diagnosis::{
    EIGENSOLVE_BUDGET, ENTRIES_PER_ROW_OVERHEAD, FINE_TOLERANCE, MAX_PRODUCTS, MIN_PRODUCTS,
    MIN_PRODUCTS_PER_EIGENVALUE, NEGLIGIBLE_MODULUS, PRODUCTS_FOR_FINE_TOLERANCE, ROUGH_TOLERANCE,
};
use crate::{Error, Properties, Solver};

/// The operator whose eigenvalues are sought. M⁻¹ is one cycle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Subject {
    /// I − M⁻¹A, which takes the error before a cycle to the error after it.
    #[default]
    Error,
    /// A.
    Matrix,
    /// M⁻¹A.
    Preconditioned,
}

/// What to compute.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Request {
    /// How many eigenvalues, of largest modulus.
    pub count: usize,
    /// The operator whose eigenvalues they are.
    pub subject: Subject,
    /// The most products with that operator. By default that is 400 to 10,000, falling with the
    /// matrix's size.
    pub max_products: Option<usize>,
}

impl Request {
    /// Asks for `count` eigenvalues of the error operator.
    pub fn new(count: usize) -> Self {
        Self { count, subject: Subject::Error, max_products: None }
    }
}

/// What cycles alone would do, with the slowest modes filtered.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Prediction {
    /// The vectors of the filter, which is 0 for none.
    pub vectors: usize,
    /// The factor by which a cycle finally multiplies the error: the largest modulus that is left.
    pub factor: f64,
    /// The cycles to the tolerance at that rate, unless they diverge.
    pub cycles: Option<usize>,
}

/// How far the slow modes have turned from those that MGGB would be holding, in degrees.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Drift {
    /// The largest principal angle from the new leading eigenvectors to the old basis.
    pub exact_angle: f64,
    /// MGGB's estimate of it, which takes no eigensolve.
    pub estimated_angle: f64,
    /// Whether the estimate exceeds `filter.angle`, so that MGGB would take the new basis.
    pub recomputed: bool,
}

/// What was found for one matrix.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Spectrum {
    /// By falling modulus: as many as were asked for, unless the matrix has fewer rows.
    pub eigenvalues: Vec<Eigenvalue>,
    /// Whether they meet the eigensolver's tolerance. Their residuals say how far off they are.
    pub converged: bool,
    /// The products that were spent.
    pub products: usize,
    /// The eigenvectors, in words and figures.
    pub modes: Vec<Mode>,
    /// The eigenvectors themselves, as [`Eigenspace::modes`] has them.
    pub vectors: DenseMatrix,
    /// For the error operator, the convergence that cycles alone would reach: first without a
    /// filter, and then with ever larger ones.
    pub predictions: Vec<Prediction>,
    /// For the error operator, how far the slow modes have turned, if a matrix of this size came
    /// before.
    pub drift: Option<Drift>,
    /// For the error operator: a solve with this cycle.
    pub solve: Option<Trial>,
    /// The cycle that was analysed, unless the subject is the matrix.
    pub cycle: Option<Description>,
    /// What the solver sees in the matrix.
    pub properties: Properties,
    /// Whether the coarsest level is indefinite.
    pub(super) indefinite: bool,
    /// Where the unknowns lie, if the options have coordinates.
    pub(super) places: Option<Places>,
    /// How each block does on its own, if the cycle is a splitting.
    pub(super) blocks: Vec<TestedBlock>,
}

/// Finds the spectra of a matrix, or of a sequence of them.
#[derive(Debug)]
pub struct Analyser {
    options: Options,
    request: Request,
    /// The basis that MGGB would hold.
    held: Option<Eigenspace>,
}

/// The user's options, but never a direct solve that they did not ask for.
fn iterative(options: &Options) -> Options {
    let mut options = options.clone();
    if options.method == Method::Auto {
        options.method = Method::Multigrid;
    }
    options
}

impl Analyser {
    /// Makes an analyser for the cycle that these options give, in double precision unless they
    /// name another.
    pub fn new(options: &Options, request: Request) -> Self {
        Self { options: iterative(options), request, held: None }
    }

    /// Analyses the next matrix with a hierarchy of its own. `b` is for the trial solve.
    pub fn examine(&mut self, matrix: &Matrix, b: &[f64]) -> Result<Spectrum, Error> {
        if matrix.ranks().are_several() {
            return Err(Error::setup(
                "a spectrum is found in one process, and ranks share this matrix",
            ));
        }
        self.options.check_ranges()?;
        guarded(matrix.rows(), || {
            let threads = Threads::new(self.options.threads).map_err(Error::setup)?;
            threads.run(matrix.entries(), || self.analyse(matrix, b))
        })?
    }

    /// As [`examine`](Self::examine), for a complex matrix. The spectrum is that of its real form, with
    /// the block [a −b; b a] for each a + ib. So each eigenvalue comes with its conjugate, and the modes
    /// and the properties count two rows for each complex one.
    pub fn examine_complex(
        &mut self,
        matrix: &ComplexMatrix,
        b: &[Complex64],
    ) -> Result<Spectrum, Error> {
        self.examine(matrix.real_form(), bytemuck::cast_slice(b))
    }

    fn analyse(&mut self, matrix: &Matrix, b: &[f64]) -> Result<Spectrum, Error> {
        let (size, Request { count, subject, .. }) = (matrix.rows(), self.request.clone());
        let (mut cycle, mut drift, mut indefinite) = (None, None, false);
        let mut blocks = Vec::new();
        let properties = crate::solver::examine(matrix, &self.options)?;
        crate::solver::check_mesh(&self.options, matrix)?;
        let found = if subject == Subject::Matrix {
            self.search(matrix, &mut |x, y| matrix.multiply(x, y))
        } else {
            let (mut solver, description) = self.linear_solver(matrix)?;
            (cycle, indefinite) = (Some(description), solver.is_indefinite());
            blocks = solver.test_blocks();
            let mut m = solver.preconditioner();
            if subject == Subject::Error {
                let mut error = error_operator(matrix, &mut m);
                self.search(matrix, &mut error).and_then(|found| {
                    drift = self.follow(&found, &mut error)?;
                    Ok(found)
                })
            } else {
                let mut product = memory::zeros(size);
                self.search(matrix, &mut |x, y| {
                    matrix.multiply(x, &mut product);
                    m.apply(&product, y);
                })
            }
        };
        let found = found.map_err(|error| match error {
            SpectralError::NotFinite => {
                Error::setup("the operator overflows, so it has no spectrum to show")
            }
            error => Error::setup(error),
        })?;

        let block_size =
            self.options.block_size.map_or(properties.block_size, |size| size * matrix.parts());
        let hidden = properties.stand_in(matrix).1.hidden_nodes().map(|nodes| &*nodes.map);
        let block_size = if hidden.is_some() { 1 } else { block_size };
        let places = Places::new(&self.options, matrix, block_size / matrix.parts(), hidden);
        let (vectors, mut modes, mut start) = (found.modes(), Vec::new(), 0);
        for end in found.leading(usize::MAX) {
            let parts: Vec<&[f64]> = (start..end).map(|j| vectors.column(j)).collect();
            let mut mode = Mode::new(matrix, block_size, start, &parts);
            mode.position =
                places.as_ref().zip(mode.peaks.first()).map(|(it, &row)| it.of_row(row));
            modes.push(mode);
            start = end;
        }
        let of_error = subject == Subject::Error;
        let predictions = if of_error { self.predict(&found.values, &modes) } else { Vec::new() };
        modes.retain(|mode| mode.index < count);
        let columns = found.leading(count).last().map_or(0, |&end| end);
        let vectors = vectors.values()[..size * columns].to_vec();
        Ok(Spectrum {
            eigenvalues: found.values.iter().take(count).copied().collect(),
            converged: found.converged,
            products: found.products,
            modes,
            vectors: DenseMatrix::from_columns(size, columns, vectors).map_err(Error::setup)?,
            predictions,
            drift,
            solve: of_error.then(|| Trial::run(matrix, b, &self.options)).transpose()?,
            cycle,
            properties,
            indefinite,
            places,
            blocks,
        })
    }

    /// A solver whose preconditioner is a linear operator.
    fn linear_solver(&self, matrix: &Matrix) -> Result<(Solver, Description), Error> {
        let mut options = self.options.clone();
        if options.precision == Precision::Auto {
            options.precision = Precision::Double;
        }
        let mut solver = Solver::new(matrix, options)?;
        let warning = (solver.description().options.cycle == CycleKind::K)
            .then_some("A K cycle is not linear, so the W cycle is analysed in its place.");
        solver.make_preconditioner_linear()?;
        let mut description = solver.description();
        description.warnings.extend(warning.map(String::from));
        Ok((solver, description))
    }

    fn search(
        &self,
        matrix: &Matrix,
        map: &mut dyn FnMut(&[f64], &mut [f64]),
    ) -> Result<Eigenspace, SpectralError> {
        let (filter, of_error) = (&self.options.filter, self.request.subject == Subject::Error);
        // One more eigenvalue tells what a filter of all the others would leave.
        let mut options =
            EigenOptions::new(self.request.count.saturating_add(usize::from(of_error)));
        let affordable =
            EIGENSOLVE_BUDGET / (matrix.entries() + ENTRIES_PER_ROW_OVERHEAD * matrix.rows());
        let least = MIN_PRODUCTS_PER_EIGENVALUE * options.count.min(matrix.rows());
        options.max_products = self
            .request
            .max_products
            .unwrap_or(affordable.clamp(MIN_PRODUCTS, MAX_PRODUCTS).max(least));
        let rough =
            affordable < PRODUCTS_FOR_FINE_TOLERANCE || self.options.precision == Precision::Mixed;
        options.tolerance =
            filter.tolerance.unwrap_or(if rough { ROUGH_TOLERANCE } else { FINE_TOLERANCE });
        options.space = filter.space.unwrap_or(options.space);
        options.eigensolver = filter.eigensolver;
        options.threshold = if of_error { NEGLIGIBLE_MODULUS } else { 0.0 };
        largest_eigenvalues(matrix.rows(), map, &options, None)
    }

    /// Measures the drift, and keeps the basis that MGGB would.
    fn follow(
        &mut self,
        found: &Eigenspace,
        error: &mut dyn FnMut(&[f64], &mut [f64]),
    ) -> Result<Option<Drift>, SpectralError> {
        let FilterOptions { probes, angle, measure, .. } =
            FilterOptions { kind: FilterKind::Mggb, ..self.options.filter.clone() }.resolved();
        let (probes, length) =
            (probes.unwrap_or(0), |space: &Eigenspace| space.vectors.first().map(Vec::len));
        let mut drift = None;
        if let Some(held) = self.held.as_ref().filter(|held| length(held) == length(found)) {
            let leading = &found.vectors[..found.leading(probes).last().map_or(0, |&end| end)];
            let estimated_angle = probing_angle(
                Space::default(),
                &held.vectors,
                &held.leading(probes),
                measure,
                error,
            )?;
            let exact_angle = largest_angle(Space::default(), &held.vectors, leading)?;
            drift = Some(Drift {
                exact_angle,
                estimated_angle,
                recomputed: Some(estimated_angle) > angle,
            });
        }
        if drift.is_none_or(|drift| drift.recomputed) {
            let mut held = found.clone();
            held.vectors.truncate(found.leading(self.request.count).last().map_or(0, |&end| end));
            self.held = Some(held);
        }
        Ok(drift)
    }

    /// A filter removes its modes' eigenvalues and leaves the others as they were.
    fn predict(&self, values: &[Eigenvalue], modes: &[Mode]) -> Vec<Prediction> {
        let nulls =
            |index: usize| modes.iter().filter(|mode| mode.null && mode.index < index).count();
        let prediction = |mode: &Mode| {
            let factor = values[mode.index].modulus();
            let cycles = (self.options.tolerance.ln() / factor.ln()).ceil().max(1.0);
            let cycles = (factor < 1.0).then_some(cycles as usize);
            Prediction { vectors: mode.index - nulls(mode.index), factor, cycles }
        };
        modes.iter().filter(|mode| !mode.null).map(prediction).collect()
    }
}
