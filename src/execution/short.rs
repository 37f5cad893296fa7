//! Lone products that are so short that planning them would take as long as computing them.

use super::{Job, Request};
use crate::cpu::{self, short};
use crate::lanes::Lane;
use crate::runtime::thresholds::{CPU_MIN_LEN, SHORT_BYTES, SHORT_TERMS};
use crate::stop::Result;

/// Multiplies on the CPU, if this is such a product.
#[inline]
pub fn multiply_short(job: &Job, request: &Request, out: &mut [u32]) -> Option<Result<()>> {
    let shape = &request.shape;
    let is_short = shape.count == 1 && shape.a_len.max(shape.b_len) <= SHORT_TERMS && shape.is_whole();
    if is_short && job.allows_shortcuts() { multiply(job, request, out) } else { None }
}

#[inline]
fn multiply(job: &Job, &Request { shape, operands: [a, b], target }: &Request, out: &mut [u32]) -> Option<Result<()>> {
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
        let lane =
            lane.filter(|lane| lane.width() == target.width && shape.full_len() * 4 * target.width <= SHORT_BYTES)?;
        job.record_on_cpu(len, 1);
        cpu::multiply_short(cpu, lane, len, operands, out);
        Ok(())
    };
    job.progress.finish();
    Some(outcome.and_then(|()| job.progress.check()))
}
