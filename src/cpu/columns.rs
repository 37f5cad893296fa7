//! Transforms down the columns of a matrix, which is stored by rows.

use super::packing::{Packed, Polynomial};
use super::setup::Setup;
use super::tree::Tree;
use super::{Cpu, item};
use crate::lanes::{Lane, Node, Words};
use crate::plan::Input;
use crate::stop::Result;

#[derive(Clone, Copy)]
pub struct Columns<'a> {
    /// Not that of real terms.
    pub lane: &'a Lane,
    /// What the results of a prime lane are multiplied by.
    pub factor: u64,
    /// A power of two. A row is a power of two long, and at least the CPU's shortest transform.
    pub rows: usize,
    pub node: Node,
    /// Forwards, row k becomes the remainder modulo the node's kth descendant. The inverse undoes that exactly.
    pub inverse: bool,
    /// The matrix is taken to be zero after so many terms, whatever it holds there.
    pub filled: usize,
}

pub fn transform_columns(cpu: &Cpu, columns: Columns, matrix: &mut [u32]) -> Result<()> {
    let Columns { lane, factor, rows, node, inverse, filled } = columns;
    let (len, mut blocks) = (matrix.len() / lane.width(), cpu.pool.take(matrix.len())?);
    Setup { cpu, lane, factor, len, leaf: len / rows, node }.run(&mut |lane| {
        let source = Words::unsigned(matrix, lane.words(1));
        let polynomial = &Polynomial { source, input: Input::packed(1, filled.min(len)), period: len };
        let tree = Tree { leaf: matrix.len() / rows, ..lane.tree };
        let lane = &Packed { tree, ..*lane };
        if inverse || tree.is_small(blocks.len()) {
            item::load(lane, polynomial, &mut blocks);
            tree.transform(inverse, &mut blocks, node);
        } else {
            item::enter(lane, polynomial, node, &mut blocks);
            tree.below_top(false, &mut blocks, (node, 0), &|_, _| {});
        }
        item::unload(lane, &blocks, 0, lane.packing.scale(if inverse { rows.ilog2() } else { 0 }, false), matrix);
    });
    Ok(())
}
