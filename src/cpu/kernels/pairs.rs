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

/// The products of each word of x with the other word of y.
#[inline(always)]
pub fn cross_terms<S: Simd>(simd: S, x: S::Register, y: S::Register) -> S::Register {
    simd.mul_low(x, simd.swap_words(y))
}

/// Adds both of each pair of cross terms to a high word.
#[inline(always)]
pub fn with_cross_terms<S: Simd>(simd: S, low: S::Register, cross: S::Register) -> S::Register {
    simd.add(simd.add(low, simd.shift_left_u64(cross, 32)), simd.and(cross, simd.splat_u64(u64::MAX << 32)))
}

/// The high 64 bits of the multiples of p that have these low ones.
#[inline(always)]
pub fn high_of_multiple<S: Simd>(simd: S, field: &Prime64, low: S::Register) -> S::Register {
    let inverse = simd.splat_u64(field.inverse);
    let multiplier = with_cross_terms(simd, simd.mul_even(low, inverse), cross_terms(simd, low, inverse));
    wide_product(simd, multiplier, simd.splat_u64(field.p))[1]
}

/// The residues of integers of any width.
#[inline(never)]
pub fn reduce<S: Simd>(simd: S, field: &Prime64, integers: Words, residues: &mut [u64]) {
    let field = *field;
    vectorized!(simd, {
        if let (2, false) = (integers.width, integers.signed) {
            let mut is_reduced = true;
            for (residue, &pair) in residues.iter_mut().zip(integers.data.as_chunks::<2>().0) {
                *residue = bytemuck::cast(pair);
                is_reduced &= *residue < field.p;
            }
            if is_reduced {
                return;
            }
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
