//! Verifies a product, whoever computed it.

use super::{Coefficient, Part, Ring};
use crate::algebra::verify::{Claim, Converted, Kind, Verdict};
use crate::error::Result;
use crate::execution::split::stream_pieces;
use crate::lowering::Source;
use crate::lowering::streams::{self, Slice};

/// The chance of error that is stated for types of no fixed width holds for errors of up to this many bits.
const WIDEST_ERROR: f64 = (1u64 << 30) as f64;

impl<T: Coefficient> Ring<T> {
    /// Says whether `c` is that part of the product of `a` and `b`, in linear time and on the CPU.
    ///
    /// A `c` of another length is not the product. With a modulus, its terms need not be reduced. Floats may differ
    /// from the true product by the error of a transform, and the verdict says how large an error it sees.
    ///
    /// ```
    /// use polymul::{Engine, Part};
    ///
    /// let ring = Engine::default().ring_mod::<u64>(1 << 64)?;
    /// assert!(ring.verify(&[1, 2], &[3, 4], &[3, 10, 8], Part::Whole)?.is_product);
    /// assert!(!ring.verify(&[1, 2], &[3, 4], &[11, 10 + (1 << 63)], Part::Cyclic(2))?.is_product);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn verify(&self, a: &[T], b: &[T], c: &[T], part: Part) -> Result<Verdict> {
        self.verify_streams(&Slice(a), &Slice(b), &Slice(c), part)
    }

    /// Like [`verify`](Self::verify), for polynomials that need not fit in memory. It keeps to the memory budget, and
    /// uses no scratch files.
    pub fn verify_streams(
        &self,
        a: &dyn Source<T>,
        b: &dyn Source<T>,
        c: &dyn Source<T>,
        part: Part,
    ) -> Result<Verdict> {
        T::refuse_rules(&self.rules)?;
        self.rules.refuse_field("verifying a product")?;
        let (len, shape) = part.resolve(a.terms(), b.terms())?;
        if c.terms() != len {
            return Ok(Verdict::certain(false));
        }
        let computed = shape.map_or(0, |shape| shape.out_len());
        for piece in stream_pieces(len - computed) {
            let mut padding = T::zeros(piece.len())?;
            c.read(computed + piece.start, &mut padding)?;
            if T::validate(&padding, 0, 0).is_err() || !self.reduced(&padding)?.iter().all(T::is_zero) {
                return Ok(Verdict::certain(false));
            }
        }
        let Some(shape) = shape else { return Ok(streams::validate([a, b]).map(|()| Verdict::certain(true))?) };
        let kind = match T::FLOATING.map(|floating| size_of::<T>() / if floating.is_real { 1 } else { 2 }) {
            Some(4) => Kind::Floats([f32::EPSILON.into(), f32::from_bits(1).into()]),
            Some(_) => Kind::Floats([f64::EPSILON, f64::from_bits(1)]),
            None => Kind::Exact(if T::WIDENING.is_some() { (16 * size_of::<T>() + 130) as f64 } else { WIDEST_ERROR }),
        };
        let claim = Claim { shape, terms: [&Converted(a), &Converted(b), &Converted(c)] };
        self.engine.run(usize::MAX, |job| claim.judge(job, &self.rules, kind))
    }
}
