//! On IFMA. Registers sum the low digits and the high digits of whole columns, and carry afterwards.

use crate::cpu::simd::{DIGIT_BITS, DIGIT_MASK, IfmaOps, MAX_WORDS, Simd, load, store, vectorized};
use crate::runtime::memory::on_stack;
use crate::runtime::thresholds::SCHOOLBOOK_LIMB_STEPS;
use bytemuck::{cast_slice, cast_slice_mut};

/// A column of 2048 products would overflow.
const MAX_SHORT_DIGITS: usize =
    (2 * SCHOOLBOOK_LIMB_STEPS[1] * 64).div_ceil(DIGIT_BITS as usize).next_multiple_of(MAX_WORDS);
/// Columns for which the longer number is cut into digits at a time.
const STRIP: usize = 2 * MAX_SHORT_DIGITS;
/// Digits of the shorter number in one step. Each has sums of its own, since a product takes four cycles.
const STEP: usize = 4;
/// Zeros on each side of the longer number, so that a register can start anywhere.
const MARGIN: usize = MAX_WORDS;

/// The bytes of an even number of digits.
const fn bytes(digits: usize) -> usize {
    digits / 2 * 13
}

#[inline(always)]
fn cut<S: Simd>(simd: S, number: &[u8], digits: &mut [u64]) {
    let count = S::WORDS / 2;
    for (digits, number) in digits.chunks_exact_mut(count).zip(number.chunks(bytes(count))) {
        store(digits, simd.ifma().read_digits(number));
    }
}

/// `product` is as long as both numbers together.
pub fn multiply<S: Simd>(simd: S, short: &[u64], long: &[u64], product: &mut [u64]) {
    let (count, digits) = (S::WORDS / 2, |limbs: &[u64]| (64 * limbs.len()).div_ceil(DIGIT_BITS as usize));
    let (short_len, long_len) = (digits(short).next_multiple_of(STEP), digits(long));
    let (short_room, product) = (short_len.next_multiple_of(count), cast_slice_mut::<_, u8>(product));
    let long_room = long_len.next_multiple_of(count).min(short_room + STRIP) + 2 * MARGIN;
    vectorized!(
        simd,
        on_stack::<u64, { 2 * (MAX_SHORT_DIGITS + MARGIN) + STRIP }, _>(
            short_room + long_room,
            #[inline(always)]
            |room| {
                let (ifma, zero, (factors, others)) = (simd.ifma(), simd.splat(0), room.split_at_mut(short_room));
                cut(simd, cast_slice(short), factors);
                // Of the register before: its high digits, and what its columns carry.
                let (mut highs, mut carries) = (zero, zero);
                for (strip, product) in product.chunks_mut(bytes(STRIP)).enumerate() {
                    let origin = (strip * STRIP).saturating_sub(short_room);
                    if strip > 0 {
                        others.fill(0);
                    }
                    cut(
                        simd,
                        &cast_slice(long)[bytes(origin).min(8 * long.len())..],
                        &mut others[MARGIN..long_room - MARGIN],
                    );
                    for (index, product) in product.chunks_mut(bytes(count)).enumerate() {
                        let column = strip * STRIP + index * count;
                        let end = short_len.min(column + count);
                        let first = ((column + 1).saturating_sub(long_len) / STEP * STEP).min(end);
                        let mut sums = [[zero; 2]; STEP];
                        for (step, factors) in factors[first..end].as_chunks::<STEP>().0.iter().enumerate() {
                            let window =
                                &others[MARGIN + column + 1 - origin - first - (step + 1) * STEP..][..STEP - 1 + count];
                            for (at, [low, high]) in sums.iter_mut().enumerate() {
                                let (x, y) = (simd.splat_u64(factors[at]), load(&window[STEP - 1 - at..]));
                                (*low, *high) = (ifma.add_low(*low, x, y), ifma.add_high(*high, x, y));
                            }
                        }
                        let [mut low, mut high] = sums[0];
                        for sums in &sums[1..] {
                            (low, high) = (simd.add_u64(low, sums[0]), simd.add_u64(high, sums[1]));
                        }
                        let (mut digits, mut incoming) = (simd.add_u64(low, ifma.moved_up(highs, high)), carries);
                        (highs, carries) = (high, zero);
                        // Once is nearly always enough.
                        loop {
                            let excess = simd.shift_right_u64(digits, DIGIT_BITS);
                            digits = simd
                                .add_u64(simd.and(digits, simd.splat_u64(DIGIT_MASK)), ifma.moved_up(incoming, excess));
                            (incoming, carries) = (zero, simd.add_u64(carries, excess));
                            if ifma.are_digits(digits) {
                                break;
                            }
                        }
                        ifma.write_digits(digits, product);
                    }
                }
            }
        )
    );
}
