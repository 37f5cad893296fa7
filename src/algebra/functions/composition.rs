//! Composition and reversion. Nothing here divides, but by the linear term of a series that is reverted.

use super::polynomials::{Constant, Grid, Polynomials};
use super::series::slope;
use crate::error::Result;
use crate::runtime::thresholds::HALVED_COMPOSITION_PRODUCTS;

/// The first `len` terms of p(q), given the terms of each. The upper half of p, composed, is multiplied by a power of q.
fn by_halves<R: Polynomials>(
    ring: R,
    [p, q]: [&R::Poly; 2],
    [p_len, q_len]: [usize; 2],
    len: usize,
) -> Result<R::Poly> {
    /// `powers` are those of q to the exponents 1, 2, 4 and so on.
    fn part<R: Polynomials>(
        ring: R,
        p: &R::Poly,
        (start, terms): (usize, usize),
        powers: &[R::Poly],
        len: usize,
    ) -> Result<R::Poly> {
        if terms == 1 {
            return ring.window(p, start..start + 1);
        }
        let half = terms.next_power_of_two() / 2;
        let (low, high) =
            (part(ring, p, (start, half), powers, len)?, part(ring, p, (start + half, terms - half), powers, len)?);
        ring.sum(&low, (&ring.part(terms, 1).product([&high, &powers[half.ilog2() as usize]], 0..len)?, 0), false)
    }
    let (levels, mut powers) = (p_len.next_power_of_two().ilog2() as usize, vec![ring.window(q, 0..q_len)?]);
    for level in 1..levels {
        powers.push(ring.part(1 << level, (levels + 1) * p_len).product([&powers[level - 1]; 2], 0..len)?);
    }
    part(ring.part(1, (levels + 1) * p_len), p, (0, p_len), &powers, len)
}

/// p(x + c), for p of `len` terms.
pub fn shift<R: Polynomials>(ring: R, p: &R::Poly, c: &R::Poly, len: usize) -> Result<R::Poly> {
    by_halves(ring, [p, &ring.sum(c, (&ring.one()?, 1), false)?], [len, 2], len)
}

pub fn compose<R: Polynomials>(
    ring: R,
    [p, q]: [&R::Poly; 2],
    [p_len, q_len]: [usize; 2],
    has_constant: bool,
    len: usize,
) -> Result<R::Poly> {
    let (levels, used) = (len.next_power_of_two().ilog2() as usize, if has_constant { p_len } else { p_len.min(len) });
    let q_len = q_len.min(len);
    if (used - 1).saturating_mul(q_len - 1) / len <= HALVED_COMPOSITION_PRODUCTS * levels {
        return by_halves(ring, [p, q], [used, q_len], len);
    } else if has_constant {
        let (constant, half) = (ring.window(q, 0..1)?, ring.part(1, 2));
        let rest = ring.rearranged(q, Grid { rows: 1, columns: q_len - 1, from: [1, 0, 1], to: [1, 0, 1] })?;
        return compose(half, [&shift(half, p, &constant, p_len)?, &rest], [p_len, q_len], false, len);
    }
    quotient_rows(ring.part(1, 4 * levels), p, q, [1, len.next_power_of_two()], len)
}

/// The method of Kinoshita and Li (2024). p(q(x)) is the coefficient of y^0 in p(1 / y) / (1 - y q(x)), since q(0) is 0.
///
/// This gives the coefficients of the last `rows` powers of y, up to y^0, in p(1 / y) / (1 - y g), as far as x^`len`. Both
/// g and the result are matrices with a row for each power of y, in which a row takes twice `columns` terms. The
/// denominator times itself at -x is a polynomial in x^2, which leads to the same problem with half the columns.
fn quotient_rows<R: Polynomials>(
    ring: R,
    p: &R::Poly,
    g: &R::Poly,
    [rows, columns]: [usize; 2],
    len: usize,
) -> Result<R::Poly> {
    if columns == 1 {
        let grid = Grid { rows, columns, from: [0, 1, 1], to: [0, 2, 1] };
        return ring.rearranged(&ring.reversed(&ring.window(p, 0..rows)?, rows)?, grid);
    }
    // With g = e(x^2) + x o(x^2), the next denominator is 1 - y (2 e - y e^2 + y x o^2).
    let size = 2 * rows * columns;
    let half = |parity: usize| Grid {
        rows,
        columns: (len + 1 - parity) / 2,
        from: [parity, 2 * columns, 2],
        to: [0, columns, 1],
    };
    let [even, odd] = [0, 1].map(|parity| ring.prepare(&ring.rearranged(g, half(parity))?, size));
    let (even, odd) = (even?, odd?);
    let doubled = ring.sum(&even.terms, (&even.terms, 0), false)?;
    let next = ring.sum(&doubled, (&ring.cyclic([&even; 2], 0..size - columns)?, columns), true)?;
    let next = ring.sum(&next, (&ring.cyclic([&odd; 2], 0..size - columns - 1)?, columns + 1), false)?;
    drop(doubled);
    let below = ring.prepare(&quotient_rows(ring, p, &next, [2 * rows, columns / 2], len.div_ceil(2))?, size)?;
    // That times 1 - y e + x y o. What wraps round lands on rows that are not wanted.
    let wanted = (rows - 1) * columns..size - columns;
    let even = ring.sum(
        &ring.window(&below.terms, size / 2..size)?,
        (&ring.cyclic([&even, &below], wanted.clone())?, 0),
        true,
    )?;
    let spread = |terms: &R::Poly, parity: usize| {
        ring.rearranged(terms, Grid { from: half(parity).to, to: half(parity).from, ..half(parity) })
    };
    ring.sum(&spread(&even, 0)?, (&spread(&ring.cyclic([&odd, &below], wanted)?, 1)?, 0), false)
}

/// By Newton's iteration. If p(r) = x + e, then r - e r' / (1 + e') is right to twice as many terms.
pub fn revert<R: Polynomials>(ring: R, (p, p_len): (&R::Poly, usize), len: usize) -> Result<R::Poly> {
    if len == 2 {
        let inverse = ring.constant(Constant::Reciprocal, &ring.window(p, 1..2)?)?;
        return ring.sum(&ring.window(p, 0..0)?, (&inverse, 1), false);
    }
    let (known, ring) = (len.div_ceil(2), ring.part(1, 2));
    let (r, more) = (revert(ring, (p, p_len), known)?, len - known);
    let (error, quick) =
        (ring.window(&compose(ring, [p, &r], [p_len, known], false, len)?, known..len)?, ring.part(0, 1));
    // Of e', only the lowest term can matter here.
    let lowest = ring.weighed(&ring.window(&error, 0..1)?, known..known + 1, false)?;
    let derivative = ring.window(&slope(ring, &r, known)?, 1..known)?;
    let factor = ring.sum(&derivative, (&quick.product([&derivative, &lowest], 0..1)?, known - 1), true)?;
    ring.sum(&r, (&quick.product([&error, &factor], 0..more)?, known), true)
}
