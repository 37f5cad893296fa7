//! Products over GF(2), with 64 terms in each word.

use super::product::{refuse_other_len, terms_in_each};
use super::{Engine, Part};
use crate::error::{Error, Result};
use crate::lean::MapBoth;
use crate::lowering::packed;
use crate::plan::Shape;
use crate::runtime::memory::zeros;
use crate::runtime::thresholds::TREE_WORK_FACTOR;

/// A product over GF(2) and its options, before it is computed. [`Engine::packed_product`] creates it.
#[derive(Debug)]
#[must_use]
pub struct PackedProduct<'a> {
    engine: &'a Engine,
    operands: [&'a [u64]; 2],
    part: Part,
    count: usize,
}

impl Engine {
    /// The product of two polynomials over GF(2). Bit i of word j is the coefficient of x^(64 j + i). The result has
    /// `a.len() + b.len()` words, or none if an operand is empty.
    ///
    /// ```
    /// // (1 + x)(1 + x^63)
    /// assert_eq!(polymul::Engine::default().multiply_packed(&[3], &[1 << 63 | 1])?, [1 << 63 | 3, 1]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn multiply_packed(&self, a: &[u64], b: &[u64]) -> Result<Vec<u64>> {
        self.packed_product(a, b).compute()
    }

    /// Returns a builder for the product of [`multiply_packed`](Self::multiply_packed).
    pub fn packed_product<'a>(&'a self, a: &'a [u64], b: &'a [u64]) -> PackedProduct<'a> {
        PackedProduct { engine: self, operands: [a, b], part: Part::Whole, count: 1 }
    }
}

impl PackedProduct<'_> {
    /// Computes only this part, which counts terms rather than words. Any bits after the result's last term are zero.
    pub fn part(self, part: Part) -> Self {
        Self { part, ..self }
    }

    /// Treats each operand as `count` polynomials of equally many words, and multiplies them pair by pair. Each result
    /// starts a new word.
    pub fn batch(self, count: usize) -> Self {
        Self { count, ..self }
    }

    /// Computes the result and returns it in a new vector.
    pub fn compute(self) -> Result<Vec<u64>> {
        let mut out = zeros(self.resolve()?.0.checked_mul(self.count).ok_or(Error::TooLarge)?)?;
        self.compute_into(&mut out).map(|()| out)
    }

    /// Computes the result into `out`, which must have exactly the result's length. After an error, the contents of
    /// `out` are unspecified.
    pub fn compute_into(self, out: &mut [u64]) -> Result<()> {
        let (words, shape) = self.resolve()?;
        refuse_other_len([self.count, words], out.len())?;
        let Some(shape) = shape else {
            out.fill(0);
            return Ok(());
        };
        let bytes = (size_of_val(self.operands[0]) + size_of_val(self.operands[1])).saturating_mul(TREE_WORK_FACTOR);
        self.engine.run(bytes, |job| packed::multiply(job, &shape, self.operands, out))
    }

    /// The words in each result, and the shape in terms.
    fn resolve(&self) -> Result<(usize, Option<Shape>)> {
        let [a, b] = self.operands.map_both(|words| {
            terms_in_each(words.len(), self.count)?.checked_mul(u64::BITS as usize).ok_or(Error::TooLarge)
        });
        let (len, shape) = self.part.resolve(a?, b?)?;
        Ok((packed::words_for(len), shape.map(|shape| Shape { count: self.count, ..shape })))
    }
}
