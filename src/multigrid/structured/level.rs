//! One level of a black-box hierarchy, with the passes of a cycle fused.

use super::seams::{Seams, Stairs, with_messages};
use super::transposed::Workspace;
use crate::exec::{MultiVector, MultiVectorMut, Real, memory};
use crate::multigrid::coarsen::black_box::Transfers;
use crate::multigrid::level::{Layout, Level, Timer};
use crate::multigrid::smoother::grid::{Colour, GridSmoother, Phase, Schedule};
use crate::sparse::grid::kernels::Rows;
use crate::sparse::grid::{CENTRE, Cells, Passes, Point, Repeats, Stencils, Subgrid};
use crate::tuning::cost;

impl<T: Real> Layout<T> for Cells {
    fn len(&self) -> usize {
        Cells::len(self)
    }

    fn load(&self, values: &[f64], scale: f64, vector: &mut [T]) -> f64 {
        Cells::load(self, values, scale, vector)
    }

    fn store(&self, vector: &[T], scale: f64, values: &mut [f64]) {
        Cells::store(self, vector, scale, values);
    }
}

/// One pass over the grid.
pub(super) enum Pass {
    Smooth(Phase),
    /// The residual, into the scratch vector.
    Residual(Vec<Rows>),
    Restrict(Vec<Rows>),
    /// The correction, into the coarse points of the scratch vector.
    Embed,
    Prolong(Vec<Rows>),
    /// Ranks replace the overlap of x by its owners' values.
    Exchange,
    /// Ranks join their pieces of the lines through a class along an axis.
    Join(Point, usize),
}

impl Pass {
    fn runs_alone(&self) -> bool {
        self.across().is_some() || matches!(self, Self::Exchange | Self::Join(..))
    }

    fn across(&self) -> Option<&Phase> {
        match self {
            Self::Smooth(phase) if phase.across => Some(phase),
            _ => None,
        }
    }
}

/// Which passes to run.
enum Way {
    Down,
    Up,
    /// The way up without its correction.
    Sweeps,
}

/// An operator on a grid, with its smoother and its transfers.
pub(super) struct GridLevel<T> {
    pub operator: Stencils<T>,
    /// A last level that is only smoothed has none.
    pub transfers: Option<Transfers<T>>,
    pub smoother: GridSmoother<T>,
    repeats: Repeats,
    pub down: Vec<Pass>,
    pub up: Vec<Pass>,
    /// Whether the way down reads x before it writes it.
    needs_zeros: bool,
    pub all_rows: Vec<Rows>,
    scratch: Vec<T>,
    pub transposed: Option<Workspace>,
    pub seams: Option<Seams<T>>,
    work: f64,
}

impl<T: Real> GridLevel<T> {
    /// Relaxes the colours `before` on the way down, and those `after` on the way up.
    /// `scratch` is a vector. A level that `is_revisited` has its residual taken after the way up. Among ranks it is collective.
    pub fn new(
        operator: Stencils<T>,
        transfers: Option<Transfers<T>>,
        [before, after]: [&[Colour]; 2],
        scratch: Vec<T>,
        is_revisited: bool,
    ) -> Self {
        let cells = operator.cells();
        let smoother = GridSmoother::new(&operator, &[before, after].concat());
        let needs_zeros = before.is_empty() || cells.grid().is_periodic();
        let before = Schedule::new(&operator, before, true);
        let after = Schedule::new(&operator, after, false);
        let rows = |class| operator.rows(class, |_| true);
        let smooth = |schedule: &Schedule| schedule.phases.clone().into_iter().map(Pass::Smooth);
        let (mut down, mut up) = (Vec::from_iter(smooth(&before)), Vec::new());
        if let Some(transfers) = &transfers {
            let unsettled = cells.classes().filter(|&class| before.leaves_residual(class));
            down.push(Pass::Residual(unsettled.map(rows).collect()));
            down.push(Pass::Restrict(transfers.restriction_rows(|at| before.leaves_residual(at))));
            up.push(Pass::Embed);
            up.push(Pass::Prolong(transfers.prolongation_rows(|class| after.reads(class))));
        }
        up.extend(smooth(&after));
        let [down, up] = with_messages([down, up], operator.cut_axes(), is_revisited);
        let sums = down.iter().chain(&up).flat_map(|pass| match pass {
            Pass::Residual(rows) | Pass::Restrict(rows) | Pass::Prolong(rows) => &rows[..],
            _ => &[],
        });
        let operands = sums.map(|rows| 2 * rows.terms.len() + 3).sum::<usize>()
            + before.operands()
            + after.operands();
        let work = cost::GRID_OPERAND_SHARE * (operands * cells.count() * size_of::<T>()) as f64;
        let all_rows = cells.classes().map(rows).collect();
        let arrays = [&operator.values[..], &operator.sums].into_iter().chain(smoother.arrays());
        let arrays = arrays.chain(transfers.iter().flat_map(Transfers::arrays));
        let repeats = Repeats::find(cells, &arrays.collect::<Vec<_>>());
        Self {
            seams: Seams::new(&operator, &smoother),
            operator,
            transfers,
            smoother,
            repeats,
            down,
            up,
            needs_zeros,
            all_rows,
            scratch,
            transposed: None,
            work,
        }
    }

    /// [`Level::descend`] for one vector.
    fn descend_one(&mut self, b: &[T], x: &mut [T], coarse_b: &mut [T]) {
        // A cycle that met a NaN spread it everywhere, and zero coefficients would not clear it
        // from the padding.
        let spoilt = !x[self.operator.cells().at(CENTRE)].into().is_finite();
        if spoilt {
            self.scratch.fill(T::ZERO);
        }
        if spoilt || self.needs_zeros {
            x.fill(T::ZERO);
        }
        let Some(mut stairs) = self.take_stairs() else {
            return self.run(Way::Down, b, x, coarse_b, &[]);
        };
        self.run(Way::Down, b, x, &mut stairs.landing, &[]);
        stairs.down.copy(&stairs.landing, coarse_b);
        self.put_stairs(Some(stairs));
    }

    /// [`Level::ascend`] for one vector.
    fn ascend_one(&mut self, b: &[T], x: &mut [T], coarse_x: &[T]) {
        let Some(mut stairs) = self.take_stairs() else {
            return self.run(Way::Up, b, x, &mut [], coarse_x);
        };
        stairs.up.copy(coarse_x, &mut stairs.landing);
        self.run(Way::Up, b, x, &mut [], &stairs.landing);
        self.put_stairs(Some(stairs));
    }

    pub fn take_stairs(&mut self) -> Option<Stairs<T>> {
        self.seams.as_mut()?.stairs.take()
    }

    pub fn put_stairs(&mut self, stairs: Option<Stairs<T>>) {
        if let Some(seams) = &mut self.seams {
            seams.stairs = stairs;
        }
    }

    /// [`Level::residual`] for one vector.
    fn residual_one(&self, b: &[T], x: &[T], r: &mut [T]) {
        self.operator.residual(&self.all_rows, b, x, r);
        self.operator.cells().clear_ghosts(r);
        self.seams.iter().for_each(|seams| seams.overlap.refresh(r));
    }

    /// Runs passes, overlapping as many as can be. `coarse_b` is written, and `coarse_x` read.
    fn run(&mut self, way: Way, b: &[T], x: &mut [T], coarse_b: &mut [T], coarse_x: &[T]) {
        let Self { operator, transfers, smoother, scratch, repeats, seams, .. } = self;
        let (operator, smoother, cells) = (&*operator, &*smoother, operator.cells());
        // A level with no transfers has no pass that uses the subgrid.
        let whole = Subgrid { cells, axes: [false; 3] };
        let subgrid = transfers.as_ref().map_or(whole, Transfers::subgrid);
        let weights = transfers.as_ref().map_or([&[][..]; 2], Transfers::weights);
        let [prolongation, restriction] = weights;
        let periodic = cells.grid().is_periodic();
        let overlap = |a: &Pass, b: &Pass| !periodic && !a.runs_alone() && !b.runs_alone();
        let passes = match way {
            Way::Down => &self.down[..],
            Way::Up => &self.up[..],
            Way::Sweeps => {
                &self.up
                    [self.up.iter().take_while(|pass| !matches!(pass, Pass::Smooth(_))).count()..]
            }
        };
        for passes in passes.chunk_by(overlap) {
            if let Some(phase) = passes[0].across() {
                smoother.run_across(phase, operator, x);
            } else if let (Pass::Exchange, Some(seams)) = (&passes[0], &mut *seams) {
                seams.overlap.refresh(x);
            } else if let (&Pass::Join(class, axis), Some(seams)) = (&passes[0], &mut *seams) {
                seams.joints(axis).join(class, x);
            } else {
                let stream = Passes::streamed(cells, passes.len(), smoother.rows_per_task());
                let coarse = (subgrid, &mut *coarse_b);
                stream.run_with_coarse(
                    [x, scratch],
                    coarse,
                    &|pass, [mut x, mut scratch], mut coarse_b| {
                        // The coefficients of an earlier block may serve, and are then in the cache.
                        let shift = repeats.shift(&x.cells());
                        match &passes[pass] {
                            Pass::Smooth(phase) => {
                                smoother.run_in(phase, operator, shift, b, &mut x)
                            }
                            Pass::Residual(classes) => {
                                let inputs = [&operator.values[..], &operator.sums, b];
                                for rows in classes {
                                    rows.residual(inputs, shift, &x.reader(), &mut scratch);
                                }
                            }
                            Pass::Restrict(classes) => {
                                for rows in classes {
                                    rows.overwrite(restriction, shift, &mut scratch);
                                }
                                coarse_b.extract(0, &scratch);
                            }
                            Pass::Exchange | Pass::Join(..) => unreachable!("messages run alone"),
                            Pass::Embed => scratch.embed(subgrid, coarse_x),
                            Pass::Prolong(classes) => {
                                for rows in classes {
                                    rows.add_to(prolongation, shift, &scratch.reader(), &mut x);
                                }
                            }
                        }
                    },
                );
            }
            match passes[0] {
                Pass::Smooth(_) | Pass::Prolong(_) | Pass::Exchange | Pass::Join(..) => {
                    cells.wrap(x)
                }
                Pass::Residual(_) | Pass::Embed => cells.wrap(scratch),
                Pass::Restrict(_) => {}
            }
        }
    }
}

impl<T: Real> Level<T> for GridLevel<T> {
    fn layout(&self) -> &dyn Layout<T> {
        match self.seams.as_ref().and_then(|seams| seams.entrance.as_ref()) {
            Some(entrance) => entrance,
            None => self.operator.cells(),
        }
    }

    fn descend(&mut self, b: MultiVector<T>, x: MultiVectorMut<T>, coarse_b: MultiVectorMut<T>) {
        b.zip_two(x, coarse_b).for_each(|(b, x, coarse_b)| self.descend_one(b, x, coarse_b));
    }

    fn ascend(&mut self, b: MultiVector<T>, x: MultiVectorMut<T>, coarse_x: MultiVector<T>) {
        for ((b, x), coarse_x) in b.zip(x).zip(coarse_x.columns()) {
            self.ascend_one(b, x, coarse_x);
        }
    }

    fn residual(&self, b: MultiVector<T>, x: MultiVector<T>, r: MultiVectorMut<T>) {
        b.zip(r).zip(x.columns()).for_each(|((b, r), x)| self.residual_one(b, x, r));
    }

    fn work(&self) -> f64 {
        self.work
    }

    fn time(&mut self, b: &[T], [x, coarse]: [&mut [T]; 2], time: &Timer) {
        let vector = size_of_val(b) as f64;
        let couplings = self.operator.stored_steps().count() as f64 * vector;
        let factors = self.smoother.arrays().map(size_of_val).sum::<usize>() as f64;
        let weights = self.transfers.iter().flat_map(Transfers::arrays).map(size_of_val).max();
        let transfer = (weights.unwrap_or(0) + size_of_val(coarse)) as f64;
        // Shared coefficients would not be streamed, so the bytes counted would not be those moved.
        let repeats = std::mem::take(&mut self.repeats);
        let mut r = memory::copy(x);
        time("residual", couplings + 4.0 * vector, &mut || self.residual_one(b, x, &mut r));
        let sweep = couplings + factors + 3.0 * vector;
        time("sweep", sweep, &mut || self.run(Way::Sweeps, b, x, &mut [], &[]));
        time("sweep, residual and restriction", sweep + vector + transfer, &mut || {
            self.descend_one(b, x, coarse)
        });
        time("prolongation and sweep", sweep + transfer, &mut || {
            self.run(Way::Up, b, x, &mut [], coarse)
        });
        self.repeats = repeats;
    }
}
