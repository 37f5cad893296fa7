//! A batch of sums of products in one lane. Each polynomial is transformed once, and each sum is transformed back once.

use super::Cpu;
use super::item::leave;
use super::packing::{Packed, Polynomial};
use super::setup::Setup;
use super::spectrum::{sum_of_products, transform};
use crate::backend::{Device, Spectra, SpectrumKey};
use crate::error::Error;
use crate::lanes::{Lane, Words};
use crate::lean::MapBoth;
use crate::plan::{Batch, Input, Pairing, Sums};
use crate::runtime::memory::{Buffer, pages};
use crate::runtime::pages::Pages;
use crate::runtime::progress::Progress;
use crate::runtime::threads::{alone, available, both, pieces, try_each, try_pieces, worth_sharing};
use crate::stop::Result;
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

    /// One sum in which no transform serves twice. Each is multiplied and added while it is in the cache.
    fn dot(&self, cpu: &Cpu, lane: &Packed, (item, kept): (usize, [Option<&[u32]>; 2]), out: &mut [u32]) -> Result<()> {
        let (len, node, pairs) =
            (lane.words(self.batch.len), lane.point_node(self.batch.node), self.sums.pairing.most_pairs());
        let (tree, depth) = (&lane.tree, lane.tree.depth(len));
        let spectrum = |side: usize, pair: usize, to: &mut [u32]| {
            let input = self.input(side).at_item(self.sums.first(side, item) + pair);
            transform(lane, &Polynomial { source: self.operands[side], input, period: self.batch.len }, node, to);
        };
        let product = |pair: usize, own: &mut [u32], other: &mut [u32]| {
            // The side that is multiplied in place is not a kept one, if that can be helped.
            let (side, range) = (usize::from(kept[0].is_some()), pair * len..(pair + 1) * len);
            match kept[side] {
                Some(spectra) => own.copy_from_slice(&spectra[range.clone()]),
                None => spectrum(side, pair, own),
            }
            let other = kept[1 - side].map(|spectra| &spectra[range]).unwrap_or_else(|| {
                spectrum(1 - side, pair, other);
                other
            });
            pieces(own, tree.leaf, |first, own| {
                lane.products.multiply_leaves(
                    own,
                    Some(&other[first * tree.leaf..][..own.len()]),
                    (node.0 << depth) + first,
                    tree.leaf,
                );
            });
        };
        // Each thread has a sum of its own.
        let shares = if self.sums.count == 1 && worth_sharing::<u32>(pairs * len) { available().min(pairs) } else { 1 };
        let mut sums = cpu.pool.take::<u32>(shares * len)?;
        let add = |sums: &mut [u32], terms: &[u32]| {
            pieces(sums, tree.leaf, |first, sums| {
                lane.products.add_leaves(sums, &terms[first * tree.leaf..][..sums.len()])
            })
        };
        try_each(&mut sums, len, &|share, sum| {
            let mut work = cpu.pool.take::<u32>(2 * len)?;
            let (own, other) = work.split_at_mut(len);
            let mut all = || {
                product(share, sum, other);
                for pair in (share..pairs).step_by(shares).skip(1).take_while(|_| !self.progress.is_cancelled()) {
                    product(pair, own, other);
                    add(sum, own);
                }
            };
            if shares == available() && pairs.is_multiple_of(shares) {
                alone(all)
            } else {
                all()
            };
            self.progress.check()
        })?;
        let (sum, others) = sums.split_at_mut(len);
        others.chunks(len).for_each(|other| add(sum, other));
        tree.below_top(true, sum, (node, 0), &|_, _| {});
        leave(lane, sum, node, (self.batch.skip, lane.packing.scale(depth, true)), out);
        self.progress.part(1, self.sums.count).finish();
        self.progress.check()
    }

    fn run(&self, cpu: &Cpu, lane: &Packed, out: &mut [u32]) -> Result<()> {
        let (kept, len) = ([self.kept(lane, 0)?, self.kept(lane, 1)?], lane.words(self.batch.len));
        let (pairing, keep) = (self.sums.pairing, lane.words(self.batch.keep));
        let item_len = pairing.polynomials()[2] * keep;
        if let Pairing::Matrices { rows: 1, columns: 1, .. } = pairing {
            let kept = kept.each_ref().map_both(|kept| kept.as_ref().map(|kept| cast_slice(&kept.0)));
            return try_pieces(out, keep, |first, out| {
                (first..).zip(out.chunks_mut(keep)).try_for_each(|(item, out)| self.dot(cpu, lane, (item, kept), out))
            });
        }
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
                let spectra = [0, 1].map_both(|side| {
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
                                .map(|pair| [0, 1].map_both(|side| &spectra[side][pair[side] * len..][..len])),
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
