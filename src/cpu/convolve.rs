//! Runs a batch of [`Transforms`] in one lane.

use super::lane::{Block, Lane, Polynomial, Value};
use super::simd::{MAX_WORDS, vectorized};
use super::tree::{Factor, Kernel, columns, quarters};
use super::{Operands, schoolbook, truncated};
use crate::Result;
use crate::arith::Node;
use crate::memory::{Pool, pages};
use crate::plan::thresholds::{PROGRESS_BYTES, SHORT_BYTES, STRIP_LEN};
use crate::plan::{Input, Transforms};
use crate::progress::Progress;
use crate::spectra::SpectrumKey;
use crate::threads::{join, pieces, try_pieces, worth_sharing};
use bytemuck::{Zeroable, cast_slice, cast_slice_mut};

pub fn run<L: Lane>(
    lane: L,
    pool: &Pool,
    batch: &Transforms,
    operands: &Operands<L::Source<'_>>,
    out: &mut [Value<L>],
) -> Result<()> {
    let each = operands.progress.part(1, batch.count);
    let work_len = L::blocks(batch.len) * if operands.square || operands.spectra.is_some() { 1 } else { 2 };
    let items = |first: usize, out: &mut [Value<L>]| {
        let mut work = if operands.schoolbook { None } else { Some(pool.take::<Block<L>>(work_len)?) };
        for (index, out) in out.chunks_mut(batch.keep).enumerate() {
            each.check()?;
            let (a, b) = (batch.a.at_item(first + index), batch.b.at_item(first + index));
            let item = Item { lane, operands, a, b };
            match &mut work {
                None => {
                    schoolbook::multiply(&item, batch.skip, out);
                    each.finish();
                }
                Some(work) if !batch.wraps && batch.skip == 0 && out.len() == a.len + b.len - 1 => {
                    truncated::multiply(&item, batch.len, batch.node, work, out, each)?;
                }
                Some(work) => item.multiply(batch.len, batch.node, batch.skip, work, out, each)?,
            }
        }
        each.check()
    };
    // The first item makes a shared spectrum, which every thread would otherwise make for itself.
    if operands.spectra.is_some() && batch.count > 1 {
        let (first, rest) = out.split_at_mut(batch.keep);
        items(0, first)?;
        return try_pieces(rest, batch.keep, |index, out| items(index + 1, out));
    }
    try_pieces(out, batch.keep, items)
}

/// One whole product, with a transform of `len` terms that takes at most [`SHORT_BYTES`].
pub fn short<L: Lane>(lane: L, len: usize, node: Node, operands: [(L::Source<'_>, usize); 2], out: &mut [Value<L>]) {
    #[repr(align(64))]
    struct Work([[u8; SHORT_BYTES]; 2]);
    let (tree, mut work) = (lane.tree(), Work([[0; SHORT_BYTES]; 2]));
    let [a, b] = work.0.each_mut().map(|bytes| &mut cast_slice_mut(bytes)[..L::blocks(len)]);
    for (blocks, (source, terms)) in [(&mut *a, operands[0]), (&mut *b, operands[1])] {
        let filled = terms.div_ceil(L::Kernel::WIDTH).min(blocks.len());
        pack(lane, &Polynomial { source, input: Input::packed(1, terms), period: len }, 0, &mut blocks[..filled]);
    }
    tree.multiply(a, Factor::Coefficients(b), L::point_node(node), false, Progress::NONE);
    unload_piece(lane, a, 0, lane.scale(a.len().ilog2(), true), out);
}

/// One product of a batch.
pub struct Item<'a, 'b, L: Lane> {
    pub lane: L,
    pub operands: &'a Operands<'a, L::Source<'b>>,
    pub a: Input,
    pub b: Input,
}

impl<L: Lane> Item<'_, '_, L> {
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
        let a = Polynomial { source: self.operands.a, input: self.a, period: len };
        let b = Polynomial { source: self.operands.b, input: self.b, period: len };
        let spectrum;
        let factor = if self.operands.square {
            enter(lane, &a, point_node, a_blocks);
            Factor::Same
        } else if let Some(spectra) = self.operands.spectra {
            let key = SpectrumKey { lane: lane.id(), len, leaf: tree.leaf, node, input: self.b };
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
fn pack<L: Lane>(lane: L, polynomial: &Polynomial<L>, first_block: usize, blocks: &mut [Block<L>]) {
    vectorized!(lane.tree().kernel, {
        for (index, strip) in blocks.chunks_mut(STRIP_LEN / L::Kernel::WIDTH).enumerate() {
            lane.pack(polynomial, first_block * L::Kernel::WIDTH + index * STRIP_LEN, strip);
        }
    });
}

pub fn load<L: Lane>(lane: L, polynomial: &Polynomial<L>, blocks: &mut [Block<L>]) {
    pieces(blocks, 1, |first, blocks| pack(lane, polynomial, first, blocks));
}

/// Loads a polynomial and, unless the node is small, does its first pass on each stretch while that is in the cache.
#[inline(never)]
fn enter<L: Lane>(lane: L, polynomial: &Polynomial<L>, node: Node, blocks: &mut [Block<L>]) {
    let (tree, row_len) = (lane.tree(), blocks.len() / 4);
    if tree.is_small(blocks.len()) {
        return pack(lane, polynomial, 0, blocks);
    }
    let upper_half_is_zero = polynomial.fills_lower_half_only();
    let stretch = 4 * STRIP_LEN / L::Kernel::WIDTH;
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
                vectorized!(tree.kernel, tree.radix4::<false>(rows, node.0));
            }
        }
    });
}

/// Writes out the terms from `skip`.
pub fn unload<L: Lane>(lane: L, blocks: &[Block<L>], skip: usize, scale: L::Scale, out: &mut [Value<L>]) {
    let width = L::Kernel::WIDTH;
    pieces(out, width, |first, out| unload_piece(lane, blocks, skip + first * width, scale, out));
}

#[inline(never)]
fn unload_piece<L: Lane>(lane: L, blocks: &[Block<L>], start: usize, scale: L::Scale, out: &mut [Value<L>]) {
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
