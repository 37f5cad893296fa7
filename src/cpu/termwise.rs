//! Sums of a lane's terms, which are given as words. They are compiled for each scalar arithmetic, which lanes share.

use super::simd::{InstructionSet, vectorized};
use crate::lanes::{Lane, Roots, with_lane};
use crate::runtime::thresholds::STRIP_LEN;
use bytemuck::{cast_slice, cast_slice_mut};

/// Adds or subtracts terms, as far as both slices go.
pub fn accumulate(set: InstructionSet, lane: &Lane, sums: &mut [u32], terms: &[u32], subtract: bool) {
    #[inline(never)]
    fn run<A: Roots>(set: InstructionSet, arithmetic: A, sums: &mut [u32], terms: &[u32], subtract: bool) {
        let (sums, terms) = (cast_slice_mut(sums), cast_slice(terms));
        vectorized!(set, {
            for (sum, &term) in sums.iter_mut().zip(terms) {
                *sum = if subtract { arithmetic.sub(*sum, term) } else { arithmetic.add(*sum, term) };
            }
        });
    }
    with_lane!(*lane, |arithmetic| run(set, arithmetic, sums, terms, subtract));
}

/// Replaces each term c by (c - r) / 2, where r is the same term of `long` modulo x^`period` + 1. The terms are those
/// from `first` on.
pub fn halve_difference(set: InstructionSet, lane: &Lane, terms: (usize, &mut [u32]), long: &[u32], period: usize) {
    #[inline(never)]
    fn run<A: Roots>(set: InstructionSet, arithmetic: A, terms: (usize, &mut [u32]), long: &[u32], period: usize) {
        let (first, terms, long) = (terms.0, cast_slice_mut(terms.1), cast_slice(long));
        vectorized!(set, {
            for (index, strip) in terms.chunks_mut(STRIP_LEN).enumerate() {
                for pair in long.chunks_exact(2 * period) {
                    let start = first + index * STRIP_LEN;
                    for (term, (&even, &odd)) in strip.iter_mut().zip(pair[start..].iter().zip(&pair[period + start..]))
                    {
                        *term = arithmetic.sub(*term, arithmetic.sub(even, odd));
                    }
                }
                for term in strip {
                    *term = arithmetic.half(*term);
                }
            }
        });
    }
    with_lane!(*lane, |arithmetic| run(set, arithmetic, terms, long, period));
}
