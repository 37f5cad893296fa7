//! The lift from primes of 30 bits.

use super::convert::put_residue;
use super::remainders::{Remainders, put_residues};
use crate::cpu::kernels::words::{fold_once, shoup, splat_factor};
use crate::cpu::simd::{InstructionSet, Simd, load, store, vectorized, with_simd};
use crate::lanes::{Factor, fill_word};
use crate::plan::{Bound, Crt, Target};
use crate::runtime::thresholds::MAX_LANES;
use bytemuck::{bytes_of, cast_slice};
use smallvec::SmallVec;

/// Products of a residue and a word that a 64-bit sum holds.
const GROUP: usize = 4;

/// The terms of a row, and the weights, that a lift has without an allocation. That is enough for operands of 64 bits.
const INLINE_TERMS: usize = 6;
pub const INLINE_WEIGHTS: usize = 6 * INLINE_TERMS;

/// The index of the first coefficient that does not fit its target.
type Overflow = usize;

pub struct Lift<'a> {
    crt: &'a Crt,
    offset: u32,
    /// Whether the top bit of the last word that is written or summed is a sign.
    signed: bool,
    target: &'a Target,
    /// Rows of one weight for each lane and one for the quotient: a row for each word of the sum.
    weights: SmallVec<[u32; INLINE_WEIGHTS]>,
    /// For a modulus below 2^31, that one row again.
    factors: Option<SmallVec<[Factor; INLINE_TERMS]>>,
}

impl<'a> Lift<'a> {
    pub fn new(crt: &'a Crt, bound: Bound, target: &'a Target) -> Self {
        let (mut factors, mut signed) = (None, target.signed);
        let weights = if let Some(modulus) = &target.modulus {
            let reduced: SmallVec<[u64; INLINE_TERMS]> = crt.reduced_weights(modulus).collect();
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
                if holds_all { bound.width() } else { Bound { signed: true, ..bound }.width().max(target.width + 1) };
            signed &= bound.signed || !holds_all;
            let word = |weight: &[u32], place: usize| weight.get(place).copied().unwrap_or(fill_word(weight, true));
            (0..width).flat_map(|place| crt.weights.iter().map(move |weight| word(weight, place))).collect()
        };
        Self { crt, offset: Crt::offset(bound), signed, target, weights, factors }
    }

    /// Whole registers of coefficients. Each lane's scaled residues start `stride` after those of the one before.
    pub fn run(&self, set: InstructionSet, lanes: (&[u32], usize), out: &mut [u32]) -> Result<(), Overflow> {
        fn run<S: Simd>(lift: &Lift, simd: S, lanes: (&[u32], usize), out: &mut [u32]) -> Result<(), Overflow> {
            // The usual numbers of lanes get code of their own, with the loops unrolled.
            match lift.crt.primes.len() {
                3 if const { !S::IS_EMULATED } => vectorized!(simd, lift.piece(simd, 3, lanes, out)),
                5 if const { !S::IS_EMULATED } => vectorized!(simd, lift.piece(simd, 5, lanes, out)),
                count => vectorized!(simd, lift.piece(simd, count, lanes, out)),
            }
        }
        with_simd!(set, |simd| run(self, simd, lanes, out))
    }

    #[inline(always)]
    fn piece<S: Simd>(
        &self,
        simd: S,
        lanes: usize,
        residues: (&[u32], usize),
        out: &mut [u32],
    ) -> Result<(), Overflow> {
        let (Target { width, modulus, .. }, mut terms) = (*self.target, [simd.splat(0); MAX_LANES + 1]);
        let (terms, registers) = (&mut terms[..=lanes], out.chunks_exact_mut(S::WORDS * width).enumerate());
        match (&self.factors, &modulus) {
            (Some(factors), Some(modulus)) => {
                for (index, out) in registers {
                    self.load(simd, residues, index, terms);
                    small_residues(simd, terms, &factors[..=lanes], modulus.value() as u32, width, out);
                }
            }
            (_, Some(modulus)) => {
                let remainders = Remainders::new(simd, modulus);
                for (index, out) in registers {
                    self.load(simd, residues, index, terms);
                    // The sum is below 2^35 times the modulus.
                    let mut sums = Sums::new(simd, terms, &self.weights);
                    let (low, [even, odd]) = (simd.zip(sums.next_words(), sums.next_words()), sums.carries);
                    let high = simd.zip_u64(even, odd);
                    put_residues(
                        &[remainders.of_wide([low[0], high[0]]), remainders.of_wide([low[1], high[1]])],
                        width,
                        out,
                    );
                }
            }
            (_, None) => {
                for (index, out) in registers {
                    self.load(simd, residues, index, terms);
                    self.integers(simd, terms, width, out).map_err(|offset| index * S::WORDS + offset)?;
                }
            }
        }
        Ok(())
    }

    /// A register of residues from each lane, and last the quotients.
    #[inline(always)]
    fn load<S: Simd>(&self, simd: S, (residues, stride): (&[u32], usize), index: usize, terms: &mut [S::Register]) {
        let (lanes, mut fractions) = (terms.len() - 1, simd.splat(self.offset));
        for (lane, &reciprocal) in self.crt.reciprocals[..lanes].iter().enumerate() {
            terms[lane] = load(&residues[lane * stride + index * S::WORDS..]);
            fractions = simd.add(fractions, simd.mul_high(terms[lane], simd.splat(reciprocal)));
        }
        terms[lanes] = simd.shift_right(fractions, Crt::FRACTION_BITS);
    }

    #[inline(always)]
    fn integers<S: Simd>(&self, simd: S, terms: &[S::Register], width: usize, out: &mut [u32]) -> Result<(), Overflow> {
        let (mut sums, zero) = (Sums::new(simd, terms, &self.weights), simd.splat(0));
        let (mut fill, mut places) = (zero, [zero; 4]);
        for first in (0..width).step_by(4) {
            let len = (width - first).min(4);
            for place in &mut places[..len] {
                *place = if sums.weights.is_empty() { fill } else { sums.next_words() };
                fill = if self.signed { simd.shift_right_signed(*place, 31) } else { zero };
            }
            let (even, odd) = (simd.zip(places[0], places[2]), simd.zip(places[1], places[3]));
            let registers = [simd.zip(even[0], odd[0]), simd.zip(even[1], odd[1])];
            let fours = cast_slice::<_, [u32; 4]>(&registers).iter().enumerate();
            match len {
                1 => fours.for_each(|(index, four)| out[index * width + first] = four[0]),
                2 => fours.for_each(|(index, four)| out[index * width + first..][..2].copy_from_slice(&four[..2])),
                3 => fours.for_each(|(index, four)| out[index * width + first..][..3].copy_from_slice(&four[..3])),
                _ => fours.for_each(|(index, four)| out[index * width + first..][..4].copy_from_slice(four)),
            }
        }
        // Any further words must only continue the sign.
        let mut excess = zero;
        while !sums.weights.is_empty() {
            excess = simd.add(excess, simd.min(simd.sub(sums.next_words(), fill), simd.splat(1)));
        }
        if bytes_of(&excess) == bytes_of(&zero) {
            return Ok(());
        }
        cast_slice(&[excess]).iter().position(|&words: &u32| words != 0).map_or(Ok(()), Err)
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
    match width {
        1 => store(out, sum),
        2 => store(out, simd.zip(sum, simd.splat(0))),
        _ => {
            let residues: &[u32] = cast_slice(std::slice::from_ref(&sum));
            out.chunks_exact_mut(width).zip(residues).for_each(|(out, &residue)| put_residue(residue.into(), out));
        }
    }
}
