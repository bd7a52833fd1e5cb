//! Huge pages for large matrices, as NumPy asks for them.
//!
//! The system's allocator maps each large block anew, and Linux then takes a fault for every 4 KiB that is touched.
//! Without this, a third of a large run would go on those faults.

use std::alloc::{GlobalAlloc, Layout, System};

const PAGE: usize = 1 << 12;
/// A smaller block might hold no whole huge page.
const LARGE: usize = 1 << 22;

/// The system's allocator, with that advice.
pub struct HugePages;

#[allow(unsafe_code, reason = "the advice is a system call")]
fn advised(block: *mut u8, size: usize) -> *mut u8 {
    if cfg!(target_os = "linux") && size >= LARGE && !block.is_null() {
        // Advice on only a part of a mapping would split it, after which it could not grow in place.
        let start = block.map_addr(|address| address & !(PAGE - 1));
        // SAFETY: the pages hold a live block, and this advice changes no content. If it is refused, nothing is lost.
        #[cfg(target_os = "linux")]
        unsafe {
            libc::madvise(start.cast(), size + block.addr() % PAGE, libc::MADV_HUGEPAGE);
        }
    }
    block
}

// SAFETY: each call is passed on to `System` as it came.
#[allow(unsafe_code, reason = "an allocator has no safe form")]
unsafe impl GlobalAlloc for HugePages {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        advised(unsafe { System.realloc(block, layout, size) }, size)
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
