//! Number-theoretic transforms, with the options that proof systems and lattice schemes need.

use super::transform::{each, weight};
use super::{Integer, Ring};
use crate::algebra::{Root, RootName, Transforms};
use crate::error::{Error, Result};
use crate::lowering::no_roots;
use crate::plan::{self, Direction, Order};
use num_bigint::BigInt;

/// A number-theoretic transform (a transform modulo a prime) and its options, which can be combined freely.
/// [`Ring::ntt`] creates it.
///
/// The transform of a polynomial of n terms has n values. Value k is the polynomial evaluated at g w^k, where g is the
/// [coset](Self::coset) shift and w is the [root](Self::root). The length n must divide p - 1, where p is the prime.
///
/// Lengths that are powers of two are the fastest. They also avoid copying the terms if `T` matches the prime: `u32`
/// for a prime below 2^32, `u64` for one between 2^32 and 2^64, or [`U256`](crate::U256) for a larger one.
///
/// The input need not be reduced. Results are reduced. A transform is linear, so input in Montgomery form gives results
/// in Montgomery form. The root and the coset shift are never in Montgomery form.
#[derive(Clone, Debug)]
#[must_use]
pub struct Ntt<'a, T> {
    ring: &'a Ring<T>,
    root: Option<Root>,
    coset: Option<BigInt>,
    order: Order,
    count: usize,
    in_columns: bool,
}

impl<T: Integer> Ring<T> {
    /// Returns a builder for a transform. With no options set, it computes the same transform as [`fft`](Self::fft).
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
    /// Sets the root of unity w. Its multiplicative order must equal the number of values in each sequence.
    pub fn root(self, root: impl Into<BigInt>) -> Self {
        Self { root: Some(Root::Given(root.into())), ..self }
    }

    /// Takes the root of unity that another library or a standard uses for this field and length.
    pub fn named_root(self, name: RootName) -> Self {
        Self { root: Some(Root::Named(name)), ..self }
    }

    /// Sets the coset shift g, which multiplies every evaluation point. The default is 1. It must not be 0.
    pub fn coset(self, coset: impl Into<BigInt>) -> Self {
        Self { coset: Some(coset.into()), ..self }
    }

    /// Sets the order in which the values are stored. Coefficients are always in natural order.
    pub fn order(self, order: Order) -> Self {
        Self { order, ..self }
    }

    /// Treats the input as `count` sequences of equal length, stored one after another, and transforms each.
    pub fn rows(self, count: usize) -> Self {
        Self { count, in_columns: false, ..self }
    }

    /// Treats the input as a row-major matrix of `count` columns, and transforms each column.
    pub fn columns(self, count: usize) -> Self {
        Self { count, in_columns: true, ..self }
    }

    /// Transforms coefficients to values, in place. After an error, each sequence is either unchanged or fully
    /// transformed.
    pub fn forward(&self, terms: &mut [T]) -> Result<()> {
        self.in_place(Direction::Forward, terms)
    }

    /// Undoes [`forward`](Self::forward).
    pub fn inverse(&self, terms: &mut [T]) -> Result<()> {
        self.in_place(Direction::Inverse, terms)
    }

    /// The low-degree extension. The input is the n values of each polynomial at the powers of w^`factor`, in natural
    /// order. The result is its `factor` times n values at the points g w^k. The root w, the coset shift g and the
    /// order all describe the result.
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

    /// Like [`extend`](Self::extend), but writes into `out`. The factor is the length of `out` divided by that of
    /// `values`. After an error, the contents of `out` are unspecified.
    pub fn extend_into(&self, values: &[T], out: &mut [T]) -> Result<()> {
        if !out.len().is_multiple_of(values.len()) {
            let lens = format!("{} terms, which is no multiple of {}", out.len(), values.len());
            return Err(Error::invalid(format!("the buffer holds {lens}")));
        }
        let transforms = self.transforms(Direction::Extend(out.len() / values.len().max(1)), values.len())?;
        transforms.validate()?;
        self.ring.transform_into(&transforms, values, out)
    }

    /// For the Python package, which may not change its input: the forward or the inverse transform, in a new vector.
    #[doc(hidden)]
    pub fn transformed(&self, terms: &[T], is_inverse: bool) -> Result<Vec<T>> {
        self.ring.transformed(
            &self.transforms(if is_inverse { Direction::Inverse } else { Direction::Forward }, terms.len())?,
            terms,
        )
    }

    fn transforms(&self, direction: Direction, terms: usize) -> Result<Transforms<'_>> {
        let (&Self { order, count, in_columns, .. }, len) = (self, each(terms, self.count)?);
        if !self.ring.rules.has_modulus() {
            return Err(no_roots().into());
        }
        let ntt = plan::Ntt { count, len, in_columns, direction, order };
        ntt.refuse_bad_lengths()?;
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
