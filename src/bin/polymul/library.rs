//! Implements the arithmetic that the readers and writers need by calling the library.

use num_traits::Signed;
use polymul::{BigInt, Coefficient, Complex, Engine, Ring};

use crate::io::{Algebra, Fraction, Power, Result};

pub struct Library(pub Engine);

fn product<T: Coefficient>(ring: &Ring<T>, powers: &[Power<T>]) -> Result<Vec<T>> {
    let powers =
        powers.iter().map(|(base, exponent)| ring.pow(base, *exponent)).collect::<polymul::Result<Vec<_>>>()?;
    Ok(ring.product_of(&powers)?)
}

impl Algebra for Library {
    fn parse_decimal(&self, digits: &str) -> Result<BigInt> {
        Ok(self.0.parse_decimal(digits.as_bytes())?.into())
    }

    fn print_decimal(&self, value: &BigInt) -> Result<String> {
        Ok(if value.is_negative() { "-" } else { "" }.to_owned() + &self.0.to_decimal(value.magnitude())?)
    }

    fn multiply_integers(&self, powers: &[Power<BigInt>], modulus: Option<&BigInt>) -> Result<Vec<BigInt>> {
        product(&modulus.map_or(Ok(self.0.ring()), |modulus| self.0.ring_mod_big(modulus.magnitude()))?, powers)
    }

    fn multiply_fractions(&self, powers: &[Power<Fraction>]) -> Result<Vec<Fraction>> {
        product(&self.0.ring(), powers)
    }

    fn multiply_floats(&self, powers: &[Power<Complex<f64>>]) -> Result<Vec<Complex<f64>>> {
        product(&self.0.ring(), powers)
    }
}
