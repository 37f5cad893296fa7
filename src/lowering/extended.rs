//! Real numbers with an exponent range so wide that they never overflow or underflow. Operands have 63-bit
//! significands, and results carry an error bound.

use crate::lanes::{Format, decompose, fill_word, times_power_of_two};
use crate::lean::MapBoth;

/// Below the exponent of any number, yet two of it can be added.
const NO_EXPONENT: i64 = i64::MIN / 4;
/// No middle is larger than 2 to this power, so that two can be added.
const MIDDLE_BITS: u32 = 125;

/// `significand` 2^`exponent`, where the significand is zero or has 63 bits beside its sign.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Extended {
    pub significand: i64,
    pub exponent: i64,
}

impl Extended {
    pub const ZERO: Self = Self { significand: 0, exponent: NO_EXPONENT };

    /// Rounds to nearest.
    fn new(integer: i128, unit: i64) -> Self {
        let Some(log) = integer.unsigned_abs().checked_ilog2() else { return Self::ZERO };
        let rounded = ((integer.unsigned_abs() << (127 - log) >> 64) + 1) >> 1;
        let carry = (rounded >> 63) as i64;
        let significand = (rounded >> carry) as i64 * integer.signum() as i64;
        Self { significand, exponent: unit + i64::from(log) - 62 + carry }
    }

    pub fn of(finite: f64) -> Self {
        let (significand, exponent) = decompose(finite);
        Self::new(significand.into(), exponent)
    }

    /// The magnitude is below 2 to this power, and at least half of that.
    pub fn log(self) -> i64 {
        self.exponent + 63
    }

    /// The exponent of the lowest bit that is set.
    pub fn lowest_bit(self) -> i64 {
        self.exponent + i64::from(self.significand.trailing_zeros())
    }

    /// Writes it as a signed integer in units of 2^`unit`, of which it is a multiple.
    #[inline]
    pub fn put(self, unit: i64, words: &mut [u32]) {
        let shift = if self.significand == 0 { 0 } else { self.exponent - unit };
        let (value, first) = match shift {
            0.. => (i128::from(self.significand) << (shift % 32), shift as usize / 32),
            _ => (i128::from(self.significand >> -shift), 0),
        };
        let parts = bytemuck::cast::<_, [u32; 4]>(value);
        for (index, word) in words.iter_mut().enumerate() {
            *word = index.checked_sub(first).map_or(0, |part| parts[part.min(3)]);
        }
    }

    pub fn rounded(self, format: Format) -> f64 {
        format.nearest(self.significand.into(), self.exponent)
    }
}

/// A number within `radius` of `middle`, both in units of 2^`unit`.
#[derive(Clone, Copy, Debug)]
pub struct Ball {
    pub middle: i128,
    pub radius: f64,
    pub unit: i64,
}

impl Ball {
    pub const ZERO: Self = Self { middle: 0, radius: 0.0, unit: NO_EXPONENT };

    /// Any number of a magnitude up to 2^`log`.
    pub fn below(log: i64) -> Self {
        Self { middle: 0, radius: 1.0, unit: log }
    }

    /// Around a signed integer, which is rounded down.
    #[inline]
    pub fn around(words: &[u32], radius: f64, unit: i64) -> Self {
        let fill = fill_word(words, true);
        let top = words.iter().rposition(|&word| word != fill);
        let bits = top.map_or(0, |top| 32 * top as u32 + (words[top] ^ fill).ilog2() + 1);
        let dropped = bits.max((radius.max(1.0).to_bits() >> 52) as u32 - 1022).saturating_sub(MIDDLE_BITS);
        let (first, shift) = (dropped as usize / 32, dropped % 32);
        let word = |index: usize| u128::from(words.get(first + index).copied().unwrap_or(fill));
        let middle = (word(4) << 96 | word(3) << 64 | word(2) << 32 | word(1)) << (32 - shift) | word(0) >> shift;
        let is_inexact = word(0) & ((1 << shift) - 1) != 0 || words.iter().take(first).any(|&word| word != 0);
        Self {
            middle: middle as i128,
            radius: times_power_of_two(radius, -i64::from(dropped)) + f64::from(is_inexact),
            unit: unit + i64::from(dropped),
        }
    }

    /// The sum of the products of `a` with `b` reversed, which are equally long.
    pub fn dot(a: &[Extended], b: &[Extended]) -> Self {
        let pairs = || a.iter().zip(b.iter().rev());
        let top = pairs().fold(i64::MIN, |top, (x, y)| top.max(x.exponent + y.exponent));
        if top < NO_EXPONENT / 2 {
            return Self::ZERO;
        }
        let (unit, mut middle, mut radius) = (top + i64::from(a.len().ilog2()) + 2, 0, 0u64);
        for (x, y) in pairs() {
            let (product, shift) =
                (i128::from(x.significand) * i128::from(y.significand), unit - x.exponent - y.exponent);
            let zeros = x.significand.trailing_zeros() + y.significand.trailing_zeros();
            middle += product >> shift.min(127);
            radius += u64::from((product != 0) & (shift > zeros.into()));
        }
        Self { middle, radius: radius as f64, unit }
    }

    pub fn plus(self, other: Self, subtract: bool) -> Self {
        let other = Self { middle: if subtract { -other.middle } else { other.middle }, ..other };
        match [self, other].map_both(|ball| ball.middle == 0 && ball.radius == 0.0) {
            [true, _] => other,
            [_, true] => self,
            _ => {
                let unit = self.unit.max(other.unit) + 1;
                let [x, y] = [self, other].map_both(|ball| {
                    let shift = (unit - ball.unit).min(127);
                    let is_inexact = ball.middle >> shift << shift != ball.middle;
                    (ball.middle >> shift, times_power_of_two(ball.radius, -shift) + f64::from(is_inexact))
                });
                Self { middle: x.0 + y.0, radius: x.1 + y.1, unit }
            }
        }
    }

    /// The float that every number within rounds to, if there is one.
    pub fn rounded(self, format: Format) -> Option<f64> {
        let radius = self.radius.ceil() as i128;
        let [low, high] =
            [-radius, radius].map_both(|offset| format.nearest(self.middle.saturating_add(offset), self.unit));
        (low == high).then_some(high)
    }

    pub fn extended(self) -> Extended {
        Extended::new(self.middle, self.unit)
    }
}

/// A positive number of 192 bits, in which the powers of a ratio lose nothing that a [`Ball`] could see.
#[derive(Clone, Copy)]
pub struct Weight {
    /// Lowest first, with the top bit set.
    limbs: [u64; 3],
    /// The number is below 2 to this power, and at least half of that.
    log: i64,
}

/// The high half of a product of four limbs, which is less than 3 too small.
fn high_half(x: u128, y: u128) -> u128 {
    let ([x_low, x_high], [y_low, y_high]) = ([x as u64 as u128, x >> 64], [y as u64 as u128, y >> 64]);
    x_high * y_high + ((x_high * y_low) >> 64) + ((x_low * y_high) >> 64)
}

impl Weight {
    pub const ONE: Self = Self { limbs: [0, 0, 1 << 63], log: 1 };

    /// About 2^`log`, and the inverse of that very number.
    pub fn and_inverse(log: f64) -> [Self; 2] {
        let (whole, top) = (log.floor() as i64, ((log - log.floor()).exp2() * 2f64.powi(63)) as u64);
        let weight = Self { limbs: [0, 0, top], log: whole + 1 };
        if top == 1 << 63 {
            return [weight, Self { log: 1 - whole, ..weight }];
        }
        let (mut limbs, mut rest) = ([0; 3], 1u128 << 63);
        for limb in limbs.iter_mut().rev() {
            (*limb, rest) = (((rest << 64) / u128::from(top)) as u64, (rest << 64) % u128::from(top));
        }
        [weight, Self { limbs, log: -whole }]
    }

    #[inline]
    pub fn times(self, other: Self) -> Self {
        let mut product = [0u64; 6];
        for (row, &x) in self.limbs.iter().enumerate() {
            let mut carry = 0;
            for (sum, &y) in product[row..].iter_mut().zip(&other.limbs) {
                carry += u128::from(x) * u128::from(y) + u128::from(*sum);
                (*sum, carry) = (carry as u64, carry >> 64);
            }
            product[row + 3] = carry as u64;
        }
        let shift = 1 - (product[5] >> 63);
        let limb = |index: usize| product[index] << shift | (product[index - 1] >> 63 & shift);
        Self { limbs: [limb(3), limb(4), limb(5)], log: self.log + other.log - shift as i64 }
    }

    pub fn pow(self, exponent: usize) -> Self {
        (0..usize::BITS - exponent.leading_zeros()).rev().fold(Self::ONE, |power, bit| {
            if exponent >> bit & 1 == 1 { power.times(power).times(self) } else { power.times(power) }
        })
    }

    /// Over 2^(`log` - 128).
    fn top(self) -> u128 {
        u128::from(self.limbs[2]) << 64 | u128::from(self.limbs[1])
    }

    /// The product over 2^`unit`, which must be below 2^124. It is less than 2 too near zero.
    #[inline]
    pub fn fixed(self, term: Extended, unit: i64) -> i128 {
        let product = high_half(u128::from(term.significand.unsigned_abs()) << 65, self.top());
        let shift = (unit + 65 - term.exponent - self.log).clamp(0, 128) as u32;
        product.checked_shr(shift).unwrap_or(0) as i128 * i128::from(term.significand.signum())
    }

    pub fn scale(self, ball: Ball) -> Ball {
        let middle = high_half(ball.middle.unsigned_abs(), self.top()) as i128 * ball.middle.signum();
        Ball { middle, radius: ball.radius + 4.0, unit: ball.unit + self.log }
    }
}
