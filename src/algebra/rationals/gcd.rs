//! The greatest common divisor over the integers. A candidate is reconstructed from the gcds modulo several primes, and
//! then verified with exact arithmetic.

use super::polynomials::Rationals;
use crate::algebra::Operation;
use crate::algebra::functions::{Function, Polynomials, division};
use crate::algebra::slices::trimmed_len;
use crate::error::Error;
use crate::execution::Job;
use crate::lanes::{Modulus, Words};
use crate::lean::{Collected, MapBoth, vec_of};
use crate::lowering::Rules;
use crate::lowering::fractions::{self, Fractions, common_divisor};
use crate::runtime::threads::pieces;
use crate::runtime::thresholds::SPARE_GCD_BITS;
use crate::stop::Result;
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, ToPrimitive, Zero};

/// Those of 30 bits, first the ones with the most roots of unity.
fn primes() -> impl Iterator<Item = (u64, Rules)> {
    let candidates = (1..24).rev().flat_map(|log| ((1 << 29) + (1 << log) + 1..1 << 30).step_by(2 << log));
    candidates.filter_map(|candidate: u32| {
        let rules = Rules::modulo(Modulus::new(candidate.into()).ok()?);
        Some((rules.prime?.value(), rules))
    })
}

fn residue(integer: &BigInt, prime: u64) -> u64 {
    let magnitude = integer.iter_u32_digits().rev().fold(0, |high, word| (high << 32 | u64::from(word)) % prime);
    if integer.is_negative() && magnitude > 0 { prime - magnitude } else { magnitude }
}

/// A prime, and modulo that the monic gcd and perhaps its cofactors, for each prime that leaves both degrees as they are.
fn images<'a>(
    job: Job<'a>,
    operands: [&'a [BigInt]; 2],
    parts: usize,
) -> impl Iterator<Item = Result<(u64, Vec<u32>)>> + 'a {
    let suitable =
        primes().filter(move |(prime, _)| operands.iter().filter_map(|p| p.last()).all(|top| residue(top, *prime) > 0));
    suitable.enumerate().map(move |(index, (prime, rules))| {
        // How many primes it takes is not known, so their shares fall off.
        let job = job.part(8, (index + 8) * (index + 9));
        let len = parts * operands[0].len().max(operands[1].len());
        Ok((prime, modulo((job, &rules), Operation::Gcd, operands, len)?))
    })
}

/// `len` terms of an operation modulo the rules' prime.
fn modulo((job, rules): (Job, &Rules), operation: Operation, operands: [&[BigInt]; 2], len: usize) -> Result<Vec<u32>> {
    let prime = rules.prime.map_or(1, |prime| prime.value());
    let reduced = operands.map_both(|terms| {
        let mut residues = vec![0; terms.len()];
        pieces(&mut residues, 1, |first, out| {
            out.iter_mut().zip(&terms[first..]).for_each(|(to, from)| *to = residue(from, prime) as u32);
        });
        residues
    });
    let (mut out, target) = (vec![0; len], rules.target(1));
    operation.run(job, rules, reduced.each_ref().map_both(|terms| Words::unsigned(terms, 1)), &target, &mut out)?;
    Ok(out)
}

/// The residue of least magnitude.
fn balanced(residue: u64, prime: u64) -> i64 {
    residue as i64 - if residue > prime / 2 { prime as i64 } else { 0 }
}

/// The quotient, if one prime shows that `divisor` divides `p`: their product is `p` modulo the prime, and both sides are
/// too small to differ by a multiple of it.
fn small_quotient(job: Job, prime: u64, [p, divisor]: [&[BigInt]; 2]) -> Result<Option<Fractions>> {
    let sizes = |terms: &[BigInt]| vec_of(terms.iter().map(|term| term.to_f64().unwrap_or(f64::INFINITY).abs()));
    let norm = |sizes: &[f64]| sizes.iter().map(|size| size * size).sum::<f64>().sqrt();
    let room = prime as f64 - sizes(p).into_iter().fold(0.0, f64::max);
    if room <= 0.0 {
        return Ok(None);
    }
    let rules = &Rules::modulo(Modulus::new(prime.into())?);
    let parts = modulo((job, rules), Operation::Function(Function::Divide), [p, divisor], p.len())?;
    let (quotient, remainder) = parts.split_at(p.len() + 1 - divisor.len());
    let quotient = vec_of(quotient.iter().map(|&term| BigInt::from(balanced(term.into(), prime))));
    // By Cauchy-Schwarz, with a margin for rounding.
    let is_small = norm(&sizes(&quotient)) * norm(&sizes(divisor)) * 1.001 < room;
    Ok((is_small && trimmed(remainder).is_empty()).then(|| Fractions::whole(quotient)))
}

/// The integers of least magnitude that have the residues seen so far.
struct Lifted {
    terms: Vec<BigInt>,
    modulus: BigInt,
}

impl Lifted {
    fn new(len: usize) -> Self {
        Self { terms: vec![BigInt::ZERO; len], modulus: BigInt::one() }
    }

    /// Takes in residues times a scale, and says whether any term has changed.
    fn absorb(&mut self, prime: u64, residues: &[u32], scale: u64) -> bool {
        let inverse = self.modulus.modinv(&prime.into()).and_then(|inverse| inverse.to_u64()).unwrap_or(0);
        let mut has_changed = false;
        for (term, &wanted) in self.terms.iter_mut().zip(residues) {
            let digit = (u64::from(wanted) * scale + prime - residue(term, prime)) % prime * inverse % prime;
            *term += &self.modulus * balanced(digit, prime);
            has_changed |= digit > 0;
        }
        self.modulus *= prime;
        has_changed
    }

    /// The fractions with these residues whose numerators and common denominator are below the root of half the modulus.
    fn fractions(&self) -> Option<Fractions> {
        let (bound, mut denominator) = ((&self.modulus >> 1u8).sqrt(), BigInt::one());
        let numerator =
            |term: &BigInt, denominator: &BigInt| (term * denominator + &bound).mod_floor(&self.modulus) - &bound;
        for term in &self.terms {
            let (mut rests, mut cofactors) =
                ([self.modulus.clone(), numerator(term, &denominator)], [BigInt::ZERO, BigInt::one()]);
            while rests[1] > bound {
                let (quotient, rest) = rests[0].div_rem(&rests[1]);
                rests = [std::mem::take(&mut rests[1]), rest];
                cofactors = [cofactors[1].clone(), &cofactors[0] + quotient * &cofactors[1]];
            }
            denominator = Some(denominator * &cofactors[1]).filter(|denominator| *denominator <= bound)?;
        }
        Some(Fractions {
            numerators: self.terms.iter().map(|term| numerator(term, &denominator)).collected(),
            denominator,
        })
    }
}

fn trimmed<T: Zero>(terms: &[T]) -> &[T] {
    &terms[..trimmed_len(terms)]
}

/// With no common factor, and a positive leading term.
fn primitive(terms: &[BigInt]) -> Vec<BigInt> {
    let content = common_divisor(&BigInt::ZERO, terms) * terms.last().map_or(BigInt::ZERO, Signed::signum);
    if content.is_one() { terms.to_vec() } else { terms.iter().map(|term| term / &content).collected() }
}

/// The primitive gcd of two polynomials that are not both zero, and what is left of each.
fn divisor(ring: Rationals, operands: [&[BigInt]; 2]) -> Result<[Fractions; 3]> {
    let quotient = |p: &[BigInt], divisor: &Fractions, prime: Option<u64>| {
        let (ring, degree) = (ring.part(1, 8), ring.len(divisor) - 1);
        let at_once =
            prime.filter(|_| degree > 0).map(|prime| small_quotient(ring.job, prime, [p, &divisor.numerators]));
        match at_once.transpose()?.flatten() {
            None if degree == 0 => Ok(Some(Fractions::whole(p.to_vec()))),
            None => division::divide(ring, (&Fractions::whole(p.to_vec()), p.len()), (divisor, degree))
                .map(|[quotient, rest]| trimmed(&rest.numerators).is_empty().then_some(quotient)),
            found => Ok(found),
        }
    };
    let proved = |divisor: Vec<BigInt>, prime: Option<u64>| -> Result<_> {
        let divisor = Fractions::whole(divisor);
        let Some(x) = quotient(operands[0], &divisor, prime)? else { return Ok(None) };
        Ok(quotient(operands[1], &divisor, prime)?.map(|y| [divisor, x, y]))
    };
    let ([.., a_top], [.., b_top]) = (operands[0], operands[1]) else {
        return proved(primitive(&operands.concat()), None)?.ok_or(Error::DivisionByZero.into());
    };
    // The divisor's leading term divides this, so this times a monic image is the image of an integer multiple of it.
    let (top, mut lifted) = (fractions::gcd(a_top, b_top), Lifted::new(operands[0].len() + 1));
    for image in images(ring.part(3, 4).job, operands, 1) {
        let (prime, image) = image?;
        // The degree of an image is never too low, and too high for only a few primes.
        let image = trimmed(&image);
        if image.len() < lifted.terms.len() {
            lifted = Lifted::new(image.len());
        }
        if image.len() > lifted.terms.len() {
            continue;
        }
        let is_stable = !lifted.absorb(prime, image, residue(&top, prime));
        // Terms that are not yet right look random, and so would hardly all be far below the modulus.
        let spare_bits = lifted.modulus.bits() - lifted.terms.iter().map(BigInt::bits).max().unwrap_or(0);
        if (is_stable || image.len() == 1 || spare_bits >= SPARE_GCD_BITS)
            && let Some(result) = proved(primitive(&lifted.terms), Some(prime))?
        {
            return Ok(result);
        }
    }
    Err(Error::TooLarge.into())
}

/// s and t with s a + t b = 1, for integer polynomials with no common factor but a constant.
fn cofactors(ring: Rationals, [a, b]: [&Fractions; 2]) -> Result<[Fractions; 2]> {
    let len = ring.len(a).max(ring.len(b));
    let (mut lifted, mut count) = (Lifted::new(2 * len), 0usize);
    for image in images(ring.job, [&a.numerators, &b.numerators], 3) {
        let (prime, image) = image?;
        if trimmed(&image[..len]).len() > 1 {
            continue;
        }
        ring.require(2 * len, lifted.modulus.bits() as f64)?;
        lifted.absorb(prime, &image[len..], 1);
        count += 1;
        let Some(both) = count.is_power_of_two().then(|| lifted.fractions()).flatten() else { continue };
        let (ring, [s, t]) = (ring.part(0, 1), [ring.window(&both, 0..len)?, ring.window(&both, len..2 * len)?]);
        let sum = ring.sum(&ring.product([&s, a], 0..2 * len)?, (&ring.product([&t, b], 0..2 * len)?, 0), false)?;
        if *trimmed(&sum.numerators) == [sum.denominator] {
            return Ok([s, t]);
        }
    }
    Err(Error::TooLarge.into())
}

/// The gcd, which is monic or else has all that the integers have in common, and if `is_extended` its two cofactors.
pub fn gcd(job: Job, operands: [&Fractions; 2], is_monic: bool, is_extended: bool) -> Result<Vec<Fractions>> {
    let integers = operands.map_both(|operand| trimmed(&operand.numerators));
    let ring = Rationals { job, whole: integers[0].len().max(integers[1].len()) };
    if ring.whole == 0 {
        return Ok(Vec::new());
    }
    let [divisor, x, y] = divisor(ring.part(1, if is_extended { 4 } else { 1 }), integers)?;
    let (top, bottom) = match is_monic {
        true => (BigInt::one(), divisor.numerators[divisor.numerators.len() - 1].clone()),
        false => (common_divisor(&common_divisor(&BigInt::ZERO, integers[0]), integers[1]), BigInt::one()),
    };
    let cofactors = is_extended.then(|| cofactors(ring.part(3, 4), [&x, &y])).transpose()?;
    let scales = [top.clone(), &top * &operands[0].denominator, &top * &operands[1].denominator];
    let scaled = |(p, scale): (Fractions, BigInt)| {
        Fractions::reduced(p.numerators.iter().map(|term| term * &scale).collected(), p.denominator * &bottom)
    };
    Ok(std::iter::once(divisor).chain(cofactors.into_iter().flatten()).zip(scales).map(scaled).collected())
}
