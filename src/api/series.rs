//! Power series.

use super::{Coefficient, Ring};
use crate::algebra::Function;
use crate::error::{Error, Result};
use crate::runtime::thresholds::INVERSION_STRIP_LEN;
use num_bigint::BigUint;

/// Each call takes a polynomial for a series that goes on with zeros, and gives `len` terms in quasi-linear time.
///
/// In a ring of integers a term that is a fraction is an [`Error::NotWhole`]; [`BigRational`](crate::BigRational) holds
/// any. Floats are correctly rounded, but for the exponential, logarithm or root of the lowest term, which is f64's.
impl<T: Coefficient> Ring<T> {
    /// The series 1 / `p`. With a modulus, a constant term that has no inverse is an [`Error::NotInvertible`].
    ///
    /// ```
    /// let ring = polymul::Engine::default().ring::<i32>();
    /// assert_eq!(ring.inverse_series(&[1, -1, -1], 7)?, [1, 1, 2, 3, 5, 8, 13]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn inverse_series(&self, p: &[T], len: usize) -> Result<Vec<T>> {
        self.series(Function::Inverse, p, [0, len])
    }

    /// The exponential of `p`, whose constant term must be 0 unless it is a float. With a modulus, every number from 1
    /// below `len` must have an inverse.
    ///
    /// ```
    /// let ring = polymul::Engine::default().ring::<f64>();
    /// assert_eq!(ring.exp_series(&[0.0, 1.0], 4)?, [1.0, 1.0, 0.5, 1.0 / 6.0]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn exp_series(&self, p: &[T], len: usize) -> Result<Vec<T>> {
        self.series(Function::Exp, p, [0, len])
    }

    /// The logarithm of `p`, whose constant term must be 1 unless it is a float. A modulus limits `len` as in
    /// [`exp_series`](Self::exp_series).
    pub fn log_series(&self, p: &[T], len: usize) -> Result<Vec<T>> {
        self.series(Function::Log, p, [0, len])
    }

    /// A square root of `p`, whose lowest term must be a square times an even power of x. Of the two roots, this is the
    /// one whose lowest term is positive, or the lesser residue. A modulus must be odd.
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
            Some(degree) => Err(Error::invalid(format!(
                "this series has no square root, since its lowest term has the odd degree {degree}"
            ))),
        }
    }

    /// `p` to a power of any size. The power 0 of anything is 1.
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
