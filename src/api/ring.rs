//! A coefficient type or a modulus, on an engine.

use super::Engine;
use crate::algebra::Scalar;
use crate::error::{Error, Result};
use crate::lanes::{Modulus, Prime, WideModulus};
use crate::lowering::{BigRational, Element, Rules, U256, Whole};
use num_bigint::{BigInt, BigUint};
use num_complex::Complex;
use std::marker::PhantomData;

/// A type that polynomials are made of: `i8` to `i128`, `u8` to `u128`, [`U256`], [`BigInt`], [`BigRational`], `f32`, `f64`, and
/// [`Complex`] of either float. No other type can implement it.
pub trait Coefficient: Element + Scalar {}

/// The coefficient types that are integers, and so can be residues.
pub trait Integer: Coefficient + Whole {}

macro_rules! implement {
    ($trait:ident: $($type:ty),*) => {$(impl $trait for $type {})*};
}
implement!(Coefficient: i8, i16, i32, i64, i128, u8, u16, u32, u64, u128, BigInt, f32, f64, Complex<f32>, Complex<f64>);
implement!(Coefficient: U256, BigRational);
implement!(Integer: U256, i8, i16, i32, i64, i128, u8, u16, u32, u64, u128, BigInt);

/// Polynomials with coefficients of type `T`, perhaps modulo an integer, on an [`Engine`].
///
/// Results have the operands' type. Integers are exact, or an [`Error::Overflow`]. A small product of floats is as
/// good as the direct sum in every coefficient. In a large one each is within a few rounding errors of the product of
/// the operands' 2-norms ([`Stats::error_bound`](crate::Stats::error_bound)), unless the ring is [`exact`](Self::exact).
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
    /// Polynomials over the integers, the rationals, the reals or the complex numbers, as `T` says.
    pub fn ring<T: Coefficient>(&self) -> Ring<T> {
        Ring { engine: self.clone(), rules: Rules::default(), coefficients: PhantomData }
    }

    /// Polynomials modulo any integer from 1 up whose residues fit `T`; the narrowest unsigned type of 32 bits or more
    /// is the fastest. Operands may be negative or unreduced, and results are reduced.
    pub fn ring_mod<T: Integer>(&self, modulus: u128) -> Result<Ring<T>> {
        if modulus > 1 << 64 {
            return self.ring_mod_big(&modulus.into());
        }
        let modulus = Modulus::new(modulus).map_err(|_| Error::invalid("the modulus must be at least 1, not 0"))?;
        fitting::<T>(u64::from(u128::BITS - (modulus.value() - 1).leading_zeros()), modulus.value())?;
        Ok(Ring {
            rules: Rules { modulus: Some(modulus), prime: Prime::new(&modulus), ..Rules::default() },
            ..self.ring()
        })
    }

    /// The same for a modulus of any size. Above 8192 bits it has products, sums and powers alone.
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
        Ok(Ring {
            rules: Rules { wide: Some(WideModulus::new(modulus.clone()).into()), ..Rules::default() },
            ..self.ring()
        })
    }
}

fn fitting<T: Integer>(bits: u64, modulus: impl std::fmt::Display) -> Result<()> {
    let refusal = || Error::invalid(format!("residues modulo {modulus} do not fit {}", T::NAME));
    (bits <= T::RESIDUE_BITS).then_some(()).ok_or_else(refusal)
}

impl<T: Coefficient> Ring<T> {
    /// The same ring with every float of a product, power, value or transform correctly rounded, to nearest and ties to
    /// even. A transform takes what is within 2^-192 of the input's lowest bit from a zero or a tie to be one. Integers
    /// are exact anyway.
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
