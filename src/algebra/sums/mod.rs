//! Sums of products in any ring. Where the ring has a lane or the CRT, and the budget has room, each polynomial is
//! transformed once and each sum is transformed back once.

pub mod on_arrays;
mod separately;

use crate::cpu::{lift, scan};
use crate::error::Error;
use crate::execution::{self, Fold, Job, Lowered, Request, SumRequest};
use crate::lanes::{ExtensionField, Lane, WideModulus, Words, exponent_of};
use crate::lean::MapBoth;
use crate::lowering::{Rules, extension, is_small, reduce_wide, wide_target};
use crate::plan::Sums;
use crate::runtime::threads::summarise;
use crate::runtime::thresholds::{CPU_MIN_LEN, UNSCALED_EXPONENT};
use crate::stop::Result;
use bytemuck::cast_slice;

/// Floats are finite.
pub fn sum(job: Job, rules: &Rules, request: SumRequest, out: &mut [u32]) -> Result<()> {
    let SumRequest { sums, operands, target, spectra } = request;
    if let Some(shape) = sums.as_products() {
        return separately::multiply(job.with_spectra(spectra[1]), rules, Request { shape, operands, target }, out);
    }
    let is_done = match (&rules.field, &rules.wide) {
        (Some(field), _) => !field.is_binary() && in_base_field(job, field, request, out)?,
        (_, Some(modulus)) => in_integers(job, modulus, request, out)?,
        _ if target.is_float() => !rules.exact && !is_small(&job, &sums.shape) && of_floats(job, request, out)?,
        _ if !sums.shape.suits_transform(CPU_MIN_LEN) => folded(job, rules, request, out)?,
        _ => transformed(job, request, out)?,
    };
    if is_done { Ok(()) } else { separately::sum(job, rules, request, out) }
}

/// Whether temporaries of so many terms and words in each leave most of the budget.
fn has_room(job: &Job, terms: usize, width: usize) -> bool {
    (terms as u64).saturating_mul(4 * width as u64) <= job.budget() / 2
}

// Each of these says whether it has done the work.

fn transformed(job: Job, request: SumRequest, out: &mut [u32]) -> Result<bool> {
    job.on_device(request.sums.out_total(), || request.load(), &mut |job| match job.device.adapter() {
        Some(_) => execution::sum_products(job, request, &on_arrays::sum, out),
        None => execution::sum_products(job, request, &execution::sum_on_cpu, out),
    })
}

fn in_base_field(mut job: Job, field: &ExtensionField, request: SumRequest, out: &mut [u32]) -> Result<bool> {
    let ([a, b], target) = (request.operands, &extension::base_target(field));
    field.refuse_wider(a).and_then(|()| field.refuse_wider(b))?;
    let sums = Sums { shape: request.sums.shape.stretched(field.powers()).ok_or(Error::TooLarge)?, ..request.sums };
    if !has_room(&job, a.len() + b.len() + request.sums.out_total(), field.powers() * target.width) {
        return Ok(false);
    }
    let spread = [extension::spread(&mut job, field, a)?, extension::spread(&mut job, field, b)?];
    let mut residues = job.buffer(sums.out_total(), target.width)?;
    let operands = spread.each_ref().map_both(Lowered::words);
    sum(job, &Rules::below(field), SumRequest { sums, operands, target, spectra: request.spectra }, &mut residues)?;
    extension::gather(job.cpu().set, field, &residues, request.target.width, out);
    Ok(true)
}

fn in_integers(mut job: Job, modulus: &WideModulus, request: SumRequest, out: &mut [u32]) -> Result<bool> {
    let target = &wide_target(request.operands.map_both(|terms| terms.width));
    if !has_room(&job, request.sums.out_total(), target.width) {
        return Ok(false);
    }
    let mut integers = job.buffer(request.sums.out_total(), target.width)?;
    sum(job, &Rules::default(), SumRequest { target, ..request }, &mut integers)?;
    reduce_wide(modulus, target.words(&integers), request.target.width, out);
    Ok(true)
}

/// Wraps the sums of whole products.
fn folded(mut job: Job, rules: &Rules, request: SumRequest, out: &mut [u32]) -> Result<bool> {
    let (shape, sums) = (request.sums.shape, Sums { shape: request.sums.shape.whole(), ..request.sums });
    let target = &if rules.has_modulus() {
        *request.target
    } else {
        wide_target(request.operands.map_both(|terms| terms.width))
    };
    if !has_room(&job, sums.out_total() + request.sums.out_total(), target.width + 2) {
        return Ok(false);
    }
    let mut whole = job.buffer(sums.out_total(), target.width)?;
    sum(job, rules, SumRequest { sums, target, ..request }, &mut whole)?;
    let wrapped = execution::wrapped(&mut job, Fold::of(&shape), target.words(&whole), shape.full_len())?;
    lift::convert(wrapped.words(), request.target, out).map(|()| true)
}

/// Unless a transform could overflow or underflow.
fn of_floats(job: Job, request: SumRequest, out: &mut [u32]) -> Result<bool> {
    let (set, is_double) = (job.cpu().set, matches!(request.target.lane, Some(Lane::Floats { double: true, .. })));
    // The greatest of any polynomial, or infinity.
    let log_norm = |side: usize| {
        let Words { data, width, .. } = request.operands[side];
        let one = |words: &[u32]| {
            let size = if is_double {
                scan::size::<f64>(set, cast_slice(words))
            } else {
                scan::size::<f32>(set, cast_slice(words))
            };
            if size.largest == 0.0 || exponent_of(size.largest).abs() <= UNSCALED_EXPONENT {
                size.log_norm()
            } else {
                f64::INFINITY
            }
        };
        let len = request.sums.len(side) * width;
        summarise(data, len, |_, words| words.chunks(len).map(one).fold(f64::NEG_INFINITY, f64::max), f64::max)
    };
    let logs = [0, 1].map_both(log_norm);
    let is_done = !logs.contains(&f64::INFINITY) && transformed(job, request, out)?;
    if is_done {
        let (epsilon, pairs) =
            (if is_double { f64::EPSILON } else { f32::EPSILON.into() }, request.sums.pairing.most_pairs());
        job.record_noise(&request.sums.shape, epsilon, logs[0] + logs[1] + (pairs as f64).log2());
    }
    Ok(is_done)
}
