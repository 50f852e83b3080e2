//! Vector instructions, chosen at run time.
//!
//! A kernel is written once, on fixed-size arrays, and compiled for each instruction set. It never
//! fuses a multiplication with an addition, so every set gives the same bits. NEON is part of the
//! AArch64 baseline and needs no choice. AVX-512 is left out: the compiler then uses gathers, which
//! are slower than single loads. The dense fronts have [kernels of their own](super::tiles).

use std::sync::atomic::{AtomicU8, Ordering};

const UNKNOWN: u8 = 0;
const BASELINE: u8 = 1;
#[cfg(target_arch = "x86_64")]
const AVX2: u8 = 2;

static CHOSEN: AtomicU8 = AtomicU8::new(UNKNOWN);

#[cold]
fn detect() -> u8 {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        return AVX2;
    }
    BASELINE
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn with_avx2<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}

/// Runs a kernel with the best instructions that the processor has.
///
/// Building with the variable `VCYCLE_AVX2_ONLY` set compiles half of the kernels, for
/// development on a processor that has AVX2.
///
/// Only inlined code gains them: mark the closure, and all that it calls, `#[inline(always)]`.
#[inline(always)]
pub(crate) fn dispatch<R>(kernel: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if const { option_env!("VCYCLE_AVX2_ONLY").is_some() } {
        assert!(is_x86_feature_detected!("avx2"), "a build with VCYCLE_AVX2_ONLY needs AVX2");
        // SAFETY: the processor has AVX2.
        return unsafe { with_avx2(kernel) };
    }
    let mut chosen = CHOSEN.load(Ordering::Relaxed);
    if chosen == UNKNOWN {
        chosen = detect();
        CHOSEN.store(chosen, Ordering::Relaxed);
    }
    match chosen {
        // SAFETY: `CHOSEN` never exceeds what `detect` found.
        #[cfg(target_arch = "x86_64")]
        AVX2 => unsafe { with_avx2(kernel) },
        _ => kernel(),
    }
}

/// Runs a test once with each instruction set that the processor has.
#[cfg(test)]
pub(crate) fn on_every_instruction_set(mut test: impl FnMut()) {
    static TURN: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _turn = TURN.lock();
    for set in BASELINE..=detect() {
        CHOSEN.store(set, Ordering::Relaxed);
        test();
    }
}
