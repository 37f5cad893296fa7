//! Integers from one format to another.

use crate::cpu::simd::{InstructionSet, vectorized};
use crate::lanes::{Modular, Words, fill_word};
use crate::plan::Target;
use crate::runtime::threads::try_pieces;
use crate::stop::{Result, Stop};

/// The integer must be wide enough for the residue.
#[inline(always)]
pub fn put_residue(residue: u64, integer: &mut [u32]) {
    match integer {
        [low] => *low = residue as u32,
        [low, high] => (*low, *high) = (residue as u32, (residue >> 32) as u32),
        [low, high, rest @ ..] => {
            (*low, *high) = (residue as u32, (residue >> 32) as u32);
            rest.fill(0);
        }
        [] => {}
    }
}

/// Writes integers of any width as the target wants them.
pub fn convert(integers: Words, target: &Target, out: &mut [u32]) -> Result<(), Stop> {
    try_pieces(out, target.width, |first, out| {
        let integers = integers.slice(first..first + out.len() / target.width);
        if let Some(unit) = target.unit {
            to_doubles(InstructionSet::best(), integers, unit, out.as_chunks_mut().0);
            return Ok(());
        } else if target.modulus.is_none() && (integers.width, integers.signed) == (target.width, target.signed) {
            out.copy_from_slice(integers.data);
            return Ok(());
        }
        for (index, (from, to)) in integers.iter().zip(out.chunks_exact_mut(target.width)).enumerate() {
            if let Some(modulus) = &target.modulus {
                put_residue(modulus.reduce_words(from, integers.signed), to);
                continue;
            }
            let fill = fill_word(from, integers.signed);
            for (place, word) in to.iter_mut().enumerate() {
                *word = from.get(place).copied().unwrap_or(fill);
            }
            if fill_word(to, target.signed) != fill || from.iter().skip(to.len()).any(|&word| word != fill) {
                return Err(target.overflow(first + index));
            }
        }
        Ok(())
    })
}

/// Spreads unsigned terms over `width` words each, which hold them.
pub fn widen(set: InstructionSet, terms: Words, width: usize, out: &mut [u32]) {
    crate::runtime::threads::pieces(out, width, |first, out| {
        let terms = terms.slice(first..first + out.len() / width);
        match (terms.width, width) {
            _ if terms.width == width => out.copy_from_slice(terms.data),
            (1, 2) => vectorized!(set, {
                for (pair, &residue) in out.as_chunks_mut().0.iter_mut().zip(terms.data) {
                    *pair = [residue, 0];
                }
            }),
            _ => out.chunks_exact_mut(width).zip(terms.iter()).for_each(|(out, term)| {
                (0..).zip(out).for_each(|(place, word)| *word = term.get(place).copied().unwrap_or(0));
            }),
        }
    });
}

/// As a cast gives it, but in instructions that every processor has for vectors. Each word is put in the significand of a
/// power of two, which is then taken away exactly, so only the last sum rounds.
#[inline(always)]
fn nearest_double(integer: i64) -> f64 {
    const LOW: f64 = (1u64 << 52) as f64;
    const HIGH: f64 = (1u128 << 84) as f64;
    let high = f64::from_bits(HIGH.to_bits() | (integer as u64 ^ 1 << 63) >> 32);
    (high - (HIGH + LOW + (1u64 << 63) as f64)) + f64::from_bits(LOW.to_bits() | integer as u64 & u64::from(u32::MAX))
}

/// Horner's rule on limbs that are taken as signed, so that the result does not depend on the width. It rounds once for
/// each limb that is not zero.
pub fn to_doubles(set: InstructionSet, integers: Words, unit: f64, out: &mut [[u32; 2]]) {
    const RADIX: f64 = (1u128 << 64) as f64;
    if integers.width == 4 && integers.signed {
        return vectorized!(set, {
            for (double, &integer) in out.iter_mut().zip(integers.data.as_chunks::<4>().0) {
                let [low, high]: [i64; 2] = bytemuck::cast(integer);
                *double =
                    bytemuck::cast((nearest_double(high.wrapping_sub(low >> 63)) * RADIX + nearest_double(low)) * unit);
            }
        });
    }
    for (double, integer) in out.iter_mut().zip(integers.iter()) {
        let word = |place: usize| integer.get(place).copied().unwrap_or(fill_word(integer, integers.signed));
        let limb = |index: usize| bytemuck::cast::<_, i64>([word(2 * index), word(2 * index + 1)]);
        let balanced = |index: usize| i128::from(limb(index)) + i128::from(index > 0 && limb(index - 1) < 0);
        let sum = (0..=integer.len() / 2).rev().fold(0.0, |high, index| high * RADIX + balanced(index) as f64);
        *double = bytemuck::cast(sum * unit);
    }
}
