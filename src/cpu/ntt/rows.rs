//! The innermost loops of transforms on their own: rows between the caller's memory and blocks, and their weights.

use crate::cpu::kernels::{Term, Transforming};
use crate::cpu::prefetch::{Prefetcher, Purpose, Region, expect};
use crate::cpu::simd::{MAX_WORDS, vectorized};
use crate::lanes::{Modular, Montgomery, Powers};
use crate::plan::reversed;
use crate::runtime::scattered::Scattered;
use bytemuck::{Zeroable, cast_slice, cast_slice_mut};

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

impl View {
    /// Has some rows prefetched, from an array that starts at `terms`. If they are reversed, their number is a power of two
    /// that divides the first.
    pub fn expect<V>(&self, terms: Region, rows: std::ops::Range<usize>) {
        if self.column_step != 1 || rows.is_empty() || rows.end > self.rows {
            return;
        }
        let (first, step) =
            (self.run(rows.start, 0, 0, 1).0, if self.is_reversed { self.rows / rows.len() } else { 1 });
        let [first, len, step] = [first, self.columns, step * self.row_step].map(|terms| terms * size_of::<V>());
        let region = if len == step {
            terms.part(first, len * rows.len())
        } else {
            terms.part(first, len).repeated(rows.len(), step)
        };
        expect(Purpose::Terms, region);
    }

    /// The same terms as one row, if they lie in one run of whole blocks. That spares the work for each row.
    fn flattened(&self, width: usize) -> Self {
        let is_flat = !self.is_reversed
            && (self.column_step, self.row_step) == (1, self.columns)
            && self.columns.is_multiple_of(width);
        if is_flat { Self { rows: 1, columns: self.rows * self.columns, ..*self } } else { *self }
    }

    /// Where a row has a column, and how many of the blocks from there on are whole and lie in one run.
    #[inline(always)]
    fn run(&self, row: usize, column: usize, blocks: usize, width: usize) -> (usize, usize) {
        let row = if self.is_reversed { reversed(row, self.rows.trailing_zeros()) } else { row };
        let whole = if self.column_step == 1 { blocks.min((self.columns - column) / width) } else { 0 };
        (self.first + row * self.row_step + column * self.column_step, whole)
    }
}

/// The rows of a tile, within a matrix of `rows` rows that is stored in bit-reversed order.
#[derive(Clone, Copy)]
pub struct TileRows {
    pub first: usize,
    pub rows: usize,
}

/// The loops of a [`Transforming`] kernel whose terms are `V`. Blocks are given as words, and `first` is the index of
/// their first word within a whole matrix.
pub trait Rows<V>: Sync {
    fn read(&self, view: &View, terms: &[V], first: usize, blocks: &mut [u32]);
    /// # Safety
    /// Nothing else may write the same terms at the same time.
    unsafe fn write(&self, view: &View, terms: &Scattered<V>, first: usize, blocks: &mut [u32]);
    /// Multiplies row r by power r. A row has `leaf` words.
    fn scale_rows(&self, powers: &Powers<V>, first: usize, leaf: usize, blocks: &mut [u32]);
    /// Copies rows of a sequence's matrix into a tile.
    fn gather(&self, rows: TileRows, matrix: &[u32], tile: &mut [u32]);
    /// Copies them back.
    ///
    /// # Safety
    /// Nothing else may write the same rows at the same time.
    unsafe fn scatter(&self, rows: TileRows, tile: &[u32], matrix: &Scattered<u32>);
    /// Transposes a matrix whose rows have `leaf` words.
    fn transpose_tile(&self, from: &[u32], leaf: usize, to: &mut [u32]);
    /// Multiplies each term by its weight, and row r, of `leaf` words, by `scale` times `base` to the power r. The base
    /// is in Montgomery form, and the weights of the first row are 1.
    fn weigh(&self, weights: &[u32], scale_and_base: [V; 2], leaf: usize, blocks: &mut [u32]);
    /// What to read as a weight, so that [`Self::weigh`] multiplies by 1.
    fn unit_weight(&self) -> V;
}

/// Terms in a row of the matrix as which a lone sequence is transformed, for blocks of `width` terms.
pub fn sequence_columns<V>(width: usize) -> usize {
    width.max(crate::runtime::thresholds::SEQUENCE_ROW_BYTES / size_of::<V>())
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

impl<K: Transforming> Rows<Term<K>> for K {
    fn read(&self, view: &View, terms: &[Term<K>], first: usize, blocks: &mut [u32]) {
        let view = &view.flattened(K::WIDTH);
        let (leaf, first) = (view.columns.div_ceil(K::WIDTH), first / K::WORDS);
        let stored = ((view.rows * leaf).saturating_sub(first) * K::WORDS).min(blocks.len());
        let (stored, zeros) = blocks.split_at_mut(stored);
        // Even an empty fill is a call.
        if !zeros.is_empty() {
            zeros.fill(0);
        }
        let stored = cast_slice_mut::<_, K::Block>(stored);
        vectorized!(self, {
            let (kernel, view, width) = (*self, *view, K::WIDTH);
            for_each_row!(stored, first, leaf, |row, skipped, part| {
                let (at, whole) = view.run(row, skipped * width, part.len(), width);
                let run = &terms[at..][..whole * width];
                for index in 0..whole {
                    part[index] = kernel.load(&run[index * width..][..width]);
                }
                for (index, block) in part.iter_mut().enumerate().skip(whole) {
                    let mut gathered = [Zeroable::zeroed(); MAX_WORDS];
                    let len = width.min(view.columns - (skipped + index) * width);
                    for (offset, term) in gathered[..len].iter_mut().enumerate() {
                        *term = terms[at + (index * width + offset) * view.column_step];
                    }
                    *block = kernel.load(&gathered);
                }
            })
        });
    }

    unsafe fn write(&self, view: &View, terms: &Scattered<Term<K>>, first: usize, blocks: &mut [u32]) {
        let view = &view.flattened(K::WIDTH);
        let (leaf, first) = (view.columns.div_ceil(K::WIDTH), first / K::WORDS);
        let blocks = cast_slice_mut::<_, K::Block>(blocks);
        vectorized!(self, {
            let (kernel, view, width) = (*self, *view, K::WIDTH);
            for_each_row!(blocks, first, leaf, |row, skipped, part| {
                let (at, whole) = view.run(row, skipped * width, part.len(), width);
                // SAFETY: these are terms of the blocks, which the caller has alone.
                let run = unsafe { terms.run(at, whole * width) };
                for index in 0..whole {
                    kernel.store(part[index], &mut run[index * width..][..width]);
                }
                for (index, block) in part.iter().enumerate().skip(whole) {
                    let mut gathered = [Zeroable::zeroed(); MAX_WORDS];
                    kernel.store(*block, &mut gathered);
                    let len = width.min(view.columns - (skipped + index) * width);
                    for (offset, term) in gathered[..len].iter().enumerate() {
                        // SAFETY: so is this.
                        (unsafe { terms.run(at + (index * width + offset) * view.column_step, 1) })[0] = *term;
                    }
                }
            })
        });
    }

    fn scale_rows(&self, powers: &Powers<Term<K>>, first: usize, leaf: usize, blocks: &mut [u32]) {
        let (first, leaf, blocks) = (first / K::WORDS, leaf / K::WORDS, cast_slice_mut::<_, K::Block>(blocks));
        vectorized!(self, {
            let kernel = *self;
            for_each_row!(blocks, first, leaf, |row, skipped, part| {
                let constant = kernel.constant(powers.product(kernel.field(), row));
                for block in part {
                    *block = kernel.times(*block, constant);
                }
            })
        });
    }

    fn gather(&self, TileRows { first, rows }: TileRows, matrix: &[u32], tile: &mut [u32]) {
        vectorized!(self, {
            let leaf = sequence_columns::<Term<K>>(K::WIDTH) / K::WIDTH * K::WORDS;
            for index in 0..tile.len() / leaf {
                let at = reversed(first + index, rows.trailing_zeros()) * leaf;
                tile[index * leaf..][..leaf].copy_from_slice(&matrix[at..][..leaf]);
            }
        });
    }

    unsafe fn scatter(&self, TileRows { first, rows }: TileRows, tile: &[u32], matrix: &Scattered<u32>) {
        vectorized!(self, {
            let leaf = sequence_columns::<Term<K>>(K::WIDTH) / K::WIDTH * K::WORDS;
            for index in 0..tile.len() / leaf {
                let at = reversed(first + index, rows.trailing_zeros()) * leaf;
                // SAFETY: the caller has these rows alone, and reversing their indices keeps them apart.
                unsafe { matrix.run(at, leaf) }.copy_from_slice(&tile[index * leaf..][..leaf]);
            }
        });
    }

    fn transpose_tile(&self, from: &[u32], leaf: usize, to: &mut [u32]) {
        let (from, to): (&[K::Block], &mut [K::Block]) = (cast_slice(from), cast_slice_mut(to));
        let leaf = leaf / K::WORDS;
        let groups = from.len() / leaf / K::WIDTH;
        vectorized!(self, {
            let width = K::WIDTH;
            for group in 0..groups {
                let from = &from[group * leaf * width..][..leaf * width];
                for part in 0..leaf {
                    let to = &mut to[part * groups * width..][..groups * width];
                    let mut square = [from[part]; MAX_WORDS];
                    for row in 1..width {
                        square[row] = from[row * leaf + part];
                    }
                    self.transpose(&mut square);
                    for row in 0..width {
                        to[row * groups + group] = square[row];
                    }
                }
            }
        });
    }

    fn weigh(&self, weights: &[u32], [scale, base]: [Term<K>; 2], leaf: usize, blocks: &mut [u32]) {
        let (weights, blocks): (&[K::Block], &mut [K::Block]) = (cast_slice(weights), cast_slice_mut(blocks));
        // The first row needs no more than the scale.
        let (leaf, skipped) = (leaf / K::WORDS, usize::from(scale == self.field().word(1)));
        vectorized!(self, {
            let (kernel, mut factor, mut ahead) = (*self, scale, Prefetcher::new());
            for row in 0..blocks.len() / leaf {
                if row >= skipped {
                    let (blocks, weights) = (&mut blocks[row * leaf..][..leaf], &weights[row * leaf..][..leaf]);
                    let constant = kernel.constant(factor);
                    for index in 0..leaf {
                        ahead.advance();
                        blocks[index] = kernel.weighted(blocks[index], weights[index]);
                    }
                    for block in blocks {
                        ahead.advance();
                        *block = kernel.times(*block, constant);
                    }
                }
                factor = kernel.field().unscaled_product(base, factor);
            }
        });
    }

    fn unit_weight(&self) -> Term<K> {
        self.weight(self.field().word(1))
    }
}
