//! Converts large integers to and from decimal digits, without dividing large numbers.
//!
//! Both directions use the same algorithm, which converts between limbs of base 2^64 and limbs of base 10^19. Short
//! runs of limbs are converted directly. Each further level joins neighbouring runs as `high * power + low`, where
//! `power` is a power of the old base and the arithmetic is in the new base. All products of a level share that power,
//! so they form one batch.

use super::slices::trimmed_len;
use crate::execution::Job;
use crate::lowering::{SUM_WIDTH, limbs};
use crate::plan::Shape;
use crate::runtime::memory;
use crate::runtime::threads::pieces;
use crate::runtime::thresholds::DECIMAL_LEAF_LIMBS;
use crate::stop::Result;
use bytemuck::cast_slice_mut;

pub const DIGITS: usize = 19;
pub const DECIMAL: u128 = 10u128.pow(DIGITS as u32);
pub const BINARY: u128 = 1 << 64;

/// A leaf takes one limb fewer than it gives, which makes up for the smaller base in leaves of up to 64 limbs.
const LEAF_INPUT: usize = DECIMAL_LEAF_LIMBS - 1;
const _: () = assert!(DECIMAL_LEAF_LIMBS <= 64);

/// Limbs run lowest first, and the highest of the result is not zero.
pub fn rebase<const FROM: u128, const TO: u128>(mut job: Job, given: &[u64]) -> Result<Vec<u64>> {
    let count = given.len().div_ceil(LEAF_INPUT);
    let mut limbs = memory::zeros(count * DECIMAL_LEAF_LIMBS)?;
    // The number, its high halves and the power.
    job.reserve(3 * size_of_val(&*limbs) as u64)?;
    pieces(&mut limbs, DECIMAL_LEAF_LIMBS, |first, leaves| {
        for (leaf, given) in leaves.chunks_mut(DECIMAL_LEAF_LIMBS).zip(given[first * LEAF_INPUT..].chunks(LEAF_INPUT)) {
            rebase_directly::<FROM, TO>(given, leaf);
        }
    });
    let (mut power, mut old_power) = (vec![0; DECIMAL_LEAF_LIMBS], [0; LEAF_INPUT + 1]);
    old_power[LEAF_INPUT] = 1;
    rebase_directly::<FROM, TO>(&old_power, &mut power);

    let levels = count.next_power_of_two().ilog2() as usize;
    for level in 1..=levels {
        let step = job.part(1, levels + 1);
        join_neighbours::<TO>(step, &mut limbs, &power)?;
        if level < levels {
            let mut square = memory::zeros(2 * power.len())?;
            let step = step.part(1, 1 << (levels - level));
            add_products::<TO>(step, 1, [&power, &power], &mut square)?;
            power = square;
        }
    }
    limbs.truncate(trimmed_len(&limbs));
    Ok(limbs)
}

/// Horner's rule in the new base. `out` is zero, and longer than the limbs that are given, or as long if the top is 1.
fn rebase_directly<const FROM: u128, const TO: u128>(given: &[u64], out: &mut [u64]) {
    for (done, &limb) in given.iter().rev().enumerate() {
        let mut carry = u128::from(limb);
        for limb in out.iter_mut().take(done + 2) {
            let sum = u128::from(*limb) * FROM + carry;
            carry = sum / TO;
            *limb = (sum - carry * TO) as u64;
        }
    }
}

/// The runs are as long as the power, but for the last.
fn join_neighbours<const BASE: u128>(job: Job, limbs: &mut [u64], power: &[u64]) -> Result<()> {
    let len = power.len();
    let count = limbs.len().div_ceil(len) / 2;
    let end = limbs.len().min(2 * count * len);
    let mut highs = memory::zeros(if count == 1 { end - len } else { count * len })?;
    for (pair, high) in limbs[..end].chunks_mut(2 * len).zip(highs.chunks_mut(len)) {
        high[..pair.len() - len].swap_with_slice(&mut pair[len..]);
    }
    add_products::<BASE>(job, count, [&highs, power], &mut limbs[..end])
}

/// Adds `count` numbers, each times the one `factor`, to runs of `limbs` that are twice its length and hold the sums.
fn add_products<const BASE: u128>(
    mut job: Job,
    count: usize,
    [numbers, factor]: [&[u64]; 2],
    limbs: &mut [u64],
) -> Result<()> {
    let shape = Shape { count, shared_b: true, ..Shape::single(numbers.len() / count, factor.len()) };
    let mut sums = job.buffer::<[u64; SUM_WIDTH / 2]>(shape.out_total(), 1)?;
    limbs::column_sums(job, shape, [numbers, factor], cast_slice_mut(&mut sums))?;
    pieces(limbs, 2 * factor.len(), |first, limbs| {
        for (run, sums) in limbs.chunks_mut(2 * factor.len()).zip(sums.chunks(shape.out_len()).skip(first)) {
            let mut carry = 0;
            for (limb, &[low, middle, high]) in run.iter_mut().zip(sums.iter().chain(std::iter::repeat(&[0; 3]))) {
                // A sum is below 2^128 times a length, so the carry is far below 2^128.
                let low = carry + u128::from(low) + u128::from(*limb);
                let upper = (u128::from(high) << 64 | u128::from(middle)) + (low >> 64);
                let upper_quotient = upper / BASE;
                let lower = (upper - upper_quotient * BASE) << 64 | u128::from(low as u64);
                let lower_quotient = lower / BASE;
                (*limb, carry) = ((lower - lower_quotient * BASE) as u64, upper_quotient << 64 | lower_quotient);
            }
        }
    });
    Ok(())
}
