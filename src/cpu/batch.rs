//! A batch of products in one lane, and the shortest products, which need no plan.

use super::item::{Given, Item, unload_piece};
use super::packing::{Packed, Polynomial};
use super::prefetch::{Purpose, Region, expect};
use super::setup::Setup;
use super::tree::Factor;
use super::{Cpu, schoolbook, truncated};
use crate::backend::BatchKind;
use crate::lanes::{Lane, Words};
use crate::plan::{Batch, Input};
use crate::runtime::progress::Progress;
use crate::runtime::threads::try_pieces;
use crate::runtime::thresholds::{CPU_MIN_LEN, SHORT_BYTES, WIDE_PASS_BYTES};
use crate::stop::Result;

/// One round of a given.
pub struct Round<'a> {
    pub cpu: &'a Cpu,
    pub given: Given<'a>,
    /// The terms of the lane that make up one coefficient.
    pub degree: usize,
    pub batch: &'a Batch,
    /// That of one item.
    pub progress: Progress<'a>,
}

impl Round<'_> {
    pub fn run(&self, lane: &Packed, out: &mut [u32]) -> Result<()> {
        let keep = lane.words(self.batch.keep);
        // The first item makes a shared spectrum, which every thread would otherwise make for itself.
        let ahead = usize::from(self.given.spectra.is_some() && self.batch.count > 1);
        let (first, rest) = out.split_at_mut(ahead * keep);
        if ahead > 0 {
            self.items(lane, 0, first)?;
        }
        try_pieces(rest, keep, |index, out| self.items(lane, ahead + index, out))
    }

    /// As many items from `first` as `out` holds.
    fn items(&self, lane: &Packed, first: usize, out: &mut [u32]) -> Result<()> {
        let Self { cpu, ref given, degree, batch, progress } = *self;
        let work_len =
            lane.words(batch.len) * if given.work == BatchKind::Square || given.spectra.is_some() { 1 } else { 2 };
        let mut work = (given.work != BatchKind::Schoolbook).then(|| cpu.pool.take(work_len)).transpose()?;
        for (index, out) in out.chunks_mut(lane.words(batch.keep)).enumerate() {
            progress.check()?;
            let (a, b) = (batch.a.at_item(first + index), batch.b.at_item(first + index));
            let item = Item { lane, given, a, b };
            if batch.count > 1 && 4 * lane.words(batch.len) < WIDE_PASS_BYTES {
                expect(Purpose::Terms, Region::of(out.as_ptr(), 0, out.len()));
                for (purpose, input, Words { data, width, .. }) in
                    [(Purpose::Work, a, given.operands[0]), (Purpose::OtherWork, b, given.operands[1])]
                {
                    let next = input.at_item(1).span(1);
                    expect(
                        purpose,
                        Region::of(data.as_ptr(), next.start * width, next.len().min(input.stride) * width),
                    );
                }
            }
            match &mut work {
                None => {
                    let polynomial = |source, input| Polynomial { source, input, period: usize::MAX };
                    let operands = [polynomial(given.operands[0], a), polynomial(given.operands[1], b)];
                    schoolbook::multiply(lane, &operands, batch.skip, out);
                    progress.finish();
                }
                Some(work) if !batch.wraps && batch.skip == 0 && lane.terms(out) == a.len + b.len - degree => {
                    truncated::multiply(&item, batch.len, batch.node, work, out, progress)?;
                }
                Some(work) => item.multiply(batch.len, batch.node, batch.skip, work, out, progress)?,
            }
        }
        progress.check()
    }
}

/// One whole product, with a transform of `len` terms that takes at most [`SHORT_BYTES`] and for which the lane has the
/// roots, or term by term if `len` is 0. Each operand comes with its length.
pub fn multiply_short(cpu: &Cpu, lane: &Lane, len: usize, operands: [(Words, usize); 2], out: &mut [u32]) {
    #[repr(align(64))]
    struct Blocks([[u32; SHORT_BYTES / 4]; 2]);
    let (node, period) = (lane.unwrapped_node(), if len == 0 { usize::MAX } else { len });
    let operands = operands.map(|(source, terms)| Polynomial { source, input: Input::packed(1, terms), period });
    Setup { cpu, lane, factor: 1, len: len.max(CPU_MIN_LEN), leaf: 1, node }.run(&mut |lane| {
        if len == 0 {
            return schoolbook::multiply(lane, &operands, 0, out);
        }
        let mut work = Blocks([[0; SHORT_BYTES / 4]; 2]);
        let [a, b] = work.0.each_mut().map(|words| &mut words[..lane.words(len)]);
        for (blocks, polynomial) in [(&mut *a, &operands[0]), (&mut *b, &operands[1])] {
            let filled = (((polynomial.input.len - 1) >> lane.width.ilog2()) + 1) * lane.tree.block;
            let filled = filled.min(blocks.len());
            lane.packing.pack(lane, polynomial, 0, &mut blocks[..filled]);
        }
        let scale = lane.packing.scale(lane.tree.depth(a.len()), true);
        lane.tree.multiply(lane.products, (a, Factor::Coefficients(b)), lane.point_node(node), Progress::NONE);
        unload_piece(lane, a, 0, scale, out);
    });
}
