//! Chooses the type that a job computes in.

use std::sync::Arc;

use polymul::Order;

use super::Job;
use crate::domain::{Domain, common_kind};
use crate::verbs::operation::{Extent, Function, Operation, as_two, carry_bits};
use polymul::files::limits::WORK_PER_OPERAND_BYTE;
use polymul::files::{Error, Kind, Precision, Result, Want};

/// Reducing a fraction takes a time that grows with the square of its bits, from about this many on.
const QUADRATIC_BITS: u64 = 1 << 12;
/// Fractions that nobody asked to keep are rounded first if the result's terms, times the square of their bits, are
/// more than this. That is some seconds of work.
const MAX_FRACTION_WORK: u64 = 1 << 42;

impl Job<'_> {
    pub(super) fn domain(&self, want: Want) -> Result<Domain> {
        if let Some(modulus) = &self.flags.types.modulus {
            return Ok(Domain::residues(modulus));
        }
        let stated = self.flags.types.number_type.map(|stated| stated.kind());
        let kind = stated.unwrap_or_else(|| common_kind(self.operands.iter().map(|operand| &**operand), want));
        match (&self.operation, kind.precision) {
            (Operation::Transform(_, points), _) if points.order.is_some_and(|order| order != Order::Natural) => {
                Err(Error::bad_input("only a transform with a prime --mod has another --order"))
            }
            (Operation::Transform(..), Precision::Integer | Precision::Rational) if stated.is_some() => {
                Err(Error::bad_input("a transform of exact numbers needs a prime --mod"))
            }
            (Operation::Transform(..), _) => Ok(Domain::floats(Kind { complex: true, ..kind })),
            (Operation::Series(Function::Pow(k), _), _) if k.is_decimal && stated.is_none() => self.floats(kind),
            (_, Precision::Rational) if want == Want::Any && self.can_afford_fractions()? => Ok(Domain::Rounded),
            (_, Precision::Rational) if want == Want::Any => {
                self.session.note(
                    "this is so large that its fractions were rounded to f64 first; --type rational keeps them exact",
                );
                self.floats(kind)
            }
            (_, Precision::Rational) => Ok(Domain::Rational),
            (operation, Precision::Integer) if stated.is_none() && operation.divides() => Ok(Domain::Rational),
            (operation, Precision::Integer) => {
                let [a, b] = self.extents(false)?;
                Ok(Domain::integers(match operation {
                    // The file holds 64 bits, and the library reports a product that needs more.
                    Operation::Mul(_) if self.writes_npy() && self.operands.len() == 2 => a.bits.max(b.bits),
                    _ => operation.integer_bits(a, b),
                }))
            }
            _ => self.floats(kind),
        }
    }

    fn floats(&self, kind: Kind) -> Result<Domain> {
        if self.operation.wraps() && self.flags.exact && self.operands.len() > 2 {
            return Err(Error::bad_input(
                "--exact cannot wrap a product of more than two floats, which is rounded first",
            ));
        } else if matches!(self.operation, Operation::Gcd) && !kind.complex {
            let advice = "--type rational takes each as the fraction that it stands for";
            return Err(Error::bad_input(format!("rounding hides the common factors of floats; {advice}")));
        }
        Ok(Domain::floats(kind))
    }

    /// As [`as_two`] gives them. Fractions count as integers over a common denominator, if `has_fractions`.
    pub(super) fn extents(&self, has_fractions: bool) -> Result<[Extent; 2]> {
        let mut extents = Vec::new();
        for same in self.operands.chunk_by(Arc::ptr_eq) {
            let (operand, terms) = (&same[0], same[0].terms());
            let most = (MAX_FRACTION_WORK / terms.max(1) as u64).isqrt();
            let denominator = if has_fractions { operand.denominator_bits(most).unwrap_or(1 << 32) } else { 0 };
            extents.extend(std::iter::repeat_n(
                Extent { terms: operand.rows(), bits: operand.bits(0..terms)? + denominator },
                same.len(),
            ));
        }
        if let Operation::Dot(_) = self.operation {
            extents[0].bits += carry_bits(self.operands[0].columns() as u128);
        }
        Ok(as_two(&extents, Extent::times))
    }

    fn can_afford_fractions(&self) -> Result<bool> {
        let [a, b] = self.extents(true)?;
        let terms = self.operation.result_terms(a.terms, b.terms).max(a.terms).max(b.terms) as u64;
        let bits = self.operation.integer_bits(a, b);
        let bytes = terms.saturating_mul(bits / 8 + size_of::<f64>() as u64).saturating_mul(WORK_PER_OPERAND_BYTE);
        let work = terms.saturating_mul(bits).saturating_mul(bits.max(QUADRATIC_BITS));
        // The allowance beyond the budget is for the operands, and not for the engine.
        let budget = self.session.budget.for_engine()?.unwrap_or(u64::MAX);
        Ok(work <= MAX_FRACTION_WORK && bytes <= budget)
    }
}
