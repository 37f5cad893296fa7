//! Primes below 2^256, in nine limbs of 29 bits. A register holds the same limb of several values, so that the sums of a
//! product's columns fit 64 bits and no carry crosses a register.
//!
//! Products are Montgomery's, with the radix 2^261: any value times a reduced one is below 2p. With M the least multiple
//! of p above 2^258, values are below M + 2^232 on the way up, and at most 2p more on the way down.

use super::butterflies::Kernel;
use super::transforming::Transforming;
use crate::cpu::simd::{Simd, load, store, vectorized};
use crate::cpu::twiddles::Twiddles;
use crate::lanes::{Limbs, Modular, Montgomery, Odd256};
use bytemuck::{cast_slice, cast_slice_mut};
use num_bigint::BigUint;

const LIMBS: usize = 9;
const BITS: u32 = 29;
const MASK: u32 = (1 << BITS) - 1;
const WORDS: usize = 8;

type Block<S> = [<S as Simd>::Register; LIMBS];

/// From the words of a number below 2^261.
#[inline(always)]
fn limbs_of(words: &[u32]) -> [u32; LIMBS] {
    let word = |index: usize| u64::from(words.get(index).copied().unwrap_or(0));
    let limb = |bit: usize| ((word(bit / 32) | word(bit / 32 + 1) << 32) >> (bit % 32)) as u32 & MASK;
    std::array::from_fn(|index| limb(index * BITS as usize))
}

/// A prime, and its constants in limbs.
pub struct LimbField {
    pub scalar: Odd256,
    p: [u32; LIMBS],
    /// M
    multiple: [u32; LIMBS],
    /// The radix, and its square over the scalar one.
    one: [u32; LIMBS],
    weight: Limbs<4>,
}

impl LimbField {
    pub fn new(scalar: Odd256) -> Self {
        let p = BigUint::from_slice(scalar.modulus.words());
        let multiple = limbs_of(&(((BigUint::from(1u8) << 258u32) / &p + 1u8) * p).to_u32_digits());
        let radix = scalar.montgomery(scalar.word(1 << (BITS * LIMBS as u32 - 256)));
        let (p, one) = (limbs_of(scalar.modulus.words()), limbs_of(radix.words()));
        Self { scalar, p, multiple, one, weight: scalar.montgomery(radix) }
    }

    /// A value times the radix.
    pub fn factor(&self, value: Limbs<4>) -> Limbs<4> {
        self.scalar.unscaled_product(self.weight, value)
    }
}

#[derive(Clone, Copy)]
pub struct LimbKernel<'a, S> {
    pub simd: S,
    pub field: &'a LimbField,
    /// Forward and inverse, as [`LimbField::factor`] gives them.
    pub twiddles: &'a [Twiddles<Limbs<4>>; 2],
}

/// Writes out the body once for each index, since the compiler would not unroll so much.
macro_rules! for_each_limb {
    (|$index:ident| $body:block) => {
        for_each_limb!($index $body 0 1 2 3 4 5 6 7 8)
    };
    ($index:ident $body:block $($value:literal)*) => {{
        $({
            let $index: usize = $value;
            $body
        })*
    }};
}

impl<S: Simd> LimbKernel<'_, S> {
    #[inline(always)]
    fn splat(self, limbs: &[u32; LIMBS]) -> Block<S> {
        let mut block = [self.simd.splat(0); LIMBS];
        for_each_limb!(|index| { block[index] = self.simd.splat(limbs[index]) });
        block
    }

    /// The products of the even values, or of the odd ones, in 64-bit places. A column takes at most 18 terms below 2^58.
    #[inline(always)]
    fn half_product(self, x: &Block<S>, y: &Block<S>, p: &Block<S>) -> Block<S> {
        let (simd, mask) = (self.simd, self.simd.splat_u64(MASK.into()));
        let (inverse, mut sums) = (simd.splat(self.field.scalar.negated_inverse as u32), [simd.splat(0); LIMBS]);
        for &limb in x {
            let lowest = simd.add_u64(sums[0], simd.mul_even(limb, y[0]));
            let multiple = simd.and(simd.mul_even(lowest, inverse), mask);
            let carry = simd.shift_right_u64(simd.add_u64(lowest, simd.mul_even(multiple, p[0])), BITS);
            for index in 1..LIMBS {
                let sum = simd.add_u64(sums[index], simd.mul_even(limb, y[index]));
                sums[index - 1] = simd.add_u64(sum, simd.mul_even(multiple, p[index]));
            }
            sums[0] = simd.add_u64(sums[0], carry);
        }
        for index in 1..LIMBS {
            sums[index] = simd.add_u64(sums[index], simd.shift_right_u64(sums[index - 1], BITS));
        }
        sums
    }

    /// x y over the radix, for a reduced y.
    #[inline(never)]
    fn product(self, x: &Block<S>, y: &Block<S>) -> Block<S> {
        vectorized!(self.simd, {
            let (simd, p, [mut x_odd, mut y_odd]) = (self.simd, self.splat(&self.field.p), [*x, *y]);
            for_each_limb!(|index| {
                (x_odd[index], y_odd[index]) = (simd.odd_words(x[index]), simd.odd_words(y[index]));
            });
            let (mut even, odd) = (self.half_product(x, y, &p), self.half_product(&x_odd, &y_odd, &p));
            for_each_limb!(|index| {
                even[index] = simd.and(simd.low_words(even[index], odd[index]), simd.splat(MASK))
            });
            even
        })
    }

    /// x + y - z, limb by limb and with the carries. The top limb keeps the sign.
    #[inline(always)]
    fn combined(self, x: &Block<S>, y: Option<&Block<S>>, z: Option<&Block<S>>) -> Block<S> {
        let (simd, zero, mut sums) = (self.simd, self.simd.splat(0), *x);
        for_each_limb!(|index| {
            let change = simd.sub(y.map_or(zero, |y| y[index]), z.map_or(zero, |z| z[index]));
            sums[index] = simd.add(x[index], change);
            if let Some(below) = index.checked_sub(1) {
                sums[index] = simd.add(sums[index], simd.shift_right_signed(sums[below], BITS));
                sums[below] = simd.and(sums[below], simd.splat(MASK));
            }
        });
        sums
    }

    /// A constant where `mask` is all ones, and else zero.
    #[inline(always)]
    fn masked(self, limbs: &[u32; LIMBS], mask: S::Register) -> Block<S> {
        let mut block = self.splat(limbs);
        for_each_limb!(|index| { block[index] = self.simd.and(block[index], mask) });
        block
    }

    /// Less M, where the top limb shows that it is more.
    #[inline(always)]
    fn folded(self, x: &Block<S>) -> Block<S> {
        let (simd, multiple) = (self.simd, &self.field.multiple);
        let exceeds = simd.shift_right_signed(simd.sub(simd.splat(multiple[LIMBS - 1]), x[LIMBS - 1]), 31);
        self.combined(x, None, Some(&self.masked(multiple, exceeds)))
    }
}

impl<S: Simd> Kernel for LimbKernel<'_, S> {
    type Block = Block<S>;
    type Twiddle = Block<S>;
    const WIDTH: usize = S::WORDS;
    const IS_SLOW: bool = true;
    const SKIPS_ONES: bool = !S::IS_EMULATED;

    #[inline(always)]
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        self.simd.vectorize(work)
    }

    #[inline(never)]
    fn twiddle<const INVERSE: bool>(self, node: usize) -> Block<S> {
        let product = |x, y| self.field.scalar.product_over_larger_radix(x, y, BITS * LIMBS as u32 - 256);
        let twiddle = self.twiddles[usize::from(INVERSE)].get(node, product);
        vectorized!(self.simd, self.splat(&limbs_of(twiddle.words())))
    }

    #[inline(always)]
    fn butterfly<const INVERSE: bool>(self, x: Block<S>, y: Block<S>, t: Block<S>) -> [Block<S>; 2] {
        let twice = |limbs: &[u32; LIMBS]| limbs.map(|limb| limb << 1);
        if INVERSE {
            let difference = self.combined(&x, Some(&self.splat(&twice(&self.field.multiple))), Some(&y));
            [self.folded(&self.folded(&self.combined(&x, Some(&y), None))), self.product(&difference, &t)]
        } else {
            let (x, y) = (self.folded(&x), self.product(&y, &t));
            [self.combined(&x, Some(&y), None), self.combined(&x, Some(&self.splat(&twice(&self.field.p))), Some(&y))]
        }
    }

    #[inline(always)]
    fn plain_butterfly(self, x: Block<S>, y: Block<S>) -> [Block<S>; 2] {
        let (x, y) = (self.folded(&x), self.folded(&y));
        let offset = self.splat(&self.field.multiple.map(|limb| limb << 1));
        let mut results = [self.combined(&x, Some(&y), None), self.combined(&x, Some(&offset), Some(&y))];
        // Three times for the difference, and twice for the sum.
        for turn in 1..6 {
            results[turn % 2] = self.folded(&results[turn % 2]);
        }
        results
    }
}

impl<S: Simd> Transforming for LimbKernel<'_, S> {
    type Field = Odd256;

    fn field(self) -> Odd256 {
        self.field.scalar
    }

    #[inline(never)]
    fn load(self, terms: &[Limbs<4>]) -> Block<S> {
        vectorized!(self.simd, {
            let (simd, given) = (self.simd, cast_slice::<_, u32>(&terms[..S::WORDS]));
            let mut words = [simd.splat(0); LIMBS];
            for index in 0..WORDS {
                words[index] = load(&given[index * S::WORDS..]);
            }
            // Each round moves the lowest bit of a word's index to the top.
            for _ in 0..WORDS.ilog2() {
                let before = words;
                for pair in 0..WORDS / 2 {
                    [words[pair], words[WORDS / 2 + pair]] = simd.unzip(before[2 * pair], before[2 * pair + 1]);
                }
            }
            let mut block = words;
            for_each_limb!(|index| {
                let (word, shift) = (index * BITS as usize / 32, index as u32 * BITS % 32);
                let above = if shift > 0 { simd.shift_left(words[word + 1], 32 - shift) } else { simd.splat(0) };
                block[index] = simd.and(simd.add(simd.shift_right(words[word], shift), above), simd.splat(MASK));
            });
            block
        })
    }

    #[inline(never)]
    fn store(self, block: Block<S>, terms: &mut [Limbs<4>]) {
        vectorized!(self.simd, {
            let (simd, p) = (self.simd, &self.field.p);
            let less = self.combined(&self.product(&block, &self.splat(&self.field.one)), None, Some(&self.splat(p)));
            let limbs = self.combined(&less, Some(&self.masked(p, simd.shift_right_signed(less[LIMBS - 1], 31))), None);
            let mut words = [simd.splat(0); WORDS];
            for index in 0..WORDS {
                // Word i starts 3 i bits into limb i.
                let shift = (32 - BITS) * index as u32;
                words[index] =
                    simd.add(simd.shift_right(limbs[index], shift), simd.shift_left(limbs[index + 1], BITS - shift));
            }
            for _ in 0..WORDS.ilog2() {
                let before = words;
                for pair in 0..WORDS / 2 {
                    [words[2 * pair], words[2 * pair + 1]] = simd.zip(before[pair], before[WORDS / 2 + pair]);
                }
            }
            store(cast_slice_mut::<_, u32>(terms), words);
        });
    }

    #[inline(always)]
    fn constant(self, value: Limbs<4>) -> Block<S> {
        self.splat(&limbs_of(self.weight(value).words()))
    }

    #[inline(always)]
    fn times(self, block: Block<S>, constant: Block<S>) -> Block<S> {
        self.product(&block, &constant)
    }

    #[inline(never)]
    fn weight(self, value: Limbs<4>) -> Limbs<4> {
        self.field.factor(value)
    }

    #[inline(always)]
    fn weighted(self, block: Block<S>, weights: Block<S>) -> Block<S> {
        self.product(&block, &weights)
    }

    #[inline(always)]
    fn transpose(self, blocks: &mut [Block<S>]) {
        let blocks = &mut blocks[..S::WORDS];
        for limb in 0..LIMBS {
            let mut rows = [self.simd.splat(0); crate::cpu::simd::MAX_WORDS];
            rows.iter_mut().zip(&*blocks).for_each(|(row, block)| *row = block[limb]);
            self.simd.transpose(&mut rows[..S::WORDS]);
            blocks.iter_mut().zip(rows).for_each(|(block, row)| block[limb] = row);
        }
    }
}
