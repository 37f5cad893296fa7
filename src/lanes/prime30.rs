//! Primes below 2^30, so that lazily reduced values up to 4p fit a word.

use super::arithmetic::inverse_of_odd;
use super::{Arithmetic, Field, Modular, Montgomery};
use crate::lean::MapBoth;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Prime30 {
    pub p: u32,
    /// p^-1 modulo 2^32.
    pub inverse: u32,
    root: u32,
    pub radix: Factor,
    pub one: Factor,
}

/// A constant below its modulus m < 2^31, with floor(value 2^32 / m) for Shoup's multiplication.
#[derive(Clone, Copy, Debug, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Factor {
    pub value: u32,
    pub quotient: u32,
}

impl Factor {
    pub fn new(value: u32, modulus: u32) -> Self {
        Self { value, quotient: ((u64::from(value) << 32) / u64::from(modulus)) as u32 }
    }

    /// The product with any word, reduced. The estimated quotient is at most one short, hence one subtraction.
    #[inline(always)]
    pub fn times(self, word: u32, modulus: u32) -> u32 {
        let quotient = ((u64::from(word) * u64::from(self.quotient)) >> 32) as u32;
        let lazy = word.wrapping_mul(self.value).wrapping_sub(quotient.wrapping_mul(modulus));
        lazy.min(lazy.wrapping_sub(modulus))
    }
}

impl Prime30 {
    /// value / 2^32 modulo p, for a value below p 2^32.
    #[inline(always)]
    fn unscale(self, value: u64) -> u32 {
        let multiple = u64::from((value as u32).wrapping_mul(self.inverse)) * u64::from(self.p);
        self.sub((value >> 32) as u32, (multiple >> 32) as u32)
    }
}

impl Arithmetic for Prime30 {
    type Value = u32;
    #[inline(always)]
    fn add(self, x: u32, y: u32) -> u32 {
        let sum = x.wrapping_add(y);
        sum.min(sum.wrapping_sub(self.p))
    }
    #[inline(always)]
    fn sub(self, x: u32, y: u32) -> u32 {
        let difference = x.wrapping_sub(y);
        difference.min(difference.wrapping_add(self.p))
    }
    #[inline(always)]
    fn mul(self, x: u32, y: u32) -> u32 {
        self.unscale(u64::from(self.montgomery(x)) * u64::from(y))
    }
}

impl Modular for Prime30 {
    #[inline(always)]
    fn is_reduced(self, value: u32) -> bool {
        value < self.p
    }
    #[inline(always)]
    fn factor(self, value: u32) -> u32 {
        self.montgomery(value)
    }
    #[inline(always)]
    fn times(self, factor: u32, value: u32) -> u32 {
        self.unscaled_product(factor, value)
    }
    #[inline(always)]
    fn largest(self) -> u32 {
        self.p.wrapping_sub(1)
    }
    #[inline(always)]
    fn word(self, word: u32) -> u32 {
        self.one.times(word, self.p)
    }
}

impl Montgomery for Prime30 {
    #[inline(always)]
    fn montgomery(self, word: u32) -> u32 {
        self.radix.times(word, self.p)
    }
    #[inline(always)]
    fn unscaled_product(self, x: u32, y: u32) -> u32 {
        self.unscale(u64::from(x) * u64::from(y))
    }
}

impl Field for Prime30 {
    const BITS: u32 = 30;

    fn with_root(prime: u64, root: u64) -> Self {
        let (p, inverse) = (prime as u32, inverse_of_odd(prime) as u32);
        let [radix, one] = [(1 << 32) % prime, 1].map_both(|value| Factor::new(value as u32, p));
        Self { p, inverse, root: root as u32, radix, one }
    }
    fn root(self) -> u32 {
        self.root
    }
    #[inline(always)]
    fn half_of(self, x: u32) -> u32 {
        x.wrapping_add((x & 1).wrapping_neg() & self.p) >> 1
    }
    #[inline]
    fn shift_down(self, value: u32, log: u32) -> u32 {
        self.unscale(u64::from(value) << (32 - log))
    }
}
