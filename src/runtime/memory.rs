//! Host memory: allocation that fails with an error, and aligned work buffers that are used again.

use crate::error::{Error, Result};
use crate::runtime::cache::Cache;
use crate::runtime::thresholds::HUGE_PAGE_BYTES;
use bytemuck::Pod;
use memmap2::MmapMut;

fn refused<T>(len: usize) -> Error {
    Error::Memory { needed: (len as u64).saturating_mul(size_of::<T>() as u64), budget: None }
}

/// `len` zeros, whose pages are not touched until they are used.
pub fn zeros<T: Pod>(len: usize) -> Result<Vec<T>> {
    let mut values = bytemuck::try_zeroed_vec(len).map_err(|()| refused::<T>(len))?;
    prefer_huge_pages(bytemuck::cast_slice_mut(&mut values));
    Ok(values)
}

/// `len` copies of a value.
pub fn filled<T: Clone>(len: usize, value: T) -> Result<Vec<T>> {
    let mut values = Vec::new();
    values.try_reserve_exact(len).map_err(|_| refused::<T>(len))?;
    values.resize(len, value);
    Ok(values)
}

/// Faulting in small pages takes longer than the transform that fills them.
fn prefer_huge_pages(bytes: &mut [u8]) {
    if bytes.len() >= HUGE_PAGE_BYTES {
        #[cfg(target_os = "linux")]
        {
            /// A multiple of every page size.
            const ALIGNMENT: usize = 1 << 16;
            let skipped = bytes.as_ptr().align_offset(ALIGNMENT);
            let pages = &mut bytes[skipped..];
            // SAFETY: the range lies within a slice that we borrow exclusively, and this advice changes no contents.
            unsafe { libc::madvise(pages.as_mut_ptr().cast(), pages.len() & !(ALIGNMENT - 1), libc::MADV_HUGEPAGE) };
        }
    }
}

/// The machine's memory in bytes, where the system tells.
pub fn physical_memory() -> Option<u64> {
    #[cfg(target_os = "linux")]
    {
        // SAFETY: `sysconf` takes no pointer, and returns -1 for what it does not know.
        let [pages, size] = [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
        u64::try_from(pages).ok()?.checked_mul(u64::try_from(size).ok()?)
    }
    #[cfg(not(target_os = "linux"))]
    None
}

/// Page-aligned memory straight from the system, which gets it back when it is dropped.
pub fn pages<T>(len: usize) -> Result<MmapMut> {
    let bytes = len.checked_mul(size_of::<T>()).and_then(|bytes| bytes.max(1).checked_next_multiple_of(4096));
    let mut pages = MmapMut::map_anon(bytes.ok_or(Error::TooLarge)?).map_err(|_| refused::<T>(len))?;
    prefer_huge_pages(&mut pages);
    Ok(pages)
}

/// Idle work buffers, by size.
pub struct Pool(Cache<usize, MmapMut>);

impl Pool {
    pub fn new(max_idle_bytes: u64) -> Self {
        Self(Cache::new(max_idle_bytes))
    }

    /// `len` values left from earlier work.
    pub fn take<T: Pod>(&self, len: usize) -> Result<Buffer<'_, T>> {
        let bytes = len.saturating_mul(size_of::<T>());
        let idle = self.0.take(|&size| size >= bytes && size / 2 <= bytes.max(4096));
        let pages = Some(idle.map_or_else(|| pages::<T>(len), Ok)?);
        Ok(Buffer { pool: self, pages, bytes, values: std::marker::PhantomData })
    }

    #[cfg(test)]
    pub fn idle_bytes(&self) -> u64 {
        self.0.bytes()
    }
}

/// A slice that returns to its pool.
pub struct Buffer<'a, T> {
    pool: &'a Pool,
    /// `None` only while it is dropped.
    pages: Option<MmapMut>,
    bytes: usize,
    values: std::marker::PhantomData<T>,
}

impl<T: Pod> std::ops::Deref for Buffer<'_, T> {
    type Target = [T];
    fn deref(&self) -> &[T] {
        self.pages.as_ref().map_or(&[], |pages| bytemuck::cast_slice(&pages[..self.bytes]))
    }
}

impl<T: Pod> std::ops::DerefMut for Buffer<'_, T> {
    fn deref_mut(&mut self) -> &mut [T] {
        self.pages.as_mut().map_or(&mut [], |pages| bytemuck::cast_slice_mut(&mut pages[..self.bytes]))
    }
}

impl<T> Drop for Buffer<'_, T> {
    fn drop(&mut self) {
        if let Some(pages) = self.pages.take() {
            let size = pages.len();
            self.pool.0.put(size, pages, size as u64);
        }
    }
}
