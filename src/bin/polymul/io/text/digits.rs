//! Integers kept as the digits that they were written in.

use super::collector::Collector;
use super::cursor::{Cursor, Parsed};
use super::number::Setting;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Radix {
    Decimal = 10,
    Hex = 16,
}

/// A list of signed integers, with all their digits end to end.
#[derive(Debug)]
pub struct Digits {
    radix: Radix,
    digits: Vec<u8>,
    /// Where each integer ends, and whether it is negative.
    ends: Vec<(usize, bool)>,
}

impl Digits {
    pub(in crate::io) fn new(radix: Radix) -> Self {
        Self { radix, digits: Vec::new(), ends: Vec::new() }
    }

    pub(in crate::io) fn push(&mut self, negative: bool, digits: impl Iterator<Item = u8>) {
        self.digits.extend(digits);
        self.ends.push((self.digits.len(), negative));
    }

    pub fn count(&self) -> usize {
        self.ends.len()
    }

    pub fn is_negative(&self, index: usize) -> bool {
        self.ends[index].1
    }

    /// ASCII digits, at least one, most significant first.
    pub fn magnitude(&self, index: usize) -> &[u8] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before].0);
        &self.digits[start..self.ends[index].0]
    }
}

impl Collector for Digits {
    const ONE_PER_LINE: bool = true;

    fn len(&self) -> usize {
        self.count()
    }

    fn take(&mut self, cursor: &mut Cursor, _: Setting) -> Parsed<()> {
        let start = cursor.at;
        let negative = cursor.sign();
        if self.radix == Radix::Decimal {
            let literal = cursor.literal().ok_or_else(|| cursor.not_a_number(start))?;
            self.push(negative, literal.whole()?.digits());
            return Ok(());
        }
        let _prefixed = cursor.eat_str("0x") || cursor.eat_str("0X");
        let first = cursor.at;
        if !cursor.eat_while(|byte| byte.is_ascii_hexdigit()) {
            return Err(cursor.not_a_number(start));
        }
        self.push(negative, cursor.text[first..cursor.at].bytes());
        Ok(())
    }

    fn may_be_title(&self, line: &str) -> bool {
        // A mistyped hexadecimal number can look like a word.
        let is_far_from_hex =
            |word: &str| word.chars().filter(|c| c.is_alphabetic() && !c.is_ascii_hexdigit()).count() > 2;
        self.radix == Radix::Decimal || line.split_whitespace().any(is_far_from_hex)
    }
}
