//! `Ring`: an engine together with a coefficient type and an optional modulus.

use super::Engine;
use crate::algebra::{Floating, Scalar};
use crate::error::{Error, Result};
use crate::lanes::Modulus;
use crate::lowering::{BigRational, Element, FieldElement, Residue, Rules, U256, Whole};
use num_bigint::{BigInt, BigUint};
use num_complex::Complex;
use std::marker::PhantomData;

/// A supported coefficient type: `i8` to `i128`, `u8` to `u128`, [`U256`], [`BigInt`], [`BigRational`], `f32`, `f64`,
/// [`Complex`] of either float, or [`FieldElement`]. No other type can implement this trait.
pub trait Coefficient: Element + Scalar {}

/// The integer coefficient types. Only these can be used with a modulus.
pub trait Integer: Coefficient + Whole {}

macro_rules! implement {
    ($trait:ident: $($type:ty),*) => {$(impl $trait for $type {})*};
}
implement!(Coefficient: i8, i16, i32, i64, i128, u8, u16, u32, u64, u128, BigInt, f32, f64, Complex<f32>, Complex<f64>);
implement!(Coefficient: U256, BigRational);
impl<R: Residue, const D: usize> Coefficient for FieldElement<R, D> {}
implement!(Integer: U256, i8, i16, i32, i64, i128, u8, u16, u32, u64, u128, BigInt);

/// Operations on polynomials with coefficients of type `T`, optionally modulo an integer. They run on an [`Engine`].
///
/// Results have the same type as the operands. Integer results are exact, and one that does not fit the type gives
/// [`Error::Overflow`].
///
/// In a small product of floats, every coefficient is as accurate as with direct summation. In a large one, the error
/// of each coefficient is at most a small multiple of the type's epsilon times the product of the operands' 2-norms:
/// see [`Stats::error_bound`](crate::Stats::error_bound). Use [`exact`](Self::exact) for correctly rounded results.
///
/// ```
/// use polymul::{Engine, Part};
///
/// let ring = Engine::default().ring::<i64>();
/// assert_eq!(ring.multiply(&[1, 1], &[1, -1])?, [1, 0, -1]);
/// assert_eq!(ring.product(&[1, 1], &[1, -1]).part(Part::Negacyclic(2)).compute()?, [2, 0]);
/// # Ok::<(), polymul::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Ring<T> {
    pub(crate) engine: Engine,
    pub(crate) rules: Rules,
    coefficients: PhantomData<fn(T) -> T>,
}

impl Engine {
    /// The ring of polynomials over the integers, the rationals, the reals or the complex numbers, depending on `T`.
    pub fn ring<T: Coefficient>(&self) -> Ring<T> {
        self.ring_with(Rules::default())
    }

    /// The ring of polynomials with coefficients modulo `modulus`, which may be any positive integer whose residues fit
    /// `T`. The fastest `T` is the narrowest unsigned type that fits them and has at least 32 bits. Operands may be
    /// negative or unreduced. Results are reduced.
    pub fn ring_mod<T: Integer>(&self, modulus: u128) -> Result<Ring<T>> {
        if modulus > 1 << 64 {
            return self.ring_mod_big(&modulus.into());
        }
        let modulus = Modulus::new(modulus).map_err(|_| Error::invalid("the modulus must be at least 1, not 0"))?;
        fitting::<T>(u64::from(u128::BITS - (modulus.value() - 1).leading_zeros()), modulus.value())?;
        Ok(self.ring_with(Rules::modulo(modulus)))
    }

    /// Like [`ring_mod`](Self::ring_mod), for a modulus of any size. If the modulus has more than 8192 bits, the ring
    /// supports only products, sums and powers.
    ///
    /// ```
    /// use polymul::{BigUint, Engine, U256};
    ///
    /// let ring = Engine::default().ring_mod_big::<U256>(&((BigUint::from(1u8) << 255) - 19u8))?;
    /// assert_eq!(ring.multiply(&[U256([0, 0, 1, 0])], &[U256([0, 0, 1, 0])])?, [U256::from(38)]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn ring_mod_big<T: Integer>(&self, modulus: &BigUint) -> Result<Ring<T>> {
        if let Ok(narrow @ ..=0x1_0000_0000_0000_0000) = u128::try_from(modulus) {
            return self.ring_mod(narrow);
        }
        fitting::<T>((modulus - 1u8).bits(), modulus)?;
        Ok(self.ring_with(Rules::modulo_wide(modulus)))
    }

    pub(super) fn ring_with<T>(&self, rules: Rules) -> Ring<T> {
        Ring { engine: self.clone(), rules, coefficients: PhantomData }
    }
}

fn fitting<T: Integer>(bits: u64, modulus: impl std::fmt::Display) -> Result<()> {
    let refusal = || Error::invalid(format!("residues modulo {modulus} do not fit {}", T::NAME));
    (bits <= T::RESIDUE_BITS).then_some(()).ok_or_else(refusal)
}

impl<T: Coefficient> Ring<T> {
    // A branch on one of these constants is not compiled for the types that cannot take it.
    pub(super) const IS_FLOAT: bool = T::FLOATING.is_some();
    pub(super) const IS_MACHINE_INTEGER: bool = T::WIDENING.is_some();

    /// Only if [`Self::IS_FLOAT`].
    pub(super) fn floating() -> Floating<T> {
        T::FLOATING.expect("the type is a float")
    }

    /// Makes this ring round every float in a product, power, evaluation or transform correctly: to nearest, with ties
    /// to even. Integer results are always exact, so this has no effect on them.
    ///
    /// A transform computes each value to 192 bits below the lowest bit of its input. A value that is closer than that
    /// to zero, or to a rounding tie, is treated as being exactly zero or that tie.
    ///
    /// ```
    /// let ring = polymul::Engine::default().ring::<f64>().exact();
    /// assert_eq!(ring.multiply(&[1e100, 1.0, -1e100], &[1.0, 1.0, 1.0])?[2], 1.0);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    #[must_use]
    pub fn exact(mut self) -> Self {
        self.rules.exact = true;
        self
    }
}
