//! The column transforms of a split product whose matrices are spread over several ranks.
//!
//! In each round, every rank transforms one panel of columns. One all-to-all exchange gathers the panel from the ranks
//! that hold its terms, and a second sends the transformed panel to the ranks that will store it. While a rank
//! transforms one panel, the next panel is being gathered and the previous one is being sent.

use super::matrix::Matrices;
use crate::cluster::{Parcel, Post, Receipt};
use crate::cpu::{self, Columns};
use crate::lanes::Lane;
use crate::lean::{Collected, MapBoth, vec_of};
use crate::plan::Layout;
use crate::runtime::cache::lock;
use crate::runtime::memory::pages;
use crate::runtime::pages::Pages;
use crate::stop::Result;
use bytemuck::{Pod, cast_slice, cast_slice_mut};
use std::ops::Range;
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// The most buffers in use at once: two each for four exchanges, of which one is the panel, and one to work in.
pub const PARCELS: usize = 9;

/// Reads or writes a run of a rank's own terms, given the index of the first and the word at which the rank keeps it.
type Access<'a> = dyn FnMut(usize, usize, &mut [u32]) -> Result<()> + 'a;

/// Where a matrix lies, and the words in each of its elements.
type Side<'a> = (&'a Layout, usize);

pub struct Transposes<'a> {
    matrices: Matrices<'a>,
    post: &'a Post<'a>,
    /// That of the terms, two of which make a point if they are real.
    lane: Lane,
    parcel_words: usize,
    idle: Vec<Pages>,
    exchanges: u64,
    /// The checksums of the floats that were sent, less those received: over all ranks, zero. Evaluation alone would miss
    /// a change in their low bits.
    pub balance: u64,
}

impl<'a> Transposes<'a> {
    pub fn new(matrices: Matrices<'a>, post: &'a Post<'a>, lane: Lane, parcel_words: usize) -> Self {
        Self { matrices, post, lane, parcel_words, idle: Vec::new(), exchanges: 0, balance: 0 }
    }

    /// Forwards from terms to points, or else back. Each is an eighth of the lane's work.
    pub fn transform(&mut self, inverse: bool, from: (&Layout, &mut Access), to: (&Layout, &mut Access)) -> Result<()> {
        let Matrices { job, split, lane, .. } = self.matrices.part(1, 8);
        let [from_width, to_width] =
            [!inverse, inverse].map_both(|terms| if terms { &self.lane } else { lane }.width());
        let (source, sink) = ((from.0, from_width), (to.0, to_width));
        let rounds = (split.rows.len / split.panel_columns).div_ceil(self.post.ranks);
        let (mut coming, mut going) = (Some(self.collect(0, source, from.1)?), None);
        for round in 0..rounds {
            job.progress.check()?;
            let next = (round + 1 < rounds).then(|| self.collect(round + 1, source, from.1)).transpose()?;
            let mut panel = self.receive(std::mem::replace(&mut coming, next).expect("each round has its panel"))?;
            if !self.columns(round, self.post.rank).is_empty() {
                panel.pages = self.transform_panel(inverse, panel.words().len(), panel.pages)?;
            }
            if let Some(before) = going.replace(self.spread(round, sink, panel.pages)?) {
                self.store(round - 1, before, sink, to.1)?;
            }
            job.progress.part(1, rounds).finish();
        }
        going.map_or(Ok(()), |last| self.store(rounds - 1, last, sink, to.1))?;
        // The products of the rows have the same memory next.
        self.idle.clear();
        Ok(())
    }

    /// Those of a rank's panel, which the last round may not have.
    fn columns(&self, round: usize, rank: usize) -> Range<usize> {
        let (width, len) = (self.matrices.split.panel_columns, self.matrices.split.rows.len);
        let first = (round * self.post.ranks + rank) * width;
        first.min(len)..(first + width).min(len)
    }

    /// What one rank holds of another's panel.
    fn runs<'l>(
        &self,
        round: usize,
        layout: &'l Layout,
        [holder, worker]: [usize; 2],
    ) -> impl Iterator<Item = Range<usize>> + use<'l> {
        layout.runs(holder, self.matrices.split.rows.len, self.columns(round, worker))
    }

    /// The words that this rank holds of each one's panel, and that each holds of this one's.
    fn counts(&self, round: usize, (layout, width): Side) -> [Vec<usize>; 2] {
        let (own, words) = (self.post.rank, |ranks| self.runs(round, layout, ranks).map(|run| run.len() * width).sum());
        let others = || 0..self.post.ranks;
        [others().map(|other| words([own, other])).collected(), others().map(|other| words([other, own])).collected()]
    }

    /// Visits what this rank holds of all the round's panels, which `words` has end to end.
    fn visit(&self, round: usize, (layout, width): Side, mut words: &mut [u32], access: &mut Access) -> Result<()> {
        let own = self.post.rank;
        (0..self.post.ranks).flat_map(|worker| self.runs(round, layout, [own, worker])).try_for_each(|run| {
            let words = words.split_off_mut(..run.len() * width).expect("the parcel was sized by these runs");
            access(run.start, layout.place(own, run.start) * width, words)
        })
    }

    fn room(&mut self) -> Result<Pages> {
        self.idle.pop().map_or_else(|| pages::<u32>(self.parcel_words), Ok)
    }

    fn collect(&mut self, round: usize, side: Side, read: &mut Access) -> Result<(u64, Receipt)> {
        let [held, of_panel] = self.counts(round, side);
        let mut outgoing = Parcel { pages: self.room()?, counts: held };
        self.visit(round, side, outgoing.words_mut(), read)?;
        self.send(outgoing, of_panel)
    }

    /// In the order of the ranks, what they hold of a panel is the start of the panel itself, unless the layout repeats.
    fn spread(&mut self, round: usize, side @ (layout, width): Side, mut panel: Pages) -> Result<(u64, Receipt)> {
        let ([held, of_panel], own) = (self.counts(round, side), self.post.rank);
        if layout.repeats() {
            let (len, columns) = (self.matrices.split.rows.len, self.columns(round, own));
            let runs = (0..self.post.ranks).flat_map(|holder| self.runs(round, layout, [holder, own]));
            let runs =
                vec_of(runs.map(|run| (run.start / len * columns.len() + run.start % len - columns.start, run.len())));
            panel = self.rewritten(panel, |from, to| {
                runs.into_iter().fold(0, |done, (start, terms)| {
                    to[done..][..terms * width].copy_from_slice(&from[start * width..][..terms * width]);
                    done + terms * width
                });
            })?;
        }
        self.send(Parcel { pages: panel, counts: of_panel }, held)
    }

    fn store(&mut self, round: usize, receipt: (u64, Receipt), side: Side, write: &mut Access) -> Result<()> {
        let mut incoming = self.receive(receipt)?;
        self.visit(round, side, incoming.words_mut(), write)?;
        self.idle.push(incoming.pages);
        Ok(())
    }

    /// Of each message, by its exchange and the rank that `ends` says it is from and to.
    fn checksum(&self, parcel: &Parcel, exchange: u64, ends: impl Fn(usize) -> [usize; 2]) -> u64 {
        let messages = parcel.messages().enumerate().filter(|_| self.lane.prime().is_none());
        messages.fold(0, |sum, (other, words)| {
            let seed = ends(other).iter().fold(exchange, |seed, &end| seed * self.post.ranks as u64 + end as u64);
            sum.wrapping_add(xxh3_64_with_seed(cast_slice(words), seed))
        })
    }

    fn send(&mut self, outgoing: Parcel, expected: Vec<usize>) -> Result<(u64, Receipt)> {
        let (own, incoming) = (self.post.rank, Parcel { pages: self.room()?, counts: expected });
        self.exchanges += 1;
        self.balance = self.balance.wrapping_add(self.checksum(&outgoing, self.exchanges, |other| [own, other]));
        lock(&self.matrices.job.engine.stats).exchanged_bytes +=
            4 * (outgoing.words().len() - outgoing.counts[own]) as u64;
        Ok((self.exchanges, self.post.exchange([outgoing, incoming])))
    }

    fn receive(&mut self, (exchange, receipt): (u64, Receipt)) -> Result<Parcel> {
        let ([outgoing, incoming], own) = (self.post.wait(receipt)?, self.post.rank);
        self.balance = self.balance.wrapping_sub(self.checksum(&incoming, exchange, |other| [other, own]));
        self.idle.push(outgoing.pages);
        Ok(incoming)
    }

    fn rewritten(&mut self, from: Pages, rewrite: impl FnOnce(&[u32], &mut [u32])) -> Result<Pages> {
        let mut to = self.room()?;
        rewrite(cast_slice(&from), cast_slice_mut(&mut to));
        self.idle.push(from);
        Ok(to)
    }

    /// The panel has so many words, and stands for zeros after them.
    fn transform_panel(&mut self, inverse: bool, filled: usize, mut panel: Pages) -> Result<Pages> {
        let Matrices { job, split, lane, .. } = self.matrices;
        let (words, is_real) = (split.rows.count * split.panel_columns * lane.width(), self.lane.is_real());
        let pair = if self.lane.width() == 1 { pair::<u32> } else { pair::<u64> };
        let mut columns = Columns { filled: filled / lane.width(), ..self.matrices.columns(inverse) };
        if is_real && !inverse {
            cast_slice_mut::<_, u32>(&mut panel)[filled..words].fill(0);
            columns.filled = usize::MAX;
            panel = self.rewritten(panel, |from, to| pair(false, &from[..words], &mut to[..words]))?;
        }
        cpu::transform_columns(job.cpu(), columns, &mut cast_slice_mut(&mut panel)[..words])?;
        if is_real && inverse {
            panel = self.rewritten(panel, |from, to| pair(true, &from[..words], &mut to[..words]))?;
        }
        Ok(panel)
    }
}

/// Makes points of real terms, whose second half are the imaginary parts, or undoes that.
fn pair<T: Pod>(undo: bool, from: &[u32], to: &mut [u32]) {
    let (from, to): (&[T], &mut [T]) = (cast_slice(from), cast_slice_mut(to));
    if undo {
        let (real, imaginary) = to.split_at_mut(from.len() / 2);
        real.iter_mut().zip(imaginary).zip(from.as_chunks().0).for_each(|((x, y), &point)| [*x, *y] = point);
    } else {
        let (real, imaginary) = from.split_at(from.len() / 2);
        real.iter().zip(imaginary).zip(to.as_chunks_mut().0).for_each(|((&x, &y), point)| *point = [x, y]);
    }
}
