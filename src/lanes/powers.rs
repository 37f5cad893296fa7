//! A compact table of n powers of one value. Each power is the product of two entries, from two tables of about sqrt(n)
//! entries each.

use super::Montgomery;
use crate::lean::{Collected, vec_of};

pub struct Powers<V> {
    pub low_bits: u32,
    pub low: Vec<V>,
    pub high: Vec<V>,
}

impl<V: Copy> Powers<V> {
    /// For exponents below `count`.
    pub fn new(count: usize, power: impl Fn(u64) -> V) -> Self {
        let low_bits = count.ilog2() / 2;
        let (low, high) = (0..1 << low_bits, (0..count as u64).step_by(1 << low_bits));
        Self { low_bits, low: low.map(&power).collected(), high: high.map(&power).collected() }
    }

    /// `first` times each power of `ratio`, for [`Self::product`].
    pub fn geometric<F: Montgomery<Value = V>>(field: F, count: usize, first: V, ratio: V) -> Self {
        let (low_bits, ratio) = (count.ilog2() / 2, field.montgomery(ratio));
        let run = |first, ratio, len| {
            vec_of(std::iter::successors(Some(first), |&x| Some(field.unscaled_product(ratio, x))).take(len))
        };
        let low = run(field.montgomery(field.word(1)), ratio, 1 << low_bits);
        let high = run(first, field.unscaled_product(ratio, low[low.len() - 1]), count.div_ceil(low.len()));
        Self { low_bits, low, high }
    }

    #[inline(always)]
    pub fn factors(&self, exponent: usize) -> [V; 2] {
        [self.low[exponent & ((1 << self.low_bits) - 1)], self.high[exponent >> self.low_bits]]
    }

    #[inline(always)]
    pub fn product<F: Montgomery<Value = V>>(&self, field: F, exponent: usize) -> V {
        let [low, high] = self.factors(exponent);
        field.unscaled_product(low, high)
    }
}
