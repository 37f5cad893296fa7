//! Residues modulo integers above 2^64.

use super::{Arithmetic, Modular, Montgomery, fill_word, inverse_of_odd};
use crate::lean::{Collected, MapBoth};
use bytemuck::{Pod, Zeroable, cast_slice};
use num_bigint::{BigInt, BigUint, Sign};
use num_traits::{Euclid, One};
use std::sync::OnceLock;

/// A natural number, lowest limb first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Limbs<const N: usize>(pub [u64; N]);

impl<const N: usize> Default for Limbs<N> {
    fn default() -> Self {
        Self([0; N])
    }
}

impl<const N: usize> Limbs<N> {
    /// The low limbs of a number.
    pub fn of(number: &BigUint) -> Self {
        let mut limbs = number.iter_u64_digits();
        Self(std::array::from_fn(|_| limbs.next().unwrap_or(0)))
    }

    pub fn words(&self) -> &[u32] {
        cast_slice(&self.0)
    }

    /// With whether it has wrapped.
    #[inline(always)]
    fn plus(mut self, other: Self) -> (Self, bool) {
        let mut carry = false;
        for (limb, addend) in self.0.iter_mut().zip(other.0) {
            let (sum, first) = limb.overflowing_add(addend);
            let (sum, second) = sum.overflowing_add(carry.into());
            (*limb, carry) = (sum, first | second);
        }
        (self, carry)
    }

    #[inline(always)]
    fn minus(mut self, other: Self) -> (Self, bool) {
        let mut borrow = false;
        for (limb, subtrahend) in self.0.iter_mut().zip(other.0) {
            let (rest, first) = limb.overflowing_sub(subtrahend);
            let (rest, second) = rest.overflowing_sub(borrow.into());
            (*limb, borrow) = (rest, first | second);
        }
        (self, borrow)
    }

    /// The top limbs nearly always settle it.
    #[inline(always)]
    fn is_below(self, other: Self) -> bool {
        self.0[N - 1] < other.0[N - 1] || self.minus(other).1
    }

    #[inline(always)]
    fn only_if(self, condition: bool) -> Self {
        Self(self.0.map(|limb| limb & u64::from(condition).wrapping_neg()))
    }

    /// Reduces a value below twice the modulus, of which `carry` is the top bit.
    #[inline(always)]
    pub fn folded((value, carry): (Self, bool), modulus: Self) -> Self {
        let (less, borrow) = value.minus(modulus);
        Self(std::array::from_fn(|index| {
            std::hint::select_unpredictable(borrow & !carry, value.0[index], less.0[index])
        }))
    }

    #[inline(always)]
    fn difference(self, other: Self, modulus: Self) -> Self {
        let (difference, borrow) = self.minus(other);
        difference.plus(modulus.only_if(borrow)).0
    }
}

/// The integer that these words spell, in two's complement if `signed`.
pub fn big_integer(words: &[u32], signed: bool) -> BigInt {
    match fill_word(words, signed) {
        0 => BigInt::from_slice(Sign::Plus, words),
        _ => BigInt::from_signed_bytes_le(cast_slice(words)),
    }
}

/// An odd modulus below 2^256. It has transforms if it is prime.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Odd256 {
    pub modulus: Limbs<4>,
    /// Minus its inverse modulo 2^64.
    pub negated_inverse: u64,
    radix: Limbs<4>,
    radix_squared: Limbs<4>,
}

impl Odd256 {
    /// x y over a radix that has 1 to 64 more bits.
    #[inline(never)]
    pub fn product_over_larger_radix(self, x: Limbs<4>, y: Limbs<4>, bits: u32) -> Limbs<4> {
        self.unscaled_product(self.unscaled_product(x, y), Limbs([0, 0, 0, 1 << (64 - bits)]))
    }
}

impl Arithmetic for Odd256 {
    type Value = Limbs<4>;
    #[inline]
    fn add(self, x: Limbs<4>, y: Limbs<4>) -> Limbs<4> {
        Limbs::folded(x.plus(y), self.modulus)
    }
    #[inline]
    fn sub(self, x: Limbs<4>, y: Limbs<4>) -> Limbs<4> {
        x.difference(y, self.modulus)
    }
    #[inline]
    fn mul(self, x: Limbs<4>, y: Limbs<4>) -> Limbs<4> {
        self.unscaled_product(self.montgomery(x), y)
    }
}

impl Modular for Odd256 {
    const IS_SCALAR: bool = true;

    #[inline(always)]
    fn is_reduced(self, value: Limbs<4>) -> bool {
        value.is_below(self.modulus)
    }
    #[inline(always)]
    fn factor(self, value: Limbs<4>) -> Limbs<4> {
        self.montgomery(value)
    }
    #[inline(always)]
    fn times(self, factor: Limbs<4>, value: Limbs<4>) -> Limbs<4> {
        self.unscaled_product(factor, value)
    }

    fn largest(self) -> Limbs<4> {
        self.sub(Limbs::default(), self.word(1))
    }

    fn word(self, word: u32) -> Limbs<4> {
        Limbs([word.into(), 0, 0, 0])
    }

    /// Horner's rule on four limbs at a time, which are reduced only as far as it takes to fit.
    #[inline]
    fn reduce_words(self, words: &[u32], signed: bool) -> Limbs<4> {
        let (fill, (low, top)) = (fill_word(words, signed), words.split_at((words.len() - 1) / 8 * 8));
        let append = |high, words: [u32; 8]| {
            let (sum, carry) = self.montgomery(high).plus(bytemuck::cast(words));
            sum.minus(self.modulus.only_if(carry)).0
        };
        let top: [u32; 8] = std::array::from_fn(|index| top.get(index).copied().unwrap_or(fill));
        let top = if fill == 0 { bytemuck::cast(top) } else { append(self.largest(), top) };
        self.unscaled_product(self.radix, low.as_chunks().0.iter().rev().fold(top, |high, &words| append(high, words)))
    }
}

impl Montgomery for Odd256 {
    #[inline]
    fn montgomery(self, x: Limbs<4>) -> Limbs<4> {
        self.unscaled_product(self.radix_squared, x)
    }

    /// Only `x` must be reduced. After each limb of `y` the sum is below twice the modulus.
    #[inline]
    fn unscaled_product(self, x: Limbs<4>, y: Limbs<4>) -> Limbs<4> {
        let step =
            |x: u64, y: u64, sum: u64, carry: u128| u128::from(x) * u128::from(y) + u128::from(sum) + (carry >> 64);
        let (mut sum, mut top, p) = ([0; 4], 0, self.modulus.0);
        for limb in y.0 {
            let mut product = step(x.0[0], limb, sum[0], 0);
            let multiple = (product as u64).wrapping_mul(self.negated_inverse);
            let mut cancelled = step(p[0], multiple, product as u64, 0);
            for index in 1..4 {
                product = step(x.0[index], limb, sum[index], product);
                cancelled = step(p[index], multiple, product as u64, cancelled);
                sum[index - 1] = cancelled as u64;
            }
            let last = top + (product >> 64) + (cancelled >> 64);
            (sum[3], top) = (last as u64, last >> 64);
        }
        Limbs::folded((Limbs(sum), top != 0), self.modulus)
    }
}

/// Any modulus above 2^64 that fits `N` limbs. num-bigint multiplies.
#[derive(Clone, Copy)]
pub struct Wide<const N: usize>(pub Limbs<N>);

impl<const N: usize> Arithmetic for Wide<N> {
    type Value = Limbs<N>;
    #[inline(never)]
    fn add(self, x: Limbs<N>, y: Limbs<N>) -> Limbs<N> {
        Limbs::folded(x.plus(y), self.0)
    }
    #[inline(never)]
    fn sub(self, x: Limbs<N>, y: Limbs<N>) -> Limbs<N> {
        x.difference(y, self.0)
    }
    #[inline(never)]
    fn mul(self, x: Limbs<N>, y: Limbs<N>) -> Limbs<N> {
        let [x, y, modulus] = [&x, &y, &self.0].map(|limbs| BigUint::from_slice(limbs.words()));
        Limbs::of(&(x * y % modulus))
    }
}

impl<const N: usize> Modular for Wide<N> {
    const IS_SCALAR: bool = true;

    fn is_reduced(self, value: Limbs<N>) -> bool {
        value.is_below(self.0)
    }

    fn largest(self) -> Limbs<N> {
        self.sub(Limbs::default(), self.word(1))
    }

    fn word(self, word: u32) -> Limbs<N> {
        Self::value(&[word])
    }

    fn reduce_words(self, words: &[u32], signed: bool) -> Limbs<N> {
        Limbs::of(big_integer(words, signed).rem_euclid(&big_integer(self.0.words(), false)).magnitude())
    }
}

/// A modulus above 2^64, of any size.
#[derive(Debug)]
pub struct WideModulus {
    value: BigInt,
    /// The same, if it is odd and small enough.
    pub odd: Option<Odd256>,
    is_prime: OnceLock<bool>,
}

impl PartialEq for WideModulus {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl WideModulus {
    pub fn new(value: BigUint) -> Self {
        let odd = (value.bit(0) && value.bits() <= 256).then(|| {
            let [radix, radix_squared] = [256, 512].map_both(|bits| Limbs::of(&((BigUint::one() << bits) % &value)));
            let modulus = Limbs::of(&value);
            Odd256 { modulus, negated_inverse: inverse_of_odd(modulus.0[0]).wrapping_neg(), radix, radix_squared }
        });
        Self { value: value.into(), odd, is_prime: OnceLock::new() }
    }

    pub fn value(&self) -> &BigUint {
        self.value.magnitude()
    }

    /// Words in a residue.
    pub fn width(&self) -> usize {
        (self.value() - 1u8).iter_u32_digits().len()
    }

    /// Writes the residue of an integer over enough words.
    #[inline]
    pub fn reduce(&self, integer: &[u32], signed: bool, residue: &mut [u32]) {
        match self.odd {
            Some(odd) => put_words(odd.reduce_words(integer, signed).words().iter().copied(), residue),
            None => self.reduce_big(&big_integer(integer, signed), residue),
        }
    }

    pub fn reduce_big(&self, integer: &BigInt, residue: &mut [u32]) {
        if integer.sign() != Sign::Minus && *integer < self.value {
            put_words(integer.iter_u32_digits(), residue);
        } else {
            put_words(integer.rem_euclid(&self.value).iter_u32_digits(), residue);
        }
    }

    /// Miller-Rabin on bases that follow from the number. A composite passes each with probability at most 1/4.
    pub fn is_prime(&self) -> bool {
        const ROUNDS: usize = 32;
        *self.is_prime.get_or_init(|| {
            let (modulus, largest) = (self.value(), self.value() - 1u8);
            let twos = largest.trailing_zeros().unwrap_or(0);
            let mut rng = fastrand::Rng::with_seed(modulus.iter_u64_digits().fold(0, u64::wrapping_add));
            let mut base = || BigUint::new(modulus.iter_u32_digits().map(|_| rng.u32(..)).collected()) % &largest + 1u8;
            twos > 0
                && (0..ROUNDS).all(|_| {
                    let odd_power = base().modpow(&(&largest >> twos), modulus);
                    let squares = std::iter::successors(Some(odd_power.clone()), |x| Some(x * x % modulus));
                    odd_power.is_one() || squares.take(twos as usize).any(|x| x == largest)
                })
        })
    }
}

#[inline]
fn put_words(words: impl Iterator<Item = u32>, to: &mut [u32]) {
    to.iter_mut().zip(words.chain(std::iter::repeat(0))).for_each(|(to, word)| *to = word);
}
