//! One level's operator.

use super::boxes::{Boxes, Numbered, points_in};
use super::kernels::{self, Rows, Term};
use super::{CENTRE, Cells, Grid, GridMatrix, Overlay, Passes, Point, add, negate, rank};
use crate::comm::{ALONE, Halo, Ranks};
use crate::exec::memory::{CollectVec, Grow};
use crate::exec::{Real, memory, parallel, simd};
use crate::sparse::Matrix;
use crate::tuning::kernels::ZERO_ROW_SUM;

/// A stencil at each point of a grid, as one vector for each step.
///
/// The sum of each row is kept as a number of its own, and the diagonal follows from it. Smooth
/// vectors feel little else, and a sum of rounded entries would lose it: this is what lets single
/// precision bear large grids and large jumps.
pub(crate) struct Stencils<T> {
    cells: Cells,
    /// If ranks share the grid, the cells are those of this rank's frame.
    boxes: Option<Boxes>,
    steps: Vec<Point>,
    symmetric: bool,
    /// Which of the vectors in `values` a step has, by rank. The diagonal has the first.
    /// If the operator is symmetric, a step back has none: it is the neighbour's step forward.
    vectors: [Option<usize>; 27],
    pub values: Vec<T>,
    pub sums: Vec<T>,
}

impl<T: Real> Stencils<T> {
    /// `steps` lead to other points, and hold each one's opposite.
    pub fn zeros(cells: Cells, steps: Vec<Point>, symmetric: bool) -> Self {
        let stored = steps.iter().filter(|&&step| !symmetric || rank(step) > rank(CENTRE));
        let mut vectors = [None; 27];
        for (vector, &step) in std::iter::once(&CENTRE).chain(stored).enumerate() {
            vectors[rank(step)] = Some(vector);
        }
        let values = memory::zeros(vectors.iter().flatten().count() * cells.len());
        Self {
            sums: memory::zeros(cells.len()),
            cells,
            boxes: None,
            steps,
            symmetric,
            vectors,
            values,
        }
    }

    /// `scale` times a matrix.
    pub fn new(matrix: &GridMatrix, scale: f64) -> Self {
        let grid = *matrix.grid();
        let mut new = Self::zeros(Cells::new(grid), matrix.steps().to_vec(), matrix.is_symmetric());
        let stored: Vec<_> = std::iter::once(CENTRE).chain(new.stored_steps()).collect();
        let (cells, convert) = (&new.cells, move |value: f64| T::round_from(scale * value));
        let vectors = [&mut new.values[..], &mut new.sums];
        Passes::streamed(cells, 1, 0).run(vectors, &|_, [mut values, mut sums]| {
            let mut sum = Vec::new();
            simd::dispatch(
                #[inline(always)]
                || {
                    for (start, points) in cells.lines_in(&sums.cells()) {
                        let line = grid.line_of(start);
                        let run =
                            |step| Some(&matrix.run(line, step)?[start[0] as usize..][..points]);
                        sum.clear();
                        sum.set_length(points, 0.0);
                        for run in matrix.steps().iter().filter_map(|&step| run(step)) {
                            sum.iter_mut().zip(run).for_each(|(sum, value)| *sum += value);
                        }
                        for (sum, &d) in sum.iter_mut().zip(run(CENTRE).unwrap_or(&[])) {
                            *sum = if (*sum + d).abs() > ZERO_ROW_SUM * d.abs() {
                                *sum + d
                            } else {
                                0.0
                            };
                        }
                        kernels::deinterleave(&sum, sums.line_mut(0, start, points), convert);
                        for (index, &step) in stored.iter().enumerate() {
                            if let Some(run) = run(step) {
                                kernels::deinterleave(
                                    run,
                                    values.line_mut(index, start, points),
                                    convert,
                                );
                            }
                        }
                    }
                },
            );
        });
        new.wrap();
        Self { boxes: matrix.boxes().cloned(), ..new }
    }

    /// The operator on the frame of other `boxes`, whose owners have it right on theirs. The `overlay` leads from the old
    /// boxes to the new. It is collective.
    pub fn moved(&self, boxes: Boxes, overlay: &Overlay) -> Self {
        let mut new =
            Self::zeros(Cells::new(boxes.frame_grid()), self.steps.clone(), self.symmetric);
        let vectors =
            self.values.chunks(self.cells.len()).zip(new.values.chunks_mut(new.cells.len()));
        vectors.for_each(|(from, to)| overlay.copy(from, to));
        overlay.copy(&self.sums, &mut new.sums);
        new.wrap();
        for axis in (0..3).filter(|&axis| boxes.cut_axes()[axis]) {
            let (frame, points) = (&boxes.frame[axis], boxes.grid.shape[axis] as isize);
            let faces = [(frame.start > 0, 0), (frame.end < points, frame.len() as isize - 1)];
            faces.into_iter().filter(|face| face.0).for_each(|(_, at)| new.cut_off(axis, at));
        }
        new.wrap();
        Self { boxes: Some(boxes), ..new }
    }

    /// Drops the entries that leave the grid from the points of one face, and mends their row sums.
    fn cut_off(&mut self, axis: usize, at: isize) {
        let grid = *self.cells.grid();
        for point in grid.plane(axis, at) {
            let mut sum = self.values[self.cells.at(point)];
            for &step in &self.steps {
                let place = self.place(point, step);
                match grid.wrap(add(point, step)) {
                    Some(_) => sum += self.values[place],
                    None => self.values[place] = T::ZERO,
                }
            }
            self.sums[self.cells.at(point)] = sum;
        }
    }

    pub fn boxes(&self) -> Option<&Boxes> {
        self.boxes.as_ref()
    }

    pub fn ranks(&self) -> &Ranks {
        self.boxes().map_or(&ALONE, |boxes| &boxes.ranks)
    }

    pub fn whole_grid(&self) -> &Grid {
        self.boxes().map_or(self.cells.grid(), |boxes| &boxes.grid)
    }

    /// Whether several ranks own a piece of each axis.
    pub fn cut_axes(&self) -> [bool; 3] {
        self.boxes().map_or([false; 3], Boxes::cut_axes)
    }

    /// Sets the diagonal from the row sums and the other entries.
    pub fn complete(&mut self) {
        self.wrap();
        let mut diagonal = memory::zeros(self.cells.len());
        self.partial_sums(|_| true, &mut diagonal);
        self.cells.wrap(&mut diagonal);
        self.values[..diagonal.len()].copy_from_slice(&diagonal);
    }

    /// Runs a task on each class in each block of cells, with the part of `out` that they cover.
    /// The task is told the class, and the block's first cell.
    fn for_blocks(&self, out: &mut [T], task: &(dyn Fn(Point, usize, &mut [T]) + Sync)) {
        Passes::cached(&self.cells, 1).run([out], &|_, [mut out]| {
            for class in self.cells.classes() {
                task(class, out.cells().start, out.write(self.cells.at(class)));
            }
        });
    }

    /// The row sums without the steps that `leave_out` accepts.
    pub fn partial_sums(&self, leave_out: impl Fn(Point) -> bool, out: &mut [T]) {
        let steps: Vec<_> = self.steps.iter().copied().filter(|&step| leave_out(step)).collect();
        self.for_blocks(out, &|class, first, out| {
            out.copy_from_slice(&self.sums[self.cells.at(class) + first..][..out.len()]);
            for &step in &steps {
                let entries = &self.values[self.place(class, step) + first..];
                out.iter_mut().zip(entries).for_each(|(sum, &entry)| *sum -= entry);
            }
        });
    }

    /// The row sums of A + Aᵀ.
    pub fn row_and_column_sums(&self) -> Vec<T> {
        let mut sums = memory::zeros(self.cells.len());
        self.for_blocks(&mut sums, &|class, first, out| {
            let own = &self.sums[self.cells.at(class) + first..];
            out.iter_mut().zip(own).for_each(|(sum, &own)| *sum = own + own);
            for &step in &self.steps {
                let ours = &self.values[self.place(class, step) + first..];
                let theirs = &self.values[self.transposed_place(class, step) + first..];
                let pairs = out.iter_mut().zip(theirs.iter().zip(ours));
                pairs.for_each(|(sum, (&theirs, &ours))| *sum += theirs - ours);
            }
        });
        self.cells.wrap(&mut sums);
        sums
    }

    /// One over the diagonal, or zero where that is zero.
    pub fn inverse_diagonal(&self) -> Vec<T> {
        let mut inverse = memory::zeros(self.cells.len());
        parallel::chunks_mut(&mut inverse, parallel::GRAIN, |range, inverse| {
            for (inverse, &d) in inverse.iter_mut().zip(&self.values[range]) {
                *inverse = if d == T::ZERO { T::ZERO } else { T::ONE / d };
            }
        });
        inverse
    }

    /// Copies the coefficients of a step, if the stencils have it.
    pub fn copy_step(&self, step: Point, out: &mut [T]) {
        if self.steps.contains(&step) {
            self.for_blocks(out, &|class, first, out| {
                out.copy_from_slice(&self.values[self.place(class, step) + first..][..out.len()]);
            });
        }
    }

    fn wrap(&mut self) {
        for vector in self.values.chunks_mut(self.cells.len()).chain([&mut self.sums[..]]) {
            self.cells.wrap(vector);
        }
    }

    pub fn cells(&self) -> &Cells {
        &self.cells
    }

    /// The steps to other points.
    pub fn steps(&self) -> &[Point] {
        &self.steps
    }

    /// The steps that have a vector of their own, in the order of those that follow the diagonal.
    pub fn stored_steps(&self) -> impl Iterator<Item = Point> + '_ {
        self.steps.iter().copied().filter(|&step| self.vectors[rank(step)].is_some())
    }

    pub fn is_symmetric(&self) -> bool {
        self.symmetric
    }

    /// Where the coefficient of a step from a point stands in `values`.
    /// The step is [`CENTRE`] or one of [`steps`](Self::steps).
    #[inline]
    pub fn place(&self, point: Point, step: Point) -> usize {
        let (vector, point) = match self.vectors[rank(step)] {
            Some(vector) => (Some(vector), point),
            None => (self.vectors[rank(negate(step))], add(point, step)),
        };
        vector.expect("the stencil has this step") * self.cells.len() + self.cells.at(point)
    }

    /// As [`place`](Self::place), in the transposed operator.
    pub fn transposed_place(&self, point: Point, step: Point) -> usize {
        self.place(add(point, step), negate(step))
    }

    /// The equations of a class, with the steps that `keep` accepts.
    pub fn rows(&self, class: Point, keep: impl Fn(Point) -> bool) -> Rows {
        let term = |&step: &Point| Term {
            coefficient: self.place(class, step),
            value: self.cells.at(add(class, step)),
        };
        let terms = self.steps.iter().filter(|&&step| keep(step)).map(term).collect();
        Rows { base: self.cells.at(class), terms }
    }

    /// r = b − A x for some classes. The ghosts of `x` are up to date; those of `r` mean nothing.
    pub fn residual(&self, classes: &[Rows], b: &[T], x: &[T], r: &mut [T]) {
        Passes::streamed(&self.cells, 1, 0).run([r], &|_, [mut r]| {
            let x = r.on(x);
            for rows in classes {
                rows.residual([&self.values, &self.sums, b], 0, &x, &mut r);
            }
        });
    }

    /// The entries that join two points of the whole grid, zeros included.
    pub fn entries(&self) -> usize {
        let grid = self.whole_grid();
        let reach = |step: &Point, axis: usize| {
            grid.shape[axis] - usize::from(step[axis] != 0 && !grid.periodic[axis])
        };
        let pairs = |step: &Point| reach(step, 0) * reach(step, 1) * reach(step, 2);
        grid.points() + self.steps.iter().map(pairs).sum::<usize>()
    }

    /// Visits the step and the value of each entry in the row of a point.
    fn for_row(&self, point: Point, mut visit: impl FnMut(Point, f64)) {
        let mut diagonal: f64 = self.sums[self.cells.at(point)].into();
        for &step in
            self.steps.iter().filter(|&&step| self.cells.grid().wrap(add(point, step)).is_some())
        {
            let value: f64 = self.values[self.place(point, step)].into();
            visit(step, value);
            diagonal -= value;
        }
        visit(CENTRE, diagonal);
    }

    /// The operator in the grid's numbering. Ranks number it box after box, and then it is collective.
    pub fn to_matrix(&self) -> Matrix {
        if let Some(boxes) = self.boxes() {
            return self.own_rows(&Numbered::by_boxes(boxes.clone()));
        }
        let grid = self.cells.grid();
        let mut triplets = memory::with_capacity(self.entries());
        for (row, point) in (0..grid.points()).map(|row| (row, grid.point(row))) {
            self.for_row(point, |step, value| {
                triplets.extend(grid.number(add(point, step)).map(|column| (row, column, value)))
            });
        }
        super::assemble(grid.points(), grid.points(), &triplets)
    }

    fn own_rows(&self, numbered: &Numbered) -> Matrix {
        let (boxes, grid, own) = (&numbered.boxes, self.cells.grid(), numbered.rows.own());
        let rows = numbered
            .stretches(boxes.frame.clone())
            .flat_map(|(_, row, count)| row..row + count as u64)
            .collect_vec();
        let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
        for point in points_in(boxes.own_in_frame()) {
            self.for_row(point, |step, value| {
                columns.add_all(grid.number(add(point, step)).map(|number| rows[number]));
                values.add(value);
            });
            starts.add(columns.len());
        }
        let halo = Halo::new(
            &boxes.ranks,
            numbered.rows.clone(),
            columns.iter().copied().filter(|j| !own.contains(j)).collect_vec(),
        );
        let indices = columns.iter().filter_map(|&j| halo.local(j)).collect_vec();
        Matrix::from_unsorted_rows(halo.known(), starts, indices, values).within(halo)
    }
}
