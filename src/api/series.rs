//! Power series.

use super::{Coefficient, Ring};
use crate::algebra::Function;
use crate::error::{Error, Result};
use crate::lowering::BigRational;
use crate::runtime::thresholds::INVERSION_STRIP_LEN;
use num_bigint::{BigInt, BigUint};
use num_traits::{Signed, Zero};

/// Power series. Each method treats `p` as a series whose remaining terms are zero, and returns the first `len` terms
/// of the result in quasi-linear time.
///
/// In a ring of integers, a fractional term gives [`Error::NotWhole`]; use [`BigRational`] to allow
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

    /// `p` to a power that may be negative or a fraction. The degree of the lowest nonzero term, times the exponent, must be
    /// an integer that is not negative.
    ///
    /// That term also needs a root of the degree of the exponent's denominator. A square root is the one that
    /// [`sqrt_series`](Self::sqrt_series) takes. With a modulus, any other must be an integer's root or the only one, and the
    /// denominator must have an inverse.
    ///
    /// ```
    /// use polymul::{BigRational, Engine};
    ///
    /// let exponent = BigRational::new((-1).into(), 2.into());
    /// assert_eq!(Engine::default().ring::<i64>().pow_series_rational(&[1, -4], &exponent, 4)?, [1, 2, 6, 20]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn pow_series_rational(&self, p: &[T], exponent: &BigRational, len: usize) -> Result<Vec<T>> {
        if exponent.denom().is_zero() {
            return Err(Error::invalid("the exponent's denominator is zero"));
        }
        let exponent = &exponent.reduced();
        if exponent.is_integer() && !exponent.is_negative() {
            return self.pow_series(p, exponent.numer().magnitude(), len);
        }
        let Some(degree) = self.lowest_degree(p)? else {
            return if exponent.is_negative() { Err(Error::DivisionByZero) } else { self.result(len) };
        };
        match exponent * BigInt::from(degree) {
            zeros if zeros.is_integer() && !zeros.is_negative() => self.series(
                Function::FractionalPower(exponent),
                &p[degree..],
                [usize::try_from(zeros.numer()).unwrap_or(len), len],
            ),
            zeros => Err(Error::invalid(format!(
                "this power is no series: the lowest term has the degree {degree}, so it would start with x^({zeros})"
            ))),
        }
    }

    /// The series `p`(`q`). It takes time of the order of n log^2 n. `q` may have a constant term, and then every term of `p`
    /// counts.
    pub fn compose_series(&self, p: &[T], q: &[T], len: usize) -> Result<Vec<T>> {
        T::validate(p, 0, 0).and_then(|()| T::validate(q, 1, 0))?;
        let zero = [T::zero()];
        let q = if q.is_empty() { &zero } else { &q[..len.clamp(1, q.len())] };
        let has_constant = !self.reduced(&q[..1])?[0].is_zero();
        let p = if has_constant { p } else { &p[..len.min(p.len())] };
        let mut out = self.result(len)?;
        if let Some(degree) = p.len().checked_sub(1) {
            let whole = degree.saturating_mul(q.len() - 1).saturating_add(1);
            self.apply(Function::Compose { has_constant }, [p, q], &mut out[..whole.min(len)])?;
        }
        Ok(out)
    }

    /// The reversion of `p`: the series r with `p`(r) = x. It takes time of the order of n log^2 n. The constant term of `p`
    /// must be 0, and the next must have an inverse.
    ///
    /// ```
    /// assert_eq!(polymul::Engine::default().ring::<i64>().revert_series(&[0, 1, -1], 6)?, [0, 1, 1, 2, 5, 14]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn revert_series(&self, p: &[T], len: usize) -> Result<Vec<T>> {
        match self.lowest_degree(p)? {
            Some(1) if len < 2 => self.result(len),
            Some(1) => self.series(Function::Revert, p, [0, len]),
            Some(0) => Err(Error::invalid("this series cannot be reverted, since its constant term is not 0")),
            _ => Err(Error::invalid("this series cannot be reverted, since its coefficient of x is 0")),
        }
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
