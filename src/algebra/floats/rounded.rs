//! Correctly rounded powers, products of many factors and evaluations. The precision is raised until the error bound is
//! small enough to decide every rounding.

use super::fixed::{Fixed, Gaussian};
use super::tree::{Arithmetic, Factors, Sink};
use crate::error::Result;
use crate::execution::Job;
use crate::lanes::Format;
use crate::runtime::thresholds::FIRST_PRECISION;
use num_complex::Complex64;
use num_traits::Zero;

struct Precision(u64);

impl Arithmetic for Precision {
    type Polynomial = Fixed;

    fn lower(&self, terms: &[Complex64]) -> Fixed {
        Fixed::of(terms).cut(self.0)
    }

    fn multiply(&self, job: Job, [a, b]: [&Fixed; 2], on_host: bool) -> Result<Fixed> {
        Ok(a.times(b, job, on_host)?.cut(self.0))
    }
}

/// Gives `write` the terms of what `attempt` makes, which has `len` of them, at the first precision that settles all
/// or shows that one overflows. In the end nothing is dropped, so there is one.
pub fn settle(len: usize, format: Format, attempt: &dyn Fn(u64) -> Result<Fixed>, write: &mut Sink) -> Result<()> {
    let mut precision = FIRST_PRECISION;
    loop {
        let result = attempt(precision)?;
        let terms: Vec<_> = result.terms.iter().map(|term| result.rounded(term, format)).collect();
        let settled = || (result.first..).zip(&terms).filter_map(|(degree, term)| Some((degree, (*term)?)));
        let are_others_zero = terms.len() == len || result.rounded(&Gaussian::zero(), format).is_some();
        if (are_others_zero && settled().count() == terms.len()) || settled().any(|(_, term)| !term.is_finite()) {
            return settled().try_for_each(|(degree, term)| write(degree, term));
        }
        // An error far below the least float settles every term that is not very near a tie.
        let lacking = (result.log_error - format.least_exponent as f64) as u64 + FIRST_PRECISION / 2;
        precision += lacking.clamp(precision / 2, 8 * precision);
    }
}

pub fn expand(job: Job, factors: &Factors, format: Format, write: &mut Sink) -> Result<()> {
    let degrees = (0..factors.count).map(factors.factor).map(|(terms, twice)| (terms.len() - 1) << u8::from(twice));
    let len = degrees.sum::<usize>() * factors.exponent as usize + 1;
    settle(len, format, &|precision| factors.expand(job, &Precision(precision)), write)
}

/// The correctly rounded value of finite terms at a finite point.
pub fn evaluate(job: Job, terms: &[Complex64], point: Complex64, format: Format) -> Result<Complex64> {
    let (point, mut value) = (Fixed::of(&[point]), Complex64::zero());
    let horner = |precision| {
        terms.iter().rev().try_fold(Fixed::of(&[]), |sum, &term| {
            let job = job.with_progress(job.progress.part(1, terms.len()));
            Ok(sum.times(&point, job, true)?.plus(Fixed::of(&[term]), precision))
        })
    };
    settle(1, format, &horner, &mut |_, term| {
        value = term;
        Ok(())
    })?;
    Ok(value)
}
