//! Integers of any fixed width, as little-endian 32-bit words.

use std::ops::Range;

/// A run of terms of `width` words each: integers, in two's complement if `signed`, or the bits of floats.
#[derive(Clone, Copy, Debug)]
pub struct Words<'a> {
    pub data: &'a [u32],
    pub width: usize,
    pub signed: bool,
    /// If it is set, the terms are f64 that stand for integers. Only a GPU's products and their check take these.
    pub fixed: Option<FixedPoint>,
}

/// A float as the nearest multiple of 2^`unit`, which is an integer with a magnitude below 2^`bits`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FixedPoint {
    pub unit: i16,
    pub bits: u8,
}

impl FixedPoint {
    /// The words of such an integer.
    pub fn width(self) -> usize {
        needed_words(self.bits.into(), true)
    }

    /// That of the terms of a product, if each operand's 2-norm is within its bits too.
    pub fn times(self, other: Self) -> Self {
        Self { unit: self.unit + other.unit, bits: self.bits + other.bits }
    }
}

impl<'a> Words<'a> {
    pub fn new(data: &'a [u32], width: usize, signed: bool) -> Self {
        Self { data, width, signed, fixed: None }
    }

    pub fn unsigned(data: &'a [u32], width: usize) -> Self {
        Self::new(data, width, false)
    }

    pub fn len(&self) -> usize {
        self.data.len() / self.width
    }

    pub fn slice(&self, range: Range<usize>) -> Self {
        Self { data: &self.data[range.start * self.width..range.end * self.width], ..*self }
    }

    pub fn iter(&self) -> std::slice::ChunksExact<'a, u32> {
        self.data.chunks_exact(self.width)
    }

    /// Whether both are the very same memory, as in a square.
    pub fn is(&self, other: &Self) -> bool {
        std::ptr::eq(self.data, other.data) && self.fixed == other.fixed
    }
}

/// The word that continues this integer upwards: all ones if it is negative.
#[inline(always)]
pub fn fill_word(words: &[u32], signed: bool) -> u32 {
    if signed { (words[words.len() - 1] as i32 >> 31) as u32 } else { 0 }
}

/// The fewest words, one at least, that hold `bits` bits and a sign if `signed`.
pub fn needed_words(bits: u64, signed: bool) -> usize {
    (bits + u64::from(signed)).div_ceil(32).max(1) as usize
}

#[inline]
pub fn negate_words(words: &mut [u32]) {
    let mut carry = true;
    for word in words {
        (*word, carry) = (!*word).overflowing_add(carry.into());
    }
}

/// Adds or subtracts a term that is no wider than the sum, wrapping at the sum's width.
#[inline]
pub fn add_words(sum: &mut [u32], term: &[u32], signed: bool, subtract: bool) {
    let flip = u32::from(subtract).wrapping_neg();
    let mut carry = u64::from(subtract);
    for (word, addend) in sum.iter_mut().zip(term.iter().copied().chain(std::iter::repeat(fill_word(term, signed)))) {
        carry += u64::from(*word) + u64::from(addend ^ flip);
        *word = carry as u32;
        carry >>= 32;
    }
}
