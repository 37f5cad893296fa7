//! Expresses a product as the primitive that both back ends implement: a batch of products modulo x^len - w.

use super::{Dft, Keep, Shape};
use crate::error::Error;
use crate::lanes::Node;
use crate::runtime::thresholds::{
    GPU_MIN_TRUNCATED_LEN, GPU_TAIL_DIVISOR, MAX_LOG_LEN, MIN_BLOCK_LEN, POINT_OVERHEAD_STAGES, TAIL_DIVISOR,
};
use crate::stop::Result;
use std::ops::Range;

/// Where the items of a batch find an operand. Term j < `len` of item i is at `first + i * stride + j`, and is zero
/// if that lies outside `0..total`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Input {
    pub first: isize,
    pub stride: usize,
    pub len: usize,
    pub total: usize,
}

impl Input {
    /// `count` polynomials end to end.
    pub fn packed(count: usize, len: usize) -> Self {
        Self { first: 0, stride: len, len, total: count * len }
    }

    /// The same operand from item `index` on.
    pub fn at_item(self, index: usize) -> Self {
        Self { first: self.first + (index * self.stride) as isize, ..self }
    }

    /// The stored terms that the first `count` items read.
    pub fn span(&self, count: usize) -> Range<usize> {
        let clip = |index: isize| index.clamp(0, self.total as isize) as usize;
        clip(self.first)..clip(self.at_item(count - 1).first + self.len as isize)
    }
}

/// Products modulo x^`len` - w, for the node's w.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Batch {
    pub count: usize,
    /// Terms in each transform, a power of two. Real terms take half as many complex points.
    pub len: usize,
    pub node: Node,
    /// Whether terms that wrap round reach those that are kept. If not, the node is free to choose.
    pub wraps: bool,
    pub a: Input,
    /// A stride of zero marks an operand that all items share.
    pub b: Input,
    /// Each item gives its terms `skip..skip + keep`, end to end, until there are `out_total`.
    pub skip: usize,
    pub keep: usize,
    pub out_total: usize,
}

impl Batch {
    /// A wrapping shape must have a power-of-two length of at least `min_len` that neither operand exceeds. `unwrapped`
    /// is the node to use where nothing that is kept wraps round.
    pub fn new(shape: &Shape, unwrapped: Node, min_len: usize) -> Result<Self> {
        let a = Input::packed(shape.count, shape.a_len);
        let mut b = Input::packed(shape.b_count(), shape.b_len);
        if shape.b_count() == 1 {
            b.stride = 0;
        }
        let (count, keep) = (shape.count, shape.out_len());
        let out_total = count.checked_mul(keep).ok_or(Error::TooLarge)?;
        if (shape.full_len().max(keep) >> MAX_LOG_LEN) > 0 {
            return Err(Error::TooLarge.into());
        }
        let start = match shape.keep {
            Keep::Wrap { len, node } => {
                return Ok(Self { count, len, node, wraps: true, a, b, skip: 0, keep, out_total });
            }
            Keep::Window { start, .. } => start,
        };

        // Only these terms of an operand reach the window.
        let reaching = |input: Input, other_len: usize| {
            let first = start.saturating_sub(other_len - 1);
            Input { first: first as isize, len: input.len.min(start + keep) - first, ..input }
        };
        let (near_a, near_b) = (reaching(a, b.len), reaching(b, a.len));
        let skip = start - (near_a.first + near_b.first) as usize;
        // What wraps round may land on the skipped terms.
        let len = (skip + keep).max(near_a.len + near_b.len - 1 - skip).max(min_len).next_power_of_two();
        let at_once = Self { count, len, node: unwrapped, wraps: false, a: near_a, b: near_b, skip, keep, out_total };
        if count > 1 {
            return Ok(at_once);
        }

        // Overlap-save: each item is a stretch of `a`, whose first `overlap` results are spoilt by the wrap.
        let overlap = near_b.len - 1;
        let in_blocks = |len: usize| Self {
            count: keep.div_ceil(len - overlap),
            len,
            a: Input { first: start as isize - near_b.first - overlap as isize, stride: len - overlap, len, ..a },
            skip: overlap,
            keep: len - overlap,
            ..at_once
        };
        let shortest = (2 * near_b.len).next_power_of_two().max(MIN_BLOCK_LEN);
        let block_lens = std::iter::successors(Some(shortest), |len| Some(len * 2)).take_while(|&block| block < len);
        Ok(block_lens.map(in_blocks).fold(at_once, |best, next| if next.cost() < best.cost() { next } else { best }))
    }

    /// The sequences of a batch of transforms, as `a`.
    pub fn of_transforms(Dft { count, len, .. }: Dft) -> Self {
        let (a, b) = (Input::packed(count, len), Input { stride: 0, ..Input::packed(1, 1) });
        Self { count, len, node: Node::CYCLIC, wraps: true, a, b, skip: 0, keep: len, out_total: a.total }
    }

    /// For one whole product a little longer than half its transform: a product that wraps at that half, and one that
    /// gives just the terms past it, by which the first is then put right.
    pub fn truncated(&self, min_len: usize) -> Option<[Self; 2]> {
        let (half, full) = (self.len / 2, Shape::single(self.a.len, self.b.len));
        let is_whole =
            self.count == 1 && !self.wraps && self.keep == full.full_len() && (self.a.first, self.b.first) == (0, 0);
        let excess = self.keep.checked_sub(half).filter(|&excess| (1..=half / GPU_TAIL_DIVISOR).contains(&excess))?;
        (is_whole && half >= GPU_MIN_TRUNCATED_LEN.max(self.a.len).max(self.b.len)).then_some(())?;
        let tail =
            Self::new(&Shape { keep: Keep::Window { start: half, len: excess }, ..full }, self.node, min_len).ok()?;
        (tail.count == 1).then_some([Self { len: half, wraps: true, keep: half, out_total: half, ..*self }, tail])
    }

    /// The same products, where each term is `degree` terms of the lane. That is a power of two.
    pub fn stretched(self, degree: usize) -> Self {
        let input = |Input { first, stride, len, total }| Input {
            first: first * degree as isize,
            stride: stride * degree,
            len: len * degree,
            total: total * degree,
        };
        let [len, skip, keep, out_total] = [self.len, self.skip, self.keep, self.out_total].map(|terms| terms * degree);
        Self { len, a: input(self.a), b: input(self.b), skip, keep, out_total, ..self }
    }

    /// In butterflies, for a shared `b`.
    fn cost(&self) -> u64 {
        (2 * self.count as u64 + 1) * self.len as u64 * u64::from(self.len.ilog2() + POINT_OVERHEAD_STAGES)
    }

    /// Whether `a` and `b` are the same terms, given that they lie in the same memory.
    pub fn reads_alike(&self) -> bool {
        self.a == self.b || (self.count == 1 && Input { stride: 0, ..self.a } == self.b)
    }

    /// The batch in rounds of at most `items` items, each with where its results go.
    pub fn rounds(self, items: usize) -> impl Iterator<Item = (Self, Range<usize>)> {
        (0..self.count).step_by(items).map(move |first| {
            let count = items.min(self.count - first);
            let out = first * self.keep..self.out_total.min((first + count) * self.keep);
            (Self { count, a: self.a.at_item(first), b: self.b.at_item(first), out_total: out.len(), ..self }, out)
        })
    }
}

/// The points that the CPU transforms for a whole product of so many terms. One that is well short of a power of two
/// takes the power below, and a second, shorter product for the excess.
pub fn truncated_cost(terms: usize) -> usize {
    let half = terms.next_power_of_two() / 2;
    match terms - half {
        excess if excess > half / 2 => 2 * half,
        excess if excess > half / TAIL_DIVISOR => half + excess.next_power_of_two(),
        excess => half + 2 * excess.next_power_of_two(),
    }
}
