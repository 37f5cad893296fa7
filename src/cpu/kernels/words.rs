//! Modular steps on registers of words, for moduli with bits to spare.

use crate::cpu::simd::{Simd, load, store};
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

/// Each factor times one more, modulo a p below 2^31. A quotient times -p is the Montgomery form of its value, so both words
/// of a factor take the same product.
#[inline(always)]
pub fn factor_products<S: Simd>(
    simd: S,
    [p, inverse]: [u32; 2],
    factors: &[Factor],
    by: Factor,
    products: &mut [Factor],
) {
    let (before, after, count) = (p.wrapping_neg(), inverse.wrapping_neg(), S::WORDS / 2);
    let on_quotients = |word: u32| u64::from(word) << 32 | 1;
    for (products, factors) in products.chunks_exact_mut(count).zip(factors.chunks_exact(count)) {
        let (values, p) = (simd.mul_low(load(factors), simd.splat_u64(on_quotients(before))), simd.splat(p));
        let scaled = fold_once(simd, shoup(simd, values, splat_factor(simd, by), p), p);
        store(products, simd.mul_low(scaled, simd.splat_u64(on_quotients(after))));
    }
    for index in factors.len() / count * count..factors.len() {
        let Factor { value, quotient } = factors[index];
        let quotient = by.times(quotient.wrapping_mul(before), p).wrapping_mul(after);
        products[index] = Factor { value: by.times(value, p), quotient };
    }
}

/// 64-bit sums for the even and the odd words, below 16 p^2, over 2^32 modulo p: below 2p.
#[inline(always)]
pub fn montgomery_reduce<S: Simd>(simd: S, even: S::Register, odd: S::Register, prime: &Prime30) -> S::Register {
    let (p, inverse) = (simd.splat(prime.p), simd.splat(prime.inverse));
    let multiples = simd.high_words(simd.mul_even_twice(even, inverse, p), simd.mul_even_twice(odd, inverse, p));
    // The sums' high words are below 4p, and the multiples' below p.
    let difference = simd.sub(fold_once(simd, simd.high_words(even, odd), simd.add(p, p)), multiples);
    simd.min(difference, simd.add(difference, p))
}

/// 64-bit values for the even and the odd words, below p 2^32, over 2^32 modulo a p below 2^31: reduced.
#[inline(always)]
pub fn unscaled<S: Simd>(simd: S, [even, odd]: [S::Register; 2], p: u32, inverse: u32) -> S::Register {
    let (p, inverse) = (simd.splat(p), simd.splat(inverse));
    let even = simd.sub(even, simd.mul_even_twice(even, inverse, p));
    let difference = simd.high_words(even, simd.sub(odd, simd.mul_even_twice(odd, inverse, p)));
    simd.min(difference, simd.add(difference, p))
}
