//! From residues back to integers, by the explicit form of the CRT that [`Crt`] describes.

use super::kernels::words::{fold_once, shoup, splat_factor};
use super::simd::{InstructionSet, MAX_WORDS, Simd, load, store, vectorized, with_simd};
use crate::error::Error;
use crate::lanes::{Factor, Modular, Modulus, Words, fill_word};
use crate::plan::{Bound, Crt, Lanes, Target};
use crate::runtime::memory::zeros;
use crate::runtime::threads::try_pieces;
use crate::runtime::thresholds::MAX_LANES;
use bytemuck::{bytes_of, cast_slice};

/// Products of a residue and a word that a 64-bit sum holds.
const GROUP: usize = 4;

/// The index of the first coefficient that does not fit its target.
type Overflow = usize;

/// Writes results as the target wants them, from the terms of each lane in turn.
pub fn from_lanes(
    set: InstructionSet,
    lanes: &Lanes,
    terms: Words,
    target: &Target,
    out: &mut [u32],
) -> Result<(), Error> {
    match *lanes {
        Lanes::Direct(_) => widen(set, terms, target.width, out),
        Lanes::Crt(crt, bound) if target.unit.is_some() => {
            let wide = &Target::wide(Bound { signed: true, ..bound }.width());
            let mut integers = zeros(out.len() / target.width * wide.width)?;
            Lift::new(crt, bound, wide).run(set, terms.data, &mut integers).map_err(|at| wide.overflow(at))?;
            convert(wide.words(&integers), target, out)?
        }
        Lanes::Crt(crt, bound) => {
            Lift::new(crt, bound, target).run(set, terms.data, out).map_err(|at| target.overflow(at))?
        }
    }
    Ok(())
}

struct Lift<'a> {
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
    fn new(crt: &'a Crt, bound: Bound, target: &'a Target) -> Self {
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
    fn run(&self, set: InstructionSet, residues: &[u32], out: &mut [u32]) -> Result<(), Overflow> {
        let (width, len) = (self.target.width, out.len() / self.target.width);
        try_pieces(out, MAX_WORDS * width, |unit, out| {
            let lanes = (&residues[unit * MAX_WORDS..], len);
            let outcome = with_simd!(set, |simd| vectorized!(simd, self.piece(simd, lanes, out)));
            outcome.map_err(|offset| unit * MAX_WORDS + offset)
        })
    }

    /// A register of coefficients at a time. Each lane starts `stride` after the one before.
    #[inline(always)]
    fn piece<S: Simd>(&self, simd: S, (residues, stride): (&[u32], usize), out: &mut [u32]) -> Result<(), Overflow> {
        let (width, lanes, zero) = (self.target.width, self.crt.primes.len(), simd.splat(0));
        // The residues in each lane, and last the quotients.
        let mut terms = [zero; MAX_LANES + 1];
        let terms = &mut terms[..=lanes];
        let len = out.len() / width;
        for first in (0..len.div_ceil(S::WORDS)).map(|index| index * S::WORDS) {
            let (count, mut fractions) = (S::WORDS.min(len - first), simd.splat(self.offset));
            for lane in 0..lanes {
                let (words, reciprocal) = (&residues[lane * stride + first..], simd.splat(self.crt.reciprocals[lane]));
                let words = if count == S::WORDS { load(words) } else { padded(&words[..count]) };
                let (even, odd) = (simd.mul_even(words, reciprocal), simd.mul_even(simd.odd_words(words), reciprocal));
                (terms[lane], fractions) = (words, simd.add(fractions, simd.high_words(even, odd)));
            }
            terms[lanes] = simd.shift_right(fractions, Crt::FRACTION_BITS);
            let out = &mut out[first * width..][..count * width];
            match (&self.factors, &self.target.modulus) {
                (Some(factors), Some(modulus)) => {
                    small_residues(simd, terms, factors, modulus.value() as u32, width, out)
                }
                (_, Some(modulus)) => self.residues(simd, terms, modulus, out),
                (_, None) => self.integers(simd, terms, count, out).map_err(|offset| first + offset)?,
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn integers<S: Simd>(&self, simd: S, terms: &[S::Register], count: usize, out: &mut [u32]) -> Result<(), Overflow> {
        let (width, zero) = (self.target.width, simd.splat(0));
        let (mut sums, mut top) = (Sums::new(simd, terms, &self.weights), zero);
        if width == 4 && count == S::WORDS {
            let places = [sums.next_words(), sums.next_words(), sums.next_words(), sums.next_words()];
            let (even, odd) = (simd.zip(places[0], places[2]), simd.zip(places[1], places[3]));
            out.copy_from_slice(cast_slice(&[simd.zip(even[0], odd[0]), simd.zip(even[1], odd[1])]));
            top = places[3];
        } else {
            for place in (0..width / 2).map(|pair| 2 * pair) {
                let low = sums.next_words();
                top = sums.next_words();
                let pairs = simd.zip(low, top);
                for (index, pair) in cast_slice::<_, [u32; 2]>(&pairs).iter().enumerate().take(count) {
                    out[index * width + place..][..2].copy_from_slice(pair);
                }
            }
            if width % 2 == 1 {
                top = sums.next_words();
                for (index, &word) in cast_slice(&[top]).iter().enumerate().take(count) {
                    out[index * width + width - 1] = word;
                }
            }
        }
        // Any further words must only continue the sign.
        let (signs, mut excess) = (if self.signed { simd.shift_right(top, 31) } else { zero }, zero);
        while !sums.weights.is_empty() {
            excess = simd.add(excess, simd.min(simd.add(sums.next_words(), signs), simd.splat(1)));
        }
        if bytes_of(&excess) == bytes_of(&zero) {
            return Ok(());
        }
        cast_slice(&[excess]).iter().position(|&words: &u32| words != 0).map_or(Ok(()), Err)
    }

    /// The sum is below 2^35 times the modulus.
    #[inline(always)]
    fn residues<S: Simd>(&self, simd: S, terms: &[S::Register], modulus: &Modulus, out: &mut [u32]) {
        let mut sums = Sums::new(simd, terms, &self.weights);
        let low = simd.zip(sums.next_words(), sums.next_words());
        let [even, odd] = sums.carries;
        let high = simd.zip(simd.low_words(even, odd), simd.high_words(even, odd));
        let (low, high): (&[[u32; 2]], &[[u32; 2]]) = (cast_slice(&low), cast_slice(&high));
        let residue = |index: usize| modulus.reduce(bytemuck::cast([low[index], high[index]]));
        match self.target.width {
            2 => out
                .as_chunks_mut::<2>()
                .0
                .iter_mut()
                .enumerate()
                .for_each(|(at, out)| *out = bytemuck::cast(residue(at))),
            width => out.chunks_exact_mut(width).enumerate().for_each(|(at, out)| put_residue(residue(at), out)),
        }
    }
}

/// Weighted sums of a register of coefficients, a word at a time from the lowest.
struct Sums<'a, S: Simd> {
    simd: S,
    terms: &'a [S::Register],
    /// Those of the words still to come.
    weights: &'a [u32],
    /// Of the even coefficients and the odd ones.
    carries: [S::Register; 2],
}

impl<'a, S: Simd> Sums<'a, S> {
    #[inline(always)]
    fn new(simd: S, terms: &'a [S::Register], weights: &'a [u32]) -> Self {
        Self { simd, terms, weights, carries: [simd.splat(0); 2] }
    }

    #[inline(always)]
    fn next_words(&mut self) -> S::Register {
        let (simd, zero, (weights, rest)) = (self.simd, self.simd.splat(0), self.weights.split_at(self.terms.len()));
        let (mut lows, mut highs) = (self.carries, [zero; 2]);
        for group in 0..weights.len().div_ceil(GROUP) {
            // Residues are below 2^30 - 2^19, which leaves room for a low word or a carry.
            let (first, end) = (group * GROUP, weights.len().min((group + 1) * GROUP));
            for (index, &weight) in weights[first..end].iter().enumerate() {
                let (term, weight) = (self.terms[first + index], simd.splat(weight));
                lows[0] = simd.add_u64(lows[0], simd.mul_even(term, weight));
                lows[1] = simd.add_u64(lows[1], simd.mul_even(simd.odd_words(term), weight));
            }
            for side in 0..2 {
                let [low, high] = simd.split_u64(lows[side]);
                (lows[side], highs[side]) = (low, simd.add_u64(highs[side], high));
            }
        }
        (self.weights, self.carries) = (rest, highs);
        simd.low_words(lows[0], lows[1])
    }
}

fn padded<R: bytemuck::Pod>(words: &[u32]) -> R {
    let mut register = [0; MAX_WORDS];
    register[..words.len()].copy_from_slice(words);
    load(&register)
}

#[inline(always)]
fn small_residues<S: Simd>(
    simd: S,
    terms: &[S::Register],
    factors: &[Factor],
    modulus: u32,
    width: usize,
    out: &mut [u32],
) {
    let (modulus, mut sum) = (simd.splat(modulus), simd.splat(0));
    for (index, &term) in terms.iter().enumerate() {
        let product = shoup(simd, term, splat_factor(simd, factors[index]), modulus);
        sum = fold_once(simd, simd.add(sum, fold_once(simd, product, modulus)), modulus);
    }
    match (width, out.len() == width * S::WORDS) {
        (1, true) => store(out, sum),
        (2, true) => out.copy_from_slice(cast_slice(&simd.zip(sum, simd.splat(0)))),
        _ => {
            let residues: &[u32] = cast_slice(std::slice::from_ref(&sum));
            out.chunks_exact_mut(width).zip(residues).for_each(|(out, &residue)| put_residue(residue.into(), out));
        }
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
pub fn convert(integers: Words, target: &Target, out: &mut [u32]) -> Result<(), Error> {
    try_pieces(out, target.width, |first, out| {
        let integers = integers.slice(first..first + out.len() / target.width);
        if let Some(unit) = target.unit {
            to_doubles(integers, unit, out.as_chunks_mut().0);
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
                put_residue(u64::from(term[0]) | u64::from(term.get(1).copied().unwrap_or(0)) << 32, out);
            }),
        }
    });
}

/// Horner's rule on limbs that are taken as signed, so that the result does not depend on the width. It rounds once for
/// each limb that is not zero.
pub fn to_doubles(integers: Words, unit: f64, out: &mut [[u32; 2]]) {
    const RADIX: f64 = (1u128 << 64) as f64;
    if integers.width == 4 && integers.signed {
        return out.iter_mut().zip(integers.data.as_chunks::<4>().0).for_each(|(double, &integer)| {
            let [low, high]: [i64; 2] = bytemuck::cast(integer);
            *double = bytemuck::cast((high.wrapping_sub(low >> 63) as f64 * RADIX + low as f64) * unit);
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
