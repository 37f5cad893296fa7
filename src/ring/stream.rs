//! Products whose operands and result need not fit in memory.

use super::{Coefficient, Part, Ring};
use crate::engine::Job;
use crate::engine::split::{lesser, stream_pieces};
use crate::plan::thresholds::STREAM_BUDGET_DIVISOR;
use crate::plan::{Keep, Shape};
use crate::{Error, Result};
use std::io;
use std::ops::Range;

/// A polynomial that is read in pieces, such as one in a file.
pub trait Source<T>: Sync {
    /// How many terms it has.
    fn terms(&self) -> usize;

    /// Fills `out` with the terms from degree `start`, all of which exist. Terms are read several times, in any order.
    fn read(&self, start: usize, out: &mut [T]) -> io::Result<()>;
}

pub(crate) struct Slice<'a, T>(pub &'a [T]);

impl<T: Coefficient> Source<T> for Slice<'_, T> {
    fn terms(&self) -> usize {
        self.0.len()
    }

    fn read(&self, start: usize, out: &mut [T]) -> io::Result<()> {
        out.clone_from_slice(&self.0[start..][..out.len()]);
        Ok(())
    }
}

impl<T: Coefficient> Ring<T> {
    /// Multiplies within the memory budget however long the operands are, through scratch files if need be. `write`
    /// gets the result in order, in pieces. The same source twice is a square.
    ///
    /// [`BigInt`](crate::BigInt) and [`exact`](Self::exact) products are refused if they would need scratch files.
    ///
    /// ```
    /// use polymul::{Engine, Part, Source};
    ///
    /// struct Ones(usize);
    ///
    /// impl Source<u64> for Ones {
    ///     fn terms(&self) -> usize {
    ///         self.0
    ///     }
    ///
    ///     fn read(&self, _start: usize, out: &mut [u64]) -> std::io::Result<()> {
    ///         out.fill(1);
    ///         Ok(())
    ///     }
    /// }
    ///
    /// let ring = Engine::builder().memory_budget(1 << 20).build()?.ring::<u64>();
    /// let mut sum = 0;
    /// ring.multiply_streams(&Ones(300_000), &Ones(200_000), Part::Whole, &mut |terms| {
    ///     sum += terms.iter().sum::<u64>();
    ///     Ok(())
    /// })?;
    /// assert_eq!(sum, 300_000 * 200_000);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn multiply_streams(
        &self,
        a: &dyn Source<T>,
        b: &dyn Source<T>,
        part: Part,
        write: &mut (dyn FnMut(&[T]) -> io::Result<()> + Send),
    ) -> Result<()> {
        let (len, shape) = part.resolve(a.terms(), b.terms())?;
        // Sources of different types can share an address, and the comparison tells those apart.
        let is_square = std::ptr::eq(a, b) && size_of_val(a) > 0;
        self.engine.run(usize::MAX, |job| {
            let mut write = |terms: &[T]| write(terms).map_err(Error::from);
            match shape {
                Some(shape) => self.stream(job, shape, ([a, b], is_square), &mut write)?,
                None => validate([a, b])?,
            }
            let zeros = len - shape.map_or(0, |shape| shape.out_len());
            stream_pieces(zeros).try_for_each(|piece| write(&T::zeros(piece.len())?))
        })
    }

    fn stream(
        &self,
        job: Job,
        shape: Shape,
        ([a, b], is_square): ([&dyn Source<T>; 2], bool),
        write: &mut dyn FnMut(&[T]) -> Result<()>,
    ) -> Result<()> {
        match window_len::<T>(&job, &shape) {
            Some(window_len) => self.in_windows(job, shape, window_len, ([a, b], is_square), write),
            None => T::multiply_split(job, &self.rules, shape, (a, (!is_square).then_some(b)), write),
        }
    }

    /// Products of slices, one at a time and in pieces if the budget has no room for lowered copies of them.
    pub(super) fn multiply_slices(&self, job: Job, shape: Shape, [a, b]: [&[T]; 2], out: &mut [T]) -> Result<()> {
        let refusal = match T::multiply(job, &self.rules, shape, [a, b], out) {
            Err(refusal @ Error::Memory { budget: Some(_), .. }) => refusal,
            outcome => return outcome,
        };
        T::validate(a, 0, 0).and_then(|()| T::validate(b, 1, 0))?;
        let job = job.with_spectra(None).with_progress(job.progress.part(1, shape.count));
        let each = |item| {
            let [a_range, b_range, out_range] = shape.item(item);
            let (a, b, mut written) = (&a[a_range], &b[b_range], out_range.start);
            self.stream(job, Shape { count: 1, ..shape }, ([&Slice(a), &Slice(b)], std::ptr::eq(a, b)), &mut |terms| {
                out[written..][..terms.len()].clone_from_slice(terms);
                written += terms.len();
                Ok(())
            })
            .map_err(|error| error.shifted(out_range.start))
        };
        (0..shape.count).try_for_each(each).map_err(|error| match error {
            // The type cannot go through scratch files.
            Error::InvalidArgument(_) => refusal,
            _ => lesser(refusal, error),
        })
    }

    /// Computes the result `window_len` terms at a time, each in memory from the terms that reach it.
    fn in_windows(
        &self,
        job: Job,
        shape: Shape,
        window_len: usize,
        (sources, is_square): ([&dyn Source<T>; 2], bool),
        write: &mut dyn FnMut(&[T]) -> Result<()>,
    ) -> Result<()> {
        validate(sources)?;
        for start in (0..shape.out_len()).step_by(window_len) {
            let range = start..shape.out_len().min(start + window_len);
            let mut job = job.with_progress(job.progress.part(range.len(), shape.out_len()));
            let (window, [a_range, b_range]) = shape.restricted(range.clone());
            job.reserve(((a_range.len() + b_range.len() + range.len()) * size_of::<T>()) as u64)?;
            let b = if is_square && a_range == b_range { None } else { Some(read(sources[1], b_range)?) };
            let (a, mut out) = (read(sources[0], a_range)?, T::zeros(range.len())?);
            T::multiply(job, &self.rules, window, [&a, b.as_ref().unwrap_or(&a)], &mut out)
                .map_err(|e| e.shifted(start))?;
            write(&out)?;
        }
        Ok(())
    }
}

/// How many terms of the result can be computed in memory at a time, if that is all of them or takes O(n log m).
fn window_len<T>(job: &Job, shape: &Shape) -> Option<usize> {
    // Narrow integers are widened to words.
    let term_bytes = size_of::<T>().max(4) as u64;
    let room = usize::try_from(job.budget() / STREAM_BUDGET_DIVISOR / term_bytes).unwrap_or(usize::MAX);
    if shape.a_len.saturating_add(shape.b_len).saturating_add(shape.out_len()) <= room {
        return Some(shape.out_len());
    }
    let is_unbalanced = matches!(shape.keep, Keep::Window { .. }) && shape.a_len.min(shape.b_len) <= room / 8;
    is_unbalanced.then_some(room / 3)
}

fn read<T: Coefficient>(source: &dyn Source<T>, range: Range<usize>) -> Result<Vec<T>> {
    let mut terms = T::zeros(range.len())?;
    source.read(range.start, &mut terms)?;
    Ok(terms)
}

/// Every term is judged before anything is written, whether or not it reaches the result.
fn validate<T: Coefficient>(sources: [&dyn Source<T>; 2]) -> Result<()> {
    sources.into_iter().enumerate().try_for_each(|(operand, source)| {
        stream_pieces(source.terms())
            .try_for_each(|piece| T::validate(&read(source, piece.clone())?, operand, piece.start))
    })
}
