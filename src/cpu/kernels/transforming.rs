//! What a transform on its own asks of a prime lane, besides butterflies.

use super::butterflies::Kernel;
use crate::lanes::{Arithmetic, Montgomery};

pub type Term<K> = <<K as Transforming>::Field as Arithmetic>::Value;

/// Methods on blocks are to be called with the instruction set enabled. They take whatever butterflies leave, and give
/// what butterflies of either direction take.
pub trait Transforming: Kernel {
    type Field: Montgomery;

    fn field(self) -> Self::Field;
    /// From the start of `terms`, which need not be reduced.
    fn load(self, terms: &[Term<Self>]) -> Self::Block;
    /// Reduced, over the start of `terms`.
    fn store(self, block: Self::Block, terms: &mut [Term<Self>]);
    fn constant(self, value: Term<Self>) -> Self::Twiddle;
    fn times(self, block: Self::Block, constant: Self::Twiddle) -> Self::Block;
    /// What to load as a weight, so that [`Self::weighted`] multiplies by this value.
    fn weight(self, value: Term<Self>) -> Term<Self>;
    fn weighted(self, block: Self::Block, weights: Self::Block) -> Self::Block;
    /// Of a square: as many blocks as each has terms.
    fn transpose(self, blocks: &mut [Self::Block]);
}
