//! Adds up the terms of a product of two numbers, which overlap, into the words of one number.

use crate::runtime::cache::lock;
use bytemuck::cast;
use std::sync::Mutex;

/// The words in the sum of products for a digit of this many.
pub const fn sum_width(digit_width: usize) -> usize {
    2 * digit_width + 2
}

/// What a run of terms leaves for the next digit, and for the one after.
#[derive(Clone, Copy, Default)]
pub struct Carry(u128, u64);

impl Carry {
    /// Writes a digit of 2 to 4 words for each sum, as far as `words` goes. No sum is negative.
    pub fn through(&mut self, digit_width: usize, sums: &[u32], words: &mut [u32]) {
        match digit_width {
            2 => self.with_width::<2>(sums, words),
            3 => self.with_width::<3>(sums, words),
            _ => self.with_width::<4>(sums, words),
        }
    }

    fn with_width<const WIDTH: usize>(&mut self, sums: &[u32], words: &mut [u32]) {
        let (sums, (digits, rest), mut carry) = (sums.chunks_exact(sum_width(WIDTH)), words.as_chunks_mut(), *self);
        let last = sums.clone().nth(digits.len());
        digits.iter_mut().zip(sums).for_each(|(digit, sum)| *digit = carry.step::<WIDTH>(sum));
        if let Some(sum) = last {
            rest.copy_from_slice(&carry.step::<WIDTH>(sum)[..rest.len()]);
        }
        *self = carry;
    }

    #[inline(always)]
    fn step<const WIDTH: usize>(&mut self, sum: &[u32]) -> [u32; WIDTH] {
        let limb = |at: usize| cast::<_, u64>([sum[at], sum[at + 1]]);
        let add = |x: u128, at: usize| match WIDTH {
            2 => {
                let (sum, wraps) = (x as u64).overflowing_add(limb(at));
                (u128::from(sum), u64::from(wraps))
            }
            3 => {
                let sum = x + (u128::from(limb(at)) | u128::from(sum[at + 2]) << 64);
                (sum << 32 >> 32, (sum >> 96) as u64)
            }
            _ => {
                let (sum, wraps) = x.overflowing_add(u128::from(limb(at)) | u128::from(limb(at + 2)) << 64);
                (sum, u64::from(wraps))
            }
        };
        let (digit, first) = add(self.0, 0);
        let (next, second) = add(u128::from(self.1 + first), WIDTH);
        *self = Self(next, limb(2 * WIDTH) + second);
        std::array::from_fn(|index| (digit >> (32 * index)) as u32)
    }
}

/// What pieces that were added up at once have left, each with the index of the digit after it.
#[derive(Default)]
pub struct Carries(Mutex<Vec<(usize, Carry)>>);

impl Carries {
    pub fn leave(&self, digit: usize, carry: Carry) {
        lock(&self.0).push((digit, carry));
    }

    /// Each word that a carry runs through is left zero and stops the next one, so this takes linear time at worst.
    pub fn add_to(self, digit_width: usize, words: &mut [u32]) {
        for &(digit, Carry(next, after)) in lock(&self.0).iter() {
            for (digit, mut rest) in [(digit, next), (digit + 1, after.into())] {
                for word in words.iter_mut().skip(digit * digit_width) {
                    if rest == 0 {
                        break;
                    }
                    let (sum, wraps) = word.overflowing_add(rest as u32);
                    (*word, rest) = (sum, (rest >> 32) + u128::from(wraps));
                }
            }
        }
    }
}
