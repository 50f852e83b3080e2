//! The filter x += Q (QᵀAQ)⁻¹ Qᵀ (b − Ax), alone and around a cycle.

use super::square::{Lu, Square};
use super::{Order, Projection, Space};
use crate::exec::memory::Grow;
use crate::exec::{memory, vector};
use crate::krylov::{Operator, Preconditioner};
use crate::sparse::Columns;
use crate::tuning::cost;
use crate::tuning::spectral::{MIN_NORMAL_PIVOT, SINGULAR_PROJECTION};

/// The exact solve on the span of a few vectors Q.
#[derive(Debug, Default)]
pub(crate) struct Filter {
    /// Q, orthonormal. After a change, [`fit`](Self::fit) must follow.
    pub basis: Vec<Vec<f64>>,
    /// Q in `f32`, if it is to be applied so. `fit` then rounds `basis` to match.
    pub rounded: Option<Vec<Vec<f32>>>,
    /// A Q / `scale`, which spares each application a product.
    images: Vec<Vec<f64>>,
    scale: f64,
    /// Whether the residual is made orthogonal to Q, or else to A Q.
    pub galerkin: bool,
    /// Whether A is known to be symmetric.
    pub is_symmetric: bool,
    factors: Lu,
    /// The coefficients of the first of two corrections.
    first: Vec<f64>,
    room: Vec<f64>,
    residual: Vec<f64>,
    step: Vec<f64>,
}

impl Filter {
    /// Forms A Q and the small system.
    pub fn fit(&mut self, a: &dyn Operator, projection: Projection) {
        let (size, count, space) = (a.size(), self.basis.len(), Space::of(a));
        self.images.retain(|image| image.len() == size);
        self.images.resize_with(count, || memory::zeros(size));
        if let Some(rounded) = &mut self.rounded {
            rounded.retain(|vector| vector.len() == size);
            rounded.resize_with(count, || memory::zeros(size));
            for (vector, rounded) in self.basis.iter_mut().zip(rounded) {
                Columns::of(&[]).combine(&[], 1.0, vector, Some(rounded));
            }
        }
        let mut largest = 0.0f64;
        for (vector, image) in self.basis.iter().zip(&mut self.images) {
            a.apply(vector, image);
            largest = largest.max(space.norm(image));
        }
        self.scale = 1.0;
        if largest.is_normal() && !(1e-50..1e50).contains(&largest) {
            self.images.iter_mut().for_each(|image| vector::scale(1.0 / largest, image));
            (self.scale, largest) = (largest, 1.0);
        }
        self.galerkin = projection != Projection::MinimalResidual;
        if self.galerkin {
            let projected = Square::new(count, space.gram(&self.basis, &self.images));
            self.factors = Lu::new(projected, SINGULAR_PROJECTION * largest);
            self.galerkin = !self.factors.singular;
        }
        if !self.galerkin {
            let normal = Square::new(count, space.gram(&self.images, &self.images));
            self.factors = Lu::new(normal, MIN_NORMAL_PIVOT * largest * largest);
        }
        if count > 0 && self.residual.len() != size {
            (self.residual, self.step) = (memory::zeros(size), memory::zeros(size));
        }
        self.first.set_length(count, 0.0);
        self.room.make_room(Columns::room(size) * count);
    }

    /// z += Q y for the `residual`, which is brought up to date if `follow`.
    fn correct(&mut self, a: &dyn Operator, z: &mut [f64], follow: bool) {
        let basis = columns(&self.basis, &self.rounded);
        let test = if self.galerkin { basis } else { Columns::of(&self.images) };
        let y = test.dots([&self.residual], &mut self.room);
        a.sum_shares(y);
        self.factors.solve(y);
        y.iter_mut().for_each(|y| *y = -*y);
        if follow {
            Columns::of(&self.images).combine(y, 1.0, &mut self.residual, None);
        }
        y.iter_mut().for_each(|y| *y /= -self.scale);
        basis.combine(y, 1.0, z, None);
    }

    /// Whether an order can do without a product, by [`apply_symmetrically`](Self::apply_symmetrically).
    fn spares_product(&self, order: Order) -> bool {
        order == Order::FilterCycleFilter && self.is_symmetric && self.galerkin
    }

    /// Filter, cycle, filter. The first leaves a residual that is orthogonal to Q, so after the cycle's
    /// step s, Qᵀ times the residual is −(A Q)ᵀ s.
    fn apply_symmetrically(
        &mut self,
        (a, m): (&dyn Operator, &mut dyn Preconditioner),
        r: &[f64],
        z: &mut [f64],
    ) {
        let (basis, images) = (columns(&self.basis, &self.rounded), Columns::of(&self.images));
        let y = basis.dots([r], &mut self.room);
        a.sum_shares(y);
        self.factors.solve(y);
        self.first.iter_mut().zip(&*y).for_each(|(first, y)| *first = -y);
        vector::copy(r, &mut self.residual);
        images.combine(&self.first, 1.0, &mut self.residual, None);
        m.apply(&self.residual, z);
        let y = images.dots([z], &mut self.room);
        a.sum_shares(y);
        self.factors.solve(y);
        y.iter_mut().zip(&self.first).for_each(|(y, first)| *y = -first / self.scale - *y);
        basis.combine(y, 1.0, z, None);
    }

    /// z ≈ A⁻¹ r by cycles and filters in the given order.
    pub fn apply(
        &mut self,
        (a, m): (&dyn Operator, &mut dyn Preconditioner),
        order: Order,
        r: &[f64],
        z: &mut [f64],
    ) {
        if self.basis.is_empty() {
            return m.apply(r, z);
        }
        if self.spares_product(order) {
            return self.apply_symmetrically((a, m), r, z);
        }
        if matches!(order, Order::FilterCycle | Order::FilterCycleFilter) {
            vector::copy(r, &mut self.residual);
            vector::clear(z);
        } else {
            m.apply(r, z);
            a.residual(r, z, &mut self.residual);
        }
        self.correct(a, z, order != Order::CycleFilter);
        if order == Order::CycleFilter {
            return;
        }
        m.apply(&self.residual, &mut self.step);
        vector::axpy(1.0, &self.step, z);
        if order == Order::FilterCycleFilter {
            a.residual(r, z, &mut self.residual);
            self.correct(a, z, false);
        }
    }

    /// The bytes that [`apply`](Self::apply) streams, given the bytes of one product and of one
    /// cycle.
    pub fn work(&self, order: Order, product: f64, cycle: f64) -> f64 {
        let Some(size) = self.basis.first().map(Vec::len) else { return cycle };
        let (cycles, products, of_basis, of_images, vectors) = match order {
            _ if self.spares_product(order) => (1.0, 0.0, 2, 2, cost::FILTER_CYCLE_VECTORS),
            Order::FilterCycle => (1.0, 0.0, 2, 1, cost::FILTER_CYCLE_VECTORS),
            Order::CycleFilterCycle => (2.0, 1.0, 2, 1, cost::CYCLE_FILTER_CYCLE_VECTORS),
            Order::FilterCycleFilter => (1.0, 1.0, 4, 1, cost::FILTER_CYCLE_FILTER_VECTORS),
            _ => (1.0, 1.0, 2, 0, cost::CYCLE_FILTER_VECTORS),
        };
        let width = if self.rounded.is_some() { 4 } else { 8 };
        let bytes = (self.basis.len() * (width * of_basis + 8 * of_images)) as f64 + vectors * 8.0;
        cycles * cycle + products * product + size as f64 * bytes
    }
}

/// The basis as it is applied.
fn columns<'a>(basis: &'a [Vec<f64>], rounded: &'a Option<Vec<Vec<f32>>>) -> Columns<'a> {
    rounded.as_ref().map_or(Columns::of(basis), |single| Columns { double: &[], single })
}

/// The error operator y = (I − M⁻¹A) x.
pub(crate) fn error_operator<'a>(
    a: &'a dyn Operator,
    m: &'a mut dyn Preconditioner,
) -> impl FnMut(&[f64], &mut [f64]) + 'a {
    let mut product = memory::zeros(a.size());
    move |x, y| {
        a.apply(x, &mut product);
        m.apply(&product, y);
        vector::update([y], [x], |[y], [x]| *y = x - *y);
    }
}
