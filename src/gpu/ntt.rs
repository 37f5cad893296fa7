//! Transforms modulo a prime on a GPU. The terms are uploaded, rearranged into the working layout, transformed,
//! rearranged into the caller's layout, and read back.

use super::buffers::{Buffer, Role};
use super::device::Table;
use super::kernels::{Entry, Step, Terms};
use super::readback::{Readback, park};
use super::stockham::{INVERSE, Pass, Stockham};
use super::stream::{show, whole_units};
use super::uniforms::{Arrangement, Geometry, padded};
use super::{Gpu, Stream, constants};
use crate::backend::{Cargo, NttTask, Report, Schedule, Ticket};
use crate::error::{Error, Result};
use crate::lanes::{Limbs, Modular, Odd256, TransformField, with_transform_field};
use crate::plan::{Direction, Domain, Ntt, Order};
use crate::runtime::cache::lock;
use crate::runtime::clock::Stopwatch;
use crate::runtime::threads::each;
use crate::runtime::thresholds::{MAX_FUSED_ELEMENT_BYTES, PIECE_BYTES};
use crate::runtime::transfer;

/// The powers that a step multiplies by.
#[derive(Clone, Copy)]
pub enum Factors {
    Roots,
    /// Which only reduce.
    Ones,
    /// What the coefficients are multiplied by: the powers of the coset, with the scale of an inverse.
    Coset,
}

/// The steps, each of which reads what the one before has written, and the bytes of a buffer that any of them writes.
pub fn steps(
    ntt: &Ntt,
    field: &TransformField,
    schedule: Schedule,
    log_invocations: u32,
) -> (Vec<(Pass, Factors)>, u64) {
    let (element_bytes, leaf) = (field.shader().element_bytes, ntt.leaf(field.width()));
    // Sixteen such points would not fit an invocation's registers.
    let schedule = if element_bytes > MAX_FUSED_ELEMENT_BYTES { Schedule::PerStage } else { schedule };
    let (items, out_len, terms) = (ntt.count.div_ceil(leaf), ntt.out_len(), Terms::Integers(field.shader()));
    let stockham = |len: usize| Stockham {
        terms,
        field: constants::of_field(field),
        element_bytes,
        points: len * leaf,
        leaf,
        log_order: out_len.ilog2(),
        twist: 0,
        schedule,
        log_invocations,
    };
    let passes = |len: usize, direction: u32| {
        let passes = stockham(len).passes(stockham(len).radices().as_deref(), items, 0, direction);
        passes.into_iter().map(|pass| (pass, Factors::Roots)).collect()
    };
    let own = |len: usize| [len * leaf, leaf, len, 0];
    let callers = |len: usize, order: Order| {
        let [row_step, apart] = ntt.steps(len);
        [apart * leaf, row_step, len, usize::from(order == Order::BitReversed)]
    };
    let arrange = |sides: [[usize; 4]; 2], factors: Option<Factors>| {
        let [read, written] = sides.map(|side| side.map(|field| field as u32));
        let own =
            padded(&Arrangement { read, written, sequences: ntt.count as u32, is_scaled: factors.is_some().into() });
        let pass = stockham(sides[1][2]).pass(Entry::ARRANGE, None, items, 0, 1);
        let geometry = Geometry { log_order: ntt.len.ilog2(), ..pass.geometry };
        vec![(Step { own, geometry, ..pass }, factors.unwrap_or(Factors::Roots))]
    };
    let (len, natural) = (ntt.len, callers(ntt.len, Order::Natural));
    let to_values = [passes(out_len, 1), arrange([own(out_len), callers(out_len, ntt.order)], None)].concat();
    let to_coefficients = |given| [arrange([given, own(len)], Some(Factors::Ones)), passes(len, INVERSE)].concat();
    let steps = match ntt.direction {
        Direction::Forward => [arrange([natural, own(len)], Some(Factors::Coset)), to_values].concat(),
        Direction::Inverse => {
            [to_coefficients(callers(len, ntt.order)), arrange([own(len), natural], Some(Factors::Coset))].concat()
        }
        Direction::Extend(_) => {
            [to_coefficients(natural), arrange([own(len), own(out_len)], Some(Factors::Coset)), to_values].concat()
        }
    };
    (steps, stockham(out_len).work_bytes(items))
}

fn table(stream: &Stream, ntt: &Ntt, domain: &Domain, factors: Factors) -> Result<Buffer> {
    fn of<F: Modular>(field: F, ntt: &Ntt, domain: &Domain, factors: Factors) -> [Limbs<4>; 2] {
        let [root, coset] = [domain.root, domain.coset].map(|value| F::value(value.words()));
        let powers = match factors {
            Factors::Roots => [field.word(1), root],
            Factors::Ones => [field.word(1); 2],
            Factors::Coset => ntt.scaling(field, coset),
        };
        powers.map(|value| Odd256::value(bytemuck::cast_slice(&[value])))
    }
    fn make<F: crate::lanes::Montgomery>(field: F, powers: [Limbs<4>; 2], log_order: u32) -> Vec<u32> {
        constants::powers(field, powers.map(|value| F::value(value.words())), log_order)
    }
    let log_order = if matches!(factors, Factors::Roots) { ntt.out_len() } else { ntt.len }.ilog2();
    let powers = with_transform_field!(domain.field, |field| of(field, ntt, domain, factors));
    stream.table(Table::Geometric { field: domain.field, powers, log_order }, || {
        with_transform_field!(domain.field, |field| make(field, powers, log_order))
    })
}

pub fn transform(gpu: &Gpu, task: &NttTask, out: &mut [u32], report: &mut Report) -> Result<()> {
    let (NttTask { ntt, domain, witness, .. }, width) = (*task, task.domain.field.width());
    let ticket =
        task.journal.map(|journal| (journal, Ticket::new(&(gpu.id, ntt, domain), &[task.source.unwrap_or(out)])));
    if let Some(cargo) = ticket.map(|(journal, ticket)| journal.recall(ticket)).transpose()?.flatten() {
        return unload(task, &cargo, out, report);
    }
    let log_invocations = *gpu.tuned().tiles.of(4 * width as u32);
    let (steps, work_bytes) = steps(&ntt, &domain.field, task.schedule, log_invocations);
    if !task.may_compile && !gpu.pipelines.have_or_want(steps.iter().map(|step| step.0.kernel).collect()) {
        return Err(Error::device_cold());
    }
    let mut stream = Stream::new(gpu);
    if ticket.is_none() {
        stream.watch(task.progress, steps.len());
    }
    let (role, last) = (if gpu.shares_memory { Role::SharedInput } else { Role::Storage }, steps.len() - 1);
    let observe = |first, words: &[u32]| witness.iter().for_each(|witness| witness.sent(first, words));
    let mut buffer = stream.upload(role, task.source.unwrap_or(out), width, &observe)?;
    let work = [gpu.buffer(Role::Storage, work_bytes)?, gpu.buffer(Role::Storage, work_bytes)?];
    for (index, (pass, factors)) in steps.into_iter().enumerate() {
        let next = match index == last && gpu.shares_memory {
            true => gpu.buffer(Role::SharedOutput, size_of_val(out) as u64)?,
            false => work[index % 2].clone(),
        };
        let table = table(&stream, &ntt, domain, factors)?;
        stream.dispatch([pass.on([&table, &buffer, &buffer, &next])]);
        buffer = next;
    }
    let readbacks = stream.download(&buffer, out.len(), width)?;
    stream.launch()?;
    if let Some((journal, ticket)) = ticket {
        park(journal, ticket, &gpu.guard, (readbacks, 1, stream.report));
        return Err(Error::Cancelled);
    }
    let outcome = receive(&mut stream, task, readbacks, out);
    *report += stream.report;
    outcome
}

/// Judges a result that was awaited, and then writes it.
fn unload(task: &NttTask, cargo: &Cargo, out: &mut [u32], report: &mut Report) -> Result<()> {
    let (stopwatch, width) = (Stopwatch::start(), task.domain.field.width());
    let chunks =
        || cargo.chunks.iter().scan(0, |done, words| Some((std::mem::replace(done, *done + words.len()), words)));
    if let Some(witness) = task.witness {
        show(task.source.unwrap_or(out), width, &|first, words| witness.sent(first, words));
        chunks().for_each(|(done, words)| show(words, width, &|first, words| witness.received(done + first, words)));
        witness.verdict()?;
    }
    *report += Report { check: stopwatch.elapsed(), ..std::mem::take(&mut *lock(&cargo.report)) };
    task.progress.finish();
    task.progress.check()?;
    chunks().for_each(|(done, words)| out[done..][..words.len()].copy_from_slice(words));
    Ok(())
}

/// A result that is to overwrite its source is judged first, where it lies.
fn receive(stream: &mut Stream, task: &NttTask, readbacks: Vec<Readback>, out: &mut [u32]) -> Result<()> {
    let piece = whole_units(PIECE_BYTES, task.domain.field.width());
    let (before, during) = if task.source.is_none() { (task.witness, None) } else { (None, task.witness) };
    let (stopwatch, waited, mut done) = (Stopwatch::start(), stream.report.compute, 0);
    for (witness, readback) in readbacks.iter().filter_map(|readback| Some((before?, readback))) {
        let width = task.domain.field.width();
        stream.peek(readback, |words| show(words, width, &|first, words| witness.received(done + first, words)))?;
        done += readback.words;
    }
    before.map_or(Ok(()), |witness| witness.verdict())?;
    stream.report.check += stopwatch.elapsed().saturating_sub(stream.report.compute - waited);
    if task.source.is_none() {
        // Nothing may fail once the source is being overwritten.
        stream.land()?;
        return stream.read_all(readbacks, |first, words| {
            each(&mut out[first..][..words.len()], piece, &|index, out| {
                transfer::copy(&words[index * piece..][..out.len()], out)
            });
        });
    }
    done = 0;
    for readback in readbacks {
        let len = readback.words;
        stream.read(readback, |words| {
            each(&mut out[done..][..len], piece, &|index, out| {
                let words = &words[index * piece..][..out.len()];
                during.inspect(|witness| witness.received(done + index * piece, words));
                transfer::copy(words, out);
            });
        })?;
        done += len;
    }
    stream.land()?;
    during.map_or(Ok(()), |witness| witness.verdict())
}
