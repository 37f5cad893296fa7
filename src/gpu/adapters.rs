//! Finding adapters.

use super::guard::{CREATION, is_forked};
use super::wait::block_on;
use crate::backend::DeviceInfo;
use crate::lean::Collected;
use crate::runtime::cache::lock;
use crate::runtime::system::IS_WEB;
use crate::runtime::thresholds::DRIVER_BUDGET_PERCENT;
use crate::stop::{Result, Stop};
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
            // A card that is nearly full then refuses a buffer, where its driver would page or lose the device.
            descriptor.memory_budget_thresholds.for_resource_creation = Some(DRIVER_BUDGET_PERCENT);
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

/// What an error should add if `WGPU_BACKEND` has hidden adapters.
fn narrowed() -> String {
    let Some(value) = std::env::var_os("WGPU_BACKEND") else { return String::new() };
    let means_nothing =
        |name: &&str| !name.trim().eq_ignore_ascii_case("none") && Backends::from_comma_list(name).is_empty();
    match value.to_string_lossy().split(',').find(means_nothing) {
        Some(name) => format!("; WGPU_BACKEND has {name:?}, which is not vulkan, metal, dx12, gl or none"),
        None => format!("; WGPU_BACKEND is {value:?}"),
    }
}

fn all_adapters() -> Vec<wgpu::Adapter> {
    let mut all = [adapters(false), adapters(true)].concat();
    all.sort_by_key(|adapter| rank(&adapter.get_info()));
    all
}

/// Whether two adapters are one card. Only some APIs tell its place on the bus, and OpenGL not even its model's number.
/// Two cards of one model under one API are two.
fn is_same_card(x: &wgpu::AdapterInfo, y: &wgpu::AdapterInfo) -> bool {
    // Under DX12, wgpu looks the place up by the model's number, so all cards of a model get the first one's.
    let tells_place =
        |info: &wgpu::AdapterInfo| !info.device_pci_bus_id.is_empty() && info.backend != wgpu::Backend::Dx12;
    if tells_place(x) && tells_place(y) {
        return x.device_pci_bus_id == y.device_pci_bus_id;
    }
    let is_named_alike = x.name.contains(&y.name) || y.name.contains(&x.name);
    let is_numbered_alike = x.vendor == y.vendor && (x.device == y.device || x.device == 0 || y.device == 0);
    x.backend != y.backend && (is_named_alike || is_numbered_alike)
}

/// Of adapters that come best first, the first for each card. Software would only hold up hardware beside it.
pub fn distinct<A>(adapters: Vec<A>, info: impl Fn(&A) -> wgpu::AdapterInfo) -> Vec<A> {
    let is_software = |adapter: &A| info(adapter).device_type == DeviceType::Cpu;
    adapters.into_iter().fold(Vec::new(), |mut cards, next| {
        let excludes = |card: &A| is_same_card(&info(card), &info(&next)) || (is_software(&next) && !is_software(card));
        if !cards.iter().any(excludes) {
            cards.push(next);
        }
        cards
    })
}

/// The adapters that can run the shaders, best first. The list is empty on a machine without a GPU driver, and in a
/// browser, which does not list its adapters.
pub fn devices() -> Vec<DeviceInfo> {
    all_adapters().iter().map(info_of).collected()
}

/// The one that a browser offers for heavy work.
pub(super) async fn browser_adapter() -> Result<wgpu::Adapter> {
    let descriptor = wgpu::InstanceDescriptor {
        backends: Backends::BROWSER_WEBGPU,
        ..wgpu::InstanceDescriptor::new_without_display_handle()
    };
    if !has_webgpu() {
        return Err(Stop::no_adapter("there is no WebGPU here; it needs a current browser, and HTTPS or localhost"));
    }
    let options =
        wgpu::RequestAdapterOptions { power_preference: wgpu::PowerPreference::HighPerformance, ..Default::default() };
    let adapter = wgpu::Instance::new(descriptor).request_adapter(&options).await;
    adapter.map_err(|_| Stop::no_adapter("the browser has WebGPU, but offers no adapter for it"))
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
    /// An adapter's label must contain one of these, if there are any.
    pub names: Vec<String>,
    /// Whether every card of those names is used, and not just the best.
    pub is_several: bool,
    /// Just one of those cards, or of the application's own devices: a rank's, or a further one of an engine.
    pub seat: Option<usize>,
    pub devices: Vec<(wgpu::Device, wgpu::Queue)>,
    pub timestamps: bool,
    pub requires_hardware: bool,
    /// Why the settings cannot be met.
    pub refusal: Option<String>,
    /// The most of the device's own memory to use, rather than the default.
    pub memory: Option<u64>,
    /// The most to keep of idle buffers.
    pub max_idle_bytes: u64,
    /// Rather than the usual size of a transfer's chunks.
    pub chunk_bytes: Option<usize>,
    /// Rather than the one in the user's cache folder.
    pub tuning_file: Option<PathBuf>,
    /// Lets `auto` treat a software adapter as it would a GPU,
    pub accepts_software: bool,
    /// and as one that takes no time to start.
    pub starts_at_once: bool,
    /// Rather than the device and pipelines that all other tests share.
    #[cfg(feature = "internals")]
    pub is_unshared: bool,
}

impl Choice {
    /// Compiled shaders are kept beside it.
    pub(super) fn tuning_file(&self) -> Option<PathBuf> {
        self.tuning_file.clone().or_else(super::tuning::default_file)
    }

    pub(super) fn admit(&self, adapter: &DeviceInfo) -> Result<()> {
        let refusal =
            || Stop::no_adapter(format!("hardware is required, but {} is a software adapter", adapter.label()));
        (!self.requires_hardware || !adapter.software).then_some(()).ok_or_else(refusal)
    }

    pub(super) fn device(&self) -> Option<&(wgpu::Device, wgpu::Queue)> {
        self.devices.get(self.seat.unwrap_or(0).checked_rem(self.devices.len())?)
    }

    /// The cards after this one.
    pub(super) fn others(&self) -> Vec<Self> {
        let count = match self.devices.len() {
            _ if !self.is_several || self.seat.is_some() => 1,
            0 => self.cards(true).map_or(0, |cards| cards.len()),
            given => given,
        };
        (1..count).map(|seat| Self { seat: Some(seat), ..self.clone() }).collected()
    }

    /// Unless `thorough`, does not start OpenGL in the hope of a GPU that the main APIs lack.
    fn cards(&self, thorough: bool) -> Result<Vec<wgpu::Adapter>> {
        let label = |adapter: &wgpu::Adapter| info_of(adapter).label();
        let is_named =
            |adapter: &wgpu::Adapter, name: &str| label(adapter).to_lowercase().contains(&name.to_lowercase());
        let mut found = if self.names.is_empty() { adapters(false) } else { all_adapters() };
        if let Some(name) = self.names.iter().find(|name| !found.iter().any(|adapter| is_named(adapter, name))) {
            let labels: Vec<_> = found.iter().map(label).collected();
            return Err(Stop::no_adapter(format!("none is named like {name:?} among {labels:?}{}", narrowed())));
        } else if !self.names.is_empty() {
            found.retain(|adapter| self.names.iter().any(|name| is_named(adapter, name)));
        } else if found.first().is_none_or(|best| best.get_info().device_type == DeviceType::Cpu) {
            found = if thorough { all_adapters() } else { Vec::new() };
        }
        Ok(distinct(found, wgpu::Adapter::get_info))
    }

    /// If there are fewer cards than seats, a `thorough` choice shares one.
    pub(super) fn adapter(&self, thorough: bool) -> Result<wgpu::Adapter> {
        if IS_WEB {
            return Err(Stop::no_adapter("in a browser only `build_async` opens one, and again after it is lost"));
        }
        let cards = self.cards(thorough)?;
        if cards.is_empty() {
            return Err(Stop::no_adapter(format!("no driver offers one with compute shaders{}", narrowed())));
        }
        let seat = self.seat.unwrap_or(0) % if thorough { cards.len().max(1) } else { usize::MAX };
        cards.get(seat).cloned().ok_or(Stop::CardsTaken)
    }
}
