//! The kernels of dense fronts: the matrix product on packed operands, and the scattered addition.
//!
//! They are bound by arithmetic and not by memory. So, unlike the [other kernels](super::simd), they
//! use the widest vectors and fuse each multiplication with its addition where the processor can.
//! Each sum runs in one order whatever the vectors' width, so all processors that fuse give the same bits.

mod lanes;
mod product;
mod scatter;
#[cfg(test)]
mod tests;

pub(crate) use lanes::Tiled;
pub(crate) use product::{Strip, TILE_COLUMNS, subtract_product};
pub(crate) use scatter::Scatter;

/// The bytes of a line: a cache line, and the widest vector. The kernels work on whole lines of a column.
pub(crate) const LINE_BYTES: usize = 64;

/// The numbers of a type that fill a line.
pub(crate) const fn line<T>() -> usize {
    LINE_BYTES / size_of::<T>()
}

/// A set of vector instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Set {
    Baseline,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

/// A set of vector instructions that this processor has.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Instructions(Set);

impl Instructions {
    /// The widest set.
    pub fn widest() -> Self {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
            return Self(if is_x86_feature_detected!("avx512f") { Set::Avx512 } else { Set::Avx2 });
        }
        Self(Set::Baseline)
    }
}

impl Default for Instructions {
    fn default() -> Self {
        Self::widest()
    }
}
