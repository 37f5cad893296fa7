//! Runs a planned batch of products: in rounds, each of which takes every lane and the CRT without leaving the device.

use super::Gpu;
use super::device::Role;
use super::kernels::{Kernel, Module, Params, Terms};
use super::round::{Flight, Round, Tally};
use super::schedule::{Lane, Results, Step, Stored, Workspace, field_params};
use crate::arith::{Prime, Words};
use crate::cpu::Operands;
use crate::plan::{Bound, Crt, Input, Lanes, Plan, Target, Transforms};
use crate::spectra::SpectrumKey;
use crate::{Error, Result, Schedule};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use wgpu::Buffer;

// shaders/crt.wgsl has room for the result of no more.
const _: () = assert!(crate::plan::thresholds::MAX_LANES <= 24);

/// What a batch is computed in.
#[derive(Clone, Copy)]
pub enum Arithmetic<'a> {
    /// f32.
    Floats { real: bool },
    /// `returned` is a lane's prime, or integers as wide as the bound.
    Primes { lanes: &'a Lanes, returned: &'a Target },
}

impl Arithmetic<'_> {
    /// Words in each term that comes back.
    pub(super) fn returned_width(&self) -> usize {
        match *self {
            Self::Floats { real } => 2 - usize::from(real),
            Self::Primes { returned, .. } => returned.width,
        }
    }
}

/// Takes the results of a round and where they belong, and says how long it spent checking them.
pub type Receiver<'a> = dyn FnMut(Range<usize>, &[u32]) -> Result<Duration> + 'a;

/// A shared operand, as far as [`Lane::prepare`] takes it.
struct Spectrum {
    gpu: u64,
    buffer: Buffer,
}

impl Gpu {
    pub fn multiply(
        &self,
        schedule: Schedule,
        arithmetic: Arithmetic,
        plan: &Plan,
        operands: &Operands<Words>,
        receive: &mut Receiver,
    ) -> Result<Tally> {
        self.in_rounds(plan, receive, |batch| {
            let (mut round, lanes) = (Round::new(self), self.product_lanes(schedule, arithmetic, batch)?);
            let key = |lane: &Lane| SpectrumKey {
                lane: lane.prime.map_or(0, |prime| prime.p),
                len: batch.len,
                leaf: lane.leaf,
                node: batch.node,
                input: batch.b,
            };
            let spectra = operands.spectra.filter(|_| !operands.square);
            let known = |lane: &Lane| spectra?.get::<Spectrum>(key(lane)).filter(|spectrum| spectrum.gpu == self.id);
            let mut factors: Vec<_> = lanes.iter().map(|lane| known(lane).map(|known| known.buffer.clone())).collect();

            let a = round.operand(operands.a, batch.a, batch.count)?;
            let needs_b = !operands.square && factors.iter().any(Option::is_none);
            let b_items = if batch.b.stride == 0 { 1 } else { batch.count };
            let b = needs_b.then(|| round.operand(operands.b, batch.b, b_items)).transpose()?;
            let work = round.work_buffers(&lanes[0])?;
            let mut fresh = Vec::new();
            if let (Some(_), Some(b)) = (spectra, &b) {
                for (lane, factor) in lanes.iter().zip(&mut factors).filter(|(_, factor)| factor.is_none()) {
                    let buffer =
                        self.new_buffer(Role::Storage, lane.points() as u64 * u64::from(lane.element_bytes()))?;
                    let roots = self.roots(lane.prime, lane.log_order())?;
                    round.steps.extend(lane.prepare(&Workspace { roots: &roots, work: &work }, b, &buffer));
                    fresh.push((key(lane), buffer.clone()));
                    *factor = Some(buffer);
                }
            }
            let bytes = 4 * (batch.out_total * arithmetic.returned_width()) as u64;
            let result = round.storage(bytes)?;
            self.record_product(&mut round, (arithmetic, &lanes), (&a, b.as_ref(), &factors), &work, &result)?;
            let flight =
                round.launch(Some((&result, bytes)), operands.progress.part(batch.count, plan.transforms.count))?;
            if let Some(spectra) = spectra {
                for (key, buffer) in fresh {
                    spectra.put(key, buffer.size(), Arc::new(Spectrum { gpu: self.id, buffer }));
                }
            }
            Ok(flight)
        })
    }

    /// Transforms each item of a batch, whose node is cyclic: with the inverse roots if `conjugate`, and over the length
    /// if `scaled`. A prime must have all the roots.
    pub fn transform(
        &self,
        (schedule, arithmetic): (Schedule, Arithmetic),
        plan: &Plan,
        (values, progress): (Words, crate::progress::Progress),
        [conjugate, scaled]: [bool; 2],
        receive: &mut Receiver,
    ) -> Result<Tally> {
        self.in_rounds(plan, receive, |batch| {
            let (mut round, lane) = (Round::new(self), self.lanes(schedule, arithmetic, batch)?[0]);
            let (operand, work) = (round.operand(values, batch.a, batch.count)?, round.work_buffers(&lane)?);
            let bytes = 4 * (batch.out_total * arithmetic.returned_width()) as u64;
            let (roots, result) = (self.roots(lane.prime, lane.log_order())?, round.storage(bytes)?);
            round.steps =
                lane.transform(&Workspace { roots: &roots, work: &work }, &operand, [conjugate, scaled], &result);
            round.launch(Some((&result, bytes)), progress.part(batch.count, plan.transforms.count))
        })
    }

    /// Each round is launched before the one before it is read, so that the host's work overlaps the device's.
    fn in_rounds<'a>(
        &'a self,
        plan: &Plan,
        receive: &mut Receiver,
        mut launch: impl FnMut(&Transforms) -> Result<Flight<'a>>,
    ) -> Result<Tally> {
        self.planned_memory.store(plan.bytes, Relaxed);
        let (mut tally, mut flying) = (Tally::default(), None);
        let mut land = |flying: Option<(Flight, Range<usize>)>| {
            flying.map_or(Ok(()), |(flight, range)| flight.land(&mut tally, |words| receive(range, words)))
        };
        for (batch, range) in plan.rounds() {
            land(flying.replace((launch(&batch)?, range)))?;
        }
        land(flying)?;
        Ok(tally)
    }

    pub(super) fn product_lanes<'a>(
        &self,
        schedule: Schedule,
        arithmetic: Arithmetic<'a>,
        batch: &'a Transforms,
    ) -> Result<Vec<Lane<'a>>> {
        Ok(self.lanes(schedule, arithmetic, batch)?.into_iter().map(Lane::for_products).collect())
    }

    fn lanes<'a>(
        &self,
        schedule: Schedule,
        arithmetic: Arithmetic<'a>,
        batch: &'a Transforms,
    ) -> Result<Vec<Lane<'a>>> {
        let tiles = self.tuned().log_invocations;
        let complex = Lane { batch, schedule, terms: Terms::Complex, prime: None, leaf: 1, log_invocations: tiles[1] };
        let in_field = |prime: &'a Prime| {
            let leaf = self.machine(0).leaf(batch.len, batch.node, prime.max_log_order).ok_or(Error::TooLarge)?;
            Ok(Lane { terms: Terms::Integers, prime: Some(prime), leaf, log_invocations: tiles[0], ..complex })
        };
        match arithmetic {
            Arithmetic::Floats { real } => {
                Ok(vec![if real { Lane { terms: Terms::Real, ..complex } } else { complex }])
            }
            Arithmetic::Primes { lanes, .. } => lanes.primes().iter().map(in_field).collect(),
        }
    }

    /// Adds the steps from operands on the device to a result there. Each lane's second factor is its entry of `factors`
    /// if it has one, else `b`, else `a` again.
    pub(super) fn record_product(
        &self,
        round: &mut Round,
        (arithmetic, lanes): (Arithmetic, &[Lane]),
        (a, b, factors): (&Stored<Buffer>, Option<&Stored<Buffer>>, &[Option<Buffer>]),
        work: &[Buffer; 3],
        result: &Buffer,
    ) -> Result<()> {
        let terms = lanes[0].batch.out_total;
        let crt = match arithmetic {
            Arithmetic::Primes { lanes: &Lanes::Crt(crt, bound), returned } => Some((crt, bound, returned)),
            _ => None,
        };
        let residues = if crt.is_some() { round.storage(4 * (terms * lanes.len()) as u64)? } else { result.clone() };
        for (index, lane) in lanes.iter().enumerate() {
            let space = Workspace { roots: &self.roots(lane.prime, lane.log_order())?, work };
            round.steps.extend(lane.prepare(&space, a, &work[0]));
            let factor = factors.get(index).and_then(Option::as_ref).or_else(|| {
                round.steps.extend(lane.prepare(&space, b?, &work[1]));
                Some(&work[1])
            });
            let results =
                Results { buffer: &residues, base: index * terms, factor: crt.map_or(1, |crt| crt.0.scales[index]) };
            round.steps.extend(lane.multiply(&space, factor, &results));
        }
        if let Some((crt, bound, returned)) = crt {
            round.steps.push(self.lift_step(crt, bound, returned, terms, [&residues, result])?);
        }
        Ok(())
    }

    fn lift_step(
        &self,
        crt: &Crt,
        bound: Bound,
        returned: &Target,
        terms: usize,
        [from, to]: [&Buffer; 2],
    ) -> Result<Step<Buffer>> {
        let mut constants = crt.reciprocals.clone();
        let (entry, field) = match returned.prime.zip(returned.modulus) {
            Some((prime, modulus)) => {
                constants.extend(crt.reduced_weights(&modulus).map(|weight| prime.montgomery(weight as u32)));
                ("lift_modulo", field_params(&prime))
            }
            None => {
                constants
                    .extend((0..returned.width).flat_map(|place| crt.weights.iter().map(move |weight| weight[place])));
                ("lift", Params::default())
            }
        };
        let (lanes, width, total) = (crt.primes.len() as u32, returned.width as u32, terms as u32);
        Ok(Step {
            kernel: Kernel::plain(Module::Crt, entry),
            params: Params { points: total, total, lanes, width, scale: Crt::offset(bound), ..field },
            buffers: [self.constants(&constants)?, from.clone(), from.clone(), to.clone()],
            bytes: 4 * u64::from(lanes + width) * terms as u64,
        })
    }
}

impl Round<'_> {
    /// Uploads just the terms that `items` items read.
    fn operand(&mut self, words: Words, input: Input, items: usize) -> Result<Stored<Buffer>> {
        let span = input.span(items);
        let data = words.slice(span.clone()).data;
        let buffer = self.storage(size_of_val(data) as u64)?;
        self.upload(data, &buffer)?;
        let input = Input { first: input.first - span.start as isize, total: span.len(), ..input };
        Ok(Stored { buffer, input, items, width: words.width, signed: words.signed })
    }

    pub(super) fn work_buffers(&mut self, lane: &Lane) -> Result<[Buffer; 3]> {
        let bytes = (lane.batch.count * lane.points()) as u64 * u64::from(lane.element_bytes());
        Ok([self.storage(bytes)?, self.storage(bytes)?, self.storage(bytes)?])
    }
}
