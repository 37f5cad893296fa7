//! The three kinds of arithmetic that a verification uses, and how the caller's terms become their values.

use crate::algebra::Scalar;
use crate::error::Error;
use crate::lanes::{Arithmetic, Modulus};
use crate::lowering::{Element, Rules, Source};
use crate::stop::Result;
use num_bigint::{BigInt, BigUint};
use num_complex::Complex64;
use num_traits::{Euclid, One, ToPrimitive, Zero};

/// A polynomial of any coefficient type. Each method gives consecutive terms from `start`.
pub trait Terms: Sync {
    fn len(&self) -> usize;
    fn narrow(&self, modulus: Modulus, start: usize, out: &mut [u64]) -> Result<()>;
    fn wide(&self, modulus: &BigInt, start: usize, out: &mut [BigInt]) -> Result<()>;
    /// Some may not be finite.
    fn floats(&self, start: usize, out: &mut [Complex64]) -> Result<()>;
}

/// A source, as [`Terms`].
pub struct Converted<'a, T>(pub &'a dyn Source<T>);

impl<T: Scalar> Converted<'_, T> {
    fn convert<V>(&self, start: usize, out: &mut [V], convert: impl Fn(&T) -> Result<V>) -> Result<()> {
        let mut terms = T::zeros(out.len())?;
        self.0.read(start, &mut terms)?;
        terms.iter().zip(out).try_for_each(|(term, out)| convert(term).map(|value| *out = value))
    }
}

/// Only a random prime can meet a denominator, which it divides with a negligible chance.
fn residue(fraction: Option<crate::lowering::BigRational>, modulus: &BigInt) -> Result<BigInt> {
    let (numerator, denominator) = fraction.unwrap_or_default().into_raw();
    let inverse =
        if denominator.is_one() { Some(denominator) } else { denominator.rem_euclid(modulus).modinv(modulus) };
    Ok((numerator.rem_euclid(modulus) * inverse.ok_or(Error::DivisionByZero)?) % modulus)
}

impl<T: Scalar> Terms for Converted<'_, T> {
    fn len(&self) -> usize {
        self.0.terms()
    }

    fn narrow(&self, modulus: Modulus, start: usize, out: &mut [u64]) -> Result<()> {
        let (value, big) = (modulus.value(), &BigInt::from(modulus.value()));
        self.convert(start, out, |term| match term.to_small() {
            Some(small) => {
                let size = small.unsigned_abs();
                let size = match u64::try_from(size) {
                    Ok(word) if size < value => word,
                    Ok(_) => modulus.reduce(size),
                    Err(_) => (size % value) as u64,
                };
                Ok(if small < 0 { Arithmetic::sub(modulus, 0, size) } else { size })
            }
            None => Ok(residue(term.to_fraction(), big)?.to_u64().unwrap_or(0)),
        })
    }

    fn wide(&self, modulus: &BigInt, start: usize, out: &mut [BigInt]) -> Result<()> {
        self.convert(start, out, |term| residue(term.to_fraction(), modulus))
    }

    fn floats(&self, start: usize, out: &mut [Complex64]) -> Result<()> {
        self.convert(start, out, |term| Ok(T::FLOATING.map_or(Zero::zero(), |floating| (floating.widen)(term.clone()))))
    }
}

pub trait Values: Sync {
    type Value: Element + Default + One;
    const ROUNDS: bool = false;

    fn add(&self, x: &Self::Value, y: &Self::Value) -> Self::Value;
    fn sub(&self, x: &Self::Value, y: &Self::Value) -> Self::Value;
    /// x + y z
    fn mul_add(&self, x: &Self::Value, y: &Self::Value, z: &Self::Value) -> Self::Value;
}

pub trait Residues: Values {
    fn read(&self, terms: &dyn Terms, start: usize, out: &mut [Self::Value]) -> Result<()>;
    fn reduce(&self, value: &BigUint) -> Self::Value;
    fn rules(&self) -> Rules;
}

impl Values for Modulus {
    type Value = u64;

    #[inline]
    fn add(&self, x: &u64, y: &u64) -> u64 {
        Arithmetic::add(*self, *x, *y)
    }

    #[inline]
    fn sub(&self, x: &u64, y: &u64) -> u64 {
        Arithmetic::sub(*self, *x, *y)
    }

    #[inline]
    fn mul_add(&self, x: &u64, y: &u64, z: &u64) -> u64 {
        Arithmetic::add(*self, *x, Arithmetic::mul(*self, *y, *z))
    }
}

impl Residues for Modulus {
    fn read(&self, terms: &dyn Terms, start: usize, out: &mut [u64]) -> Result<()> {
        terms.narrow(*self, start, out)
    }

    fn reduce(&self, value: &BigUint) -> u64 {
        (value % self.value()).to_u64().unwrap_or(0)
    }

    fn rules(&self) -> Rules {
        Rules::modulo(*self)
    }
}

/// A modulus above 2^64.
pub struct Wide(pub BigInt);

impl Values for Wide {
    type Value = BigInt;

    fn add(&self, x: &BigInt, y: &BigInt) -> BigInt {
        let sum = x + y;
        if sum >= self.0 { sum - &self.0 } else { sum }
    }

    fn sub(&self, x: &BigInt, y: &BigInt) -> BigInt {
        if x >= y { x - y } else { x + &self.0 - y }
    }

    fn mul_add(&self, x: &BigInt, y: &BigInt, z: &BigInt) -> BigInt {
        (y * z + x) % &self.0
    }
}

impl Residues for Wide {
    fn read(&self, terms: &dyn Terms, start: usize, out: &mut [BigInt]) -> Result<()> {
        terms.wide(&self.0, start, out)
    }

    fn reduce(&self, value: &BigUint) -> BigInt {
        (value % self.0.magnitude()).into()
    }

    fn rules(&self) -> Rules {
        Rules::modulo_wide(self.0.magnitude())
    }
}

/// Complex f64.
pub struct Floats;

impl Values for Floats {
    type Value = Complex64;
    const ROUNDS: bool = true;

    fn add(&self, x: &Complex64, y: &Complex64) -> Complex64 {
        x + y
    }

    fn sub(&self, x: &Complex64, y: &Complex64) -> Complex64 {
        x - y
    }

    #[inline]
    fn mul_add(&self, x: &Complex64, y: &Complex64, z: &Complex64) -> Complex64 {
        x + y * z
    }
}
