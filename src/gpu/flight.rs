//! Results on their way back from the device. Submitting work gives a [`Flight`] and never waits. Finishing the flight is
//! the one place that does: by blocking, by awaiting, or for `run_async` by leaving it in a journal.

use super::buffers::{Buffer, Role};
use super::readback::Readback;
use super::stream::whole_units;
use super::{Array, Stream};
use crate::backend::{Cargo, Journal, Report, Ticket};
use crate::lean::Collected;
use crate::runtime::clock::Stopwatch;
use crate::runtime::memory::zeros;
use crate::runtime::thresholds::PIECE_BYTES;
use crate::stop::Result;
use bytemuck::cast_slice;

/// Which words of which array a chunk holds.
#[derive(Clone, Copy)]
pub struct Chunk {
    pub array: usize,
    pub first: usize,
}

pub struct Flight<'a> {
    stream: Stream<'a>,
    chunks: Vec<(Chunk, Readback)>,
}

impl<'a> Stream<'a> {
    /// Submits all commands, and starts to read arrays back in chunks of whole units of terms.
    pub fn submit(mut self, arrays: &[&Array], unit: usize) -> Result<Flight<'a>> {
        let (mut chunks, mut copied) = (Vec::new(), Vec::<(Chunk, Buffer, usize)>::new());
        let mut map = |stream: &mut Self, copied: &mut Vec<_>| {
            stream.flush()?;
            copied
                .drain(..)
                .try_for_each(|(chunk, buffer, words)| stream.map(buffer, words).map(|back| chunks.push((chunk, back))))
        };
        for (index, array) in arrays.iter().enumerate() {
            for (buffer, terms) in array.parts() {
                let (is_mappable, all) = (buffer.role() == Role::SharedOutput, terms.len() * array.width);
                let most = if is_mappable { all } else { whole_units(self.gpu.chunk_bytes, unit * array.width) };
                for (first, words) in (0..all).step_by(most).map(|first| (first, most.min(all - first))) {
                    let staging =
                        if is_mappable { buffer.clone() } else { self.gpu.buffer(Role::Readback, 4 * words as u64)? };
                    if !is_mappable {
                        self.copy([(buffer, first), (&staging, 0)], words);
                    }
                    copied.push((Chunk { array: index, first: terms.start * array.width + first }, staging, words));
                    self.report.read_bytes += 4 * words as u64;
                    // The host can read one large chunk while the next is on its way.
                    if 4 * words > PIECE_BYTES {
                        map(&mut self, &mut copied)?;
                    }
                }
            }
        }
        map(&mut self, &mut copied)?;
        self.report.waits += 1;
        self.launch().map(|()| Flight { stream: self, chunks })
    }
}

impl Flight<'_> {
    /// Once this has succeeded, nothing else blocks.
    pub async fn arrival(&mut self) -> Result<()> {
        let stopwatch = Stopwatch::start();
        for readback in self.chunks.iter().rev().map(|(_, readback)| readback).chain(&self.stream.stamps) {
            readback.arrival(&self.stream.gpu.guard).await?;
        }
        self.stream.report.compute += stopwatch.elapsed();
        self.stream.note_finished();
        Ok(())
    }

    /// Shows each chunk as soon as it is there.
    pub fn read(&mut self, read: &mut dyn FnMut(Chunk, &[u32])) -> Result<()> {
        for (chunk, readback) in &self.chunks {
            let (view, stopwatch) = (self.stream.mapping(readback)?, Stopwatch::start());
            let words = cast_slice(&view);
            #[cfg(feature = "internals")]
            let words = &self.stream.gpu.faults.corrupted(words);
            read(*chunk, words);
            self.stream.report.readback += stopwatch.elapsed();
        }
        Ok(())
    }

    /// Ends the flight. `keep` is shown all chunks for a last time, or none if anything fails.
    pub fn finish(mut self, keep: &mut dyn FnMut(Chunk, &[u32])) -> Result<Report> {
        self.stream.land()?;
        let views = self.chunks.iter().map(|(chunk, readback)| Ok((*chunk, self.stream.mapping(readback)?)));
        let (views, stopwatch) = (views.collected::<Result<Vec<_>>>()?, Stopwatch::start());
        views.into_iter().for_each(|(chunk, view)| keep(chunk, cast_slice(&view)));
        self.stream.report.readback += stopwatch.elapsed();
        // The next work on the device meets any fault that this would show.
        self.chunks.into_iter().for_each(|(_, readback)| _ = readback.release(&self.stream.gpu.guard));
        Ok(self.stream.report)
    }

    /// Leaves a flight that has taken so many operands for the journal's owner to await.
    pub(super) fn park(self, journal: &Journal, ticket: Ticket, operands: usize) {
        let (guard, mut report, readbacks) = (self.stream.gpu.guard.clone(), self.stream.report, self.chunks);
        let arrival = async move {
            let mut chunks = Vec::new();
            for (_, readback) in readbacks {
                let waiting = Stopwatch::start();
                readback.arrival(&guard).await?;
                report.compute += waiting.elapsed();
                let (copying, mut chunk) = (Stopwatch::start(), zeros::<u32>(readback.words)?);
                bytemuck::cast_slice_mut(&mut chunk).copy_from_slice(&readback.view(&guard)?);
                readback.release(&guard)?;
                chunks.push(chunk);
                report.readback += copying.elapsed();
            }
            Ok(Cargo { chunks, operands, report: report.into() })
        };
        journal.expect(ticket, Box::pin(arrival));
    }
}
