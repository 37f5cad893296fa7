//! The arithmetic in which [Newton's iteration](crate::algebra::functions) works on floats: fixed point with one error
//! bound for a whole polynomial.

use super::fixed::Fixed;
use crate::algebra::functions::{Constant, Grid, Polynomials, within};
use crate::execution::Job;
use crate::stop::Result;
use num_bigint::BigInt;
use num_traits::Zero;
use std::ops::Range;

#[derive(Clone, Copy)]
pub struct Balls<'a> {
    job: Job<'a>,
    precision: u64,
    /// Terms in the work as a whole.
    whole: usize,
}

impl<'a> Balls<'a> {
    /// For the first `terms` of a result of `whole` terms.
    pub fn new(job: Job<'a>, precision: u64, [terms, whole]: [usize; 2]) -> Self {
        Self { job: job.part(terms, whole + whole / 3), precision, whole }
    }
}

impl Polynomials for Balls<'_> {
    type Poly = Fixed;
    type Spectrum = ();

    fn part(self, taken: usize, parts: usize) -> Self {
        Self { job: self.job.part(taken, parts), ..self }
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

    fn rearranged(self, p: &Fixed, grid: Grid) -> Result<Fixed> {
        Ok(p.with_terms(0, grid.apply(p.first, &p.terms).into_iter()).cut(self.precision))
    }

    /// A series is computed as if its exponential, logarithm or square root began with 1, 0 or 1, and is adjusted
    /// afterwards. The term of a reciprocal is exact, and not zero.
    fn constant(self, function: Constant, p: &Fixed) -> Result<Fixed> {
        match (function, p.terms.first().filter(|term| p.first == 0 && !term.is_zero())) {
            (Constant::Sqrt | Constant::Exp, _) => self.one(),
            (Constant::Log, _) => Ok(Fixed::of(&[])),
            (Constant::Reciprocal, None) => Ok(Fixed::lost()),
            (Constant::Reciprocal, Some(term)) => {
                let (norm, mut conjugate): (BigInt, _) = (term.norm_sqr(), p.with_terms(0, [term.conj()].into_iter()));
                conjugate.unit = -p.unit;
                Ok(conjugate.divided(self.precision + norm.bits(), &|_| norm.clone()).cut(self.precision))
            }
        }
    }
}
