//! Primes below 2^256 on IFMA. With M the least multiple of p above 2^257, values are below M + 2^255 on the way up, and at
//! most 2p more on the way down.

use super::butterflies::Kernel;
use super::digits::{Block, DIGITS, Digits, EXTRA_BITS, digits_of};
use super::transforming::Transforming;
use crate::cpu::simd::{DIGIT_BITS, DIGIT_MASK, IfmaOps, MAX_WORDS, Simd, vectorized};
use crate::cpu::twiddles::Twiddles;
use crate::lanes::{Limbs, Modular, Montgomery, Odd256};
use num_bigint::BigUint;

/// A prime whose top digit has more bits than this is reduced by an estimate of the quotient.
const ESTIMATE_BITS: u32 = 40;

/// A prime, and its constants in digits.
pub struct DigitField {
    scalar: Odd256,
    /// M
    multiple: [u64; DIGITS],
    /// The radix.
    one: [u64; DIGITS],
    /// The radix times the scalar one.
    weight: Limbs<4>,
    /// 2^64 over the top digit of a prime that is large enough, rounded down.
    reciprocal: Option<u64>,
}

impl DigitField {
    pub fn new(scalar: Odd256) -> Self {
        let p = BigUint::from_slice(scalar.modulus.words());
        let digits = |number: &BigUint| {
            std::array::from_fn(|index| Limbs::<1>::of(&(number >> (DIGIT_BITS as usize * index))).0[0] & DIGIT_MASK)
        };
        let (multiple, radix) =
            (((BigUint::from(1u8) << 257u32) / &p + 1u8) * &p, scalar.montgomery(scalar.word(1 << EXTRA_BITS)));
        let top = digits_of(scalar.modulus)[DIGITS - 1];
        let reciprocal = (top >> ESTIMATE_BITS > 0).then(|| u64::MAX / (top + 1));
        let (one, weight) = (digits_of(radix), scalar.montgomery(radix));
        Self { scalar, multiple: digits(&multiple), one, weight, reciprocal }
    }

    /// A value times the radix.
    pub fn factor(&self, value: Limbs<4>) -> Limbs<4> {
        self.scalar.unscaled_product(self.weight, value)
    }
}

#[derive(Clone, Copy)]
pub struct DigitKernel<'a, S> {
    pub digits: &'a Digits<S>,
    pub field: &'a DigitField,
    /// Forward and inverse, as [`DigitField::factor`] gives them.
    pub twiddles: &'a [Twiddles<Limbs<4>>; 2],
}

impl<S: Simd> DigitKernel<'_, S> {
    /// Less M, where the top digit shows that it is more. The lower ones may owe it up to 4.
    #[inline(always)]
    fn folded(self, mut x: Block<S>) -> Block<S> {
        let (simd, multiple) = (self.digits.simd, self.digits.splat(self.field.multiple));
        let signs = simd.sub_u64(simd.splat_u64(self.field.multiple[DIGITS - 1] + 4), x[DIGITS - 1]);
        for index in 0..DIGITS {
            x[index] = simd.by_sign_u64(signs, simd.sub_u64(x[index], multiple[index]), x[index]);
        }
        x
    }

    /// Any value, brought below 2p.
    #[inline(always)]
    fn nearly_reduced(self, mut x: Block<S>) -> Block<S> {
        let (simd, ifma, zero) = (self.digits.simd, self.digits.simd.ifma(), self.digits.simd.splat(0));
        let Some(reciprocal) = self.field.reciprocal else {
            return self.digits.carried_product(&x, &self.digits.splat(self.field.one));
        };
        // At most one short, since the top digit of p is far larger than the quotient.
        let reciprocal = simd.splat_u64(reciprocal);
        let quotient = simd.shift_right_u64(ifma.add_high(zero, x[DIGITS - 1], reciprocal), 64 - DIGIT_BITS);
        let (p, mut high) = (self.digits.splat(self.digits.p), zero);
        for index in 0..DIGITS {
            x[index] = simd.sub_u64(x[index], ifma.add_low(high, quotient, p[index]));
            high = ifma.add_high(zero, quotient, p[index]);
        }
        self.digits.carried(x)
    }
}

impl<S: Simd> Kernel for DigitKernel<'_, S> {
    type Block = Block<S>;
    type Twiddle = Block<S>;
    const WIDTH: usize = S::WORDS / 2;
    const IS_SLOW: bool = true;
    const SKIPS_ONES: bool = true;

    #[inline(always)]
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        self.digits.simd.vectorize(work)
    }

    #[inline(always)]
    fn twiddle<const INVERSE: bool>(self, node: usize) -> Block<S> {
        let product = |x, y| self.field.scalar.product_over_larger_radix(x, y, EXTRA_BITS);
        self.digits.splat(digits_of(self.twiddles[usize::from(INVERSE)].get(node, product)))
    }

    #[inline(always)]
    fn butterfly<const INVERSE: bool>(self, x: Block<S>, y: Block<S>, t: Block<S>) -> [Block<S>; 2] {
        if INVERSE {
            let difference = self.digits.carried(self.digits.minus(x, self.field.multiple, y));
            [
                self.digits.carried(self.folded(self.digits.plus(x, y))),
                self.digits.carried(self.digits.product(&difference, &t)),
            ]
        } else {
            let (x, y) = (self.folded(x), self.digits.product(&y, &t));
            [self.digits.carried(self.digits.plus(x, y)), self.digits.carried(self.digits.minus(x, self.digits.p, y))]
        }
    }

    #[inline(always)]
    fn plain_butterfly(self, x: Block<S>, y: Block<S>) -> [Block<S>; 2] {
        let (x, y) = (self.folded(x), self.folded(y));
        let difference = self.folded(self.folded(self.digits.minus(x, self.field.multiple, y)));
        [self.digits.carried(self.folded(self.digits.plus(x, y))), self.digits.carried(difference)]
    }
}

impl<S: Simd> Transforming for DigitKernel<'_, S> {
    type Field = Odd256;

    fn field(self) -> Odd256 {
        self.field.scalar
    }

    #[inline(always)]
    fn load(self, terms: &[Limbs<4>]) -> Block<S> {
        self.digits.load(terms, 0)
    }

    #[inline(never)]
    fn store(self, block: Block<S>, terms: &mut [Limbs<4>]) {
        vectorized!(self.digits.simd, self.digits.store(self.nearly_reduced(block), terms));
    }

    #[inline(always)]
    fn constant(self, value: Limbs<4>) -> Block<S> {
        self.digits.splat(digits_of(self.weight(value)))
    }

    #[inline(always)]
    fn times(self, block: Block<S>, constant: Block<S>) -> Block<S> {
        self.digits.carried_product(&block, &constant)
    }

    #[inline(never)]
    fn weight(self, value: Limbs<4>) -> Limbs<4> {
        self.field.factor(value)
    }

    #[inline(always)]
    fn weighted(self, block: Block<S>, weights: Block<S>) -> Block<S> {
        self.digits.carried_product(&block, &weights)
    }

    #[inline(always)]
    fn transpose(self, blocks: &mut [Block<S>]) {
        let blocks = &mut blocks[..Self::WIDTH];
        for digit in 0..DIGITS {
            let mut rows = [self.digits.simd.splat(0); MAX_WORDS / 2];
            rows.iter_mut().zip(&*blocks).for_each(|(row, block)| *row = block[digit]);
            self.digits.simd.transpose(&mut rows[..Self::WIDTH]);
            blocks.iter_mut().zip(rows).for_each(|(block, row)| block[digit] = row);
        }
    }
}
