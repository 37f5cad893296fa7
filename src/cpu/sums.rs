//! A batch of sums of products in one lane. Each polynomial is transformed once, and each sum is transformed back once.

use super::Cpu;
use super::packing::{Packed, Polynomial};
use super::setup::Setup;
use super::spectrum::{sum_of_products, transform};
use crate::backend::{Device, Spectra, SpectrumKey};
use crate::error::{Error, Result};
use crate::lanes::{Lane, Words};
use crate::plan::{Batch, Input, Sums};
use crate::runtime::memory::{Buffer, pages};
use crate::runtime::pages::Pages;
use crate::runtime::progress::Progress;
use crate::runtime::threads::{both, pieces, try_pieces, worth_sharing};
use bytemuck::{cast_slice, cast_slice_mut};
use std::sync::Arc;

#[derive(Clone, Copy)]
pub struct SumTask<'a> {
    pub sums: &'a Sums,
    /// How one product is transformed.
    pub batch: &'a Batch,
    pub operands: [Words<'a>; 2],
    /// Where to keep the transforms of an operand that all items share.
    pub spectra: [Option<&'a Spectra>; 2],
    pub progress: Progress<'a>,
}

/// The transforms of all the polynomials of an operand, end to end.
struct Kept(Pages);

/// The results are multiplied by `factor`.
pub fn sum_in_lane(cpu: &Cpu, task: SumTask, (lane, factor): (Lane, u64), out: &mut [u32]) -> Result<()> {
    let Batch { len, node, .. } = *task.batch;
    let leaf = if lane.prime().is_some() { cpu.machine(0).leaf(len, node, &lane).ok_or(Error::TooLarge)? } else { 1 };
    let mut outcome = Ok(());
    Setup { cpu, lane: &lane, factor, len, leaf, node }.run(&mut |lane| outcome = task.run(cpu, lane, out));
    outcome
}

impl SumTask<'_> {
    /// Those of one item of an operand.
    fn spectra_len(&self, lane: &Packed, side: usize) -> usize {
        self.sums.pairing.polynomials()[side] * lane.words(self.batch.len)
    }

    fn input(&self, side: usize) -> Input {
        Input { stride: self.sums.len(side), total: self.operands[side].len(), ..[self.batch.a, self.batch.b][side] }
    }

    fn transform(&self, lane: &Packed, side: usize, item: usize, spectra: &mut [u32]) {
        let (len, input) = (self.batch.len, self.input(side).at_item(self.sums.first(side, item)));
        pieces(spectra, lane.words(len), |first, spectra| {
            for (index, spectrum) in
                (first..).zip(spectra.chunks_mut(lane.words(len))).take_while(|_| !self.progress.is_cancelled())
            {
                let polynomial = Polynomial { source: self.operands[side], input: input.at_item(index), period: len };
                transform(lane, &polynomial, lane.point_node(self.batch.node), spectrum);
            }
        });
    }

    fn kept(&self, lane: &Packed, side: usize) -> Result<Option<Arc<Kept>>> {
        let (Batch { len, node, .. }, words) = (*self.batch, self.spectra_len(lane, side));
        let make = || {
            let mut spectra = pages::<u32>(words)?;
            self.transform(lane, side, 0, &mut cast_slice_mut(&mut spectra)[..words]);
            self.progress.check().map(|()| Kept(spectra))
        };
        let key = SpectrumKey { lane: *lane.lane, len, leaf: lane.tree.leaf, node, input: self.input(side) };
        match self.spectra[side] {
            Some(spectra) => spectra.get_or_make(key, 4 * words as u64, make).map(Some),
            None if self.sums.is_shared[side] && self.sums.count > 1 => make().map(|kept| Some(kept.into())),
            None => Ok(None),
        }
    }

    fn run(&self, cpu: &Cpu, lane: &Packed, out: &mut [u32]) -> Result<()> {
        let (kept, len) = ([self.kept(lane, 0)?, self.kept(lane, 1)?], lane.words(self.batch.len));
        let (pairing, keep) = (self.sums.pairing, lane.words(self.batch.keep));
        let item_len = pairing.polynomials()[2] * keep;
        try_pieces(out, item_len, |first, out| {
            let room =
                |side: usize| kept[side].is_none().then(|| cpu.pool.take(self.spectra_len(lane, side))).transpose();
            let mut own: [Option<Buffer<u32>>; 2] = [room(0)?, room(1)?];
            for (item, out) in (first..).zip(out.chunks_mut(item_len)) {
                let fill = |side, spectra: &mut Option<Buffer<u32>>| {
                    spectra.iter_mut().for_each(|own| self.transform(lane, side, item, own))
                };
                let ([a, b], share) = (&mut own, worth_sharing::<u32>(self.spectra_len(lane, 0)));
                both(share, &mut || fill(0, a), &mut || fill(1, b));
                let spectra = [0, 1].map(|side| {
                    kept[side]
                        .as_ref()
                        .map_or_else(|| own[side].as_deref().unwrap_or_default(), |kept| cast_slice(&kept.0))
                });
                try_pieces(out, keep, |first, out| {
                    let (mut work, mut pairs) = (cpu.pool.take(len)?, Vec::new());
                    (first..).zip(out.chunks_mut(keep)).try_for_each(|(result, out)| {
                        self.progress.check()?;
                        pairs.clear();
                        pairs.extend(
                            pairing
                                .pairs(result)
                                .map(|pair| [0, 1].map(|side| &spectra[side][pair[side] * len..][..len])),
                        );
                        sum_of_products(
                            lane,
                            (&pairs, lane.point_node(self.batch.node)),
                            &mut work,
                            self.batch.skip,
                            out,
                        );
                        self.progress.part(1, self.sums.results()).finish();
                        self.progress.check()
                    })
                })?;
            }
            Ok(())
        })
    }
}
