//! Evaluation, interpolation, shifts, composition, calculus, correlation and multidimensional convolution.

use super::{Coefficient, Ring};
use crate::algebra::{Function, Operation, floats, grid, rationals};
use crate::error::{Error, Result};
use crate::lean::vec_of;
use crate::runtime::threads::try_each;

impl<T: Coefficient> Ring<T> {
    /// The value of `p` at each point. With a modulus this takes quasi-linear time. Without one it uses Horner's rule,
    /// and floats are computed in f64 unless the ring is [`exact`](Self::exact).
    ///
    /// ```
    /// let ring = polymul::Engine::default().ring::<i64>();
    /// assert_eq!(ring.evaluate(&[3, 4, -2, 1], &[0, 1, -1, 10])?, [3, 6, -4, 843]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn evaluate(&self, p: &[T], points: &[T]) -> Result<Vec<T>> {
        if !Self::IS_FLOAT && self.rules.has_modulus() {
            return self.on_residues(Operation::Evaluate, [p, points], points.len());
        }
        T::validate(p, 0, 0).and_then(|()| T::validate(points, 1, 0))?;
        let mut values = T::zeros(points.len())?;
        self.engine.run(size_of_val(p).saturating_mul(points.len()), |job| {
            if !Self::IS_FLOAT || !self.rules.exact {
                return T::horner(job, p, points, &mut values);
            }
            let floating = Self::floating();
            let (job, p) = (job.part(1, points.len().max(1)), floating.all(p));
            try_each(&mut values, 1, &|index, value| {
                let point = (floating.widen)(points[index].clone());
                floating.store(index, floats::evaluate(job, &p, point, floating.format)?, &mut value[0])
            })
        })?;
        Ok(values)
    }

    /// The polynomial of n terms that has the values `ys` at the n points `xs`. With a modulus this takes quasi-linear
    /// time, and with floats up to cubic time.
    ///
    /// Two equal points give [`Error::RepeatedPoint`]. If the modulus is not prime, two points whose difference shares
    /// a factor with it give [`Error::NotInvertible`]. In a ring of integers, a fractional coefficient gives
    /// [`Error::NotWhole`]. Float results are correctly rounded.
    ///
    /// ```
    /// let ring = polymul::Engine::default().ring_mod::<u32>(101)?;
    /// assert_eq!(ring.interpolate(&[1, 2, 3], &[2, 5, 10])?, [1, 0, 1]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn interpolate(&self, xs: &[T], ys: &[T]) -> Result<Vec<T>> {
        if xs.len() != ys.len() {
            return Err(Error::invalid(format!("there are {} points but {} values", xs.len(), ys.len())));
        } else if xs.is_empty() {
            return Ok(Vec::new());
        } else if !Self::IS_FLOAT && self.rules.has_modulus() {
            return self.on_residues(Operation::Interpolate, [xs, ys], xs.len());
        }
        let mut out = T::zeros(xs.len())?;
        if Self::IS_FLOAT {
            let floating = Self::floating();
            T::validate(xs, 0, 0).and_then(|()| T::validate(ys, 1, 0))?;
            self.engine.run(0, |job| {
                let write = &mut |index: usize, term| floating.store(index, term, &mut out[index]);
                floats::interpolate(job, [&floating.all(xs), &floating.all(ys)], floating.format, write)
            })?;
            return Ok(out);
        }
        self.on_fractions([xs, ys], xs.len(), &mut |job, [xs, ys]| {
            let job = job.part(1, 2);
            rationals::interpolate(job, xs, ys)?.lift(job, &mut out, T::from_fraction)
        })?;
        Ok(out)
    }

    /// The Taylor shift p(x + `c`), which has as many terms as `p`. Float results are correctly rounded.
    ///
    /// ```
    /// assert_eq!(polymul::Engine::default().ring::<i64>().shift(&[0, 0, 0, 1], &-1)?, [-1, 3, -3, 1]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn shift(&self, p: &[T], c: &T) -> Result<Vec<T>> {
        self.applied(Function::Shift, [p, std::slice::from_ref(c)], [0, p.len()])
    }

    /// The composition `p`(`q`). For operands of n and m terms it has (n - 1)(m - 1) + 1.
    ///
    /// ```
    /// assert_eq!(polymul::Engine::default().ring::<i64>().compose(&[1, 0, 1], &[1, 2])?, [2, 4, 4]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn compose(&self, p: &[T], q: &[T]) -> Result<Vec<T>> {
        let degree = p.len().saturating_sub(1).checked_mul(q.len().saturating_sub(1)).ok_or(Error::TooLarge)?;
        self.compose_series(p, q, degree.saturating_add(p.len().min(1)))
    }

    /// The derivative, which has one term fewer than `p`.
    pub fn derivative(&self, p: &[T]) -> Result<Vec<T>> {
        T::validate(p, 0, 0)?;
        self.applied(Function::Derivative, [p, &[]], [0, p.len().saturating_sub(1)])
    }

    /// The integral whose constant term is 0. It has one term more than `p`. With a modulus, every integer from 1 to the
    /// length of `p` must have an inverse. In a ring of integers, a fractional coefficient gives [`Error::NotWhole`].
    ///
    /// ```
    /// let ring = polymul::Engine::default().ring::<i64>();
    /// assert_eq!(ring.integral(&[1, 2, 3])?, [0, 1, 1, 1]);
    /// assert_eq!(ring.derivative(&[7, 1, 1, 1])?, [1, 2, 3]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn integral(&self, p: &[T]) -> Result<Vec<T>> {
        self.applied(Function::Integral, [p, &[]], [1, p.len() + 1])
    }

    /// The cross-correlation: the product of `a` and the reversed complex conjugate of `b`. It matches
    /// `numpy.correlate` in the mode "full".
    ///
    /// ```
    /// assert_eq!(polymul::Engine::default().ring::<i64>().correlate(&[1, 2, 3], &[0, 1, 2])?, [2, 5, 8, 3, 0]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn correlate(&self, a: &[T], b: &[T]) -> Result<Vec<T>> {
        T::validate(b, 1, 0)?;
        let conjugate = |term: &T| match &T::FLOATING {
            Some(floating) => (floating.narrow)((floating.widen)(term.clone()).conj()),
            None => term.clone(),
        };
        self.multiply(a, &vec_of(b.iter().rev().map(conjugate)))
    }

    /// The full convolution of two row-major arrays that have the same number of axes. This is the product of two
    /// multivariate polynomials, with one variable for each axis. The result is also row-major. Along an axis where the
    /// operands have n and m terms, it has n + m - 1. If either operand is empty, so is the result.
    ///
    /// ```
    /// let ring = polymul::Engine::default().ring::<i32>();
    /// let image = [1, 2, 3, 4];
    /// assert_eq!(ring.convolve_nd(&image, &[2, 2], &[1, 1], &[1, 2])?, [1, 3, 2, 3, 7, 4]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn convolve_nd(&self, a: &[T], a_shape: &[usize], b: &[T], b_shape: &[usize]) -> Result<Vec<T>> {
        grid::check_shapes([(a.len(), a_shape), (b.len(), b_shape)])?;
        T::validate(a, 0, 0).and_then(|()| T::validate(b, 1, 0))?;
        if a.is_empty() || b.is_empty() {
            return Ok(Vec::new());
        }
        let len = a_shape.iter().zip(b_shape).try_fold(1usize, |len, (n, m)| len.checked_mul(n + (m - 1)));
        let mut out = T::zeros(len.ok_or(Error::TooLarge)?)?;
        self.engine.run(2 * size_of_val(&*out), |job| {
            grid::convolve(job, &self.rules, [(a, a_shape), (b, b_shape)], &mut out)
        })?;
        Ok(out)
    }

    pub(super) fn on_residues(&self, operation: Operation, operands: [&[T]; 2], len: usize) -> Result<Vec<T>> {
        let mut out = T::zeros(len)?;
        self.modular(operation, operands, &mut out).map(|()| out)
    }
}
