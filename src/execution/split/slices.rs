//! Products of operands that are in memory. A product is split if its transforms are too large.

use super::streamed::split_product;
use super::{Stream, Streams};
use crate::backend::Outcome;
use crate::execution::product::in_memory;
use crate::execution::{Job, Request};
use crate::lean::MapBoth;
use crate::plan::Shape;
use crate::runtime::pending::Pending;
use crate::stop::{Result, Stop};

/// As [`in_memory`] says, at any size.
pub async fn multiply(job: Job<'_>, request: Request<'_>, out: &mut [u32]) -> Result<Outcome> {
    match in_memory(job, request, out).await {
        Err(error) => after_refusal(error, job, request, out).await,
        outcome => outcome,
    }
}

/// Splits a product that was refused for want of memory, and passes any other error on.
pub fn after_refusal<'a>(error: Stop, job: Job<'a>, request: Request<'a>, out: &'a mut [u32]) -> Pending<'a, Outcome> {
    Box::pin(async move {
        let Stop::Unfit(lack) = error else { return Err(error) };
        let (Request { shape, target, .. }, job) = (request, for_each_item(job, &request.shape));
        for (item, out) in out.chunks_mut(shape.out_len() * target.width).enumerate() {
            let [a, b, results] = shape.item(item);
            let operands = [request.operands[0].slice(a), request.operands[1].slice(b)];
            let readers = operands.map_both(|terms| {
                move |start: usize, words: &mut [u32]| {
                    words.copy_from_slice(&terms.data[start * terms.width..][..words.len()]);
                    Ok(())
                }
            });
            let [a, b] = [0, 1].map_both(|side| Stream {
                len: operands[side].len(),
                width: operands[side].width,
                signed: operands[side].signed,
                read: &readers[side],
            });
            let (shape, b) = (Shape { count: 1, ..shape }, (!operands[0].is(&operands[1])).then_some(b));
            if let Err(error) = split_product(job, Streams { shape, a, b, target }, &mut filling(out)).await {
                return Err(lack.or_lesser(error.shifted(results.start)));
            }
        }
        Ok(Outcome::Done)
    })
}

/// The job for each of the products of a batch, if they are taken one at a time.
pub fn for_each_item<'a>(job: Job<'a>, shape: &Shape) -> Job<'a> {
    job.with_spectra(None).part(1, shape.count)
}

/// Writes what it is given to `out`, in order.
pub fn filling<E: Clone>(out: &mut [E]) -> impl FnMut(&[E]) -> Result<()> {
    let mut written = 0;
    move |values| {
        out[written..][..values.len()].clone_from_slice(values);
        written += values.len();
        Ok(())
    }
}
