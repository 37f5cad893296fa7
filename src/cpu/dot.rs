//! Weighted sums at nearly the speed of memory: the bulk of the quick check.

use super::prefetch::fetch;
use super::simd::{FloatOps, InstructionSet, Simd, load, store, vectorized, with_simd};
use crate::runtime::thresholds::PIECE_BYTES;
use num_complex::Complex;

/// For each of one or two columns, the exact sum of each word times its weight there, for fewer than 2^32 words. Any `offsets` are
/// first added to the words, modulo 2^32. The words are `source`, or were made of it.
pub fn dot<const N: usize>(
    set: InstructionSet,
    [words, source]: [&[u32]; 2],
    offsets: Option<&[u32]>,
    columns: [&[u32]; N],
) -> [u128; N] {
    with_simd!(set, |simd| vectorized!(simd, dot_in(simd, [words, source], offsets, columns)))
}

/// Products are summed twice, whole and their high words alone. The second sum tells how often the first has wrapped.
#[inline(always)]
fn dot_in<S: Simd, const N: usize>(
    simd: S,
    [words, source]: [&[u32]; 2],
    offsets: Option<&[u32]>,
    columns: [&[u32]; N],
) -> [u128; N] {
    let (mut sums, mut upcoming) = ([[simd.splat(0); 2]; N], source.as_ptr().addr().wrapping_add(PIECE_BYTES));
    let step = size_of_val(source) * S::WORDS / words.len().max(1);
    let pairs = columns[0].chunks_exact(S::WORDS).zip(columns[N - 1].chunks_exact(S::WORDS));
    let registers = words.chunks_exact(S::WORDS).zip(offsets.unwrap_or(words).chunks_exact(S::WORDS));
    for ((words, own_offsets), weights) in registers.zip(pairs) {
        // A thread usually takes the next piece next, which then arrives while this one is weighed.
        fetch(upcoming);
        upcoming = upcoming.wrapping_add(step);
        let words = if offsets.is_some() { simd.add(load(words), load(own_offsets)) } else { load(words) };
        for ([wholes, highs], weights) in sums.iter_mut().zip([load(weights.0), load(weights.1)]) {
            let (even, odd) =
                (simd.mul_even(words, weights), simd.mul_even(simd.odd_words(words), simd.odd_words(weights)));
            *wholes = simd.add_u64(*wholes, simd.add_u64(even, odd));
            *highs = simd.add_u64(*highs, simd.add_u64(simd.split_u64(even)[1], simd.split_u64(odd)[1]));
        }
    }
    let (mut exact, word) = ([0; N], |at: usize| words[at].wrapping_add(offsets.map_or(0, |offsets| offsets[at])));
    for ((exact, registers), weights) in exact.iter_mut().zip(sums).zip(columns) {
        let mut totals = [0u64; 2];
        for (total, register) in totals.iter_mut().zip(registers) {
            let mut sums = [0u64; super::simd::MAX_WORDS / 2];
            store(&mut sums, register);
            *total = sums.into_iter().fold(0, u64::wrapping_add);
        }
        let rest =
            (words.len() / S::WORDS * S::WORDS..words.len()).map(|at| u64::from(word(at)) * u64::from(weights[at]));
        *exact = (u128::from(totals[1]) << 32) + u128::from(totals[0].wrapping_sub(totals[1] << 32));
        *exact += rest.map(u128::from).sum::<u128>();
    }
    exact
}

/// Floats in one stretch of the table of powers.
pub const FLOAT_STRIP: usize = 1024;
/// Independent sums, which fill the widest register.
const SUMS: usize = 16;

/// The real and the imaginary parts of what each float of a strip is multiplied by.
pub type FloatWeights = [[f32; FLOAT_STRIP]; 2];

/// For at most a strip of floats: the weighted sum for each of the `weights`, and the sum of the squares.
pub fn weigh<const N: usize>(
    set: InstructionSet,
    floats: &[f32],
    weights: &[FloatWeights; N],
) -> ([Complex<f64>; N], f64) {
    #[inline(always)]
    fn total(sums: [f32; SUMS]) -> f64 {
        let mut halves = [0.0; SUMS / 2];
        for index in 0..SUMS / 2 {
            halves[index] = f64::from(sums[index]) + f64::from(sums[SUMS / 2 + index]);
        }
        ((halves[0] + halves[4]) + (halves[1] + halves[5])) + ((halves[2] + halves[6]) + (halves[3] + halves[7]))
    }
    /// Keeps the square of a coefficient of a product of moderate floats, up to 2^70, within range.
    const DAMPING: f32 = 1.0 / (1u32 << 14) as f32;
    with_simd!(set, |simd| vectorized!(simd, {
        let (ops, width) = (simd.f32s(), size_of_val(&simd.splat(0)) / 4);
        let (groups, rest) = floats.as_chunks::<SUMS>();
        let mut last = [0.0; SUMS];
        last[..rest.len()].copy_from_slice(rest);
        let (mut all_sums, mut all_squares) = ([[[0f32; SUMS]; 2]; N], [0f32; SUMS]);
        // Two registers at a time, where a group has them, hide the latency of the sums.
        let registers = (SUMS / width).min(2);
        for part in (0..SUMS).step_by(registers * width) {
            let (mut sums, mut squares) = ([[[simd.splat(0); 2]; N]; 2], [simd.splat(0); 2]);
            for index in 0..floats.len().div_ceil(SUMS).min(FLOAT_STRIP / SUMS) {
                let group = groups.get(index).unwrap_or(&last);
                for (register, at) in (0..registers).map(|register| (register, part + register * width)) {
                    let values = load(&group[at..]);
                    let damped = ops.mul(values, simd.splat(DAMPING.to_bits()));
                    squares[register] = ops.mul_add(damped, damped, squares[register]);
                    for (sum, weights) in sums[register].as_flattened_mut().iter_mut().zip(weights.as_flattened()) {
                        *sum = ops.mul_add(values, load(&weights[index * SUMS + at..]), *sum);
                    }
                }
            }
            for (register, at) in (0..registers).map(|register| (register, part + register * width)) {
                store(&mut all_squares[at..], squares[register]);
                for (all, &sum) in all_sums.as_flattened_mut().iter_mut().zip(sums[register].as_flattened()) {
                    store(&mut all[at..], sum);
                }
            }
        }
        let mut values = [Complex::ZERO; N];
        for (value, [re, im]) in values.iter_mut().zip(all_sums) {
            *value = Complex::new(total(re), total(im));
        }
        (values, total(all_squares) / f64::from(DAMPING * DAMPING))
    }))
}
