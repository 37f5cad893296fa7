//! A coefficient type or a modulus, on an engine.

use super::Engine;
use crate::algebra::Scalar;
use crate::error::{Error, Result};
use crate::lanes::{Modulus, Prime};
use crate::lowering::{Element, Rules, Whole};
use num_bigint::BigInt;
use num_complex::Complex;
use std::marker::PhantomData;

/// A type that polynomials are made of: `i8` to `i128`, `u8` to `u128`, [`BigInt`], `f32`, `f64`, and
/// [`Complex`] of either float. No other type can implement it.
pub trait Coefficient: Element + Scalar {}

/// The coefficient types that are integers, and so can be residues.
pub trait Integer: Coefficient + Whole {}

macro_rules! implement {
    ($trait:ident: $($type:ty),*) => {$(impl $trait for $type {})*};
}
implement!(Coefficient: i8, i16, i32, i64, i128, u8, u16, u32, u64, u128, BigInt, f32, f64, Complex<f32>, Complex<f64>);
implement!(Integer: i8, i16, i32, i64, i128, u8, u16, u32, u64, u128, BigInt);

/// Polynomials with coefficients of type `T`, perhaps modulo an integer, on an [`Engine`].
///
/// Results have the operands' type. Integers are exact, or an [`Error::Overflow`]. Each coefficient of a float product
/// is within a few rounding errors of the product of the operands' 2-norms, unless the ring is [`exact`](Self::exact).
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
    /// Polynomials over the integers, the reals or the complex numbers, as `T` says.
    pub fn ring<T: Coefficient>(&self) -> Ring<T> {
        Ring { engine: self.clone(), rules: Rules::default(), coefficients: PhantomData }
    }

    /// Polynomials modulo any integer from 1 to 2^64 whose residues fit `T`; `u32` is the fastest type. Operands may be
    /// negative or unreduced, and results are reduced.
    pub fn ring_mod<T: Integer>(&self, modulus: u128) -> Result<Ring<T>> {
        let modulus = Modulus::new(modulus)?;
        if modulus.largest() > T::MAX_RESIDUE {
            return Err(Error::invalid(format!("residues modulo {} do not fit {}", modulus.value(), T::NAME)));
        }
        Ok(Ring { rules: Rules { modulus: Some(modulus), prime: Prime::new(&modulus), exact: false }, ..self.ring() })
    }
}

impl<T: Coefficient> Ring<T> {
    /// The same ring with every coefficient of a float product correctly rounded, to nearest and ties to even. Time and
    /// memory grow with the range of the operands' exponents. Integer products are exact anyway.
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
