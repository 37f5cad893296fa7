//! Products of two large numbers.

use super::kronecker::{SUM_WIDTH, carry};
use super::words;
use crate::backend::Report;
use crate::cpu::digits;
use crate::error::Result;
use crate::execution::{Job, Request};
use crate::lanes::Words;
use crate::plan::{Shape, Target};
use crate::runtime::cache::lock;
use crate::runtime::threads::pieces;
use crate::runtime::thresholds::{SCALAR_LIMBS, SCHOOLBOOK_LIMB_STEPS};
use std::sync::Mutex;

/// Neither operand is empty, and `limbs` is as long as both together.
pub fn multiply(mut job: Job, [a, b]: [&[u64]; 2], limbs: &mut [u64]) -> Result<()> {
    let (short, long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    let is_short = short.len() <= digits::MAX_SHORT_LIMBS;
    if is_short
        && short.len().saturating_mul(long.len()) / limbs.len() <= SCHOOLBOOK_LIMB_STEPS
        && job.allows_shortcuts()
    {
        job.record(0, 0, &Report::default());
        if short.len() <= SCALAR_LIMBS {
            schoolbook_limbs(a, b, limbs);
        } else {
            digits::multiply(job.cpu().set, short, long, limbs);
        }
        return Ok(());
    }
    let shape = Shape::single(a.len(), b.len());
    let mut sums = job.buffer(shape.out_len(), SUM_WIDTH)?;
    column_sums(job, shape, [a, b], &mut sums)?;
    carry_into_limbs(&sums, limbs);
    Ok(())
}

/// The products of limbs as polynomials, with no carries, in [`SUM_WIDTH`] words a term.
pub fn column_sums(job: Job, shape: Shape, operands: [&[u64]; 2], sums: &mut [u32]) -> Result<()> {
    let operands = operands.map(|limbs| Words::unsigned(bytemuck::cast_slice(limbs), 2));
    words::multiply(job, Request { shape, operands, target: &Target::wide(SUM_WIDTH) }, sums)
}

/// A column at a time, so that no product waits for a carry.
fn schoolbook_limbs(a: &[u64], b: &[u64], limbs: &mut [u64]) {
    let mut sum = 0u128;
    for (column, limb) in limbs.iter_mut().enumerate() {
        let (first, end) = ((column + 1).saturating_sub(b.len()), a.len().min(column + 1));
        let mut overflows = 0u64;
        for (&x, &y) in a[first..end].iter().zip(b[column + 1 - end..column + 1 - first].iter().rev()) {
            let carried;
            (sum, carried) = sum.overflowing_add(u128::from(x) * u128::from(y));
            overflows += u64::from(carried);
        }
        (*limb, sum) = (sum as u64, u128::from(overflows) << 64 | sum >> 64);
    }
}

/// [`carry`] for sums that are not negative, in pieces at once.
fn carry_into_limbs(sums: &[u32], limbs: &mut [u64]) {
    let carries = Mutex::new(Vec::new());
    let len = limbs.len();
    pieces(limbs, 1, |first, limbs| {
        let carried = carry(&sums[first * SUM_WIDTH..], bytemuck::cast_slice_mut(limbs));
        if first + limbs.len() < len {
            lock(&carries).push((first + limbs.len(), carried as u128));
        }
    });
    // Each limb that a carry runs through is left zero and stops the next one, so this takes linear time at worst.
    for &(first, mut carried) in lock(&carries).iter() {
        for limb in &mut limbs[first..] {
            carried += u128::from(*limb);
            (*limb, carried) = (carried as u64, carried >> 64);
            if carried == 0 {
                break;
            }
        }
    }
}
