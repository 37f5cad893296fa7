//! The work of one call on arrays: an upload or an operation, on the device or else through the host.

use super::evidence::Evidence;
use super::link::{Deferred, OnCard, Pending, deferred, unchecked};
use super::{HostTerms, Kind, LaneRing, Link, Operation, State, host};
use crate::backend::Report;
use crate::error::Error;
use crate::execution::check::Measure;
use crate::execution::chooser::Reason;
use crate::execution::placement::{Attempted, Choice, OpenCard, Purpose};
use crate::execution::{Job, Verify};
use crate::gpu::{Array, Bundle, Operator, Role, Stream, block_on};
use crate::lanes::{ArrayLane, Words};
use crate::lean::{Collected, MapBoth, vec_of};
use crate::plan::Dims;
use crate::runtime::cache::lock;
use crate::runtime::thresholds::{MAX_DEFERRED_OPERATIONS, MAX_LAYERS, MAX_UNCHECKED_OPERATIONS};
use crate::stop::{Result, Setback, Stop};
use std::sync::{Arc, Mutex};

/// Why a step goes through the host.
#[derive(Clone, Copy)]
pub(super) enum Detour {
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

/// A place in a bundle, if the same work is done for other primes too.
type Seat<'a> = Option<(&'a Bundle, usize)>;

/// An operation, its operands, and the ring of its result.
#[derive(Clone, Copy)]
pub struct Step<'a> {
    pub ring: &'a Arc<LaneRing>,
    pub operation: &'a Operation,
    pub operands: [&'a Arc<Link>; 2],
}

#[derive(Clone, Copy)]
pub struct Session<'a> {
    pub job: Job<'a>,
}

impl Session<'_> {
    pub(super) fn verifies(&self) -> bool {
        self.job.engine.settings.verify != Verify::Off
    }

    /// The card for an array of so many terms.
    fn card_for(&self, ring: &LaneRing, len: usize) -> Placed<OpenCard> {
        Ok(match self.job.choose(Purpose::Arrays)? {
            Choice::Cpu(reason) => Err(Detour::NoDevice(reason)),
            _ if self.job.engine.settings.verify == Verify::Full => Err(Detour::FullCheck),
            _ if len == 0 => Err(Detour::Empty),
            Choice::Gpu(card) if !card.gpu.can_keep(ring.bytes(len)) => Err(Detour::Memory),
            _ if !ring.gauge.covers(len) => Err(Detour::SmallField),
            Choice::Gpu(card) => Ok(card),
        })
    }

    /// Whether an array of so many terms would go to a device.
    pub fn has_room(&self, ring: &LaneRing, len: usize) -> Result<bool> {
        Ok(self.card_for(ring, len)?.is_ok())
    }

    /// Whether an array has been checked, and is on the device that operations would use.
    pub fn holds(&self, link: &Link) -> Result<bool> {
        let (State::Device(terms, _), Ok(card)) = (link.state(), self.card_for(&link.ring, link.len)?) else {
            return Ok(false);
        };
        Ok(terms.card.gpu.is_same_device(&card.gpu))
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

    /// Submits what `work` records, or leaves it in a bundle.
    fn submit<R>(
        &self,
        card: &OpenCard,
        (lane, seat): (ArrayLane, Seat),
        work: &mut dyn FnMut(&mut Operator) -> Result<R>,
    ) -> Placed<R> {
        let (mut outcome, schedule) = (None, self.job.engine.settings.schedule);
        let attempted = self.job.attempt(card, &mut |_| {
            let mut stream = Stream::seated(&card.gpu, seat);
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
    pub(super) async fn read(
        &self,
        card: &OpenCard,
        arrays: &[&Array],
        read: &mut (dyn FnMut(usize, usize, &[u32]) + Send),
    ) -> Result<()> {
        let (gpu, may_block) = (&*card.gpu, self.job.caller.waiting.may_block());
        let submitted = match Stream::new(gpu).submit(arrays, 1) {
            Err(Stop::Setback(Setback::Full)) => {
                gpu.free_memory(may_block).and_then(|()| Stream::new(gpu).submit(arrays, 1))
            }
            submitted => submitted,
        };
        let mut flight = submitted?;
        if !may_block {
            flight.arrival().await?;
        }
        flight.read(&mut |chunk, words| read(chunk.array, chunk.first, words))?;
        flight.finish(&mut |_, _| {}).map(|report| self.job.on(gpu).record(0, 0, &report))
    }

    pub(super) async fn words_of(&self, card: &OpenCard, arrays: &[&Array]) -> Result<Vec<Vec<u32>>> {
        let mut words = vec![Vec::new(); arrays.len()];
        self.read(card, arrays, &mut |index, _, chunk| words[index].extend_from_slice(chunk)).await.map(|()| words)
    }

    /// What the device does of some work for each of so many primes, in the dispatches of one.
    fn for_each_prime(
        &self,
        count: usize,
        work: &dyn Fn(usize, Seat) -> Placed<State>,
    ) -> Result<Vec<Result<State, Detour>>> {
        let card = match self.job.choose(Purpose::Arrays)? {
            Choice::Gpu(card) if count > 1 => card,
            _ => return (0..count).map(|index| work(index, None)).collected(),
        };
        let mut states = Vec::new();
        for first in (0..count).step_by(MAX_LAYERS) {
            let seats = MAX_LAYERS.min(count - first);
            let (bundle, mut stream) = (Bundle::new(seats), Stream::new(&card.gpu));
            for seat in 0..seats {
                states.push(work(first + seat, Some((&bundle, seat)))?);
            }
            // Whatever is left in a bundle is for the card that was chosen, so it is void if that has been given up.
            if !matches!(self.job.choose(Purpose::Arrays)?, Choice::Gpu(now) if now.gpu.is_same_device(&card.gpu)) {
                return (0..count).map(|index| work(index, None)).collected();
            } else if let Err(error) = stream.launch_bundle(&bundle, true) {
                if !matches!(error, Stop::Setback(_)) {
                    self.job.recover(&card, error)?;
                }
                return (0..count).map(|index| work(index, None)).collected();
            }
            self.job.on(&card.gpu).record(0, 0, &stream.report);
        }
        Ok(states)
    }

    /// Each on the device, unless it is better kept on the host. The terms are floats or integers.
    pub fn upload(&self, arrays: &[(&Arc<LaneRing>, Words)]) -> Result<Vec<Arc<Link>>> {
        let reduced =
            |&(ring, terms): &(&Arc<LaneRing>, Words)| HostTerms::reduced(self.job.cpu().set, ring.lane(), terms);
        let sent = self.for_each_prime(arrays.len(), &|index, seat| {
            let array @ &(ring, terms) = &arrays[index];
            let narrowed = (terms.signed || terms.width != ring.lane().width()).then(|| reduced(array)).transpose()?;
            self.send(ring, narrowed.as_deref().unwrap_or(terms.data), seat)
        })?;
        let link = |(array @ (ring, terms), sent): (&(&Arc<LaneRing>, Words), Result<State, Detour>)| {
            let state = sent.or_else(|detour| {
                self.note(detour);
                reduced(array).map(|terms| State::Host(terms.into()))
            });
            Ok(Link::new(ring, terms.len(), state?))
        };
        arrays.iter().zip(sent).map(link).collected()
    }

    fn send(&self, ring: &LaneRing, words: &[u32], seat: Seat) -> Placed<State> {
        let (gauge, width) = (&ring.gauge, ring.lane().width());
        let card = match self.card_for(ring, words.len() / width)? {
            Ok(card) => card,
            Err(detour) => return Ok(Err(detour)),
        };
        let sent = self.submit(&card, (ring.lane(), seat), &mut |operator| {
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
    pub fn adopt(&self, ring: &Arc<LaneRing>, foreign: &Array) -> Result<Result<Arc<Link>, Vec<u32>>> {
        // A device that gives nothing but zeros would agree with itself, but not on this.
        let (card, gauge, known) =
            (OpenCard::first(self.job.engine)?, &ring.gauge, &[1f32.to_bits(); 8][..ring.lane().width()]);
        let len = foreign.dims.len();
        if self.has_room(ring, len)? {
            let mut stream = Stream::new(&card.gpu);
            let operator = &mut Operator { stream: &mut stream, lane: ring.lane(), schedule: Default::default() };
            let mut copy = || {
                let canary = Array::upload(operator.stream, Role::Storage, known, known.len(), &|_, _| {})?;
                let array = operator.copied(foreign.whole(), foreign.dims, Role::Storage)?;
                let samples =
                    [&array, foreign, &canary].map(|array| gauge.sample(operator, (array.whole(), None), array.dims));
                operator.stream.launch().and_then(|()| Ok((array, samples.into_iter().collected::<Result<Vec<_>>>()?)))
            };
            let (array, samples) = copy()?;
            self.job.on(&card.gpu).record(0, 0, &stream.report);
            let words = block_on(self.words_of(&card, &vec_of(&samples)))?;
            let [measure, original, seen] = [0, 1, 2].map(|index| gauge.of_sample(&words[index]));
            if !gauge.are_alike(&seen, &gauge.measure(known)) {
                return Err(Error::CheckFailed.into());
            } else if gauge.are_alike(&measure, &original) && gauge.is_in_range(&measure) {
                return Ok(Ok(Link::new(ring, len, State::Device(OnCard { card, array }, measure))));
            }
        }
        let mut both = block_on(self.words_of(&card, &[foreign; 2]))?;
        if both[0] == both[1] { Ok(Err(both.swap_remove(0))) } else { Err(Error::CheckFailed.into()) }
    }

    /// A new buffer for the application, with the terms of an array that is not empty.
    pub fn export(&self, link: &Arc<Link>) -> Result<Array> {
        let (card, dims) = (OpenCard::first(self.job.engine)?, Dims::flat(link.len));
        let operation = &Operation::of_one(Kind::Export, dims, dims);
        let copy = self.apply(&[Step { ring: &link.ring, operation, operands: [link; 2] }])?.remove(0);
        block_on(self.settle(std::slice::from_ref(&copy), None))?;
        if let State::Device(OnCard { array, card: own }, _) = copy.state()
            && array.exported().is_some()
            && own.gpu.is_same_device(&card.gpu)
        {
            return Ok(array);
        }
        let (words, mut stream) = (block_on(self.terms_of(&copy))?, Stream::new(&card.gpu));
        let array = Array::upload(&mut stream, Role::Export, &words, link.ring.lane().width(), &|_, _| {});
        let array = array.and_then(|array| stream.launch().map(|()| array))?;
        if block_on(self.words_of(&card, &[&array]))?[0] == **words {
            Ok(array)
        } else {
            Err(Error::CheckFailed.into())
        }
    }

    /// The same operation for each prime.
    pub fn apply(&self, steps: &[Step]) -> Result<Vec<Arc<Link>>> {
        let placed = self.for_each_prime(steps.len(), &|index, seat| self.on_device(steps[index], seat))?;
        let link = |(&step, placed): (&Step, Result<State, Detour>)| {
            let Step { ring, operation, operands } = step;
            let is_on_host = operands.iter().all(|link| matches!(link.state(), State::Host(_)));
            let state = match placed {
                Ok(state) => state,
                Err(detour) if is_on_host || !self.job.caller.waiting.is_awaited() => {
                    block_on(self.after_waiting(step, detour))?
                }
                Err(_) if deferred(&operands).len() >= MAX_DEFERRED_OPERATIONS => {
                    let count =
                        format!("{MAX_DEFERRED_OPERATIONS} operations have been put off until a result is awaited");
                    return Err(Stop::invalid(format!("{count}; await the check of an array now and then")));
                }
                Err(_) => State::Deferred(
                    Deferred { operation: operation.clone(), operands: operands.map_both(Arc::clone) }.into(),
                ),
            };
            Ok(Link::new(ring, operation.result.len(), state))
        };
        // One wait serves all primes.
        if steps.len() > 1
            && self.job.caller.waiting.may_block()
            && placed.iter().any(|placed| matches!(placed, Err(Detour::Unchecked)))
        {
            block_on(self.check(&vec_of(steps.iter().flat_map(|step| step.operands.map_both(Arc::clone))), None))?;
            return self.apply(steps);
        }
        steps.iter().zip(placed).map(link).collected()
    }

    /// For an operation that the device has refused.
    pub(super) async fn after_waiting(&self, step: Step<'_>, mut detour: Detour) -> Result<State> {
        // Once they are checked, their norms are known and what led to them is freed.
        if !matches!(detour, Detour::NoShader) && !unchecked(&step.operands).is_empty() {
            self.check(&step.operands.map_both(Arc::clone), None).await?;
            match self.on_device(step, None)? {
                Ok(state) => return Ok(state),
                Err(refusal) => detour = refusal,
            }
        }
        self.placed(step.ring, self.through_host(step, detour).await?)
    }

    pub(super) fn placed(&self, ring: &LaneRing, terms: HostTerms) -> Result<State> {
        Ok(self.send(ring, &terms, None)?.unwrap_or_else(|_| State::Host(terms.into())))
    }

    async fn terms_of(&self, link: &Arc<Link>) -> Result<Arc<HostTerms>> {
        if let State::Host(terms) = link.state() {
            return Ok(terms);
        }
        let mut terms = HostTerms::zeros(link.ring.lane(), link.len)?;
        self.settle(std::slice::from_ref(link), Some(&mut [&mut terms])).await.map(|()| terms.into())
    }

    pub(super) async fn through_host(
        &self,
        Step { ring, operation, operands: [a, b] }: Step<'_>,
        detour: Detour,
    ) -> Result<HostTerms> {
        let (mut out, x) = (HostTerms::zeros(ring.lane(), operation.result.len())?, self.terms_of(a).await?);
        let y = if Arc::ptr_eq(a, b) { x.clone() } else { self.terms_of(b).await? };
        self.note(detour);
        if !out.is_empty() {
            match host::apply(self.job.cpu().set, ring.lane(), operation, [&x, &y], &mut out)? {
                true => ring.on_host.refuse_overflow(&out)?,
                false => ring.on_host.compute(self.job, operation, [&x, &y], &mut out)?,
            }
        }
        Ok(out)
    }

    pub(super) fn on_device(&self, Step { ring, operation, operands: links }: Step, seat: Seat) -> Placed<State> {
        let (card, states, lane) =
            (self.card_for(ring, operation.result.len())?, links.map_both(|link| link.state()), ring.lane());
        let (card, [(a, x), (b, y)]) = match (card, states.each_ref().map_both(State::on_device)) {
            (Ok(card), [Some(a), Some(b)]) if [a, b].iter().all(|on| on.0.card.gpu.is_same_device(&card.gpu)) => {
                (card, [a, b])
            }
            (card, _) => return Ok(Err(card.err().unwrap_or(Detour::Operand))),
        };
        let (norm, taken) = (operation.norm(lane, [x, y]), [a.array.clone(), b.array.clone()]);
        if !ring.gauge.is_moderate(norm) {
            return Ok(Err(Detour::Range));
        } else if unchecked(&links).iter().filter(|(link, _)| link.ring.lane() == lane).count()
            >= MAX_UNCHECKED_OPERATIONS
        {
            return Ok(Err(Detour::Unchecked));
        }
        // Even without checks, an inversion may have met a zero, which all that follows from it must report.
        let may_be_void =
            matches!(operation.kind, Kind::Invert) || states.iter().any(|state| matches!(state, State::Pending(_)));
        let needs_evidence = self.verifies() || lane.is_float() || may_be_void;
        let submitted = self.submit(&card, (lane, seat), &mut |operator| {
            operator.stream.limit_to(self.job.budget().saturating_add(ring.bytes(operation.result.len())));
            let Some(array) = operation.record_result(operator, taken.each_ref())? else { return Ok(None) };
            let result = OnCard { card: card.clone(), array };
            if !needs_evidence {
                return Ok(Some(State::Device(result, Measure::default())));
            }
            let (arrays, gauges) = ([&taken[0], &taken[1], &result.array], [&ring.gauge, &links[0].ring.gauge]);
            let Some(evidence) = Evidence::gather(operator, (gauges, self.verifies()), operation, arrays)? else {
                return Ok(None);
            };
            let (operation, operands, taken) = (operation.clone(), links.map_both(Arc::clone), taken.clone());
            Ok(Some(State::Pending(Arc::new(Pending { result, evidence, operation, operands, taken, norm }))))
        })?;
        Ok(submitted.and_then(|state| state.ok_or(Detour::NoShader)))
    }
}
