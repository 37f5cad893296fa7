//! Numbers as they were read, before the type to compute in is known.

use crate::lean::Collected;
use num_bigint::BigInt;
use num_complex::Complex64;
use num_traits::{FromPrimitive, One, Signed, ToPrimitive, Zero};

/// What is read has a positive denominator, but need not be in lowest terms.
pub type Fraction = num_rational::Ratio<BigInt>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precision {
    Integer,
    Rational,
    Single,
    Double,
}

/// What an operand holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kind {
    pub precision: Precision,
    pub complex: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Scalar {
    Small(i64),
    Wide(i128),
    Big(BigInt),
    Fraction(Box<Fraction>),
    Real(f64),
    Complex(Complex64),
}

impl Scalar {
    #[inline]
    pub fn from_wide(value: i128) -> Self {
        i64::try_from(value).map_or(Self::Wide(value), Self::Small)
    }

    pub fn from_big(value: BigInt) -> Self {
        value.to_i128().map_or(Self::Big(value), Self::from_wide)
    }

    /// The value, if it is of an integer kind.
    pub fn to_big(&self) -> Option<BigInt> {
        match self {
            Self::Small(value) => Some((*value).into()),
            Self::Wide(value) => Some((*value).into()),
            Self::Big(value) => Some(value.clone()),
            Self::Fraction(_) | Self::Real(_) | Self::Complex(_) => None,
        }
    }

    /// The denominator is not zero.
    pub fn fraction(numerator: BigInt, denominator: BigInt) -> Self {
        if denominator.is_one() {
            return Self::from_big(numerator);
        }
        Self::Fraction(Box::new(Fraction::new_raw(numerator * denominator.signum(), denominator.abs())))
    }

    /// The value, unless it is a float.
    pub fn to_fraction(&self) -> Option<Fraction> {
        if let Self::Fraction(value) = self { Some((**value).clone()) } else { self.to_big().map(Fraction::from) }
    }

    /// The nearest value, which is infinite for an integer beyond the range of f64.
    pub fn to_complex(&self) -> Complex64 {
        match self {
            Self::Small(value) => (*value as f64).into(),
            Self::Wide(value) => (*value as f64).into(),
            Self::Big(value) => big_to_f64(value).into(),
            Self::Fraction(value) => fraction_to_f64(value).into(),
            Self::Real(value) => (*value).into(),
            Self::Complex(value) => *value,
        }
    }

    pub fn is_zero(&self) -> bool {
        if let Self::Fraction(value) = self { value.is_zero() } else { self.to_complex().is_zero() }
    }

    pub fn is_float(&self) -> bool {
        matches!(self, Self::Real(_) | Self::Complex(_))
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Small(value) => Self::from_wide(-i128::from(value)),
            Self::Wide(value) => value.checked_neg().map_or_else(|| Self::Big(-BigInt::from(value)), Self::from_wide),
            Self::Big(value) => Self::from_big(-value),
            Self::Fraction(value) => Self::Fraction(Box::new(-*value)),
            Self::Real(value) => Self::Real(-value),
            Self::Complex(value) => Self::Complex(-value),
        }
    }

    pub fn plus(self, other: Self) -> Self {
        match (self, other) {
            (Self::Small(a), Self::Small(b)) => Self::from_wide(i128::from(a) + i128::from(b)),
            (a @ Self::Complex(_), b) | (b, a @ Self::Complex(_)) => Self::Complex(a.to_complex() + b.to_complex()),
            (Self::Real(a), b) | (b, Self::Real(a)) => Self::Real(a + b.to_complex().re),
            (Self::Fraction(a), b) | (b, Self::Fraction(a)) => {
                Self::Fraction(Box::new(*a + b.to_fraction().unwrap_or_default()))
            }
            // In place, so that many small terms added to a huge one take linear time.
            (Self::Big(a), b) | (b, Self::Big(a)) => Self::from_big(a + b.to_big().unwrap_or_default()),
            (a, b) => Self::from_big([a, b].iter().filter_map(Self::to_big).sum()),
        }
    }
}

/// The nearest, ties to even. Above 2^128, the conversion of `BigInt` itself overlooks some of the bits that break a tie.
pub fn big_to_f64(value: &BigInt) -> f64 {
    let dropped = value.bits().saturating_sub(u64::BITS.into());
    let is_inexact = value.trailing_zeros().is_some_and(|zeros| zeros < dropped);
    let top = (value.magnitude() >> dropped).to_u64().unwrap_or(0) | u64::from(is_inexact);
    let magnitude = top as f64 * 2f64.powi(dropped.min(1023) as i32);
    if value.is_negative() { -magnitude } else { magnitude }
}

/// The nearest, ties to even. The denominator is positive.
pub fn fraction_to_f64(value: &Fraction) -> f64 {
    let (numerator, denominator) = (value.numer().abs(), value.denom());
    if numerator.bits().max(denominator.bits()) <= f64::MANTISSA_DIGITS.into() {
        return big_to_f64(value.numer()) / big_to_f64(denominator);
    }
    let over = |log: i64| (&numerator << (-log).max(0), denominator << log.max(0));
    let guess = numerator.bits() as i64 - denominator.bits() as i64;
    let (high, low) = over(guess);
    // That of the float's last place.
    let unit = (guess - i64::from(high < low) - 52).max(-1074);
    let (high, low) = over(unit);
    let (quotient, twice_rest): (_, BigInt) = (&high / &low, 2 * (high % &low));
    let is_up = twice_rest > low || (twice_rest == low && quotient.bit(0));
    // The scale comes in two steps, so that neither is beyond the range.
    let unit = unit.min(2000) as i32;
    let magnitude = big_to_f64(&(quotient + u8::from(is_up))) * 2f64.powi(unit / 2) * 2f64.powi(unit - unit / 2);
    if value.numer().is_negative() { -magnitude } else { magnitude }
}

/// A list of numbers in the narrowest form that holds them all.
#[derive(Clone, Debug, PartialEq)]
pub enum Values {
    Small(Vec<i64>),
    Wide(Vec<i128>),
    Big(Vec<BigInt>),
    Fractions(Vec<Fraction>),
    Real(Vec<f64>),
    Complex(Vec<Complex64>),
}

impl Default for Values {
    fn default() -> Self {
        Self::Small(Vec::new())
    }
}

impl Values {
    #[inline]
    pub fn len(&self) -> usize {
        match self {
            Self::Small(values) => values.len(),
            Self::Wide(values) => values.len(),
            Self::Big(values) => values.len(),
            Self::Fractions(values) => values.len(),
            Self::Real(values) => values.len(),
            Self::Complex(values) => values.len(),
        }
    }

    pub fn kind(&self) -> Kind {
        let precision = match self {
            Self::Real(_) | Self::Complex(_) => Precision::Double,
            Self::Fractions(_) => Precision::Rational,
            _ => Precision::Integer,
        };
        Kind { precision, complex: matches!(self, Self::Complex(_)) }
    }

    #[inline(always)]
    pub fn push(&mut self, value: Scalar) {
        match (&mut *self, value) {
            (Self::Small(values), Scalar::Small(value)) => values.push(value),
            (Self::Real(values), Scalar::Real(value)) => values.push(value),
            (Self::Wide(values), Scalar::Wide(value)) => values.push(value),
            (Self::Wide(values), Scalar::Small(value)) => values.push(value.into()),
            (_, value) => self.push_mixed(value),
        }
    }

    pub fn append(&mut self, other: Self) {
        match (&mut *self, other) {
            (Self::Small(values), Self::Small(more)) => values.extend(more),
            (Self::Real(values), Self::Real(more)) => values.extend(more),
            (_, more) => (0..more.len()).for_each(|index| self.push(more.get(index))),
        }
    }

    fn push_mixed(&mut self, value: Scalar) {
        match (&mut *self, value) {
            (Self::Complex(values), value) => values.push(value.to_complex()),
            (_, Scalar::Complex(value)) => *self = Self::Complex(self.widened(Scalar::to_complex, value)),
            (Self::Real(values), value) => values.push(value.to_complex().re),
            (_, Scalar::Real(value)) => *self = Self::Real(self.widened(|old| old.to_complex().re, value)),
            (Self::Fractions(values), value) => values.extend(value.to_fraction()),
            (_, Scalar::Fraction(value)) => {
                *self = Self::Fractions(self.widened(|old| old.to_fraction().unwrap_or_default(), *value))
            }
            (Self::Big(values), Scalar::Big(value)) => values.push(value),
            (Self::Big(values), value) => values.extend(value.to_big()),
            (_, Scalar::Big(value)) => *self = Self::Big(self.widened(|old| old.to_big().unwrap_or_default(), value)),
            (Self::Wide(values), Scalar::Wide(value)) => values.push(value),
            (Self::Wide(values), Scalar::Small(value)) => values.push(value.into()),
            (Self::Small(values), Scalar::Small(value)) => values.push(value),
            (Self::Small(values), Scalar::Wide(value)) => {
                *self = Self::Wide(values.iter().map(|&old| old.into()).chain([value]).collect());
            }
        }
    }

    fn widened<T>(&self, widen: impl Fn(&Scalar) -> T, last: T) -> Vec<T> {
        (0..self.len()).map(|index| widen(&self.get(index))).chain([last]).collected()
    }

    pub fn get(&self, index: usize) -> Scalar {
        match self {
            Self::Small(values) => Scalar::Small(values[index]),
            Self::Wide(values) => Scalar::Wide(values[index]),
            Self::Big(values) => Scalar::Big(values[index].clone()),
            Self::Fractions(values) => Scalar::Fraction(Box::new(values[index].clone())),
            Self::Real(values) => Scalar::Real(values[index]),
            Self::Complex(values) => Scalar::Complex(values[index]),
        }
    }

    /// About the memory that they take.
    pub fn bytes(&self) -> u64 {
        let digits = |value: &BigInt| size_of::<BigInt>() as u64 + value.bits() / 8;
        match self {
            Self::Small(_) | Self::Real(_) => 8 * self.len() as u64,
            Self::Wide(_) | Self::Complex(_) => 16 * self.len() as u64,
            Self::Big(values) => values.iter().map(digits).sum(),
            Self::Fractions(values) => values.iter().map(|value| digits(value.numer()) + digits(value.denom())).sum(),
        }
    }

    /// The bits in a common multiple of the denominators, or nothing if they pass `most`.
    pub fn denominator_bits(&self, most: u64) -> Option<u64> {
        let Self::Fractions(values) = self else { return Some(0) };
        let mut denominators = values.iter().map(Fraction::denom);
        let multiple = denominators.try_fold(BigInt::one(), |multiple, next| {
            // Taking the remainder first keeps the slow gcd to numbers as short as one denominator.
            let rest = (next.bits() <= most).then(|| &multiple % next)?;
            let factor = if rest.is_zero() { BigInt::one() } else { Fraction::new(rest, next.clone()).into_raw().1 };
            Some(multiple * factor).filter(|multiple| multiple.bits() <= most)
        });
        multiple.map(|multiple| multiple.bits())
    }

    /// The least b with every real part below 2^b in magnitude. Values that are not finite do not count.
    pub fn bits(&self) -> u64 {
        fn float_bits(values: impl Iterator<Item = f64>) -> u64 {
            let largest = values.map(f64::abs).filter(|value| value.is_finite()).fold(0.0, f64::max);
            BigInt::from_f64(largest).map_or(0, |value| value.bits())
        }
        match self {
            Self::Small(values) => (64 - values.iter().fold(0, |all, v| all | v.unsigned_abs()).leading_zeros()).into(),
            Self::Wide(values) => (128 - values.iter().fold(0, |all, v| all | v.unsigned_abs()).leading_zeros()).into(),
            Self::Big(values) => values.iter().map(BigInt::bits).max().unwrap_or(0),
            Self::Fractions(values) => values.iter().map(|value| value.numer().bits()).max().unwrap_or(0),
            Self::Real(values) => float_bits(values.iter().copied()),
            Self::Complex(values) => float_bits(values.iter().map(|value| value.re)),
        }
    }
}
