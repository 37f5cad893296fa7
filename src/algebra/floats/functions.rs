//! Correctly rounded series, quotients, shifts, values and interpolations of floats.

use super::ball::Ball;
use super::constants::{self, Start};
use super::fixed::Fixed;
use super::newton::Balls;
use super::recurrences::{self, Series};
use super::settle::{Products, Recurrence, Settled, settle};
use super::tree::Sink;
use crate::algebra::functions::{Constant, Function, Polynomials, series};
use crate::algebra::slices::refuse_repeats;
use crate::execution::Job;
use crate::lanes::{Format, Real, Sample, decompose};
use crate::lean::{MapBoth, vec_of};
use crate::runtime::thresholds::{FIRST_PRECISION, SCANNED_QUOTIENT_TERMS};
use crate::stop::{Result, Stop};
use num_bigint::{BigInt, BigUint};
use num_complex::{Complex32, Complex64};
use num_traits::Zero;

/// [`Settled::separation`] for a term that takes so many divisions, each by an integer below 2^64 and a sum of two
/// floats of the operands. That bounds its denominator, and a tie's is at most 2^1075.
fn separation(operands: [&[Complex64]; 2]) -> impl Fn(f64) -> f64 + use<> {
    let parts = operands.into_iter().flatten().flat_map(|term| [term.re, term.im]).map(decompose);
    let (lowest, highest) = parts.filter(|part| part.0 != 0).fold((0, 0), |(lowest, highest), (integer, unit)| {
        (lowest.min(unit + i64::from(integer.trailing_zeros())), highest.max(unit + 54))
    });
    // Dividing by a complex number divides by its norm, which is twice as long.
    move |divisions| 1200.0 + (divisions + 2.0) * (2 * (highest - lowest) + 66) as f64
}

/// One call of a function. Its operands are finite.
struct Call<'a> {
    job: Job<'a>,
    function: Function<'a>,
    operands: [&'a [Complex64]; 2],
    len: usize,
    format: Format,
}

/// Gives `write` the terms that may not be zero, of `len` in all. The operands are finite.
pub fn apply(
    job: Job,
    function: Function,
    (operands, len): ([&[Complex64]; 2], usize),
    (format, is_real): (Format, bool),
    write: &mut Sink,
) -> Result<()> {
    let (call, [a, b]) = (Call { job, function, operands, len, format }, operands);
    let constant = a.first().copied().unwrap_or_default();
    let is_negative = is_real && constant.re < 0.0;
    match function {
        Function::Inverse if constant.is_zero() => Err(Constant::Reciprocal.refusal()),
        Function::Inverse => call.series(Series::Quotient { dividend: &[1.0.into()], len }, write),
        Function::Log if constant.is_zero() || is_negative => Err(Stop::invalid(format!(
            "the logarithm of a series needs a constant term that is {}",
            if is_real { "positive" } else { "not 0" }
        ))),
        Function::Log => call.series(Series::Log(rounded(constants::log(constant), format)), write),
        Function::Sqrt if is_negative => Err(Constant::Sqrt.refusal()),
        Function::Sqrt => call.series(Series::Power(&constants::sqrt(constant), &1.into(), &2.into()), write),
        Function::Exp => within_range(constants::exp(&constant.into()), write, &|first, write| {
            call.series(Series::Exp(first), write)
        }),
        Function::Power(exponent) if a.is_empty() => write(0, f64::from(exponent.is_zero()).into()),
        Function::Power(exponent) => power(job, (a, exponent), len, format, write),
        Function::Divide => call.divide(write),
        Function::Shift => {
            let attempt =
                &|terms, precision, out: &mut Settled| recurrences::shift(job, (a, b[0]), (terms, precision), out);
            let cost = &|terms: usize, precision| recurrences::cost(terms as f64 * len as f64, precision);
            call.whole(Some(Recurrence { cost, attempt }), f64::INFINITY, write)
        }
        Function::Modulo { exponent, .. } => {
            let exponent = num_traits::ToPrimitive::to_f64(exponent).unwrap_or(f64::INFINITY);
            call.whole(None, separation(operands)(exponent * (a.len() + 1) as f64), write)
        }
        Function::FractionalPower(exponent) if is_negative && !exponent.denom().bit(0) => {
            Err(Stop::invalid(format!("a negative lowest term has no real root of degree {}", exponent.denom())))
        }
        Function::FractionalPower(exponent) => {
            let is_negated = is_negative && exponent.numer().bit(0);
            let start = constants::fractional_power(if is_negative { -constant } else { constant }, exponent);
            within_range(start, write, &|first, write| {
                let first = &if is_negated { first.clone().negated() } else { first.clone() };
                call.series(Series::Power(first, exponent.numer(), exponent.denom()), write)
            })
        }
        Function::Compose { .. } => call.whole(None, f64::INFINITY, write),
        Function::Revert => call.whole(None, separation(operands)(3.0 * len as f64), write),
        Function::Derivative | Function::Integral => {
            a.iter().enumerate().try_for_each(|(degree, term)| match function {
                Function::Integral => write(degree, rounded(term / (degree + 1) as f64, format)),
                _ if degree == 0 => Ok(()),
                _ => write(degree - 1, rounded(term * degree as f64, format)),
            })
        }
        Function::PowerByLog => Err(Stop::invalid("only exact terms are raised to a power by their logarithm")),
    }
}

/// An f32 times or over a degree below 2^29, worked out in f64, is rounded as if once.
fn rounded(number: Complex64, format: Format) -> Complex64 {
    let is_single = format.least_exponent == f32::FORMAT.least_exponent;
    if is_single { Complex32::from_complex(number).to_complex() } else { number }
}

fn within_range(start: Start, write: &mut Sink, go_on: &dyn Fn(&Ball, &mut Sink) -> Result<()>) -> Result<()> {
    match start {
        Start::Value(first) => go_on(&first, write),
        Start::Overflows => write(0, f64::INFINITY.into()),
        Start::Underflows => Ok(()),
    }
}

/// The cost of a recurrence over the terms of `p`.
fn sum_cost(p: &[Complex64]) -> impl Fn(usize, u64) -> f64 + use<> {
    let (present, is_complex) = (p.iter().filter(|term| !term.is_zero()).count(), p.iter().any(|term| term.im != 0.0));
    let steps = move |terms: usize| (present.min(terms / 2) + 3) as f64 * if is_complex { 3.0 } else { 1.0 };
    move |terms, precision| recurrences::cost(terms as f64 * steps(terms), precision)
}

/// The first `len` terms of a power of `p`, whose constant term is not zero.
pub fn power(
    job: Job,
    (p, exponent): (&[Complex64], &BigUint),
    len: usize,
    format: Format,
    write: &mut Sink,
) -> Result<()> {
    let degree = p.iter().rposition(|term| !term.is_zero()).unwrap_or(0);
    let (len, signed) =
        (usize::try_from(exponent * degree + 1u8).unwrap_or(len).min(len), BigInt::from(exponent.clone()));
    let start = |precision| constants::power(&p[0].into(), exponent, precision);
    let by_terms = &|terms, precision, out: &mut Settled| match start(precision) {
        Start::Value(first) => Series::Power(&first, &signed, &1.into()).make(job, p, (terms, precision), out),
        // The two precisions disagree about a term that is on the limit, and so far beyond the range.
        Start::Overflows => out.take(0, |_, _| Some(f64::INFINITY.into())).map(drop),
        Start::Underflows => (0..terms).try_for_each(|index| out.take(index, |_, _| Some(0.0.into())).map(drop)),
    };
    let by_products = &|terms: usize, precision| {
        let ring = Balls::new(job, precision, [terms, len]);
        Function::Power(exponent).apply(ring, [&Fixed::of(&p[..terms.min(p.len())]); 2], [terms, 0], terms)
    };
    let (cost, squarings) = (sum_cost(p), exponent.bits().div_ceil(4).max(1) as f64);
    let recurrence = Recurrence { cost: &|terms, precision| cost(terms, precision) / squarings, attempt: by_terms };
    let products = Products { attempt: by_products, makes_prefixes: true };
    within_range(start(FIRST_PRECISION), write, &|_, write| {
        settle(job, Some(recurrence), Some(products), &mut Settled::new(format, len, write))
    })
}

impl Call<'_> {
    fn series(&self, series: Series, write: &mut Sink) -> Result<()> {
        let Self { job, function, operands: [p, _], len, format } = *self;
        let by_terms = &|terms, precision, out: &mut Settled| series.make(job, p, (terms, precision), out);
        let by_products = &|terms: usize, precision| {
            let (ring, p) = (Balls::new(job, precision, [terms, len]), Fixed::of(&p[..terms.min(p.len())]));
            let scale = |p: &Fixed, factor: &Fixed| ring.part(0, 1).product([p, factor], 0..terms);
            let times = |p: &Fixed, first: &Ball| scale(p, &Fixed::constant(first.middle()));
            let apply = |p: &Fixed| function.apply(ring, [p, p], [terms, 0], terms);
            match series {
                Series::Quotient { .. } => apply(&p),
                Series::Log(first) => ring.sum(&Fixed::of(&[first]), (&apply(&p)?, 0), false),
                Series::Exp(first) => times(&apply(&p)?, first),
                Series::Power(first, ..) if matches!(function, Function::Sqrt) => {
                    times(&apply(&scale(&p, &ring.constant(Constant::Reciprocal, &p)?)?)?, first)
                }
                Series::Power(first, top, bottom) => {
                    let exponent = Fixed::constant((top.clone().into(), 0))
                        .divided(precision + bottom.bits(), &|_| bottom.clone());
                    times(&series::power_by_log(ring, &p, [exponent, ring.one()?], terms)?, first)
                }
            }
        };
        let first_bits = match series {
            Series::Exp(first) | Series::Power(first, ..) => first.unit().unsigned_abs(),
            _ => 0,
        };
        let separation = separation(self.operands);
        let exponent_bits = if let Series::Power(_, _, bottom) = series { 2 * (bottom.bits() - 1) } else { 0 };
        let separation = &|index| separation(index as f64) + (first_bits + exponent_bits * index as u64) as f64;
        let recurrence = Recurrence { cost: &sum_cost(p), attempt: by_terms };
        let products = Products { attempt: by_products, makes_prefixes: true };
        settle(job, Some(recurrence), Some(products), &mut Settled { separation, ..Settled::new(format, len, write) })
    }

    /// From the highest terms down, this is a quotient of series.
    fn divide(&self, write: &mut Sink) -> Result<()> {
        let Self { job, operands: [a, b], len, format, .. } = *self;
        let dividend = vec_of((0..len).rev().map(|degree| a.get(degree).copied().unwrap_or_default()));
        let (divisor, quotient_len) = (vec_of(b.iter().rev().copied()), len + 1 - b.len());
        let series = Series::Quotient { dividend: &dividend, len: quotient_len };
        let by_terms = &|terms, precision, out: &mut Settled| series.make(job, &divisor, (terms, precision), out);
        let by_products = &|terms: usize, precision| {
            let (ring, made) = (Balls::new(job, precision, [terms, len]), terms.min(quotient_len));
            let [a, b] = [&dividend, &divisor].map_both(|p| Fixed::of(&p[..terms.min(p.len())]));
            let quotient = if made > 0 { series::quotient(ring, [&a, &b], made)? } else { Fixed::of(&[]) };
            let rest =
                ring.sum(&ring.window(&a, made..terms)?, (&ring.product([&quotient, &b], made..terms)?, 0), true)?;
            ring.sum(&quotient, (&rest, made), false)
        };
        let mut overflow: Option<usize> = None;
        let in_place = &mut |made: usize, term: Complex64| {
            let index = if made < quotient_len { quotient_len - 1 - made } else { quotient_len + (len - 1 - made) };
            if term.is_finite() {
                return write(index, term);
            }
            overflow = Some(overflow.map_or(index, |lowest| lowest.min(index)));
            Ok(())
        };
        let separation = separation(self.operands);
        let mut settled = Settled {
            separation: &|made| separation(made.min(quotient_len) as f64),
            outlives_overflow: len <= SCANNED_QUOTIENT_TERMS,
            ..Settled::new(format, len, in_place)
        };
        let recurrence = Recurrence { cost: &sum_cost(b), attempt: by_terms };
        let products = Products { attempt: by_products, makes_prefixes: true };
        settle(job, Some(recurrence), Some(products), &mut settled)?;
        overflow.map_or(Ok(()), |index| write(index, f64::INFINITY.into()))
    }

    /// For a function whose products give all its terms at once.
    fn whole(&self, recurrence: Option<Recurrence>, separation: f64, write: &mut Sink) -> Result<()> {
        let Self { job, function, operands, len, format } = *self;
        let attempt = &|_, precision| {
            let [a, b] = operands.map_both(Fixed::of);
            function.apply(Balls::new(job, precision, [len; 2]), [&a, &b], operands.map_both(<[_]>::len), len)
        };
        let mut settled = Settled { separation: &|_| separation, ..Settled::new(format, len, write) };
        settle(job, recurrence, Some(Products { attempt, makes_prefixes: false }), &mut settled)
    }
}

fn by_recurrence(
    job: Job,
    attempt: &dyn Fn(usize, u64, &mut Settled) -> Result<()>,
    settled: &mut Settled,
) -> Result<()> {
    settle(job, Some(Recurrence { cost: &|_, _| 0.0, attempt }), None, settled)
}

/// The correctly rounded value of finite terms at a finite point.
pub fn evaluate(job: Job, p: &[Complex64], point: Complex64, format: Format) -> Result<Complex64> {
    let mut value = Complex64::zero();
    let write = &mut |_, term| {
        value = term;
        Ok(())
    };
    let horner = &|terms, precision, out: &mut Settled| recurrences::shift(job, (p, point), (terms, precision), out);
    by_recurrence(job, horner, &mut Settled::new(format, 1, write))?;
    Ok(value)
}

/// There is a point, and a value for each. All are finite.
pub fn interpolate(job: Job, [xs, ys]: [&[Complex64]; 2], format: Format, write: &mut Sink) -> Result<()> {
    // Adding zero makes both zeros one.
    refuse_repeats(xs.iter().map(|x| [x.re + 0.0, x.im + 0.0].map_both(f64::to_bits)))?;
    let separation = separation([xs, ys])((xs.len() as f64).powi(2) / 2.0 + xs.len() as f64);
    let mut settled = Settled { separation: &|_| separation, ..Settled::new(format, xs.len(), write) };
    by_recurrence(job, &|_, precision, out| recurrences::interpolate(job, [xs, ys], precision, out), &mut settled)
}
