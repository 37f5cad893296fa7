//! Exact weighted sums of the terms of transforms, for their check.
//!
//! A sum has a place for each power of 2^32, in which nothing is carried: there are `2 * width` of them.

use super::dot::dot;
use super::simd::{InstructionSet, vectorized};
use crate::lanes::Words;
use bytemuck::cast;

/// Adds each term times its weight, which has one word or as many as the term.
pub fn sequence(set: InstructionSet, terms: Words, weights: Words, sum: &mut [u128]) {
    /// Of `N` words times `M`, a limb of two at a time.
    fn in_limbs<const N: usize, const M: usize>(terms: &[u32], weights: &[u32], sum: &mut [u128]) {
        let limb = |words: &[u32], at: usize| cast::<_, u64>([words[at], words.get(at + 1).copied().unwrap_or(0)]);
        for (i, j) in (0..N).step_by(2).flat_map(|i| (0..M).step_by(2).map(move |j| (i, j))) {
            let (mut low, mut carries) = (0u128, 0u64);
            for (term, weight) in terms.as_chunks::<N>().0.iter().zip(weights.as_chunks::<M>().0) {
                let carry;
                (low, carry) = low.overflowing_add(u128::from(limb(term, i)) * u128::from(limb(weight, j)));
                carries = carries.wrapping_add(carry.into());
            }
            sum[i + j] += u128::from(low as u64);
            sum[i + j + 2] += low >> 64 | u128::from(carries) << 64;
        }
    }
    match (terms.width, weights.width) {
        (1, _) => sum[0] += dot(set, terms.data, None, [weights.data])[0],
        (2, 1) => in_limbs::<2, 1>(terms.data, weights.data, sum),
        (2, _) => in_limbs::<2, 2>(terms.data, weights.data, sum),
        (_, 1) => in_limbs::<8, 1>(terms.data, weights.data, sum),
        _ => in_limbs::<8, 8>(terms.data, weights.data, sum),
    }
}

/// The same for each column of some rows, which have a weight each.
pub fn columns(set: InstructionSet, rows: Words, weights: Words, sums: &mut [u128]) {
    let (width, row_words) = (rows.width, sums.len() / 2);
    for place in 0..weights.width {
        // The sum of the high words tells how often that of the whole products has wrapped.
        let (mut wholes, mut highs) = (vec![0u64; row_words], vec![0u64; row_words]);
        vectorized!(set, {
            for (row, weight) in rows.data.chunks_exact(row_words).zip(weights.iter()) {
                for ((whole, high), &word) in wholes.iter_mut().zip(&mut highs).zip(row) {
                    let product = u64::from(word) * u64::from(weight[place]);
                    (*whole, *high) = (whole.wrapping_add(product), high.wrapping_add(product >> 32));
                }
            }
        });
        for (word, (whole, high)) in wholes.into_iter().zip(highs).enumerate() {
            let exact = (u128::from(high) << 32) + u128::from(whole.wrapping_sub(high << 32));
            sums[word / width * 2 * width + word % width + place] += exact;
        }
    }
}
