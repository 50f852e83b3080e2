//! What a sparse factorisation needs: an ordering, and the products that update a front.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;
use faer::{Accum, MatMut, MatRef, Par};

/// The approximate minimum degree ordering of A + Aᵀ, from A's sorted compressed rows:
/// the unknowns, first to last.
pub fn minimum_degree(starts: &[usize], indices: &[u32]) -> Vec<u32> {
    let indices: Vec<usize> = indices.iter().map(|&j| j as usize).collect();
    let size = starts.len() - 1;
    let pattern = SymbolicSparseColMatRef::new_checked(size, size, starts, None, &indices);
    let (mut order, mut inverse) = (vec![0; size], vec![0; size]);
    let mut scratch = MemBuffer::new(amd::order_scratch::<usize>(size, indices.len()));
    let stack = MemStack::new(&mut scratch);
    amd::order(&mut order, &mut inverse, pattern, amd::Control::default(), stack)
        .expect("twice the entries of a matrix in memory fit in a usize");
    order.into_iter().map(|i| i as u32).collect()
}

/// The bytes that [`minimum_degree`] allocates for a pattern of this size.
pub fn minimum_degree_bytes(size: usize, entries: usize) -> usize {
    let scratch = amd::order_scratch::<usize>(size, entries).size_bytes();
    scratch + size_of::<usize>() * (entries + 3 * size)
}

/// C −= L Rᵀ, where C has `rows` and `columns`, and L and R have `rank` columns.
///
/// Each matrix is a slice of columns and the distance between them.
/// With `lower`, C is no wider than it is tall, and nothing above its diagonal changes.
pub fn subtract_product(
    [rows, columns, rank]: [usize; 3],
    target: (&mut [f64], usize),
    left: (&[f64], usize),
    right: (&[f64], usize),
    lower: bool,
) {
    let target = MatMut::from_column_major_slice_with_stride_mut(target.0, rows, columns, target.1);
    let left = MatRef::from_column_major_slice_with_stride(left.0, rows, rank, left.1);
    let right = MatRef::from_column_major_slice_with_stride(right.0, columns, rank, right.1);
    let (right, top) = (right.transpose(), if lower { columns } else { 0 });
    let ((square, below), (left_top, left)) =
        (target.split_at_row_mut(top), left.split_at_row(top));
    if lower {
        let (half, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
        triangular::matmul(square, half, Accum::Add, left_top, full, right, full, -1.0, Par::Seq);
    }
    if top < rows {
        matmul(below, Accum::Add, left, right, -1.0, Par::Seq);
    }
}

/// As [`subtract_product`], several times slower, but without the [buffer](crate::buffer).
pub fn subtract_product_by_loops(
    [rows, columns, rank]: [usize; 3],
    target: (&mut [f64], usize),
    left: (&[f64], usize),
    right: (&[f64], usize),
    lower: bool,
) {
    for j in 0..columns {
        let top = if lower { j } else { 0 };
        let column = &mut target.0[j * target.1..][top..rows];
        for k in 0..rank {
            let (left, weight) = (&left.0[k * left.1..][top..rows], right.0[k * right.1 + j]);
            column.iter_mut().zip(left).for_each(|(c, l)| *c -= l * weight);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_loops_give_the_same_product() {
        let whole = |seed: usize| Vec::from_iter((0..900).map(|i| (i * i % seed) as f64));
        let (left, right) = (whole(7), whole(11));
        for lower in [false, true] {
            let [packed, looped] = [subtract_product, subtract_product_by_loops].map(|subtract| {
                let mut target = whole(13);
                subtract([27, 19, 21], (&mut target, 30), (&left, 29), (&right, 20), lower);
                target
            });
            assert!(packed == looped && packed != whole(13));
        }
    }

    #[test]
    fn patterns_and_products_may_be_empty() {
        assert!(minimum_degree(&[0], &[]).is_empty());
        assert_eq!(minimum_degree(&[0, 0, 0], &[]).iter().sum::<u32>(), 1);
        for lower in [false, true] {
            let mut target = [1.0; 4];
            subtract_product([2, 2, 0], (&mut target, 2), (&[], 2), (&[], 2), lower);
            subtract_product([0, 0, 2], (&mut [], 0), (&[], 0), (&[], 0), lower);
            assert_eq!(target, [1.0; 4]);
        }
    }
}
