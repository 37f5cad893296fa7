//! Correctly rounded powers and products of many factors.

use super::fixed::Fixed;
use super::settle::{Products, Settled, settle};
use super::tree::{Arithmetic, FactorList, Sink};
use crate::execution::Job;
use crate::lanes::Format;
use crate::stop::Result;
use num_complex::Complex64;

/// The first `terms`, in so many bits.
struct Prefix {
    terms: usize,
    precision: u64,
}

impl Arithmetic for Prefix {
    type Polynomial = Fixed;

    fn lower(&self, terms: &[Complex64]) -> Fixed {
        Fixed::of(&terms[..terms.len().min(self.terms)]).cut(self.precision)
    }

    fn multiply(&self, job: Job, [a, b]: [&Fixed; 2], on_host: bool) -> Result<Fixed> {
        Ok(a.times(b, job, on_host)?.truncated(self.terms).cut(self.precision))
    }
}

/// The first `len` terms. With `in_order`, an overflow is that of the first term that has one.
pub fn expand(
    job: Job,
    factors: &FactorList,
    (len, in_order): (usize, bool),
    format: Format,
    write: &mut Sink,
) -> Result<()> {
    let attempt = &|terms, precision| factors.expand(job, &Prefix { terms, precision });
    let mut settled = Settled { takes_any_overflow: !in_order, ..Settled::new(format, len, write) };
    settle(job, None, Some(Products { attempt, makes_prefixes: in_order }), &mut settled)
}
