//! Fetches memory into the level-2 cache while the innermost loops compute. A core has few misses under way at a time, so a
//! copy waits for memory, and so does a burst of prefetches. One line for each turn of a loop costs nothing.
//!
//! Whoever knows what its thread will touch next says so with [`expect`], and the loops work that off. These are only
//! hints: no address is ever dereferenced, and one that is wrong or stale changes no result.

use crate::runtime::thresholds::{PREFETCH_BURST_BYTES, PREFETCHED_RUN_BYTES};
use std::cell::Cell;

const LINE: usize = 64;
/// No other processor has been timed.
const IS_ON: bool = cfg!(target_arch = "x86_64");

/// Runs of bytes that lie a step apart.
#[derive(Clone, Copy)]
pub struct Region {
    /// The addresses of the first run.
    next: usize,
    end: usize,
    bytes: usize,
    step: usize,
    runs: usize,
}

impl Region {
    const NONE: Self = Self { next: 0, end: 0, bytes: 0, step: 0, runs: 0 };

    /// `len` values from index `first` of an array, which need not have them.
    pub fn of<T>(values: *const T, first: usize, len: usize) -> Self {
        Self { next: values.addr(), runs: 1, ..Self::NONE }
            .part(first.wrapping_mul(size_of::<T>()), len * size_of::<T>())
    }

    /// So many bytes from an offset after its start.
    pub fn part(self, offset: usize, bytes: usize) -> Self {
        let next = self.next.wrapping_add(offset);
        Self { next, end: next.wrapping_add(bytes), bytes, ..self }
    }

    /// So many times, each this many bytes after the one before.
    pub fn repeated(self, runs: usize, step: usize) -> Self {
        Self { runs, step, ..self }
    }
}

/// What a region is for. Each replaces the last one of its kind, and earlier kinds are fetched first.
#[derive(Clone, Copy)]
pub enum Purpose {
    /// The caller's memory.
    Terms,
    Work,
    OtherWork,
}

thread_local! {
    /// What is left of each.
    static EXPECTED: [Cell<Region>; 3] = const { [const { Cell::new(Region::NONE) }; 3] };
}

#[inline]
pub fn expect(purpose: Purpose, region: Region) {
    if IS_ON {
        EXPECTED.with(|expected| expected[purpose as usize].set(region));
    }
}

#[inline(always)]
fn fetch(_address: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has the instruction, which reads nothing and faults on no address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(std::ptr::without_provenance(_address));
    }
}

/// Fetches as many values as these again, from `distance` values after their start, if they are few enough for a burst.
#[inline]
pub fn fetch_later<T>(values: &[T], distance: usize) {
    if IS_ON && size_of_val(values) <= PREFETCH_BURST_BYTES {
        let start = values.as_ptr().wrapping_add(distance).addr();
        (0..size_of_val(values)).step_by(LINE).for_each(|offset| fetch(start.wrapping_add(offset)));
    }
}

/// A loop's place in the most urgent region. What is left goes back to the thread when this is dropped.
pub struct Prefetcher {
    purpose: usize,
    region: Region,
}

impl Prefetcher {
    #[inline(always)]
    pub fn new() -> Self {
        let urgent = |expected: &[Cell<Region>; 3]| {
            expected.iter().map(Cell::get).enumerate().find(|(_, region)| region.runs > 0)
        };
        let (purpose, region) = IS_ON.then(|| EXPECTED.with(urgent)).flatten().unwrap_or((usize::MAX, Region::NONE));
        Self { purpose, region }
    }

    /// Fetches one line or one short run, if any is left.
    #[inline(always)]
    pub fn advance(&mut self) {
        let Region { next, end, bytes, step, runs } = &mut self.region;
        if !IS_ON || *runs == 0 {
            return;
        }
        loop {
            fetch(*next);
            *next = (*next | (LINE - 1)).wrapping_add(1);
            if *next >= *end {
                (*end, *runs) = (end.wrapping_add(*step), *runs - 1);
                *next = end.wrapping_sub(*bytes);
                return;
            } else if *bytes > PREFETCHED_RUN_BYTES {
                return;
            }
        }
    }
}

impl Drop for Prefetcher {
    #[inline(always)]
    fn drop(&mut self) {
        let Self { purpose, region: Region { next, end, runs, .. } } = *self;
        if IS_ON {
            EXPECTED.with(|expected| {
                _ = expected.get(purpose).map(|left| left.set(Region { next, end, runs, ..left.get() }))
            });
        }
    }
}
