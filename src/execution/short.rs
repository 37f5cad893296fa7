//! Lone products that are so short that planning them would take as long as computing them.

use super::product::crt_lanes;
use super::{Job, Request};
use crate::cpu::{self, lift, scan, short};
use crate::lanes::{Lane, Node, Words};
use crate::plan::{Bound, Lanes};
use crate::runtime::memory::on_stack;
use crate::runtime::threads::alone;
use crate::runtime::thresholds::{CPU_MIN_LEN, SHORT_BYTES, SHORT_CRT_BYTES, SHORT_TERMS};
use crate::stop::Result;

/// Multiplies on the CPU, if this is such a product.
#[inline]
pub fn multiply_short(job: &Job, request: &Request, out: &mut [u32]) -> Option<Result<()>> {
    let shape = &request.shape;
    let is_short = shape.count == 1 && shape.a_len.max(shape.b_len) <= SHORT_TERMS && shape.is_whole();
    if is_short && job.allows_shortcuts() { multiply(job, request, out) } else { None }
}

#[inline]
fn multiply(job: &Job, request: &Request, out: &mut [u32]) -> Option<Result<()>> {
    let &Request { shape, operands: [a, b], target } = request;
    let (cpu, needs_transform) = (job.cpu(), shape.a_len.min(shape.b_len) > job.engine.settings.schoolbook_terms);
    let len = if needs_transform { shape.full_len().next_power_of_two().max(CPU_MIN_LEN) } else { 0 };
    let has_roots =
        |lane: &&Lane| (len * target.width).max(1).ilog2() <= cpu.set.words().ilog2() + lane.max_log_order();
    let (lane, operands) = (target.lane.as_ref().filter(has_roots), [(a, shape.a_len), (b, shape.b_len)]);
    let outcome = if !target.is_float()
        && let Some(outcome) = short::multiply(cpu.set, operands, target, lane.is_some(), out)
    {
        job.record_on_cpu(0, usize::from(lane.is_some()));
        outcome
    } else {
        alone(|| by_transforms(job, request, (lane, len), out))?
    };
    job.progress.finish();
    Some(outcome.and_then(|()| job.progress.check()))
}

/// In the target's own lane, or else through the CRT, if that fits the stack. The transforms have `len` terms.
fn by_transforms(
    job: &Job,
    request: &Request,
    (lane, len): (Option<&Lane>, usize),
    out: &mut [u32],
) -> Option<Result<()>> {
    let (&Request { shape, operands: [a, b], target }, cpu) = (request, job.cpu());
    let operands = [(a, shape.a_len), (b, shape.b_len)];
    let lanes = match lane {
        Some(lane) => Lanes::Direct(*lane),
        None if len > 0 && a.width.max(b.width) <= 2 && target.unit.is_none() && !target.carries => {
            let bound = Bound::new(&shape, &scan::magnitude(cpu.set, a), &scan::magnitude(cpu.set, b));
            crt_lanes(job, bound, len, Node::CYCLIC)?
        }
        None => return None,
    };
    let width = lanes.get(0).0.width();
    let words = shape.full_len() * width;
    if 4 * width * len > SHORT_BYTES || 4 * words * lanes.count() > SHORT_CRT_BYTES {
        return None;
    }
    job.record_on_cpu(len, lanes.count());
    Some(match lanes {
        Lanes::Direct(lane) if width == target.width => cpu::multiply_short(cpu, (&lane, 1), len, operands, out),
        _ => on_stack::<u32, { SHORT_CRT_BYTES / 4 }, _>(words * lanes.count(), |residues| {
            for ((lane, factor), residues) in lanes.iter().zip(residues.chunks_mut(words)) {
                cpu::multiply_short(cpu, (&lane, factor), len, operands, residues)?;
            }
            lift::from_lanes(cpu.set, &lanes, Words::unsigned(residues, width), target, out)
        }),
    })
}
