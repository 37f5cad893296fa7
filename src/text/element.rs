//! The types to compute in: how values that were read are converted to each, and how each is printed.

use crate::lean::MapBoth;
use std::fmt;

use num_bigint::{BigInt, Sign};
use num_complex::{Complex, Complex64};
use num_traits::{FromPrimitive, ToPrimitive, Zero};

use super::Result;
use super::values::{Fraction, Values, big_to_f64, fraction_to_f64};

/// Prints an integer too wide for 128 bits, with its sign.
pub type PrintDecimal<'a> = &'a (dyn Fn(&BigInt) -> Result<String> + Sync);

/// Why a value cannot become a [`Number`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Misfit {
    NotFinite,
    NotInteger,
    NotReal,
    OutOfRange(&'static str),
}

impl fmt::Display for Misfit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotFinite => f.write_str("is not finite, and NaN or infinity would spread through the result"),
            Self::NotInteger => f.write_str("is not an integer, as --mod, --type int and mul-int need"),
            Self::NotReal => f.write_str("is complex; leave out --type, or choose a complex one"),
            Self::OutOfRange(name) => write!(f, "is beyond the range of {name}"),
        }
    }
}

type Fit<T> = std::result::Result<T, Misfit>;

/// A modulus is given only to the integer types that hold its residues.
pub trait Number: Clone + Default + PartialEq + Send + Sync + 'static {
    const NAME: &'static str;

    fn from_int(value: i128, modulus: Option<u128>) -> Fit<Self>;
    fn from_big(value: &BigInt, modulus: Option<u128>) -> Fit<Self>;
    fn from_real(value: f64, modulus: Option<u128>) -> Fit<Self>;
    /// Only floats and fractions are given one.
    fn from_fraction(value: &Fraction) -> Fit<Self> {
        Self::from_real(
            Some(fraction_to_f64(value)).filter(|value| value.is_finite()).ok_or(Misfit::OutOfRange(Self::NAME))?,
            None,
        )
    }
    fn from_complex(value: Complex64, modulus: Option<u128>) -> Fit<Self> {
        match value.im {
            0.0 => Self::from_real(value.re, modulus),
            im if im.is_finite() => Err(Misfit::NotReal),
            _ => Err(Misfit::NotFinite),
        }
    }

    /// Of a float.
    fn magnitude(&self) -> Option<f64> {
        None
    }

    fn print(&self, out: &mut Vec<u8>, print_decimal: PrintDecimal) -> Result<()>;
}

/// Converts the values from `start` on into `out`. A failure gives its place in `out`.
pub fn convert<T: Number>(
    values: &Values,
    start: usize,
    out: &mut [T],
    modulus: Option<u128>,
) -> std::result::Result<(), (usize, Misfit)> {
    fn each<S, T>(from: &[S], out: &mut [T], fit: impl Fn(&S) -> Fit<T>) -> std::result::Result<(), (usize, Misfit)> {
        for (index, (value, slot)) in from[..out.len()].iter().zip(out).enumerate() {
            *slot = fit(value).map_err(|misfit| (index, misfit))?;
        }
        Ok(())
    }
    match values {
        Values::Small(from) => each(&from[start..], out, |&value| T::from_int(value.into(), modulus)),
        Values::Wide(from) => each(&from[start..], out, |&value| T::from_int(value, modulus)),
        Values::Big(from) => each(&from[start..], out, |value| T::from_big(value, modulus)),
        Values::Fractions(from) => each(&from[start..], out, T::from_fraction),
        Values::Real(from) => each(&from[start..], out, |&value| T::from_real(value, modulus)),
        Values::Complex(from) => each(&from[start..], out, |&value| T::from_complex(value, modulus)),
    }
}

#[inline]
fn reduced(value: i128, modulus: Option<u128>) -> i128 {
    match modulus {
        Some(modulus) if value as u128 >= modulus => match (i64::try_from(value), i64::try_from(modulus)) {
            // The processor divides 64 bits itself; 128 take a call.
            (Ok(value), Ok(modulus)) => value.rem_euclid(modulus).into(),
            _ => value.rem_euclid(modulus as i128),
        },
        _ => value,
    }
}

fn integer_from_real<T: Number>(value: f64, modulus: Option<u128>) -> Fit<T> {
    if value.is_finite() && value.fract() != 0.0 {
        return Err(Misfit::NotInteger);
    }
    match value.to_i64() {
        Some(small) => T::from_int(small.into(), modulus),
        None => T::from_big(&BigInt::from_f64(value).ok_or(Misfit::NotFinite)?, modulus),
    }
}

macro_rules! machine_integer {
    ($type:ty) => {
        impl Number for $type {
            const NAME: &'static str = stringify!($type);

            #[inline]
            fn from_int(value: i128, modulus: Option<u128>) -> Fit<Self> {
                Self::from_i128(reduced(value, modulus)).ok_or(Misfit::OutOfRange(Self::NAME))
            }

            fn from_big(value: &BigInt, modulus: Option<u128>) -> Fit<Self> {
                let wide = modulus.map_or_else(|| value.to_i128(), |modulus| (value % modulus).to_i128());
                Self::from_int(wide.ok_or(Misfit::OutOfRange(Self::NAME))?, modulus)
            }

            fn from_real(value: f64, modulus: Option<u128>) -> Fit<Self> {
                integer_from_real(value, modulus)
            }

            #[inline]
            fn print(&self, out: &mut Vec<u8>, _: PrintDecimal) -> Result<()> {
                out.extend_from_slice(itoa::Buffer::new().format(*self).as_bytes());
                Ok(())
            }
        }
    };
}
machine_integer!(u32);
machine_integer!(u64);
machine_integer!(i64);
machine_integer!(i128);

impl Number for BigInt {
    const NAME: &'static str = "bigint";

    fn from_int(value: i128, _: Option<u128>) -> Fit<Self> {
        Ok(value.into())
    }

    fn from_big(value: &BigInt, _: Option<u128>) -> Fit<Self> {
        Ok(value.clone())
    }

    fn from_real(value: f64, modulus: Option<u128>) -> Fit<Self> {
        integer_from_real(value, modulus)
    }

    fn print(&self, out: &mut Vec<u8>, print_decimal: PrintDecimal) -> Result<()> {
        match self.to_i128() {
            Some(value) => value.print(out, print_decimal),
            None => print_decimal(self).map(|digits| out.extend_from_slice(digits.as_bytes())),
        }
    }
}

impl Number for Fraction {
    const NAME: &'static str = "rational";

    fn from_int(value: i128, _: Option<u128>) -> Fit<Self> {
        Ok(BigInt::from(value).into())
    }

    fn from_big(value: &BigInt, _: Option<u128>) -> Fit<Self> {
        Ok(value.clone().into())
    }

    fn from_fraction(value: &Fraction) -> Fit<Self> {
        Ok(value.clone())
    }

    fn from_real(value: f64, _: Option<u128>) -> Fit<Self> {
        let (significand, exponent, sign) = num_traits::Float::integer_decode(value);
        let [up, down] = [exponent, -exponent].map_both(|shift| BigInt::from(1) << shift.max(0));
        value.is_finite().then(|| Self::new_raw(up * significand * sign, down)).ok_or(Misfit::NotFinite)
    }

    fn print(&self, out: &mut Vec<u8>, print_decimal: PrintDecimal) -> Result<()> {
        self.numer().print(out, print_decimal)?;
        if self.is_integer() {
            return Ok(());
        }
        out.push(b'/');
        self.denom().print(out, print_decimal)
    }
}

fn big_to_f32(value: &BigInt) -> f32 {
    let magnitude = value.magnitude().to_u128().map_or(f32::INFINITY, |magnitude| magnitude as f32);
    if value.sign() == Sign::Minus { -magnitude } else { magnitude }
}

macro_rules! float {
    ($type:ty, $from_big:ident, $complex_name:literal) => {
        impl Number for $type {
            const NAME: &'static str = stringify!($type);

            #[inline]
            fn from_int(value: i128, _: Option<u128>) -> Fit<Self> {
                // The processor converts 64 bits itself; 128 take a call.
                Ok(i64::try_from(value).map_or_else(|_| value as Self, |small| small as Self))
            }

            fn from_big(value: &BigInt, _: Option<u128>) -> Fit<Self> {
                Some($from_big(value)).filter(|value| value.is_finite()).ok_or(Misfit::OutOfRange(Self::NAME))
            }

            #[inline]
            fn from_real(value: f64, _: Option<u128>) -> Fit<Self> {
                match value as Self {
                    rounded if rounded.is_finite() => Ok(rounded),
                    _ if value.is_finite() => Err(Misfit::OutOfRange(Self::NAME)),
                    _ => Err(Misfit::NotFinite),
                }
            }

            fn magnitude(&self) -> Option<f64> {
                Some(self.abs().into())
            }

            #[inline]
            fn print(&self, out: &mut Vec<u8>, _: PrintDecimal) -> Result<()> {
                let mut buffer = zmij::Buffer::new();
                let digits = buffer.format(*self).as_bytes();
                out.extend_from_slice(digits.strip_suffix(b".0").unwrap_or(digits));
                Ok(())
            }
        }

        impl Number for Complex<$type> {
            const NAME: &'static str = $complex_name;

            fn from_int(value: i128, _: Option<u128>) -> Fit<Self> {
                <$type>::from_int(value, None).map(Self::from)
            }

            fn from_big(value: &BigInt, _: Option<u128>) -> Fit<Self> {
                <$type>::from_big(value, None).map(Self::from)
            }

            fn from_real(value: f64, _: Option<u128>) -> Fit<Self> {
                <$type>::from_real(value, None).map(Self::from)
            }

            #[inline]
            fn from_complex(value: Complex64, _: Option<u128>) -> Fit<Self> {
                Ok(Self::new(<$type>::from_real(value.re, None)?, <$type>::from_real(value.im, None)?))
            }

            fn magnitude(&self) -> Option<f64> {
                Some(self.norm().into())
            }

            fn print(&self, out: &mut Vec<u8>, print_decimal: PrintDecimal) -> Result<()> {
                self.re.print(out, print_decimal)?;
                out.push(if self.im.is_sign_negative() && !self.im.is_zero() { b'-' } else { b'+' });
                self.im.abs().print(out, print_decimal)?;
                out.push(b'i');
                Ok(())
            }
        }
    };
}
float!(f32, big_to_f32, "complex-f32");
float!(f64, big_to_f64, "complex-f64");

/// An exact result whose type is f64: a whole number as it is, and any other rounded once.
#[derive(Clone, Debug, PartialEq)]
pub enum Rounded {
    Whole(BigInt),
    Float(f64),
}

impl Rounded {
    /// Infinite past the range.
    pub fn nearest(&self) -> f64 {
        match self {
            Self::Whole(value) => big_to_f64(value),
            Self::Float(value) => *value,
        }
    }
}

impl Default for Rounded {
    fn default() -> Self {
        Self::Whole(BigInt::ZERO)
    }
}

impl Number for Rounded {
    const NAME: &'static str = f64::NAME;

    fn from_int(value: i128, _: Option<u128>) -> Fit<Self> {
        Ok(Self::Whole(value.into()))
    }

    fn from_big(value: &BigInt, _: Option<u128>) -> Fit<Self> {
        Ok(Self::Whole(value.clone()))
    }

    fn from_real(value: f64, _: Option<u128>) -> Fit<Self> {
        f64::from_real(value, None).map(|value| if value == 0.0 { Self::default() } else { Self::Float(value) })
    }

    /// The fraction is in lowest terms.
    fn from_fraction(value: &Fraction) -> Fit<Self> {
        if value.is_integer() {
            Self::from_big(value.numer(), None)
        } else {
            Self::from_real(f64::from_fraction(value)?, None)
        }
    }

    fn print(&self, out: &mut Vec<u8>, print_decimal: PrintDecimal) -> Result<()> {
        match self {
            Self::Whole(value) => value.print(out, print_decimal),
            Self::Float(value) => value.print(out, print_decimal),
        }
    }
}
