//! Integers that are stored as their original digits, without conversion to binary.

use crate::text::{Collector, Cursor, Fault, Parsed, Remarks, Scalar, Setting, read_expression};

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
    pub(in crate::files) fn new(radix: Radix) -> Self {
        Self { radix, digits: Vec::new(), ends: Vec::new() }
    }

    pub(in crate::files) fn push(&mut self, negative: bool, digits: impl Iterator<Item = u8>) {
        self.digits.extend(digits);
        self.ends.push((self.digits.len(), negative));
    }

    fn push_value(&mut self, integer: &Scalar, cursor: &Cursor) -> Parsed<()> {
        let text = cursor.options.algebra.print_decimal(&integer.to_big().unwrap_or_default());
        let text = text.map_err(|error| Fault::of(cursor.at, error))?;
        self.push(text.starts_with('-'), text.trim_start_matches('-').bytes());
        Ok(())
    }

    /// The number of digits in all.
    pub fn total(&self) -> usize {
        self.digits.len()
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
            let literal = cursor.any_literal().ok_or_else(|| cursor.not_a_number(start))?;
            if literal.is_hex() {
                return self.push_value(&literal.value(negative, cursor)?, cursor);
            }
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

    fn radix(&self) -> u32 {
        self.radix as u32
    }

    fn take_expression(&mut self, cursor: Cursor) -> Parsed<Remarks> {
        *self = Self::new(self.radix);
        match (self.radix == Radix::Decimal).then(|| read_expression(cursor)).transpose()? {
            Some((values, remarks)) if remarks.variable.is_none() => {
                self.push_value(&values.get(0), &cursor).map(|()| remarks)
            }
            _ => Err(cursor.not_a_number(cursor.at)),
        }
    }
}
