//! Primes below 2^64, which leave no bit to spare: values are always reduced. Goldilocks has a product of its own.

use super::field::SimdField;
use super::pairs::{high_of_multiple, reduce, wide_product};
use super::registers::OnRegisters;
use crate::cpu::simd::{Simd, load};
use crate::lanes::kinds::{Below64, Goldilocks};
use crate::lanes::{Montgomery, Prime64, Words};

/// x y / 2^64, for a reduced y.
#[inline(always)]
fn any_product<S: Simd>(simd: S, field: &Prime64, x: S::Register, y: S::Register) -> S::Register {
    let [low, high] = wide_product(simd, x, y);
    field.difference(simd, high, high_of_multiple(simd, field, low))
}

/// The same for p = 2^64 - 2^32 + 1, whose inverse is 2^32 + 1. If the product's low words are u and v, and s is the low
/// word of u + v, the multiple of p that cancels them has u + s (2^32 - 1) above them, less the carry of u + v. That
/// sum is formed along with the product's own middle word, so that the carry goes to its high half.
#[inline(always)]
fn goldilocks_product<S: Simd>(simd: S, field: &Prime64, x: S::Register, y: S::Register) -> S::Register {
    let (x_high, y_high, [u, carried]) = (simd.odd_words(x), simd.odd_words(y), simd.split_u64(simd.mul_even(x, y)));
    let first = simd.split_u64(simd.add_u64(simd.mul_even(x_high, y), carried));
    let s = simd.add_u64(simd.add_u64(simd.mul_even(x, y_high), u), first[0]);
    let high = simd.add_u64(simd.add_u64(simd.mul_even(x_high, y_high), first[1]), simd.split_u64(s)[1]);
    // Read from the prime, so that the compiler keeps this one instruction rather than three.
    let ones = simd.splat((field.p >> 32) as u32);
    field.difference(simd, high, simd.add_u64(simd.mul_even(s, ones), u))
}

macro_rules! full_lanes {
    ($($kind:ident: $product:ident),*) => {$(
        impl SimdField for $kind {
            /// In Montgomery form.
            type Factor = u64;
            const SKIPS_ONES: bool = true;
            const HAS_LONG_CHAINS: bool = true;

            #[inline(always)]
            fn factor(self, value: u64) -> u64 {
                self.montgomery(value)
            }

            #[inline(always)]
            fn factor_product(self, x: u64, y: u64) -> u64 {
                self.unscaled_product(x, y)
            }

            #[inline(always)]
            fn scaled<S: Simd>(self, simd: S, values: S::Register, factor: [S::Register; 2]) -> S::Register {
                $product(simd, &self, values, factor[0])
            }

            #[inline(always)]
            fn product<S: Simd>(self, simd: S, x: S::Register, y: S::Register) -> S::Register {
                $product(simd, &self, x, y)
            }

            #[inline(always)]
            fn dot<S: Simd>(self, simd: S, a: &[u64], b: &[u64]) -> S::Register {
                let mut sum = self.product(simd, load(&b[a.len()..]), simd.splat_u64(a[0]));
                for t in 1..a.len() {
                    sum = self.sum(simd, sum, self.product(simd, load(&b[a.len() - t..]), simd.splat_u64(a[t])));
                }
                sum
            }

            #[inline(always)]
            fn reduce<S: Simd>(&self, simd: S, integers: Words, residues: &mut [u64]) {
                reduce(simd, self, integers, residues);
            }
        }
    )*};
}
full_lanes!(Below64: any_product, Goldilocks: goldilocks_product);
