//! A user's program with transposed solves and limits for one solve. It is never edited.

use std::ops::ControlFlow::Continue;

use vcycle::{
    Complex64, ComplexMatrix, ComplexSolver, Error, Limits, Matrix, Options, Ranks, Solver,
};

#[test]
fn real() -> Result<(), Box<dyn std::error::Error>> {
    let a = Matrix::from_triplets(2, 2, [(0, 0, 2.0), (0, 1, 1.0), (1, 1, 4.0)])?;
    let (mut solver, b, mut x) = (Solver::new(&a, Options::default())?, [2.0, 9.0], [0.0; 2]);
    let mut limits = Limits::default();
    (limits.tolerance, limits.absolute_tolerance, limits.max_iterations) =
        (Some(1e-6), Some(0.0), Some(0));
    solver.limit_next_solve(limits)?;
    assert!(matches!(solver.solve_transposed(&b, &mut x), Err(Error::NotConverged(_))));
    assert!(solver.solve_transposed_with(&b, &mut x, |_| Continue(()))?.converged);
    assert!((x[0] - 1.0).abs() < 1e-6 && (x[1] - 2.0).abs() < 1e-6);
    solver.precondition_transposed(&b, &mut x)?;

    let column = Matrix::from_triplets(2, 2, [(0, 0, 1.0), (1, 0, 1.0)])?;
    let mut solver = Solver::new(&column, Options::default())?;
    let error = solver.solve_transposed(&b, &mut x);
    assert!(matches!(error, Err(Error::EmptyRow { row: 1, transposed: true, .. })));
    Ok(())
}

#[test]
fn complex() -> Result<(), Box<dyn std::error::Error>> {
    let values = [2.0, 1.0, 4.0].map(|im| Complex64::new(0.0, im));
    let a = ComplexMatrix::from_rows(&Ranks::default(), &[0, 2, 3], &[0, 1, 1], &values)?;
    let mut solver = ComplexSolver::new(&a, Options::default())?;
    let (b, mut x) = ([2.0, 9.0].map(|im| Complex64::new(0.0, im)), [Complex64::ZERO; 2]);
    solver.limit_next_solve(Limits::default())?;
    solver.solve_transposed(&b, &mut x)?;
    solver.solve_transposed_with(&b, &mut x, |_| Continue(()))?;
    assert!((x[0] - 1.0).norm() < 1e-6 && (x[1] - 2.0).norm() < 1e-6);
    Ok(solver.precondition_transposed(&b, &mut x)?)
}
