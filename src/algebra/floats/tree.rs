//! The order in which factors are multiplied and squared.

use crate::execution::Job;
use crate::lean::vec_of;
use crate::runtime::threads::{available, join};
use crate::runtime::thresholds::PARALLEL_FACTORS;
use crate::stop::Result;
use num_complex::Complex64;

/// Takes a term of a result, with its index.
pub type Sink<'a> = dyn FnMut(usize, Complex64) -> Result<()> + 'a;

/// Finite terms, and whether their conjugates are another factor.
pub type Factor = (Vec<Complex64>, bool);

/// A product of at least one factor, to a power of at least 1.
pub struct FactorList<'a> {
    pub count: usize,
    pub factor: &'a (dyn Fn(usize) -> Factor + Sync),
    pub exponent: u64,
}

/// One way to hold and multiply polynomials.
pub trait Arithmetic: Sync {
    type Polynomial: Send;

    fn lower(&self, terms: &[Complex64]) -> Self::Polynomial;

    /// If `on_host`, a small product need not go to the engine's device.
    fn multiply(&self, job: Job, operands: [&Self::Polynomial; 2], on_host: bool) -> Result<Self::Polynomial>;
}

impl FactorList<'_> {
    pub fn expand<A: Arithmetic>(&self, job: Job, arithmetic: &A) -> Result<A::Polynomial> {
        let (levels, squarings) = (self.count.next_power_of_two().ilog2() as usize, self.exponent.ilog2());
        let base = self.every(job.part(1, levels.max(1)), arithmetic, 0, 1)?;
        let mut power = None;
        for bit in (0..squarings).rev() {
            // Each squaring takes about twice as long as the one before.
            let is_set = self.exponent >> bit & 1 == 1;
            let job = job.part(1, 2usize.saturating_pow(bit + 1 + u32::from(is_set)));
            let on_host = bit > 1 || job.allows_shortcuts();
            let square = arithmetic.multiply(job, [power.as_ref().unwrap_or(&base); 2], on_host)?;
            power = Some(if is_set { arithmetic.multiply(job, [&square, &base], on_host)? } else { square });
        }
        Ok(power.unwrap_or(base))
    }

    /// The product of every `stride`th factor from `first`. The job's progress is that of one level.
    fn every<A: Arithmetic>(&self, job: Job, arithmetic: &A, first: usize, stride: usize) -> Result<A::Polynomial> {
        let count = (self.count - first).div_ceil(stride);
        if count == 1 {
            let (terms, has_conjugate) = (self.factor)(first);
            let factor = arithmetic.lower(&terms);
            if !has_conjugate {
                return Ok(factor);
            }
            let conjugate = arithmetic.lower(&vec_of(terms.iter().map(Complex64::conj)));
            return arithmetic.multiply(job.part(0, 1), [&factor, &conjugate], true);
        }
        let half = |first| move || self.every(job, arithmetic, first, 2 * stride);
        let is_shared = count >= PARALLEL_FACTORS && job.allows_shortcuts() && available() > 1;
        let (even, odd) = join(is_shared, half(first), half(first + stride));
        let job = job.part(1, stride);
        arithmetic.multiply(job, [&even?, &odd?], stride > 2 || job.allows_shortcuts())
    }
}
