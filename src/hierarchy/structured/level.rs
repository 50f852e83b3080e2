//! One level of a black-box hierarchy, with the passes of a cycle fused.

use std::ops::Range;

use crate::coarsen::black_box::Transfers;
use crate::hierarchy::direct::{Direct, DirectError};
use crate::hierarchy::level::{Coarsest, Layout, Level};
use crate::krylov::Preconditioner;
use crate::smoother::grid::{Colour, GridSmoother, Phase, Schedule};
use crate::sparse::Real;
use crate::sparse::grid::kernels::{Rows, View};
use crate::sparse::grid::{CENTRE, Cells, Stencils};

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
enum Pass {
    Smooth(Phase),
    /// The residual, into the scratch vector.
    Residual(Vec<Rows>),
    Restrict(Vec<Rows>),
    /// The correction, into the coarse points of the scratch vector.
    Embed,
    Prolong(Vec<Rows>),
}

impl Pass {
    fn across(&self) -> Option<&Phase> {
        match self {
            Self::Smooth(phase) if phase.across => Some(phase),
            _ => None,
        }
    }
}

/// An operator on a grid, with its smoother and its transfers.
pub(super) struct GridLevel<T> {
    pub operator: Stencils<T>,
    /// A last level that is only smoothed has none.
    pub transfers: Option<Transfers<T>>,
    smoother: GridSmoother<T>,
    down: Vec<Pass>,
    up: Vec<Pass>,
    /// Whether the way down reads x before it writes it.
    needs_zeros: bool,
    all_rows: Vec<Rows>,
    scratch: Vec<T>,
    work: f64,
}

impl<T: Real> GridLevel<T> {
    /// Relaxes the colours `before` on the way down, and those `after` on the way up.
    /// `scratch` is a vector.
    pub fn new(
        operator: Stencils<T>,
        transfers: Option<Transfers<T>>,
        [before, after]: [&[Colour]; 2],
        scratch: Vec<T>,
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
        let sums = down.iter().chain(&up).flat_map(|pass| match pass {
            Pass::Residual(rows) | Pass::Restrict(rows) | Pass::Prolong(rows) => &rows[..],
            _ => &[],
        });
        let operands = sums.map(|rows| 2 * rows.terms.len() + 3).sum::<usize>()
            + before.operands()
            + after.operands();
        // Most operands come from cache, at about three times the speed of memory.
        let work = (operands * cells.count() * size_of::<T>()) as f64 / 3.0;
        let all_rows = cells.classes().map(rows).collect();
        Self { operator, transfers, smoother, down, up, needs_zeros, all_rows, scratch, work }
    }

    /// Runs passes, overlapping as many as can be. `coarse_b` is written, and `coarse_x` read.
    fn run(&mut self, up: bool, b: &[T], x: &mut [T], coarse_b: &mut [T], coarse_x: &[T]) {
        let Self { operator, transfers, smoother, scratch, .. } = self;
        let (operator, smoother, cells) = (&*operator, &*smoother, operator.cells());
        let transfers = || transfers.as_ref().expect("only a level with transfers plans them");
        let (periodic, coarse_b) = (cells.grid().is_periodic(), View::of_mut(coarse_b));
        let overlap = |a: &Pass, b: &Pass| !periodic && a.across().or(b.across()).is_none();
        for passes in if up { &self.up } else { &self.down }.chunk_by(overlap) {
            if let Some(phase) = passes[0].across() {
                smoother.run_across(phase, operator, x);
            } else {
                let (x, scratch) = (View::of_mut(x), View::of_mut(scratch));
                // SAFETY: these are tasks of a sweep, and each pass needs only the passes before it.
                let task = |pass: usize, range: Range<usize>| unsafe {
                    match &passes[pass] {
                        Pass::Smooth(phase) => smoother.run_in(phase, operator, b, x, range),
                        Pass::Residual(rows) => {
                            operator.residual_in(rows, b, x.source(), scratch, range)
                        }
                        Pass::Restrict(rows) => {
                            transfers().restrict_in(rows, scratch, coarse_b, range)
                        }
                        Pass::Embed => transfers().embed_in(coarse_x, scratch, range),
                        Pass::Prolong(rows) => {
                            transfers().prolong_in(rows, scratch.source(), x, range)
                        }
                    }
                };
                cells.sweep(passes.len(), smoother.rows_per_task(), &task);
            }
            match passes[0] {
                Pass::Smooth(_) | Pass::Prolong(_) => cells.wrap(x),
                Pass::Residual(_) | Pass::Embed => cells.wrap(scratch),
                Pass::Restrict(_) => {}
            }
        }
    }
}

impl<T: Real> Level<T> for GridLevel<T> {
    fn layout(&self) -> &dyn Layout<T> {
        self.operator.cells()
    }

    fn descend(&mut self, b: &[T], x: &mut [T], coarse_b: &mut [T]) {
        // A cycle that met a NaN spread it everywhere, and zero coefficients would not clear it
        // from the padding.
        let spoilt = !x[self.operator.cells().at(CENTRE)].into().is_finite();
        if spoilt {
            self.scratch.fill(T::ZERO);
        }
        if spoilt || self.needs_zeros {
            x.fill(T::ZERO);
        }
        self.run(false, b, x, coarse_b, &[]);
    }

    fn ascend(&mut self, b: &[T], x: &mut [T], coarse_x: &[T]) {
        self.run(true, b, x, &mut [], coarse_x);
    }

    fn residual(&self, b: &[T], x: &[T], r: &mut [T]) {
        self.operator.residual(&self.all_rows, b, x, r);
        self.operator.cells().clear_ghosts(r);
    }

    fn work(&self) -> f64 {
        self.work
    }
}

/// The coarsest operator, factored.
pub(super) struct GridCoarsest<T> {
    pub operator: Stencils<T>,
    pub direct: Direct,
    b: Vec<f64>,
    x: Vec<f64>,
}

impl<T: Real> GridCoarsest<T> {
    pub fn factor(operator: &Stencils<T>, max_bytes: usize) -> Result<Direct, DirectError> {
        Direct::new(&operator.to_matrix(1.0), operator.is_symmetric(), max_bytes)
    }

    pub fn new(operator: Stencils<T>, direct: Direct) -> Self {
        let zeros = vec![0.0; direct.size()];
        Self { operator, direct, b: zeros.clone(), x: zeros }
    }
}

impl<T: Real> Coarsest<T> for GridCoarsest<T> {
    fn len(&self) -> usize {
        self.operator.cells().len()
    }

    fn solve(&mut self, b: &[T], x: &mut [T]) {
        self.operator.cells().store(b, 1.0, &mut self.b);
        self.direct.apply(&self.b, &mut self.x);
        self.operator.cells().load(&self.x, 1.0, x);
    }

    fn work(&self) -> f64 {
        self.direct.solve_work()
    }
}
