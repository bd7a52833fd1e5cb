//! Vector instructions, picked at run time.
//!
//! A kernel is written once, in plain Rust with a fixed order of sums, and compiled for each width. Rust never reorders
//! floating-point operations, and fuses only `mul_add`, which it does everywhere. So every width gives the same bits.

use std::sync::atomic::{AtomicU8, Ordering};

/// A set of vector instructions. No result depends on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Width {
    /// Whatever the compiler may assume of the target.
    Portable,
    Avx2,
    Avx512,
}

static LIMIT: AtomicU8 = AtomicU8::new(Width::Avx512 as u8);

impl Width {
    /// The widest that this machine has, within the limit.
    #[inline]
    pub fn current() -> Self {
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::is_x86_feature_detected as has;
            let has_avx512 = || has!("avx512f") && has!("avx512bw") && has!("avx512dq") && has!("avx512vl");
            let limit = LIMIT.load(Ordering::Relaxed);
            if limit >= Self::Avx512 as u8 && has_avx512() {
                return Self::Avx512;
            } else if limit >= Self::Avx2 as u8 && has!("avx2") && has!("fma") {
                return Self::Avx2;
            }
        }
        Self::Portable
    }

    /// Keeps the whole process from using anything wider.
    pub fn set_as_limit(self) {
        LIMIT.store(self as u8, Ordering::Relaxed);
    }
}

/// Only what is inlined into `kernel` is widened, so it and all that it calls need `#[inline(always)]`.
#[inline(always)]
#[allow(unsafe_code)]
pub fn widest<T>(kernel: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx2,fma")]
        fn avx2<T>(kernel: impl FnOnce() -> T) -> T {
            kernel()
        }
        #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl")]
        fn avx512<T>(kernel: impl FnOnce() -> T) -> T {
            kernel()
        }
        // SAFETY: `current` names a width only if the processor has every feature that its function enables.
        match Width::current() {
            Width::Avx512 => return unsafe { avx512(kernel) },
            Width::Avx2 => return unsafe { avx2(kernel) },
            Width::Portable => {}
        }
    }
    kernel()
}

/// As [`widest`], for a loop over `values`. Where those fill no register, the choice would cost more than the loop.
#[inline(always)]
pub fn widest_for<T>(values: usize, kernel: impl FnOnce() -> T) -> T {
    if values < 4 { kernel() } else { widest(kernel) }
}

/// Asks for the memory a little way after `value`. The processor's own guess stops at the end of each page.
#[inline(always)]
pub(crate) fn prefetch<T>(value: &T) {
    fetch(std::ptr::from_ref(value).cast::<i8>().wrapping_add(4096));
}

/// Asks for the memory at `place`.
#[inline(always)]
#[allow(unsafe_code)]
pub(crate) fn fetch<T>(_place: *const T) {
    // SAFETY: a prefetch is a hint, which reads nothing and cannot fault.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_place.cast());
    }
}
