//! The user's matrix without its indices.

use std::ops::Range;

use super::boxes::Boxes;
use super::detect::numbering_of;
use super::kernels::{self, Term};
use super::read::{ABSENT, Piece, Runs};
use super::shared::GridShare;
use super::{CENTRE, Contradiction, Grid, GridShape, Point, add, negate, rank, steps};
use crate::exec::parallel;
use crate::sparse::Matrix;
use crate::tuning::kernels::{SHORTEST_VECTORISED_LINE, STENCIL_PRODUCT_GRAIN};
use crate::tuning::structure::STENCIL_SYMMETRY_TOLERANCE;

type Finish<'a> = dyn Fn(Range<usize>, &mut [f64]) -> f64 + Sync + 'a;

/// A matrix whose entries join neighbours on a grid, exact and in its own numbering.
///
/// A *run* holds the coefficients of one step for one line along x. A run that equals its mirror
/// image, or the run of the line before, is stored once. So symmetry halves the storage, and
/// constant coefficients take next to none.
pub(crate) struct GridMatrix {
    grid: Grid,
    /// The steps to other points, in the order of the numbering. With each comes its opposite.
    steps: Vec<Point>,
    /// For each line, where the run of each step starts in `values`, by the step's rank.
    places: Vec<[usize; 27]>,
    values: Vec<f64>,
    repeated: Vec<usize>,
    pub(super) symmetric: bool,
    pub share: Option<GridShare>,
}

impl GridMatrix {
    /// Reads a square matrix on a given grid. Axes of one point are left out. Among ranks it is collective.
    pub fn new(matrix: &Matrix, given: GridShape) -> Result<Self, Contradiction> {
        let rows = matrix.global_rows() as usize;
        if given.count() != rows {
            return Err(Contradiction::Size { shape: given, rows });
        }
        let mut shape = given.points();
        shape.sort_by_key(|&points| points == 1);
        if matrix.ranks().are_several() {
            return Self::of_frame(matrix, numbering_of(matrix, shape), given);
        }
        let runs = Runs::read_all(&[Piece::of(matrix, 0)], shape, matrix.entries() / rows)
            .map_err(|(row, column)| Contradiction::Entry {
                shape: given,
                row,
                column,
                points: [row, column],
            })?;
        let used = runs.used_steps();
        Ok(Self::of_runs(runs, |step| used[rank(step)]))
    }

    pub(super) fn of_runs(
        Runs { grid, places, values, repeated }: Runs,
        used: impl Fn(Point) -> bool,
    ) -> Self {
        let upper: Vec<_> = steps().skip(14).filter(|&s| used(s) || used(negate(s))).collect();
        let steps = upper.iter().rev().map(|&s| negate(s)).chain(upper.iter().copied()).collect();
        let mut matrix =
            Self { grid, steps, places, values, repeated, symmetric: false, share: None };
        let grain = matrix.lines_per_task();
        let symmetric = |mut lines: Range<usize>| lines.all(|l| matrix.mirrors(l));
        matrix.symmetric = parallel::reduce(grid.lines(), grain, symmetric, |a, b| a && b);
        matrix
    }

    /// The grid that it holds: among ranks, this one's frame.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    pub fn boxes(&self) -> Option<&Boxes> {
        self.share.as_ref().map(|share| &share.numbered.boxes)
    }

    pub fn whole_grid(&self) -> &Grid {
        self.boxes().map_or(&self.grid, |boxes| &boxes.grid)
    }

    /// That of the whole grid.
    pub fn shape(&self) -> GridShape {
        GridShape(self.whole_grid().shape)
    }

    /// The lines that are read from the matrix where it is, and their rows. For one process these are all.
    pub fn inner(&self) -> (Range<usize>, Range<usize>) {
        let all = (0..self.grid.lines(), 0..self.grid.points());
        self.share.as_ref().map_or(all, |share| (share.inner.clone(), share.inner_rows()))
    }

    /// The steps to other points that some entry takes, and their opposites.
    pub fn steps(&self) -> &[Point] {
        &self.steps
    }

    /// Whether the matrix equals its transpose, up to rounding.
    pub fn is_symmetric(&self) -> bool {
        self.symmetric
    }

    /// The coefficients of a step along a line, unless all are zero.
    #[inline]
    pub fn run(&self, line: usize, step: Point) -> Option<&[f64]> {
        let place = self.places[line][rank(step)];
        (place != ABSENT).then(|| &self.values[place..][..self.grid.shape[0]])
    }

    /// The coefficient of a step from a point, which is zero outside the grid.
    pub fn get(&self, point: Point, step: Point) -> f64 {
        let Some([x, y, z]) = self.grid.wrap(point) else { return 0.0 };
        let line = y as usize + z as usize * self.grid.shape[1];
        self.run(line, step).map_or(0.0, |run| run[x as usize])
    }

    /// Whether a line's rows are known to be those of the line before, moved along the diagonal.
    pub fn repeats(&self, line: usize) -> bool {
        self.repeated.binary_search(&line).is_ok()
    }

    /// Whether its product beats that of compressed rows: its lines must fill vector registers.
    pub fn is_faster(&self) -> bool {
        let has_lines = self
            .share
            .as_ref()
            .is_none_or(|share| share.numbered.is_natural && self.whole_grid().lines() > 1);
        self.whole_grid().shape[0] >= SHORTEST_VECTORISED_LINE && has_lines
    }

    pub fn lines_per_task(&self) -> usize {
        STENCIL_PRODUCT_GRAIN.div_ceil(self.grid.shape[0])
    }

    /// The line next to a line, if there is one.
    #[inline]
    fn line_beside(&self, start: Point, step: Point) -> Option<usize> {
        let [_, y, z] = self.grid.wrap(add(start, [0, step[1], step[2]]))?;
        Some(y as usize + z as usize * self.grid.shape[1])
    }

    /// Whether the steps back from a line equal the steps forward to it.
    fn mirrors(&self, line: usize) -> bool {
        let (nx, start) = (self.grid.shape[0], self.grid.line_start(line));
        self.steps[..self.steps.len() / 2].iter().all(|&step| {
            let Some(beside) = self.line_beside(start, step) else { return true };
            let ours = self.places[line][rank(step)];
            let theirs = self.places[beside][rank(negate(step))];
            if ours == ABSENT || theirs == ABSENT {
                return ours == theirs;
            }
            let theirs = theirs.wrapping_add_signed(step[0]);
            let pairs = self.values[ours..][..nx].iter().zip(&self.values[theirs..]);
            let mut rows = pairs.zip(self.run(line, CENTRE).unwrap_or(&self.values[ours..]));
            ours == theirs
                || rows.all(|((a, b), diagonal)| {
                    (a - b).abs() <= STENCIL_SYMMETRY_TOLERANCE * diagonal.abs()
                })
        })
    }

    /// y = A x. Returns the sum of `finish` over the parts of `y`, which it sees while they are in
    /// cache.
    pub fn multiply_then(&self, x: &[f64], y: &mut [f64], finish: &Finish) -> f64 {
        let (nx, (lines, inner)) = (self.grid.shape[0], self.inner());
        let (mut shift, mut outer) = (0, 0.0);
        if let Some(share) = &self.share {
            share.matrix.multiply_around(&inner, x, y);
            let rests = [0..inner.start, inner.end..y.len()];
            (shift, outer) = (
                share.shift,
                rests.into_iter().map(|rows| finish(rows.clone(), &mut y[rows])).sum(),
            );
        } else {
            assert_eq!([x.len(), y.len()], [inner.len(); 2]);
        }
        let task = |rows: Range<usize>, y: &mut [f64]| {
            for (line, y) in (lines.start + rows.start / nx..).zip(y.chunks_exact_mut(nx)) {
                self.multiply_line(line, (x, shift), y);
            }
            finish(inner.start + rows.start..inner.start + rows.end, y)
        };
        outer
            + parallel::reduce_mut(
                &mut y[inner.clone()],
                self.lines_per_task() * nx,
                task,
                |left, right| left + right,
            )
    }

    /// The point with a number has the element of `x` that lies `shift` before it.
    fn multiply_line(&self, line: usize, (x, shift): (&[f64], isize), y: &mut [f64]) {
        let element = |number: usize| number.wrapping_add_signed(-shift);
        let (nx, start) = (self.grid.shape[0], self.grid.line_start(line));
        // Within the line's ends, a step off it meets a zero coefficient.
        let at_edge =
            |beside: usize| element(beside * nx) == 0 || element(beside * nx) + nx == x.len();
        let mut ends_apart = self.grid.periodic[0];
        let (mut terms, mut count) = ([Term::default(); 27], 0);
        for &step in std::iter::once(&CENTRE).chain(&self.steps) {
            let coefficient = self.places[line][rank(step)];
            if let Some(beside) = self.line_beside(start, step).filter(|_| coefficient != ABSENT) {
                terms[count] =
                    Term { coefficient, value: element(beside * nx).wrapping_add_signed(step[0]) };
                count += 1;
                ends_apart |= at_edge(beside);
            }
        }
        let inner = if ends_apart { 1..(nx - 1).max(1) } else { 0..nx };
        kernels::sum_products(&terms[..count], [&self.values, x], y, inner);
        for end in [0, nx - 1].into_iter().filter(|_| ends_apart) {
            let point = add(start, [end as isize, 0, 0]);
            let term = |&step: &Point| {
                Some(self.run(line, step)?[end] * x[element(self.grid.number(add(point, step))?)])
            };
            y[end] = std::iter::once(&CENTRE).chain(&self.steps).filter_map(term).sum();
        }
    }
}
