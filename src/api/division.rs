//! Division, greatest common divisors, and arithmetic modulo a polynomial.

use super::{Coefficient, Ring};
use crate::algebra::{Function, Operation, prime_below, rationals, trimmed_len};
use crate::error::{Error, Result};
use crate::lean::Collected;
use num_bigint::{BigInt, BigUint, Sign};

pub(super) fn trimmed<T: Coefficient>(mut terms: Vec<T>) -> Vec<T> {
    terms.truncate(trimmed_len(&terms));
    terms
}

impl<T: Coefficient> Ring<T> {
    /// The quotient and the remainder of `a` divided by `b`.
    ///
    /// Let d be the degree of the highest nonzero term of `b`. The remainder has d terms. The quotient has d fewer
    /// terms than `a`, and is empty if `a` has at most d.
    ///
    /// If `b` is zero, the error is [`Error::DivisionByZero`]. If its leading term has no inverse modulo the ring's
    /// modulus, the error is [`Error::NotInvertible`]. In a ring of integers, a fractional coefficient gives
    /// [`Error::NotWhole`], whose index counts the terms of the quotient first and then those of the remainder.
    ///
    /// ```
    /// let ring = polymul::Engine::default().ring_mod::<u32>(7)?;
    /// // x^3 + 2 = (x^2 + 6x + 1)(x + 1) + 1
    /// assert_eq!(ring.div_rem(&[2, 0, 0, 1], &[1, 1])?, (vec![1, 6, 1], vec![1]));
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn div_rem(&self, a: &[T], b: &[T]) -> Result<(Vec<T>, Vec<T>)> {
        let b = self.divisor(b)?;
        let mut quotient = self.applied(Function::Divide, [a, &b], [0, a.len().max(b.len() - 1)])?;
        let remainder = quotient.split_off(quotient.len() + 1 - b.len());
        Ok((quotient, remainder))
    }

    /// The greatest common divisor, without trailing zeros, computed in quasi-linear time. With a modulus or over the
    /// rationals, it is monic. Over the integers, it has a positive leading term and includes the common factor of all
    /// the operands' coefficients. If both operands are zero, the result is empty.
    ///
    /// Floats are not supported, and give an error. If the modulus is not prime, the leading term of an intermediate
    /// remainder may have no inverse, which gives [`Error::NotInvertible`].
    ///
    /// ```
    /// let ring = polymul::Engine::default().ring::<i64>();
    /// assert_eq!(ring.gcd(&[-2, 0, 2], &[4, 8, 4])?, [2, 2]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn gcd(&self, a: &[T], b: &[T]) -> Result<Vec<T>> {
        self.euclid([a, b]).map(|[divisor]| divisor)
    }

    /// Returns (g, s, t), where g is the [`gcd`](Self::gcd), and s and t are the polynomials of least degree with s
    /// `a` + t `b` = g. None of them has trailing zeros. In a ring of integers, s and t usually need fractional
    /// coefficients, which gives [`Error::NotWhole`].
    ///
    /// ```
    /// let ring = polymul::Engine::default().ring_mod::<u32>(7)?;
    /// // 1 (x^2 + 1) + 6x x = 1
    /// assert_eq!(ring.extended_gcd(&[1, 0, 1], &[0, 1])?, (vec![1], vec![1], vec![0, 6]));
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn extended_gcd(&self, a: &[T], b: &[T]) -> Result<(Vec<T>, Vec<T>, Vec<T>)> {
        self.euclid::<3>([a, b]).map(Into::into)
    }

    /// Prepares arithmetic modulo the polynomial `f`. The requirements on `f` are those on the divisor of
    /// [`div_rem`](Self::div_rem).
    pub fn modulo(&self, f: &[T]) -> Result<Modulo<T>> {
        let mut terms = self.divisor(f)?;
        let degree = terms.len() - 1;
        if !Self::IS_FLOAT && self.rules.has_modulus() {
            let mut power = T::zeros(2 * degree)?;
            power.last_mut().into_iter().for_each(|top| *top = T::one());
            let reciprocal = self.div_rem(&power, &terms)?.0;
            terms.extend(reciprocal);
        }
        Ok(Modulo { ring: self.clone(), terms, degree })
    }

    /// Reduced, and without zeros at its end.
    fn divisor(&self, b: &[T]) -> Result<Vec<T>> {
        T::validate(b, 1, 0)?;
        Some(trimmed(self.reduced(b)?)).filter(|terms| !terms.is_empty()).ok_or(Error::DivisionByZero)
    }

    fn euclid<const PARTS: usize>(&self, operands: [&[T]; 2]) -> Result<[Vec<T>; PARTS]> {
        let len = operands[0].len().max(operands[1].len());
        let mut out = self.result(PARTS * len)?;
        if Self::IS_FLOAT {
            return Err(Error::invalid(match Self::floating().is_real {
                true => "rounding hides the common factors of floats; give exact fractions",
                false => "a greatest common divisor of complex terms is not supported",
            }));
        } else if self.rules.has_modulus() {
            self.modular(Operation::Gcd, operands, &mut out)?;
        } else {
            self.on_fractions(operands, len, &mut |job, operands| {
                let mut parts =
                    rationals::gcd(job, operands, T::DIVIDES, PARTS > 1)?.into_iter().zip(out.chunks_mut(len.max(1)));
                parts.try_for_each(|(part, out)| part.lift(job, out, T::from_fraction))
            })?;
        }
        let mut terms = out.into_iter();
        Ok(std::array::from_fn(|_| trimmed(terms.by_ref().take(len).collected())))
    }
}

/// Arithmetic modulo a fixed polynomial of degree d. Operands may have any length, and results have d terms.
///
/// [`Ring::modulo`] creates it. If the ring has a modulus, that call also precomputes the reciprocal that every
/// reduction needs.
///
/// ```
/// let gaussian = polymul::Engine::default().ring::<i64>().modulo(&[1, 0, 1])?;
/// assert_eq!(gaussian.multiply(&[1, 2], &[3, 4])?, [-5, 10]);
/// assert_eq!(gaussian.pow(&[0, 1], &(polymul::BigUint::from(1u8) << 200))?, [1, 0]);
/// # Ok::<(), polymul::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Modulo<T> {
    ring: Ring<T>,
    /// As [`Function::Modulo`] takes them.
    terms: Vec<T>,
    degree: usize,
}

impl<T: Coefficient> Modulo<T> {
    /// The remainder of `p`.
    pub fn reduce(&self, p: &[T]) -> Result<Vec<T>> {
        self.pow(p, &1u8.into())
    }

    /// The remainder of the product of `a` and `b`.
    pub fn multiply(&self, a: &[T], b: &[T]) -> Result<Vec<T>> {
        T::validate(a, 0, 0).and_then(|()| T::validate(b, 1, 0))?;
        self.apply(&[a, b].concat(), Some(a.len()), &1u8.into())
    }

    /// The remainder of `p` to the power `exponent`, which may be of any size.
    pub fn pow(&self, p: &[T], exponent: &BigUint) -> Result<Vec<T>> {
        self.apply(p, None, exponent)
    }

    /// The same for an exponent that may be negative, in which case `p` needs an [`inverse`](Self::inverse).
    pub fn pow_signed(&self, p: &[T], exponent: &BigInt) -> Result<Vec<T>> {
        if exponent.sign() == Sign::Minus {
            self.pow(&self.inverse(p)?, exponent.magnitude())
        } else {
            self.pow(p, exponent.magnitude())
        }
    }

    /// The polynomial whose product with `p` has the remainder 1, if there is one. The ring's modulus must be a prime or a
    /// power of one. Floats are not supported.
    ///
    /// ```
    /// let ntru = polymul::Engine::default().ring_mod::<i32>(16)?.modulo(&[-1, 0, 0, 1])?;
    /// assert_eq!(ntru.inverse(&[1, 2])?, [9, 14, 4]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn inverse(&self, p: &[T]) -> Result<Vec<T>> {
        let (ring, p) = (&self.ring, self.reduce(p)?);
        if Ring::<T>::IS_FLOAT {
            return Err(Error::invalid("an inverse modulo a polynomial needs exact coefficients; give fractions"));
        } else if p.is_empty() {
            return Ok(p);
        }
        let (rules, exponent) = prime_below(&ring.rules)?;
        let field = ring.engine.ring_with::<T>(rules);
        let (divisor, cofactor, _) = field.extended_gcd(&p, &self.terms[..=self.degree])?;
        if divisor.len() != 1 {
            let modulo = if exponent > 1 { format!(" modulo {}", field.rules.big_modulus()) } else { String::new() };
            let degree = divisor.len() - 1;
            return Err(Error::invalid(format!(
                "this polynomial has no inverse: it shares a factor of degree {degree} with the divisor{modulo}"
            )));
        }
        // Each step of Newton's method doubles the power of the prime that the inverse is right for.
        let first = self.reduce(&field.div_rem(&cofactor, &divisor)?.0)?;
        (0..exponent.next_power_of_two().ilog2()).try_fold(first, |inverse, _| {
            let error = ring.sub(&[T::one()], &self.multiply(&p, &inverse)?)?;
            ring.add(&inverse, &self.multiply(&inverse, &error)?)
        })
    }

    fn apply(&self, p: &[T], split: Option<usize>, exponent: &BigUint) -> Result<Vec<T>> {
        self.ring.applied(Function::Modulo { split, exponent }, [p, &self.terms], [0, self.degree])
    }
}
