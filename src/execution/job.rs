//! One operation in progress: its budget, its progress, and the device that it runs on.

use super::cards::Card;
use super::chooser::{Decision, Reason};
use super::{Backend, Context, Load, Stats};
use crate::backend::{Device, Journal, Report, Spectra};
use crate::cpu::Cpu;
use crate::error::{Error, Result};
use crate::gpu::{Connection, Gpu, Readiness};
use crate::lanes::Lane;
use crate::plan::{Batch, Keep, Machine, Plan, Shape, Sizes};
use crate::runtime::cache::lock;
use crate::runtime::clock::Stopwatch;
use crate::runtime::memory::Buffer;
use crate::runtime::progress::Progress;
use crate::runtime::system::IS_WEB;
use crate::runtime::thresholds::{GPU_STEP_DIVISOR, GPU_STEP_TERMS, MIN_GPU_CROSSOVER, MIN_GPU_MEMORY};
use bytemuck::Pod;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

type Work<'a> = dyn FnMut(Job) -> Result<()> + 'a;
/// Runs work on some card.
type Runner<'a> = dyn Fn(&mut Work) -> Result<()> + 'a;

/// One try at some work on a GPU.
struct Attempt {
    /// The most of the device's memory that it may plan for, and the most that it has.
    allowed: u64,
    planned: AtomicU64,
    may_compile: bool,
}

/// Where the steps of a job run.
#[derive(Clone, Copy, PartialEq)]
enum Place {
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
    /// What outer steps have left of the engine's budget.
    budget: u64,
    attempt: Option<&'a Attempt>,
    reason: Reason,
    place: Place,
    /// The card of its device, if others may take parts of the work.
    dealer: Option<&'a Connection>,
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
        let needed = || machine.single_footprint(&batch, sizes).unwrap_or(u64::MAX);
        let plan = machine.fit(batch, sizes).ok_or_else(|| self.over_budget(needed()))?;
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
        stats.reason = self.reason.text();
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
        let stats = &mut lock(&self.engine.stats);
        stats.error_bound = stats.error_bound.max(bound);
    }

    /// Runs `work`, with `terms` terms of result, on the device that the back end and its load call for. It is run again after a device fault, in
    /// smaller pieces or on the CPU.
    #[inline]
    pub fn on_device<R>(
        &self,
        terms: usize,
        load: impl FnOnce() -> Load,
        work: &mut impl FnMut(Job) -> Result<R>,
    ) -> Result<R> {
        let load = match self.engine.settings.backend {
            _ if self.place != Place::Open => None,
            Backend::Gpu if IS_WEB && self.journal.is_none() => {
                return Err(Error::invalid("in a browser only the async calls can use the GPU"));
            }
            Backend::Auto if IS_WEB && self.journal.is_none() => None,
            Backend::Auto => (terms >= MIN_GPU_CROSSOVER - 1).then(load),
            Backend::Gpu => Some(Load::default()),
            _ => None,
        };
        let Some(load) = load else { return work(*self) };
        let mut outcome = None;
        self.weigh(&load, &mut |job| work(job).map(|result| outcome = Some(result)))?;
        Ok(outcome.expect("the work has succeeded"))
    }

    /// Where the back end puts such work.
    fn decide(&self, load: &Load) -> Result<(Decision, &'a Arc<Connection>)> {
        let connection = self.engine.cards.lead();
        let decision = match self.engine.settings.backend {
            _ if self.engine.gave_up_on_gpu.load(Relaxed) => Ok(Decision::Cpu(Reason::Failed)),
            Backend::Auto => self.engine.chooser.decide(connection, load),
            _ => connection.open().map(|gpu| Decision::Gpu(gpu, true)),
        };
        match decision {
            Ok(decision) => Ok((decision, connection)),
            Err(error) if self.has_card_after(connection, &error) => self.decide(load),
            Err(error) => self.fall_back(error).map(|()| (Decision::Cpu(Reason::Failed), connection)),
        }
    }

    /// For work that is planned before it runs, in this lane or through the CRT: the limits of the GPU that it may take, or
    /// else those of the CPU, with a job that stays there.
    #[cfg(feature = "mpi")]
    pub fn foresee(self, load: &Load, lane: Option<Lane>) -> Result<(Self, Machine)> {
        let reason = match self.engine.settings.backend {
            Backend::Cpu | Backend::Reference => self.reason,
            _ if matches!(lane, Some(Lane::Floats { double: true, .. })) => Reason::Doubles,
            _ => match self.decide(load)?.0 {
                Decision::Cpu(reason) => reason,
                Decision::Gpu(gpu, _) => return Ok((self, gpu.machine(self.budget))),
            },
        };
        Ok((Self { reason, ..self.on_host() }, self.machine()))
    }

    fn weigh(&self, load: &Load, work: &mut Work) -> Result<()> {
        let (Context { cards, chooser, .. }, is_auto) = (self.engine, self.engine.settings.backend == Backend::Auto);
        let (decision, connection) = self.decide(load)?;
        let mut timed = |job: Job| {
            let stopwatch = Stopwatch::start();
            work(job)?;
            // With a journal, the device's own time falls between the runs.
            if load.terms > 0 && job.journal.is_none() {
                chooser.learn(load, job.device.adapter().is_some(), stopwatch.elapsed());
            }
            Ok(())
        };
        let reason = match decision {
            Decision::Cpu(reason) => reason,
            Decision::Gpu(gpu, may_compile) => {
                let reason = if is_auto { Reason::GpuIsFaster } else { Reason::Asked };
                let dealer = (self.journal.is_none() && cards.all().len() > 1).then_some(&**connection);
                let job = Self { reason, dealer, ..*self };
                match job.persisting(&gpu, may_compile, &mut timed) {
                    Err(error) if error.is_device_cold() => {
                        connection.warm();
                        Reason::Warming
                    }
                    Err(error) if error.is_device_fault() => {
                        connection.close(&gpu);
                        if self.has_card_after(connection, &error) {
                            return self.weigh(load, work);
                        }
                        self.after_fault(&gpu, error).map(|()| Reason::Failed)?
                    }
                    // The CPU needs less.
                    Err(Error::Memory { .. }) if is_auto => Reason::Memory,
                    outcome => return outcome,
                }
            }
        };
        timed(Self { reason, ..*self })
    }

    fn retire(&self, connection: &Arc<Connection>, error: &Error) {
        let cards = &self.engine.cards;
        if let Some(seat) = cards.retire(connection).filter(|_| cards.working().next().is_some()) {
            lock(&self.engine.stats).failed_cards.push(format!("card {} of {}: {error}", seat + 1, cards.all().len()));
        }
    }

    /// Retires a card that has failed, and says whether another is left.
    fn has_card_after(&self, connection: &Arc<Connection>, error: &Error) -> bool {
        self.retire(connection, error);
        self.engine.cards.working().next().ok_or_else(|| self.engine.cards.reinstate()).is_ok()
    }

    /// Gives `play` the means to run work on one of so many cards, which share the budget. A card that fails is retired.
    pub(super) fn on_card(
        &self,
        Card { connection, .. }: &Card,
        cards: usize,
        play: &mut dyn FnMut(&Runner) -> Result<()>,
    ) -> Result<()> {
        let opened = match connection.readiness() {
            Readiness::Open(gpu) => Ok(gpu),
            Readiness::Failed(error) => Err(error),
            _ if self.may_compile() => connection.open(),
            _ => Err(Error::device_cold()),
        };
        let spectra = self.spectra.filter(|_| Arc::ptr_eq(connection, self.engine.cards.lead()));
        let job = Self { budget: self.budget / cards as u64, spectra, ..self.undealt() };
        let outcome = opened.as_ref().map_or(Ok(()), |gpu| play(&|work| job.persisting(gpu, self.may_compile(), work)));
        match opened.as_ref().err().or(outcome.as_ref().err()) {
            Some(error) if error.is_device_cold() => connection.warm(),
            Some(error) if error.is_device_fault() => {
                opened.iter().for_each(|gpu| connection.close(gpu));
                self.retire(connection, error);
            }
            _ => {}
        }
        opened.and(outcome)
    }

    /// If the device runs out of memory, frees what it can and tries again, and after that in ever smaller pieces.
    fn persisting(&self, gpu: &Gpu, may_compile: bool, work: &mut Work) -> Result<()> {
        let (mut attempt, mut is_first) = (Attempt { allowed: u64::MAX, planned: 0.into(), may_compile }, true);
        loop {
            match work(Job { device: gpu, attempt: Some(&attempt), ..*self }) {
                Err(error) if error.is_device_full() => self.free_device_memory(gpu)?,
                outcome => return outcome,
            }
            if !std::mem::take(&mut is_first) {
                attempt.allowed = std::mem::take(attempt.planned.get_mut()) / 2;
            }
            if attempt.allowed < MIN_GPU_MEMORY {
                return Err(Error::device_full());
            }
        }
    }

    pub fn free_device_memory(&self, gpu: &Gpu) -> Result<()> {
        self.spectra.inspect(|spectra| spectra.clear());
        gpu.free_memory(self.journal.is_none())
    }

    /// The device that polynomials stay on, if the back end uses one. An application's own may be of any kind.
    pub fn home(&self) -> Result<Option<Arc<Gpu>>> {
        match self.engine.settings.backend {
            _ if IS_WEB || self.journal.is_some() || self.engine.gave_up_on_gpu.load(Relaxed) => Ok(None),
            Backend::Auto => {
                let gpu = &self.engine.gpu;
                let opened = if gpu.is_given() { gpu.open().map(Some) } else { gpu.open_hardware() };
                opened.or_else(|error| self.fall_back(error).map(|()| None))
            }
            Backend::Gpu => self.engine.gpu.open().map(Some),
            _ => Ok(None),
        }
    }

    /// Succeeds if the CPU is to take the work over.
    pub fn after_fault(&self, gpu: &Arc<Gpu>, error: Error) -> Result<()> {
        self.spectra.inspect(|spectra| spectra.clear());
        self.engine.gpu.close(gpu);
        self.fall_back(error)
    }

    /// Leaves the GPU for good, if the back end allows that.
    fn fall_back(&self, error: Error) -> Result<()> {
        if self.engine.settings.backend != Backend::Auto && !self.engine.settings.falls_back {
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
