//! The order in which a level stores its points, and the order in which it visits them.

use std::ops::Range;
use std::sync::atomic::{AtomicI64, Ordering};

use super::{Grid, Passes, Point, kernels};
use crate::exec::parallel::GRAIN;
use crate::exec::{Real, parallel, simd};
use crate::tuning::kernels::{
    BLOCKS_PER_THREAD, FEWEST_SLAB_BLOCKS, LONG_BLOCK_CELLS, SHORT_BLOCK_CELLS,
};

type Task<'a> = dyn Fn(usize, Range<usize>) + Sync + 'a;

/// A grid cut into cells of two points a side.
///
/// The points at the same corner of their cells form a *class*, and a vector holds one class after
/// another. A colour of Gauss–Seidel, the coarse points and each kind of fine point are all
/// classes. So every operation runs over consecutive cells, and finds a neighbour at a fixed
/// distance. Zero padding stands for points outside the grid; along a periodic axis it holds
/// *ghosts*, copies of the points at the other end.
///
/// A class is named by its point in cell 0, whose coordinates are 0 or 1.
#[derive(Clone, Debug)]
pub(crate) struct Cells {
    grid: Grid,
    /// From a cell to the next along each axis.
    strides: [usize; 3],
    /// From a class to the one beside it along each axis.
    class_strides: [usize; 3],
    /// The padding before cell 0.
    margin: usize,
    /// The length of one class, padding included.
    span: usize,
    /// The length of a vector.
    len: usize,
    /// The slowest axis in use. The cells with one coordinate along it form a *slice*.
    outer: usize,
    /// Each ghost's place in a vector, and its original's.
    ghosts: Vec<[usize; 2]>,
}

impl Cells {
    pub fn new(grid: Grid) -> Self {
        let outer = grid.axes().last().unwrap_or(0);
        let (mut strides, mut margin, mut stride) = ([0; 3], 0, 1);
        for (axis, &points) in grid.shape.iter().enumerate() {
            strides[axis] = stride;
            if points > 1 {
                margin += stride;
                stride *= points.div_ceil(2) + 1 + usize::from(grid.periodic[axis]);
            }
        }
        // An odd number of cache lines keeps the classes out of each other's cache sets.
        let margin = margin.next_multiple_of(16);
        let span = ((stride + 2 * margin).div_ceil(16) | 1) * 16;
        let class_strides = [0, 1, 2].map(|axis| span << grid.axes().filter(|&a| a < axis).count());
        let len = span << grid.axes().count();
        let mut cells =
            Self { grid, strides, class_strides, margin, span, len, outer, ghosts: Vec::new() };
        let ghosts = cells.ghost_points().into_iter();
        cells.ghosts = ghosts.map(|pair| pair.map(|point| cells.at(point))).collect();
        cells
    }

    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The length of a vector.
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn span(&self) -> usize {
        self.span
    }

    /// The padding before cell 0 of each class. No neighbour of a cell lies further from it.
    pub(super) fn margin(&self) -> usize {
        self.margin
    }

    pub fn outer_axis(&self) -> usize {
        self.outer
    }

    /// The distance from a cell to the next along an axis.
    pub fn stride(&self, axis: usize) -> usize {
        self.strides[axis]
    }

    /// The number of cells up to the last that holds a point.
    pub fn count(&self) -> usize {
        self.grid.shape[self.outer].div_ceil(2) * self.strides[self.outer]
    }

    pub fn classes(&self) -> impl DoubleEndedIterator<Item = Point> + Clone + use<> {
        let shape = self.grid.shape;
        let exists = move |class: &Point| (0..3).all(|axis| class[axis] < shape[axis] as isize);
        (0..8).map(|bits| [bits & 1, bits >> 1 & 1, bits >> 2]).filter(exists)
    }

    /// Where a point's cell stands within a class. The point may lie two steps outside the grid.
    #[inline(always)]
    pub fn cell(&self, point: Point) -> usize {
        let along = |axis: usize| (point[axis] >> 1) * self.strides[axis] as isize;
        self.margin.wrapping_add_signed(along(0) + along(1) + along(2))
    }

    /// Where a point stands in a vector.
    #[inline(always)]
    pub fn at(&self, point: Point) -> usize {
        let along = |axis: usize| (point[axis] & 1) as usize * self.class_strides[axis];
        self.cell(point) + along(0) + along(1) + along(2)
    }

    /// Each ghost, and its original. A Galerkin product reaches two points back and one ahead.
    pub fn ghost_points(&self) -> Vec<[Point; 2]> {
        let Grid { shape, periodic } = self.grid;
        let ends = shape.map(|points| points as isize);
        let whole = |axis: usize| if periodic[axis] { -2..ends[axis] + 1 } else { 0..ends[axis] };
        let mut ghosts = Vec::new();
        for z in whole(2).filter(|_| self.grid.is_periodic()) {
            for y in whole(1) {
                let mut add =
                    |x| ghosts.extend(self.grid.wrap([x, y, z]).map(|to| [[x, y, z], to]));
                if (0..ends[1]).contains(&y) && (0..ends[2]).contains(&z) {
                    [-2, -1, ends[0]].into_iter().for_each(&mut add);
                } else {
                    whole(0).for_each(&mut add);
                }
            }
        }
        ghosts
    }

    /// Brings a vector's ghosts up to date.
    pub fn wrap<T: Real>(&self, vector: &mut [T]) {
        self.ghosts.iter().for_each(|&[ghost, original]| vector[ghost] = vector[original]);
    }

    /// The transpose of [`wrap`](Self::wrap): adds each ghost to its original, and clears it.
    pub fn wrap_transposed(&self, vector: &mut [f64]) {
        for &[ghost, original] in &self.ghosts {
            vector[original] += std::mem::take(&mut vector[ghost]);
        }
    }

    /// Puts zeros in place of a vector's ghosts.
    pub fn clear_ghosts<T: Real>(&self, vector: &mut [T]) {
        self.ghosts.iter().for_each(|&[ghost, _]| vector[ghost] = T::ZERO);
    }

    /// Where the even and the odd ones among some points along x stand in a vector.
    /// Panics unless `start` is even.
    #[inline(always)]
    pub(super) fn halves(&self, start: Point, points: usize) -> [Range<usize>; 2] {
        assert!(start[0] & 1 == 0, "a line starts at an odd point");
        let even = self.at(start);
        let odd = if points > 1 { even + self.span } else { even };
        [even..even + points.div_ceil(2), odd..odd + points / 2]
    }

    /// `vector` = `scale` · `values`, which are in the grid's numbering.
    /// Returns the largest magnitude in `values`.
    pub fn load<T: Real>(&self, values: &[f64], scale: f64, vector: &mut [T]) -> f64 {
        // Magnitudes are ordered as their bits are, and integers are vectorised.
        let largest_bits = AtomicI64::new(0);
        Passes::streamed(self, 1, 0).run([vector], &|_, [mut vector]| {
            simd::dispatch(
                #[inline(always)]
                || {
                    let mut largest = 0;
                    for (start, points) in self.lines_in(&vector.cells()) {
                        let first =
                            self.grid.line_of(start) * self.grid.shape[0] + start[0] as usize;
                        let (values, halves) =
                            (&values[first..][..points], vector.line_mut(0, start, points));
                        kernels::deinterleave(values, halves, move |value| {
                            T::round_from(scale * value)
                        });
                        let bits = values.iter().map(|value| value.abs().to_bits() as i64);
                        largest = bits.fold(largest, i64::max);
                    }
                    largest_bits.fetch_max(largest, Ordering::Relaxed);
                },
            );
        });
        f64::from_bits(largest_bits.into_inner() as u64)
    }

    /// `values` = `scale` · `vector`, in the grid's numbering.
    pub fn store<T: Real>(&self, vector: &[T], scale: f64, values: &mut [f64]) {
        let nx = self.grid.shape[0];
        parallel::chunks_mut(values, GRAIN.next_multiple_of(nx), |rows, values| {
            simd::dispatch(
                #[inline(always)]
                || {
                    for (line, values) in (rows.start / nx..).zip(values.chunks_exact_mut(nx)) {
                        let [even, odd] = self.halves(self.grid.line_start(line), nx);
                        let halves = [&vector[even], &vector[odd]];
                        kernels::interleave(halves, values, move |value| scale * value.into());
                    }
                },
            );
        });
    }

    /// As [`stream`](Self::stream), in short blocks.
    pub(super) fn sweep(&self, phases: usize, rows: usize, task: &Task) {
        self.in_blocks(SHORT_BLOCK_CELLS, phases, rows, task);
    }

    /// Runs `phases` passes over the cells as one, so that each finds the last one's data in cache.
    ///
    /// `task(phase, cells)` gets whole slices: at least `rows` rows of cells, but for the last.
    /// It may write those cells, and read the cells next to them. The slices beside its own are
    /// then through the phase before and have not begun the phase after, and no other thread writes
    /// within its reach. So the result is that of running the phases in turn.
    /// [`Passes`] runs this for tasks that write vectors.
    pub(super) fn stream(&self, phases: usize, rows: usize, task: &Task) {
        let shares =
            if parallel::threads() > 1 { BLOCKS_PER_THREAD * parallel::threads() } else { 1 };
        let least = (self.count() / shares).clamp(SHORT_BLOCK_CELLS, LONG_BLOCK_CELLS);
        self.in_blocks(least.next_multiple_of(32), phases, rows, task);
    }

    fn in_blocks(&self, least: usize, phases: usize, rows: usize, task: &Task) {
        let least = if self.outer > 0 { least.max(rows * self.strides[1]) } else { least };
        let (block, count) = (least.next_multiple_of(self.strides[self.outer]), self.count());
        // Tasks that run at once are two blocks apart, and a window reaches a margin beyond its own.
        assert!(self.margin <= 2 * block);
        let blocks = count.div_ceil(block);
        let run = |phase, k: usize| task(phase, k * block..count.min((k + 1) * block));
        let slabs =
            parallel::threads().min(blocks / FEWEST_SLAB_BLOCKS).min(self.len() / GRAIN).max(1);
        // Each slab leaves out a wedge at its ends, a block wider with each phase. The wedges are
        // filled in afterwards, and must stay two blocks apart.
        let depth = if slabs == 1 { phases.max(1) } else { blocks / slabs / 2 - 1 };
        const { assert!(FEWEST_SLAB_BLOCKS >= 4) };
        let border = |slab: usize| slab * blocks / slabs;
        for first in (0..phases).step_by(depth) {
            let depth = depth.min(phases - first);
            parallel::for_each(slabs, |slab| {
                let (start, end) = (border(slab), border(slab + 1));
                for front in start..end + depth {
                    for lag in 0..depth.min(front + 1) {
                        let low = if slab == 0 { 0 } else { start + lag + 1 };
                        let high = if slab + 1 == slabs { end } else { end - lag - 1 };
                        if (low..high).contains(&(front - lag)) {
                            run(first + lag, front - lag);
                        }
                    }
                }
            });
            parallel::for_each(slabs - 1, |seam| {
                let middle = border(seam + 1);
                for lag in 0..depth {
                    (middle - lag - 1..=middle + lag).for_each(|k| run(first + lag, k));
                }
            });
        }
    }

    /// The first points of the lines along x within whole slices. If x is the only axis, this is
    /// the first point of the slices, so it comes with the number of points that follow.
    pub fn lines_in(&self, cells: &Range<usize>) -> impl Iterator<Item = (Point, usize)> + use<> {
        let mut ranges = self.grid.shape.map(|points| 0..points as isize);
        let slice = self.strides[self.outer];
        let end = (2 * cells.end / slice).min(self.grid.shape[self.outer]);
        ranges[self.outer] = (2 * cells.start / slice) as isize..end as isize;
        let [xs, ys, zs] = ranges;
        let (x, points) = (xs.start, xs.len());
        zs.flat_map(move |z| ys.clone().map(move |y| ([x, y, z], points)))
    }
}
