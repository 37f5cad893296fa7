//! Verifies products of floats, to within the error that a transform may have.
//!
//! A point on the unit circle sees any one term that is wrong. It can miss an error that is spread smoothly over many
//! terms, so a few terms are also summed directly.

use super::Claim;
use super::horner::{Point, Sequence, wrapped};
use super::terms::Floats;
use crate::error::Error;
use crate::execution::Job;
use crate::execution::split::stream_pieces;
use crate::lanes::Node;
use crate::lean::MapBoth;
use crate::plan::Keep;
use crate::runtime::threads::try_each;
use crate::runtime::thresholds::{STREAM_TERMS, VERIFY_FLOAT_MARGIN, VERIFY_FLOAT_POINTS, VERIFY_FLOAT_SPOTS};
use crate::stop::Result;
use fastrand::Rng;
use num_complex::Complex64;

/// Of a polynomial, over 2 to the power `exponent`, which keeps its squares within range.
#[derive(Clone, Copy, Default)]
struct Size {
    exponent: i32,
    squares: f64,
    sum: Complex64,
    /// The degree of a term that is about the largest.
    peak: usize,
    /// That of the first term that is not finite.
    bad: Option<usize>,
}

/// Two factors whose product is 2^exponent, which may itself be out of range.
fn power_of_two(exponent: i32) -> [f64; 2] {
    [exponent / 2, exponent - exponent / 2].map_both(|half| f64::from(half.clamp(-1074, 1023)).exp2())
}

fn measure(job: Job, p: Sequence<Complex64>) -> Result<Size> {
    let (mut size, mut largest) = (Size { exponent: -1100, ..Size::default() }, 0.0);
    p.each(job.progress, &mut |first, terms| {
        // The bits of magnitudes have their order, and those of values that are not finite come last.
        let bits = |term: &Complex64| term.re.abs().to_bits().max(term.im.abs().to_bits());
        let most = terms.iter().map(bits).max().unwrap_or(0);
        let place = |found: &dyn Fn(&Complex64) -> bool| terms.iter().position(found).map(|place| first + place);
        if most >= f64::INFINITY.to_bits() {
            size.bad = size.bad.or_else(|| place(&|term| !term.is_finite()));
        } else if most > f64::to_bits(largest) {
            (largest, size.peak) = (f64::from_bits(most), place(&|term| bits(term) == most).unwrap_or(0));
        }
        let exponent = size.exponent.max(largest.log2() as i32);
        let ([x, y], shrink) = (power_of_two(-exponent), f64::from(size.exponent - exponent).exp2());
        let start = (size.squares * shrink * shrink, size.sum * shrink);
        let sums = terms
            .iter()
            .map(|term| term * x * y)
            .fold(start, |(squares, sum), term| (squares + term.norm_sqr(), sum + term));
        (size.exponent, size.squares, size.sum) = (exponent, sums.0, sums.1);
    })?;
    Ok(size)
}

/// One term of the whole product, summed directly.
fn term_of([a, b]: [Sequence<Complex64>; 2], degree: usize) -> Result<Complex64> {
    let (first, end) = ((degree + 1).saturating_sub(b.len), a.len.min(degree + 1));
    let [mut x, mut y] = [(); 2].map_both(|()| vec![Complex64::ZERO; end.saturating_sub(first).min(STREAM_TERMS)]);
    stream_pieces(end.saturating_sub(first)).try_fold(Complex64::ZERO, |sum, piece| {
        (a.read)(first + piece.start, &mut x[..piece.len()])?;
        (b.read)(degree + 1 - first - piece.end, &mut y[..piece.len()])?;
        Ok(sum + x.iter().zip(y[..piece.len()].iter().rev()).map(|(x, y)| x * y).sum::<Complex64>())
    })
}

impl Claim<'_> {
    /// Whether the claim holds, and the error in one term that is always seen. The type has that epsilon, and that
    /// least positive value.
    pub(super) fn roughly(&self, job: Job, [epsilon, least]: [f64; 2], rng: &mut Rng) -> Result<(bool, f64)> {
        let (shape, lens, mut sizes) = (&self.shape, self.lens(), [Size::default(); 3]);
        try_each(&mut sizes, 1, &|side, size| {
            let read = &|start, out: &mut [Complex64]| self.terms[side].floats(start, out);
            measure(job.part(1, 9), Sequence { len: lens[side], read }).map(|found| size[0] = found)
        })?;
        if let Some((operand, index)) = (0..2).find_map(|side| Some((side, sizes[side].bad?))) {
            return Err(Error::NotFinite { operand, index }.into());
        }
        let exponents = [sizes[0].exponent, sizes[1].exponent, sizes[0].exponent + sizes[1].exponent];
        let scaled =
            |value: f64, exponent: i32| power_of_two(exponent).iter().fold(value, |value, factor| value * factor);
        let (terms, norms) = (shape.out_len() as f64, (sizes[0].squares * sizes[1].squares).sqrt());
        if norms == 0.0 {
            return Ok((sizes[2].squares == 0.0 && sizes[2].bad.is_none(), 0.0));
        }

        // No term of a product exceeds the norms, so a wrong result cannot buy itself a larger tolerance than this.
        let turns = if let Keep::Wrap { len, .. } = shape.keep { shape.full_len().div_ceil(len) as f64 } else { 1.0 };
        let own = scaled(sizes[2].squares.sqrt(), sizes[2].exponent - exponents[2]).min(norms * turns * terms.sqrt());
        let mean = (sizes[0].sum * sizes[1].sum).norm() / shape.full_len() as f64;
        let roundings =
            epsilon * f64::from(shape.full_len().ilog2() + 2) + f64::EPSILON * (shape.full_len() as f64).sqrt();
        let tolerance = VERIFY_FLOAT_MARGIN * roundings * ((norms + mean * terms.sqrt()) * turns.sqrt() + own)
            + scaled(least, -exponents[2]) * terms.sqrt();
        let visible = scaled(2.0 * tolerance, exponents[2]);

        let readers = [0, 1, 2].map(|side| {
            let [x, y] = power_of_two(-exponents[side]);
            move |start: usize, out: &mut [Complex64]| {
                self.terms[side].floats(start, out).map(|()| out.iter_mut().for_each(|term| *term = *term * x * y))
            }
        });
        let all @ [a, b, c] = [0, 1, 2].map(|side| Sequence { len: lens[side], read: &readers[side] });
        let mut spots: [_; VERIFY_FLOAT_SPOTS] = std::array::from_fn(|_| (rng.usize(..c.len), false));
        spots[0].0 = sizes[2].peak;
        try_each(&mut spots, 1, &|_, spot| {
            let (index, mut found) = (spot[0].0, [Complex64::ZERO]);
            (c.read)(index, &mut found)?;
            let expected = wrapped(&Floats, shape, [a, b], job.progress, &|operands| match shape.keep {
                Keep::Window { start, .. } => term_of(operands, start + index),
                Keep::Wrap { len, node } => Ok(term_of(operands, index)?
                    + term_of(operands, index + len)? * if node == Node::CYCLIC { 1.0 } else { -1.0 }),
            })?;
            spot[0].1 = (found[0] - expected).norm() <= tolerance;
            job.progress.part(1, 3 * VERIFY_FLOAT_SPOTS).complete()
        })?;
        // Near a peak of an operand's spectrum the roundings are larger, so one point that fails proves nothing.
        for _ in (0..VERIFY_FLOAT_POINTS).filter(|_| sizes[2].bad.is_none() && spots.iter().all(|spot| spot.1)) {
            let point = Point { ring: &Floats, rule: vec![Complex64::cis(std::f64::consts::TAU * rng.f64())] };
            if point.discrepancy(shape, all, job.progress.part(1, 3))?[0].norm() <= tolerance {
                return Ok((true, visible));
            }
        }
        Ok((false, visible))
    }
}
