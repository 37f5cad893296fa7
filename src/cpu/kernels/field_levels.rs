//! The levels of a prime lane. A small node takes the twiddles of each level as one run of the table.
//!
//! Where a butterfly is a long chain of steps, levels run one at a time. If two shared a loop, the second would fill the
//! processor's queues while it waited for the first.

use super::butterflies::{Kernel, fused_levels, quarters, slow_radix2, three_twiddles};
use crate::cpu::prefetch::Prefetcher;
use crate::cpu::simd::vectorized;
use crate::runtime::thresholds::{BREADTH_FIRST_REGISTERS, STRETCH_BYTES};
use std::ops::Range;

/// The most nodes in a level of a small node.
pub const MAX_RUN: usize = BREADTH_FIRST_REGISTERS / 2;

/// A kernel whose twiddles come from a table.
pub trait FieldLevels: Kernel {
    type Entry: Copy;

    fn spread(self, entry: Self::Entry) -> Self::Twiddle;
    /// Shows the entries of at most [`MAX_RUN`] consecutive nodes.
    fn with_twiddles(&self, inverse: bool, nodes: Range<usize>, work: impl FnOnce(&[Self::Entry]));

    /// [`Kernel::all_levels`], two at a time.
    fn levels_fused<const INVERSE: bool>(&self, blocks: &mut [Self::Block], node: usize, depth: u32) {
        let (odd, len) = (depth % 2, blocks.len());
        for step in 0..depth.div_ceil(2) {
            let end = if INVERSE { depth - 2 * step } else { 2 * step + 2 - odd };
            let Some(level) = end.checked_sub(2) else {
                let (low, high) = blocks.split_at_mut(len / 2);
                slow_radix2::<Self, INVERSE>(self, low, high, node);
                continue;
            };
            self.with_twiddles(INVERSE, node << level..(node + 1) << level, |outer| {
                self.with_twiddles(INVERSE, node << (level + 1)..(node + 1) << (level + 1), |inner| {
                    vectorized!(self, self.fused_pair::<INVERSE>(blocks, len >> level, [outer, inner]));
                });
            });
        }
    }

    /// For nodes of `size` blocks each.
    #[inline(always)]
    fn fused_pair<const INVERSE: bool>(
        self,
        mut blocks: &mut [Self::Block],
        size: usize,
        [outer, inner]: [&[Self::Entry]; 2],
    ) {
        let (nodes, ahead) = (outer.iter().zip(inner.as_chunks::<2>().0), &mut Prefetcher::new());
        // The last levels have a loop of their own, with none inside it.
        if size == 4 {
            for (part, (&outer, &[left, right])) in blocks.as_chunks_mut::<4>().0.iter_mut().zip(nodes) {
                let twiddles = [self.spread(outer), self.spread(left), self.spread(right)];
                fused_levels::<_, INVERSE>(self, quarters(part), twiddles, (ahead, 1));
            }
            return;
        }
        for (&outer, &[left, right]) in nodes {
            let part = blocks.split_off_mut(..size).unwrap_or_default();
            let twiddles = [self.spread(outer), self.spread(left), self.spread(right)];
            fused_levels::<_, INVERSE>(self, quarters(part), twiddles, (ahead, 1));
        }
    }

    /// The butterflies of a and b, and those of c and d.
    #[inline(always)]
    fn two_rows<const INVERSE: bool>(
        self,
        [a, b, c, d]: [&mut [Self::Block]; 4],
        [left, right]: [Self::Twiddle; 2],
        mut ahead: Option<&mut Prefetcher>,
    ) {
        let (b, c, d) = (&mut b[..a.len()], &mut c[..a.len()], &mut d[..a.len()]);
        for index in 0..a.len() {
            if let Some(ahead) = &mut ahead {
                ahead.advance();
            }
            let (w, x, y, z) = (a[index], b[index], c[index], d[index]);
            [a[index], b[index]] = self.butterfly::<INVERSE>(w, x, left);
            [c[index], d[index]] = self.butterfly::<INVERSE>(y, z, right);
        }
    }

    /// [`Kernel::radix4`], one level at a time on as many columns as stay in the level-1 cache.
    #[inline(always)]
    fn two_levels_apart<const INVERSE: bool>(self, [a, b, c, d]: [&mut [Self::Block]; 4], node: usize) {
        let ([outer, inner @ ..], ahead) = (three_twiddles::<_, INVERSE>(self, node), &mut Prefetcher::new());
        let (stretch, mut turn) = (STRETCH_BYTES / size_of::<Self::Block>(), 0);
        while turn / 2 * stretch < a.len() {
            let (start, is_outer) = (turn / 2 * stretch, (turn % 2 == 1) == INVERSE);
            let end = a.len().min(start + stretch);
            let (x, y, twiddles) = if is_outer { (&mut *c, &mut *b, [outer; 2]) } else { (&mut *b, &mut *c, inner) };
            let rows = [&mut a[start..end], &mut x[start..], &mut y[start..], &mut d[start..]];
            self.two_rows::<INVERSE>(rows, twiddles, Some(ahead));
            turn += 1;
        }
    }

    /// [`Kernel::all_levels`], one at a time.
    fn levels_apart<const INVERSE: bool>(&self, blocks: &mut [Self::Block], node: usize, depth: u32) {
        for step in 0..depth {
            let level = if INVERSE { depth - 1 - step } else { step };
            let size = blocks.len() >> level;
            // The first node has no partner, and node 0 may need no products.
            let lone = if level == 0 { 1 } else { 2 * usize::from(Self::SKIPS_ONES && node == 0) };
            for index in 0..lone {
                let (low, high) = blocks[index * size..][..size].split_at_mut(size / 2);
                slow_radix2::<Self, INVERSE>(self, low, high, (node << level) + index);
            }
            if lone < 1 << level {
                self.with_twiddles(INVERSE, (node << level) + lone..(node + 1) << level, |twiddles| {
                    vectorized!(self, self.level::<INVERSE>(&mut blocks[lone * size..], size, twiddles));
                });
            }
        }
    }

    /// For an even number of nodes of `size` blocks each.
    #[inline(always)]
    fn level<const INVERSE: bool>(self, mut blocks: &mut [Self::Block], size: usize, twiddles: &[Self::Entry]) {
        let pairs = twiddles.as_chunks::<2>().0;
        // The last level has a loop of its own, with none inside it.
        if size == 2 {
            for (part, &[left, right]) in blocks.as_chunks_mut::<4>().0.iter_mut().zip(pairs) {
                self.two_rows::<INVERSE>(quarters(part), [self.spread(left), self.spread(right)], None);
            }
            return;
        }
        let ahead = &mut Prefetcher::new();
        for &[left, right] in pairs {
            let part = blocks.split_off_mut(..2 * size).unwrap_or_default();
            self.two_rows::<INVERSE>(quarters(part), [self.spread(left), self.spread(right)], Some(ahead));
        }
    }
}
