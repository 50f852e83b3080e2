//! V, W, F and K cycles.

use super::level::{Coarsest, Level};
use crate::choice::choice;
use crate::comm::Ranks;
use crate::component::Stopwatch;
use crate::exec::parallel::GRAIN;
use crate::exec::{MultiVector, MultiVectorMut, Real, memory, parallel};
use crate::krylov::Preconditioner;
use crate::tuning::cycle::{K_CYCLE_INDEPENDENCE, UNSCALED_RESIDUALS};

choice! {
    /// How often a cycle visits the coarse levels.
    CycleKind {
        /// Each level once.
        V,
        /// Each level twice for each visit to the one above.
        W,
        /// An F cycle on the next level, then a V cycle. It is not symmetric.
        F,
        /// As W, with the two results combined by a Krylov step (Notay and Vassilevski, 2008).
        /// It is not a linear operator.
        K,
    }
}

/// A level's right-hand side and solution, and three more vectors if it is visited twice.
struct Vectors<T> {
    b: Vec<T>,
    x: Vec<T>,
    second: [Vec<T>; 3],
}

/// One multigrid cycle as a preconditioner.
pub(crate) struct Cycle<T, L, C> {
    pub levels: Vec<L>,
    pub coarsest: Option<C>,
    /// The levels hold the matrix times this power of two.
    pub scale: f64,
    /// The processes that share the vectors.
    pub ranks: Ranks,
    kind: CycleKind,
    definite: bool,
    vectors: Vec<Vectors<T>>,
}

impl<T: Real, L: Level<T>, C: Coarsest<T>> Cycle<T, L, C> {
    /// `definite` says that the matrix is symmetric and definite. There is at least one level.
    pub fn new(
        levels: Vec<L>,
        coarsest: Option<C>,
        scale: f64,
        kind: CycleKind,
        definite: bool,
    ) -> Self {
        let lengths = levels.iter().map(|level| level.layout().len());
        let vectors = (lengths.chain([coarsest.as_ref().map_or(0, C::len)]).enumerate())
            .map(|(depth, len)| {
                let twice = kind != CycleKind::V && (1..levels.len()).contains(&depth);
                let second = [(); 3].map(|()| memory::zeros(if twice { len } else { 0 }));
                Vectors { b: memory::zeros(len), x: memory::zeros(len), second }
            })
            .collect();
        Self { levels, coarsest, scale, ranks: Ranks::default(), kind, definite, vectors }
    }

    /// One cycle on each vector of a block.
    pub fn apply_block(&mut self, r: MultiVector, z: MultiVectorMut) {
        r.zip(z).for_each(|(r, z)| self.apply(r, z));
    }

    /// Times the kernels of each level, on the vectors that the last cycle left.
    pub fn time(&mut self, watch: &Stopwatch) {
        for (depth, level) in self.levels.iter_mut().enumerate() {
            let [fine, coarse, ..] = &mut self.vectors[depth..] else { return };
            let time = |name: &str, bytes: f64, kernel: &mut dyn FnMut()| {
                watch.kernel(name, Some(depth), bytes, kernel)
            };
            level.time(&fine.b, [&mut fine.x, &mut coarse.b], &time);
        }
        if let (Some(coarsest), Some(Vectors { b, x, .. })) =
            (&mut self.coarsest, self.vectors.last_mut())
        {
            watch.kernel("direct solve", Some(self.levels.len()), coarsest.work(), &mut || {
                coarsest.solve(b, x)
            });
        }
    }

    /// The bytes that one cycle moves.
    pub fn work(&self) -> f64 {
        let visits = |depth: usize| match self.kind {
            CycleKind::W | CycleKind::K => 2f64.powi(depth as i32),
            CycleKind::F => (depth + 1) as f64,
            _ => 1.0,
        };
        let levels =
            self.levels.iter().enumerate().map(|(depth, level)| visits(depth) * level.work());
        let coarsest = self.coarsest.as_ref().map_or(0.0, C::work);
        let conversions = self.vectors[0].b.len() * 2 * (size_of::<T>() + size_of::<f64>());
        levels.sum::<f64>() + visits(self.levels.len() - 1) * coarsest + conversions as f64
    }
}

impl<T: Real, L: Level<T>, C: Coarsest<T>> Preconditioner for Cycle<T, L, C> {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        let (fine, coarser) = self.vectors.split_first_mut().expect("a cycle has a level");
        let layout = self.levels[0].layout();
        // Single precision has a narrow range, so a residual far from 1 is loaded again, scaled.
        let [largest] = self.ranks.max([layout.load(r, 1.0, &mut fine.b)]);
        let mut scale = 1.0;
        if largest > 0.0 && !UNSCALED_RESIDUALS.contains(&largest) {
            scale = super::unit_scale(largest);
            layout.load(r, scale, &mut fine.b);
        }
        let mut walk =
            Walk { coarsest: &mut self.coarsest, definite: self.definite, ranks: &self.ranks };
        walk.cycle(self.kind, &mut self.levels, coarser, &fine.b, &mut fine.x);
        self.levels[0].layout().store(&fine.x, self.scale / scale, z);
    }
}

/// What stays the same on the way down.
struct Walk<'a, C> {
    coarsest: &'a mut Option<C>,
    ranks: &'a Ranks,
    definite: bool,
}

impl<C> Walk<'_, C> {
    /// One cycle from zero on the first of `levels`; `vectors` begin with the next level's.
    fn cycle<T: Real, L: Level<T>>(
        &mut self,
        kind: CycleKind,
        levels: &mut [L],
        vectors: &mut [Vectors<T>],
        b: &[T],
        x: &mut [T],
    ) where
        C: Coarsest<T>,
    {
        let ([level, below @ ..], [coarse, vectors @ ..]) = (levels, vectors) else {
            unreachable!("each level has vectors for the next");
        };
        level.descend(b, x, &mut coarse.b);
        if !below.is_empty() {
            self.cycle(kind, below, vectors, &coarse.b, &mut coarse.x);
            if kind != CycleKind::V {
                let [r, y, s] = &mut coarse.second;
                below[0].residual(&coarse.b, &coarse.x, r);
                self.cycle(
                    if kind == CycleKind::F { CycleKind::V } else { kind },
                    below,
                    vectors,
                    r,
                    y,
                );
                let mut weights = [1.0; 2];
                if kind == CycleKind::K {
                    below[0].residual(r, y, s);
                    weights =
                        krylov_weights([&coarse.b, &coarse.x, r, y, s], self.definite, self.ranks);
                }
                let [first, second] = weights.map(T::round_from);
                parallel::chunks_mut(&mut coarse.x, GRAIN, |range, x| {
                    x.iter_mut().zip(&y[range]).for_each(|(x, &y)| *x = first * *x + second * y);
                });
            }
        } else if let Some(coarsest) = self.coarsest {
            coarsest.solve(&coarse.b, &mut coarse.x);
        }
        level.ascend(b, x, &coarse.x);
    }
}

/// The weights of x and y that minimise the error's energy, or else the residual,
/// where r = b − A x and s = r − A y.
fn krylov_weights<T: Real>(vectors: [&[T]; 5], definite: bool, ranks: &Ranks) -> [f64; 2] {
    let sums = |range: std::ops::Range<usize>| {
        let mut sums = [0.0; 6];
        for i in range {
            let [b, x, r, y, s]: [f64; 5] = vectors.map(|vector| vector[i].into());
            let (ax, ay) = (b - r, r - s);
            let (u, v) = if definite { (x, y) } else { (ax, ay) };
            let terms = [u * ax, u * ay, v * ax, v * ay, u * b, v * b];
            sums = std::array::from_fn(|k| sums[k] + terms[k]);
        }
        sums
    };
    let add = |a: [f64; 6], b: [f64; 6]| std::array::from_fn(|k| a[k] + b[k]);
    let [uu, uv, vu, vv, ub, vb] =
        ranks.summed(parallel::reduce(vectors[0].len(), GRAIN, sums, add));
    let determinant = uu * vv - uv * vu;
    if determinant.abs() > K_CYCLE_INDEPENDENCE * (uu * vv).abs() {
        [(ub * vv - uv * vb) / determinant, (uu * vb - vu * ub) / determinant]
    } else {
        [1.0; 2]
    }
}
