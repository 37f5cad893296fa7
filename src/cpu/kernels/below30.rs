//! Primes below 2^30, with lazy reduction: values are below 4p on the way down and below 2p on the way up.

use super::field::SimdField;
use super::reduce30;
use super::registers::OnRegisters;
use super::words::{factor_products, montgomery_reduce, shoup, unscaled};
use crate::cpu::simd::{Simd, load};
use crate::lanes::kinds::Below30;
use crate::lanes::{Factor, Montgomery, Words};

impl SimdField for Below30 {
    type Factor = Factor;
    const SLACK: u32 = 2;

    /// With no division: value 2^32 less its residue is a multiple of p, so the inverse divides it.
    #[inline(always)]
    fn factor(self, value: u32) -> Factor {
        Factor { value, quotient: self.montgomery(value).wrapping_neg().wrapping_mul(self.inverse) }
    }

    #[inline(always)]
    fn factor_product(self, x: Factor, y: Factor) -> Factor {
        self.factor(x.times(y.value, self.p))
    }

    #[inline(always)]
    fn factor_products<S: Simd>(self, simd: S, factors: &[Factor], by: Factor, products: &mut [Factor]) {
        factor_products(simd, [self.p, self.inverse], factors, by, products);
    }

    #[inline(always)]
    fn nearly_scaled<S: Simd>(self, simd: S, values: S::Register, factor: [S::Register; 2]) -> S::Register {
        shoup(simd, values, factor, simd.splat(self.p))
    }

    #[inline(always)]
    fn settled<S: Simd>(self, simd: S, values: S::Register) -> S::Register {
        self.fold(simd, self.fold(simd, values, 2), 1)
    }

    #[inline(always)]
    fn scaled<S: Simd>(self, simd: S, values: S::Register, factor: [S::Register; 2]) -> S::Register {
        self.fold(simd, self.nearly_scaled(simd, values, factor), 1)
    }

    #[inline(always)]
    fn product<S: Simd>(self, simd: S, x: S::Register, y: S::Register) -> S::Register {
        let odd = simd.mul_even(simd.odd_words(x), simd.odd_words(y));
        unscaled(simd, [simd.mul_even(x, y), odd], self.p, self.inverse)
    }

    #[inline(always)]
    fn dot<S: Simd>(self, simd: S, a: &[u32], b: &[u32]) -> S::Register {
        let (mut even, mut odd) = (simd.splat(0), simd.splat(0));
        // At most 16 products below p^2 < 2^60 each.
        for (t, &term) in a.iter().enumerate() {
            let term = simd.splat(term);
            even = simd.add_u64(even, simd.mul_even(term, load(&b[S::WORDS - t..])));
            odd = simd.add_u64(odd, simd.mul_even(term, load(&b[S::WORDS - t + 1..])));
        }
        montgomery_reduce(simd, even, odd, &self)
    }

    #[inline(always)]
    fn reduce<S: Simd>(&self, simd: S, integers: Words, residues: &mut [u32]) {
        reduce30::reduce(simd, self, integers, residues);
    }
}
