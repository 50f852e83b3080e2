//! A user's program that reads fields and handles a lack of memory. It is never edited.

use vcycle::io::FileError;
use vcycle::options::StoppingTest;
use vcycle::{Error, Matrix, MatrixError, Options, Solver};

#[test]
fn fields_and_a_fallible_cycle() {
    let matrix = Matrix::from_triplets(2, 2, [(0usize, 0, 1.0), (1, 1, 1e-12)]).unwrap();
    for (test, rows) in [(StoppingTest::Auto, vec![1usize, 0]), (StoppingTest::Plain, vec![])] {
        let mut options = Options::default();
        options.stopping_test = test;
        let mut solver = Solver::new(&matrix, options).unwrap();
        let fields = &solver.solve(&[1.0, 1e-12], &mut [0.0; 2]).unwrap().fields;
        assert_eq!(Vec::from_iter(fields.iter().map(|field| field.first_row)), rows);
        assert!(fields.iter().all(|field| field.rows == 1 && field.residual <= 1e-8));
        let overflow = solver.precondition(&[1.0, 1e300], &mut [0.0; 2]).unwrap_err();
        assert!(matches!(overflow, Error::CycleOverflow));
        assert!(!matches!(overflow, Error::OutOfMemory { .. }));
    }
}

#[test]
fn other_errors_are_no_lack_of_memory() {
    let outside = Matrix::from_triplets(1, 1, [(1usize, 1, 1.0)]).unwrap_err();
    assert!(!matches!(outside, MatrixError::OutOfMemory { .. }));
    let absent: FileError = vcycle::io::read_matrix("absent.mtx").unwrap_err();
    assert!(!absent.is_out_of_memory());
}
