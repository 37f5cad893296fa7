//! Transforms one long sequence, as a matrix with short rows.
//!
//! With x_(j C + c) in row j and column c of R rows, the value at g w^(k + R l) is the transform over c, at l, of
//! (g w^k)^c times the value of column c at (g w^k)^C. The columns are a band. The rows are then finished in tiles of
//! consecutive k, transposed so that those transforms run across registers too.

use super::bands::{Band, Ends};
use super::rows::View;
use crate::cpu::Cpu;
use crate::cpu::host::TableKey;
use crate::cpu::kernels::{Term, Transforming};
use crate::cpu::simd::{MAX_WORDS, vectorized};
use crate::cpu::tree::{Kernel, Tree};
use crate::lanes::{Arithmetic, Modular, Montgomery, Node, Odd256, Powers};
use crate::plan::{Order, reversed};
use crate::runtime::scattered::Scattered;
use crate::runtime::threads::ranges;
use crate::runtime::thresholds::{SEQUENCE_ROW_BYTES, SEQUENCE_TILE_BYTES};
use bytemuck::{Zeroable, cast_slice};
use std::sync::Arc;

type TileWork<'a, K> = dyn Fn(usize, Tree<K>, [&mut [<K as Kernel>::Block]; 2]) + Sync + 'a;

/// C
pub fn columns<K: Transforming>() -> usize {
    K::WIDTH.max(SEQUENCE_ROW_BYTES / size_of::<Term<K>>())
}

/// Where a sequence lies.
#[derive(Clone, Copy)]
pub struct Line {
    pub first: usize,
    pub step: usize,
    pub len: usize,
}

/// A transform in one direction, of at least a register's width of rows.
pub struct Sequence<K: Transforming> {
    kernel: K,
    order: Order,
    /// R, and the rows of a tile.
    rows: usize,
    height: usize,
    /// g^(j C), unless g is 1.
    row_powers: Option<Powers<Term<K>>>,
    /// g w^k at the first row of each tile, and what every term is multiplied by.
    bases: Powers<Term<K>>,
    scale: Term<K>,
    /// w^(c i) for row i of any tile, transposed.
    near: Arc<Vec<K::Block>>,
}

impl<K: Transforming> Sequence<K> {
    /// For an inverse, the root and the coset are inverted and `scale` is 1 / `len`.
    pub fn new(cpu: &Cpu, kernel: K, len: usize, order: Order, [root, coset, scale]: [Term<K>; 3]) -> Self {
        let (field, columns) = (kernel.field(), columns::<K>());
        let (rows, one) = (len / columns, field.word(1));
        let height = (SEQUENCE_TILE_BYTES / size_of::<Term<K>>() / columns).clamp(K::WIDTH, rows);
        let [largest, key] = [field.largest(), root].map(|value| Odd256::value(cast_slice(&[value])));
        let near = cpu.table(TableKey::Tile { largest, root: key }, || {
            let row = |column: usize| {
                let ratio = field.pow(root, column as u64);
                std::iter::successors(Some(kernel.weight(one)), move |&x| Some(field.mul(ratio, x))).take(height)
            };
            let weights = Vec::from_iter((0..columns).flat_map(row));
            let mut blocks = vec![K::Block::zeroed(); weights.len() / K::WIDTH];
            View { first: 0, row_step: height, column_step: 1, rows: columns, columns: height, is_reversed: false }
                .read(kernel, &weights, 0, &mut blocks);
            (blocks, size_of_val(&*weights) as u64)
        });
        let row_powers = (coset != one).then(|| Powers::geometric(field, rows, one, field.pow(coset, columns as u64)));
        let bases = Powers::geometric(field, rows / height, field.montgomery(coset), field.pow(root, height as u64));
        Self { kernel, order, rows, height, row_powers, bases, scale, near }
    }

    fn band(&self) -> Band<'_, K> {
        Band { tree: Tree { kernel: self.kernel, leaf: columns::<K>() / K::WIDTH }, powers: self.row_powers.as_ref() }
    }

    fn matrix(&self, Line { first, step, len }: Line, is_reversed: bool) -> View {
        let columns = columns::<K>();
        View { first, row_step: columns * step, column_step: step, rows: len / columns, columns, is_reversed }
    }

    /// Where the values of a tile lie, with the index of its first block: transposed if they are in natural order.
    fn values(&self, line: Line, tile: usize) -> (View, usize) {
        let (first, row_step) = (line.first + tile * self.height * line.step, self.rows * line.step);
        let rows = self.matrix(line, true);
        match self.order {
            Order::Natural => (View { first, row_step, rows: rows.columns, columns: self.height, ..rows }, 0),
            Order::BitReversed => (rows, tile * self.near.len()),
        }
    }

    /// Where the band leaves row `index` of a tile.
    #[inline(always)]
    fn row_at(&self, tile: usize, index: usize) -> usize {
        reversed(tile * self.height + index, self.rows.trailing_zeros()) * (columns::<K>() / K::WIDTH)
    }

    /// Transposes a matrix whose rows have `leaf` blocks.
    #[inline(never)]
    fn transpose(&self, from: &[K::Block], leaf: usize, to: &mut [K::Block]) {
        let (kernel, width) = (self.kernel, K::WIDTH);
        let groups = from.len() / leaf / width;
        vectorized!(kernel, {
            for (group, from) in from.chunks_exact(leaf * width).enumerate() {
                for (part, to) in to.chunks_exact_mut(groups * width).enumerate() {
                    let mut square = [from[part]; MAX_WORDS];
                    for row in 1..width {
                        square[row] = from[row * leaf + part];
                    }
                    kernel.transpose(&mut square);
                    for row in 0..width {
                        to[row * groups + group] = square[row];
                    }
                }
            }
        });
    }

    /// Multiplies a transposed tile by (g w^k)^c.
    #[inline(never)]
    fn turn(&self, tile: usize, blocks: &mut [K::Block]) {
        let (kernel, field, leaf) = (self.kernel, self.kernel.field(), self.height / K::WIDTH);
        let (base, mut factor) = (self.bases.product(field, tile), self.scale);
        // The first column needs no more than the scale.
        let skipped = usize::from(self.scale == field.word(1));
        vectorized!(kernel, {
            for (column, (blocks, near)) in blocks.chunks_exact_mut(leaf).zip(self.near.chunks_exact(leaf)).enumerate()
            {
                if column >= skipped {
                    let constant = kernel.constant(factor);
                    for (block, &near) in blocks.iter_mut().zip(near) {
                        *block = kernel.weighted(*block, near);
                    }
                    for block in blocks {
                        *block = kernel.times(*block, constant);
                    }
                }
                factor = field.unscaled_product(base, factor);
            }
        });
    }

    /// Calls `work` with each tile's index, its tree, and two buffers of its size.
    fn each_tile(&self, work: &TileWork<K>) {
        let tree = Tree { kernel: self.kernel, leaf: self.height / K::WIDTH };
        ranges(self.rows / self.height, size_of_val(&**self.near), &|tiles| {
            let mut buffers = vec![K::Block::zeroed(); 2 * self.near.len()];
            tiles.for_each(|tile| work(tile, tree, buffers.split_at_mut(self.near.len()).into()));
        });
    }

    /// The coefficients may be fewer than the values, by a power of two.
    pub fn forward(&self, ends: &mut Ends<Term<K>>, [from, to]: [Line; 2], work: &mut [K::Block]) {
        let band = self.band();
        band.enter((ends.source(), self.matrix(from, false)), work);
        band.tree.below_top::<false>(work, (Node::CYCLIC, 0), &|_, _| {});
        let out = Scattered::new(ends.out);
        self.each_tile(&|tile, tree, [rows, transposed]| {
            let leaf = columns::<K>() / K::WIDTH;
            vectorized!(self.kernel, {
                for (index, row) in rows.chunks_exact_mut(leaf).enumerate() {
                    row.copy_from_slice(&work[self.row_at(tile, index)..][..leaf]);
                }
            });
            self.transpose(rows, leaf, transposed);
            self.turn(tile, transposed);
            tree.levels::<false>(transposed, Node::CYCLIC);
            let (view, first) = self.values(to, tile);
            if self.order == Order::BitReversed {
                self.transpose(transposed, tree.leaf, rows);
            }
            // SAFETY: each tile has values of its own.
            unsafe {
                view.write(self.kernel, &out, first, if self.order == Order::Natural { transposed } else { rows })
            };
        });
    }

    pub fn inverse(&self, ends: &mut Ends<Term<K>>, [from, to]: [Line; 2], work: &mut [K::Block]) {
        let (source, matrix) = (ends.source(), Scattered::new(work));
        self.each_tile(&|tile, tree, [rows, transposed]| {
            let ((view, first), leaf) = (self.values(from, tile), columns::<K>() / K::WIDTH);
            view.read(self.kernel, source, first, if self.order == Order::Natural { transposed } else { rows });
            if self.order == Order::BitReversed {
                self.transpose(rows, leaf, transposed);
            }
            tree.levels::<true>(transposed, Node::CYCLIC);
            self.turn(tile, transposed);
            self.transpose(transposed, tree.leaf, rows);
            vectorized!(self.kernel, {
                for (index, row) in rows.chunks_exact(leaf).enumerate() {
                    // SAFETY: each tile has rows of its own, and reversing their indices keeps them apart.
                    unsafe { matrix.run(self.row_at(tile, index), leaf) }.copy_from_slice(row);
                }
            });
        });
        let band = self.band();
        band.tree.below_top::<true>(work, (Node::CYCLIC, 0), &|_, _| {});
        band.leave(work, (ends.out, self.matrix(to, false)));
    }
}
