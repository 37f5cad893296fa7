//! Describes a transform modulo a prime, with any root and coset, in natural or bit-reversed order, along rows or
//! columns.

use crate::error::Error;
use crate::lanes::{Limbs, Modular, TransformField};
use crate::runtime::thresholds::MIN_TILE_ROW_BYTES;
use crate::stop::{Result, Stop};

/// The order of the values of a transform.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// Value k is at index k.
    #[default]
    Natural,
    /// Value k is at the index that is k with its bits reversed. The length must be a power of two.
    BitReversed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// From coefficients to values.
    Forward,
    Inverse,
    /// From values in natural order and on no coset, to this many times as many.
    Extend(usize),
}

/// A batch of transforms. Value k is that of a polynomial at a coset times the kth power of a root.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ntt {
    /// At least 1, as is `len`.
    pub count: usize,
    /// Terms in each sequence that is given.
    pub len: usize,
    /// Whether the sequences are the columns of a matrix that is stored by rows, rather than end to end.
    pub in_columns: bool,
    pub direction: Direction,
    pub order: Order,
}

impl Ntt {
    /// One sequence, to its values in natural order.
    pub fn single(len: usize) -> Self {
        Self { count: 1, len, in_columns: false, direction: Direction::Forward, order: Order::Natural }
    }

    /// For lengths that a caller has given.
    pub fn refuse_bad_lengths(&self) -> Result<()> {
        match self.direction {
            _ if self.len == 0 => Err(Stop::invalid("a transform needs at least one point")),
            Direction::Extend(0) => Err(Stop::invalid("the factor of an extension must be at least 1")),
            Direction::Extend(factor) if (self.count.max(1) * self.len).checked_mul(factor).is_none() => {
                Err(Error::TooLarge.into())
            }
            _ => Ok(()),
        }
    }

    /// Terms in each sequence of the result, which is the order of the root.
    pub fn out_len(&self) -> usize {
        if let Direction::Extend(factor) = self.direction { self.len * factor } else { self.len }
    }

    /// How far apart the terms of a sequence lie, and the sequences, if each has `len` terms.
    pub fn steps(&self, len: usize) -> [usize; 2] {
        if self.in_columns { [self.count, 1] } else { [1, len] }
    }

    /// The sequences that a GPU takes side by side, for terms of `width` words: enough columns to fill a sector.
    pub fn leaf(&self, width: usize) -> usize {
        if self.in_columns { self.count.next_power_of_two().min(MIN_TILE_ROW_BYTES as usize / 4 / width) } else { 1 }
    }

    /// Coefficient j is multiplied by the first of these times the jth power of the second.
    pub fn scaling<F: Modular>(&self, field: F, coset: F::Value) -> [F::Value; 2] {
        match self.direction {
            Direction::Forward => [field.word(1), coset],
            Direction::Inverse if coset != field.word(1) => [field.reciprocal(self.len), field.invert(coset)],
            _ => [field.reciprocal(self.len), coset],
        }
    }

    /// Where value k lies in its sequence, and the other way round.
    pub fn place(&self, k: usize) -> usize {
        if self.order == Order::Natural { k } else { reversed(k, self.out_len().ilog2()) }
    }
}

#[inline(always)]
pub fn reversed(index: usize, bits: u32) -> usize {
    index.reverse_bits().checked_shr(usize::BITS - bits).unwrap_or(0)
}

/// The points of a transform in one lane, whose length is a power of two.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Domain {
    pub field: TransformField,
    pub root: Limbs<4>,
    /// Not zero.
    pub coset: Limbs<4>,
}
