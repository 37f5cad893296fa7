//! Host memory: allocation that returns an error on failure, and reusable aligned work buffers.

use crate::error::Error;
use crate::runtime::cache::Cache;
use crate::runtime::pages::{Pages, prefer_huge_pages};
use crate::runtime::threads::try_pieces;
use crate::runtime::thresholds::{CLEARED_LEN, SMALL_ALLOCATION_BYTES, STRIP_LEN};
use crate::stop::{Result, Stop};
use bytemuck::Pod;
use std::mem::MaybeUninit;

fn refused<T>(len: usize) -> Stop {
    Stop::Refused((len as u64).saturating_mul(size_of::<T>() as u64))
}

/// `len` zeros, whose pages are not touched until they are used.
#[inline]
pub fn zeros<T: Pod>(len: usize) -> Result<Vec<T>> {
    if len <= SMALL_ALLOCATION_BYTES / size_of::<T>() {
        return filled(len, T::zeroed());
    }
    let mut values = bytemuck::try_zeroed_vec(len).map_err(|()| refused::<T>(len))?;
    prefer_huge_pages(&mut values);
    Ok(values)
}

/// No values yet, but room for `len`.
pub fn room<T>(len: usize) -> Result<Vec<T>> {
    let mut values = Vec::new();
    values.try_reserve_exact(len).map_err(|_| refused::<T>(len))?;
    prefer_huge_pages(values.spare_capacity_mut());
    Ok(values)
}

/// `len` values, which `make` is given as zeros, a piece at a time and on all threads, with the index of the first. An
/// allocator would clear them all beforehand, on one thread. After an error, no value is dropped.
pub fn made_in_pieces<T: Clone + Send + Sync>(
    len: usize,
    zero: T,
    make: &(dyn Fn(usize, &mut [T]) -> Result<()> + Sync),
) -> Result<Vec<T>> {
    let mut values = room(len)?;
    try_pieces(&mut values.spare_capacity_mut()[..len], STRIP_LEN, |strip, piece| {
        (strip * STRIP_LEN..).step_by(CLEARED_LEN).zip(piece.chunks_mut(CLEARED_LEN)).try_for_each(|(first, piece)| {
            piece.iter_mut().for_each(|place| _ = place.write(zero.clone()));
            // SAFETY: all of the piece has just been written, and both types have one layout.
            make(first, unsafe { &mut *(std::ptr::from_mut(piece) as *mut [T]) })
        })
    })?;
    // SAFETY: without an error, every piece has been written.
    unsafe { values.set_len(len) };
    Ok(values)
}

/// `len` copies of a value.
pub fn filled<T: Clone>(len: usize, value: T) -> Result<Vec<T>> {
    let mut values = room(len)?;
    values.resize(len, value);
    Ok(values)
}

/// Room for `len` values of `T`.
pub fn pages<T>(len: usize) -> Result<Pages> {
    let bytes = len.checked_mul(size_of::<T>()).and_then(|bytes| bytes.max(1).checked_next_multiple_of(4096));
    let mut pages = Pages::map_anon(bytes.ok_or(Error::TooLarge)?).map_err(|_| refused::<T>(len))?;
    prefer_huge_pages(&mut pages);
    Ok(pages)
}

/// Idle work buffers, by size.
pub struct Pool(pub Cache<usize, Pages>);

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

    #[cfg(feature = "internals")]
    pub fn idle_bytes(&self) -> u64 {
        self.0.bytes()
    }
}

/// A slice that returns to its pool.
pub struct Buffer<'a, T> {
    pool: &'a Pool,
    /// `None` only while it is dropped.
    pages: Option<Pages>,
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

/// Calls `work` with `len` zeros on the stack, where there is room for `ROOM`. Only those are written.
#[inline(always)]
pub fn on_stack<T: Pod, const ROOM: usize, R>(len: usize, work: impl FnOnce(&mut [T]) -> R) -> R {
    #[repr(align(64))]
    struct Aligned<T>(T);
    let mut room = Aligned([const { MaybeUninit::<T>::uninit() }; ROOM]);
    let values = &mut room.0[..len];
    values.fill(MaybeUninit::zeroed());
    // SAFETY: all of these have been written, and zeros are a value of any `Pod`.
    work(unsafe { std::slice::from_raw_parts_mut(values.as_mut_ptr().cast(), len) })
}

/// The same, but on the heap if they are more than that.
#[inline(always)]
pub fn scratch<T: Pod, const ROOM: usize, R>(len: usize, work: impl FnOnce(&mut [T]) -> R) -> R {
    let mut heap = if len > ROOM { vec![T::zeroed(); len] } else { Vec::new() };
    on_stack::<T, ROOM, R>(len - heap.len(), |stack| work(if len > ROOM { &mut heap } else { stack }))
}
