//! The algebra over the rationals. Rings of integers use it too.

mod gcd;
mod interpolation;
mod polynomials;
mod shift;

pub use gcd::gcd;
pub use interpolation::interpolate;

use super::functions::{Constant, Function, Polynomials, division, series};
use super::residues::whole_root;
use crate::execution::Job;
use crate::lean::MapBoth;
use crate::lowering::fractions::{BigRational, Fractions, lowest_terms};
use crate::runtime::threads::try_each;
use crate::runtime::thresholds::{EXACT_TERM_BYTES, PROBED_BITS, PROBED_TERMS};
use crate::stop::{Result, Stop};
use num_bigint::BigInt;
use num_traits::{Pow, Signed, ToPrimitive};
use polynomials::{Rationals, is_doubling};

/// Fills `out`, which is zero, with what `convert` makes of each index and term.
pub fn apply<T: Send>(
    job: Job,
    function: Function,
    operands: [&Fractions; 2],
    out: &mut [T],
    convert: fn(usize, BigRational) -> Result<T>,
) -> Result<()> {
    let [first, rest] = [7, 1].map_both(|eighths| job.part(eighths, 8));
    let terms = computed(first, function, operands, out.len())?;
    if !matches!(function, Function::Log) {
        return terms.lift(rest, out, convert);
    }
    let len = out.len().min(terms.numerators.len());
    try_each(&mut out[..len], 1, &|index, slot| {
        slot[0] = convert(index, lowest_terms(&terms.numerators[index], &(&terms.denominator * index.max(1))))?;
        rest.progress.part(1, len).complete()
    })
}

/// The terms of a logarithm come times their degrees. Their common denominator would be a multiple of all of those.
fn computed(job: Job, function: Function, [a, b]: [&Fractions; 2], len: usize) -> Result<Fractions> {
    let (ring, lens) = (Rationals { job, whole: len }, [a, b].map_both(|operand| operand.numerators.len()));
    let probe = Rationals { job: ring.part(0, 1).job.unbounded(), whole: usize::MAX };
    match function {
        Function::Shift => {
            // The highest term alone gives a power of x + c.
            let degree = a.numerators.iter().rposition(|term| term.bits() > 0).unwrap_or(0);
            let log = if b.numerators[0].bits() > 0 { (b.bits() - 1).max(1) } else { 0 };
            ring.require(degree, degree as f64 * log as f64)?;
            if shift::suits(&job, b) {
                return shift::by_integer(ring, a, &b.numerators[0]);
            }
        }
        Function::Divide => {
            let start = |terms| division::quotient_from_top(probe, (a, lens[0]), (b, lens[1] - 1), terms);
            foresee(ring, len + 1 - lens[1], &start)?;
        }
        Function::Log => {
            ring.constant(Constant::Log, a)?;
            let slope = |ring, terms| series::quotient(ring, [&series::slope(ring, a, terms)?, a], terms);
            foresee(ring, len, &|terms| slope(probe, terms))?;
            return slope(ring, len);
        }
        Function::FractionalPower(exponent) if !exponent.is_integer() => {
            let start = power_of(ring, lowest_terms(&a.numerators[0], &a.denominator), exponent)?;
            return computed(job, Function::PowerByLog, [a, &Fractions::of(job, &[exponent.clone(), start])?], len);
        }
        Function::Modulo { .. } => {}
        _ => foresee(ring, len, &|terms| function.apply(probe, [a, b], lens, terms))?,
    }
    function.apply(ring, [a, b], lens, len)
}

/// A root of an odd degree has the sign of its power, and any other is positive.
fn power_of(ring: Rationals, base: BigRational, exponent: &BigRational) -> Result<BigRational> {
    let (top, degree) = (exponent.numer(), exponent.denom().magnitude());
    let root = |power: &BigInt| {
        let root = whole_root(power.magnitude(), degree).filter(|_| power.is_positive() || degree.bit(0));
        let refusal =
            || Stop::invalid(format!("the lowest term, {base}, has no rational root of degree {degree}; use floats"));
        let root = BigInt::from_biguint(power.sign(), root.ok_or_else(refusal)?);
        ring.require(1, (root.bits() - 1) as f64 * top.magnitude().to_f64().unwrap_or(f64::MAX).min(f64::MAX))?;
        Ok::<_, Stop>(Pow::pow(root, top.magnitude()))
    };
    let (numerator, denominator) = (root(base.numer())?, root(base.denom())?);
    Ok(if top.is_negative() {
        lowest_terms(&denominator, &numerator)
    } else {
        BigRational::new_raw(numerator, denominator)
    })
}

/// Refuses a series of `len` terms if its `start` shows that they grow beyond the budget.
fn foresee(ring: Rationals, len: usize, start: &dyn Fn(usize) -> Result<Fractions>) -> Result<()> {
    let (mut terms, mut bits) = (32, [0; 2]);
    while terms < PROBED_TERMS.min(len / 16) && terms as u64 * bits[1] <= PROBED_BITS {
        terms *= 2;
        bits = [bits[1], start(terms)?.bits()];
    }
    let last = bits[1] as f64 * if is_doubling(bits) { len as f64 / terms as f64 } else { 1.0 };
    ring.require(len, last + 8.0 * EXACT_TERM_BYTES as f64)
}
