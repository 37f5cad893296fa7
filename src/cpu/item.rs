//! One product in one lane: into its blocks, through the tree, and out again.

use super::packing::{Packed, Polynomial, Scale};
use super::prefetch::{Purpose, Region, expect};
use super::simd::MAX_WORDS;
use super::tree::{Factor, Stretch};
use crate::backend::{BatchKind, Spectra, SpectrumKey};
use crate::lanes::{Node, Words};
use crate::plan::Input;
use crate::runtime::memory::pages;
use crate::runtime::progress::Progress;
use crate::runtime::scattered::Scattered;
use crate::runtime::threads::{both, pieces, worth_sharing};
use crate::runtime::thresholds::PROGRESS_BYTES;
use crate::stop::Result;
use bytemuck::{cast_slice, cast_slice_mut};

/// What the items of a batch are made from, and how.
#[derive(Clone, Copy)]
pub struct Given<'a> {
    pub work: BatchKind,
    pub operands: [Words<'a>; 2],
    /// Where to keep the transform of a `b` that all items share.
    pub spectra: Option<&'a Spectra>,
}

/// One product of a batch.
pub struct Item<'a> {
    pub lane: &'a Packed<'a>,
    pub given: &'a Given<'a>,
    pub a: Input,
    pub b: Input,
}

impl Item<'_> {
    /// Its operands, whose terms wrap round from `period` on.
    pub fn polynomials(&self, period: usize) -> [Polynomial<'_>; 2] {
        let [a, b] = self.given.operands;
        [Polynomial { source: a, input: self.a, period }, Polynomial { source: b, input: self.b, period }]
    }

    /// The terms from `skip` of the product modulo x^len - w. An operand may be longer than `len` only for w = -1.
    pub fn multiply(
        &self,
        len: usize,
        node: Node,
        skip: usize,
        work: &mut [u32],
        out: &mut [u32],
        progress: Progress,
    ) -> Result<()> {
        let (lane, tree, point_node) = (self.lane, &self.lane.tree, self.lane.point_node(node));
        let (a_blocks, rest) = work.split_at_mut(lane.words(len));
        let [a, b] = self.polynomials(len);
        let spectrum;
        let factor = if self.given.work == BatchKind::Square {
            enter(lane, &a, point_node, a_blocks);
            Factor::Same
        } else if let Some(spectra) = self.given.spectra {
            let key = SpectrumKey { lane: *lane.lane, len, leaf: tree.leaf, node, input: self.b };
            spectrum = spectra.get_or_make(key, size_of_val(a_blocks) as u64, || {
                let mut spectrum = pages::<u32>(a_blocks.len())?;
                let blocks = &mut cast_slice_mut(&mut spectrum)[..a_blocks.len()];
                load(lane, &b, blocks);
                tree.transform(false, blocks, point_node);
                Ok(spectrum)
            })?;
            enter(lane, &a, point_node, a_blocks);
            Factor::Spectrum(&cast_slice(&spectrum)[..a_blocks.len()])
        } else {
            let (b_blocks, share) = (&mut rest[..a_blocks.len()], worth_sharing::<u32>(a_blocks.len()));
            both(share, &mut || enter(lane, &a, point_node, a_blocks), &mut || enter(lane, &b, point_node, b_blocks));
            Factor::Coefficients(b_blocks)
        };
        let scale = lane.packing.scale(tree.depth(a_blocks.len()), true);
        tree.multiply(lane.products, (a_blocks, factor), point_node, progress);
        leave(lane, a_blocks, point_node, (skip, scale), out);
        if size_of_val(a_blocks) < PROGRESS_BYTES {
            progress.finish();
        }
        Ok(())
    }
}

pub fn load(lane: &Packed, polynomial: &Polynomial, blocks: &mut [u32]) {
    pieces(blocks, lane.tree.block, |first, blocks| {
        lane.packing.pack(lane, polynomial, first * lane.tree.block, blocks)
    });
}

/// Loads a polynomial and, unless the node is small, does its first pass on each stretch while that is in the cache.
pub fn enter(lane: &Packed, polynomial: &Polynomial, node: Node, blocks: &mut [u32]) {
    if lane.tree.is_small(blocks.len()) {
        return lane.packing.pack(lane, polynomial, 0, blocks);
    }
    let upper_half_is_zero = !lane.lane.is_real() && polynomial.input.len <= polynomial.period / 2;
    let (half, Words { data, width, .. }) = (blocks.len() / 2, polynomial.source);
    lane.tree.stretches([blocks, &mut []], &|[stretch, _]| {
        for (first, blocks) in stretch.rows().filter(|&(first, _)| !upper_half_is_zero || first < half) {
            lane.packing.pack(lane, polynomial, first, blocks);
        }
        if let Some((words, rows)) = stretch.next().filter(|_| !lane.lane.is_real()) {
            let [first, len, step] = words.map(|words| (words >> lane.log_words) * width);
            let start = data.as_ptr().wrapping_offset(polynomial.input.first * width as isize);
            expect(
                Purpose::Terms,
                Region::of(start, first, len).repeated(rows >> u32::from(upper_half_is_zero), 4 * step),
            );
        }
        if upper_half_is_zero {
            stretch.descend(lane.tree.loops, node, &|rows| lane.products.two_levels_of_lower_half(rows, node));
        } else {
            stretch.transform(lane.tree.loops, false, node);
        }
    });
}

/// Does the last pass of an inverse unless the node is small, and writes out the terms from `skip` while they are in the
/// cache.
pub fn leave(lane: &Packed, blocks: &mut [u32], node: Node, (skip, scale): (usize, Scale), out: &mut [u32]) {
    // A block of real terms holds some from each half.
    if lane.lane.is_real() {
        lane.tree.top(true, blocks, node, &|_| {}, &|_, _| {});
        return unload(lane, blocks, skip, scale, out);
    }
    let (kept, origin) = (lane.words(skip)..lane.words(skip) + out.len(), Region::of(out.as_ptr(), 0, 0));
    let out = Scattered::new(out);
    let foresee = &|stretch: &Stretch| {
        if let Some(([first, len, step], rows)) = stretch.next().filter(|_| skip == 0) {
            expect(
                Purpose::Terms,
                origin.part(4 * first, 4 * len).repeated(rows.min(kept.end.div_ceil(step)), 4 * step),
            );
        }
    };
    lane.tree.top(true, blocks, node, foresee, &|first, blocks| {
        let (start, end) = (first.max(kept.start), kept.end.min(first + blocks.len()));
        if start < end {
            // SAFETY: the tree visits each block once.
            let out = unsafe { out.run(start - kept.start, end - start) };
            unload_piece(lane, blocks, (start - first) >> lane.log_words, scale, out);
        }
    });
}

/// Writes out the terms from `skip`.
pub fn unload(lane: &Packed, blocks: &[u32], skip: usize, scale: Scale, out: &mut [u32]) {
    pieces(out, lane.words(lane.width), |first, out| unload_piece(lane, blocks, skip + first * lane.width, scale, out));
}

pub fn unload_piece(lane: &Packed, blocks: &[u32], start: usize, scale: Scale, out: &mut [u32]) {
    let within_block = lane.width - 1;
    let (head, body) = out.split_at_mut(lane.words(start.wrapping_neg() & within_block).min(out.len()));
    let (body_start, whole) = (start + lane.terms(head), lane.terms(body) & !within_block);
    let (body, tail) = body.split_at_mut(lane.words(whole));
    if whole > 0 {
        lane.packing.unpack(blocks, body_start, scale, body);
    }
    for (start, terms) in [(start, head), (body_start + whole, tail)] {
        if !terms.is_empty() {
            // Two registers, aligned for any term.
            let mut block = [0u64; MAX_WORDS];
            let block = &mut cast_slice_mut(&mut block)[..lane.words(lane.width)];
            lane.packing.unpack(blocks, start & !within_block, scale, block);
            terms.copy_from_slice(&block[lane.words(start & within_block)..][..terms.len()]);
        }
    }
}
