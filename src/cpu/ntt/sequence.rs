//! Transforms one long sequence, as a matrix with short rows.
//!
//! With x_(j C + c) in row j and column c of R rows, the value at g w^(k + R l) is the transform over c, at l, of
//! (g w^k)^c times the value of column c at (g w^k)^C. The columns are a band. The rows are then finished in tiles of
//! consecutive k, transposed so that those transforms run across registers too.

use super::bands::{Band, Ends};
use super::rows::{Rows, TileRows, View, sequence_columns};
use crate::cpu::Cpu;
use crate::cpu::host::TableKey;
use crate::cpu::prefetch::{Purpose, Region, expect};
use crate::cpu::tree::Tree;
use crate::lanes::{Modular, Montgomery, Node, Odd256, Powers};
use crate::lean::{MapBoth, vec_of};
use crate::plan::{Order, reversed};
use crate::runtime::pages::Aligned;
use crate::runtime::scattered::Scattered;
use crate::runtime::threads::ranges;
use crate::runtime::thresholds::SEQUENCE_TILE_BYTES;
use bytemuck::cast_slice;
use std::sync::Arc;

/// A field's kernel on one instruction set, of which only the scalar arithmetic shows in the type.
#[derive(Clone, Copy)]
pub struct Loops<'a, F: Montgomery> {
    pub field: F,
    /// With leaves of one block.
    pub tree: Tree<'a>,
    pub rows: &'a dyn Rows<F::Value>,
    /// Terms in a block, a power of two.
    pub width: usize,
}

impl<'a, F: Montgomery> Loops<'a, F> {
    /// The words of the blocks that hold so many terms.
    pub fn words(&self, terms: usize) -> usize {
        ((terms + self.width - 1) >> self.width.ilog2()) * self.tree.block
    }

    /// For rows of so many terms.
    pub fn band(&self, columns: usize, powers: Option<&'a Powers<F::Value>>) -> Band<'a, F::Value> {
        Band { tree: Tree { leaf: self.words(columns), ..self.tree }, rows: self.rows, powers }
    }

    /// C
    pub fn columns(&self) -> usize {
        sequence_columns::<F::Value>(self.width)
    }
}

type TileWork<'a> = dyn Fn(usize, [&mut [u32]; 2]) + Sync + 'a;

/// Where a sequence lies.
#[derive(Clone, Copy)]
pub struct Line {
    pub first: usize,
    pub step: usize,
    pub len: usize,
}

/// A transform in one direction, of at least a register's width of rows.
pub struct Sequence<'a, F: Montgomery> {
    loops: Loops<'a, F>,
    order: Order,
    /// R, and the rows of a tile.
    rows: usize,
    height: usize,
    /// g^(j C), unless g is 1.
    row_powers: Option<Powers<F::Value>>,
    /// g w^k at the first row of each tile, and what every term is multiplied by.
    bases: Powers<F::Value>,
    scale: F::Value,
    /// w^(c i) for row i of any tile, transposed, in blocks.
    near: Arc<Aligned<u32>>,
}

impl<'a, F: Montgomery> Sequence<'a, F> {
    /// For an inverse, the root and the coset are inverted and `scale` is 1 / `len`.
    pub fn new(cpu: &Cpu, loops: Loops<'a, F>, len: usize, order: Order, [root, coset, scale]: [F::Value; 3]) -> Self {
        let (field, columns) = (loops.field, loops.columns());
        let (rows, one) = (len / columns, field.word(1));
        let height = (SEQUENCE_TILE_BYTES / size_of::<F::Value>() / columns).clamp(loops.width, rows);
        let [largest, key] = [field.largest(), root].map_both(|value| Odd256::value(cast_slice(&[value])));
        let near = cpu.table(TableKey::Tile { largest, root: key }, || {
            let row = |column: usize| {
                let ratio = field.pow(root, column as u64);
                std::iter::successors(Some(loops.rows.unit_weight()), move |&x| Some(field.mul(ratio, x))).take(height)
            };
            let weights = vec_of((0..columns).flat_map(row));
            let view =
                View { first: 0, row_step: height, column_step: 1, rows: columns, columns: height, is_reversed: false };
            let mut blocks = Aligned::zeros(loops.words(weights.len()));
            loops.rows.read(&view, &weights, 0, &mut blocks);
            (blocks, size_of_val(&*weights) as u64)
        });
        let row_powers = (coset != one).then(|| Powers::geometric(field, rows, one, field.pow(coset, columns as u64)));
        let bases = Powers::geometric(field, rows / height, field.montgomery(coset), field.pow(root, height as u64));
        Self { loops, order, rows, height, row_powers, bases, scale, near }
    }

    fn tile_words(&self) -> usize {
        self.loops.words(self.loops.columns() * self.height)
    }

    fn matrix(&self, Line { first, step, len }: Line, is_reversed: bool) -> View {
        let columns = self.loops.columns();
        View { first, row_step: columns * step, column_step: step, rows: len >> columns.ilog2(), columns, is_reversed }
    }

    /// Where the values of a tile lie, with the index of its first word: transposed if they are in natural order.
    fn values(&self, line: Line, tile: usize) -> (View, usize) {
        let (first, row_step) = (line.first + tile * self.height * line.step, self.rows * line.step);
        let rows = self.matrix(line, true);
        match self.order {
            Order::Natural => (View { first, row_step, rows: rows.columns, columns: self.height, ..rows }, 0),
            Order::BitReversed => (rows, tile * self.tile_words()),
        }
    }

    fn rows_of(&self, tile: usize) -> TileRows {
        TileRows { first: tile * self.height, rows: self.rows }
    }

    /// Has the rows of a tile prefetched from the matrix, and its values from the caller's terms.
    fn expect(&self, [matrix, terms]: [Region; 2], line: Line, tile: usize) {
        let (row, tiles, (view, first)) =
            (4 * self.loops.words(self.loops.columns()), self.rows / self.height, self.values(line, tile));
        if tile < tiles {
            expect(
                Purpose::Work,
                matrix.part(row * reversed(tile, tiles.ilog2()), row).repeated(self.height, row * tiles),
            );
            let rows = if self.order == Order::Natural {
                0..view.rows
            } else {
                4 * first / row..4 * first / row + self.height
            };
            view.expect::<F::Value>(terms, rows);
        }
    }

    /// Multiplies a transposed tile by (g w^k)^c.
    fn turn(&self, tile: usize, blocks: &mut [u32]) {
        let (base, leaf) = (self.bases.product(self.loops.field, tile), self.loops.words(self.height));
        self.loops.rows.weigh(&self.near, [self.scale, base], leaf, blocks);
    }

    /// The band of the matrix's columns, and the tree of a transposed tile.
    fn band_and_tile(&self) -> (Band<'_, F::Value>, Tree<'_>) {
        (self.loops.band(self.loops.columns(), self.row_powers.as_ref()), self.loops.band(self.height, None).tree)
    }

    /// The coefficients may be fewer than the values, by a power of two.
    pub fn forward(&self, ends: &mut Ends<F::Value>, [from, to]: [Line; 2], work: &mut [u32]) {
        let (band, tree) = self.band_and_tile();
        band.enter((ends.source(), self.matrix(from, false)), work);
        band.tree.below_top(false, work, (Node::CYCLIC, 0), &|_, _| {});
        let regions = [Region::of(work.as_ptr(), 0, 0), Region::of(ends.out.as_ptr(), 0, 0)];
        let out = Scattered::new(ends.out);
        each_tile(self.rows / self.height, self.tile_words(), &|tile, [rows, transposed]| {
            band.rows.gather(self.rows_of(tile), work, rows);
            band.rows.transpose_tile(rows, band.tree.leaf, transposed);
            self.expect(regions, to, tile + 1);
            self.turn(tile, transposed);
            tree.levels(false, transposed, Node::CYCLIC);
            let (view, first) = self.values(to, tile);
            if self.order == Order::BitReversed {
                band.rows.transpose_tile(transposed, tree.leaf, rows);
            }
            // SAFETY: each tile has values of its own.
            unsafe {
                band.rows.write(&view, &out, first, if self.order == Order::Natural { transposed } else { rows })
            };
        });
    }

    pub fn inverse(&self, ends: &mut Ends<F::Value>, [from, to]: [Line; 2], work: &mut [u32]) {
        let regions = [Region::of(work.as_ptr(), 0, 0), Region::of(ends.source().as_ptr(), 0, 0)];
        let ((band, tree), source, matrix) = (self.band_and_tile(), ends.source(), Scattered::new(work));
        each_tile(self.rows / self.height, self.tile_words(), &|tile, [rows, transposed]| {
            let (view, first) = self.values(from, tile);
            band.rows.read(&view, source, first, if self.order == Order::Natural { transposed } else { rows });
            if self.order == Order::BitReversed {
                band.rows.transpose_tile(rows, band.tree.leaf, transposed);
            }
            self.expect(regions, from, tile + 1);
            tree.levels(true, transposed, Node::CYCLIC);
            self.turn(tile, transposed);
            band.rows.transpose_tile(transposed, tree.leaf, rows);
            // SAFETY: each tile has rows of its own.
            unsafe { band.rows.scatter(self.rows_of(tile), rows, &matrix) };
        });
        band.tree.below_top(true, work, (Node::CYCLIC, 0), &|_, _| {});
        band.leave(work, (ends.out, self.matrix(to, false)));
    }
}

/// Calls `work` with each tile's index, and two buffers of its size.
fn each_tile(tiles: usize, words: usize, work: &TileWork) {
    ranges(tiles, 4 * words, &|tiles| {
        let mut buffers = Aligned::zeros(2 * words);
        tiles.for_each(|tile| work(tile, buffers.split_at_mut(words).into()));
    });
}
