//! The check of f32 results.
//!
//! At a random point of the unit circle, the mean square of an error polynomial is its squared 2-norm. Rounding errors
//! can now and then add up there too, so a result that looks wrong is recomputed and compared before it is refused.

use super::{Probe, all_items};
use crate::arith::{Node, Sample, unit_root};
use crate::cpu::InstructionSet;
use crate::cpu::evaluate::{FLOAT_STRIP, FloatWeights, weigh};
use crate::engine::floats::multiply_on;
use crate::engine::{Device, Job};
use crate::plan::Shape;
use crate::plan::thresholds::{FLOAT_CHECK_POINTS as POINTS, FLOAT_CHECK_TOLERANCE, FLOAT_ERROR_PER_STAGE};
use crate::progress::Progress;
use crate::threads::summarise;
use crate::{Complex, Error, Result, Verify, memory};
use std::array::from_fn;
use std::ops::Range;

type Values = [Complex<f64>; POINTS];

/// Angles are multiples of a turn over this.
const TURN: u64 = 1 << 63;

struct CircleProbe<T> {
    set: InstructionSet,
    angles: [u64; POINTS],
    weights: Box<[FloatWeights; POINTS]>,
    /// The points to the power of the terms in a strip.
    onwards: Values,
    terms: std::marker::PhantomData<T>,
}

impl<T: Sample> CircleProbe<T> {
    const STRIP_TERMS: usize = FLOAT_STRIP / T::PARTS;

    fn new(set: InstructionSet) -> Self {
        let (angles, weights) = (from_fn(|_| fastrand::u64(..TURN)), Box::new([[[0.0; _]; 2]; _]));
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
    fn measure(&self, terms: &[T]) -> (Values, f64) {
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
            let (a, b) = (&a[a_range], &b[b_range]);
            let (at_a, at_b, kept) =
                (self.measure(a), shared_b.unwrap_or_else(|| self.measure(b)), self.measure(&result[out_range]));
            let tolerance = FLOAT_CHECK_TOLERANCE * (at_a.1 * at_b.1 + kept.1);
            // Neither holds for a NaN.
            tolerance.is_finite()
                && self.discrepancy(shape, [a, b], [at_a.0, at_b.0], kept.0).iter().all(|x| x.norm() <= tolerance)
        })
    }
}

impl<T: Sample> Probe for CircleProbe<T> {
    type Terms<'a> = &'a [T];
    type Values = Values;

    fn slice(terms: Self::Terms<'_>, range: Range<usize>) -> Self::Terms<'_> {
        &terms[range]
    }

    fn evaluate(&self, terms: &[T]) -> Values {
        self.measure(terms).0
    }

    fn power(&self, exponent: usize) -> Values {
        self.angles.map(|angle| unit_root(angle.wrapping_mul(exponent as u64), TURN))
    }

    fn staircase(&self, a: &[T], b: &[T]) -> Values {
        let (inverses, mut running, mut sums) = (self.power(1).map(|point| point.conj()), self.zero(), self.zero());
        for (term, partner) in b.iter().zip((0..b.len()).rev()) {
            running = self.add(self.mul(running, inverses), [term.to_complex(); POINTS]);
            if let Some(factor) = a.get(partner) {
                sums = self.add(sums, self.mul(running, [factor.to_complex(); POINTS]));
            }
        }
        sums
    }

    fn wrap_root(&self, node: Node) -> Values {
        [unit_root(node.exponent(), 1 << node.log_order()); POINTS]
    }

    fn zero(&self) -> Values {
        [Complex::ZERO; POINTS]
    }

    fn add(&self, x: Values, y: Values) -> Values {
        from_fn(|index| x[index] + y[index])
    }

    fn sub(&self, x: Values, y: Values) -> Values {
        from_fn(|index| x[index] - y[index])
    }

    fn mul(&self, x: Values, y: Values) -> Values {
        from_fn(|index| x[index] * y[index])
    }
}

/// Whether every coefficient is as close to the CPU's as two sound results must be, after transforms of length `len`.
fn agrees<T: Sample>(shape: &Shape, operands: [&[T]; 2], len: usize, [expected, result]: [&[T]; 2]) -> bool {
    let norm = |terms: &[T]| terms.iter().map(|term| term.to_complex().norm_sqr()).sum::<f64>().sqrt();
    all_items(result, shape.out_len(), |item| {
        let [a_range, b_range, out_range] = shape.item(item);
        let norms = norm(&operands[0][a_range]) * norm(&operands[1][b_range]);
        let bound = FLOAT_ERROR_PER_STAGE * f64::from(len.ilog2() + 1) * norms;
        let pairs = expected[out_range.clone()].iter().zip(&result[out_range]);
        pairs.into_iter().all(|(x, y)| (x.to_complex() - y.to_complex()).norm_sqr() <= bound * bound)
    })
}

/// `T` is f32 or complex f32, and `len` the length of the transforms.
pub fn floats<T: Sample>(job: Job, shape: &Shape, operands: [&[T]; 2], len: usize, result: &[T]) -> Result<()> {
    match job.engine.settings.verify {
        Verify::Off => return Ok(()),
        Verify::Quick if CircleProbe::new(job.cpu().set).accepts(shape, operands, result) => return Ok(()),
        _ => {}
    }
    let mut expected = memory::zeros(result.len())?;
    let job = job.unbounded().with_spectra(None).with_progress(Progress::NONE);
    multiply_on(job, Device::Cpu, *shape, operands, &mut expected)?;
    if agrees(shape, operands, len, [&expected, result]) { Ok(()) } else { Err(Error::CheckFailed) }
}
