//! The minimum degree ordering, for sparse factorisations.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_may_be_empty() {
        assert!(minimum_degree(&[0], &[]).is_empty());
        assert_eq!(minimum_degree(&[0, 0, 0], &[]).iter().sum::<u32>(), 1);
    }
}
