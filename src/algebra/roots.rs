//! Roots of unity modulo a prime: tests whether a length has one, finds the default root, and validates a caller's
//! root.

use super::residues::number;
use crate::lanes::Modular;
use crate::lean::vec_of;
use crate::lowering::Rules;
use crate::stop::{Result, Stop};
use num_bigint::{BigInt, BigUint};
use num_traits::{One, Zero};

/// Factors of p - 1 are sought this far, to tell the order of a root that is refused.
const TRIAL_DIVISORS: u64 = 1 << 16;

/// The fields that have names, with their primes in hexadecimal.
pub const FIELDS: [(&str, &str); 6] = [
    ("babybear", "78000001"),
    ("koalabear", "7f000001"),
    ("goldilocks", "ffffffff00000001"),
    ("mersenne31", "7fffffff"),
    ("bn254", "30644e72e131a029b85045b68181585d2833e84879b9709143e1f593f0000001"),
    ("bls12-381", "73eda753299d7d483339d80809a1d80553bda402fffe5bfeffffffff00000001"),
];

/// A library or a standard whose roots of unity a transform can use, so that both give the same values in the same order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RootName {
    /// For BabyBear, KoalaBear, Goldilocks and the scalar field of BN254.
    Plonky3,
    /// For the scalar fields of BN254 and BLS12-381.
    Arkworks,
    /// For the scalar field of BLS12-381. The values of a blob are in [bit-reversed](crate::Order::BitReversed) order.
    Eip4844,
}

impl RootName {
    /// Its fields, each with a generator g of all units. Its root of order n is g^((p - 1) / n).
    fn generators(self) -> &'static [(&'static str, u32)] {
        match self {
            Self::Plonky3 => &[("babybear", 31), ("koalabear", 3), ("goldilocks", 7), ("bn254", 5)],
            Self::Arkworks => &[("bn254", 5), ("bls12-381", 7)],
            Self::Eip4844 => &[("bls12-381", 7)],
        }
    }
}

/// A root of unity, as a caller chooses it.
#[derive(Clone, Debug)]
pub enum Root {
    Given(BigInt),
    Named(RootName),
}

impl Root {
    /// A named one has this order, which divides p - 1.
    pub fn value(&self, p: &BigUint, order: usize) -> Result<BigInt> {
        let name = match self {
            Self::Given(root) => return Ok(root.clone()),
            Self::Named(name) => *name,
        };
        let (digits, fields) = (p.to_str_radix(16), name.generators());
        let generator = fields.iter().find(|&&(field, _)| FIELDS.contains(&(field, &digits))).ok_or_else(|| {
            let fields = vec_of(fields.iter().map(|field| field.0)).join(", ");
            Stop::invalid(format!(
                "the roots of {} are for {fields}, and not for the modulus {p}",
                format!("{name:?}").to_lowercase()
            ))
        })?;
        Ok(BigUint::from(generator.1).modpow(&((p - 1u8) / order), p).into())
    }
}

/// Refuses a modulus that is no prime with roots of unity of this order.
pub fn require_order(rules: &Rules, order: usize) -> Result<()> {
    let p = rules.big_modulus();
    if !rules.has_prime_modulus() {
        return Err(Stop::invalid(format!("a transform needs a prime modulus, and {p} is not prime")));
    }
    let largest = &p - 1u8;
    if !(&largest % order).is_zero() {
        let rule = format!("the length of a transform modulo {p} must divide {largest}, and {order} does not");
        return Err(Stop::invalid(format!("{rule}; the powers of two that do go up to 2^{}", twos(&largest))));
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

fn wrong_order(root: &BigUint, wanted: u64, largest: &BigUint) -> Stop {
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
    Stop::invalid(format!("the length {wanted} needs a root of that order, but {root} {serves}; {lengths}"))
}
