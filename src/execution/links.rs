//! The operations on polynomials that stay on the device, and the data that is used to check each of them.
//!
//! The host stores each polynomial's values at some random points, which are the same for the whole process. It derives
//! the expected values of a result from those of the operands. The device evaluates the result that it actually
//! computed, and the two must agree.

use super::Job;
use super::check::{Measure, Probe, error_bound};
use crate::backend::Report;
use crate::error::Result;
use crate::gpu::kernels::SAMPLE_STRIP;
use crate::gpu::{Held, Piece, Samples, Stream};
use crate::lanes::Lane;
use crate::plan::{Batch, Bound, Dft, Lanes, Magnitude, Shape, Sizes};
use crate::runtime::cache::lock;
use crate::runtime::thresholds::{
    FLOAT_CHECK_TOLERANCE, FLOAT_VISIBILITY, RESIDENT_FIELD_RATIO, RESIDENT_NORM_EXPONENT,
};
use std::ops::Range;
use std::sync::{Arc, Mutex};

/// A polynomial in a chain of operations.
pub struct Link {
    pub len: usize,
    state: Mutex<State>,
}

#[derive(Clone)]
pub enum State {
    Host(Arc<Vec<u32>>),
    Device(Checked),
    Pending(Arc<Pending>),
}

#[derive(Clone)]
pub struct Checked {
    pub held: Held,
    pub measure: Measure,
}

/// The result of an operation that has been submitted and not yet checked.
pub struct Pending {
    pub held: Held,
    pub samples: Vec<Samples>,
    pub operation: Operation,
    /// Each with the terms that the device took for it.
    pub operands: [(Arc<Link>, Held); 2],
    /// An estimate, for floats.
    pub norm: f64,
    /// At least the unchecked operations that lead to it.
    pub steps: usize,
}

/// One that takes a single operand is given it twice.
#[derive(Clone)]
pub enum Operation {
    Multiply,
    /// The second operand is first multiplied by x^`shift`.
    Add {
        subtract: bool,
        shift: usize,
    },
    Window(Range<usize>),
    /// Of polynomials of one length.
    Termwise,
    Transform(Dft),
    /// A copy in a buffer for the application.
    Export,
}

pub enum Verdict {
    Sound(Measure),
    /// Rounding errors can now and then add up at a point, so floats must be compared with a result that is known to be
    /// right. Each may be off by the tolerance.
    Suspect(f64),
    /// Its operands were replaced, or were beyond what the device can compute with.
    Unfounded,
}

/// Whether a polynomial of this length and measure can be computed with and checked on a device.
pub fn can_check(lane: &Lane, len: usize, measure: &Measure) -> bool {
    match lane {
        Lane::Prime(prime) => len as u64 <= prime.value() / RESIDENT_FIELD_RATIO,
        // A norm of zero may also be one that underflowed.
        Lane::Floats { .. } if measure.squares == 0.0 => {
            measure.values.as_flattened().iter().all(|bits| bits << 1 == 0)
        }
        Lane::Floats { .. } => measure.norm().log2().abs() <= RESIDENT_NORM_EXPONENT,
    }
}

/// The first piece is not empty.
pub fn sample(stream: &mut Stream, probe: &dyn Probe, pieces: &[Piece]) -> Result<Samples> {
    pieces[0].held.sample(stream, pieces, probe.columns(), &|| probe.table(SAMPLE_STRIP))
}

/// Those of the pieces that were sampled, from the words of their rows.
pub fn measures(probe: &dyn Probe, samples: &[Samples], words: &[u32]) -> [Measure; 4] {
    let mut counts = samples.iter().flat_map(|samples| samples.strips.iter().copied());
    let (mut rows, onwards) = (words.chunks(words.len() / counts.clone().sum::<usize>()), probe.power(SAMPLE_STRIP));
    std::array::from_fn(|_| {
        let strips: Vec<_> = rows.by_ref().take(counts.next().unwrap_or(0)).collect();
        let append = |high: Measure, row| {
            probe.join(&probe.parse_row(row), 0, &Measure { values: probe.mul(&high.values, &onwards), ..high })
        };
        strips.into_iter().rev().fold(Measure::default(), append)
    })
}

impl State {
    /// The terms, their norm, and the unchecked operations that lead to them.
    pub fn on_device(&self) -> Option<(Held, f64, usize)> {
        match self {
            Self::Host(_) => None,
            Self::Device(checked) => Some((checked.held.clone(), checked.measure.norm(), 0)),
            Self::Pending(pending) => Some((pending.held.clone(), pending.norm, pending.steps)),
        }
    }
}

impl Link {
    pub fn new(state: State, lane: &Lane) -> Arc<Self> {
        let len = match &state {
            State::Host(words) => words.len() / lane.width(),
            State::Device(Checked { held, .. }) => held.len,
            State::Pending(pending) => pending.held.len,
        };
        Arc::new(Self { len, state: Mutex::new(state) })
    }

    pub fn state(&self) -> State {
        lock(&self.state).clone()
    }

    pub fn replace(&self, state: State) {
        *lock(&self.state) = state;
    }

    /// The operations that lead to it and are yet to be checked, each after those that it needs.
    pub fn unchecked(self: &Arc<Self>) -> Vec<(Arc<Self>, Arc<Pending>)> {
        fn gather(link: &Arc<Link>, all: &mut Vec<(Arc<Link>, Arc<Pending>)>) {
            if let (State::Pending(pending), false) =
                (link.state(), all.iter().any(|known| Arc::ptr_eq(&known.0, link)))
            {
                pending.operands.iter().for_each(|(operand, _)| gather(operand, all));
                all.push((link.clone(), pending));
            }
        }
        let mut all = Vec::new();
        gather(self, &mut all);
        all
    }
}

impl Operation {
    /// The result's length, and the norm that its rounding errors are relative to.
    pub fn extent(&self, [a, b]: [usize; 2], [x, y]: [f64; 2]) -> (usize, f64) {
        match self {
            Self::Multiply => (a + b - 1, x * y),
            Self::Add { shift, .. } => (a.max(b + shift), x + y),
            Self::Window(range) => (range.len(), x),
            Self::Termwise => (a, x * y / (a as f64).sqrt()),
            Self::Transform(dft) => (a, x * (a as f64).powf(if dft.scaled { -0.5 } else { 0.5 })),
            Self::Export => (a, x),
        }
    }

    /// The terms of an operand of `len` terms that are taken.
    fn used(&self, len: usize) -> Range<usize> {
        if let Self::Window(range) = self { range.start.min(len)..range.end.min(len) } else { 0..len }
    }

    /// The result, unless the device has no room for the work.
    pub fn record(&self, job: Job, stream: &mut Stream, [a, b]: [&Held; 2]) -> Result<Option<Held>> {
        let (len, used) = (self.extent([a.len, b.len], [0.0; 2]).0, self.used(a.len));
        match *self {
            Self::Multiply => multiply(job, stream, if a.len >= b.len { [a, b] } else { [b, a] }),
            Self::Add { subtract, shift } => {
                a.combine(stream, used, Some((b, if subtract { -1 } else { 1 }, shift)), len, false).map(Some)
            }
            Self::Termwise => a.termwise(stream, b).map(Some),
            Self::Transform(dft) => transform(job, stream, a, dft),
            Self::Window(_) | Self::Export => {
                a.combine(stream, used, None, len, matches!(self, Self::Export)).map(Some)
            }
        }
    }

    /// Samples the result, and then what vouches for it: in the other order, damage between the two would go unseen.
    ///
    /// A window and the terms on either side of it make up the operand. A transform is undone again. A termwise product
    /// is made again on the fly, and its operands show that they are still what they were.
    pub fn evidence(
        &self,
        (job, probe): (Job, &dyn Probe),
        stream: &mut Stream,
        [a, b, result]: [&Held; 3],
    ) -> Result<Vec<Samples>> {
        let (used, part) = (self.used(a.len), |range| Piece { range, ..Piece::whole(a) });
        let mut pieces = vec![Piece::whole(result)];
        match self {
            Self::Termwise => pieces.extend([Piece { times: Some(b), ..part(used) }, Piece::whole(a), Piece::whole(b)]),
            Self::Transform(_) => {}
            _ => pieces.extend([part(0..used.start), part(used.end..a.len)]),
        }
        let mut samples = vec![sample(stream, probe, &pieces)?];
        if let (&Self::Transform(dft), false) = (self, job.engine.settings.verify == super::Verify::Off) {
            let back = Dft { conjugate: !dft.conjugate, scaled: !dft.scaled, ..dft };
            let undone = result.transform(stream, back, job.engine.settings.schedule)?;
            samples.push(sample(stream, probe, &[Piece::whole(&undone)])?);
        }
        Ok(samples)
    }
}

fn multiply(job: Job, stream: &mut Stream, [a, b]: [&Held; 2]) -> Result<Option<Held>> {
    let (shape, machine, lane) = (Shape::single(a.len, b.len), job.machine(), a.lane);
    let batch = Batch::new(&shape, lane.unwrapped_node(), machine.min_len)?;
    // Uploaded terms may be any words.
    let any = Magnitude { negative: false, log_max: 32.0 * lane.width() as f64, log_norm: f64::INFINITY };
    let direct = machine.leaf(batch.len, batch.node, &lane).map(|_| Lanes::Direct(lane));
    let lanes = direct.or_else(|| machine.crt_lanes(Bound::new(&shape, &any, &any), batch.len, batch.node));
    let fits = |lanes: &Lanes| {
        let sizes = Sizes { residues: 4 * lanes.count(), ..Sizes::plain(4 * lane.width()) };
        machine.footprint(&batch, batch.count, &sizes).is_some_and(|(bytes, _)| bytes <= machine.budget)
    };
    let Some(lanes) = lanes.filter(fits) else { return Ok(None) };
    job.record(batch.len, lanes.count(), &Report::default());
    a.multiply(stream, b, batch, &lanes, job.engine.settings.schedule).map(Some)
}

fn transform(job: Job, stream: &mut Stream, x: &Held, dft: Dft) -> Result<Option<Held>> {
    let (machine, schedule, len) = (job.machine(), job.engine.settings.schedule, dft.len);
    let suits =
        !x.lane.is_real() && len.is_power_of_two() && len >= machine.min_len && len.ilog2() <= x.lane.max_log_order();
    if !suits || machine.fit(Batch::of_transforms(dft), &Sizes::plain(4 * x.lane.width())).is_none() {
        return Ok(None);
    }
    job.record(len, 1, &Report::default());
    x.transform(stream, dft, schedule).map(Some)
}

impl Pending {
    /// From the rows of its samples, once its operands are checked.
    pub fn verdict(&self, probe: &dyn Probe, rows: &[u32], verifies: bool) -> Verdict {
        let known = self.operands.each_ref().map(|(link, used)| match link.state() {
            State::Device(checked) if checked.held.is(used) => Some(checked.measure),
            _ => None,
        });
        let ([Some(x), Some(y)], Held { lane, len, .. }) = (known, &self.held) else { return Verdict::Unfounded };
        let lens = self.operands.each_ref().map(|(link, _)| link.len);
        let ([measure, first, second, third], used) =
            (measures(probe, &self.samples, rows), self.operation.used(lens[0]));
        let norm = match self.operation {
            Operation::Termwise => first.norm(),
            _ => self.operation.extent(lens, [x.norm(), y.norm()]).1,
        };
        if !can_check(lane, *len, &Measure { squares: norm * norm, ..Measure::default() }) {
            return Verdict::Unfounded;
        }
        // Smooth floats are all but zero at the points, which then say nothing about them.
        let agree = |found: &Measure, expected, scale: f64| {
            let tolerance = FLOAT_CHECK_TOLERANCE * scale;
            let is_seen = scale == 0.0 || !probe.agree(&expected, &Default::default(), FLOAT_VISIBILITY * tolerance);
            is_seen && probe.agree(&found.values, &expected, tolerance)
        };
        let scale = norm + measure.norm();
        let is_sound = !verifies
            || match self.operation {
                Operation::Multiply => agree(&measure, probe.mul(&x.values, &y.values), scale),
                Operation::Add { subtract, shift } => {
                    let (x, y) = (&x.values, &probe.join(&Measure::default(), shift, &y).values);
                    agree(&measure, if subtract { probe.sub(x, y) } else { probe.add(x, y) }, scale)
                }
                Operation::Termwise => {
                    let is_intact = |found, known: &Measure| agree(found, known.values, 2.0 * known.norm());
                    agree(&measure, first.values, scale) && is_intact(&second, &x) && is_intact(&third, &y)
                }
                Operation::Transform(_) => agree(&first, x.values, 2.0 * x.norm()),
                Operation::Window(_) | Operation::Export => {
                    agree(&probe.join(&probe.join(&first, used.start, &measure), used.end, &second), x.values, scale)
                }
            };
        // The device's word on the norm is only taken where it cannot have overflowed.
        let is_bounded = measure.norm() <= 2.0 * norm * (*len as f64).sqrt();
        match is_sound && is_bounded && can_check(lane, *len, &measure) {
            true => Verdict::Sound(measure),
            // The device's word on the norm of a termwise product is no ground for a tolerance.
            false if matches!(self.operation, Operation::Termwise) => {
                Verdict::Suspect(error_bound(2) * x.norm() * y.norm())
            }
            false => Verdict::Suspect(error_bound(2 * len) * norm),
        }
    }
}
