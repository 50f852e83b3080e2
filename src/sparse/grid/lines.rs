//! Tridiagonal solves along the lines of a grid, many lines at a time.
//!
//! With the couplings l, u and the pivots p of a line, its right-hand side f is divided by p, and
//! then xᵢ −= (lᵢ / pᵢ) xᵢ₋₁ forwards and xᵢ −= (uᵢ / pᵢ) xᵢ₊₁ backwards. A periodic line is
//! solved without its last point, which is then eliminated as a border.

use std::ops::Range;

use super::kernels::{Lanes, for_lanes, shifted};
use super::window::{Source, View};
use super::{Cells, Grid, Point, Stencils, Window, add, along};
use crate::exec::{Real, memory, parallel};
use crate::tuning::kernels::{
    BUNDLED_LINES, LINE_SOLVE_GRAIN, MOST_LINES_PER_TASK, SMALLEST_LINE_PIVOT,
};

/// The factors of all lines along one axis, laid out as vectors.
pub(crate) struct Lines<T> {
    grid: Grid,
    axis: usize,
    /// 1 / p.
    inverse: Vec<T>,
    lower: Vec<T>,
    upper: Vec<T>,
    /// On periodic lines, how each point depends on the last.
    spike: Vec<T>,
}

/// Lines of one colour, side by side.
#[derive(Clone, Copy)]
struct Bundle {
    /// Where the first line's points 0 and 1 stand.
    starts: [usize; 2],
    /// From a point to the next but one.
    stride: usize,
    lines: usize,
    /// From a line to the next.
    gap: usize,
}

impl Bundle {
    /// The lines along `axis` through a class that start in the given cells.
    fn new(cells: &Cells, axis: usize, class: Point, first: usize, lines: usize) -> Self {
        let starts = [0, 1].map(|i| cells.at(add(class, along(axis, i))) + first);
        let gap = if axis == 0 { cells.stride(1) } else { 1 };
        Self { starts, stride: cells.stride(axis), lines, gap }
    }

    /// The bundles within whole slices, for an axis that lies in the slices.
    fn within(
        cells: &Cells,
        axis: usize,
        class: Point,
        range: Range<usize>,
    ) -> impl Iterator<Item = Self> {
        let row = cells.stride(1);
        let step = if axis == 0 { BUNDLED_LINES * row } else { cells.stride(2) };
        range.clone().step_by(step).map(move |first| {
            let lines = if axis == 0 { BUNDLED_LINES.min((range.end - first) / row) } else { row };
            Self::new(cells, axis, class, first, lines)
        })
    }

    /// Runs a task on each bundle of a class. The bundles are disjoint.
    fn for_each(cells: &Cells, axis: usize, class: Point, task: &(dyn Fn(Self) + Sync)) {
        if axis != cells.outer_axis() {
            let task = |_, range| Self::within(cells, axis, class, range).for_each(task);
            return cells.sweep(1, BUNDLED_LINES, &task);
        }
        let lines = cells.stride(axis);
        let shares = parallel::threads().min(cells.len() / LINE_SOLVE_GRAIN).max(1);
        let width = lines.div_ceil(shares).next_multiple_of(16).min(MOST_LINES_PER_TASK);
        parallel::for_ranges(lines, width, |range| {
            task(Self::new(cells, axis, class, range.start, range.len()));
        });
    }

    /// Where point `i` of the first line stands.
    #[inline(always)]
    fn at(&self, i: usize) -> usize {
        self.starts[i & 1] + (i >> 1) * self.stride
    }

    /// Panics unless lines of so many points lie within a vector.
    fn check<T: Real>(&self, points: usize, vector: Source<T>) {
        (points - 2..points)
            .for_each(|i| vector.check(self.at(i), &(0..(self.lines - 1) * self.gap + 1)));
    }

    /// x[to] −= factor[to] · x[from] in each line.
    ///
    /// # Safety
    /// The points are in bounds, and no other task uses these lines of `x`.
    #[inline(always)]
    unsafe fn eliminate<T: Real>(&self, factor: Source<T>, x: View<T>, to: usize, from: usize) {
        let (to, from) = (self.at(to), self.at(from));
        // SAFETY: passed on to the caller.
        unsafe {
            for line in (0..self.lines).map(|line| line * self.gap) {
                x.store::<1>(
                    to + line,
                    x.load(to + line) - factor.load(to + line) * x.load(from + line),
                );
            }
        }
    }

    /// The recurrence x[i] −= factor[i] · x[the point before], over `count` points after `first`.
    ///
    /// # Safety
    /// As [`eliminate`](Self::eliminate).
    unsafe fn recur<T: Real>(
        &self,
        factor: Source<T>,
        x: View<T>,
        first: usize,
        count: usize,
        step: isize,
    ) {
        let place = move |k: usize| self.at(first.wrapping_add_signed(k as isize * step));
        if self.gap == 1 {
            for k in 1..=count {
                let (to, from) = (place(k), place(k - 1));
                for_lanes!(line in 0..self.lines, L in [32, 8, 1], {
                    // SAFETY: passed on to the caller.
                    unsafe {
                        let update = factor.load::<L>(to + line) * x.load(from + line);
                        x.store(to + line, x.load(to + line) - update);
                    }
                });
            }
            return;
        }
        let gap = self.gap;
        for_lanes!(line in 0..self.lines, L in [8, 4, 1], {
            // SAFETY: passed on to the caller.
            unsafe {
                let mut last: [Lanes<T, 1>; L] = std::array::from_fn(|j| x.load(place(0) + (line + j) * gap));
                for k in 1..=count {
                    let to = place(k) + line * gap;
                    for (j, last) in last.iter_mut().enumerate() {
                        *last = x.load(to + j * gap) - factor.load(to + j * gap) * *last;
                        x.store(to + j * gap, *last);
                    }
                }
            }
        });
    }
}

impl<T: Real> Lines<T> {
    /// Factors the lines along an axis. Panics if that has only one point. Lines that ranks share end with this rank's piece,
    /// and [`Joints`](super::Joints) complete their solves.
    pub fn new(operator: &Stencils<T>, axis: usize) -> Self {
        let cells = operator.cells();
        let (points, periodic) = (cells.grid().shape[axis], cells.grid().periodic[axis]);
        assert!(points > 1, "the lines have one point");
        let zeros = |needed: bool| memory::zeros(if needed { cells.len() } else { 0 });
        let [mut inverse, mut lower, mut upper, mut spike] =
            [true, true, true, periodic].map(zeros);
        // The factors are computed in place, from the sums of the lines' rows and from l and u.
        let in_line = |step: Point| step == along(axis, step[axis]);
        operator.partial_sums(|step| !in_line(step), &mut inverse);
        operator.copy_step(along(axis, -1), &mut lower);
        operator.copy_step(along(axis, 1), &mut upper);
        if let Some(boxes) = operator.boxes().filter(|boxes| boxes.cut_axes()[axis]) {
            let own = &boxes.own_in_frame()[axis];
            for (couplings, before) in [(&mut lower, 0), (&mut upper, 1)] {
                let points = [own.start, own.end]
                    .into_iter()
                    .flat_map(|end| cells.grid().plane(axis, end - before));
                points
                    .map(|point| cells.at(point))
                    .for_each(|at| inverse[at] -= std::mem::take(&mut couplings[at]));
            }
        }
        let views = [&mut inverse, &mut lower, &mut upper, &mut spike].map(|v| View::of_mut(v));
        for class in cells.classes().filter(|class| class[axis] == 0) {
            Bundle::for_each(cells, axis, class, &|bundle| {
                // SAFETY: the bundles are disjoint.
                unsafe { factor(bundle, points, periodic, &operator.values, views) };
            });
        }
        Self { grid: *cells.grid(), axis, inverse, lower, upper, spike }
    }

    /// The inverses of the pivots, by which the right-hand sides are multiplied first.
    pub fn inverse(&self) -> &[T] {
        &self.inverse
    }

    pub fn arrays(&self) -> [&[T]; 4] {
        [&self.inverse, &self.lower, &self.upper, &self.spike]
    }

    /// Panics unless these are the lines of the grid of `cells`, and they start in `class`.
    fn check(&self, cells: &Cells, class: Point) {
        assert!(*cells.grid() == self.grid, "the lines belong to another grid");
        let starts = class[self.axis] == 0 && cells.classes().any(|other| other == class);
        assert!(starts, "no line starts in this class");
    }

    /// Completes the solves through a class within a task's cells, with the factors from `shift`
    /// cells earlier. Panics if the lines cross the slices.
    pub fn substitute_in(&self, class: Point, shift: usize, x: &mut Window<T>) {
        let (cells, own) = (x.layout(), x.cells());
        self.check(cells, class);
        assert!(self.axis != cells.outer_axis(), "the lines leave the task's cells");
        let (range, x) = (shifted(own, shift), x.for_writing(cells.at(class)).skip(shift));
        for bundle in Bundle::within(cells, self.axis, class, range) {
            // SAFETY: the task has whole slices, and those hold the bundle's lines whole.
            unsafe { self.solve(cells, bundle, x) };
        }
    }

    /// Completes the solves through a class.
    pub fn substitute(&self, cells: &Cells, class: Point, x: &mut [T]) {
        self.check(cells, class);
        let x = View::of_mut(x);
        // SAFETY: the bundles are disjoint.
        Bundle::for_each(cells, self.axis, class, &|bundle| unsafe {
            self.solve(cells, bundle, x)
        });
    }

    /// # Safety
    /// No other task uses the bundle's lines of `x`.
    unsafe fn solve(&self, cells: &Cells, bundle: Bundle, x: View<T>) {
        let (points, periodic) = (cells.grid().shape[self.axis], !self.spike.is_empty());
        let [lower, upper, spike] = [&self.lower, &self.upper, &self.spike].map(|v| View::of(v));
        [lower, x.source()].into_iter().for_each(|vector| bundle.check(points, vector));
        let end = points - 1 - usize::from(periodic);
        // SAFETY: the factors are as long as `lower`, which was checked with `x`.
        unsafe {
            bundle.recur(lower, x, 0, end, 1);
            bundle.recur(upper, x, end, end, -1);
            if periodic {
                bundle.eliminate(lower, x, end + 1, end);
                bundle.eliminate(upper, x, end + 1, 0);
                (0..=end).for_each(|i| bundle.eliminate(spike, x, i, end + 1));
            }
        }
    }
}

/// Turns the row sums s and the couplings of a bundle's lines into their factors.
///
/// The pivots come from the row sums of the eliminated rows, tᵢ = sᵢ − lᵢ tᵢ₋₁ / pᵢ₋₁ and
/// pᵢ = tᵢ − uᵢ. In an M-matrix nothing cancels, however nearly singular the line is.
///
/// # Safety
/// No other task uses the bundle's lines.
unsafe fn factor<T: Real>(
    bundle: Bundle,
    points: usize,
    periodic: bool,
    diagonal: &[T],
    views: [View<T>; 4],
) {
    let [inverse, lower, upper, spike] = views;
    let diagonal = View::of(diagonal);
    let used = views[..3 + usize::from(periodic)].iter().map(|view| view.source());
    used.chain([diagonal]).for_each(|vector| bundle.check(points, vector));
    let end = points - 1 - usize::from(periodic);
    let lines = || (0..bundle.lines).map(|line| line * bundle.gap);
    // SAFETY: the bounds were checked above, and the caller has the lines to itself.
    unsafe {
        let get = |view: View<T>, at: usize| view.load::<1>(at).0[0];
        let set = |view: View<T>, at: usize, value: T| view.store(at, Lanes([value]));
        // A singular line has a zero pivot; its point is held at zero.
        let invert = |pivot: T, at: usize| {
            let size = diagonal.load::<1>(at).0[0].abs();
            if (pivot.abs() > T::round_from(SMALLEST_LINE_PIVOT) * size) & (size > T::ZERO) {
                T::ONE / pivot
            } else {
                T::ZERO
            }
        };
        let mut carried = vec![T::ZERO; bundle.lines];
        for i in 0..=end {
            for (line, carried) in lines().zip(&mut carried) {
                let at = bundle.at(i) + line;
                let (sum, l, u) = (get(inverse, at), get(lower, at), get(upper, at));
                // On a periodic line, the first point's l leads to the border.
                let left = sum - if i == 0 { l } else { l * *carried };
                let reciprocal = invert(left - u, at);
                *carried = left * reciprocal;
                set(inverse, at, reciprocal);
                set(lower, at, l * reciprocal);
                set(upper, at, u * reciprocal);
                if periodic {
                    set(spike, at, sum * reciprocal);
                }
            }
        }
        if periodic {
            // With q the open line's solution for s, the spike is q − 1.
            bundle.recur(lower.source(), spike, 0, end, 1);
            bundle.recur(upper.source(), spike, end, end, -1);
            for line in lines() {
                let at = bundle.at(end + 1) + line;
                let (l, u) = (get(lower, at), get(upper, at));
                let ends =
                    l * get(spike, bundle.at(end) + line) + u * get(spike, bundle.at(0) + line);
                let reciprocal = invert(get(inverse, at) - ends, at);
                set(inverse, at, reciprocal);
                set(lower, at, l * reciprocal);
                set(upper, at, u * reciprocal);
                for at in (0..=end).map(|i| bundle.at(i) + line) {
                    set(spike, at, get(spike, at) - T::ONE);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sparse::grid::{CENTRE, Passes};

    fn zeros(points: usize) -> Stencils<f64> {
        let grid = Grid { shape: [points, points, 1], periodic: [false; 3] };
        Stencils::zeros(Cells::new(grid), Vec::new(), true)
    }

    #[test]
    #[should_panic(expected = "leave the task's cells")]
    fn a_task_cannot_solve_lines_that_cross_its_slices() {
        let operator = zeros(8);
        let (lines, mut x) = (Lines::new(&operator, 1), operator.sums.clone());
        Passes::cached(operator.cells(), 1)
            .run([&mut x], &|_, [mut x]| lines.substitute_in(CENTRE, 0, &mut x));
    }

    #[test]
    #[should_panic(expected = "another grid")]
    fn the_factors_of_another_grid_are_refused() {
        let mut other = zeros(6);
        Lines::new(&zeros(8), 0).substitute(&other.cells().clone(), CENTRE, &mut other.sums);
    }

    #[test]
    #[should_panic(expected = "no line starts")]
    fn a_class_within_the_lines_is_refused() {
        let operator = zeros(8);
        Lines::new(&operator, 0).substitute(
            operator.cells(),
            [1, 0, 0],
            &mut operator.sums.clone(),
        );
    }
}
