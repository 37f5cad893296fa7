//! Moves rows between the caller's memory and blocks.

use crate::cpu::kernels::{Term, Transforming};
use crate::cpu::simd::{MAX_WORDS, vectorized};
use crate::lanes::Powers;
use crate::plan::reversed;
use crate::runtime::scattered::Scattered;
use bytemuck::Zeroable;

/// Where the terms of a matrix lie. No two share a place.
#[derive(Clone, Copy)]
pub struct View {
    pub first: usize,
    pub row_step: usize,
    pub column_step: usize,
    /// A power of two. Further rows read as zeros.
    pub rows: usize,
    pub columns: usize,
    /// Whether row r of the blocks is the row whose index has the bits of r reversed.
    pub is_reversed: bool,
}

/// Evaluates `$body` for the part of each row that some blocks hold, from block `$first` of rows of `$leaf`.
macro_rules! for_each_row {
    ($blocks:expr, $first:expr, $leaf:expr, |$row:ident, $skipped:ident, $part:ident| $body:expr) => {{
        let (mut $row, mut $skipped, mut rest) = ($first / $leaf, $first % $leaf, $blocks);
        while !rest.is_empty() {
            let $part;
            ($part, rest) = rest.split_at_mut(($leaf - $skipped).min(rest.len()));
            $body;
            ($row, $skipped) = ($row + 1, 0);
        }
    }};
}

impl View {
    /// Blocks in a row.
    pub fn leaf<K: Transforming>(&self) -> usize {
        self.columns.div_ceil(K::WIDTH)
    }

    /// Where a row has a column, and the blocks from there on that are whole and lie in one run.
    #[inline(always)]
    fn run<K: Transforming>(&self, row: usize, column: usize, blocks: usize) -> (usize, usize) {
        let row = if self.is_reversed { reversed(row, self.rows.trailing_zeros()) } else { row };
        let whole = if self.column_step == 1 { blocks.min((self.columns - column) / K::WIDTH) } else { 0 };
        (self.first + row * self.row_step + column * self.column_step, whole)
    }

    /// Fills blocks, from block `first` of the matrix on.
    #[inline(never)]
    pub fn read<K: Transforming>(self, kernel: K, terms: &[Term<K>], first: usize, blocks: &mut [K::Block]) {
        let (leaf, width) = (self.leaf::<K>(), K::WIDTH);
        let (stored, zeros) = blocks.split_at_mut((self.rows * leaf).saturating_sub(first).min(blocks.len()));
        zeros.fill(Zeroable::zeroed());
        vectorized!(
            kernel,
            for_each_row!(stored, first, leaf, |row, skipped, part| {
                let (at, whole) = self.run::<K>(row, skipped * width, part.len());
                for (block, terms) in part.iter_mut().zip(terms[at..][..whole * width].chunks_exact(width)) {
                    *block = kernel.load(terms);
                }
                for (index, block) in part.iter_mut().enumerate().skip(whole) {
                    let mut gathered = [Zeroable::zeroed(); MAX_WORDS];
                    for (offset, term) in
                        gathered[..width.min(self.columns - (skipped + index) * width)].iter_mut().enumerate()
                    {
                        *term = terms[at + (index * width + offset) * self.column_step];
                    }
                    *block = kernel.load(&gathered);
                }
            })
        );
    }

    /// Writes blocks out, from block `first` of the matrix on.
    ///
    /// # Safety
    /// Nothing else may write the same terms at the same time.
    #[inline(never)]
    pub unsafe fn write<K: Transforming>(
        self,
        kernel: K,
        terms: &Scattered<Term<K>>,
        first: usize,
        blocks: &mut [K::Block],
    ) {
        let (leaf, width) = (self.leaf::<K>(), K::WIDTH);
        vectorized!(
            kernel,
            for_each_row!(blocks, first, leaf, |row, skipped, part| {
                let (at, whole) = self.run::<K>(row, skipped * width, part.len());
                // SAFETY: these are terms of the blocks, which the caller has alone.
                for (block, terms) in part.iter().zip(unsafe { terms.run(at, whole * width) }.chunks_exact_mut(width)) {
                    kernel.store(*block, terms);
                }
                for (index, block) in part.iter().enumerate().skip(whole) {
                    let mut gathered = [Zeroable::zeroed(); MAX_WORDS];
                    kernel.store(*block, &mut gathered);
                    for (offset, term) in
                        gathered[..width.min(self.columns - (skipped + index) * width)].iter().enumerate()
                    {
                        // SAFETY: so is this.
                        (unsafe { terms.run(at + (index * width + offset) * self.column_step, 1) })[0] = *term;
                    }
                }
            })
        );
    }
}

/// Multiplies row r by power r, from block `first` of rows of `leaf` on.
#[inline(never)]
pub fn scale<K: Transforming>(
    kernel: K,
    powers: &Powers<Term<K>>,
    (first, leaf): (usize, usize),
    blocks: &mut [K::Block],
) {
    vectorized!(
        kernel,
        for_each_row!(blocks, first, leaf, |row, skipped, part| {
            let constant = kernel.constant(powers.product(kernel.field(), row));
            for block in part {
                *block = kernel.times(*block, constant);
            }
        })
    );
}
