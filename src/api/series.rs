//! Power series.

use super::{Coefficient, Ring};
use crate::algebra::Function;
use crate::error::{Error, Result};
use crate::runtime::thresholds::INVERSION_STRIP_LEN;
use num_bigint::BigUint;

/// Power series. Each method treats `p` as a series whose remaining terms are zero, and returns the first `len` terms
/// of the result in quasi-linear time.
///
/// In a ring of integers, a fractional term gives [`Error::NotWhole`]; use [`BigRational`](crate::BigRational) to allow
/// fractions. Float results are correctly rounded, with two limits: the exponential or square root of the lowest term
/// is computed to 256 bits, and its logarithm in f64 arithmetic.
impl<T: Coefficient> Ring<T> {
    /// The series 1 / `p`. With a modulus, a constant term that has no inverse gives [`Error::NotInvertible`].
    ///
    /// ```
    /// let ring = polymul::Engine::default().ring::<i32>();
    /// assert_eq!(ring.inverse_series(&[1, -1, -1], 7)?, [1, 1, 2, 3, 5, 8, 13]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn inverse_series(&self, p: &[T], len: usize) -> Result<Vec<T>> {
        self.series(Function::Inverse, p, [0, len])
    }

    /// The exponential of `p`. The constant term of `p` must be 0, unless the coefficients are floats. With a modulus,
    /// every integer from 1 to `len - 1` must have an inverse.
    ///
    /// ```
    /// let ring = polymul::Engine::default().ring::<f64>();
    /// assert_eq!(ring.exp_series(&[0.0, 1.0], 4)?, [1.0, 1.0, 0.5, 1.0 / 6.0]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn exp_series(&self, p: &[T], len: usize) -> Result<Vec<T>> {
        self.series(Function::Exp, p, [0, len])
    }

    /// The logarithm of `p`. The constant term of `p` must be 1, unless the coefficients are floats. A modulus limits
    /// `len` as in [`exp_series`](Self::exp_series).
    pub fn log_series(&self, p: &[T], len: usize) -> Result<Vec<T>> {
        self.series(Function::Log, p, [0, len])
    }

    /// A square root of `p`. The lowest nonzero term of `p` must be a square times an even power of x, and a modulus
    /// must be odd. It must also be prime, unless that term's coefficient is the square of an integer. Of the two
    /// roots, this returns the one whose lowest term is positive or, with a modulus, is the smaller residue.
    ///
    /// ```
    /// let ring = polymul::Engine::default().ring::<i64>();
    /// assert_eq!(ring.sqrt_series(&[0, 0, 1, -4], 6)?, [0, 1, -2, -2, -4, -10]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn sqrt_series(&self, p: &[T], len: usize) -> Result<Vec<T>> {
        match self.lowest_degree(p)? {
            None => self.result(len),
            Some(degree) if degree % 2 == 0 => self.series(Function::Sqrt, &p[degree..], [degree / 2, len]),
            Some(degree) if self.rules.has_modulus() && !self.rules.has_prime_modulus() => {
                Err(Error::invalid(format!(
                    "where the lowest term has the odd degree {degree}, a modulus that is not prime is not supported"
                )))
            }
            Some(degree) => Err(Error::invalid(format!(
                "this series has no square root, since its lowest term has the odd degree {degree}"
            ))),
        }
    }

    /// `p` to the power `exponent`, which may be of any size. Any series to the power 0 is 1.
    ///
    /// ```
    /// let ring = polymul::Engine::default().ring_mod::<u32>(998_244_353)?;
    /// assert_eq!(ring.pow_series(&[1, 1], &998_244_356u64.into(), 5)?, [1, 3, 3, 1, 0]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn pow_series(&self, p: &[T], exponent: &BigUint, len: usize) -> Result<Vec<T>> {
        let Some(degree) = self.lowest_degree(p)? else { return self.series(Function::Power(exponent), &[], [0, len]) };
        let zeros = usize::try_from(exponent * degree).unwrap_or(len);
        self.series(Function::Power(exponent), &p[degree..], [zeros, len])
    }

    fn series(&self, function: Function, p: &[T], [zeros, len]: [usize; 2]) -> Result<Vec<T>> {
        self.applied(function, [&p[..len.saturating_sub(zeros).min(p.len())], &[]], [zeros, len])
    }

    /// That of the first term that is not zero once reduced.
    fn lowest_degree(&self, p: &[T]) -> Result<Option<usize>> {
        T::validate(p, 0, 0)?;
        for (first, terms) in (0..).step_by(INVERSION_STRIP_LEN).zip(p.chunks(INVERSION_STRIP_LEN)) {
            if let Some(index) = self.reduced(terms)?.iter().position(|term| !term.is_zero()) {
                return Ok(Some(first + index));
            }
        }
        Ok(None)
    }
}
