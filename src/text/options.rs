//! The options that control how operands are read.

use num_bigint::BigInt;

use super::Algebra;

/// The kind of number that text is read as.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Want {
    /// Integers and their fractions where they are written as such, else f64. The fractions of a very large
    /// expression are rounded to f64 too.
    #[default]
    Any,
    /// The same, but a fraction of integers always stays exact.
    Fractions,
    /// Exact fractions, however they are written.
    Rational,
    /// Exact integers, however they are written.
    Integer,
    /// Rounded once, to f32.
    Single,
    Double,
}

impl Want {
    pub fn keeps_fractions(self) -> bool {
        matches!(self, Self::Any | Self::Fractions | Self::Rational)
    }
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
    /// Whether a list runs from the highest degree down. None if its values have no degrees.
    pub descending: Option<bool>,
}

/// At least 1.
#[derive(Clone, Debug)]
pub struct Modulus {
    pub value: BigInt,
    /// In decimal, for text that states its modulus beside every value.
    pub digits: String,
    /// The same, up to 2^64. The reader leaves it to the library to reduce by a larger one.
    pub narrow: Option<u128>,
}

impl Modulus {
    pub fn new(value: BigInt) -> Self {
        Self {
            narrow: u128::try_from(&value).ok().filter(|&narrow| narrow <= 1 << 64),
            digits: value.to_string(),
            value,
        }
    }
}

#[derive(Clone, Copy)]
pub struct ReadOptions<'a> {
    pub want: Want,
    /// Only with [`Want::Integer`].
    pub modulus: Option<&'a Modulus>,
    pub layout: Layout<'a>,
    pub algebra: &'a dyn Algebra,
    /// The most threads to read with.
    pub threads: usize,
    /// The most bytes that the text and its values may take.
    pub room: u64,
}

impl ReadOptions<'_> {
    /// No flags, no modulus and no engine.
    pub fn plain(want: Want) -> Self {
        Self { want, modulus: None, layout: Layout::default(), algebra: &super::Schoolbook, threads: 1, room: u64::MAX }
    }
}
