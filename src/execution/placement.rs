//! Runs a job on a device, and moves it to another device if that one fails.

use super::cards::Card;
use super::chooser::{Decision, Reason};
use super::job::{Attempt, Place};
use super::{Backend, Context, Job, Load};
use crate::error::{Error, Result};
use crate::gpu::{Connection, Gpu, Readiness};
use crate::runtime::cache::lock;
use crate::runtime::clock::Stopwatch;
use crate::runtime::system::IS_WEB;
use crate::runtime::thresholds::{MIN_GPU_CROSSOVER, MIN_GPU_MEMORY};
#[cfg(feature = "mpi")]
use crate::{backend::Device, lanes::Lane, plan::Machine};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

type Work<'a> = dyn FnMut(Job) -> Result<()> + 'a;
/// Runs work on some card.
type Runner<'a> = dyn Fn(&mut Work) -> Result<()> + 'a;

impl<'a> Job<'a> {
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
