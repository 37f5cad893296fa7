//! Series, quotients and shifts of floats, in ball arithmetic: fixed point with an error bound. The precision is raised
//! until every term can be rounded correctly.

use super::fixed::{Fixed, Gaussian, nearest};
use super::rounded::settle;
use super::tree::Sink;
use crate::algebra::functions::{Constant, Function, Polynomials, within};
use crate::error::{Error, Result};
use crate::execution::Job;
use crate::lanes::Format;
use crate::runtime::thresholds::TRANSFORM_GUARD_BITS;
use num_bigint::BigInt;
use num_complex::Complex64;
use num_traits::Zero;
use std::ops::Range;

#[derive(Clone, Copy)]
struct Balls<'a> {
    job: Job<'a>,
    precision: u64,
    /// Terms in the work as a whole.
    whole: usize,
    is_real: bool,
}

impl Polynomials for Balls<'_> {
    type Poly = Fixed;
    type Spectrum = ();

    fn part(self, taken: usize, parts: usize) -> Self {
        Self { job: self.job.with_progress(self.job.progress.part(taken, parts)), ..self }
    }

    fn len(self, p: &Fixed) -> usize {
        p.len()
    }

    fn one(self) -> Result<Fixed> {
        Ok(Fixed::of(&[1.0.into()]))
    }

    fn window(self, p: &Fixed, degrees: Range<usize>) -> Result<Fixed> {
        let kept = within(degrees.start.saturating_sub(p.first)..degrees.end.saturating_sub(p.first), p.terms.len());
        Ok(p.with_terms(p.first.saturating_sub(degrees.start), p.terms[kept].iter().cloned()))
    }

    fn sum(self, a: &Fixed, (b, shift): (&Fixed, usize), subtract: bool) -> Result<Fixed> {
        let terms = b.terms.iter().map(|term| if subtract { -term } else { term.clone() });
        Ok(a.clone().plus(b.with_terms(b.first + shift, terms), self.precision))
    }

    fn product(self, [a, b]: [&Fixed; 2], degrees: Range<usize>) -> Result<Fixed> {
        let job = self.job.for_step(a.terms.len() + b.terms.len(), self.whole);
        Ok(self.window(&a.times(b, job, job.allows_shortcuts())?, degrees)?.cut(self.precision))
    }

    fn weighed(self, p: &Fixed, numbers: Range<usize>, divide: bool) -> Result<Fixed> {
        if divide {
            let more = (self.precision + u64::from(usize::BITS)).saturating_sub(p.bits());
            return Ok(p.divided(more, &|degree| (numbers.start + degree).into()).cut(self.precision));
        }
        let terms = p.terms.iter().zip(numbers.start + p.first..).map(|(term, number)| term.scale(number.into()));
        let mut weighed = p.with_terms(p.first, terms);
        weighed.log_error += f64::from(numbers.end.next_power_of_two().ilog2());
        Ok(weighed)
    }

    fn reversed(self, p: &Fixed, len: usize) -> Result<Fixed> {
        Ok(p.with_terms(len - p.len(), p.terms.iter().rev().cloned()))
    }

    /// The term is exact, but for a square root, for which it has been made 1.
    fn constant(self, function: Constant, p: &Fixed) -> Result<Fixed> {
        let term = p.terms.first().filter(|_| p.first == 0).cloned().unwrap_or_else(Gaussian::zero);
        let value = Complex64::new(nearest(&term.re, p.unit, F64), nearest(&term.im, p.unit, F64));
        match function {
            Constant::Sqrt => self.one(),
            Constant::Exp => {
                // The other terms may be within the range even if this one is not.
                let squarings = if value.re.abs() < MAX_LOG { 0 } else { 4 };
                let root = Some(value.unscale(f64::from(1 << squarings)).exp()).filter(|root| root.norm().is_normal());
                let root =
                    Fixed::of(&[root.ok_or_else(|| {
                        Error::invalid("the exponential of the constant term is far beyond the range")
                    })?]);
                (0..squarings).try_fold(root, |root, _| root.times(&root, self.job.for_step(0, usize::MAX), true))
            }
            Constant::Log if term.is_zero() || (self.is_real && value.re < 0.0) => Err(Error::invalid(
                "the logarithm of a series needs a constant term that is positive, or complex and not 0",
            )),
            Constant::Log => Ok(Fixed::of(&[value.ln()])),
            Constant::Reciprocal if term.is_zero() => Err(function.refusal()),
            Constant::Reciprocal => {
                let (norm, mut conjugate): (BigInt, _) = (term.norm_sqr(), p.with_terms(0, [term.conj()].into_iter()));
                conjugate.unit = -p.unit;
                Ok(conjugate.divided(self.precision + norm.bits(), &|_| norm.clone()).cut(self.precision))
            }
        }
    }
}

const F64: Format = <f64 as crate::lanes::Real>::FORMAT;
/// The exponential of any smaller magnitude is a normal f64.
const MAX_LOG: f64 = 700.0;

/// Gives `write` the terms that may not be zero, of `len` in all. The operands are finite.
pub fn apply(
    job: Job,
    function: Function,
    (operands, len): ([&[Complex64]; 2], usize),
    (format, is_real): (Format, bool),
    write: &mut Sink,
) -> Result<()> {
    let ([a, b], lens) = (operands.map(Fixed::of), operands.map(<[_]>::len));
    let attempt = |precision| {
        let ring = Balls { job, precision, whole: len, is_real };
        let mut result = match function {
            Function::Sqrt if is_real && operands[0][0].re < 0.0 => return Err(Constant::Sqrt.refusal()),
            Function::Sqrt => {
                let scale = |p: &Fixed, factor: &Fixed| ring.part(0, 1).product([p, factor], 0..len);
                let root =
                    function.apply(ring, [&scale(&a, &ring.constant(Constant::Reciprocal, &a)?)?, &b], lens, len)?;
                scale(&root, &Fixed::of(&[operands[0][0].sqrt()]))?
            }
            _ => function.apply(ring, [&a, &b], lens, len)?,
        };
        // No precision shows that a quotient is exactly a tie.
        if result.log_error < (format.least_exponent - TRANSFORM_GUARD_BITS as i64) as f64 {
            result.log_error = f64::NEG_INFINITY;
        }
        Ok(result)
    };
    settle(len, format, &attempt, &mut |degree, term| write(degree, term + Complex64::zero()))
}
