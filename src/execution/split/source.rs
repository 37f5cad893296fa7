//! Operands that are read in pieces, and results that are written in pieces.

use crate::cpu::{self, scan};
use crate::execution::{Job, Lowered};
use crate::lanes::{Lane, Words};
use crate::plan::{Magnitude, Shape, Target};
use crate::runtime::thresholds::STREAM_TERMS;
use crate::stop::Result;
use std::ops::Range;

/// Gives the words of consecutive terms from an index. They are aligned for words alone.
pub type Reader<'a> = dyn Fn(usize, &mut [u32]) -> Result<()> + Sync + 'a;

#[derive(Clone, Copy)]
pub struct Stream<'a> {
    pub len: usize,
    pub width: usize,
    pub signed: bool,
    pub read: &'a Reader<'a>,
}

/// Takes the words of a result in order. They are aligned for words alone.
pub type Writer<'a> = dyn FnMut(&[u32]) -> Result<()> + Send + 'a;

/// One product, or without `b` a square.
#[derive(Clone, Copy)]
pub struct Streams<'a> {
    pub shape: Shape,
    pub a: Stream<'a>,
    pub b: Option<Stream<'a>>,
    pub target: &'a Target,
}

/// `0..len` in pieces small enough to lie outside the budget.
pub fn stream_pieces(len: usize) -> impl Iterator<Item = Range<usize>> {
    (0..len).step_by(STREAM_TERMS).map(move |start| start..len.min(start + STREAM_TERMS))
}

impl Stream<'_> {
    /// Calls `work` on consecutive pieces of the terms in a range, as far as there are any, with each piece's offset.
    pub fn each_piece(&self, range: Range<usize>, work: &mut dyn FnMut(usize, Words) -> Result<()>) -> Result<()> {
        let mut data = Vec::new();
        stream_pieces(self.len.min(range.end).saturating_sub(range.start)).try_for_each(|piece| {
            data.resize(piece.len() * self.width, 0);
            (self.read)(range.start + piece.start, &mut data)?;
            work(piece.start, Words::new(&data, self.width, self.signed))
        })
    }

    pub(super) fn magnitude(&self, job: Job, terms: Range<usize>) -> Result<Magnitude> {
        let mut magnitude = Magnitude::ZERO;
        self.each_piece(terms, &mut |_, words| {
            let narrow = Lowered::narrowed(&mut job.unbounded(), words)?;
            magnitude = magnitude.join(scan::magnitude(job.cpu().set, narrow.words()));
            job.progress.check()
        })?;
        Ok(magnitude)
    }

    /// Consecutive terms of a lane from `start`, all of which exist.
    #[cfg(feature = "mpi")]
    pub(super) fn terms(&self, job: &Job, lane: &Lane, start: usize, out: &mut [u32]) -> Result<()> {
        if lane.prime().is_some() { self.points(job, (lane, 0), start, out) } else { (self.read)(start, out) }
    }

    /// Consecutive points of a lane from `start`, of `points` in all, and zero past the end. Real terms from `points` on
    /// are the imaginary parts.
    pub(super) fn points(
        &self,
        job: &Job,
        (lane, points): (&Lane, usize),
        start: usize,
        out: &mut [u32],
    ) -> Result<()> {
        let (width, parts) = (lane.width(), 1 + usize::from(lane.is_real()));
        let len = out.len() / (parts * width);
        if start + len + (parts - 1) * points > self.len {
            out.fill(0);
        }
        (0..parts).try_for_each(|part| {
            self.each_piece(part * points + start..part * points + start + len, &mut |offset, terms| {
                let out = &mut out[offset * parts * width..][..terms.len() * parts * width];
                match lane {
                    Lane::Prime(prime) => cpu::reduce(job.cpu().set, prime, terms, out),
                    _ if parts == 1 => out.copy_from_slice(terms.data),
                    _ => out.chunks_exact_mut(width).skip(part).step_by(2).zip(terms.iter()).for_each(|(to, from)| {
                        to.iter_mut().zip(from).for_each(|(to, from)| *to = *from);
                    }),
                }
                Ok(())
            })
        })
    }
}
