//! The GPU as a back end: a task in rounds, each on the device while the host reads the one before.

use super::buffers::{Buffer, Role};
use super::passes::Stored;
use super::recording::{Factor, Round};
use super::stream::{Readback, whole_units};
use super::{Gpu, Stream, ntt};
use crate::backend::{Device, DeviceInfo, Inspection, NttTask, Outcome, Report, Task, Work};
use crate::error::{Error, Result};
use crate::lanes::Words;
use crate::plan::{Batch, Input, Machine};
use crate::runtime::threads::each;
use crate::runtime::thresholds::PIECE_BYTES;
use std::ops::Range;

/// A round that has been submitted.
struct Flight<'a> {
    stream: Stream<'a>,
    inspection: Box<dyn Inspection + 'a>,
    results: Range<usize>,
    readbacks: Vec<Readback>,
}

impl Device for Gpu {
    fn machine(&self, budget: u64) -> Machine {
        self.limits_within(budget)
    }

    fn adapter(&self) -> Option<&DeviceInfo> {
        Some(&self.info)
    }

    fn run(&self, task: &Task, out: &mut [u32], report: &mut Report) -> Result<Outcome> {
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
    stream.watch(task.progress.part(batch.count, task.plan.batch.count), steps);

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
    Ok(Some(Flight { stream, inspection, results, readbacks }))
}

impl Flight<'_> {
    fn land(mut self, task: &Task, out: &mut [u32], report: &mut Report) -> Result<()> {
        let (from, to, inspection) = (task.returned.width, task.target.width, &*self.inspection);
        let (out, piece) = (
            &mut out[self.results.start * to..self.results.end * to],
            whole_units(PIECE_BYTES, inspection.unit() * from) / from,
        );
        let mut done = 0;
        for readback in self.readbacks {
            let terms = readback.words / from;
            self.stream.read(readback, |words| {
                each(&mut out[done * to..][..terms * to], piece * to, &|index, out| {
                    let first = index * piece;
                    inspection.receive(
                        done + first,
                        task.returned.words(words).slice(first..first + out.len() / to),
                        out,
                    );
                });
            })?;
            done += terms;
        }
        self.stream.land()?;
        let verdict = inspection.conclude(out, &mut self.stream.report);
        *report += self.stream.report;
        verdict
    }
}
