//! Gauss–Seidel on a grid, by colours of points or of lines.

mod transposed;

use crate::exec::Real;
use crate::sparse::grid::kernels::Rows;
use crate::sparse::grid::lines::Lines;
use crate::sparse::grid::{self, Point, Stencils, Window, add};
use crate::tuning::cost;
use crate::tuning::kernels::BUNDLED_LINES;
use crate::tuning::ranks::OVERLAP;

/// Points that are relaxed at once: a class, or the lines along an axis through a class.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Colour {
    class: Point,
    axis: Option<usize>,
}

/// The order in which a sweep takes the colours.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Order {
    Forward,
    Backward,
    /// Forward and then backward.
    Symmetric,
}

impl Colour {
    /// So many sweeps by points, or by lines along the given axes.
    pub fn sweeps<T: Real>(
        operator: &Stencils<T>,
        lines: [bool; 3],
        order: Order,
        count: usize,
    ) -> Vec<Self> {
        let mut sweep = Self::sweep(operator, lines);
        match order {
            Order::Forward => {}
            Order::Backward => sweep.reverse(),
            Order::Symmetric => sweep.extend(sweep.clone().into_iter().rev().skip(1)),
        }
        sweep.repeat(count)
    }

    /// One sweep: zebra lines along each of the given axes in turn, or else points.
    /// The coarse points come first, so that a sweep ends on points that are interpolated.
    fn sweep<T: Real>(operator: &Stencils<T>, lines: [bool; 3]) -> Vec<Self> {
        let cells = operator.cells();
        let mut classes: Vec<_> = cells.classes().collect();
        // Red before black: stencils of 5 or 7 points then have two colours in effect.
        classes.sort_by_key(|class| class.iter().sum::<isize>() & 1);
        let axes = cells.grid().axes().filter(|&axis| lines[axis]);
        let through = |axis: usize| {
            let classes = classes.iter().filter(move |class| class[axis] == 0);
            classes.map(move |&class| Self { class, axis: Some(axis) })
        };
        match axes.flat_map(through).collect::<Vec<_>>() {
            none if none.is_empty() => {
                classes.iter().map(|&class| Self { class, axis: None }).collect()
            }
            lines => lines,
        }
    }

    fn classes(self) -> impl Iterator<Item = Point> {
        std::iter::once(self.class)
            .chain(self.axis.map(|axis| add(self.class, grid::along(axis, 1))))
    }

    /// Whether a step leads to a point that is solved for together with the one it starts from.
    fn holds(self, step: Point) -> bool {
        self.axis.is_some_and(|axis| step == grid::along(axis, step[axis]))
    }

    /// The classes that it writes, as bits by parity.
    fn written(self) -> u8 {
        self.classes().fold(0, |set, class| set | 1 << grid::parity(class))
    }

    /// The classes that it reads.
    fn read(self, steps: &[Point]) -> u8 {
        let steps = || steps.iter().filter(|&&step| !self.holds(step));
        let neighbours =
            self.classes().flat_map(|class| steps().map(move |&step| add(class, step)));
        neighbours.fold(0, |set, point| set | 1 << grid::parity(point))
    }
}

#[derive(Clone, Debug)]
enum Operation {
    /// Divides by the diagonal, or by the pivots of the lines along an axis.
    Relax { rows: Rows, axis: Option<usize> },
    /// Completes the solve of the lines through a class.
    Substitute { class: Point, axis: usize },
}

/// Steps that need nothing of each other beyond their own slices.
#[derive(Clone, Debug, Default)]
pub(crate) struct Phase {
    steps: Vec<Operation>,
    /// Its lines cross the slices or the ranks, so it runs alone: see [`GridSmoother::run_across`].
    pub across: bool,
    /// The farthest that the values which it finds have an effect on those that it leaves, across any lines.
    pub reach: usize,
}

impl Phase {
    /// The class and the axis of the lines that it completes, if it runs alone.
    pub fn lines_across(&self) -> Option<(Point, usize)> {
        match self.steps[..] {
            [Operation::Substitute { class, axis }] if self.across => Some((class, axis)),
            _ => None,
        }
    }
}

/// Sweeps, as phases to be run as [`Passes`](grid::Passes).
#[derive(Clone, Debug, Default)]
pub(crate) struct Schedule {
    pub phases: Vec<Phase>,
    /// The classes that are overwritten before they are read, as bits by parity.
    overwritten: u8,
    /// The classes whose equations hold afterwards.
    settled: u8,
}

impl Schedule {
    /// With `from_zero`, classes are not read before they are written.
    ///
    /// On a periodic grid, where a colour may be its own neighbour, no such saving is made, and
    /// each colour has phases of its own so that ghosts can be brought up to date.
    pub fn new<T: Real>(operator: &Stencils<T>, colours: &[Colour], from_zero: bool) -> Self {
        let (outer, periodic) =
            (operator.cells().outer_axis(), operator.cells().grid().is_periodic());
        let mut schedule = Self::default();
        let (mut known, mut read_so_far) = (if from_zero && !periodic { 0 } else { u8::MAX }, 0);
        // The classes that the open phase writes, by their parity along the outer axis.
        let mut open: Option<[u8; 2]> = None;
        // How far the open phase has reached for each class, by parity.
        let (mut reaches, cut) = ([0; 8], operator.cut_axes());
        for &colour in colours {
            let (read, written) = (colour.read(operator.steps()), colour.written());
            let side = colour.class[outer] as usize;
            let across = colour.axis.is_some_and(|axis| axis == outer || cut[axis]);
            let reach = |reaches: &[usize; 8]| {
                (0..8).filter(|k| (read & known) >> k & 1 == 1).map(|k| reaches[k] + 1).max()
            };
            let has_room = !cut.contains(&true) || reach(&reaches) <= Some(OVERLAP);
            let mut writes = match open
                .filter(|open| !periodic && !across && has_room && open[1 - side] & read == 0)
            {
                Some(open) => open,
                None => {
                    schedule.phases.push(Phase::default());
                    reaches = [0; 8];
                    [0; 2]
                }
            };
            writes[side] |= written;
            open = (!across).then_some(writes);
            let relax = colour.classes().map(|class| {
                let keep =
                    |step| !colour.holds(step) && known >> grid::parity(add(class, step)) & 1 == 1;
                Operation::Relax { rows: operator.rows(class, keep), axis: colour.axis }
            });
            let last = schedule.phases.len() - 1;
            schedule.phases[last].steps.extend(relax);
            let reach = reach(&reaches).unwrap_or(0);
            colour.classes().for_each(|class| reaches[grid::parity(class)] = reach);
            schedule.phases[last].reach = schedule.phases[last].reach.max(reach);
            let substitute =
                colour.axis.map(|axis| Operation::Substitute { class: colour.class, axis });
            if across {
                schedule.phases.push(Phase { steps: Vec::from_iter(substitute), across, reach: 0 });
            } else {
                schedule.phases[last].steps.extend(substitute);
            }
            known |= written;
            read_so_far |= read;
            if !periodic {
                schedule.overwritten |= written & !read_so_far;
                schedule.settled = schedule.settled & !read | written;
            }
        }
        schedule
    }

    /// Whether what a point held before has any effect.
    pub fn reads(&self, point: Point) -> bool {
        self.overwritten >> grid::parity(point) & 1 == 0
    }

    /// Whether a point's residual may differ from zero afterwards.
    pub fn leaves_residual(&self, point: Point) -> bool {
        self.settled >> grid::parity(point) & 1 == 0
    }

    /// The numbers that it reads for each cell.
    pub fn operands(&self) -> usize {
        let operands = |step: &Operation| match step {
            Operation::Relax { rows, .. } => 2 * rows.terms.len() + 3,
            Operation::Substitute { .. } => cost::LINE_OPERANDS,
        };
        self.phases.iter().flat_map(|phase| &phase.steps).map(operands).sum()
    }
}

/// The inverted diagonal, or the factored lines.
pub(crate) struct GridSmoother<T> {
    inverse: Vec<T>,
    lines: [Option<Lines<T>>; 3],
}

impl<T: Real> GridSmoother<T> {
    /// Prepares for the given colours.
    pub fn new(operator: &Stencils<T>, colours: &[Colour]) -> Self {
        let uses = |axis| colours.iter().any(|colour| colour.axis == axis);
        let inverse = if uses(None) { operator.inverse_diagonal() } else { Vec::new() };
        let lines = [0, 1, 2].map(|axis| uses(Some(axis)).then(|| Lines::new(operator, axis)));
        Self { inverse, lines }
    }

    /// Its arrays, each of which holds whole classes.
    pub fn arrays(&self) -> impl Iterator<Item = &[T]> {
        self.lines.iter().flatten().flat_map(Lines::arrays).chain([&self.inverse[..]])
    }

    /// The rows of cells that a task should have at least.
    pub fn rows_per_task(&self) -> usize {
        if self.lines[0].is_some() { BUNDLED_LINES } else { 0 }
    }

    /// The lines along an axis, if it relaxes those.
    pub fn lines_along(&self, axis: usize) -> Option<&Lines<T>> {
        self.lines[axis].as_ref()
    }

    fn lines(&self, axis: usize) -> &Lines<T> {
        self.lines_along(axis).expect("the schedule's colours were prepared")
    }

    /// Runs a phase that does not cross the slices, in a task's cells. The coefficients are taken
    /// from `shift` cells earlier.
    pub fn run_in(
        &self,
        phase: &Phase,
        operator: &Stencils<T>,
        shift: usize,
        b: &[T],
        x: &mut Window<T>,
    ) {
        for step in &phase.steps {
            match *step {
                Operation::Relax { ref rows, axis } => {
                    let inverse = axis.map_or(&self.inverse[..], |axis| self.lines(axis).inverse());
                    rows.relax([&operator.values, inverse, b], shift, x);
                }
                Operation::Substitute { class, axis } => {
                    self.lines(axis).substitute_in(class, shift, x)
                }
            }
        }
    }

    /// Runs a phase that crosses the slices.
    pub fn run_across(&self, phase: &Phase, operator: &Stencils<T>, x: &mut [T]) {
        for step in &phase.steps {
            if let Operation::Substitute { class, axis } = *step {
                self.lines(axis).substitute(operator.cells(), class, x);
            }
        }
    }
}
