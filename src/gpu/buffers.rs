//! A device's buffers. Those in use count against its memory limit, and idle ones are kept for reuse.

use super::guard::Guard;
use crate::runtime::cache::lock;
use crate::runtime::system::IS_WEB;
use crate::runtime::thresholds::IDLE_BUFFERS;
use crate::stop::Result;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use wgpu::BufferUsages;

/// What a buffer is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Storage,
    /// Storage of just the size asked for, which may go to the application and so is never used again.
    Export,
    Uniforms,
    Timestamps,
    /// Mapped whenever it is idle. With Resizable BAR it may be the card's own memory, so it counts as that.
    Upload,
    Readback,
    /// Storage that the host writes or reads where it lies, on a device that shares its memory.
    SharedInput,
    SharedOutput,
}

impl Role {
    fn is_mapped(self) -> bool {
        self.usage().intersects(BufferUsages::MAP_READ | BufferUsages::MAP_WRITE)
    }

    fn usage(self) -> BufferUsages {
        match self {
            Self::Storage | Self::Export => BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST,
            Self::Uniforms => BufferUsages::UNIFORM | BufferUsages::COPY_DST,
            Self::Timestamps => BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC,
            // wgpu panics if a browser cannot allocate a buffer that is mapped at creation, so the queue writes these.
            Self::Upload if IS_WEB => BufferUsages::COPY_DST | BufferUsages::COPY_SRC,
            Self::Upload => BufferUsages::MAP_WRITE | BufferUsages::COPY_SRC,
            Self::Readback => BufferUsages::MAP_READ | BufferUsages::COPY_DST,
            Self::SharedInput => BufferUsages::MAP_WRITE | BufferUsages::STORAGE,
            Self::SharedOutput => BufferUsages::MAP_READ | BufferUsages::STORAGE,
        }
    }
}

#[derive(Clone)]
struct Allocation {
    raw: wgpu::Buffer,
    role: Role,
    /// Unset while its mapping is not as new work expects it, and for good once an application's commands use it.
    is_fit: Arc<AtomicBool>,
}

impl Allocation {
    /// A browser would free it only when it next collects garbage.
    fn discard(self) {
        if IS_WEB {
            self.raw.destroy();
        }
    }

    fn device_bytes(&self) -> u64 {
        if self.role == Role::Readback { 0 } else { self.raw.size() }
    }
}

/// It is idle once every clone is dropped, so one must be kept until the commands that use it have been submitted.
/// It may be only some bytes of what was allocated.
#[derive(Clone)]
pub struct Buffer {
    lease: Arc<Lease>,
    bytes: Range<u64>,
}

impl PartialEq for Buffer {
    fn eq(&self, other: &Self) -> bool {
        self.raw() == other.raw() && self.bytes == other.bytes
    }
}

struct Lease {
    allocation: Allocation,
    /// The application's buffers have none.
    ledger: Option<Arc<Ledger>>,
}

impl Buffer {
    fn leased(allocation: Allocation, ledger: Option<Arc<Ledger>>) -> Self {
        let bytes = 0..allocation.raw.size();
        Self { lease: Arc::new(Lease { allocation, ledger }), bytes }
    }

    /// These bytes of the allocation. They start where a binding may.
    pub fn part(&self, bytes: Range<u64>) -> Self {
        Self { lease: self.lease.clone(), bytes }
    }

    pub fn whole(&self) -> Self {
        self.part(0..self.raw().size())
    }

    /// Where it starts in [`Self::raw`].
    pub fn offset(&self) -> u64 {
        self.bytes.start
    }

    pub fn size(&self) -> u64 {
        self.bytes.end - self.bytes.start
    }

    /// The application's.
    pub fn foreign(raw: &wgpu::Buffer) -> Self {
        Self::leased(Allocation { raw: raw.clone(), role: Role::Export, is_fit: Arc::default() }, None)
    }

    pub fn raw(&self) -> &wgpu::Buffer {
        &self.lease.allocation.raw
    }

    pub fn role(&self) -> Role {
        self.lease.allocation.role
    }

    /// To be unset before its mapping changes, and set once it may serve new work.
    pub fn fitness(&self) -> &Arc<AtomicBool> {
        &self.lease.allocation.is_fit
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if let Self { allocation, ledger: Some(ledger) } = self {
            let mut state = lock(&ledger.state);
            state.in_use -= allocation.device_bytes();
            let is_given_up = !allocation.is_fit.load(Ordering::Acquire) && !allocation.role.is_mapped();
            state.idle.extend((allocation.role != Role::Export && !is_given_up).then(|| allocation.clone()));
            ledger.evict(&mut state);
        }
    }
}

#[derive(Default)]
struct State {
    /// Of the device's own memory.
    in_use: u64,
    /// The last used last.
    idle: Vec<Allocation>,
}

impl Drop for State {
    fn drop(&mut self) {
        self.idle.drain(..).for_each(Allocation::discard);
    }
}

pub struct Ledger {
    /// The most of the device's own memory to take, idle buffers included.
    pub limit: u64,
    max_idle_bytes: u64,
    state: Mutex<State>,
}

impl Ledger {
    pub fn new(limit: u64, max_idle_bytes: u64) -> Arc<Self> {
        Arc::new(Self { limit, max_idle_bytes, state: Mutex::default() })
    }

    pub fn in_use(&self) -> u64 {
        lock(&self.state).in_use
    }

    #[cfg(feature = "internals")]
    pub fn idle_device_bytes(&self) -> u64 {
        lock(&self.state).idle.iter().map(Allocation::device_bytes).sum()
    }

    pub fn free_idle(&self) {
        lock(&self.state).idle.drain(..).for_each(Allocation::discard);
    }

    fn evict(&self, state: &mut State) {
        let sum = |idle: &[Allocation], bytes: fn(&Allocation) -> u64| idle.iter().map(bytes).sum::<u64>();
        while state.idle.len() > IDLE_BUFFERS || sum(&state.idle, |idle| idle.raw.size()) > self.max_idle_bytes {
            state.idle.remove(0).discard();
        }
        while state.in_use + sum(&state.idle, Allocation::device_bytes) > self.limit {
            let Some(oldest) = state.idle.iter().position(|idle| idle.device_bytes() > 0) else { break };
            state.idle.remove(oldest).discard();
        }
    }

    /// The idle buffer that best holds `size` bytes, if one is at most a quarter larger.
    pub fn reuse(self: &Arc<Self>, role: Role, size: u64) -> Option<Buffer> {
        let mut state = lock(&self.state);
        let suits = |idle: &Allocation| {
            idle.role == role
                && (size..=size + size / 4).contains(&idle.raw.size())
                && idle.is_fit.load(Ordering::Acquire)
        };
        let best = (0..state.idle.len())
            .rev()
            .filter(|&at| suits(&state.idle[at]))
            .min_by_key(|&at| state.idle[at].raw.size())?;
        let allocation = state.idle.remove(best);
        state.in_use += allocation.device_bytes();
        Some(Buffer::leased(allocation, Some(self.clone())))
    }

    pub fn allocate(self: &Arc<Self>, guard: &Guard, role: Role, size: u64) -> Result<Buffer> {
        let (usage, label) = (role.usage(), Some("polymul"));
        let mapped_at_creation = usage.contains(BufferUsages::MAP_WRITE);
        let raw = guard
            .run(|| guard.device.create_buffer(&wgpu::BufferDescriptor { label, size, usage, mapped_at_creation }))?;
        let (allocation, mut state) = (Allocation { raw, role, is_fit: Arc::new(true.into()) }, lock(&self.state));
        state.in_use += allocation.device_bytes();
        self.evict(&mut state);
        Ok(Buffer::leased(allocation, Some(self.clone())))
    }
}
