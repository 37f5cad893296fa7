//! Values of polynomials at a few points, at nearly the speed of memory: the bulk of the quick check.

use super::lane::reduce_words;
use super::prime_kernel::{fold_once, montgomery_reduce, shoup, splat_factor};
use super::simd::{InstructionSet, Simd, load, store, vectorized, with_simd};
use crate::arith::{Arithmetic, Factor, Prime, Words};
use crate::threads::summarise;
use num_complex::Complex;

/// The most points that are evaluated together.
pub const MAX_POINTS: usize = 16;
/// Products below 2^60 that a 64-bit sum holds.
const GROUP: usize = 16;
const MAX_WIDTH: usize = 16;

/// A point r of a prime field, with its powers for registers of W words.
struct PrimePoint {
    r: u32,
    /// r^(W t) in Montgomery form.
    across: [u32; GROUP],
    /// r^(W GROUP)
    onwards: Factor,
}

pub struct PrimePoints {
    set: InstructionSet,
    prime: Prime,
    points: Vec<PrimePoint>,
}

impl PrimePoints {
    pub fn new(set: InstructionSet, prime: Prime, points: &[u32]) -> Self {
        let point = |&r: &u32| {
            let power = |registers: usize| prime.pow(r, (registers * set.words()) as u64);
            PrimePoint {
                r,
                across: std::array::from_fn(|t| prime.montgomery(power(t))),
                onwards: prime.factor(power(GROUP)),
            }
        };
        Self { set, prime, points: points.iter().map(point).collect() }
    }

    pub fn evaluate(&self, words: Words) -> [u32; MAX_POINTS] {
        let prime = self.prime;
        let piece = |first: usize, data: &[u32]| {
            let mut values = with_simd!(self.set, |simd| vectorized!(simd, self.horner(simd, Words { data, ..words })));
            for (value, point) in values.iter_mut().zip(&self.points) {
                *value = prime.mul(*value, prime.pow(point.r, first as u64));
            }
            values
        };
        summarise(words.data, words.width, piece, |x, y| std::array::from_fn(|index| prime.add(x[index], y[index])))
    }

    /// For each point at once, takes (G, sum) to (G `inverses` + b_j, sum + a_(n-1-j) G / 2^32) for each of n reduced
    /// terms in turn. `inverses` are in Montgomery form.
    pub fn climb(&self, inverses: &[u32; MAX_POINTS], state: &mut [[u32; MAX_POINTS]; 2], a: &[u32], b: &[u32]) {
        with_simd!(self.set, |simd| vectorized!(simd, {
            let p = simd.splat(self.prime.p);
            for first in (0..self.points.len()).step_by(self.set.words()) {
                let inverses = load(&inverses[first..]);
                let (mut running, mut sum) = (load(&state[0][first..]), load(&state[1][first..]));
                for (&factor, &term) in a.iter().rev().zip(b) {
                    // Below 3p, so that its products are below 16 p^2.
                    running = simd.add(product(simd, running, inverses, &self.prime), simd.splat(term));
                    let step = fold_once(simd, product(simd, running, simd.splat(factor), &self.prime), p);
                    sum = fold_once(simd, simd.add(sum, step), p);
                }
                store(&mut state[0][first..], running);
                store(&mut state[1][first..], sum);
            }
        }));
    }

    /// Horner's rule on groups of registers, which leaves in each word of a register the sum for one residue class of
    /// degrees.
    #[inline(always)]
    fn horner<S: Simd>(&self, simd: S, words: Words) -> [u32; MAX_POINTS] {
        let (prime, width) = (self.prime, size_of::<S::Register>() / 4);
        let (p, zero) = (simd.splat(prime.p), simd.splat(0));
        let (mut sums, mut strip) = ([zero; MAX_POINTS], [0; GROUP * MAX_WIDTH]);
        for start in (0..words.len()).step_by(GROUP * width).rev() {
            // Only the top group can be short, and the strip is zero then.
            let terms = words.slice(start..words.len().min(start + GROUP * width));
            reduce_words(prime, terms, &mut strip[..terms.len()]);
            for (sum, point) in sums.iter_mut().zip(&self.points) {
                let (mut even, mut odd) = (zero, zero);
                for (t, &power) in point.across.iter().enumerate() {
                    let (terms, power) = (load(&strip[t * width..]), simd.splat(power));
                    even = simd.add_u64(even, simd.mul_even(terms, power));
                    odd = simd.add_u64(odd, simd.mul_even(simd.odd_words(terms), power));
                }
                let group = montgomery_reduce(simd, even, odd, &prime);
                *sum = simd.add(shoup(simd, *sum, splat_factor(simd, point.onwards), p), group);
            }
        }
        let (mut values, mut classes) = ([0; MAX_POINTS], [0; MAX_WIDTH]);
        for ((value, point), sum) in values.iter_mut().zip(&self.points).zip(sums) {
            store(&mut classes, fold_once(simd, fold_once(simd, sum, simd.add(p, p)), p));
            let r = prime.factor(point.r);
            *value = classes[..width.min(words.len())]
                .iter()
                .rev()
                .fold(0, |high, &low| prime.add(r.times(high, prime.p), low));
        }
        values
    }
}

#[inline(always)]
fn product<S: Simd>(simd: S, x: S::Register, y: S::Register, prime: &Prime) -> S::Register {
    montgomery_reduce(simd, simd.mul_even(x, y), simd.mul_even(simd.odd_words(x), simd.odd_words(y)), prime)
}

/// Floats in one stretch of the table of powers.
pub const FLOAT_STRIP: usize = 1024;
/// Independent sums, which fill the widest register.
const SUMS: usize = 16;

/// The real and the imaginary parts of what each float of a strip is multiplied by.
pub type FloatWeights = [[f32; FLOAT_STRIP]; 2];

/// For at most a strip of floats: the weighted sum for each of the `weights`, and the sum of the squares.
pub fn weigh<const N: usize>(
    set: InstructionSet,
    floats: &[f32],
    weights: &[FloatWeights; N],
) -> ([Complex<f64>; N], f64) {
    #[inline(always)]
    fn total(sums: [f32; SUMS]) -> f64 {
        let mut halves = [0.0; SUMS / 2];
        for index in 0..SUMS / 2 {
            halves[index] = f64::from(sums[index]) + f64::from(sums[SUMS / 2 + index]);
        }
        ((halves[0] + halves[4]) + (halves[1] + halves[5])) + ((halves[2] + halves[6]) + (halves[3] + halves[7]))
    }
    /// Keeps the square of a coefficient of a product of moderate floats, up to 2^70, within range.
    const DAMPING: f32 = 1.0 / (1u32 << 14) as f32;
    with_simd!(set, |simd| vectorized!(simd, {
        use super::simd::FloatOps;
        let (ops, width) = (simd.f32s(), set.words());
        let (groups, rest) = floats.as_chunks::<SUMS>();
        let mut last = [0.0; SUMS];
        last[..rest.len()].copy_from_slice(rest);
        let (mut all_sums, mut all_squares) = ([[[0f32; SUMS]; 2]; N], [0f32; SUMS]);
        for part in (0..SUMS).step_by(width) {
            let (mut sums, mut squares) = ([[simd.splat(0); 2]; N], simd.splat(0));
            for index in 0..floats.len().div_ceil(SUMS) {
                let values = load(&groups.get(index).unwrap_or(&last)[part..]);
                let damped = ops.mul(values, simd.splat(DAMPING.to_bits()));
                squares = ops.mul_add(damped, damped, squares);
                for (sum, weights) in sums.as_flattened_mut().iter_mut().zip(weights.as_flattened()) {
                    *sum = ops.mul_add(values, load(&weights[index * SUMS + part..]), *sum);
                }
            }
            store(&mut all_squares[part..], squares);
            for (all, &sum) in all_sums.as_flattened_mut().iter_mut().zip(sums.as_flattened()) {
                store(&mut all[part..], sum);
            }
        }
        let mut values = [Complex::ZERO; N];
        for (value, [re, im]) in values.iter_mut().zip(all_sums) {
            *value = Complex::new(total(re), total(im));
        }
        (values, total(all_squares) / f64::from(DAMPING * DAMPING))
    }))
}
