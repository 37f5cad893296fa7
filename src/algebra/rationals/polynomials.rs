//! Rational polynomials, stored as integers over their least common denominator.

use crate::algebra::functions::{Constant, Grid, Polynomials, product_len, within};
use crate::execution::Job;
use crate::lean::{Collected, MapBoth, vec_of};
use crate::lowering::fractions::{Fractions, common_multiple, lowest_terms};
use crate::lowering::{Element, Factors, Rules, streams};
use crate::plan::Shape;
use crate::runtime::thresholds::{BIG_SCHOOLBOOK_STEPS, DOUBLING};
use crate::stop::Result;
use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};
use std::ops::Range;

#[derive(Clone, Copy)]
pub struct Rationals<'a> {
    pub job: Job<'a>,
    /// Terms in the work as a whole.
    pub whole: usize,
}

/// Of the bits in two steps that follow each other.
pub fn is_doubling([before, after]: [u64; 2]) -> bool {
    before > 0 && after >= DOUBLING.0 && after as f64 >= DOUBLING.1 * before as f64
}

impl Rationals<'_> {
    /// That the budget holds so many terms of so many bits.
    pub fn require(mut self, terms: usize, bits: f64) -> Result<()> {
        self.job.reserve((terms as f64 * (bits / 8.0 + size_of::<BigInt>() as f64)) as u64)
    }
}

impl Polynomials for Rationals<'_> {
    type Poly = Fractions;
    type Spectrum = ();
    const GROWS: bool = true;

    fn part(self, taken: usize, parts: usize) -> Self {
        Self { job: self.job.part(taken, parts), ..self }
    }

    fn len(self, p: &Fractions) -> usize {
        p.numerators.len()
    }

    fn one(self) -> Result<Fractions> {
        Ok(Fractions::whole(vec![BigInt::one()]))
    }

    fn window(self, p: &Fractions, degrees: Range<usize>) -> Result<Fractions> {
        Ok(Fractions::reduced(p.numerators[within(degrees, self.len(p))].to_vec(), p.denominator.clone()))
    }

    fn sum(self, a: &Fractions, (b, shift): (&Fractions, usize), subtract: bool) -> Result<Fractions> {
        let denominator = common_multiple(a.denominator.clone(), &b.denominator);
        let len = if b.numerators.is_empty() { self.len(a) } else { self.len(a).max(shift + self.len(b)) };
        self.require(len, denominator.bits() as f64)?;
        let mut sums = BigInt::zeros(len)?;
        for (operand, shift, subtract) in [(a, 0, false), (b, shift, subtract)] {
            let factor: BigInt = &denominator / &operand.denominator * if subtract { -1 } else { 1 };
            for (sum, term) in sums.iter_mut().skip(shift).zip(&operand.numerators) {
                if factor.is_one() { *sum += term } else { *sum += term * &factor }
            }
        }
        Ok(Fractions::reduced(sums, denominator))
    }

    fn product(self, [a, b]: [&Fractions; 2], degrees: Range<usize>) -> Result<Fractions> {
        let degrees = within(degrees, product_len(self.len(a), self.len(b)));
        if degrees.is_empty() {
            return Ok(Fractions::whole(Vec::new()));
        }
        let (shape, [i, j]) = Shape::single(self.len(a), self.len(b)).restricted(degrees.clone());
        let (job, mut sums) = (self.job.for_step(shape.full_len(), self.whole), BigInt::zeros(degrees.len())?);
        let is_short =
            (i.len() * j.len()) as u64 * (1 + a.numerators[i.start].bits() / 4096) <= BIG_SCHOOLBOOK_STEPS as u64;
        if is_short && job.allows_shortcuts() {
            for (sum, degree) in sums.iter_mut().zip(degrees) {
                let reaching = (degree + 1).saturating_sub(self.len(b))..self.len(a).min(degree + 1);
                *sum = reaching.map(|index| &a.numerators[index] * &b.numerators[degree - index]).sum();
            }
            job.progress.complete()?;
        } else {
            let operands = [&a.numerators[i], &b.numerators[j]];
            streams::multiply_slices(job, &Factors::new(&Rules::default(), shape, operands), &mut sums)?;
        }
        Ok(Fractions::reduced(sums, &a.denominator * &b.denominator))
    }

    fn weighed(self, p: &Fractions, numbers: Range<usize>, divide: bool) -> Result<Fractions> {
        let pairs = || p.numerators.iter().zip(numbers.clone());
        if !divide {
            return Ok(Fractions::reduced(
                pairs().map(|(term, number)| term * number).collected(),
                p.denominator.clone(),
            ));
        }
        let mut scale = BigInt::one();
        for (term, number) in pairs() {
            scale = common_multiple(scale, lowest_terms(&(term % number), &number.into()).denom());
            self.require(self.len(p), scale.bits() as f64)?;
        }
        Ok(Fractions::reduced(pairs().map(|(term, number)| term * &scale / number).collected(), &p.denominator * scale))
    }

    fn reversed(self, p: &Fractions, len: usize) -> Result<Fractions> {
        let term = |degree| p.numerators.get(degree).cloned().unwrap_or_default();
        Ok(Fractions { numerators: vec_of((0..len).rev().map(term)), denominator: p.denominator.clone() })
    }

    fn rearranged(self, p: &Fractions, grid: Grid) -> Result<Fractions> {
        self.require(grid.rows * grid.columns, p.bits() as f64)?;
        Ok(Fractions::reduced(grid.apply(0, &p.numerators), p.denominator.clone()))
    }

    fn constant(self, function: Constant, p: &Fractions) -> Result<Fractions> {
        let (top, bottom) = lowest_terms(p.numerators.first().unwrap_or(&BigInt::ZERO), &p.denominator).into_raw();
        let root = |square: &BigInt| Some(square.abs().sqrt()).filter(|root| root * root == *square);
        let value = match function {
            Constant::Reciprocal => (!top.is_zero()).then_some((bottom, top)),
            Constant::Exp => top.is_zero().then(|| (bottom.clone(), bottom)),
            Constant::Log => (top == bottom).then_some((BigInt::ZERO, bottom)),
            Constant::Sqrt => root(&top).zip(root(&bottom)),
        };
        value.map(|(top, bottom)| Fractions::reduced(vec![top], bottom)).ok_or_else(|| function.refusal())
    }

    fn foresee(self, steps: [&Fractions; 2], squarings: u64) -> Result<()> {
        let bits = steps.map_both(Fractions::bits);
        // A power that has not reached its full length yet may stop doubling when it does.
        if !is_doubling(bits) || self.len(steps[0]) < self.len(steps[1]) {
            return Ok(());
        }
        self.require(self.len(steps[1]), bits[1] as f64 * (squarings.min(100) as f64).exp2())
    }
}
