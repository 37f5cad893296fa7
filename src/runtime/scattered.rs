//! A slice that several threads write at once. Their positions are disjoint but interleaved, so the slice cannot simply
//! be split into one range for each thread.

use std::marker::PhantomData;

pub struct Scattered<'a, T> {
    first: *mut T,
    len: usize,
    borrowed: PhantomData<&'a mut [T]>,
}

// SAFETY: it stands for a mutable borrow, whose parts the callers of `run` share out without overlap.
unsafe impl<T: Send> Sync for Scattered<'_, T> {}

impl<'a, T> Scattered<'a, T> {
    pub fn new(values: &'a mut [T]) -> Self {
        Self { first: values.as_mut_ptr(), len: values.len(), borrowed: PhantomData }
    }

    /// # Safety
    /// No other run that overlaps this one may be in use while it is.
    #[inline(always)]
    #[expect(clippy::mut_from_ref)]
    pub unsafe fn run(&self, start: usize, len: usize) -> &mut [T] {
        assert!(len <= self.len && start <= self.len - len);
        // SAFETY: the run lies within the borrowed slice, and the caller has it alone.
        unsafe { std::slice::from_raw_parts_mut(self.first.add(start), len) }
    }
}
