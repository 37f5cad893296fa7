//! A quick first try at a short product of real factors, in which each term is a sum of two f64 with an error bound.

use super::tree::{Arithmetic, FactorList};
use crate::backend::Report;
use crate::execution::Job;
use crate::lanes::{Format, exponent_of, times_power_of_two};
use crate::lean::Collected;
use crate::lowering::extended::Ball;
use crate::runtime::thresholds::ROUNDED_TERMS;
use crate::stop::Result;
use num_complex::Complex64;

/// A sum of n products is off by under 4 n^2 2^-106 of the sum of their magnitudes.
const ERROR: f64 = (4 * ROUNDED_TERMS * ROUNDED_TERMS) as f64 / (1u128 << 104) as f64;
/// Covers the rounding of a bound itself.
const SLACK: f64 = 1.001;
/// Within these magnitudes nothing overflows, and whatever underflows is far below the error.
const RANGE: std::ops::Range<f64> = 1e-120..1e120;
/// The bits of a term as it is rounded.
const BITS: i64 = 120;

/// A number within `radius` of `high + low`. The radius is NaN if nothing is known.
#[derive(Clone, Copy)]
struct Term {
    high: f64,
    low: f64,
    radius: f64,
}

impl Term {
    fn new((high, low): (f64, f64), radius: f64) -> Self {
        let size = high.abs() + radius;
        Self { high, low, radius: if size == 0.0 || RANGE.contains(&size) { radius } else { f64::NAN } }
    }

    /// If that is certain, and finite.
    fn rounded(self, format: Format) -> Option<f64> {
        let size = Some(self.high.abs() + self.radius).filter(|size| size.is_finite())?;
        let unit = exponent_of(size) - BITS;
        let [high, low, radius] = [self.high, self.low, self.radius].map(|part| times_power_of_two(part, -unit));
        let ball = Ball { middle: high as i128 + low as i128, radius: radius + 2.0, unit };
        if size == 0.0 { Some(0.0) } else { ball.rounded(format).filter(|term| term.is_finite()) }
    }
}

/// The rounded sum, and exactly what it lacks.
fn two_sum(x: f64, y: f64) -> (f64, f64) {
    let sum = x + y;
    let from_y = sum - x;
    (sum, (x - (sum - from_y)) + (y - from_y))
}

/// Keeps so many terms.
struct Doubled(usize);

impl Arithmetic for Doubled {
    type Polynomial = Vec<Term>;

    fn lower(&self, terms: &[Complex64]) -> Vec<Term> {
        let term = |term: &Complex64| Term::new((term.re, 0.0), if term.im == 0.0 { 0.0 } else { f64::NAN });
        terms.iter().take(self.0).map(term).collected()
    }

    fn multiply(&self, job: Job, [a, b]: [&Vec<Term>; 2], _: bool) -> Result<Vec<Term>> {
        let term = |degree: usize| {
            let (mut high, mut low, mut radius) = (0.0, 0.0, 0.0);
            for index in (degree + 1).saturating_sub(b.len())..a.len().min(degree + 1) {
                let (x, y) = (a[index], b[degree - index]);
                let product = x.high * y.high;
                let (sum, lost) = two_sum(high, product);
                high = sum;
                low += lost + (x.high.mul_add(y.high, -product) + (x.high * y.low + x.low * y.high));
                radius += ERROR * product.abs() + x.radius * (y.high.abs() + y.radius) + x.high.abs() * y.radius;
            }
            Term::new(two_sum(high, low), SLACK * radius)
        };
        job.progress.check().map(|()| (0..self.0.min(a.len() + b.len() - 1)).map(term).collected())
    }
}

/// The first `len` terms, at most [`ROUNDED_TERMS`], if the rounding of every one is certain.
pub fn expand(job: Job, factors: &FactorList, len: usize, format: Format) -> Result<Option<Vec<f64>>> {
    let terms = factors.expand(job.part(0, 1), &Doubled(len))?;
    let rounded: Option<Vec<_>> = terms.into_iter().map(|term| term.rounded(format)).collect();
    if rounded.is_some() {
        job.record(0, 0, &Report::default());
        job.progress.finish();
    }
    job.progress.check().map(|()| rounded)
}
