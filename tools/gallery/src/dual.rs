//! Forward differentiation, so that an equation is written once and its Jacobian is exact.

use std::ops::{Add, Mul, Sub};

/// A value with its derivatives by `N` variables.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dual<const N: usize> {
    pub value: f64,
    pub derivatives: [f64; N],
}

impl<const N: usize> Dual<N> {
    /// The variable of that index. From index `N` on, it is a constant.
    pub fn variable(index: usize, value: f64) -> Self {
        Self { value, derivatives: std::array::from_fn(|k| f64::from(k == index)) }
    }

    /// 1 / √(self + shift).
    pub fn inverse_root(self, shift: f64) -> Self {
        let value = 1.0 / (self.value + shift).sqrt();
        Self { value, derivatives: self.derivatives.map(|d| -0.5 * value * value * value * d) }
    }

    fn combine(self, other: Self, value: f64, by_self: f64, by_other: f64) -> Self {
        let derivative = |k: usize| by_self * self.derivatives[k] + by_other * other.derivatives[k];
        Self { value, derivatives: std::array::from_fn(derivative) }
    }
}

impl<const N: usize> Add for Dual<N> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        self.combine(other, self.value + other.value, 1.0, 1.0)
    }
}

impl<const N: usize> Sub for Dual<N> {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.combine(other, self.value - other.value, 1.0, -1.0)
    }
}

impl<const N: usize> Mul for Dual<N> {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        self.combine(other, self.value * other.value, other.value, self.value)
    }
}

impl<const N: usize> Mul<f64> for Dual<N> {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self { value: factor * self.value, derivatives: self.derivatives.map(|d| factor * d) }
    }
}
