//! Integers from one format to another.

use super::doubles::to_doubles;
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
