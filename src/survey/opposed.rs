//! The multipliers of a saddle point whose diagonal is full and whose matrix is not symmetric, as in
//! poroelasticity with the sign of the flow equations changed, or with rows that fix unknowns.
//!
//! Between a multiplier and another unknown, the product a_ij a_ji has the opposite sign to a_ii a_jj.
//! Within either kind it has the same. No scaling of rows or columns changes that.

use super::sampled_pairs;
use crate::exec::memory::{self, Grow};
use crate::sparse::Matrix;
use crate::tuning::planning::{CHECKED_ROW_STEP, NEGLIGIBLE_PAIR, ROWS_PER_OPPOSED};

/// Whether two unknowns are of different kinds, if their couplings are large enough to tell.
fn are_opposed(matrix: &Matrix, (i, j, a, b): (usize, usize, f64, f64)) -> Option<bool> {
    let product = a / matrix.get(i, i) * (b / matrix.get(j, j));
    (product.abs() > NEGLIGIBLE_PAIR && product.is_finite()).then_some(product < 0.0)
}

/// Marks the rarer kind of unknown, if there are two kinds and they are not the places in nodes of `size`.
/// Each rank follows the couplings among its own unknowns. It is collective.
pub(crate) fn find(matrix: &Matrix, size: usize) -> Option<Vec<bool>> {
    // In true nodes, a place is opposed only to other places. Where the blocks are chance, one in `size` is.
    let opposed = sampled_pairs(matrix).filter(|&pair| are_opposed(matrix, pair) == Some(true));
    let (all, in_one_place) = opposed.fold((0, 0), |(all, same), (i, j, ..)| {
        (all + 1, same + usize::from(i % size == j % size))
    });
    let [all, in_one_place] = matrix.ranks().counted([all, in_one_place]);
    if all == 0 || 2 * size * in_one_place < all {
        return None;
    }
    let marks = rarer_kind(matrix);
    let own = marks.iter().flatten().filter(|&&mark| mark).count();
    let [count, failed] = matrix.ranks().counted([own, marks.is_none().into()]);
    marks.filter(|_| {
        failed == 0 && count > 0 && (ROWS_PER_OPPOSED * count) as u64 <= matrix.global_rows()
    })
}

/// Marks the rarer kind in each connected piece of a rank's unknowns, unless the couplings contradict that.
fn rarer_kind(matrix: &Matrix) -> Option<Vec<bool>> {
    let rows = matrix.rows();
    let (mut kinds, mut queue) = (memory::filled(None, rows), Vec::new());
    for start in 0..rows {
        if kinds[start].is_some() {
            continue;
        }
        kinds[start] = Some(false);
        queue.clear();
        queue.add(start);
        let mut done = 0;
        while let Some(&i) = queue.get(done) {
            let is_checked = done < CHECKED_ROW_STEP || done % CHECKED_ROW_STEP == 0;
            let (columns, values) = matrix.row(i);
            for (j, &a) in
                columns.iter().map(|&j| j as usize).zip(values).filter(|entry| entry.0 < rows)
            {
                let pair = (is_checked || kinds[j].is_none()).then(|| (i, j, a, matrix.get(j, i)));
                let Some(differs) = pair.and_then(|pair| are_opposed(matrix, pair)) else {
                    continue;
                };
                let kind = kinds[i].map(|own| own != differs);
                match std::mem::replace(&mut kinds[j], kind) {
                    None => queue.add(j),
                    known if known != kind => return None,
                    Some(_) => {}
                }
            }
            done += 1;
        }
        if 2 * queue.iter().filter(|&&i| kinds[i] == Some(true)).count() > queue.len() {
            queue.iter().for_each(|&i| kinds[i] = kinds[i].map(|kind| !kind));
        }
    }
    Some(memory::collect(kinds.iter().map(|&kind| kind == Some(true))))
}
