//! An open device, with its pipelines, tables and buffers.

use super::adapters::{Choice, describe};
use super::buffers::{Buffer, Ledger, Role};
use super::guard::{CREATION, Guard, catch, turn_taking};
use super::kernels::{PLAIN_INVOCATIONS, POINTS_PER_INVOCATION};
use super::pipelines::Pipelines;
use super::{Tiles, Tuned, wait};
use crate::backend::DeviceInfo;
use crate::lanes::{AnyTerm, ArrayLane, TransformField};
use crate::plan::{Dims, Machine};
use crate::runtime::cache::{Cache, lock};
use crate::runtime::system::physical_memory;
use crate::runtime::thresholds::{
    CHUNK_BYTES, DEFAULT_DEVICE_BYTES, GPU_MAX_ELEMENTS, GPU_MAX_LEAF, GPU_MIN_LEN, MAX_TILE_LOG_INVOCATIONS,
    MIN_TILE_ROW_BYTES, SHARED_MEMORY_DIVISOR, SUBMISSION_TIMEOUT, TABLE_BYTES, TABLE_MEMORY_DIVISOR,
    WORKING_MEMORY_DIVISOR,
};
use crate::stop::{Result, Stop};
use std::ops::RangeInclusive;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use wgpu::{DeviceType, Features};

/// What a cached table holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum TableKey {
    Roots {
        lane: ArrayLane,
        root: AnyTerm,
        log_order: u32,
    },
    Powers {
        field: TransformField,
        ratio: AnyTerm,
        log_count: u32,
    },
    /// The powers of the points at which the process samples arrays,
    Samples(ArrayLane),
    /// and of those at which it evaluates their rows.
    Weights {
        lane: ArrayLane,
        dims: Dims,
    },
}

pub struct Gpu {
    pub info: DeviceInfo,
    /// Tells this device's buffers from those of one that an engine had before.
    pub(super) id: u64,
    pub(super) guard: Arc<Guard>,
    pub(super) queue: wgpu::Queue,
    pub(super) limits: wgpu::Limits,
    /// If submissions are timed. Each resolves its own pair, so one set serves all: Metal allows only 32 at a time.
    pub(super) timestamps: Option<wgpu::QuerySet>,
    /// Whether the host can map the memory that shaders work in, at no cost to them.
    pub(super) shares_memory: bool,
    pub(super) chunk_bytes: usize,
    tuned: Mutex<Tuned>,
    pub pipelines: Pipelines,
    pub(super) tables: Cache<TableKey, Buffer>,
    pub ledger: Arc<Ledger>,
    /// Set if a submission never finished.
    is_hung: AtomicBool,
    #[cfg(feature = "internals")]
    pub faults: super::faults::Faults,
}

impl Gpu {
    /// Opens an adapter with all that it offers of what the shaders can use.
    pub(super) fn request(adapter: &wgpu::Adapter, choice: &Choice) -> Result<Self> {
        let open = || {
            let _creating = lock(&CREATION);
            let _turn = turn_taking(&adapter.get_info()).map(lock);
            catch(|| wait::block_on(Self::open(adapter, choice)))?
        };
        #[cfg(feature = "internals")]
        let open = || super::shared::device(adapter, choice, open);
        Self::own(open()?, choice)
    }

    pub(super) async fn open(adapter: &wgpu::Adapter, choice: &Choice) -> Result<(wgpu::Device, wgpu::Queue)> {
        let (info, mut wanted) = (adapter.get_info(), Features::SHADER_INT64 | Features::PIPELINE_CACHE);
        wanted.set(Features::TIMESTAMP_QUERY, choice.timestamps);
        wanted.set(Features::MAPPABLE_PRIMARY_BUFFERS, info.device_type == DeviceType::IntegratedGpu);
        let descriptor = wgpu::DeviceDescriptor {
            label: Some("polymul"),
            required_features: adapter.features() & wanted,
            required_limits: adapter.limits(),
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        adapter.request_device(&descriptor).await.map_err(|error| Stop::device(error.to_string()))
    }

    /// A device that no application shares.
    pub(super) fn own((device, queue): (wgpu::Device, wgpu::Queue), choice: &Choice) -> Result<Self> {
        Self::new(device, queue, choice).inspect(|gpu| gpu.guard.listen())
    }

    pub(super) fn new(device: wgpu::Device, queue: wgpu::Queue, choice: &Choice) -> Result<Self> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let (limits, features, adapter) = (device.limits(), device.features(), device.adapter_info());
        if Tiles::ELEMENT_BYTES.into_iter().any(|bytes| tile_range(&limits, bytes).is_empty()) {
            return Err(Stop::device("its workgroups are too small for the shaders"));
        }
        // wgpu does not tell how much memory a card has.
        let is_discrete = adapter.device_type == DeviceType::DiscreteGpu;
        let share = physical_memory().filter(|_| !is_discrete).map_or(u64::MAX, |bytes| bytes / SHARED_MEMORY_DIVISOR);
        let limit = choice.memory.unwrap_or(share.min(DEFAULT_DEVICE_BYTES));
        let compiled = Arc::default();
        #[cfg(feature = "internals")]
        let compiled = super::shared::pipelines(&device).unwrap_or(compiled);
        let (guard, tuning_file) = (Arc::new(Guard::new(device)), choice.tuning_file());
        let is_timed = choice.timestamps && features.contains(Features::TIMESTAMP_QUERY);
        let queries = wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count: 2 };
        Ok(Self {
            info: describe(&adapter, &limits),
            id: NEXT_ID.fetch_add(1, Relaxed),
            timestamps: is_timed.then(|| guard.run(|| guard.device.create_query_set(&queries))).transpose()?,
            shares_memory: !is_discrete && features.contains(Features::MAPPABLE_PRIMARY_BUFFERS),
            chunk_bytes: choice.chunk_bytes.unwrap_or(CHUNK_BYTES),
            tuned: Mutex::default(),
            pipelines: Pipelines::new(&guard, tuning_file.as_deref().and_then(std::path::Path::parent), compiled)?,
            tables: Cache::new(TABLE_BYTES.min(choice.max_idle_bytes).min(limit / TABLE_MEMORY_DIVISOR)),
            ledger: Ledger::new(limit, choice.max_idle_bytes),
            is_hung: false.into(),
            #[cfg(feature = "internals")]
            faults: Default::default(),
            guard,
            queue,
            limits,
        })
    }

    /// The workgroup sizes, as powers of two, that a lane with such elements can have here.
    pub fn tile_range(&self, element_bytes: u32) -> RangeInclusive<u32> {
        tile_range(&self.limits, element_bytes)
    }

    /// With the nearest tiles that the device's limits allow.
    pub fn tuned(&self) -> Tuned {
        let mut tuned = *lock(&self.tuned);
        for bytes in Tiles::ELEMENT_BYTES {
            let (range, log) = (self.tile_range(bytes), tuned.tiles.of(bytes));
            *log = (*log).clamp(*range.start(), *range.end());
        }
        tuned
    }

    pub fn retune(&self, tuned: Tuned) {
        *lock(&self.tuned) = tuned;
    }

    /// The most bytes that a binding holds, that a grid covers and that a pass gets through in good time.
    pub fn max_binding(&self) -> u64 {
        let workgroups = u64::from(self.limits.max_compute_workgroups_per_dimension).saturating_pow(3);
        let most = workgroups.saturating_mul(4 * u64::from(PLAIN_INVOCATIONS)).min(4 * GPU_MAX_ELEMENTS);
        1 << self.info.max_binding_bytes.min(most).ilog2()
    }

    /// The bytes in use, but for the cached tables, which give way to any work that needs their room.
    pub(super) fn taken(&self) -> u64 {
        self.ledger.in_use().saturating_sub(self.tables.bytes())
    }

    pub fn is_same_device(&self, other: &Self) -> bool {
        self.guard.device == other.guard.device
    }

    /// Whether this much more may stay on the device between operations, and still leave room to work in.
    pub fn can_keep(&self, bytes: u64) -> bool {
        self.taken().saturating_add(bytes) <= self.ledger.limit - self.ledger.limit / WORKING_MEMORY_DIVISOR
    }

    pub(super) fn limits_within(&self, budget: u64) -> Machine {
        let free = self.ledger.limit.saturating_sub(self.taken());
        Machine {
            min_len: GPU_MIN_LEN,
            min_leaf: 1,
            max_leaf: GPU_MAX_LEAF,
            threads: 1,
            max_binding: Some(self.max_binding()),
            // What other threads' work has taken comes back soon.
            max_memory: free.max(self.ledger.limit / WORKING_MEMORY_DIVISOR),
            budget,
        }
    }

    /// A buffer of at least `bytes`, with unspecified contents.
    pub(super) fn buffer(&self, role: Role, bytes: u64) -> Result<Buffer> {
        let size = if role == Role::Export { bytes } else { bytes.max(1).next_multiple_of(8) };
        if self.ledger.in_use() + size > self.ledger.limit {
            self.tables.clear();
        }
        if let Some(buffer) = self.ledger.reuse(role, size) {
            return Ok(buffer);
        }
        #[cfg(feature = "internals")]
        self.faults.allocate(size, self.ledger.in_use() + self.ledger.idle_device_bytes())?;
        self.ledger.allocate(&self.guard, role, size)
    }

    /// Gives back all memory that no work holds. The driver frees a buffer only when the commands that use it are done.
    pub fn free_memory(&self, may_wait: bool) -> Result<()> {
        self.ledger.free_idle();
        if may_wait { self.wait(None, || true) } else { Ok(()) }
    }

    /// Blocks until a submission, or else every one, has finished and then `is_done` holds.
    pub(super) fn wait(&self, submission: Option<&wgpu::SubmissionIndex>, is_done: impl Fn() -> bool) -> Result<()> {
        let timeout = SUBMISSION_TIMEOUT;
        #[cfg(feature = "internals")]
        let timeout = self.faults.wait(timeout);
        // Any thread's poll may run a callback, so only its own signal says when it has run.
        if wait::until(timeout, || Ok(self.guard.run(|| wait::poll(&self.guard.device, submission))?? && is_done()))? {
            return Ok(());
        }
        self.is_hung.store(true, Relaxed);
        Err(wait::timed_out(timeout))
    }
}

impl Drop for Gpu {
    /// Dropping a queue waits until it is idle, which a hung one never is.
    fn drop(&mut self) {
        if *self.is_hung.get_mut() {
            std::mem::forget((self.guard.device.clone(), self.queue.clone()));
        }
    }
}

fn tile_range(limits: &wgpu::Limits, element_bytes: u32) -> RangeInclusive<u32> {
    let by_memory = limits.max_compute_workgroup_storage_size / (POINTS_PER_INVOCATION * element_bytes);
    let most = by_memory.min(limits.max_compute_invocations_per_workgroup).min(limits.max_compute_workgroup_size_x);
    // In the widest pass, as many invocations share a column as each has points.
    let least = MIN_TILE_ROW_BYTES / element_bytes * POINTS_PER_INVOCATION;
    least.ilog2()..=most.max(1).ilog2().min(MAX_TILE_LOG_INVOCATIONS)
}
