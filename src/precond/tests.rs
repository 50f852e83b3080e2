//! The composites, and the factors as their parts.

use approx::assert_abs_diff_eq;

use super::saddle::Projection;
use super::*;
use crate::component::testing::{assert_transposes, check_transpose};
use crate::component::{Component, SetupError};
use crate::direct::Analysis;
use crate::krylov::{Gmres, Preconditioner};
use crate::multigrid::coarsen::{Classical, Given};
use crate::multigrid::{Algebraic, Recipe};
use crate::sparse::grid::Grid;
use crate::sparse::grid::testing::rough;
use crate::sparse::{ComplexMatrix, Matrix, MatrixKind, Scaling, samples};

const TOLERANCE: f64 = 1e-10;
const SIZE: usize = 120;

fn diffusion(symmetric: bool) -> Matrix {
    rough(Grid { shape: [12, 10, 1], periodic: [false; 3] }, 1, symmetric)
}

fn square(size: usize, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> Matrix {
    Matrix::from_triplets(size, size, entries).unwrap()
}

/// The matrix with its rows shuffled and scaled unevenly.
fn shuffled(matrix: &Matrix) -> Matrix {
    square(SIZE, matrix.triplets().map(|(i, j, a)| (i * 77 % SIZE, j, a * (1 + i % 7) as f64)))
}

/// The matrix with its diagonal changed so that each row sums to zero.
fn floating(matrix: &Matrix) -> Matrix {
    square(SIZE, matrix.triplets().flat_map(|(i, j, a)| [(i, j, a), (i, i, -a)]))
}

fn factored(matrix: &Matrix, symmetric: bool) -> Factored {
    Factored::new(matrix, Analysis::new(matrix, MatrixKind::real(symmetric)), usize::MAX, false)
        .unwrap()
}

fn cycle(matrix: &Matrix) -> Result<Box<dyn Component>, SetupError> {
    let mut classical =
        Classical { strength: 0.25, aggressive_levels: 0, air: false, symmetric: false };
    let recipe = Recipe::scalar_v_cycle([1, 0], 9, 4);
    Ok(Box::new(Algebraic::<f64>::new(matrix, recipe, &mut classical)?))
}

#[test]
fn factors_apply_their_transpose() {
    let plain = diffusion(false);
    for matrix in [shuffled(&plain), floating(&plain), shuffled(&floating(&plain)), plain] {
        assert_transposes(&mut factored(&matrix, false), &matrix, TOLERANCE);
    }
    let mut singular = factored(&floating(&diffusion(false)), false);
    assert!(singular.outside_range(&[1.0; SIZE]) > 1.0);

    // The last has no diagonal, so it is symmetric but takes L D U.
    let plain = diffusion(true);
    let hollow = square(SIZE, plain.triplets().filter(|(i, j, _)| i != j));
    for matrix in [floating(&plain), plain, hollow] {
        check_transpose(&mut factored(&matrix, true), &matrix, TOLERANCE);
    }
}

#[test]
fn a_cycle_on_both_parts_applies_its_transpose() {
    let complex = ComplexMatrix::from_parts(&diffusion(false), &diffusion(true)).unwrap();
    let matrix = complex.real_form();
    for combination in [Combination::RealPart, Combination::Sum] {
        let combined = combination.of(matrix, &matrix.complex_pattern());
        let mut both = BothParts::new(combination, &combined, cycle(&combined).unwrap());
        assert_transposes(&mut both, matrix, TOLERANCE);
        assert_eq!(both.operators(matrix)[0].operator, combined);
    }
}

#[test]
fn balancing_applies_its_transpose_and_shows_the_levels_within() {
    let plain = diffusion(false);
    for balance in [Balance::Rows, Balance::MatchedRows, Balance::Columns, Balance::Both] {
        let matrix = if balance == Balance::MatchedRows { shuffled(&plain) } else { plain.clone() };
        let (map, balanced) = Balanced::new(&matrix, balance);
        let mut scaled = Scaled::new(map, cycle(&balanced).unwrap());
        assert_transposes(&mut scaled, &matrix, TOLERANCE);

        let levels = scaled.operators(&matrix);
        assert_eq!(scaled.coarse_operator(1).as_ref(), Some(&levels[1].operator));
        assert!(levels.len() > 2 && scaled.truncate(2) && scaled.sizes().len() == 2);
        assert_transposes(&mut scaled, &matrix, TOLERANCE);
    }
}

#[test]
fn given_scales_make_factors_solve_the_scaled_matrix_until_a_refresh() {
    let matrix = diffusion(false);
    let assert_inverts = |scaled: &mut Scaled, matrix: &Matrix| {
        let (exact, mut x) = (samples::vector(SIZE, 1), [0.0; SIZE]);
        scaled.apply(&samples::product(matrix, &exact), &mut x);
        assert_abs_diff_eq!(x[..], exact[..], epsilon = TOLERANCE);
        assert_transposes(scaled, matrix, TOLERANCE);
    };
    let mut scaled = Scaled::identity(Box::new(factored(&matrix, false)));
    let uneven = |period: usize| Vec::from_iter((0..SIZE).map(|i| (1 + i % period) as f64));
    // A period of 1 stands for the identity, which is given as an empty diagonal.
    for periods in [[1, 3], [5, 1], [5, 3]] {
        let [rows, columns] =
            periods.map(|period| if period > 1 { uneven(period) } else { Vec::new() });
        scaled.rescale(Scaling { rows, columns });
        let [rows, columns] = periods.map(uneven);
        assert_inverts(&mut scaled, &Scaling { rows, columns }.apply(&matrix));
    }
    scaled.refresh(&matrix).unwrap();
    assert_inverts(&mut scaled, &matrix);
}

/// A saddle point in which no block is the transpose of another, with its roles interleaved.
fn flow(pressures: usize, scalars: usize, stabilised: bool) -> (Matrix, Vec<Role>) {
    let (first_scalar, size) = (SIZE + pressures, SIZE + pressures + scalars);
    let mut entries = Vec::from_iter(diffusion(false).triplets());
    for k in 0..pressures {
        let (p, u) = (SIZE + k, 3 * k);
        entries.extend([
            (u, p, 1.0),
            (u + 3, p, -0.8),
            (p, u, 0.7),
            (p, u + 3, -1.0),
            (p, u + 1, 0.2),
        ]);
        entries.extend(
            [(p, p, -0.1), (p, SIZE + (k + 1) % pressures, 0.03)]
                .into_iter()
                .filter(|_| stabilised),
        );
    }
    for k in 0..scalars {
        let (s, next) = (first_scalar + k, first_scalar + (k + 1) % scalars);
        entries.extend([
            (s, s, 3.0),
            (s, next, -1.0),
            (next, s, -0.3),
            (5 * k, s, 0.5),
            (SIZE + k % pressures, s, 0.2),
        ]);
    }
    let place = |i: usize| i * 191 % size;
    let mut roles = vec![Role::Velocity; size];
    (SIZE..size).for_each(|i| {
        roles[place(i)] = if i < first_scalar { Role::Pressure } else { Role::Scalar }
    });
    (square(size, entries.into_iter().map(|(i, j, a)| (place(i), place(j), a))), roles)
}

const RELAXATION: UnderRelaxation = UnderRelaxation { momentum: 0.7, pressure: 0.4 };

#[test]
fn every_splitting_applies_its_transpose() {
    // Three pressures are a border.
    for (pressures, scalars, stabilised) in
        [(30, 0, false), (30, 12, true), (3, 0, true), (3, 12, false)]
    {
        let (matrix, roles) = flow(pressures, scalars, stabilised);
        for scheme in [Scheme::Schur, Scheme::Simple, Scheme::Simpler] {
            for relaxation in [None, Some(RELAXATION)] {
                let splitting = Splitting::new(&matrix, roles.clone(), scheme, relaxation);
                let mut saddle =
                    Saddle::new(&matrix, splitting, &mut |block, _| cycle(block)).unwrap();
                assert_transposes(&mut saddle, &matrix, TOLERANCE);
                assert!(saddle.coarse_operator(1).is_none());
            }
        }
    }
}

/// Solved to the end, the projection is linear.
#[test]
fn a_projection_solves_with_the_transposed_complement() {
    let (matrix, roles) = flow(30, 0, true);
    let splitting = Splitting::new(&matrix, roles, Scheme::Simple, Some(RELAXATION));
    let inner = cycle(splitting.block(Role::Pressure).unwrap()).unwrap();
    let mut saddle = Saddle::new(&matrix, splitting, &mut |block, _| cycle(block)).unwrap();
    saddle.projection = Some(Projection::new(Box::new(Gmres::new(30, 30)), inner, 1e-12));
    assert_transposes(&mut saddle, &matrix, TOLERANCE);
}

#[test]
fn a_cycle_smoothed_by_a_splitting_applies_its_transpose() {
    let (matrix, roles) = flow(30, 0, true);
    // Each coarse unknown is a pair of fine ones with the same role.
    let with = |role: Role| (0..150).filter(|&i| roles[i] == role).collect::<Vec<_>>();
    let pairs = [with(Role::Velocity), with(Role::Pressure)].concat().into_iter().enumerate();
    let p = Matrix::from_triplets(150, 75, pairs.map(|(k, i)| (i, k / 2, 1.0))).unwrap();
    let mut given = Given([[p.clone(), p.transpose()]].into());
    let method = PressureCorrection {
        scheme: Scheme::Simpler,
        relaxation: RELAXATION,
        sweeps: [2; 3],
        projection: None,
    };
    let recipe = Recipe::scalar_v_cycle([2, 1], 2, 0);
    let mut cycle = method.multigrid(&matrix, roles, recipe, &mut given).unwrap();
    assert_eq!(cycle.sizes().len(), 2);
    // The blocks are swept in single precision.
    assert_transposes(&mut cycle, &matrix, 1e-5);
}
