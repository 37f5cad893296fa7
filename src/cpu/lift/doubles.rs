//! From floats to integers times a power of two, and back. shaders/doubles.wgsl gives the same bits on a GPU.

use crate::cpu::prefetch::fetch_later;
use crate::cpu::simd::{InstructionSet, vectorized};
use crate::lanes::{FixedPoint, Real, Words, nearest_float, times_power_of_two};
use crate::runtime::thresholds::{LOWERED_RUN_LEN, STRIP_LEN};

/// The last bit of this is a unit, and stays one if a value below 2^51 in size is added.
pub const ROUNDER: f64 = (3u64 << 51) as f64;
const WORD: f64 = (1u64 << 32) as f64;
/// From here on all floats are integers.
const BIAS: f64 = (1u64 << 52) as f64;

/// For a value of up to 2^63: the nearest integer modulo 2^64, and as a float. Unlike a cast, it compiles to vector
/// instructions on any processor.
#[inline(always)]
fn nearest_integer(value: f64) -> (u64, f64) {
    let high = value * (1.0 / WORD) + ROUNDER;
    let upper = (high - ROUNDER) * WORD;
    let low = value - upper + ROUNDER;
    ((high.to_bits() << 32).wrapping_add(low.to_bits().wrapping_sub(ROUNDER.to_bits())), upper + (low - ROUNDER))
}

/// Writes the nearest multiples of 2^`unit`, ties to even, as signed integers of one or two pairs of words, which hold them.
pub fn to_limbs<F: Real, const LIMBS: usize>(set: InstructionSet, floats: &[F], unit: i16, out: &mut [u32]) {
    let scale = times_power_of_two(1.0, (-unit).into());
    let runs = out.as_chunks_mut::<2>().0.as_chunks_mut::<LIMBS>().0.chunks_mut(LOWERED_RUN_LEN);
    vectorized!(set, {
        for (integers, floats) in runs.zip(floats.chunks(LOWERED_RUN_LEN)) {
            fetch_later(floats, 2 * STRIP_LEN);
            for (integer, float) in integers.iter_mut().zip(floats) {
                let mut rest = float.widen() * scale;
                for place in (0..LIMBS).rev() {
                    let weight = [1.0, WORD * WORD][place];
                    let (limb, rounded) = nearest_integer(rest * (1.0 / weight));
                    rest -= rounded * weight;
                    // Lower limbs that are negative borrow from this one.
                    integer[place] = bytemuck::cast(limb.wrapping_sub(u64::from(place > 0 && rest < -0.5)));
                }
            }
        }
    })
}

/// The integers that the terms of an operand are, or those that they stand for, which are written to `room` in two
/// words or four.
pub fn integers<'a>(set: InstructionSet, terms: Words<'a>, room: &'a mut [u32]) -> Words<'a> {
    let Some(fixed) = terms.fixed else { return terms };
    let limbs = fixed.width().div_ceil(2);
    [to_limbs::<f64, 1>, to_limbs::<f64, 2>][limbs - 1](set, bytemuck::cast_slice(terms.data), fixed.unit, room);
    Words::new(&room[..terms.len() * 2 * limbs], 2 * limbs, true)
}

/// Whether f64 are exactly the integers that they stand for.
pub fn are_exact(set: InstructionSet, doubles: &[[u32; 2]], fixed: FixedPoint) -> bool {
    let (scale, limit) = (times_power_of_two(1.0, (-fixed.unit).into()), times_power_of_two(1.0, fixed.bits.into()));
    let is_exact = |x: f64| (x < limit) & ((x >= BIAS) | (x + BIAS - BIAS == x));
    vectorized!(
        set,
        doubles.iter().fold(true, |all, &double| all & is_exact((bytemuck::cast::<_, f64>(double) * scale).abs()))
    )
}

/// As a cast gives it, but in instructions that every processor has for vectors.
#[inline(always)]
fn nearest_double([low, high]: [u64; 2]) -> f64 {
    let exact = |bits: u64| f64::from_bits(BIAS.to_bits() | bits) - BIAS;
    let top = exact((high ^ 1 << 63) >> 12) - BIAS / 2.0;
    let (upper, middle) = (top * (1u128 << 76) as f64, exact((high & 0xfff) << 40 | low >> 24) * (1 << 24) as f64);
    // The lowest bits of a large integer only break a tie. With one bit in their place, only the last sum rounds.
    let lowest = if top.abs() >= 16.0 && low & 0xff_ffff != 0 { 1 << 23 } else { low & 0xff_ffff };
    let sum = upper + middle;
    sum + (middle - (sum - upper) + exact(lowest))
}

/// The f64 nearest to each signed integer times 2^`unit`, ties to even.
pub fn to_doubles(set: InstructionSet, integers: Words, unit: i16, out: &mut [[u32; 2]]) {
    if integers.width == 4 && integers.signed {
        let scale = times_power_of_two(1.0, unit.into());
        return vectorized!(set, {
            for (double, &integer) in out.iter_mut().zip(integers.data.as_chunks::<4>().0) {
                *double = bytemuck::cast(nearest_double(bytemuck::cast(integer)) * scale);
            }
        });
    }
    let mut copy = vec![0; integers.width + usize::from(!integers.signed)];
    for (double, integer) in out.iter_mut().zip(integers.iter()) {
        copy[..integers.width].copy_from_slice(integer);
        *double = bytemuck::cast(nearest_float::<f64>(&mut copy, unit.into()));
    }
}
