use approx::assert_relative_eq;
use vcycle::{DenseMatrix, Matrix};
use vcycle_gallery::Problem;

use crate::product;

fn generate(name: &str, size: &[usize], settings: &[(&str, f64)]) -> (Matrix, Option<DenseMatrix>) {
    let mut sequence = Problem::find(name).unwrap().generate(Some(size), settings).unwrap();
    (sequence.next().unwrap().unwrap().matrix, sequence.coordinates)
}

fn energy(matrix: &Matrix, u: &[f64]) -> f64 {
    product(matrix, u).iter().zip(u).map(|(force, u)| force * u).sum()
}

#[test]
fn polynomials_have_their_exact_energy() {
    for name in ["lagrange2d", "lagrange3d", "discontinuous2d", "discontinuous3d"] {
        for degree in [1.0, 2.0, 3.0, 4.0] {
            let (matrix, points) = generate(name, &[3], &[("degree", degree)]);
            let u: Vec<f64> = points.unwrap().column(0).iter().map(|x| x.powf(degree)).collect();
            let exact = degree * degree / (2.0 * degree - 1.0);
            assert_relative_eq!(energy(&matrix, &u), exact, max_relative = 1e-9);
        }
    }
}

#[test]
fn a_stretched_solid_has_its_exact_energy() {
    for (name, dimensions) in [("solid2d", 2), ("solid3d", 3)] {
        let (matrix, points) = generate(name, &[3], &[("poisson_ratio", 0.25)]);
        let mut u = vec![0.0; matrix.rows()];
        for (node, x) in u.chunks_mut(dimensions).zip(points.unwrap().column(0)) {
            node[0] = x * x;
        }
        // Both of Lamé's constants are 0.4.
        assert_relative_eq!(energy(&matrix, &u), 1.2 * 4.0 / 3.0, max_relative = 1e-10);
    }
}

#[test]
fn sheared_ice_has_its_exact_energy() {
    let (matrix, _) = generate("glacier", &[4, 3, 5], &[("flatness", 10.0)]);
    let speed = |i: usize| if i.is_multiple_of(2) { 1.0 + (i / 40) as f64 / 10.0 } else { 0.0 };
    // With u = 1 + z, the shear and the friction each give 1, on the volume and on the bed.
    let u: Vec<f64> = (0..matrix.rows()).map(speed).collect();
    assert_relative_eq!(energy(&matrix, &u), 6.0 + 12.0, max_relative = 1e-10);
}
