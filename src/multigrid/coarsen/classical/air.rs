//! Approximate ideal restriction (Manteuffel, Ruge and Southworth, 2018).
//!
//! The ideal restriction, (−A_cf A_ff⁻¹, I), makes the coarse correction exact at coarse points
//! whatever the interpolation is. Under strong convection A_ff is nearly triangular, and a few
//! fine points upwind of each coarse one approximate it well.

use super::splitting::Splitting;
use crate::comm::Halo;
use crate::exec::memory;
use crate::exec::memory::Grow;
use crate::sparse::Matrix;
use crate::sparse::rows::Rows;
use crate::sparse::scalar_row::ScalarRow;
use crate::tuning::coarsening::{
    AIR_CONSERVING_COLUMN, AIR_LARGEST_RESCALING, AIR_LEAST_INFLUENCE, AIR_ROOM_PER_ROW,
    AIR_ROW_POINTS, AIR_TRUNCATION,
};

/// Each row takes the fine points within two steps on which its coarse point depends the most. There are
/// rows for the own coarse points of the `halo`, which numbers the matrix. It is collective.
pub(super) fn restriction(matrix: &Matrix, splitting: &Splitting, halo: &Halo) -> Matrix {
    let sizes = [splitting.coarse.partition_point(|&i| (i as usize) < halo.owned()), matrix.rows()];
    let (diagonal, mut column_sums) = diagonal_and_column_sums(matrix, halo.owned());
    halo.add_up(&mut column_sums);
    let upwind = |i: u32, share: f64| {
        let ((columns, values), scale) =
            (matrix.row(i as usize), share / diagonal[i as usize].abs());
        let shares = columns.iter().zip(values).map(move |(&j, a)| (j, scale * a.abs()));
        shares.filter(move |&(j, share)| {
            (AIR_LEAST_INFLUENCE..f64::INFINITY).contains(&share)
                & (j != i)
                & !splitting.is_coarse(j as usize)
        })
    };
    let (pattern, mut values) =
        Rows::build(sizes, AIR_ROOM_PER_ROW * sizes[0], 1, &|range, rows| {
            let mut influences = ScalarRow::new(matrix.columns());
            let (mut near, mut system) = (Vec::new(), Vec::new());
            for &centre in &splitting.coarse[range] {
                for (j, share) in upwind(centre, 1.0) {
                    influences.add(std::iter::once((j, share)));
                    influences.add(upwind(j, share));
                }
                near.clear();
                near.extend(influences.drain());
                if near.len() > AIR_ROW_POINTS {
                    near.sort_by(|a, b| b.1.total_cmp(&a.1));
                    near.truncate(AIR_ROW_POINTS);
                }
                near.sort_unstable_by_key(|entry| entry.0);
                solve_locally(matrix, centre as usize, &mut near, &mut system);
                let least = AIR_TRUNCATION * diagonal[centre as usize].abs();
                near.retain(|&(j, z)| (z * diagonal[j as usize]).abs() >= least);
                near.insert(near.partition_point(|entry| entry.0 < centre), (centre, 1.0));
                rows.indices.add_all(near.iter().map(|entry| entry.0));
                rows.values.add_all(near.iter().map(|entry| entry.1));
                rows.end_row();
            }
        });

    // Where a column of A adds up to zero the scheme conserves, and the ideal restriction hands on
    // the whole residual. The local one loses some, which would spoil it where diffusion matters.
    let mut handed_on = memory::zeros::<f64>(matrix.rows());
    pattern.indices().iter().zip(&values).for_each(|(&j, z)| handed_on[j as usize] += z);
    halo.add_up(&mut handed_on);
    for (j, z) in pattern.indices().iter().map(|&j| j as usize).zip(&mut values) {
        let loss = column_sums[j] / diagonal[j];
        if loss.abs() < AIR_CONSERVING_COLUMN && handed_on[j] > 0.0 && !splitting.is_coarse(j) {
            *z *= ((1.0 - loss) / handed_on[j]).min(AIR_LARGEST_RESCALING);
        }
    }
    Matrix::new(pattern, values)
}

/// The sums are those over the first `owned` rows.
fn diagonal_and_column_sums(matrix: &Matrix, owned: usize) -> (Vec<f64>, Vec<f64>) {
    let mut sums = memory::zeros::<f64>(matrix.rows());
    let diagonal = memory::collect((0..matrix.rows()).map(|i| {
        let (columns, values) = matrix.row(i);
        columns.iter().zip(values).fold(0.0, |diagonal, (&j, &value)| {
            sums[j as usize] += if i < owned { value } else { 0.0 };
            if j as usize == i { value } else { diagonal }
        })
    }));
    (diagonal, sums)
}

/// Finds the weights z at the sorted points N for which zᵀ A[N, N] = −A[centre, N].
/// If that is singular, no points are left.
fn solve_locally(
    matrix: &Matrix,
    centre: usize,
    near: &mut Vec<(u32, f64)>,
    system: &mut Vec<f64>,
) {
    let (size, width) = (near.len(), near.len() + 1);
    system.clear();
    system.set_length(size * width, 0.0);
    for (unknown, i) in near.iter().map(|entry| entry.0 as usize).chain([centre]).enumerate() {
        let (columns, values) = matrix.row(i);
        for (j, &value) in columns.iter().zip(values) {
            if let Ok(equation) = near.binary_search_by_key(j, |entry| entry.0) {
                system[equation * width + unknown] = value;
            }
        }
    }
    for k in 0..size {
        let magnitude = |&row: &usize| system[row * width + k].abs().to_bits();
        let best = (k..size).max_by_key(magnitude).unwrap_or(k);
        (k..width).for_each(|column| system.swap(k * width + column, best * width + column));
        let (pivot, below) = system[k * width..].split_at_mut(width);
        for row in below.chunks_exact_mut(width).filter(|row| row[k] != 0.0) {
            let factor = row[k] / pivot[k];
            row[k..].iter_mut().zip(&pivot[k..]).for_each(|(a, b)| *a -= factor * b);
        }
    }
    for (k, row) in system.chunks_exact(width).enumerate().rev() {
        let known: f64 = (k + 1..size).map(|j| row[j] * near[j].1).sum();
        near[k].1 = -(row[size] + known) / row[k];
    }
    if !near.iter().all(|entry| entry.1.is_finite()) {
        near.clear();
    }
}
