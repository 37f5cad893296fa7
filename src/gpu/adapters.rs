//! Finding adapters, and an engine's connection to the one that it uses.

use super::Gpu;
use super::tuning::{self, Tuned, Tunings};
use crate::cache::lock;
use crate::plan::thresholds::MIN_GPU_CROSSOVER;
use crate::{Error, Result};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock};
use wgpu::{Backends, DeviceType};

/// Some drivers crash if instances, devices or pipelines are created from several threads at once.
pub static CREATION: Mutex<()> = Mutex::new(());

/// Whether this is a child of the process that started the drivers, whose threads it lacks.
pub fn is_forked() -> bool {
    static FIRST: OnceLock<u32> = OnceLock::new();
    *FIRST.get_or_init(std::process::id) != std::process::id()
}

/// An adapter that can run the shaders.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeviceInfo {
    /// As the driver gives it.
    pub name: String,
    /// `vulkan`, `metal`, `dx12` or `gl`.
    pub api: String,
    /// `discrete`, `integrated`, `virtual`, `software` or `other`.
    pub kind: String,
    /// The driver's name and version.
    pub driver: String,
    /// Whether the shaders run on the CPU, so that its times say nothing about a GPU.
    pub software: bool,
    /// The most that one storage binding holds. Longer products are split.
    pub max_binding_bytes: u64,
}

/// Best first.
const KINDS: [(DeviceType, &str); 5] = [
    (DeviceType::DiscreteGpu, "discrete"),
    (DeviceType::IntegratedGpu, "integrated"),
    (DeviceType::VirtualGpu, "virtual"),
    (DeviceType::Other, "other"),
    (DeviceType::Cpu, "software"),
];

fn rank(info: &wgpu::AdapterInfo) -> usize {
    KINDS.iter().take_while(|kind| kind.0 != info.device_type).count()
}

impl DeviceInfo {
    pub(super) fn new(info: &wgpu::AdapterInfo, limits: &wgpu::Limits) -> Self {
        Self {
            name: info.name.clone(),
            api: info.backend.to_string(),
            kind: KINDS[rank(info)].1.into(),
            driver: format!("{} {}", info.driver, info.driver_info).trim().into(),
            software: info.device_type == DeviceType::Cpu,
            max_binding_bytes: limits.max_storage_buffer_binding_size.min(limits.max_buffer_size),
        }
    }

    fn of(adapter: &wgpu::Adapter) -> Self {
        Self::new(&adapter.get_info(), &adapter.limits())
    }

    /// Tells it from the same hardware through another API.
    pub(super) fn label(&self) -> String {
        format!("{} ({})", self.name, self.api)
    }
}

/// The adapters of the main APIs, or of OpenGL, which is slower to start and more limited. `WGPU_BACKEND` narrows both.
fn adapters(secondary: bool) -> Vec<wgpu::Adapter> {
    // Never dropped: some drivers crash on that during exit.
    static INSTANCES: [OnceLock<wgpu::Instance>; 2] = [const { OnceLock::new() }; 2];
    // Each enumeration would give its adapters a lock of their own on the one EGL context, and threads would collide.
    static OPENGL: OnceLock<Vec<wgpu::Adapter>> = OnceLock::new();
    if is_forked() {
        return Vec::new();
    }
    let _creating = lock(&CREATION);
    let enumerate = || {
        let instance = INSTANCES[usize::from(secondary)].get_or_init(|| {
            // Debug builds would otherwise turn shader optimisation off.
            let flags = wgpu::InstanceFlags::empty();
            let mut descriptor =
                wgpu::InstanceDescriptor { flags, ..wgpu::InstanceDescriptor::new_without_display_handle() }.with_env();
            descriptor.backends &= if secondary { Backends::SECONDARY } else { Backends::PRIMARY };
            wgpu::Instance::new(descriptor)
        });
        pollster::block_on(instance.enumerate_adapters(Backends::all()))
    };
    let enumerate = || std::panic::catch_unwind(enumerate).unwrap_or_default();
    let mut adapters = if secondary { OPENGL.get_or_init(enumerate).clone() } else { enumerate() };
    adapters
        .retain(|adapter| adapter.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS));
    adapters.sort_by_key(|adapter| rank(&adapter.get_info()));
    adapters
}

fn all_adapters() -> Vec<wgpu::Adapter> {
    let mut all = [adapters(false), adapters(true)].concat();
    all.sort_by_key(|adapter| rank(&adapter.get_info()));
    all
}

/// The adapters that can run the shaders, the best first. There are none on a machine without a GPU driver.
pub fn devices() -> Vec<DeviceInfo> {
    all_adapters().iter().map(DeviceInfo::of).collect()
}

/// Which device an engine is to use, and how.
#[derive(Clone, Default)]
pub struct Choice {
    pub name: Option<String>,
    pub device: Option<(wgpu::Device, wgpu::Queue)>,
    pub timestamps: bool,
    /// Rather than the one in the user's cache folder.
    pub tuning_file: Option<PathBuf>,
    /// Lets `auto` treat a software adapter as it would a GPU.
    pub accepts_software: bool,
}

impl Choice {
    /// Unless `thorough`, does not start OpenGL in the hope of a GPU that the main APIs lack.
    pub(super) fn adapter(&self, thorough: bool) -> Result<wgpu::Adapter> {
        let label = |adapter: &wgpu::Adapter| DeviceInfo::of(adapter).label();
        let Some(name) = &self.name else {
            let is_hardware = |adapter: &wgpu::Adapter| adapter.get_info().device_type != DeviceType::Cpu;
            let best = adapters(false).into_iter().next().filter(is_hardware);
            let best = best.or_else(|| thorough.then(|| all_adapters().into_iter().next()).flatten());
            return best.ok_or_else(|| Error::NoAdapter("no driver offers one with compute shaders".into()));
        };
        let all = all_adapters();
        all.iter().find(|adapter| label(adapter).to_lowercase().contains(&name.to_lowercase())).cloned().ok_or_else(
            || {
                let labels: Vec<_> = all.iter().map(label).collect();
                Error::NoAdapter(format!("none is named like {name:?} among {labels:?}"))
            },
        )
    }
}

enum State {
    Closed,
    /// `auto` looked, and found nothing that it would use.
    NoHardware,
    Open(Arc<Gpu>),
}

impl Drop for State {
    /// A forked child may not even free what its parent made.
    fn drop(&mut self) {
        if let Self::Open(gpu) = self
            && is_forked()
        {
            std::mem::forget(gpu.clone());
        }
    }
}

/// Opens the device when it is first needed, and again if it was lost.
pub struct Connection {
    choice: Choice,
    max_idle_bytes: u64,
    state: Mutex<State>,
    /// Read when first needed.
    tunings: Mutex<Option<Tunings>>,
}

impl Connection {
    pub fn new(choice: Choice, max_idle_bytes: u64) -> Self {
        Self { choice, max_idle_bytes, state: Mutex::new(State::Closed), tunings: Mutex::default() }
    }

    /// The best adapter, software included.
    pub fn open(&self) -> Result<Arc<Gpu>> {
        let mut state = lock(&self.state);
        self.connect(&mut state, || self.choice.adapter(true))
    }

    pub fn is_given(&self) -> bool {
        self.choice.device.is_some()
    }

    /// The application's own device.
    pub fn open_given(&self) -> Result<Arc<Gpu>> {
        if self.is_given() {
            self.open()
        } else {
            Err(Error::invalid("buffers need an engine that was built with `device`"))
        }
    }

    /// A hardware GPU, if there is one that is worth using for a result of `terms` terms.
    pub fn open_if_faster(&self, terms: usize) -> Result<Option<Arc<Gpu>>> {
        if terms < MIN_GPU_CROSSOVER - 1 || terms < self.with_tunings(|all| all.least_crossover()) {
            return Ok(None);
        }
        let wins = |gpu: &Arc<Gpu>| gpu.tuned().crossover.is_some_and(|crossover| terms >= crossover);
        Ok(self.open_hardware()?.filter(wins))
    }

    /// The adapter that `auto` may use, if there is one.
    pub fn open_hardware(&self) -> Result<Option<Arc<Gpu>>> {
        let is_usable = |info: &DeviceInfo| !info.software || self.choice.accepts_software;
        let mut state = lock(&self.state);
        let adapter = match (&*state, &self.choice.device) {
            (State::NoHardware, _) => return Ok(None),
            (State::Closed, None) => match self.choice.adapter(self.choice.accepts_software) {
                Ok(adapter) if is_usable(&DeviceInfo::of(&adapter)) => Some(adapter),
                outcome => {
                    *state = State::NoHardware;
                    // Having no GPU is nothing to report, unless one was named.
                    return outcome.err().filter(|_| self.choice.name.is_some()).map_or(Ok(None), Err);
                }
            },
            _ => None,
        };
        let gpu = self.connect(&mut state, || adapter.map_or_else(|| self.choice.adapter(false), Ok))?;
        Ok(is_usable(&gpu.info).then_some(gpu))
    }

    pub fn tuning_file(&self) -> Result<PathBuf> {
        let file = self.choice.tuning_file.clone().or_else(tuning::default_file);
        file.ok_or_else(|| std::io::Error::other("there is no cache folder: set XDG_CACHE_HOME").into())
    }

    fn with_tunings<R>(&self, work: impl FnOnce(&mut Tunings) -> R) -> R {
        let read = || self.tuning_file().map(|file| Tunings::read(&file)).unwrap_or_default();
        work(lock(&self.tunings).get_or_insert_with(read))
    }

    /// Keeps what the file says of other adapters.
    pub fn save_tuning(&self, adapter: &DeviceInfo, tuned: Tuned) -> Result<()> {
        let file = self.tuning_file()?;
        let mut all = Tunings::read(&file);
        all.set(adapter, tuned);
        let named = |error: std::io::Error| std::io::Error::new(error.kind(), format!("{}: {error}", file.display()));
        all.write(&file).map_err(named)?;
        *lock(&self.tunings) = Some(all);
        Ok(())
    }

    fn connect(&self, state: &mut State, adapter: impl FnOnce() -> Result<wgpu::Adapter>) -> Result<Arc<Gpu>> {
        if let State::Open(gpu) = state {
            return Ok(gpu.clone());
        }
        let gpu = Arc::new(match &self.choice.device {
            Some((device, queue)) => Gpu::new(device.clone(), queue.clone(), &self.choice, self.max_idle_bytes)?,
            None => Gpu::request(&adapter()?, &self.choice, self.max_idle_bytes)?,
        });
        gpu.retune(self.with_tunings(|all| all.get(&gpu.info)));
        *state = State::Open(gpu.clone());
        Ok(gpu)
    }

    /// Deals with a fault, and says whether the work is worth trying again at once, in smaller pieces.
    pub fn recover(&self, gpu: &Arc<Gpu>) -> bool {
        if gpu.lower_memory_limit() {
            return true;
        }
        #[cfg(test)]
        if gpu.faults.is_forgiven() {
            return false;
        }
        // Nothing on a device that has failed can be trusted, so the next operation starts afresh.
        let mut state = lock(&self.state);
        if matches!(&*state, State::Open(open) if Arc::ptr_eq(open, gpu)) {
            *state = State::Closed;
        }
        false
    }
}
