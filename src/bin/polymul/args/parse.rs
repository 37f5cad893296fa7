//! Parsers for the values of flags.

use std::ops::{Range, RangeInclusive};

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};

use polymul::BigRational;
use polymul::text::limits::MAX_FLAG_BITS;
use polymul::text::{ReadOptions, Want, excerpt, integer, read_typed};

use polymul::files::Modulus;
use polymul::files::limits::MAX_TERMS;

const MAX_THREADS: u128 = 4096;

type Parsed<T> = Result<T, String>;

pub fn residue(text: &str, modulus: Option<&Modulus>) -> Parsed<BigInt> {
    let value = integer(text, modulus);
    value.ok_or_else(|| format!("{} is not an integer: decimal, 0x..., or an expression such as 3^119", excerpt(text)))
}

fn within<T: TryFrom<u128>>(text: &str, range: RangeInclusive<u128>, greatest: &str) -> Parsed<T> {
    let value = integer(text, None).and_then(|value| value.to_u128());
    let value = value.filter(|value| range.contains(value)).and_then(|value| value.try_into().ok());
    value.ok_or_else(|| format!("expected an integer from {} to {greatest}", range.start()))
}

pub fn modulus(text: &str) -> Parsed<Modulus> {
    let named = polymul::field_modulus(text).map(BigInt::from);
    named.or_else(|names| integer(text, None).filter(Signed::is_positive).ok_or(names)).map(Modulus::new).map_err(|names| {
        let bits = MAX_FLAG_BITS.ilog2();
        format!("expected an integer from 1 up, of under 2^{bits} bits: decimal, 0x..., an expression such as 2^64-59, or a name; {names}")
    })
}

#[derive(Clone)]
pub struct Exponent {
    /// In lowest terms.
    pub value: BigRational,
    /// Whether it was written with a point, which asks for floats.
    pub is_decimal: bool,
}

pub fn exponent(text: &str) -> Parsed<Exponent> {
    let fraction = || {
        let (values, remarks) = read_typed(text, &ReadOptions::plain(Want::Rational)).ok()?;
        (values.len() == 1 && remarks.variable.is_none()).then(|| values.get(0).to_fraction())?
    };
    let value = integer(text, None)
        .map(BigRational::from)
        .or_else(fraction)
        .ok_or("expected an integer, or a fraction such as 2/5 or 0.4")?
        .reduced();
    Ok(Exponent { is_decimal: !value.is_integer() && !text.contains('/'), value })
}

pub fn word(text: &str) -> Parsed<u64> {
    modulus(text).and_then(|modulus| modulus.value.to_u64().ok_or_else(|| "expected a prime below 2^64".into()))
}

pub fn threads(text: &str) -> Parsed<usize> {
    within(text, 1..=MAX_THREADS, &MAX_THREADS.to_string())
}

fn count_from(least: u128, text: &str) -> Parsed<usize> {
    within(text, least..=MAX_TERMS.into(), &format!("2^{}", MAX_TERMS.ilog2()))
}

pub fn count(text: &str) -> Parsed<usize> {
    count_from(0, text)
}

pub fn positive_count(text: &str) -> Parsed<usize> {
    count_from(1, text)
}

pub type Lengths = Vec<usize>;

/// One length, or those from LO up to HI by factors of 4.
pub fn lengths(text: &str) -> Parsed<Lengths> {
    let (low, high) = text.split_once("..").unwrap_or((text, text));
    let (low, high) = (positive_count(low)?, positive_count(high)?);
    let lens = std::iter::successors(Some(low), |len| len.checked_mul(4)).take_while(|&len| len <= high);
    if low <= high { Ok(lens.collect()) } else { Err("LO is above HI".into()) }
}

pub fn percent(text: &str) -> Parsed<f64> {
    let value = text.trim_end_matches('%').parse::<f64>().ok();
    value.filter(|value| (0.0..f64::INFINITY).contains(value)).ok_or_else(|| "expected a number from 0 up".into())
}

pub fn range(text: &str) -> Parsed<Range<usize>> {
    let (low, high) = text.split_once("..").ok_or("expected LO..HI, as in 0..100")?;
    let (low, high) = (if low.is_empty() { 0 } else { count(low)? }, count(high)?);
    if low <= high { Ok(low..high) } else { Err("LO is above HI".into()) }
}

/// Bytes. `MB` and its like are powers of 1000; `MiB` and a lone `M` are powers of 1024.
pub fn size(text: &str) -> Parsed<u64> {
    let (number, unit) = text.split_at(text.find(|c: char| c.is_ascii_alphabetic()).unwrap_or(text.len()));
    let power = |prefix| b"kmgt".iter().position(|&known| known == prefix).map(|index| index as i32 + 1);
    let unit = match *unit.to_ascii_lowercase().as_bytes() {
        [] | [b'b'] => Some(1.0),
        [prefix] | [prefix, b'i', b'b'] => power(prefix).map(|power| 1024f64.powi(power)),
        [prefix, b'b'] => power(prefix).map(|power| 1000f64.powi(power)),
        _ => None,
    };
    let bytes = unit.zip(number.trim().parse::<f64>().ok()).map(|(unit, number)| (unit * number) as u64);
    bytes.filter(|&bytes| bytes > 0).ok_or_else(|| "expected a size such as 512MiB or 2GiB".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn moduli() {
        for (text, value) in [
            ("7", "7"),
            ("2^64", "18446744073709551616"),
            ("2**64 - 59", "18446744073709551557"),
            ("1e9+7", "1000000007"),
            ("119*2^23+1", "998244353"),
            ("0x3B80_0001", "998244353"),
            ("2*(2^2^3-1)", "510"),
            ("BabyBear", "2013265921"),
            ("koala-bear", "2130706433"),
            ("goldilocks", "18446744069414584321"),
            ("mersenne31", "2147483647"),
            ("bn254", "21888242871839275222246405745257275088548364400416034343698204186575808495617"),
            ("bls12_381", "52435875175126190479447740508185965837690552500527637822603658699938581184513"),
        ] {
            assert_eq!(modulus(text).unwrap().value.to_string(), value);
        }
        let deep = "(".repeat(100_000);
        for text in
            ["", "0", "-7", "9^9^9", "1e99999999", "1.5", "2^", "3-4", "2^-3", "7+", "7/2", "x", "é", "0x", "(7", &deep]
        {
            assert!(modulus(text).is_err(), "{text}");
        }
    }

    #[test]
    fn sizes() {
        for (text, bytes) in [("4096", 4096), ("512MiB", 512 << 20), ("1.5 G", 3 << 29), ("2kB", 2000)] {
            assert_eq!(size(text), Ok(bytes));
        }
        for text in ["", "0", "-1GiB", "MiB", "5 bananas", "nan"] {
            assert!(size(text).is_err(), "{text}");
        }
    }
}
