//! An engine's options.

use super::{Engine, Shared};
use crate::cpu::{Cpu, InstructionSet};
use crate::gpu::{Choice, Connection};
use crate::plan::thresholds::{
    IDLE_BUDGET_DIVISOR, IDLE_DEFAULT_DIVISOR, IDLE_DEVICE_BYTES, IDLE_HOST_BYTES, SCHOOLBOOK_TERMS,
};
use crate::{Error, Result};
use std::path::PathBuf;
use std::sync::Arc;

/// Where the work runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU where it wins, else the CPU; never a software adapter. If the GPU fails, the CPU finishes the
    /// work and does all that follows.
    #[default]
    Auto,
    /// The shaders at every size, on the best adapter, software included. A failure is an error.
    Gpu,
    /// SIMD and threads.
    Cpu,
    /// Slow and obvious code that shares no kernel with the others. Exact products take quadratic time.
    Reference,
}

/// How a GPU steps through a transform.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Schedule {
    /// Up to eight stages in each pass, in registers and workgroup memory.
    #[default]
    Fused,
    /// The textbook schedule: one pass for each radix-2 stage.
    PerStage,
}

/// How the CPU checks what a GPU returns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verify {
    /// Evaluates both sides at random points, in linear time. A wrong exact result passes with probability below
    /// 2^-30.
    #[default]
    Quick,
    /// Recomputes the result and compares every coefficient.
    Full,
    /// Trusts the device.
    Off,
}

type FallbackCallback = dyn Fn(&Error) + Send + Sync;

#[derive(Clone)]
pub struct Settings {
    pub backend: Backend,
    pub schedule: Schedule,
    pub verify: Verify,
    pub budget: u64,
    pub scratch_dir: Option<PathBuf>,
    pub on_fallback: Option<Arc<FallbackCallback>>,
    pub schoolbook_terms: usize,
}

/// The options of an [`Engine`].
#[derive(Clone)]
#[must_use]
pub struct EngineBuilder {
    pub(crate) settings: Settings,
    pub(crate) gpu: Choice,
    pub(crate) instruction_set: InstructionSet,
    threads: Option<usize>,
    idle_divisor: u64,
}

impl Default for EngineBuilder {
    fn default() -> Self {
        let settings = Settings {
            backend: Backend::default(),
            schedule: Schedule::default(),
            verify: Verify::default(),
            budget: crate::memory::physical_memory().map_or(u64::MAX, |bytes| bytes / 4 * 3),
            scratch_dir: None,
            on_fallback: None,
            schoolbook_terms: SCHOOLBOOK_TERMS,
        };
        Self {
            settings,
            gpu: Choice::default(),
            instruction_set: InstructionSet::best(),
            threads: None,
            idle_divisor: IDLE_DEFAULT_DIVISOR,
        }
    }
}

impl std::fmt::Debug for EngineBuilder {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("EngineBuilder").field("backend", &self.settings.backend).finish_non_exhaustive()
    }
}

impl EngineBuilder {
    /// Where the work runs.
    pub fn backend(mut self, backend: Backend) -> Self {
        self.settings.backend = backend;
        self
    }

    /// How a GPU steps through a transform.
    pub fn schedule(mut self, schedule: Schedule) -> Self {
        self.settings.schedule = schedule;
        self
    }

    /// How the CPU checks what a GPU returns.
    pub fn verify(mut self, verify: Verify) -> Self {
        self.settings.verify = verify;
        self
    }

    /// Uses the best adapter whose name, with its API in brackets as in `llvmpipe (gl)`, contains this text in any case.
    pub fn adapter(mut self, name: impl Into<String>) -> Self {
        self.gpu.name = Some(name.into());
        self
    }

    /// Uses the application's own device, within the limits and features that it was created with.
    pub fn device(mut self, device: crate::gpu::RawDevice, queue: crate::gpu::RawQueue) -> Self {
        self.gpu.device = Some((device, queue));
        self
    }

    /// Measures [`Stats::compute`](crate::Stats::compute) with timestamp queries, where the adapter has them.
    pub fn timestamps(mut self, timestamps: bool) -> Self {
        self.gpu.timestamps = timestamps;
        self
    }

    /// Gives the engine this many threads of its own. By default it uses the current rayon pool.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// Bounds the working memory of each product, host and device together, apart from its operands and result. Larger
    /// products go through scratch files. The default is three quarters of the machine's memory on Linux, and no bound
    /// elsewhere.
    pub fn memory_budget(mut self, bytes: u64) -> Self {
        (self.settings.budget, self.idle_divisor) = (bytes, IDLE_BUDGET_DIVISOR);
        self
    }

    /// Where scratch files go, rather than the system's temporary folder. They have no names, so none is left behind.
    pub fn scratch_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.settings.scratch_dir = Some(folder.into());
        self
    }

    /// Hears, once, why [`Backend::Auto`] left the GPU for the CPU. By default that goes to standard error.
    pub fn on_fallback(mut self, callback: impl Fn(&Error) + Send + Sync + 'static) -> Self {
        self.settings.on_fallback = Some(Arc::new(callback));
        self
    }

    /// Makes the engine. [`Backend::Gpu`] opens its device now, and fails if there is none; [`Backend::Auto`] waits for
    /// work that is large enough.
    pub fn build(self) -> Result<Engine> {
        let pool = self.threads.map(|threads| match threads {
            0 => Err(Error::invalid("the number of threads must be at least 1")),
            _ => rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .map_err(|e| std::io::Error::other(e).into()),
        });
        let engine = self.assemble(pool.transpose()?);
        if engine.shared.settings.backend == Backend::Gpu {
            engine.shared.gpu.open()?;
        }
        Ok(engine)
    }

    pub(super) fn assemble(self, pool: Option<rayon::ThreadPool>) -> Engine {
        let max_idle_bytes = self.settings.budget / self.idle_divisor;
        let shared = Shared {
            cpu: Cpu::new(self.instruction_set, max_idle_bytes.min(IDLE_HOST_BYTES)),
            gpu: Connection::new(self.gpu, max_idle_bytes.min(IDLE_DEVICE_BYTES)),
            settings: self.settings,
            gave_up_on_gpu: false.into(),
            pool,
            stats: Default::default(),
        };
        Engine { shared: Arc::new(shared), progress: None }
    }
}
