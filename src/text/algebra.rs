//! The arithmetic that reading and writing need: decimal conversion, and the products and powers in expressions.

use crate::lean::vec_of;
use num_bigint::BigInt;
use num_complex::Complex64;
use num_traits::Num;

use super::{Error, Fraction, Result};

/// A polynomial that is not empty, and its exponent.
pub type Power<T> = (Vec<T>, u64);

/// An engine does this.
pub trait Algebra: Sync {
    fn parse_decimal(&self, digits: &str) -> Result<BigInt>;
    /// With its sign.
    fn print_decimal(&self, value: &BigInt) -> Result<String>;
    fn multiply_integers(&self, powers: &[Power<BigInt>], modulus: Option<&BigInt>) -> Result<Vec<BigInt>>;
    fn multiply_fractions(&self, powers: &[Power<Fraction>]) -> Result<Vec<Fraction>>;
    fn multiply_reals(&self, powers: &[Power<f64>]) -> Result<Vec<f64>>;
    fn multiply_complex(&self, powers: &[Power<Complex64>]) -> Result<Vec<Complex64>>;
}

/// For flags and exponents, which are small and come before there is an engine.
pub struct Schoolbook;

fn product<T: Num + Clone>(powers: &[Power<T>], reduce: impl Fn(T) -> T) -> Vec<T> {
    let times = |a: &[T], b: &[T]| {
        let degrees = |k: usize| (k + 1).saturating_sub(b.len())..a.len().min(k + 1);
        let term = |k| degrees(k).fold(T::zero(), |sum, i| sum + a[i].clone() * b[k - i].clone());
        vec_of((0..a.len() + b.len() - 1).map(term).map(&reduce))
    };
    powers.iter().fold(vec![T::one()], |product, (base, exponent)| {
        let power = (0..u64::BITS - exponent.leading_zeros()).rev().fold(vec![T::one()], |power, bit| {
            if exponent >> bit & 1 == 1 { times(&times(&power, &power), base) } else { times(&power, &power) }
        });
        times(&product, &power)
    })
}

impl Algebra for Schoolbook {
    fn parse_decimal(&self, digits: &str) -> Result<BigInt> {
        digits.parse().map_err(Error::bad_input)
    }

    fn print_decimal(&self, value: &BigInt) -> Result<String> {
        Ok(value.to_string())
    }

    fn multiply_integers(&self, powers: &[Power<BigInt>], modulus: Option<&BigInt>) -> Result<Vec<BigInt>> {
        Ok(product(powers, |term| if let Some(modulus) = modulus { term % modulus } else { term }))
    }

    fn multiply_fractions(&self, powers: &[Power<Fraction>]) -> Result<Vec<Fraction>> {
        Ok(product(powers, |term| term))
    }

    fn multiply_reals(&self, powers: &[Power<f64>]) -> Result<Vec<f64>> {
        Ok(product(powers, |term| term))
    }

    fn multiply_complex(&self, powers: &[Power<Complex64>]) -> Result<Vec<Complex64>> {
        Ok(product(powers, |term| term))
    }
}
