//! Primes below 2^32, which leave no bit to spare: values are always reduced.

use super::field::SimdField;
use super::registers::OnRegisters;
use crate::cpu::simd::{InstructionSet, Simd, load, store, vectorized, with_simd};
use crate::lanes::kinds::Below32;
use crate::lanes::{Arithmetic, Modular, Montgomery, Prime32, Words, fill_word};

/// [`Montgomery::unscaled_product`] of each term and a reduced factor, of which there are as many or just one. The field may
/// be that of any odd prime below 2^32. Compilers vectorise the scalar form at half this speed.
pub fn multiply_words(set: InstructionSet, field: Prime32, factors: &[u32], terms: &mut [u32]) {
    let (step, mut done) = (usize::from(factors.len() > 1), 0);
    with_simd!(set, |simd| vectorized!(simd, {
        for (index, terms) in terms.chunks_exact_mut(set.words()).enumerate() {
            let factors = if step == 0 { simd.splat(factors[0]) } else { load(&factors[index * terms.len()..]) };
            store(terms, Below32(field).product(simd, load(terms), factors));
            done += terms.len();
        }
    }));
    (done..)
        .zip(&mut terms[done..])
        .for_each(|(index, term)| *term = field.unscaled_product(factors[index * step], *term));
}

impl SimdField for Below32 {
    /// The value in Montgomery form, and that times the inverse of p.
    type Factor = [u32; 2];
    const HAS_LONG_CHAINS: bool = true;

    #[inline(always)]
    fn factor(self, value: u32) -> [u32; 2] {
        [self.montgomery(value), self.montgomery(value).wrapping_mul(self.inverse)]
    }

    #[inline(always)]
    fn factor_product(self, x: [u32; 2], y: [u32; 2]) -> [u32; 2] {
        let product = self.unscaled_product(x[0], y[0]);
        [product, product.wrapping_mul(self.inverse)]
    }

    /// For any words. The multiples of p have the products' low words, so a difference of both keeps the high words'.
    #[inline(always)]
    fn scaled<S: Simd>(self, simd: S, words: S::Register, [value, quotient]: [S::Register; 2]) -> S::Register {
        self.difference(simd, simd.mul_high(words, value), simd.mul_low_then_high(words, quotient, simd.splat(self.p)))
    }

    #[inline(always)]
    fn product<S: Simd>(self, simd: S, x: S::Register, y: S::Register) -> S::Register {
        let (p, inverse) = (simd.splat(self.p), simd.splat(self.inverse));
        let (even, odd) = (simd.mul_even(x, y), simd.mul_even(simd.odd_words(x), simd.odd_words(y)));
        let multiples = [simd.mul_even_twice(even, inverse, p), simd.mul_even_twice(odd, inverse, p)];
        self.difference(simd, simd.high_words(even, odd), simd.high_words(multiples[0], multiples[1]))
    }

    /// The products' sum is h 2^32 + l, for the sums h and l of their halves. Over 2^32 it is h + l / 2^32.
    #[inline(always)]
    fn dot<S: Simd>(self, simd: S, a: &[u32], b: &[u32]) -> S::Register {
        let [mut lows, mut highs] = [[simd.splat(0); 2]; 2];
        for (t, &term) in a.iter().enumerate() {
            for side in 0..2 {
                let [low, high] = simd.split_u64(simd.mul_even(simd.splat(term), load(&b[S::WORDS - t + side..])));
                (lows[side], highs[side]) = (simd.add_u64(lows[side], low), simd.add_u64(highs[side], high));
            }
        }
        let highs =
            [simd.add_u64(highs[0], simd.split_u64(lows[0])[1]), simd.add_u64(highs[1], simd.split_u64(lows[1])[1])];
        let radix = self.montgomery(1);
        let low = self.scaled(simd, simd.low_words(lows[0], lows[1]), Self::splat(simd, [1, self.inverse]));
        let middle = self.scaled(simd, simd.low_words(highs[0], highs[1]), Self::splat(simd, self.factor(1)));
        let top = self.scaled(simd, simd.high_words(highs[0], highs[1]), Self::splat(simd, self.factor(radix)));
        self.sum(simd, self.sum(simd, low, middle), top)
    }

    #[inline(never)]
    fn reduce<S: Simd>(&self, simd: S, integers: Words, residues: &mut [u32]) {
        let (field, radix) = (self.0, self.montgomery(1));
        vectorized!(simd, {
            if let (1, false) = (integers.width, integers.signed) {
                if integers.data.iter().fold(0, |most, &word| word.max(most)) < field.p {
                    return residues.copy_from_slice(integers.data);
                }
                return residues.iter_mut().zip(integers.data).for_each(|(to, &word)| *to = field.word(word));
            }
            for (residue, integer) in residues.iter_mut().zip(integers.iter()) {
                let append = |high, &word| field.add(field.montgomery(high), field.unscaled_product(radix, word));
                *residue = integer.iter().rev().fold(fill_word(integer, integers.signed) & (field.p - 1), append);
            }
        });
    }
}
