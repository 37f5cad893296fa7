//! One operation in progress: its budget, its progress and its statistics.

use super::cards::Card;
use super::chooser::Reason;
use super::{Backend, Context, Stats};
use crate::backend::{Controls, Device, Report, Spectra, Waiting};
use crate::cpu::Cpu;
use crate::error::Error;
use crate::gpu::Gpu;
use crate::lanes::Lane;
use crate::lean::Collected;
use crate::plan::{Batch, Keep, Machine, Plan, Shape, Sizes};
use crate::runtime::cache::lock;
use crate::runtime::memory::Buffer;
use crate::runtime::pending::finished;
use crate::runtime::progress::Progress;
use crate::runtime::thresholds::{GPU_STEP_DIVISOR, GPU_STEP_TERMS};
use crate::stop::{Lack, Result, Stop};
use bytemuck::Pod;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// What one clone of an engine asks of all its calls.
#[derive(Clone, Default)]
pub struct Caller {
    pub waiting: Waiting,
    /// Gets the bits of the largest error bound, apart from those of other clones.
    pub error_bound: Option<Arc<AtomicU64>>,
}

/// One try at some work on a GPU.
pub(super) struct Attempt {
    /// The most of the device's memory that it may plan for, and the most that it has.
    pub(super) allowed: u64,
    pub(super) planned: AtomicU64,
    pub(super) may_compile: bool,
    /// Whether the engine's other cards may take parts of the work.
    pub(super) may_deal: bool,
    pub(super) seat: usize,
}

/// Where the steps of a job run.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    /// Each where the back end puts it.
    Open,
    Host,
    /// On the host too, and left out of the statistics, which are about the longer steps.
    Aside,
    /// On the job's own device.
    Settled,
}

/// What has been decided about a job's device. Only this layer reads it.
#[derive(Clone, Copy)]
pub(super) struct Placement<'a> {
    pub(super) place: Place,
    pub(super) reason: Reason,
    pub(super) attempt: Option<&'a Attempt>,
    /// Whether this part of the work has been dealt to the job's card already.
    pub(super) is_dealt: bool,
}

#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub engine: &'a Context,
    /// The CPU, until [`Self::on_device`] has chosen.
    pub device: &'a dyn Device,
    pub progress: Progress<'a>,
    /// Where the transforms of a prepared `b` are kept. Whoever changes `b` in a way that depends on `a` drops this.
    pub(super) spectra: Option<&'a Spectra>,
    pub(super) caller: &'a Caller,
    /// What outer steps have left of the engine's budget.
    pub(super) budget: u64,
    pub(super) placement: Placement<'a>,
}

impl<'a> Job<'a> {
    #[inline]
    pub fn new(engine: &'a Context, caller: &'a Caller, progress: Progress<'a>) -> Self {
        let reason = if engine.settings.backend == Backend::Auto { Reason::Small } else { Reason::Asked };
        let placement = Placement { place: Place::Open, reason, attempt: None, is_dealt: false };
        Self { engine, device: &engine.cpu, progress, spectra: None, caller, budget: engine.settings.budget, placement }
    }

    pub(super) fn because(self, reason: Reason) -> Self {
        Self { placement: Placement { reason, ..self.placement }, ..self }
    }

    /// On the device that some arrays stay on, or that is being measured.
    pub fn on(self, gpu: &'a Gpu) -> Self {
        let is_asked = self.placement.reason == Reason::Asked;
        Self { device: gpu, ..self.because(if is_asked { Reason::Asked } else { Reason::Resident }) }
    }

    fn at(self, place: Place) -> Self {
        Self { placement: Placement { place, ..self.placement }, ..self }
    }

    /// For work of many steps for which [`Self::on_device`] has chosen the CPU.
    pub fn on_host(self) -> Self {
        self.at(Place::Host)
    }

    /// For a step that is not async. Within an async call, it stays on the CPU.
    #[inline]
    pub fn unawaited(self) -> Self {
        if !self.caller.waiting.is_awaited()
            || matches!(self.engine.settings.backend, Backend::Cpu | Backend::Reference)
        {
            return self;
        }
        let place = if self.placement.place == Place::Aside { Place::Aside } else { Place::Host };
        let placement = Placement { place, reason: Reason::CannotWait, attempt: None, is_dealt: false };
        Self { device: &self.engine.cpu, placement, ..self }
    }

    /// Runs async work from code that is not.
    #[inline]
    pub fn at_once<R, F: Future<Output = Result<R>>>(self, work: impl FnOnce(Self) -> F) -> Result<R> {
        finished(work(self.unawaited()))
    }

    /// For work within [`Self::on_device`] whose steps are all to use the device that it has chosen, and no other card.
    pub fn settled(self) -> Self {
        match self.placement.place {
            Place::Open if self.device.adapter().is_some() => self.undealt().at(Place::Settled),
            Place::Open => self.on_host(),
            _ => self,
        }
    }

    /// For a step of so many terms, in work of `whole` terms. A short one is not worth a trip to a GPU.
    pub fn for_step(self, terms: usize, whole: usize) -> Self {
        let is_short = terms < GPU_STEP_TERMS.min(whole / GPU_STEP_DIVISOR);
        if is_short && self.placement.place == Place::Open { self.at(Place::Aside) } else { self }
    }

    /// Whether the CPU's own kernels do all that follows.
    pub fn stays_on_host(&self) -> bool {
        matches!(self.placement.place, Place::Host | Place::Aside) && !self.is_reference()
    }

    pub(super) fn dealing(&self) -> Option<&'a Attempt> {
        self.placement.attempt.filter(|attempt| attempt.may_deal && !self.placement.is_dealt)
    }

    /// Those among which its work may be dealt, the lead first.
    pub(super) fn cards(&self) -> Vec<&'a Card> {
        if self.dealing().is_some() { self.engine.cards.working().collected() } else { Vec::new() }
    }

    pub(super) fn undealt(self) -> Self {
        Self { placement: Placement { is_dealt: true, ..self.placement }, ..self }
    }

    /// Whether its own card has failed at some earlier work that was dealt.
    pub(super) fn has_lost_its_card(&self) -> bool {
        self.dealing().is_some_and(|own| !self.engine.cards.working().any(|card| card.seat == own.seat))
    }

    pub(super) fn controls(&self) -> Controls<'a> {
        let may_compile = self.placement.attempt.is_none_or(|attempt| attempt.may_compile);
        Controls { schedule: self.engine.settings.schedule, may_compile, waiting: &self.caller.waiting }
    }

    /// For the recomputation that a check asks for.
    pub fn for_second_opinion(self) -> Self {
        Self::new(self.engine, self.caller, Progress::NONE).unbounded()
    }

    pub fn cpu(&self) -> &'a Cpu {
        &self.engine.cpu
    }

    pub fn is_reference(&self) -> bool {
        self.engine.settings.backend == Backend::Reference
    }

    pub fn spectra(&self) -> Option<&'a Spectra> {
        self.spectra
    }

    pub fn with_spectra(self, spectra: Option<&'a Spectra>) -> Self {
        Self { spectra, ..self }
    }

    pub fn with_progress(self, progress: Progress<'a>) -> Self {
        Self { progress, ..self }
    }

    /// For a step that is `taken` of `parts` equal parts of the progress.
    #[inline]
    pub fn part(self, taken: usize, parts: usize) -> Self {
        self.with_progress(self.progress.part(taken, parts))
    }

    pub fn budget(&self) -> u64 {
        self.budget
    }

    /// For small temporaries.
    pub fn unbounded(self) -> Self {
        Self { budget: u64::MAX, ..self }
    }

    /// For a step that needs `bytes`.
    pub fn over_budget(&self, bytes: u64) -> Stop {
        let budget = self.engine.settings.budget;
        Stop::Unfit(Lack::Budget { needed: budget.saturating_sub(self.budget).saturating_add(bytes), budget })
    }

    /// For work that no budget would be enough for, as it is divided now.
    pub fn too_long(&self) -> Stop {
        Stop::Unfit(Lack::Length { budget: self.engine.settings.budget })
    }

    /// For a batch of which not even one item fits the device.
    pub fn over_device(&self, machine: &Machine, batch: &Batch, sizes: &Sizes) -> Stop {
        let unlimited =
            Machine { max_memory: u64::MAX, max_binding: machine.max_binding.and(Some(u64::MAX)), ..*machine };
        match unlimited.footprint(batch, 1, sizes).filter(|&(_, on_device)| on_device > machine.max_memory) {
            Some((_, needed)) => Stop::Unfit(Lack::Device { needed, limit: machine.max_memory }),
            None => self.too_long(),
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
            max_memory: self.placement.attempt.map_or(u64::MAX, |attempt| attempt.allowed).min(machine.max_memory),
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
        self.placement.attempt.inspect(|attempt| _ = attempt.planned.fetch_max(device_bytes, Relaxed));
    }

    /// Whether the CPU may do tiny work without a plan.
    pub fn allows_shortcuts(&self) -> bool {
        (matches!(self.engine.settings.backend, Backend::Auto | Backend::Cpu) || self.stays_on_host())
            && self.engine.settings.schoolbook_terms > 0
    }

    /// [`Self::record`] for short work on the CPU. To note the same again would change nothing, so that takes no lock.
    #[inline]
    pub fn record_on_cpu(&self, transform_len: usize, lanes: usize) {
        if self.engine.last_record.load(Relaxed) != self.record_key(transform_len, lanes) {
            Self { device: &self.engine.cpu, ..*self }.record(transform_len, lanes, &Report::default());
        }
    }

    /// Never 0.
    fn record_key(&self, transform_len: usize, lanes: usize) -> u64 {
        (transform_len as u64) << 16 | (lanes as u64) << 8 | (self.placement.reason as u64 + 1)
    }

    /// Notes work that the job's device has done.
    pub fn record(&self, transform_len: usize, lanes: usize, report: &Report) {
        if self.placement.place == Place::Aside {
            return;
        }
        let stats: &mut Stats = &mut lock(&self.engine.stats);
        let key = if self.device.adapter().is_none() { self.record_key(transform_len, lanes) } else { 0 };
        self.engine.last_record.store(key, Relaxed);
        stats.transform_len = stats.transform_len.max(transform_len).max(report.transform_len);
        stats.lanes = stats.lanes.max(lanes).max(report.lanes);
        let reason = self.placement.reason;
        let is_overruled = self.engine.settings.backend == Backend::Gpu && self.device.adapter().is_none();
        stats.reason = if is_overruled && reason == Reason::Asked { Reason::NoShader } else { reason }.text();
        let Some(adapter) = self.device.adapter() else {
            stats.backend = if self.is_reference() { Backend::Reference } else { Backend::Cpu };
            return;
        };
        stats.backend = Backend::Gpu;
        stats.adapter.get_or_insert_with(|| adapter.clone());
        stats.dispatches += report.dispatches;
        stats.device_bytes += report.bytes;
        stats.uploaded_bytes += report.uploaded_bytes;
        stats.read_bytes += report.read_bytes;
        stats.waits += report.waits;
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
        self.caller.error_bound.as_ref().inspect(|bits| _ = bits.fetch_max(bound.to_bits(), Relaxed));
        let stats = &mut lock(&self.engine.stats);
        stats.error_bound = stats.error_bound.max(bound);
    }
}
