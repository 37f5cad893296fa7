//! Steps on registers of 64-bit values, which the lanes of two words share.

use crate::cpu::simd::{Simd, vectorized};
use crate::lanes::{Arithmetic, Modular, Montgomery, Prime64, Words, fill_word};

/// The products' low and high 64 bits. No sum on the way exceeds (2^32 - 1)^2 + 2^33 - 2.
#[inline(always)]
pub fn wide_product<S: Simd>(simd: S, x: S::Register, y: S::Register) -> [S::Register; 2] {
    let (x_high, y_high, low) = (simd.odd_words(x), simd.odd_words(y), simd.mul_even(x, y));
    let first = simd.split_u64(simd.add_u64(simd.mul_even(x_high, y), simd.split_u64(low)[1]));
    let second = simd.add_u64(simd.mul_even(x, y_high), first[0]);
    let high = simd.add_u64(simd.add_u64(simd.mul_even(x_high, y_high), first[1]), simd.split_u64(second)[1]);
    [simd.low_words(low, second), high]
}

/// The high 64 bits of the multiples of p that have these low ones.
#[inline(always)]
pub fn high_of_multiple<S: Simd>(simd: S, field: &Prime64, low: S::Register) -> S::Register {
    let multiplier = simd.mul_low_u64(low, simd.splat_u64(field.inverse));
    wide_product(simd, multiplier, simd.splat_u64(field.p))[1]
}

/// Says whether integers of two words are residues already. If not, what it has written is unspecified.
#[inline(always)]
pub fn copy_if_reduced(field: &Prime64, integers: Words, residues: &mut [u64]) -> bool {
    let (pairs, mut most) = (integers.data.as_chunks::<2>().0, 0);
    let limit = if integers.signed { field.p.min(1 << 63) } else { field.p };
    if pairs.first().is_some_and(|&pair| bytemuck::cast::<_, u64>(pair) >= limit) {
        return false;
    }
    for (residue, &pair) in residues.iter_mut().zip(pairs) {
        *residue = bytemuck::cast(pair);
        most = most.max(*residue);
    }
    most < limit
}

/// The residues of integers of any width.
#[inline(never)]
pub fn reduce<S: Simd>(simd: S, field: &Prime64, integers: Words, residues: &mut [u64]) {
    let field = *field;
    vectorized!(simd, {
        if integers.width == 2 && copy_if_reduced(&field, integers, residues) {
            return;
        }
        let radix = field.montgomery(1);
        for (residue, integer) in residues.iter_mut().zip(integers.iter()) {
            let fill = fill_word(integer, integers.signed);
            *residue = integer.chunks(2).rev().fold(if fill == 0 { 0 } else { field.largest() }, |high, pair| {
                let limb = bytemuck::cast([pair[0], pair.get(1).copied().unwrap_or(fill)]);
                field.add(field.montgomery(high), field.unscaled_product(radix, limb))
            });
        }
    });
}
