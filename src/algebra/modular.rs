//! Lists the operations on residues, and dispatches each to its implementation.

use super::Function;
use super::residues::{self, Linear, ModularJob, copy_padded, points, with_ring};
use crate::cpu::lift;
use crate::error::{Error, Result};
use crate::execution::Job;
use crate::lanes::{Field, Modular, Montgomery, Prime30, Prime32, WideModulus, Words, big_integer};
use crate::lowering::Rules;
use crate::plan::Target;
use crate::runtime::threads::pieces;
use bytemuck::{cast_slice, cast_slice_mut};

/// What to make of two operands. The result is never empty, and its length settles what they leave open.
#[derive(Clone, Copy)]
pub enum Operation<'a> {
    Add {
        subtract: bool,
    },
    Evaluate,
    FromRoots,
    /// Of each term of the first.
    Invert,
    Interpolate,
    Function(Function<'a>),
    /// In as many terms as the longer operand, and then perhaps its two cofactors likewise.
    Gcd,
}

impl Operation<'_> {
    pub fn run(self, job: Job, rules: &Rules, operands: [Words; 2], target: &Target, out: &mut [u32]) -> Result<()> {
        // Montgomery's arithmetic on one word fills vector registers. The algebra needs none of its roots.
        match (rules.prime.map(|prime| prime.value()), self, &rules.wide) {
            (Some(p), ..) if p >> Prime30::BITS == 0 => {
                self.run_in(ModularJob { job, ring: Prime30::with_root(p, 0), rules }, operands, target, out)
            }
            (Some(p), ..) if p >> Prime32::BITS == 0 => {
                self.run_in(ModularJob { job, ring: Prime32::with_root(p, 0), rules }, operands, target, out)
            }
            (_, Self::Add { subtract }, Some(modulus)) if modulus.odd.is_none() => {
                add_of_any_size(modulus, operands, subtract, (target.width, out));
                Ok(())
            }
            _ => with_ring!(rules, |ring| self.run_in(ModularJob { job, ring, rules }, operands, target, out)),
        }
    }

    fn run_in<R: Modular>(
        self,
        mut work: ModularJob<R>,
        [a, b]: [Words; 2],
        target: &Target,
        out: &mut [u32],
    ) -> Result<()> {
        let (a, b) = (work.reduce(a)?, work.reduce(b)?);
        if target.width == R::WIDTH {
            return self.on_residues(work, &a, &b, cast_slice_mut(out));
        }
        let mut residues = work.buffer(out.len() / target.width)?;
        self.on_residues(work, &a, &b, &mut residues)?;
        lift::convert(R::words(&residues), target, out)
    }

    fn on_residues<R: Modular>(
        self,
        work: ModularJob<R>,
        a: &[R::Value],
        b: &[R::Value],
        out: &mut [R::Value],
    ) -> Result<()> {
        match self {
            Self::Add { subtract } => {
                copy_padded(a, out);
                work.accumulate(out, b, subtract);
                Ok(())
            }
            Self::Evaluate => points::evaluate(work, a, b, out),
            Self::FromRoots => points::from_roots(work, a, out),
            Self::Invert => {
                out.fill(work.ring.word(1));
                work.divide(cast_slice_mut(out), cast_slice(a))
            }
            Self::Interpolate => points::interpolate(work, a, b, out),
            Self::Function(function) => residues::apply(&work, function, [a, b].map(cast_slice), cast_slice_mut(out)),
            Self::Gcd => residues::gcd(&work, [a, b].map(cast_slice), a.len().max(b.len()), cast_slice_mut(out)),
        }
    }
}

fn add_of_any_size(modulus: &WideModulus, operands: [Words; 2], subtract: bool, (width, out): (usize, &mut [u32])) {
    pieces(out, width, |first, out| {
        for (index, sum) in (first..).zip(out.chunks_exact_mut(width)) {
            let [x, y] = operands
                .map(|terms| terms.iter().nth(index).map(|term| big_integer(term, terms.signed)).unwrap_or_default());
            modulus.reduce_big(&if subtract { x - y } else { x + y }, sum);
        }
    });
}

/// Divides residues of `width` words by 2 to the power of their bits.
pub fn leave_montgomery_form(job: Job, rules: &Rules, width: usize, residues: &mut [u32]) -> Result<()> {
    fn divide<R: Modular>(work: ModularJob<R>, width: usize, residues: &mut [u32]) -> Result<()> {
        let (ring, len) = (work.ring, width.min(R::WIDTH));
        let inverse = work.inverse(ring.pow(ring.word(2), 32 * width as u64))?;
        pieces(residues, width, |_, residues| {
            for residue in residues.chunks_exact_mut(width) {
                let quotient = [ring.mul(inverse, R::value(residue))];
                residue[..len].copy_from_slice(&R::words(&quotient).data[..len]);
            }
        });
        Ok(())
    }
    match rules.wide.as_ref().and_then(|wide| wide.odd).filter(|_| width == 8) {
        Some(ring) => pieces(cast_slice_mut(residues), 1, |_, residues| {
            residues.iter_mut().for_each(|residue| *residue = ring.unscaled_product(ring.word(1), *residue));
        }),
        None => with_ring!(rules, |ring| divide(ModularJob { job, ring, rules }, width, residues))?,
    }
    Ok(())
}
