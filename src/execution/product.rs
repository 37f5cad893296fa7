//! Products in memory, in one lane or through the CRT.

use super::assumption::{Assumption, likely_magnitude};
use super::check::{self, ProductCheck};
use super::dealing::{deal, is_worth_dealing};
use super::{Fold, Job, Load, Lowered, Request};
use crate::backend::{BatchKind, Outcome, Report, Spectra, Task};
use crate::cpu::{lift, scan};
use crate::lanes::{Arithmetic, Lane, Modulus, Node, Words, add_words};
use crate::lean::MapBoth;
use crate::plan::rounded::{STRIP_TERMS, STRIP_WORDS};
use crate::plan::{Batch, Bound, Crt, Lanes, Machine, Magnitude, Shape, Sizes, Target, WideCrt};
use crate::runtime::pending::{Pending, finished, ready};
use crate::runtime::threads::pieces;
use crate::runtime::thresholds::{
    KRONECKER_CHUNK_WIDTH, MAX_LANES, MIN_ROUNDING_BINDING, PREPARED_IMBALANCE, UNSCANNED_LEN,
};
use crate::stop::{Result, Stop};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// The cheapest lanes that cover a bound in transforms of `len` terms, if the narrow primes can.
pub fn crt_lanes(job: &Job, bound: Bound, len: usize, node: Node) -> Option<Lanes> {
    let narrow = job.machine().crt_lanes(bound, len, node)?;
    let may_be_wide = job.device.adapter().is_none() && job.cpu().set.has_ifma() && len.ilog2() < WideCrt::LOG_ORDER;
    let wide = may_be_wide.then(|| WideCrt::wide_covering(bound)).flatten().map(|crt| Lanes::WideCrt(crt, bound));
    // Residues, the spectra of a prepared operand, and two work buffers.
    let fits = |wide: &Lanes| 8 * len as u64 * (2 * wide.count() as u64 + 2) <= job.budget();
    let costs = job.cpu().set.wide_lane_costs();
    wide.filter(|wide| wide.cost(len, costs) < narrow.cost(len, costs) && fits(wide)).or(Some(narrow))
}

/// The lanes for any operands of these widths, if a sample shows that a scan of them would find no cheaper ones.
fn lanes_by_width(job: &Job, Request { shape, operands, target }: &Request, batch: &Batch) -> Option<Lanes> {
    let is_long = operands.iter().all(|words| words.width <= 2) && batch.len >= UNSCANNED_LEN;
    let lanes = |[a, b]: [Magnitude; 2]| crt_lanes(job, Bound::new(shape, &a, &b), batch.len, batch.node);
    let widest = |words: Words| {
        let log_max = f64::from(32 * words.width as u32 - u32::from(words.signed));
        Magnitude { negative: words.signed, log_max, log_norm: f64::INFINITY }
    };
    // The spectra of a prepared operand must be of the same integers each time, and a scan may reduce it.
    let may_skip = job.device.adapter().is_none() && (job.spectra.is_none() || target.modulus.is_none());
    let any = (is_long && may_skip).then(|| lanes(operands.map_both(widest)))??;
    let sample = operands.map_both(|words| likely_magnitude(job.cpu().set, words));
    let are_residues = |modulus: Modulus| sample.iter().all(|seen| seen.log_max <= (modulus.value() as f64).log2());
    let cost = |lanes: Lanes| lanes.cost(batch.len, job.cpu().set.wide_lane_costs());
    (target.modulus.is_none_or(are_residues) && cost(lanes(sample)?) >= cost(any)).then_some(any)
}

/// The target's own lane, if it has the roots, and on a GPU if it allows a check of so many terms.
pub fn direct_lane(machine: &Machine, target: &Target, batch: &Batch, checked_len: usize) -> Option<Lanes> {
    let is_checkable =
        || machine.max_binding.is_none() || target.is_float() || check::can_check_in(target, checked_len);
    let has_roots = |lane: &Lane| machine.leaf(batch.len, batch.node, lane).is_some();
    target.lane.filter(|lane| has_roots(lane) && is_checkable()).map(Lanes::Direct)
}

/// Puts the longer operand of a single product first, where it can be cut into blocks.
fn arrange(job: &mut Job, request: &mut Request, machine: &Machine) -> Result<Batch> {
    let (shape, margin) = (&mut request.shape, if job.spectra.is_some() { PREPARED_IMBALANCE } else { 1 });
    if shape.count == 1 && shape.b_len / margin > shape.a_len {
        std::mem::swap(&mut shape.a_len, &mut shape.b_len);
        request.operands.reverse();
        job.spectra = None;
    }
    Batch::new(&request.shape, request.target.lane.map_or(Node::CYCLIC, |lane| lane.unwrapped_node()), machine.min_len)
}

/// One whole product on a GPU, of f32 that may be anything or of integers through the CRT, with no scan before it, if
/// this is such work. It is out of range if the operands were not as they seemed.
pub fn multiply_unscanned<'a>(job: Job<'a>, request: Request<'a>, out: &'a mut [u32]) -> Option<Pending<'a, Outcome>> {
    let is_plain = request.shape.count == 1 && request.shape.is_whole() && job.spectra.is_none();
    // Several cards have the lanes dealt among them instead.
    let has_one_card = || request.target.is_float() || job.cards().len() < 2;
    let suits = job.device.adapter().is_some() && is_plain && has_one_card();
    suits.then(|| -> Pending<_> { Box::pin(on_assumption(job, request, out)) })
}

async fn on_assumption(mut job: Job<'_>, mut request: Request<'_>, out: &mut [u32]) -> Result<Outcome> {
    let (machine, set, target) = (job.machine(), job.cpu().set, request.target);
    let batch = arrange(&mut job, &mut request, &machine)?;
    let likely = || {
        let [a, b] =
            request.operands.map_both(|integers| (integers.width <= 2).then(|| likely_magnitude(set, integers)));
        let is_reduced = target.modulus.is_none_or(|modulus| {
            a.zip(b).is_some_and(|(a, b)| a.log_max.max(b.log_max) <= (modulus.value() as f64).log2())
        });
        let Lanes::Crt(crt, bound) = machine.crt_lanes(Bound::new(&request.shape, &a?, &b?), batch.len, batch.node)?
        else {
            return None;
        };
        is_reduced.then(|| (Lanes::Crt(crt, crt.room_in(bound)), Some(crt.room_in(bound))))
    };
    let plan = if target.is_float() {
        target.lane.filter(|lane| job.has(lane)).map(|lane| (Lanes::Direct(lane), None))
    } else {
        likely()
    };
    let Some((lanes, bound)) = plan else { return Ok(Outcome::OutOfRange) };
    let assumption = Assumption::new(set, bound);
    match run(job, request, (batch, &lanes), Some(&assumption), out).await {
        Ok(Outcome::Done) if target.is_float() => {
            job.record_noise(&request.shape, f32::EPSILON.into(), assumption.log_norms());
            Ok(Outcome::Done)
        }
        Err(Stop::Unfit(_)) => Ok(Outcome::OutOfRange),
        outcome => outcome,
    }
}

/// One product of f64 that stand for integers within this bound, on a GPU that converts them both ways. Says whether it
/// could: otherwise the host is to convert them.
pub async fn multiply_doubles(
    mut job: Job<'_>,
    mut request: Request<'_>,
    bound: Bound,
    out: &mut [u32],
) -> Result<bool> {
    let (machine, shape) = (job.machine(), request.shape);
    // A binding must hold the residues of a strip. The check of a longer result would take more than one point.
    let fits = machine.max_binding >= Some(MIN_ROUNDING_BINDING) && u32::try_from(shape.out_len()).is_ok();
    // Several cards have the lanes dealt among them instead. Only a product of zeros has a narrower bound.
    if !fits || !shape.suits_transform(machine.min_len) || job.cards().len() > 1 || bound.width() < 4 {
        return Ok(false);
    }
    let batch = arrange(&mut job, &mut request, &machine)?;
    let Some(lanes) = machine.crt_lanes(bound, batch.len, batch.node) else { return Ok(false) };
    match run(job, request, (batch, &lanes), None, out).await {
        Err(Stop::Unfit(_)) => Ok(false),
        outcome => outcome.map(|_| true),
    }
}

/// The device has the lane of any floats. They are finite and of moderate size, and real ones do not wrap cyclically
/// in one transform. Integers may turn out to be too wide for the CRT.
pub fn in_memory<'a>(job: Job<'a>, request: Request<'a>, out: &'a mut [u32]) -> Pending<'a, Outcome> {
    if request.shape.count > 1 && job.cards().len() > 1 {
        ready(deal_items(job, request, out))
    } else if request.shape.suits_transform(job.machine().min_len) {
        Box::pin(in_lanes(job, request, out))
    } else {
        Box::pin(folded(job, request, out))
    }
}

async fn in_lanes<'a>(mut job: Job<'a>, mut request: Request<'a>, out: &mut [u32]) -> Result<Outcome> {
    let (machine, target) = (job.machine(), request.target);
    let batch = arrange(&mut job, &mut request, &machine)?;
    let direct = direct_lane(&machine, target, &batch, request.shape.out_len());
    if direct.is_none()
        && let Some(unscanned) = multiply_unscanned(job, request, out)
        && unscanned.await? == Outcome::Done
    {
        return Ok(Outcome::Done);
    }
    let lowered;
    let (request, lanes) = match direct.or_else(|| lanes_by_width(&job, &request, &batch)) {
        Some(lanes) => (request, lanes),
        None => {
            lowered = request.each_operand(|given, _| measured(&mut job, given, target))?;
            let [a, b] = lowered.both();
            let request = Request { operands: [a.0.words(), b.0.words()], ..request };
            let Some(lanes) = covering(&job, &request, &batch, Bound::new(&request.shape, &a.1, &b.1))? else {
                return Ok(Outcome::OutOfRange);
            };
            if job.cards().len() > 1 && deal_lanes(job, request, &lanes, out)? {
                return Ok(Outcome::Done);
            }
            (request, lanes)
        }
    };
    run(job, request, (batch, &lanes), None, out).await
}

/// The lanes for measured operands, unless they are too wide for the CRT.
fn covering(job: &Job, request: &Request, batch: &Batch, bound: Bound) -> Result<Option<Lanes>> {
    let width = request.operands[0].width.max(request.operands[1].width);
    // Beside an operand of zeros, the bound says nothing of the other's width.
    match crt_lanes(job, bound, batch.len, batch.node).filter(|_| width <= MAX_LANES) {
        // Too long for the primes, which splitting cures as it does a lack of memory.
        None if Crt::covering(bound, 0).is_some() && width <= KRONECKER_CHUNK_WIDTH => Err(job.too_long()),
        lanes => Ok(lanes),
    }
}

/// Integers in as few bits as the target allows, since fewer bits take fewer primes.
pub(super) fn measured<'a>(job: &mut Job<'a>, given: Words<'a>, target: &Target) -> Result<(Lowered<'a>, Magnitude)> {
    let mut lowered = Lowered::narrowed(job, given)?;
    let mut magnitude = scan::magnitude(job.cpu().set, lowered.words());
    if let Some(modulus) = target.modulus.filter(|modulus| magnitude.log_max > (modulus.value() as f64).log2()) {
        lowered = Lowered::reduced(job, lowered.words(), modulus)?;
        magnitude = scan::magnitude(job.cpu().set, lowered.words());
    }
    Ok((lowered, magnitude))
}

fn deal_items(job: Job, request: Request, out: &mut [u32]) -> Result<Outcome> {
    let (len, is_in_range) = (request.shape.out_len(), AtomicBool::new(true));
    deal(job, request.shape.count, Load { terms: len, ..request.load() }, out, &|job, items, out| {
        let (part, _) = request.restricted(items.start * len..items.end * len);
        let outcome = finished(in_memory(job, part, out)).map_err(|error| error.shifted(items.start * len))?;
        is_in_range.fetch_and(outcome == Outcome::Done, Relaxed);
        Ok(())
    })
    // An earlier item than one that overflows may have been out of range.
    .or_else(|error| if is_in_range.load(Relaxed) { Err(error) } else { Ok(()) })?;
    Ok(if is_in_range.into_inner() { Outcome::Done } else { Outcome::OutOfRange })
}

/// Each lane is a product modulo its prime, and the host combines them. Says whether the work and the budget allow that.
fn deal_lanes(mut job: Job, request: Request, lanes: &Lanes, out: &mut [u32]) -> Result<bool> {
    let (len, unit) = (request.shape.out_total(), Request { target: &Target::of(lanes.get(0).0), ..request }.load());
    let (Lanes::Crt(crt, _), true) = (lanes, is_worth_dealing(&job, lanes.count(), &unit)) else { return Ok(false) };
    let Ok(mut residues) = job.buffer(lanes.count(), len) else { return Ok(false) };
    let dealt = deal(job, lanes.count(), unit, &mut residues, &|job, indices, residues| {
        let job = job.part(1, indices.len());
        indices.zip(residues.chunks_mut(len)).try_for_each(|(index, residues)| {
            let (prime, (lane, factor)) = (crt.primes[index], lanes.get(index));
            finished(in_memory(job, Request { target: &Target::of(lane), ..request }, residues)).map(drop)?;
            pieces(residues, 1, |_, residues| residues.iter_mut().for_each(|x| *x = prime.mul(factor as u32, *x)));
            Ok(())
        })
    });
    if let Err(Stop::Unfit(_)) = dealt {
        return Ok(false);
    }
    dealt?;
    job.record(0, lanes.count(), &Report::default());
    lift::from_lanes(job.cpu().set, lanes, Words::unsigned(&residues, 1), request.target, out).map(|()| true)
}

/// Polynomials of `len` integers each. Two more words hold the sum of any number of terms.
pub fn wrapped<'a>(job: &mut Job<'a>, fold: Fold, given: Words, len: usize) -> Result<Lowered<'a>> {
    let widths = [given.width, given.width + 2];
    let mut sums = job.buffer(given.len() / len * fold.len, widths[1])?;
    fold.apply((given.data, len), &mut sums, widths, |sum, term, minus| add_words(sum, term, given.signed, minus));
    Ok(Lowered::new(sums, widths[1], true))
}

/// Wraps integer operands if they are longer than the result, and otherwise their whole product. Wrapping floats first
/// would round them, and could spoil the bound on the error.
async fn folded<'a>(mut job: Job<'a>, request: Request<'a>, out: &mut [u32]) -> Result<Outcome> {
    let (Request { shape, operands: [a, b], target }, fold) = (request, Fold::of(&request.shape));
    if shape.a_len.max(shape.b_len) > fold.len && !target.is_float() {
        let mut job = job.with_spectra(None);
        let short = request.each_operand(|given, len| {
            if len > fold.len { wrapped(&mut job, fold, given, len) } else { Ok(Lowered::unchanged(given)) }
        })?;
        let shape = Shape { a_len: shape.a_len.min(fold.len), b_len: shape.b_len.min(fold.len), ..shape };
        return in_memory(job, Request { shape, operands: short.both().map_both(Lowered::words), target }, out).await;
    }
    let wide =
        &if target.modulus.is_some() || target.is_float() { *target } else { Target::wide(a.width + b.width + 2) };
    let mut whole = job.buffer(shape.whole().out_total(), wide.width)?;
    let outcome = in_memory(job, Request { shape: shape.whole(), target: wide, ..request }, &mut whole).await?;
    match target.lane {
        _ if outcome == Outcome::OutOfRange => {}
        Some(Lane::Floats { double: true, .. }) => fold.floats::<f64>(&whole, shape.full_len(), target.width / 2, out),
        Some(Lane::Floats { .. }) => fold.floats::<f32>(&whole, shape.full_len(), target.width, out),
        _ => lift::convert(wrapped(&mut job, fold, wide.words(&whole), shape.full_len())?.words(), target, out)?,
    }
    Ok(outcome)
}

/// A product whose lanes are chosen.
async fn run(
    job: Job<'_>,
    request: Request<'_>,
    (batch, lanes): (Batch, &Lanes),
    assumed: Option<&Assumption>,
    out: &mut [u32],
) -> Result<Outcome> {
    let (Request { shape, operands: [a, b], target }, is_trusted) = (request, job.device.adapter().is_none());
    let work = match batch.a.len.min(batch.b.len) <= job.engine.settings.schoolbook_terms {
        true if !batch.wraps && is_trusted => BatchKind::Schoolbook,
        _ if a.is(&b) && batch.reads_alike() => BatchKind::Square,
        _ => BatchKind::Product,
    };
    let own_spectra = (batch.b.stride == 0 && batch.count > 1).then(|| Spectra::new(u64::MAX));
    let spectra = job.spectra.or(own_spectra.as_ref());
    let from_adapter = (!is_trusted).then(|| match *lanes {
        Lanes::Direct(lane) => Target::of(lane),
        // Any other modulus is too weak a field to check in, so the device returns the integers themselves.
        Lanes::Crt(_, bound) | Lanes::WideCrt(_, bound) => {
            match target.modulus.filter(|_| check::can_check_in(target, shape.out_len())) {
                Some(modulus) => Target { width: modulus.width(), signed: false, ..*target },
                None => Target { signed: bound.signed, unit: a.fixed.and(target.unit), ..Target::wide(bound.width()) },
            }
        }
    });
    let returned = from_adapter.as_ref().unwrap_or(target);
    let element = 4 * lanes.get(0).0.width();
    let is_in_place = matches!(lanes, Lanes::Direct(_)) && element == 4 * returned.width;
    let in_strips = |terms: usize| (4 * STRIP_WORDS * terms.div_ceil(STRIP_TERMS)).div_ceil(terms);
    let sizes = Sizes {
        element,
        input: 4 * a.width.max(b.width),
        converted: 4 * a.fixed.zip(b.fixed).map_or(0, |(a, b)| a.width().max(b.width())),
        residues: if is_in_place { 0 } else { element * lanes.count() },
        output: returned.unit.map_or(4 * returned.width, |_| in_strips(batch.out_total)),
        spectra: if spectra.is_some() { element * lanes.count() } else { 0 },
        square: work == BatchKind::Square,
    };
    let (plan, mut report) = (&job.fit(&job.machine(), batch, &sizes)?, Report::default());
    let recompute = &|request: Request, out: &mut [u32]| {
        let mut job = job.for_second_opinion();
        let integers = request.each_operand(|terms, _| Lowered::integers(&mut job, terms))?;
        finished(in_memory(job, Request { operands: integers.both().map_both(Lowered::words), ..request }, out))
            .map(drop)
    };
    let inspector = &ProductCheck::new(job, &request, returned, batch.len, recompute).assuming(assumed);
    let (operands, controls, progress) = (request.operands, job.controls(), job.progress);
    let task = Task { work, plan, lanes, operands, target, returned, spectra, progress, controls, inspector };
    let outcome = job.device.run(&task, out, &mut report).await?;
    if outcome == Outcome::Done {
        job.record(if work == BatchKind::Schoolbook { 0 } else { batch.len }, lanes.count(), &report);
    }
    Ok(outcome)
}
