//! Products of two large numbers.

use super::kronecker::SUM_WIDTH;
use super::words;
use crate::backend::Outcome;
use crate::cpu::lift::{Carries, Carry};
use crate::cpu::numbers;
use crate::error::Error;
use crate::execution::{self, Job, Lowered, Request};
use crate::lanes::{Node, Words};
use crate::lean::MapBoth;
use crate::plan::{Bound, Shape, Target, truncated_cost};
use crate::runtime::threads::pieces;
use crate::runtime::thresholds::{
    CARRIED_BUDGET_FACTOR, CPU_MIN_LEN, MAX_DIGIT_WORDS, WIDE_DIGIT_COST, WIDE_DIGIT_LIMBS,
};
use crate::stop::Result;
use bytemuck::{cast_slice, cast_slice_mut};

/// Neither operand is empty, and `limbs` is as long as both together.
pub fn multiply(job: Job, operands: [&[u64]; 2], limbs: &mut [u64]) -> Result<()> {
    if multiply_short(&job, operands, limbs) {
        return job.progress.complete();
    }
    by_transforms(job, operands.map_both(cast_slice), cast_slice_mut(limbs))
}

/// The same on the caller's thread, if one operand is short enough for the schoolbook method. Says whether it is.
#[inline]
pub fn multiply_short(job: &Job, [a, b]: [&[u64]; 2], limbs: &mut [u64]) -> bool {
    let (short, long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    let is_done = job.allows_shortcuts() && numbers::multiply(job.cpu().set, short, long, limbs);
    if is_done {
        job.record_on_cpu(0, 0);
    }
    is_done
}

fn by_transforms(job: Job, operands: [&[u32]; 2], out: &mut [u32]) -> Result<()> {
    let shape = Shape::single(operands[0].len() / 2, operands[1].len() / 2);
    let request = Request {
        shape,
        operands: operands.map_both(|words| Words::unsigned(words, 2)),
        target: &Target::wide(SUM_WIDTH),
    };
    job.on_device(shape.out_total(), || request.load(), &mut |mut job| {
        let has_room = job.budget() / CARRIED_BUDGET_FACTOR >= size_of_val(out) as u64;
        let may_carry = has_room && job.device.adapter().is_none() && !job.is_reference();
        if let Some(width) = may_carry.then(|| digit_width(&job, operands.map_both(<[u32]>::len))).flatten() {
            return in_digits(job, request, width, out);
        }
        let (mut sums, carries) = (job.buffer(shape.out_len(), SUM_WIDTH)?, Carries::default());
        job.at_once(|job| words::product_here(job, request, &mut sums))?;
        let (digits, top) = out.split_at_mut(2 * shape.out_len());
        top.fill(0);
        pieces(digits, 2, |first, digits| {
            let mut carry = Carry::default();
            carry.through(2, &sums[first * SUM_WIDTH..][..digits.len() / 2 * SUM_WIDTH], digits);
            carries.leave(first + digits.len() / 2, carry);
        });
        carries.add_to(2, out);
        Ok(())
    })
}

/// The words in a digit with which the CPU is fastest, for numbers of so many words. Wider digits take more primes, but
/// may fill a shorter transform. None if the primes lack the roots.
fn digit_width(job: &Job, words: [usize; 2]) -> Option<usize> {
    let (short, long) = (words[0].min(words[1]), words[0].max(words[1]));
    let cost = |width: usize, slack: f64| {
        let len = short.div_ceil(width) + long.div_ceil(width) - 1;
        let bound = Bound { log: (64 * width) as f64 + (short.div_ceil(width) as f64).log2() + slack, signed: false };
        let lanes = execution::crt_lanes(job, bound, len.next_power_of_two().max(CPU_MIN_LEN), Node::CYCLIC)?;
        let cost = lanes.cost(len, job.cpu().set.wide_lane_costs());
        Some(cost * truncated_cost(len) as f64 * (1.0 + WIDE_DIGIT_COST * (width - 2) as f64))
    };
    // An unbalanced product goes in blocks, which leave no part of a transform empty.
    let widest = if short >= 2 * WIDE_DIGIT_LIMBS && long <= 4 * short { MAX_DIGIT_WORDS } else { 2 };
    // The squares of random digits average a third of the largest, but the primes must exist for any.
    let costs = (2..=widest).filter_map(|width| Some((cost(width, 1.0).and(cost(width, -1.5))?, width)));
    costs.min_by(|x, y| x.0.total_cmp(&y.0)).map(|(_, width)| width)
}

/// On the CPU, whose lift carries.
fn in_digits<'a>(mut job: Job<'a>, request: Request<'a>, width: usize, out: &mut [u32]) -> Result<()> {
    let digits = request.each_operand(|Words { data, .. }, _| {
        if data.len().is_multiple_of(width) {
            return Ok(Lowered::unchanged(Words::unsigned(data, width)));
        }
        let mut padded = job.buffer(data.len().div_ceil(width), width)?;
        let (head, tail) = padded.split_at_mut(data.len());
        pieces(head, 1, |first, head| head.copy_from_slice(&data[first..][..head.len()]));
        tail.fill(0);
        Ok(Lowered::new(padded, width, false))
    })?;
    let (operands, target) = (digits.both().map_both(Lowered::words), &Target { carries: true, ..Target::wide(width) });
    let shape = Shape::single(operands[0].len(), operands[1].len());
    let outcome = job.at_once(|job| execution::in_memory(job, Request { shape, operands, target }, out))?;
    (outcome == Outcome::Done).then_some(()).ok_or(Error::TooLarge.into())
}

/// The products of limbs as polynomials, with no carries, in [`SUM_WIDTH`] words a term.
pub fn column_sums(job: Job, shape: Shape, operands: [&[u64]; 2], sums: &mut [u32]) -> Result<()> {
    let operands = operands.map_both(|limbs| Words::unsigned(cast_slice(limbs), 2));
    words::multiply(job, Request { shape, operands, target: &Target::wide(SUM_WIDTH) }, sums)
}
