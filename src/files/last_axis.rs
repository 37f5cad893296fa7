//! Coefficients that a file holds as a last axis: the limbs of a wide residue, or the residues of a field element.

use crate::lean::Collected;
use num_bigint::{BigInt, BigUint};

use super::npy::Shape;
use super::operand::{Data, Operand};
use super::{Error, Result};
use crate::text::Values;

/// In memory, a coefficient is one integer that has these digits, lowest first.
#[derive(Clone, Copy)]
pub struct LastAxis {
    pub len: usize,
    /// 32-bit words in a digit: 1 or 2.
    pub words: usize,
    /// Limbs are only for .npy, since text has integers of any size.
    pub is_limbs: bool,
}

impl LastAxis {
    /// Gives the axes that are left.
    pub(super) fn join(self, operand: &mut Operand) -> Result<Shape> {
        if !operand.is_npy() && self.is_limbs {
            return Ok(operand.shape());
        } else if !operand.is_npy() && (operand.variable.is_some() || operand.terms() == 1) {
            // Its coefficients are in the prime field, and would spill into the other digits if they were not reduced.
            operand.data =
                Data::Text(Values::Big(operand.to_vec::<u64>(false)?.into_iter().map(Into::into).collected()));
            operand.descending = Some(false);
            return Ok(operand.shape());
        }
        let (Self { len, .. }, mut axes) = (self, operand.shape().axes);
        if self.is_limbs {
            operand.refuse_other_than_words("--limbs")?;
            operand.modulus = None;
        }
        match axes.pop() {
            Some(last) if operand.is_npy() && last == len => {}
            Some(all) if !operand.is_npy() && all.is_multiple_of(len) => axes.push(all / len),
            last => {
                let (unit, place) = (
                    if self.is_limbs { "limbs" } else { "residues" },
                    if operand.is_npy() { "the last axis" } else { "the list" },
                );
                let cause = format!("a coefficient has {len} {unit}, but {place} has {} values", last.unwrap_or(1));
                return Err(Error::bad_input(cause).at(&operand.name));
            }
        }
        let join = |digits: &[u64]| {
            BigUint::new(
                digits
                    .iter()
                    .flat_map(|&digit| [digit as u32, (digit >> 32) as u32].into_iter().take(self.words))
                    .collected(),
            )
        };
        operand.data = Data::Text(Values::Big(
            operand.by_rows::<u64>()?.chunks(len).map(|digits| join(digits).into()).collected(),
        ));
        operand.descending = None;
        Ok(Shape { axes, by_columns: false })
    }

    /// The digits of coefficients that are not negative.
    pub fn split(self, coefficients: &[BigInt]) -> Vec<u64> {
        let mut digits = vec![0; coefficients.len() * self.len];
        for (digits, coefficient) in digits.chunks_mut(self.len).zip(coefficients) {
            for (index, word) in coefficient.iter_u32_digits().enumerate() {
                digits[index / self.words] |= u64::from(word) << (32 * (index % self.words));
            }
        }
        digits
    }
}
