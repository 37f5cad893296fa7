//! The check of f32 results.
//!
//! At a random point of the unit circle, the mean square of an error polynomial is its squared 2-norm. Rounding errors
//! can now and then add up there too, so a result that looks wrong is recomputed and compared before it is refused.

use super::fingerprint::fixed_points;
use super::spots::spots_agree;
use super::{Fingerprint, Probe, Sampler, all_items, fresh_points};
use crate::arith::{Node, Sample, unit_root};
use crate::cpu::InstructionSet;
use crate::cpu::evaluate::{FLOAT_STRIP, FloatWeights, weigh};
use crate::engine::floats::multiply_on;
use crate::engine::{Device, Job};
use crate::gpu::Format;
use crate::plan::Shape;
use crate::plan::thresholds::{
    FLOAT_CHECK_POINTS as POINTS, FLOAT_CHECK_TOLERANCE, FLOAT_ERROR_PER_STAGE, FLOAT_VISIBILITY,
    RESIDENT_NORM_EXPONENT,
};
use crate::progress::Progress;
use crate::threads::summarise;
use crate::{Complex, Error, Result, Verify, memory};
use std::array::from_fn;
use std::ops::Range;

pub type Points = [Complex<f64>; POINTS];

/// Angles are multiples of a turn over this.
const TURN: u64 = 1 << 63;

pub struct CircleProbe<T> {
    set: InstructionSet,
    angles: [u64; POINTS],
    weights: Box<[FloatWeights; POINTS]>,
    /// The points to the power of the terms in a strip.
    onwards: Points,
    terms: std::marker::PhantomData<T>,
}

impl<T: Sample> CircleProbe<T> {
    const STRIP_TERMS: usize = FLOAT_STRIP / T::PARTS;

    /// For fingerprints.
    pub fn fixed(set: InstructionSet) -> Self {
        Self::new(set, fixed_points())
    }

    fn new(set: InstructionSet, mut rng: fastrand::Rng) -> Self {
        let (angles, weights) = (from_fn(|_| rng.u64(..TURN)), Box::new([[[0.0; _]; 2]; _]));
        let mut probe = Self { set, angles, weights, onwards: [Complex::ZERO; _], terms: std::marker::PhantomData };
        probe.onwards = probe.power(Self::STRIP_TERMS);
        let points = probe.power(1);
        for ([re, im], point) in probe.weights.iter_mut().zip(points) {
            let powers = std::iter::successors(Some(Complex::ONE), |power| Some(power * point));
            let weights = powers.flat_map(|power: Complex<f64>| [power, power * Complex::I].into_iter().take(T::PARTS));
            for ((re, im), weight) in re.iter_mut().zip(im).zip(weights) {
                (*re, *im) = (weight.re as f32, weight.im as f32);
            }
        }
        probe
    }

    /// The values, and the 2-norm.
    fn measure(&self, terms: &[T]) -> (Points, f64) {
        let piece = |first: usize, terms: &[T]| {
            let (values, squares) =
                terms.chunks(Self::STRIP_TERMS).rev().fold((self.zero(), 0.0), |(high, squares), strip| {
                    let (low, more) = weigh(self.set, bytemuck::cast_slice(strip), &self.weights);
                    (self.add(self.mul(high, self.onwards), low), squares + more)
                });
            (if first == 0 { values } else { self.mul(values, self.power(first)) }, squares)
        };
        let (values, squares) = summarise(terms, 1, piece, |x, y| (self.add(x.0, y.0), x.1 + y.1));
        (values, squares.sqrt())
    }

    fn accepts(&self, shape: &Shape, [a, b]: [&[T]; 2], result: &[T]) -> bool {
        let shared_b = (shape.b_count() == 1).then(|| self.measure(b));
        all_items(result, shape.out_len(), |item| {
            let [a_range, b_range, out_range] = shape.item(item);
            let (a, b, result) = (&a[a_range], &b[b_range], &result[out_range]);
            let (at_a, at_b, kept) =
                (self.measure(a), shared_b.unwrap_or_else(|| self.measure(b)), self.measure(result));
            let tolerance = FLOAT_CHECK_TOLERANCE * (at_a.1 * at_b.1 + kept.1);
            // Neither holds for a NaN.
            tolerance.is_finite()
                && self.discrepancy(shape, [a, b], [at_a.0, at_b.0], kept.0).iter().all(|x| x.norm() <= tolerance)
                && (kept.0.iter().any(|value| value.norm() >= FLOAT_VISIBILITY * tolerance)
                    || spots_agree(self.set, shape, [a, b], result, FLOAT_CHECK_TOLERANCE * at_a.1 * at_b.1))
        })
    }
}

impl<T: Sample> Probe for CircleProbe<T> {
    type Terms<'a> = &'a [T];
    type Values = Points;

    fn slice(terms: Self::Terms<'_>, range: Range<usize>) -> Self::Terms<'_> {
        &terms[range]
    }

    fn evaluate(&self, terms: &[T]) -> Points {
        self.measure(terms).0
    }

    fn power(&self, exponent: usize) -> Points {
        self.angles.map(|angle| unit_root(angle.wrapping_mul(exponent as u64), TURN))
    }

    fn staircase(&self, a: &[T], b: &[T]) -> Points {
        let (inverses, mut running, mut sums) = (self.power(1).map(|point| point.conj()), self.zero(), self.zero());
        for (term, partner) in b.iter().zip((0..b.len()).rev()) {
            running = self.add(self.mul(running, inverses), [term.to_complex(); POINTS]);
            if let Some(factor) = a.get(partner) {
                sums = self.add(sums, self.mul(running, [factor.to_complex(); POINTS]));
            }
        }
        sums
    }

    fn wrap_root(&self, node: Node) -> Points {
        [node.complex_root(); POINTS]
    }

    fn zero(&self) -> Points {
        [Complex::ZERO; POINTS]
    }

    fn add(&self, x: Points, y: Points) -> Points {
        from_fn(|index| x[index] + y[index])
    }

    fn sub(&self, x: Points, y: Points) -> Points {
        from_fn(|index| x[index] - y[index])
    }

    fn mul(&self, x: Points, y: Points) -> Points {
        from_fn(|index| x[index] * y[index])
    }
}

impl<T: Sample> Sampler for CircleProbe<T> {
    fn format(&self) -> Format {
        if T::PARTS == 1 { Format::Real } else { Format::Complex }
    }

    /// A norm of zero may also be one that underflowed.
    fn suits(&self, _: usize, &Fingerprint { values, norm }: &Fingerprint<Points>) -> bool {
        norm.log2().abs() <= RESIDENT_NORM_EXPONENT || (norm == 0.0 && values == self.zero())
    }

    fn fingerprint(&self, words: &[u32]) -> Fingerprint<Points> {
        let (values, norm) = self.measure(bytemuck::cast_slice(words));
        Fingerprint { values, norm }
    }

    fn row(&self, exponent: usize) -> Vec<u32> {
        let columns = self.power(exponent).into_iter().chain([Complex::ONE]);
        columns.flat_map(|power| [power.re, power.im]).map(|part| (part as f32).to_bits()).collect()
    }

    fn parse_row(&self, words: &[u32]) -> (Points, f64) {
        let columns: &[Complex<f32>] = bytemuck::cast_slice(words);
        (from_fn(|index| columns[index].to_complex()), columns[POINTS].re.into())
    }

    /// At a point where the terms line up, the rounding errors of evaluating them do too.
    fn values_agree(&self, x: Points, y: Points, tolerance: f64) -> bool {
        x.iter().zip(y).all(|(x, y)| (x - y).norm() <= tolerance + FLOAT_CHECK_TOLERANCE * y.norm())
    }

    fn terms_agree(&self, x: &[u32], y: &[u32], tolerance: f64) -> bool {
        x.iter().zip(y).all(|(&x, &y)| f64::from(f32::from_bits(x) - f32::from_bits(y)).abs() <= tolerance)
    }
}

/// How far apart a coefficient of two sound results can be after transforms of this length, for operands of norm 1.
pub fn error_bound(len: usize) -> f64 {
    FLOAT_ERROR_PER_STAGE * f64::from(len.ilog2() + 1)
}

fn norm<T: Sample>(terms: impl IntoIterator<Item = T>) -> f64 {
    terms.into_iter().map(|term| term.to_complex().norm_sqr()).sum::<f64>().sqrt()
}

/// `T` is f32 or complex f32, and `len` the length of the transforms.
///
/// Some operands give sound results whose errors, each within the bound, add up to more than the quick check allows.
/// A faint fault looks the same, so then this returns the CPU's result, to be used instead.
pub fn floats<T: Sample>(
    job: Job,
    shape: &Shape,
    operands: [&[T]; 2],
    len: usize,
    result: &[T],
) -> Result<Option<Vec<T>>> {
    match job.engine.settings.verify {
        Verify::Off => return Ok(None),
        Verify::Quick if CircleProbe::new(job.cpu().set, fresh_points()).accepts(shape, operands, result) => {
            return Ok(None);
        }
        _ => {}
    }
    let mut expected = memory::zeros(result.len())?;
    let job = job.unbounded().with_spectra(None).with_progress(Progress::NONE);
    multiply_on(job, Device::Cpu, *shape, operands, &mut expected)?;
    let mut is_close = true;
    for item in 0..shape.count {
        let [a_range, b_range, out_range] = shape.item(item);
        let norms = norm(operands[0][a_range].iter().copied()) * norm(operands[1][b_range].iter().copied());
        let (expected, bound) = (&expected[out_range.clone()], error_bound(len) * norms);
        let errors = expected.iter().zip(&result[out_range]).map(|(&x, &y)| x - y);
        if !errors.clone().all(|error| error.to_complex().norm_sqr() <= bound * bound) {
            return Err(Error::CheckFailed);
        }
        is_close &= norm(errors) <= FLOAT_CHECK_TOLERANCE * (norms + norm(expected.iter().copied()));
    }
    Ok((!is_close).then_some(expected))
}
