//! Conjugate orthogonal conjugate gradients (van der Vorst and Melissen, 1990).

use std::ops::ControlFlow::{self, Break, Continue};
use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex64;

use super::operator::summed;
use super::refinement::{End, Recurrence, Run, Vectors, repeat, zeros};
use super::scalar::Scalar;
use super::{Operator, Preconditioner, Status};
use crate::exec::parallel::{self, GRAIN};
use crate::tuning::cost;
use crate::tuning::krylov::ISOTROPIC_SHARE;

/// CG with the bilinear form xᵀy in place of the inner product, for a complex symmetric system in its
/// real form.
///
/// The preconditioner should be complex symmetric too, and may vary as little as for
/// [`Cg`](super::Cg). The method minimises nothing, and it breaks down where the form vanishes on
/// vectors that do not.
#[derive(Debug)]
pub(crate) struct Cocg {
    vectors: Vectors,
    own: [Vec<f64>; 3],
}

impl Cocg {
    /// A workspace for vectors of so many real numbers.
    pub fn new(size: usize) -> Self {
        Self { vectors: Vectors::new(size), own: zeros(size) }
    }
}

/// One fused pass, as [`vector::pass`](crate::exec::vector::pass) makes over real numbers.
fn pass<const W: usize, const R: usize, const S: usize>(
    changed: [&mut [f64]; W],
    read: [&[f64]; R],
    step: impl Fn([&mut Complex64; W], [Complex64; R]) -> [f64; S] + Sync,
) -> [f64; S] {
    let (changed, read) = (changed.map(cast_slice_mut), read.map(cast_slice::<_, Complex64>));
    let add = |left: [f64; S], right: [f64; S]| std::array::from_fn(|k| left[k] + right[k]);
    let task = |range: Range<usize>, mut changed: [&mut [Complex64]; W]| {
        let read = read.map(|vector| &vector[range.clone()]);
        (0..range.len()).fold([0.0; S], |sums, at| {
            add(sums, step(changed.each_mut().map(|it| &mut it[at]), read.map(|it| it[at])))
        })
    };
    parallel::reduce_each_mut(read[0].len(), changed, GRAIN / 2, task, add)
}

/// A term of xᵀy: its two parts, and its size.
#[inline(always)]
fn term(x: Complex64, y: Complex64) -> [f64; 3] {
    let product = x * y;
    [product.re, product.im, product.l1_norm()]
}

/// xᵀy from the sums of its terms. It ends the run if they have cancelled to rounding errors.
fn divisor([re, im, size]: [f64; 3]) -> ControlFlow<End, Complex64> {
    let form = Complex64::new(re, im);
    if !size.is_finite() {
        Break(End::Stopped(Status::Divergence))
    } else if form.l1_norm() <= ISOTROPIC_SHARE * size {
        Break(End::Stopped(Status::Breakdown))
    } else {
        Continue(form)
    }
}

/// A quotient that never squares the divisor, which could overflow.
fn divided(numerator: Complex64, denominator: Complex64) -> Complex64 {
    let size = denominator.norm();
    (numerator / size) * (denominator.conj() / size)
}

impl Recurrence for Cocg {
    fn reduce(&mut self, a: &dyn Operator, m: &mut dyn Preconditioner, run: &mut Run) -> End {
        // p is the direction, q = A p, z = M⁻¹ r and ρ = zᵀr.
        let [p, q, z] = &mut self.own;
        let form = |x: &[f64], y: &[f64]| summed(a, pass([], [x, y], |[], [x, y]| term(x, y)));
        m.apply(run.residual, p);
        let mut rho = form(p, run.residual);
        repeat(|| {
            a.apply(p, q);
            let curvature = divisor(form(p, q))?;
            let alpha = divided(divisor(rho)?, curvature);
            let squares = pass([run.residual], [q], |[r], [q]| {
                *r -= alpha * q;
                [r.norm_sqr()]
            });
            let norm = summed(a, squares)[0].sqrt();
            run.announce(norm);
            let flow = run.count(norm);
            if flow.is_break() {
                alpha.add_multiple(p, 1.0, run.correction);
                return flow;
            }
            m.apply(run.residual, z);
            let sums = pass([], [z, run.residual, q], |[], [z, r, q]| {
                let ([re, im, size], coupling) = (term(z, r), z * q);
                [re, im, size, coupling.re, coupling.im]
            });
            let [next_rho @ .., re, im] = summed(a, sums);
            let beta = -divided(Complex64::new(re, im), curvature);
            pass([run.correction, p], [z], |[x, p], [z]| {
                *x += alpha * *p;
                *p = z + beta * *p;
                []
            });
            rho = next_rho;
            Continue(())
        })
    }

    fn cost(&self, _: usize) -> (f64, f64) {
        (1.0, cost::COCG_VECTORS.get())
    }

    fn vectors(&mut self) -> &mut Vectors {
        &mut self.vectors
    }

    fn size(&self) -> usize {
        self.own[0].len()
    }
}
