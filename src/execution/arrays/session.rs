//! The work of one call on arrays: an upload, an operation, or the checks and the readback of a result.

use super::evidence::Evidence;
use super::gauge::Gauge;
use super::link::{Deferred, OnCard, Pending, deferred, unchecked};
use super::{HostTerms, Kind, Link, Operation, State, host};
use crate::backend::{Report, Waiting};
use crate::error::{Error, Result, Setback};
use crate::execution::check::Measure;
use crate::execution::chooser::Reason;
use crate::execution::placement::{Attempted, Choice, OpenCard, Purpose};
use crate::execution::{Job, Verify};
use crate::gpu::{Array, Operator, Role, Stream, block_on};
use crate::lanes::{ArrayLane, Words};
use crate::plan::Dims;
use crate::runtime::cache::lock;
use crate::runtime::threads::pieces;
use crate::runtime::thresholds::{MAX_DEFERRED_OPERATIONS, MAX_UNCHECKED_OPERATIONS};
use std::pin::Pin;
use std::sync::{Arc, Mutex};

/// The part of the host's work that needs the layers above this one.
pub trait HostRing: Sync {
    /// A product, a transform or an inversion, with a result that is not empty.
    fn compute(&self, job: Job, operation: &Operation, operands: [&[u32]; 2], out: &mut [u32]) -> Result<()>;

    /// For the result of any other operation.
    fn refuse_overflow(&self, _terms: &[u32]) -> Result<()> {
        Ok(())
    }
}

/// Why a step goes through the host.
#[derive(Clone, Copy)]
enum Detour {
    NoDevice(Reason),
    FullCheck,
    Empty,
    SmallField,
    Range,
    Memory,
    NoShader,
    Operand,
    Unchecked,
    Doubt,
}

impl Detour {
    fn text(self) -> &'static str {
        match self {
            Self::NoDevice(Reason::Asked) => "the back end uses no GPU",
            Self::NoDevice(reason) => reason.text(),
            Self::FullCheck => "the full check needs every term on the host",
            Self::Empty => "the array has no terms",
            Self::SmallField => "the array is too long to be checked on a device with this modulus",
            Self::Range => "the floats' norm is beyond the range of the check",
            Self::Memory => "the device or the memory budget has no room",
            Self::NoShader => "no shader can do this step and have it checked",
            Self::Operand => "an operand is not on the device",
            Self::Unchecked => "too many operations await their check",
            Self::Doubt => "the check could not vouch for the device's result",
        }
    }
}

/// What the device has done, or else why the host is to do it.
type Placed<T> = Result<Result<T, Detour>>;

pub struct Session<'a> {
    job: Job<'a>,
    gauge: Gauge,
    on_host: &'a dyn HostRing,
}

impl<'a> Session<'a> {
    pub fn new(job: Job<'a>, lane: ArrayLane, on_host: &'a dyn HostRing) -> Result<Self> {
        Ok(Self { job, gauge: Gauge::new(job.cpu().set, lane)?, on_host })
    }

    pub fn lane(&self) -> ArrayLane {
        self.gauge.lane
    }

    fn verifies(&self) -> bool {
        self.job.engine.settings.verify != Verify::Off
    }

    fn bytes(&self, len: usize) -> u64 {
        (len as u64).saturating_mul(4 * self.lane().width() as u64)
    }

    /// The card for an array of so many terms.
    fn card_for(&self, len: usize) -> Placed<OpenCard> {
        Ok(match self.job.choose(Purpose::Arrays)? {
            Choice::Cpu(reason) => Err(Detour::NoDevice(reason)),
            _ if self.job.engine.settings.verify == Verify::Full => Err(Detour::FullCheck),
            _ if len == 0 => Err(Detour::Empty),
            Choice::Gpu(card) if !card.gpu.can_keep(self.bytes(len)) => Err(Detour::Memory),
            _ if !self.gauge.covers(len) => Err(Detour::SmallField),
            Choice::Gpu(card) => Ok(card),
        })
    }

    fn note(&self, detour: Detour) {
        if let Detour::NoDevice(reason) = detour {
            self.job.because(reason).record(0, 0, &Report::default());
        }
        if !matches!(detour, Detour::Empty) {
            let stats = &mut lock(&self.job.engine.stats);
            (stats.host_steps, stats.host_reason) = (stats.host_steps + 1, detour.text());
        }
    }

    /// Submits what `work` records.
    fn submit<R>(&self, card: &OpenCard, work: &mut dyn FnMut(&mut Operator) -> Result<R>) -> Placed<R> {
        let (mut outcome, lane, schedule) = (None, self.lane(), self.job.engine.settings.schedule);
        let attempted = self.job.attempt(card, false, &mut |_| {
            let mut stream = Stream::new(&card.gpu);
            let done = work(&mut Operator { stream: &mut stream, lane, schedule })
                .and_then(|done| stream.launch().map(|()| done));
            self.job.on(&card.gpu).record(0, 0, &stream.report);
            done.map(|done| outcome = Some(done))
        });
        match attempted {
            Attempted::Ended(ended) => ended.map(|()| outcome.ok_or(Detour::NoShader)),
            Attempted::SetBack(_) => Ok(Err(Detour::Memory)),
            Attempted::Failed(error) => self.job.recover(card, error).map(|()| Err(Detour::NoDevice(Reason::Failed))),
        }
    }

    /// Reads arrays in one round trip. `read` gets the index of each, and its words a chunk at a time.
    async fn read(
        &self,
        card: &OpenCard,
        arrays: &[&Array],
        read: &mut (dyn FnMut(usize, usize, &[u32]) + Send),
    ) -> Result<()> {
        let (gpu, may_block) = (&*card.gpu, self.job.caller.waiting.may_block());
        let submitted = match Stream::new(gpu).submit(arrays, 1) {
            Err(Error::Setback(Setback::Full)) => {
                gpu.free_memory(may_block).and_then(|()| Stream::new(gpu).submit(arrays, 1))
            }
            submitted => submitted,
        };
        let mut flight = submitted.map_err(Error::for_caller)?;
        if !may_block {
            flight.arrival().await.map_err(Error::for_caller)?;
        }
        flight.read(&mut |chunk, words| read(chunk.array, chunk.first, words))?;
        flight.finish(&mut |_, _| {}).map(|report| self.job.on(gpu).record(0, 0, &report))
    }

    async fn words_of(&self, card: &OpenCard, arrays: &[&Array]) -> Result<Vec<Vec<u32>>> {
        let mut words = vec![Vec::new(); arrays.len()];
        self.read(card, arrays, &mut |index, _, chunk| words[index].extend_from_slice(chunk)).await.map(|()| words)
    }

    /// On the device, unless it is better kept on the host. The terms are floats, or integers at least as wide as a residue.
    pub fn upload(&self, terms: Words) -> Result<Arc<Link>> {
        let reduced = || HostTerms::reduced(self.job.cpu().set, self.lane(), terms);
        let narrowed = (terms.signed || terms.width != self.lane().width()).then(reduced).transpose()?;
        let state = match self.send(narrowed.as_deref().unwrap_or(terms.data))? {
            Ok(state) => state,
            Err(detour) => {
                self.note(detour);
                State::Host(narrowed.map_or_else(reduced, Ok)?.into())
            }
        };
        Ok(Link::new(terms.len(), state))
    }

    fn send(&self, words: &[u32]) -> Placed<State> {
        let (gauge, width) = (&self.gauge, self.lane().width());
        let card = match self.card_for(words.len() / width)? {
            Ok(card) => card,
            Err(detour) => return Ok(Err(detour)),
        };
        let sent = self.submit(&card, &mut |operator| {
            let sum = Mutex::new(Measure::default());
            let observe = &|first: usize, words: &[u32]| {
                let (piece, mut sum) = (gauge.measure_piece(first / width, words), lock(&sum));
                *sum = gauge.probe.join(&sum, 0, &piece);
            };
            Ok((Array::upload(operator.stream, Role::Storage, words, width, observe)?, *lock(&sum)))
        })?;
        let state =
            |(array, measure)| gauge.is_in_range(&measure).then(|| State::Device(OnCard { card, array }, measure));
        Ok(sent.and_then(|sent| state(sent).ok_or(Detour::Range)))
    }

    /// A copy of an application's buffer, of which the host knows nothing.
    pub fn adopt(&self, foreign: &Array) -> Result<Result<Arc<Link>, Vec<u32>>> {
        // A device that gives nothing but zeros would agree with itself, but not on this.
        let (card, gauge, known) =
            (OpenCard::first(self.job.engine)?, &self.gauge, &[1f32.to_bits(); 8][..self.lane().width()]);
        let len = foreign.dims.len();
        if self.card_for(len)?.is_ok() {
            let mut stream = Stream::new(&card.gpu);
            let operator = &mut Operator { stream: &mut stream, lane: self.lane(), schedule: Default::default() };
            let mut copy = || {
                let canary = Array::upload(operator.stream, Role::Storage, known, known.len(), &|_, _| {})?;
                let array = operator.copied(foreign.whole(), foreign.dims, Role::Storage)?;
                let samples =
                    [&array, foreign, &canary].map(|array| gauge.sample(operator, (array.whole(), None), array.dims));
                operator.stream.launch().and_then(|()| Ok((array, samples.into_iter().collect::<Result<Vec<_>>>()?)))
            };
            let (array, samples) = copy().map_err(Error::for_caller)?;
            self.job.on(&card.gpu).record(0, 0, &stream.report);
            let words = block_on(self.words_of(&card, &Vec::from_iter(&samples)))?;
            let [measure, original, seen] = [0, 1, 2].map(|index| gauge.of_sample(&words[index]));
            if !gauge.are_alike(&seen, &gauge.measure(known)) {
                return Err(Error::CheckFailed);
            } else if gauge.are_alike(&measure, &original) && gauge.is_in_range(&measure) {
                return Ok(Ok(Link::new(len, State::Device(OnCard { card, array }, measure))));
            }
        }
        let mut both = block_on(self.words_of(&card, &[foreign; 2]))?;
        if both[0] == both[1] { Ok(Err(both.swap_remove(0))) } else { Err(Error::CheckFailed) }
    }

    /// A new buffer for the application, with the terms of an array that is not empty.
    pub fn export(&self, link: &Arc<Link>) -> Result<Array> {
        let (card, dims) = (OpenCard::first(self.job.engine)?, Dims::flat(link.len));
        let copy = self.apply(Operation::of_one(Kind::Export, dims, dims), [link; 2])?;
        block_on(self.settle(&copy, None))?;
        if let State::Device(OnCard { array, card: own }, _) = copy.state()
            && array.exported().is_some()
            && own.gpu.is_same_device(&card.gpu)
        {
            return Ok(array);
        }
        let (words, mut stream) = (block_on(self.terms_of(&copy))?, Stream::new(&card.gpu));
        let array = Array::upload(&mut stream, Role::Export, &words, self.lane().width(), &|_, _| {});
        let array = array.and_then(|array| stream.launch().map(|()| array)).map_err(Error::for_caller)?;
        if block_on(self.words_of(&card, &[&array]))?[0] == **words { Ok(array) } else { Err(Error::CheckFailed) }
    }

    pub fn apply(&self, operation: Operation, operands: [&Arc<Link>; 2]) -> Result<Arc<Link>> {
        let is_on_host = operands.iter().all(|link| matches!(link.state(), State::Host(_)));
        let state = match self.on_device(&operation, operands)? {
            Ok(state) => state,
            Err(detour) if is_on_host || !matches!(self.job.caller.waiting, Waiting::Awaited) => {
                block_on(self.after_waiting(&operation, operands, detour))?
            }
            Err(_) if deferred(&operands).len() >= MAX_DEFERRED_OPERATIONS => {
                let count = format!("{MAX_DEFERRED_OPERATIONS} operations have been put off until a result is awaited");
                return Err(Error::invalid(format!("{count}; await the check of an array now and then")));
            }
            Err(_) => {
                State::Deferred(Deferred { operation: operation.clone(), operands: operands.map(Arc::clone) }.into())
            }
        };
        Ok(Link::new(operation.result.len(), state))
    }

    /// For an operation that the device has refused.
    async fn after_waiting(
        &self,
        operation: &Operation,
        operands: [&Arc<Link>; 2],
        mut detour: Detour,
    ) -> Result<State> {
        // Once they are checked, their norms are known and what led to them is freed.
        if !matches!(detour, Detour::NoShader) && !unchecked(&operands).is_empty() {
            for operand in operands {
                self.check(operand, None).await?;
            }
            match self.on_device(operation, operands)? {
                Ok(state) => return Ok(state),
                Err(refusal) => detour = refusal,
            }
        }
        self.placed(self.through_host(operation, operands, detour).await?)
    }

    fn placed(&self, terms: HostTerms) -> Result<State> {
        Ok(self.send(&terms)?.unwrap_or_else(|_| State::Host(terms.into())))
    }

    async fn terms_of(&self, link: &Arc<Link>) -> Result<Arc<HostTerms>> {
        if let State::Host(terms) = link.state() {
            return Ok(terms);
        }
        let mut terms = HostTerms::zeros(self.lane(), link.len)?;
        self.settle(link, Some(&mut terms)).await.map(|()| terms.into())
    }

    async fn through_host(&self, operation: &Operation, [a, b]: [&Arc<Link>; 2], detour: Detour) -> Result<HostTerms> {
        let (mut out, x) = (HostTerms::zeros(self.lane(), operation.result.len())?, self.terms_of(a).await?);
        let y = if Arc::ptr_eq(a, b) { x.clone() } else { self.terms_of(b).await? };
        self.note(detour);
        if !out.is_empty() {
            match host::apply(self.lane(), operation, [&x, &y], &mut out)? {
                true => self.on_host.refuse_overflow(&out)?,
                false => self.on_host.compute(self.job, operation, [&x, &y], &mut out)?,
            }
        }
        Ok(out)
    }

    fn on_device(&self, operation: &Operation, links: [&Arc<Link>; 2]) -> Placed<State> {
        let (card, states, lane) =
            (self.card_for(operation.result.len())?, links.map(|link| link.state()), self.lane());
        let (card, [(a, x), (b, y)]) = match (card, states.each_ref().map(State::on_device)) {
            (Ok(card), [Some(a), Some(b)]) if [a, b].iter().all(|on| on.0.card.gpu.is_same_device(&card.gpu)) => {
                (card, [a, b])
            }
            (card, _) => return Ok(Err(card.err().unwrap_or(Detour::Operand))),
        };
        let (norm, taken) = (operation.norm(lane, [x, y]), [a.array.clone(), b.array.clone()]);
        if !self.gauge.is_moderate(norm) {
            return Ok(Err(Detour::Range));
        } else if unchecked(&links).len() >= MAX_UNCHECKED_OPERATIONS {
            return Ok(Err(Detour::Unchecked));
        }
        // Even without checks, an inversion may have met a zero, which all that follows from it must report.
        let may_be_void =
            matches!(operation.kind, Kind::Invert) || states.iter().any(|state| matches!(state, State::Pending(_)));
        let needs_evidence = self.verifies() || lane.is_float() || may_be_void;
        let submitted = self.submit(&card, &mut |operator| {
            operator.stream.limit_to(self.job.budget().saturating_add(self.bytes(operation.result.len())));
            let Some(array) = operation.record_result(operator, taken.each_ref())? else { return Ok(None) };
            let result = OnCard { card: card.clone(), array };
            if !needs_evidence {
                return Ok(Some(State::Device(result, Measure::default())));
            }
            let arrays = [&taken[0], &taken[1], &result.array];
            let Some(evidence) = Evidence::gather(operator, (&self.gauge, self.verifies()), operation, arrays)? else {
                return Ok(None);
            };
            let (operation, operands, taken) = (operation.clone(), links.map(Arc::clone), taken.clone());
            Ok(Some(State::Pending(Arc::new(Pending { result, evidence, operation, operands, taken, norm }))))
        })?;
        Ok(submitted.and_then(|state| state.ok_or(Detour::NoShader)))
    }

    /// Does the operations that were put off, checks all that lead to an array, and reads its terms if they are wanted.
    pub fn settle<'s>(
        &'s self,
        link: &'s Arc<Link>,
        out: Option<&'s mut [u32]>,
    ) -> Pin<Box<dyn Future<Output = Result<()>> + Send + 's>> {
        Box::pin(async move {
            for (own, step) in deferred(&[link]) {
                let operands = step.operands.each_ref();
                own.replace(match self.on_device(&step.operation, operands)? {
                    Ok(state) => state,
                    Err(detour) => self.after_waiting(&step.operation, operands, detour).await?,
                });
            }
            self.check(link, out).await
        })
    }

    /// Checks the operations that lead to an array, and may read its terms, in one round trip.
    async fn check(&self, end: &Arc<Link>, mut out: Option<&mut [u32]>) -> Result<()> {
        let (state, steps, set, lane) = (end.state(), unchecked(&[end]), self.job.cpu().set, self.lane());
        let read = state.on_device().map(|(terms, _)| terms).filter(|_| out.is_some());
        let mut arrays = Vec::from_iter(steps.iter().flat_map(|(_, step)| &step.evidence.samples));
        let mut samples = vec![Vec::new(); arrays.len()];
        arrays.extend(read.map(|terms| &terms.array));
        if let Some(OnCard { card, .. }) = read.or(steps.first().map(|(_, step)| &step.result)) {
            self.read(card, &arrays, &mut |index, first, words| match (samples.get_mut(index), &mut out) {
                (Some(sample), _) => sample.extend_from_slice(words),
                (None, Some(out)) => {
                    host::reduce(set, lane, Words::unsigned(words, lane.width()), &mut out[first..][..words.len()])
                }
                (None, None) => {}
            })
            .await?;
        }
        let mut measures = samples.iter().map(|words| self.gauge.of_sample(words));
        for (link, step) in &steps {
            let own = Vec::from_iter(measures.by_ref().take(step.evidence.samples.len()));
            link.replace(self.judge(step, &own).await?);
        }
        match (out, end.state()) {
            (None, _) => Ok(()),
            (Some(out), State::Host(terms)) => {
                pieces(out, 1, |first, out| out.copy_from_slice(&terms[first..][..out.len()]));
                Ok(())
            }
            (Some(out), State::Device(terms, measure)) if read.is_some_and(|read| read.array.is(&terms.array)) => {
                let is_sound = !self.verifies() || self.gauge.are_alike(&self.gauge.measure(out), &measure);
                if is_sound { Ok(()) } else { Err(Error::CheckFailed) }
            }
            (out, _) => self.settle(end, out).await,
        }
    }

    /// What an operation's result turns out to be, once its operands are checked.
    async fn judge(&self, step: &Pending, samples: &[Measure]) -> Result<State> {
        let (Pending { result, operation, operands, .. }, gauge, lane) = (step, &self.gauge, self.lane());
        let known = [0, 1].map(|side| match operands[side].state() {
            State::Device(terms, measure) if terms.array.is(&step.taken[side]) => Some(measure),
            _ => None,
        });
        // Its operands may have been replaced, or have turned out to be beyond what the device can compute with.
        let norms = |known: [Measure; 2]| known.map(|measure| measure.norm());
        let known = known[0]
            .zip(known[1])
            .map(<[_; 2]>::from)
            .filter(|&known| gauge.is_moderate(operation.norm(lane, norms(known))));
        if let Some(known) = known {
            // The device's word on the norm is only taken where it cannot have overflowed.
            let is_bounded =
                samples[0].norm() <= 2.0 * operation.norm(lane, norms(known)) * (operation.result.len() as f64).sqrt();
            if is_bounded && gauge.is_in_range(&samples[0]) && step.evidence.holds(gauge, samples, known) {
                return Ok(State::Device(result.clone(), samples[0]));
            }
        }
        // Rounding errors can now and then add up at a point, so floats are compared before the device is blamed.
        let terms = self.through_host(operation, operands.each_ref(), Detour::Doubt).await?;
        if let Some(tolerance) = known.map(|known| operation.tolerance(lane, norms(known))) {
            let float = |bits: &u32| f64::from(f32::from_bits(*bits));
            let agrees = |words: Vec<Vec<u32>>| {
                words[0].iter().zip(&*terms).all(|(x, y)| (float(x) - float(y)).abs() <= tolerance)
            };
            let is_right = if lane.is_float() {
                self.words_of(&result.card, &[&result.array]).await.map(agrees)
            } else {
                Ok(false)
            };
            if let Err(error) = is_right.and_then(|is_right| is_right.then_some(()).ok_or(Error::CheckFailed)) {
                self.job.recover(&result.card, error)?;
            }
        }
        self.placed(terms)
    }
}
