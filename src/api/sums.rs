//! Sums of products: the dot product of two lists of polynomials, and products of matrices of them.

use super::product::{padded, refuse_other_len, terms_in_each};
use super::{Coefficient, Operand, Part, Ring};
use crate::algebra::{rns, sums};
use crate::error::{Error, Result};
use crate::execution::{Job, SumRequest};
use crate::lanes::Words;
use crate::lean::{MapBoth, vec_of};
use crate::plan::{Pairing, Sums, Target};

/// Sums of products and their options, before they are computed. [`Ring::dot`] and [`Ring::matmul`] create it, and so do
/// the products of an [`Rns`](crate::Rns).
#[derive(Debug)]
#[must_use]
pub struct SumOfProducts<'a, T> {
    /// One for each prime of a residue number system.
    rings: &'a [Ring<T>],
    operands: [Operand<'a, T>; 2],
    sides: [usize; 3],
    part: Part,
    count: usize,
}

impl<T: Coefficient> Ring<T> {
    /// The sum of the products of `pairs` pairs. Each operand has that many polynomials of equal length, one after another.
    ///
    /// Each polynomial is transformed once, and the sum is transformed back once. Either operand may be
    /// [prepared](Self::prepare). Only the sum must fit the type. With [`exact`](Self::exact) floats, it is rounded once.
    ///
    /// ```
    /// // (1 + x)(1 - x) + x x
    /// assert_eq!(polymul::Engine::default().ring::<i64>().dot(&[1, 1, 0, 1], &[1, -1, 0, 1], 2).compute()?, [1, 0, 0]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn dot<'a>(
        &'a self,
        a: impl Into<Operand<'a, T>>,
        b: impl Into<Operand<'a, T>>,
        pairs: usize,
    ) -> SumOfProducts<'a, T> {
        self.matmul(a, b, [1, pairs, 1])
    }

    /// The product of two matrices whose entries are polynomials. If `sides` is `[r, k, c]`, then `a` has r rows of k
    /// entries, `b` has k rows of c, and the result has r rows of c. All are stored by rows. Each entry of the result is
    /// computed as by [`dot`](Self::dot), but no polynomial is transformed twice.
    pub fn matmul<'a>(
        &'a self,
        a: impl Into<Operand<'a, T>>,
        b: impl Into<Operand<'a, T>>,
        sides: [usize; 3],
    ) -> SumOfProducts<'a, T> {
        SumOfProducts::new(std::slice::from_ref(self), [a.into(), b.into()], sides)
    }
}

/// How many rows of residues the result has, and how many terms in each. The sums give the leading terms.
struct Resolved {
    rows: usize,
    len: usize,
    sums: Option<Sums>,
}

fn resolve(
    part: &Part,
    [rows, inner, columns]: [usize; 3],
    [count, primes]: [usize; 2],
    operands: [(usize, bool); 2],
) -> Result<Resolved> {
    let times = |factors: [usize; 4]| factors.into_iter().try_fold(1, usize::checked_mul).ok_or(Error::TooLarge);
    let len = |(terms, is_shared): (usize, bool), side: usize| {
        terms_in_each(terms, times([if is_shared { 1 } else { count }, side, inner, primes])?)
    };
    let (len, shape) = part.resolve(len(operands[0], rows)?, len(operands[1], columns)?)?;
    let (pairing, is_shared) = (Pairing::Matrices { rows, inner, columns }, operands.map_both(|operand| operand.1));
    let sums = shape.filter(|_| count > 0).map(|shape| Sums { shape, pairing, count, is_shared });
    Ok(Resolved { rows: times([count, rows, columns, primes])?, len, sums })
}

impl<'a, T: Coefficient> SumOfProducts<'a, T> {
    /// There is a ring.
    pub(super) fn new(rings: &'a [Ring<T>], operands: [Operand<'a, T>; 2], sides: [usize; 3]) -> Self {
        Self { rings, operands, sides, part: Part::Whole, count: 1 }
    }

    /// Computes only this part of each result.
    pub fn part(self, part: Part) -> Self {
        Self { part, ..self }
    }

    /// Treats each operand as `count` of its kind, stored one after another, and stores the results in the same way. A
    /// [`Prepared`](crate::Prepared) operand is a single one, which serves the whole batch.
    pub fn batch(self, count: usize) -> Self {
        Self { count, ..self }
    }

    /// Computes the result and returns it in a new vector.
    pub fn compute(self) -> Result<Vec<T>> {
        let Resolved { rows, len, .. } = self.resolve()?;
        let mut out = T::zeros(rows.checked_mul(len).ok_or(Error::TooLarge)?)?;
        self.compute_into(&mut out).map(|()| out)
    }

    /// Computes the result into `out`, which must have exactly the result's length. After an error, the contents of
    /// `out` are unspecified.
    pub fn compute_into(self, out: &mut [T]) -> Result<()> {
        let (Resolved { rows, len, sums }, operands @ [a, b]) =
            (self.resolve()?, self.operands.each_ref().map_both(|operand| operand.coefficients));
        refuse_other_len([rows, len], out.len())?;
        T::validate(a, 0, 0).and_then(|()| T::validate(b, 1, 0))?;
        let Some(sums) = sums else {
            out.fill(T::zero());
            return Ok(());
        };
        let (Ring { engine, rules, .. }, computed) = (&self.rings[0], sums.shape.out_len());
        let bytes = self.rings[0].bytes(a.len() + b.len() + out.len());
        let spectra = |index: usize| self.operands.each_ref().map_both(|operand| operand.spectra(self.rings, index));
        let work = |job: Job, operands: [Words; 2], target: &Target, out: &mut [u32]| {
            let request = SumRequest { sums, operands, target, spectra: spectra(0) };
            match self.rings {
                [_] => sums::sum(job, rules, request, out),
                all => rns::sum(job, &vec_of(all.iter().map(|ring| &ring.rules)), request, &spectra, out),
            }
        };
        engine.run(bytes, |job| {
            padded(T::bilinear(job, rules, operands, &mut out[..rows * computed], &work), [computed, len], out)
        })
    }

    fn resolve(&self) -> Result<Resolved> {
        let operands =
            self.operands.each_ref().map_both(|operand| (operand.coefficients.len(), operand.prepared.is_some()));
        resolve(&self.part, self.sides, [self.count, self.rings.len()], operands)
    }
}
