//! Transforms down the columns of a matrix, which is stored by rows.

use super::packing::{Block, InLane, Packing, Polynomial, Setup};
use super::tree::{Kernel, Tree};
use super::{Cpu, item};
use crate::error::Result;
use crate::lanes::{Lane, Node, Words};
use crate::plan::Input;

#[derive(Clone, Copy)]
pub struct Columns<'a> {
    /// Not that of real terms.
    pub lane: &'a Lane,
    /// What the results of a prime lane are multiplied by.
    pub factor: u32,
    /// A power of two. A row is a power of two long, and at least the CPU's shortest transform.
    pub rows: usize,
    pub node: Node,
    /// Forwards, row k becomes the remainder modulo the node's kth descendant. The inverse undoes that exactly.
    pub inverse: bool,
    /// The matrix is taken to be zero after so many terms, whatever it holds there.
    pub filled: usize,
}

pub fn transform_columns(cpu: &Cpu, columns: Columns, matrix: &mut [u32]) -> Result<()> {
    let (Columns { lane, factor, rows, node, .. }, len) = (columns, matrix.len() / columns.lane.width());
    Setup { lane, factor, len, leaf: len / rows, node }.run(cpu, Matrix { cpu, columns, matrix })
}

struct Matrix<'a> {
    cpu: &'a Cpu,
    columns: Columns<'a>,
    matrix: &'a mut [u32],
}

impl InLane for Matrix<'_> {
    type Output = Result<()>;

    fn run<L: Packing>(self, packing: L) -> Result<()> {
        let Columns { lane, rows, node, inverse, filled, .. } = self.columns;
        let source = Words::unsigned(self.matrix, lane.width());
        let (len, mut blocks) = (source.len(), self.cpu.pool.take::<Block<L>>(L::blocks(source.len()))?);
        let polynomial = &Polynomial { source, input: Input::packed(1, filled.min(len)), period: len };
        let tree = Tree { leaf: len / rows / L::Kernel::WIDTH, ..packing.tree() };
        if inverse {
            item::load(packing, polynomial, &mut blocks);
            tree.transform::<true>(&mut blocks, node);
        } else if tree.is_small(blocks.len()) {
            item::load(packing, polynomial, &mut blocks);
            tree.transform::<false>(&mut blocks, node);
        } else {
            item::enter(packing, polynomial, node, &mut blocks);
            tree.below_top::<false>(&mut blocks, (node, 0), &|_, _| {});
        }
        let scale = packing.scale(if inverse { rows.ilog2() } else { 0 }, false);
        item::unload(packing, &blocks, 0, scale, bytemuck::cast_slice_mut(self.matrix));
        Ok(())
    }
}
