//! A user's program that logs the factors of a direct solve. It is never edited.

use vcycle::options::Method;
use vcycle::report::{FactorForm, Factorisation, OrderingMethod};
use vcycle::{Matrix, Options, Solver};

#[test]
fn a_report_describes_the_factors() {
    let matrix = Matrix::from_triplets(2, 2, [(0usize, 1, 2.0), (1, 0, 2.0)]).unwrap();
    let mut options = Options::default();
    options.method = Method::Direct;
    let mut solver = Solver::new(&matrix, options).unwrap();
    let factors: Factorisation = solver.description().factors.unwrap();
    assert_eq!(solver.solve(&[2.0, 4.0], &mut [0.0; 2]).unwrap().factors, Some(factors));

    let Factorisation { form, ordering, entries, bytes, largest_front, .. } = factors;
    assert!(matches!(form, FactorForm::Ldlt | FactorForm::Ldlh | FactorForm::Ldu));
    assert!(matches!(ordering, OrderingMethod::MinimumDegree | OrderingMethod::NestedDissection));
    assert!(entries <= 2 && bytes >= 4 * entries && largest_front <= 2);
    assert!(!factors.single_precision && !format!("{form}, {ordering}").is_empty());
    assert!(factors.ordering_seconds >= 0.0 && factors.factoring_seconds >= 0.0);
}
