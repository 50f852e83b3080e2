//! The products of [`Columns`] in complex arithmetic. In each vector, the real and imaginary parts
//! take turns.

use std::ops::Range;

use num_complex::Complex64;

use super::columns::{Columns, combine_blocks, in_lanes, widened};
use crate::exec::vector::{LANES, total};
use crate::exec::{Real, simd};

impl Columns<'_> {
    /// As [`dots`](Self::dots) with two vectors, where each column is conjugated.
    pub fn complex_dots<'r>(
        self,
        vectors: [&[f64]; 2],
        room: &'r mut Vec<f64>,
    ) -> &'r mut [Complex64] {
        let sums = self.sum_blocks(vectors[0].len(), 4, room, |rows, double, single| {
            let vectors = vectors.map(|vector| &vector[rows.clone()]);
            block_dots(self.double, rows.clone(), vectors, double);
            block_dots(self.single, rows, vectors, single);
        });
        bytemuck::cast_slice_mut(sums)
    }

    /// As [`combine`](Self::combine), with complex weights.
    pub fn complex_combine(
        self,
        weights: &[Complex64],
        keep: f64,
        y: &mut [f64],
        rounded: Option<&mut [f32]>,
    ) -> f64 {
        assert_eq!(weights.len(), self.count());
        let (double, single) = weights.split_at(self.double.len());
        combine_blocks(keep, y, rounded, |rows, keep, y| {
            block_combine(self.double, rows.clone(), double, keep, y);
            block_combine(self.single, rows, single, keep, y);
        })
    }
}

fn block_dots<T: Real>(
    columns: &[Vec<T>],
    rows: Range<usize>,
    vectors: [&[f64]; 2],
    sums: &mut [f64],
) {
    let blocks = rows.len() / LANES;
    for (column, sums) in columns.iter().zip(sums.chunks_mut(4)) {
        let column = &column[rows.clone()];
        // For each vector: the products of like parts, and of unlike ones.
        let lanes = simd::dispatch(
            #[inline(always)]
            move || {
                let mut lanes = [[[0.0; LANES]; 2]; 2];
                let ([column], vectors) = (in_lanes([column], blocks), in_lanes(vectors, blocks));
                for (block, &c) in column.iter().enumerate() {
                    let c = widened(c);
                    for k in 0..2 {
                        let v = vectors[k][block];
                        for lane in 0..LANES {
                            lanes[k][0][lane] += c[lane] * v[lane];
                            lanes[k][1][lane] += c[lane ^ 1] * v[lane];
                        }
                    }
                }
                std::hint::black_box(lanes)
            },
        );
        for (k, [like, mut unlike]) in lanes.into_iter().enumerate() {
            unlike.iter_mut().step_by(2).for_each(|term| *term = -*term);
            let mut sum = Complex64::new(total(like), total(unlike));
            for at in (blocks * LANES..column.len()).step_by(2) {
                sum += Complex64::new(column[at].into(), column[at + 1].into()).conj()
                    * Complex64::new(vectors[k][at], vectors[k][at + 1]);
            }
            sums[2 * k..][..2].copy_from_slice(&[sum.re, sum.im]);
        }
    }
}

/// y = `keep` · y + Σ weightᵢ columnᵢ in the given rows. After the first column, `keep` is 1.
fn block_combine<T: Real>(
    columns: &[Vec<T>],
    rows: Range<usize>,
    weights: &[Complex64],
    keep: &mut f64,
    y: &mut [f64],
) {
    for (column, &Complex64 { re, im }) in columns.iter().zip(weights) {
        let (keep, y) = (std::mem::replace(keep, 1.0), y.as_chunks_mut::<2>().0);
        let column = &column[rows.clone()].as_chunks::<2>().0[..y.len()];
        simd::dispatch(
            #[inline(always)]
            move || {
                for i in 0..y.len() {
                    let (a, b): (f64, f64) = (column[i][0].into(), column[i][1].into());
                    y[i] = [keep * y[i][0] + (re * a - im * b), keep * y[i][1] + (re * b + im * a)];
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tuning::kernels::TALL_BLOCK_ROWS;

    /// Small Gaussian integers, on which every order of summation is exact.
    fn gaussian(seed: usize, len: usize) -> Vec<Complex64> {
        let part = |i: usize| ((i * i + seed * (i + 3)) % 17) as f64 - 8.0;
        (0..len).map(|i| Complex64::new(part(2 * i), part(2 * i + 1))).collect()
    }

    #[test]
    fn products_match_complex_arithmetic() {
        for len in [0, 3, TALL_BLOCK_ROWS + 7] {
            let all = [1, 2, 3].map(|seed| gaussian(seed, len));
            let double = all.clone().map(bytemuck::cast_vec::<_, f64>);
            let single = [double[2].iter().map(|&part| part as f32).collect()];
            let columns = Columns { double: &double[..2], single: &single };
            let (u, v, weights) = (gaussian(31, len), gaussian(40, len), gaussian(5, 3));
            let dot = |x: &[Complex64], y: &[Complex64]| -> Complex64 {
                x.iter().zip(y).map(|(x, y)| x.conj() * y).sum()
            };
            let expected = Vec::from_iter(all.iter().flat_map(|c| [dot(c, &u), dot(c, &v)]));
            let vectors = [&u, &v].map(|vector| bytemuck::cast_slice(vector));
            assert_eq!(columns.complex_dots(vectors, &mut Vec::new()), expected);

            let sum = |i: usize| (0..3).fold(3.0 * u[i], |sum, k| sum + weights[k] * all[k][i]);
            let (expected, mut y) = (Vec::from_iter((0..len).map(sum)), u.clone());
            let squares =
                columns.complex_combine(&weights, 3.0, bytemuck::cast_slice_mut(&mut y), None);
            assert_eq!((&y, squares), (&expected, dot(&expected, &expected).re));
        }
    }
}
