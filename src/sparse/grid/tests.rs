use super::testing::{cases, diffusion, error, grids, length, product, random_vector, rough};
use super::*;
use crate::exec::parallel::Threads;
use crate::exec::simd;

fn open(shape: [usize; 3]) -> Grid {
    Grid { shape, periodic: [false; 3] }
}

fn poisson(shape: [usize; 3]) -> Matrix {
    diffusion(open(shape), |_, step| f64::from(length(step) == 1))
}

fn with_entries(matrix: &Matrix, more: &[(usize, usize, f64)]) -> Matrix {
    let entries = matrix.triplets().chain(more.iter().copied());
    Matrix::from_triplets(matrix.rows(), matrix.rows(), entries).unwrap()
}

#[test]
fn the_grid_its_stencil_and_its_symmetry_are_found() {
    for grid in
        grids().into_iter().filter(|grid| grid.shape[0] >= FEWEST_POINTS && grid.shape[1] != 2)
    {
        for reach in 1..=grid.axes().count() {
            for symmetric in [true, false] {
                let found = GridMatrix::find(&rough(grid, reach, symmetric)).unwrap();
                assert_eq!((*found.grid(), found.is_symmetric()), (grid, symmetric));
                let points =
                    [[3, 0, 0], [5, 9, 0], [7, 19, 27]][grid.axes().count() - 1][reach - 1];
                assert_eq!(found.steps().len() + 1, points);
            }
        }
    }
}

#[test]
fn the_product_matches_compressed_rows() {
    let constant =
        [[40, 30, 1], [9, 8, 7]].map(poisson).map(|a| (a.clone(), GridMatrix::find(&a).unwrap()));
    for (matrix, read) in cases().chain(constant) {
        let x = random_vector(matrix.rows(), 1);
        let mut results = Vec::new();
        simd::on_every_instruction_set(|| {
            let mut y = vec![f64::NAN; x.len()];
            read.multiply_then(&x, &mut y, &|_, _| 0.0);
            results.push(y);
        });
        assert!(error(&results[0], &product(&matrix, &x)) < 1e-14, "{:?}", read.grid());
        assert!(results.iter().all(|y| *y == results[0]));
    }
}

#[test]
fn stencils_hold_the_matrix() {
    for (matrix, read) in cases() {
        let x = random_vector(matrix.rows(), 2);
        let back = Stencils::<f64>::new(&read, 1.0).to_matrix();
        assert!(error(&product(&back, &x), &product(&matrix, &x)) < 1e-14, "{:?}", read.grid());
    }
}

#[test]
fn one_changed_entry_among_constant_coefficients_is_kept() {
    let matrix = with_entries(&poisson([20, 30, 1]), &[(310, 311, 0.25)]);
    let (read, x) = (GridMatrix::find(&matrix).unwrap(), random_vector(600, 3));
    let mut y = vec![0.0; 600];
    read.multiply_then(&x, &mut y, &|_, _| 0.0);
    assert!(error(&y, &product(&matrix, &x)) < 1e-14 && !read.is_symmetric());
}

#[test]
fn rows_that_each_take_few_of_many_steps_are_read() {
    let grid = open([20, 9, 8]);
    let matrix = diffusion(grid, |point, step| {
        let row = grid.number(point).unwrap();
        if row % 27 == rank(step) { 1.0 + row as f64 } else { 0.0 }
    });
    let read = GridMatrix::new(&matrix, GridShape(grid.shape)).unwrap();
    let x = random_vector(grid.points(), 4);
    let mut y = vec![0.0; x.len()];
    read.multiply_then(&x, &mut y, &|_, _| 0.0);
    assert!(error(&y, &product(&matrix, &x)) < 1e-14 && read.steps().len() == 26);
}

#[test]
fn a_stray_entry_rules_the_grid_out_unless_it_is_zero() {
    let matrix = poisson([50, 40, 1]);
    assert!(GridMatrix::find(&with_entries(&matrix, &[(1234, 77, 0.5)])).is_none());
    let found = GridMatrix::find(&with_entries(&matrix, &[(1234, 77, 0.0), (49, 0, 0.0)]));
    assert_eq!(*found.unwrap().grid(), open([50, 40, 1]));
    let shuffled = matrix.triplets().map(|(i, j, value)| (i * 777 % 2000, j * 777 % 2000, value));
    assert!(GridMatrix::find(&Matrix::from_triplets(2000, 2000, shuffled).unwrap()).is_none());
}

#[test]
fn a_wrong_grid_names_the_first_entry_that_contradicts_it() {
    let matrix = with_entries(&poisson([300, 200, 1]), &[(59_000, 5, 1.0), (700, 702, 1.0)]);
    let message = |shape: &str| {
        let read = || GridMatrix::new(&matrix, shape.parse().unwrap()).err().unwrap().to_string();
        Threads::new(Some(2)).unwrap().run(usize::MAX, read)
    };
    assert!(message("300x200").contains("row 701, column 703"));
    assert!(message("300x200").contains("(101, 3) and (103, 3)"));
    assert!(message("200x300").contains("row 1, column 301"));
    assert!(message("300x100").contains("30000 points, but the matrix has 60000 rows"));
}

#[test]
fn shapes_are_read_and_written() {
    for text in ["7", "7x5", "7x1x3", "64x64x32"] {
        assert_eq!(text.parse::<GridShape>().unwrap().to_string(), text);
    }
    for text in ["", "x", "7x", "0x4", "-3", "2x2x2x2", "4294967296x4294967296", "3.5x2"] {
        assert!(text.parse::<GridShape>().unwrap_err().to_string().contains(&format!("`{text}`")));
    }
}
