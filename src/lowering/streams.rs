//! Products whose operands, or the lowered copies of them, do not fit in memory.

use super::element::{Sink, Sources};
use super::{Element, Factors, Source};
use crate::execution::Job;
use crate::execution::split::{filling, for_each_item, stream_pieces};
use crate::plan::{Keep, Shape};
use crate::runtime::thresholds::STREAM_BUDGET_DIVISOR;
use crate::stop::{Result, Stop};
use std::io;
use std::ops::Range;

pub struct Slice<'a, T>(pub &'a [T]);

impl<T: Element> Source<T> for Slice<'_, T> {
    fn terms(&self) -> usize {
        self.0.len()
    }

    fn read(&self, start: usize, out: &mut [T]) -> io::Result<()> {
        out.clone_from_slice(&self.0[start..][..out.len()]);
        Ok(())
    }
}

/// Products of slices, as streams if the budget has no room for lowered copies of them.
#[inline]
pub fn multiply_slices<T: Element>(job: Job, factors: &Factors<[T]>, out: &mut [T]) -> Result<()> {
    job.at_once(|job| T::multiply(job, factors, out)).or_else(|error| after_refusal(error, job, factors, out))
}

/// Streams products that were refused for want of memory, and passes any other error on.
pub fn after_refusal<T: Element>(error: Stop, job: Job, factors: &Factors<[T]>, out: &mut [T]) -> Result<()> {
    let Stop::Unfit(lack) = error else { return Err(error) };
    let Factors { rules, shape, operands: [a, b], .. } = *factors;
    T::validate(a, 0, 0).and_then(|()| T::validate(b, 1, 0))?;
    let (job, single) = (for_each_item(job, &shape), Shape { count: 1, ..shape });
    if !T::can_split(rules) && window_len::<T>(&job, &single).is_none() {
        return Err(error);
    }
    for item in 0..shape.count {
        let [a_range, b_range, results] = shape.item(item);
        let (a, b, first) = (&a[a_range], &b[b_range], results.start);
        let factors: Sources<T> =
            Factors { rules, shape: single, operands: [&Slice(a), &Slice(b)], is_square: std::ptr::eq(a, b) };
        if let Err(error) = multiply(job, &factors, &mut filling(&mut out[results])) {
            return Err(lack.or_lesser(error.shifted(first)));
        }
    }
    Ok(())
}

/// One product: a window at a time, each in memory from the terms that reach it, or else split.
pub fn multiply<T: Element>(job: Job, factors: &Factors<dyn Source<T> + '_>, write: &mut Sink<T>) -> Result<()> {
    let Factors { rules, shape, operands: sources, is_square } = *factors;
    let Some(window_len) = window_len::<T>(&job, &shape) else { return T::multiply_split(job, None, factors, write) };
    validate(sources)?;
    for start in (0..shape.out_len()).step_by(window_len) {
        let range = start..shape.out_len().min(start + window_len);
        let mut job = job.part(range.len(), shape.out_len());
        let (window, [a_range, b_range]) = shape.restricted(range.clone());
        job.reserve(((a_range.len() + b_range.len() + range.len()) * size_of::<T>()) as u64)?;
        let b = if is_square && a_range == b_range { None } else { Some(read(sources[1], b_range)?) };
        let (a, mut out) = (read(sources[0], a_range)?, T::zeros(range.len())?);
        let factors = Factors::new(rules, window, [&a, b.as_ref().unwrap_or(&a)]);
        job.at_once(|job| T::multiply(job, &factors, &mut out)).map_err(|error| error.shifted(start))?;
        write(&out)?;
    }
    Ok(())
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

fn read<T: Element>(source: &dyn Source<T>, range: Range<usize>) -> Result<Vec<T>> {
    let mut terms = T::zeros(range.len())?;
    source.read(range.start, &mut terms)?;
    Ok(terms)
}

/// Every term is judged before anything is written, whether or not it reaches the result.
pub fn validate<T: Element>(sources: [&dyn Source<T>; 2]) -> Result<()> {
    (0..2).try_for_each(|operand| validate_terms(sources[operand], operand, 0..sources[operand].terms()))
}

pub fn validate_terms<T: Element>(source: &dyn Source<T>, operand: usize, terms: Range<usize>) -> Result<()> {
    let mut pieces = stream_pieces(terms.len()).map(|piece| terms.start + piece.start..terms.start + piece.end);
    pieces.try_for_each(|piece| T::validate(&read(source, piece.clone())?, operand, piece.start))
}
