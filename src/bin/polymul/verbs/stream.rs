//! Products of two or more factors that stream from files to a file, without holding any of them in memory.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use polymul::{Part, Ring, Source};
use tempfile::SpooledTempFile;

use super::fixed::Term;
use super::operation::Operation;
use polymul::files::progress;

/// A partial product of up to this many bytes stays in memory. One for each level of the tree is there at a time.
const HELD_BYTES: usize = 256 << 10;
/// Floats that are read at a time to find the largest.
const SCANNED_TERMS: usize = 1 << 14;

/// A partial product, in memory or in a scratch file.
struct Partial {
    file: Mutex<SpooledTempFile>,
    terms: usize,
}

impl<T: bytemuck::Pod> Source<T> for Partial {
    fn terms(&self) -> usize {
        self.terms
    }

    fn read(&self, start: usize, out: &mut [T]) -> io::Result<()> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(start as u64 * size_of::<T>() as u64))?;
        file.read_exact(bytemuck::cast_slice_mut(out))
    }
}

/// Floats times 2^`exponent`.
struct Scaled<'a, T> {
    source: &'a dyn Source<T>,
    exponent: i32,
}

impl<T: Term> Source<T> for Scaled<'_, T> {
    fn terms(&self) -> usize {
        self.source.terms()
    }

    fn read(&self, start: usize, out: &mut [T]) -> io::Result<()> {
        self.source.read(start, out)?;
        // The whole power may be beyond the range, when the result is not.
        (0..3).for_each(|third| T::scale(out, f64::from((self.exponent + third).div_euclid(3)).exp2()));
        Ok(())
    }
}

/// About the base-2 logarithm of the largest term, and no less. It is 0 if all are zero.
fn log_of_largest<T: Term>(source: &dyn Source<T>) -> io::Result<i32> {
    let mut largest = 0f64;
    for start in (0..source.terms()).step_by(SCANNED_TERMS) {
        let mut terms = vec![T::zero(); SCANNED_TERMS.min(source.terms() - start)];
        source.read(start, &mut terms)?;
        largest = largest.max(T::largest(&terms));
    }
    Ok(if largest > 0.0 { largest.log2().ceil() as i32 } else { 0 })
}

pub type Sink<'a, T> = dyn FnMut(&[T]) -> io::Result<()> + Send + 'a;

type Halves<'a, T> = [&'a dyn Source<T>; 2];

/// A product of two factors or more.
///
/// Only the result has to be within the range of a float. So the operands of each partial product are scaled to
/// magnitudes of up to 1, and those of the last product get back the powers of two that this took.
pub struct Tree<'a, T> {
    pub ring: &'a Ring<T>,
    pub factors: &'a [&'a dyn Source<T>],
    pub part: &'a Part,
    pub scratch_dir: &'a Path,
}

impl<T: Term + bytemuck::Pod> Tree<'_, T> {
    pub fn multiply(&self, write: &mut Sink<T>) -> polymul::Result<()> {
        let last = &mut |[a, b]: Halves<T>| self.ring.multiply_streams(a, b, self.part.clone(), write);
        self.with_halves(0..self.factors.len(), &mut 0, last)
    }

    /// Calls `work` on the products of the two halves of these factors. Each cut between factors is one part of the
    /// progress. `taken` sums the exponents that scaling has taken out.
    fn with_halves(
        &self,
        range: std::ops::Range<usize>,
        taken: &mut i64,
        work: &mut dyn FnMut(Halves<T>) -> polymul::Result<()>,
    ) -> polymul::Result<()> {
        let middle = range.start + range.len() / 2;
        let [low, high] = [self.partial(range.start..middle, taken)?, self.partial(middle..range.end, taken)?];
        let a = low.as_ref().map_or(self.factors[range.start], |partial| partial);
        let b = high.as_ref().map_or(self.factors[middle], |partial| partial);
        progress::enter(range.end - 2, self.factors.len() - 1);
        if const { T::MAX_EXPONENT.is_none() } || self.factors.len() == 2 {
            return work([a, b]);
        }
        let logs = [log_of_largest(a)?, log_of_largest(b)?];
        *taken += i64::from(logs[0] + logs[1]);
        // Two operands as large as the limit make the result overflow, and two as small make it zero.
        let limit = i64::from(T::MAX_EXPONENT.unwrap_or(0)) - 1;
        let restored = if range.len() == self.factors.len() { (*taken).clamp(-2 * limit, 2 * limit) as i32 } else { 0 };
        let scaled_a = Scaled { source: a, exponent: restored / 2 - logs[0] };
        let scaled_b = Scaled { source: b, exponent: restored - restored / 2 - logs[1] };
        work([&scaled_a, if std::ptr::eq(a, b) { &scaled_a } else { &scaled_b }])
    }

    /// The product of several factors, cut or wrapped as the result will be. Of one factor, nothing.
    fn partial(&self, range: std::ops::Range<usize>, taken: &mut i64) -> polymul::Result<Option<Partial>> {
        let mut product = None;
        if range.len() > 1 {
            self.with_halves(range, taken, &mut |[a, b]| {
                let whole = Operation::Mul(Part::Whole).result_terms(a.terms(), b.terms());
                let (part, terms) = match *self.part {
                    Part::Window(ref window) if window.end < whole => (Part::Window(0..window.end), window.end),
                    Part::Cyclic(len) | Part::Negacyclic(len) if len < whole => (self.part.clone(), len),
                    _ => (Part::Whole, whole),
                };
                let mut file = SpooledTempFile::new_in(HELD_BYTES, self.scratch_dir);
                // A scratch file that cannot be made then costs no work.
                if terms > HELD_BYTES / size_of::<T>() {
                    file.roll()?;
                }
                self.ring.multiply_streams(a, b, part, &mut |piece| file.write_all(bytemuck::cast_slice(piece)))?;
                product = Some(Partial { file: file.into(), terms });
                Ok(())
            })?;
        }
        Ok(product)
    }
}
