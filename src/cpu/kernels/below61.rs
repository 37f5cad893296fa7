//! Primes below 2^61, with lazy reduction: values are below 8p on the way down and below 4p on the way up.

use super::field::SimdField;
use super::pairs::{high_of_multiple, reduce, wide_product};
use super::registers::OnRegisters;
use crate::cpu::simd::{Simd, load};
use crate::lanes::kinds::Below61;
use crate::lanes::{Montgomery, Words};

impl Below61 {
    /// Values below p 2^64, over 2^64: below 2p.
    #[inline(always)]
    fn unscaled<S: Simd>(self, simd: S, [low, high]: [S::Register; 2]) -> S::Register {
        simd.sub_u64(simd.add_u64(high, simd.splat_u64(self.p)), high_of_multiple(simd, &self, low))
    }

    /// From the Montgomery form too, which times the inverse of -p is floor(value 2^64 / p).
    #[inline(always)]
    fn with_quotient(self, value: u64, scaled: u64) -> [u64; 2] {
        [value, scaled.wrapping_neg().wrapping_mul(self.inverse)]
    }
}

impl SimdField for Below61 {
    type Factor = [u64; 2];
    const SLACK: u32 = 4;
    const HAS_LONG_CHAINS: bool = true;

    #[inline(always)]
    fn factor(self, value: u64) -> [u64; 2] {
        self.with_quotient(value, self.montgomery(value))
    }

    #[inline(always)]
    fn factor_product(self, x: [u64; 2], y: [u64; 2]) -> [u64; 2] {
        let [x_scaled, y_scaled] = [x[1].wrapping_mul(self.p).wrapping_neg(), y[1].wrapping_mul(self.p).wrapping_neg()];
        self.with_quotient(self.unscaled_product(x_scaled, y[0]), self.unscaled_product(x_scaled, y_scaled))
    }

    /// Shoup's product of any values, below 4p: the estimate of the quotient leaves out the carries of its low half.
    #[inline(always)]
    fn nearly_scaled<S: Simd>(self, simd: S, values: S::Register, [value, quotient]: [S::Register; 2]) -> S::Register {
        let (high, top, p) = (simd.odd_words(values), simd.odd_words(quotient), simd.splat_u64(self.p));
        let middle = [simd.split_u64(simd.mul_even(high, quotient))[1], simd.split_u64(simd.mul_even(values, top))[1]];
        let estimate = simd.add_u64(simd.add_u64(simd.mul_even(high, top), middle[0]), middle[1]);
        simd.mul_low_difference_u64([values, value], [estimate, p])
    }

    #[inline(always)]
    fn settled<S: Simd>(self, simd: S, values: S::Register) -> S::Register {
        self.fold(simd, self.fold(simd, self.fold(simd, values, 4), 2), 1)
    }

    #[inline(always)]
    fn scaled<S: Simd>(self, simd: S, values: S::Register, factor: [S::Register; 2]) -> S::Register {
        self.fold(simd, self.fold(simd, self.nearly_scaled(simd, values, factor), 2), 1)
    }

    #[inline(always)]
    fn product<S: Simd>(self, simd: S, x: S::Register, y: S::Register) -> S::Register {
        self.unscaled(simd, wide_product(simd, x, y))
    }

    /// At most eight products, summed by their words before one reduction. A high word is below 2^29, so eight cross
    /// terms fit 64 bits.
    #[inline(always)]
    fn dot<S: Simd>(self, simd: S, a: &[u64], b: &[u64]) -> S::Register {
        let [mut lowest, mut carried, mut first, mut second, mut high] = [simd.splat(0); 5];
        for (t, &term) in a.iter().enumerate() {
            let (x, x_high, y) = (simd.splat(term as u32), simd.splat((term >> 32) as u32), load(&b[a.len() - t..]));
            let (low, y_high) = (simd.mul_even(x, y), simd.odd_words(y));
            (lowest, carried) = (simd.add_u64(lowest, low), simd.add_u64(carried, simd.split_u64(low)[1]));
            first = simd.add_u64(first, simd.mul_even(x_high, y));
            second = simd.add_u64(second, simd.mul_even(x, y_high));
            high = simd.add_u64(high, simd.mul_even(x_high, y_high));
        }
        // The sum of the low words alone, which has not wrapped.
        let lowest = simd.sub_u64(lowest, simd.shift_left_u64(carried, 32));
        let (first, second) = (simd.split_u64(first), simd.split_u64(second));
        let middle = simd.add_u64(simd.add_u64(carried, simd.split_u64(lowest)[1]), simd.add_u64(first[0], second[0]));
        let high = simd.add_u64(simd.add_u64(high, simd.split_u64(middle)[1]), simd.add_u64(first[1], second[1]));
        self.unscaled(simd, [simd.low_words(lowest, middle), high])
    }

    #[inline(always)]
    fn reduce<S: Simd>(&self, simd: S, integers: Words, residues: &mut [u64]) {
        reduce(simd, self, integers, residues);
    }
}
