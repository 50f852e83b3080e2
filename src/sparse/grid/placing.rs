//! Between a rank's rows of a vector and its frame of the grid.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::boxes::{Numbered, Region};
use super::{Cells, Passes, Point, add, kernels};
use crate::comm::{Halo, Messenger};
use crate::exec::memory::{CollectVec, Grow};
use crate::exec::parallel::{self, GRAIN};
use crate::exec::{Real, simd};

/// Points along x, from `start` in the frame, whose rows are this rank's and follow each other.
struct Stretch {
    start: Point,
    row: usize,
    count: usize,
}

/// Where the rows of the points in a region of the frame are.
pub(crate) struct Placing {
    cells: Cells,
    /// At most one for each line, in the order of both the lines and the rows.
    stretches: Vec<Stretch>,
    /// The other points are ghosts, and have these places in a vector.
    messenger: Messenger<f64>,
    places: Vec<usize>,
}

impl Placing {
    /// The region is in the coordinates of the whole grid. It is collective, as are `load` and `store`.
    pub fn new(numbered: &Numbered, region: Region) -> Self {
        let (boxes, own) = (&numbered.boxes, numbered.rows.own());
        let (cells, mut stretches, mut ghosts) =
            (Cells::new(boxes.frame_grid()), Vec::new(), Vec::new());
        for (point, row, count) in numbered.stretches(region) {
            let start = boxes.in_frame(point);
            match own.contains(&row) {
                true => stretches.add(Stretch { start, row: (row - own.start) as usize, count }),
                false => ghosts.add_all(
                    (0..count).map(|k| (row + k as u64, cells.at(add(start, [k as isize, 0, 0])))),
                ),
            }
        }
        ghosts.sort_unstable();
        let halo = Halo::new(
            &boxes.ranks,
            numbered.rows.clone(),
            ghosts.iter().map(|ghost| ghost.0).collect_vec(),
        );
        let places = ghosts.iter().map(|ghost| ghost.1).collect_vec();
        Self { cells, stretches, messenger: Messenger::new(&Arc::new(halo), 1, |k| k), places }
    }

    /// The length of a vector on the frame.
    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// Sets the region in `vector` to `scale` · `values`, and returns the largest magnitude in it.
    pub fn load<T: Real>(&self, values: &[f64], scale: f64, vector: &mut [T]) -> f64 {
        let (grid, convert) = (self.cells.grid(), move |value: f64| T::round_from(scale * value));
        let largest_bits = AtomicU64::new(0);
        let own = |vector: &mut [T]| {
            Passes::streamed(&self.cells, 1, 0).run([vector], &|_, [mut vector]| {
                simd::dispatch(
                    #[inline(always)]
                    || {
                        let mut largest = 0;
                        for (start, points) in self.cells.lines_in(&vector.cells()) {
                            let line = grid.line_of(start);
                            let Ok(found) = self
                                .stretches
                                .binary_search_by_key(&line, |it| grid.line_of(it.start))
                            else {
                                continue;
                            };
                            let Stretch { start: [x, ..], row, count } = self.stretches[found];
                            let (from, to) = (
                                x.max(start[0]),
                                (x + count as isize).min(start[0] + points as isize),
                            );
                            if from < to {
                                let values =
                                    &values[row + (from - x) as usize..][..(to - from) as usize];
                                let ([even, odd], skip) =
                                    (vector.line_mut(0, start, points), (from - start[0]) as usize);
                                let (even, odd) =
                                    (&mut even[skip.div_ceil(2)..], &mut odd[skip / 2..]);
                                kernels::deinterleave(
                                    values,
                                    if skip % 2 == 0 { [even, odd] } else { [odd, even] },
                                    convert,
                                );
                                largest = values
                                    .iter()
                                    .map(|value| value.abs().to_bits() as i64)
                                    .fold(largest, i64::max);
                            }
                        }
                        largest_bits.fetch_max(largest as u64, Ordering::Relaxed);
                    },
                );
            });
        };
        self.messenger.fetch((values, vector), own, |vector, ghosts| {
            self.places
                .iter()
                .zip(ghosts)
                .for_each(|(&place, &value)| vector[place] = convert(value));
            largest_bits.fetch_max(
                ghosts.iter().map(|value| value.abs().to_bits()).fold(0, u64::max),
                Ordering::Relaxed,
            );
        });
        f64::from_bits(largest_bits.into_inner())
    }

    /// `values` = `scale` · `vector`. The ranks' regions are their own boxes.
    pub fn store<T: Real>(&self, vector: &[T], scale: f64, values: &mut [f64]) {
        let convert = move |value: T| scale * value.into();
        let own = |values: &mut [f64]| {
            self.messenger.halo.sent.iter().for_each(|&row| values[row as usize] = 0.0);
            parallel::chunks_mut(values, GRAIN, |rows, values| {
                let first = self.stretches.partition_point(|it| it.row + it.count <= rows.start);
                simd::dispatch(
                    #[inline(always)]
                    || {
                        for stretch in
                            self.stretches[first..].iter().take_while(|it| it.row < rows.end)
                        {
                            let (from, to) = (
                                stretch.row.max(rows.start),
                                (stretch.row + stretch.count).min(rows.end),
                            );
                            let place = |k: usize| {
                                self.cells.at(add(
                                    stretch.start,
                                    [(from - stretch.row + k) as isize, 0, 0],
                                ))
                            };
                            let halves = [0, 1].map(|k| vector.get(place(k)..).unwrap_or_default());
                            kernels::interleave(
                                halves,
                                &mut values[from - rows.start..to - rows.start],
                                convert,
                            );
                        }
                    },
                );
            });
        };
        let others = |ghosts: &mut [f64]| {
            ghosts
                .iter_mut()
                .zip(&self.places)
                .for_each(|(to, &place)| *to = convert(vector[place]))
        };
        self.messenger.scatter(values, others, own);
    }
}
