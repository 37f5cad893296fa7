//! Coefficients of any size, and products of two large numbers.

use super::{Coefficient, Element, Integer, ResidueWork, Rules, Source, Whole, kronecker};
use crate::arith::{Words, needed_words, negate_words};
use crate::cpu::lift::put_residue;
use crate::engine::Job;
use crate::engine::integers::{self, Lowered};
use crate::plan::thresholds::SCHOOLBOOK_LIMB_STEPS;
use crate::plan::{Shape, Target};
use crate::threads::{pieces, summarise};
use crate::{Backend, BigInt, BigUint, Engine, Error, Result, memory};
use bytemuck::{cast_slice, cast_slice_mut};
use num_bigint::Sign;

impl Coefficient for BigInt {}
impl Integer for BigInt {}

impl Whole for BigInt {
    const NAME: &str = "BigInt";
    const MAX_RESIDUE: u64 = u64::MAX;
}

/// The values at one width, or their residues, and the bits in the widest.
fn lower<'a>(job: &mut Job<'a>, rules: &Rules, values: &[BigInt]) -> Result<(Lowered<'a>, u64)> {
    if let Some(modulus) = &rules.modulus {
        let mut words = job.buffer(values.len(), 2)?;
        pieces(&mut words, 2, |first, words| {
            for (integer, value) in words.chunks_exact_mut(2).zip(&values[first..]) {
                let limbs = value.iter_u64_digits().rev();
                let residue = limbs.fold(0, |high, limb| modulus.reduce(u128::from(high) << 64 | u128::from(limb)));
                put_residue(if value.sign() == Sign::Minus { modulus.sub(0, residue) } else { residue }, integer);
            }
        });
        return Ok((Lowered::new(words, 2, false), 64));
    }
    let wider = |x: (u64, bool), y: (u64, bool)| (x.0.max(y.0), x.1 || y.1);
    let extent =
        |_, values: &[BigInt]| values.iter().map(|x| (x.bits(), x.sign() == Sign::Minus)).fold((0, false), wider);
    let (bits, signed) = summarise(values, 1, extent, wider);
    let width = needed_words(bits, signed);
    let mut words = job.buffer(values.len(), width)?;
    pieces(&mut words, width, |first, words| {
        words.fill(0);
        for (integer, value) in words.chunks_exact_mut(width).zip(&values[first..]) {
            integer.chunks_mut(2).zip(value.iter_u64_digits()).for_each(|(pair, limb)| put_residue(limb, pair));
            if value.sign() == Sign::Minus {
                negate_words(integer);
            }
        }
    });
    Ok((Lowered::new(words, width, signed), bits))
}

impl Element for BigInt {
    fn zeros(len: usize) -> Result<Vec<Self>> {
        memory::filled(len, Self::ZERO)
    }

    fn multiply(mut job: Job, rules: &Rules, shape: Shape, [a, b]: [&[Self]; 2], out: &mut [Self]) -> Result<()> {
        let lowered_a = lower(&mut job, rules, a)?;
        let lowered_b = if std::ptr::eq(a, b) { None } else { Some(lower(&mut job, rules, b)?) };
        let lowered_b = lowered_b.as_ref().unwrap_or(&lowered_a);
        // No coefficient sums more than all the products of two terms.
        let bits = lowered_a.1 + lowered_b.1 + u64::from(shape.a_len.ilog2() + shape.b_len.ilog2() + 2);
        let target = match rules.modulus {
            Some(_) => Target::residues(rules.modulus, rules.prime, 2),
            None => Target::wide(needed_words(bits, true)),
        };
        let mut product = job.buffer(out.len(), target.width)?;
        integers::multiply(job, shape, [lowered_a.0.words(), lowered_b.0.words()], &target, &mut product)?;
        let product = Words { data: &product, width: target.width, signed: target.signed };
        pieces(out, 1, |first, out| {
            let mut magnitude = Vec::new();
            for (value, integer) in out.iter_mut().zip(product.slice(first..product.len()).iter()) {
                let is_negative = crate::arith::fill_word(integer, product.signed) != 0;
                integer.clone_into(&mut magnitude);
                if is_negative {
                    negate_words(&mut magnitude);
                }
                // This uses the value's own allocation again, if it has one.
                value.assign_from_slice(if is_negative { Sign::Minus } else { Sign::Plus }, &magnitude);
            }
        });
        Ok(())
    }

    fn as_residues(
        mut job: Job,
        rules: &Rules,
        [a, b]: [&[Self]; 2],
        out: &mut [Self],
        work: &ResidueWork,
    ) -> Result<()> {
        let (a, b) = (lower(&mut job, rules, a)?.0, lower(&mut job, rules, b)?.0);
        let mut values = job.buffer::<u64>(out.len(), 1)?;
        let target = Target::residues(rules.modulus, rules.prime, 2);
        work(job, [a.words(), b.words()], &target, cast_slice_mut(&mut values))?;
        pieces(out, 1, |first, out| out.iter_mut().zip(&values[first..]).for_each(|(to, &from)| *to = from.into()));
        Ok(())
    }

    fn multiply_split(
        _: Job,
        _: &Rules,
        _: Shape,
        _: (&dyn Source<Self>, Option<&dyn Source<Self>>),
        _: &mut dyn FnMut(&[Self]) -> Result<()>,
    ) -> Result<()> {
        Err(Error::invalid("BigInt coefficients have no fixed size, so they cannot go through scratch files"))
    }
}

/// A column at a time, so that no product waits for a carry.
fn schoolbook_limbs(a: &[u64], b: &[u64], limbs: &mut [u64]) {
    let mut sum = 0u128;
    for (column, limb) in limbs.iter_mut().enumerate() {
        let (first, end) = ((column + 1).saturating_sub(b.len()), a.len().min(column + 1));
        let mut overflows = 0u64;
        for (&x, &y) in a[first..end].iter().zip(b[column + 1 - end..column + 1 - first].iter().rev()) {
            let carried;
            (sum, carried) = sum.overflowing_add(u128::from(x) * u128::from(y));
            overflows += u64::from(carried);
        }
        (*limb, sum) = (sum as u64, u128::from(overflows) << 64 | sum >> 64);
    }
}

impl Engine {
    /// The product of two natural numbers given as 64-bit limbs, lowest first, in as many limbs as both together.
    ///
    /// ```
    /// let limbs = polymul::Engine::default().multiply_limbs(&[u64::MAX], &[u64::MAX])?;
    /// assert_eq!(limbs, [1, u64::MAX - 1]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn multiply_limbs(&self, a: &[u64], b: &[u64]) -> Result<Vec<u64>> {
        let mut limbs = memory::zeros(a.len() + b.len())?;
        if !a.is_empty() && !b.is_empty() {
            self.run(4 * size_of_val(&*limbs), |mut job| {
                let shape = Shape::single(a.len(), b.len());
                if a.len().saturating_mul(b.len()) / limbs.len() <= SCHOOLBOOK_LIMB_STEPS && job.allows_shortcuts() {
                    job.record(Backend::Cpu, 0, 0);
                    schoolbook_limbs(a, b, &mut limbs);
                    return Ok(());
                }
                let operands = [a, b].map(|limbs| Words { data: cast_slice(limbs), width: 2, signed: false });
                let mut sums = job.buffer(shape.out_len(), kronecker::SUM_WIDTH)?;
                integers::multiply(job, shape, operands, &Target::wide(kronecker::SUM_WIDTH), &mut sums)?;
                kronecker::carry_into_limbs(&sums, &mut limbs);
                Ok::<(), Error>(())
            })?;
        }
        Ok(limbs)
    }

    /// The product of two large integers.
    ///
    /// ```
    /// use polymul::{BigInt, Engine};
    ///
    /// let large = BigInt::from(3).pow(100_000);
    /// assert_eq!(Engine::default().multiply_integers(&large, &-&large)?, -BigInt::from(9).pow(100_000));
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn multiply_integers(&self, a: &BigInt, b: &BigInt) -> Result<BigInt> {
        let a_limbs = a.magnitude().to_u64_digits();
        let b_limbs = (a.magnitude() != b.magnitude()).then(|| b.magnitude().to_u64_digits());
        let limbs = self.multiply_limbs(&a_limbs, b_limbs.as_ref().unwrap_or(&a_limbs))?;
        Ok(BigInt::from_biguint(a.sign() * b.sign(), BigUint::from_slice(cast_slice(&limbs))))
    }
}
