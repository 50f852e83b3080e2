//! The buffer into which faer packs the factors of a product. Each thread allocates its own at its
//! first product, and keeps it.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

/// Its size: twice the last-level caches of all cores, as Linux describes them.
pub fn bytes() -> usize {
    let read = |file: &str| std::fs::read_to_string(format!("/sys/devices/system/cpu/{file}")).ok();
    let kilobytes = |index: usize| {
        let size = read(&format!("cpu0/cache/index{index}/size"));
        size.and_then(|size| size.trim().strip_suffix('K')?.parse().ok()).unwrap_or(0usize)
    };
    let processors = |file| read(file).map_or(1, |list| members(&list).max(1));
    let caches = processors("online").div_ceil(processors("cpu0/cache/index3/shared_cpu_list"));
    // faer takes the last level to be at least four times the second, and at least 2 MB.
    2 * 1024 * (caches * kilobytes(3)).max(4 * kilobytes(2)).max(2048)
}

/// The number of processors in a list such as `0-3,8`.
fn members(list: &str) -> usize {
    let count = |range: &str| {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        (last.parse::<usize>().ok()? + 1).checked_sub(first.parse().ok()?)
    };
    list.trim().split(',').filter_map(count).sum()
}

/// Makes this thread allocate it, by a product that is too large for faer's unpacked kernels.
pub fn allocate() {
    const SIZE: usize = 32;
    let (factor, mut product) = ([0.0; SIZE * SIZE], [0.0; SIZE * SIZE]);
    let factor = MatRef::from_column_major_slice(&factor, SIZE, SIZE);
    let product = MatMut::from_column_major_slice_mut(&mut product, SIZE, SIZE);
    matmul(product, Accum::Add, factor, factor, 1.0, Par::Seq);
}

#[cfg(test)]
mod tests {
    #[test]
    fn lists_of_processors_are_counted() {
        assert_eq!(["0\n", "0-3,8,10-11\n", ""].map(super::members), [1, 7, 0]);
    }
}
