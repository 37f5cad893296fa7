//! Copies to memory that will not be read again soon. Where the processor allows, they use non-temporal stores, which
//! write whole cache lines and bypass the caches. That avoids reading those lines first, and suits write-combined
//! memory.

use super::memory::on_stack;
use super::thresholds::UNCACHED_COPY_BYTES;

/// # Safety
/// `to` must be valid for writing as many bytes as `from` has, and lie apart from it.
pub unsafe fn write(from: &[u8], to: *mut u8) {
    // SAFETY: both ranges lie within `from`, and so within the destination.
    let copy = |range: std::ops::Range<usize>| unsafe {
        to.add(range.start).copy_from_nonoverlapping(from[range.clone()].as_ptr(), range.len());
    };
    #[cfg(target_arch = "x86_64")]
    if from.len() >= UNCACHED_COPY_BYTES {
        use std::arch::x86_64::{__m128i, _mm_sfence, _mm_stream_si128};
        const LINE: usize = 64;
        let start = to.addr().next_multiple_of(LINE) - to.addr();
        let (lines, rest) = from[start..].as_chunks::<LINE>();
        copy(0..start);
        // SAFETY: every x86-64 has SSE2. The lines lie within the destination, where they are aligned, and the fence
        // comes before anything else touches them.
        unsafe {
            let mut next = to.add(start).cast::<__m128i>();
            for line in lines {
                for quarter in bytemuck::pod_read_unaligned::<[__m128i; 4]>(line) {
                    _mm_stream_si128(next, quarter);
                    next = next.add(1);
                }
            }
            _mm_sfence();
        }
        return copy(from.len() - rest.len()..from.len());
    }
    copy(0..from.len());
}

/// The two have the same length.
pub fn copy(from: &[u32], to: &mut [u32]) {
    let to = &mut to[..from.len()];
    // SAFETY: the destination is a slice of the same length, borrowed mutably.
    unsafe { write(bytemuck::cast_slice(from), to.as_mut_ptr().cast()) }
}

/// Lets `make` write all of `to` by way of a copy, if that is just long enough to bypass the caches.
pub fn through_cache<R>(to: &mut [u32], make: impl FnOnce(&mut [u32]) -> R) -> R {
    let is_staged = size_of_val(to) == UNCACHED_COPY_BYTES;
    on_stack::<u32, { UNCACHED_COPY_BYTES / 4 }, R>(if is_staged { to.len() } else { 0 }, |staged| {
        let outcome = make(if is_staged { staged } else { to });
        copy(staged, to);
        outcome
    })
}
