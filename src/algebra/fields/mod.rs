//! The algebra over an extension field. Series, division and common divisors are those of residues, on other words.

pub mod arrays;
mod linear;
mod points;

use super::operation::Operation;
use super::residues::{self, Linear, Residues};
use crate::cpu::Termwise;
use crate::cpu::lift;
use crate::execution::Job;
use crate::lanes::{ExtensionField, Words};
use crate::lowering::Rules;
use crate::plan::Target;
use crate::runtime::memory::Buffer;
use crate::runtime::threads::pieces;
use crate::stop::Result;
use linear::Elements;

/// Copies the terms with their residues reduced, and as wide as the field's.
fn reduced<'a>(job: &mut Job<'a>, field: &ExtensionField, given: Words) -> Result<Buffer<'a, u32>> {
    field.refuse_wider(given)?;
    let mut terms = job.buffer(given.len(), field.width())?;
    pieces(&mut terms, field.width(), |first, terms| {
        for (to, from) in terms.chunks_exact_mut(field.width()).zip(given.slice(first..given.len()).iter()) {
            match field.is_binary() {
                true => to.copy_from_slice(&from[..to.len()]),
                false => field.store((0..field.degree()).map(|power| field.residue(from, power)), to),
            }
        }
    });
    Ok(terms)
}

/// What [`Operation::run`] does for residues. The field is that of the rules.
pub fn run(
    operation: Operation,
    mut job: Job,
    (rules, field): (&Rules, &ExtensionField),
    [a, b]: [Words; 2],
    target: &Target,
    out: &mut [u32],
) -> Result<()> {
    let (a, b) = (&*reduced(&mut job, field, a)?, &*reduced(&mut job, field, b)?);
    let mut narrow =
        (target.width != field.width()).then(|| job.buffer(out.len() / target.width, field.width())).transpose()?;
    let (terms, linear) = (narrow.as_deref_mut().unwrap_or(out), &Elements { rules, field });
    let ring = Residues { job, rules, linear, width: field.width(), whole: 0 };
    match operation {
        Operation::Termwise(Termwise::Scale) => {
            terms.fill(0);
            linear.add_multiple(terms, b, a);
        }
        Operation::Termwise(operation) => {
            residues::fill(a, terms);
            match operation {
                Termwise::Multiply => linear.multiply(terms, b),
                _ => linear.add(terms, b, matches!(operation, Termwise::Subtract)),
            }
        }
        Operation::Invert => {
            terms.chunks_exact_mut(field.width()).for_each(|term| field.store([1].into_iter(), term));
            linear.divide(terms, a)?;
        }
        Operation::Evaluate => points::evaluate(ring, a, b, terms)?,
        Operation::FromRoots => points::from_roots(ring, a, terms)?,
        Operation::Interpolate => points::interpolate(ring, a, b, terms)?,
        Operation::Function(function) => residues::apply(ring, function, [a, b], terms)?,
        Operation::Gcd => residues::gcd(ring, [a, b], a.len().max(b.len()) / field.width(), terms)?,
    }
    narrow.map_or(Ok(()), |terms| lift::convert(Words::unsigned(&terms, field.width()), target, out))
}
