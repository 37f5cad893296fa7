//! Lowers residues of any type to one of two, and gives the algorithms their arithmetic and their products.

use super::{points, series};
use crate::arith::{Arithmetic, Modulus, Prime, Words};
use crate::engine::{Job, integers};
use crate::memory::Buffer;
use crate::plan::thresholds::STRIP_LEN;
use crate::plan::{Keep, Shape, Target};
use crate::threads::pieces;
use crate::{Error, Result};
use bytemuck::{Pod, cast_slice, cast_slice_mut};

/// Arithmetic on reduced values.
pub trait Residues: Copy + Send + Sync {
    type Value: Pod + Default + Ord + Into<u64> + Send + Sync;
    const WIDTH: usize = size_of::<Self::Value>() / 4;

    fn value(residue: u64) -> Self::Value;
    fn plus(self, x: Self::Value, y: Self::Value) -> Self::Value;
    fn minus(self, x: Self::Value, y: Self::Value) -> Self::Value;
    /// Cheapest if `x` is the factor that a loop keeps.
    fn times(self, x: Self::Value, y: Self::Value) -> Self::Value;
}

macro_rules! residues {
    ($($name:ident: $value:ident),*) => {$(
        impl Residues for $name {
            type Value = $value;
            #[inline(always)]
            fn value(residue: u64) -> $value {
                residue as $value
            }
            #[inline(always)]
            fn plus(self, x: $value, y: $value) -> $value {
                self.add(x, y)
            }
            #[inline(always)]
            fn minus(self, x: $value, y: $value) -> $value {
                self.sub(x, y)
            }
            #[inline(always)]
            fn times(self, x: $value, y: $value) -> $value {
                self.mul(x, y)
            }
        }
    )*};
}
residues!(Prime: u32, Modulus: u64);

/// What to make of two operands. The result is never empty, and its length settles what they leave open.
#[derive(Clone, Copy)]
pub enum Operation {
    Add {
        subtract: bool,
    },
    Evaluate,
    FromRoots,
    Interpolate,
    Invert,
    /// The quotient and then the remainder.
    Divide,
}

impl Operation {
    pub fn run(self, job: Job, operands: [Words; 2], target: &Target, out: &mut [u32]) -> Result<()> {
        let modulus = target.modulus.ok_or_else(|| Error::invalid("this needs a modulus"))?;
        match target.prime {
            Some(prime) => self.run_in(Work { job, ring: prime, modulus, prime: Some(prime) }, operands, target, out),
            None => self.run_in(Work { job, ring: modulus, modulus, prime: None }, operands, target, out),
        }
    }

    fn run_in<R: Residues>(
        self,
        mut work: Work<R>,
        [a, b]: [Words; 2],
        target: &Target,
        out: &mut [u32],
    ) -> Result<()> {
        let (a, b) = (work.reduce(a)?, work.reduce(b)?);
        if target.width == R::WIDTH {
            return self.on_residues(work, &a, &b, cast_slice_mut(out));
        }
        let mut residues = work.buffer(out.len() / target.width)?;
        self.on_residues(work, &a, &b, &mut residues)?;
        integers::convert(words::<R>(&residues), target, out)
    }

    fn on_residues<R: Residues>(
        self,
        work: Work<R>,
        a: &[R::Value],
        b: &[R::Value],
        out: &mut [R::Value],
    ) -> Result<()> {
        match self {
            Self::Add { subtract } => {
                copy_padded(a, out);
                work.accumulate(out, b, subtract);
                Ok(())
            }
            Self::Evaluate => points::evaluate(work, a, b, out),
            Self::FromRoots => points::from_roots(work, a, out),
            Self::Interpolate => points::interpolate(work, a, b, out),
            Self::Invert => series::invert(work, a, out),
            Self::Divide => series::divide(work, a, b, out),
        }
    }
}

fn words<R: Residues>(values: &[R::Value]) -> Words<'_> {
    Words { data: cast_slice(values), width: R::WIDTH, signed: false }
}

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

impl<'a, R: Residues> Work<'a, R> {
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

    fn reduce(&mut self, given: Words) -> Result<Buffer<'a, R::Value>> {
        let mut residues = self.buffer(given.len())?;
        match &self.prime {
            Some(prime) => self.job.cpu().reduce(prime, given, cast_slice_mut(&mut residues)),
            None => integers::convert(given, &self.target(), cast_slice_mut(&mut residues))?,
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
                    *sum = if subtract { ring.minus(*sum, term) } else { ring.plus(*sum, term) };
                }
            },
        );
    }

    /// The terms from `start` of `count` products, as many of each as `out` holds. They must lie within the products.
    pub fn batch(&self, count: usize, [a, b]: [&[R::Value]; 2], start: usize, out: &mut [R::Value]) -> Result<()> {
        let keep = Keep::Window { start, len: out.len() / count };
        let shape = Shape { count, a_len: a.len() / count, b_len: b.len() / count, shared_b: false, keep };
        integers::multiply(self.job, shape, [a, b].map(words::<R>), &self.target(), cast_slice_mut(out))
    }

    /// The terms from `start` of one product, which are zero past its end.
    pub fn window(&self, [a, b]: [&[R::Value]; 2], start: usize, out: &mut [R::Value]) -> Result<()> {
        let full_len = if a.is_empty() || b.is_empty() { 0 } else { a.len() + b.len() - 1 };
        let (within, past) = out.split_at_mut(full_len.saturating_sub(start).min(out.len()));
        past.fill(R::Value::default());
        if within.is_empty() { Ok(()) } else { self.batch(1, [a, b], start, within) }
    }
}
