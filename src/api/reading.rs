//! The arithmetic that reading and writing text need.

use super::{Coefficient, Engine, Ring};
use crate::error::Error;
use crate::lean::Collected;
use crate::text::{self, Algebra, Fraction, Power, Result};
use num_bigint::BigInt;
use num_complex::Complex64;
use num_traits::Signed;

impl From<Error> for text::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Memory { needed, budget: Some(_), is_device: false } => Self::Memory(needed),
            _ if error.is_bad_input() => Self::BadInput(error.to_string()),
            _ => Self::Failed(error.to_string()),
        }
    }
}

fn product<T: Coefficient>(ring: &Ring<T>, powers: &[Power<T>]) -> Result<Vec<T>> {
    let powers = powers.iter().map(|(base, exponent)| ring.pow(base, *exponent)).collected::<Result<Vec<_>, _>>()?;
    Ok(ring.product_of(&powers)?)
}

// `#[inline]` leaves the powers of four types to be compiled by the crates that read text.
#[doc(hidden)]
impl Algebra for Engine {
    fn parse_decimal(&self, digits: &str) -> Result<BigInt> {
        Ok(Engine::parse_decimal(self, digits.as_bytes())?.into())
    }

    fn print_decimal(&self, value: &BigInt) -> Result<String> {
        Ok(if value.is_negative() { "-" } else { "" }.to_owned() + &self.to_decimal(value.magnitude())?)
    }

    #[inline]
    fn multiply_integers(&self, powers: &[Power<BigInt>], modulus: Option<&BigInt>) -> Result<Vec<BigInt>> {
        product(&modulus.map_or(Ok(self.ring()), |modulus| self.ring_mod_big(modulus.magnitude()))?, powers)
    }

    #[inline]
    fn multiply_fractions(&self, powers: &[Power<Fraction>]) -> Result<Vec<Fraction>> {
        product(&self.ring(), powers)
    }

    #[inline]
    fn multiply_reals(&self, powers: &[Power<f64>]) -> Result<Vec<f64>> {
        product(&self.ring(), powers)
    }

    #[inline]
    fn multiply_complex(&self, powers: &[Power<Complex64>]) -> Result<Vec<Complex64>> {
        product(&self.ring(), powers)
    }
}
