//! Primes below 2^31, as BabyBear and KoalaBear: values are below 2p on the way down, and reduced on the way up.

use super::field::SimdField;
use super::words::{factor_products, fold_once, shoup, unscaled};
use crate::cpu::simd::{Simd, load};
use crate::lanes::kinds::{Below31, Below32};
use crate::lanes::{Factor, Montgomery, Words};

impl SimdField for Below31 {
    type Factor = Factor;
    const SLACK: u32 = 1;

    #[inline(always)]
    fn factor(self, value: u32) -> Factor {
        Factor { value, quotient: self.montgomery(value).wrapping_neg().wrapping_mul(self.inverse) }
    }

    /// A quotient times -p is the Montgomery form of its value.
    #[inline(always)]
    fn factor_product(self, x: Factor, y: Factor) -> Factor {
        let scaled = x.times(y.quotient.wrapping_mul(self.p).wrapping_neg(), self.p);
        Factor { value: x.times(y.value, self.p), quotient: scaled.wrapping_neg().wrapping_mul(self.inverse) }
    }

    #[inline(always)]
    fn factor_products<S: Simd>(self, simd: S, factors: &[Factor], by: Factor, products: &mut [Factor]) {
        factor_products(simd, [self.p, self.inverse], factors, by, products);
    }

    #[inline(always)]
    fn settled<S: Simd>(self, simd: S, values: S::Register) -> S::Register {
        fold_once(simd, values, simd.splat(self.p))
    }

    #[inline(always)]
    fn scaled<S: Simd>(self, simd: S, values: S::Register, factor: [S::Register; 2]) -> S::Register {
        self.settled(simd, shoup(simd, values, factor, simd.splat(self.p)))
    }

    #[inline(always)]
    fn product<S: Simd>(self, simd: S, x: S::Register, y: S::Register) -> S::Register {
        unscaled(simd, [simd.mul_even(x, y), simd.mul_even(simd.odd_words(x), simd.odd_words(y))], self.p, self.inverse)
    }

    /// Two products are below p 2^32, and the sum is kept below that by folding its high words.
    #[inline(always)]
    fn dot<S: Simd>(self, simd: S, a: &[u32], b: &[u32]) -> S::Register {
        let (mut sums, limit) = ([simd.splat(0); 2], simd.splat_u64(u64::from(self.p) << 32));
        for (t, &term) in a.iter().enumerate() {
            for (side, sum) in sums.iter_mut().enumerate() {
                *sum = simd.add_u64(*sum, simd.mul_even(simd.splat(term), load(&b[S::WORDS - t + side..])));
                if t % 2 == 1 && t > 1 {
                    *sum = fold_once(simd, *sum, limit);
                }
            }
        }
        unscaled(simd, sums, self.p, self.inverse)
    }

    #[inline(always)]
    fn reduce<S: Simd>(&self, simd: S, integers: Words, residues: &mut [u32]) {
        Below32(self.0).reduce(simd, integers, residues);
    }
}
