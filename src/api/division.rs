//! Division, greatest common divisors, and arithmetic modulo a polynomial.

use super::{Coefficient, Ring};
use crate::algebra::{Function, Operation, rationals};
use crate::error::{Error, Result};
use num_bigint::BigUint;

fn trimmed<T: Coefficient>(mut terms: Vec<T>) -> Vec<T> {
    terms.truncate(terms.iter().rposition(|term| !term.is_zero()).map_or(0, |last| last + 1));
    terms
}

impl<T: Coefficient> Ring<T> {
    /// The quotient and the remainder of `a` by `b`.
    ///
    /// If the highest term of `b` that is not zero has degree d, the remainder has d terms and the quotient has d fewer
    /// than `a`, or none. If there is no such term, that is an [`Error::DivisionByZero`], and if it has no inverse by the
    /// modulus, an [`Error::NotInvertible`]. In a ring of integers a fraction is an [`Error::NotWhole`], whose index
    /// counts through the quotient and then the remainder.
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

    /// The greatest common divisor, without zeros at its end, in quasi-linear time. It is monic with a modulus and over
    /// the rationals. Over the integers it has a positive leading term, and any factor that all coefficients share. That
    /// of two zeros is empty.
    ///
    /// Floats are refused. If a modulus is not prime, a leading term on the way may be an [`Error::NotInvertible`].
    ///
    /// ```
    /// let ring = polymul::Engine::default().ring::<i64>();
    /// assert_eq!(ring.gcd(&[-2, 0, 2], &[4, 8, 4])?, [2, 2]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn gcd(&self, a: &[T], b: &[T]) -> Result<Vec<T>> {
        self.euclid([a, b]).map(|[divisor]| divisor)
    }

    /// The [`gcd`](Self::gcd) g, and s and t of the least degrees with s `a` + t `b` = g, none with zeros at its end. In a
    /// ring of integers they are seldom whole.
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

    /// Arithmetic modulo the polynomial `f`, which is refused as a divisor of [`div_rem`](Self::div_rem) is.
    pub fn modulo(&self, f: &[T]) -> Result<Modulo<T>> {
        let mut terms = self.divisor(f)?;
        let degree = terms.len() - 1;
        if self.rules.has_modulus() {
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
        if T::FLOATING.is_some() {
            return Err(Error::invalid("rounding hides the common factors of floats; give exact fractions"));
        } else if self.rules.has_modulus() {
            self.modular(Operation::Gcd, operands, &mut out)?;
        } else {
            self.on_fractions(operands, len, |job, operands| {
                let mut parts =
                    rationals::gcd(job, operands, T::DIVIDES, PARTS > 1)?.into_iter().zip(out.chunks_mut(len.max(1)));
                parts.try_for_each(|(part, out)| part.lift(job, out, T::from_fraction))
            })?;
        }
        let mut terms = out.into_iter();
        Ok(std::array::from_fn(|_| trimmed(terms.by_ref().take(len).collect())))
    }
}

/// The polynomials modulo one of degree d, from [`Ring::modulo`], which with a modulus has done once what every
/// division by it needs. Operands may have any length, and results have d terms.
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
    /// The remainder.
    pub fn reduce(&self, p: &[T]) -> Result<Vec<T>> {
        self.pow(p, &1u8.into())
    }

    /// The remainder of the product.
    pub fn multiply(&self, a: &[T], b: &[T]) -> Result<Vec<T>> {
        T::validate(a, 0, 0).and_then(|()| T::validate(b, 1, 0))?;
        self.apply(&[a, b].concat(), Some(a.len()), &1u8.into())
    }

    /// The remainder of a power of any size.
    pub fn pow(&self, p: &[T], exponent: &BigUint) -> Result<Vec<T>> {
        self.apply(p, None, exponent)
    }

    fn apply(&self, p: &[T], split: Option<usize>, exponent: &BigUint) -> Result<Vec<T>> {
        self.ring.applied(Function::Modulo { split, exponent }, [p, &self.terms], [0, self.degree])
    }
}
