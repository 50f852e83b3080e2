//! A user's program with labelled fields, a preconditioner matrix and an operator. It is never edited.

use std::ops::ControlFlow;

use vcycle::io::{LabelFile, Reader, write_matrix, write_vectors};
use vcycle::options::SplitOptions;
use vcycle::{Complex64, ComplexMatrix, ComplexSolver, Matrix, Options, Solver};

type Outcome = Result<(), Box<dyn std::error::Error>>;

fn line(diagonal: f64) -> Matrix {
    let couplings = (1..3).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]);
    Matrix::from_triplets(3, 3, couplings.chain((0..3).map(|i| (i, i, diagonal)))).unwrap()
}

#[test]
fn the_inputs_come_from_files_and_change_with_an_update() -> Outcome {
    let (folder, reader) = (tempfile::tempdir()?, Reader::default());
    let [column, matrix] = ["column.mtx", "P.mtx"].map(|name| folder.path().join(name));
    write_vectors(&column, &vec![4.0, 9.0, 4.0].into())?;
    write_matrix(&matrix, &line(2.5))?;
    let LabelFile { labels, warnings, .. } = reader.fields(&column, 3)?;
    assert!(warnings.is_empty());

    let mut options = Options::default();
    options.fields = Some(labels.into());
    options.mass = Some(reader.mass(&column, 3)?.vectors.values().into());
    options.preconditioner_matrix = Some(reader.preconditioner_matrix(&matrix, 3)?.matrix);
    let (mut solver, mut x) = (Solver::new(&line(2.0), options)?, [0.0; 3]);
    assert_eq!(solver.solve(&[1.0; 3], &mut x)?.fields[1].label, Some(9));
    assert!((x[1] - 2.0).abs() < 1e-6);

    solver.set_fields(Some([0, 1, 2].into()));
    solver.set_mass(None);
    solver.set_preconditioner_matrix(None);
    solver.set_split(SplitOptions::default());
    solver.update(&line(2.0))?;
    assert_eq!(solver.solve_operator(&line(3.0), &[7.0; 3], &mut x)?.fields.len(), 3);
    assert!((x[1] - 5.0).abs() < 1e-6);
    solver.solve_operator_with(&line(2.0), &[1.0; 3], &mut x, |_| ControlFlow::Continue(()))?;
    assert!((x[1] - 2.0).abs() < 1e-6);
    Ok(())
}

#[test]
fn a_complex_solver_takes_them_too() -> Outcome {
    let [a, p] = [2.0, 2.5].map(|diagonal| ComplexMatrix::from_parts(&line(diagonal), &line(2.0)));
    let (a, mut x) = (a?, [Complex64::ZERO; 3]);
    let mut solver = ComplexSolver::new(&a, Options::default())?;
    solver.set_fields(Some([0, 1, 0].into()));
    solver.set_mass(Some([1.0; 3].into()));
    solver.set_preconditioner_matrix(Some(p?));
    solver.set_split(SplitOptions::default());
    solver.update(&a)?;
    assert_eq!(solver.solve(&[Complex64::ONE; 3], &mut x)?.fields[0].rows, 2);
    assert!((x[1] - Complex64::new(1.0, -1.0)).norm() < 1e-6);
    Ok(())
}
