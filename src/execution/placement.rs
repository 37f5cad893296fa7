//! Where work runs. [`Job::choose`] is the one function that picks a device, and [`Tries::judge`] the one that decides to
//! try again on it. When a card fails, [`Job::recover`] says whether there is anything left to choose.

use super::cards::Card;
use super::chooser::{Decision, Reason};
use super::job::{Attempt, Placement};
use super::{Backend, Job, Load};
use crate::backend::Waiting;
use crate::error::Error;
use crate::gpu::{Connection, Gpu, Readiness};
use crate::runtime::cache::lock;
use crate::runtime::thresholds::MIN_GPU_MEMORY;
use crate::stop::{Result, Setback, Stop};
#[cfg(feature = "mpi")]
use crate::{backend::Device, lanes::Lane, plan::Machine};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

/// Some work, which can be run again from its start.
pub(super) type Repeatable<'a> = dyn FnMut(Job) -> Result<()> + 'a;

/// What a device is wanted for.
#[derive(Clone, Copy)]
pub(super) enum Purpose<'a> {
    /// To do this work on the host's memory, if that is quicker.
    Speed(&'a Load),
    /// To keep arrays on. An application's own device may be of any kind.
    Arrays,
}

/// A card whose device is open.
#[derive(Clone)]
pub struct OpenCard {
    pub gpu: Arc<Gpu>,
    seat: usize,
    connection: Arc<Connection>,
    may_compile: bool,
}

impl OpenCard {
    /// The application's own device, or the first of them.
    pub(super) fn first(engine: &super::Context) -> Result<Self> {
        Ok(Self { gpu: engine.gpu.open_given()?, seat: 0, connection: engine.gpu.clone(), may_compile: true })
    }
}

pub(super) enum Choice {
    Cpu(Reason),
    Gpu(OpenCard),
}

/// How work on one card has ended.
pub(super) enum Attempted {
    /// With a result, or with an error that is not the card's.
    Ended(Result<()>),
    /// The card is sound, but has not done the work.
    SetBack(Setback),
    Failed(Stop),
}

/// The tries at some work on one card.
pub(super) struct Tries {
    pub(super) card: OpenCard,
    attempt: Attempt,
    is_first: bool,
}

impl Tries {
    pub(super) fn new(card: OpenCard, may_deal: bool) -> Self {
        let OpenCard { seat, may_compile, .. } = card;
        Self {
            card,
            attempt: Attempt { allowed: u64::MAX, planned: 0.into(), may_compile, may_deal, seat },
            is_first: true,
        }
    }

    /// That of the next try.
    pub(super) fn job<'a>(&'a self, job: Job<'a>) -> Job<'a> {
        let placement = Placement { attempt: Some(&self.attempt), is_dealt: false, ..job.placement };
        Job { device: &*self.card.gpu, placement, ..job }
    }

    /// How the work has ended, unless it is to be tried again. If the device ran out of memory, this frees what it can for
    /// the next try, and after that allows ever smaller pieces.
    pub(super) fn judge(&mut self, job: &Job, error: Stop) -> Option<Attempted> {
        match error {
            Stop::Setback(Setback::Full) => job.spectra.iter().for_each(|spectra| spectra.clear()),
            Stop::Setback(setback) => {
                if setback == Setback::Cold {
                    self.card.connection.warm();
                }
                return Some(Attempted::SetBack(setback));
            }
            error if error.is_device_fault() => return Some(Attempted::Failed(error)),
            error => return Some(Attempted::Ended(Err(error))),
        }
        if let Err(error) = self.card.gpu.free_memory(job.caller.waiting.may_block()) {
            return Some(Attempted::Failed(error));
        } else if !std::mem::take(&mut self.is_first) {
            self.attempt.allowed = std::mem::take(self.attempt.planned.get_mut()) / 2;
        }
        (self.attempt.allowed < MIN_GPU_MEMORY).then_some(Attempted::SetBack(Setback::Full))
    }
}

impl Job<'_> {
    pub(super) fn choose(&self, purpose: Purpose) -> Result<Choice> {
        let (backend, waiting) = (self.engine.settings.backend, &self.caller.waiting);
        loop {
            let (seat, connection) = self.engine.cards.lead();
            let on = |gpu| Decision::Gpu(gpu, true);
            let decision = match (backend, purpose) {
                (Backend::Cpu | Backend::Reference, _) => Ok(Decision::Cpu(Reason::Asked)),
                _ if self.engine.gave_up_on_gpu.load(Relaxed) => Ok(Decision::Cpu(Reason::Failed)),
                (_, Purpose::Arrays) if !waiting.allows_arrays() => Ok(Decision::Cpu(Reason::CannotWait)),
                (_, Purpose::Speed(_)) if !waiting.allows_round_trips() => match (backend, waiting) {
                    (Backend::Gpu, Waiting::Blocking) => {
                        return Err(Stop::invalid("in a browser only the async calls can use the GPU"));
                    }
                    _ => Ok(Decision::Cpu(Reason::CannotWait)),
                },
                (Backend::Auto, Purpose::Speed(load)) => self.engine.chooser.decide(connection, load),
                (Backend::Auto, Purpose::Arrays) if !connection.is_given() => {
                    connection.open_hardware().map(|gpu| gpu.map_or(Decision::Cpu(Reason::NoHardware), on))
                }
                _ => connection.open().map(on),
            };
            match decision {
                Ok(Decision::Cpu(reason)) => return Ok(Choice::Cpu(reason)),
                Ok(Decision::Gpu(gpu, may_compile)) => {
                    return Ok(Choice::Gpu(OpenCard { gpu, seat, connection: connection.clone(), may_compile }));
                }
                Err(error) => self.recover_seat(seat, error)?,
            }
        }
    }

    /// For work that is planned before it runs, in this lane or through the CRT: the limits of the GPU that it may take, or
    /// else those of the CPU, with a job that stays there.
    #[cfg(feature = "mpi")]
    pub fn foresee(self, load: &Load, lane: Option<Lane>) -> Result<(Self, Machine)> {
        let may_use_gpu = matches!(self.engine.settings.backend, Backend::Auto | Backend::Gpu);
        let is_double = matches!(lane, Some(Lane::Floats { double: true, .. }));
        match if may_use_gpu && is_double { Choice::Cpu(Reason::Doubles) } else { self.choose(Purpose::Speed(load))? } {
            Choice::Cpu(reason) => Ok((self.on_host().because(reason), self.machine())),
            Choice::Gpu(card) => Ok((self, card.gpu.machine(self.budget))),
        }
    }

    /// Does work on one card, in as many tries as it takes.
    pub(super) fn attempt(&self, card: &OpenCard, work: &mut Repeatable) -> Attempted {
        let mut tries = Tries::new(card.clone(), false);
        loop {
            let Err(error) = work(tries.job(*self)) else { return Attempted::Ended(Ok(())) };
            if let Some(attempted) = tries.judge(self, error) {
                return attempted;
            }
        }
    }

    /// Opens one of so many cards among which work is dealt, and gives the job for its part. They share the budget.
    pub(super) fn on_card(&self, card: &Card, cards: usize) -> Result<(Self, OpenCard)> {
        let (&Card { seat, ref connection, .. }, may_compile) = (card, self.controls().may_compile);
        let gpu = match connection.readiness() {
            Readiness::Open(gpu) => Ok(gpu),
            Readiness::Failed(error) => Err(error),
            _ if may_compile => connection.open(),
            _ => {
                connection.warm();
                return Err(Setback::Cold.into());
            }
        };
        let gpu = gpu.inspect_err(|error| self.retire_seat(seat, error))?;
        let spectra = self.spectra.filter(|_| self.placement.attempt.is_some_and(|lead| lead.seat == seat));
        let job = Self { budget: self.budget / cards as u64, spectra, ..*self };
        Ok((job, OpenCard { gpu, seat, connection: connection.clone(), may_compile }))
    }

    /// Nothing on a device that has failed can be trusted, and its card gets no more work.
    pub(super) fn retire(&self, card: &OpenCard, error: &Stop) {
        self.spectra.inspect(|spectra| spectra.clear());
        card.connection.close(&card.gpu);
        self.retire_seat(card.seat, error);
    }

    fn retire_seat(&self, seat: usize, error: &dyn std::fmt::Display) {
        let cards = &self.engine.cards;
        if cards.retire(seat) && cards.working().next().is_some() {
            lock(&self.engine.stats).failed_cards.push(format!("card {} of {}: {error}", seat + 1, cards.all().len()));
        }
    }

    /// Retires a card, and succeeds if another card or the CPU is to take its work over.
    pub(super) fn recover(&self, card: &OpenCard, error: Stop) -> Result<()> {
        self.retire(card, &error);
        self.recover_seat(card.seat, error)
    }

    fn recover_seat(&self, seat: usize, error: Stop) -> Result<()> {
        let (settings, error) = (&self.engine.settings, Error::from(error));
        self.retire_seat(seat, &error);
        if self.engine.cards.working().next().is_some() {
            return Ok(());
        } else if settings.backend != Backend::Auto && !settings.falls_back {
            return Err(error.into());
        }
        if !self.engine.gave_up_on_gpu.swap(true, Relaxed) {
            match &settings.on_fallback {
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
