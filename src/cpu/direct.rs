//! Small products of floats by their definition, summed in f64.

use super::simd::{InstructionSet, vectorized};
use crate::lanes::Real;
use crate::runtime::memory::scratch;
use crate::runtime::thresholds::SHORT_TERMS;

/// Terms of the result that are summed at a time, in registers.
const BLOCK: usize = 32;

/// The terms from degree `start` of a product, each of which is `parts` floats: 2 for a complex one.
pub fn multiply<F: Real>(set: InstructionSet, [a, b]: [&[F]; 2], parts: usize, start: usize, out: &mut [f64]) {
    let (short, long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    let (short_len, long_len) = (short.len() / parts, long.len() / parts);
    // Each part of the shorter operand, and then of the longer between blocks of zeros.
    let stride = short_len + long_len + 2 * BLOCK;
    scratch::<f64, { 4 * (SHORT_TERMS + BLOCK) }, _>(parts * stride, |planes| {
        for (part, plane) in planes.chunks_mut(stride).enumerate() {
            for (from, at) in [(short, 0), (long, short_len + BLOCK)] {
                plane[at..].iter_mut().zip(from.chunks_exact(parts)).for_each(|(to, term)| *to = term[part].widen());
            }
        }
        for (index, out) in out.chunks_mut(BLOCK * parts).enumerate() {
            let first = start + index * BLOCK;
            let reaching = (first + 1).saturating_sub(long_len)..short_len.min(first + BLOCK);
            let sums = |short: usize, long: usize| {
                let window = &planes[long * stride + short_len + BLOCK + first + 1 - reaching.end..];
                block(set, &planes[short * stride..][reaching.clone()], window)
            };
            if parts == 1 {
                out.copy_from_slice(&sums(0, 0)[..out.len()]);
                continue;
            }
            let [both_real, both_imaginary, mixed, crossed] = [sums(0, 0), sums(1, 1), sums(0, 1), sums(1, 0)];
            for (at, term) in out.chunks_exact_mut(2).enumerate() {
                term.copy_from_slice(&[both_real[at] - both_imaginary[at], mixed[at] + crossed[at]]);
            }
        }
    });
}

/// The last factor meets the start of the window.
fn block(set: InstructionSet, factors: &[f64], window: &[f64]) -> [f64; BLOCK] {
    vectorized!(set, {
        let mut sums = [0.0; BLOCK];
        for (factor, terms) in factors.iter().rev().zip(window.windows(BLOCK)) {
            for at in 0..BLOCK {
                sums[at] += factor * terms[at];
            }
        }
        sums
    })
}
