//! The square root of one residue.

use crate::algebra::functions::Constant;
use crate::error::{Error, Result};
use crate::lowering::Rules;
use num_bigint::BigUint;
use num_traits::One;

/// The lesser of the two, by the method of Tonelli and Shanks. Without a prime, only that of a square integer.
pub fn square_root(square: BigUint, rules: &Rules) -> Result<BigUint> {
    let (p, whole) = (&rules.big_modulus(), square.sqrt());
    if &whole * &whole == square {
        return Ok(whole);
    }
    if !rules.has_prime_modulus() {
        return Err(Error::invalid(format!("the square root of {square} needs a prime modulus, which {p} is not")));
    }
    let is_square = |value: &BigUint| value.modpow(&(p >> 1), p).is_one();
    let twos = (p - 1u8).trailing_zeros().unwrap_or(0);
    let other = (2u64..).map(BigUint::from).find(|value| !is_square(value)).filter(|_| is_square(&square));
    let (odd, mut order) = (p >> twos, twos);
    // root^2 = square rest, where the order of `rest` falls with each step and is below that of `unit`, 2^order.
    let mut unit = other.ok_or_else(|| Constant::Sqrt.refusal())?.modpow(&odd, p);
    let (mut root, mut rest) = (square.modpow(&((&odd + 1u8) >> 1), p), square.modpow(&odd, p));
    while !rest.is_one() {
        let log =
            std::iter::successors(Some(rest.clone()), |x| Some(x * x % p)).take_while(|x| !x.is_one()).count() as u64;
        let factor = unit.modpow(&(BigUint::one() << (order - log - 1)), p);
        (unit, order) = (&factor * &factor % p, log);
        (root, rest) = (root * factor % p, rest * &unit % p);
    }
    Ok((p - &root).min(root))
}
