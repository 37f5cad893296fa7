//! Combines the lanes of a split product into its result, and writes the terms in order.

use super::{Reader, Streams, Writer, stream_pieces};
use crate::cpu::lift;
use crate::error::Error;
use crate::execution::{Fold, Job};
use crate::lanes::{Arithmetic, Words, with_lane};
use crate::lean::Collected;
use crate::plan::{Keep, Lanes, Shape};
use crate::stop::{Result, Stop};
use bytemuck::{Zeroable, cast_slice_mut};
use std::ops::Range;

/// Gives the words of consecutive terms of a lane's transform, by the index of the lane and of the first of them.
type Terms<'a> = dyn Fn(usize, usize, &mut [u32]) -> Result<()> + Sync + 'a;

/// Writes these results, from which the index in an error counts. The transforms may be of the `whole` product.
pub fn write_results(
    job: Job,
    Streams { shape, target, .. }: Streams,
    (lanes, whole, read): (&Lanes, bool, &Terms),
    results: Range<usize>,
    write: &mut Writer,
) -> Result<()> {
    let (width, mut terms, mut out) = (lanes.get(0).0.width(), Vec::new(), Vec::new());
    stream_pieces(results.len()).try_for_each(|piece| {
        job.progress.check()?;
        terms.resize(piece.len() * lanes.count() * width, 0);
        out.resize(piece.len() * target.width, 0);
        for (index, terms) in terms.chunks_mut(piece.len() * width).enumerate() {
            let (read, first) = (&|start, out: &mut [u32]| read(index, start, out), results.start + piece.start);
            with_lane!(lanes.get(index).0, |arithmetic| read_kept(arithmetic, (&shape, whole), read, first, terms))?;
        }
        if matches!(lanes, Lanes::Direct(_)) && width == target.width {
            return write(&terms);
        }
        match lift::from_lanes(job.cpu().set, lanes, Words::unsigned(&terms, width), target, &mut out) {
            // An earlier term may overflow a narrower type.
            Err(error @ Stop::Failed(Error::Overflow { index, .. })) => {
                write(&out[..index * target.width]).and(Err(error.shifted(piece.start)))
            }
            outcome => outcome.and_then(|()| write(&out)),
        }
    })
}

/// Reads the results from `first` of a shape, given the terms of the transform. If that is of the `whole` product, any
/// wrapping is done here.
fn read_kept<A: Arithmetic>(
    arithmetic: A,
    (shape, whole): (&Shape, bool),
    terms: &Reader,
    first: usize,
    out: &mut [u32],
) -> Result<()> {
    match shape.keep {
        Keep::Window { start, .. } => terms(start + first, out),
        Keep::Wrap { .. } if !whole => terms(first, out),
        Keep::Wrap { .. } => {
            let (zero, len) = (Zeroable::zeroed(), out.len() / A::WIDTH);
            let turn = |from: usize, subtract: bool| {
                let mut wrapped = vec![zero; len];
                terms(from, cast_slice_mut(&mut wrapped[..len.min(shape.full_len() - from)]))?;
                wrapped.iter_mut().filter(|_| subtract).for_each(|term| *term = arithmetic.sub(zero, *term));
                Ok(wrapped)
            };
            let add = |sums: Result<Vec<_>>, more: Result<Vec<_>>| {
                Ok(sums?.into_iter().zip(more?).map(|(x, y)| arithmetic.add(x, y)).collected())
            };
            let sums = Fold::of(shape).sum(shape.full_len(), first, &turn, &add);
            out.copy_from_slice(A::words(&sums.unwrap_or_else(|| Ok(vec![zero; len]))?).data);
            Ok(())
        }
    }
}
