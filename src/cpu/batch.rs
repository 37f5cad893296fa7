//! A batch of products in one lane, and the shortest products, which need no plan.

use super::item::{Item, pack, unload_piece};
use super::packing::{Block, InLane, Packing, Polynomial, Setup, Value};
use super::tree::{Factor, Kernel};
use super::{Cpu, schoolbook, truncated};
use crate::backend::{Task, Work};
use crate::error::Result;
use crate::lanes::{Lane, Node, Words};
use crate::plan::{Batch, Input};
use crate::runtime::progress::Progress;
use crate::runtime::threads::try_pieces;
use crate::runtime::thresholds::{CPU_MIN_LEN, SHORT_BYTES};
use bytemuck::cast_slice_mut;

/// One round of a task in one lane.
pub struct Round<'a> {
    pub cpu: &'a Cpu,
    pub task: &'a Task<'a>,
    pub batch: &'a Batch,
    pub lane: &'a Lane,
    /// That of one item.
    pub progress: Progress<'a>,
    pub out: &'a mut [u32],
}

impl InLane for Round<'_> {
    type Output = Result<()>;

    fn run<L: Packing>(self, lane: L) -> Result<()> {
        let Self { cpu, task, batch, lane: name, progress, out } = self;
        let work_len = L::blocks(batch.len) * if task.work == Work::Square || task.spectra.is_some() { 1 } else { 2 };
        let items = |first: usize, out: &mut [Value<L>]| {
            let mut work = (task.work != Work::Schoolbook).then(|| cpu.pool.take::<Block<L>>(work_len)).transpose()?;
            for (index, out) in out.chunks_mut(batch.keep).enumerate() {
                progress.check()?;
                let (a, b) = (batch.a.at_item(first + index), batch.b.at_item(first + index));
                let item = Item { lane, name, task, a, b };
                match &mut work {
                    None => {
                        let polynomial = |source, input| Polynomial { source, input, period: usize::MAX };
                        schoolbook::multiply(
                            lane,
                            [polynomial(task.operands[0], a), polynomial(task.operands[1], b)],
                            batch.skip,
                            out,
                        );
                        progress.finish();
                    }
                    Some(work) if !batch.wraps && batch.skip == 0 && out.len() == a.len + b.len - 1 => {
                        truncated::multiply(&item, batch.len, batch.node, work, out, progress)?;
                    }
                    Some(work) => item.multiply(batch.len, batch.node, batch.skip, work, out, progress)?,
                }
            }
            progress.check()
        };
        // The first item makes a shared spectrum, which every thread would otherwise make for itself.
        if task.spectra.is_some() && batch.count > 1 {
            let (first, rest) = cast_slice_mut(out).split_at_mut(batch.keep);
            items(0, first)?;
            return try_pieces(rest, batch.keep, |index, out| items(index + 1, out));
        }
        try_pieces(cast_slice_mut(out), batch.keep, items)
    }
}

/// One whole product, with a transform of `len` terms that takes at most [`SHORT_BYTES`] and for which the lane has the
/// roots, or term by term if `len` is 0. Each operand comes with its length.
pub fn multiply_short(cpu: &Cpu, lane: &Lane, len: usize, operands: [(Words, usize); 2], out: &mut [u32]) {
    let node = lane.unwrapped_node();
    Setup { lane, factor: 1, len: len.max(CPU_MIN_LEN), leaf: 1, node }.run(cpu, Short { len, node, operands, out });
}

struct Short<'a> {
    len: usize,
    node: Node,
    operands: [(Words<'a>, usize); 2],
    out: &'a mut [u32],
}

impl InLane for Short<'_> {
    type Output = ();

    fn run<L: Packing>(self, lane: L) {
        #[repr(align(64))]
        struct Blocks([[u8; SHORT_BYTES]; 2]);
        let Self { len, node, operands, out } = self;
        if len == 0 {
            let polynomial =
                |(source, terms)| Polynomial { source, input: Input::packed(1, terms), period: usize::MAX };
            return schoolbook::multiply(lane, operands.map(polynomial), 0, cast_slice_mut(out));
        }
        let mut work = Blocks([[0; SHORT_BYTES]; 2]);
        let [a, b] = work.0.each_mut().map(|bytes| &mut cast_slice_mut(bytes)[..L::blocks(len)]);
        for (blocks, (source, terms)) in [(&mut *a, operands[0]), (&mut *b, operands[1])] {
            let filled = terms.div_ceil(L::Kernel::WIDTH).min(blocks.len());
            pack(lane, &Polynomial { source, input: Input::packed(1, terms), period: len }, 0, &mut blocks[..filled]);
        }
        lane.tree().multiply(a, Factor::Coefficients(b), L::point_node(node), false, Progress::NONE);
        unload_piece(lane, a, 0, lane.scale(a.len().ilog2(), true), cast_slice_mut(out));
    }
}
