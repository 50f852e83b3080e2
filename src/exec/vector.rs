//! Passes over vectors. Sums run over fixed lanes and chunks, so their bits depend neither on the
//! threads nor on the instruction set.

use std::array::from_fn;

use super::parallel::GRAIN;
use super::{parallel, simd};

/// The partial sums that a kernel keeps side by side.
pub(crate) const LANES: usize = 8;

/// Adds up the partial sums, in a fixed order.
#[inline(always)]
pub(crate) fn total(lanes: [f64; LANES]) -> f64 {
    let [a, b, c, d, e, f, g, h] = lanes;
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

// The loops in this file are plain because iterator adapters are not always inlined, and a call
// leaves the instruction set that was chosen.
#[inline(always)]
fn lane_of<const N: usize>(blocks: &[[f64; LANES]; N], lane: usize) -> [f64; N] {
    let mut values = [0.0; N];
    for k in 0..N {
        values[k] = blocks[k][lane];
    }
    values
}

/// As [`pass`], on the caller's thread: for a chunk that another kernel has just left in the cache.
#[inline(always)]
pub(crate) fn serial_pass<const W: usize, const R: usize, const S: usize>(
    mut changed: [&mut [f64]; W],
    read: [&[f64]; R],
    step: impl Fn(&mut [f64; W], [f64; R]) -> [f64; S],
) -> [f64; S] {
    let len = common_length(&changed, &read);
    simd::dispatch(
        #[inline(always)]
        move || {
            let (blocks, mut sums) = (len / LANES, [[0.0; LANES]; S]);
            // Cutting each vector to the same length lets the compiler drop the loop's bounds checks.
            let mut outputs: [&mut [[f64; LANES]]; W] = from_fn(|_| Default::default());
            let mut inputs: [&[[f64; LANES]]; R] = [&[]; R];
            for (k, vector) in changed.iter_mut().enumerate() {
                outputs[k] = &mut vector.as_chunks_mut().0[..blocks];
            }
            for k in 0..R {
                inputs[k] = &read[k].as_chunks().0[..blocks];
            }
            for block in 0..blocks {
                let (mut new, mut old) = ([[0.0; LANES]; W], [[0.0; LANES]; R]);
                for k in 0..W {
                    new[k] = outputs[k][block];
                }
                for k in 0..R {
                    old[k] = inputs[k][block];
                }
                for lane in 0..LANES {
                    let mut values = lane_of(&new, lane);
                    let terms = step(&mut values, lane_of(&old, lane));
                    for k in 0..W {
                        new[k][lane] = values[k];
                    }
                    for k in 0..S {
                        sums[k][lane] += terms[k];
                    }
                }
                for k in 0..W {
                    outputs[k][block] = new[k];
                }
            }
            // Hiding the reduction keeps the compiler from pairing lanes of different sums.
            let mut sums = std::hint::black_box(sums).map(total);
            for at in blocks * LANES..len {
                let mut values = from_fn(|k| changed[k][at]);
                let terms = step(&mut values, from_fn(|k| read[k][at]));
                (0..W).for_each(|k| changed[k][at] = values[k]);
                (0..S).for_each(|k| sums[k] += terms[k]);
            }
            sums
        },
    )
}

fn common_length(changed: &[&mut [f64]], read: &[&[f64]]) -> usize {
    let mut lengths = changed.iter().map(|v| v.len()).chain(read.iter().map(|v| v.len()));
    let len = lengths.next().unwrap_or(0);
    assert!(lengths.all(|other| other == len), "the vectors differ in length");
    len
}

/// One fused pass. At each position, `step` changes the elements of some vectors, given those of
/// others, and returns terms. The result is the sum of each term.
pub(crate) fn pass<const W: usize, const R: usize, const S: usize>(
    changed: [&mut [f64]; W],
    read: [&[f64]; R],
    step: impl Fn(&mut [f64; W], [f64; R]) -> [f64; S] + Sync + Copy,
) -> [f64; S] {
    let len = common_length(&changed, &read);
    let task = |range: std::ops::Range<usize>, changed: [&mut [f64]; W]| {
        serial_pass(changed, read.map(|vector| &vector[range.clone()]), step)
    };
    parallel::reduce_each_mut(len, changed, GRAIN, task, |left, right| {
        from_fn(|k| left[k] + right[k])
    })
}

/// A [`pass`] that sums nothing.
pub(crate) fn update<const W: usize, const R: usize>(
    changed: [&mut [f64]; W],
    read: [&[f64]; R],
    step: impl Fn(&mut [f64; W], [f64; R]) + Sync + Copy,
) {
    pass(
        changed,
        read,
        #[inline(always)]
        move |changed, read| {
            step(changed, read);
            []
        },
    );
}

/// x · y.
pub(crate) fn dot(x: &[f64], y: &[f64]) -> f64 {
    pass([], [x, y], |_, [x, y]| [x * y])[0]
}

/// ‖x‖₂, whatever the magnitude of the elements.
pub(crate) fn norm(x: &[f64]) -> f64 {
    norm_from_squares(x, dot(x, x), &|_| ())
}

/// ‖x‖₂ from the sum of its squares, unless that has overflowed or lost terms to underflow.
/// `gather` sums over the processes that share the vector.
pub(crate) fn norm_from_squares(x: &[f64], squares: f64, gather: &dyn Fn(&mut [f64])) -> f64 {
    let mut sum = [squares];
    gather(&mut sum);
    if sum[0].is_nan() || (1e-280..f64::INFINITY).contains(&sum[0]) {
        return sum[0].sqrt();
    }
    let scale = 2f64.powi(if sum[0] < 1.0 { 600 } else { -600 });
    let mut sum = pass([], [x], move |_, [x]| [(scale * x) * (scale * x)]);
    gather(&mut sum);
    sum[0].sqrt() / scale
}

/// y += factor · x. Returns y · y.
pub(crate) fn axpy(factor: f64, x: &[f64], y: &mut [f64]) -> f64 {
    pass([y], [x], move |[y], [x]| {
        *y += factor * x;
        [*y * *y]
    })[0]
}

/// x *= factor.
pub(crate) fn scale(factor: f64, x: &mut [f64]) {
    update([x], [], move |[x], []| *x *= factor);
}

pub(crate) fn copy(from: &[f64], to: &mut [f64]) {
    assert_eq!(from.len(), to.len());
    parallel::chunks_mut(to, GRAIN, |range, to| to.copy_from_slice(&from[range]));
}

/// Bits that look random and depend on their index alone (SplitMix64's mix).
#[inline]
fn scrambled(index: u64) -> u64 {
    let mut bits = (index + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb)
}

/// Returns a pseudorandom number in [−1, 1) that depends on its index alone.
#[inline]
pub(crate) fn noise(index: usize) -> f64 {
    (scrambled(index as u64) as i64 >> 11) as f64 / (1u64 << 52) as f64
}

/// Returns a pseudorandom number in [0, 1) that depends on its stream and its index alone.
#[inline]
pub(crate) fn uniform(stream: usize, index: u64) -> f64 {
    (scrambled(index + ((stream as u64) << 32)) >> 11) as f64 / (1u64 << 53) as f64
}

pub(crate) fn clear(x: &mut [f64]) {
    parallel::chunks_mut(x, GRAIN, |_, x| x.fill(0.0));
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;
    use crate::exec::parallel::Threads;

    #[test]
    fn sums_match_closed_forms_at_every_length() {
        for len in (0..20).chain([GRAIN - 1, 2 * GRAIN + 3]) {
            let x: Vec<f64> = (1..=len).map(|i| i as f64).collect();
            let mut y = vec![1.0; len];
            assert_eq!(dot(&x, &y), (len * (len + 1) / 2) as f64);
            y.copy_from_slice(&x);
            assert_eq!(axpy(-2.0, &x, &mut y), (len * (len + 1) * (2 * len + 1) / 6) as f64);
            assert!(x.iter().zip(&y).all(|(x, y)| *y == -x));
        }
    }

    #[test]
    fn the_norm_neither_overflows_nor_underflows() {
        for scale in [1e-300, 1e-200, 1e-160, 1.0, 1e160, 1e300] {
            assert_abs_diff_eq!(norm(&[3.0 * scale, -4.0 * scale]) / scale, 5.0, epsilon = 1e-14);
        }
        assert_eq!(norm(&[0.0; 3]), 0.0);
        assert!(norm(&[1.0, f64::NAN]).is_nan());
    }

    #[test]
    fn threads_and_instruction_sets_give_the_same_bits() {
        let x: Vec<f64> = (0..5 * GRAIN + 5).map(|i| (i as f64).sin()).collect();
        let expected = dot(&x[1..], &x[..x.len() - 1]);
        simd::on_every_instruction_set(|| {
            for count in [1, 3] {
                let threads = Threads::new(Some(count)).unwrap();
                assert_eq!(threads.run(usize::MAX, || dot(&x[1..], &x[..x.len() - 1])), expected);
            }
        });
    }
}
