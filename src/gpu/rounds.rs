//! Implements the back-end trait for a GPU. A task runs in rounds, and the device computes each round while the host
//! reads the results of the previous one.

use super::buffers::{Buffer, Role};
use super::passes::Stored;
use super::readback::{Readback, park};
use super::recording::{Factor, Round};
use super::stream::{show, whole_units};
use super::{Gpu, Stream, ntt};
use crate::backend::{Device, DeviceInfo, Inspection, Journal, NttTask, Outcome, Report, Task, Ticket, Work};
use crate::error::{Error, Result};
use crate::lanes::Words;
use crate::plan::{Batch, Input, Machine};
use crate::runtime::cache::lock;
use crate::runtime::clock::Stopwatch;
use crate::runtime::threads::each;
use crate::runtime::thresholds::PIECE_BYTES;
use std::ops::Range;

/// A round that has been submitted.
struct Flight<'a> {
    stream: Stream<'a>,
    inspection: Box<dyn Inspection + 'a>,
    results: Range<usize>,
    readbacks: Vec<Readback>,
    /// How many were uploaded.
    operands: usize,
}

impl Device for Gpu {
    fn machine(&self, budget: u64) -> Machine {
        self.limits_within(budget)
    }

    fn adapter(&self) -> Option<&DeviceInfo> {
        Some(&self.info)
    }

    fn run(&self, task: &Task, out: &mut [u32], report: &mut Report) -> Result<Outcome> {
        if let Some(journal) = task.journal {
            return without_waiting(self, task, journal, out, report);
        }
        let mut flying = None;
        for (batch, results) in task.plan.rounds() {
            let Some(next) = launch(self, task, batch, results)? else { return Ok(Outcome::OutOfRange) };
            flying.replace(next).map(|flight| flight.land(task, out, report)).transpose()?;
        }
        flying.map(|flight| flight.land(task, out, report)).transpose().map(|_| Outcome::Done)
    }

    fn transform(&self, task: &NttTask, out: &mut [u32], report: &mut Report) -> Result<()> {
        ntt::transform(self, task, out, report)
    }
}

/// `None` if the operands turn out to be beyond the range of the lanes.
fn launch<'a>(gpu: &'a Gpu, task: &Task<'a>, batch: Batch, results: Range<usize>) -> Result<Option<Flight<'a>>> {
    let (mut stream, inspection) = (Stream::new(gpu), task.inspector.round(results.clone()));
    let [input_role, role] =
        if gpu.shares_memory { [Role::SharedInput, Role::SharedOutput] } else { [Role::Storage; 2] };
    let round = Round { batch, schedule: task.schedule, lanes: task.lanes, returned: task.returned, role };
    if !task.may_compile && !gpu.pipelines.have_or_want(round.kernels(gpu, task.work, task.operands)?) {
        return Err(Error::device_cold());
    }
    let steps = task.lanes.count() * round.passes(gpu, task.lanes.get(0).0)?.most_steps();
    if task.journal.is_none() {
        stream.watch(task.progress.part(batch.count, task.plan.batch.count), steps);
    }

    // Just the terms that the items read.
    let upload = |stream: &mut Stream, operand: usize, input: Input| {
        let (span, Words { width, signed, .. }) = (input.span(batch.count), task.operands[operand]);
        let observe =
            |first, data: &[u32]| inspection.sent(operand, span.start + first / width, Words { data, width, signed });
        let buffer = stream.upload(input_role, task.operands[operand].slice(span.clone()).data, width, &observe)?;
        Ok(Stored::<Buffer> { buffer, span, width, signed })
    };
    let (a, mut b) = (upload(&mut stream, 0, batch.a)?, None);
    let store = &mut |stream: &mut Stream| match &b {
        Some(stored) => Ok(Stored::clone(stored)),
        None => upload(stream, 1, batch.b).inspect(|stored| b = Some(stored.clone())),
    };
    let (unit, width) = (inspection.unit(), task.returned.width);
    let segments = match task.work {
        Work::Transform(dft) => vec![round.transform(&mut stream, &a, dft)?],
        Work::Square => round.multiply(&mut stream, &a, None, unit)?,
        _ => round.multiply(&mut stream, &a, Some(Factor { store, spectra: task.spectra }), unit)?,
    };
    if !inspection.is_in_range() {
        return Ok(None);
    }
    let mut readbacks = Vec::new();
    for segment in segments {
        readbacks.extend(stream.download(&segment.buffer, segment.terms * width, unit * width)?);
    }
    stream.launch()?;
    Ok(Some(Flight { stream, inspection, results, readbacks, operands: 1 + usize::from(b.is_some()) }))
}

/// Hands words to the inspection, which writes their terms from term `done` of the round. Gives their number.
fn deliver(task: &Task, inspection: &dyn Inspection, (done, words): (usize, &[u32]), out: &mut [u32]) -> usize {
    let (from, to) = (task.returned.width, task.target.width);
    let (terms, piece) = (words.len() / from, whole_units(PIECE_BYTES, inspection.unit() * from) / from);
    each(&mut out[done * to..][..terms * to], piece * to, &|index, out| {
        let first = index * piece;
        inspection.receive(done + first, task.returned.words(words).slice(first..first + out.len() / to), out);
    });
    terms
}

fn place<'a>(task: &Task, results: &Range<usize>, out: &'a mut [u32]) -> &'a mut [u32] {
    &mut out[results.start * task.target.width..results.end * task.target.width]
}

impl Flight<'_> {
    fn land(mut self, task: &Task, out: &mut [u32], report: &mut Report) -> Result<()> {
        let (out, mut done) = (place(task, &self.results, out), 0);
        for readback in self.readbacks {
            self.stream.read(readback, |words| done += deliver(task, &*self.inspection, (done, words), out))?;
        }
        self.stream.land()?;
        let verdict = self.inspection.conclude(out, &mut self.stream.report);
        *report += self.stream.report;
        verdict
    }
}

/// Sends off every round that the journal lacks, or if it has them all, lands them.
fn without_waiting(gpu: &Gpu, task: &Task, journal: &Journal, out: &mut [u32], report: &mut Report) -> Result<Outcome> {
    let lanes = Vec::from_iter(task.lanes.iter());
    let (mut arrived, mut is_complete) = (Vec::new(), true);
    for (batch, results) in task.plan.rounds() {
        let spans = [batch.a, batch.b].map(|input| input.span(batch.count));
        let read = task.operands.iter().zip(&spans).take(if task.work == Work::Product { 2 } else { 1 });
        let sent = Vec::from_iter(read.map(|(terms, span)| (terms.slice(span.clone()), span.start)));
        let forms = task.operands.map(|terms| (terms.width, terms.signed));
        let work = (gpu.id, task.work, batch, &lanes, task.returned, forms);
        let ticket = Ticket::new(&work, &Vec::from_iter(sent.iter().map(|sent| sent.0.data)));
        if let Some(cargo) = journal.recall(ticket)? {
            arrived.push((batch.count, results, sent, cargo));
            continue;
        }
        let Some(flight) = launch(gpu, task, batch, results)? else { return Ok(Outcome::OutOfRange) };
        park(journal, ticket, &gpu.guard, (flight.readbacks, flight.operands, flight.stream.report));
        is_complete = false;
    }
    if !is_complete {
        return Err(Error::Cancelled);
    }
    for (count, results, sent, cargo) in arrived {
        let (inspection, out) = (task.inspector.round(results.clone()), place(task, &results, out));
        let (stopwatch, mut own) = (Stopwatch::start(), std::mem::take(&mut *lock(&cargo.report)));
        for (operand, &(terms, start)) in sent.iter().enumerate().take(cargo.operands) {
            let Words { width, signed, .. } = terms;
            show(terms.data, width, &|first, data| {
                inspection.sent(operand, start + first / width, Words { data, width, signed })
            });
        }
        if !inspection.is_in_range() {
            return Ok(Outcome::OutOfRange);
        }
        own.upload += stopwatch.elapsed();
        let stopwatch = Stopwatch::start();
        cargo.chunks.iter().fold(0, |done, words| done + deliver(task, &*inspection, (done, words), out));
        own.readback += stopwatch.elapsed();
        let verdict = inspection.conclude(out, &mut own);
        *report += own;
        task.progress.part(count, task.plan.batch.count).finish();
        verdict.and(task.progress.check())?;
    }
    Ok(Outcome::Done)
}
