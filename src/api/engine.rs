//! The engine, which every operation runs on.

use crate::backend::Journal;
use crate::error::Result;
use crate::execution::{Context, Job, Stats};
use crate::runtime::cache::lock;
use crate::runtime::progress::{Callback, Tracker};
use crate::runtime::threads;
use std::ops::ControlFlow;
use std::sync::Arc;

/// Runs products, and keeps the device, pipelines, tables and buffers that they share.
///
/// Clones are cheap and share all of that, from any number of threads. Between calls an engine keeps at most 1056 MiB
/// for the CPU, and for a GPU its [device memory](crate::EngineBuilder::device_memory), the buffers that stage
/// transfers, and 256 MiB for the check of transforms. Given a memory budget, it keeps at most a sixteenth of that for
/// the CPU and a tenth for a GPU.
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
    pub(super) journal: Option<Arc<Journal>>,
}

impl std::fmt::Debug for Engine {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Engine").field("backend", &self.shared.settings.backend).finish_non_exhaustive()
    }
}

impl Engine {
    /// A clone whose products report how much of them is done, from 0 to 1, and end with [`Error::Cancelled`](crate::Error::Cancelled) soon
    /// after the callback breaks. It is called from any thread, and starts from 0 again for each product.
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

    /// What this engine and its clones have done since the last call.
    pub fn take_stats(&self) -> Stats {
        std::mem::take(&mut lock(&self.shared.stats))
    }

    /// Runs `work` on a thread of its own, so that awaiting it never blocks the caller's executor. The work starts at
    /// once, and goes on if the future is dropped. A browser has no threads, and takes [`run_async`](Self::run_async).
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

    /// Runs one operation on about `bytes` of data, on the engine's threads if it could use more than one.
    pub(crate) fn run<R: Send>(&self, bytes: usize, work: impl FnOnce(Job) -> R + Send) -> R {
        let tracker = Tracker::new(self.progress.as_deref());
        let job = Job::new(&self.shared, tracker.whole()).with_journal(self.journal.as_deref());
        // Entering a pool costs as much as a small product, but saves that for each parallel step of a large one.
        let share = bytes >= crate::runtime::thresholds::INLINE_BYTES;
        threads::enter(share, self.shared.pool.as_ref(), || work(job))
    }
}
