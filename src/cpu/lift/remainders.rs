//! The remainders of 64-bit values by any modulus, from estimates of their quotients.

use super::convert::put_residue;
use super::doubles::ROUNDER;
use crate::cpu::simd::{FloatOps, Simd};
use crate::lanes::{Modular, Modulus};
use bytemuck::{Pod, cast_slice};

/// Doubles, from 64-bit values below 2^51.
#[inline(always)]
pub fn doubles<S: Simd>(simd: S, values: S::Register) -> S::Register {
    let rounder = simd.splat_u64(ROUNDER.to_bits());
    simd.f64s().sub(simd.add_u64(values, rounder), rounder)
}

#[derive(Clone, Copy)]
pub struct Remainders<S: Simd> {
    simd: S,
    /// 2^64 is 0 here.
    modulus: S::Register,
    reciprocal: f64,
}

impl<S: Simd> Remainders<S> {
    #[inline(always)]
    pub fn new(simd: S, modulus: &Modulus) -> Self {
        let largest = modulus.largest();
        Self { simd, modulus: simd.splat_u64(largest.wrapping_add(1)), reciprocal: (largest as f64 + 1.0).recip() }
    }

    /// Of integers with these low 64 bits. `quotients` are the whole parts of their estimates plus a quarter, and the top
    /// bit of `is_past_half` is the next bit of that sum. An estimate must be off by less than a quarter.
    ///
    /// Past the half, what the quotient leaves is between 0 and the modulus. Before it, that is within half the modulus of
    /// zero, so that its top bit is its sign.
    #[inline(always)]
    pub fn by_quotients(self, low: S::Register, quotients: S::Register, is_past_half: S::Register) -> S::Register {
        let simd = self.simd;
        let rests = simd.sub_u64(low, simd.mul_low_u64(quotients, self.modulus));
        let is_negative = simd.sub_u64(rests, simd.and(rests, is_past_half));
        simd.by_sign_u64(is_negative, simd.add_u64(rests, self.modulus), rests)
    }

    /// Of low + 2^64 high, which is below 2^45 times the modulus.
    #[inline(always)]
    pub fn of_wide(self, [low, high]: [S::Register; 2]) -> S::Register {
        const WORD: f64 = (1u64 << 32) as f64;
        let (simd, ops, [lowest, middle]) = (self.simd, self.simd.f64s(), self.simd.split_u64(low));
        let (word, twice) = (simd.splat_u64(WORD.to_bits()), simd.splat_u64((2.0 * self.reciprocal).to_bits()));
        let sums =
            ops.mul_add(ops.mul_add(doubles(simd, high), word, doubles(simd, middle)), word, doubles(simd, lowest));
        // To round twice the estimate is to add a quarter to the estimate, and keep one bit after the point.
        let rounder = simd.splat_u64(ROUNDER.to_bits());
        let halves = simd.sub_u64(ops.mul_add(sums, twice, rounder), rounder);
        self.by_quotients(low, simd.shift_right_u64(halves, 1), simd.shift_left_u64(halves, 63))
    }
}

/// Writes registers of 64-bit residues as integers of `width` words, as many as `out` holds.
#[inline(always)]
pub fn put_residues<R: Pod>(registers: &[R], width: usize, out: &mut [u32]) {
    let pairs: &[[u32; 2]] = cast_slice(registers);
    if width == 2 && out.len() == 2 * pairs.len() {
        out.copy_from_slice(pairs.as_flattened());
    } else if width == 1 && out.len() == pairs.len() {
        out.iter_mut().zip(pairs).for_each(|(out, pair)| *out = bytemuck::cast::<_, u64>(*pair) as u32);
    } else {
        out.chunks_exact_mut(width).zip(pairs).for_each(|(out, &pair)| put_residue(bytemuck::cast(pair), out));
    }
}
