//! The transform, as a descent of the tree of [`Node`]s: radix 4, depth first, in place, and never reordered.
//!
//! A polynomial modulo x^2n - t^2, with halves (x, y), is x + t y modulo x^n - t and x - t y modulo x^n + t. So all
//! butterflies of a node share one twiddle and no register is ever shuffled. The descent stops at leaves of at least
//! a register's width, which are multiplied directly.
//!
//! Lengths and indices count words here, so that one copy of this code serves every kernel.

use super::kernels::{Butterflies, Kernel, Products, quarters};
use crate::lanes::Node;
use crate::runtime::progress::Progress;
use crate::runtime::threads::{both, worth_sharing};
use crate::runtime::thresholds::{BREADTH_FIRST_BYTES, PARALLEL_BYTES, PROGRESS_BYTES, STRETCH_BYTES};

/// The second factor of a product.
pub enum Factor<'a> {
    Coefficients(&'a mut [u32]),
    Spectrum(&'a [u32]),
    Same,
}

impl Factor<'_> {
    /// Splits off the first `len` words.
    fn take(&mut self, len: usize) -> Self {
        match self {
            Self::Coefficients(words) => Self::Coefficients(words.split_off_mut(..len).unwrap_or_default()),
            Self::Spectrum(words) => Self::Spectrum(words.split_off(..len).unwrap_or_default()),
            Self::Same => Self::Same,
        }
    }
}

fn each_of_four<T: Send>(share: bool, parts: [T; 4], work: impl Fn(usize, T) + Sync) {
    let mut parts = parts.map(Some);
    let run = |index: usize, part: &mut Option<T>| part.take().into_iter().for_each(|part| work(index, part));
    let [a, b, c, d] = &mut parts;
    let pair =
        |first: usize, [x, y]: [&mut Option<T>; 2]| both(share, &mut || run(first, x), &mut || run(first + 1, y));
    both(share, &mut || pair(0, [a, b]), &mut || pair(2, [c, d]));
}

/// Is shown some consecutive blocks while they are in the cache, with the index of their first word.
pub type Visit<'a> = dyn Fn(usize, &mut [u32]) + Sync + 'a;

/// Is shown the same columns of a node's four quarters, with the index of the first column.
type VisitColumns<'a> = dyn Fn(usize, [&mut [u32]; 4]) + Sync + 'a;

#[derive(Clone, Copy)]
pub struct Tree<'a> {
    pub loops: &'a dyn Butterflies,
    /// Words in a block.
    pub block: usize,
    /// Words in a leaf: whole blocks, and for products a power of two.
    pub leaf: usize,
}

impl<'a> Tree<'a> {
    /// With leaves of this many blocks.
    pub fn new<K: Kernel>(kernel: &'a K, leaf_blocks: usize) -> Self {
        Self { loops: kernel, block: K::WORDS, leaf: leaf_blocks * K::WORDS }
    }

    /// Whether a node of `len` words is finished level by level, rather than by a pass and four descents.
    pub fn is_small(&self, len: usize) -> bool {
        4 * len <= BREADTH_FIRST_BYTES || len < 4 * self.leaf
    }

    /// The levels between a node of `len` words and its leaves.
    pub fn depth(&self, len: usize) -> u32 {
        len.ilog2() - self.leaf.ilog2()
    }

    /// All levels of a small node.
    pub fn levels(&self, inverse: bool, words: &mut [u32], node: Node) {
        self.loops.levels(inverse, words, node, self.depth(words.len()));
    }

    /// Shares the columns among the threads.
    fn columns(&self, mut rows: [&mut [u32]; 4], first: usize, work: &VisitColumns) {
        let len = rows[0].len();
        if 4 * len <= PARALLEL_BYTES / 8 || !worth_sharing::<u32>(4 * len) {
            return work(first, rows);
        }
        let half = len / self.block / 2 * self.block;
        let [a, b, c, d] = rows.each_mut().map(|row| row.split_at_mut(half));
        both(true, &mut || self.columns([a.0, b.0, c.0, d.0], first, work), &mut || {
            self.columns([a.1, b.1, c.1, d.1], first + half, work);
        });
    }

    /// Calls `work` on all columns of a node's quarters, a few at a time so that they stay in the cache.
    pub fn stretches(&self, words: &mut [u32], work: &VisitColumns) {
        let stretch = (STRETCH_BYTES / 4).next_multiple_of(self.block);
        self.columns(quarters(words), 0, &|mut first, mut rows| {
            while !rows[0].is_empty() {
                let len = stretch.min(rows[0].len());
                work(first, rows.each_mut().map(|row| row.split_off_mut(..len).unwrap_or_default()));
                first += len;
            }
        });
    }

    /// Two levels of a node of any size.
    fn pass(&self, inverse: bool, words: &mut [u32], node: Node) {
        self.columns(quarters(words), 0, &|_, rows| self.loops.two_levels(inverse, rows, node));
    }

    /// From a node down to its leaves, or back up, which multiplies by their number.
    pub fn transform(&self, inverse: bool, words: &mut [u32], node: Node) {
        self.visiting(inverse, words, (node, 0), &|_, _| {});
    }

    /// The same for words from index `first` on, whose leaves are visited after they are made or before they are used.
    pub fn visiting(&self, inverse: bool, words: &mut [u32], at: (Node, usize), visit: &Visit) {
        let is_small = self.is_small(words.len());
        if !inverse && !is_small {
            self.pass(false, words, at.0);
        }
        self.below_top(inverse, words, at, visit);
        if inverse && !is_small {
            self.pass(true, words, at.0);
        }
    }

    /// The same without the pass that [`Self::top`] does.
    pub fn below_top(&self, inverse: bool, words: &mut [u32], (node, first): (Node, usize), visit: &Visit) {
        if !self.is_small(words.len()) {
            return each_of_four(worth_sharing::<u32>(words.len()), quarters(words), |index, part| {
                self.visiting(inverse, part, (node.descendant(4, index), first + index * part.len()), visit);
            });
        }
        if inverse {
            visit(first, words);
        }
        self.levels(inverse, words, node);
        if !inverse {
            visit(first, words);
        }
    }

    /// The first pass down or the last one up, unless the node is small. Coefficients are visited before they are used
    /// or after they are made.
    pub fn top(&self, inverse: bool, words: &mut [u32], node: Node, visit: &Visit) {
        if self.is_small(words.len()) {
            return visit(0, words);
        }
        let row_len = words.len() / 4;
        self.stretches(words, &|first, [a, b, c, d]| {
            if inverse {
                self.loops.two_levels(true, [a, b, c, d], node);
            }
            for (row, words) in [&mut *a, &mut *b, &mut *c, &mut *d].into_iter().enumerate() {
                visit(row * row_len + first, words);
            }
            if !inverse {
                self.loops.two_levels(false, [a, b, c, d], node);
            }
        });
    }

    /// The product modulo the node, times the number of leaves, into `a`. Each part goes down, is multiplied and comes
    /// up again while it is in the cache. If `descended`, both factors have had their first pass.
    pub fn multiply(
        &self,
        products: &dyn Products,
        (a, mut b): (&mut [u32], Factor),
        node: Node,
        descended: bool,
        done: Progress,
    ) {
        if self.is_small(a.len()) {
            let depth = self.depth(a.len());
            self.loops.levels(false, a, node, depth);
            let b = match b {
                Factor::Coefficients(b) => {
                    self.loops.levels(false, b, node, depth);
                    Some(&*b)
                }
                Factor::Spectrum(b) => Some(b),
                Factor::Same => None,
            };
            products.multiply_leaves(a, b, node.0 << depth, self.leaf);
            return self.loops.levels(true, a, node, depth);
        }
        if done.is_cancelled() {
            return;
        }
        if !descended {
            self.pass(false, a, node);
            if let Factor::Coefficients(b) = &mut b {
                self.pass(false, b, node);
            }
        }
        let bytes = size_of_val(a);
        each_of_four(worth_sharing::<u8>(bytes), quarters(a).map(|a| (b.take(a.len()), a)), |index, (b, a)| {
            self.multiply(products, (a, b), node.descendant(4, index), false, done.part(1, 4));
        });
        self.pass(true, a, node);
        if (PROGRESS_BYTES..4 * PROGRESS_BYTES).contains(&bytes) {
            done.finish();
        }
    }
}
