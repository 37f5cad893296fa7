//! Runs operations on polynomials that stay on the device. Each operation is submitted without waiting. When a
//! polynomial is read, all the operations that produced it are checked in one round trip.

use super::check::{CircleProbe, FieldProbe, Measure, Probe, Sums, fixed_points};
use super::links::{Checked, Link, Operation, Pending, State, Verdict};
use super::{Job, Verify};
use crate::cpu;
use crate::error::{Error, Result};
use crate::gpu::{Gpu, Held, Piece, Stream};
use crate::lanes::{Lane, Words};
use crate::plan::Target;
use crate::runtime::memory;
use crate::runtime::threads::pieces;
use crate::runtime::thresholds::{
    FLOAT_READBACK_TOLERANCE, GPU_MAX_ELEMENTS, MAX_UNCHECKED_OPERATIONS, RESIDENT_FIELD_RATIO,
};
use std::sync::Arc;

/// Does an operation on reduced terms in the host's memory.
pub type OnHost<'a> = dyn Fn(&Operation, [&[u32]; 2]) -> Result<Vec<u32>> + Sync + 'a;

/// What every polynomial of a lane is checked with.
pub fn probe(set: cpu::InstructionSet, lane: Lane) -> Result<Box<dyn Probe>> {
    let Some(prime) = lane.prime() else { return Ok(Box::new(CircleProbe::new(set, lane.width(), fixed_points()))) };
    let longest = (prime.value() / RESIDENT_FIELD_RATIO).clamp(1, GPU_MAX_ELEMENTS) as usize;
    Ok(Box::new(FieldProbe::new(set, &Target::of(lane), longest, fixed_points()).ok_or(Error::CheckFailed)?))
}

/// The work of one call.
pub struct Session<'a> {
    pub job: Job<'a>,
    pub lane: Lane,
    pub probe: &'a dyn Probe,
    pub on_host: &'a OnHost<'a>,
}

impl Session<'_> {
    fn verifies(&self) -> bool {
        self.job.engine.settings.verify != Verify::Off
    }

    fn suits(&self, gpu: &Gpu, len: usize, measure: &Measure) -> bool {
        let bytes = (len as u64).saturating_mul(4 * self.lane.width() as u64);
        self.job.engine.settings.verify != Verify::Full
            && (1..=gpu.max_binding()).contains(&bytes)
            && super::links::can_check(&self.lane, len, measure)
    }

    /// Submits what `work` records, and once more with all idle memory freed if the device has run out.
    fn submit<R>(&self, gpu: &Gpu, mut work: impl FnMut(&mut Stream) -> Result<R>) -> Result<R> {
        let mut attempt = || {
            let mut stream = Stream::new(gpu);
            let outcome = work(&mut stream).and_then(|outcome| stream.launch().map(|()| outcome));
            self.job.on(gpu).record(0, 0, &stream.report);
            outcome
        };
        attempt().or_else(|error| {
            if error.is_device_full() { gpu.free_memory(true).and_then(|()| attempt()) } else { Err(error) }
        })
    }

    /// `None` if the device is full, or has failed and the back end lets the host take over.
    fn or_host<R>(&self, gpu: &Arc<Gpu>, outcome: Result<R>) -> Result<Option<R>> {
        match outcome {
            Err(error) if error.is_device_full() => Ok(None),
            Err(error) if error.is_device_fault() => self.job.after_fault(gpu, error).map(|()| None),
            outcome => outcome.map(Some),
        }
    }

    fn reduce(&self, words: &[u32], out: &mut [u32]) {
        match &self.lane {
            Lane::Prime(prime) => {
                cpu::reduce(self.job.cpu().set, prime, Words::unsigned(words, self.lane.width()), out)
            }
            Lane::Floats { .. } => pieces(out, 1, |first, out| out.copy_from_slice(&words[first..][..out.len()])),
        }
    }

    /// On the device, unless it is better kept on the host.
    pub fn upload(&self, words: &[u32]) -> Result<State> {
        let (width, len) = (self.lane.width(), words.len() / self.lane.width());
        let has_room =
            |gpu: &Arc<Gpu>| self.suits(gpu, len, &Measure::default()) && gpu.can_keep(size_of_val(words) as u64);
        if let Some(gpu) = self.job.home()?.filter(has_room) {
            let uploaded = self.submit(&gpu, |stream| {
                let sums = Sums::new(0..len, len);
                let observe =
                    &|first, data: &[u32]| sums.absorb(self.probe, first / width, Words::unsigned(data, width));
                Ok((Held::upload(&gpu, stream, (self.lane, words), false, observe)?, sums.get(0)))
            });
            if let Some((held, Some(measure))) = self.or_host(&gpu, uploaded)?
                && self.suits(&gpu, len, &measure)
            {
                return Ok(State::Device(Checked { held, measure }));
            }
        }
        let mut terms = memory::zeros(words.len())?;
        self.reduce(words, &mut terms);
        Ok(State::Host(Arc::new(terms)))
    }

    fn words_of(&self, held: &Held) -> Result<Vec<u32>> {
        self.submit(&held.gpu, |stream| {
            let mut words = Vec::new();
            Held::download(stream, &[held], &mut |_, chunk| words.extend_from_slice(chunk)).map(|()| words)
        })
    }

    /// A new buffer for the application, with just these words.
    pub fn export(&self, gpu: &Arc<Gpu>, words: &[u32]) -> Result<Held> {
        let held = self.submit(gpu, |stream| Held::upload(gpu, stream, (self.lane, words), true, &|_, _| {}))?;
        if self.words_of(&held)? == words { Ok(held) } else { Err(Error::CheckFailed) }
    }

    /// A copy of a buffer of which the host knows nothing, or else its words if they must be read to be judged.
    pub fn adopt(&self, foreign: &Held) -> Result<Result<State, Vec<u32>>> {
        // A device that gives nothing but zeros would agree with itself, but not on this.
        let (gpu, known) = (&foreign.gpu, &[1f32.to_bits(); 2][..self.lane.width()]);
        let (held, [measure, original, seen, _]) = self.submit(gpu, |stream| {
            let canary = Held::upload(gpu, stream, (self.lane, known), false, &|_, _| {})?;
            let held = foreign.combine(stream, 0..foreign.len, None, foreign.len, false)?;
            let samples = super::links::sample(stream, self.probe, &[&held, foreign, &canary].map(Piece::whole))?;
            let mut rows = Vec::new();
            Held::download(stream, &[&samples.rows], &mut |_, chunk| rows.extend_from_slice(chunk))?;
            Ok((held, super::links::measures(self.probe, &[samples], &rows)))
        })?;
        if !self.are_alike(&seen, &self.probe.measure(Words::unsigned(known, known.len()))) {
            return Err(Error::CheckFailed);
        }
        if self.are_alike(&measure, &original) && self.suits(gpu, held.len, &measure) {
            return Ok(Ok(State::Device(Checked { held, measure })));
        }
        let words = self.words_of(foreign)?;
        if self.words_of(foreign)? == words { Ok(Err(words)) } else { Err(Error::CheckFailed) }
    }

    /// Whether both may be of the same polynomial.
    fn are_alike(&self, found: &Measure, known: &Measure) -> bool {
        let tolerance = FLOAT_READBACK_TOLERANCE * known.norm();
        (found.norm() - known.norm()).abs() <= tolerance && self.probe.agree(&found.values, &known.values, tolerance)
    }

    pub fn apply(&self, operation: Operation, operands: [&Arc<Link>; 2]) -> Result<State> {
        let mut submitted = self.on_device(&operation, operands)?;
        // Once they are checked, their norms are known and what led to them is freed.
        if submitted.is_none() && operands.iter().any(|link| matches!(link.state(), State::Pending(_))) {
            operands.iter().try_for_each(|link| self.settle(link, None))?;
            submitted = self.on_device(&operation, operands)?;
        }
        submitted.map_or_else(|| self.upload(&self.through_host(&operation, operands)?), Ok)
    }

    fn through_host(&self, operation: &Operation, [a, b]: [&Arc<Link>; 2]) -> Result<Vec<u32>> {
        let terms = |link: &Arc<Link>| {
            let mut terms = memory::zeros(link.len * self.lane.width())?;
            self.settle(link, Some(&mut terms)).map(|()| terms)
        };
        let (x, y) = (terms(a)?, if Arc::ptr_eq(a, b) { None } else { Some(terms(b)?) });
        (self.on_host)(operation, [&x, y.as_ref().unwrap_or(&x)])
    }

    /// `None` if the device cannot do this and have it checked.
    fn on_device(&self, operation: &Operation, links: [&Arc<Link>; 2]) -> Result<Option<State>> {
        let [Some((a, x, a_steps)), Some((b, y, b_steps))] = links.map(|link| link.state().on_device()) else {
            return Ok(None);
        };
        let ((len, norm), gpu) = (operation.extent([a.len, b.len], [x, y]), &a.gpu);
        let steps = 1 + a_steps + if Arc::ptr_eq(links[0], links[1]) { 0 } else { b_steps };
        let suits =
            self.suits(gpu, len, &Measure { squares: norm * norm, ..Measure::default() }) && a.shares_device(&b);
        if !suits
            || steps > MAX_UNCHECKED_OPERATIONS
            || !gpu.can_keep(4 * (len * self.lane.width()) as u64)
            || self.job.home()?.is_none()
        {
            return Ok(None);
        }
        let submitted = self.submit(gpu, |stream| {
            let Some(held) = operation.record(self.job.on(gpu), stream, [&a, &b])? else {
                return Ok(None);
            };
            // Floats need their norm even so.
            if !self.verifies() && self.lane.prime().is_some() {
                return Ok(Some(State::Device(Checked { held, measure: Measure::default() })));
            }
            let samples = operation.evidence((self.job, self.probe), stream, [&a, &b, &held])?;
            let operands = [(links[0].clone(), a.clone()), (links[1].clone(), b.clone())];
            Ok(Some(State::Pending(Arc::new(Pending {
                held,
                samples,
                operation: operation.clone(),
                operands,
                norm,
                steps,
            }))))
        });
        Ok(self.or_host(gpu, submitted)?.flatten())
    }

    /// Checks every operation that leads to a polynomial, and reads its terms if they are wanted, in one round trip.
    pub fn settle(&self, link: &Arc<Link>, mut out: Option<&mut [u32]>) -> Result<()> {
        let (state, unchecked, width) = (link.state(), link.unchecked(), self.lane.width());
        let Some((held, ..)) = state.on_device() else {
            if let (State::Host(terms), Some(out)) = (&state, out) {
                self.reduce(terms, out);
            }
            return Ok(());
        };
        let samples = unchecked
            .iter()
            .enumerate()
            .flat_map(|(owner, (_, pending))| pending.samples.iter().map(move |samples| (owner, &samples.rows)));
        let (owners, wanted): (Vec<_>, Vec<_>) = samples.chain(out.as_ref().map(|_| (unchecked.len(), &held))).unzip();
        if wanted.is_empty() {
            return Ok(());
        }
        let rows = self.submit(&held.gpu, |stream| {
            let (mut rows, mut done) = (vec![Vec::new(); unchecked.len()], 0);
            Held::download(stream, &wanted, &mut |index, chunk| match (rows.get_mut(owners[index]), &mut out) {
                (Some(rows), _) => rows.extend_from_slice(chunk),
                (None, out) => {
                    out.iter_mut().for_each(|out| self.reduce(chunk, &mut out[done..][..chunk.len()]));
                    done += chunk.len();
                }
            })?;
            Ok(rows)
        })?;
        for ((link, pending), rows) in unchecked.iter().zip(rows) {
            link.replace(self.judge(pending, &rows)?);
        }
        match (out, link.state()) {
            (None, _) => Ok(()),
            (Some(out), State::Device(checked)) if checked.held.is(&held) => {
                let is_sound = !self.verifies()
                    || self.are_alike(&self.probe.measure(Words::unsigned(out, width)), &checked.measure);
                if is_sound { Ok(()) } else { Err(Error::CheckFailed) }
            }
            (out, _) => self.settle(link, out),
        }
    }

    /// What an operation's result turns out to be, once its operands are checked.
    fn judge(&self, pending: &Pending, rows: &[u32]) -> Result<State> {
        let (Pending { held, operation, operands, .. }, gpu) = (pending, &pending.held.gpu);
        let tolerance = match pending.verdict(self.probe, rows, self.verifies()) {
            Verdict::Sound(measure) => return Ok(State::Device(Checked { held: held.clone(), measure })),
            Verdict::Suspect(tolerance) => Some(tolerance),
            Verdict::Unfounded => None,
        };
        let terms = self.through_host(operation, [&operands[0].0, &operands[1].0])?;
        if let Some(tolerance) = tolerance {
            let float = |bits: &u32| f64::from(f32::from_bits(*bits));
            let agrees =
                |words: Vec<u32>| words.iter().zip(&terms).all(|(x, y)| (float(x) - float(y)).abs() <= tolerance);
            let is_right = if self.lane.prime().is_some() { Ok(false) } else { self.words_of(held).map(agrees) };
            self.or_host(gpu, is_right.and_then(|is_right| is_right.then_some(()).ok_or(Error::CheckFailed)))?;
        }
        self.upload(&terms)
    }
}
