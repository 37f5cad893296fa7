//! The product of many integers, by a tree.

use crate::execution::Job;
use crate::lean::vec_of;
use crate::lowering::fractions::lowest_terms;
use crate::lowering::{BigRational, limbs};
use crate::runtime::memory::zeros;
use crate::runtime::threads::{available, join};
use crate::runtime::thresholds::{DIRECT_FACTOR_BITS, PARALLEL_FACTORS};
use crate::stop::Result;
use num_bigint::{BigInt, BigUint, Sign};

/// In lowest terms.
pub fn of_fractions(job: Job, factors: &[BigRational]) -> Result<BigRational> {
    let denominators = vec_of(factors.iter().filter(|factor| !factor.is_integer()).map(BigRational::denom));
    let job = job.part(1, if denominators.is_empty() { 1 } else { 2 });
    let numerator = product(job, &vec_of(factors.iter().map(BigRational::numer)))?;
    Ok(if denominators.is_empty() { numerator.into() } else { lowest_terms(&numerator, &product(job, &denominators)?) })
}

fn product(job: Job, factors: &[&BigInt]) -> Result<BigInt> {
    let sign = factors.iter().fold(Sign::Plus, |sign, factor| sign * factor.sign());
    if sign == Sign::NoSign {
        return Ok(BigInt::ZERO);
    }
    let ends = vec_of([0].into_iter().chain(factors.iter().scan(0, |bits, factor| {
        *bits += factor.bits();
        Some(*bits)
    })));
    let limbs = by_halves(job, factors, &ends)?;
    Ok(BigInt::from_biguint(sign, BigUint::from_slice(bytemuck::cast_slice(&limbs))))
}

/// `ends` has the running total of the bits before each factor, and after the last. The halves have about as many bits.
fn by_halves(mut job: Job, factors: &[&BigInt], ends: &[u64]) -> Result<Vec<u64>> {
    let bits = ends[factors.len()] - ends[0];
    if bits <= DIRECT_FACTOR_BITS || factors.len() == 1 {
        return Ok(factors.iter().map(|factor| factor.magnitude()).product::<BigUint>().to_u64_digits());
    }
    job.reserve(bits / 8)?;
    let half = ends.partition_point(|&end| end < ends[0] + bits / 2).clamp(1, factors.len() - 1);
    let (share, halves) = (factors.len() >= PARALLEL_FACTORS && available() > 1, job.part(2, 5));
    let (low, high) = join(
        share,
        || by_halves(halves, &factors[..half], ends),
        || by_halves(halves, &factors[half..], &ends[half..]),
    );
    let (low, high) = (low?, high?);
    let mut product = zeros(low.len() + high.len())?;
    limbs::multiply(job.part(1, 5).for_step(product.len(), usize::MAX), [&low, &high], &mut product)?;
    product.pop_if(|top| *top == 0);
    Ok(product)
}
