//! One product in one lane: into its blocks, through the tree, and out again.

use super::packing::{Block, Packing, Polynomial, Value};
use super::simd::{MAX_WORDS, vectorized};
use super::tree::{Factor, Kernel, columns, quarters};
use crate::backend::{SpectrumKey, Task, Work};
use crate::error::Result;
use crate::lanes::{Lane, Node};
use crate::plan::Input;
use crate::runtime::memory::pages;
use crate::runtime::progress::Progress;
use crate::runtime::threads::{join, pieces, worth_sharing};
use crate::runtime::thresholds::{PROGRESS_BYTES, STRETCH_BYTES, STRIP_LEN};
use bytemuck::{Zeroable, cast_slice, cast_slice_mut};

/// One product of a batch.
pub struct Item<'a, L> {
    pub lane: L,
    /// The same, as spectra are filed.
    pub name: &'a Lane,
    pub task: &'a Task<'a>,
    pub a: Input,
    pub b: Input,
}

impl<L: Packing> Item<'_, L> {
    /// The terms from `skip` of the product modulo x^len - w. An operand may be longer than `len` only for w = -1.
    #[inline(never)]
    pub fn multiply(
        &self,
        len: usize,
        node: Node,
        skip: usize,
        work: &mut [Block<L>],
        out: &mut [Value<L>],
        progress: Progress,
    ) -> Result<()> {
        let (lane, tree, point_node) = (self.lane, self.lane.tree(), L::point_node(node));
        let (a_blocks, rest) = work.split_at_mut(L::blocks(len));
        let a = Polynomial { source: self.task.operands[0], input: self.a, period: len };
        let b = Polynomial { source: self.task.operands[1], input: self.b, period: len };
        let spectrum;
        let factor = if self.task.work == Work::Square {
            enter(lane, &a, point_node, a_blocks);
            Factor::Same
        } else if let Some(spectra) = self.task.spectra {
            let key = SpectrumKey { lane: *self.name, len, leaf: tree.leaf, node, input: self.b };
            spectrum = spectra.get_or_make(key, size_of_val(a_blocks) as u64, || {
                let mut spectrum = pages::<Block<L>>(a_blocks.len())?;
                let blocks = &mut cast_slice_mut(&mut spectrum)[..a_blocks.len()];
                load(lane, &b, blocks);
                tree.transform::<false>(blocks, point_node);
                Ok(spectrum)
            })?;
            enter(lane, &a, point_node, a_blocks);
            Factor::Spectrum(&cast_slice(&spectrum)[..a_blocks.len()])
        } else {
            let b_blocks = &mut rest[..a_blocks.len()];
            let share = worth_sharing::<Block<L>>(a_blocks.len());
            join(share, || enter(lane, &a, point_node, a_blocks), || enter(lane, &b, point_node, b_blocks));
            Factor::Coefficients(b_blocks)
        };
        let scale = lane.scale(a_blocks.len().ilog2() - tree.leaf.ilog2(), true);
        tree.multiply(a_blocks, factor, point_node, true, progress);
        unload(lane, a_blocks, skip, scale, out);
        if size_of_val(a_blocks) < PROGRESS_BYTES {
            progress.finish();
        }
        Ok(())
    }
}

#[inline(never)]
pub fn pack<L: Packing>(lane: L, polynomial: &Polynomial, first_block: usize, blocks: &mut [Block<L>]) {
    vectorized!(lane.tree().kernel, {
        for (index, strip) in blocks.chunks_mut(STRIP_LEN / L::Kernel::WIDTH).enumerate() {
            lane.pack(polynomial, first_block * L::Kernel::WIDTH + index * STRIP_LEN, strip);
        }
    });
}

pub fn load<L: Packing>(lane: L, polynomial: &Polynomial, blocks: &mut [Block<L>]) {
    pieces(blocks, 1, |first, blocks| pack(lane, polynomial, first, blocks));
}

/// Loads a polynomial and, unless the node is small, does its first pass on each stretch while that is in the cache.
#[inline(never)]
pub fn enter<L: Packing>(lane: L, polynomial: &Polynomial, node: Node, blocks: &mut [Block<L>]) {
    let (tree, row_len) = (lane.tree(), blocks.len() / 4);
    if tree.is_small(blocks.len()) {
        return pack(lane, polynomial, 0, blocks);
    }
    let upper_half_is_zero = polynomial.fills_lower_half_only::<L>();
    let stretch = STRETCH_BYTES / size_of::<Block<L>>();
    columns(quarters(blocks), 0, &|first, rows| {
        let [a, b, c, d] = rows.map(|row| row.chunks_mut(stretch));
        for (index, ((a, b), (c, d))) in a.zip(b).zip(c.zip(d)).enumerate() {
            let mut rows = [a, b, c, d];
            for (row, blocks) in rows.iter_mut().enumerate().take(if upper_half_is_zero { 2 } else { 4 }) {
                pack(lane, polynomial, row * row_len + first + index * stretch, blocks);
            }
            if upper_half_is_zero {
                vectorized!(tree.kernel, tree.radix4_of_lower_half(rows, node.0));
            } else {
                tree.two_levels::<false>(rows, node);
            }
        }
    });
}

/// Writes out the terms from `skip`.
pub fn unload<L: Packing>(lane: L, blocks: &[Block<L>], skip: usize, scale: L::Scale, out: &mut [Value<L>]) {
    let width = L::Kernel::WIDTH;
    pieces(out, width, |first, out| unload_piece(lane, blocks, skip + first * width, scale, out));
}

#[inline(never)]
pub fn unload_piece<L: Packing>(lane: L, blocks: &[Block<L>], start: usize, scale: L::Scale, out: &mut [Value<L>]) {
    vectorized!(lane.tree().kernel, {
        let width = L::Kernel::WIDTH;
        let (head, body) = out.split_at_mut((start.wrapping_neg() % width).min(out.len()));
        let (body_start, whole) = (start + head.len(), body.len() / width * width);
        let (body, tail) = body.split_at_mut(whole);
        for index in 0..whole / width {
            lane.unpack(blocks, body_start + index * width, scale, &mut body[index * width..][..width]);
        }
        for (start, terms) in [(start, head), (body_start + whole, tail)] {
            if !terms.is_empty() {
                let mut block = [Zeroable::zeroed(); MAX_WORDS];
                lane.unpack(blocks, start / width * width, scale, &mut block);
                terms.copy_from_slice(&block[start % width..][..terms.len()]);
            }
        }
    });
}
