use super::Transfers;
use crate::sparse::grid::testing::{cases, diffusion, error, length, product, random_vector};
use crate::sparse::grid::{Grid, GridMatrix, Stencils};

#[test]
fn the_coarse_operator_is_the_galerkin_product() {
    for (matrix, read) in cases() {
        let operator = Stencils::<f64>::new(&read, 1.0);
        for bits in 1..1 << read.grid().axes().count() {
            let transfers = Transfers::new(&operator, [0, 1, 2].map(|axis| bits >> axis & 1 == 1));
            let coarse =
                transfers.coarse_operator(&operator, &mut vec![0.0; operator.cells().len()]);
            let (p, r) = transfers.to_matrices();
            let x = random_vector(p.columns(), bits);
            let expected = product(&r, &product(&matrix, &product(&p, &x)));
            let error = error(&product(&coarse.to_matrix(), &x), &expected);
            assert!(error < 1e-12, "{error} on {:?}, axes {bits:b}", read.grid());
        }
    }
}

#[test]
fn the_laplacian_gets_bilinear_weights_up_to_its_walls() {
    let grid = Grid { shape: [9, 8, 1], periodic: [false; 3] };
    let matrix = diffusion(grid, |_, step| f64::from(length(step) == 1));
    let operator = Stencils::<f64>::new(&GridMatrix::find(&matrix).unwrap(), 1.0);
    let transfers = Transfers::new(&operator, [true, true, false]);
    let (p, coarse) = (transfers.to_matrices().0, transfers.coarse().grid());
    for row in 0..p.rows() {
        for column in 0..p.columns() {
            let (fine, coarse) = (grid.point(row), coarse.point(column));
            let hat =
                |axis: usize| (1.0 - (fine[axis] - 2 * coarse[axis]).abs() as f64 / 2.0).max(0.0);
            assert_eq!(p.get(row, column), hat(0) * hat(1), "{fine:?} from {coarse:?}");
        }
    }
}

#[test]
fn constants_are_interpolated_round_periodic_axes_of_any_length() {
    for shape in [[7, 6, 1], [4, 5, 3]] {
        let grid = Grid { shape, periodic: shape.map(|points| points > 1) };
        let matrix = crate::sparse::grid::testing::rough(grid, 2, true);
        let operator = Stencils::<f32>::new(&GridMatrix::find(&matrix).unwrap(), 1.0);
        let transfers = Transfers::new(&operator, grid.periodic);
        let p = transfers.to_matrices().0;
        assert!(error(&product(&p, &vec![1.0; p.columns()]), &vec![1.0; p.rows()]) < 1e-6);
        let coarse = transfers.coarse_operator(&operator, &mut vec![0.0; operator.cells().len()]);
        assert!(coarse.sums.iter().all(|&sum| sum == 0.0), "the coarse operator stays singular");
    }
}
