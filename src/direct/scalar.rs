//! The four kinds of number that factors are made of: real or complex, in `f32` or `f64`.

use std::ops::{Add, AddAssign, Mul, Neg, Sub, SubAssign};

use num_complex::Complex;

use crate::exec::Real;
use crate::exec::tiles::Tiled;
use crate::tuning::direct::LEAST_SINGLE_ENTRY;

/// A real or complex number.
pub(super) trait Scalar:
    bytemuck::Pod
    + Default
    + PartialEq
    + Send
    + Sync
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
{
    type Real: Tiled;
    /// The same kind of number in `f64`.
    type Wide: Scalar<Real = f64>;

    const ZERO: Self;
    /// The real numbers in one of these: 1 or 2.
    const PARTS: usize = size_of::<Self>() / size_of::<Self::Real>();
    const IS_SINGLE: bool = size_of::<Self::Real>() == size_of::<f32>();

    /// A real number ignores `im`.
    fn from_parts(re: Self::Real, im: Self::Real) -> Self;

    fn parts(self) -> [Self::Real; 2];

    /// The same number in another precision.
    #[inline(always)]
    fn convert<S: Scalar>(self) -> S {
        let [re, im] = self.parts();
        S::from_parts(Real::round_from(re.into()), Real::round_from(im.into()))
    }

    #[inline(always)]
    fn conjugate(self) -> Self {
        let [re, im] = self.parts();
        Self::from_parts(re, -im)
    }

    #[inline(always)]
    fn scaled(self, factor: Self::Real) -> Self {
        let [re, im] = self.parts();
        Self::from_parts(re * factor, im * factor)
    }

    /// The larger magnitude of its parts. That is within √2 of the modulus, and cannot overflow.
    #[inline(always)]
    fn magnitude(self) -> f64 {
        largest(&[self])
    }

    /// The reciprocal, or zero for zero.
    #[inline(always)]
    fn inverse(self) -> Self {
        let (size, [re, im]) = (self.magnitude(), self.parts());
        let [re, im] = if size == 0.0 {
            [0.0; 2]
        } else if Self::PARTS == 1 {
            [1.0 / re.into(), 0.0]
        } else {
            let (re, im) = (re.into() / size, im.into() / size);
            let factor = 1.0 / (size * (re * re + im * im));
            [re * factor, -im * factor]
        };
        Self::from_parts(Real::round_from(re), Real::round_from(im))
    }

    /// The number, without any part so small that its products would be subnormal in `f32`.
    #[inline(always)]
    fn flushed(self) -> Self {
        let (least, [re, im]) = (Self::Real::round_from(LEAST_SINGLE_ENTRY), self.parts());
        let flush = |part| if part * part < least * least { Self::Real::ZERO } else { part };
        if Self::IS_SINGLE { Self::from_parts(flush(re), flush(im)) } else { self }
    }
}

macro_rules! scalars {
    ($($real:ty),*) => {$(
        impl Scalar for $real {
            type Real = Self;
            type Wide = f64;

            const ZERO: Self = 0.0;

            #[inline(always)]
            fn from_parts(re: Self, _: Self) -> Self {
                re
            }

            #[inline(always)]
            fn parts(self) -> [Self; 2] {
                [self, 0.0]
            }
        }

        impl Scalar for Complex<$real> {
            type Real = $real;
            type Wide = Complex<f64>;

            const ZERO: Self = Complex::new(0.0, 0.0);

            #[inline(always)]
            fn from_parts(re: $real, im: $real) -> Self {
                Self::new(re, im)
            }

            #[inline(always)]
            fn parts(self) -> [$real; 2] {
                [self.re, self.im]
            }
        }
    )*};
}

scalars!(f32, f64);

/// The largest [magnitude](Scalar::magnitude) among some numbers, or NaN if one of them is NaN.
#[inline(always)]
pub(super) fn largest<T: Scalar>(values: &[T]) -> f64 {
    T::Real::largest(bytemuck::cast_slice(values)).into()
}
