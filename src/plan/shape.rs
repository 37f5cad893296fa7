//! What is to be multiplied, and which part of the product is wanted.

use crate::lanes::Node;
use crate::lean::MapBoth;
use std::ops::Range;

/// A batch of products. No length is zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub count: usize,
    pub a_len: usize,
    pub b_len: usize,
    /// Whether one `b` serves every product.
    pub shared_b: bool,
    pub keep: Keep,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keep {
    /// These terms, all within the product.
    Window { start: usize, len: usize },
    /// The remainder modulo x^len - w, for the node's w.
    Wrap { len: usize, node: Node },
}

impl Shape {
    /// One whole product.
    pub fn single(a_len: usize, b_len: usize) -> Self {
        Self { count: 1, a_len, b_len, shared_b: false, keep: Keep::Window { start: 0, len: a_len + (b_len - 1) } }
    }

    /// The same products, whole.
    pub fn whole(self) -> Self {
        Self { keep: Keep::Window { start: 0, len: self.full_len() }, ..self }
    }

    pub fn is_whole(&self) -> bool {
        *self == self.whole()
    }

    pub fn full_len(&self) -> usize {
        self.a_len + (self.b_len - 1)
    }

    /// Terms kept of each product.
    pub fn out_len(&self) -> usize {
        match self.keep {
            Keep::Window { len, .. } | Keep::Wrap { len, .. } => len,
        }
    }

    pub fn out_total(&self) -> usize {
        self.count * self.out_len()
    }

    pub fn b_count(&self) -> usize {
        if self.shared_b { 1 } else { self.count }
    }

    /// Where the two operands and the result of one product lie.
    pub fn item(&self, index: usize) -> [Range<usize>; 3] {
        let b_index = if self.shared_b { 0 } else { index };
        [(index, self.a_len), (b_index, self.b_len), (index, self.out_len())].map(|(i, len)| i * len..(i + 1) * len)
    }

    /// The products that give these results, which are whole items or lie within the only one, with the terms of `a`
    /// and of `b` that reach them.
    pub fn restricted(&self, out: Range<usize>) -> (Self, [Range<usize>; 2]) {
        if let (1, Keep::Window { start, .. }) = (self.count, self.keep) {
            let (start, end) = (start + out.start, start + out.end);
            let [a, b] = [(self.a_len, self.b_len), (self.b_len, self.a_len)]
                .map_both(|(len, other_len)| start.saturating_sub(other_len - 1)..len.min(end));
            let keep = Keep::Window { start: start - a.start - b.start, len: out.len() };
            return (Self { a_len: a.len(), b_len: b.len(), keep, ..*self }, [a, b]);
        }
        let (first, last) = (self.item(out.start / self.out_len()), self.item(out.end / self.out_len() - 1));
        (Self { count: out.len() / self.out_len(), ..*self }, [0, 1].map_both(|side| first[side].start..last[side].end))
    }

    /// Whether a transform of at least `min_len` terms gives this part of the product as it is.
    pub fn suits_transform(&self, min_len: usize) -> bool {
        match self.keep {
            Keep::Window { .. } => true,
            Keep::Wrap { len, .. } => len.is_power_of_two() && len >= min_len.max(self.a_len).max(self.b_len),
        }
    }

    /// Whether terms are subtracted, so that non-negative operands can give a negative result.
    pub fn subtracts(&self) -> bool {
        matches!(self.keep, Keep::Wrap { node, .. } if node != Node::CYCLIC)
    }

    /// The same products with every term spread over `slots` terms, as Kronecker substitution needs.
    pub fn stretched(self, slots: usize) -> Option<Self> {
        self.full_len().max(self.out_len()).checked_add(1)?.checked_mul(slots)?.checked_mul(self.count)?;
        let keep = match self.keep {
            Keep::Window { start, len } => Keep::Window { start: start * slots, len: len * slots },
            Keep::Wrap { len, node } => Keep::Wrap { len: len * slots, node },
        };
        Some(Self { a_len: self.a_len * slots, b_len: self.b_len * slots, keep, ..self })
    }
}
