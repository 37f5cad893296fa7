//! Rational coefficients, as integers over a common denominator.

use super::element::{Sink, Sources, WordWork};
use super::{Element, Factors};
use crate::execution::split::Cluster;
use crate::execution::{Job, Pair};
use crate::lanes::lehmer;
use crate::lean::{Collected, MapBoth};
use crate::runtime::pending::Pending;
use crate::runtime::threads::try_each;
use crate::stop::{Result, Stop};
use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};

/// A fraction of any size. The library returns fractions in lowest terms.
pub type BigRational = num_rational::Ratio<BigInt>;

/// Not negative.
pub fn gcd(x: &BigInt, y: &BigInt) -> BigInt {
    lehmer::gcd(x.magnitude(), y.magnitude()).into()
}

/// Of `start` and all the integers.
pub fn common_divisor(start: &BigInt, integers: &[BigInt]) -> BigInt {
    let step = |divisor: BigInt, integer| if divisor.is_one() { divisor } else { gcd(&divisor, integer) };
    // The highest terms of a series are the likeliest to need all of their denominator.
    integers.iter().rev().fold(start.abs(), step)
}

/// Of two that are not zero. It has the sign of `x`.
pub fn common_multiple(x: BigInt, y: &BigInt) -> BigInt {
    if x == *y || y.is_one() { x } else { y.abs() / gcd(&x, y) * x }
}

pub fn lowest_terms(numerator: &BigInt, denominator: &BigInt) -> BigRational {
    if denominator.is_one() {
        return numerator.clone().into();
    }
    let divisor = gcd(numerator, denominator) * denominator.signum();
    BigRational::new_raw(numerator / &divisor, denominator / divisor)
}

#[derive(Clone)]
pub struct Fractions {
    pub numerators: Vec<BigInt>,
    /// Positive.
    pub denominator: BigInt,
}

impl Fractions {
    pub fn whole(numerators: Vec<BigInt>) -> Self {
        Self { numerators, denominator: BigInt::one() }
    }

    /// No denominator is zero.
    pub fn of(job: Job, terms: &[BigRational]) -> Result<Self> {
        let denominator = terms.iter().rev().try_fold(BigInt::one(), |multiple, term| {
            { job }.reserve((terms.len() as u64).saturating_mul(multiple.bits() / 8))?;
            Ok::<_, Stop>(common_multiple(multiple, term.denom()))
        })?;
        let numerator = |term: &BigRational| match *term.denom() == denominator {
            true => term.numer().clone(),
            false => &denominator / term.denom() * term.numer(),
        };
        Ok(Self { numerators: terms.iter().map(numerator).collected(), denominator })
    }

    /// With the least denominator, from any but zero.
    pub fn reduced(mut numerators: Vec<BigInt>, denominator: BigInt) -> Self {
        if denominator.is_one() {
            return Self { numerators, denominator };
        }
        let divisor = common_divisor(&denominator, &numerators) * denominator.signum();
        numerators.iter_mut().filter(|_| !divisor.is_one()).for_each(|numerator| *numerator /= &divisor);
        Self { numerators, denominator: denominator / divisor }
    }

    /// Those of the widest numerator or of the denominator.
    pub fn bits(&self) -> u64 {
        self.numerators.iter().map(BigInt::bits).fold(self.denominator.bits(), u64::max)
    }

    /// Fills as much of `out` as there are terms with what `convert` makes of each index and fraction.
    pub fn lift<T: Send>(self, job: Job, out: &mut [T], convert: fn(usize, BigRational) -> Result<T>) -> Result<()> {
        let len = out.len().min(self.numerators.len());
        if self.denominator.is_one() {
            let mut slots = out.iter_mut().zip(self.numerators).enumerate();
            return slots.try_for_each(|(index, (slot, term))| convert(index, term.into()).map(|term| *slot = term));
        }
        try_each(&mut out[..len], 1, &|index, slot| {
            slot[0] = convert(index, lowest_terms(&self.numerators[index], &self.denominator))?;
            job.progress.part(1, len).finish();
            job.progress.check()
        })
    }
}

/// The operands of work that is linear in each, and room for the numerators of its result.
struct Numerators {
    operands: Pair<Fractions>,
    result: Vec<BigInt>,
}

impl Numerators {
    /// Leaves the job with the share of the progress that the work and the lifting each have.
    fn new(job: &mut Job, [a, b]: [&[BigRational]; 2], results: usize) -> Result<Self> {
        let lower = |terms| BigRational::validate(terms, 0, 0).and_then(|()| Fractions::of(*job, terms));
        let operands = Pair(lower(a)?, (!std::ptr::eq(a, b)).then(|| lower(b)).transpose()?);
        *job = job.part(1, 2);
        Ok(Self { operands, result: BigInt::zeros(results)? })
    }

    fn parts(&mut self) -> ([&[BigInt]; 2], &mut [BigInt]) {
        (self.operands.both().map_both(|fractions| &*fractions.numerators), &mut self.result)
    }

    fn lift(self, job: Job, out: &mut [BigRational]) -> Result<()> {
        let [a, b] = self.operands.both();
        Fractions { numerators: self.result, denominator: &a.denominator * &b.denominator }
            .lift(job, out, |_, term| Ok(term))
    }
}

impl Element for BigRational {
    fn validate(values: &[Self], _: usize, first: usize) -> Result<()> {
        let refusal = |index| Err(Stop::invalid(format!("coefficient {} has the denominator 0", first + index)));
        values.iter().position(|value| value.denom().is_zero()).map_or(Ok(()), refusal)
    }

    fn multiply<'a>(mut job: Job<'a>, factors: &'a Factors<[Self]>, out: &'a mut [Self]) -> Pending<'a> {
        Box::pin(async move {
            let mut numerators = Numerators::new(&mut job, factors.operands, out.len())?;
            let (operands, result) = numerators.parts();
            BigInt::multiply(job, &Factors::new(factors.rules, factors.shape, operands), result).await?;
            numerators.lift(job, out)
        })
    }

    fn bilinear(mut job: Job, rules: &super::Rules, x: [&[Self]; 2], out: &mut [Self], work: &WordWork) -> Result<()> {
        let mut numerators = Numerators::new(&mut job, x, out.len())?;
        let (operands, result) = numerators.parts();
        BigInt::bilinear(job, rules, operands, result, work).and_then(|()| numerators.lift(job, out))
    }

    fn can_split(_: &super::Rules) -> bool {
        false
    }

    fn multiply_split(_: Job, _: Option<&dyn Cluster>, _: &Sources<Self>, _: &mut Sink<Self>) -> Result<()> {
        Err(Stop::invalid("fractions have no fixed size, so they cannot go through scratch files or across ranks"))
    }
}
