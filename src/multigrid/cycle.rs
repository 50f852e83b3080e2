//! V, W, F and K cycles.

use super::level::{Coarsest, Layout, Level};
use crate::comm::Ranks;
use crate::component::{Orientation, Stopwatch};
use crate::exec::parallel::GRAIN;
use crate::exec::{MultiVector, MultiVectorBuffer, MultiVectorMut, Real, parallel};
use crate::tuning::cycle::{K_CYCLE_INDEPENDENCE, UNSCALED_RESIDUALS};

/// The way that a cycle takes through the levels, as the options' `CycleKind` describes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CycleShape {
    V,
    W,
    F,
    K,
}

/// A level's right-hand sides and solutions.
struct Vectors<T> {
    b: MultiVectorBuffer<T>,
    x: MultiVectorBuffer<T>,
    /// If the level is visited twice: the residual of the first visit, and the solution and the
    /// residual of the second.
    second: [MultiVectorBuffer<T>; 3],
}

/// One multigrid cycle as a preconditioner.
pub(crate) struct Cycle<T, L, C> {
    pub levels: Vec<L>,
    pub coarsest: Option<C>,
    /// The levels hold the matrix times this power of two.
    pub scale: f64,
    /// The processes that share the vectors.
    pub ranks: Ranks,
    kind: CycleShape,
    definite: bool,
    /// The vectors of each level, the coarsest included.
    vectors: Vec<Vectors<T>>,
    /// The power of two by which each residual of the current block was multiplied.
    residual_scales: Vec<f64>,
}

impl<T: Real, L: Level<T>, C: Coarsest<T>> Cycle<T, L, C> {
    /// `definite` says that the matrix is symmetric and definite. There is at least one level.
    pub fn new(
        levels: Vec<L>,
        coarsest: Option<C>,
        scale: f64,
        kind: CycleShape,
        definite: bool,
    ) -> Self {
        let lengths = levels.iter().map(|level| level.layout().len());
        let vectors = (lengths.chain([coarsest.as_ref().map_or(0, C::len)]).enumerate())
            .map(|(depth, len)| {
                let twice = kind != CycleShape::V && (1..levels.len()).contains(&depth);
                let second = [(); 3].map(|()| MultiVectorBuffer::new(len, twice.into()));
                let [b, x] = [(); 2].map(|()| MultiVectorBuffer::new(len, 1));
                Vectors { b, x, second }
            })
            .collect();
        Self {
            levels,
            coarsest,
            scale,
            ranks: Ranks::default(),
            kind,
            definite,
            vectors,
            residual_scales: vec![1.0],
        }
    }

    /// Sets z to the result of one cycle from zero on A z = r, or to that of its transpose, for each
    /// vector of a block. Among ranks it is collective.
    pub fn apply(&mut self, orientation: Orientation, r: MultiVector, z: MultiVectorMut) {
        let (fine, coarser) = self.vectors.split_first_mut().expect("a cycle has a level");
        let (mut b, mut x) = (fine.b.block(r.count()), fine.x.block(r.count()));
        self.residual_scales.clear();
        for (r, b) in r.zip(b.reborrow()) {
            self.residual_scales.push(load_in_range(self.levels[0].layout(), &self.ranks, r, b));
        }
        let (coarsest, ranks) = (&mut self.coarsest, &self.ranks);
        let mut walk = Walk { orientation, coarsest, ranks, definite: self.definite };
        walk.cycle(self.kind, &mut self.levels, coarser, b.as_ref(), x.reborrow());
        for ((x, z), scale) in x.as_ref().zip(z).zip(&self.residual_scales) {
            self.levels[0].layout().store(x, self.scale / scale, z);
        }
    }

    /// Times the kernels of each level, on the vectors that the last cycle left.
    pub fn time(&mut self, watch: &Stopwatch) {
        for (depth, level) in self.levels.iter_mut().enumerate() {
            let [fine, coarse, ..] = &mut self.vectors[depth..] else { return };
            let time = |name: &str, bytes: f64, kernel: &mut dyn FnMut()| {
                watch.kernel(name, Some(depth), bytes, kernel)
            };
            level.time(fine.b.vector(), [fine.x.vector(), coarse.b.vector()], &time);
        }
        if let (Some(coarsest), Some(Vectors { b, x, .. })) =
            (&mut self.coarsest, self.vectors.last_mut())
        {
            watch.kernel("direct solve", Some(self.levels.len()), coarsest.work(), &mut || {
                coarsest.solve(Orientation::Forward, b.vector(), x.vector())
            });
        }
    }

    /// The bytes that one cycle moves.
    pub fn work(&self) -> f64 {
        let visits = |depth: usize| match self.kind {
            CycleShape::W | CycleShape::K => 2f64.powi(depth as i32),
            CycleShape::F => (depth + 1) as f64,
            CycleShape::V => 1.0,
        };
        let levels =
            self.levels.iter().enumerate().map(|(depth, level)| visits(depth) * level.work());
        let coarsest = self.coarsest.as_ref().map_or(0.0, C::work);
        let conversions = self.vectors[0].b.len() * 2 * (size_of::<T>() + size_of::<f64>());
        levels.sum::<f64>() + visits(self.levels.len() - 1) * coarsest + conversions as f64
    }
}

/// Loads a residual into a level's vector, times a power of two that keeps it well within the range
/// of single precision. Returns that factor, which is the same on all ranks.
fn load_in_range<T: Real>(layout: &dyn Layout<T>, ranks: &Ranks, r: &[f64], b: &mut [T]) -> f64 {
    let [largest] = ranks.max([layout.load(r, 1.0, b)]);
    let mut scale = 1.0;
    if largest > 0.0 && !UNSCALED_RESIDUALS.contains(&largest) {
        scale = super::unit_scale(largest);
        layout.load(r, scale, b);
    }
    scale
}

/// What stays the same from level to level during a cycle.
struct Walk<'a, C> {
    orientation: Orientation,
    coarsest: &'a mut Option<C>,
    ranks: &'a Ranks,
    definite: bool,
}

impl<C> Walk<'_, C> {
    /// Runs one cycle from zero on the first of `levels`. `vectors` begin with the next level's.
    fn cycle<T: Real, L: Level<T>>(
        &mut self,
        kind: CycleShape,
        levels: &mut [L],
        vectors: &mut [Vectors<T>],
        b: MultiVector<T>,
        mut x: MultiVectorMut<T>,
    ) where
        C: Coarsest<T>,
    {
        let ([level, below @ ..], [coarse, ..]) = (levels, &mut *vectors) else {
            unreachable!("each level has vectors for the next");
        };
        let coarse_b = coarse.b.block(b.count());
        match self.orientation {
            Orientation::Forward => level.descend(b, x.reborrow(), coarse_b),
            Orientation::Transposed => level.descend_transposed(b, x.reborrow(), coarse_b),
        }
        self.correct(kind, below, vectors, b.count());
        let coarse_x = vectors[0].x.block(b.count());
        match self.orientation {
            Orientation::Forward => level.ascend(b, x, coarse_x.as_ref()),
            Orientation::Transposed => level.ascend_transposed(x, coarse_x.as_ref()),
        }
    }

    /// Solves for `count` coarse corrections on the first of `levels`, by one visit or two, or on
    /// the coarsest level if there is none. `vectors` begin with that level's.
    fn correct<T: Real, L: Level<T>>(
        &mut self,
        kind: CycleShape,
        levels: &mut [L],
        vectors: &mut [Vectors<T>],
        count: usize,
    ) where
        C: Coarsest<T>,
    {
        let (own, coarser) = vectors.split_first_mut().expect("each level has vectors");
        let (b, mut x) = (own.b.block(count), own.x.block(count));
        let b = b.as_ref();
        if levels.is_empty() {
            if let Some(coarsest) = self.coarsest {
                b.zip(x).for_each(|(b, x)| coarsest.solve(self.orientation, b, x));
            }
            return;
        }
        let [first_kind, second_kind] = match (kind, self.orientation) {
            (CycleShape::V, _) => return self.cycle(kind, levels, coarser, b, x),
            (CycleShape::W | CycleShape::K, _) => [kind; 2],
            (CycleShape::F, Orientation::Forward) => [CycleShape::F, CycleShape::V],
            (CycleShape::F, Orientation::Transposed) => [CycleShape::V, CycleShape::F],
        };
        let [mut r, mut y, mut s] = own.second.each_mut().map(|buffer| buffer.block(count));
        self.cycle(first_kind, levels, coarser, b, x.reborrow());
        self.residual(&mut levels[0], b, x.as_ref(), r.reborrow());
        self.cycle(second_kind, levels, coarser, r.as_ref(), y.reborrow());
        if kind == CycleShape::K {
            self.residual(&mut levels[0], r.as_ref(), y.as_ref(), s.reborrow());
        }
        for ((b, x), (r, y, s)) in b.zip(x).zip(r.zip_two(y, s)) {
            let weights = match kind {
                CycleShape::K => krylov_weights([b, x, r, y, s], self.definite, self.ranks),
                _ => [1.0; 2],
            };
            let [first, second] = weights.map(T::round_from);
            parallel::chunks_mut(x, GRAIN, |range, x| {
                x.iter_mut().zip(&y[range]).for_each(|(x, &y)| *x = first * *x + second * y);
            });
        }
    }

    /// r = b − A x, or r = b − Aᵀ x.
    fn residual<T: Real>(
        &self,
        level: &mut impl Level<T>,
        b: MultiVector<T>,
        x: MultiVector<T>,
        r: MultiVectorMut<T>,
    ) {
        match self.orientation {
            Orientation::Forward => level.residual(b, x, r),
            Orientation::Transposed => level.residual_transposed(b, x, r),
        }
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
