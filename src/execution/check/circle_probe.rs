//! Evaluation points for checking f32 results. They are random points of the unit circle, where the mean squared
//! magnitude of an error polynomial equals its squared 2-norm.

use super::probe::{Measure, Probe, ProductProbe, Values};
use super::spots::spots_agree;
use crate::cpu::InstructionSet;
use crate::cpu::dot::{FLOAT_STRIP, FloatWeights, weigh};
use crate::lanes::{AnyTerm, Node, Sample, Words, any_term, unit_root};
use crate::lean::MapBoth;
use crate::plan::Shape;
use crate::runtime::thresholds::{
    FLOAT_CHECK_POINTS as POINTS, FLOAT_CHECK_TOLERANCE, FLOAT_ERROR_PER_STAGE, FLOAT_VISIBILITY,
};
use bytemuck::cast_slice;
use num_complex::Complex;
use std::array::from_fn;

/// Angles are multiples of a turn over this.
const TURN: u64 = 1 << 63;

pub struct CircleProbe {
    set: InstructionSet,
    /// Floats in a term.
    parts: usize,
    angles: [u64; POINTS],
    weights: Box<[FloatWeights; POINTS]>,
    /// The points to the power of the terms in a strip.
    onwards: Values,
}

fn each(value: impl Fn(usize) -> Complex<f64>) -> Values {
    from_fn(|point| if point < POINTS { bytemuck::cast(value(point)) } else { [0; 2] })
}

fn points(values: &Values) -> [Complex<f64>; POINTS] {
    from_fn(|point| bytemuck::cast(values[point]))
}

/// How far apart a coefficient of two sound results can be after transforms of this length, for operands of norm 1.
pub fn error_bound(len: usize) -> f64 {
    FLOAT_ERROR_PER_STAGE * f64::from(len.ilog2() + 1)
}

impl CircleProbe {
    pub fn new(set: InstructionSet, parts: usize, mut rng: fastrand::Rng) -> Self {
        let (angles, weights) = (from_fn(|_| rng.u64(..TURN)), Box::new([[[0.0; _]; 2]; _]));
        let mut probe = Self { set, parts, angles, weights, onwards: Values::default() };
        probe.onwards = probe.power(FLOAT_STRIP / parts);
        for (point, [re, im]) in points(&probe.power(1)).into_iter().zip(probe.weights.iter_mut()) {
            let powers = std::iter::successors(Some(Complex::ONE), |power| Some(power * point));
            let weights = powers.flat_map(|power: Complex<f64>| [power, power * Complex::I].into_iter().take(parts));
            for ((re, im), weight) in re.iter_mut().zip(im).zip(weights) {
                (*re, *im) = (weight.re as f32, weight.im as f32);
            }
        }
        probe
    }

    /// With G_j = G_(j-1) / r + b_j, the terms that involve a_(n-1-j) come to r^(n-1) a_(n-1-j) G_j.
    fn low_terms_of<T: Sample>(&self, a: &[T], b: &[T]) -> Values {
        let (inverses, mut running, mut sums) = (
            points(&self.power(1)).map_both(|r| r.conj()),
            [Complex::<f64>::ZERO; POINTS],
            [Complex::<f64>::ZERO; POINTS],
        );
        for (term, partner) in b.iter().zip((0..b.len()).rev()) {
            let factor = a.get(partner).map_or(Complex::ZERO, |factor| factor.to_complex());
            running = from_fn(|point| running[point] * inverses[point] + term.to_complex());
            sums = from_fn(|point| sums[point] + running[point] * factor);
        }
        self.mul(&each(|point| sums[point]), &self.power(b.len() - 1))
    }
}

impl Probe for CircleProbe {
    fn measure_piece(&self, terms: Words) -> Measure {
        let (onwards, mut values, mut squares) = (points(&self.onwards), [Complex::<f64>::ZERO; POINTS], 0.0);
        for strip in terms.data.chunks(FLOAT_STRIP).rev() {
            let (low, more) = weigh(self.set, cast_slice(strip), &self.weights);
            (values, squares) = (from_fn(|point| values[point] * onwards[point] + low[point]), squares + more);
        }
        Measure { values: each(|point| values[point]), squares }
    }

    fn power(&self, exponent: usize) -> Values {
        each(|point| unit_root(self.angles[point].wrapping_mul(exponent as u64), TURN))
    }

    fn add(&self, x: &Values, y: &Values) -> Values {
        each(|point| points(x)[point] + points(y)[point])
    }

    fn sub(&self, x: &Values, y: &Values) -> Values {
        each(|point| points(x)[point] - points(y)[point])
    }

    fn mul(&self, x: &Values, y: &Values) -> Values {
        each(|point| points(x)[point] * points(y)[point])
    }

    /// At a point where the terms line up, the rounding errors of evaluating them do too.
    fn agree(&self, x: &Values, y: &Values, tolerance: f64) -> bool {
        points(x).iter().zip(points(y)).all(|(x, y)| (x - y).norm() <= tolerance + FLOAT_CHECK_TOLERANCE * y.norm())
    }

    fn columns(&self) -> usize {
        POINTS
    }

    fn column(&self, values: &Values, column: usize) -> AnyTerm {
        any_term(values[column])
    }

    fn parse_row(&self, words: &[u32]) -> Measure {
        let columns: &[Complex<f32>] = cast_slice(words);
        Measure { values: each(|point| columns[point].to_complex()), squares: columns[POINTS].re.into() }
    }
}

impl ProductProbe for CircleProbe {
    fn low_terms(&self, a: Words, b: Words) -> Values {
        match self.parts {
            1 => self.low_terms_of::<f32>(cast_slice(a.data), cast_slice(b.data)),
            _ => self.low_terms_of::<Complex<f32>>(cast_slice(a.data), cast_slice(b.data)),
        }
    }

    fn wrap_root(&self, node: Node) -> Values {
        each(|_| unit_root(node.exponent(), 1 << node.log_order()))
    }

    fn accepts(&self, shape: &Shape, terms: [Words; 3], [a, b, kept]: [&Measure; 3], discrepancy: &Values) -> bool {
        let norms = a.norm() * b.norm();
        let tolerance = FLOAT_CHECK_TOLERANCE * (norms + kept.norm());
        let spots = if self.parts == 1 { spots_agree::<f32> } else { spots_agree::<Complex<f32>> };
        // Neither holds for a NaN.
        tolerance.is_finite()
            && points(discrepancy).iter().all(|x| x.norm() <= tolerance)
            && (points(&kept.values).iter().any(|value| value.norm() >= FLOAT_VISIBILITY * tolerance)
                || spots(self.set, shape, terms, FLOAT_CHECK_TOLERANCE * norms))
    }
}
