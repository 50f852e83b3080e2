//! Rigid-body modes from the coordinates.

use vcycle::{
    ComplexMatrix, ComplexSolver, DenseMatrix, Matrix, Options, Report, Solver, rigid_body_modes,
};
use vcycle_gallery::{Elasticity, elasticity, poisson, random_vector};

use crate::common::options;

fn at(coordinates: &DenseMatrix) -> Options {
    let mut options = options("method=multigrid");
    options.coordinates = Some(coordinates.clone());
    options
}

fn solve(solver: &mut Solver) -> Report {
    let rows = solver.matrix().rows();
    solver.solve(&random_vector(rows, 0), &mut vec![0.0; rows]).unwrap().clone()
}

fn modes(matrix: &Matrix, options: Options) -> Option<DenseMatrix> {
    Solver::new(matrix, options).unwrap().description().options.nullspace
}

#[test]
fn an_elastic_body_gets_its_modes_from_any_form_of_coordinates() {
    for shape in [&[40, 10][..], &[12, 4, 4]] {
        let Elasticity { matrix, coordinates, .. } = elasticity(shape, 0.3);
        let (expected, axes) = (Some(rigid_body_modes(&coordinates).unwrap()), shape.len());
        assert_eq!(modes(&matrix, at(&coordinates)), expected);

        let mut repeated = Vec::from_iter(coordinates.values().iter().flat_map(|&x| vec![x; axes]));
        repeated.resize(3 * matrix.rows(), 5.0);
        let of_unknowns = DenseMatrix::from_columns(matrix.rows(), 3, repeated).unwrap();
        assert_eq!(modes(&matrix, at(&of_unknowns)), expected);

        let complex =
            ComplexSolver::new(&ComplexMatrix::try_from(&matrix).unwrap(), at(&coordinates));
        let vectors = complex.unwrap().description().options.complex_nullspace;
        assert_eq!(vectors, expected.as_ref().map(Into::into));
    }
}

#[test]
fn other_matrices_wrong_points_and_given_vectors_get_none() {
    let Elasticity { matrix, coordinates, .. } = elasticity(&[20, 19], 0.3);
    let scattered = DenseMatrix::from_columns(400, 2, random_vector(800, 0)).unwrap();
    assert_eq!(modes(&matrix, at(&scattered)), None);

    let mut given = at(&coordinates);
    given.nullspace = Some(vec![1.0; 800].into());
    assert_eq!(modes(&matrix, given.clone()), given.nullspace);

    // Two species that diffuse into each other.
    let pairs = [(0, 0, 2.0), (0, 1, 1.0), (1, 0, 1.0), (1, 1, 2.0)];
    let laplacian = poisson(&[20, 20]);
    let entries = laplacian
        .triplets()
        .flat_map(|(i, j, a)| pairs.map(|(r, c, d)| (2 * i + r, 2 * j + c, a * d)));
    assert_eq!(modes(&Matrix::from_triplets(800, 800, entries).unwrap(), at(&coordinates)), None);
}

#[test]
fn the_modes_follow_the_coordinates_through_updates() {
    let [short, long] = [30, 60].map(|length| elasticity(&[length, 10], 0.3));
    let mut solver = Solver::new(&short.matrix, at(&short.coordinates)).unwrap();
    solver.set_coordinates(Some(long.coordinates.clone()));
    solver.update(&long.matrix).unwrap();
    let report = solve(&mut solver);
    assert!(report.warnings.is_empty());
    assert_eq!(report.options.nullspace, rigid_body_modes(&long.coordinates).ok());
    solver.update(&short.matrix).unwrap();
    let report = solve(&mut solver);
    assert!(
        report.options.nullspace.is_none()
            && report.warnings[0].contains("coordinates were dropped")
    );
}

#[test]
fn a_slow_beam_asks_once_for_the_coordinates_that_cure_it() {
    let Elasticity { matrix, coordinates, .. } = elasticity(&[240, 8], 0.3);
    let settings = "method=multigrid tolerance=1e-6 smoother.kind=gauss-seidel filter.kind=off";
    let mut solver = Solver::new(&matrix, options(settings)).unwrap();
    let bare = solve(&mut solver);
    assert!(bare.warnings.join(" ").contains("looks like elasticity"), "{}", bare.iterations);
    assert!(solve(&mut solver).warnings.is_empty());
    solver.set_coordinates(Some(coordinates));
    solver.update(&matrix).unwrap();
    assert!(2 * solve(&mut solver).iterations < bare.iterations);
}
