//! An unsigned number, such as `12`, `1.5`, `3e-2` or `0xff`.

use crate::lean::MapBoth;
use num_bigint::BigInt;

use super::Want;
use super::cursor::{Cursor, Fault, Parsed, fault};
use super::element::Misfit;
use super::error::excerpt;
use super::limits::MAX_INTEGER_EXPONENT;
use super::values::Scalar;

/// Every number of this many digits fits the type.
const U64_DIGITS: usize = 19;
const I128_DIGITS: usize = 38;
/// A one in each byte, for work on eight digits at a time.
const ONES: u64 = u64::from_le_bytes([1; 8]);

/// The value of at most [`U64_DIGITS`] digits.
#[inline(always)]
fn short_value(digits: &[u8]) -> u64 {
    let (head, eights) = digits.as_rchunks::<8>();
    let head = head.iter().fold(0, |value, digit| value * 10 + u64::from(digit - b'0'));
    eights.iter().fold(head, |value, &eight| {
        let singles = u64::from_le_bytes(eight) - 0x30 * ONES;
        let pairs = (singles * 10 + (singles >> 8)) & 0x00ff_00ff_00ff_00ff;
        let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
        value * 100_000_000 + (fours & 0xffff) * 10_000 + (fours >> 32)
    })
}

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Digits,
    /// With a point or an exponent, as Rust reads it.
    Float,
    /// With a decimal comma, or the space that PARI puts before an exponent.
    Foreign,
    /// After `0x`.
    Hex,
}

#[derive(Clone, Copy)]
pub struct Literal<'a> {
    text: &'a str,
    start: usize,
    form: Form,
}

/// The digits of an integer: `head`, then `tail`, then so many zeros.
pub struct Whole<'a> {
    head: &'a str,
    tail: &'a str,
    zeros: usize,
}

impl Whole<'_> {
    pub fn digits(&self) -> impl Iterator<Item = u8> {
        self.head.bytes().chain(self.tail.bytes()).chain(std::iter::repeat_n(b'0', self.zeros))
    }
}

impl<'a> Cursor<'a> {
    #[inline(always)]
    fn skip_digits(&mut self) -> bool {
        let start = self.at;
        // Eight at a time. Up to the first byte that is no digit, neither sum carries or sets a top bit.
        while let Some(&bytes) = self.text.as_bytes()[self.at..].first_chunk() {
            let word = u64::from_le_bytes(bytes);
            let others = (word.wrapping_add(0x46 * ONES) | word.wrapping_sub(0x30 * ONES)) & (0x80 * ONES);
            if others != 0 {
                self.at += others.trailing_zeros() as usize / 8;
                return self.at > start;
            }
            self.at += 8;
        }
        self.eat_while(|byte| byte.is_ascii_digit());
        self.at > start
    }

    /// A [`literal`](Self::literal), or a hexadecimal integer.
    pub fn any_literal(&mut self) -> Option<Literal<'a>> {
        let start = self.at;
        if !(self.byte(start + 2).is_ascii_hexdigit() && (self.eat_str("0x") || self.eat_str("0X"))) {
            return self.literal();
        }
        self.eat_while(|byte| byte.is_ascii_hexdigit());
        Some(Literal { text: &self.text[start..self.at], start, form: Form::Hex })
    }

    /// Stays where it is if no number starts here.
    #[inline(always)]
    pub fn literal(&mut self) -> Option<Literal<'a>> {
        let start = self.at;
        let (mut has_digits, mut form) = (self.skip_digits(), Form::Digits);
        if !self.options.layout.decimal_comma {
            if self.eat(b'.') {
                has_digits |= self.skip_digits();
                form = Form::Float;
            }
        } else if has_digits && self.byte(self.at + 1).is_ascii_digit() && self.eat(b',') {
            self.skip_digits();
            form = Form::Foreign;
        }
        if !has_digits {
            self.at = start;
            return None;
        }
        let mut ahead = *self;
        let spaced = form == Form::Float && self.byte(self.at + 1) == b'E' && ahead.eat(b' ');
        if ahead.eat(b'e') || ahead.eat(b'E') {
            ahead.sign();
            if ahead.skip_digits() {
                self.at = ahead.at;
                form = if spaced || form == Form::Foreign { Form::Foreign } else { Form::Float };
            }
        }
        Some(Literal { text: &self.text[start..self.at], start, form })
    }
}

impl<'a> Literal<'a> {
    pub fn has_point(self) -> bool {
        self.text.contains('.')
    }

    pub fn is_hex(self) -> bool {
        self.form == Form::Hex
    }

    /// Plain digits, without the zeros that lead them.
    pub fn plain(self) -> Option<&'a str> {
        (self.form == Form::Digits)
            .then(|| &self.text[self.text[..self.text.len() - 1].bytes().take_while(|&digit| digit == b'0').count()..])
    }

    #[cold]
    fn fault(self, why: impl std::fmt::Display) -> Box<Fault> {
        fault(self.start, format!("{} {why}", excerpt(self.text)))
    }

    /// The value as the kind of number that is wanted.
    #[inline(always)]
    pub fn value(self, negative: bool, cursor: &Cursor) -> Parsed<Scalar> {
        match (cursor.options.want, self.form) {
            (Want::Any | Want::Fractions | Want::Rational | Want::Integer, Form::Digits)
                if self.text.len() <= I128_DIGITS =>
            {
                let (high, low) = self.text.as_bytes().split_at(self.text.len().saturating_sub(U64_DIGITS));
                let value =
                    i128::from(short_value(high)) * 10i128.pow(U64_DIGITS as u32) + i128::from(short_value(low));
                Ok(Scalar::from_wide(value * (1 - 2 * i128::from(negative))))
            }
            (Want::Any | Want::Fractions | Want::Rational, Form::Digits) | (Want::Integer, _) | (_, Form::Hex) => {
                self.integer(cursor).map(|value| if negative { value.negated() } else { value })
            }
            (Want::Rational, _) => self.fraction(cursor).map(|value| if negative { value.negated() } else { value }),
            // Signs are applied without a branch, which random signs would defeat.
            (want, _) => {
                self.float(want).map(|value| Scalar::Real(f64::from_bits(value.to_bits() | u64::from(negative) << 63)))
            }
        }
    }

    #[inline(always)]
    fn float(self, want: Want) -> Parsed<f64> {
        let parse = |text: &str| if want == Want::Single { text.parse::<f32>().map(f64::from) } else { text.parse() };
        let value = match self.form {
            Form::Foreign => parse(&self.text.replace(',', ".").replace(' ', "")),
            _ => parse(self.text),
        };
        let out_of_range = || self.fault(Misfit::OutOfRange(if want == Want::Single { "f32" } else { "f64" }));
        value.ok().filter(|value| value.is_finite()).ok_or_else(out_of_range)
    }

    fn integer(self, cursor: &Cursor) -> Parsed<Scalar> {
        if self.is_hex() {
            let value = Scalar::from_big(BigInt::parse_bytes(&self.text.as_bytes()[2..], 16).unwrap_or_default());
            let wants_float = matches!(cursor.options.want, Want::Single | Want::Double);
            return Ok(if wants_float { Scalar::Real(value.to_complex().re) } else { value });
        }
        let whole = self.whole()?;
        let append = |value: i128, digit: u8| value * 10 + i128::from(digit - b'0');
        if whole.head.len() + whole.tail.len() + whole.zeros <= I128_DIGITS {
            return Ok(Scalar::from_wide(whole.digits().fold(0, append)));
        }
        if let Some(modulus) = cursor.options.modulus.and_then(|modulus| modulus.narrow) {
            let make_room = |value: i128| if value >> 120 == 0 { value } else { value % modulus as i128 };
            return Ok(Scalar::from_wide(whole.digits().fold(0, |value, digit| append(make_room(value), digit))));
        }
        let value = match self.form {
            Form::Digits => cursor.options.algebra.parse_decimal(self.text),
            _ => cursor.options.algebra.parse_decimal(&whole.digits().map(char::from).collect::<String>()),
        };
        value.map(Scalar::from_big).map_err(|error| Fault::of(self.start, error))
    }

    /// Of a number with a point or an exponent.
    fn fraction(self, cursor: &Cursor) -> Parsed<Scalar> {
        let (before, after, exponent) = self.parts();
        if exponent.unsigned_abs() > MAX_INTEGER_EXPONENT as u64 {
            return Err(self
                .fault(format!("has an exponent beyond the limit of {MAX_INTEGER_EXPONENT}"))
                .beyond_limit());
        }
        let digits = cursor.options.algebra.parse_decimal(&[before, after].concat());
        let digits = digits.map_err(|error| Fault::of(self.start, error))?;
        let exponent = exponent - after.len() as i64;
        let [up, down] =
            [exponent, -exponent].map_both(|zeros| num_traits::pow(BigInt::from(10), zeros.max(0) as usize));
        Ok(Scalar::fraction(digits * up, down))
    }

    /// The digits before and after the point, and the exponent.
    fn parts(self) -> (&'a str, &'a str, i64) {
        let (mantissa, exponent) = self.text.split_once(['e', 'E']).unwrap_or((self.text, "0"));
        let mantissa = mantissa.trim_ascii_end();
        let (before, after) = mantissa.split_once(['.', ',']).unwrap_or((mantissa, ""));
        (before, after, exponent.parse().unwrap_or(if exponent.starts_with('-') { i64::MIN } else { i64::MAX }))
    }

    /// The exact digits, with no trip through floating point.
    pub fn whole(self) -> Parsed<Whole<'a>> {
        if self.form == Form::Digits {
            return Ok(Whole { head: self.text, tail: "", zeros: 0 });
        }
        let (before, after, exponent) = self.parts();
        let tail = after.trim_end_matches('0');
        let head = if tail.is_empty() { before.trim_end_matches('0') } else { before };
        if head.is_empty() && tail.is_empty() {
            return Ok(Whole { head: "0", tail, zeros: 0 });
        }
        if exponent.saturating_sub(tail.len() as i64) > MAX_INTEGER_EXPONENT as i64 {
            return Err(self
                .fault(format!("has an exponent above the limit of {MAX_INTEGER_EXPONENT}"))
                .beyond_limit());
        }
        let zeros = exponent.saturating_add((before.len() - head.len()) as i64 - tail.len() as i64);
        let zeros = usize::try_from(zeros).map_err(|_| self.fault(Misfit::NotInteger))?;
        Ok(Whole { head, tail, zeros })
    }
}
