//! Karatsuba's method: three products of halves in place of four.

use super::rows::Rows;
use crate::runtime::memory::on_stack;
use crate::runtime::thresholds::{KARATSUBA_LIMBS, SCHOOLBOOK_LIMB_STEPS};

/// For each limb of the shorter number: a product of it, and what the recursion takes.
const SCRATCH_FACTOR: usize = 7;

/// `product` is as long as both numbers together. The shorter has at most twice [`SCHOOLBOOK_LIMB_STEPS`] limbs.
#[inline]
pub fn multiply(rows: Rows, short: &[u64], long: &[u64], product: &mut [u64]) {
    if short.len() < KARATSUBA_LIMBS {
        rows.multiply(short, long, product)
    } else {
        in_pieces(rows, short, long, product)
    }
}

/// Cuts the longer number into pieces as long as the shorter.
fn in_pieces(rows: Rows, short: &[u64], long: &[u64], product: &mut [u64]) {
    let len = short.len();
    on_stack::<u64, { 2 * SCRATCH_FACTOR * SCHOOLBOOK_LIMB_STEPS[0] }, _>(SCRATCH_FACTOR * len, |scratch| {
        let (part, scratch) = scratch.split_at_mut(2 * len);
        balanced(rows, [short, &long[..len]], &mut product[..2 * len], scratch);
        for (index, piece) in long.chunks(len).enumerate().skip(1) {
            let part = &mut part[..len + piece.len()];
            if piece.len() == len {
                balanced(rows, [short, piece], part, scratch)
            } else {
                multiply(rows, piece, short, part)
            }
            let sums = &mut product[index * len..][..part.len()];
            sums[len..].copy_from_slice(&part[len..]);
            accumulate::<false>(sums, &part[..len]);
        }
    });
}

fn balanced(rows: Rows, [a, b]: [&[u64]; 2], product: &mut [u64], scratch: &mut [u64]) {
    if a.len() < KARATSUBA_LIMBS {
        return rows.multiply(a, b, product);
    }
    let half = a.len().div_ceil(2);
    let ((a_low, a_high), (b_low, b_high)) = (a.split_at(half), b.split_at(half));
    let (middle, scratch) = scratch.split_at_mut(2 * half + 1);
    let (cross, scratch) = scratch.split_at_mut(2 * half);
    let (a_gap, b_gap) = middle[..2 * half].split_at_mut(half);
    let have_one_sign = distance([a_low, a_high], a_gap) == distance([b_low, b_high], b_gap);
    balanced(rows, [a_gap, b_gap], cross, scratch);
    let (low, high) = product.split_at_mut(2 * half);
    balanced(rows, [a_low, b_low], low, scratch);
    balanced(rows, [a_high, b_high], high, scratch);
    middle[..2 * half].copy_from_slice(low);
    middle[2 * half] = 0;
    accumulate::<false>(middle, high);
    if have_one_sign {
        accumulate::<true>(middle, cross)
    } else {
        accumulate::<false>(middle, cross)
    }
    accumulate::<false>(&mut product[half..], middle);
}

/// Writes the size of x - y, and says whether that is negative. `y` may be a limb shorter.
fn distance([x, y]: [&[u64]; 2], gap: &mut [u64]) -> bool {
    let is_negative = x[y.len()..].iter().all(|&limb| limb == 0) && x[..y.len()].iter().rev().lt(y.iter().rev());
    let [larger, smaller] = if is_negative { [y, x] } else { [x, y] };
    gap[x.len() - 1] = 0;
    gap[..larger.len()].copy_from_slice(larger);
    accumulate::<true>(gap, smaller);
    is_negative
}

/// Adds or subtracts a number that is no longer than the sum. The result must fit.
fn accumulate<const SUBTRACT: bool>(sums: &mut [u64], number: &[u64]) {
    /// Within so many limbs the carry stays in its flag.
    const RUN: usize = 8;
    let step = step::<SUBTRACT>;
    let ((low, high), (runs, rest), mut carry) = (sums.split_at_mut(number.len()), number.as_chunks::<RUN>(), 0);
    let (low_runs, low_rest) = low.as_chunks_mut::<RUN>();
    for (sums, limbs) in low_runs.iter_mut().zip(runs) {
        carry = (0..RUN).fold(carry, |carry, index| step(&mut sums[index], limbs[index], carry));
    }
    carry = low_rest.iter_mut().zip(rest).fold(carry, |carry, (sum, &limb)| step(sum, limb, carry));
    for sum in high {
        if carry == 0 {
            break;
        }
        carry = step(sum, 0, 1);
    }
}

/// Adds or subtracts a limb and a carry of 0 or 1, and gives the next carry.
#[inline(always)]
fn step<const SUBTRACT: bool>(sum: &mut u64, limb: u64, carry: u8) -> u8 {
    #[cfg(target_arch = "x86_64")]
    #[allow(unused_unsafe, reason = "older compilers ask for it")]
    // SAFETY: every x86-64 has these instructions.
    unsafe {
        use std::arch::x86_64::{_addcarry_u64, _subborrow_u64};
        if SUBTRACT { _subborrow_u64(carry, *sum, limb, sum) } else { _addcarry_u64(carry, *sum, limb, sum) }
    }
    #[cfg(not(target_arch = "x86_64"))]
    {
        let change = u128::from(limb) + u128::from(carry);
        let whole = if SUBTRACT { u128::from(*sum).wrapping_sub(change) } else { u128::from(*sum) + change };
        *sum = whole as u64;
        (whole >> 64) as u8 & 1
    }
}
