//! Floats as integers times a power of two: how a GPU multiplies f64, and how products are correctly rounded.

use crate::arith::{Real, Sample, add_words, decompose, fill_word, needed_words, negate_words, times_power_of_two};
use crate::engine::integers::{self, Lowered};
use crate::engine::{Device, Job};
use crate::plan::{Keep, Shape, Target};
use crate::threads::{pieces, summarise};
use crate::{Error, Result};
use bytemuck::{cast_slice, cast_slice_mut};

#[derive(Clone, Copy, PartialEq)]
pub enum Precision {
    /// Every bit of every operand.
    Exact,
    /// Rounded so that the 2-norm of the error is under 2^-51 of the operand's. The floats must be of moderate size.
    Norm,
}

/// The exponent of a polynomial's unit, and the bits in its largest integer.
fn grid<F: Real>(floats: &[F], precision: Precision) -> (i64, u64) {
    if precision == Precision::Norm {
        let squares =
            summarise(floats, 1, |_, floats| floats.iter().map(|x| x.widen() * x.widen()).sum(), |x: f64, y| x + y);
        // Each of n terms is off by at most a half, while the norm is at least 2^(bits - 1.01).
        let bits = (52 + u64::from(floats.len().ilog2()).div_ceil(2)).max(63);
        return (crate::arith::exponent_of(squares.sqrt() * 1.001) + 1 - bits as i64, bits);
    }
    let span = |x: (i64, i64), y: (i64, i64)| (x.0.min(y.0), x.1.max(y.1));
    let piece = |_, floats: &[F]| {
        let nonzero = floats.iter().map(|float| decompose(float.widen())).filter(|parts| parts.0 != 0);
        let bits =
            nonzero.map(|(m, e)| (e + i64::from(m.trailing_zeros()), e + i64::from(m.unsigned_abs().ilog2()) + 1));
        bits.fold((i64::MAX, i64::MIN), span)
    };
    match summarise(floats, 1, piece, span) {
        (lowest, highest) if lowest < highest => (lowest, (highest - lowest) as u64),
        _ => (0, 0),
    }
}

/// Writes the integer nearest to `float` / 2^`unit` into zeroed words that can hold it.
fn put_integer(float: f64, unit: i64, words: &mut [u32]) {
    let (significand, exponent) = decompose(float);
    let (magnitude, shift) = (u128::from(significand.unsigned_abs()), exponent - unit);
    let (magnitude, first) = match shift {
        _ if magnitude == 0 => return,
        0.. => (magnitude << (shift % 32), shift as usize / 32),
        _ => (((magnitude >> (-shift - 1).min(127)) + 1) >> 1, 0),
    };
    words[first..].iter_mut().zip(bytemuck::cast::<_, [u32; 4]>(magnitude)).for_each(|(word, part)| *word = part);
    if significand < 0 {
        negate_words(words);
    }
}

/// The float nearest to a signed integer times 2^`unit`, ties to even; infinite past the range. Spoils the words.
fn nearest_float<F: Real>(words: &mut [u32], unit: i64) -> F {
    let is_negative = fill_word(words, true) != 0;
    if is_negative {
        negate_words(words);
    }
    let Some(top) = words.iter().rposition(|&word| word != 0) else { return F::zero() };
    // The top three words hold the significand and more. Their lowest bit also stands for all below, to break ties.
    let first = top.saturating_sub(2);
    let leading = words[first..=top].iter().rev().fold(0u128, |high, &word| high << 32 | u128::from(word));
    let leading = leading | u128::from(words[..first].iter().any(|&word| word != 0));
    let unit = unit + 32 * first as i64;
    let dropped =
        (i64::from(leading.ilog2() + 1) - i64::from(F::PRECISION)).max(F::LEAST_EXPONENT - unit).clamp(0, 127);
    let (kept, rest, half) = (leading >> dropped, leading & ((1 << dropped) - 1), (1 << dropped) >> 1);
    let rounded = kept + u128::from(rest > half || (rest == half && rest > 0 && kept % 2 == 1));
    let magnitude = times_power_of_two(rounded as u64 as f64, unit + dropped);
    F::nearest(if is_negative { -magnitude } else { magnitude })
}

/// Each polynomial on its own grid, with each value spread over `slots` integers, and the units of those grids.
fn lower<'a, T: Sample>(
    job: &mut Job<'a>,
    (values, len): (&[T], usize),
    slots: usize,
    precision: Precision,
) -> Result<(Lowered<'a>, Vec<i64>)> {
    let grids: Vec<_> = values.chunks(len).map(|values| grid::<T::Real>(cast_slice(values), precision)).collect();
    let width = needed_words(grids.iter().map(|grid| grid.1).fold(0, u64::max), true);
    let mut words = job.buffer(values.len(), slots * width)?;
    pieces(&mut words, slots * width, |first, words| {
        words.fill(0);
        for (index, integers) in (first..).zip(words.chunks_exact_mut(slots * width)) {
            for (part, integer) in
                cast_slice::<_, T::Real>(&values[index..=index]).iter().zip(integers.chunks_exact_mut(width))
            {
                put_integer(part.widen(), grids[index / len].0, integer);
            }
        }
    });
    Ok((Lowered::new(words, width, true), grids.into_iter().map(|grid| grid.0).collect()))
}

/// The operands must be finite. A result beyond the range is infinite.
pub fn multiply<T: Sample>(
    mut job: Job,
    device: Device,
    precision: Precision,
    shape: Shape,
    [a, b]: [&[T]; 2],
    out: &mut [T],
) -> Result<()> {
    // A complex value is a polynomial in i, whose products have three terms. A fourth keeps a wrap a power of two.
    let slots = match (T::PARTS, shape.keep) {
        (1, _) => 1,
        (_, Keep::Window { .. }) => 3,
        (_, Keep::Wrap { .. }) => 4,
    };
    let stretched = shape.stretched(slots).ok_or(Error::TooLarge)?;
    let fixed_a = lower(&mut job, (a, shape.a_len), slots, precision)?;
    let is_square = std::ptr::eq(a, b) && shape.a_len == shape.b_len;
    let fixed_b = if is_square { None } else { Some(lower(&mut job, (b, shape.b_len), slots, precision)?) };
    let fixed_b = fixed_b.as_ref().unwrap_or(&fixed_a);
    let operands = [fixed_a.0.words(), fixed_b.0.words()];
    let width = operands[0].width + operands[1].width + 2;
    let mut product = job.buffer(stretched.out_total(), width)?;
    integers::multiply_on(job, device, stretched, operands, &Target::wide(width), &mut product)?;
    pieces(out, 1, |first, out| {
        let mut integer = vec![0; width];
        for (index, value) in (first..).zip(out) {
            let item = index / shape.out_len();
            let unit = fixed_a.1[item] + fixed_b.1[item % fixed_b.1.len()];
            let slot = |slot: usize| &product[(index * slots + slot) * width..][..width];
            for (part, float) in cast_slice_mut::<_, T::Real>(std::slice::from_mut(value)).iter_mut().enumerate() {
                integer.copy_from_slice(slot(part));
                if part == 0 && slots > 1 {
                    add_words(&mut integer, slot(2), true, true);
                }
                *float = nearest_float(&mut integer, unit);
            }
        }
    });
    Ok(())
}
