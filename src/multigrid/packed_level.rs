//! A level of an algebraic hierarchy, packed for the cycle.

use std::sync::Arc;

use super::level::{Coarsest, Layout, Level, Timer};
use crate::direct::Direct;
use crate::exec::parallel::GRAIN;
use crate::exec::{Real, memory, parallel};
use crate::krylov::Preconditioner;
use crate::multigrid::smoother::{Smoother, Smoothing, Stage};
use crate::sparse::packed::{self, Order, Split, Transfer};
use crate::sparse::{BlockMatrix, prefetch};

/// Vectors whose nodes, of `size` unknowns each, stand in the slots of an order.
pub(super) struct Slots {
    pub order: Arc<Order>,
    pub size: usize,
}

/// Sets each node of `to` to `convert` of the node of `from` that `sources` names, if it exists.
/// Returns the largest of what `convert` gives besides.
fn gather<A: Copy + Sync, B: Send>(
    (from, sources, size): (&[A], &[u32], usize),
    to: &mut [B],
    convert: impl Fn(A) -> (B, u64) + Sync + Copy,
) -> u64 {
    const AHEAD: usize = 128;
    let task = move |range: std::ops::Range<usize>, to: &mut [B]| {
        let (sources, convert, mut largest) = (&sources[range.start / size..], convert, 0);
        let mut set = |to: &mut B, value: A| {
            let (new, measure) = convert(value);
            (*to, largest) = (new, largest.max(measure));
        };
        if size == 1 {
            let later = sources.iter().skip(AHEAD).chain(&[0; AHEAD]);
            for ((to, &source), &later) in to.iter_mut().zip(sources).zip(later) {
                prefetch::line(from.as_ptr().wrapping_add(later as usize));
                from.get(source as usize).inspect(|&&value| set(to, value));
            }
        } else {
            for (to, &source) in to.chunks_exact_mut(size).zip(sources) {
                to.iter_mut()
                    .zip(&from[source as usize * size..])
                    .for_each(|(to, &value)| set(to, value));
            }
        }
        largest
    };
    parallel::reduce_mut(to, GRAIN.next_multiple_of(size), task, u64::max)
}

impl<T: Real> Layout<T> for Slots {
    fn len(&self) -> usize {
        self.order.nodes().len() * self.size
    }

    fn load(&self, values: &[f64], scale: f64, vector: &mut [T]) -> f64 {
        // Magnitudes are ordered as their bits are, which compare faster.
        let convert = move |value: f64| (T::round_from(scale * value), value.abs().to_bits());
        f64::from_bits(gather((values, self.order.nodes(), self.size), vector, convert))
    }

    fn store(&self, vector: &[T], scale: f64, values: &mut [f64]) {
        gather((vector, self.order.slots(), self.size), values, move |value| {
            (scale * value.into(), 0)
        });
    }
}

pub(super) struct PackedLevel<T> {
    pub slots: Slots,
    matrix: Box<dyn Split<T>>,
    smoother: Box<dyn Smoother<T>>,
    sweeps: [usize; 2],
    /// The restriction and the prolongation, if there is a coarser level.
    pub transfers: Option<[Box<dyn Transfer<T>>; 2]>,
    scratch: Vec<T>,
}

impl<T: Real> PackedLevel<T> {
    /// A level that holds `scale` times the matrix, with no transfers yet.
    pub fn new(matrix: &BlockMatrix, order: Arc<Order>, scale: f64, smoothing: Smoothing) -> Self {
        let (size, smoother) = (matrix.block().height(), smoothing.relaxation.smoother());
        Self::with(packed::split(matrix, &order, scale), smoother, Slots { order, size }, smoothing)
    }

    /// The same from a matrix that is packed already.
    pub fn with(
        matrix: Box<dyn Split<T>>,
        mut smoother: Box<dyn Smoother<T>>,
        slots: Slots,
        smoothing: Smoothing,
    ) -> Self {
        let scratch = memory::zeros(Layout::<T>::len(&slots));
        smoother.prepare(&*matrix, scratch.len());
        Self { slots, matrix, smoother, sweeps: smoothing.sweeps, transfers: None, scratch }
    }

    pub fn refresh(&mut self, matrix: &BlockMatrix, scale: f64) {
        self.matrix.fill(matrix, scale);
        self.smoother.prepare(&*self.matrix, self.scratch.len());
    }

    /// The time that `refresh` takes, in bytes streamed.
    pub fn refresh_work(&self) -> f64 {
        (9.0 + self.smoother.passes().prepare) * self.matrix.work()
    }
}

impl<T: Real> Level<T> for PackedLevel<T> {
    fn layout(&self) -> &dyn Layout<T> {
        &self.slots
    }

    fn descend(&mut self, b: &[T], x: &mut [T], coarse_b: &mut [T]) {
        let (a, r, sweeps) = (&*self.matrix, &mut self.scratch, self.sweeps[0]);
        if sweeps == 0 {
            x.fill(T::ZERO)
        } else {
            self.smoother.start(a, b, x, r)
        }
        (1..sweeps).for_each(|_| self.smoother.sweep(a, b, x, r, Stage::Before));
        if let Some([restriction, _]) = &self.transfers {
            match sweeps {
                0 => return restriction.apply(b, coarse_b, false),
                1 => self.smoother.residual_after_start(a, b, x, r),
                _ => a.residual(b, x, r),
            }
            restriction.apply(r, coarse_b, false);
        }
    }

    fn ascend(&mut self, b: &[T], x: &mut [T], coarse_x: &[T]) {
        if let Some([_, prolongation]) = &self.transfers {
            prolongation.apply(coarse_x, x, true);
        }
        for _ in 0..self.sweeps[1] {
            self.smoother.sweep(&*self.matrix, b, x, &mut self.scratch, Stage::After);
        }
    }

    fn residual(&self, b: &[T], x: &[T], r: &mut [T]) {
        self.matrix.residual(b, x, r);
    }

    fn time(&mut self, b: &[T], [x, coarse]: [&mut [T]; 2], time: &Timer) {
        let Self { matrix: a, smoother, scratch: r, .. } = self;
        let (bytes, passes) = (a.work(), smoother.passes());
        time("residual", bytes, &mut || a.residual(b, x, r));
        time("sweep", passes.sweep * bytes, &mut || smoother.sweep(&**a, b, x, r, Stage::After));
        time("first sweep and residual", passes.start * bytes, &mut || {
            smoother.start(&**a, b, x, r);
            smoother.residual_after_start(&**a, b, x, r);
        });
        if let Some([restriction, prolongation]) = &self.transfers {
            time("restriction", restriction.work(), &mut || restriction.apply(r, coarse, false));
            time("prolongation", prolongation.work(), &mut || prolongation.apply(coarse, x, true));
        }
    }

    fn work(&self) -> f64 {
        let (passes, [before, after]) = (self.smoother.passes(), self.sweeps);
        let sweeps = (before.saturating_sub(1) + after) as f64;
        let passes = if before > 0 { passes.start } else { 0.0 } + sweeps * passes.sweep;
        passes * self.matrix.work() + self.transfers.iter().flatten().map(|t| t.work()).sum::<f64>()
    }
}

/// A direct solve on vectors in their natural order, which may be padded.
pub(super) struct FactoredLevel {
    pub direct: Direct,
    /// The levels above hold their matrices times this.
    pub scale: f64,
    len: usize,
    vectors: [Vec<f64>; 2],
}

impl FactoredLevel {
    pub fn new(direct: Direct, scale: f64, len: usize) -> Self {
        Self { vectors: [(); 2].map(|()| vec![0.0; direct.size()]), direct, scale, len }
    }
}

impl<T: Real> Coarsest<T> for FactoredLevel {
    fn len(&self) -> usize {
        self.len
    }

    fn solve(&mut self, b: &[T], x: &mut [T]) {
        let [wide_b, wide_x] = &mut self.vectors;
        wide_b.iter_mut().zip(b).for_each(|(wide, &b)| *wide = b.into() / self.scale);
        self.direct.apply(wide_b, wide_x);
        x.iter_mut().zip(wide_x).for_each(|(x, wide)| *x = T::round_from(*wide));
    }

    fn work(&self) -> f64 {
        self.direct.solve_work()
    }
}
