//! The algebraic set-up, in one process and on ranks.

mod boxes;
mod transposes;

use approx::assert_abs_diff_eq;

use super::coarsen::black_box::BlackBox;
use super::coarsen::{Aggregation, AggregationSettings, Coarsening, Given};
use super::smoother::{Relaxation, Smoothing, SweepOrder};
use super::{Algebraic, CycleShape, Recipe};
use crate::comm::{Partition, Ranks, on_ranks};
use crate::component::{Component, SetupError};
use crate::krylov::Preconditioner;
use crate::sparse::grid::GridShape;
use crate::sparse::{Matrix, samples};

const SIDE: usize = 24;

/// Five-point diffusion with an upwind `flow` along the first axis, all times `factor`.
pub(super) fn transport(flow: f64, factor: f64) -> Matrix {
    let entries = (0..SIDE * SIDE).flat_map(|i| {
        let (x, y) = (i % SIDE, i / SIDE);
        let row = [
            Some((i, 4.0 + flow)),
            (x > 0).then(|| (i - 1, -1.0 - flow)),
            (x + 1 < SIDE).then(|| (i + 1, -1.0)),
            (y > 0).then(|| (i - SIDE, -1.0)),
            (y + 1 < SIDE).then(|| (i + SIDE, -1.0)),
        ];
        row.into_iter().flatten().map(move |(j, value)| (i, j, factor * value))
    });
    Matrix::from_triplets(SIDE * SIDE, SIDE * SIDE, entries).unwrap()
}

/// This rank's even share of a matrix's rows, in whole nodes of `size`.
pub(super) fn share(whole: &Matrix, ranks: &Ranks, size: usize) -> Matrix {
    let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
    for i in Partition::even(ranks, whole.rows() as u64, size as u64).own() {
        columns.extend_from_slice(whole.row(i as usize).0);
        values.extend_from_slice(whole.row(i as usize).1);
        starts.push(values.len());
    }
    Matrix::from_rows(ranks, &starts, &columns, &values).unwrap()
}

/// A V(2, 2) cycle on scalars.
pub(super) fn recipe(relaxation: Relaxation, symmetric: bool) -> Recipe {
    Recipe {
        cell_size: 1,
        reorder_sweeps: false,
        block_size: 1,
        symmetric,
        definite: symmetric,
        renumber: true,
        smoothing: Smoothing { relaxation, by_block: true, sweeps: [2, 2] },
        cycle: CycleShape::V,
        max_levels: 10,
        coarsest_size: 20,
        max_bytes: usize::MAX,
    }
}

/// A hierarchy by smoothed aggregation.
pub(super) fn hierarchy(matrix: &Matrix, recipe: Recipe) -> Result<Algebraic<f64>, SetupError> {
    let symmetric = recipe.symmetric;
    let settings = AggregationSettings {
        energy_steps: 0,
        strength: 0.25,
        smoothed: true,
        coupled: true,
        symmetric,
    };
    let mut coarsening = Aggregation::new(settings, None, recipe.block_size, matrix.ranks());
    Algebraic::new(matrix, recipe, &mut coarsening)
}

/// The largest error that so many `cycles` leave in this rank's part of a known solution.
pub(super) fn error_after(cycles: usize, matrix: &Matrix, cycle: &mut dyn Preconditioner) -> f64 {
    let mut error = samples::vector(matrix.rows(), matrix.first_row() as usize);
    let (mut residual, mut step) = (error.clone(), error.clone());
    for _ in 0..cycles {
        matrix.multiply(&error, &mut residual);
        cycle.apply(&residual, &mut step);
        error.iter_mut().zip(&step).for_each(|(error, step)| *error -= step);
    }
    error.iter().map(|error| error.abs()).max_by(f64::total_cmp).unwrap_or(0.0)
}

#[test]
fn each_smoother_converges_on_any_ranks_before_and_after_a_refresh() {
    let smoothers = [
        Relaxation::Jacobi { damping: None },
        Relaxation::GaussSeidel(SweepOrder::ForwardBackward),
        Relaxation::Chebyshev { degree: 2 },
        Relaxation::L1Jacobi,
        Relaxation::Ilu,
        Relaxation::ThresholdIlu { drop_tolerance: 0.01 },
    ];
    for (relaxation, flow) in smoothers.into_iter().flat_map(|kind| [(kind, 0.0), (kind, 0.5)]) {
        for count in [1, 3] {
            on_ranks(count, |ranks| {
                let [old, new] = [1.0, 3e9].map(|factor| share(&transport(flow, factor), ranks, 1));
                let mut cycle = hierarchy(&old, recipe(relaxation, flow == 0.0)).unwrap();
                assert!(cycle.sizes().len() > 2);
                assert_eq!(cycle.sizes()[0].unknowns, SIDE * SIDE);
                let before = error_after(20, &old, &mut cycle);
                cycle.refresh(&new).unwrap();
                let after = error_after(20, &new, &mut cycle);
                let case = format!("{relaxation:?}, flow {flow}, {ranks:?}");
                assert!(before < 1e-6 && after < 1e-6, "{case}: {before:e}, {after:e}");
            });
        }
    }
}

#[test]
fn ranks_refuse_what_has_no_distributed_form() {
    on_ranks(2, |ranks| {
        let matrix = share(&transport(0.0, 1.0), ranks, 1);
        let coarsenings: [&mut dyn Coarsening; 2] =
            [&mut BlackBox::new(GridShape::new([SIDE, SIDE, 1]).unwrap()), &mut Given([].into())];
        for coarsening in coarsenings {
            let built = Algebraic::<f64>::new(&matrix, recipe(Relaxation::Ilu, true), coarsening);
            assert!(matches!(built, Err(SetupError::NotDistributed(_))));
        }
    });
}

/// Factors that drop nothing are exact, whatever order and scale the level's vectors have.
#[test]
fn a_preconditioner_as_smoother_sees_the_matrix_as_it_was_given() {
    let entries = (0..60usize).flat_map(|i| {
        (i.saturating_sub(1)..60.min(i + 2)).map(move |j| (i, j, if i == j { 3e9 } else { -1e9 }))
    });
    let matrix = Matrix::from_triplets(60, 60, entries).unwrap();
    for (block_size, by_block) in [(1, true), (3, true), (3, false)] {
        let relaxation = Relaxation::ThresholdIlu { drop_tolerance: 1e-12 };
        let smoothing = Smoothing { relaxation, by_block, sweeps: [1, 0] };
        let recipe = Recipe { block_size, smoothing, max_levels: 1, ..recipe(relaxation, true) };
        let error = error_after(1, &matrix, &mut hierarchy(&matrix, recipe).unwrap());
        assert_abs_diff_eq!(error, 0.0, epsilon = 1e-13);
    }
}

/// One sweep of ℓ1-Jacobi from zero, on this rank's part of `b`, after a refresh from other values.
fn l1_jacobi_sweep(whole: &Matrix, b: &[f64], ranks: &Ranks, blocks: (usize, bool)) -> Vec<f64> {
    let ((block_size, by_block), relaxation) = (blocks, Relaxation::L1Jacobi);
    let smoothing = Smoothing { relaxation, by_block, sweeps: [1, 0] };
    let recipe = Recipe { block_size, smoothing, max_levels: 1, ..recipe(relaxation, false) };
    let matrix = share(whole, ranks, block_size);
    let mut other = matrix.clone();
    other.values_mut().fill(1e-7);
    let mut sweep = hierarchy(&other, recipe).unwrap();
    sweep.refresh(&matrix).unwrap();
    let mut x = vec![f64::NAN; matrix.rows()];
    sweep.apply(&b[matrix.first_row() as usize..][..matrix.rows()], &mut x);
    x
}

#[test]
fn l1_jacobi_follows_its_formula_on_any_ranks() {
    const ROWS: usize = 90;
    const EMPTY: usize = 40;
    // Every other row has a negative diagonal. One row and its column are empty.
    let entries = samples::dominant(ROWS, 1, 5).to_matrix();
    let entries = entries.triplets().filter(|&(i, j, _)| i != EMPTY && j != EMPTY);
    let entries = entries.map(|(i, j, value)| (i, j, [1e5, -1e5][i % 2] * value));
    let (a, b) = (Matrix::from_triplets(ROWS, ROWS, entries).unwrap(), samples::vector(ROWS, 1));
    for (block_size, by_block) in [(1, true), (3, true), (3, false)] {
        let size = if by_block { block_size } else { 1 };
        for count in [1, 2, 5] {
            let sweep = |ranks: &Ranks| l1_jacobi_sweep(&a, &b, ranks, (block_size, by_block));
            let x = on_ranks(count, sweep).concat();
            assert_eq!(x[EMPTY], 0.0);
            for i in (0..ROWS).filter(|&i| i != EMPTY) {
                let term = |j: usize| match j / size == i / size {
                    true => a.get(i, j) * x[j],
                    false => a.get(i, j).abs().copysign(a.get(i, i)) * x[i],
                };
                assert_abs_diff_eq!((0..ROWS).map(term).sum::<f64>(), b[i], epsilon = 1e-13);
            }
        }
    }
}

/// The largest eigenvalue of D⁻¹A is 6.5, so plain Jacobi diverges on it.
#[test]
fn l1_jacobi_needs_no_damping_on_a_definite_matrix() {
    for (sign, block_size) in [(1.0, 1), (-1.0, 1), (1.0, 2), (-1.0, 2)] {
        let entry = |k: usize| (k / 12, k % 12, sign * if k / 12 == k % 12 { 2.0 } else { 1.0 });
        let whole = Matrix::from_triplets(12, 12, (0..144).map(entry)).unwrap();
        on_ranks(3, |ranks| {
            let matrix = share(&whole, ranks, block_size);
            let recipe = Recipe { block_size, max_levels: 1, ..recipe(Relaxation::L1Jacobi, true) };
            let error = error_after(60, &matrix, &mut hierarchy(&matrix, recipe).unwrap());
            assert!(error < 1e-7, "{error:e}");
        });
    }
}
