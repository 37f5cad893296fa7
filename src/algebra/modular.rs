//! Dispatches each operation on residues to its implementation.

use super::Function;
use super::operation::Operation;
use super::residues::{self, ModularJob, Residues, points, with_ring};
use crate::cpu::{Termwise, lift, multiply_each};
use crate::execution::Job;
use crate::lanes::{Arithmetic, Field, Modular, Prime30, Prime32, WideModulus, Words, big_integer};
use crate::lean::MapBoth;
use crate::lowering::Rules;
use crate::plan::Target;
use crate::runtime::threads::pieces;
use crate::runtime::thresholds::{HORNER_POINTS, HORNER_TERMS};
use crate::stop::Result;
use bytemuck::{cast_slice, cast_slice_mut};

impl Operation<'_> {
    pub fn run(self, job: Job, rules: &Rules, operands: [Words; 2], target: &Target, out: &mut [u32]) -> Result<()> {
        if let Some(field) = &rules.field {
            return super::fields::run(self, job, (rules, field), operands, target, out);
        }
        // Montgomery's arithmetic on one word fills vector registers. The algebra needs none of its roots.
        match (rules.prime.map(|prime| prime.value()), self, &rules.wide) {
            (Some(p), ..) if p >> Prime30::BITS == 0 => {
                self.run_in(ModularJob { job, ring: Prime30::with_root(p, 0), rules }, operands, target, out)
            }
            (Some(p), ..) if p >> Prime32::BITS == 0 => {
                self.run_in(ModularJob { job, ring: Prime32::with_root(p, 0), rules }, operands, target, out)
            }
            (_, Self::Termwise(operation), Some(modulus)) if modulus.odd.is_none() => {
                termwise_of_any_size(modulus, operation, operands, (target.width, out));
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
        let width = target.width;
        let on_copies: &OnResidues<R> = match self {
            Self::Termwise(operation) => {
                work.termwise(operation, [a, b], (out, width));
                return Ok(());
            }
            Self::Evaluate if b.len() <= HORNER_POINTS && a.len() > HORNER_TERMS => {
                work.evaluate_few([a, b], (out, width));
                return Ok(());
            }
            Self::Function(Function::Divide)
                if work.job.allows_shortcuts() && work.divide_sparse([a, b], (out, width))? =>
            {
                return Ok(());
            }
            Self::Evaluate => &|work, [a, b], out| points::evaluate(work, a, b, out),
            Self::FromRoots => &|work, [a, _], out| points::from_roots(work, a, out),
            Self::Invert => &|work, [a, _], out| work.invert(a, out),
            Self::Interpolate => &|work, [a, b], out| points::interpolate(work, a, b, out),
            Self::Function(function) => &move |work, operands, out| {
                residues::apply(Residues::of(&work), function, operands.map_both(cast_slice), cast_slice_mut(out))
            },
            Self::Gcd => &|work, [a, b], out| {
                residues::gcd(
                    Residues::of(&work),
                    [a, b].map_both(cast_slice),
                    a.len().max(b.len()),
                    cast_slice_mut(out),
                )
            },
        };
        let (a, b) = (work.reduce(a)?, work.reduce(b)?);
        if width == R::WIDTH {
            return on_copies(work, [&a, &b], cast_slice_mut(out));
        }
        let mut residues = work.buffer(out.len() / width)?;
        on_copies(work, [&a, &b], &mut residues)?;
        lift::convert(R::words(&residues), target, out)
    }
}

type OnResidues<'a, R> =
    dyn Fn(ModularJob<R>, [&[<R as Arithmetic>::Value]; 2], &mut [<R as Arithmetic>::Value]) -> Result<()> + 'a;

fn termwise_of_any_size(
    modulus: &WideModulus,
    operation: Termwise,
    [a, b]: [Words; 2],
    (width, out): (usize, &mut [u32]),
) {
    let term =
        |terms: Words, index| terms.iter().nth(index).map(|term| big_integer(term, terms.signed)).unwrap_or_default();
    pieces(out, width, |first, out| {
        for (index, to) in (first..).zip(out.chunks_exact_mut(width)) {
            let value = match operation {
                Termwise::Add => term(a, index) + term(b, index),
                Termwise::Subtract => term(a, index) - term(b, index),
                Termwise::Multiply => term(a, index) * term(b, index),
                Termwise::Scale => term(a, index) * term(b, 0),
            };
            modulus.reduce_big(&value, to);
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
            multiply_each(job.cpu().set, &ring, &[ring.word(1)], residues);
        }),
        None => with_ring!(rules, |ring| divide(ModularJob { job, ring, rules }, width, residues))?,
    }
    Ok(())
}
