//! Functions of a single float, whose results may lie far outside the range of any float type.

use super::ball::{Ball, EXACT};
use super::fixed::shifted;
use crate::lanes::{exponent_of, times_power_of_two};
use crate::lean::MapBoth;
use crate::lowering::BigRational;
use crate::runtime::thresholds::CONSTANT_BITS;
use num_bigint::BigUint;
use num_complex::Complex64;
use num_traits::Signed;

/// Of a number beyond 2 to plus or minus this power, no series that fits in memory has a term within the range.
const LAST_LOG: i64 = 1 << 52;
/// Any float but 0, 1, -1, i and -i passes [`LAST_LOG`] within this many squarings.
const MOST_SQUARINGS: u64 = 2300;

/// The first term of a series, of which all the others are multiples.
pub enum Start {
    Value(Ball),
    Overflows,
    /// So do all the others.
    Underflows,
}

fn top(number: Complex64) -> i64 {
    exponent_of(number.re.abs().max(number.im.abs())) + 1
}

fn scaled(number: Complex64, log: i64) -> Complex64 {
    Complex64::new(times_power_of_two(number.re, log), times_power_of_two(number.im, log))
}

/// A ball around the power, with about `precision` bits.
pub fn power(base: &Ball, exponent: &BigUint, precision: u64) -> Start {
    // Each squaring may cost a bit, or two if the base is complex.
    let (precision, mut power) = (precision + 2 * exponent.bits().min(MOST_SQUARINGS), Ball::whole(1));
    for bit in (0..exponent.bits()).rev() {
        let square = power.times(&power, precision);
        power = if exponent.bit(bit) { square.times(base, precision) } else { square }.cut(precision);
        match power.top() {
            Some(LAST_LOG..) => return Start::Overflows,
            Some(top) if top < -LAST_LOG => return Start::Underflows,
            _ => {}
        }
    }
    Start::Value(power)
}

/// To [`CONSTANT_BITS`], by Taylor's series for a small fraction of the argument.
pub fn exp(argument: &Ball) -> Start {
    exp_to(argument, CONSTANT_BITS)
}

fn exp_to(argument: &Ball, bits: u64) -> Start {
    const SMALL_LOG: i64 = 16;
    let (middle, unit) = argument.middle();
    if middle.re.bits() as i64 + unit >= i64::from(LAST_LOG.ilog2()) && middle.re.bits() > 0 {
        return if middle.re.is_positive() { Start::Overflows } else { Start::Underflows };
    }
    let squarings = argument.top().map_or(0, |top| (top + SMALL_LOG).max(0));
    let (precision, small) = (bits + 2 * squarings as u64, argument.times_power_of_two(-squarings));
    let series = (1..=precision as usize / SMALL_LOG as usize + 2).rev().fold(Ball::whole(1), |sum, index| {
        sum.times(&small, precision).over(&Ball::whole(index), precision).plus(Ball::whole(1), precision)
    });
    let value = (0..squarings).fold(series, |power, _| power.times(&power, precision).cut(precision).as_exact());
    Start::Value(value.as_exact())
}

/// The principal power of a number that is not zero, to [`CONSTANT_BITS`]. A power that has fewer bits is exact.
pub fn fractional_power(base: Complex64, exponent: &BigRational) -> Start {
    let precision = 2 * CONSTANT_BITS + exponent.numer().bits().min(MOST_SQUARINGS);
    // Each of Newton's steps doubles the bits of the logarithm that are right.
    let logarithm = (0..=(precision / 32).ilog2()).fold(Ball::from(log(base)), |guess, _| {
        let Start::Value(inverse) = exp_to(&guess.clone().negated(), precision) else { return guess };
        let excess = inverse.times(&base.into(), EXACT).plus(Ball::whole(1).negated(), EXACT);
        guess.plus(excess, precision).as_exact()
    });
    let scaled =
        logarithm.times(&exponent.numer().clone().into(), EXACT).over(&exponent.denom().clone().into(), precision);
    let Start::Value(power) = exp_to(&scaled.as_exact(), precision) else { return exp(&scaled.as_exact()) };
    // Rounding both parts at one place turns one that should be zero, or a short number, into just that.
    let ((middle, unit), place) = (power.middle(), power.top().unwrap_or(0) - CONSTANT_BITS as i64);
    let [re, im] = [middle.re, middle.im].map_both(|part| Ball::from((shifted(&part, place - unit - 1) + 1) >> 1));
    Start::Value(re.plus(im.times(&Complex64::I.into(), EXACT), EXACT).times_power_of_two(place))
}

/// The principal root of a number that is not zero, to [`CONSTANT_BITS`].
pub fn sqrt(square: Complex64) -> Ball {
    let half = top(square) / 2;
    let guess = Ball::from(scaled(square, -2 * half).sqrt()).times_power_of_two(half);
    // Each of Newton's steps doubles the bits that are right, and leaves an exact root as it is.
    (0..3).fold(guess, |root, _| {
        let sum = Ball::from(square).over(&root, CONSTANT_BITS).as_exact().plus(root, EXACT);
        sum.times_power_of_two(-1).cut(CONSTANT_BITS).as_exact()
    })
}

/// The principal logarithm of a number that is not zero, in f64 arithmetic.
pub fn log(number: Complex64) -> Complex64 {
    // The norm of a complex number near either end of the range would overflow or lose bits.
    let log = if number.im != 0.0 && top(number).abs() > 1000 { top(number) } else { 0 };
    Complex64::new(scaled(number, -log).norm().ln() + log as f64 * std::f64::consts::LN_2, number.arg())
}
