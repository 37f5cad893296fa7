//! p(x + 1) over the integers by Horner's rule, which only adds. A term is a run of signed digits with bits to spare, so
//! that several steps pass with no carry.

use super::simd::{InstructionSet, MAX_WORDS, Simd, load, store, vectorized, with_simd};

pub const DIGIT_BITS: usize = 48;
/// Each at most doubles a digit. All of them stay in registers.
const STEPS: usize = 13;

/// The digits in each term, a whole number of registers, for so many terms of so many bits.
pub fn digits_for(bits: usize, terms: usize) -> usize {
    (bits + terms + 1).div_ceil(DIGIT_BITS).next_multiple_of(MAX_WORDS / 2)
}

/// In place, on terms of `width` digits from the highest degree down, which have at most `bits` bits at first.
pub fn shift_by_one(set: InstructionSet, bits: usize, digits: &mut [i64], width: usize) {
    let len = digits.len() / width;
    // The first terms are taken as if zeros came before them, to fill their steps.
    for end in ((len.wrapping_sub(1) % STEPS) + 1..=len).step_by(STEPS) {
        let (digits, used) = (&mut digits[..end * width], digits_for(bits, end));
        with_simd!(set, |simd| vectorized!(simd, steps(simd, digits, width, used)));
    }
}

/// Takes in the last [`STEPS`] terms: for each in turn, those before it are multiplied by x + 1, and it is added.
#[inline(always)]
fn steps<S: Simd>(simd: S, digits: &mut [i64], width: usize, used: usize) {
    let len = digits.len() / width;
    for first in (0..used).step_by(S::WORDS / 2) {
        // What each step has last been given. A step adds that to what it is given next.
        let mut before = [simd.splat(0); STEPS];
        let (old, new) = digits.split_at_mut(len.saturating_sub(STEPS) * width);
        for term in old.chunks_exact_mut(width) {
            let mut sum = load(&term[first..]);
            for before in &mut before {
                (sum, *before) = (simd.add_u64(sum, *before), sum);
            }
            store(&mut term[first..], sum);
        }
        // A new term meets only its own step and the later ones.
        let skipped = STEPS - new.len() / width;
        for (step, term) in (skipped..).zip(new.chunks_exact_mut(width)) {
            let mut sum = load(&term[first..]);
            for (_, before) in before.iter_mut().enumerate().filter(|&(index, _)| index >= step) {
                (sum, *before) = (simd.add_u64(sum, *before), sum);
            }
            store(&mut term[first..], sum);
        }
    }
    // The top digit keeps all that it has.
    for term in digits.chunks_exact_mut(width) {
        let (term, mut excess) = (&mut term[..used], 0);
        for digit in &mut *term {
            (*digit, excess) = ((*digit & ((1 << DIGIT_BITS) - 1)).wrapping_add(excess), *digit >> DIGIT_BITS);
        }
        term[used - 1] = term[used - 1].wrapping_add(excess << DIGIT_BITS);
    }
}
