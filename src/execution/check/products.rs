//! The check of products. It runs in the same passes that copy the terms to and from the GPU.

use super::probe::{Measure, Sums, fixed_points, fresh_points};
use super::{CircleProbe, FieldProbe, ProductProbe, error_bound, rounded};
use crate::backend::{Inspection, Inspector, Report, Waiting};
use crate::cpu::{lift, scan};
use crate::error::Error;
use crate::execution::assumption::Assumption;
use crate::execution::{Job, Request, Verify};
use crate::lanes::{Modular, Modulus, Words};
use crate::lean::MapBoth;
use crate::plan::Target;
use crate::plan::rounded::STRIP_TERMS;
use crate::runtime::cache::lock;
use crate::runtime::clock::Stopwatch;
use crate::runtime::threads::{alone, available, summarise};
use crate::runtime::thresholds::{CHECK_IN_FLIGHT_TERMS, FLOAT_CHECK_TOLERANCE};
use crate::runtime::transfer;
use crate::stop::{Result, Stop};
use std::ops::Range;
use std::sync::{Mutex, OnceLock};
use std::time::Duration;

/// Multiplies on the CPU.
type Recompute<'a> = dyn Fn(Request, &mut [u32]) -> Result<()> + Sync + 'a;

pub struct ProductCheck<'a> {
    job: Job<'a>,
    request: &'a Request<'a>,
    /// Floats, residues modulo a prime that is strong enough to check in, or the integers themselves.
    returned: &'a Target,
    transform_len: usize,
    recompute: &'a Recompute<'a>,
    assumed: Option<&'a Assumption>,
    probe: OnceLock<Option<Box<dyn ProductProbe>>>,
}

impl<'a> ProductCheck<'a> {
    pub fn new(
        job: Job<'a>,
        request: &'a Request,
        returned: &'a Target,
        transform_len: usize,
        recompute: &'a Recompute,
    ) -> Self {
        Self { job, request, returned, transform_len, recompute, assumed: None, probe: OnceLock::new() }
    }

    pub fn assuming(self, assumed: Option<&'a Assumption>) -> Self {
        Self { assumed, ..self }
    }

    fn draw_points(&self) -> Option<Box<dyn ProductProbe>> {
        let (set, len) = (self.job.cpu().set, self.request.shape.out_len());
        Some(match self.returned.modulus {
            _ if self.job.engine.settings.verify != Verify::Quick => return None,
            _ if self.returned.is_float() => Box::new(CircleProbe::new(set, self.returned.width, fresh_points())),
            Some(_) => Box::new(FieldProbe::new(set, self.returned, len, fresh_points())?),
            None => {
                // What a device that rounds returns depends on the point, so work that runs again must draw the same.
                let repeats = self.returned.unit.is_some() && matches!(self.job.caller.waiting, Waiting::Replayed(_));
                Box::new(FieldProbe::for_integers(set, len, if repeats { fixed_points(0) } else { fresh_points() })?)
            }
        })
    }
}

impl Inspector for ProductCheck<'_> {
    fn round(&self, results: Range<usize>) -> Box<dyn Inspection + '_> {
        let ((request, [a, b]), probe) =
            (self.request.restricted(results.clone()), self.probe.get_or_init(|| self.draw_points()));
        let shape = request.shape;
        let is_long = shape.count == 1 || shape.out_len() >= CHECK_IN_FLIGHT_TERMS;
        let sums = [(a, shape.a_len), (b, shape.b_len), (0..results.len(), shape.out_len())];
        let sums = is_long.then(|| sums.map(|(range, len)| Sums::new(range, len)));
        let shared_b =
            probe.as_ref().filter(|_| !is_long && shape.shared_b).map(|probe| probe.measure(request.operands[1]));
        let (first, probe) = (results.start, probe.as_deref());
        Box::new(RoundCheck { check: self, request, first, probe, sums, shared_b, findings: Mutex::default() })
    }
}

#[derive(Default)]
struct Findings {
    is_suspect: bool,
    /// The first term that does not fit, which counts only if the result is right.
    overflow: Option<usize>,
    /// What all threads have spent on the operands and on the result.
    spent: [Duration; 2],
}

struct RoundCheck<'a> {
    check: &'a ProductCheck<'a>,
    request: Request<'a>,
    /// The index of its first result.
    first: usize,
    probe: Option<&'a dyn ProductProbe>,
    /// For the operands and the result, unless each product is short and is judged whole as it arrives.
    sums: Option<[Sums; 3]>,
    shared_b: Option<Measure>,
    findings: Mutex<Findings>,
}

impl RoundCheck<'_> {
    /// Terms that were not sent, as those of a prepared operand, are measured now.
    fn measure(&self, probe: &dyn ProductProbe, side: usize, item: usize, terms: Words) -> Measure {
        self.sums.as_ref().and_then(|sums| sums[side].get(item)).unwrap_or_else(|| probe.measure(terms))
    }

    /// Whether the products from `first` on may have these results.
    fn accepts(&self, probe: &dyn ProductProbe, first: usize, results: Words, shared_b: Option<Measure>) -> bool {
        let (Request { shape, operands: [a, b], .. }, len) = (self.request, self.request.shape.out_len());
        (0..results.len() / len).all(|index| {
            let (item, [a_range, b_range, _]) = (first + index, shape.item(first + index));
            let terms = [a.slice(a_range), b.slice(b_range), results.slice(index * len..(index + 1) * len)];
            let at_a = self.measure(probe, 0, item, terms[0]);
            let at_b = if terms[0].is(&terms[1]) {
                at_a
            } else {
                shared_b.unwrap_or_else(|| self.measure(probe, 1, item, terms[1]))
            };
            probe.judge(&shape, terms, [&at_a, &at_b, &self.measure(probe, 2, item, terms[2])])
        })
    }

    /// Takes in a piece of the result, and says whether all is well so far.
    fn inspect(&self, probe: &dyn ProductProbe, first: usize, terms: Words) -> bool {
        let (set, returned) = (self.check.job.cpu().set, self.check.returned);
        // The points would pass a residue that is right but not reduced.
        let is_reduced = |modulus: Modulus| scan::are_within(set, terms, bytemuck::cast_slice(&[modulus.largest()]));
        let [a, b] = self.request.operands;
        match (&self.sums, a.fixed.zip(b.fixed).map(|(a, b)| a.times(b))) {
            _ if !returned.modulus.is_none_or(is_reduced) => false,
            (None, _) => self.accepts(probe, first / self.unit(), terms, self.shared_b),
            (Some([.., sums]), None) => {
                sums.absorb(probe, first, terms);
                true
            }
            (Some([.., sums]), Some(fixed)) => (first..).zip(terms.iter()).all(|(index, strip)| {
                let first = index * STRIP_TERMS;
                let len = STRIP_TERMS.min(self.request.shape.out_len() - first);
                let measure = rounded::measure(set, probe, strip, len, fixed);
                measure.inspect(|measure| sums.add(probe, first..first + len, measure)).is_some()
            }),
        }
    }

    /// Rounding errors can now and then add up at a point, so floats that look wrong are compared before they are
    /// refused. If their errors, each within the bound, come to more than the quick check allows, a faint fault would
    /// look the same, and the CPU's result takes their place.
    fn compare(&self, out: &mut [u32], overflow: Option<usize>) -> Result<()> {
        let Request { shape, operands, target } = self.request;
        let expected = &mut *self.check.job.cpu().pool.take::<u32>(out.len())?;
        match (self.check.recompute)(self.request, expected) {
            Err(Stop::Failed(Error::Overflow { index, .. })) => {
                return (overflow == Some(index)).then_some(()).ok_or(Error::CheckFailed.into());
            }
            outcome => outcome?,
        }
        if !target.is_float() {
            return (overflow.is_none() && expected == out).then_some(()).ok_or(Error::CheckFailed.into());
        }
        let float = |bits: &u32| f64::from(f32::from_bits(*bits));
        let norm = |words: &[u32]| words.iter().map(|bits| float(bits).powi(2)).sum::<f64>().sqrt();
        let mut is_close = true;
        for [a, b, range] in (0..shape.count).map(|item| shape.item(item)) {
            let norms = norm(operands[0].slice(a).data) * norm(operands[1].slice(b).data);
            let [right, found] = [&*expected, &*out].map_both(|words| target.words(words).slice(range.clone()));
            let squared_error =
                |(x, y): (&[u32], &[u32])| x.iter().zip(y).map(|(x, y)| (float(x) - float(y)).powi(2)).sum::<f64>();
            let (errors, bound) =
                (right.iter().zip(found.iter()).map(squared_error), error_bound(self.check.transform_len) * norms);
            if !errors.clone().all(|error| error <= bound * bound) {
                return Err(Error::CheckFailed.into());
            }
            is_close &= errors.sum::<f64>().sqrt() <= FLOAT_CHECK_TOLERANCE * (norms + norm(right.data));
        }
        if !is_close {
            out.copy_from_slice(expected);
        }
        Ok(())
    }
}

impl Inspection for RoundCheck<'_> {
    fn sent(&self, operand: usize, first: usize, terms: Words) {
        self.check.assumed.inspect(|assumed| assumed.observe(operand, terms));
        if let (Some(probe), Some(sums)) = (self.probe, &self.sums) {
            let stopwatch = Stopwatch::start();
            sums[operand].absorb(probe, first, terms);
            lock(&self.findings).spent[0] += stopwatch.elapsed();
        }
    }

    fn is_in_range(&self) -> bool {
        self.check.assumed.is_none_or(|assumed| assumed.holds(&self.check.request.shape))
    }

    fn unit(&self) -> usize {
        if self.sums.is_some() { 1 } else { self.request.shape.out_len() }
    }

    fn error_weights(&self) -> Vec<u64> {
        self.probe.map_or_else(Vec::new, |probe| rounded::error_weights(probe))
    }

    fn receive(&self, first: usize, terms: Words, out: &mut [u32]) {
        let (set, returned, target) = (self.check.job.cpu().set, self.check.returned, self.request.target);
        let stopwatch = Stopwatch::start();
        let is_sound = self.probe.is_none_or(|probe| self.inspect(probe, first, terms));
        let spent = stopwatch.elapsed();
        let written = alone(|| {
            let is_as_wanted = (terms.width, terms.signed, returned.modulus, None)
                == (target.width, target.signed, target.modulus, target.unit);
            if returned.unit.is_some() {
                out.chunks_mut(2 * STRIP_TERMS)
                    .zip(terms.iter())
                    .for_each(|(out, strip)| transfer::copy(&strip[..out.len()], out));
            } else if is_as_wanted {
                transfer::copy(terms.data, out);
            } else if returned.modulus.is_none() && !returned.is_float() {
                return transfer::through_cache(out, |out| lift::convert(terms, target, out));
            } else {
                lift::widen(set, terms, target.width, out);
            }
            Ok(())
        });
        let mut findings = lock(&self.findings);
        findings.is_suspect |= !is_sound;
        findings.spent[1] += spent;
        if let Err(Stop::Failed(Error::Overflow { index, .. })) = written {
            findings.overflow = Some(findings.overflow.map_or(first + index, |known| known.min(first + index)));
        }
    }

    fn conclude(&self, out: &mut [u32], report: &mut Report) -> Result<()> {
        let (stopwatch, Request { shape, operands, target }) = (Stopwatch::start(), self.request);
        let Findings { mut is_suspect, overflow, spent } = std::mem::take(&mut *lock(&self.findings));
        if let (false, Some(probe), Some(_)) = (is_suspect, self.probe, &self.sums) {
            let shared_b = (shape.count > 1 && shape.shared_b).then(|| self.measure(probe, 1, 0, operands[1]));
            let piece = |first: usize, data: &[u32]| self.accepts(probe, first, target.words(data), shared_b);
            is_suspect = !summarise(out, shape.out_len() * target.width, piece, |x, y| x && y);
        }
        let verdict = match self.check.job.engine.settings.verify {
            Verify::Off => Ok(()),
            Verify::Quick if self.probe.is_some() && !is_suspect => Ok(()),
            Verify::Quick if !target.is_float() => Err(Error::CheckFailed.into()),
            _ => self.compare(out, overflow),
        };
        let [on_operands, on_result] = spent.map_both(|time| time / available() as u32);
        report.upload = report.upload.saturating_sub(on_operands);
        report.readback = report.readback.saturating_sub(on_result);
        report.check += on_operands + on_result + stopwatch.elapsed();
        verdict.and(overflow.map_or(Ok(()), |index| Err(target.overflow(self.first + index))))
    }
}
