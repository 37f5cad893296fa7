//! Series, division, powers and composition, each implemented once for any [`Polynomials`].

pub mod composition;
pub mod division;
mod polynomials;
pub mod series;

pub use polynomials::{Constant, Grid, Polynomials, Prepared, product_len, within};

use crate::lowering::BigRational;
use crate::stop::Result;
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
    /// The exponent is in lowest terms, and is negative or no integer. The constant term is not zero. Each kind of
    /// coefficient turns one that is no integer into another function, once it has found a root of that term.
    FractionalPower(&'a BigRational),
    /// The second operand is the exponent as a constant, and then the constant term of the power.
    PowerByLog,
    /// By the second operand, a constant.
    Shift,
    /// The first operand of the second, neither of which is empty. It says whether the second has a constant term.
    Compose {
        has_constant: bool,
    },
    /// The constant term is zero, and there are at least two terms in the result.
    Revert,
    Derivative,
    /// Without its constant term.
    Integral,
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
            Self::FractionalPower(exponent) => {
                let inverse = series::inverse(ring.part(1, 2), a, len)?;
                Self::Power(exponent.numer().magnitude()).apply(ring.part(1, 2), [&inverse, b], [len, 0], len)
            }
            Self::Shift => composition::shift(ring, a, b, len),
            Self::Compose { has_constant } => composition::compose(ring, [a, b], [a_len, b_len], has_constant, len),
            Self::Revert => composition::revert(ring, (a, a_len), len),
            Self::Derivative => ring.weighed(&ring.window(a, 1..len + 1)?, 1..len + 1, false),
            Self::Integral => ring.weighed(a, 1..len + 1, true),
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
