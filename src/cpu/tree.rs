//! The transform, as a descent of the tree of [`Node`]s: radix 4, depth first, in place, and never reordered.
//!
//! A polynomial modulo x^2n - t^2, with halves (x, y), is x + t y modulo x^n - t and x - t y modulo x^n + t. So all
//! butterflies of a node share one twiddle and no register is ever shuffled. The descent stops at leaves of at least
//! a register's width, which are multiplied directly.

use super::simd::vectorized;
use crate::lanes::Node;
use crate::runtime::progress::Progress;
use crate::runtime::threads::{both, join, worth_sharing};
use crate::runtime::thresholds::{BREADTH_FIRST_BYTES, PARALLEL_BYTES, PROGRESS_BYTES, STRETCH_BYTES};
use bytemuck::Pod;

/// One lane's arithmetic on one instruction set.
pub trait Kernel: Copy + Send + Sync {
    /// [`Self::WIDTH`] consecutive points.
    type Block: Pod + Send + Sync;
    type Twiddle: Copy;
    const WIDTH: usize;

    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R;
    /// The t that splits a node, or its inverse.
    fn twiddle<const INVERSE: bool>(self, node: usize) -> Self::Twiddle;
    /// (x + t y, x - t y), or (x + y, (x - y) t) if `INVERSE`.
    fn butterfly<const INVERSE: bool>(self, x: Self::Block, y: Self::Block, t: Self::Twiddle) -> [Self::Block; 2];
}

/// A kernel that has products.
pub trait Multiplying: Kernel {
    /// Multiplies leaves of `leaf` blocks, which are consecutive nodes from `first`, into `a`. Without `b`, squares.
    fn multiply_leaves(self, a: &mut [Self::Block], b: Option<&[Self::Block]>, first: usize, leaf: usize);
}

/// The second factor of a product.
pub enum Factor<'a, B> {
    Coefficients(&'a mut [B]),
    Spectrum(&'a [B]),
    Same,
}

impl<B> Factor<'_, B> {
    /// Splits off the first `len` blocks.
    fn take(&mut self, len: usize) -> Self {
        match self {
            Self::Coefficients(blocks) => Self::Coefficients(blocks.split_off_mut(..len).unwrap_or_default()),
            Self::Spectrum(blocks) => Self::Spectrum(blocks.split_off(..len).unwrap_or_default()),
            Self::Same => Self::Same,
        }
    }
}

#[inline(always)]
pub fn quarters<B>(blocks: &mut [B]) -> [&mut [B]; 4] {
    let len = blocks.len() / 4;
    let (first, rest) = blocks.split_at_mut(len);
    let (second, rest) = rest.split_at_mut(len);
    let (third, fourth) = rest.split_at_mut(len);
    [first, second, third, fourth]
}

/// Calls `work` on stretches of the same columns of four rows, with the index of each stretch's first column.
#[inline(never)]
pub fn columns<B: Send>(rows: [&mut [B]; 4], first: usize, work: &(dyn Fn(usize, [&mut [B]; 4]) + Sync)) {
    let len = rows[0].len();
    if size_of_val(rows[0]) <= PARALLEL_BYTES / 8 || !worth_sharing::<B>(4 * len) {
        return work(first, rows);
    }
    let [a, b, c, d] = rows.map(|row| row.split_at_mut(len / 2));
    join(true, || columns([a.0, b.0, c.0, d.0], first, work), || columns([a.1, b.1, c.1, d.1], first + len / 2, work));
}

fn each_of_four<T: Send>(share: bool, parts: [T; 4], work: &(dyn Fn(usize, T) + Sync)) {
    let mut parts = parts.map(Some);
    let run = |index: usize, part: &mut Option<T>| part.take().into_iter().for_each(|part| work(index, part));
    let [a, b, c, d] = &mut parts;
    let pair =
        |first: usize, [x, y]: [&mut Option<T>; 2]| both(share, &mut || run(first, x), &mut || run(first + 1, y));
    both(share, &mut || pair(0, [a, b]), &mut || pair(2, [c, d]));
}

/// Is shown a stretch of blocks while it is in the cache, with the index of the first.
pub type Visit<'a, B> = dyn Fn(usize, &mut [B]) + Sync + 'a;

#[derive(Clone, Copy)]
pub struct Tree<K> {
    pub kernel: K,
    /// Blocks in a leaf: for products, a power of two.
    pub leaf: usize,
}

impl<K: Kernel> Tree<K> {
    /// Whether a node of `len` blocks is finished level by level, rather than by a pass and four descents.
    pub fn is_small(self, len: usize) -> bool {
        len * size_of::<K::Block>() <= BREADTH_FIRST_BYTES || len < 4 * self.leaf
    }

    /// One level, on the halves of a node.
    #[inline(always)]
    fn radix2<const INVERSE: bool>(self, low: &mut [K::Block], high: &mut [K::Block], node: usize) {
        let twiddle = self.kernel.twiddle::<INVERSE>(node);
        let high = &mut high[..low.len()];
        for index in 0..low.len() {
            [low[index], high[index]] = self.kernel.butterfly::<INVERSE>(low[index], high[index], twiddle);
        }
    }

    /// [`Self::radix4`] forwards where the last two quarters stand for zeros, so that the first level only copies.
    #[inline(always)]
    pub fn radix4_of_lower_half(self, [a, b, c, d]: [&mut [K::Block]; 4], node: usize) {
        let (left, right) = (self.kernel.twiddle::<false>(2 * node), self.kernel.twiddle::<false>(2 * node + 1));
        let (b, c, d) = (&mut b[..a.len()], &mut c[..a.len()], &mut d[..a.len()]);
        for index in 0..a.len() {
            let (x, y) = (a[index], b[index]);
            [a[index], b[index]] = self.kernel.butterfly::<false>(x, y, left);
            [c[index], d[index]] = self.kernel.butterfly::<false>(x, y, right);
        }
    }

    /// Two levels, on the quarters of a node.
    #[inline(always)]
    pub fn radix4<const INVERSE: bool>(self, [a, b, c, d]: [&mut [K::Block]; 4], node: usize) {
        let kernel = self.kernel;
        let outer = kernel.twiddle::<INVERSE>(node);
        let (left, right) = (kernel.twiddle::<INVERSE>(2 * node), kernel.twiddle::<INVERSE>(2 * node + 1));
        let (b, c, d) = (&mut b[..a.len()], &mut c[..a.len()], &mut d[..a.len()]);
        for index in 0..a.len() {
            let (mut w, mut x, mut y, mut z) = (a[index], b[index], c[index], d[index]);
            if !INVERSE {
                [w, y] = kernel.butterfly::<false>(w, y, outer);
                [x, z] = kernel.butterfly::<false>(x, z, outer);
            }
            [w, x] = kernel.butterfly::<INVERSE>(w, x, left);
            [y, z] = kernel.butterfly::<INVERSE>(y, z, right);
            if INVERSE {
                [w, y] = kernel.butterfly::<true>(w, y, outer);
                [x, z] = kernel.butterfly::<true>(x, z, outer);
            }
            (a[index], b[index], c[index], d[index]) = (w, x, y, z);
        }
    }

    /// [`Self::radix4`] for callers that have no instruction set enabled.
    #[inline(never)]
    pub fn two_levels<const INVERSE: bool>(self, rows: [&mut [K::Block]; 4], node: Node) {
        vectorized!(self.kernel, self.radix4::<INVERSE>(rows, node.0));
    }

    /// Two levels of a node of any size.
    fn pass<const INVERSE: bool>(self, blocks: &mut [K::Block], node: Node) {
        columns(quarters(blocks), 0, &|_, rows| self.two_levels::<INVERSE>(rows, node));
    }

    /// All levels of a small node.
    #[inline(never)]
    pub fn levels<const INVERSE: bool>(self, blocks: &mut [K::Block], node: Node) {
        vectorized!(self.kernel, {
            let len = blocks.len();
            let depth = len.ilog2() - self.leaf.ilog2();
            let odd = depth % 2;
            if odd == 1 && !INVERSE {
                let (low, high) = blocks.split_at_mut(len / 2);
                self.radix2::<false>(low, high, node.0);
            }
            for step in 0..depth / 2 {
                let level = if INVERSE { depth - 2 - 2 * step } else { odd + 2 * step };
                let (first, size) = (node.0 << level, len >> level);
                // The last level has a loop of its own, which the compiler can unroll.
                if size == 4 {
                    for (index, part) in blocks.as_chunks_mut::<4>().0.iter_mut().enumerate() {
                        self.radix4::<INVERSE>(quarters(part), first + index);
                    }
                } else {
                    for index in 0..1 << level {
                        self.radix4::<INVERSE>(quarters(&mut blocks[index * size..][..size]), first + index);
                    }
                }
            }
            if odd == 1 && INVERSE {
                let (low, high) = blocks.split_at_mut(len / 2);
                self.radix2::<true>(low, high, node.0);
            }
        });
    }

    /// From a node down to its leaves, or back up, which multiplies by their number.
    pub fn transform<const INVERSE: bool>(self, blocks: &mut [K::Block], node: Node) {
        self.visiting::<INVERSE>(blocks, (node, 0), &|_, _| {});
    }

    /// The same for blocks from index `first` on, whose leaves are visited after they are made or before they are used.
    pub fn visiting<const INVERSE: bool>(self, blocks: &mut [K::Block], at: (Node, usize), visit: &Visit<K::Block>) {
        let is_small = self.is_small(blocks.len());
        if !INVERSE && !is_small {
            self.pass::<false>(blocks, at.0);
        }
        self.below_top::<INVERSE>(blocks, at, visit);
        if INVERSE && !is_small {
            self.pass::<true>(blocks, at.0);
        }
    }

    /// All that [`Self::top`] leaves of that.
    pub fn below_top<const INVERSE: bool>(
        self,
        blocks: &mut [K::Block],
        (node, first): (Node, usize),
        visit: &Visit<K::Block>,
    ) {
        if !self.is_small(blocks.len()) {
            return each_of_four(worth_sharing::<K::Block>(blocks.len()), quarters(blocks), &|index, part| {
                self.visiting::<INVERSE>(part, (node.descendant(4, index), first + index * part.len()), visit);
            });
        }
        if INVERSE {
            visit(first, blocks);
        }
        self.levels::<INVERSE>(blocks, node);
        if !INVERSE {
            visit(first, blocks);
        }
    }

    /// The first pass down or the last one up, unless the node is small. Coefficients are visited before they are used
    /// or after they are made.
    pub fn top<const INVERSE: bool>(self, blocks: &mut [K::Block], node: Node, visit: &Visit<K::Block>) {
        if self.is_small(blocks.len()) {
            return visit(0, blocks);
        }
        let (row_len, stretch) = (blocks.len() / 4, STRETCH_BYTES.div_ceil(size_of::<K::Block>()));
        columns(quarters(blocks), 0, &|first, rows| {
            let [a, b, c, d] = rows.map(|row| row.chunks_mut(stretch));
            for (first, ((a, b), (c, d))) in (first..).step_by(stretch).zip(a.zip(b).zip(c.zip(d))) {
                if INVERSE {
                    self.two_levels::<true>([a, b, c, d], node);
                }
                for (row, blocks) in [&mut *a, &mut *b, &mut *c, &mut *d].into_iter().enumerate() {
                    visit(row * row_len + first, blocks);
                }
                if !INVERSE {
                    self.two_levels::<false>([a, b, c, d], node);
                }
            }
        });
    }
}

impl<K: Multiplying> Tree<K> {
    /// The product modulo the node, times the number of leaves, into `a`. Each part goes down, is multiplied and comes
    /// up again while it is in the cache. If `descended`, both factors have had their first pass.
    pub fn multiply(self, a: &mut [K::Block], mut b: Factor<K::Block>, node: Node, descended: bool, done: Progress) {
        if self.is_small(a.len()) {
            self.levels::<false>(a, node);
            let b = match b {
                Factor::Coefficients(b) => {
                    self.levels::<false>(b, node);
                    Some(&*b)
                }
                Factor::Spectrum(b) => Some(b),
                Factor::Same => None,
            };
            let first = node.0 << (a.len().ilog2() - self.leaf.ilog2());
            self.kernel.multiply_leaves(a, b, first, self.leaf);
            return self.levels::<true>(a, node);
        }
        if done.is_cancelled() {
            return;
        }
        if !descended {
            self.pass::<false>(a, node);
            if let Factor::Coefficients(b) = &mut b {
                self.pass::<false>(b, node);
            }
        }
        let bytes = size_of_val(a);
        each_of_four(worth_sharing::<u8>(bytes), quarters(a).map(|a| (b.take(a.len()), a)), &|index, (b, a)| {
            self.multiply(a, b, node.descendant(4, index), false, done.part(1, 4));
        });
        self.pass::<true>(a, node);
        if (PROGRESS_BYTES..4 * PROGRESS_BYTES).contains(&bytes) {
            done.finish();
        }
    }
}
