//! Products of operands that are in memory. A product is split if its transforms are too large.

use super::{Stream, Streams, multiply_streams};
use crate::backend::Outcome;
use crate::error::{Error, Result};
use crate::execution::product::in_memory;
use crate::execution::{Job, Request};
use crate::plan::Shape;
use std::ops::Range;

/// As [`in_memory`] says, at any size.
pub fn multiply(job: Job, request: Request, out: &mut [u32]) -> Result<Outcome> {
    or_split(in_memory(job, request, out), job, request, out)
}

/// Splits a product that was refused for want of memory.
#[inline]
pub fn or_split(outcome: Result<Outcome>, job: Job, request: Request, out: &mut [u32]) -> Result<Outcome> {
    let Err(refusal @ Error::Memory { budget: Some(_), .. }) = outcome else { return outcome };
    let Request { shape, operands, target } = request;
    let split = each_item(job, shape, (out, target.width), &|job, shape, ranges, write| {
        let operands = [0, 1].map(|side| operands[side].slice(ranges[side].clone()));
        let readers = operands.map(|terms| {
            move |start: usize, words: &mut [u32]| {
                words.copy_from_slice(&terms.data[start * terms.width..][..words.len()]);
                Ok(())
            }
        });
        let [a, b] = [0, 1].map(|side| Stream {
            len: operands[side].len(),
            width: operands[side].width,
            signed: operands[side].signed,
            read: &readers[side],
        });
        multiply_streams(job, Streams { shape, a, b: (!operands[0].is(&operands[1])).then_some(b), target }, write)
    });
    split.map(|()| Outcome::Done).map_err(|error| refusal.or_lesser(error))
}

/// Computes one product, whose operands lie in these ranges, and writes its result in order.
type Item<'a, E> = dyn Fn(Job, Shape, [Range<usize>; 2], &mut dyn FnMut(&[E]) -> Result<()>) -> Result<()> + 'a;

/// Takes the products of a batch one at a time. Each term of their results is `width` values.
pub fn each_item<E: Clone>(job: Job, shape: Shape, (out, width): (&mut [E], usize), multiply: &Item<E>) -> Result<()> {
    let job = job.with_spectra(None).with_progress(job.progress.part(1, shape.count));
    (0..shape.count).try_for_each(|item| {
        let [a, b, results] = shape.item(item);
        let mut written = results.start * width;
        let write = &mut |values: &[E]| {
            out[written..][..values.len()].clone_from_slice(values);
            written += values.len();
            Ok(())
        };
        multiply(job, Shape { count: 1, ..shape }, [a, b], write).map_err(|error| error.shifted(results.start))
    })
}
