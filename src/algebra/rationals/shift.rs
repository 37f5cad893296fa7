//! p(x + c) for a small integer c. Short runs of terms take only additions, and products join them.

use super::polynomials::Rationals;
use crate::algebra::functions::Polynomials;
use crate::cpu::pascal::{self, DIGIT_BITS};
use crate::execution::Job;
use crate::lean::{Collected, vec_of};
use crate::lowering::fractions::Fractions;
use crate::runtime::threads::{available, join};
use crate::runtime::thresholds::{HORNER_SHIFT_BITS, HORNER_SHIFT_TERMS};
use crate::stop::Result;
use num_bigint::BigInt;
use num_traits::{One, Signed};

const DIGIT_BYTES: usize = DIGIT_BITS / 8;

pub fn suits(job: &Job, c: &Fractions) -> bool {
    job.allows_shortcuts() && c.denominator.is_one() && (1..=HORNER_SHIFT_BITS).contains(&c.numerators[0].bits())
}

pub fn by_integer(ring: Rationals, p: &Fractions, c: &BigInt) -> Result<Fractions> {
    // The shift can be undone over the integers, so it gives the terms no common factor.
    Ok(Fractions { denominator: p.denominator.clone(), ..by_halves(ring, &p.numerators, c)? })
}

fn by_halves(ring: Rationals, p: &[BigInt], c: &BigInt) -> Result<Fractions> {
    if p.len() <= HORNER_SHIFT_TERMS {
        return by_horner(ring, p, c).map(Fractions::whole);
    }
    let (half, mut halves) = (p.len().div_ceil(2), ring.part(1, 4));
    // Both halves may be under way at once.
    halves.job.reserve(ring.job.budget() / 2)?;
    let (low, high) = join(available() > 1, || by_halves(halves, &p[..half], c), || by_halves(halves, &p[half..], c));
    let power = Fractions::whole(power_of_sum(c, half));
    let mut sums = ring.part(1, 2).product([&high?, &power], 0..p.len())?;
    sums.numerators.iter_mut().zip(low?.numerators).for_each(|(sum, term)| *sum += term);
    Ok(sums)
}

/// (x + c)^n
fn power_of_sum(c: &BigInt, n: usize) -> Vec<BigInt> {
    let mut terms = vec![BigInt::one(); n + 1];
    for degree in (0..n).rev() {
        terms[degree] = &terms[degree + 1] * (c * (degree + 1)) / (n - degree);
    }
    terms
}

/// With q(x) = p(c x), the result is q(x / c + 1).
fn by_horner(ring: Rationals, p: &[BigInt], c: &BigInt) -> Result<Vec<BigInt>> {
    let powers = || std::iter::successors(Some(BigInt::one()), |power| Some(power * c));
    let scaled = (!c.is_one()).then(|| vec_of(p.iter().zip(powers()).map(|(term, power)| term * power)));
    let q = scaled.as_deref().unwrap_or(p);
    let bits = q.iter().map(BigInt::bits).max().unwrap_or(0) as usize;
    let (mut job, width) = (ring.job, pascal::digits_for(bits, q.len()));
    let mut digits = job.buffer::<i64>(q.len(), width)?;
    digits.fill(0);
    // From the highest term down, as Horner's rule takes them.
    for (digits, term) in digits.chunks_exact_mut(width).zip(q.iter().rev()) {
        for (digit, bytes) in digits.iter_mut().zip(term.magnitude().to_bytes_le().chunks(DIGIT_BYTES)) {
            let size = bytes.iter().rev().fold(0, |high, &byte| high << 8 | i64::from(byte));
            *digit = if term.is_negative() { -size } else { size };
        }
    }
    pascal::shift_by_one(job.cpu().set, bits, &mut digits, width);
    job.record_on_cpu(0, 0);
    job.progress.complete()?;
    let mut bytes = vec![0; width * DIGIT_BYTES];
    let mut integer = |digits: &[i64]| {
        let mut carry = 0;
        for (bytes, digit) in bytes.as_chunks_mut::<DIGIT_BYTES>().0.iter_mut().zip(digits) {
            carry += digit;
            bytes.copy_from_slice(&carry.to_le_bytes()[..DIGIT_BYTES]);
            carry >>= DIGIT_BITS;
        }
        BigInt::from_signed_bytes_le(&bytes)
    };
    let terms = digits.chunks_exact(width).rev().map(&mut integer);
    Ok(if c.is_one() { terms.collected() } else { terms.zip(powers()).map(|(term, power)| term / power).collected() })
}
