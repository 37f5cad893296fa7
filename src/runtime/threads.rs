//! The only place that starts threads. Loops use rayon only when they are long enough to repay it.
//!
//! Work reaches rayon as a trait object: a copy of its machinery for each closure would double the time to compile.

use crate::error::Error;
use crate::lean::Collected;
use crate::runtime::scattered::Scattered;
use crate::runtime::thresholds::PARALLEL_BYTES;
use crate::stop::Result;
use std::cell::Cell;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub use rayon::ThreadPool;
pub use std::thread::yield_now;
#[cfg(feature = "mpi")]
pub use std::thread::{Thread, current, park_timeout};

thread_local! {
    static ALONE: Cell<bool> = const { Cell::new(false) };
}

type Task<'a> = &'a mut (dyn FnMut() + Send);

/// A task that runs `work` the first time that it is called, and keeps the outcome.
fn task<R>(work: impl FnOnce() -> R, outcome: &mut Option<R>) -> impl FnMut() {
    let mut work = Some(work);
    move || *outcome = work.take().map(|work| work())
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

/// Runs `work` in a pool, the current one by default, or else [`alone`].
pub fn enter<R: Send>(share: bool, pool: Option<&rayon::ThreadPool>, work: impl FnOnce() -> R + Send) -> R {
    fn run(share: bool, pool: Option<&rayon::ThreadPool>, work: Task) {
        match pool {
            None if share => rayon::scope(|_| work()),
            Some(pool) if share && pool.current_num_threads() > 1 => pool.install(work),
            _ => alone(work),
        }
    }
    let mut outcome = None;
    run(share, pool, &mut task(work, &mut outcome));
    outcome.expect("the task has run")
}

pub fn pool(threads: usize) -> std::io::Result<ThreadPool> {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().map_err(std::io::Error::other)
}

/// The cores that this process may use.
#[cfg(feature = "mpi")]
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Runs `work` on a thread of its own, for which nobody waits.
pub fn spawn(work: impl FnOnce() + Send + 'static) -> std::io::Result<()> {
    std::thread::Builder::new().name("polymul".into()).spawn(work).map(drop)
}

/// Runs `work` on a thread of its own from now on. A panic reaches whoever awaits it.
pub fn elsewhere<R, E, W>(work: W) -> impl Future<Output = Result<R, E>> + Send + use<R, E, W>
where
    R: Send + 'static,
    E: From<Error> + Send + 'static,
    W: FnOnce() -> Result<R, E> + Send + 'static,
{
    let (sender, receiver) = futures_intrusive::channel::shared::oneshot_channel();
    // Nobody may be waiting any more.
    let started = spawn(move || _ = sender.send(std::panic::catch_unwind(std::panic::AssertUnwindSafe(work))));
    async move {
        started.map_err(Error::Io)?;
        receiver.receive().await.ok_or(Error::Cancelled)?.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

/// Calls `work` with each index at once, in pools that part the available threads among them. In one pool, work that
/// waits for a device could leave the rest no thread.
pub fn side_by_side(count: usize, work: &(dyn Fn(usize) + Sync)) -> std::io::Result<()> {
    let threads = (available() / count).max(1);
    let pools = (0..count).map(|_| pool(threads)).collected::<std::io::Result<Vec<_>>>()?;
    fn start(pools: &[ThreadPool], work: &(dyn Fn(usize) + Sync)) {
        let Some((last, rest)) = pools.split_last() else { return };
        last.in_place_scope(|scope| {
            scope.spawn(|_| work(rest.len()));
            start(rest, work);
        });
    }
    start(&pools, work);
    Ok(())
}

/// Runs `work` on a thread of its own while this one runs `here`, and returns any panic of the first.
#[cfg(feature = "mpi")]
pub fn beside<A: Send, B>(
    work: impl FnOnce() -> crate::stop::Result<A> + Send,
    here: impl FnOnce() -> B,
) -> (std::thread::Result<crate::stop::Result<A>>, B) {
    std::thread::scope(|scope| {
        let (started, outcome) = (std::thread::Builder::new().name("polymul".into()).spawn_scoped(scope, work), here());
        (started.map_or_else(|error| Ok(Err(error.into())), |thread| thread.join()), outcome)
    })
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

#[inline(never)]
pub fn both(share: bool, first: Task, second: Task) {
    if share {
        rayon::join(first, second);
    } else {
        first();
        second();
    }
}

pub fn join<A: Send, B: Send>(
    share: bool,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    let (mut a, mut b) = (None, None);
    both(share, &mut task(first, &mut a), &mut task(second, &mut b));
    a.zip(b).expect("both tasks have run")
}

/// Work on a range of values, of which the first unit has the given index. A `dyn Fn` in its place would compile each
/// closure three times, once for each way to call it.
trait OnRange<R>: Sync {
    fn run(&self, first: usize, range: Range<usize>) -> R;
}

impl<R, F: Fn(usize, Range<usize>) -> R + Sync> OnRange<R> for F {
    fn run(&self, first: usize, range: Range<usize>) -> R {
        self(first, range)
    }
}

/// The same for the values themselves.
trait OnPiece<T>: Sync {
    fn run(&self, first: usize, piece: &mut [T]);
}

impl<T, F: Fn(usize, &mut [T]) + Sync> OnPiece<T> for F {
    fn run(&self, first: usize, piece: &mut [T]) {
        self(first, piece);
    }
}

/// How a slice is cut into pieces.
#[derive(Clone, Copy)]
struct Cut {
    /// Values that stay together.
    unit: usize,
    /// A piece of fewer values than this is not halved. Without threads, pieces are halved only if this is 0.
    least: usize,
}

impl Cut {
    /// Halves a range, which starts at unit `first`, down to single units or short pieces. The pieces are disjoint.
    /// Those after the unit `failed`, which has had an error, are skipped.
    #[inline(never)]
    fn halves<E: Send>(
        self,
        (first, failed): (usize, &AtomicUsize),
        range: Range<usize>,
        work: &dyn OnRange<Result<(), E>>,
    ) -> Result<(), E> {
        let Range { start, end } = range;
        if first > failed.load(Relaxed) {
            return Ok(());
        } else if end - start < self.least || end - start <= self.unit || (self.least > 0 && available() == 1) {
            return work.run(first, range).inspect_err(|_| _ = failed.fetch_min(first, Relaxed));
        }
        let units = (end - start).div_ceil(self.unit) / 2;
        let middle = start + units * self.unit;
        let (low, high) = join(
            available() > 1,
            || self.halves((first, failed), start..middle, work),
            || self.halves((first + units, failed), middle..end, work),
        );
        low.and(high)
    }

    fn of_pieces<T>(unit: usize) -> Self {
        Self { unit, least: PARALLEL_BYTES.div_ceil(size_of::<T>()) }
    }

    #[inline]
    fn try_apply<T: Send, E: Send>(
        self,
        values: &mut [T],
        work: impl Fn(usize, &mut [T]) -> Result<(), E> + Sync,
    ) -> Result<(), E> {
        let (len, values) = (values.len(), Scattered::new(values));
        // SAFETY: `halves` gives each value to one piece.
        let on_piece = |first, Range { start, end }| work(first, unsafe { values.run(start, end - start) });
        self.halves((0, &AtomicUsize::new(usize::MAX)), 0..len, &on_piece)
    }

    /// This is compiled once for each type of value, rather than for each closure.
    #[inline(never)]
    fn apply<T: Send>(self, values: &mut [T], work: &dyn OnPiece<T>) {
        let Ok(()) = self.try_apply(values, |first, piece| {
            work.run(first, piece);
            Ok::<(), std::convert::Infallible>(())
        });
    }
}

/// Calls `work` on pieces of `values` made of whole units of `unit` values, with the index of each piece's first unit.
/// The error is that of the first piece that has one.
#[inline]
pub fn try_pieces<T: Send, E: Send>(
    values: &mut [T],
    unit: usize,
    work: impl Fn(usize, &mut [T]) -> Result<(), E> + Sync,
) -> Result<(), E> {
    Cut::of_pieces::<T>(unit).try_apply(values, work)
}

/// [`try_pieces`] for work that cannot fail.
#[inline]
pub fn pieces<T: Send>(values: &mut [T], unit: usize, work: impl Fn(usize, &mut [T]) + Sync) {
    Cut::of_pieces::<T>(unit).apply(values, &work);
}

/// Calls `work` on each run of `unit` values with its index, for runs that cost far more than their size suggests. The
/// error is that of the first run that has one.
pub fn try_each<T: Send, E: Send>(
    values: &mut [T],
    unit: usize,
    work: &(impl Fn(usize, &mut [T]) -> Result<(), E> + Sync),
) -> Result<(), E> {
    if values.is_empty() { Ok(()) } else { Cut { unit, least: 0 }.try_apply(values, work) }
}

/// [`try_each`] for work that cannot fail.
pub fn each<T: Send>(values: &mut [T], unit: usize, work: &(impl Fn(usize, &mut [T]) + Sync + ?Sized)) {
    if !values.is_empty() {
        Cut { unit, least: 0 }.apply(values, &work);
    }
}

/// Calls `work` on ranges that make up `0..count`, for items that each stand for this many bytes.
pub fn ranges(count: usize, bytes: usize, work: &(dyn Fn(Range<usize>) + Sync)) {
    let each = if available() > 1 { PARALLEL_BYTES.div_ceil(2 * bytes) } else { count };
    self::each(&mut vec![(); count], each, &|index, run| work(index * each..index * each + run.len()));
}

/// Combines what `work` makes of such pieces, in an order that does not depend on the threads.
#[inline]
pub fn summarise<T: Sync, R: Send>(
    values: &[T],
    unit: usize,
    work: impl Fn(usize, &[T]) -> R + Sync,
    combine: impl Fn(R, R) -> R + Sync,
) -> R {
    #[inline(never)]
    fn halves<R: Send>(
        (first, range): (usize, Range<usize>),
        cut: Cut,
        work: &dyn OnRange<R>,
        combine: &(dyn Fn(R, R) -> R + Sync),
    ) -> R {
        if range.len() < cut.least || range.len() < 2 * cut.unit {
            return work.run(first, range);
        }
        let units = range.len() / cut.unit / 2;
        let middle = range.start + units * cut.unit;
        let (low, high) = join(
            available() > 1,
            || halves((first, range.start..middle), cut, work, combine),
            || halves((first + units, middle..range.end), cut, work, combine),
        );
        combine(low, high)
    }
    let cut = Cut { unit, least: PARALLEL_BYTES / size_of::<T>() + 1 };
    halves((0, 0..values.len()), cut, &|first, range| work(first, &values[range]), &combine)
}
