//! Composition and reversion. Composition never divides.

use super::polynomials::{Constant, Grid, Polynomials, Prepared};
use super::series::{power_by_log, slope};
use crate::runtime::threads::{alone, available, join};
use crate::runtime::thresholds::HALVED_COMPOSITION_PRODUCTS;
use crate::stop::Result;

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
    quotient_rows(
        ring.part(1, 4 * levels),
        p,
        ring.window(q, 0..len)?,
        Level { rows: 1, columns: len.next_power_of_two(), len },
    )
}

/// A matrix of terms with a row for each power of y. A row takes twice `columns` terms, of which the first `len` count.
#[derive(Clone, Copy)]
struct Level {
    rows: usize,
    columns: usize,
    len: usize,
}

impl Level {
    /// Its terms, which is also the length of its transforms.
    fn size(self) -> usize {
        2 * self.rows * self.columns
    }

    /// That of a polynomial in x^2, with twice the degree in y.
    fn next(self) -> Self {
        Self { rows: 2 * self.rows, columns: self.columns / 2, len: self.len.div_ceil(2) }
    }

    /// Takes the even or the odd powers of x, into rows of `columns` terms.
    fn half(self, parity: usize) -> Grid {
        let Self { rows, columns, len } = self;
        Grid { rows, columns: (len + 1 - parity) / 2, from: [parity, 2 * columns, 2], to: [0, columns, 1] }
    }

    /// Some work for the even powers and for the odd ones.
    fn for_both<R: Polynomials, T: Send>(self, ring: R, work: &(dyn Fn(usize) -> Result<T> + Sync)) -> Result<[T; 2]> {
        let (share, has_spare_threads) = (ring.is_worth_sharing(self.size()), available() > 2);
        let one = |parity| if share && !has_spare_threads { alone(|| work(parity)) } else { work(parity) };
        let (even, odd) = join(share, || one(0), || one(1));
        Ok([even?, odd?])
    }

    /// For g = e(x^2) + x o(x^2), gives e or o, and its part of the next g. That makes 1 - y g times itself at -x, and is
    /// 2 e - y e^2, plus y x o^2. The second part lacks its factor y x.
    fn squared<R: Polynomials>(self, ring: R, g: &R::Poly, parity: usize) -> Result<(Prepared<R>, R::Poly)> {
        let half = ring.prepare(&ring.rearranged(g, self.half(parity))?, self.size())?;
        let square = ring.cyclic([&half; 2], 0..self.size() - self.columns - parity)?;
        let part = match parity {
            0 => ring.sum(&ring.sum(&half.terms, (&half.terms, 0), false)?, (&square, self.columns), true)?,
            _ => square,
        };
        Ok((half, part))
    }
}

/// The method of Kinoshita and Li (2024). p(q(x)) is the coefficient of y^0 in p(1 / y) / (1 - y q(x)), since q(0) is 0.
///
/// This gives the coefficients of the last `rows` powers of y, up to y^0, in p(1 / y) / (1 - y g). The denominator times
/// itself at -x is a polynomial in x^2, which leads to the same problem with half the columns.
fn quotient_rows<R: Polynomials>(ring: R, p: &R::Poly, g: R::Poly, level: Level) -> Result<R::Poly> {
    let (Level { rows, columns, .. }, size) = (level, level.size());
    if columns == 1 {
        let grid = Grid { rows, columns, from: [0, 1, 1], to: [0, 2, 1] };
        return ring.rearranged(&ring.reversed(&ring.window(p, 0..rows)?, rows)?, grid);
    }
    let [(even, low), (odd, high)] = level.for_both(ring, &|parity| level.squared(ring, &g, parity))?;
    let next = ring.sum(&low, (&high, columns + 1), false)?;
    drop((g, low, high));
    let below = ring.prepare(&quotient_rows(ring, p, next, level.next())?, size)?;
    ring.transform_ahead(&below)?;
    // That times 1 - y e + x y o. What wraps round lands on rows that are not wanted.
    let [even, odd] = level.for_both(ring, &|parity| {
        let (mut terms, half) =
            (ring.cyclic([[&even, &odd][parity], &below], (rows - 1) * columns..size - columns)?, level.half(parity));
        if parity == 0 {
            terms = ring.sum(&ring.window(&below.terms, size / 2..size)?, (&terms, 0), true)?;
        }
        ring.rearranged(&terms, Grid { from: half.to, to: half.from, ..half })
    })?;
    ring.sum(&even, (&odd, 0), false)
}

/// For a ring that can divide by the numbers below `len`. By Lagrange's formula, term k of (x / r)^n is n / (n - k) times the
/// coefficient of x^n in p^(n - k). Those coefficients, for all k, are that of x^n in 1 / (1 - y p), which the same halving
/// gives from the other end.
pub fn revert_by_powers<R: Polynomials>(ring: R, p: &R::Poly, len: usize) -> Result<R::Poly> {
    let (n, columns, one) = (len - 1, len.next_power_of_two(), ring.one()?);
    let (zero, start) = (ring.window(&one, 0..0)?, ring.constant(Constant::Reciprocal, &ring.window(p, 1..2)?)?);
    // With this numerator, the wanted power of x is odd at every level.
    let (mut numerator, mut g) = (ring.sum(&zero, (&one, columns - len), false)?, ring.window(p, 0..len)?);
    let (mut level, halving) = (Level { rows: 1, columns, len: columns }, ring.part(1, 5 * columns.ilog2() as usize));
    while level.columns > 1 {
        // For the numerator u(x^2) + x v(x^2), the next is v (1 - y e) + y u o.
        let [even, odd] = level.for_both(ring, &|parity| {
            let (half, part) = level.squared(halving, &g, parity)?;
            let other = ring.prepare(&ring.rearranged(&numerator, level.half(1 - parity))?, level.size())?;
            let product = halving.cyclic([&half, &other], 0..level.size() - level.columns)?;
            Ok([part, if parity == 0 { ring.sum(&other.terms, (&product, level.columns), true)? } else { product }])
        })?;
        [g, numerator] =
            level.for_both(ring, &|side| ring.sum(&even[side], (&odd[side], level.columns + 1 - side), false))?;
        level = level.next();
    }
    let projected = ring.rearranged(&numerator, Grid { rows: n, columns: 1, from: [2, 2, 1], to: [0, 1, 1] })?;
    let power = ring.reversed(&ring.weighed(&projected, 1..len, true)?, n)?;
    let exponent = ring.weighed(&ring.sum(&zero, (&one, 0), true)?, n..len, true)?;
    ring.sum(&zero, (&power_by_log(ring.part(1, 5), &power, [exponent, start], n)?, 1), false)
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
