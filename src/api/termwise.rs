//! Sums, multiples, and other work on each term by itself.

use super::{Coefficient, Ring};
use crate::algebra::Operation;
use crate::cpu::Termwise;
use crate::error::{Error, Result};
use crate::lean::MapBoth;
use crate::runtime::memory::made_in_pieces;
use crate::runtime::threads::try_pieces;
use crate::runtime::thresholds::INLINE_BYTES;
use num_traits::Inv;

/// For the operands of a pointwise product.
pub(super) fn refuse_unequal(n: usize, m: usize) -> Result<()> {
    let refusal = || Error::invalid(format!("a pointwise product needs equal lengths, not {n} and {m}"));
    (n == m).then_some(()).ok_or_else(refusal)
}

impl<T: Coefficient> Ring<T> {
    /// The sum of `a` and `b`. It has as many terms as the longer operand.
    ///
    /// ```
    /// let ring = polymul::Engine::default().ring::<i8>();
    /// assert_eq!(ring.add(&[1, 2, 3], &[4])?, [5, 2, 3]);
    /// assert!(ring.add(&[127], &[1]).is_err());
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn add(&self, a: &[T], b: &[T]) -> Result<Vec<T>> {
        self.termwise(Termwise::Add, [a, b])
    }

    /// The difference `a - b`. It has as many terms as the longer operand.
    pub fn sub(&self, a: &[T], b: &[T]) -> Result<Vec<T>> {
        self.termwise(Termwise::Subtract, [a, b])
    }

    /// The term-by-term product of two operands of the same length, as used to multiply two transforms.
    ///
    /// ```
    /// assert_eq!(polymul::Engine::default().ring_mod::<u32>(17)?.pointwise(&[1, 2, 3], &[4, 5, 6])?, [4, 10, 1]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn pointwise(&self, a: &[T], b: &[T]) -> Result<Vec<T>> {
        refuse_unequal(a.len(), b.len())?;
        self.termwise(Termwise::Multiply, [a, b])
    }

    /// Every term of `p` times `c`.
    ///
    /// ```
    /// assert_eq!(polymul::Engine::default().ring::<i64>().scale(&[1, -2, 3], &10)?, [10, -20, 30]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn scale(&self, p: &[T], c: &T) -> Result<Vec<T>> {
        self.termwise(Termwise::Scale, [p, std::slice::from_ref(c)])
    }

    /// The inverse of every term. With a modulus, thousands of terms share one inversion.
    ///
    /// A residue without an inverse gives [`Error::NotInvertible`] or [`Error::NotInvertibleWide`]. Without a modulus, a
    /// zero gives [`Error::DivisionByZero`], and in a ring of integers any term but 1 or -1 gives [`Error::NotWhole`].
    ///
    /// ```
    /// assert_eq!(polymul::Engine::default().ring_mod::<u32>(17)?.batch_inverse(&[1, 2, 3])?, [1, 9, 6]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn batch_inverse(&self, x: &[T]) -> Result<Vec<T>> {
        if !Self::IS_FLOAT && self.rules.has_modulus() {
            return self.on_residues(Operation::Invert, [x, &[]], x.len());
        }
        T::refuse_rules(&self.rules)?;
        T::validate(x, 0, 0)?;
        self.each_term(x.len(), |index| match (&x[index], &T::FLOATING) {
            (term, _) if term.is_zero() => Err(Error::DivisionByZero),
            (term, None) => Ok(T::from_fraction(index, term.to_fraction().unwrap_or_default().inv())?),
            (term, Some(floating)) => {
                let wide = (floating.widen)(term.clone());
                if !floating.is_real && (self.rules.exact || !wide.norm_sqr().is_normal()) {
                    let series = self.inverse_series(std::slice::from_ref(term), 1);
                    return Ok(series.map_err(|error| error.shifted(index))?.remove(0));
                }
                let inverse = (floating.narrow)(if floating.is_real { wide.re.recip().into() } else { wide.inv() });
                Some(inverse)
                    .filter(|term| (floating.widen)(term.clone()).is_finite())
                    .ok_or_else(|| T::overflow(index).into())
            }
        })
    }

    pub(super) fn reduced(&self, p: &[T]) -> Result<Vec<T>> {
        self.add(p, &[])
    }

    fn termwise(&self, operation: Termwise, [a, b]: [&[T]; 2]) -> Result<Vec<T>> {
        let len = if matches!(operation, Termwise::Scale) { a.len() } else { a.len().max(b.len()) };
        let bytes = len.saturating_mul(2 * size_of::<T>());
        if Self::IS_MACHINE_INTEGER && self.rules.has_modulus() && self.rules.field.is_none() && bytes >= INLINE_BYTES {
            return self.engine.run(bytes, |job| {
                made_in_pieces(len, T::zero(), &|first, out| {
                    let [x, y] =
                        [a, b].map_both(|terms| &terms[first.min(terms.len())..terms.len().min(first + out.len())]);
                    let y = if matches!(operation, Termwise::Scale) { b } else { y };
                    self.run_on_words(job, Operation::Termwise(operation), [x, y], out)
                })
            });
        } else if !Self::IS_FLOAT && self.rules.has_modulus() {
            return self.on_residues(Operation::Termwise(operation), [a, b], len);
        }
        T::validate(a, 0, 0).and_then(|()| T::validate(b, 1, 0))?;
        let (zero, is_complex) = (T::zero(), T::FLOATING.is_some_and(|floating| !floating.is_real));
        if let Termwise::Add | Termwise::Subtract = operation {
            return self.each_term(len, |index| {
                let [x, y] = [a, b].map_both(|terms| terms.get(index).unwrap_or(&zero));
                T::checked_sum(x, y, matches!(operation, Termwise::Subtract)).ok_or_else(|| T::overflow(index).into())
            });
        }
        self.each_term(len, |index| {
            let [x, y] = [&a[index], &b[index.min(b.len() - 1)]];
            match T::checked_product(x, y).filter(|_| !(is_complex && self.rules.exact)) {
                Some(product) => Ok(product),
                // The parts of a complex product are sums, which round twice and may be in range though their terms are not.
                None if is_complex => {
                    let product = self.clone().exact().multiply(std::slice::from_ref(x), std::slice::from_ref(y));
                    Ok(product.map_err(|error| error.shifted(index))?.remove(0))
                }
                None => Err(T::overflow(index).into()),
            }
        })
    }

    fn each_term(&self, len: usize, term: impl Fn(usize) -> Result<T> + Sync) -> Result<Vec<T>> {
        let mut terms = T::zeros(len)?;
        let fill = |first: usize, terms: &mut [T]| {
            (first..).zip(terms).try_for_each(|(index, to)| term(index).map(|value| *to = value))
        };
        self.engine.enter(size_of_val(&*terms), || try_pieces(&mut terms, 1, fill))?;
        Ok(terms)
    }
}
