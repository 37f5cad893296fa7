//! Chooses a back end, runs a plan on it, checks the result, and falls back.

mod builder;
pub mod check;
pub mod floats;
mod fold;
pub mod fourier;
pub mod integers;
mod job;
pub mod resident;
pub mod split;
mod stats;
pub mod tune;

pub use builder::{Backend, EngineBuilder, Schedule, Verify};
pub use job::{Device, Job};
pub use stats::Stats;
pub use tune::Tuning;

use crate::cache::lock;
use crate::cpu::Cpu;
use crate::gpu::Connection;
use crate::progress::{Callback, Tracker};
use crate::{Error, Result};
use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, OnceLock};

/// Runs products, and keeps the device, pipelines, tables and buffers that they share.
///
/// Clones are cheap and share all of that, from any number of threads. Between calls an engine keeps at most 1056 MiB
/// on the host and 544 MiB on the device, or a sixteenth of the memory budget that it was given if that is less.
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
    pub(crate) shared: Arc<Shared>,
    progress: Option<Arc<Callback>>,
}

/// What the clones of an engine have in common.
pub struct Shared {
    pub settings: builder::Settings,
    pub cpu: Cpu,
    pub gpu: Connection,
    /// Set once `auto` has seen the GPU fail.
    gave_up_on_gpu: AtomicBool,
    pool: Option<rayon::ThreadPool>,
    stats: Mutex<Stats>,
}

impl Default for Engine {
    fn default() -> Self {
        Self::builder().assemble(None)
    }
}

impl std::fmt::Debug for Engine {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Engine").field("backend", &self.shared.settings.backend).finish_non_exhaustive()
    }
}

impl Engine {
    /// Starts from the defaults: [`Backend::Auto`], [`Schedule::Fused`] and [`Verify::Quick`].
    pub fn builder() -> EngineBuilder {
        EngineBuilder::default()
    }

    /// The engine of the plain functions. It is never dropped: some drivers crash if a device is dropped during exit.
    pub(crate) fn shared() -> &'static Self {
        static ENGINE: OnceLock<Engine> = OnceLock::new();
        ENGINE.get_or_init(Self::default)
    }

    /// A clone whose products report how much of them is done, from 0 to 1, and end with [`Error::Cancelled`] soon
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
        Self { shared: self.shared.clone(), progress: Some(Arc::new(callback)) }
    }

    /// What this engine and its clones have done since the last call.
    pub fn take_stats(&self) -> Stats {
        std::mem::take(&mut lock(&self.shared.stats))
    }

    /// Runs `work` on a thread of its own, so that awaiting it never blocks the caller's executor. This is the async
    /// form of every operation. The work starts at once, and goes on if the future is dropped.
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
        let (sender, receiver) = futures_intrusive::channel::shared::oneshot_channel();
        let engine = self.clone();
        let started = std::thread::Builder::new().name("polymul".into()).spawn(move || {
            let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| work(&engine)));
            // Nobody may be waiting any more.
            let _ = sender.send(outcome);
        });
        async move {
            started?;
            receiver.receive().await.ok_or(Error::Cancelled)?.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        }
    }

    /// Runs one operation on about `bytes` of data, on the engine's threads if it could use more than one.
    pub(crate) fn run<R: Send>(&self, bytes: usize, work: impl FnOnce(Job) -> R + Send) -> R {
        let tracker = Tracker::new(self.progress.as_deref());
        let job = Job::new(&self.shared, tracker.whole());
        // Entering a pool costs as much as a small product, but saves that for each parallel step of a large one.
        let share = bytes >= crate::plan::thresholds::INLINE_BYTES;
        crate::threads::enter(share, self.shared.pool.as_ref(), || work(job))
    }
}
