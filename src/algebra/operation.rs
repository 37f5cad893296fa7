//! The operations on residues, and on the elements of an extension field.

use super::Function;
use crate::cpu::Termwise;

/// What to make of two operands. The result is never empty, and its length settles what they leave open.
#[derive(Clone, Copy)]
pub enum Operation<'a> {
    Termwise(Termwise),
    Evaluate,
    FromRoots,
    /// Of each term of the first.
    Invert,
    Interpolate,
    Function(Function<'a>),
    /// In as many terms as the longer operand, and then perhaps its two cofactors likewise.
    Gcd,
}
