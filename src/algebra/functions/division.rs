//! Division with remainder.

use super::polynomials::{Polynomials, Prepared};
use super::series;
use crate::stop::Result;

/// The first `len` terms from the highest down of the quotient of `a`, which has `a_len` terms, by `b`. Read that way,
/// it is a quotient of series.
pub fn quotient_from_top<R: Polynomials>(
    ring: R,
    (a, a_len): (&R::Poly, usize),
    (b, degree): (&R::Poly, usize),
    len: usize,
) -> Result<R::Poly> {
    let top = |p, all: usize| ring.reversed(&ring.window(p, all.saturating_sub(len)..all)?, len.min(all));
    series::quotient(ring, [&top(a, a_len)?, &top(b, degree + 1)?], len)
}

/// The quotient and the remainder of `a_len` terms by a polynomial of this degree.
pub fn divide<R: Polynomials>(
    ring: R,
    (a, a_len): (&R::Poly, usize),
    (b, degree): (&R::Poly, usize),
) -> Result<[R::Poly; 2]> {
    let len = a_len.saturating_sub(degree);
    // Even with no terms to find, this refuses a leading term that has no inverse.
    let quotient = quotient_from_top(ring.part(3, 4), (a, a_len), (b, degree), len.max(1))?;
    if len == 0 {
        return Ok([ring.window(a, 0..0)?, a.clone()]);
    }
    let (quotient, ring) = (ring.reversed(&quotient, len)?, ring.part(1, 4));
    let remainder = match R::GROWS {
        true => ring.sum(&ring.window(a, 0..degree)?, (&ring.product([&quotient, b], 0..degree)?, 0), true)?,
        false => less_multiple(ring, a, &quotient, (&ring.prepare(b, degree.next_power_of_two())?, degree))?,
    };
    Ok([quotient, remainder])
}

/// a - q b, which is known to have fewer terms than the degree of b, and so is the same modulo x^len - 1.
fn less_multiple<R: Polynomials>(
    ring: R,
    a: &R::Poly,
    q: &R::Poly,
    (b, degree): (&Prepared<R>, usize),
) -> Result<R::Poly> {
    let multiple = ring.cyclic([&ring.prepare(q, b.len)?, b], 0..degree)?;
    ring.sum(&ring.window(&ring.prepare(a, b.len)?.terms, 0..degree)?, (&multiple, 0), true)
}

/// A polynomial of degree d, at least 1, for many remainders.
pub struct Divisor<R: Polynomials> {
    terms: R::Poly,
    degree: usize,
    /// The quotient of x^(2d - 1) by it, and itself.
    prepared: Option<[Prepared<R>; 2]>,
}

impl<R: Polynomials> Divisor<R> {
    pub fn new(ring: R, terms: R::Poly, degree: usize, reciprocal: Option<R::Poly>) -> Result<Self> {
        let len = degree.next_power_of_two();
        let prepared = match reciprocal {
            Some(reciprocal) => Some([ring.prepare(&reciprocal, 2 * len)?, ring.prepare(&terms, len)?]),
            None => None,
        };
        Ok(Self { terms, degree, prepared })
    }

    /// Of at most `len` terms. Up to 2d of them take two products (Barrett's method).
    pub fn remainder(&self, ring: R, p: &R::Poly, len: usize) -> Result<R::Poly> {
        let degree = self.degree;
        let Some([reciprocal, divisor]) = self.prepared.as_ref().filter(|_| len <= 2 * degree) else {
            return divide(ring, (p, len), (&self.terms, degree)).map(|[_, remainder]| remainder);
        };
        if ring.len(p) <= degree {
            return Ok(p.clone());
        }
        let high = ring.prepare(&ring.window(p, degree..len)?, reciprocal.len)?;
        let quotient = ring.part(2, 3).cyclic([&high, reciprocal], degree - 1..2 * degree - 1)?;
        less_multiple(ring.part(1, 3), p, &quotient, (divisor, degree))
    }

    /// Of the product of two remainders.
    pub fn multiply(&self, ring: R, operands: [&R::Poly; 2]) -> Result<R::Poly> {
        let len = 2 * self.degree - 1;
        self.remainder(ring.part(3, 5), &ring.part(2, 5).product(operands, 0..len)?, len)
    }
}
