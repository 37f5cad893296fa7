//! Finding adapters, and an engine's connection to the one that it uses.

use super::Gpu;
use crate::cache::lock;
use crate::plan::thresholds::DEFAULT_GPU_CROSSOVER;
use crate::{Error, Result};
use std::sync::{Arc, Mutex, OnceLock};
use wgpu::{Backends, DeviceType};

/// Some drivers crash if instances, devices or pipelines are created from several threads at once.
pub static CREATION: Mutex<()> = Mutex::new(());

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
}

/// The adapters of the main APIs, or of OpenGL, which is slower to start and more limited. `WGPU_BACKEND` narrows both.
fn adapters(secondary: bool) -> Vec<wgpu::Adapter> {
    // Never dropped: some drivers crash on that during exit.
    static INSTANCES: [OnceLock<wgpu::Instance>; 2] = [const { OnceLock::new() }; 2];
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
    let mut adapters = std::panic::catch_unwind(enumerate).unwrap_or_default();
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
    all_adapters().iter().map(|adapter| DeviceInfo::new(&adapter.get_info(), &adapter.limits())).collect()
}

/// Which device an engine is to use, and how.
#[derive(Clone, Default)]
pub struct Choice {
    pub name: Option<String>,
    pub device: Option<(wgpu::Device, wgpu::Queue)>,
    pub timestamps: bool,
    /// Lets `auto` use any adapter, software too, for results of this many terms.
    pub forced_crossover: Option<usize>,
}

impl Choice {
    /// Unless `thorough`, does not start OpenGL in the hope of a GPU that the main APIs lack.
    fn adapter(&self, thorough: bool) -> Result<wgpu::Adapter> {
        let label = |adapter: &wgpu::Adapter| format!("{} ({})", adapter.get_info().name, adapter.get_info().backend);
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

/// Opens the device when it is first needed, and again if it was lost.
pub struct Connection {
    choice: Choice,
    max_idle_bytes: u64,
    state: Mutex<State>,
}

impl Connection {
    pub fn new(choice: Choice, max_idle_bytes: u64) -> Self {
        Self { choice, max_idle_bytes, state: Mutex::new(State::Closed) }
    }

    /// The best adapter, software included.
    pub fn open(&self) -> Result<Arc<Gpu>> {
        let mut state = lock(&self.state);
        self.connect(&mut state, || self.choice.adapter(true))
    }

    /// A hardware GPU, if there is one that is worth using for a result of `terms` terms.
    pub fn open_if_faster(&self, terms: usize) -> Result<Option<Arc<Gpu>>> {
        match self.choice.forced_crossover {
            Some(crossover) if terms >= crossover => return self.open().map(Some),
            None if terms >= DEFAULT_GPU_CROSSOVER => {}
            _ => return Ok(None),
        }
        let mut state = lock(&self.state);
        let adapter = match (&*state, &self.choice.device) {
            (State::NoHardware, _) => return Ok(None),
            (State::Closed, None) => match self.choice.adapter(false) {
                Ok(adapter) if adapter.get_info().device_type != DeviceType::Cpu => Some(adapter),
                outcome => {
                    *state = State::NoHardware;
                    // Having no GPU is nothing to report, unless one was named.
                    return outcome
                        .map(|_| None)
                        .or_else(|error| self.choice.name.as_ref().map_or(Ok(None), |_| Err(error)));
                }
            },
            _ => None,
        };
        let gpu = self.connect(&mut state, || adapter.map_or_else(|| self.choice.adapter(false), Ok))?;
        Ok((!gpu.info.software).then_some(gpu))
    }

    fn connect(&self, state: &mut State, adapter: impl FnOnce() -> Result<wgpu::Adapter>) -> Result<Arc<Gpu>> {
        if let State::Open(gpu) = state {
            return Ok(gpu.clone());
        }
        let gpu = Arc::new(match &self.choice.device {
            Some((device, queue)) => Gpu::new(device.clone(), queue.clone(), &self.choice, self.max_idle_bytes)?,
            None => Gpu::request(&adapter()?, &self.choice, self.max_idle_bytes)?,
        });
        *state = State::Open(gpu.clone());
        Ok(gpu)
    }

    /// Deals with a fault, and says whether the work is worth trying again at once, in smaller pieces.
    pub fn recover(&self, gpu: &Arc<Gpu>) -> bool {
        if gpu.lower_memory_limit() {
            return true;
        }
        // Nothing on a device that has failed can be trusted, so the next operation starts afresh.
        let mut state = lock(&self.state);
        if matches!(&*state, State::Open(open) if Arc::ptr_eq(open, gpu)) {
            *state = State::Closed;
            gpu.retire();
        }
        false
    }
}
