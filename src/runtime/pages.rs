//! Zeroed memory that is aligned for any SIMD register, and is returned to the system when dropped.

use crate::runtime::thresholds::HUGE_PAGE_BYTES;

#[cfg(not(target_family = "wasm"))]
pub use memmap2::MmapMut as Pages;

/// WebAssembly has only the heap.
#[cfg(target_family = "wasm")]
pub struct Pages(Vec<Line>);

#[cfg(target_family = "wasm")]
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
struct Line([u8; 64]);

#[cfg(target_family = "wasm")]
impl Pages {
    pub fn map_anon(bytes: usize) -> Result<Self, ()> {
        bytemuck::try_zeroed_vec(bytes.div_ceil(size_of::<Line>())).map(Self)
    }
}

#[cfg(target_family = "wasm")]
impl std::ops::Deref for Pages {
    type Target = [u8];
    fn deref(&self) -> &[u8] {
        bytemuck::cast_slice(&self.0)
    }
}

#[cfg(target_family = "wasm")]
impl std::ops::DerefMut for Pages {
    fn deref_mut(&mut self) -> &mut [u8] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

/// Faulting in small pages takes longer than the transform that fills them.
pub fn prefer_huge_pages<T>(values: &mut [T]) {
    if size_of_val(values) >= HUGE_PAGE_BYTES {
        #[cfg(target_os = "linux")]
        {
            /// A multiple of every page size.
            const ALIGNMENT: usize = 1 << 16;
            let start = values.as_mut_ptr().cast::<u8>();
            let skipped = start.addr().wrapping_neg() % ALIGNMENT;
            let len = (size_of_val(values) - skipped) & !(ALIGNMENT - 1);
            // SAFETY: the range lies within a slice that we borrow exclusively, and this advice changes no contents.
            unsafe { libc::madvise(start.wrapping_add(skipped).cast(), len, libc::MADV_HUGEPAGE) };
        }
    }
}
