//! The transpose of a level on a grid: the transpose of each of its passes, from the last to the first.

use super::level::{GridLevel, Pass};
use super::seams::Seams;
use crate::exec::{MultiVector, MultiVectorBuffer, MultiVectorMut, Real, memory};
use crate::multigrid::level::TransposedLevel;
use crate::sparse::grid::Cells;

/// The vectors of a transposed cycle. They are made when the first one runs.
pub(super) struct Workspace {
    /// b − Aᵀ x for each vector of the block, which is kept from the way down for the way up.
    residuals: MultiVectorBuffer,
    /// What the passes add to x.
    correction: Vec<f64>,
    /// The fine vector through which the transfers pass.
    scratch: Vec<f64>,
    /// A number for each cell.
    step: Vec<f64>,
}

impl Workspace {
    fn new(cells: &Cells) -> Self {
        let [correction, scratch, step] =
            [cells.len(), cells.len(), cells.count()].map(memory::zeros);
        Self { residuals: MultiVectorBuffer::new(cells.len(), 1), correction, scratch, step }
    }
}

/// Copies the points of a vector to one in `f64`, with zeros for its ghosts and its padding.
fn widen<T: Real>(cells: &Cells, from: &[T], to: &mut [f64]) {
    to.fill(0.0);
    cells.for_places(|at| to[at] = from[at].into());
}

impl<T: Real> GridLevel<T> {
    fn take_workspace(&mut self) -> Workspace {
        self.transposed.take().unwrap_or_else(|| Workspace::new(self.operator.cells()))
    }

    /// Runs the transposes of some passes on the residual r, and adds their correction to x.
    /// `coarse_b` is written, and `coarse_x` read.
    fn run_transposed(
        &self,
        (passes, seams): (&[Pass], &mut Option<Seams<T>>),
        [r, correction, scratch, step]: [&mut [f64]; 4],
        x: &mut [T],
        (coarse_b, coarse_x): (&mut [T], &[T]),
    ) {
        let (operator, cells) = (&self.operator, self.operator.cells());
        let transfers = || self.transfers.as_ref().expect("only a level with transfers plans them");
        correction.fill(0.0);
        scratch.fill(0.0);
        for pass in passes.iter().rev() {
            match pass {
                Pass::Smooth(phase) => {
                    cells.wrap_transposed(r);
                    self.smoother.run_transposed(phase, operator, [r, correction], step);
                }
                Pass::Prolong(classes) => {
                    cells.wrap_transposed(r);
                    for rows in classes {
                        rows.scatter(
                            transfers().weights()[0],
                            1.0,
                            cells.run(r, rows.base),
                            scratch,
                        );
                    }
                }
                Pass::Exchange => {
                    cells.wrap_transposed(r);
                    seams.iter().for_each(|seams| seams.overlap.refresh_transposed(r));
                }
                &Pass::Join(class, axis) => {
                    cells.wrap_transposed(r);
                    seams.iter_mut().for_each(|seams| seams.joints(axis).join_transposed(class, r));
                }
                Pass::Embed => {
                    cells.wrap_transposed(scratch);
                    transfers().for_coarse_points(|fine, coarse| {
                        coarse_b[coarse] = T::round_from(scratch[fine]);
                    });
                }
                Pass::Restrict(classes) => {
                    transfers()
                        .for_coarse_points(|fine, coarse| scratch[fine] = coarse_x[coarse].into());
                    for rows in classes {
                        step.fill(0.0);
                        step.swap_with_slice(cells.run_mut(scratch, rows.base));
                        rows.scatter(transfers().weights()[1], 1.0, step, scratch);
                    }
                }
                Pass::Residual(classes) => {
                    cells.wrap_transposed(scratch);
                    operator.subtract_transposed(classes, scratch, r);
                    for rows in classes {
                        let own = correction[rows.base..].iter_mut();
                        own.zip(cells.run(scratch, rows.base)).for_each(|(x, step)| *x += step);
                    }
                }
            }
        }
        cells.for_places(|at| x[at] = T::round_from(x[at].into() + correction[at]));
    }
}

impl<T: Real> TransposedLevel<T> for GridLevel<T> {
    fn descend_transposed(
        &mut self,
        b: MultiVector<T>,
        x: MultiVectorMut<T>,
        coarse_b: MultiVectorMut<T>,
    ) {
        let mut workspace = self.take_workspace();
        let Workspace { residuals, correction, scratch, step } = &mut workspace;
        let residuals = residuals.block(b.count()).columns();
        let (mut stairs, mut seams) = (self.take_stairs(), self.seams.take());
        for (((b, x), coarse_b), r) in b.zip(x).zip(coarse_b.columns()).zip(residuals) {
            widen(self.operator.cells(), b, r);
            seams.iter().for_each(|seams| seams.overlap.clear_overlap(r));
            x.fill(T::ZERO);
            let landing = stairs.as_mut().map_or(&mut *coarse_b, |stairs| &mut stairs.landing);
            self.run_transposed(
                (&self.up, &mut seams),
                [r, correction, scratch, step],
                x,
                (landing, &[]),
            );
            stairs.iter().for_each(|stairs| stairs.up.copy_transposed(&stairs.landing, coarse_b));
        }
        self.seams = seams;
        self.put_stairs(stairs);
        self.transposed = Some(workspace);
    }

    fn ascend_transposed(&mut self, x: MultiVectorMut<T>, coarse_x: MultiVector<T>) {
        let mut workspace = self.take_workspace();
        let Workspace { residuals, correction, scratch, step } = &mut workspace;
        let (mut stairs, mut seams) = (self.take_stairs(), self.seams.take());
        for ((coarse_x, x), r) in coarse_x.zip(x).zip(residuals.block(coarse_x.count()).columns()) {
            stairs
                .iter_mut()
                .for_each(|stairs| stairs.down.copy_transposed(coarse_x, &mut stairs.landing));
            let landing = stairs.as_ref().map_or(coarse_x, |stairs| &stairs.landing);
            self.run_transposed(
                (&self.down, &mut seams),
                [r, correction, scratch, step],
                x,
                (&mut [], landing),
            );
            seams.iter().for_each(|seams| seams.overlap.refresh_transposed(x));
        }
        self.seams = seams;
        self.put_stairs(stairs);
        self.transposed = Some(workspace);
    }

    fn residual_transposed(&mut self, b: MultiVector<T>, x: MultiVector<T>, r: MultiVectorMut<T>) {
        let mut workspace = self.take_workspace();
        let Workspace { correction: wide_x, scratch: wide_r, .. } = &mut workspace;
        let cells = self.operator.cells();
        for ((b, r), x) in b.zip(r).zip(x.columns()) {
            widen(cells, b, wide_r);
            widen(cells, x, wide_x);
            self.operator.subtract_transposed(&self.all_rows, wide_x, wide_r);
            cells.wrap_transposed(wide_r);
            self.seams.iter().for_each(|seams| seams.overlap.refresh_transposed(wide_r));
            r.fill(T::ZERO);
            cells.for_places(|at| r[at] = T::round_from(wide_r[at]));
        }
        self.transposed = Some(workspace);
    }
}
