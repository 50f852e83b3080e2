//! Passes over a grid on threads, in which each task sees its vectors through a checked window.
//!
//! [`Cells::stream`] gives each task a block of cells, and keeps two blocks between any tasks that
//! run at once. A [`Window`] lets a task write its own cells of each class, and read those and the
//! margin around them, which is narrower than two blocks. Any other access panics. So no task can
//! touch what another one writes, whatever its passes are.

use std::marker::PhantomData;
use std::ops::Range;

use super::kernels::{self, Lanes, Term};
use super::{Cells, Point};
use crate::exec::{Real, simd};

/// An array that several tasks use at once, each in its own places.
pub(super) struct View<'a, T, const WRITABLE: bool = true> {
    start: *mut T,
    len: usize,
    borrow: PhantomData<&'a [T]>,
}

/// A view that is only read.
pub(super) type Source<'a, T> = View<'a, T, false>;

impl<T, const WRITABLE: bool> Clone for View<'_, T, WRITABLE> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T, const WRITABLE: bool> Copy for View<'_, T, WRITABLE> {}

// SAFETY: every access is unsafe, and its caller vouches that no other thread conflicts with it.
unsafe impl<T: Real, const WRITABLE: bool> Sync for View<'_, T, WRITABLE> {}

impl<'a, T: Real> Source<'a, T> {
    pub fn of(values: &'a [T]) -> Self {
        Self { start: values.as_ptr().cast_mut(), len: values.len(), borrow: PhantomData }
    }
}

impl<'a, T: Real> View<'a, T> {
    pub fn of_mut(values: &'a mut [T]) -> Self {
        Self { start: values.as_mut_ptr(), len: values.len(), borrow: PhantomData }
    }

    /// # Safety
    /// The places are in bounds, and no other task uses them.
    #[inline(always)]
    pub unsafe fn store<const L: usize>(self, at: usize, lanes: Lanes<T, L>) {
        // SAFETY: the caller vouches for the places, and an array is aligned as its elements are.
        unsafe { self.start.add(at).cast::<[T; L]>().write(lanes.0) }
    }

    /// Panics if the places are out of bounds.
    ///
    /// # Safety
    /// Nothing else uses the places while the result lives.
    #[inline(always)]
    pub unsafe fn slice_mut(self, at: usize, len: usize) -> &'a mut [T] {
        self.check(at, &(0..len));
        // SAFETY: the places are in bounds, and the caller has them to itself.
        unsafe { std::slice::from_raw_parts_mut(self.start.add(at), len) }
    }

    /// The two halves of a line, as [`Cells::halves`] gives them, in the vector with the given index.
    ///
    /// # Safety
    /// As [`slice_mut`](Self::slice_mut).
    #[inline(always)]
    unsafe fn halves_mut(
        self,
        layout: &Cells,
        index: usize,
        halves: [Range<usize>; 2],
    ) -> [&'a mut [T]; 2] {
        let (vector, [even, odd]) = (self.skip(index.saturating_mul(layout.len())), halves);
        // SAFETY: the caller vouches for the points, whose halves lie in different classes.
        unsafe {
            [vector.slice_mut(even.start, even.len()), vector.slice_mut(odd.start, odd.len())]
        }
    }
}

impl<'a, T: Real, const WRITABLE: bool> View<'a, T, WRITABLE> {
    /// All but the first `count` places.
    pub fn skip(self, count: usize) -> Self {
        assert!(count <= self.len);
        Self { start: self.start.wrapping_add(count), len: self.len - count, borrow: PhantomData }
    }

    /// The first `count` places.
    fn first(self, count: usize) -> Self {
        Self { len: self.len.min(count), ..self }
    }

    pub fn source(self) -> Source<'a, T> {
        Source { start: self.start, len: self.len, borrow: PhantomData }
    }

    /// Panics unless the places `base + cells` are in bounds. `base` may have wrapped below zero.
    #[inline(always)]
    pub fn check(self, base: usize, cells: &Range<usize>) {
        let first = base.wrapping_add(cells.start);
        assert!(first <= self.len && cells.len() <= self.len - first, "a place is out of bounds");
    }

    /// # Safety
    /// The places are in bounds, and no other task writes them.
    #[inline(always)]
    pub unsafe fn load<const L: usize>(self, at: usize) -> Lanes<T, L> {
        // SAFETY: the caller vouches for the places, and an array is aligned as its elements are.
        Lanes(unsafe { self.start.add(at).cast::<[T; L]>().read() })
    }

    /// Panics if the places are out of bounds.
    ///
    /// # Safety
    /// Nothing writes the places while the result lives.
    #[inline(always)]
    pub unsafe fn slice(self, at: usize, len: usize) -> &'a [T] {
        self.check(at, &(0..len));
        // SAFETY: the places are in bounds, and the caller vouches that they stay as they are.
        unsafe { std::slice::from_raw_parts(self.start.add(at), len) }
    }
}

/// One task's access to a vector of whole classes, or to several such vectors end to end.
///
/// A *place* says where cell 0 stands in the vector, as [`Cells::at`] does for a class. The window
/// covers the task's cells from each place.
pub(crate) struct Window<'a, T, const WRITABLE: bool = true> {
    layout: &'a Cells,
    vector: View<'a, T, WRITABLE>,
    cells: Range<usize>,
}

/// A window that is only read.
pub(crate) type Reader<'a, T> = Window<'a, T, false>;

impl<'a, T: Real, const WRITABLE: bool> Window<'a, T, WRITABLE> {
    /// The task's cells.
    #[inline(always)]
    pub fn cells(&self) -> Range<usize> {
        self.cells.clone()
    }

    pub(super) fn layout(&self) -> &'a Cells {
        self.layout
    }

    /// A window on the same cells of a vector that no task writes.
    pub fn on<'v>(&self, vector: &'v [T]) -> Reader<'v, T>
    where
        'a: 'v,
    {
        Reader { layout: self.layout, vector: View::of(vector), cells: self.cells() }
    }

    /// Panics unless `place` lies within the margin around a class's cell 0.
    #[inline(always)]
    fn check_near(&self, place: usize) {
        let is_near = place % self.layout.span() <= 2 * self.layout.margin();
        assert!(is_near, "a task reads beyond the cells next to its own");
    }

    /// Returns the vector, for a kernel that reads the task's cells from `base` and from the values
    /// of `terms`. Panics if another task may write any of those.
    #[inline(always)]
    pub(super) fn for_reading(&self, base: usize, terms: &[Term]) -> Source<'_, T> {
        self.check_near(base);
        terms.iter().for_each(|term| self.check_near(term.value));
        self.vector.source()
    }

    /// Returns the task's cells from a place, which is a class's or that of one of its neighbours.
    pub fn read(&self, place: usize) -> &[T] {
        self.check_near(place);
        // SAFETY: no other task writes there, and this one cannot while the window is borrowed.
        unsafe { self.vector.slice(place + self.cells.start, self.cells.len()) }
    }

    /// Returns the even and the odd ones among some points along x, from an even `start`.
    #[inline(always)]
    pub fn line(&self, start: Point, points: usize) -> [&[T]; 2] {
        let [even, odd] = self.own_halves(start, points);
        // SAFETY: the points lie in the task's cells, and the window is borrowed.
        unsafe {
            [self.vector.slice(even.start, even.len()), self.vector.slice(odd.start, odd.len())]
        }
    }

    /// As [`Cells::halves`], and panics unless the points lie in the task's cells.
    #[inline(always)]
    fn own_halves(&self, start: Point, points: usize) -> [Range<usize>; 2] {
        let first = self.layout.cell(start).wrapping_sub(self.layout.margin());
        let is_own = self.cells.contains(&first) && points.div_ceil(2) <= self.cells.end - first;
        assert!(is_own, "a line lies outside the task's cells");
        self.layout.halves(start, points)
    }
}

impl<'a, T: Real> Window<'a, T> {
    /// The same window, to be read.
    pub fn reader(&self) -> Reader<'_, T> {
        Reader { layout: self.layout, vector: self.vector.source(), cells: self.cells() }
    }

    /// Returns the vector, for a kernel that writes the task's cells from `base`.
    /// Panics unless that is the place of a class.
    #[inline(always)]
    pub(super) fn for_writing(&mut self, base: usize) -> View<'_, T> {
        let is_class = base % self.layout.span() == self.layout.margin();
        assert!(is_class, "a task writes outside its own cells");
        self.vector
    }

    /// Returns the task's cells of the class at `place`.
    pub fn write(&mut self, place: usize) -> &mut [T] {
        let cells = self.cells();
        // SAFETY: the cells are this task's, and the window is borrowed exclusively.
        unsafe { self.for_writing(place).slice_mut(place + cells.start, cells.len()) }
    }

    /// Returns a window on the classes before the one at `place`, and the task's cells of that class
    /// and of each later one.
    pub fn split_at(&mut self, place: usize) -> (Reader<'_, T>, impl Iterator<Item = &mut [T]>) {
        let (layout, Range { start, end }) = (self.layout, self.cells());
        let vector = self.for_writing(place);
        let earlier = vector.source().first(place - layout.margin());
        // SAFETY: the cells are this task's, each class comes once, and `earlier` ends before them.
        let own = move |place| unsafe { vector.slice_mut(place + start, end - start) };
        let later = (place..vector.len).step_by(layout.span()).map(own);
        (Reader { layout, vector: earlier, cells: start..end }, later)
    }

    /// As [`line`](Self::line), to be written. `index` says in which of the vectors.
    #[inline(always)]
    pub fn line_mut(&mut self, index: usize, start: Point, points: usize) -> [&mut [T]; 2] {
        let halves = self.own_halves(start, points);
        // SAFETY: the points lie in the task's cells, and the window is borrowed exclusively.
        unsafe { self.vector.halves_mut(self.layout, index, halves) }
    }

    /// Copies a coarse vector to the coarse points within the task's cells.
    pub fn embed(&mut self, subgrid: Subgrid, coarse: &[T]) {
        simd::dispatch(
            #[inline(always)]
            || {
                for line in subgrid.lines_in(self.layout, &self.cells()) {
                    let [even, odd] = subgrid.cells.halves(line.coarse_start, line.coarse_points);
                    let (from, to) =
                        ([&coarse[even], &coarse[odd]], self.line_mut(0, line.start, line.points));
                    if subgrid.axes[0] {
                        kernels::interleave(from, to[0], |value| value);
                    } else {
                        to.into_iter().zip(from).for_each(|(to, from)| to.copy_from_slice(from));
                    }
                }
            },
        );
    }
}

/// Every second point of a grid along some axes, starting with the first.
#[derive(Clone, Copy)]
pub(crate) struct Subgrid<'a> {
    /// The layout of vectors on the coarse grid.
    pub cells: &'a Cells,
    pub axes: [bool; 3],
}

/// Some points along x on the fine grid, and the coarse ones among them.
struct CoarseLine {
    start: Point,
    points: usize,
    coarse_start: Point,
    coarse_points: usize,
}

impl Subgrid<'_> {
    /// The lines within some cells of the fine grid that hold coarse points.
    #[inline(always)]
    fn lines_in(
        self,
        fine: &Cells,
        cells: &Range<usize>,
    ) -> impl Iterator<Item = CoarseLine> + use<> {
        let axes = self.axes;
        let is_coarse = move |start: Point| (0..3).all(|axis| !axes[axis] || start[axis] & 1 == 0);
        fine.lines_in(cells).filter(move |line| is_coarse(line.0)).map(move |(start, points)| {
            let coarse_start = [0, 1, 2].map(|axis| start[axis] >> u32::from(axes[axis]));
            let coarse_points = if axes[0] { points.div_ceil(2) } else { points };
            CoarseLine { start, points, coarse_start, coarse_points }
        })
    }
}

/// One task's access to vectors on a [`Subgrid`]: the points that lie within its cells of the fine grid.
pub(crate) struct CoarseWindow<'a, T> {
    subgrid: Subgrid<'a>,
    vectors: View<'a, T>,
    fine: &'a Cells,
    cells: Range<usize>,
}

impl<T: Real> CoarseWindow<'_, T> {
    /// Copies the coarse points of a fine vector to the coarse vector with the given index.
    pub fn extract(&mut self, index: usize, fine: &Window<T>) {
        let subgrid = self.subgrid;
        simd::dispatch(
            #[inline(always)]
            || {
                for line in subgrid.lines_in(self.fine, &self.cells) {
                    let from = fine.line(line.start, line.points);
                    let halves = subgrid.cells.halves(line.coarse_start, line.coarse_points);
                    // SAFETY: the coarse grid is the fine one coarsened, so each of its points lies
                    // within the cells of one task. The window is borrowed exclusively.
                    let to = unsafe { self.vectors.halves_mut(subgrid.cells, index, halves) };
                    if subgrid.axes[0] {
                        kernels::deinterleave(from[0], to, |value| value);
                    } else {
                        to.into_iter().zip(from).for_each(|(to, from)| to.copy_from_slice(from));
                    }
                }
            },
        );
    }
}

/// Some passes over all cells, which run as one in the way that [`Cells::stream`] describes.
#[derive(Clone, Copy)]
pub(crate) struct Passes<'a> {
    layout: &'a Cells,
    count: usize,
    rows: usize,
    in_short_blocks: bool,
}

type Task<'t, T, const N: usize> = dyn Fn(usize, [Window<T>; N]) + Sync + 't;
type CoarseTask<'t, T, const N: usize> = dyn Fn(usize, [Window<T>; N], CoarseWindow<T>) + Sync + 't;

impl<'a> Passes<'a> {
    /// So many passes that stream through long blocks, each of at least `rows` rows of cells.
    pub fn streamed(layout: &'a Cells, count: usize, rows: usize) -> Self {
        Self { layout, count, rows, in_short_blocks: false }
    }

    /// So many passes that work on each block many times over, and so take short ones.
    pub fn cached(layout: &'a Cells, count: usize) -> Self {
        Self { layout, count, rows: 0, in_short_blocks: true }
    }

    /// Calls `task(pass, windows)` for each pass and block, with a window on each of `vectors`.
    pub fn run<T: Real, const N: usize>(self, vectors: [&mut [T]; N], task: &Task<T, N>) {
        let (layout, vectors) = (self.layout, vectors.map(View::of_mut));
        let task = |pass, cells: Range<usize>| {
            task(pass, vectors.map(|vector| Window { layout, vector, cells: cells.clone() }));
        };
        if self.in_short_blocks {
            layout.sweep(self.count, self.rows, &task);
        } else {
            layout.stream(self.count, self.rows, &task);
        }
    }

    /// As [`run`](Self::run), with a further window on some vectors of a subgrid, end to end.
    /// Panics if that is not a subgrid of these cells.
    pub fn run_with_coarse<T: Real, const N: usize>(
        self,
        vectors: [&mut [T]; N],
        (subgrid, coarse): (Subgrid, &mut [T]),
        task: &CoarseTask<T, N>,
    ) {
        let (fine, coarse) = (self.layout, View::of_mut(coarse));
        let expected = fine.grid().coarsened(subgrid.axes);
        assert!(
            *subgrid.cells.grid() == expected,
            "the coarse grid does not belong to the fine one"
        );
        self.run(vectors, &|pass, windows| {
            let cells = windows[0].cells();
            task(pass, windows, CoarseWindow { subgrid, vectors: coarse, fine, cells });
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sparse::grid::kernels::Rows;
    use crate::sparse::grid::{CENTRE, Grid};

    fn layout(points: usize) -> Cells {
        Cells::new(Grid { shape: [points, points, 1], periodic: [false; 3] })
    }

    /// Runs one pass over a vector of zeros on a grid of several blocks.
    fn run(task: impl Fn(&Cells, Window<f64>) + Sync) {
        let cells = layout(100);
        let mut vector = vec![0.0; cells.len()];
        Passes::cached(&cells, 1).run([&mut vector], &|_, [window]| task(&cells, window));
    }

    #[test]
    #[should_panic(expected = "writes outside")]
    fn a_neighbour_cannot_be_written() {
        run(|cells, mut window| _ = window.write(cells.at([2, 0, 0])));
    }

    #[test]
    #[should_panic(expected = "reads beyond")]
    fn a_distant_slice_cannot_be_read() {
        run(|cells, window| _ = window.read(cells.at([0, 4, 0])));
    }

    #[test]
    #[should_panic(expected = "reads beyond")]
    fn a_stencil_cannot_reach_a_distant_slice() {
        run(|cells, mut window| {
            let terms = vec![Term { coefficient: 0, value: cells.at([0, 4, 0]) }];
            Rows { base: cells.at(CENTRE), terms }.overwrite(
                &vec![1.0; cells.len()],
                0,
                &mut window,
            );
        });
    }

    #[test]
    #[should_panic(expected = "outside the task's cells")]
    fn a_line_of_another_block_cannot_be_written() {
        run(|_, mut window| _ = window.line_mut(0, CENTRE, 100));
    }

    #[test]
    #[should_panic(expected = "out of bounds")]
    fn a_class_that_is_split_off_cannot_be_read() {
        run(|cells, mut window| {
            let place = cells.at([1, 0, 0]);
            window.split_at(place).0.read(place);
        });
    }

    #[test]
    #[should_panic(expected = "does not belong")]
    fn a_coarse_grid_of_another_shape_is_refused() {
        let (fine, coarse) = (layout(100), layout(40));
        let subgrid = Subgrid { cells: &coarse, axes: [true, true, false] };
        Passes::cached(&fine, 1).run_with_coarse::<f64, 1>(
            [&mut []],
            (subgrid, &mut []),
            &|_, _, _| (),
        );
    }
}
