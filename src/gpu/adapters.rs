//! Finding adapters.

use super::guard::{CREATION, is_forked};
use super::wait::block_on;
use crate::backend::DeviceInfo;
use crate::error::{Error, Result};
use crate::runtime::cache::lock;
use crate::runtime::system::IS_WEB;
use std::path::PathBuf;
use std::sync::OnceLock;
use wgpu::{Backends, DeviceType};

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

pub(super) fn describe(info: &wgpu::AdapterInfo, limits: &wgpu::Limits) -> DeviceInfo {
    DeviceInfo {
        name: info.name.clone(),
        api: info.backend.to_string(),
        kind: KINDS[rank(info)].1.into(),
        driver: format!("{} {}", info.driver, info.driver_info).trim().into(),
        software: info.device_type == DeviceType::Cpu,
        max_binding_bytes: limits.max_storage_buffer_binding_size.min(limits.max_buffer_size),
    }
}

pub(super) fn info_of(adapter: &wgpu::Adapter) -> DeviceInfo {
    describe(&adapter.get_info(), &adapter.limits())
}

/// The adapters of the main APIs, or of OpenGL, which is slower to start and more limited. `WGPU_BACKEND` narrows both.
fn adapters(secondary: bool) -> Vec<wgpu::Adapter> {
    // Never dropped: some drivers crash on that during exit.
    static INSTANCES: [OnceLock<wgpu::Instance>; 2] = [const { OnceLock::new() }; 2];
    // Each enumeration would give its adapters a lock of their own on the one EGL context, and threads would collide.
    static OPENGL: OnceLock<Vec<wgpu::Adapter>> = OnceLock::new();
    if IS_WEB || is_forked() {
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
        block_on(instance.enumerate_adapters(Backends::all()))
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

/// The adapters that can run the shaders, the best first. There are none on a machine without a GPU driver, or in
/// a browser, which lists none.
pub fn devices() -> Vec<DeviceInfo> {
    all_adapters().iter().map(info_of).collect()
}

/// The one that a browser offers for heavy work.
pub(super) async fn browser_adapter() -> Result<wgpu::Adapter> {
    let descriptor = wgpu::InstanceDescriptor {
        backends: Backends::BROWSER_WEBGPU,
        ..wgpu::InstanceDescriptor::new_without_display_handle()
    };
    if !has_webgpu() {
        return Err(Error::NoAdapter(
            "there is no WebGPU here; it needs a current browser, and HTTPS or localhost".into(),
        ));
    }
    let options =
        wgpu::RequestAdapterOptions { power_preference: wgpu::PowerPreference::HighPerformance, ..Default::default() };
    let adapter = wgpu::Instance::new(descriptor).request_adapter(&options).await;
    adapter.map_err(|_| Error::NoAdapter("the browser has WebGPU, but offers no adapter for it".into()))
}

/// wgpu panics if it is asked for an instance without.
fn has_webgpu() -> bool {
    #[cfg(target_family = "wasm")]
    {
        let member = |object, name: &&str| js_sys::Reflect::get(&object, &(*name).into()).ok();
        ["navigator", "gpu"].iter().try_fold(js_sys::global().into(), member).is_some_and(|gpu| gpu.is_object())
    }
    #[cfg(not(target_family = "wasm"))]
    false
}

/// Which device an engine is to use, and how.
#[derive(Clone, Default)]
pub struct Choice {
    pub name: Option<String>,
    pub device: Option<(wgpu::Device, wgpu::Queue)>,
    pub timestamps: bool,
    /// The most of the device's own memory to use, rather than the default.
    pub memory: Option<u64>,
    /// The most to keep of idle buffers.
    pub max_idle_bytes: u64,
    /// Rather than the one in the user's cache folder.
    pub tuning_file: Option<PathBuf>,
    /// Lets `auto` treat a software adapter as it would a GPU,
    pub accepts_software: bool,
    /// and as one that takes no time to start.
    pub starts_at_once: bool,
}

impl Choice {
    /// Compiled shaders are kept beside it.
    pub(super) fn tuning_file(&self) -> Option<PathBuf> {
        self.tuning_file.clone().or_else(super::tuning::default_file)
    }

    /// Unless `thorough`, does not start OpenGL in the hope of a GPU that the main APIs lack.
    pub(super) fn adapter(&self, thorough: bool) -> Result<wgpu::Adapter> {
        if IS_WEB {
            return Err(Error::NoAdapter(
                "in a browser only `build_async` opens one, and again after it is lost".into(),
            ));
        }
        let label = |adapter: &wgpu::Adapter| info_of(adapter).label();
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
