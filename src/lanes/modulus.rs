//! Residues modulo any integer from 1 to 2^64.

use super::{Arithmetic, Field, Modular, fill_word};
use crate::stop::{Result, Stop};

/// A modulus with the reciprocal that replaces division (Möller and Granlund's two-by-one method).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Modulus {
    /// The modulus less one, so that 2^64 fits.
    largest: u64,
    shift: u32,
    /// The modulus shifted left until its top bit is set.
    divisor: u64,
    /// floor((2^128 - 1) / divisor) - 2^64.
    reciprocal: u64,
}

impl Modulus {
    pub fn new(value: u128) -> Result<Self> {
        let largest = value.checked_sub(1).and_then(|largest| u64::try_from(largest).ok());
        let largest =
            largest.ok_or_else(|| Stop::invalid(format!("the modulus must be from 1 to 2^64, not {value}")))?;
        // 2^64 never divides, so any divisor serves for it.
        let word = largest.saturating_add(1);
        let shift = word.leading_zeros();
        let divisor = word << shift;
        Ok(Self { largest, shift, divisor, reciprocal: (u128::MAX / u128::from(divisor)) as u64 })
    }

    pub fn value(&self) -> u128 {
        u128::from(self.largest) + 1
    }

    /// Words in a residue.
    pub fn width(&self) -> usize {
        if self.largest >> 32 == 0 { 1 } else { 2 }
    }

    /// The least residue that is no square, for an odd prime.
    pub fn non_square(&self) -> Option<u64> {
        (2..=self.largest).find(|&base| self.pow(base, self.largest / 2) == self.largest)
    }

    /// Its field, if it is an odd prime within range. The root is a power of the least non-square.
    pub fn field<F: Field>(&self) -> Option<F> {
        (self.largest > 1 && self.value() >> F::BITS == 0 && self.is_prime()).then_some(())?;
        Some(F::with_root(
            self.largest + 1,
            self.pow(self.non_square()?, self.largest >> self.largest.trailing_zeros()),
        ))
    }

    /// Reduces a value below 2^64 times the modulus.
    #[inline(always)]
    pub fn reduce(&self, value: u128) -> u64 {
        if self.largest == u64::MAX {
            return value as u64;
        }
        let value = value << (self.shift % 64);
        let estimate = (u128::from(self.reciprocal) * (value >> 64)).wrapping_add(value);
        let quotient = ((estimate >> 64) as u64).wrapping_add(1);
        let rest = (value as u64).wrapping_sub(quotient.wrapping_mul(self.divisor));
        let rest = std::hint::select_unpredictable(rest > estimate as u64, rest.wrapping_add(self.divisor), rest);
        rest.min(rest.wrapping_sub(self.divisor)) >> self.shift
    }

    /// Miller-Rabin on bases that are known to leave no exception below 2^32 and 2^64.
    pub fn is_prime(&self) -> bool {
        if self.largest == 0 || self.largest % 2 == 1 {
            return self.largest == 1;
        }
        let bases: &[u64] =
            if self.largest >> 32 == 0 { &[2, 7, 61] } else { &[2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37] };
        let twos = self.largest.trailing_zeros();
        bases.iter().map(|&base| self.reduce(base.into())).filter(|&base| base != 0).all(|base| {
            let odd_power = self.pow(base, self.largest >> twos);
            let squares = std::iter::successors(Some(odd_power), |&x| Some(self.mul(x, x)));
            odd_power == 1 || squares.take(twos as usize).any(|x| x == self.largest)
        })
    }
}

impl Arithmetic for Modulus {
    type Value = u64;

    #[inline]
    fn add(self, x: u64, y: u64) -> u64 {
        let room = self.largest - y;
        if x > room { x - room - 1 } else { x + y }
    }

    #[inline]
    fn sub(self, x: u64, y: u64) -> u64 {
        if x >= y { x - y } else { self.largest - (y - x - 1) }
    }

    /// At least one factor must be reduced.
    #[inline]
    fn mul(self, x: u64, y: u64) -> u64 {
        self.reduce(u128::from(x) * u128::from(y))
    }
}

impl Modular for Modulus {
    #[inline(always)]
    fn is_reduced(self, value: u64) -> bool {
        value <= self.largest
    }

    #[inline]
    fn largest(self) -> u64 {
        self.largest
    }

    #[inline]
    fn word(self, word: u32) -> u64 {
        self.reduce(word.into())
    }

    #[inline]
    fn reduce_words(self, words: &[u32], signed: bool) -> u64 {
        // Minus one, extended by the words below, is the negative number itself.
        let fill = fill_word(words, signed);
        words.chunks(2).rev().fold(if fill == 0 { 0 } else { self.largest }, |high, pair| {
            let low = u64::from(pair[0]) | u64::from(pair.get(1).copied().unwrap_or(fill)) << 32;
            self.reduce(u128::from(high) << 64 | u128::from(low))
        })
    }
}
