//! Single numbers of any precision, each with an exponent and an error bound of its own.

use super::fixed::{Gaussian, decided, shifted};
use crate::lanes::{Format, decompose, exponent_of, times_power_of_two};
use crate::lean::MapBoth;
use num_bigint::BigInt;
use num_complex::Complex64;
use num_traits::Zero;

/// A precision at which sums and products drop nothing.
pub const EXACT: u64 = 1 << 60;
/// Covers the rounding of a few operations on f64.
const UPWARDS: f64 = 1.0 + 8.0 * f64::EPSILON;
/// A middle keeps no more than this many bits below its radius.
const NOISE_BITS: i64 = 40;

/// An upper bound: `fraction` 2^`log`, where the fraction is 0, or at least 1/2 and below 1.
#[derive(Clone, Copy, Default)]
struct Bound {
    fraction: f64,
    log: i64,
}

impl Bound {
    fn new(value: f64, unit: i64) -> Self {
        let log = exponent_of(value * UPWARDS) + 1;
        Self { fraction: times_power_of_two(value * UPWARDS, -log), log: if value == 0.0 { 0 } else { unit + log } }
    }

    /// Within a few units in the last place of the magnitude.
    fn of(integer: &BigInt, unit: i64) -> Self {
        let mut digits = integer.iter_u64_digits();
        let [high, low] = [digits.next_back(), digits.next_back()].map_both(|digit| digit.unwrap_or(0) as f64);
        Self::new(high + low / 2f64.powi(64), unit + (integer.bits().saturating_sub(1) / 64 * 64) as i64)
    }

    fn is_zero(self) -> bool {
        self.fraction == 0.0
    }

    fn plus(self, other: Self) -> Self {
        let (large, small) = if self.log >= other.log { (self, other) } else { (other, self) };
        match (large.is_zero(), small.is_zero()) {
            (true, _) => small,
            (_, true) => large,
            _ => Self::new(large.fraction + times_power_of_two(small.fraction, small.log - large.log), large.log),
        }
    }

    fn times(self, other: Self) -> Self {
        Self::new(self.fraction * other.fraction, self.log + other.log)
    }
}

/// A real number within `radius` of `middle` 2^`unit`.
#[derive(Clone, Default)]
struct Real {
    middle: BigInt,
    unit: i64,
    radius: Bound,
}

impl Real {
    fn of(finite: f64) -> Self {
        let (significand, exponent) = decompose(finite);
        let zeros = significand.trailing_zeros() % 64;
        Self { middle: (significand >> zeros).into(), unit: exponent + i64::from(zeros), radius: Bound::default() }
    }

    fn is_zero(&self) -> bool {
        self.middle.is_zero() && self.radius.is_zero()
    }

    /// The middle is below 2 to this power.
    fn top(&self) -> Option<i64> {
        (!self.middle.is_zero()).then(|| self.unit + self.middle.bits() as i64)
    }

    fn in_units_of(mut self, unit: i64) -> Self {
        if let Some(zeros) = self.middle.trailing_zeros().filter(|_| unit != self.unit) {
            if (zeros as i64) < unit - self.unit {
                self.radius = self.radius.plus(Bound::new(1.0, unit));
            }
            self.middle = shifted(&self.middle, unit - self.unit);
        }
        Self { unit, ..self }
    }

    fn plus(self, other: Self, precision: u64) -> Self {
        let Some(top) = self.top().max(other.top()) else {
            return Self { radius: self.radius.plus(other.radius), ..Self::default() };
        };
        let [lowest, noise] = [
            [&self, &other].iter().filter(|part| part.top().is_some()).map(|part| part.unit).min(),
            [&self, &other].iter().filter(|part| !part.radius.is_zero()).map(|part| part.radius.log - NOISE_BITS).max(),
        ];
        let unit = lowest.max(noise).unwrap_or(top).max(top - precision as i64);
        let [x, y] = [self, other].map_both(|part| part.in_units_of(unit));
        Self { middle: x.middle + y.middle, unit, radius: x.radius.plus(y.radius) }
    }

    fn times(&self, other: &Self) -> Self {
        let spread = |x: &Self, y: &Self| match x.radius.is_zero() {
            true => x.radius,
            false => x.radius.times(Bound::of(&y.middle, y.unit).plus(y.radius)),
        };
        let middle = &self.middle * &other.middle;
        let unit = if middle.is_zero() { 0 } else { self.unit + other.unit };
        Self { middle, unit, radius: spread(self, other).plus(spread(other, self)) }
    }

    /// The divisor is exact, and not zero.
    fn over(&self, divisor: &Self, precision: u64) -> Self {
        if self.is_zero() {
            return Self::default();
        }
        let (size, mut radius) = (Bound::of(&divisor.middle, divisor.unit), self.radius);
        if !radius.is_zero() {
            radius = Bound::new(radius.fraction / size.fraction * UPWARDS * UPWARDS, radius.log - size.log);
        }
        let more = (precision + divisor.middle.bits()).saturating_sub(self.middle.bits());
        let (middle, rest) = num_integer::Integer::div_rem(&(&self.middle << more), &divisor.middle);
        let unit = self.unit - divisor.unit - more as i64;
        let zeros = middle.trailing_zeros().unwrap_or(0);
        let radius = if rest.is_zero() { radius } else { radius.plus(Bound::new(1.0, unit)) };
        Self { middle: middle >> zeros, unit: unit + zeros as i64, radius }
    }

    fn negated(self) -> Self {
        Self { middle: -self.middle, ..self }
    }
}

/// A complex number, whose parts each have a ball. A part that is exactly zero costs nothing.
#[derive(Clone, Default)]
pub struct Ball([Real; 2]);

impl From<Complex64> for Ball {
    fn from(finite: Complex64) -> Self {
        Self([finite.re, finite.im].map_both(Real::of))
    }
}

impl From<BigInt> for Ball {
    fn from(middle: BigInt) -> Self {
        Self([Real { middle, ..Real::default() }, Real::default()])
    }
}

impl Ball {
    pub fn whole(number: usize) -> Self {
        BigInt::from(number).into()
    }

    pub fn is_zero(&self) -> bool {
        self.0.iter().all(Real::is_zero)
    }

    /// The larger part of the middle is below 2 to this power, and at least half of that.
    pub fn top(&self) -> Option<i64> {
        self.0[0].top().max(self.0[1].top())
    }

    pub fn negated(self) -> Self {
        Self(self.0.map_both(Real::negated))
    }

    pub fn times_power_of_two(&self, log: i64) -> Self {
        self.times(&Self([Real { middle: 1.into(), unit: log, ..Real::default() }, Real::default()]), EXACT)
    }

    /// Each part keeps `precision` bits of the larger summand.
    pub fn plus(self, other: Self, precision: u64) -> Self {
        let ([a, b], [c, d]) = (self.0, other.0);
        Self([a.plus(c, precision), b.plus(d, precision)])
    }

    /// A product of two real numbers is not shortened, since the sum that takes it will do that.
    pub fn times(&self, other: &Self, precision: u64) -> Self {
        let ([a, b], [c, d]) = (&self.0, &other.0);
        if b.is_zero() && d.is_zero() {
            return Self([a.times(c), Real::default()]);
        }
        Self([a.times(c).plus(b.times(d).negated(), precision), a.times(d).plus(b.times(c), precision)])
    }

    pub fn cut(self, precision: u64) -> Self {
        self.plus(Self::default(), precision)
    }

    /// The divisor is exact, and not zero.
    pub fn over(&self, divisor: &Self, precision: u64) -> Self {
        let [re, im] = &divisor.0;
        if im.is_zero() {
            return Self(self.0.each_ref().map_both(|part| part.over(re, precision)));
        }
        let conjugate = Self([re.clone(), im.clone().negated()]);
        self.times(&conjugate, precision).over(&divisor.times(&conjugate, EXACT), precision)
    }

    /// The middle as an integer, and its unit.
    pub fn middle(&self) -> (Gaussian, i64) {
        let [re, im] = self.0.clone().map_both(|part| part.in_units_of(self.unit()).middle);
        (Gaussian::new(re, im), self.unit())
    }

    /// The middle, with no error.
    pub fn as_exact(&self) -> Self {
        Self(self.0.clone().map_both(|part| Real { radius: Bound::default(), ..part }))
    }

    /// The unit of the lowest bit in either part.
    pub fn unit(&self) -> i64 {
        self.0.iter().filter(|part| part.top().is_some()).map(|part| part.unit).min().unwrap_or(0)
    }

    /// The float that it certainly rounds to, as [`decided`] says.
    pub fn rounded(&self, format: Format, separation: f64) -> Option<Complex64> {
        let part = |part: &Real| {
            let log_error = if part.radius.is_zero() { f64::NEG_INFINITY } else { part.radius.log as f64 };
            decided((&part.middle, part.unit), log_error, format, separation)
        };
        Some(Complex64::new(part(&self.0[0])?, part(&self.0[1])?))
    }
}
