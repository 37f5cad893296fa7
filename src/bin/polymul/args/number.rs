//! Integers in flags: decimal, hexadecimal, or an expression such as `119*2^23+1`.

use num_bigint::BigInt;
use num_traits::{Pow, ToPrimitive};

/// No number on the way may have more bits than this,
pub const MAX_BITS: u64 = 1 << 22;
/// nor lie within more brackets and exponents.
const MAX_DEPTH: usize = 32;

/// `**` is `^`, `1e9` is 10^9, and blanks and underscores are passed over.
pub fn evaluate(text: &str) -> Option<BigInt> {
    let text = text.replace("**", "^").replace([' ', '_'], "").to_ascii_lowercase();
    let mut rest = Rest(&text);
    rest.sum(0).filter(|_| rest.0.is_empty())
}

/// What is still to be read.
struct Rest<'a>(&'a str);

fn raised(base: BigInt, exponent: &BigInt) -> Option<BigInt> {
    let exponent =
        exponent.to_u64().filter(|&exponent| exponent.saturating_mul(base.bits().saturating_sub(1)) <= MAX_BITS);
    Some(base.pow(exponent?))
}

impl Rest<'_> {
    fn eat(&mut self, symbol: &str) -> bool {
        self.0.strip_prefix(symbol).map(|rest| self.0 = rest).is_some()
    }

    fn sum(&mut self, depth: usize) -> Option<BigInt> {
        let mut sum = if self.eat("-") { -self.product(depth)? } else { self.product(depth)? };
        loop {
            match () {
                () if self.eat("+") => sum += self.product(depth)?,
                () if self.eat("-") => sum -= self.product(depth)?,
                () => return Some(sum),
            }
        }
    }

    fn product(&mut self, depth: usize) -> Option<BigInt> {
        let mut product = self.power(depth)?;
        while self.eat("*") {
            product *= self.power(depth).filter(|factor| factor.bits() + product.bits() <= MAX_BITS)?;
        }
        Some(product)
    }

    fn power(&mut self, depth: usize) -> Option<BigInt> {
        let base = match () {
            () if depth > MAX_DEPTH => return None,
            () if self.eat("(") => self.sum(depth + 1).filter(|_| self.eat(")"))?,
            () if self.eat("0x") => self.digits(16)?,
            () => self.digits(10)? * if self.eat("e") { raised(10.into(), &self.digits(10)?)? } else { 1.into() },
        };
        if self.eat("^") { raised(base, &self.power(depth + 1)?) } else { Some(base) }
    }

    fn digits(&mut self, radix: u32) -> Option<BigInt> {
        let digits;
        (digits, self.0) = self.0.split_at(self.0.find(|digit: char| !digit.is_digit(radix)).unwrap_or(self.0.len()));
        BigInt::parse_bytes(digits.as_bytes(), radix)
    }
}
