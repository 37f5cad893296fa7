//! NumPy's numeric types.

use crate::lean::Collected;
use num_complex::Complex64;

use crate::files::{Error, Kind, Precision, Result};
use crate::text::{Values, excerpt};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Class {
    Bool,
    Signed,
    Unsigned,
    Real,
    Complex,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Dtype {
    class: Class,
    /// Bytes in a value.
    pub size: usize,
    big_endian: bool,
}

impl Dtype {
    pub fn parse(descr: &str) -> Result<Self> {
        let big_endian = descr.starts_with('>') || (!descr.starts_with('<') && cfg!(target_endian = "big"));
        let code = descr.strip_prefix(['<', '>', '|', '=']).unwrap_or(descr);
        let refuse = |why| Err(Error::bad_input(format!("the array's type {} {why}", excerpt(descr))));
        let (class, size) = match code.split_at_checked(1).map(|(class, size)| (class, size.parse())) {
            Some(("b", Ok(size @ 1))) => (Class::Bool, size),
            Some(("i", Ok(size @ (1 | 2 | 4 | 8)))) => (Class::Signed, size),
            Some(("u", Ok(size @ (1 | 2 | 4 | 8)))) => (Class::Unsigned, size),
            Some(("f", Ok(size @ (2 | 4 | 8 | 16)))) => (Class::Real, size),
            Some(("c", Ok(size @ (8 | 16 | 32)))) => (Class::Complex, size),
            Some(("O", _)) => return refuse("holds pickled Python objects; write such integers as text"),
            _ => return refuse("is not a type of number that can be read"),
        };
        Ok(Self { class, size, big_endian })
    }

    /// Bytes in an integer, a real number, or each half of a complex one.
    fn part_size(self) -> usize {
        if self.class == Class::Complex { self.size / 2 } else { self.size }
    }

    pub fn kind(self) -> Kind {
        let precision = match self.class {
            Class::Bool | Class::Signed | Class::Unsigned => Precision::Integer,
            Class::Real | Class::Complex if self.part_size() <= 4 => Precision::Single,
            Class::Real | Class::Complex => Precision::Double,
        };
        Kind { precision, complex: self.class == Class::Complex }
    }

    /// Decodes whole values. With `exact`, a long double that f64 cannot hold is refused instead of rounded.
    pub fn decode(self, bytes: &mut [u8], exact: bool) -> Result<Values> {
        fn each<const N: usize, T>(bytes: &[u8], decode: impl Fn([u8; N]) -> T) -> Vec<T> {
            bytes.as_chunks().0.iter().map(|&value| decode(value)).collect()
        }
        if self.big_endian {
            bytes.chunks_exact_mut(self.part_size()).for_each(<[u8]>::reverse);
        }
        let parts = match (self.class, self.part_size()) {
            (Class::Bool, _) => return Ok(Values::Small(each(bytes, |[byte]| (byte != 0).into()))),
            (Class::Signed, 1) => return Ok(Values::Small(each(bytes, |v| i8::from_le_bytes(v).into()))),
            (Class::Signed, 2) => return Ok(Values::Small(each(bytes, |v| i16::from_le_bytes(v).into()))),
            (Class::Signed, 4) => return Ok(Values::Small(each(bytes, |v| i32::from_le_bytes(v).into()))),
            (Class::Signed, _) => return Ok(Values::Small(each(bytes, i64::from_le_bytes))),
            (Class::Unsigned, 1) => return Ok(Values::Small(each(bytes, |[byte]| byte.into()))),
            (Class::Unsigned, 2) => return Ok(Values::Small(each(bytes, |v| u16::from_le_bytes(v).into()))),
            (Class::Unsigned, 4) => return Ok(Values::Small(each(bytes, |v| u32::from_le_bytes(v).into()))),
            (Class::Unsigned, _) => return Ok(Values::Wide(each(bytes, |v| u64::from_le_bytes(v).into()))),
            (_, 2) => each(bytes, |v| half::f16::from_le_bytes(v).into()),
            (_, 4) => each(bytes, |v| f32::from_le_bytes(v).into()),
            (_, 8) => each(bytes, f64::from_le_bytes),
            _ => each(bytes, |v| long_double(u128::from_le_bytes(v), exact)).into_iter().collected::<Result<_>>()?,
        };
        Ok(match self.class {
            Class::Complex => Values::Complex(parts.chunks_exact(2).map(|z| Complex64::new(z[0], z[1])).collect()),
            _ => Values::Real(parts),
        })
    }
}

/// NumPy's `longdouble` is the saving machine's own, and the file does not say which. Like NumPy, this takes it to be
/// the reading machine's: the 80 bits of x86, then padding.
fn long_double(bits: u128, exact: bool) -> Result<f64> {
    const EXPONENT_MASK: i32 = 0x7fff;
    /// The exponent field at which the significand is an integer.
    const UNIT_EXPONENT: i32 = 16383 + 63;
    let (significand, exponent) = (bits as u64, (bits >> 64) as i32 & EXPONENT_MASK);
    let is_x86 = cfg!(target_arch = "x86_64") && (significand >> 63 == 1) == (exponent != 0);
    if !is_x86 {
        return Err(Error::bad_input("only the long double of x86-64 can be read, and only there; save as float64"));
    }
    // Two steps, since one power of two cannot span the range from the least subnormal to the greatest value.
    let scale = (exponent - UNIT_EXPONENT).clamp(-2000, 2000);
    let magnitude = significand as f64 * 2f64.powi(scale / 2) * 2f64.powi(scale - scale / 2);
    let rounded = significand as f64 as u128 != u128::from(significand) || (significand != 0 && !magnitude.is_normal());
    if exact && rounded {
        return Err(Error::bad_input("the array holds a long double that is no integer of 53 significant bits"));
    }
    Ok(if bits >> 79 & 1 == 1 { -magnitude } else { magnitude })
}
