//! Random data that is the same on every machine.

use vcycle::Matrix;

use crate::grid::Rows;

/// The SplitMix64 generator's output at a position in the stream of a seed.
fn bits(seed: u64, position: usize) -> u64 {
    let mix = |mut z: u64| {
        z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    };
    mix(mix(seed).wrapping_add((position as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15)))
}

/// Values drawn uniformly from [0, 1).
pub fn random_vector(len: usize, seed: u64) -> Vec<f64> {
    random_part(0, len, seed)
}

/// The elements of a long [`random_vector`] from `first` on.
pub fn random_part(first: usize, len: usize, seed: u64) -> Vec<f64> {
    let value = |position| (bits(seed, position) >> 11) as f64 / (1u64 << 53) as f64;
    (first..first + len).map(value).collect()
}

/// The numbers below `len`, in a random order.
pub(crate) fn random_order(len: usize, seed: u64) -> Vec<usize> {
    let mut order: Vec<usize> = (0..len).collect();
    for last in 1..order.len() {
        order.swap(last, (bits(seed, last) % (last as u64 + 1)) as usize);
    }
    order
}

/// The same square matrix with its unknowns renumbered at random, which hides its grid.
///
/// # Panics
/// If the matrix is not square.
pub fn shuffled(matrix: &Matrix, seed: u64) -> Matrix {
    assert_eq!(matrix.rows(), matrix.columns());
    let order = random_order(matrix.rows(), seed);
    let mut position = vec![0; order.len()];
    for (new, &old) in order.iter().enumerate() {
        position[old] = new;
    }
    let mut rows = Rows::new();
    for &old in &order {
        let (columns, values) = matrix.row(old);
        for (&column, &value) in columns.iter().zip(values) {
            rows.push(position[column as usize], value);
        }
        rows.end_row();
    }
    rows.finish()
}
