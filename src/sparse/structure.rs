//! What a matrix's pattern and values show: symmetry, and nodes of several unknowns.

use super::{Matrix, memory};

/// Whether a square matrix equals its transpose, but for the rounding errors of assembly.
pub(crate) fn is_symmetric(matrix: &Matrix) -> bool {
    const ROUNDING: f64 = 1e-12;
    let (pattern, values) = (matrix.pattern(), matrix.values());
    let (starts, indices) = (pattern.starts(), pattern.indices());
    let close = |i: usize, j: usize, a: f64, b: f64| {
        let diagonals = || matrix.get(i, i).abs().sqrt() * matrix.get(j, j).abs().sqrt();
        a == b || (a - b).abs() <= ROUNDING * a.abs() || (a - b).abs() <= ROUNDING * diagonals()
    };
    // How many entries of each row have met their mirror image. They do so in rising order.
    let mut met = memory::zeros::<u32>(matrix.rows());
    for i in 0..matrix.rows() {
        for k in starts[i] + met[i] as usize..starts[i + 1] {
            let (j, mut mirror) = (indices[k] as usize, 0.0);
            if j == i {
                continue;
            }
            let (mut at, end) = (starts[j] + met[j] as usize, starts[j + 1]);
            while j > i && at < end && indices[at] as usize <= i {
                if indices[at] as usize == i {
                    mirror = values[at];
                } else if !close(j, indices[at] as usize, values[at], 0.0) {
                    return false;
                }
                at += 1;
            }
            met[j] = (at - starts[j]) as u32;
            if !close(i, j, values[k], mirror) {
                return false;
            }
        }
    }
    true
}

/// The share of a sample of nodes whose rows all reach the same nodes, and how full their blocks are.
fn fit(matrix: &Matrix, size: usize) -> (f64, f64) {
    let nodes = matrix.rows() / size;
    let reached = |i: usize| {
        let mut nodes: Vec<u32> = matrix.row(i).0.iter().map(|j| j / size as u32).collect();
        nodes.dedup();
        nodes
    };
    let (mut sampled, mut alike, mut entries, mut room) = (0, 0, 0, 0);
    for node in (0..nodes).step_by((nodes / 100) | 1) {
        // Rows that only fix an unknown say nothing.
        let rows: Vec<usize> =
            (node * size..(node + 1) * size).filter(|&i| matrix.row(i).0.len() > 1).collect();
        let [first, _, ..] = rows[..] else { continue };
        let neighbours = reached(first);
        sampled += 1;
        if rows.iter().all(|&i| reached(i) == neighbours) {
            alike += 1;
            entries += rows.iter().map(|&i| matrix.row(i).0.len()).sum::<usize>();
            room += rows.len() * size * neighbours.len();
        }
    }
    (alike as f64 / sampled as f64, entries as f64 / room as f64)
}

/// The unknowns of a node, as far as the pattern of a square matrix shows them.
pub(crate) fn block_size(matrix: &Matrix) -> usize {
    let sizes =
        (2..=8).filter(|&size| matrix.rows().is_multiple_of(size) && matrix.rows() >= 8 * size);
    let (mut best, mut best_fill) = (1, 0.6);
    for size in sizes {
        // A divisor of the true size fits as well as that does, so the larger wins a tie.
        let (alike, fill) = fit(matrix, size);
        if alike >= 0.8 && fill >= 0.97 * best_fill {
            (best, best_fill) = (size, fill);
        }
    }
    best
}
