//! The algorithms as textbooks give them, over any ring. `roots` holds w^0, w^1, ... for a primitive nth root w.

use crate::lean::{Collected, MapBoth};
use crate::runtime::progress::Progress;
use crate::stop::Result;
use num_complex::Complex;
use num_traits::Zero;
use std::ops::{Add, Mul, Sub};

/// What the algorithms need of a coefficient.
pub trait Term: Clone + Zero + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> {}
impl<T: Clone + Zero + Sub<Output = T> + Mul<Output = T>> Term for T {}

/// Every term times every term. Neither operand may be empty.
pub fn schoolbook<T: Term>(a: &[T], b: &[T], progress: Progress) -> Result<Vec<T>> {
    let mut product = vec![T::zero(); a.len() + b.len() - 1];
    for (shift, factor) in a.iter().enumerate() {
        for (sum, term) in product[shift..].iter_mut().zip(b) {
            *sum = std::mem::replace(sum, T::zero()) + factor.clone() * term.clone();
        }
        progress.part(1, a.len()).finish();
        progress.check()?;
    }
    Ok(product)
}

/// Horner's rule.
pub fn horner<T: Term>(polynomial: &[T], point: &T) -> T {
    polynomial.iter().rev().fold(T::zero(), |value, term| value * point.clone() + term.clone())
}

/// The values at the n roots, by the definition: n^2 multiplications.
pub fn dft<T: Term>(terms: &[T], roots: &[T]) -> Vec<T> {
    let value = |k: usize| {
        let products = terms.iter().enumerate().map(|(j, term)| term.clone() * roots[j * k % roots.len()].clone());
        products.fold(T::zero(), T::add)
    };
    (0..roots.len()).map(value).collected()
}

/// The same values for n terms, a power of two, from p(x) = even(x^2) + x odd(x^2).
pub fn fft<T: Term>(terms: &[T], roots: &[T]) -> Vec<T> {
    if terms.len() == 1 {
        return terms.to_vec();
    }
    let [even, odd] =
        [0, 1].map_both(|first| fft(&terms[first..].iter().step_by(2).cloned().collected::<Vec<_>>(), roots));
    let step = roots.len() / terms.len();
    let turn = |(k, value): (usize, T)| if k == 0 { value } else { value * roots[k * step].clone() };
    let turned: Vec<T> = odd.into_iter().enumerate().map(turn).collected();
    let pairs = || even.iter().cloned().zip(turned.iter().cloned());
    pairs().map(|(even, odd)| even + odd).chain(pairs().map(|(even, odd)| even - odd)).collected()
}

/// n times the product modulo x^n - 1: evaluate, multiply the values, and evaluate again at the inverse roots.
pub fn scaled_fft_product<T: Term>(a: &[T], b: &[T], roots: &[T]) -> Vec<T> {
    let [a, b] = [a, b].map_both(|terms| {
        let mut padded = terms.to_vec();
        padded.resize(roots.len(), T::zero());
        fft(&padded, roots)
    });
    let mut product = fft(&a.into_iter().zip(b).map(|(a, b)| a * b).collected::<Vec<_>>(), roots);
    // w^-k is w^(n - k).
    product[1..].reverse();
    product
}

/// The powers of e^(2 pi i / n).
pub fn unit_roots(n: usize) -> Vec<Complex<f64>> {
    let angle = |k: usize| std::f64::consts::TAU * (if 2 * k > n { k as f64 - n as f64 } else { k as f64 } / n as f64);
    (0..n).map(|k| Complex::cis(angle(k))).collected()
}
