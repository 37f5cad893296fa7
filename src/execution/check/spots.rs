//! Checks single coefficients of a float product by summing them directly.
//!
//! A smooth or narrow-band product is nearly zero at most points of the unit circle, so evaluation there cannot
//! distinguish it from a buffer of zeros. Comparing its large coefficients can.

use crate::cpu::InstructionSet;
use crate::cpu::dot::{FLOAT_STRIP, weigh};
use crate::lanes::{Sample, Words, unit_root};
use crate::lean::Collected;
use crate::plan::{Keep, Shape};
use crate::runtime::threads::summarise;
use crate::runtime::thresholds::FLOAT_CHECK_SPOTS;
use fastrand::Rng;
use num_complex::Complex;

/// Draws indices with chances in proportion to the squares of the terms.
struct Lottery<'a, T> {
    terms: &'a [T],
    strips: Vec<f64>,
}

impl<'a, T: Sample> Lottery<'a, T> {
    const STRIP_TERMS: usize = FLOAT_STRIP / T::PARTS;

    fn new(set: InstructionSet, terms: &'a [T]) -> Self {
        let squares = |strip| weigh(set, bytemuck::cast_slice(strip), &[]).1;
        Self { terms, strips: terms.chunks(Self::STRIP_TERMS).map(squares).collected() }
    }

    fn draw(&self, rng: &mut Rng) -> usize {
        let first = pick(self.strips.iter().copied(), rng) * Self::STRIP_TERMS;
        first + pick(self.terms[first..].iter().take(Self::STRIP_TERMS).map(|term| term.to_complex().norm_sqr()), rng)
    }
}

fn pick(mut weights: impl Iterator<Item = f64> + Clone, rng: &mut Rng) -> usize {
    let mut left = rng.f64() * weights.clone().sum::<f64>();
    let is_reached = |weight| {
        left -= weight;
        left < 0.0
    };
    weights.position(is_reached).unwrap_or(0)
}

fn coefficient<T: Sample>([a, b]: [&[T]; 2], degree: usize) -> Complex<f64> {
    /// Independent sums, each so short that its rounding does not matter.
    const SUMS: usize = 16;
    let range = degree.saturating_sub(b.len() - 1)..a.len().min(degree + 1);
    let Some(a) = a.get(range.clone()) else { return Complex::ZERO };
    let block = |(a, b): (&[T], &[T])| {
        let (mut sums, (groups, rest)) = ([T::zero(); SUMS], a.as_chunks::<SUMS>());
        for (x, y) in groups.iter().zip(b.as_rchunks::<SUMS>().1.iter().rev()) {
            (0..SUMS).for_each(|lane| sums[lane] = sums[lane] + x[lane] * y[SUMS - 1 - lane]);
        }
        let rest = rest.iter().rev().zip(b).map(|(&x, &y)| x * y);
        sums.into_iter().chain(rest).map(T::to_complex).sum::<Complex<f64>>()
    };
    let piece = |first: usize, a: &[T]| {
        let end = degree + 1 - range.start - first;
        a.chunks(SUMS * SUMS).zip(b[end - a.len()..end].rchunks(SUMS * SUMS)).map(block).sum()
    };
    summarise(a, 1, piece, |x: Complex<f64>, y| x + y)
}

/// Whether one product is within `tolerance` where its operands' large terms meet, and where it is large itself. A wrap
/// must be no shorter than either operand.
pub fn spots_agree<T: Sample>(set: InstructionSet, shape: &Shape, terms: [Words; 3], tolerance: f64) -> bool {
    let [operands @ .., result]: [&[T]; 3] = terms.map(|terms| bytemuck::cast_slice(terms.data));
    let (mut rng, [a, b, kept]) =
        (super::probe::fresh_points(), [operands[0], operands[1], result].map(|terms| Lottery::new(set, terms)));
    (0..FLOAT_CHECK_SPOTS).all(|spot| {
        let degree = a.draw(&mut rng) + b.draw(&mut rng);
        let index = match shape.keep {
            _ if spot == 0 => kept.draw(&mut rng),
            Keep::Window { start, len } if (start..start + len).contains(&degree) => degree - start,
            Keep::Window { len, .. } => rng.usize(..len),
            Keep::Wrap { len, .. } => degree % len,
        };
        let expected = match shape.keep {
            Keep::Window { start, .. } => coefficient(operands, start + index),
            Keep::Wrap { len, node } => {
                coefficient(operands, index)
                    + unit_root(node.exponent(), 1 << node.log_order()) * coefficient(operands, index + len)
            }
        };
        (expected - result[index].to_complex()).norm() <= tolerance
    })
}
