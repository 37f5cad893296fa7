//! Exact products of [`Words`], over the integers or modulo any number.

use super::fold::Fold;
use super::{Backend, Device, Job, check, split};
use crate::arith::{Modulus, Node, Words, add_words, needed_words};
use crate::cpu::{Operands, lift, scan};
use crate::gpu::{self, Gpu};
use crate::memory::Buffer;
use crate::plan::thresholds::{ROUND_POINTS, STRIP_LEN};
use crate::plan::{Bound, Crt, Lanes, Machine, Plan, Shape, Sizes, Target, Transforms};
use crate::ring::kronecker;
use crate::threads::try_pieces;
use crate::{Error, Result, reference};
use std::time::Instant;

/// Integers in a temporary, or the caller's own.
pub struct Lowered<'a> {
    given: Words<'a>,
    copy: Option<Buffer<'a, u32>>,
}

impl<'a> Lowered<'a> {
    pub fn unchanged(given: Words<'a>) -> Self {
        Self { given, copy: None }
    }

    pub fn new(copy: Buffer<'a, u32>, width: usize, signed: bool) -> Self {
        Self { given: Words { data: &[], width, signed }, copy: Some(copy) }
    }

    pub fn words(&self) -> Words<'_> {
        Words { data: self.copy.as_deref().unwrap_or(self.given.data), ..self.given }
    }

    /// In no more words than they need, if they are wider than two.
    pub fn narrowed(job: &mut Job<'a>, given: Words<'a>) -> Result<Self> {
        if given.width <= 2 {
            return Ok(Self::unchanged(given));
        }
        // The first terms usually show how wide the rest are, which saves reading those twice.
        let set = job.cpu().set;
        let sample = given.slice(0..given.len().min(STRIP_LEN));
        for judged in [sample, given] {
            let (bits, signed) = scan::extent(set, judged);
            let width = needed_words(bits, signed);
            if width >= given.width {
                break;
            }
            let mut attempt = *job;
            let mut copy = attempt.buffer(given.len(), width)?;
            let outcome = try_pieces(&mut copy, width, |first, copy| {
                scan::narrow(set, given.slice(first..first + copy.len() / width), (width, signed), copy)
                    .then_some(())
                    .ok_or(())
            });
            if outcome.is_ok() {
                *job = attempt;
                return Ok(Self::new(copy, width, signed));
            }
        }
        Ok(Self::unchanged(given))
    }

    fn reduced(job: &mut Job<'a>, given: Words, modulus: Modulus) -> Result<Self> {
        let width = if modulus.largest() >> 32 == 0 { 1 } else { 2 };
        let target = Target { modulus: Some(modulus), ..Target::wide(width) };
        let mut copy = job.buffer(given.len(), width)?;
        convert(given, &target, &mut copy)?;
        Ok(Self::new(copy, width, false))
    }
}

pub fn overflow(target: &Target, index: usize) -> Error {
    Error::Overflow { index, type_name: target.type_name }
}

pub fn convert(integers: Words, target: &Target, out: &mut [u32]) -> Result<()> {
    lift::convert(integers, target, out).map_err(|index| overflow(target, index))
}

pub fn multiply(job: Job, shape: Shape, [a, b]: [Words; 2], target: &Target, out: &mut [u32]) -> Result<()> {
    if let (Some(prime), 1, Some(len)) = (&target.prime, target.width, job.short_len(&shape, 4))
        && len <= job.cpu().set.words() << prime.max_log_order
    {
        job.record(Backend::Cpu, len, 1);
        job.cpu().multiply_few_residues(prime, len, [a, b], out);
        return Ok(());
    }
    job.on_device(shape.out_total(), |device| multiply_on(job, device, shape, [a, b], target, out))
}

/// In memory if the product fits, else split.
pub fn multiply_on(
    job: Job,
    device: Device,
    shape: Shape,
    [a, b]: [Words; 2],
    target: &Target,
    out: &mut [u32],
) -> Result<()> {
    if job.is_reference() {
        job.record(Backend::Reference, 0, 0);
        return reference::multiply_words(&shape, [a, b], target, out, job.progress);
    }
    match in_memory(job, device, shape, [a, b], target, out) {
        Err(refusal @ Error::Memory { budget: Some(_), .. }) => {
            split::integer_slices(job, device, shape, [a, b], target, out)
                .map_err(|error| split::lesser(refusal, error))
        }
        outcome => outcome,
    }
}

fn in_memory<'a>(
    mut job: Job<'a>,
    device: Device,
    mut shape: Shape,
    [mut a, mut b]: [Words<'a>; 2],
    target: &Target,
    out: &mut [u32],
) -> Result<()> {
    let machine = job.machine(device);
    if !shape.suits_transform(machine.min_len) {
        return folded(job, device, shape, [a, b], target, out);
    }
    job.longer_first(&mut shape, &mut a, &mut b);
    let batch = Transforms::new(&shape, Node::CYCLIC, machine.min_len)?;
    let checked_len = shape.out_len().min(batch.len.max(ROUND_POINTS));
    if let Some(lanes) = machine.direct_lane(target, batch.len, batch.node, checked_len) {
        return Run { job, device, shape, lanes, operands: [a, b], target }.run(batch, out);
    }

    // The fewer bits the operands have, the fewer primes their product takes.
    let mut lower = |given| -> Result<_> {
        let mut lowered = Lowered::narrowed(&mut job, given)?;
        let mut magnitude = scan::magnitude(job.cpu().set, lowered.words());
        if let Some(modulus) = target.modulus.filter(|modulus| magnitude.log_max > (modulus.value() as f64).log2()) {
            lowered = Lowered::reduced(&mut job, lowered.words(), modulus)?;
            magnitude = scan::magnitude(job.cpu().set, lowered.words());
        }
        Ok((lowered, magnitude))
    };
    let lowered_a = lower(a)?;
    let lowered_b = if a.is(&b) { None } else { Some(lower(b)?) };
    let lowered_b = lowered_b.as_ref().unwrap_or(&lowered_a);
    let operands = [lowered_a.0.words(), lowered_b.0.words()];
    let bound = Bound::new(&shape, &lowered_a.1, &lowered_b.1);
    match job.machine(device).crt_lanes(bound, batch.len, batch.node) {
        Some(lanes) => Run { job, device, shape, lanes, operands, target }.run(batch, out),
        None if Crt::covering(bound, 0).is_none()
            || operands.iter().any(|words| words.width > kronecker::CHUNK_WIDTH) =>
        {
            kronecker::multiply(job.with_spectra(None), device, shape, operands, target, out)
        }
        // Too long for the primes, which splitting cures as it does a lack of memory.
        None => Err(job.over_budget(u64::MAX)),
    }
}

/// Wraps the operands if they are longer than the result, and otherwise their whole product.
fn folded<'a>(
    mut job: Job<'a>,
    device: Device,
    shape: Shape,
    [a, b]: [Words<'a>; 2],
    target: &Target,
    out: &mut [u32],
) -> Result<()> {
    let fold = Fold::of(&shape);
    // Two more words hold the sum of any number of terms.
    fn wrap<'a>(job: &mut Job<'a>, fold: Fold, given: Words, len: usize) -> Result<Lowered<'a>> {
        let widths = [given.width, given.width + 2];
        let mut sums = job.buffer(given.len() / len * fold.len, widths[1])?;
        fold.apply((given.data, len), &mut sums, widths, |sum, term, minus| add_words(sum, term, given.signed, minus));
        Ok(Lowered::new(sums, widths[1], true))
    }
    if shape.a_len.max(shape.b_len) > fold.len {
        let mut job = job.with_spectra(None);
        let mut shorten =
            |given, len| if len > fold.len { wrap(&mut job, fold, given, len) } else { Ok(Lowered::unchanged(given)) };
        let short_a = shorten(a, shape.a_len)?;
        let short_b = if a.is(&b) && shape.a_len == shape.b_len { None } else { Some(shorten(b, shape.b_len)?) };
        let shape = Shape { a_len: shape.a_len.min(fold.len), b_len: shape.b_len.min(fold.len), ..shape };
        let operands = [short_a.words(), short_b.as_ref().unwrap_or(&short_a).words()];
        return multiply_on(job, device, shape, operands, target, out);
    }
    let whole_target = if target.modulus.is_some() { *target } else { Target::wide(a.width + b.width + 2) };
    let mut whole = job.buffer(shape.whole().out_total(), whole_target.width)?;
    multiply_on(job, device, shape.whole(), [a, b], &whole_target, &mut whole)?;
    let whole = Words { data: &whole, width: whole_target.width, signed: target.modulus.is_none() };
    convert(wrap(&mut job, fold, whole, shape.full_len())?.words(), target, out)
}

/// A product whose lanes are chosen.
struct Run<'a> {
    job: Job<'a>,
    device: Device<'a>,
    shape: Shape,
    lanes: Lanes,
    operands: [Words<'a>; 2],
    target: &'a Target,
}

impl Run<'_> {
    fn run(&self, batch: Transforms, out: &mut [u32]) -> Result<()> {
        let [a, b] = self.operands;
        self.job.with_operands(self.device, &batch, ([a, b], a.is(&b)), |operands| self.run_with(batch, operands, out))
    }

    fn run_with(&self, batch: Transforms, operands: &Operands<Words>, out: &mut [u32]) -> Result<()> {
        let (Operands { a, b, square, spectra, .. }, machine) = (*operands, self.job.machine(self.device));
        let (lane_bytes, is_direct) = (4 * self.lanes.primes().len(), matches!(self.lanes, Lanes::Direct(_)));
        let mut sizes = Sizes {
            input: 4 * a.width.max(b.width),
            residues: if is_direct { 0 } else { lane_bytes },
            spectra: if spectra.is_some() { lane_bytes } else { 0 },
            square,
            ..Sizes::plain(4)
        };
        match self.device {
            Device::Cpu => {
                if is_direct && self.target.width > 1 {
                    sizes.residues = 4;
                }
                self.on_cpu(&machine, &self.job.fit(&machine, batch, &sizes)?, operands, out)
            }
            Device::Gpu(gpu) => {
                // Any other modulus is too weak a field to check in, so the device returns the integers themselves.
                let returned = match (self.lanes, self.target.checkable_prime(self.shape.out_len())) {
                    (Lanes::Direct(prime), _) | (_, Some(prime)) => Target::lane(prime),
                    (Lanes::Crt(_, bound), None) => Target { signed: bound.signed, ..Target::wide(bound.width()) },
                };
                sizes.output = 4 * returned.width;
                self.on_gpu(gpu, &self.job.fit(&machine, batch, &sizes)?, operands, &returned, out)
            }
        }
    }

    fn on_cpu(&self, machine: &Machine, plan: &Plan, operands: &Operands<Words>, out: &mut [u32]) -> Result<()> {
        let (cpu, primes, width) = (self.job.cpu(), self.lanes.primes(), self.target.width);
        self.job.record(Backend::Cpu, if operands.schoolbook { 0 } else { plan.transforms.len }, primes.len());
        for (batch, range) in plan.rounds() {
            let progress = operands.progress.part(batch.count, plan.transforms.count * primes.len());
            let in_lane = |lane: usize, out: &mut [u32]| {
                let leaf = machine.leaf(batch.len, batch.node, primes[lane].max_log_order).ok_or(Error::TooLarge)?;
                let field = (&primes[lane], leaf, self.lanes.scale(lane));
                cpu.multiply_residues(field, &batch, &Operands { progress, ..*operands }, out)
            };
            let out = &mut out[range.start * width..range.end * width];
            if let (Lanes::Direct(_), 1) = (self.lanes, width) {
                in_lane(0, out)?;
                continue;
            }
            let mut residues = cpu.pool.take(range.len() * primes.len())?;
            residues.chunks_mut(range.len()).enumerate().try_for_each(|(lane, out)| in_lane(lane, out))?;
            match self.lanes {
                Lanes::Direct(_) => lift::widen(cpu.set, &residues, width, out),
                Lanes::Crt(crt, bound) => lift::Lift::new(crt, bound, self.target)
                    .run(cpu.set, &residues, out)
                    .map_err(|index| overflow(self.target, range.start + index))?,
            }
        }
        Ok(())
    }

    fn on_gpu(
        &self,
        gpu: &Gpu,
        plan: &Plan,
        operands: &Operands<Words>,
        returned: &Target,
        out: &mut [u32],
    ) -> Result<()> {
        let (job, width) = (self.job, self.target.width);
        let lanes = gpu::Arithmetic::Primes { lanes: &self.lanes, returned };
        let tally = gpu.multiply(job.engine.settings.schedule, lanes, plan, operands, &mut |range, data| {
            let (shape, [a, b]) = self.shape.restricted(range.clone());
            let check = |result: Words| {
                let started = Instant::now();
                check::integers(job, &shape, [operands.a.slice(a), operands.b.slice(b)], returned, result)?;
                Ok(started.elapsed())
            };
            let result = Words { data, width: returned.width, signed: returned.signed };
            let out = &mut out[range.start * width..range.end * width];
            if let (Some(prime), 1) = (&returned.prime, width) {
                // The check would pass a residue that is right but not reduced.
                job.cpu().reduce(prime, result, out);
                return check(Words::residues(out));
            }
            let checked = check(result)?;
            lift::convert(result, self.target, out).map_err(|index| overflow(self.target, range.start + index))?;
            Ok(checked)
        })?;
        job.record_gpu(gpu, &tally, plan.transforms.len, self.lanes.primes().len());
        Ok(())
    }
}
