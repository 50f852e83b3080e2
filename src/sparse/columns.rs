//! Products with a tall, thin matrix. Each reads every column once.

use std::array::from_fn;
use std::ops::Range;

use crate::exec::memory::Grow;
use crate::exec::vector::{LANES, serial_pass, total};
use crate::exec::{Pieces, Real, memory, parallel, simd};
use crate::tuning::kernels::{TALL_BLOCK_ROWS, TALL_TILE_ROWS};

/// The columns that are streamed together. `block_combine` is written for four.
const GROUP: usize = 4;

/// Some vectors in `f64`, followed by some in `f32`.
#[derive(Clone, Copy)]
pub(crate) struct Columns<'a> {
    pub double: &'a [Vec<f64>],
    pub single: &'a [Vec<f32>],
}

impl<'a> Columns<'a> {
    pub fn of(double: &'a [Vec<f64>]) -> Self {
        Self { double, single: &[] }
    }

    pub fn count(self) -> usize {
        self.double.len() + self.single.len()
    }

    /// Returns how many partial sums [`dots`](Self::dots) keeps for each product of vectors of this length.
    pub fn room(len: usize) -> usize {
        len.div_ceil(TALL_BLOCK_ROWS).max(1)
    }

    /// Returns the inner product of column `i` with `vectors[k]` at `i * R + k`. The result is stored
    /// in `room`, which grows if it is too short.
    pub fn dots<'r, const R: usize>(
        self,
        vectors: [&[f64]; R],
        room: &'r mut Vec<f64>,
    ) -> &'r mut [f64] {
        self.sum_blocks(vectors[0].len(), R, room, |rows, double, single| {
            let vectors = vectors.map(|vector| &vector[rows.clone()]);
            block_dots(self.double, rows.clone(), vectors, double);
            block_dots(self.single, rows, vectors, single);
        })
    }

    /// Adds up `per_column` sums for each column over all blocks of `len` rows. Given a block, `task`
    /// writes the sums of the columns in `f64`, and of those in `f32`.
    pub(super) fn sum_blocks(
        self,
        len: usize,
        per_column: usize,
        room: &mut Vec<f64>,
        task: impl Fn(Range<usize>, &mut [f64], &mut [f64]) + Sync,
    ) -> &mut [f64] {
        let width = per_column * self.count();
        room.clear();
        room.set_length(Self::room(len) * width, 0.0);
        parallel::chunks_mut(room, width.max(1), |places, sums| {
            let first = places.start / width.max(1) * TALL_BLOCK_ROWS;
            let (double, single) = sums.split_at_mut(per_column * self.double.len());
            task(first..len.min(first + TALL_BLOCK_ROWS), double, single);
        });
        let (sums, others) = room.split_at_mut(width);
        for other in others.chunks_exact(width.max(1)) {
            sums.iter_mut().zip(other).for_each(|(sum, term)| *sum += term);
        }
        sums
    }

    /// y = `keep` · y + Σ weightᵢ columnᵢ. Returns y · y.
    /// With `rounded`, y is first rounded to `f32`, and copied there.
    pub fn combine(
        self,
        weights: &[f64],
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

/// Lets `add` change each block of y, then scales it by what is left of `keep` and rounds it.
/// Returns y · y.
pub(super) fn combine_blocks(
    keep: f64,
    y: &mut [f64],
    rounded: Option<&mut [f32]>,
    add: impl Fn(Range<usize>, &mut f64, &mut [f64]) + Sync,
) -> f64 {
    let task = |rows: Range<usize>, y: &mut [f64], rounded: Option<&mut [f32]>| {
        let mut keep = keep;
        add(rows, &mut keep, y);
        if let Some(rounded) = rounded {
            round(keep, y, rounded);
            keep = 1.0;
        }
        serial_pass([y], [], move |[y], []| {
            *y *= keep;
            [*y * *y]
        })[0]
    };
    parallel::reduce_pair_mut((y, rounded), TALL_BLOCK_ROWS, task, |left, right| left + right)
}

/// Lᵀ R, column after column.
pub(crate) fn gram(left: &[Vec<f64>], right: &[Vec<f64>]) -> Vec<f64> {
    let count = left.len();
    let task = |rows: Range<usize>| {
        let (mut sums, mut terms) = (vec![0.0; count * right.len()], vec![0.0; count]);
        for start in rows.clone().step_by(TALL_TILE_ROWS) {
            let tile = start..rows.end.min(start + TALL_TILE_ROWS);
            for (j, column) in right.iter().enumerate() {
                block_dots(left, tile.clone(), [&column[tile.clone()]], &mut terms);
                sums[j * count..].iter_mut().zip(&terms).for_each(|(sum, term)| *sum += term);
            }
        }
        sums
    };
    let add = |left: Vec<f64>, right| left.iter().zip(right).map(|(l, r)| l + r).collect();
    parallel::reduce(left.first().map_or(0, Vec::len), TALL_BLOCK_ROWS, task, add)
}

/// The columns of C W, where W is given column after column.
pub(crate) fn mix(columns: &[Vec<f64>], weights: &[f64]) -> Vec<Vec<f64>> {
    let len = columns.first().map_or(0, Vec::len);
    let weights = weights.chunks_exact(columns.len().max(1));
    let mut mixed: Vec<Vec<f64>> = weights.clone().map(|_| memory::zeros(len)).collect();
    let pieces: Vec<_> = mixed.iter_mut().map(|column| Pieces::new(column)).collect();
    parallel::for_ranges(len, TALL_TILE_ROWS, |rows| {
        for (y, weights) in pieces.iter().zip(weights.clone()) {
            block_combine(columns, rows.clone(), weights, &mut 1.0, y.take(rows.clone()));
        }
    });
    mixed
}

/// The rows of a group. A short group repeats its last column, which is in the cache by then.
#[inline(always)]
fn padded<'a, T>(group: &'a [Vec<T>], rows: &Range<usize>) -> [&'a [T]; GROUP] {
    from_fn(|k| &group[k.min(group.len() - 1)][rows.clone()])
}

/// Returns the first `blocks` groups of `LANES` values of each slice. The common length lets the
/// compiler drop the bounds checks of a loop over them.
#[inline(always)]
pub(super) fn in_lanes<T, const N: usize>(slices: [&[T]; N], blocks: usize) -> [&[[T; LANES]]; N] {
    let mut lanes: [&[[T; LANES]]; N] = [&[]; N];
    for k in 0..N {
        lanes[k] = &slices[k].as_chunks().0[..blocks];
    }
    lanes
}

#[inline(always)]
pub(super) fn widened<T: Real>(values: [T; LANES]) -> [f64; LANES] {
    let mut wide = [0.0; LANES];
    for lane in 0..LANES {
        wide[lane] = values[lane].into();
    }
    wide
}

fn block_dots<T: Real, const R: usize>(
    columns: &[Vec<T>],
    rows: Range<usize>,
    vectors: [&[f64]; R],
    sums: &mut [f64],
) {
    assert!(vectors.iter().all(|vector| vector.len() == rows.len()));
    let whole = rows.len() - rows.len() % LANES;
    for (group, sums) in columns.chunks(GROUP).zip(sums.chunks_mut(GROUP * R)) {
        let group = padded(group, &rows);
        let lanes = simd::dispatch(
            #[inline(always)]
            move || {
                let mut lanes = [[[0.0; LANES]; R]; GROUP];
                let blocks = whole / LANES;
                let (group, vectors) = (in_lanes(group, blocks), in_lanes(vectors, blocks));
                for block in 0..blocks {
                    for k in 0..GROUP * R {
                        let (column, vector) = (k / R, k % R);
                        let (c, v) = (widened(group[column][block]), vectors[vector][block]);
                        for lane in 0..LANES {
                            lanes[column][vector][lane] += c[lane] * v[lane];
                        }
                    }
                }
                std::hint::black_box(lanes)
            },
        );
        for (k, sum) in sums.iter_mut().enumerate() {
            let rest = group[k / R][whole..].iter().zip(&vectors[k % R][whole..]);
            *sum = rest.fold(total(lanes[k / R][k % R]), |sum, (&c, v)| sum + c.into() * v);
        }
    }
}

/// y = `keep` · y + Σ weightᵢ columnᵢ in the given rows. Unless there are no columns, `keep` is then
/// set to 1, so that a further call does not scale y again.
fn block_combine<T: Real>(
    columns: &[Vec<T>],
    rows: Range<usize>,
    weights: &[f64],
    keep: &mut f64,
    y: &mut [f64],
) {
    for (group, weights) in columns.chunks(GROUP).zip(weights.chunks(GROUP)) {
        let [a, b, c, d] = padded(group, &rows);
        let w: [f64; GROUP] = from_fn(|k| weights.get(k).copied().unwrap_or(0.0));
        let (keep, y) = (std::mem::replace(keep, 1.0), &mut *y);
        simd::dispatch(
            #[inline(always)]
            move || {
                let len = y.len();
                let (a, b, c, d) = (&a[..len], &b[..len], &c[..len], &d[..len]);
                for i in 0..len {
                    let (ab, cd) = (
                        w[0] * a[i].into() + w[1] * b[i].into(),
                        w[2] * c[i].into() + w[3] * d[i].into(),
                    );
                    y[i] = keep * y[i] + (ab + cd);
                }
            },
        );
    }
}

fn round(factor: f64, y: &mut [f64], rounded: &mut [f32]) {
    simd::dispatch(
        #[inline(always)]
        move || {
            let rounded = &mut rounded[..y.len()];
            for i in 0..y.len() {
                rounded[i] = (factor * y[i]) as f32;
                y[i] = f64::from(rounded[i]);
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Small integers, on which every order of summation is exact.
    fn integers(seed: usize, len: usize) -> Vec<f64> {
        (0..len).map(|i| ((i * i + seed * (i + 3)) % 17) as f64 - 8.0).collect()
    }

    #[test]
    fn products_match_plain_loops() {
        for (len, doubles, singles) in
            [(0, 1, 1), (5, 0, 0), (13, 5, 0), (2 * TALL_BLOCK_ROWS + 9, 2, 7)]
        {
            let all: Vec<_> = (0..doubles + singles).map(|k| integers(k, len)).collect();
            let single: Vec<Vec<f32>> =
                all[doubles..].iter().map(|c| c.iter().map(|&v| v as f32).collect()).collect();
            let columns = Columns { double: &all[..doubles], single: &single };
            let (u, v) = (integers(31, len), integers(40, len));
            let dot = |x: &[f64], y: &[f64]| x.iter().zip(y).map(|(x, y)| x * y).sum::<f64>();
            let expected: Vec<_> = all.iter().flat_map(|c| [dot(c, &u), dot(c, &v)]).collect();
            assert_eq!(columns.dots([&u, &v], &mut Vec::new()), expected);

            let weights = integers(5, all.len());
            let expected: Vec<f64> = (0..len)
                .map(|i| 3.0 * u[i] + all.iter().zip(&weights).map(|(c, w)| w * c[i]).sum::<f64>())
                .collect();
            let (mut y, mut rounded) = (u.clone(), vec![0.0; len]);
            let squares = columns.combine(&weights, 3.0, &mut y, Some(&mut rounded));
            assert_eq!((&y, squares), (&expected, dot(&expected, &expected)));
            assert!(rounded.iter().zip(&y).all(|(&r, &y)| f64::from(r) == y));
        }
    }
}
