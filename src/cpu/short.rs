//! Short products of integers or residues by their definition, on the stack. Each term is reduced once.

use super::lift::{ROUNDER, Remainders, convert, doubles, put_residue, put_residues};
use super::simd::{FloatOps, InstructionSet, MAX_WORDS, Simd, load, store, vectorized, with_simd};
use crate::lanes::{Modular, Modulus, Words, fill_word};
use crate::lean::MapBoth;
use crate::plan::Target;
use crate::runtime::memory::on_stack;
use crate::runtime::thresholds::{SHORT_INTEGER_STEPS, SHORT_NARROW_STEPS, SHORT_TERMS, SHORT_WIDE_STEPS};
use crate::stop::Result;
use bytemuck::{cast, cast_slice, cast_slice_mut};

/// Terms of the shorter operand in one step. That many products of residues below 2^31 fit 64 bits, beside a word.
const STEP: usize = 4;
/// [`SHORT_TERMS`] products of a word and so many bits fit 63 bits.
const PART_BITS: u32 = 22;
/// Zeros on each side of an operand, so that a register can start anywhere.
const MARGIN: usize = MAX_WORDS + STEP;

/// The whole product of operands of at most [`SHORT_TERMS`], unless transforms would be faster: in the target's own lane,
/// if it `has_lane`, or else through the CRT. Each operand comes with its length.
#[inline]
pub fn multiply(
    set: InstructionSet,
    [a, b]: Operands,
    target: &Target,
    has_lane: bool,
    out: &mut [u32],
) -> Option<Result<()>> {
    let (operands, way) = (if a.1 <= b.1 { [a, b] } else { [b, a] }, usize::from(!has_lane));
    // Steps for each term of the result decide, since transforms take about the same time for each.
    let is_within = |steps: usize| a.1 * b.1 <= steps * (a.1 + b.1);
    match &target.modulus {
        Some(modulus) if modulus.largest() >> 31 == 0 => {
            is_within(SHORT_NARROW_STEPS[way]).then(|| narrow(set, modulus, operands, (out, target.width))).map(Ok)
        }
        Some(modulus) => {
            is_within(SHORT_WIDE_STEPS[way]).then(|| wide(set, modulus, operands, (out, target.width))).map(Ok)
        }
        None => is_within(SHORT_INTEGER_STEPS).then(|| integers(operands, target, out))?,
    }
}

/// Writes residues, which are one word or two.
#[inline(always)]
fn stage<V: Copy + Ord + TryFrom<u64> + Default>(modulus: &Modulus, terms: Words, residues: &mut [V]) {
    let narrowed = |value: u64| V::try_from(value).unwrap_or_default();
    let mut most = 0;
    let mut copy = |to: &mut V, value: u64| (*to, most) = (narrowed(value), most.max(value));
    match terms.width {
        1 => residues.iter_mut().zip(terms.data).for_each(|(to, &word)| copy(to, word.into())),
        2 => residues.iter_mut().zip(terms.data.as_chunks::<2>().0).for_each(|(to, &pair)| copy(to, cast(pair))),
        _ => {}
    }
    if terms.width > 2 || most > modulus.largest() || terms.signed && most >> (32 * terms.width - 1) == 1 {
        reduce(modulus, terms, &mut |index, residue| residues[index] = narrowed(residue));
    }
}

#[cold]
fn reduce(modulus: &Modulus, terms: Words, put: &mut dyn FnMut(usize, u64)) {
    terms.iter().enumerate().for_each(|(index, term)| put(index, modulus.reduce_words(term, terms.signed)));
}

type Operands<'a> = [(Words<'a>, usize); 2];

/// For a modulus of at most 2^31.
fn narrow(set: InstructionSet, modulus: &Modulus, operands: Operands, (out, width): (&mut [u32], usize)) {
    let (lens, operands) = (operands.map_both(|operand| operand.1), operands.map_both(|operand| operand.0));
    let (short_len, long_len) = (lens[0].next_multiple_of(STEP), lens[1] + 2 * MARGIN);
    on_stack::<u32, { 2 * (SHORT_TERMS + MARGIN) }, _>(short_len + long_len, |room| {
        let (short, long) = room.split_at_mut(short_len);
        with_simd!(set, |simd| vectorized!(simd, {
            stage(modulus, operands[0], &mut short[..lens[0]]);
            stage(modulus, operands[1], &mut long[MARGIN..][..lens[1]]);
            columns(simd, modulus.largest() as u32, [short, long], (out, width));
        }));
    });
}

/// A register of columns at a time: the even ones and the odd ones each have 64-bit sums.
#[inline(always)]
fn columns<S: Simd>(simd: S, largest: u32, [short, long]: [&[u32]; 2], (out, width): (&mut [u32], usize)) {
    let (ops, zero, long_len) = (simd.f64s(), simd.splat(0), long.len() - 2 * MARGIN);
    let (modulus, reciprocal) = (simd.splat(largest + 1), f64::from(largest + 1).recip());
    // The terms whose products a sum has room for.
    let run = STEP << (2 * (largest.leading_zeros() - 1)).min(8);
    for (index, out) in out.chunks_mut(S::WORDS * width).enumerate() {
        let (column, mut lows, mut highs) = (index * S::WORDS, [zero; 2], [zero; 2]);
        let (mut first, end) =
            ((column + 1).saturating_sub(long_len) / STEP * STEP, short.len().min(column + S::WORDS));
        while first < end {
            for factors in short[first..end.min(first + run)].as_chunks::<STEP>().0 {
                let window = &long[MARGIN + column + 1 - first - STEP..][..STEP + S::WORDS];
                for (at, &factor) in factors.iter().enumerate() {
                    for (side, sum) in lows.iter_mut().enumerate() {
                        *sum = simd
                            .add_u64(*sum, simd.mul_even(simd.splat(factor), load(&window[STEP - 1 - at + side..])));
                    }
                }
                first += STEP;
            }
            for side in 0..2 {
                let [low, high] = simd.split_u64(lows[side]);
                (lows[side], highs[side]) = (low, simd.add_u64(highs[side], high));
            }
        }
        // With the nearest quotient, the remainder is a signed word.
        for side in 0..2 {
            let word = simd.splat_u64(((1u64 << 32) as f64).to_bits());
            let sums = ops.mul_add(doubles(simd, highs[side]), word, doubles(simd, lows[side]));
            let quotients = ops.mul_add(sums, simd.splat_u64(reciprocal.to_bits()), simd.splat_u64(ROUNDER.to_bits()));
            lows[side] = simd.sub(lows[side], simd.mul_even(quotients, modulus));
        }
        let rests = simd.low_words(lows[0], lows[1]);
        let residues = simd.min(rests, simd.add(rests, modulus));
        match width {
            1 if out.len() == S::WORDS => store(out, residues),
            1 => out.copy_from_slice(&cast_slice(&[residues])[..out.len()]),
            2 => out.copy_from_slice(&cast_slice(&simd.zip(residues, zero))[..out.len()]),
            _ => spread(cast_slice(&[residues]), (out, width)),
        }
    }
}

#[inline(never)]
fn spread(residues: &[u32], (out, width): (&mut [u32], usize)) {
    out.chunks_exact_mut(width).zip(residues).for_each(|(out, &residue)| put_residue(residue.into(), out));
}

/// For any modulus. A term of the shorter operand is cut into three parts, so that the products of those with words have
/// room to be summed.
fn wide(set: InstructionSet, modulus: &Modulus, [short, long]: Operands, (out, width): (&mut [u32], usize)) {
    on_stack::<u64, { 2 * (2 * SHORT_TERMS + MARGIN) }, _>(3 * short.1 + long.1 + 2 * MARGIN, |room| {
        let (factors, others) = room.split_at_mut(3 * short.1);
        with_simd!(set, |simd| vectorized!(simd, {
            let (lowest, higher) = factors.split_at_mut(short.1);
            let (middle, highest) = higher.split_at_mut(short.1);
            stage(modulus, short.0, lowest);
            stage(modulus, long.0, &mut others[MARGIN..][..long.1]);
            for ((lowest, middle), highest) in lowest.iter_mut().zip(&mut *middle).zip(&mut *highest) {
                let mask = (1 << PART_BITS) - 1;
                (*lowest, *middle, *highest) =
                    (*lowest & mask, *lowest >> PART_BITS & mask, *lowest >> (2 * PART_BITS));
            }
            wide_columns(simd, modulus, [lowest, middle, highest], others, (out, width));
        }));
    });
}

#[inline(always)]
fn wide_columns<S: Simd>(
    simd: S,
    modulus: &Modulus,
    short: [&[u64]; 3],
    long: &[u64],
    (out, width): (&mut [u32], usize),
) {
    let (remainders, count, long_len) = (Remainders::new(simd, modulus), S::WORDS / 2, long.len() - 2 * MARGIN);
    for (index, out) in out.chunks_mut(count * width).enumerate() {
        // For the low words of the longer operand, and for its high words.
        let (column, [mut low, mut high]) = (index * count, [[simd.splat(0); 3]; 2]);
        let (first, end) = ((column + 1).saturating_sub(long_len), short[0].len().min(column + count));
        let parts = short[0][first..end].iter().zip(&short[1][first..end]).zip(&short[2][first..end]);
        for (((&lowest, &middle), &highest), window) in
            parts.zip(long[..MARGIN + column + count - first].windows(count).rev())
        {
            let (terms, parts) = (load(window), [lowest, middle, highest]);
            for part in 0..3 {
                let factor = simd.splat_u64(parts[part]);
                low[part] = simd.add_u64(low[part], simd.mul_even(terms, factor));
                high[part] = simd.add_u64(high[part], simd.mul_even(simd.odd_words(terms), factor));
            }
        }
        let [bottom, top] = simd.split_u64(remainders.of_wide(joined(simd, high)));
        low[1] = simd.add_u64(low[1], simd.shift_left_u64(bottom, 32 - PART_BITS));
        low[2] = simd.add_u64(low[2], simd.shift_left_u64(top, 64 - 2 * PART_BITS));
        put_residues(&[remainders.of_wide(joined(simd, low))], width, out);
    }
}

/// The low and the high 64 bits of the total of three sums that lie a part apart.
#[inline(always)]
fn joined<S: Simd>(simd: S, [x, y, z]: [S::Register; 3]) -> [S::Register; 2] {
    let upper = simd.add_u64(z, simd.shift_right_u64(simd.add_u64(y, simd.shift_right_u64(x, PART_BITS)), PART_BITS));
    let low = simd.add_u64(x, simd.add_u64(simd.shift_left_u64(y, PART_BITS), simd.shift_left_u64(z, 2 * PART_BITS)));
    [low, simd.shift_right_u64(upper, 64 - 2 * PART_BITS)]
}

/// If every term fits an `i64`.
fn integers(operands: Operands, target: &Target, out: &mut [u32]) -> Option<Result<()>> {
    const WIDTH: usize = 6;
    let (lens, operands) = (operands.map_both(|operand| operand.1), operands.map_both(|operand| operand.0));
    let (given, len) = (lens[0] + lens[1], lens[0] + lens[1] - 1);
    on_stack::<i64, { 2 * SHORT_TERMS * (1 + WIDTH / 2) }, _>(given + len * WIDTH / 2, |room| {
        let (terms, sums) = room.split_at_mut(given);
        let (a, b) = terms.split_at_mut(lens[0]);
        for (values, words) in [(&mut *a, operands[0]), (&mut *b, operands[1])] {
            for (value, integer) in values.iter_mut().zip(words.iter()) {
                let fill = fill_word(integer, words.signed);
                *value = cast([integer[0], integer.get(1).copied().unwrap_or(fill)]);
                ((*value >> 63) as u32 == fill && integer.iter().skip(2).all(|&word| word == fill)).then_some(())?;
            }
        }
        for (column, sum) in sums.as_chunks_mut().0.iter_mut().enumerate() {
            let (first, end) = ((column + 1).saturating_sub(b.len()), a.len().min(column + 1));
            let (mut low, mut high) = (0u128, 0i64);
            for (&x, &y) in a[first..end].iter().zip(b[..=column - first].iter().rev()) {
                let product = i128::from(x) * i128::from(y);
                let wraps;
                (low, wraps) = low.overflowing_add(product as u128);
                high += i64::from(wraps) + (product >> 127) as i64;
            }
            *sum = [low as i64, (low >> 64) as i64, high];
        }
        Some(convert(Words::new(cast_slice_mut(sums), WIDTH, true), target, out))
    })
}
