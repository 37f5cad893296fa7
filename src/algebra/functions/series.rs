//! Power series by Newton's iteration. Each step extends m known terms to at most 2m, where m is a power of two. It
//! uses products modulo x^m - 1 or x^2m - 1, arranged so that the terms that wrap around are either already known or
//! not needed.

use super::polynomials::{Constant, Polynomials, Prepared};
use crate::runtime::thresholds::EXACT_QUOTIENT_TERMS;
use crate::stop::Result;

/// The terms that are known before each step, and those that it adds.
fn steps(len: usize) -> impl Iterator<Item = (usize, usize)> {
    let known = std::iter::successors(Some(1), |known| Some(2 * known)).take_while(move |&known| known < len);
    known.map(move |known| (known, known.min(len - known)))
}

/// The inverse g of a series, or of twice that, as far as half the length that it is prepared for.
struct Inverse<R: Polynomials> {
    g: Prepared<R>,
    is_halved: bool,
}

impl<R: Polynomials> Inverse<R> {
    fn new(ring: R, f: &R::Poly) -> Result<Self> {
        Ok(Self { g: ring.prepare(&ring.constant(Constant::Reciprocal, f)?, 2)?, is_halved: false })
    }

    fn known(&self) -> usize {
        self.g.len / 2
    }

    /// The first `len` terms, no more than are known, of g times that many.
    fn times(&self, ring: R, factor: &R::Poly, len: usize) -> Result<R::Poly> {
        if 2 * len > self.known() {
            return ring.cyclic([&ring.prepare(factor, self.g.len)?, &self.g], 0..len);
        }
        ring.product([factor, &ring.window(&self.g.terms, 0..len)?], 0..len)
    }

    /// If f g = 1 + x^m e, then g - x^m g e is right to twice as many terms. Two products.
    fn extend(&mut self, ring: R, f: &Prepared<R>, more: usize) -> Result<()> {
        let known = self.known();
        let mut error = ring.cyclic([f, &self.g], known..known + more)?;
        if self.is_halved {
            error = ring.sum(&error, (&error, 0), false)?;
        }
        let correction = self.times(ring, &error, more)?;
        self.g = ring.prepare(&ring.sum(&self.g.terms, (&correction, known), true)?, 4 * known)?;
        Ok(())
    }

    fn of(ring: R, f: &R::Poly, len: usize) -> Result<Self> {
        let mut inverse = Self::new(ring, f)?;
        for (known, more) in steps(len) {
            let f = ring.prepare(&ring.window(f, 0..known + more)?, 2 * known)?;
            inverse.extend(ring.part(more, 2 * len), &f, more)?;
        }
        Ok(inverse)
    }
}

pub fn inverse<R: Polynomials>(ring: R, p: &R::Poly, len: usize) -> Result<R::Poly> {
    Ok(Inverse::of(ring, p, len)?.g.terms)
}

/// The first `len` terms of a / b. The last step of the inverse is merged with the product (Karp and Markstein).
pub fn quotient<R: Polynomials>(ring: R, [a, b]: [&R::Poly; 2], len: usize) -> Result<R::Poly> {
    if R::GROWS {
        let inverse = inverse(ring.part(0, 1), b, len.min(EXACT_QUOTIENT_TERMS))?;
        return quotient_by_halves(ring, [&ring.window(a, 0..len)?, b, &inverse], len);
    }
    let known = len.next_power_of_two().div_ceil(2);
    let (inverse, ring) = (Inverse::of(ring.part(2, 5), b, known)?, ring.part(1, 5));
    let low = inverse.times(ring, &ring.window(a, 0..known)?, known)?;
    if len <= known {
        return Ok(low);
    }
    let factors = [ring.prepare(&ring.window(b, 0..len)?, 2 * known)?, ring.prepare(&low, 2 * known)?];
    let rest = ring.sum(&ring.window(a, known..len)?, (&ring.cyclic(factors.each_ref(), known..len)?, 0), true)?;
    ring.sum(&low, (&inverse.times(ring, &rest, len - known)?, known), false)
}

/// Needs only a few terms of the inverse, which may be far larger than the quotient.
fn quotient_by_halves<R: Polynomials>(ring: R, [a, b, inverse]: [&R::Poly; 3], len: usize) -> Result<R::Poly> {
    if len <= EXACT_QUOTIENT_TERMS {
        return ring.product([a, inverse], 0..len);
    }
    let (half, levels) = (len.next_power_of_two() / 2, len.ilog2() as usize);
    let halves = ring.part(levels - 1, 2 * levels);
    let low = quotient_by_halves(halves, [&ring.window(a, 0..half)?, b, inverse], half)?;
    let rest =
        ring.sum(&ring.window(a, half..len)?, (&ring.part(1, levels).product([b, &low], half..len)?, 0), true)?;
    ring.sum(&low, (&quotient_by_halves(halves, [&rest, b, inverse], len - half)?, half), false)
}

/// x p', as far as `len` terms.
pub fn slope<R: Polynomials>(ring: R, p: &R::Poly, len: usize) -> Result<R::Poly> {
    ring.weighed(&ring.window(p, 0..len)?, 0..len, false)
}

pub fn log<R: Polynomials>(ring: R, p: &R::Poly, len: usize) -> Result<R::Poly> {
    let constant = ring.constant(Constant::Log, p)?;
    if len == 1 {
        return Ok(constant);
    }
    let derivative = quotient(ring, [&ring.window(&slope(ring, p, len)?, 1..len)?, p], len - 1)?;
    ring.sum(&constant, (&ring.weighed(&derivative, 1..len, true)?, 1), false)
}

pub fn exp<R: Polynomials>(ring: R, p: &R::Poly, len: usize) -> Result<R::Poly> {
    with_log_slope(ring, ring.constant(Constant::Exp, p)?, &slope(ring, p, len)?, len)
}

/// p to the power `exponent`, a constant, given the constant term of the result.
pub fn power_by_log<R: Polynomials>(
    ring: R,
    p: &R::Poly,
    [exponent, start]: [R::Poly; 2],
    len: usize,
) -> Result<R::Poly> {
    let slope = ring.part(0, 1).product([&slope(ring, p, len)?, &exponent], 0..len)?;
    with_log_slope(ring.part(3, 5), start, &quotient(ring.part(2, 5), [&slope, p], len)?, len)
}

/// The series f with this constant term for which x f' / f = u.
///
/// With m terms of both, f u = x f' + x^m r. Then f (1 + x^m t) is right to twice as many, where x^m t has the slope
/// x^m r / f plus the further terms of u.
fn with_log_slope<R: Polynomials>(ring: R, mut f: R::Poly, u: &R::Poly, len: usize) -> Result<R::Poly> {
    let mut inverse = Inverse::new(ring, &f)?;
    for (known, more) in steps(len) {
        let (ring, so_far) = (ring.part(more, 5 * len), ring.prepare(&f, known)?);
        if more > inverse.known() {
            inverse.extend(ring, &so_far, known / 2)?;
        }
        let wrapped = ring.cyclic([&ring.prepare(&ring.window(u, 0..known)?, known)?, &so_far], 0..more)?;
        drop(so_far);
        let rest = inverse.times(ring, &ring.sum(&wrapped, (&slope(ring, &f, more)?, 0), true)?, more)?;
        let t = ring.weighed(
            &ring.sum(&rest, (&ring.window(u, known..known + more)?, 0), false)?,
            known..known + more,
            true,
        )?;
        f = ring.sum(&f, (&ring.product([&ring.window(&f, 0..more)?, &t], 0..more)?, known), false)?;
    }
    Ok(f)
}

/// Of a series whose constant term is not zero. If p = s^2 + x^m e, then s + x^m e / 2s is right to twice as many terms.
pub fn sqrt<R: Polynomials>(ring: R, p: &R::Poly, len: usize) -> Result<R::Poly> {
    let mut root = ring.constant(Constant::Sqrt, p)?;
    if len == 1 {
        return Ok(root);
    }
    let mut inverse = Inverse { is_halved: true, ..Inverse::new(ring, &ring.sum(&root, (&root, 0), false)?)? };
    for (known, more) in steps(len) {
        let (ring, so_far) = (ring.part(more, 4 * len), ring.prepare(&root, known)?);
        if more > inverse.known() {
            inverse.extend(ring, &so_far, known / 2)?;
        }
        let wrapped = ring.sum(&ring.window(p, 0..more)?, (&ring.window(p, known..known + more)?, 0), false)?;
        let error = ring.sum(&wrapped, (&ring.cyclic([&so_far; 2], 0..more)?, 0), true)?;
        root = ring.sum(&root, (&inverse.times(ring, &error, more)?, known), false)?;
    }
    Ok(root)
}
