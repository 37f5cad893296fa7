//! The float types, real and complex.

use super::{Arithmetic, Node, Roots, fill_word, negate_words};
use bytemuck::Pod;
use num_complex::Complex;
use std::ops::{Mul, Neg};

/// The numbers that a float type holds.
#[derive(Clone, Copy)]
pub struct Format {
    /// Bits in the significand, the implicit one included.
    pub precision: u32,
    /// The least subnormal is 2 to this power.
    pub least_exponent: i64,
    pub largest: f64,
}

impl Format {
    /// The one nearest to `integer` 2^`unit`, ties to even; infinite past the range.
    #[inline]
    pub fn nearest(self, integer: i128, unit: i64) -> f64 {
        let Some(log) = integer.unsigned_abs().checked_ilog2() else { return 0.0 };
        // The top 63 bits, of which the lowest also stands for all below it, to break ties.
        let aligned = integer.unsigned_abs() << (127 - log);
        let (top, unit) = ((aligned >> 65) as u64 | u64::from(aligned << 63 != 0), unit + i64::from(log) - 62);
        let dropped = (63 - i64::from(self.precision)).max(self.least_exponent - unit);
        let magnitude = if dropped > 63 {
            0.0
        } else {
            let rounded = (top + (1 << (dropped - 1)) - 1 + (top >> dropped & 1)) >> dropped;
            times_power_of_two(rounded as i64 as f64, unit + dropped)
        };
        if magnitude > self.largest { f64::INFINITY } else { magnitude }.copysign((integer >> 127) as i8 as f64)
    }
}

/// The float nearest to a signed integer times 2^`unit`, ties to even; infinite past the range. Spoils the words.
pub fn nearest_float<F: Real>(words: &mut [u32], unit: i64) -> F {
    let is_negative = fill_word(words, true) != 0;
    if is_negative {
        negate_words(words);
    }
    let Some(top) = words.iter().rposition(|&word| word != 0) else { return F::zero() };
    // The top three words hold the significand and more. Their lowest bit also stands for all below, to break ties.
    let first = top.saturating_sub(2);
    let leading = words[first..=top].iter().rev().fold(0u128, |high, &word| high << 32 | u128::from(word));
    let leading = leading | u128::from(words[..first].iter().any(|&word| word != 0));
    F::nearest(
        F::FORMAT.nearest(if is_negative { -(leading as i128) } else { leading as i128 }, unit + 32 * first as i64),
    )
}

/// `f32` or `f64`.
pub trait Real: Sample<Real = Self> + num_traits::Float + rustfft::FftNum {
    const FORMAT: Format;
    fn nearest(value: f64) -> Self;
    fn widen(self) -> f64;
}

/// A real or complex float.
pub trait Sample:
    Pod + Default + Send + Sync + num_traits::Num + Neg<Output = Self> + Mul<Self::Real, Output = Self>
{
    type Real: Real;
    type Complex: Sample<Real = Self::Real>;
    /// Floats in one value: 1 or 2.
    const PARTS: usize;
    const NAME: &str;
    fn to_complex(self) -> Complex<f64>;
    /// Rounds to this type; a real type drops the imaginary part.
    fn from_complex(value: Complex<f64>) -> Self;
}

macro_rules! float_types {
    ($($real:ident),*) => {$(
        impl Real for $real {
            const FORMAT: Format = Format {
                precision: $real::MANTISSA_DIGITS,
                least_exponent: $real::MIN_EXP as i64 - $real::MANTISSA_DIGITS as i64,
                largest: $real::MAX as f64,
            };
            #[inline(always)]
            fn nearest(value: f64) -> Self {
                value as $real
            }
            #[inline(always)]
            fn widen(self) -> f64 {
                self.into()
            }
        }

        impl Sample for $real {
            type Real = $real;
            type Complex = Complex<$real>;
            const PARTS: usize = 1;
            const NAME: &str = stringify!($real);
            #[inline(always)]
            fn to_complex(self) -> Complex<f64> {
                Complex::new(self.into(), 0.0)
            }
            #[inline(always)]
            fn from_complex(value: Complex<f64>) -> Self {
                value.re as $real
            }
        }

        impl Sample for Complex<$real> {
            type Real = $real;
            type Complex = Complex<$real>;
            const PARTS: usize = 2;
            const NAME: &str = concat!("complex ", stringify!($real));
            #[inline(always)]
            fn to_complex(self) -> Complex<f64> {
                Complex::new(self.re.into(), self.im.into())
            }
            #[inline(always)]
            fn from_complex(value: Complex<f64>) -> Self {
                Complex::new(value.re as $real, value.im as $real)
            }
        }
    )*};
}
float_types!(f32, f64);

/// Ordinary float arithmetic on `S`.
#[derive(Clone, Copy, Default)]
pub struct Floats<S>(std::marker::PhantomData<S>);

impl<S: Sample> Arithmetic for Floats<S> {
    type Value = S;
    #[inline(always)]
    fn add(self, x: S, y: S) -> S {
        x + y
    }
    #[inline(always)]
    fn sub(self, x: S, y: S) -> S {
        x - y
    }
    #[inline(always)]
    fn mul(self, x: S, y: S) -> S {
        x * y
    }
}

impl<S: Sample> Roots for Floats<S> {
    #[inline(always)]
    fn half(self, x: S) -> S {
        x * S::Real::nearest(0.5)
    }
    fn node_root(self, node: Node) -> S {
        S::from_complex(unit_root(node.exponent(), 1 << node.log_order()))
    }
}

/// e^(2 pi i `exponent` / `order`). The angle is reduced to an eighth of a turn in integers, so that each part is right
/// to about an ulp and the multiples of a quarter turn are exact.
pub fn unit_root(exponent: u64, order: u64) -> Complex<f64> {
    let (quarters, order) = (4 * u128::from(exponent % order), u128::from(order));
    let quadrant = (quarters + order / 2) / order;
    let rest = quarters as i128 - (quadrant * order) as i128;
    let (sin, cos) = (std::f64::consts::FRAC_PI_2 * (rest as f64 / order as f64)).sin_cos();
    match quadrant % 4 {
        0 => Complex::new(cos, sin),
        1 => Complex::new(-sin, cos),
        2 => Complex::new(-cos, -sin),
        _ => Complex::new(sin, -cos),
    }
}

/// value 2^`exponent`, exact unless it overflows or is subnormal.
#[inline]
pub fn times_power_of_two(value: f64, exponent: i64) -> f64 {
    let power = |exponent: i64| f64::from_bits(((1023 + exponent) as u64) << 52);
    // Three factors span more than the whole range; the odd one comes first, so that only the last can round.
    let exponent = exponent.clamp(-3000, 3000);
    let last = exponent.clamp(-1000, 1000);
    let middle = (exponent - last).clamp(-1000, 1000);
    value * power(exponent - last - middle) * power(middle) * power(last)
}

/// A finite float as significand 2^exponent.
#[inline]
pub fn decompose(value: f64) -> (i64, i64) {
    let (significand, exponent, sign) = num_traits::Float::integer_decode(value);
    (i64::from(sign) * significand as i64, exponent.into())
}

/// floor(log2 |value|) for a finite value, or 0 for zero.
pub fn exponent_of(value: f64) -> i64 {
    let (significand, exponent) = decompose(value);
    significand.unsigned_abs().checked_ilog2().map_or(0, |log| i64::from(log) + exponent)
}
