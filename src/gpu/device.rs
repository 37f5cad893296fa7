//! An open device: its pipelines, tables and idle buffers, and the guard that turns its failures into errors.

use super::adapters::{CREATION, Choice, DeviceInfo, is_forked};
use super::kernels::{Kernel, Module, PLAIN_INVOCATIONS, POINTS_PER_INVOCATION};
use super::{Tuned, roots};
use crate::arith::Prime;
use crate::cache::{Cache, lock};
use crate::plan::Machine;
use crate::plan::thresholds::{
    GPU_MAX_ELEMENTS, GPU_MAX_LEAF, GPU_MIN_LEN, MAX_TILE_LOG_INVOCATIONS, MIN_GPU_MEMORY, MIN_TILE_ROW_BYTES,
    TABLE_BYTES,
};
use crate::{Error, Result};
use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use wgpu::{BufferUsages, ErrorFilter, Features};

/// All the devices of an OpenGL adapter share one context, and wgpu panics if a thread waits 6 s for it.
static GL_CONTEXT: Mutex<()> = Mutex::new(());

/// What a buffer is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Storage,
    Params,
    /// Mapped whenever it is idle.
    Upload,
    Readback,
    Timestamps,
}

pub struct Gpu {
    pub info: DeviceInfo,
    /// Tells this device's buffers from those of one that an engine had before.
    pub(super) id: u64,
    pub(super) device: wgpu::Device,
    pub(super) queue: wgpu::Queue,
    pub(super) limits: wgpu::Limits,
    pub(super) timestamps: bool,
    tuned: Mutex<Tuned>,
    pub(super) bindings: wgpu::BindGroupLayout,
    modules: Mutex<HashMap<Module, wgpu::ShaderModule>>,
    pipelines: Mutex<HashMap<Kernel, wgpu::ComputePipeline>>,
    /// By prime, or 0, and the logarithm of the order.
    tables: Cache<(u32, u32), wgpu::Buffer>,
    idle: Cache<(Role, u64), wgpu::Buffer>,
    one_at_a_time: Option<&'static Mutex<()>>,
    /// Why the device is lost, if its callback has said so.
    loss: Arc<Mutex<Option<String>>>,
    max_memory: AtomicU64,
    /// What the last operation to start had planned to allocate.
    pub(super) planned_memory: AtomicU64,
    ran_out_of_memory: AtomicBool,
    /// Set if a submission never finished.
    pub(super) is_hung: AtomicBool,
    #[cfg(test)]
    pub faults: super::faults::Faults,
}

impl Gpu {
    /// Opens an adapter with all that it offers of what the shaders can use.
    pub(super) fn request(adapter: &wgpu::Adapter, choice: &Choice, max_idle_bytes: u64) -> Result<Self> {
        let timestamps = if choice.timestamps { Features::TIMESTAMP_QUERY } else { Features::empty() };
        let descriptor = wgpu::DeviceDescriptor {
            label: Some("polymul"),
            required_features: adapter.features() & (Features::SHADER_INT64 | timestamps),
            required_limits: adapter.limits(),
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let (device, queue) = {
            let _creating = lock(&CREATION);
            let _turn = turn_taking(&adapter.get_info()).map(lock);
            catch(|| pollster::block_on(adapter.request_device(&descriptor)))?
                .map_err(|e| Error::Device(e.to_string()))?
        };
        let gpu = Self::new(device, queue, choice, max_idle_bytes)?;
        // An application's device keeps its own handlers. These may run under wgpu's locks, so they only leave a note.
        let (lost, uncaptured) = (gpu.loss.clone(), gpu.loss.clone());
        gpu.device
            .set_device_lost_callback(move |reason, message| *lock(&lost) = Some(format!("{reason:?} {message}")));
        gpu.device.on_uncaptured_error(Arc::new(move |error| *lock(&uncaptured) = Some(error.to_string())));
        Ok(gpu)
    }

    pub(super) fn new(device: wgpu::Device, queue: wgpu::Queue, choice: &Choice, max_idle_bytes: u64) -> Result<Self> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let (limits, adapter) = (device.limits(), device.adapter_info());
        let entry = |binding| {
            let storage = wgpu::BufferBindingType::Storage { read_only: binding < 4 };
            let ty = if binding == 0 { wgpu::BufferBindingType::Uniform } else { storage };
            let ty = wgpu::BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None };
            wgpu::BindGroupLayoutEntry { binding, visibility: wgpu::ShaderStages::COMPUTE, ty, count: None }
        };
        let layout = wgpu::BindGroupLayoutDescriptor { label: Some("polymul"), entries: &[0, 1, 2, 3, 4].map(entry) };
        let bindings = scoped(&device, || device.create_bind_group_layout(&layout))?.map_err(|e| describe(&e))?;
        if [0, 1].into_iter().any(|lane| tile_range(&limits, lane).is_empty()) {
            return Err(Error::Device("its workgroups are too small for the shaders".into()));
        }
        Ok(Self {
            info: DeviceInfo::new(&adapter, &limits),
            id: NEXT_ID.fetch_add(1, Relaxed),
            timestamps: choice.timestamps && device.features().contains(Features::TIMESTAMP_QUERY),
            tuned: Mutex::default(),
            bindings,
            modules: Mutex::default(),
            pipelines: Mutex::default(),
            tables: Cache::new(TABLE_BYTES.min(max_idle_bytes)),
            idle: Cache::new(max_idle_bytes),
            one_at_a_time: turn_taking(&adapter),
            loss: Arc::default(),
            max_memory: u64::MAX.into(),
            planned_memory: 0.into(),
            ran_out_of_memory: false.into(),
            is_hung: false.into(),
            #[cfg(test)]
            faults: Default::default(),
            device,
            queue,
            limits,
        })
    }

    /// The workgroup sizes, as powers of two, that a prime lane (0) or the complex one (1) can have here.
    pub fn tile_range(&self, lane: usize) -> RangeInclusive<u32> {
        tile_range(&self.limits, lane)
    }

    /// With the nearest tiles that the device's limits allow.
    pub fn tuned(&self) -> Tuned {
        let tuned = *lock(&self.tuned);
        let nearest = |lane: usize| {
            tuned.log_invocations[lane].clamp(*self.tile_range(lane).start(), *self.tile_range(lane).end())
        };
        Tuned { log_invocations: std::array::from_fn(nearest), ..tuned }
    }

    pub fn retune(&self, tuned: Tuned) {
        *lock(&self.tuned) = tuned;
    }

    /// The most bytes that a binding holds and that a grid covers.
    pub fn max_binding(&self) -> u64 {
        let workgroups = u64::from(self.limits.max_compute_workgroups_per_dimension).saturating_pow(3);
        self.info.max_binding_bytes.min(workgroups.saturating_mul(4 * u64::from(PLAIN_INVOCATIONS)))
    }

    /// The most that a polynomial which stays on the device may take.
    pub fn max_held_bytes(&self) -> u64 {
        self.max_binding().min(4 * GPU_MAX_ELEMENTS)
    }

    pub fn machine(&self, budget: u64) -> Machine {
        Machine {
            min_len: GPU_MIN_LEN,
            min_leaf: 1,
            max_leaf: GPU_MAX_LEAF,
            threads: 1,
            max_binding: Some(self.max_binding()),
            max_memory: self.max_memory.load(Relaxed),
            budget,
        }
    }

    /// If the last fault was a buffer that the device refused, plans for half as much from now on.
    pub(super) fn lower_memory_limit(&self) -> bool {
        if !self.ran_out_of_memory.swap(false, Relaxed) || lock(&self.loss).is_some() {
            return false;
        }
        while self.idle.take(|_| true).is_some() {}
        let limit = self.planned_memory.load(Relaxed).min(self.max_memory.load(Relaxed)) / 2;
        self.max_memory.store(limit, Relaxed);
        limit >= MIN_GPU_MEMORY
    }

    /// Runs wgpu calls, none of which may use rayon, and turns their errors and panics and a lost device into errors.
    pub(super) fn guarded<R>(&self, calls: impl FnOnce() -> R) -> Result<R> {
        if is_forked() {
            return Err(Error::Device("a forked process cannot use its parent's device".into()));
        }
        let _turn = self.one_at_a_time.map(lock);
        let outcome = scoped(&self.device, calls);
        if let Some(reason) = &*lock(&self.loss) {
            return Err(Error::Device(format!("the device was lost: {}", reason.trim())));
        }
        outcome?.map_err(|error| {
            self.ran_out_of_memory.fetch_or(matches!(error, wgpu::Error::OutOfMemory { .. }), Relaxed);
            describe(&error)
        })
    }

    pub(super) fn pipeline(&self, kernel: &Kernel) -> Result<wgpu::ComputePipeline> {
        let known = || lock(&self.pipelines).get(kernel).cloned();
        if let Some(pipeline) = known() {
            return Ok(pipeline);
        }
        let _creating = lock(&CREATION);
        if let Some(pipeline) = known() {
            return Ok(pipeline);
        }
        let known_module = lock(&self.modules).get(&kernel.module).cloned();
        let (module, pipeline) = self.guarded(|| {
            let module = known_module.unwrap_or_else(|| {
                let source = kernel.module.source(self.device.features().contains(Features::SHADER_INT64));
                let source = wgpu::ShaderSource::Wgsl(source.into());
                let descriptor = wgpu::ShaderModuleDescriptor { label: Some("polymul"), source };
                // The counter that bounds loops has crashed drivers, and made some a hundred times slower.
                let checks =
                    wgpu::ShaderRuntimeChecks { force_loop_bounding: false, ..wgpu::ShaderRuntimeChecks::checked() };
                // SAFETY: every loop ends. Each steps a counter towards a constant or towards a field of the uniform
                // `params` (a number of lanes, words or terms of a leaf), and its body changes neither.
                unsafe { self.device.create_shader_module_trusted(descriptor, checks) }
            });
            let pipeline = self.compile(&module, kernel.entry, &kernel.constants());
            (module, pipeline)
        })?;
        lock(&self.modules).insert(kernel.module, module);
        lock(&self.pipelines).insert(*kernel, pipeline.clone());
        Ok(pipeline)
    }

    pub(super) fn compile(
        &self,
        module: &wgpu::ShaderModule,
        entry: &str,
        constants: &[(&str, f64)],
    ) -> wgpu::ComputePipeline {
        let layout = self.device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label: None,
            bind_group_layouts: &[Some(&self.bindings)],
            immediate_size: 0,
        });
        self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: Some(entry),
            layout: Some(&layout),
            module,
            entry_point: Some(entry),
            // Every kernel writes a slot before it reads it, and the fill takes some drivers a minute to compile.
            compilation_options: wgpu::PipelineCompilationOptions {
                constants,
                zero_initialize_workgroup_memory: false,
            },
            cache: None,
        })
    }

    #[cfg(test)]
    pub fn pipeline_count(&self) -> usize {
        lock(&self.pipelines).len()
    }

    /// A buffer of at least `bytes` and at most twice that, with unspecified contents.
    pub(super) fn buffer(&self, role: Role, bytes: u64) -> Result<wgpu::Buffer> {
        let size = bytes.max(1).next_multiple_of(8);
        match self.idle.take(|&(idle_role, idle_size)| idle_role == role && (size..=2 * size).contains(&idle_size)) {
            Some(buffer) => Ok(buffer),
            None => self.new_buffer(role, size),
        }
    }

    pub(super) fn new_buffer(&self, role: Role, size: u64) -> Result<wgpu::Buffer> {
        #[cfg(test)]
        if self.faults.refuses(size) {
            self.ran_out_of_memory.store(true, Relaxed);
            return Err(Error::Device("out of memory".into()));
        }
        let usage = match role {
            Role::Storage => BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST,
            Role::Params => BufferUsages::UNIFORM | BufferUsages::COPY_DST,
            Role::Upload => BufferUsages::MAP_WRITE | BufferUsages::COPY_SRC,
            Role::Readback => BufferUsages::MAP_READ | BufferUsages::COPY_DST,
            Role::Timestamps => BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC,
        };
        let mapped_at_creation = role == Role::Upload;
        self.guarded(|| {
            self.device.create_buffer(&wgpu::BufferDescriptor {
                label: Some("polymul"),
                size,
                usage,
                mapped_at_creation,
            })
        })
    }

    /// Every command that uses the buffer must have been submitted, and a staging buffer's must have finished.
    pub(super) fn recycle(&self, role: Role, buffer: wgpu::Buffer) {
        let size = buffer.size();
        self.idle.put((role, size), buffer, size);
    }

    /// A new buffer of a few constants.
    pub(super) fn constants(&self, words: &[u32]) -> Result<wgpu::Buffer> {
        let buffer = self.new_buffer(Role::Storage, size_of_val(words) as u64)?;
        self.guarded(|| self.queue.write_buffer(&buffer, 0, bytemuck::cast_slice(words)))?;
        Ok(buffer)
    }

    pub(super) fn roots(&self, prime: Option<&Prime>, log_order: u32) -> Result<wgpu::Buffer> {
        self.tables.get_or_make((prime.map_or(0, |prime| prime.p), log_order), || {
            let buffer = self.constants(&roots::table(prime, log_order))?;
            Ok((buffer.clone(), buffer.size()))
        })
    }
}

impl Drop for Gpu {
    /// Dropping a queue waits until it is idle, which a hung one never is.
    fn drop(&mut self) {
        if *self.is_hung.get_mut() {
            std::mem::forget((self.device.clone(), self.queue.clone()));
        }
    }
}

pub fn tile_range(limits: &wgpu::Limits, lane: usize) -> RangeInclusive<u32> {
    let element_bytes = 4 << lane;
    let by_memory = limits.max_compute_workgroup_storage_size / (POINTS_PER_INVOCATION * element_bytes);
    let most = by_memory.min(limits.max_compute_invocations_per_workgroup).min(limits.max_compute_workgroup_size_x);
    // In the widest pass, as many invocations share a column as each has points.
    let least = MIN_TILE_ROW_BYTES / element_bytes * POINTS_PER_INVOCATION;
    least.ilog2()..=most.max(1).ilog2().min(MAX_TILE_LOG_INVOCATIONS)
}

fn turn_taking(adapter: &wgpu::AdapterInfo) -> Option<&'static Mutex<()>> {
    (adapter.backend == wgpu::Backend::Gl).then_some(&GL_CONTEXT)
}

/// wgpu panics on a loss that the driver reports, among other things.
fn catch<R>(calls: impl FnOnce() -> R) -> Result<R> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(calls)).map_err(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Error::Device(message.unwrap_or("wgpu panicked").into())
    })
}

/// Each scope keeps one kind of error. Lack of memory comes first, since it makes later calls invalid.
fn scoped<R>(device: &wgpu::Device, calls: impl FnOnce() -> R) -> Result<Result<R, wgpu::Error>> {
    catch(|| {
        let filters = [ErrorFilter::Validation, ErrorFilter::Internal, ErrorFilter::OutOfMemory];
        let scopes = filters.map(|filter| device.push_error_scope(filter));
        let outcome = catch(calls);
        let errors: Vec<_> = scopes.into_iter().rev().filter_map(|scope| pollster::block_on(scope.pop())).collect();
        errors.into_iter().next().map_or(outcome.map(Ok), |error| Ok(Err(error)))
    })?
}

fn describe(error: &wgpu::Error) -> Error {
    Error::Device(match error {
        wgpu::Error::OutOfMemory { .. } => "out of memory".into(),
        other => other.to_string().split_whitespace().collect::<Vec<_>>().join(" "),
    })
}
