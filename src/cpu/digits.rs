//! Products of a short number and any other, by the schoolbook method on digits of 28 bits. A column of 256 products of
//! those fits 64 bits with its carry, so registers sum whole columns and carry nothing.

use super::simd::{InstructionSet, Simd, load, vectorized, with_simd};
use bytemuck::cast_slice;

const BITS: usize = 28;
const MASK: u64 = (1 << BITS) - 1;
/// A group is this many digits, or that many limbs.
const DIGITS: usize = 16;
const LIMBS: usize = 7;
const MAX_SHORT_GROUPS: usize = 16;
/// The most limbs in the shorter number.
pub const MAX_SHORT_LIMBS: usize = MAX_SHORT_GROUPS * LIMBS;
/// Groups of the result for which the longer number is cut into digits at a time.
const STRIP_GROUPS: usize = 32;
/// Digits of the shorter number in one step. The odd columns of each load what the even ones of the one before did.
const STEP: usize = 4;

/// Groups past the limbs are left alone.
#[inline(never)]
fn cut(limbs: &[u64], groups: &mut [[u32; DIGITS]]) {
    let digits = |limbs: &[u64; LIMBS]| {
        std::array::from_fn(|index| {
            let (limb, shift) = (index * BITS / 64, index * BITS % 64);
            let above = if shift + BITS > 64 { limbs[limb + 1] << (64 - shift) } else { 0 };
            ((limbs[limb] >> shift | above) & MASK) as u32
        })
    };
    let (whole, rest) = limbs.as_chunks();
    let last = (!rest.is_empty()).then(|| std::array::from_fn(|index| rest.get(index).copied().unwrap_or(0)));
    for (group, limbs) in groups.iter_mut().zip(whole.iter().chain(&last)) {
        *group = digits(limbs);
    }
}

/// One group of the result. Its column c sums `short[i]` times `long[short.len() + c - i]`, over whole steps.
#[inline(always)]
fn group<S: Simd>(simd: S, short: &[u32], long: &[u32], carry: &mut u64) -> [u64; LIMBS] {
    let (registers, mut sums) = (DIGITS / S::WORDS, [[simd.splat(0); 2]; DIGITS / 4]);
    for (step, digits) in short.as_chunks::<STEP>().0.iter().enumerate() {
        let window = &long[short.len() - (step + 1) * STEP..][..STEP + DIGITS + 1];
        for (index, &digit) in digits.iter().enumerate() {
            for (register, sums) in sums.iter_mut().enumerate().take(registers) {
                for (side, sum) in sums.iter_mut().enumerate() {
                    let others = load(&window[STEP - index + register * S::WORDS + side..]);
                    *sum = simd.add_u64(*sum, simd.mul_even(simd.splat(digit), others));
                }
            }
        }
    }
    let mut limbs = [0; LIMBS];
    for column in 0..DIGITS {
        let (limb, shift) = (column * BITS / 64, column * BITS % 64);
        let pairs: &[[u32; 2]] = cast_slice(&sums[column / S::WORDS][column % 2..]);
        *carry += bytemuck::cast::<_, u64>(pairs[column % S::WORDS / 2]);
        limbs[limb] |= (*carry & MASK) << shift;
        if shift + BITS > 64 {
            limbs[limb + 1] = (*carry & MASK) >> (64 - shift);
        }
        *carry >>= BITS;
    }
    limbs
}

/// `product` is as long as both numbers together.
pub fn multiply(set: InstructionSet, short: &[u64], long: &[u64], product: &mut [u64]) {
    let (mut factors, mut carry) = ([[0; DIGITS]; MAX_SHORT_GROUPS], 0);
    cut(short, &mut factors);
    let [short_len, long_len] = [short, long].map(|limbs| (64 * limbs.len()).div_ceil(BITS).next_multiple_of(STEP));
    for (strip, product) in product.chunks_mut(STRIP_GROUPS * LIMBS).enumerate() {
        // The strip's own groups of the longer number, after all that can reach it.
        let (first, mut others) = (strip * STRIP_GROUPS, [[0; DIGITS]; MAX_SHORT_GROUPS + STRIP_GROUPS + 1]);
        let before = first.min(short_len.div_ceil(DIGITS));
        cut(long.get((first - before) * LIMBS..).unwrap_or_default(), &mut others[MAX_SHORT_GROUPS - before..]);
        with_simd!(set, |simd| vectorized!(simd, {
            for (index, product) in product.chunks_mut(LIMBS).enumerate() {
                let column = (first + index) * DIGITS;
                let end = short_len.min(column + DIGITS);
                let short = &factors.as_flattened()[column.saturating_sub(long_len).min(end)..end];
                let long = &others.as_flattened()[(MAX_SHORT_GROUPS + index) * DIGITS - end..];
                let limbs = group(simd, short, long, &mut carry);
                match product.as_chunks_mut().0 {
                    [whole] => *whole = limbs,
                    _ => product.copy_from_slice(&limbs[..product.len()]),
                }
            }
        }));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use num_bigint::BigUint;

    #[test]
    fn agrees_with_num_bigint_where_columns_are_fullest() {
        let (mut rng, big) = (fastrand::Rng::with_seed(1), |limbs: &[u64]| BigUint::from_slice(cast_slice(limbs)));
        for set in InstructionSet::available() {
            for short in [1, 6, 7, 8, 64, MAX_SHORT_LIMBS - 1, MAX_SHORT_LIMBS] {
                for (long, is_full) in [short, 113, 223, 224, 225, 449, 1000].into_iter().zip([true, false].repeat(4)) {
                    let [a, b] = [short, long]
                        .map(|len| Vec::from_iter((0..len).map(|_| if is_full { u64::MAX } else { rng.u64(..) })));
                    let mut product = vec![1; short + long];
                    multiply(set, &a, &b, &mut product);
                    assert_eq!(big(&product), big(&a) * big(&b), "{set:?}, {short} by {long}");
                }
            }
        }
    }
}
