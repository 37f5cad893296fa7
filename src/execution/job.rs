//! One operation in progress: its budget, its progress and its statistics.

use super::cards::Card;
use super::chooser::Reason;
use super::{Backend, Context, Stats};
use crate::backend::{Device, Journal, Report, Spectra};
use crate::cpu::Cpu;
use crate::error::{Error, Result};
use crate::gpu::{Connection, Gpu};
use crate::lanes::Lane;
use crate::plan::{Batch, Keep, Machine, Plan, Shape, Sizes};
use crate::runtime::cache::lock;
use crate::runtime::memory::Buffer;
use crate::runtime::progress::Progress;
use crate::runtime::thresholds::{GPU_STEP_DIVISOR, GPU_STEP_TERMS};
use bytemuck::Pod;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// One try at some work on a GPU.
pub(super) struct Attempt {
    /// The most of the device's memory that it may plan for, and the most that it has.
    pub(super) allowed: u64,
    pub(super) planned: AtomicU64,
    pub(super) may_compile: bool,
}

/// Where the steps of a job run.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    /// Each where the back end puts it.
    Open,
    Host,
    /// On the host too, and left out of the statistics, which are about the longer steps.
    Aside,
}

#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub engine: &'a Context,
    /// The CPU, until [`Self::on_device`] has chosen.
    pub device: &'a dyn Device,
    pub progress: Progress<'a>,
    /// Where the transforms of a prepared `b` are kept. Whoever changes `b` in a way that depends on `a` drops this.
    pub spectra: Option<&'a Spectra>,
    /// If the work may not wait for a device.
    pub journal: Option<&'a Journal>,
    /// Gets the bits of the largest error bound, apart from those of other jobs.
    pub error_bound: Option<&'a AtomicU64>,
    /// What outer steps have left of the engine's budget.
    pub(super) budget: u64,
    pub(super) attempt: Option<&'a Attempt>,
    pub(super) reason: Reason,
    pub(super) place: Place,
    /// The card of its device, if others may take parts of the work.
    pub(super) dealer: Option<&'a Connection>,
}

impl<'a> Job<'a> {
    pub fn new(engine: &'a Context, progress: Progress<'a>) -> Self {
        let reason = if engine.settings.backend == Backend::Auto { Reason::Small } else { Reason::Asked };
        Self {
            engine,
            device: &engine.cpu,
            progress,
            spectra: None,
            journal: None,
            error_bound: None,
            budget: engine.settings.budget,
            attempt: None,
            reason,
            place: Place::Open,
            dealer: None,
        }
    }

    /// On the device that some polynomials stay on, or that is being measured.
    pub fn on(self, gpu: &'a Gpu) -> Self {
        Self { device: gpu, reason: if self.reason == Reason::Asked { self.reason } else { Reason::Resident }, ..self }
    }

    /// For work of many steps for which [`Self::on_device`] has chosen the CPU.
    pub fn on_host(self) -> Self {
        Self { place: Place::Host, ..self }
    }

    /// For a step of so many terms, in work of `whole` terms. A short one is not worth a trip to a GPU.
    pub fn for_step(self, terms: usize, whole: usize) -> Self {
        let is_short = terms < GPU_STEP_TERMS.min(whole / GPU_STEP_DIVISOR);
        if is_short && self.place == Place::Open { Self { place: Place::Aside, ..self } } else { self }
    }

    /// Whether the CPU's own kernels do all that follows.
    pub fn stays_on_host(&self) -> bool {
        self.place != Place::Open && !self.is_reference()
    }

    /// Those among which its work may be dealt, the lead first.
    pub(super) fn cards(&self) -> Vec<&'a Card> {
        if self.dealer.is_some() { self.engine.cards.working().collect() } else { Vec::new() }
    }

    pub(super) fn undealt(self) -> Self {
        Self { dealer: None, ..self }
    }

    /// Whether its own card has failed at some earlier work that was dealt.
    pub(super) fn has_lost_its_card(&self) -> bool {
        self.dealer.is_some_and(|own| !self.engine.cards.working().any(|card| std::ptr::eq(&*card.connection, own)))
    }

    pub fn may_compile(&self) -> bool {
        self.attempt.is_none_or(|attempt| attempt.may_compile)
    }

    /// For the recomputation that a check asks for.
    pub fn for_second_opinion(self) -> Self {
        Self::new(self.engine, Progress::NONE).unbounded()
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

    pub fn with_journal(self, journal: Option<&'a Journal>) -> Self {
        Self { journal, ..self }
    }

    pub fn with_progress(self, progress: Progress<'a>) -> Self {
        Self { progress, ..self }
    }

    pub fn budget(&self) -> u64 {
        self.budget
    }

    /// For small temporaries.
    pub fn unbounded(self) -> Self {
        Self { budget: u64::MAX, ..self }
    }

    /// The error for a step that needs `bytes`.
    pub fn over_budget(&self, bytes: u64) -> Error {
        let whole = self.engine.settings.budget;
        Error::Memory {
            needed: whole.saturating_sub(self.budget).saturating_add(bytes),
            budget: Some(whole),
            is_device: false,
        }
    }

    /// The error for a batch of which not even one item fits the device.
    pub fn over_device(&self, machine: &Machine, batch: &Batch, sizes: &Sizes) -> Error {
        let unlimited =
            Machine { max_memory: u64::MAX, max_binding: machine.max_binding.and(Some(u64::MAX)), ..*machine };
        match unlimited.footprint(batch, 1, sizes).filter(|&(_, on_device)| on_device > machine.max_memory) {
            Some((_, needed)) => Error::Memory { needed, budget: Some(machine.max_memory), is_device: true },
            None => self.over_budget(u64::MAX),
        }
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

    pub fn machine(&self) -> Machine {
        let machine = self.device.machine(self.budget);
        Machine {
            max_memory: self.attempt.map_or(u64::MAX, |attempt| attempt.allowed).min(machine.max_memory),
            ..machine
        }
    }

    /// Whether the device can work in this lane.
    pub fn has(&self, lane: &Lane) -> bool {
        self.device.adapter().is_none() || lane.shader().is_some()
    }

    /// Fits a batch to the device, or says what it would take.
    pub fn fit(&self, machine: &Machine, batch: Batch, sizes: &Sizes) -> Result<Plan> {
        let plan = machine.fit(batch, sizes).ok_or_else(|| match machine.single_footprint(&batch, sizes) {
            Some(needed) => self.over_budget(needed),
            None => self.over_device(machine, &batch, sizes),
        })?;
        self.note_planned(plan.device_bytes);
        Ok(plan)
    }

    /// So that another try, if the device turns out to be full, plans for less.
    pub fn note_planned(&self, device_bytes: u64) {
        self.attempt.inspect(|attempt| _ = attempt.planned.fetch_max(device_bytes, Relaxed));
    }

    /// Whether the CPU may do tiny work without a plan.
    pub fn allows_shortcuts(&self) -> bool {
        (matches!(self.engine.settings.backend, Backend::Auto | Backend::Cpu) || self.stays_on_host())
            && self.engine.settings.schoolbook_terms > 0
    }

    /// Notes work that the job's device has done.
    pub fn record(&self, transform_len: usize, lanes: usize, report: &Report) {
        if self.place == Place::Aside {
            return;
        }
        let stats: &mut Stats = &mut lock(&self.engine.stats);
        (stats.transform_len, stats.lanes) = (stats.transform_len.max(transform_len), stats.lanes.max(lanes));
        let is_overruled = self.engine.settings.backend == Backend::Gpu && self.device.adapter().is_none();
        stats.reason = if is_overruled && self.reason == Reason::Asked { Reason::NoShader } else { self.reason }.text();
        let Some(adapter) = self.device.adapter() else {
            stats.backend = if self.is_reference() { Backend::Reference } else { Backend::Cpu };
            return;
        };
        stats.backend = Backend::Gpu;
        stats.adapter.get_or_insert_with(|| adapter.clone());
        stats.dispatches += report.dispatches;
        stats.device_bytes += report.bytes;
        stats.upload += report.upload;
        stats.compute += report.compute;
        stats.readback += report.readback;
        stats.check += report.check;
    }

    /// Notes that floats of this precision went through transforms, given the logarithm of the product of their 2-norms.
    pub fn record_noise(&self, shape: &Shape, epsilon: f64, log_norms: f64) {
        let turns = if let Keep::Wrap { len, .. } = shape.keep { shape.full_len().div_ceil(len) } else { 1 };
        let stages = shape.full_len().ilog2() + 2;
        let bound = (log_norms + (epsilon * f64::from(stages) * (turns as f64).sqrt()).log2()).exp2();
        // The bits of floats that are not negative have the floats' order.
        self.error_bound.inspect(|bits| _ = bits.fetch_max(bound.to_bits(), Relaxed));
        let stats = &mut lock(&self.engine.stats);
        stats.error_bound = stats.error_bound.max(bound);
    }
}
