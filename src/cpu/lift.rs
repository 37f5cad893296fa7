//! From residues back to integers, by the explicit form of the CRT that [`Crt`] describes.

use super::prime_kernel::{fold_once, shoup, splat_factor};
use super::simd::{InstructionSet, Simd, load, store, vectorized, with_simd};
use crate::arith::{Factor, Words, fill_word};
use crate::plan::thresholds::MAX_LANES;
use crate::plan::{Bound, Crt, Target};
use crate::threads::try_pieces;

/// Coefficients lifted at a time.
const GROUP: usize = 16;

/// The index of the first coefficient that does not fit its target.
pub type Overflow = usize;

pub struct Lift<'a> {
    crt: &'a Crt,
    offset: u32,
    signed: bool,
    target: &'a Target,
    /// Rows of one weight for each lane and one for the quotient: a row for each word of the sum.
    weights: Vec<u32>,
    /// For a modulus below 2^31, that one row again.
    factors: Option<Vec<Factor>>,
}

impl<'a> Lift<'a> {
    pub fn new(crt: &'a Crt, bound: Bound, target: &'a Target) -> Self {
        let mut factors = None;
        let weights = if let Some(modulus) = &target.modulus {
            let reduced: Vec<u64> = crt.reduced_weights(modulus).collect();
            if modulus.value() >> 31 == 0 {
                factors =
                    Some(reduced.iter().map(|&weight| Factor::new(weight as u32, modulus.value() as u32)).collect());
            }
            [0, 32].iter().flat_map(|shift| reduced.iter().map(move |weight| (weight >> shift) as u32)).collect()
        } else {
            // An extra word shows the sign, unless the target is sure to hold everything.
            let holds_all =
                (target.signed || !bound.signed) && Bound { signed: target.signed, ..bound }.width() <= target.width;
            let width =
                if holds_all { target.width } else { Bound { signed: true, ..bound }.width().max(target.width + 1) };
            let word = |weight: &[u32], place: usize| weight.get(place).copied().unwrap_or(fill_word(weight, true));
            (0..width).flat_map(|place| crt.weights.iter().map(move |weight| word(weight, place))).collect()
        };
        Self { crt, offset: Crt::offset(bound), signed: target.signed, target, weights, factors }
    }

    /// `residues` holds the scaled residues of each lane in turn.
    pub fn run(&self, set: InstructionSet, residues: &[u32], out: &mut [u32]) -> Result<(), Overflow> {
        let (width, len) = (self.target.width, out.len() / self.target.width);
        try_pieces(out, GROUP * width, |first_group, out| {
            with_simd!(set, |simd| vectorized!(simd, {
                let mut terms = [[0; GROUP]; MAX_LANES + 1];
                let terms = &mut terms[..=self.crt.primes.len()];
                for (index, out) in out.chunks_mut(GROUP * width).enumerate() {
                    let first = (first_group + index) * GROUP;
                    self.gather(simd, residues, len, first, terms);
                    match (&self.factors, &self.target.modulus) {
                        (Some(factors), Some(modulus)) => {
                            small_residues(simd, terms, factors, modulus.value() as u32, width, out)
                        }
                        (_, Some(_)) => self.residues(terms, out),
                        (_, None) => self.integers(terms, out).map_err(|offset| first + offset)?,
                    }
                }
                Ok(())
            }))
        })
    }

    /// A group's residues in each lane, and last its quotients.
    #[inline(always)]
    fn gather<S: Simd>(&self, simd: S, residues: &[u32], len: usize, first: usize, terms: &mut [[u32; GROUP]]) {
        let (lanes, quotients) = terms.split_at_mut(self.crt.primes.len());
        let mut sums = [self.offset; GROUP];
        for (lane, (terms, &reciprocal)) in lanes.iter_mut().zip(&self.crt.reciprocals).enumerate() {
            let rest = &residues[lane * len + first..(lane + 1) * len];
            match rest.first_chunk() {
                Some(group) => *terms = *group,
                None => {
                    *terms = [0; GROUP];
                    terms[..rest.len()].copy_from_slice(rest);
                }
            }
            for start in (0..GROUP).step_by(size_of::<S::Register>() / 4) {
                let (words, reciprocal) = (load(&terms[start..]), simd.splat(reciprocal));
                let (even, odd) = (simd.mul_even(words, reciprocal), simd.mul_even(simd.odd_words(words), reciprocal));
                let sum = simd.add(load(&sums[start..]), simd.high_words(even, odd));
                store(&mut sums[start..], sum);
            }
        }
        for (quotient, sum) in quotients[0].iter_mut().zip(sums) {
            *quotient = sum >> Crt::FRACTION_BITS;
        }
    }

    #[inline(always)]
    fn integers(&self, terms: &[[u32; GROUP]], out: &mut [u32]) -> Result<(), Overflow> {
        let width = self.target.width;
        let (mut carries, mut fills, mut excess) = ([0; GROUP], [0; GROUP], [0; GROUP]);
        for (place, weights) in self.weights.chunks_exact(terms.len()).enumerate() {
            let words = next_words(terms, weights, &mut carries);
            if place < width {
                for (integer, word) in out.chunks_exact_mut(width).zip(words) {
                    integer[place] = word;
                }
                for (fill, word) in fills.iter_mut().zip(words) {
                    *fill = fill_word(&[word], self.signed);
                }
            } else {
                for index in 0..GROUP {
                    excess[index] |= words[index] ^ fills[index];
                }
            }
        }
        if excess == [0; GROUP] { Ok(()) } else { excess.iter().position(|&bits| bits != 0).map_or(Ok(()), Err) }
    }

    /// The sum is below 2^35 times the modulus.
    #[inline(always)]
    fn residues(&self, terms: &[[u32; GROUP]], out: &mut [u32]) {
        let Some(modulus) = &self.target.modulus else { return };
        let (low_weights, high_weights) = self.weights.split_at(terms.len());
        let mut carries = [0; GROUP];
        let low = next_words(terms, low_weights, &mut carries);
        let high = next_words(terms, high_weights, &mut carries);
        for (index, integer) in out.chunks_exact_mut(self.target.width).enumerate().take(GROUP) {
            let sum =
                u128::from(carries[index]) << 64 | u128::from(u64::from(high[index]) << 32 | u64::from(low[index]));
            put_residue(modulus.reduce(sum), integer);
        }
    }
}

/// The next word of each weighted sum, and what it carries.
#[inline(always)]
fn next_words(terms: &[[u32; GROUP]], weights: &[u32], carries: &mut [u64; GROUP]) -> [u32; GROUP] {
    // The sums wrap; with their high halves apart, the low halves follow.
    let (mut sums, mut highs) = (*carries, [0u64; GROUP]);
    for (terms, &weight) in terms.iter().zip(weights) {
        for index in 0..GROUP {
            let product = u64::from(terms[index]) * u64::from(weight);
            sums[index] = sums[index].wrapping_add(product);
            highs[index] += product >> 32;
        }
    }
    let mut words = [0; GROUP];
    for index in 0..GROUP {
        words[index] = sums[index] as u32;
        carries[index] = highs[index] + (sums[index].wrapping_sub(highs[index] << 32) >> 32);
    }
    words
}

#[inline(always)]
fn small_residues<S: Simd>(
    simd: S,
    terms: &[[u32; GROUP]],
    factors: &[Factor],
    modulus: u32,
    width: usize,
    out: &mut [u32],
) {
    let (modulus, mut residues) = (simd.splat(modulus), [0u32; GROUP]);
    for start in (0..GROUP).step_by(size_of::<S::Register>() / 4) {
        let mut sum = simd.splat(0);
        for (terms, &factor) in terms.iter().zip(factors) {
            let product = shoup(simd, load(&terms[start..]), splat_factor(simd, factor), modulus);
            sum = fold_once(simd, simd.add(sum, fold_once(simd, product, modulus)), modulus);
        }
        store(&mut residues[start..], sum);
    }
    match <&mut [u32; GROUP]>::try_from(&mut *out) {
        Ok(out) if width == 1 => *out = residues,
        _ => out.chunks_exact_mut(width).zip(residues).for_each(|(out, residue)| put_residue(residue.into(), out)),
    }
}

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
pub fn convert(integers: Words, target: &Target, out: &mut [u32]) -> Result<(), Overflow> {
    try_pieces(out, target.width, |first, out| {
        let integers = integers.slice(first..first + out.len() / target.width);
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
                return Err(first + index);
            }
        }
        Ok(())
    })
}

/// Spreads residues of one word over `width` words each.
pub fn widen(set: InstructionSet, residues: &[u32], width: usize, out: &mut [u32]) {
    crate::threads::pieces(out, width, |first, out| match width {
        1 => out.copy_from_slice(&residues[first..][..out.len()]),
        2 => vectorized!(set, {
            for (pair, &residue) in out.as_chunks_mut().0.iter_mut().zip(&residues[first..]) {
                *pair = [residue, 0];
            }
        }),
        _ => out.chunks_exact_mut(width).zip(&residues[first..]).for_each(|(out, &word)| put_residue(word.into(), out)),
    });
}
