//! A batch of products in one lane, and the shortest products, which need no plan.

use super::item::{Given, Item};
use super::packing::Packed;
use super::prefetch::{Purpose, Region, expect};
use super::setup::Setup;
use super::{Cpu, schoolbook, truncated};
use crate::backend::BatchKind;
use crate::lanes::{Lane, Words};
use crate::plan::{Batch, Input};
use crate::runtime::memory::on_stack;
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
                    schoolbook::multiply(&item, batch.skip, out);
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

/// One whole product, times a factor, with a transform of `len` terms that takes at most [`SHORT_BYTES`] and for which the
/// lane has the roots, or term by term if `len` is 0. Each operand comes with its length.
pub fn multiply_short(
    cpu: &Cpu,
    (lane, factor): (&Lane, u64),
    len: usize,
    [a, b]: [(Words, usize); 2],
    out: &mut [u32],
) -> Result<()> {
    let (node, work) = (lane.unwrapped_node(), if a.0.is(&b.0) { BatchKind::Square } else { BatchKind::Product });
    let given = &Given { work, operands: [a.0, b.0], spectra: None };
    let mut outcome = Ok(());
    Setup { cpu, lane, factor, len: len.max(CPU_MIN_LEN), leaf: 1, node }.run(&mut |lane| {
        let item = Item { lane, given, a: Input::packed(1, a.1), b: Input::packed(1, b.1) };
        if len == 0 {
            return schoolbook::multiply(&item, 0, out);
        }
        outcome = on_stack::<u32, { SHORT_BYTES / 2 }, _>(2 * lane.words(len), |work| {
            truncated::multiply(&item, len, node, work, out, Progress::NONE)
        });
    });
    outcome
}
