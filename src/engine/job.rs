//! One operation in progress: its budget, its progress, and the device that it runs on.

use super::{Backend, Shared, Stats};
use crate::cache::lock;
use crate::cpu::{Cpu, Operands};
use crate::gpu::{Gpu, Tally};
use crate::memory::Buffer;
use crate::plan::thresholds::{CPU_MIN_LEN, PREPARED_IMBALANCE, SHORT_BYTES};
use crate::plan::{Machine, Plan, Shape, Sizes, Transforms};
use crate::progress::Progress;
use crate::spectra::Spectra;
use crate::{Error, Result};
use bytemuck::Pod;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

#[derive(Clone, Copy)]
pub enum Device<'a> {
    Cpu,
    Gpu(&'a Gpu),
}

impl Device<'_> {
    pub fn backend(self) -> Backend {
        match self {
            Self::Cpu => Backend::Cpu,
            Self::Gpu(_) => Backend::Gpu,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub engine: &'a Shared,
    pub progress: Progress<'a>,
    /// Where the transforms of a prepared `b` are kept. Whoever changes `b` in a way that depends on `a` drops this.
    pub spectra: Option<&'a Spectra>,
    /// What outer steps have left of the engine's budget.
    budget: u64,
}

impl<'a> Job<'a> {
    pub fn new(engine: &'a Shared, progress: Progress<'a>) -> Self {
        Self { engine, progress, spectra: None, budget: engine.settings.budget }
    }

    pub fn cpu(&self) -> &'a Cpu {
        &self.engine.cpu
    }

    pub fn is_reference(&self) -> bool {
        self.engine.settings.backend == Backend::Reference
    }

    pub fn with_spectra(self, spectra: Option<&'a Spectra>) -> Self {
        Self { spectra, ..self }
    }

    pub fn with_progress(self, progress: Progress<'a>) -> Self {
        Self { progress, ..self }
    }

    pub fn budget(&self) -> u64 {
        self.budget
    }

    /// For small temporaries, and the recomputation that a full check asks for.
    pub fn unbounded(self) -> Self {
        Self { budget: u64::MAX, ..self }
    }

    /// The error for a step that needs `bytes`.
    pub fn over_budget(&self, bytes: u64) -> Error {
        let whole = self.engine.settings.budget;
        Error::Memory { needed: whole.saturating_sub(self.budget).saturating_add(bytes), budget: Some(whole) }
    }

    /// Charges the budget for the rest of this job and its copies.
    pub fn reserve(&mut self, bytes: u64) -> Result<()> {
        if bytes > self.budget() {
            return Err(self.over_budget(bytes));
        }
        self.budget -= bytes;
        Ok(())
    }

    /// A temporary of `count` times `each` values with unspecified contents, charged to the budget.
    pub fn buffer<T: Pod>(&mut self, count: usize, each: usize) -> Result<Buffer<'a, T>> {
        let len = count.checked_mul(each).ok_or(Error::TooLarge)?;
        self.reserve((len as u64).saturating_mul(size_of::<T>() as u64))?;
        self.cpu().pool.take(len)
    }

    pub fn machine(&self, device: Device) -> Machine {
        match device {
            Device::Cpu => self.cpu().machine(crate::threads::available(), self.budget()),
            Device::Gpu(gpu) => gpu.machine(self.budget()),
        }
    }

    /// Fits a batch to the device, or says what it would take.
    pub fn fit(&self, machine: &Machine, transforms: Transforms, sizes: &Sizes) -> Result<Plan> {
        let needed = || machine.single_footprint(&transforms, sizes).unwrap_or(u64::MAX);
        machine.fit(transforms, sizes).ok_or_else(|| self.over_budget(needed()))
    }

    /// Whether the CPU may do tiny work without a plan.
    pub fn allows_shortcuts(&self) -> bool {
        matches!(self.engine.settings.backend, Backend::Auto | Backend::Cpu)
            && self.engine.settings.schoolbook_terms > 0
    }

    /// The length of the transform, if this is one whole product so short that planning would take as long.
    pub fn short_len(&self, shape: &Shape, term_bytes: usize) -> Option<usize> {
        let is_short = shape.count == 1 && shape.full_len() <= SHORT_BYTES / term_bytes && shape.is_whole();
        let needs_transform = shape.a_len.min(shape.b_len) > self.engine.settings.schoolbook_terms;
        (is_short && needs_transform && self.allows_shortcuts())
            .then(|| shape.full_len().next_power_of_two().max(CPU_MIN_LEN))
    }

    /// Puts the longer operand of a single product first, where it can be cut into blocks.
    pub fn longer_first<S>(&mut self, shape: &mut Shape, a: &mut S, b: &mut S) {
        let margin = if self.spectra.is_some() { PREPARED_IMBALANCE } else { 1 };
        if shape.count == 1 && shape.b_len / margin > shape.a_len {
            std::mem::swap(&mut shape.a_len, &mut shape.b_len);
            std::mem::swap(a, b);
            self.spectra = None;
        }
    }

    /// Gives `work` the operands of a batch, with somewhere to keep the transforms of a `b` that its items share.
    pub fn with_operands<S, R>(
        &self,
        device: Device,
        batch: &Transforms,
        ([a, b], same_memory): ([S; 2], bool),
        work: impl FnOnce(&Operands<S>) -> R,
    ) -> R {
        let own_spectra = (batch.b.stride == 0 && batch.count > 1).then(|| Spectra::new(u64::MAX));
        let is_short = batch.a.len.min(batch.b.len) <= self.engine.settings.schoolbook_terms;
        work(&Operands {
            a,
            b,
            square: same_memory && batch.reads_alike(),
            schoolbook: is_short && !batch.wraps && matches!(device, Device::Cpu),
            spectra: self.spectra.or(own_spectra.as_ref()),
            progress: self.progress,
        })
    }

    pub fn record(&self, backend: Backend, transform_len: usize, lanes: usize) {
        self.update_stats(|stats| {
            stats.backend = backend;
            stats.transform_len = stats.transform_len.max(transform_len);
            stats.lanes = stats.lanes.max(lanes);
        });
    }

    pub fn record_gpu(&self, gpu: &Gpu, tally: &Tally, transform_len: usize, lanes: usize) {
        self.record(Backend::Gpu, transform_len, lanes);
        self.update_stats(|stats| {
            stats.adapter.get_or_insert_with(|| gpu.info.clone());
            stats.dispatches += tally.dispatches;
            stats.device_bytes += tally.bytes;
            stats.upload += tally.upload;
            stats.compute += tally.compute;
            stats.readback += tally.readback;
            stats.check += tally.check;
        });
    }

    fn update_stats(&self, update: impl FnOnce(&mut Stats)) {
        update(&mut lock(&self.engine.stats));
    }

    /// The GPU, if work with `terms` terms of result is to run there.
    pub fn gpu_for(&self, terms: usize) -> Result<Option<Arc<Gpu>>> {
        match self.engine.settings.backend {
            Backend::Gpu => self.engine.gpu.open().map(Some),
            Backend::Auto if !self.engine.gave_up_on_gpu.load(Relaxed) => {
                self.engine.gpu.open_if_faster(terms).or_else(|error| self.fall_back(error).map(|()| None))
            }
            _ => Ok(None),
        }
    }

    /// Runs `work`, which has `terms` terms of result, on the device that the back end and the size call for. It is run
    /// again after a device fault, in smaller pieces or on the CPU.
    pub fn on_device<R>(&self, terms: usize, mut work: impl FnMut(Device) -> Result<R>) -> Result<R> {
        while let Some(gpu) = self.gpu_for(terms)? {
            match work(Device::Gpu(&gpu)) {
                Err(error) if error.is_device_fault() => self.after_fault(&gpu, error)?,
                // The CPU needs less.
                Err(Error::Memory { .. }) if self.engine.settings.backend == Backend::Auto => break,
                outcome => return outcome,
            }
        }
        work(Device::Cpu)
    }

    /// The device that polynomials stay on, if the back end uses one. An application's own may be of any kind.
    pub fn home(&self) -> Result<Option<Arc<Gpu>>> {
        match self.engine.settings.backend {
            Backend::Auto if !self.engine.gave_up_on_gpu.load(Relaxed) => {
                let gpu = &self.engine.gpu;
                let opened = if gpu.is_given() { gpu.open().map(Some) } else { gpu.open_hardware() };
                opened.or_else(|error| self.fall_back(error).map(|()| None))
            }
            _ => self.gpu_for(0),
        }
    }

    /// Succeeds if the work is to be tried again, in smaller pieces or on the CPU.
    pub fn after_fault(&self, gpu: &Arc<Gpu>, error: Error) -> Result<()> {
        self.spectra.inspect(|spectra| spectra.clear());
        if self.engine.gpu.recover(gpu) { Ok(()) } else { self.fall_back(error) }
    }

    /// Leaves the GPU for good, if the back end allows that.
    fn fall_back(&self, error: Error) -> Result<()> {
        if self.engine.settings.backend != Backend::Auto {
            return Err(error);
        }
        if !self.engine.gave_up_on_gpu.swap(true, Relaxed) {
            match &self.engine.settings.on_fallback {
                Some(callback) => callback(&error),
                None => {
                    use std::io::Write;
                    // A closed standard error is no reason to fail.
                    let _ = writeln!(std::io::stderr(), "polymul: {error}; continuing on the CPU");
                }
            }
        }
        Ok(())
    }
}
