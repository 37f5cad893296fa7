//! Loops that use rayon only when they are long enough to repay it.

use crate::plan::thresholds::PARALLEL_BYTES;
use rayon::prelude::*;
use std::cell::Cell;

thread_local! {
    static ALONE: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work` without sharing any of it, so that it never wakes or starts a pool.
#[inline]
pub fn alone<R>(work: impl FnOnce() -> R) -> R {
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            ALONE.set(self.0);
        }
    }
    let _restore = Restore(ALONE.replace(true));
    work()
}

/// Threads that the current work may use.
#[inline]
pub fn available() -> usize {
    if ALONE.get() { 1 } else { rayon::current_num_threads() }
}

/// Whether work on `len` values of `T` is worth sharing.
#[inline]
pub fn worth_sharing<T>(len: usize) -> bool {
    len.saturating_mul(size_of::<T>()) >= PARALLEL_BYTES && available() > 1
}

#[inline]
pub fn join<A: Send, B: Send>(
    share: bool,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if share { rayon::join(first, second) } else { (first(), second()) }
}

/// Units of `unit` values in a piece of work.
fn units_per_piece<T>(unit: usize) -> usize {
    (PARALLEL_BYTES / 2 / size_of::<T>()).div_ceil(unit)
}

/// Calls `work` on pieces of `values` made of whole units of `unit` values, with the index of each piece's first unit.
/// The error is that of the first piece that has one.
#[inline]
pub fn try_pieces<T: Send, E: Send>(
    values: &mut [T],
    unit: usize,
    work: impl Fn(usize, &mut [T]) -> Result<(), E> + Sync,
) -> Result<(), E> {
    if !worth_sharing::<T>(values.len()) {
        return work(0, values);
    }
    let units = units_per_piece::<T>(unit);
    let pieces = values.par_chunks_mut(units * unit).enumerate();
    pieces.find_map_first(|(index, piece)| work(index * units, piece).err()).map_or(Ok(()), Err)
}

/// [`try_pieces`] for work that cannot fail.
#[inline]
pub fn pieces<T: Send>(values: &mut [T], unit: usize, work: impl Fn(usize, &mut [T]) + Sync) {
    let Ok(()) = try_pieces(values, unit, |first, piece| {
        work(first, piece);
        Ok::<(), std::convert::Infallible>(())
    });
}

/// Calls `work` on each run of `unit` values with its index, for runs that cost far more than their size suggests. The
/// error is that of the first run that has one.
pub fn try_each<T: Send, E: Send>(
    values: &mut [T],
    unit: usize,
    work: &(impl Fn(usize, &mut [T]) -> Result<(), E> + Sync),
) -> Result<(), E> {
    if available() == 1 {
        return values.chunks_mut(unit).enumerate().try_for_each(|(index, run)| work(index, run));
    }
    values.par_chunks_mut(unit).enumerate().find_map_first(|(index, run)| work(index, run).err()).map_or(Ok(()), Err)
}

/// Combines what `work` makes of such pieces, in an order that does not depend on the threads.
#[inline]
pub fn summarise<T: Sync, R: Send>(
    values: &[T],
    unit: usize,
    work: impl Fn(usize, &[T]) -> R + Sync,
    combine: impl Fn(R, R) -> R + Sync,
) -> R {
    fn halves<T: Sync, R: Send>(
        values: &[T],
        (first, unit): (usize, usize),
        work: &(impl Fn(usize, &[T]) -> R + Sync),
        combine: &(impl Fn(R, R) -> R + Sync),
    ) -> R {
        if size_of_val(values) <= PARALLEL_BYTES || values.len() < 2 * unit {
            return work(first, values);
        }
        let units = values.len() / unit / 2;
        let (low, high) = values.split_at(units * unit);
        let (low, high) = join(
            worth_sharing::<T>(values.len()),
            || halves(low, (first, unit), work, combine),
            || halves(high, (first + units, unit), work, combine),
        );
        combine(low, high)
    }
    halves(values, (0, unit), &work, &combine)
}
