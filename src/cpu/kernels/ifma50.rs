//! Primes below 2^50 on IFMA, with lazy reduction: values are below 4p on the way down and below 2p on the way up. The
//! radix of its products is 2^52.

use super::field::SimdField;
use super::registers::OnRegisters;
use crate::cpu::simd::{DIGIT_BITS, DIGIT_MASK, IfmaOps, MAX_WORDS, Simd, load, store, vectorized};
use crate::lanes::{Arithmetic, Modular, Montgomery, Prime64, Words};

/// Limbs of an integer whose weights are made at a time.
const GROUP: usize = 8;

#[derive(Clone, Copy)]
pub struct Ifma50(pub Prime64);

impl std::ops::Deref for Ifma50 {
    type Target = Prime64;
    #[inline(always)]
    fn deref(&self) -> &Prime64 {
        &self.0
    }
}

impl Ifma50 {
    /// `values` less p times the quotients, for a result that is known to be a digit.
    #[inline(always)]
    fn less_multiples<S: Simd>(self, simd: S, values: S::Register, quotients: S::Register) -> S::Register {
        let rests = simd.ifma().add_low(values, quotients, simd.splat_u64(self.p.wrapping_neg()));
        simd.and(rests, simd.splat_u64(DIGIT_MASK))
    }

    /// The high digits of the multiples of p that have these low ones.
    #[inline(always)]
    fn high_of_multiple<S: Simd>(self, simd: S, low: S::Register) -> S::Register {
        let (ifma, zero) = (simd.ifma(), simd.splat(0));
        ifma.add_high(zero, ifma.add_low(zero, low, simd.splat_u64(self.inverse)), simd.splat_u64(self.p))
    }

    /// Sums of low digits and of high ones, over the radix. The result is too small by less than p.
    #[inline(always)]
    fn unscaled<S: Simd>(self, simd: S, [low, high]: [S::Register; 2]) -> S::Register {
        simd.sub_u64(simd.add_u64(high, simd.shift_right_u64(low, DIGIT_BITS)), self.high_of_multiple(simd, low))
    }

    /// Any 64-bit values, reduced. `reciprocal` is 2^64 / p, so the quotient is at most 2 short.
    #[inline(always)]
    fn reduced<S: Simd>(self, simd: S, values: S::Register, reciprocal: S::Register) -> S::Register {
        let quotients = simd.ifma().add_high(simd.splat(0), simd.shift_right_u64(values, 64 - DIGIT_BITS), reciprocal);
        self.settled(simd, self.less_multiples(simd, values, quotients))
    }

    /// From the value times 2^52 too, which times the inverse of -p is floor(value 2^52 / p).
    #[inline(always)]
    fn with_quotient(self, value: u64, scaled: u64) -> [u64; 2] {
        [value, scaled.wrapping_neg().wrapping_mul(self.inverse) & DIGIT_MASK]
    }

    #[inline(always)]
    fn scalar_shoup(self, [value, quotient]: [u64; 2], x: u64) -> u64 {
        let estimate = ((u128::from(x << (64 - DIGIT_BITS)) * u128::from(quotient)) >> 64) as u64;
        let lazy = x.wrapping_mul(value).wrapping_sub(estimate.wrapping_mul(self.p));
        lazy.min(lazy.wrapping_sub(self.p))
    }

    /// Integers of three words or more, as sums of their limbs times weights. The sign bit is flipped, which makes an
    /// integer unsigned.
    #[inline(always)]
    fn reduce_wide<S: Simd>(self, simd: S, integers: Words, reciprocal: S::Register, residues: &mut [u64]) {
        let (ifma, width, count) = (simd.ifma(), integers.width, S::WORDS / 2);
        let (limbs, radix) = (width.div_ceil(2), self.compensated(1));
        let (flip, mut weight) = (u64::from(integers.signed) << ((32 * width - 1) % 64), radix);
        for first in (0..limbs).step_by(GROUP) {
            let (taken, mut weights) = (GROUP.min(limbs - first), [[0; 2]; GROUP]);
            for weights in &mut weights[..taken] {
                (*weights, weight) = ([weight, self.compensated(weight)], self.montgomery(weight));
            }
            let flip = if first + taken == limbs { flip } else { 0 };
            let excess = self.mul(self.unscaled_product(weights[taken - 1][0], flip), 1 << (64 - DIGIT_BITS));
            let offset = simd.splat_u64(2 * self.p - excess);
            for (index, residues) in residues.chunks_exact_mut(count).enumerate() {
                let (words, mut parts) = (&integers.data[index * count * width..][..count * width], [offset; GROUP]);
                if width == 4 {
                    [parts[0], parts[1]] = ifma.unzip(load(words), load(&words[S::WORDS..]));
                } else if width == 8 {
                    let [a, b] = ifma.unzip(load(words), load(&words[S::WORDS..]));
                    let [c, d] = ifma.unzip(load(&words[2 * S::WORDS..]), load(&words[3 * S::WORDS..]));
                    ([parts[0], parts[2]], [parts[1], parts[3]]) = (ifma.unzip(a, c), ifma.unzip(b, d));
                } else {
                    for (limb, part) in (first..).zip(&mut parts[..taken]) {
                        // The last limb of an odd width is read with the word below it.
                        let (start, mut gathered) = ((2 * limb).min(width - 2), [0u64; MAX_WORDS / 2]);
                        for (term, to) in gathered.iter_mut().enumerate().take(count) {
                            *to = load(&words[term * width + start..]);
                        }
                        *part = simd.shift_right_u64(load(&gathered), 32 * (2 * limb - start) as u32);
                    }
                }
                parts[taken - 1] = simd.add(parts[taken - 1], simd.splat_u64(flip));
                let (mut low, mut high) = (simd.splat(0), offset);
                for (&part, weights) in parts.iter().zip(&weights).take(taken) {
                    for (digit, &weight) in [part, simd.shift_right_u64(part, DIGIT_BITS)].into_iter().zip(weights) {
                        low = ifma.add_low(low, digit, simd.splat_u64(weight));
                        high = ifma.add_high(high, digit, simd.splat_u64(weight));
                    }
                }
                if first > 0 {
                    high = simd.add_u64(high, load(residues));
                }
                store(residues, self.reduced(simd, self.unscaled(simd, [low, high]), reciprocal));
            }
        }
    }
}

impl SimdField for Ifma50 {
    type Factor = [u64; 2];
    const SLACK: u32 = 2;

    #[inline(always)]
    fn factor(self, value: u64) -> [u64; 2] {
        [value, self.montgomery(value).wrapping_neg().wrapping_mul(self.inverse) >> (64 - DIGIT_BITS)]
    }

    #[inline(always)]
    fn factor_product(self, x: [u64; 2], y: [u64; 2]) -> [u64; 2] {
        let y_scaled = y[1].wrapping_mul(self.p).wrapping_neg() & DIGIT_MASK;
        self.with_quotient(self.scalar_shoup(x, y[0]), self.scalar_shoup(x, y_scaled))
    }

    /// A quotient times -p is its value times the radix. So both digits of a factor take the same product.
    #[inline(always)]
    fn factor_products<S: Simd>(self, simd: S, factors: &[[u64; 2]], by: [u64; 2], products: &mut [[u64; 2]]) {
        let (ifma, zero, count) = (simd.ifma(), simd.splat(0), S::WORDS / 4);
        let (before, after) =
            ([[1, self.p.wrapping_neg()]; MAX_WORDS / 4], [[1, self.inverse.wrapping_neg()]; MAX_WORDS / 4]);
        for (products, factors) in products.chunks_exact_mut(count).zip(factors.chunks_exact(count)) {
            let scaled = self.scaled(simd, ifma.add_low(zero, load(factors), load(&before)), Self::splat(simd, by));
            store(products, ifma.add_low(zero, scaled, load(&after)));
        }
        for index in factors.len() / count * count..factors.len() {
            products[index] = self.factor_product(by, factors[index]);
        }
    }

    /// Shoup's product of any digits, below 2p.
    #[inline(always)]
    fn nearly_scaled<S: Simd>(self, simd: S, values: S::Register, [value, quotient]: [S::Register; 2]) -> S::Register {
        let (ifma, zero) = (simd.ifma(), simd.splat(0));
        self.less_multiples(simd, ifma.add_low(zero, values, value), ifma.add_high(zero, values, quotient))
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
        let (high, low) =
            (simd.ifma().add_high(simd.splat_u64(self.p), x, y), simd.ifma().add_low(simd.splat(0), x, y));
        simd.sub_u64(high, self.high_of_multiple(simd, low))
    }

    #[inline(always)]
    fn compensated(self, value: u64) -> u64 {
        self.unscaled_product(self.montgomery(value), 1 << DIGIT_BITS)
    }

    /// At most eight products, whose sum is below 2p times the radix.
    #[inline(always)]
    fn dot<S: Simd>(self, simd: S, a: &[u64], b: &[u64]) -> S::Register {
        let (mut low, mut high) = (simd.splat(0), simd.splat_u64(self.p));
        for (t, &term) in a.iter().enumerate() {
            let (x, y) = (simd.splat_u64(term), load(&b[a.len() - t..]));
            (low, high) = (simd.ifma().add_low(low, x, y), simd.ifma().add_high(high, x, y));
        }
        self.fold(simd, self.unscaled(simd, [low, high]), 2)
    }

    #[inline(never)]
    fn reduce<S: Simd>(&self, simd: S, integers: Words, residues: &mut [u64]) {
        let (field, count) = (*self, S::WORDS / 2);
        let (whole, rest) = residues.split_at_mut(residues.len() / count * count);
        vectorized!(simd, {
            if integers.width == 1 {
                let negatives = if integers.signed { field.p - (1 << 32) } else { 0 };
                for (residue, &word) in whole.iter_mut().zip(integers.data) {
                    *residue = u64::from(word) + if word >> 31 == 1 { negatives } else { 0 };
                }
            } else if integers.width > 2 {
                field.reduce_wide(simd, integers, simd.splat_u64(u64::MAX / field.p), whole);
            } else if !super::pairs::copy_if_reduced(&field, integers, whole) {
                let (reciprocal, flip) = (simd.splat_u64(u64::MAX / field.p), u64::from(integers.signed) << 63);
                let offset = simd.splat_u64(field.sub(0, flip % field.p));
                for (residues, words) in whole.chunks_exact_mut(count).zip(integers.data.chunks_exact(S::WORDS)) {
                    let mut values = field.reduced(simd, simd.add_u64(load(words), simd.splat_u64(flip)), reciprocal);
                    if integers.signed {
                        values = field.fold(simd, simd.add_u64(values, offset), 1);
                    }
                    store(residues, values);
                }
            }
        });
        for (residue, integer) in rest.iter_mut().zip(integers.slice(whole.len()..integers.len()).iter()) {
            *residue = field.reduce_words(integer, integers.signed);
        }
    }
}
