//! Transforms modulo a prime, as proof systems and lattice schemes need them.

use super::transform::{each, weight};
use super::{Integer, Ring};
use crate::algebra::Transforms;
use crate::error::{Error, Result};
use crate::lowering::no_roots;
use crate::plan::{self, Direction, Order};
use num_bigint::BigInt;

/// The options of a transform modulo a prime, from [`Ring::ntt`]. They all combine.
///
/// Value k of a polynomial of n terms is its value at g w^k, for the [coset](Self::coset) g and the [root](Self::root)
/// w. The length n must divide the prime less one. Powers of two are the fastest, and take no copy of the terms if `T`
/// is `u32` for a prime below 2^32, `u64` for one from there to 2^64, or [`U256`](crate::U256) above.
///
/// Terms need not be reduced, and results are. A transform is linear, so terms in Montgomery form give results in that
/// form; the root and the coset are always plain integers.
#[derive(Clone, Debug)]
#[must_use]
pub struct Ntt<'a, T> {
    ring: &'a Ring<T>,
    root: Option<BigInt>,
    coset: Option<BigInt>,
    order: Order,
    count: usize,
    in_columns: bool,
}

impl<T: Integer> Ring<T> {
    /// Starts a transform. By default it is that of [`fft`](Self::fft).
    ///
    /// ```
    /// use polymul::{Engine, Order};
    ///
    /// let ring = Engine::default().ring_mod::<u32>(17)?;
    /// // The polynomials x and 1 + x^2, as columns, at 3, 3 * 4^2, 3 * 4 and 3 * 4^3.
    /// let mut matrix = [0, 1, 1, 0, 0, 1, 0, 0];
    /// let ntt = ring.ntt().root(4).coset(3).order(Order::BitReversed).columns(2);
    /// ntt.forward(&mut matrix)?;
    /// assert_eq!(matrix, [3, 10, 14, 10, 12, 9, 5, 9]);
    /// ntt.inverse(&mut matrix)?;
    /// assert_eq!(matrix, [0, 1, 1, 0, 0, 1, 0, 0]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn ntt(&self) -> Ntt<'_, T> {
        Ntt { ring: self, root: None, coset: None, order: Order::Natural, count: 1, in_columns: false }
    }
}

impl<T: Integer> Ntt<'_, T> {
    /// The root of unity, whose order must be the number of values in each sequence.
    pub fn root(self, root: impl Into<BigInt>) -> Self {
        Self { root: Some(root.into()), ..self }
    }

    /// What the powers of the root are multiplied by, rather than 1. It cannot be 0.
    pub fn coset(self, coset: impl Into<BigInt>) -> Self {
        Self { coset: Some(coset.into()), ..self }
    }

    /// The order of the values. Coefficients are always in natural order.
    pub fn order(self, order: Order) -> Self {
        Self { order, ..self }
    }

    /// Reads the terms as `count` sequences of equal length, end to end.
    pub fn rows(self, count: usize) -> Self {
        Self { count, in_columns: false, ..self }
    }

    /// Reads the terms as a matrix of `count` columns that is stored by rows, and transforms each column.
    pub fn columns(self, count: usize) -> Self {
        Self { count, in_columns: true, ..self }
    }

    /// Replaces coefficients by values. After an error, each sequence is either untouched or transformed.
    pub fn forward(&self, terms: &mut [T]) -> Result<()> {
        self.in_place(Direction::Forward, terms)
    }

    /// Undoes [`forward`](Self::forward).
    pub fn inverse(&self, terms: &mut [T]) -> Result<()> {
        self.in_place(Direction::Inverse, terms)
    }

    /// The low-degree extension: from the n values of each polynomial at the powers of w^`factor`, in natural order, to
    /// its `factor` times n values at g w^k. The root, the coset and the order are those of the result.
    ///
    /// ```
    /// let ring = polymul::Engine::default().ring_mod::<u32>(17)?;
    /// // x is 1 at 1, and 16 at 4^2.
    /// assert_eq!(ring.ntt().root(4).coset(3).extend(&[1, 16], 2)?, [3, 12, 14, 5]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn extend(&self, values: &[T], factor: usize) -> Result<Vec<T>> {
        self.ring.transformed(&self.transforms(Direction::Extend(factor), values.len())?, values)
    }

    /// The same into a buffer, whose length gives the factor. After an error, what it holds is unspecified.
    pub fn extend_into(&self, values: &[T], out: &mut [T]) -> Result<()> {
        if !out.len().is_multiple_of(values.len()) {
            let lens = format!("{} terms, which is no multiple of {}", out.len(), values.len());
            return Err(Error::invalid(format!("the buffer holds {lens}")));
        }
        let transforms = self.transforms(Direction::Extend(out.len() / values.len().max(1)), values.len())?;
        transforms.validate().and_then(|()| self.ring.transform_into(&transforms, values, out))
    }

    fn transforms(&self, direction: Direction, terms: usize) -> Result<Transforms<'_>> {
        let (&Self { order, count, in_columns, .. }, len) = (self, each(terms, self.count)?);
        match direction {
            _ if !self.ring.rules.has_modulus() => return Err(no_roots()),
            _ if len == 0 => return Err(Error::invalid("a transform needs at least one point")),
            Direction::Extend(0) => return Err(Error::invalid("the factor of an extension must be at least 1")),
            Direction::Extend(factor) if terms.checked_mul(factor).is_none() => return Err(Error::TooLarge),
            _ => {}
        }
        let ntt = plan::Ntt { count, len, in_columns, direction, order };
        Ok(Transforms { rules: &self.ring.rules, ntt, root: self.root.as_ref(), coset: self.coset.as_ref() })
    }

    fn in_place(&self, direction: Direction, terms: &mut [T]) -> Result<()> {
        let (ring, transforms, bytes) =
            (self.ring, self.transforms(direction, terms.len())?, weight::<T>(2 * terms.len()));
        if let Some((target, words)) = T::own_words(&ring.rules, terms) {
            transforms.validate()?;
            return ring.engine.run(bytes, |job| transforms.run(job, None, &target, words));
        }
        let mut results = ring.transformed(&transforms, terms)?;
        terms.swap_with_slice(&mut results);
        Ok(())
    }
}
