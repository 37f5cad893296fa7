//! Powers, and products of many polynomials.

use super::{Coefficient, Ring};
use crate::algebra::expand::{low_terms, until_refused};
use crate::algebra::floats::{self, FactorList};
use crate::algebra::{Operation, factors};
use crate::error::{Error, Result};
use crate::lean::{Collected, vec_of};
use crate::runtime::thresholds::{ROUNDED_TERMS, TREE_WORK_FACTOR};
use num_bigint::BigInt;

impl<T: Coefficient> Ring<T> {
    /// `p` to the power `k`, by repeated squaring. If `p` has n terms, the result has k (n - 1) + 1. Any polynomial to
    /// the power 0 is 1.
    ///
    /// With floats, every coefficient has a small relative error, unless it suffers cancellation or underflows. This is
    /// because each step keeps 60 bits of every term, with an unlimited exponent range. Results of up to 64 terms are
    /// correctly rounded.
    ///
    /// ```
    /// assert_eq!(polymul::Engine::default().ring::<i64>().pow(&[1, -1], 4)?, [1, -4, 6, -4, 1]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn pow(&self, p: &[T], k: u64) -> Result<Vec<T>> {
        self.expand(&[p], k, usize::MAX)
    }

    /// The product of any number of polynomials of any lengths, computed with a product tree. The empty product is 1.
    ///
    /// Only the final result must fit the type; intermediate products need not. Floats are as accurate as in
    /// [`pow`](Self::pow). The index in an [`Error::NotFinite`] counts the terms of all the factors, as if they were
    /// concatenated.
    ///
    /// ```
    /// let ring = polymul::Engine::default().ring::<i64>();
    /// assert_eq!(ring.product_of(&[vec![-1, 1], vec![1, 1], vec![1, 0, 1]])?, [-1, 0, 0, 0, 1]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn product_of(&self, factors: &[impl AsRef<[T]>]) -> Result<Vec<T>> {
        self.low_product_of(&factors.iter().map(AsRef::as_ref).collected::<Vec<_>>(), usize::MAX)
    }

    /// For the command line: at most the first `limit` terms of that, where `limit` is at least 1.
    #[doc(hidden)]
    pub fn low_product_of(&self, factors: &[&[T]], limit: usize) -> Result<Vec<T>> {
        self.expand(factors, 1, limit)
    }

    /// The monic polynomial with these roots: the [product](Self::product_of) of x - r for each root r. For n roots it
    /// has n + 1 terms. If complex roots come in conjugate pairs, the imaginary parts of the result are zero.
    ///
    /// ```
    /// assert_eq!(polymul::Engine::default().ring::<i64>().from_roots(&[1, 2, 3])?, [-6, 11, -6, 1]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn from_roots(&self, roots: &[T]) -> Result<Vec<T>> {
        if Self::IS_FLOAT {
            if roots.is_empty() {
                return Ok(vec![T::one()]);
            }
            T::validate(roots, 0, 0)?;
            let pairs = floats::paired(Self::floating().all(roots));
            let factor = &|index: usize| (vec![-pairs[index].0, 1.0.into()], pairs[index].1);
            return self.expand_floats(FactorList { count: pairs.len(), factor, exponent: 1 }, [roots.len() + 1; 2]);
        }
        if self.rules.modulus.is_some()
            || self.rules.field.is_some()
            || self.rules.wide.as_ref().is_some_and(|modulus| modulus.odd.is_some())
        {
            return self.on_residues(Operation::FromRoots, [roots, &[]], roots.len() + 1);
        }
        match self.sub(&[], roots) {
            Ok(constants) => self.product_of(&constants.into_iter().map(|term| [term, T::one()]).collected::<Vec<_>>()),
            Err(error) => self.widened(error, T::zeros(roots.len() + 1)?, 1, roots.len(), &|index, widen| {
                vec![-widen(&roots[index]), 1.into()]
            }),
        }
    }

    /// At most `limit` terms of the product of the factors, to a power.
    fn expand(&self, factors: &[&[T]], exponent: u64, limit: usize) -> Result<Vec<T>> {
        factors.iter().try_fold(0, |first, terms| T::validate(terms, 0, first).map(|()| first + terms.len()))?;
        match (factors, exponent) {
            ([], _) | (_, 0) => return self.reduced(&[T::one()]),
            ([only], 1) => return self.reduced(&only[..only.len().min(limit)]),
            _ if factors.iter().any(|factor| factor.is_empty()) => return Ok(Vec::new()),
            _ => {}
        }
        let degree: u128 = factors.iter().map(|factor| factor.len() as u128 - 1).sum();
        let len = degree.saturating_mul(exponent.into()).saturating_add(1);
        let whole = usize::try_from(len).map_err(|_| Error::TooLarge)?;
        let len = whole.min(limit);
        if Self::IS_FLOAT {
            let factor = &|index: usize| (Self::floating().all(factors[index]), false);
            return self.expand_floats(FactorList { count: factors.len(), factor, exponent }, [len, whole]);
        }
        if !Self::IS_MACHINE_INTEGER && (degree, exponent) == (0, 1) && !self.rules.has_modulus() {
            let values = vec_of(factors.iter().map(|factor| factor[0].to_fraction().unwrap_or_default()));
            let product = self.engine.run(size_of_val(&*values), |job| factors::of_fractions(job, &values))?;
            return Ok(vec![T::from_fraction(0, product)?]);
        }
        if let ([base], false) = (factors, self.rules.has_modulus()) {
            // A power's 2-norm is at least that power of the norm, and a product has all its terms as wide as the widest.
            let bits = exponent as f64 * T::growth(base) - (len as f64).log2();
            self.engine.run(0, |mut job| job.reserve((len as f64 * bits / 8.0) as u64))?;
        }
        // Asking for the result now refuses a hopeless size before any work.
        let out = T::zeros(len)?;
        let bytes = size_of_val(&*out).saturating_mul(TREE_WORK_FACTOR);
        self.engine.run(bytes, |job| low_terms(job, &self.rules, factors, exponent, out.len())).or_else(|error| {
            self.widened(error, out, exponent, factors.len(), &|index, widen| {
                factors[index].iter().map(widen).collected()
            })
        })
    }

    /// The first `len` terms of so many in the `whole`. Only correct rounding can stop short of that.
    fn expand_floats(&self, factors: FactorList, [len, whole]: [usize; 2]) -> Result<Vec<T>> {
        let floating = Self::floating();
        let (mut out, goal) =
            (T::zeros(len)?, (floating.format, self.rules.exact || len <= ROUNDED_TERMS || len < whole));
        self.engine.run(len.saturating_mul(TREE_WORK_FACTOR.pow(3)), |job| {
            floats::expand(job, &factors, len, goal, &mut |index, term| floating.store(index, term, &mut out[index]))
        })?;
        Ok(out)
    }

    /// If a machine integer overflowed on the way, starts again with `count` factors of [`BigInt`]s. `out` is zero.
    fn widened(
        &self,
        error: Error,
        mut out: Vec<T>,
        exponent: u64,
        count: usize,
        factor: &WideFactor<T>,
    ) -> Result<Vec<T>> {
        if !Self::IS_MACHINE_INTEGER {
            return Err(error);
        }
        let (Error::Overflow { .. }, Some(widening)) = (&error, T::WIDENING) else { return Err(error) };
        let (factor, len) = (&|index| factor(index, widening.widen), out.len());
        self.engine.run(len.saturating_mul(size_of::<BigInt>() * TREE_WORK_FACTOR), |job| {
            until_refused(job, (count, factor), exponent, len, &mut |index, term| {
                (widening.narrow)(term).map(|term| out[index] = term).ok_or_else(|| T::overflow(index))
            })
        })?;
        Ok(out)
    }
}

/// Makes the factor of an index, given the way to widen a term.
type WideFactor<'a, T> = dyn Fn(usize, fn(&T) -> BigInt) -> Vec<BigInt> + Sync + 'a;
