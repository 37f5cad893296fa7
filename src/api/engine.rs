//! The engine, which every operation runs on.

use crate::backend::Waiting;
use crate::error::Result;
use crate::execution::{Caller, Context, Job, Stats};
use crate::runtime::cache::lock;
use crate::runtime::progress::{Callback, Progress, Tracker};
use crate::runtime::threads;
use crate::stop;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Runs all operations, and holds the GPU device, pipelines, tables and buffers that they reuse.
///
/// Clones are cheap and share these resources. Any number of threads may use an engine at once.
///
/// Between calls, an engine keeps at most 1056 MiB for the CPU. For a GPU it keeps at most its [device
/// memory](crate::EngineBuilder::device_memory), the staging buffers for transfers, and 256 MiB for checking
/// transforms. If a memory budget is set, the engine keeps at most a sixteenth of the budget for the CPU and a tenth
/// for a GPU.
///
/// ```
/// use polymul::{Backend, Engine};
///
/// let engine = Engine::builder().backend(Backend::Cpu).memory_budget(1 << 30).build()?;
/// let ring = engine.ring_mod::<u32>(998_244_353)?;
/// assert_eq!(ring.multiply(&[1, 2], &[3, 4])?, [3, 10, 8]);
/// # Ok::<(), polymul::Error>(())
/// ```
#[derive(Clone)]
pub struct Engine {
    pub(crate) shared: Arc<Context>,
    pub(super) progress: Option<Arc<Callback>>,
    pub(super) caller: Caller,
}

impl std::fmt::Debug for Engine {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Engine").field("backend", &self.shared.settings.backend).finish_non_exhaustive()
    }
}

impl Engine {
    /// Returns a clone of the engine that reports progress to `callback`, as a fraction from 0 to 1. The callback may
    /// be called from any thread, and the fraction restarts from 0 for each product. If the callback returns
    /// `ControlFlow::Break`, the product soon ends with [`Error::Cancelled`](crate::Error::Cancelled).
    ///
    /// ```
    /// use std::ops::ControlFlow;
    ///
    /// let impatient = polymul::Engine::default().with_progress(|_| ControlFlow::Break(()));
    /// let ones = vec![1.0f32; 1 << 18];
    /// assert!(matches!(impatient.ring().multiply(&ones, &ones), Err(polymul::Error::Cancelled)));
    /// ```
    pub fn with_progress(&self, callback: impl Fn(f64) -> ControlFlow<()> + Send + Sync + 'static) -> Self {
        Self { progress: Some(Arc::new(callback)), ..self.clone() }
    }

    /// For the Python package: a clone that raises `bits` to those of the [`Stats::error_bound`] of its own products.
    #[doc(hidden)]
    pub fn with_error_bound(self, bits: Arc<AtomicU64>) -> Self {
        Self { caller: Caller { error_bound: Some(bits), ..self.caller }, ..self }
    }

    /// Returns the statistics of this engine and its clones since the last call of this method, and resets them.
    pub fn take_stats(&self) -> Stats {
        let mut stats = lock(&self.shared.stats);
        self.shared.last_record.store(0, Relaxed);
        std::mem::take(&mut stats)
    }

    /// Runs `work` on a separate thread, so that awaiting it never blocks the caller's executor. The work starts
    /// immediately, and continues even if the future is dropped. In a browser, which has no threads, use
    /// [`run_async`](Self::run_async) instead.
    ///
    /// ```
    /// let engine = polymul::Engine::default();
    /// let (a, b) = (vec![1, 2], vec![3, 4]);
    /// let product = engine.spawn(move |engine| engine.ring().multiply(&a, &b));
    /// assert_eq!(pollster::block_on(product)?, [3, 10, 8]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn spawn<R, W>(&self, work: W) -> impl Future<Output = Result<R>> + Send + use<R, W>
    where
        R: Send + 'static,
        W: FnOnce(&Self) -> Result<R> + Send + 'static,
    {
        let engine = self.clone();
        threads::elsewhere(move || work(&engine))
    }

    /// A clone whose calls wait for a device in that way.
    pub(super) fn waiting(&self, waiting: Waiting) -> Self {
        Self { caller: Caller { waiting, ..self.caller.clone() }, ..self.clone() }
    }

    /// For work that is too short for threads, unless somebody follows its progress.
    #[inline]
    pub(super) fn plain_job(&self) -> Option<Job<'_>> {
        self.progress.is_none().then(|| Job::new(&self.shared, &self.caller, Progress::NONE))
    }

    /// Runs one operation on about `bytes` of data, on the engine's threads if it could use more than one.
    pub(crate) fn run<R: Send>(&self, bytes: usize, work: impl FnOnce(Job) -> stop::Result<R> + Send) -> Result<R> {
        let mut operation = (Some(work), None);
        self.run_once(bytes, &mut operation)?;
        Ok(operation.1.expect("the work has succeeded"))
    }

    /// The part of [`Self::run`] that is compiled once, rather than for each operation and type.
    fn run_once(&self, bytes: usize, operation: &mut dyn Operation) -> Result<()> {
        let tracker = Tracker::new(self.progress.as_deref());
        let job = Job::new(&self.shared, &self.caller, tracker.whole());
        Ok(self.enter(bytes, || operation.run(job))?)
    }

    pub(super) fn enter<R: Send>(&self, bytes: usize, work: impl FnOnce() -> R + Send) -> R {
        // Entering a pool costs as much as a small product, but saves that for each parallel step of a large one.
        threads::enter(bytes >= crate::runtime::thresholds::INLINE_BYTES, self.shared.pool.as_ref(), work)
    }
}

/// Work that has yet to run, and its result. A `dyn FnMut` in its place would compile each closure twice.
trait Operation: Send {
    fn run(&mut self, job: Job) -> stop::Result<()>;
}

impl<R: Send, F: FnOnce(Job) -> stop::Result<R> + Send> Operation for (Option<F>, Option<R>) {
    fn run(&mut self, job: Job) -> stop::Result<()> {
        if let Some(work) = self.0.take() {
            self.1 = Some(work(job)?);
        }
        Ok(())
    }
}
