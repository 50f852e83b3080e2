//! One vector register, for each precision and each set of instructions.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

use crate::exec::Real;

/// A vector of real numbers.
///
/// # Safety
/// Each method needs the instructions that its type stands for, and a pointer to a whole vector.
pub(crate) trait Lanes<R>: Copy {
    const COUNT: usize;

    unsafe fn splat(value: R) -> Self;
    unsafe fn load(from: *const R) -> Self;
    unsafe fn store(self, to: *mut R);
    unsafe fn minus(self, other: Self) -> Self;
    /// self + a · b.
    unsafe fn plus_product(self, a: Self, b: Self) -> Self;
}

/// A precision for which there are kernels.
pub(crate) trait Tiled: Real {
    type Baseline: Lanes<Self>;
    #[cfg(target_arch = "x86_64")]
    type Avx2: Lanes<Self>;
    #[cfg(target_arch = "x86_64")]
    type Avx512: Lanes<Self>;

    /// The largest magnitude among some numbers, or NaN if one of them is NaN.
    fn largest(values: &[Self]) -> Self;

    /// Adds consecutive numbers to those places of a line whose bits are set in `mask`.
    ///
    /// # Safety
    /// It needs AVX-512, a whole line at `to`, and a number at `from` for each set bit. The mask
    /// `packed` has as many bits set, from the lowest on.
    #[cfg(target_arch = "x86_64")]
    unsafe fn add_expanded(to: *mut Self, from: *const Self, mask: u16, packed: u16);
}

macro_rules! lanes {
    ($vector:ty, $real:ty, $splat:expr, $load:expr, $store:expr, $minus:expr, $multiply_add:expr) => {
        #[allow(unused_unsafe, reason = "arrays need no instructions of their own")]
        impl Lanes<$real> for $vector {
            const COUNT: usize = size_of::<Self>() / size_of::<$real>();

            #[inline(always)]
            unsafe fn splat(value: $real) -> Self {
                // SAFETY: the caller vouches for the instructions.
                unsafe { $splat(value) }
            }

            #[inline(always)]
            unsafe fn load(from: *const $real) -> Self {
                // SAFETY: the caller vouches for the instructions and the pointer.
                unsafe { $load(from.cast()) }
            }

            #[inline(always)]
            unsafe fn store(self, to: *mut $real) {
                // SAFETY: the caller vouches for the instructions and the pointer.
                unsafe { $store(to.cast(), self) }
            }

            #[inline(always)]
            unsafe fn minus(self, other: Self) -> Self {
                // SAFETY: the caller vouches for the instructions.
                unsafe { $minus(self, other) }
            }

            #[inline(always)]
            unsafe fn plus_product(self, a: Self, b: Self) -> Self {
                // SAFETY: the caller vouches for the instructions.
                unsafe { $multiply_add(a, b, self) }
            }
        }
    };
}

macro_rules! baseline_lanes {
    ($real:ty, $count:literal) => {
        lanes!(
            [$real; $count],
            $real,
            |value| [value; $count],
            std::ptr::read::<Self>,
            std::ptr::write::<Self>,
            |a: Self, b: Self| std::array::from_fn(|k| a[k] - b[k]),
            // Without the instruction, a fused operation would be a call to the C library.
            |a: Self, b: Self, c: Self| std::array::from_fn(|k| {
                if cfg!(any(target_arch = "aarch64", target_feature = "fma")) {
                    a[k].mul_add(b[k], c[k])
                } else {
                    a[k] * b[k] + c[k]
                }
            })
        );
    };
}

baseline_lanes!(f32, 4);
baseline_lanes!(f64, 2);

#[cfg(target_arch = "x86_64")]
#[rustfmt::skip]
mod x86 {
    use super::*;

    lanes!(__m256, f32, _mm256_set1_ps, _mm256_loadu_ps, _mm256_storeu_ps, _mm256_sub_ps, _mm256_fmadd_ps);
    lanes!(__m256d, f64, _mm256_set1_pd, _mm256_loadu_pd, _mm256_storeu_pd, _mm256_sub_pd, _mm256_fmadd_pd);
    lanes!(__m512, f32, _mm512_set1_ps, _mm512_loadu_ps, _mm512_storeu_ps, _mm512_sub_ps, _mm512_fmadd_ps);
    lanes!(__m512d, f64, _mm512_set1_pd, _mm512_loadu_pd, _mm512_storeu_pd, _mm512_sub_pd, _mm512_fmadd_pd);
}

impl Tiled for f32 {
    type Baseline = [f32; 4];
    #[cfg(target_arch = "x86_64")]
    type Avx2 = __m256;
    #[cfg(target_arch = "x86_64")]
    type Avx512 = __m512;

    #[inline(always)]
    fn largest(values: &[Self]) -> Self {
        // Magnitudes sort as their bits do, and a maximum of integers vectorises.
        Self::from_bits(values.iter().map(|value| value.abs().to_bits()).fold(0, u32::max))
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    unsafe fn add_expanded(to: *mut Self, from: *const Self, mask: u16, packed: u16) {
        // SAFETY: the caller vouches for the instructions and the pointers.
        unsafe {
            let terms = _mm512_maskz_expand_ps(mask, _mm512_maskz_loadu_ps(packed, from));
            let old = _mm512_loadu_ps(to);
            _mm512_storeu_ps(to, _mm512_mask_add_ps(old, mask, old, terms));
        }
    }
}

impl Tiled for f64 {
    type Baseline = [f64; 2];
    #[cfg(target_arch = "x86_64")]
    type Avx2 = __m256d;
    #[cfg(target_arch = "x86_64")]
    type Avx512 = __m512d;

    #[inline(always)]
    fn largest(values: &[Self]) -> Self {
        let bits = values.iter().map(|value| value.abs().to_bits() as i64);
        Self::from_bits(bits.fold(0, i64::max) as u64)
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    unsafe fn add_expanded(to: *mut Self, from: *const Self, mask: u16, packed: u16) {
        let (mask, packed) = (mask as u8, packed as u8);
        // SAFETY: the caller vouches for the instructions and the pointers.
        unsafe {
            let terms = _mm512_maskz_expand_pd(mask, _mm512_maskz_loadu_pd(packed, from));
            let old = _mm512_loadu_pd(to);
            _mm512_storeu_pd(to, _mm512_mask_add_pd(old, mask, old, terms));
        }
    }
}
