//! Kronecker substitution: coefficients too wide for the CRT are cut into 64-bit chunks, each with a term of its own
//! and enough zero terms after them that the chunks of different products do not meet.

use crate::arith::{Words, fill_word};
use crate::cache::lock;
use crate::engine::integers::{self, Lowered};
use crate::engine::{Device, Job};
use crate::plan::{Shape, Target};
use crate::threads::pieces;
use crate::{Error, Result};
use std::sync::Mutex;

/// Two words and a sign: only the top chunk of a coefficient can be negative.
pub const CHUNK_WIDTH: usize = 3;
/// A sum of products of chunks, which is below 2^128 times a length.
pub const SUM_WIDTH: usize = 6;

pub fn multiply(
    mut job: Job,
    device: Device,
    shape: Shape,
    [a, b]: [Words; 2],
    target: &Target,
    out: &mut [u32],
) -> Result<()> {
    let slots = a.width.div_ceil(2) + b.width.div_ceil(2) - 1;
    let stretched = shape.stretched(slots).ok_or(Error::TooLarge)?;
    let mut cut = |given: Words| -> Result<_> {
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
    };
    let (cut_a, cut_b) = (cut(a)?, if a.is(&b) { None } else { Some(cut(b)?) });
    let mut sums = job.buffer(stretched.out_total(), SUM_WIDTH)?;
    let width = 2 * slots + SUM_WIDTH;
    let mut joined = job.buffer(shape.out_total(), width)?;
    let operands = [cut_a.words(), cut_b.as_ref().unwrap_or(&cut_a).words()];
    integers::multiply_on(job, device, stretched, operands, &Target::wide(SUM_WIDTH), &mut sums)?;
    pieces(&mut joined, width, |first, joined| {
        let sums = sums[first * slots * SUM_WIDTH..].chunks_exact(slots * SUM_WIDTH);
        for (integer, sums) in joined.chunks_exact_mut(width).zip(sums) {
            carry(sums, integer);
        }
    });
    integers::convert(Words { data: &joined, width, signed: true }, target, out)
}

/// Adds up signed sums that lie 64 bits apart, into an even number of words, and returns what it carries out of them.
fn carry(sums: &[u32], words: &mut [u32]) -> i128 {
    let (mut sums, mut carried) = (sums.as_chunks::<SUM_WIDTH>().0.iter(), 0i128);
    for pair in words.as_chunks_mut::<2>().0 {
        let [a, b, high @ ..] = sums.next().copied().unwrap_or_default();
        carried += i128::from(bytemuck::cast::<_, u64>([a, b]));
        *pair = bytemuck::cast(carried as u64);
        carried = (carried >> 64) + bytemuck::cast::<_, i128>(high);
    }
    carried
}

/// [`carry`] for sums that are not negative, in pieces at once.
pub fn carry_into_limbs(sums: &[u32], limbs: &mut [u64]) {
    let carries = Mutex::new(Vec::new());
    let len = limbs.len();
    pieces(limbs, 1, |first, limbs| {
        let carried = carry(&sums[first * SUM_WIDTH..], bytemuck::cast_slice_mut(limbs));
        if first + limbs.len() < len {
            lock(&carries).push((first + limbs.len(), carried as u128));
        }
    });
    // Each limb that a carry runs through is left zero and stops the next one, so this takes linear time at worst.
    for &(first, mut carried) in lock(&carries).iter() {
        for limb in &mut limbs[first..] {
            carried += u128::from(*limb);
            (*limb, carried) = (carried as u64, carried >> 64);
            if carried == 0 {
                break;
            }
        }
    }
}
