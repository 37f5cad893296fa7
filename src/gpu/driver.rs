//! Implements the back-end trait for a GPU. Each round of a task on the host's memory uploads its operands as arrays,
//! operates on them, and reads the result back. The device computes one round while the host reads the previous one.

use super::arrays::{Multiplication, SecondFactor};
use super::company::{Company, Member};
use super::flight::{Chunk, Flight};
use super::kernels::Kernel;
use super::stream::{show, whole_units};
use super::{Array, Gpu, Operator, Role, Stream};
use crate::backend::{
    BatchKind, Call, Cargo, Controls, Device, DeviceInfo, Inspection, NttTask, Outcome, Report, Task, Ticket, Waiting,
};
use crate::error::Error;
use crate::lanes::Words;
use crate::lean::{MapBoth, vec_of};
use crate::plan::rounded::{STRIP_TERMS, STRIP_WORDS};
use crate::plan::{Batch, Dft, Machine, Ntt, Points};
use crate::runtime::cache::lock;
use crate::runtime::clock::Stopwatch;
use crate::runtime::pending::Pending;
use crate::runtime::progress::Progress;
use crate::runtime::threads::each;
use crate::runtime::thresholds::PIECE_BYTES;
use crate::runtime::transfer;
use crate::stop::{Result, Setback, Stop};
use std::sync::Arc;

/// What is computed of a round's operands.
#[derive(Clone, Copy)]
enum Operation<'a> {
    Products(&'a Task<'a>, Batch),
    Transforms(Ntt, Points),
}

/// The terms of an operand that a round reads, which start with its term `first`.
#[derive(Clone, Copy)]
struct Operand<'a> {
    terms: Words<'a>,
    first: usize,
}

/// One upload, operation and readback.
struct Round<'a, 'i> {
    gpu: &'a Gpu,
    member: Option<&'a Member<'a>>,
    controls: Controls<'a>,
    progress: Progress<'a>,
    inspection: &'i dyn Inspection,
}

enum Departure<'a> {
    Sent(Results<'a>),
    /// The operands are beyond the range of the lanes.
    OutOfRange,
    /// The work is to be run again once the journal has the results.
    Parked,
}

enum Results<'a> {
    Flying(Box<Flight<'a>>),
    Recalled(Arc<Cargo>),
}

/// A GPU as one call uses it: alone, or as a member of a company.
#[derive(Clone, Copy)]
struct Driver<'a> {
    gpu: &'a Gpu,
    member: Option<&'a Member<'a>>,
}

impl Gpu {
    fn alone(&self) -> Driver<'_> {
        Driver { gpu: self, member: None }
    }
}

impl Device for Gpu {
    fn machine(&self, budget: u64) -> Machine {
        self.limits_within(budget)
    }

    fn adapter(&self) -> Option<&DeviceInfo> {
        Some(&self.info)
    }

    fn run<'t>(&'t self, task: &'t Task, out: &'t mut [u32], report: &'t mut Report) -> Pending<'t, Outcome> {
        Box::pin(self.alone().in_rounds(task, out, report))
    }

    fn transform<'t>(&'t self, task: &'t NttTask, out: &'t mut [u32], report: &'t mut Report) -> Pending<'t> {
        Box::pin(self.alone().in_one_round(task, out, report))
    }

    fn together(&self, count: usize, call: &Call) -> Result<()> {
        Company::run(count, &|member| call(member.index, &Driver { gpu: self, member: Some(member) }))
    }
}

impl Device for Driver<'_> {
    fn machine(&self, budget: u64) -> Machine {
        let machine = self.gpu.machine(budget);
        Machine { max_memory: machine.max_memory / self.member.map_or(1, Member::count), ..machine }
    }

    fn adapter(&self) -> Option<&DeviceInfo> {
        self.gpu.adapter()
    }

    fn together(&self, count: usize, call: &Call) -> Result<()> {
        self.gpu.together(count, call)
    }

    fn run<'t>(&'t self, task: &'t Task, out: &'t mut [u32], report: &'t mut Report) -> Pending<'t, Outcome> {
        Box::pin(self.in_rounds(task, out, report))
    }

    fn transform<'t>(&'t self, task: &'t NttTask, out: &'t mut [u32], report: &'t mut Report) -> Pending<'t> {
        Box::pin(self.in_one_round(task, out, report))
    }
}

impl<'a> Driver<'a> {
    async fn in_rounds(self, task: &'a Task<'a>, out: &mut [u32], report: &mut Report) -> Result<Outcome> {
        let (mut previous, mut is_parked, width) = (None, false, task.target.width);
        for next in task.plan.rounds().map(Some).chain([None]) {
            let mut current = None;
            if let Some((batch, places)) = next {
                let (inspection, progress) =
                    (task.inspector.round(places.clone()), task.progress.part(batch.count, task.plan.batch.count));
                let operation = match task.work {
                    BatchKind::Transform(dft) => {
                        let (ntt, points) = Dft { count: batch.count, ..dft }.on_array();
                        Operation::Transforms(ntt, points)
                    }
                    _ => Operation::Products(task, batch),
                };
                let operands = [0, 1].map_both(|side| {
                    let span = [batch.a, batch.b][side].span(batch.count);
                    Operand { first: span.start, terms: task.operands[side].slice(span) }
                });
                let operands = &operands[..if task.work == BatchKind::Product { 2 } else { 1 }];
                match self.round(task.controls, progress, &*inspection).send(operation, operands)? {
                    Departure::Sent(results) => current = Some((inspection, progress, places, results)),
                    Departure::OutOfRange => return Ok(Outcome::OutOfRange),
                    Departure::Parked => is_parked = true,
                }
            }
            if let Some((inspection, progress, places, mut results)) = std::mem::replace(&mut previous, current) {
                let (round, out) = (
                    self.round(task.controls, progress, &*inspection),
                    &mut out[places.start * width..places.end * width],
                );
                round.arrival(&mut results).await?;
                let (form, width) = match task.returned.unit {
                    Some(_) => (Words::unsigned(&[], STRIP_WORDS), width * STRIP_TERMS),
                    None => (task.returned.words(&[]), width),
                };
                round.receive(results, form, (out, width), report)?;
            }
        }
        if is_parked { Err(Stop::Interrupted) } else { Ok(Outcome::Done) }
    }

    async fn in_one_round(self, task: &'a NttTask<'a>, out: &mut [u32], report: &mut Report) -> Result<()> {
        let (round, width) = (self.round(task.controls, task.progress, task.inspection), task.domain.field.width());
        let operand = Operand { terms: Words::unsigned(task.source.unwrap_or(out), width), first: 0 };
        let operation = Operation::Transforms(task.ntt, Points::of_domain(*task.domain));
        let Departure::Sent(mut results) = round.send(operation, &[operand])? else {
            return Err(Stop::Interrupted);
        };
        round.arrival(&mut results).await?;
        match task.source {
            Some(_) => round.receive(results, Words::unsigned(&[], width), (out, width), report),
            None => round.overwrite(results, (out, width), report),
        }
    }

    fn round<'i>(
        &self,
        controls: Controls<'a>,
        progress: Progress<'a>,
        inspection: &'i dyn Inspection,
    ) -> Round<'a, 'i> {
        Round { gpu: self.gpu, member: self.member, controls, progress, inspection }
    }
}

impl<'a> Round<'a, '_> {
    fn observer(&self, index: usize, Operand { terms, first }: Operand) -> impl Fn(usize, &[u32]) + Sync {
        let inspection = self.inspection;
        move |word, data: &[u32]| inspection.sent(index, first + word / terms.width, Words { data, ..terms })
    }

    fn send(&self, operation: Operation, operands: &[Operand]) -> Result<Departure<'a>> {
        let journal = match self.controls.waiting {
            Waiting::Replayed(journal) => Some((journal, self.ticket(operation, operands))),
            _ => None,
        };
        if let Some(cargo) = journal.map(|(journal, ticket)| journal.recall(ticket)).transpose()?.flatten() {
            for (index, &operand) in operands.iter().enumerate().take(cargo.operands) {
                show(operand.terms.data, operand.terms.width, &self.observer(index, operand));
            }
            let is_in_range = self.inspection.is_in_range();
            return Ok(if is_in_range { Departure::Sent(Results::Recalled(cargo)) } else { Departure::OutOfRange });
        }
        let (mut stream, mut uploaded) = (Stream::seated(self.gpu, self.member.and_then(Member::seat)), Vec::new());
        let result = self.operate(&mut stream, operation, operands, &mut uploaded)?;
        if !self.inspection.is_in_range() {
            return Ok(Departure::OutOfRange);
        }
        if let Some(member) = self.member.filter(|_| stream.is_seated()) {
            member.launch(&mut stream, self.controls.may_compile)?;
        }
        let flight = stream.submit(&[&result], self.inspection.unit())?;
        let Some((journal, ticket)) = journal else { return Ok(Departure::Sent(Results::Flying(flight.into()))) };
        flight.park(journal, ticket, uploaded.len());
        Ok(Departure::Parked)
    }

    fn ticket(&self, operation: Operation, operands: &[Operand]) -> Ticket {
        let forms = vec_of(operands.iter().map(|operand| Words { data: &[], ..operand.terms }));
        let work = match operation {
            Operation::Products(task, batch) => {
                format!("{:?}", (batch, vec_of(task.lanes.iter()), task.returned))
            }
            Operation::Transforms(ntt, points) => format!("{:?}", (ntt, points)),
        };
        Ticket::new(&(self.gpu.id, work, forms), &vec_of(operands.iter().map(|operand| operand.terms.data)))
    }

    /// Refuses work whose shaders may not be compiled now, and else watches the progress of so many dispatches.
    fn begin(&self, stream: &mut Stream<'a>, steps: usize, kernels: &dyn Fn() -> Result<Vec<Kernel>>) -> Result<()> {
        if !self.controls.may_compile && !self.gpu.pipelines.have_or_want(kernels()?) {
            return Err(Setback::Cold.into());
        } else if self.controls.waiting.may_block() {
            stream.watch(self.progress, steps);
        }
        Ok(())
    }

    /// Each operand is uploaded when it is first needed: the spectra of a prepared one may be on the device already.
    fn operate(
        &self,
        stream: &mut Stream<'a>,
        operation: Operation,
        operands: &[Operand],
        uploaded: &mut Vec<Array>,
    ) -> Result<Array> {
        let [input, output] = if self.gpu.shares_memory && !stream.is_seated() {
            [Role::SharedInput, Role::SharedOutput]
        } else {
            [Role::Storage; 2]
        };
        let mut upload = |stream: &mut Stream, index: usize| {
            if uploaded.len() == index {
                let (operand, Words { data, width, .. }) = (operands[index], operands[index].terms);
                let array = Array::upload(stream, input, data, width, &self.observer(index, operand))?;
                uploaded.push(match operand.terms.fixed {
                    Some(fixed) => array.in_fixed_point(stream, fixed)?,
                    None => array,
                });
            }
            Ok::<_, Stop>(uploaded[index].clone())
        };
        let schedule = self.controls.schedule;
        match operation {
            Operation::Transforms(ntt, points) => {
                let mut operator = Operator { stream, lane: points.lane, schedule };
                let kernels = operator.transform_kernels(ntt, points);
                self.begin(operator.stream, kernels.len(), &|| Ok(kernels.clone()))?;
                let x = upload(operator.stream, 0)?;
                operator.transform(&x, ntt, points, output)
            }
            Operation::Products(task, batch) => {
                let weights = task.returned.unit.map_or_else(Vec::new, |_| self.inspection.error_weights());
                let multiplication =
                    Multiplication::new(stream, (batch, task.lanes), schedule, (task.returned, output))
                        .weighing_errors(&weights);
                let kernels = &|| multiplication.kernels(self.gpu, task.operands);
                self.begin(stream, multiplication.most_steps(self.gpu)?, kernels)?;
                let mut stored = |stream: &mut Stream, index: usize| {
                    let Operand { terms, first } = operands[index];
                    upload(stream, index)?.stored(first, terms.signed).ok_or(Stop::from(Error::TooLarge))
                };
                let (a, store) = (stored(stream, 0)?, &mut |stream: &mut Stream| stored(stream, 1));
                let second = (operands.len() > 1).then_some(SecondFactor { store, spectra: task.spectra });
                multiplication.record(stream, &a, second, self.inspection.unit())
            }
        }
    }

    /// A call that may not block has its results after this, and reports its progress only now.
    async fn arrival(&self, results: &mut Results<'_>) -> Result<()> {
        if self.controls.waiting.may_block() {
            return Ok(());
        } else if let Results::Flying(flight) = results {
            flight.arrival().await?;
        }
        self.progress.complete()
    }

    /// Hands a chunk of terms in this form to the inspection, which writes them to `out` as terms of `width` words.
    fn deliver(&self, first: usize, terms: Words, (out, width): (&mut [u32], usize)) {
        let (first, piece) =
            (first / terms.width, whole_units(PIECE_BYTES, self.inspection.unit() * terms.width) / terms.width);
        let end = out.len().min((first + terms.len()) * width);
        each(&mut out[first * width..end], piece * width, &|index, out| {
            let start = index * piece;
            self.inspection.receive(first + start, terms.slice(start..start + out.len().div_ceil(width)), out);
        });
    }

    fn receive(
        &self,
        mut results: Results,
        form: Words,
        (out, width): (&mut [u32], usize),
        report: &mut Report,
    ) -> Result<()> {
        results.read(&mut |chunk, data| self.deliver(chunk.first, Words { data, ..form }, (out, width)))?;
        let mut own = results.finish(&mut |_, _| {})?;
        let verdict = self.inspection.conclude(out, &mut own);
        *report += own;
        verdict
    }

    /// A result that is to take the place of its operand is judged first, where it lies.
    fn overwrite(&self, mut results: Results, (out, width): (&mut [u32], usize), report: &mut Report) -> Result<()> {
        let mut judging = Report::default();
        results.read(&mut |chunk, words| {
            let stopwatch = Stopwatch::start();
            show(words, width, &|first, words| {
                self.inspection.receive((chunk.first + first) / width, Words::unsigned(words, width), &mut [])
            });
            judging.check += stopwatch.elapsed();
        })?;
        self.inspection.conclude(&mut [], &mut judging)?;
        let piece = whole_units(PIECE_BYTES, width);
        *report += results.finish(&mut |chunk, words| {
            each(&mut out[chunk.first..][..words.len()], piece, &|index, out| {
                transfer::copy(&words[index * piece..][..out.len()], out)
            });
        })?;
        report.readback = report.readback.saturating_sub(judging.check);
        *report += judging;
        Ok(())
    }
}

impl Results<'_> {
    fn read(&mut self, read: &mut dyn FnMut(Chunk, &[u32])) -> Result<()> {
        match self {
            Self::Flying(flight) => return flight.read(read),
            Self::Recalled(cargo) => cargo.chunks.iter().fold(0, |first, words| {
                read(Chunk { array: 0, first }, words);
                first + words.len()
            }),
        };
        Ok(())
    }

    fn finish(mut self, keep: &mut dyn FnMut(Chunk, &[u32])) -> Result<Report> {
        let report = match self {
            Self::Flying(flight) => return flight.finish(keep),
            Self::Recalled(ref cargo) => std::mem::take(&mut *lock(&cargo.report)),
        };
        self.read(keep).map(|()| report)
    }
}
