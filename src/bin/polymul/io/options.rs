//! What the reader is told.

use num_bigint::BigInt;

use super::Result;

/// The kind of number that text is read as.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Want {
    /// Integers where they are written as integers, else f64.
    #[default]
    Any,
    /// Exact integers, however they are written.
    Integer,
    /// Rounded once, to f32.
    Single,
    Double,
}

/// A table's column, by name or by number from 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Column<'a> {
    pub key: &'a str,
    /// False when the choice is meant for whichever operands are tables.
    pub required: bool,
}

/// The user's answers to what a file can leave open.
#[derive(Clone, Copy, Debug, Default)]
pub struct Layout<'a> {
    pub column: Option<Column<'a>>,
    pub decimal_comma: bool,
    /// Every number counts, in reading order, whatever separates them.
    pub flat: bool,
    pub skip_lines: usize,
}

#[derive(Clone, Copy)]
pub struct ReadOptions<'a> {
    pub want: Want,
    /// From 1 to 2^64, and only with [`Want::Integer`].
    pub modulus: Option<u128>,
    pub layout: Layout<'a>,
    /// Converts a run of decimal digits too long for 128 bits.
    pub parse_decimal: &'a (dyn Fn(&str) -> Result<BigInt> + Sync),
    /// The most threads to read with.
    pub threads: usize,
}
