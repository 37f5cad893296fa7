//! A coefficient type for extensions of prime fields.

use crate::stop::Stop;
use bytemuck::{Pod, Zeroable};
use num_traits::{One, PrimInt, WrappingAdd, WrappingMul, Zero};

/// `u32` or `u64`.
pub trait Residue: Pod + PrimInt + WrappingAdd + WrappingMul + Into<u64> + std::fmt::Debug + Send + Sync {}
impl Residue for u32 {}
impl Residue for u64 {}

/// An element of GF(p)\[y\]/F for an odd prime p: its `D` residues, lowest degree first, where `D` is the degree of F. `R`
/// is `u32` if p is below 2^32, and otherwise `u64`. [`Engine::ring_field`](crate::Engine::ring_field) makes its ring.
///
/// `bytemuck::cast_slice` turns a slice of residues, or of arrays of them, into a slice of these with no copy.
///
/// This type is meant for storage. It has only the arithmetic that [`Coefficient`](crate::Coefficient) requires: its `+`
/// and `*` know no field, so they wrap on overflow and drop the powers of y from `D` on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub struct FieldElement<R, const D: usize>(pub [R; D]);

pub fn no_field() -> Stop {
    Stop::invalid("a `FieldElement` needs a ring from `Engine::ring_field`")
}

impl<R: Residue, const D: usize> Default for FieldElement<R, D> {
    fn default() -> Self {
        Self::zeroed()
    }
}

impl<R: Residue, const D: usize> std::ops::Add for FieldElement<R, D> {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(std::array::from_fn(|power| self.0[power].wrapping_add(&other.0[power])))
    }
}

impl<R: Residue, const D: usize> std::ops::Mul for FieldElement<R, D> {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        let term = |power| {
            (0..=power).fold(R::zero(), |sum, own| sum.wrapping_add(&self.0[own].wrapping_mul(&other.0[power - own])))
        };
        Self(std::array::from_fn(term))
    }
}

impl<R: Residue, const D: usize> Zero for FieldElement<R, D> {
    fn zero() -> Self {
        Self::zeroed()
    }

    fn is_zero(&self) -> bool {
        self.0.iter().all(R::is_zero)
    }
}

impl<R: Residue, const D: usize> One for FieldElement<R, D> {
    fn one() -> Self {
        Self(std::array::from_fn(|power| if power == 0 { R::one() } else { R::zero() }))
    }
}
