//! A real preconditioner, applied to both parts of a complex vector.
//!
//! The inner preconditioner belongs to P = Re A + σ Im A, where σ is 0, 1 or −1. If Re A and σ Im A are
//! semidefinite with one sign, the eigenvalues of P⁻¹A lie on the segment from 1 to σi, whatever the
//! ratio of the parts. A factor (1 − σi) / 2 turns that into the segment from (1 − i) / 2 to (1 + i) / 2,
//! on which cycles alone converge, and so do the Krylov methods that compute in real numbers.

use std::fmt;
use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex64;

use crate::component::{Component, LevelOperators, LevelSize, SetupError, Timing, Work};
use crate::direct::Factorisation;
use crate::exec::parallel::{self, GRAIN};
use crate::exec::{MultiVector, MultiVectorBuffer, MultiVectorMut};
use crate::krylov::{Operator, Preconditioner};
use crate::sparse::{Matrix, Pattern};
use crate::tuning::cost;

/// A real matrix that is made from the parts of a complex one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Combination {
    /// Re A.
    RealPart,
    /// Re A + Im A.
    Sum,
    /// Re A − Im A.
    Difference,
}

impl Combination {
    /// Forms it from the real form of a complex matrix, whose own pattern is given.
    pub fn of(self, matrix: &Matrix, pattern: &Arc<Pattern>) -> Matrix {
        match self {
            Self::RealPart => matrix.mapped_to_real(pattern, |value| value.re),
            Self::Sum => matrix.mapped_to_real(pattern, |value| value.re + value.im),
            Self::Difference => matrix.mapped_to_real(pattern, |value| value.re - value.im),
        }
    }

    /// The factor that turns the eigenvalues of P⁻¹A towards the positive real axis.
    fn rotation(self) -> Complex64 {
        match self {
            Self::RealPart => Complex64::ONE,
            Self::Sum => Complex64::new(0.5, -0.5),
            Self::Difference => Complex64::new(0.5, 0.5),
        }
    }
}

impl fmt::Display for Combination {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::RealPart => "Re A",
            Self::Sum => "Re A + Im A",
            Self::Difference => "Re A − Im A",
        })
    }
}

/// A preconditioner for the real form of a complex matrix. Its levels are those of the real
/// preconditioner inside it, so they have a row for each complex unknown.
pub(crate) struct BothParts {
    combination: Combination,
    pattern: Arc<Pattern>,
    /// The rows and the entries of the busiest rank.
    load: [f64; 2],
    inner: Box<dyn Component>,
    /// The parts of the vectors that go in, and of those that come out.
    scratch: [MultiVectorBuffer; 2],
}

impl BothParts {
    /// `inner` was built for `combined`, which is that combination of the complex matrix.
    pub fn new(combination: Combination, combined: &Matrix, inner: Box<dyn Component>) -> Self {
        let load = combined.ranks().max([combined.rows() as f64, combined.entries() as f64]);
        let scratch = [(); 2].map(|()| MultiVectorBuffer::new(combined.rows(), 2));
        Self { combination, pattern: combined.pattern().clone(), load, inner, scratch }
    }

    /// Sets z to `factor` times what `apply` makes of the parts of r, which it gets as one block.
    fn on_parts(
        &mut self,
        (r, z): (MultiVector, MultiVectorMut),
        factor: Complex64,
        apply: fn(&mut dyn Component, MultiVector, MultiVectorMut),
    ) {
        let [mut parts, mut images] = self.scratch.each_mut().map(|it| it.block(2 * r.count()));
        let mut columns = parts.reborrow().columns();
        for r in r.columns().map(cast_slice::<_, Complex64>) {
            let pair = [(); 2].map(|()| columns.next().expect("each vector has two parts"));
            let separate = |rows: std::ops::Range<usize>, [re, im]: [&mut [f64]; 2]| {
                for ((re, im), value) in re.iter_mut().zip(im).zip(&r[rows]) {
                    (*re, *im) = (value.re, value.im);
                }
            };
            parallel::reduce_each_mut(r.len(), pair, GRAIN, separate, |(), ()| ());
        }
        drop(columns);
        apply(&mut *self.inner, parts.as_ref(), images.reborrow());
        let mut columns = images.as_ref().columns();
        for z in z.columns().map(cast_slice_mut::<_, Complex64>) {
            let [re, im] = [(); 2].map(|()| columns.next().expect("each vector has two parts"));
            parallel::chunks_mut(z, GRAIN, |rows, z| {
                for ((z, &re), &im) in z.iter_mut().zip(&re[rows.clone()]).zip(&im[rows]) {
                    *z = factor * Complex64::new(re, im);
                }
            });
        }
    }
}

impl Preconditioner for BothParts {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        self.apply_block(MultiVector::one(r), MultiVectorMut::one(z));
    }
}

impl Component for BothParts {
    fn apply_block(&mut self, r: MultiVector, z: MultiVectorMut) {
        self.on_parts((r, z), self.combination.rotation(), |inner, r, z| inner.apply_block(r, z));
    }

    /// The transpose of the real form is the conjugate transpose.
    fn apply_transposed(&mut self, r: MultiVector, z: MultiVectorMut) {
        let factor = self.combination.rotation().conj();
        self.on_parts((r, z), factor, |inner, r, z| inner.apply_transposed(r, z));
    }

    fn refresh(&mut self, matrix: &Matrix) -> Result<(), SetupError> {
        self.inner.refresh(&self.combination.of(matrix, &self.pattern))
    }

    fn sizes(&self) -> Vec<LevelSize> {
        self.inner.sizes()
    }

    fn operators(&self, matrix: &Matrix) -> Vec<LevelOperators> {
        self.inner.operators(&self.combination.of(matrix, &self.pattern))
    }

    fn coarse_operator(&self, depth: usize) -> Option<Matrix> {
        self.inner.coarse_operator(depth)
    }

    fn truncate(&mut self, levels: usize) -> bool {
        self.inner.truncate(levels)
    }

    fn work(&self) -> Work {
        let inner = self.inner.work();
        let combine = cost::COMBINE_PER_ENTRY * self.load[1];
        Work {
            build: inner.build + combine,
            refresh: inner.refresh + combine,
            apply: 2.0 * inner.apply + cost::BOTH_PARTS_PER_UNKNOWN * self.load[0],
        }
    }

    /// Even factors of the combination are not those of the complex matrix.
    fn factorisation(&self) -> Option<Factorisation> {
        None
    }

    /// The range of the combination says nothing for certain of the complex matrix's.
    fn outside_range(&mut self, _: &[f64]) -> f64 {
        0.0
    }

    fn timings(&mut self) -> Vec<Timing> {
        self.inner.timings()
    }

    fn operator(&self) -> Option<Arc<dyn Operator + Send + Sync>> {
        None
    }
}
