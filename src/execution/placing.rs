//! Takes work on the host's memory from device to device until one has done it.

use super::chooser::Reason;
use super::job::Place;
use super::placement::{Attempted, Choice, Purpose, Repeatable, Tries};
use super::{Backend, Job, Load};
use crate::runtime::clock::Stopwatch;
use crate::runtime::thresholds::MIN_GPU_CROSSOVER;
use crate::stop::{Result, Setback, Stop};

/// [`Job::on_device`] for work that awaits. A `?` in it would end the tries, so it must give its errors as its value.
macro_rules! on_device {
    ($job:expr, $terms:expr, $load:expr, |$each:ident| $work:expr) => {{
        let mut placing = $crate::execution::Placing::new($job, $job.load_to_place($terms, $load));
        loop {
            let $each = placing.next_job()?;
            match $work {
                Ok(result) => break Ok::<_, $crate::stop::Stop>(placing.end_with(result)),
                Err(error) => placing.go_on_after(error)?,
            }
        }
    }};
}
pub(crate) use on_device;

enum Stage {
    Open,
    OnCard(Box<Tries>),
    /// On the job's own device, with no further try.
    Last,
}

pub struct Placing<'a> {
    job: Job<'a>,
    load: Load,
    stage: Stage,
    stopwatch: Option<Stopwatch>,
}

impl<'a> Placing<'a> {
    /// Without a load, the work stays on the job's device.
    pub fn new(job: Job<'a>, load: Option<Load>) -> Self {
        let stage = if load.is_some() { Stage::Open } else { Stage::Last };
        Self { job, load: load.unwrap_or_default(), stage, stopwatch: None }
    }

    fn is_auto(&self) -> bool {
        self.job.engine.settings.backend == Backend::Auto
    }

    fn leave_to_cpu(&mut self, reason: Reason) -> Result<()> {
        (self.job, self.stage) = (self.job.because(reason), Stage::Last);
        Ok(())
    }

    pub fn next_job(&mut self) -> Result<Job<'_>> {
        let may_block = self.job.caller.waiting.may_block();
        if let Stage::Open = self.stage {
            match self.job.choose(Purpose::Speed(&self.load))? {
                Choice::Cpu(reason) => self.leave_to_cpu(reason)?,
                Choice::Gpu(card) => {
                    let may_deal = may_block && self.job.engine.cards.all().len() > 1;
                    self.stage = Stage::OnCard(Tries::new(card, may_deal).into());
                }
            }
        }
        // The time of a call that does not block includes whatever its caller does meanwhile.
        self.stopwatch = (self.load.terms > 0 && may_block).then(Stopwatch::start);
        Ok(match &self.stage {
            Stage::OnCard(tries) => {
                tries.job(self.job.because(if self.is_auto() { Reason::GpuIsFaster } else { Reason::Asked }))
            }
            _ => self.job,
        })
    }

    #[inline]
    pub fn end_with<R>(&self, result: R) -> R {
        if let Some(stopwatch) = &self.stopwatch {
            self.job.engine.chooser.learn(&self.load, matches!(self.stage, Stage::OnCard(_)), stopwatch.elapsed());
        }
        result
    }

    /// Succeeds if there is to be another try.
    pub fn go_on_after(&mut self, error: Stop) -> Result<()> {
        let is_auto = self.is_auto();
        let Stage::OnCard(tries) = &mut self.stage else { return Err(error) };
        let fault = match tries.judge(&self.job, error) {
            None => return Ok(()),
            Some(Attempted::SetBack(Setback::Cold)) => return self.leave_to_cpu(Reason::Warming),
            // The CPU needs less.
            Some(Attempted::Ended(Err(Stop::Unfit(_) | Stop::Refused(_)))) if is_auto => {
                return self.leave_to_cpu(Reason::Memory);
            }
            Some(Attempted::Ended(outcome)) => return outcome,
            Some(Attempted::SetBack(setback)) => setback.into(),
            Some(Attempted::Failed(error)) => error,
        };
        self.job.recover(&tries.card, fault).map(|()| self.stage = Stage::Open)
    }
}

impl Job<'_> {
    /// That of work with `terms` terms of result, if a device is to be chosen for it.
    #[inline]
    pub fn load_to_place(&self, terms: usize, load: impl FnOnce() -> Load) -> Option<Load> {
        match self.engine.settings.backend {
            _ if self.placement.place != Place::Open => None,
            Backend::Auto => (terms >= MIN_GPU_CROSSOVER - 1).then(load),
            Backend::Gpu => Some(Load::default()),
            _ => None,
        }
    }

    /// Runs `work`, with `terms` terms of result, on the device that the back end and its load call for. It is run again
    /// after a device fault, in smaller pieces or on another device.
    #[inline]
    pub fn on_device<R>(
        &self,
        terms: usize,
        load: impl FnOnce() -> Load,
        work: &mut impl FnMut(Job) -> Result<R>,
    ) -> Result<R> {
        let (job, mut outcome) = (self.unawaited(), None);
        job.place(job.load_to_place(terms, load), &mut |job| work(job).map(|result| outcome = Some(result)))?;
        Ok(outcome.expect("the work has succeeded"))
    }

    fn place(self, load: Option<Load>, work: &mut Repeatable) -> Result<()> {
        let Some(load) = load else { return work(self) };
        on_device!(self, usize::MAX, || load, |job| work(job))
    }
}
