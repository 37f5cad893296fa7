//! The transform, as a descent of the tree of [`Node`]s: radix 4, depth first, in place, and never reordered.
//!
//! A polynomial modulo x^2n - t^2, with halves (x, y), is x + t y modulo x^n - t and x - t y modulo x^n + t. So all
//! butterflies of a node share one twiddle and no register is ever shuffled. The descent stops at leaves of at least
//! a register's width, which are multiplied directly.
//!
//! Lengths and indices count words here, so that one copy of this code serves every kernel.

use super::kernels::{Butterflies, Kernel, Products, quarters};
use super::prefetch::{Purpose, Region, expect};
use crate::lanes::Node;
use crate::lean::MapBoth;
use crate::runtime::progress::Progress;
use crate::runtime::scattered::Scattered;
use crate::runtime::threads::{both, ranges, worth_sharing};
use crate::runtime::thresholds::{PROGRESS_BYTES, STRETCH_BYTES, STRETCHES_IN_TURN, WIDE_PASS_BYTES};

/// The second factor of a product.
pub enum Factor<'a> {
    Coefficients(&'a mut [u32]),
    Spectrum(&'a [u32]),
    Same,
}

type Multiplicands<'a> = (&'a mut [u32], Factor<'a>);

impl Factor<'_> {
    fn words(&self) -> Option<&[u32]> {
        match self {
            Self::Coefficients(words) => Some(words),
            Self::Spectrum(words) => Some(words),
            Self::Same => None,
        }
    }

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

/// The most rows in a pass.
const MAX_ROWS: usize = 16;

/// The same few columns of a node, taken as a matrix of 4 or 16 rows. A pass does all its levels on one stretch while that
/// is in the cache.
pub struct Stretch<'a> {
    rows: [&'a mut [u32]; MAX_ROWS],
    count: usize,
    /// The index of its first column.
    first: usize,
    /// Words in a whole row.
    row_len: usize,
}

impl Stretch<'_> {
    /// Each row, with the index of its first word in the node.
    pub fn rows(&mut self) -> impl Iterator<Item = (usize, &mut [u32])> {
        (self.first..).step_by(self.row_len).zip(self.rows[..self.count].iter_mut().map(|row| &mut **row))
    }

    /// The index of the first word of the next stretch, the words in each of its rows and between them, and its rows.
    pub fn next(&self) -> Option<([usize; 3], usize)> {
        let len = self.rows[0].len();
        (self.first + len < self.row_len).then_some(([self.first + len, len, self.row_len], self.count))
    }

    fn four(&mut self, first: usize, step: usize) -> [&mut [u32]; 4] {
        let rows = self.rows.get_disjoint_mut([0, 1, 2, 3].map(|index| first + index * step));
        rows.expect("a step is not zero").map(|row| &mut **row)
    }

    /// Forwards, with `top` in place of the first two levels.
    pub fn descend(&mut self, loops: &dyn Butterflies, node: Node, top: &dyn Fn([&mut [u32]; 4])) {
        (0..self.count / 4).for_each(|first| top(self.four(first, self.count / 4)));
        self.lower_levels(loops, false, node);
    }

    pub fn transform(&mut self, loops: &dyn Butterflies, inverse: bool, node: Node) {
        if !inverse {
            return self.descend(loops, node, &|rows| loops.two_levels(false, rows, node));
        }
        self.lower_levels(loops, true, node);
        (0..self.count / 4).for_each(|first| loops.two_levels(true, self.four(first, self.count / 4), node));
    }

    fn lower_levels(&mut self, loops: &dyn Butterflies, inverse: bool, node: Node) {
        for index in 0..if self.count == MAX_ROWS { 4 } else { 0 } {
            loops.two_levels(inverse, self.four(4 * index, 1), node.descendant(4, index));
        }
    }
}

#[derive(Clone, Copy)]
pub struct Tree<'a> {
    pub loops: &'a dyn Butterflies,
    /// Words in a block.
    pub block: usize,
    /// Words in a leaf: whole blocks, and for products a power of two.
    pub leaf: usize,
    /// [`Kernel::SMALL_BYTES`]
    pub small_bytes: usize,
}

impl<'a> Tree<'a> {
    /// With leaves of this many blocks.
    pub fn new<K: Kernel>(kernel: &'a K, leaf_blocks: usize) -> Self {
        Self { loops: kernel, block: K::WORDS, leaf: leaf_blocks * K::WORDS, small_bytes: K::SMALL_BYTES }
    }

    /// Whether a node of `len` words is finished level by level, rather than by a pass and four descents.
    pub fn is_small(&self, len: usize) -> bool {
        4 * len <= self.small_bytes || len < 4 * self.leaf
    }

    /// The levels between a node of `len` words and its leaves.
    pub fn depth(&self, len: usize) -> u32 {
        len.ilog2() - self.leaf.ilog2()
    }

    /// All levels of a small node.
    pub fn levels(&self, inverse: bool, words: &mut [u32], node: Node) {
        self.loops.levels(inverse, words, node, self.depth(words.len()));
    }

    /// The steps of two levels in the pass of a node that is not small. One that exceeds the cache takes two, so that it is
    /// read half as often.
    fn steps(&self, len: usize) -> u32 {
        1 + u32::from(4 * len >= WIDE_PASS_BYTES && len >= MAX_ROWS * self.leaf)
    }

    /// Calls `work` on each stretch of a node that is not small, and on the same stretch of `other` if that is not empty.
    pub fn stretches(&self, [words, other]: [&mut [u32]; 2], work: &(dyn Fn([&mut Stretch; 2]) + Sync)) {
        let (count, width) = (1 << (2 * self.steps(words.len())), (STRETCH_BYTES / 4).next_multiple_of(self.block));
        let row_len = words.len() / count;
        let buffers =
            [words, other].map_both(|words| (words.as_ptr().addr(), !words.is_empty(), Scattered::new(words)));
        // A thread keeps to neighbouring stretches, of which it prefetches the next.
        ranges(row_len.div_ceil(width), 4 * width * count / STRETCHES_IN_TURN, &|indices| {
            for first in indices.map(|index| index * width) {
                let [mut stretch, mut other] = [0, 1].map_both(|side| {
                    let (address, is_used, buffer) = &buffers[side];
                    let mut stretch = Stretch { rows: Default::default(), count, first, row_len };
                    for (index, row) in stretch.rows.iter_mut().enumerate().take(if *is_used { count } else { 0 }) {
                        // SAFETY: each range has stretches of its own, whose rows lie apart.
                        *row = unsafe { buffer.run(index * row_len + first, width.min(row_len - first)) };
                    }
                    if let (Some(([first, len, step], MAX_ROWS)), true) = (stretch.next(), is_used) {
                        let next = Region::of::<u32>(std::ptr::without_provenance(*address), first, len);
                        expect([Purpose::Work, Purpose::OtherWork][side], next.repeated(count, 4 * step));
                    }
                    stretch
                });
                work([&mut stretch, &mut other]);
            }
        });
    }

    /// The first levels of a node that is not small.
    fn pass(&self, inverse: bool, words: &mut [u32], node: Node) {
        if self.steps(words.len()) == 1 && !worth_sharing::<u32>(words.len()) {
            return self.loops.two_levels(inverse, quarters(words), node);
        }
        self.stretches([words, &mut []], &|[stretch, _]| stretch.transform(self.loops, inverse, node));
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
            let (start, parts) = (words.as_ptr().addr(), (words, Factor::Same));
            return self.each_part(self.steps(parts.0.len()), false, parts, node, &|(part, _), node| {
                self.visiting(inverse, part, (node, first + (part.as_ptr().addr() - start) / 4), visit);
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

    /// Calls `work` on the descendants that lie so many steps below a node.
    fn each_part(
        &self,
        steps: u32,
        is_far: bool,
        (a, mut b): Multiplicands,
        node: Node,
        work: &(dyn Fn(Multiplicands, Node) + Sync),
    ) {
        if steps > 0 {
            let (share, parts) = (worth_sharing::<u32>(a.len()), quarters(a).map(|a| (b.take(a.len()), a)));
            return each_of_four(share, parts, |index, (b, a)| {
                self.each_part(steps - 1, is_far || steps > 1, (a, b), node.descendant(4, index), work);
            });
        }
        // A part that fits the cache has the time to fetch the next.
        if is_far && self.steps(a.len()) == 1 {
            expect(Purpose::Work, Region::of(a.as_ptr(), a.len(), a.len()));
            b.words().inspect(|b| expect(Purpose::OtherWork, Region::of(b.as_ptr(), b.len(), b.len())));
        }
        work((a, b), node);
    }

    /// The first pass down or the last one up, unless the node is small. Coefficients are visited before they are used
    /// or after they are made. `foresee` is told of each stretch before its levels.
    pub fn top(
        &self,
        inverse: bool,
        words: &mut [u32],
        node: Node,
        foresee: &(dyn Fn(&Stretch) + Sync),
        visit: &Visit,
    ) {
        if self.is_small(words.len()) {
            return visit(0, words);
        }
        self.stretches([words, &mut []], &|[stretch, _]| {
            if !inverse {
                stretch.rows().for_each(|(first, row)| visit(first, row));
            }
            foresee(stretch);
            stretch.transform(self.loops, inverse, node);
            if inverse {
                stretch.rows().for_each(|(first, row)| visit(first, row));
            }
        });
    }

    /// The product modulo the node, times the number of leaves, into `a`, but for the passes that [`Self::top`] does. Each
    /// part goes down, is multiplied and comes up again while it is in the cache.
    pub fn multiply(&self, products: &dyn Products, (a, mut b): Multiplicands, node: Node, done: Progress) {
        if self.is_small(a.len()) {
            let depth = self.depth(a.len());
            self.loops.levels(false, a, node, depth);
            if let Factor::Coefficients(b) = &mut b {
                self.loops.levels(false, b, node, depth);
            }
            products.multiply_leaves(a, b.words(), node.0 << depth, self.leaf);
            return self.loops.levels(true, a, node, depth);
        }
        let (bytes, steps) = (size_of_val(a), self.steps(a.len()));
        self.each_part(steps, false, (a, b), node, &|(a, mut b), node| {
            if self.is_small(a.len()) {
                return self.multiply(products, (a, b), node, Progress::NONE);
            } else if done.is_cancelled() {
                return;
            }
            self.pass(false, a, node);
            if let Factor::Coefficients(b) = &mut b {
                self.pass(false, b, node);
            }
            self.multiply(products, (a, b), node, done.part(1, 1 << (2 * steps)));
            self.pass(true, a, node);
        });
        if bytes >= PROGRESS_BYTES && bytes >> (2 * steps) < PROGRESS_BYTES {
            done.finish();
        }
    }
}
