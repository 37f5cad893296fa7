//! Dispatches an operation to the implementation for the ring's coefficients: residues, fractions or floats.

use super::{Coefficient, Engine, Ring};
use crate::algebra::{Function, Operation, floats, rationals};
use crate::error::Result;
use crate::execution::Job;
use crate::lean::vec_of;
use crate::lowering::fractions::{BigRational, Fractions};
use crate::runtime::thresholds::{EXACT_TERM_BYTES, INLINE_BYTES, TREE_WORK_FACTOR};
use crate::stop;

type OnFractions<'a> = dyn FnMut(Job, [&Fractions; 2]) -> stop::Result<()> + Send + 'a;

/// Gives the term of an operand, 0 or 1, at an index.
type Term<'a> = dyn Fn(usize, usize) -> BigRational + Sync + 'a;

impl Engine {
    /// The part of [`Ring::on_fractions`] that is compiled once. The operands have `lens` terms, and the result `len`.
    fn on_fractions(&self, (lens, term): ([usize; 2], &Term), len: usize, work: &mut OnFractions) -> Result<()> {
        // Exact terms grow with their number.
        self.run(len.saturating_mul(len).min(INLINE_BYTES), |mut job| {
            // A longer result is charged for once its growth is known, so that a refusal names the whole need.
            let given = lens[0] + lens[1];
            job.reserve(((given + len.min(given)) * EXACT_TERM_BYTES) as u64)?;
            let operand = |side| Fractions::of(job, &vec_of((0..lens[side]).map(|index| term(side, index))));
            work(job, [&operand(0)?, &operand(1)?])
        })
    }
}

impl<T: Coefficient> Ring<T> {
    /// Room for a result, unless the budget could not hold the work on it.
    pub(super) fn result(&self, len: usize) -> Result<Vec<T>> {
        self.engine.run(0, |mut job| job.reserve((len as u64).saturating_mul(size_of::<T>().min(4) as u64)))?;
        Ok(T::zeros(len)?)
    }

    pub(super) fn modular(&self, operation: Operation, operands: [&[T]; 2], out: &mut [T]) -> Result<()> {
        if out.is_empty() {
            return Ok(());
        }
        let passes = match operation {
            Operation::Termwise(_) => 1,
            Operation::Gcd => TREE_WORK_FACTOR.pow(2),
            _ => TREE_WORK_FACTOR,
        };
        self.engine.run((size_of_val(operands[0]) + size_of_val(out)).saturating_mul(passes), |job| {
            self.run_on_words(job, operation, operands, out)
        })
    }

    pub(super) fn run_on_words(&self, job: Job, operation: Operation, x: [&[T]; 2], out: &mut [T]) -> stop::Result<()> {
        T::as_words(job, &self.rules, x, out, &|job, x, target, out| operation.run(job, &self.rules, x, target, out))
    }

    /// Works on the exact values of operands that are no floats, and have no modulus.
    pub(super) fn on_fractions(&self, operands: [&[T]; 2], len: usize, work: &mut OnFractions) -> Result<()> {
        T::refuse_rules(&self.rules)?;
        T::validate(operands[0], 0, 0).and_then(|()| T::validate(operands[1], 1, 0))?;
        let term = &|side: usize, index: usize| operands[side][index].to_fraction().unwrap_or_default();
        self.engine.on_fractions(([operands[0].len(), operands[1].len()], term), len, work)
    }

    /// Fills `out`, which is zero.
    pub(super) fn apply(&self, function: Function, operands: [&[T]; 2], out: &mut [T]) -> Result<()> {
        let len = out.len();
        if len == 0 {
            return Ok(());
        } else if !Self::IS_FLOAT && self.rules.has_modulus() {
            return self.modular(Operation::Function(function), operands, out);
        } else if !Self::IS_FLOAT {
            return self.on_fractions(operands, len, &mut |job, operands| {
                rationals::apply(job, function, operands, out, T::from_fraction)
            });
        }
        let floating = Self::floating();
        T::validate(operands[0], 0, 0).and_then(|()| T::validate(operands[1], 1, 0))?;
        self.engine.run(len.saturating_mul(TREE_WORK_FACTOR.pow(3)), |mut job| {
            // The operands as complex f64, and once more in another order.
            job.reserve(32 * (operands[0].len() + operands[1].len()) as u64)?;
            let terms = [floating.all(operands[0]), floating.all(operands[1])];
            let write = &mut |index: usize, term| floating.store(index, term, &mut out[index]);
            floats::apply(job, function, ([&terms[0], &terms[1]], len), (floating.format, floating.is_real), write)
        })
    }

    /// `len` terms, of which the first `zeros` are not the function's.
    pub(super) fn applied(&self, function: Function, operands: [&[T]; 2], [zeros, len]: [usize; 2]) -> Result<Vec<T>> {
        let mut out = self.result(len)?;
        self.apply(function, operands, &mut out[zeros.min(len)..]).map_err(|error| error.shifted(zeros))?;
        Ok(out)
    }
}
