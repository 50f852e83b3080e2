//! What a matrix's pattern and values show: symmetry, and nodes of several unknowns.

use std::ops::Range;

use super::distributed::HaloRows;
use super::{Matrix, spread};
use crate::exec::{memory, parallel, vector};
use crate::tuning::structure::{
    ALIKE_NODE_SHARE, BLOCK_FILL_TIE, EXACT_SYMMETRY_ENTRIES, EXACT_SYMMETRY_SAMPLES,
    FEWEST_DETECTED_NODES, LARGEST_DETECTED_BLOCK, LEAST_BLOCK_FILL, NODE_SAMPLES,
    ROWS_PER_SKEW_ROW, SKEW_ENTRIES, SKEW_SAMPLES, SKEW_SHARE, SYMMETRY_TOLERANCE,
};

/// Whether a square matrix equals its transpose, but for the rounding errors of assembly.
/// It is collective.
pub(crate) fn is_symmetric(matrix: &Matrix) -> bool {
    is_exactly_symmetric(matrix)
        || has_symmetric_product(matrix)
        || matrix.ranks().every(is_symmetric_within(matrix))
            && (matrix.halo().is_none() || matrix.ranks().every(mirrors_ghosts(matrix)))
}

/// Whether a few entries of a few rows pass a test, which is given their row, column and value. Entries
/// whose mirror images are on other ranks are passed over. It is collective.
pub(super) fn sampled_entries_pass(
    matrix: &Matrix,
    test: impl Fn(usize, usize, f64) -> bool,
) -> bool {
    let passes = |i: usize| {
        let entries = matrix.row(i).0.iter().map(|&j| j as usize).zip(matrix.row(i).1);
        entries
            .take(EXACT_SYMMETRY_ENTRIES)
            .all(|(j, &value)| j >= matrix.rows() || test(i, j, value))
    };
    matrix.ranks().every(spread(matrix.rows(), EXACT_SYMMETRY_SAMPLES).all(passes))
}

/// Whether an entry and its mirror image [`agree`].
pub(super) fn is_mirrored(matrix: &Matrix, i: usize, j: usize, value: f64) -> bool {
    agree(value, matrix.get(j, i), || [matrix.get(i, i), matrix.get(j, j)])
}

/// Whether a matrix equals its transpose to the bit, as one from a symmetric file does.
///
/// It compares sums of a hash of each entry over the two triangles. That reads the matrix in order, where
/// looking for each mirror image does not. Two triangles that differ agree once in 2⁶⁴ times.
fn is_exactly_symmetric(matrix: &Matrix) -> bool {
    if !sampled_entries_pass(matrix, |i, j, value| matrix.get(j, i) == value) {
        return false;
    }
    let signed_hash = |[i, j]: [u64; 2], value: f64| {
        let place = (i.min(j).rotate_left(32) ^ i.max(j)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        // Adding zero gives both zeros the same bits, and with those the hash is zero.
        let product = u128::from((value + 0.0).to_bits()) * u128::from(place ^ place >> 32);
        let hash = product as u64 ^ (product >> 64) as u64;
        hash.wrapping_mul((j as i64 - i as i64).signum() as u64)
    };
    let first = matrix.first_row();
    let balance = |i: usize| {
        let (entries, row) = (matrix.row(i).0.iter().zip(matrix.row(i).1), first + i as u64);
        match matrix.is_inner(i) {
            true => entries.fold(0u64, |sum, (&j, &a)| {
                sum.wrapping_add(signed_hash([row, first + u64::from(j)], a))
            }),
            false => entries.fold(0u64, |sum, (&j, &a)| {
                sum.wrapping_add(signed_hash([row, matrix.global_column(j as usize)], a))
            }),
        }
    };
    let task = |rows: Range<usize>| rows.map(balance).fold(0, u64::wrapping_add);
    let own = parallel::reduce(matrix.rows(), matrix.rows_per_task(), task, u64::wrapping_add);
    matrix.ranks().gather(own).into_iter().fold(0, u64::wrapping_add) == 0
}

/// Whether a matrix, scaled to a unit diagonal, and its transpose make the same of a random vector, to
/// within the tolerance for a single entry. That too reads the matrix in order. It may miss symmetry,
/// which the search for each mirror image then finds.
fn has_symmetric_product(matrix: &Matrix) -> bool {
    // An entry beside an empty diagonal may be all rounding error, and has no scale until its row has one.
    let has_no_scale = |i, j| matrix.get(i, i) == 0.0 || matrix.get(j, j) == 0.0;
    if !sampled_entries_pass(matrix, |i, j, value| {
        is_mirrored(matrix, i, j, value) || has_no_scale(i, j)
    }) {
        return false;
    }
    let roots = memory::collect(matrix.diagonal().into_iter().map(|entry| entry.abs().sqrt()));
    let (roots, first) = (matrix.with_ghosts(roots), matrix.first_row() as usize);
    // A multiplier has no diagonal, and takes the root of its largest term in the Schur complement.
    let of_multiplier = |i: usize| {
        let entries = matrix.row(i).0.iter().zip(matrix.row(i).1);
        let terms = entries.map(|(&j, value)| value.abs() / roots[j as usize]);
        terms.filter(|term| term.is_finite()).fold(0.0, f64::max)
    };
    let scale = |i: usize| if roots[i] > 0.0 { roots[i] } else { of_multiplier(i) };
    let scales = memory::collect((0..matrix.rows()).map(scale));
    let probe = memory::collect(
        scales.iter().enumerate().map(|(i, scale)| (2.0 + vector::noise(first + i)) / scale),
    );
    let mut difference = memory::zeros(matrix.rows());
    matrix.multiply(&probe, &mut difference);
    vector::scale(-1.0, &mut difference);
    matrix.add_transposed_across(&probe, &mut difference);
    let mut rows = difference.iter().zip(&scales);
    matrix.ranks().every(rows.all(|(left, scale)| left.abs() <= SYMMETRY_TOLERANCE * scale))
}

/// Whether two entries are the same to rounding, beside themselves or the diagonals that they join.
#[inline(always)]
fn agree(a: f64, b: f64, diagonals: impl Fn() -> [f64; 2]) -> bool {
    let scale = || diagonals().iter().map(|d| d.abs().sqrt()).product::<f64>();
    a == b
        || (a - b).abs() <= SYMMETRY_TOLERANCE * a.abs()
        || (a - b).abs() <= SYMMETRY_TOLERANCE * scale()
}

/// Whether a rank's couplings to its ghosts are theirs to it.
fn mirrors_ghosts(matrix: &Matrix) -> bool {
    let (ghosts, owned) = (HaloRows::of(matrix, 1).ghost_rows().to_matrix(), matrix.rows());
    (0..owned).all(|i| {
        let entries = matrix.row(i).0.iter().map(|&j| j as usize).zip(matrix.row(i).1).rev();
        entries.take_while(|&(j, _)| j >= owned).all(|(j, &a)| {
            agree(a, ghosts.get(j - owned, i), || [matrix.get(i, i), ghosts.get(j - owned, j)])
        })
    })
}

/// The same for the columns that have rows.
fn is_symmetric_within(matrix: &Matrix) -> bool {
    let (pattern, values) = (matrix.pattern(), matrix.values());
    let (starts, indices) = (pattern.starts(), pattern.indices());
    let close = |i, j, a, b| agree(a, b, || [matrix.get(i, i), matrix.get(j, j)]);
    // How many entries of each row have met their mirror image. They do so in rising order.
    let mut met = memory::zeros::<u32>(matrix.rows());
    for i in 0..matrix.rows() {
        for k in starts[i] + met[i] as usize..starts[i + 1] {
            let (j, mut mirror) = (indices[k] as usize, 0.0);
            if j == i || j >= met.len() {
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

/// Whether nearly all rows of a square matrix lie within a tenth of their columns. The rows that
/// only fix an unknown, and the couplings to them, do not count. It is collective.
pub(crate) fn is_nearly_symmetric(matrix: &Matrix) -> bool {
    let is_skew = |&i: &usize| {
        let ((columns, values), mut sums) = (matrix.row(i), [0.0; 2]);
        for (j, &value) in columns.iter().map(|&j| j as usize).zip(values).take(SKEW_ENTRIES) {
            if j != i && j < matrix.rows() && matrix.is_coupled(j) {
                sums = [sums[0] + (value - matrix.get(j, i)).abs(), sums[1] + value.abs()];
            }
        }
        sums[0] > SKEW_SHARE * sums[1]
    };
    let rows = || spread(matrix.rows(), SKEW_SAMPLES).filter(|&i| matrix.is_coupled(i));
    let [skew, all] = matrix.ranks().counted([rows().filter(is_skew).count(), rows().count()]);
    ROWS_PER_SKEW_ROW * skew <= all
}

/// The share of a sample of nodes whose rows all reach the same nodes, or some of those that the
/// widest does, and how full their blocks are.
fn fit(matrix: &Matrix, size: usize) -> (f64, f64) {
    let nodes = matrix.rows() / size;
    let reached = |i: usize| {
        let node = |&j: &u32| matrix.global_column(j as usize) / size as u64;
        let mut nodes: Vec<u64> = matrix.row(i).0.iter().map(node).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    };
    let (mut sampled, mut alike, mut entries, mut room) = (0, 0, 0, 0);
    for node in spread(nodes, NODE_SAMPLES) {
        // Rows that only fix an unknown say nothing.
        let rows: Vec<usize> =
            (node * size..(node + 1) * size).filter(|&i| matrix.row(i).0.len() > 1).collect();
        let length = |&i: &usize| matrix.row(i).0.len();
        let widest = rows.iter().copied().max_by_key(length).filter(|_| rows.len() > 1);
        let Some(widest) = widest else { continue };
        let neighbours = reached(widest);
        // Equations of different kinds have stencils of different widths. So do the vertices and
        // edges of scalar elements, but those give every entry a mirror image.
        let lacks_mirror = |j: usize| j < matrix.rows() && matrix.position(j, widest).is_none();
        let is_one_sided = || matrix.row(widest).0.iter().any(|&j| lacks_mirror(j as usize));
        let is_within = |i: usize| {
            length(&i) < length(&widest)
                && reached(i).iter().all(|node| neighbours.binary_search(node).is_ok())
                && is_one_sided()
        };
        sampled += 1;
        if rows.iter().all(|&i| reached(i) == neighbours || is_within(i)) {
            alike += 1;
            entries += rows.iter().map(|&i| matrix.row(i).0.len()).sum::<usize>();
            room += size * rows.iter().map(|&i| reached(i).len()).sum::<usize>();
        }
    }
    let [sampled, alike, entries, room] = matrix.ranks().counted([sampled, alike, entries, room]);
    (alike as f64 / sampled as f64, entries as f64 / room as f64)
}

/// The unknowns of a node, as far as the pattern of a square matrix shows them.
/// It is collective, and no node straddles two ranks.
pub(crate) fn block_size(matrix: &Matrix) -> usize {
    let rows = matrix.global_rows() as usize;
    let sizes = (2..=LARGEST_DETECTED_BLOCK).filter(|&size| {
        rows.is_multiple_of(size)
            && rows >= FEWEST_DETECTED_NODES * size
            && matrix.ranks().every(matrix.rows().is_multiple_of(size))
    });
    let (mut best, mut best_fill) = (1, LEAST_BLOCK_FILL);
    for size in sizes {
        // A divisor of the true size fits as well as that does, so the larger wins a tie.
        let (alike, fill) = fit(matrix, size);
        if alike >= ALIKE_NODE_SHARE && fill >= BLOCK_FILL_TIE * best_fill {
            (best, best_fill) = (size, fill);
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_size_of_a_matrix_makes_nodes_of_three_pass_for_pairs() {
        for nodes in (0..40).map(|k| 2 * (NODE_SAMPLES + 37 * k)) {
            let neighbours =
                move |node: usize| [node, (node + 9) % nodes, (node + nodes - 9) % nodes];
            let row = move |i: usize| {
                neighbours(i / 3)
                    .into_iter()
                    .flat_map(move |node| (0..3).map(move |k| (i, 3 * node + k, 1.0)))
            };
            let matrix =
                Matrix::from_triplets(3 * nodes, 3 * nodes, (0..3 * nodes).flat_map(row)).unwrap();
            assert!(fit(&matrix, 2).0 < ALIKE_NODE_SHARE, "{nodes}");
        }
    }

    #[test]
    fn no_change_to_one_side_passes_for_exact_symmetry() {
        let size = 4000;
        let links = (1..size).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0), (i, i, 2.0)]);
        let with = |changes: &[(usize, usize, f64)]| {
            let entries = Vec::from_iter(links.clone().chain(changes.iter().copied()));
            Matrix::from_triplets(size, size, entries).unwrap()
        };
        // Zeros of either sign may be stored on one side alone.
        assert!(is_exactly_symmetric(&with(&[(7, 900, 0.0), (801, 9, -0.0)])));
        for changes in [
            &[(11, 12, 1.0)][..],
            &[(11, 12, 2.0), (21, 22, 2.0)],
            &[(11, 12, 1.0), (22, 21, 1.0)],
            &[(11, 41, 1.0), (31, 21, 1.0)],
        ] {
            assert!(!is_symmetric(&with(changes)), "{changes:?}");
        }
        let rounded = with(&[(11, 12, 1e-15)]);
        assert!(!is_exactly_symmetric(&rounded) && has_symmetric_product(&rounded));
        assert!(!is_symmetric(&with(&[(1011, 1012, 1e-9)])));
    }
}
