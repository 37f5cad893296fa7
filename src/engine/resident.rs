//! Operations on polynomials that stay on the device, each with its check.

use super::check::{Fingerprint, Sampler, error_bound};
use super::floats::unwrapped_node;
use super::{Device, Job, Verify};
use crate::arith::Node;
use crate::gpu::{Arithmetic, Format, Gpu, Held, Tally};
use crate::plan::thresholds::{FLOAT_CHECK_TOLERANCE, FLOAT_VISIBILITY};
use crate::plan::{Bound, Lanes, Magnitude, Shape, Sizes, Target, Transforms};
use crate::{Error, Result};
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// A polynomial on a device, and what the host knows of it.
#[derive(Clone)]
pub struct Checked<V> {
    pub held: Held,
    fingerprint: Fingerprint<V>,
}

#[derive(Clone)]
pub enum Operation {
    Multiply,
    Add {
        subtract: bool,
    },
    /// Of the first operand alone.
    Window(Range<usize>),
}

/// What came of an operation on a device.
pub enum Outcome<V> {
    Sound(Checked<V>),
    /// Rounding errors can now and then add up at a point, so this must be compared with a result that is known to be
    /// right. Each float may be off by the tolerance.
    Suspect(Held, f64),
    /// The device cannot do this and have it checked.
    Declined,
}

/// The work of one call.
pub struct Session<'a, S> {
    pub job: Job<'a>,
    pub sampler: S,
    pub tally: Tally,
}

impl<S: Sampler> Session<'_, S> {
    fn verifies(&self) -> bool {
        self.job.engine.settings.verify != Verify::Off
    }

    fn suits(&self, gpu: &Gpu, len: usize, fingerprint: &Fingerprint<S::Values>) -> bool {
        let bytes = (len as u64).saturating_mul(4 * self.sampler.format().width() as u64);
        self.job.engine.settings.verify != Verify::Full
            && (1..=gpu.max_held_bytes()).contains(&bytes)
            && self.sampler.suits(len, fingerprint)
    }

    /// `None` if the polynomial is better kept on the host.
    pub fn upload(&mut self, gpu: &Arc<Gpu>, words: &[u32]) -> Result<Option<Checked<S::Values>>> {
        let (format, fingerprint) = (self.sampler.format(), self.sampler.fingerprint(words));
        if !self.suits(gpu, words.len() / format.width(), &fingerprint) {
            return Ok(None);
        }
        Ok(Some(Checked { held: Held::upload(gpu, format, words, &mut self.tally)?, fingerprint }))
    }

    pub fn download<R>(&mut self, checked: &Checked<S::Values>, read: impl FnOnce(&[u32]) -> Result<R>) -> Result<R> {
        let verifies = self.verifies();
        let (sampler, mut taken) = (&self.sampler, Duration::ZERO);
        let outcome = checked.held.download(&mut self.tally, |words| {
            let started = Instant::now();
            if verifies && !sampler.are_alike(&sampler.fingerprint(words), &checked.fingerprint) {
                return Err(Error::CheckFailed);
            }
            taken = started.elapsed();
            read(words)
        });
        self.tally.check += taken;
        self.tally.readback = self.tally.readback.saturating_sub(taken);
        outcome
    }

    /// A copy of a buffer of which the host knows nothing, or `None` if it must be read to be judged.
    pub fn adopt(&mut self, foreign: &Held) -> Result<Option<Checked<S::Values>>> {
        let (all, format) = (0..foreign.len, self.sampler.format());
        // A device that gives nothing but zeros would agree with itself, but not on this.
        let known = &[1f32.to_bits(); 2][..format.width()];
        let canary = Held::upload(&foreign.gpu, format, known, &mut self.tally)?;
        let held = foreign.combine(all.clone(), None, foreign.len, &mut self.tally)?;
        let [fingerprint, original, seen] =
            self.sampler.sample([(&held, all.clone()), (foreign, all), (&canary, 0..1)], &mut self.tally)?;
        if !self.sampler.are_alike(&seen, &self.sampler.fingerprint(known)) {
            return Err(Error::CheckFailed);
        }
        let is_sound = self.sampler.are_alike(&fingerprint, &original);
        Ok((is_sound && self.suits(&held.gpu, held.len, &fingerprint)).then_some(Checked { held, fingerprint }))
    }

    pub fn apply(&mut self, operation: &Operation, [a, b]: [&Checked<S::Values>; 2]) -> Result<Outcome<S::Values>> {
        let (x, y, sampler) = (a.fingerprint, b.fingerprint, &self.sampler);
        let (len, norm) = match operation {
            Operation::Multiply => (a.held.len + b.held.len - 1, x.norm * y.norm),
            Operation::Add { .. } => (a.held.len.max(b.held.len), x.norm + y.norm),
            Operation::Window(range) => (range.len(), x.norm),
        };
        if !a.held.shares_device(&b.held)
            || !self.suits(&a.held.gpu, len, &Fingerprint { values: sampler.zero(), norm })
        {
            return Ok(Outcome::Declined);
        }
        let mut used = 0..a.held.len;
        let (held, expected) = match *operation {
            Operation::Multiply => match multiply(self.job, sampler.format(), [&a.held, &b.held], &mut self.tally)? {
                Some(held) => (held, sampler.mul(x.values, y.values)),
                None => return Ok(Outcome::Declined),
            },
            Operation::Add { subtract } => (
                a.held.combine(used.clone(), Some((&b.held, subtract)), len, &mut self.tally)?,
                if subtract { sampler.sub(x.values, y.values) } else { sampler.add(x.values, y.values) },
            ),
            Operation::Window(ref range) => {
                used = range.start.min(used.end)..range.end.min(used.end);
                (a.held.combine(used.clone(), None, len, &mut self.tally)?, x.values)
            }
        };
        // Floats need their norm even so.
        if !self.verifies() && matches!(sampler.format(), Format::Residues(_)) {
            return Ok(Outcome::Sound(Checked { held, fingerprint: x }));
        }
        // A window and the terms on either side of it make up the operand.
        let pieces = [(&held, 0..len), (&a.held, 0..used.start), (&a.held, used.end..a.held.len)];
        let [fingerprint, below, above] = sampler.sample(pieces, &mut self.tally)?;
        let shifted = |values, degree| sampler.mul(values, sampler.power(degree));
        let found = [shifted(fingerprint.values, used.start), shifted(above.values, used.end)];
        let found = found.into_iter().fold(below.values, |sum, values| sampler.add(sum, values));
        let tolerance = FLOAT_CHECK_TOLERANCE * (norm + fingerprint.norm);
        // Smooth floats are all but zero at the points, which then say nothing about them.
        let is_seen = norm == 0.0 || !sampler.values_agree(expected, sampler.zero(), FLOAT_VISIBILITY * tolerance);
        let is_sound = !self.verifies() || (is_seen && sampler.values_agree(found, expected, tolerance));
        // The device's word on the norm is only taken where it cannot have overflowed.
        let is_bounded = fingerprint.norm <= 2.0 * norm * (len as f64).sqrt();
        Ok(match is_sound && is_bounded && self.suits(&held.gpu, len, &fingerprint) {
            true => Outcome::Sound(Checked { held, fingerprint }),
            false => Outcome::Suspect(held, error_bound(2 * len) * norm),
        })
    }
}

/// `None` if the product does not fit one round.
fn multiply(job: Job, format: Format, [a, b]: [&Held; 2], tally: &mut Tally) -> Result<Option<Held>> {
    let [a, b] = if a.len >= b.len { [a, b] } else { [b, a] };
    let (shape, machine) = (Shape::single(a.len, b.len), job.machine(Device::Gpu(&a.gpu)));
    let node = if let Format::Real = format { unwrapped_node::<f32>() } else { Node::CYCLIC };
    let batch = Transforms::new(&shape, node, machine.min_len)?;
    let mut run = |arithmetic, lanes: usize| {
        let sizes = Sizes { residues: if lanes > 1 { 4 * lanes } else { 0 }, ..Sizes::plain(4 * format.width()) };
        if machine.footprint(&batch, batch.count, &sizes).is_none_or(|bytes| bytes > machine.budget) {
            return Ok(None);
        }
        job.record(super::Backend::Gpu, batch.len, lanes);
        a.multiply(b, (job.engine.settings.schedule, arithmetic, &batch), job.progress, tally).map(Some)
    };
    let Format::Residues(prime) = format else {
        return run(Arithmetic::Floats { real: format.width() == 1 }, 1);
    };
    // Uploaded terms may be any words.
    let any_word = Magnitude { negative: false, log_max: 32.0, log_norm: f64::INFINITY };
    let lanes = match machine.leaf(batch.len, node, prime.max_log_order) {
        Some(_) => Some(Lanes::Direct(prime)),
        None => machine.crt_lanes(Bound::new(&shape, &any_word, &any_word), batch.len, node),
    };
    let (Some(lanes), returned) = (lanes, Target::lane(prime)) else { return Ok(None) };
    run(Arithmetic::Primes { lanes: &lanes, returned: &returned }, lanes.primes().len())
}
