//! Forward and inverse Fourier transforms, and evaluation and interpolation at roots of unity.

use super::{Coefficient, Ring};
use crate::algebra::{Transforms, floats};
use crate::error::{Error, Result};
use crate::lowering::no_roots;
use crate::plan::{Dft, Direction, Ntt};

impl<T: Coefficient> Ring<T> {
    /// The discrete Fourier transform of any length n, in natural order.
    ///
    /// For complex floats it follows NumPy's convention: X_k is the sum of x_j e^(-2 pi i j k / n).
    ///
    /// Modulo a prime p it is the number-theoretic transform, and n must divide p - 1. X_k is the sum of x_j w^(j k),
    /// where w = g^((p - 1) / n) and g is the smallest positive integer for which w has order n.
    ///
    /// Any other ring gives [`Error::InvalidArgument`]. For other roots, cosets and orders, use [`ntt`](Self::ntt).
    ///
    /// ```
    /// use polymul::{Complex, Engine};
    ///
    /// let x = [3.0, 4.0, -2.0, 1.0].map(Complex::from);
    /// assert_eq!(Engine::default().ring::<Complex<f64>>().fft(&x)?[1], Complex::new(5.0, -3.0));
    /// // Modulo 17, g is 3 and w is 13.
    /// assert_eq!(Engine::default().ring_mod::<u32>(17)?.fft(&[0, 1, 0, 0])?, [1, 13, 16, 4]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn fft(&self, x: &[T]) -> Result<Vec<T>> {
        self.fft_batch(x, 1)
    }

    /// Undoes [`fft`](Self::fft): the same sum with the inverse root, divided by n.
    pub fn ifft(&self, x: &[T]) -> Result<Vec<T>> {
        self.ifft_batch(x, 1)
    }

    /// Treats `x` as `count` sequences of equal length, stored one after another, and returns the [`fft`](Self::fft) of
    /// each.
    pub fn fft_batch(&self, x: &[T], count: usize) -> Result<Vec<T>> {
        self.transform(x, self.dft(x, count, false)?)
    }

    /// Undoes [`fft_batch`](Self::fft_batch).
    pub fn ifft_batch(&self, x: &[T], count: usize) -> Result<Vec<T>> {
        self.transform(x, self.dft(x, count, true)?)
    }

    pub(super) fn dft(&self, x: &[T], count: usize, is_inverse: bool) -> Result<Dft> {
        let conjugate = self.rules.has_modulus() == is_inverse;
        Ok(Dft { count, len: each(x.len(), count)?, conjugate, scaled: is_inverse })
    }

    /// The values of a polynomial of any length at w^0, w^1, ..., w^(n - 1). For complex floats, w is e^(+2 pi i / n),
    /// which is the textbook convention and has the opposite sign to [`fft`](Self::fft). Modulo a prime, w is the root
    /// that [`fft`](Self::fft) uses.
    ///
    /// ```
    /// use polymul::{Complex, Engine};
    ///
    /// let ring = Engine::default().ring::<Complex<f64>>();
    /// let p = [3.0, 4.0, -2.0, 1.0].map(Complex::from);
    /// let values = ring.evaluate_at_roots(&p, 4)?;
    /// assert_eq!(values, [(6.0, 0.0), (5.0, 3.0), (-4.0, 0.0), (5.0, -3.0)].map(|(re, im)| Complex::new(re, im)));
    /// assert_eq!(ring.interpolate_at_roots(&values)?, p);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn evaluate_at_roots(&self, p: &[T], n: usize) -> Result<Vec<T>> {
        self.transform(p, Dft { count: 1, len: n, conjugate: false, scaled: false })
    }

    /// The polynomial of n terms that has these n values at the roots of [`evaluate_at_roots`](Self::evaluate_at_roots).
    pub fn interpolate_at_roots(&self, values: &[T]) -> Result<Vec<T>> {
        self.transform(values, Dft { count: 1, len: values.len(), conjugate: true, scaled: true })
    }

    /// The same transforms modulo the ring's prime, or `None` if it has complex floats. Any other ring is refused.
    pub(super) fn of_residues(&self, dft: Dft) -> Result<Option<Transforms<'_>>> {
        if dft.len == 0 {
            return Err(Error::invalid("a transform needs at least one point"));
        } else if Self::IS_FLOAT {
            return Ok(T::refuse_transform().map(|()| None)?);
        }
        let direction = if dft.scaled { Direction::Inverse } else { Direction::Forward };
        let ntt = Ntt { count: dft.count, direction, ..Ntt::single(dft.len) };
        let transforms = Transforms { rules: &self.rules, ntt, root: None, coset: None };
        if self.rules.has_modulus() { Ok(Some(transforms)) } else { Err(no_roots().into()) }
    }

    pub(super) fn transform(&self, x: &[T], dft: Dft) -> Result<Vec<T>> {
        let modular = self.of_residues(dft)?;
        if !Self::IS_FLOAT {
            return self.transformed(&modular.ok_or_else(no_roots)?, x);
        }
        let mut out = T::zeros(dft.total())?;
        if !x.is_empty() {
            let bytes = size_of_val(x) + size_of_val(&*out);
            self.engine.run(bytes, |job| {
                if !self.rules.exact {
                    return job.at_once(|job| T::transform(job, dft, x, &mut out));
                }
                let floating = Self::floating();
                T::validate(x, 0, 0)?;
                let job = job.part(1, dft.count);
                x.chunks(x.len() / dft.count).zip((0..).step_by(dft.len)).try_for_each(|(x, first)| {
                    let write = &mut |index: usize, term| floating.store(first + index, term, &mut out[first + index]);
                    floats::transform(job, dft, &floating.all(x), floating.format, write)
                })
            })?;
        }
        Ok(out)
    }

    pub(super) fn transformed(&self, transforms: &Transforms, x: &[T]) -> Result<Vec<T>> {
        transforms.validate()?;
        let mut out = T::zeros(transforms.ntt.count.checked_mul(transforms.ntt.out_len()).ok_or(Error::TooLarge)?)?;
        self.transform_into(transforms, x, &mut out).map(|()| out)
    }

    pub(super) fn transform_into(&self, transforms: &Transforms, x: &[T], out: &mut [T]) -> Result<()> {
        self.engine.run(weight::<T>(x.len() + out.len()), |job| {
            T::as_words(job, &self.rules, [x, &[]], out, &|job, [x, _], target, out| {
                transforms.run(job, Some(x), target, out)
            })
        })
    }
}

/// The bytes of one-word terms whose transform costs about as much as that of so many terms.
pub(super) fn weight<T>(terms: usize) -> usize {
    terms.saturating_mul(size_of::<T>() * size_of::<T>().div_ceil(4))
}

pub(super) fn each(terms: usize, count: usize) -> Result<usize> {
    let len = terms.checked_div(count).filter(|len| len * count == terms);
    len.ok_or_else(|| Error::invalid(format!("{terms} terms are not {count} sequences of equal length")))
}
