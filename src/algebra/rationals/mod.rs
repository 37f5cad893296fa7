//! The algebra over the rationals. Rings of integers use it too.

mod gcd;
mod interpolation;
mod polynomials;

pub use gcd::gcd;
pub use interpolation::interpolate;

use super::functions::{Function, Polynomials, division};
use crate::error::Result;
use crate::execution::Job;
use crate::lowering::fractions::Fractions;
use crate::runtime::thresholds::{PROBED_BITS, PROBED_TERMS};
use polynomials::{Rationals, is_doubling};

pub fn apply(job: Job, function: Function, [a, b]: [&Fractions; 2], len: usize) -> Result<Fractions> {
    let (ring, lens) = (Rationals { job, whole: len }, [a, b].map(|operand| operand.numerators.len()));
    let probe = Rationals { whole: usize::MAX, ..ring.part(0, 1) };
    match function {
        Function::Shift => {
            // The highest term alone gives a power of x + c.
            let degree = a.numerators.iter().rposition(|term| term.bits() > 0).unwrap_or(0);
            let log = if b.numerators[0].bits() > 0 { (b.bits() - 1).max(1) } else { 0 };
            ring.require(degree, degree as f64 * log as f64)?;
        }
        Function::Divide => {
            let start = |terms| division::quotient_from_top(probe, (a, lens[0]), (b, lens[1] - 1), terms);
            foresee(ring, len + 1 - lens[1], &start)?;
        }
        Function::Modulo { .. } => {}
        _ => foresee(ring, len, &|terms| function.apply(probe, [a, b], lens, terms))?,
    }
    function.apply(ring, [a, b], lens, len)
}

/// Refuses a series of `len` terms if its `start` shows that they grow beyond the budget.
fn foresee(ring: Rationals, len: usize, start: &dyn Fn(usize) -> Result<Fractions>) -> Result<()> {
    let (mut terms, mut bits) = (32, [0; 2]);
    while terms < PROBED_TERMS.min(len / 16) && terms as u64 * bits[1] <= PROBED_BITS {
        terms *= 2;
        bits = [bits[1], start(terms)?.bits()];
    }
    ring.require(len, bits[1] as f64 * if is_doubling(bits) { len as f64 / terms as f64 } else { 1.0 })
}
