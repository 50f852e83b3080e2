//! The transpose of the method, on a grid of squares.

use super::*;
use crate::component::testing::{assert_transposes, check_transpose};
use crate::multigrid::Algebraic;
use crate::multigrid::coarsen::Classical;
use crate::sparse::DenseMatrix;

const SIDE: usize = 9;

/// Curl–curl with a mass term and an antisymmetric part of the size `skew`, and its mesh.
fn squares(skew: f64) -> (Matrix, Matrix, DenseMatrix) {
    let (vertices, half) = (SIDE * SIDE, SIDE * (SIDE - 1));
    let along_x = |x: usize, y: usize| y * (SIDE - 1) + x;
    let along_y = |x: usize, y: usize| half + y * SIDE + x;
    let (mut entries, mut signs) = (Vec::from_iter((0..2 * half).map(|e| (e, e, 0.3))), Vec::new());
    for (a, b) in (0..SIDE - 1).flat_map(|a| (0..SIDE).map(move |b| (a, b))) {
        signs.extend([(along_x(a, b), b * SIDE + a, -1.0), (along_x(a, b), b * SIDE + a + 1, 1.0)]);
        signs.extend([
            (along_y(b, a), a * SIDE + b, -1.0),
            (along_y(b, a), (a + 1) * SIDE + b, 1.0),
        ]);
        if b + 1 < SIDE {
            let edges = [along_x(a, b), along_y(a + 1, b), along_x(a, b + 1), along_y(a, b)];
            let around = || edges.into_iter().zip([1.0, 1.0, -1.0, -1.0]);
            let turn = |i: usize, j: usize| skew * f64::from(i.cmp(&j) as i8);
            entries.extend(
                around().flat_map(|(i, s)| around().map(move |(j, t)| (i, j, s * t + turn(i, j)))),
            );
        }
    }
    let axes = (0..vertices).map(|v| v % SIDE).chain((0..vertices).map(|v| v / SIDE));
    (
        Matrix::from_triplets(2 * half, 2 * half, entries).unwrap(),
        Matrix::from_triplets(2 * half, vertices, signs).unwrap(),
        DenseMatrix::from_columns(vertices, 2, axes.map(|x| x as f64).collect()).unwrap(),
    )
}

fn method(matrix: &Matrix, mesh: EdgeMesh, sweeps: [usize; 2]) -> Auxiliary<f64> {
    let recipe = Recipe::scalar_v_cycle(sweeps, 2, 4);
    let parts = &mut |blocks: &HaloRows, _| {
        let classical =
            &mut Classical { strength: 0.25, aggressive_levels: 0, air: false, symmetric: false };
        let recipe = Recipe { block_size: blocks.own.block().height(), ..recipe };
        Ok::<Box<dyn Component>, SetupError>(Box::new(Algebraic::<f64>::of_blocks(
            blocks, recipe, classical,
        )?))
    };
    Auxiliary::new(matrix, mesh, recipe, parts).unwrap()
}

#[test]
fn it_applies_its_transpose_and_keeps_symmetry() {
    let ((skewed, gradient, coordinates), symmetric) = (squares(0.02), squares(0.0).0);
    for coordinates in [Some(&coordinates), None] {
        let mesh = EdgeMesh { gradient: &gradient, coordinates };
        assert_transposes(&mut method(&skewed, mesh, [1, 0]), &skewed, 1e-7);
        let mut refreshed = method(&skewed, mesh, [1, 1]);
        assert_transposes(&mut refreshed, &skewed, 1e-7);
        refreshed.refresh(&symmetric).unwrap();
        assert!(check_transpose(&mut refreshed, &symmetric, 1e-7) < 1e-7);
    }
}
