//! The values of flags.

use std::ops::{Range, RangeInclusive};

use crate::io::limits::MAX_TERMS;

const MAX_THREADS: u128 = 4096;

type Parsed<T> = Result<T, String>;

/// Decimal, or a power with an offset: `2^64-59`, `2**20`, `1e9+7`.
fn integer(text: &str) -> Option<u128> {
    let text = text.replace("**", "^").replace([' ', '_'], "");
    let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit()).then(|| text.parse::<u128>().ok())?;
    let raised = |base: u128, exponent| base.checked_pow(digits(exponent)?.try_into().ok()?);
    let (power, offset) = text.split_at(text.find(['+', '-']).unwrap_or(text.len()));
    let power = match (power.split_once('^'), power.split_once('e')) {
        (Some((base, exponent)), _) => raised(digits(base)?, exponent)?,
        (_, Some((factor, exponent))) => digits(factor)?.checked_mul(raised(10, exponent)?)?,
        _ => digits(power)?,
    };
    match offset.split_at_checked(1) {
        None => Some(power),
        Some(("+", offset)) => power.checked_add(digits(offset)?),
        Some((_, offset)) => power.checked_sub(digits(offset)?),
    }
}

fn within<T: TryFrom<u128>>(text: &str, range: RangeInclusive<u128>, greatest: &str) -> Parsed<T> {
    let value = integer(text).filter(|value| range.contains(value)).and_then(|value| value.try_into().ok());
    value.ok_or_else(|| format!("expected an integer from {} to {greatest}", range.start()))
}

pub fn modulus(text: &str) -> Parsed<u128> {
    within(text, 1..=1 << 64, "2^64")
}

pub fn exponent(text: &str) -> Parsed<u64> {
    within(text, 0..=u64::MAX.into(), "2^64-1")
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
        for (text, value) in [("7", 7), ("2^64", 1 << 64), ("2**64 - 59", (1 << 64) - 59), ("1e9+7", 1_000_000_007)] {
            assert_eq!(modulus(text), Ok(value));
        }
        for text in ["", "0", "-7", "2^64+1", "2^999", "1.5", "2^", "3-4", "2^+3", "7+", "7+-1", "é"] {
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
