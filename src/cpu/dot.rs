//! Weighted sums at nearly the speed of memory: the bulk of the quick check.

use super::prefetch::fetch_later;
use super::simd::{FloatOps, InstructionSet, MAX_WORDS, Simd, load, store, vectorized, with_simd};
use crate::lanes::{FixedPoint, times_power_of_two};
use crate::lean::MapBoth;
use crate::runtime::memory::on_stack;
use crate::runtime::thresholds::{CHECK_STRIP_WORDS, PIECE_BYTES};
use num_complex::Complex;

/// For each of one or two columns, the exact sum of each word times its weight there, for fewer than 2^32 words. Any `offsets` are
/// first added to the words, modulo 2^32.
pub fn dot<const N: usize>(
    set: InstructionSet,
    words: &[u32],
    offsets: Option<&[u32]>,
    columns: [&[u32]; N],
) -> [u128; N] {
    with_simd!(set, |simd| vectorized!(simd, dot_in(simd, words, offsets, columns)))
}

/// Products are summed twice, whole and their high words alone. The second sum tells how often the first has wrapped.
#[inline(always)]
fn dot_in<S: Simd, const N: usize>(simd: S, words: &[u32], offsets: Option<&[u32]>, columns: [&[u32]; N]) -> [u128; N] {
    let mut sums = [[simd.splat(0); 2]; N];
    let pairs = columns[0].chunks_exact(S::WORDS).zip(columns[N - 1].chunks_exact(S::WORDS));
    let registers = words.chunks_exact(S::WORDS).zip(offsets.unwrap_or(words).chunks_exact(S::WORDS));
    for ((words, own_offsets), weights) in registers.zip(pairs) {
        // A thread usually takes the next piece next, which then arrives while this one is weighed.
        fetch_later(&words[..1], PIECE_BYTES / 4);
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
        let totals = [total(registers[0]), total(registers[1])];
        let rest =
            (words.len() / S::WORDS * S::WORDS..words.len()).map(|at| u64::from(word(at)) * u64::from(weights[at]));
        *exact = (u128::from(totals[1]) << 32) + u128::from(totals[0].wrapping_sub(totals[1] << 32));
        *exact += rest.map(u128::from).sum::<u128>();
    }
    exact
}

/// The bits in a digit of [`dot_doubles`], which leave room for the sum of a strip's products with a word.
pub const DOUBLE_DIGIT_BITS: usize = 32 - CHECK_STRIP_WORDS.ilog2() as usize;

/// The digits whose sums fit the registers together.
const DIGITS: usize = 3;

/// For at most [`CHECK_STRIP_WORDS`] f64, cuts the integers that they stand for into signed digits. Shows `take` the sum of
/// each digit times its term's weight, the highest digit first.
pub fn dot_doubles(
    set: InstructionSet,
    doubles: &[[u32; 2]],
    fixed: FixedPoint,
    weights: &[u64],
    take: &mut dyn FnMut(i128),
) {
    const HALF: u64 = 1 << (DOUBLE_DIGIT_BITS - 1);
    let passes = usize::from(fixed.bits) / (DIGITS * DOUBLE_DIGIT_BITS) + 1;
    // What the passes so far have left of each term.
    let left = if passes > 1 { doubles.len().next_multiple_of(MAX_WORDS / 2) } else { 0 };
    on_stack::<[u32; 2], CHECK_STRIP_WORDS, _>(left, |rests| {
        for pass in (0..passes).rev() {
            // Adding one of these rounds to its place, and leaves the digits above that in the significand of the sum. They
            // are made positive by `HALF` in the highest.
            let shifters = [1, 0].map_both(|digit| {
                let place = (DOUBLE_DIGIT_BITS * (DIGITS * pass + digit)) as i64 + i64::from(fixed.unit);
                times_power_of_two(((3 << 51) + (HALF << (DOUBLE_DIGIT_BITS * digit))) as f64, place).to_bits()
            });
            let source = (pass + 1 == passes).then_some(doubles);
            let [high, middle, low, of_weights] = with_simd!(set, |simd| {
                vectorized!(simd, weigh_digits(simd, source, rests, shifters, (weights, doubles.len())))
            });
            let excess = i128::from(HALF) * of_weights;
            [high - excess, middle, low - excess].into_iter().for_each(&mut *take);
        }
    })
}

/// The sum for each digit of `source`, or else of `rests`, and that of the weights. Any `rests` get what is left.
#[inline(always)]
fn weigh_digits<S: Simd>(
    simd: S,
    source: Option<&[[u32; 2]]>,
    rests: &mut [[u32; 2]],
    shifters: [u64; 2],
    (weights, count): (&[u64], usize),
) -> [i128; DIGITS + 1] {
    const MASK: u64 = (1 << DOUBLE_DIGIT_BITS) - 1;
    let (ops, len, shifters) = (simd.f64s(), S::WORDS / 2, [simd.splat_u64(shifters[0]), simd.splat_u64(shifters[1])]);
    let (mut sums, mut last) = ([[simd.splat(0); 2]; DIGITS + 1], [[0; 2]; MAX_WORDS / 2]);
    let tail = source.unwrap_or_default().chunks_exact(len).remainder();
    last[..tail.len()].copy_from_slice(tail);
    for (index, weights) in weights[..count.next_multiple_of(len)].chunks_exact(len).enumerate() {
        let terms = source.unwrap_or(rests).get(index * len..(index + 1) * len).unwrap_or(&last);
        fetch_later(&terms[..usize::from(source.is_some())], PIECE_BYTES / 8);
        let (terms, halves) = (load(terms), simd.split_u64(load(weights)));
        let upper = ops.add(terms, shifters[0]);
        let rest = ops.sub(terms, ops.sub(upper, shifters[0]));
        let low = ops.add(rest, shifters[1]);
        let high = simd.and(simd.shift_right_u64(upper, DOUBLE_DIGIT_BITS as u32), simd.splat_u64(2 * MASK + 1));
        for (sums, digit) in sums.iter_mut().zip([high, simd.and(upper, simd.splat_u64(MASK)), low]) {
            for (sum, half) in sums.iter_mut().zip(halves) {
                *sum = simd.add_u64(*sum, simd.mul_even(digit, half));
            }
        }
        sums[DIGITS] = [simd.add_u64(sums[DIGITS][0], halves[0]), simd.add_u64(sums[DIGITS][1], halves[1])];
        if let Some(place) = rests.get_mut(index * len..(index + 1) * len) {
            store(place, ops.sub(rest, ops.sub(low, shifters[1])));
        }
    }
    let mut totals = [0; DIGITS + 1];
    for (whole, [low, high]) in totals.iter_mut().zip(sums) {
        *whole = i128::from(total(low)) + (i128::from(total(high)) << 32);
    }
    totals
}

/// Of the pairs of words in a register, modulo 2^64.
#[inline(always)]
fn total(register: impl bytemuck::Pod) -> u64 {
    let mut sums = [0u64; MAX_WORDS / 2];
    store(&mut sums, register);
    sums.into_iter().fold(0, u64::wrapping_add)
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
