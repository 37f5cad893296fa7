//! Zeroed memory that is aligned for any SIMD register, and is returned to the system when dropped.

use crate::runtime::thresholds::HUGE_PAGE_BYTES;
use bytemuck::{Pod, Zeroable};

#[cfg(not(target_family = "wasm"))]
pub use memmap2::MmapMut as Pages;

/// WebAssembly has only the heap.
#[cfg(target_family = "wasm")]
pub type Pages = Aligned<u8>;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Line([u8; 64]);

/// Values on the heap, which start a cache line.
pub struct Aligned<T> {
    lines: Vec<Line>,
    len: usize,
    values: std::marker::PhantomData<T>,
}

impl<T: Pod> Aligned<T> {
    pub fn zeros(len: usize) -> Self {
        Self { lines: vec![Line::zeroed(); (len * size_of::<T>()).div_ceil(64)], len, values: Default::default() }
    }

    #[cfg(target_family = "wasm")]
    pub fn map_anon(len: usize) -> Result<Self, ()> {
        let lines = bytemuck::try_zeroed_vec((len * size_of::<T>()).div_ceil(64))?;
        Ok(Self { lines, len, values: Default::default() })
    }
}

impl<T: Pod> std::ops::Deref for Aligned<T> {
    type Target = [T];
    fn deref(&self) -> &[T] {
        &bytemuck::cast_slice(&self.lines)[..self.len]
    }
}

impl<T: Pod> std::ops::DerefMut for Aligned<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut bytemuck::cast_slice_mut(&mut self.lines)[..self.len]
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
