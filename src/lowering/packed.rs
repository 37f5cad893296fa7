//! Products over GF(2), of polynomials that have 64 terms in a word, lowest bit first.

use super::words;
use crate::backend::Report;
use crate::cpu::binary::{self, Multiplier};
use crate::execution::{Job, Load, Request};
use crate::lanes::{Modulus, Words};
use crate::lean::MapBoth;
use crate::plan::{Keep, Shape, Target};
use crate::runtime::threads::{pieces, try_pieces};
use crate::runtime::thresholds::{PACKED_BLOCK_BYTES, SCHOOLBOOK_PACKED_WORDS};
use crate::stop::Result;
use std::ops::Range;

const WORD_BITS: usize = u64::BITS as usize;

/// The words that hold so many terms.
pub fn words_for(terms: usize) -> usize {
    terms.div_ceil(WORD_BITS)
}

/// The 64 terms from `first` on. Those past the end are zero.
#[inline]
pub fn word_at(terms: &[u64], first: usize) -> u64 {
    let word = |index: usize| u128::from(terms.get(first / WORD_BITS + index).copied().unwrap_or(0));
    ((word(0) | word(1) << WORD_BITS) >> (first % WORD_BITS)) as u64
}

/// Adds some terms to those of `sums` from `place` on.
fn add_terms(sums: &mut [u64], place: usize, terms: &[u64], added: Range<usize>) {
    let end = place + added.len();
    pieces(&mut sums[place / WORD_BITS..words_for(end)], 1, |first, sums| {
        for (index, sum) in (place / WORD_BITS + first..).zip(sums) {
            let (low, high) = (place.max(index * WORD_BITS), end.min((index + 1) * WORD_BITS));
            *sum ^= (word_at(terms, added.start + low - place) & u64::MAX >> (WORD_BITS - (high - low)))
                << (low % WORD_BITS);
        }
    });
}

/// The shape counts terms. Each polynomial starts a word, and any bits after its last term are zero.
pub fn multiply(job: Job, shape: &Shape, operands: [&[u64]; 2], out: &mut [u64]) -> Result<()> {
    let ([a_len, b_len], out_len) = ([shape.a_len, shape.b_len].map_both(words_for), out.len() / shape.count);
    // No shader has a carry-less multiplier, so a GPU is used only on request.
    job.on_device(0, Load::default, &mut |job| {
        let job = job.part(1, shape.count);
        let items = |mut job: Job, threads: usize, first: usize, out: &mut [u64]| {
            job.reserve(job.budget() - job.budget() / threads as u64)?;
            (first..).zip(out.chunks_mut(out_len)).try_for_each(|(item, out)| {
                let b = &operands[1][if shape.shared_b { 0 } else { item * b_len }..][..b_len];
                in_blocks(job, shape.keep, [&operands[0][item * a_len..][..a_len], b], out)
            })
        };
        match job.device.adapter() {
            Some(_) => items(job, 1, 0, out),
            None => {
                try_pieces(out, out_len, |first, out| items(job, job.machine().threads.min(shape.count), first, out))
            }
        }
    })
}

/// Both operands are cut into blocks that the budget holds, and the longer also to fill the transforms of the shorter.
fn in_blocks(mut job: Job, keep: Keep, [a, b]: [&[u64]; 2], out: &mut [u64]) -> Result<()> {
    let is_native = job.device.adapter().is_none() && !job.is_reference();
    let (short, long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    let most = usize::try_from(job.budget() / PACKED_BLOCK_BYTES[usize::from(!is_native)]).unwrap_or(usize::MAX);
    let short_len = short.len().min(1 << most.max(1).ilog2());
    let filling = if short_len > SCHOOLBOOK_PACKED_WORDS && is_native {
        (2 * short_len).next_power_of_two() - short_len
    } else {
        usize::MAX
    };
    let long_len = long.len().min(filling).min(most.max(short_len));
    let mut product = job.buffer::<u64>(short_len + long_len, 1)?;
    let job = job.part(1, short.len().div_ceil(short_len) * long.len().div_ceil(long_len));
    pieces(out, 1, |_, out| out.fill(0));
    for (i, x) in short.chunks(short_len).enumerate() {
        for (j, y) in long.chunks(long_len).enumerate() {
            let (first, product) = (WORD_BITS * (i * short_len + j * long_len), &mut product[..x.len() + y.len()]);
            let end = first + WORD_BITS * product.len();
            let (wanted, origin, period) = match keep {
                Keep::Window { start, len } => (start.max(first)..end.min(start + len), start, len),
                Keep::Wrap { len, .. } => (first..end, 0, len),
            };
            if wanted.is_empty() {
                continue;
            } else if is_native {
                let len =
                    binary::multiply(job.cpu(), Multiplier::beside(job.cpu().set), [x, y], product, job.progress)?;
                job.record(len, 1, &Report::default());
            } else {
                as_residues(job, [x, y], product)?;
            }
            let mut degree = wanted.start;
            while degree < wanted.end {
                let place = (degree - origin) % period;
                let next = wanted.end.min(degree + (period - place));
                add_terms(out, place, product, degree - first..next - first);
                degree = next;
            }
        }
    }
    Ok(())
}

/// With a residue modulo 2 for each term.
fn as_residues(mut job: Job, [a, b]: [&[u64]; 2], out: &mut [u64]) -> Result<()> {
    let mut spread = |words: &[u64]| {
        job.buffer(words.len(), WORD_BITS).map(|mut terms| {
            pieces(&mut terms, 1, |first, terms| {
                (first..)
                    .zip(terms)
                    .for_each(|(degree, term)| *term = (words[degree / WORD_BITS] >> (degree % WORD_BITS)) as u32 & 1);
            });
            terms
        })
    };
    let (a, b) = (spread(a)?, spread(b)?);
    let (shape, target) = (Shape::single(a.len(), b.len()), &Target::residues(Modulus::new(2).ok(), None, 1));
    let mut product = job.buffer(shape.full_len(), 1)?;
    let request = Request { shape, operands: [&a, &b].map_both(|terms| Words::unsigned(terms, 1)), target };
    job.with_spectra(None).at_once(|job| words::product_here(job, request, &mut product))?;
    let product = &*product;
    pieces(out, 1, |first, out| {
        for (word, terms) in out.iter_mut().zip(product[first * WORD_BITS..].chunks(WORD_BITS)) {
            *word = terms.iter().rev().fold(0, |high, &term| high << 1 | u64::from(term));
        }
    });
    Ok(())
}
