//! An engine's options.

use super::Engine;
use crate::backend::Schedule;
use crate::cpu::{self, Cpu};
use crate::error::{Error, Result};
use crate::execution::{Backend, Cards, Context, Settings, Verify};
use crate::gpu::{Choice, Connection};
use crate::lean::{Collected, MapBoth};
use crate::runtime::cache::Cache;
use crate::runtime::system::{IS_WEB, physical_memory};
use crate::runtime::threads::{self, ThreadPool};
use crate::runtime::thresholds::{
    CHECK_WEIGHT_BYTES, IDLE_BUDGET_DIVISOR, IDLE_DEFAULT_DIVISOR, IDLE_DEVICE_DIVISOR, IDLE_HOST_BYTES,
    SCHOOLBOOK_TERMS,
};
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

/// The options of an [`Engine`].
#[derive(Clone)]
#[must_use]
pub struct EngineBuilder {
    pub(crate) settings: Settings,
    pub(crate) gpu: Choice,
    pub(crate) cpu: cpu::Choice,
    threads: Option<usize>,
    has_own_budget: bool,
}

const BACKEND_VARIABLE: &str = "POLYMUL_BACKEND";

fn default_budget() -> u64 {
    physical_memory().map_or(u64::MAX, |bytes| bytes / 4 * 3)
}

impl Default for Engine {
    fn default() -> Self {
        Self::builder().settled().assemble(None)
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
}

impl Default for EngineBuilder {
    fn default() -> Self {
        let settings = Settings {
            backend: Backend::default(),
            schedule: Schedule::default(),
            verify: Verify::default(),
            budget: default_budget(),
            scratch_dir: None,
            falls_back: false,
            on_fallback: None,
            schoolbook_terms: SCHOOLBOOK_TERMS,
        };
        Self { settings, gpu: Choice::default(), cpu: cpu::Choice::default(), threads: None, has_own_budget: false }
    }
}

impl std::fmt::Debug for EngineBuilder {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("EngineBuilder").field("backend", &self.settings.backend).finish_non_exhaustive()
    }
}

impl EngineBuilder {
    /// Sets where operations run. If this is left as [`Backend::Auto`], the environment variable `POLYMUL_BACKEND`
    /// can set it to `cpu`, to `gpu`, or to `hardware` for [`require_hardware`](Self::require_hardware).
    pub fn backend(mut self, backend: Backend) -> Self {
        self.settings.backend = backend;
        self
    }

    /// Demands a hardware GPU, so that a machine whose driver is broken fails its tests. [`build`](Self::build) then
    /// gives [`Error::NoAdapter`] if there is only a software adapter, and [`Backend::Auto`] acts as [`Backend::Gpu`].
    pub fn require_hardware(mut self, is_required: bool) -> Self {
        self.gpu.requires_hardware = is_required;
        self
    }

    /// For the command line: the back end, once the environment and [`Self::require_hardware`] have had their say.
    #[doc(hidden)]
    pub fn settled_backend(&self) -> Backend {
        self.clone().settled().settings.backend
    }

    /// For the command line: a builder for each of the processor's instruction sets, with its name. The best is last.
    #[doc(hidden)]
    pub fn each_instruction_set(self) -> impl Iterator<Item = (&'static str, Self)> {
        cpu::InstructionSet::available()
            .map(move |set| (set.name(), Self { cpu: cpu::Choice { set, ..self.cpu }, ..self.clone() }))
    }

    /// A setting that means nothing becomes the error of opening the GPU, since `Engine::default` cannot fail.
    fn settled(mut self) -> Self {
        let value = std::env::var_os(BACKEND_VARIABLE).filter(|_| self.settings.backend == Backend::Auto);
        let value = value.unwrap_or_default().to_string_lossy().into_owned();
        match value.trim().to_lowercase().as_str() {
            "" | "auto" => {}
            "cpu" => self.settings.backend = Backend::Cpu,
            "gpu" => self.settings.backend = Backend::Gpu,
            "hardware" => self.gpu.requires_hardware = true,
            _ => {
                self.gpu.refusal =
                    Some(format!("{BACKEND_VARIABLE} is {value:?}, but must be cpu, gpu, hardware or auto"))
            }
        }
        if self.gpu.requires_hardware && !matches!(self.settings.backend, Backend::Auto | Backend::Gpu) {
            let name = self.settings.backend.name();
            self.gpu.refusal = Some(format!("a hardware GPU is required, but the back end is {name}"));
        }
        if self.gpu.requires_hardware || self.gpu.refusal.is_some() {
            self.settings.backend = Backend::Gpu;
        }
        self
    }

    /// Sets how a GPU groups the stages of a transform into passes.
    pub fn schedule(mut self, schedule: Schedule) -> Self {
        self.settings.schedule = schedule;
        self
    }

    /// Sets how the CPU checks results from a GPU.
    pub fn verify(mut self, verify: Verify) -> Self {
        self.settings.verify = verify;
        self
    }

    /// Uses the best adapter whose label contains `name`, ignoring case. The label is the adapter's name followed by
    /// its API in parentheses, as in `llvmpipe (gl)`.
    pub fn adapter(mut self, name: impl Into<String>) -> Self {
        (self.gpu.names, self.gpu.is_several) = (vec![name.into()], false);
        self
    }

    /// Uses every GPU that matches one of `names`, or all GPUs if `names` is empty. Names are matched as in
    /// [`adapter`](Self::adapter). A GPU that several APIs list is used once. A software adapter is used only if no
    /// hardware matches.
    ///
    /// Three kinds of work are divided among the GPUs, in proportion to their measured speed: the products of a batch,
    /// the primes of a product that needs several, and the rows of a product that is split because of its size. All
    /// other work runs on the first GPU. If a GPU fails, the others take over its work.
    pub fn adapters(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        (self.gpu.names, self.gpu.is_several) = (names.into_iter().map(Into::into).collected(), true);
        self
    }

    /// Uses the application's own device, within the limits and features that it was created with.
    pub fn device(mut self, device: crate::gpu::RawDevice, queue: crate::gpu::RawQueue) -> Self {
        self.gpu.devices = vec![(device, queue)];
        self
    }

    /// Uses several of the application's own devices. Work is divided among them as with [`adapters`](Self::adapters).
    pub fn devices(mut self, devices: impl IntoIterator<Item = (crate::gpu::RawDevice, crate::gpu::RawQueue)>) -> Self {
        (self.gpu.devices, self.gpu.is_several) = (devices.into_iter().collected(), true);
        self
    }

    /// Divides a machine's resources among the MPI ranks that run on it. Every rank must call this.
    ///
    /// The first rank on a machine gets its first GPU, the second rank the second, and so on. If there are more ranks
    /// than GPUs, the remaining ranks use the CPU, or share the GPUs if the back end is [`Backend::Gpu`]. Each rank
    /// also gets an equal share of the cores and the memory, unless its threads or memory budget are set explicitly.
    #[cfg(feature = "mpi")]
    pub fn for_rank(mut self, ranks: &dyn crate::cluster::Communicator) -> Self {
        let neighbours = crate::cluster::Neighbours::of(ranks);
        self.gpu.seat = Some(neighbours.place);
        self.threads.get_or_insert((threads::cores() / neighbours.on_same_cores).max(1));
        if !self.has_own_budget {
            self.settings.budget = default_budget() / neighbours.count as u64;
        }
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

    /// Limits the working memory of each product. The limit covers main memory and GPU memory together, but not the
    /// operands or the result. A product that needs more uses scratch files. The default is three quarters of the
    /// machine's memory on Linux, macOS and Windows, and 3 GiB in a browser.
    pub fn memory_budget(mut self, bytes: u64) -> Self {
        (self.settings.budget, self.has_own_budget) = (bytes, true);
        self
    }

    /// Limits how much GPU memory the engine uses, including [`Resident`](crate::Resident) polynomials and idle
    /// buffers. A product that needs more is computed in pieces. The default is 2 GiB. If the GPU shares main memory,
    /// the default is also at most a quarter of main memory.
    pub fn device_memory(mut self, bytes: u64) -> Self {
        self.gpu.memory = Some(bytes);
        self
    }

    /// Sets the folder for scratch files. The default is the system's temporary folder. The files are unnamed, so none
    /// is ever left behind.
    pub fn scratch_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.settings.scratch_dir = Some(folder.into());
        self
    }

    /// Makes [`Backend::Gpu`] continue on the CPU if the device fails, as [`Backend::Auto`] does. This is for callers
    /// that have no way to report an error.
    pub fn fall_back(mut self) -> Self {
        self.settings.falls_back = true;
        self
    }

    /// Sets a callback that is called once, with the cause, when the engine falls back from the GPU to the CPU. By
    /// default the cause is printed to standard error.
    pub fn on_fallback(mut self, callback: impl Fn(&Error) + Send + Sync + 'static) -> Self {
        self.settings.on_fallback = Some(Arc::new(callback));
        self
    }

    /// Creates the engine. With [`Backend::Gpu`] this opens the device, and fails if there is none. With
    /// [`Backend::Auto`] the device is opened later, once there is enough work to justify the start-up time.
    pub fn build(self) -> Result<Engine> {
        let engine = self.settled().with_threads()?;
        if engine.shared.settings.backend == Backend::Gpu {
            engine.shared.gpu.open()?;
        }
        Ok(engine)
    }

    /// The async form of [`build`](Self::build). In a browser this is the only way to open a GPU, and there it opens
    /// the device immediately for [`Backend::Auto`] too.
    pub async fn build_async(self) -> Result<Engine> {
        let builder = self.settled();
        let (backend, gpu) = (builder.settings.backend, &builder.gpu);
        if !IS_WEB
            || !gpu.devices.is_empty()
            || gpu.refusal.is_some()
            || !matches!(backend, Backend::Auto | Backend::Gpu)
        {
            return builder.build();
        }
        let engine = builder.with_threads()?;
        Ok(engine.shared.gpu.open_in_browser(backend == Backend::Gpu).await.map(|()| engine)?)
    }

    fn with_threads(self) -> Result<Engine> {
        let pool = self.threads.filter(|&threads| !IS_WEB || threads == 0).map(|threads| match threads {
            0 => Err(Error::invalid("the number of threads must be at least 1")),
            _ => Ok(threads::pool(threads)?),
        });
        Ok(self.assemble(pool.transpose()?))
    }

    fn assemble(self, pool: Option<ThreadPool>) -> Engine {
        let divisors =
            if self.has_own_budget { [IDLE_BUDGET_DIVISOR; 2] } else { [IDLE_DEFAULT_DIVISOR, IDLE_DEVICE_DIVISOR] };
        let [on_host, max_idle_bytes] = divisors.map_both(|divisor| self.settings.budget / divisor);
        let gpu = Arc::new(Connection::new(Choice { max_idle_bytes, ..self.gpu }));
        let shared = Context {
            cpu: Cpu::new(self.cpu, on_host.min(IDLE_HOST_BYTES)),
            cards: Cards::new(gpu.clone()),
            gpu,
            weights: Cache::new(on_host.min(CHECK_WEIGHT_BYTES)),
            chooser: Default::default(),
            settings: self.settings,
            gave_up_on_gpu: false.into(),
            pool,
            stats: Default::default(),
            last_record: 0.into(),
        };
        Engine { shared: Arc::new(shared), progress: None, caller: Default::default() }
    }
}
