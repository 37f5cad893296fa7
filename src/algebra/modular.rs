//! The operations on residues, by name.

use super::residues::{Residues, Work, copy_padded};
use super::{points, series};
use crate::cpu::lift;
use crate::error::{Error, Result};
use crate::execution::Job;
use crate::lanes::{Words, with_field};
use crate::plan::Target;
use bytemuck::cast_slice_mut;

/// What to make of two operands. The result is never empty, and its length settles what they leave open.
#[derive(Clone, Copy)]
pub enum Operation {
    Add {
        subtract: bool,
    },
    Evaluate,
    FromRoots,
    Interpolate,
    Invert,
    /// The quotient and then the remainder.
    Divide,
}

impl Operation {
    pub fn run(self, job: Job, operands: [Words; 2], target: &Target, out: &mut [u32]) -> Result<()> {
        let modulus = target.modulus.ok_or_else(|| Error::invalid("this needs a modulus"))?;
        let prime = target.lane.and_then(|lane| lane.prime());
        match prime {
            Some(prime) => with_field!(prime, |ring| self.run_in(
                Work::new(job, ring, modulus, Some(prime)),
                operands,
                target,
                out
            )),
            None => self.run_in(Work::new(job, modulus, modulus, prime), operands, target, out),
        }
    }

    fn run_in<R: Residues>(
        self,
        mut work: Work<R>,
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

    fn on_residues<R: Residues>(
        self,
        work: Work<R>,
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
            Self::Interpolate => points::interpolate(work, a, b, out),
            Self::Invert => series::invert(work, a, out),
            Self::Divide => series::divide(work, a, b, out),
        }
    }
}
