//! Verifies exact products. A wrong result differs from the true one by a polynomial E that is not zero.
//!
//! Modulo a power of a prime p, take out of E the powers of p that divide it. What is left, of n terms, has at most
//! n / d irreducible factors of degree d modulo p, so the root of a random one of about p^d / d is rarely a root of E.
//! That takes d multiplications for each term, and d is large if p is small.
//!
//! A whole product can instead be folded modulo x^L - 1 for a random prime L, which takes one addition for each term,
//! whatever the modulus. Two such polynomials share only x - 1, so at most n / (L - 1) of them divide E.

use super::Claim;
use super::horner::{Point, Sequence, folded};
use super::terms::{Residues, Values, Wide};
use crate::execution::Job;
use crate::lanes::{Modulus, Node, WideModulus};
use crate::lean::{Collected, vec_of};
use crate::lowering::{Factors, streams};
use crate::plan::{Keep, Shape};
use crate::runtime::threads;
use crate::runtime::thresholds::{FOLD_DIVISOR, FOLD_WORK_FACTOR, MIN_FOLD_LEN, VERIFY_BITS};
use crate::stop::Result;
use fastrand::Rng;
use num_bigint::BigUint;
use num_traits::{One, ToPrimitive, Zero};

fn is_prime(value: &BigUint) -> bool {
    match value.to_u64() {
        Some(word) => Modulus::new(word.into()).is_ok_and(|modulus| modulus.is_prime()),
        None => WideModulus::new(value.clone()).is_prime(),
    }
}

fn random_prime(range: std::ops::Range<u64>, rng: &mut Rng) -> u64 {
    std::iter::repeat_with(|| rng.u64(range.clone())).find(|&value| is_prime(&value.into())).unwrap_or(range.start)
}

/// A factor of the modulus that shares no prime with the others.
struct Factor {
    value: BigUint,
    /// The prime of which it is a power, or else a bound below all its primes.
    least: BigUint,
    is_prime_power: bool,
}

/// Divisors are tried only up to a multiple of `terms`, which keeps the time linear. Larger primes need no name.
fn factors(modulus: &BigUint, terms: usize) -> Vec<Factor> {
    let (mut rest, mut factors, bound) = (modulus.clone(), Vec::new(), (terms as u64).saturating_mul(4).max(1 << 16));
    let mut divisors = [2].into_iter().chain((3..bound).step_by(2));
    while !rest.is_one() {
        let (word, is_prime_power) = (rest.to_u64(), is_prime(&rest));
        let divides = |divisor: &u64| word.map_or_else(|| (&rest % divisor).is_zero(), |word| word % divisor == 0);
        let Some(prime) = (!is_prime_power).then(|| divisors.find(divides)).flatten() else {
            factors.push(Factor {
                least: if is_prime_power { rest.clone() } else { bound.into() },
                value: rest,
                is_prime_power,
            });
            break;
        };
        let mut value = BigUint::one();
        while (&rest % prime).is_zero() {
            (rest, value) = (rest / prime, value * prime);
        }
        factors.push(Factor { value, least: prime.into(), is_prime_power: true });
    }
    factors
}

/// The rule of a random irreducible polynomial of a prime degree d. It divides x^(p^d) - x, and not x^p - x.
fn irreducible(prime: Modulus, degree: usize, rng: &mut Rng) -> Vec<u64> {
    let p = prime.value() as u64;
    loop {
        let point = Point { ring: &prime, rule: (0..degree).map(|_| rng.u64(..p)).collected() };
        // Most polynomials over a small field have a root, which is far cheaper to find.
        let is_root = |x: u64| {
            point.rule.iter().rev().fold(1, |value, term| prime.sub(&prime.mul_add(&0, &value, &x), term)) == 0
        };
        if (0..p.min(degree as u64)).any(is_root) {
            continue;
        }
        let to_the_p = |x: &Vec<u64>| {
            (0..p.ilog2()).rev().fold(x.clone(), |power, bit| {
                let square = point.mul(&power, &power);
                if p >> bit & 1 == 1 { point.mul(&square, x) } else { square }
            })
        };
        let z = vec_of((0..degree).map(|index| u64::from(index == 1)));
        let mut powers = std::iter::successors(Some(z.clone()), |x| Some(to_the_p(x))).skip(1);
        if powers.next().as_ref() != Some(&z) && powers.nth(degree - 2) == Some(z) {
            return point.rule;
        }
    }
}

/// The degree of each point, the number of points, and the bits of certainty that they give together.
fn points_for(factor: &Factor, terms: usize) -> (usize, usize, f64) {
    let log = factor.least.to_f64().map_or(f64::INFINITY, f64::log2).min(256.0);
    // Half a bit allows for the polynomials that are not irreducible, and for a draw that is not quite even.
    let bits = |degree: usize| degree as f64 * log - (terms as f64).log2() - 0.5;
    let suits = |&degree: &usize| (degree == 1 || is_prime(&degree.into())) && bits(degree) >= VERIFY_BITS;
    let degree = if factor.is_prime_power && factor.least.bits() < 64 { (1..).find(suits).unwrap_or(1) } else { 1 };
    let count = (VERIFY_BITS / bits(degree)).ceil();
    (degree, count as usize, count * bits(degree))
}

/// The lengths to draw from, the number of folds, and the bits of certainty, if the budget has room.
fn folds_for(job: &Job, modulus: &BigUint, terms: usize) -> Option<(u64, usize, f64)> {
    let term_bytes = if modulus.bits() > 65 { modulus.bits() / 8 + 64 } else { 8 };
    let least = (terms as u64 / FOLD_DIVISOR).max(MIN_FOLD_LEN).min(job.budget() / (term_bytes * FOLD_WORK_FACTOR));
    // There are more than 0.6 L / ln(L) primes from L to 2 L (Rosser and Schoenfeld, 1962).
    let (primes, dividing) = (0.6 * least as f64 / (least as f64).ln(), (terms as f64 / (least as f64 - 1.0)).floor());
    let bits = (primes / dividing).log2();
    let count = (VERIFY_BITS / bits).ceil().max(1.0);
    (least > 20 && bits >= 1.0).then_some((least, count as usize, count * bits))
}

macro_rules! with_residues {
    ($modulus:expr, |$ring:ident| $body:expr) => {
        match $modulus.to_u128().and_then(|narrow| Modulus::new(narrow).ok()) {
            Some(ref $ring) => $body,
            None => {
                let $ring = &Wide($modulus.clone().into());
                $body
            }
        }
    };
}

impl Claim<'_> {
    fn with_sequences<A: Residues, R>(&self, ring: &A, work: impl FnOnce([Sequence<A::Value>; 3]) -> R) -> R {
        let readers = self.terms.map(|terms| move |start: usize, out: &mut [A::Value]| ring.read(terms, start, out));
        work([0, 1, 2].map(|side| Sequence { len: self.lens()[side], read: &readers[side] }))
    }

    fn holds_at<A: Residues>(&self, job: Job, ring: &A, rule: &[BigUint]) -> Result<bool> {
        let point = Point { ring, rule: rule.iter().map(|value| ring.reduce(value)).collected() };
        Ok(self.with_sequences(ring, |all| point.discrepancy(&self.shape, all, job.progress))? == point.zero())
    }

    fn holds_folded<A: Residues>(&self, job: Job, ring: &A, len: usize) -> Result<bool> {
        let fold = |p: Sequence<A::Value>| folded(ring, p, (len.min(p.len), false), job.progress.part(1, 4));
        let ((a, b), c) = self.with_sequences(ring, |[a, b, c]| threads::join(true, || (fold(a), fold(b)), || fold(c)));
        let (a, b, c, mut job) = (a?, b?, c?, job.part(1, 4).on_host());
        let whole = Shape::single(a.len(), b.len());
        let keep = if len < whole.full_len() { Keep::Wrap { len, node: Node::CYCLIC } } else { whole.keep };
        let mut product = vec![A::Value::zero(); c.len()];
        job.reserve(4 * size_of_val(&*c) as u64)?;
        streams::multiply_slices(job, &Factors::new(&ring.rules(), Shape { keep, ..whole }, [&a, &b]), &mut product)?;
        Ok(product == c)
    }

    /// Gives the bits of certainty, or nothing if the claim is false.
    pub(super) fn modulo(&self, job: Job, modulus: &BigUint, rng: &mut Rng) -> Result<Option<f64>> {
        let terms = self.shape.out_len();
        let as_prime = || Factor { value: modulus.clone(), least: modulus.clone(), is_prime_power: true };
        let is_one_point = || modulus.bits() <= 64 && is_prime(modulus) && points_for(&as_prime(), terms).0 <= 3;
        if let Some((least, count, bits)) =
            folds_for(&job, modulus, terms).filter(|_| self.shape.is_whole() && !is_one_point())
        {
            for _ in 0..count {
                let (job, len) = (job.part(1, count), random_prime(least..2 * least, rng));
                if !with_residues!(modulus, |ring| self.holds_folded(job, ring, len as usize))? {
                    return Ok(None);
                }
            }
            return Ok(Some(bits));
        }
        let (factors, mut certainty) = (factors(modulus, terms), f64::INFINITY);
        for factor in &factors {
            let (degree, count, bits) = points_for(factor, terms);
            for _ in 0..count {
                let rule = match factor.least.to_u128().filter(|_| degree > 1) {
                    Some(prime) => {
                        irreducible(Modulus::new(prime)?, degree, rng).into_iter().map(Into::into).collected()
                    }
                    None => vec![BigUint::new((0..factor.value.bits() / 32 + 3).map(|_| rng.u32(..)).collected())],
                };
                let job = job.part(1, count * factors.len());
                if !with_residues!(factor.value, |ring| self.holds_at(job, ring, &rule))? {
                    return Ok(None);
                }
            }
            certainty = certainty.min(bits);
        }
        Ok(Some(certainty))
    }

    /// The same for integers and fractions, modulo one of the 2^56 primes of 63 bits. `bits` bounds an error's size.
    pub(super) fn exactly(&self, job: Job, bits: f64, rng: &mut Rng) -> Result<Option<f64>> {
        let prime = random_prime(1 << 62..1 << 63, rng);
        let divides = bits / 62.0 / 2f64.powi(56);
        Ok(self.modulo(job, &prime.into(), rng)?.map(|certainty| -((-certainty).exp2() + divides).log2()))
    }
}
