//! Modular steps on registers of words, for moduli with bits to spare.

use crate::cpu::simd::Simd;
use crate::lanes::{Factor, Prime30};

/// word times factor modulo p, below 2p, for any words.
#[inline(always)]
pub fn shoup<S: Simd>(simd: S, words: S::Register, [value, quotient]: [S::Register; 2], p: S::Register) -> S::Register {
    simd.sub(simd.mul_low(words, value), simd.mul_low(simd.mul_high(words, quotient), p))
}

/// Brings values below 2 `limit` to below `limit`.
#[inline(always)]
pub fn fold_once<S: Simd>(simd: S, values: S::Register, limit: S::Register) -> S::Register {
    simd.min(values, simd.sub(values, limit))
}

#[inline(always)]
pub fn splat_factor<S: Simd>(simd: S, factor: Factor) -> [S::Register; 2] {
    [simd.splat(factor.value), simd.splat(factor.quotient)]
}

/// 64-bit sums for the even and the odd words, below 16 p^2, over 2^32 modulo p: below 2p.
#[inline(always)]
pub fn montgomery_reduce<S: Simd>(simd: S, even: S::Register, odd: S::Register, prime: &Prime30) -> S::Register {
    let (p, inverse) = (simd.splat(prime.p), simd.splat(prime.inverse));
    let multiples =
        simd.high_words(simd.mul_even(simd.mul_even(even, inverse), p), simd.mul_even(simd.mul_even(odd, inverse), p));
    // The sums' high words are below 4p, and the multiples' below p.
    let difference = simd.sub(fold_once(simd, simd.high_words(even, odd), simd.add(p, p)), multiples);
    simd.min(difference, simd.add(difference, p))
}

/// 64-bit values for the even and the odd words, below p 2^32, over 2^32 modulo a p below 2^31: reduced.
#[inline(always)]
pub fn unscaled<S: Simd>(simd: S, [even, odd]: [S::Register; 2], p: u32, inverse: u32) -> S::Register {
    let (p, inverse) = (simd.splat(p), simd.splat(inverse));
    let even = simd.sub(even, simd.mul_even(simd.mul_even(even, inverse), p));
    let difference = simd.high_words(even, simd.sub(odd, simd.mul_even(simd.mul_even(odd, inverse), p)));
    simd.min(difference, simd.add(difference, p))
}
