//! Choosing a sample of rows.

/// Returns up to `count` numbers below `len`, evenly spread. They come from multiples of the golden
/// ratio, which match no period of a numbering, so they meet every field and every side of a grid.
pub(crate) fn spread(len: usize, count: usize) -> impl Iterator<Item = usize> + Clone {
    const GOLDEN_RATIO: f64 = 0.618_033_988_749_894_9;
    let scattered = move |k: usize| ((k as f64 * GOLDEN_RATIO).fract() * len as f64) as usize;
    (0..len.min(count)).map(move |k| if len <= count { k } else { scattered(k) })
}
