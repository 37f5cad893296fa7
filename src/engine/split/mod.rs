//! Products beyond the primes, the device or the memory budget, as [`Split`](crate::plan::Split) plans them. Operands
//! are read and results written in pieces, so neither needs to be in memory.

mod floats;
mod integers;
mod matrix;
mod store;

pub use floats::{float_slices, floats};
pub use integers::{integer_slices, integers};

use super::Job;
use crate::arith::Node;
use crate::plan::thresholds::{MAX_LOG_LEN, MIN_ROW_LEN, STREAM_TERMS};
use crate::plan::{Keep, Shape};
use crate::{Error, Result};
use std::ops::Range;

/// An operand that is read in pieces: `read(start, values)` gives consecutive terms of `width` values each.
#[derive(Clone, Copy)]
pub struct Stream<'a, E> {
    pub len: usize,
    pub width: usize,
    pub signed: bool,
    pub read: &'a matrix::Reader<'a, E>,
}

/// Takes the result in order.
pub type Writer<'a, E> = dyn FnMut(&[E]) -> Result<()> + 'a;

/// `0..len` in pieces small enough to lie outside the budget.
pub fn stream_pieces(len: usize) -> impl Iterator<Item = Range<usize>> {
    (0..len).step_by(STREAM_TERMS).map(move |start| start..len.min(start + STREAM_TERMS))
}

/// Of two refusals for want of memory, the one that asks for less.
pub fn lesser(first: Error, second: Error) -> Error {
    match (&first, &second) {
        (Error::Memory { needed, .. }, Error::Memory { needed: other, budget: Some(_) }) if needed < other => first,
        _ => second,
    }
}

/// The length and node of the one transform that is split, and whether it holds the whole product.
fn outline(shape: &Shape, unwrapped: Node) -> Result<(usize, Node, bool)> {
    // Two rows, even for real terms.
    let min_len = 4 * MIN_ROW_LEN;
    let len = match shape.keep {
        Keep::Wrap { len, node } if shape.suits_transform(min_len) && node.0 >= unwrapped.0 => {
            return Ok((len, node, false));
        }
        Keep::Wrap { .. } => shape.full_len(),
        Keep::Window { start, len } => (start + len).max(shape.full_len() - start).max(shape.a_len).max(shape.b_len),
    };
    if len >> MAX_LOG_LEN > 0 {
        Err(Error::TooLarge)
    } else {
        Ok((len.max(min_len).next_power_of_two(), unwrapped, true))
    }
}

/// Splits each product of a batch in memory. `widths` are the values in a term of each operand and of the result.
fn each_item<E: Copy>(
    job: Job,
    shape: Shape,
    ([a, b], out): ([&[E]; 2], &mut [E]),
    (widths, signed): ([usize; 3], [bool; 2]),
    multiply: impl Fn(Job, Shape, Stream<E>, Option<Stream<E>>, &mut Writer<E>) -> Result<()>,
) -> Result<()> {
    let job = job.with_spectra(None).with_progress(job.progress.part(1, shape.count));
    for (item, mut rest) in out.chunks_mut(shape.out_len() * widths[2]).enumerate() {
        let [a_range, b_range, out_range] = shape.item(item);
        let is_square = std::ptr::eq(a, b) && a_range == b_range;
        let [read_a, read_b] =
            [(a, a_range.start, widths[0]), (b, b_range.start, widths[1])].map(|(all, first, width)| {
                move |start: usize, values: &mut [E]| {
                    values.copy_from_slice(&all[(first + start) * width..][..values.len()]);
                    Ok(())
                }
            });
        let a = Stream { len: shape.a_len, width: widths[0], signed: signed[0], read: &read_a };
        let b = Stream { len: shape.b_len, width: widths[1], signed: signed[1], read: &read_b };
        multiply(job, Shape { count: 1, ..shape }, a, (!is_square).then_some(b), &mut |values| {
            let (next, later) = std::mem::take(&mut rest).split_at_mut(values.len());
            next.copy_from_slice(values);
            rest = later;
            Ok(())
        })
        .map_err(|error| error.shifted(out_range.start))?;
    }
    Ok(())
}
