//! Series, division, powers and the Taylor shift, each implemented once for any [`Polynomials`].

pub mod division;
mod polynomials;
pub mod series;

pub use polynomials::{Constant, Polynomials, Prepared, product_len, within};

use crate::error::Result;
use division::Divisor;
use num_bigint::BigUint;

/// What to make of two operands. The result is never empty, and its length settles what they leave open.
#[derive(Clone, Copy)]
pub enum Function<'a> {
    Inverse,
    Exp,
    Log,
    /// The constant term is not zero.
    Sqrt,
    Power(&'a BigUint),
    /// The second operand is the exponent as a constant, and then the constant term of the power.
    PowerByLog,
    /// By the second operand, a constant.
    Shift,
    /// The quotient and then the remainder. The last term of the divisor is not zero.
    Divide,
    /// A power of the first operand, or of the product of its terms before and after `split`. The second is the divisor,
    /// perhaps followed by its reciprocal as a [`Divisor`] takes it.
    Modulo {
        split: Option<usize>,
        exponent: &'a BigUint,
    },
}

impl Function<'_> {
    /// `len` terms, from operands of so many.
    pub fn apply<R: Polynomials>(
        self,
        ring: R,
        [a, b]: [&R::Poly; 2],
        [a_len, b_len]: [usize; 2],
        len: usize,
    ) -> Result<R::Poly> {
        match self {
            Self::Inverse => series::inverse(ring, a, len),
            Self::Exp => series::exp(ring, a, len),
            Self::Log => series::log(ring, a, len),
            Self::Sqrt => series::sqrt(ring, a, len),
            Self::Power(exponent) => {
                power(ring, &ring.window(a, 0..len)?, exponent, &|ring, operands| ring.product(operands, 0..len))
            }
            Self::PowerByLog => series::power_by_log(ring, a, [ring.window(b, 0..1)?, ring.window(b, 1..2)?], len),
            Self::Shift => shift(ring, a, b, len),
            Self::Divide => {
                let [quotient, remainder] = division::divide(ring, (a, a_len), (b, b_len - 1))?;
                ring.sum(&quotient, (&remainder, len + 1 - b_len), false)
            }
            Self::Modulo { split, exponent } => {
                let reciprocal = (b_len > len + 1).then(|| ring.window(b, len + 1..b_len)).transpose()?;
                let divisor = Divisor::new(ring, ring.window(b, 0..len + 1)?, len, reciprocal)?;
                let first = ring.part(1, 3 * exponent.bits().max(1) as usize);
                let reduced = |start, end| divisor.remainder(first, &ring.window(a, start..end)?, end - start);
                let base = match split {
                    Some(split) => divisor.multiply(first, [&reduced(0, split)?, &reduced(split, a_len)?])?,
                    None => reduced(0, a_len)?,
                };
                power(ring, &base, exponent, &|ring, operands| divisor.multiply(ring, operands))
            }
        }
    }
}

type Multiply<'a, R> = dyn Fn(R, [&<R as Polynomials>::Poly; 2]) -> Result<<R as Polynomials>::Poly> + 'a;

/// By repeated squaring.
fn power<R: Polynomials>(ring: R, base: &R::Poly, exponent: &BigUint, multiply: &Multiply<R>) -> Result<R::Poly> {
    let Some(squarings) = exponent.bits().checked_sub(1) else { return ring.one() };
    let steps = (squarings + exponent.count_ones()) as usize;
    (0..squarings).rev().try_fold(base.clone(), |power, bit| {
        // Where terms grow, each step takes about as long as all those before it.
        let parts = if R::GROWS { (2 + 2 * usize::from(exponent.bit(bit))) << bit.min(16) } else { steps };
        let ring = ring.part(usize::from(!R::GROWS || bit < 16), parts);
        let square = multiply(ring, [&power; 2])?;
        ring.foresee([&power, &square], bit)?;
        if exponent.bit(bit) { multiply(ring, [&square, base]) } else { Ok(square) }
    })
}

/// p(x + c) by halves, which divides by nothing.
fn shift<R: Polynomials>(ring: R, p: &R::Poly, c: &R::Poly, len: usize) -> Result<R::Poly> {
    /// `powers` are those of x + c to the exponents 1, 2, 4 and so on.
    fn part<R: Polynomials>(ring: R, p: &R::Poly, (start, len): (usize, usize), powers: &[R::Poly]) -> Result<R::Poly> {
        if len == 1 {
            return ring.window(p, start..start + 1);
        }
        let half = len.next_power_of_two() / 2;
        let (low, high) = (part(ring, p, (start, half), powers)?, part(ring, p, (start + half, len - half), powers)?);
        ring.sum(&low, (&ring.part(len, 1).product([&high, &powers[half.ilog2() as usize]], 0..len)?, 0), false)
    }
    let (levels, mut powers) = (len.next_power_of_two().ilog2() as usize, vec![ring.sum(c, (&ring.one()?, 1), false)?]);
    for level in 1..levels {
        powers.push(ring.part(1 << level, (levels + 1) * len).product([&powers[level - 1]; 2], 0..(1 << level) + 1)?);
    }
    part(ring.part(1, (levels + 1) * len), p, (0, len), &powers)
}
