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

    /// A value that depends on no variable.
    pub fn constant(value: f64) -> Self {
        Self { value, derivatives: [0.0; N] }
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

/// What an equation is written in: `f64` for its value alone, or [`Dual`].
pub(crate) trait Number:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Mul<f64, Output = Self>
{
    fn abs(self) -> Self;

    /// 1 / √(self + shift).
    fn inverse_root(self, shift: f64) -> Self;
}

impl Number for f64 {
    #[inline]
    fn abs(self) -> Self {
        self.abs()
    }

    #[inline]
    fn inverse_root(self, shift: f64) -> Self {
        1.0 / (self + shift).sqrt()
    }
}

impl<const N: usize> Number for Dual<N> {
    /// At the kink, the derivative is the mean of those on its two sides.
    fn abs(self) -> Self {
        self * if self.value == 0.0 { 0.0 } else { self.value.signum() }
    }

    fn inverse_root(self, shift: f64) -> Self {
        self.inverse_root(shift)
    }
}

impl<const N: usize> Add for Dual<N> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        self.combine(other, self.value + other.value, 1.0, 1.0)
    }
}

impl<const N: usize> Add<f64> for Dual<N> {
    type Output = Self;

    fn add(self, shift: f64) -> Self {
        Self { value: self.value + shift, ..self }
    }
}

impl<const N: usize> Sub<f64> for Dual<N> {
    type Output = Self;

    fn sub(self, shift: f64) -> Self {
        Self { value: self.value - shift, ..self }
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
