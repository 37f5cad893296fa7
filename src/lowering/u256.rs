//! A coefficient type for the fields of elliptic curves.

use crate::lanes::Limbs;
use bytemuck::{Pod, Zeroable};
use num_bigint::{BigInt, BigUint};

/// An unsigned 256-bit integer, stored as four 64-bit limbs with the least significant first. arkworks and other
/// libraries store field elements in this layout.
///
/// This type is meant for storing residues. It has only the arithmetic that [`Coefficient`](crate::Coefficient)
/// requires, and its `+` and `*` wrap on overflow.
///
/// ```
/// use polymul::{BigUint, U256};
///
/// assert_eq!(BigUint::from(U256([0, 1, 0, 0])), BigUint::from(1u128 << 64));
/// assert_eq!(U256::from(7).to_string(), "7");
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub struct U256(pub [u64; 4]);

impl From<u64> for U256 {
    fn from(value: u64) -> Self {
        Self([value, 0, 0, 0])
    }
}

impl From<U256> for BigUint {
    fn from(value: U256) -> Self {
        Self::from_slice(bytemuck::cast_slice(&value.0))
    }
}

impl From<U256> for BigInt {
    fn from(value: U256) -> Self {
        BigUint::from(value).into()
    }
}

impl TryFrom<&BigInt> for U256 {
    type Error = crate::error::Error;

    fn try_from(value: &BigInt) -> Result<Self, Self::Error> {
        let fitting = value.to_biguint().filter(|value| value.bits() <= 256);
        fitting
            .map(|value| Self(Limbs::of(&value).0))
            .ok_or_else(|| Self::Error::invalid(format!("{value} does not fit U256")))
    }
}

impl std::fmt::Display for U256 {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        BigUint::from(*self).fmt(formatter)
    }
}

impl std::ops::Add for U256 {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(Limbs::of(&(BigUint::from(self) + BigUint::from(other))).0)
    }
}

impl std::ops::Mul for U256 {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self(Limbs::of(&(BigUint::from(self) * BigUint::from(other))).0)
    }
}

impl num_traits::Zero for U256 {
    fn zero() -> Self {
        Self::default()
    }

    fn is_zero(&self) -> bool {
        self.0 == [0; 4]
    }
}

impl num_traits::One for U256 {
    fn one() -> Self {
        1.into()
    }
}
