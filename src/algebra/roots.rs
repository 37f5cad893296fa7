//! Roots of unity modulo a prime: tests whether a length has one, finds the default root, and validates a caller's
//! root.

use super::residues::number;
use crate::error::{Error, Result};
use crate::lanes::Modular;
use crate::lowering::Rules;
use num_bigint::BigUint;
use num_traits::{One, Zero};

/// Factors of p - 1 are sought this far, to tell the order of a root that is refused.
const TRIAL_DIVISORS: u64 = 1 << 16;

/// Refuses a modulus that is no prime with roots of unity of this order.
pub fn require_order(rules: &Rules, order: usize) -> Result<()> {
    let p = rules.big_modulus();
    if !rules.has_prime_modulus() {
        return Err(Error::invalid(format!("a transform needs a prime modulus, and {p} is not prime")));
    }
    let largest = &p - 1u8;
    if !(&largest % order).is_zero() {
        let rule = format!("the length of a transform modulo {p} must divide {largest}, and {order} does not");
        return Err(Error::invalid(format!("{rule}; the powers of two that do go up to 2^{}", twos(&largest))));
    }
    Ok(())
}

fn twos(number: &BigUint) -> u64 {
    number.trailing_zeros().unwrap_or(0)
}

fn prime_factors(mut rest: u64) -> Vec<u64> {
    let (mut divisor, mut primes) = (2, Vec::new());
    while rest > 1 {
        divisor = (divisor..=rest.isqrt()).find(|&divisor| rest.is_multiple_of(divisor)).unwrap_or(rest);
        while rest.is_multiple_of(divisor) {
            rest /= divisor;
        }
        primes.push(divisor);
    }
    primes
}

/// The caller's root if it has that order. By default g^((p - 1) / `order`), for the least g that gives it just that
/// order: for a power of two, the least non-square.
pub fn of_order<R: Modular>(ring: R, order: usize, given: Option<R::Value>) -> Result<R::Value> {
    let (order, one, primes) = (order as u64, ring.word(1), prime_factors(order as u64));
    let is_primitive = |&root: &R::Value| primes.iter().all(|prime| ring.pow(root, order / prime) != one);
    if let Some(root) = given {
        let suits = ring.pow(root, order) == one && is_primitive(&root);
        return if suits { Ok(root) } else { Err(wrong_order(&number(root), order, &number(ring.largest()))) };
    }
    let exponent = (number(ring.largest()) / order).to_u32_digits();
    // A prime has a primitive root, so the search ends.
    Ok((1..).map(|g| ring.pow_words(ring.word(g), &exponent)).find(is_primitive).unwrap_or(one))
}

fn wrong_order(root: &BigUint, wanted: u64, largest: &BigUint) -> Error {
    let (p, mut order, mut rest) = (largest + 1u8, BigUint::one(), largest.clone());
    let mut factors = Vec::new();
    for divisor in 2..TRIAL_DIVISORS {
        while (&rest % divisor).is_zero() {
            (rest, order) = (rest / divisor, order * divisor);
            factors.push(divisor);
        }
    }
    let serves = if root.modpow(&order, &p).is_one() {
        for factor in factors {
            if root.modpow(&(&order / factor), &p).is_one() {
                order /= factor;
            }
        }
        format!("has order {order} modulo {p}, so it serves only the length {order}")
    } else if root.is_zero() {
        format!("is no root of unity modulo {p}")
    } else {
        format!("has an order above {TRIAL_DIVISORS} modulo {p} that is no power of two")
    };
    let lengths = format!("any divisor of {largest} has a root, such as the powers of two up to 2^{}", twos(largest));
    Error::invalid(format!("the length {wanted} needs a root of that order, but {root} {serves}; {lengths}"))
}
