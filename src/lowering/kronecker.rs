//! Kronecker substitution, for coefficients that are too wide for the CRT. Each coefficient is cut into 64-bit chunks,
//! and each chunk becomes a term. Enough zero terms follow each coefficient that the chunks of neighbouring result
//! coefficients do not overlap.

use crate::backend::Outcome;
use crate::cpu::lift;
use crate::error::Error;
use crate::execution::{self, Job, Lowered, Request};
use crate::lanes::{Words, fill_word};
use crate::lean::MapBoth;
use crate::plan::Target;
use crate::runtime::threads::pieces;
use crate::runtime::thresholds::KRONECKER_CHUNK_WIDTH as CHUNK_WIDTH;
use crate::stop::Result;

/// A sum of products of chunks, which is below 2^128 times a length.
pub const SUM_WIDTH: usize = lift::sum_width(2);

/// Only the top chunk of a coefficient can be negative.
pub async fn multiply<'a>(mut job: Job<'a>, request: Request<'a>, out: &mut [u32]) -> Result<()> {
    let narrow = request.each_operand(|given, _| Lowered::narrowed(&mut job, given))?;
    let (Request { shape, target, .. }, operands @ [a, b]) = (request, narrow.both().map_both(Lowered::words));
    let slots = a.width.div_ceil(2) + b.width.div_ceil(2) - 1;
    let stretched = shape.stretched(slots).ok_or(Error::TooLarge)?;
    let cut = Request { shape, operands, target }.each_operand(|given, _| {
        let mut chunks = job.buffer(given.len() * slots, CHUNK_WIDTH)?;
        pieces(&mut chunks, slots * CHUNK_WIDTH, |first, chunks| {
            chunks.fill(0);
            for (chunks, integer) in
                chunks.chunks_exact_mut(slots * CHUNK_WIDTH).zip(given.slice(first..given.len()).iter())
            {
                for (chunk, pair) in chunks.chunks_exact_mut(CHUNK_WIDTH).zip(integer.chunks(2)) {
                    chunk[..pair.len()].copy_from_slice(pair);
                }
                let top = (given.width - 1) / 2;
                chunks[top * CHUNK_WIDTH..][given.width - 2 * top..CHUNK_WIDTH].fill(fill_word(integer, given.signed));
            }
        });
        Ok(Lowered::new(chunks, CHUNK_WIDTH, true))
    })?;
    let mut sums = job.buffer(stretched.out_total(), SUM_WIDTH)?;
    let width = 2 * slots + SUM_WIDTH;
    let mut joined = job.buffer(shape.out_total(), width)?;
    let chunks =
        Request { shape: stretched, operands: cut.both().map_both(Lowered::words), target: &Target::wide(SUM_WIDTH) };
    if execution::multiply(job, chunks, &mut sums).await? == Outcome::OutOfRange {
        return Err(Error::TooLarge.into());
    }
    pieces(&mut joined, width, |first, joined| {
        let sums = sums[first * slots * SUM_WIDTH..].chunks_exact(slots * SUM_WIDTH);
        for (integer, sums) in joined.chunks_exact_mut(width).zip(sums) {
            carry(sums, integer);
        }
    });
    lift::convert(Words::new(&joined, width, true), target, out)
}

/// Adds up signed sums that lie 64 bits apart, into an even number of words.
fn carry(sums: &[u32], words: &mut [u32]) {
    let (mut sums, mut carried) = (sums.as_chunks::<SUM_WIDTH>().0.iter(), 0i128);
    for pair in words.as_chunks_mut::<2>().0 {
        let [a, b, high @ ..] = sums.next().copied().unwrap_or_default();
        carried += i128::from(bytemuck::cast::<_, u64>([a, b]));
        *pair = bytemuck::cast(carried as u64);
        carried = (carried >> 64) + bytemuck::cast::<_, i128>(high);
    }
}
