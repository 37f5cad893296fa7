//! Powers and products of many factors with a small relative error in each term. Every step keeps 60 bits of each term
//! that could affect the result.

use super::tree::{Arithmetic, FactorList, Sink};
use crate::execution::Job;
use crate::lanes::Format;
use crate::lean::{Collected, MapBoth};
use crate::lowering::extended::Extended;
use crate::lowering::termwise::{Goal, Parts, Series, Sum};
use crate::runtime::memory;
use crate::runtime::threads::pieces;
use crate::runtime::thresholds::{DEPTH_BITS, UNDERFLOW_MARGIN_BITS};
use crate::stop::Result;
use num_complex::Complex64;

struct Polynomial {
    parts: Parts,
    /// Of the product of its factors' 1-norms.
    log_norm: f64,
}

struct Relative {
    format: Format,
    /// The same for the whole result.
    log_norm: f64,
}

/// Of the 1-norm, or of the least float if that is zero.
fn log_norm(terms: &[Complex64]) -> f64 {
    let largest = terms.iter().fold(f64::MIN_POSITIVE, |most, term| most.max(term.re.abs()).max(term.im.abs()));
    // No square can overflow, and one that underflows is lost in a sum of at least 1.
    terms.iter().map(|term| term.unscale(largest).norm_sqr().sqrt()).sum::<f64>().max(1.0).log2() + largest.log2()
}

impl Arithmetic for Relative {
    type Polynomial = Polynomial;

    fn lower(&self, terms: &[Complex64]) -> Polynomial {
        let part =
            |part: fn(&Complex64) -> f64| Series::new(0, terms.iter().map(|term| Extended::of(part(term))).collected());
        Polynomial { parts: [part(|term| term.re), part(|term| term.im)], log_norm: log_norm(terms) }
    }

    fn multiply(&self, job: Job, [a, b]: [&Polynomial; 2], on_host: bool) -> Result<Polynomial> {
        let log_norm = a.log_norm + b.log_norm;
        let log = |polynomial: &Polynomial| polynomial.parts[0].log.max(polynomial.parts[1].log);
        // The factors that are still to come multiply a term by no more than their 1-norms.
        let underflow = self.format.least_exponent - UNDERFLOW_MARGIN_BITS - (self.log_norm - log_norm) as i64;
        let floor = underflow.max(log(a) + log(b) - DEPTH_BITS);
        let (sums, mut parts) = ([0, 1].map_both(|part| Sum::of([&a.parts, &b.parts], part)), Parts::default());
        let len = sums[0].degrees().len() + sums[1].degrees().len();
        for (sum, part) in sums.iter().zip(&mut parts).filter(|(sum, _)| !sum.degrees().is_empty()) {
            let job = job.part(sum.degrees().len(), len);
            let terms = sum.terms(job, sum.degrees(), Goal::Relative(floor), on_host)?;
            let mut kept = memory::filled(terms.len(), Extended::ZERO)?;
            pieces(&mut kept, 1, |first, kept| {
                for (slot, ball) in kept.iter_mut().zip(&terms[first..]) {
                    *slot = Some(ball.extended()).filter(|term| term.log() > floor).unwrap_or(Extended::ZERO);
                }
            });
            *part = Series::new(sum.degrees().start, kept);
        }
        Ok(Polynomial { parts, log_norm })
    }
}

pub fn expand(job: Job, factors: &FactorList, format: Format, write: &mut Sink) -> Result<()> {
    let each =
        (0..factors.count).map(factors.factor).map(|(terms, twice)| log_norm(&terms) * f64::from(1 + u8::from(twice)));
    let Polynomial { parts, .. } =
        factors.expand(job, &Relative { format, log_norm: each.sum::<f64>() * factors.exponent as f64 })?;
    let present = || parts.iter().filter(|part| !part.terms.is_empty());
    let start = present().map(|part| part.first).min().unwrap_or(0);
    (start..present().map(|part| part.first + part.terms.len()).max().unwrap_or(0)).try_for_each(|degree| {
        let term =
            |part: &Series| part.terms.get(degree.wrapping_sub(part.first)).map_or(0.0, |term| term.rounded(format));
        write(degree, Complex64::new(term(&parts[0]), term(&parts[1])))
    })
}
