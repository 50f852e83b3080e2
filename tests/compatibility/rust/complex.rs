//! A user's program with complex systems. It is never edited.

use std::ops::ControlFlow;

use vcycle::diagnosis::{Analyser, Finding, Request, advise_complex};
use vcycle::io::{self, MatrixFile, VectorFile};
use vcycle::options::{ComplexForm, KrylovKind};
use vcycle::report::{Description, Timing};
use vcycle::{
    Complex64, ComplexDenseMatrix, ComplexMatrix, ComplexSolver, DenseMatrix, Error,
    LevelOperators, Matrix, MatrixError, Options, Progress, Properties, Report, Solver,
};

type Outcome = Result<(), Box<dyn std::error::Error>>;

const N: usize = 700;
const I: Complex64 = Complex64::I;
const ONE: Complex64 = Complex64::ONE;

fn line(diagonal: Complex64) -> Result<ComplexMatrix, MatrixError> {
    let couplings = (1..N).flat_map(|i| [(i, i - 1, -ONE), (i - 1, i, -ONE)]);
    ComplexMatrix::from_triplets(N, N, couplings.chain((0..N).map(|i| (i, i, diagonal))))
}

/// Whether x is the vector 1 + i, to which the right-hand sides here belong.
fn is_exact(x: &[Complex64]) -> bool {
    x.iter().all(|x| (x - ONE - I).norm() < 1e-5)
}

fn rhs(a: &ComplexMatrix) -> Vec<Complex64> {
    let mut b = vec![Complex64::ZERO; a.rows()];
    a.multiply(&vec![ONE + I; a.columns()], &mut b);
    b
}

#[test]
fn a_sweep_of_frequencies() -> Outcome {
    let mut a = line(2.5 + I)?;
    let mut options = Options::default();
    (options.complex_form, options.krylov.kind) = (ComplexForm::Sum, KrylovKind::Cocg);
    options.complex_nullspace = Some(ComplexDenseMatrix::from(vec![ONE; N]));
    let mut solver = ComplexSolver::new(&a, options)?;
    let mut x = vec![Complex64::ZERO; N];
    let report: &Report = solver.solve(&rhs(&a), &mut x)?;
    assert!(report.converged && report.levels[0].unknowns == N && is_exact(&x));

    let values: Vec<Complex64> =
        line(2.5 + 2.0 * I)?.triplets().map(|(_, _, value)| value).collect();
    a.set_values(&values)?;
    solver.set_nullspace(Some(ComplexDenseMatrix::from(&DenseMatrix::from(vec![1.0; N]))));
    solver.update(&a)?;
    solver.set_tolerance(1e-10)?;
    x.fill(Complex64::ZERO);
    let stopped = solver.solve_with(&rhs(&a), &mut x, |_: Progress| ControlFlow::Break(()));
    assert!(matches!(stopped, Err(Error::NotConverged(_))));
    solver.solve_with(&rhs(&a), &mut x, |_| ControlFlow::Continue(()))?;
    assert!(is_exact(&x) && solver.matrix() == a);

    solver.make_preconditioner_linear()?;
    solver.precondition(&rhs(&a), &mut x)?;
    assert!((x[N / 2] - ONE - I).norm() < 1.4 && !solver.preconditioner_is_hermitian());
    let (description, levels): (Description, Vec<LevelOperators>) =
        (solver.description(), solver.operators());
    assert_eq!(description.levels.len(), levels.len());
    let _: fn(&mut ComplexSolver) -> Vec<Timing> = ComplexSolver::profile;
    let _ =
        [ComplexForm::Auto, ComplexForm::RealPart, ComplexForm::Difference, ComplexForm::RealForm];
    Ok(())
}

#[test]
fn a_real_matrix_with_complex_vectors() -> Outcome {
    let real: Matrix = line(2.5 * ONE)?.real_part();
    let (b, mut x) = (rhs(&ComplexMatrix::try_from(&real)?), vec![Complex64::ZERO; N]);
    let mut solver = Solver::new(&real, Options::default())?;
    assert!(solver.solve_complex(&b, &mut x)?.converged && is_exact(&x));
    solver.solve_complex_with(&b, &mut x, |_| ControlFlow::Continue(()))?;
    solver.precondition_complex(&b, &mut x)?;
    assert!((x[N / 2] - ONE - I).norm() < 1.4);
    Ok(())
}

#[test]
fn matrices_vectors_and_files() -> Outcome {
    let a =
        ComplexMatrix::from_csr(2, 2, &[0u32, 2, 4], &[0u32, 1, 0, 1], &[ONE, I, -I, 3.0 * ONE])?;
    assert!(a.entries() == 4 && a.get(0, 1) == I && a.rows() <= ComplexMatrix::MAX_DIMENSION);
    assert_eq!(ComplexMatrix::from_parts(&a.real_part(), &a.imaginary_part())?, a);
    let properties = Properties::of_complex(&a);
    assert!(properties.hermitian && !properties.symmetric && properties.rows == 2);

    let mut vectors = ComplexDenseMatrix::zeros(2, 2);
    vectors.column_mut(1)[0] = I;
    assert!((vectors.rows(), vectors.columns(), vectors.column(1)[0]) == (2, 2, I));
    assert_eq!(ComplexDenseMatrix::from_columns(2, 2, vectors.values().to_vec())?, vectors);

    let folder = tempfile::tempdir()?;
    let path = folder.path().join("file.mtx");
    MatrixFile::from(a.clone()).write(&path)?;
    assert_eq!(io::read_matrix(&path)?.to_complex()?, a);
    VectorFile::from(vectors.clone()).write(&path)?;
    assert_eq!(io::read_vectors(&path, 2)?.to_complex()?, vectors);

    let unlike = ComplexMatrix::from_parts(&a.real_part(), &line(I)?.real_part()).unwrap_err();
    assert!(matches!(unlike, MatrixError::Parts { real: [2, 2], imaginary: [N, N], .. }));
    assert!(!matches!(
        unlike,
        MatrixError::TooLargeForComplex { dimension: _, .. }
            | MatrixError::OddSize { size: _, .. }
            | MatrixError::ComplexAcrossRanks
    ));
    Ok(())
}

#[test]
fn a_spectrum() -> Outcome {
    let (a, options) = (line(2.5 + I)?, Options::default());
    let spectrum = Analyser::new(&options, Request::new(2)).examine_complex(&a, &rhs(&a))?;
    assert_eq!(spectrum.eigenvalues.len(), 2);
    let _: Vec<Finding> = advise_complex(&a, &rhs(&a), &options, &spectrum);
    Ok(())
}
