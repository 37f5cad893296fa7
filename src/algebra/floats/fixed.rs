//! Polynomials in fixed point of any precision, with a bound on their error.

use crate::algebra::functions::product_len;
use crate::algebra::slices::trimmed_len;
use crate::backend::Report;
use crate::execution::Job;
use crate::lanes::{Format, decompose};
use crate::lean::{Collected, MapBoth};
use crate::lowering::{Factors, Rules, streams};
use crate::plan::{Keep, Shape};
use crate::runtime::thresholds::BIG_SCHOOLBOOK_STEPS;
use crate::stop::Result;
use num_bigint::{BigInt, Sign};
use num_complex::{Complex, Complex64};
use num_traits::{Signed, ToPrimitive, Zero};
use std::ops::Range;

pub type Gaussian = Complex<BigInt>;

/// A polynomial beyond 2 to plus or minus this power has overflowed or underflowed for good.
const LAST_UNIT: i64 = 1 << 41;
/// Added to the logarithm of a bound, for the rounding in working it out.
const SLACK: f64 = 1.0 / 1024.0;

/// The logarithm of a sum, from those of its terms.
fn log_sum(x: f64, y: f64) -> f64 {
    if x.is_infinite() || y.is_infinite() {
        x.max(y)
    } else {
        x.max(y) + (1.0 + (-(x - y).abs()).exp2()).log2() + SLACK
    }
}

/// Over 2^`shift`, towards zero.
pub fn shifted(integer: &BigInt, shift: i64) -> BigInt {
    if shift < 0 { integer << -shift } else { BigInt::from_biguint(integer.sign(), integer.magnitude() >> shift) }
}

/// The float nearest to `integer` 2^`unit`.
pub fn nearest(integer: &BigInt, unit: i64, format: Format) -> f64 {
    // The lowest bit that is kept also stands for all below it, to break ties.
    let dropped = integer.bits().saturating_sub(120);
    let is_inexact = integer.trailing_zeros().is_some_and(|zeros| zeros < dropped);
    let top = (integer.magnitude() >> dropped).to_i128().unwrap_or(0) | i128::from(is_inexact);
    format.nearest(if integer.sign() == Sign::Minus { -top } else { top }, unit + dropped as i64)
}

/// The float that every number within 2^`log_error` of `middle` 2^`unit` rounds to, if there is one. A number within
/// 2^-`separation` of a tie is known to be that tie.
pub fn decided((middle, unit): (&BigInt, i64), log_error: f64, format: Format, separation: f64) -> Option<f64> {
    /// A tie has fewer bits than this.
    const TIE_BITS: i64 = 64;
    if log_error.is_infinite() {
        return (log_error < 0.0).then(|| nearest(middle, unit, format));
    }
    let (top, error) = (unit + middle.bits() as i64, log_error.ceil() as i64);
    // The error is at most one of the new units, and so is what they drop.
    let fine = if middle.is_zero() { error } else { error.max(unit.min(top - TIE_BITS) - 2) };
    let centre = if middle.is_zero() { BigInt::ZERO } else { shifted(middle, fine - unit) };
    let [low, high] = [-2, 2].map_both(|offset| nearest(&(&centre + offset), fine, format));
    if low == high {
        return Some(high);
    }
    let halves = || shifted(middle, top - TIE_BITS - unit) + middle.signum();
    (log_error + 3.0 < -separation).then(|| nearest(&shifted(&halves(), 1), top - TIE_BITS + 1, format))
}

/// The terms that `keep`, a window, asks for of an exact product.
pub fn convolve(job: Job, [a, b]: [&[Gaussian]; 2], keep: Keep) -> Result<Vec<Gaussian>> {
    let (rules, shape) = (Rules::default(), Shape { keep, ..Shape::single(a.len(), b.len()) });
    let split = |terms: &[Gaussian]| -> [Vec<BigInt>; 2] {
        [terms.iter().map(|term| term.re.clone()).collected(), terms.iter().map(|term| term.im.clone()).collected()]
    };
    let (a_parts, b_parts) = (split(a), (!std::ptr::eq(a, b)).then(|| split(b)));
    let operands = [&a_parts, b_parts.as_ref().unwrap_or(&a_parts)];
    let is_zero = |part: &[BigInt]| part.iter().all(Zero::is_zero);
    let mut pairs = vec![(0, 0), (1, 1), (0, 1), (1, 0)];
    pairs.retain(|&(i, j)| !is_zero(&operands[0][i]) && !is_zero(&operands[1][j]));
    let (mut sums, mut terms) = (vec![Gaussian::zero(); shape.out_len()], vec![BigInt::ZERO; shape.out_len()]);
    for &(i, j) in &pairs {
        let job = job.part(1, pairs.len());
        streams::multiply_slices(job, &Factors::new(&rules, shape, [&operands[0][i], &operands[1][j]]), &mut terms)?;
        for (sum, term) in sums.iter_mut().zip(&terms) {
            match i + j {
                0 => sum.re += term,
                1 => sum.im += term,
                _ => sum.re -= term,
            }
        }
    }
    Ok(sums)
}

/// The terms from degree `first`, in units of 2^`unit`.
#[derive(Clone)]
pub struct Fixed {
    pub first: usize,
    pub terms: Vec<Gaussian>,
    pub unit: i64,
    /// The logarithm of a bound on the 1-norm of the error, over all degrees.
    pub log_error: f64,
    /// Whether the error has no imaginary part.
    has_real_error: bool,
}

impl Fixed {
    /// Exactly these finite terms.
    pub fn of(terms: &[Complex64]) -> Self {
        let parts = terms.iter().flat_map(|term| [term.re, term.im]).map(decompose).filter(|part| part.0 != 0);
        let unit =
            parts.map(|(significand, exponent)| exponent + i64::from(significand.trailing_zeros())).min().unwrap_or(0);
        let integer = |(significand, exponent): (i64, i64)| shifted(&significand.into(), unit - exponent);
        let terms = terms.iter().map(|term| Complex::new(integer(decompose(term.re)), integer(decompose(term.im))));
        Self { first: 0, terms: terms.collected(), unit, log_error: f64::NEG_INFINITY, has_real_error: true }
    }

    /// What is left of a result whose error has outgrown it beyond recovery.
    pub fn lost() -> Self {
        Self { log_error: f64::INFINITY, has_real_error: false, ..Self::of(&[]) }
    }

    /// Exactly this constant, in units of 2^`unit`.
    pub fn constant((term, unit): (Gaussian, i64)) -> Self {
        Self { terms: vec![term], unit, ..Self::of(&[]) }
    }

    /// Without the terms from degree `len` on.
    pub fn truncated(mut self, len: usize) -> Self {
        self.terms.truncate(len.saturating_sub(self.first));
        self
    }

    fn parts(&self) -> impl Iterator<Item = &BigInt> {
        self.terms.iter().flat_map(|term| [&term.re, &term.im])
    }

    /// In the widest part.
    pub fn bits(&self) -> u64 {
        self.parts().map(BigInt::bits).max().unwrap_or(0)
    }

    fn is_real(&self) -> bool {
        self.has_real_error && self.terms.iter().all(|term| term.im.is_zero())
    }

    /// That of a bound on the 1-norm of the terms.
    fn log_norm(&self) -> f64 {
        let dropped = self.bits().saturating_sub(64);
        let above = |part: &BigInt| (part.magnitude() >> dropped).to_f64().unwrap_or(0.0) + f64::from(dropped > 0);
        let norm: f64 = self.terms.iter().map(|term| above(&term.re).hypot(above(&term.im))).sum();
        norm.log2() + (self.unit + dropped as i64) as f64 + SLACK
    }

    fn in_units_of(mut self, unit: i64) -> Self {
        let shift = if self.bits() == 0 { 0 } else { unit - self.unit };
        if self.parts().filter_map(BigInt::trailing_zeros).any(|zeros| (zeros as i64) < shift) {
            self.has_real_error = self.is_real();
            self.log_error = log_sum(self.log_error, (2.0 * self.terms.len() as f64).log2() + unit as f64);
        }
        for term in self.terms.iter_mut().filter(|_| shift != 0) {
            *term = Complex::new(shifted(&term.re, shift), shifted(&term.im, shift));
        }
        Self { unit, ..self }
    }

    /// With at most `precision` bits, and no zeros at either end.
    pub fn cut(self, precision: u64) -> Self {
        let unit = self.unit + self.bits().saturating_sub(precision) as i64;
        let mut cut = self.in_units_of(unit);
        cut.terms.truncate(trimmed_len(&cut.terms));
        let zeros = cut.terms.iter().take_while(|term| term.is_zero()).count();
        cut.terms.drain(..zeros);
        let (first, top) = (cut.first + zeros, (unit + cut.bits() as i64) as f64);
        let size = if cut.terms.is_empty() { cut.log_error } else { top.max(cut.log_error) };
        match size {
            f64::NEG_INFINITY => Self::of(&[]),
            _ if size < -LAST_UNIT as f64 => {
                Self { log_error: -LAST_UNIT as f64, has_real_error: cut.is_real(), ..Self::of(&[]) }
            }
            // Only a polynomial that is certainly this large stays beyond the range when it is scaled down.
            _ if size > LAST_UNIT as f64 && (cut.terms.is_empty() || cut.log_error > top - 8.0) => Self::lost(),
            _ if cut.terms.is_empty() => Self { first: 0, unit: 0, ..cut },
            _ if cut.log_error > top => Self {
                log_error: log_sum(cut.log_norm(), cut.log_error),
                has_real_error: cut.is_real(),
                ..Self::of(&[])
            },
            _ => {
                let excess = (unit - LAST_UNIT).max(0);
                Self { first, unit: unit - excess, log_error: cut.log_error - excess as f64, ..cut }
            }
        }
    }

    pub fn times(&self, other: &Self, mut job: Job, on_host: bool) -> Result<Self> {
        if self.log_error.max(other.log_error) == f64::INFINITY {
            return Ok(Self::lost());
        }
        let (a, b) = (&self.terms[..], &other.terms[..]);
        let len = product_len(a.len(), b.len());
        // The operands' parts, the sums, and one product of parts.
        job.reserve(len as u64 * (5 * size_of::<BigInt>() as u64 + (self.bits() + other.bits()) / 2))?;
        let terms = if len == 0 || (on_host && a.len() * b.len() <= BIG_SCHOOLBOOK_STEPS) {
            let term = |k: usize| {
                let mut sum = Gaussian::zero();
                for i in (k + 1).saturating_sub(b.len())..a.len().min(k + 1) {
                    match (&a[i], &b[k - i]) {
                        (x, y) if x.im.is_zero() && y.im.is_zero() => sum.re += &x.re * &y.re,
                        (x, y) => sum += x * y,
                    }
                }
                sum
            };
            job.record(0, 0, &Report::default());
            job.progress.complete()?;
            (0..len).map(term).collected()
        } else {
            convolve(job, [a, b], Keep::Window { start: 0, len })?
        };
        let is_exact = self.log_error.max(other.log_error) == f64::NEG_INFINITY;
        let crossed = || {
            let own = self.log_error + log_sum(other.log_norm(), other.log_error);
            log_sum(own, other.log_error + self.log_norm())
        };
        Ok(Self {
            first: self.first + other.first,
            terms,
            unit: self.unit + other.unit,
            log_error: if is_exact { f64::NEG_INFINITY } else { crossed() },
            has_real_error: is_exact || (self.is_real() && other.is_real()),
        })
    }

    /// The sum, in at most about `precision` bits.
    pub fn plus(self, other: Self, precision: u64) -> Self {
        let present = || [&self, &other].into_iter().filter(|number| number.bits() > 0);
        let lowest = present().map(|number| number.unit).min().unwrap_or(self.unit);
        let unit = present().map(|number| number.unit + number.bits() as i64 - precision as i64).fold(lowest, i64::max);
        let first = present().map(|number| number.first).min().unwrap_or(0);
        let mut terms = vec![Gaussian::zero(); present().map(Self::len).max().unwrap_or(1) - first];
        let [x, y] = [self, other].map_both(|number| number.in_units_of(unit));
        for number in [&x, &y].into_iter().filter(|number| number.bits() > 0) {
            terms[number.first - first..].iter_mut().zip(&number.terms).for_each(|(sum, term)| *sum += term);
        }
        let (log_error, has_real_error) = (log_sum(x.log_error, y.log_error), x.has_real_error && y.has_real_error);
        Self { first, terms, unit, log_error, has_real_error }
    }

    /// All terms from here on are taken to be zero.
    pub fn len(&self) -> usize {
        if self.terms.is_empty() { 0 } else { self.first + self.terms.len() }
    }

    /// Other terms with the same unit and error.
    pub fn with_terms(&self, first: usize, terms: impl Iterator<Item = Gaussian>) -> Self {
        Self { first, terms: terms.collected(), ..*self }
    }

    /// Each term over the positive integer that `divisor` gives for its degree, with `more` bits after the unit.
    pub fn divided(&self, more: u64, divisor: &dyn Fn(usize) -> BigInt) -> Self {
        let (mut quotient, mut is_exact) = (Self { unit: self.unit - more as i64, ..self.clone() }, true);
        for (degree, term) in (self.first..).zip(&mut quotient.terms) {
            for part in [&mut term.re, &mut term.im] {
                let rest;
                (*part, rest) = num_integer::div_rem(&*part << more, divisor(degree));
                is_exact &= rest.is_zero();
            }
        }
        if !is_exact {
            quotient.has_real_error = self.is_real();
            quotient.log_error = log_sum(self.log_error, (2.0 * self.terms.len() as f64).log2() + quotient.unit as f64);
        }
        quotient
    }

    fn term(&self, degree: usize) -> Option<&Gaussian> {
        self.terms.get(degree.checked_sub(self.first)?)
    }

    /// The float that the term of a degree certainly rounds to, as [`decided`] says.
    pub fn rounded(&self, degree: usize, format: Format, separation: f64) -> Option<Complex64> {
        let zero = Gaussian::zero();
        let term = self.term(degree).unwrap_or(&zero);
        let of_im = if self.has_real_error { f64::NEG_INFINITY } else { self.log_error };
        let part = |part, log_error| decided((part, self.unit), log_error, format, separation);
        Some(Complex64::new(part(&term.re, self.log_error)?, part(&term.im, of_im)?))
    }

    /// The bits by which the error must fall to be below the last place of each of these terms.
    pub fn lacking(&self, degrees: Range<usize>, format: Format) -> u64 {
        let last_place = |part: &BigInt| {
            let top = self.unit + part.bits() as i64;
            let is_known = !part.is_zero() && top as f64 > self.log_error + 2.0;
            format.least_exponent.max(if is_known { top - i64::from(format.precision) } else { i64::MIN })
        };
        let of_term = |term: &Gaussian| {
            last_place(&term.re).min(if self.has_real_error { i64::MAX } else { last_place(&term.im) })
        };
        let lowest = degrees.map(|degree| self.term(degree).map_or(format.least_exponent, of_term)).min();
        lowest.map_or(0, |lowest| (self.log_error - lowest as f64) as u64)
    }
}
