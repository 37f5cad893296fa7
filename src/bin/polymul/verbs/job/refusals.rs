//! Jobs that are refused before any work, since they cannot be what the user wants.

use num_traits::Zero;
use polymul::text::{integer, write_expression};
use polymul::{BigInt, BigRational, Complex, Part};

use super::Job;
use crate::verbs::operation::Operation;
use polymul::files::limits::LATER_STEPS;
use polymul::files::{Error, Operand, Result};

/// The most bits of a number whose digits a message spells out as a polynomial.
const MAX_SPELLED_BITS: u64 = 1 << 10;
/// Integers into a .npy file are tried on one term first, if there are this many. So many are read at a time.
const PROBED_TERMS: usize = 1 << 16;
/// The growth of a quotient with this many terms or more
const LONG_QUOTIENT: usize = 1 << 18;
/// is measured on this many of its highest terms.
const TRIAL_TERMS: usize = 1 << 8;
/// Without `--memory`, a quotient is refused if that shows it to have more bytes than this.
const VAST_BYTES: u64 = 1 << 40;

/// The polynomial that has a number's digits in base `modulus` as its coefficients, as 285 stands for one modulo 2.
fn spelled(number: &str, modulus: &BigInt, variable: &str) -> Option<String> {
    let radix = u32::try_from(modulus).ok().filter(|radix| (2..=256).contains(radix))?;
    let as_bits = BigInt::parse_bytes(number.as_bytes(), 2).filter(|_| radix == 2);
    let value = as_bits
        .or_else(|| integer(number, None))
        .filter(|value| value >= modulus && value.bits() <= MAX_SPELLED_BITS)?;
    let digits = Vec::from_iter(value.magnitude().to_radix_le(radix).into_iter().map(u32::from));
    let line = write_expression(&digits, 0, variable, &|value| Ok(value.to_string())).ok()?;
    Some(String::from_utf8_lossy(&line).trim_end().into())
}

impl Job<'_> {
    /// Every polynomial is 0 modulo a constant. `argument` is the last operand as it was typed.
    pub(super) fn refuse_constant_modulus(&self, argument: &str) -> Result<()> {
        if !matches!(self.operation, Operation::Modulo(_)) || self.operands[self.operands.len() - 1].terms() > 1 {
            return Ok(());
        }
        let constant = self.operands[self.operands.len() - 1].to_vec::<Complex<f64>>(false);
        if constant.is_ok_and(|terms| terms.iter().all(Zero::is_zero)) {
            return Err(polymul::Error::DivisionByZero.into());
        }
        let (modulus, variable) = (self.flags.types.modulus.as_ref(), self.variable.as_deref().unwrap_or("x"));
        let advice = match modulus.and_then(|modulus| spelled(argument, &modulus.value, variable)) {
            Some(spelled) => format!("if its digits are the coefficients, write --mod-poly {spelled}"),
            None => format!("write a polynomial such as {variable}^2+1, or use --mod for a number"),
        };
        Err(Error::bad_input(format!("--mod-poly is a constant, so the result would be 0; {advice}")))
    }

    /// The middle of a long product is usually among its largest terms, and one term takes only linear time.
    pub(super) fn refuse_overflow_of_npy(&self) -> Result<()> {
        let (Operation::Mul(part @ (Part::Whole | Part::Window(_))), [a, b], true, 1) =
            (&self.operation, &self.operands[..], self.writes_npy(), self.batch.0)
        else {
            return Ok(());
        };
        let (n, m, first) = (a.terms(), b.terms(), self.operation.first_degree());
        let kept = self.operation.computed_terms(n, m);
        if n.min(m) < PROBED_TERMS || kept < PROBED_TERMS {
            return Ok(());
        }
        let degree = if *part == Part::Whole { (n + m) / 2 } else { ((n + m) / 2).clamp(first, first + kept - 1) };
        let (start, end, mut sum) = ((degree + 1).saturating_sub(m), n.min(degree + 1), BigInt::ZERO);
        let [mut x, mut y] = [(); 2].map(|()| vec![0i64; PROBED_TERMS]);
        for low in (start..end).step_by(PROBED_TERMS) {
            let len = PROBED_TERMS.min(end - low);
            a.read(low, &mut x[..len], self.flags.descending)?;
            b.read(degree + 1 - low - len, &mut y[..len], self.flags.descending)?;
            let products = x.iter().zip(y[..len].iter().rev()).map(|(&x, &y)| i128::from(x) * i128::from(y));
            let (high, low) = products
                .fold((0, 0), |(high, low), product| (high + (product >> 64), low + i128::from(product as u64)));
            sum += (BigInt::from(high) << 64) + low;
        }
        i64::try_from(sum).map(drop).map_err(|_| Error::misfit_for_npy(degree - first, false))
    }

    /// The highest terms of a quotient follow from the highest of the operands, and show how fast the rest will grow.
    pub(super) fn refuse_vast_quotient(&self) -> Result<()> {
        let (Operation::DivRem, [a, b]) = (&self.operation, &self.operands[..]) else { return Ok(()) };
        let Some(len @ LONG_QUOTIENT..) = a.terms().checked_sub(b.terms()) else { return Ok(()) };
        let highest = |operand: &Operand, count: usize| {
            let mut terms = vec![BigRational::default(); count];
            let known = count.min(operand.terms());
            let start = operand.terms() - known;
            operand.read(start, &mut terms[count - known..], self.flags.descending).map(|()| terms)
        };
        let (dividend, divisor) = (highest(a, 2 * TRIAL_TERMS - 1)?, highest(b, TRIAL_TERMS)?);
        // The division itself will say what is wrong.
        let Ok((quotient, _)) = self.session.engine.ring().div_rem(&dividend, &divisor) else { return Ok(()) };
        let bits = |terms: &[BigRational]| terms.iter().map(|term| term.numer().bits() + term.denom().bits()).max();
        let [whole, half] = [0, TRIAL_TERMS / 2].map(|start| bits(&quotient[start..]).unwrap_or(0));
        // No term of the dividend can cancel terms that have outgrown it.
        let is_steady =
            whole >= half * 19 / 10 && half > 2 * self.extents(true)?[0].bits.max(TRIAL_TERMS.ilog2().into());
        let needed = (len as u64).saturating_pow(2).saturating_mul(whole) / (16 * TRIAL_TERMS as u64);
        if is_steady && quotient.len() == TRIAL_TERMS && needed > self.session.budget.room().min(VAST_BYTES) {
            return Err(Error::OverBudget { needed, enough: needed.saturating_mul(LATER_STEPS * LATER_STEPS) });
        }
        Ok(())
    }
}
