//! Gives the algorithms on residues their arithmetic and their products.

use super::multiplier::Multiplier;
use crate::cpu::{self, lift};
use crate::error::{Error, Result};
use crate::execution::{Job, Request};
use crate::lanes::{Arithmetic, Modulus, Prime, Words};
use crate::lowering::words;
use crate::plan::{Keep, Shape, Target};
use crate::runtime::memory::Buffer;
use crate::runtime::threads::pieces;
use crate::runtime::thresholds::STRIP_LEN;
use bytemuck::cast_slice_mut;

/// Arithmetic on residues of one word or two.
pub trait Residues: Arithmetic<Value: Into<u64>> {
    #[inline(always)]
    fn value(residue: u64) -> Self::Value {
        bytemuck::pod_read_unaligned(&residue.to_le_bytes()[..4 * Self::WIDTH])
    }
}

impl<A: Arithmetic<Value: Into<u64>>> Residues for A {}

/// As many terms as fit, and then zeros.
#[inline(always)]
pub fn copy_padded<V: Copy + Default>(from: &[V], to: &mut [V]) {
    let (head, tail) = to.split_at_mut(from.len().min(to.len()));
    head.copy_from_slice(&from[..head.len()]);
    tail.fill(V::default());
}

/// A job in a ring of residues. As with a job, a buffer is charged to the copy that takes it and to later copies.
#[derive(Clone, Copy)]
pub struct Work<'a, R> {
    pub job: Job<'a>,
    pub ring: R,
    pub modulus: Modulus,
    prime: Option<Prime>,
}

impl<R: Residues> Multiplier<R::Value> for Work<'_, R> {
    fn multiply(self, job: Job, shape: Shape, operands: [&[R::Value]; 2], out: &mut [R::Value]) -> Result<()> {
        words::multiply(
            job,
            Request { shape, operands: operands.map(R::words), target: &self.target() },
            cast_slice_mut(out),
        )
    }
}

impl<'a, R: Residues> Work<'a, R> {
    pub fn new(job: Job<'a>, ring: R, modulus: Modulus, prime: Option<Prime>) -> Self {
        Self { job, ring, modulus, prime }
    }

    /// For a step that is `taken` of `parts` equal parts of the progress.
    pub fn part(self, taken: usize, parts: usize) -> Self {
        Self { job: self.job.with_progress(self.job.progress.part(taken, parts)), ..self }
    }

    pub fn buffer(&mut self, len: usize) -> Result<Buffer<'a, R::Value>> {
        self.job.buffer(len, 1)
    }

    pub fn reversed(&mut self, terms: &[R::Value]) -> Result<Buffer<'a, R::Value>> {
        let mut reversed = self.buffer(terms.len())?;
        reversed.iter_mut().zip(terms.iter().rev()).for_each(|(to, from)| *to = *from);
        Ok(reversed)
    }

    fn target(&self) -> Target {
        Target::residues(Some(self.modulus), self.prime, R::WIDTH)
    }

    pub fn reduce(&mut self, given: Words) -> Result<Buffer<'a, R::Value>> {
        let mut residues = self.buffer(given.len())?;
        match &self.prime {
            Some(prime) => cpu::reduce(self.job.cpu().set, prime, given, cast_slice_mut(&mut residues)),
            None => lift::convert(given, &self.target(), cast_slice_mut(&mut residues))?,
        }
        Ok(residues)
    }

    #[inline]
    pub fn residue(&self, integer: usize) -> R::Value {
        R::value(self.modulus.reduce(integer as u128))
    }

    /// By Euclid's algorithm, as the modulus need not be prime.
    pub fn inverse(&self, value: R::Value) -> Result<R::Value> {
        let (value, modulus): (u64, _) = (value.into(), self.modulus.value());
        // Each remainder is its multiplier times the value.
        let (mut last, mut next) = ((modulus as i128, 0), (i128::from(value), 1));
        while next.0 != 0 {
            let quotient = last.0 / next.0;
            (last, next) = (next, (last.0 - quotient * next.0, last.1 - quotient * next.1));
        }
        if last.0 != 1 {
            return Err(Error::NotInvertible { value, modulus });
        }
        Ok(R::value(last.1.rem_euclid(modulus as i128) as u64))
    }

    /// Calls `work`, which must be `#[inline(always)]`, on each run of `unit` values with its index. Its loops get the
    /// processor's best instructions.
    pub fn each(&self, values: &mut [R::Value], unit: usize, work: impl Fn(R, usize, &mut [R::Value]) + Sync) {
        pieces(values, unit, |first, values| {
            self.job.cpu().set.vectorize(
                #[inline(always)]
                || {
                    let ring = self.ring;
                    for (index, values) in values.chunks_mut(unit).enumerate() {
                        work(ring, first + index, values);
                    }
                },
            );
        });
    }

    /// Adds or subtracts terms, as far as both slices go.
    pub fn accumulate(&self, sums: &mut [R::Value], terms: &[R::Value], subtract: bool) {
        let len = sums.len().min(terms.len());
        self.each(
            &mut sums[..len],
            STRIP_LEN,
            #[inline(always)]
            |ring, strip, sums| {
                for (sum, &term) in sums.iter_mut().zip(&terms[strip * STRIP_LEN..]) {
                    *sum = if subtract { ring.sub(*sum, term) } else { ring.add(*sum, term) };
                }
            },
        );
    }

    /// The terms from `start` of `count` products, as many of each as `out` holds. They must lie within the products.
    pub fn batch(&self, count: usize, [a, b]: [&[R::Value]; 2], start: usize, out: &mut [R::Value]) -> Result<()> {
        let keep = Keep::Window { start, len: out.len() / count };
        let shape = Shape { count, a_len: a.len() / count, b_len: b.len() / count, shared_b: false, keep };
        self.multiply(self.job, shape, [a, b], out)
    }

    /// The terms from `start` of one product, which are zero past its end.
    pub fn window(&self, [a, b]: [&[R::Value]; 2], start: usize, out: &mut [R::Value]) -> Result<()> {
        let full_len = if a.is_empty() || b.is_empty() { 0 } else { a.len() + b.len() - 1 };
        let (within, past) = out.split_at_mut(full_len.saturating_sub(start).min(out.len()));
        past.fill(R::Value::default());
        if within.is_empty() { Ok(()) } else { self.batch(1, [a, b], start, within) }
    }
}
