//! The lift from primes of 50 bits, on IFMA.

use super::narrow::INLINE_WEIGHTS;
use super::remainders::Remainders;
use crate::cpu::simd::{DIGIT_BITS, DIGIT_MASK, IfmaOps, InstructionSet, Simd};
use crate::cpu::simd::{load, store, vectorized, with_ifma};
use crate::lanes::{Modular, fill_word};
use crate::plan::{Bound, Crt, Target, WideCrt};
use bytemuck::{bytes_of, cast_slice};
use smallvec::SmallVec;

const MAX_TERMS: usize = WideCrt::MAX_WIDE_LANES + 1;
/// A weight modulo the target's modulus, and the two highest digits of its ratio to that.
const RESIDUE_ROWS: usize = 3;

pub struct Lift<'a> {
    crt: &'a WideCrt,
    offset: u64,
    target: &'a Target,
    /// Rows of one weight for each lane and one for the quotient. For integers, a row for each digit of the sum, which has
    /// as many as there are lanes.
    weights: SmallVec<[u64; INLINE_WEIGHTS]>,
}

impl<'a> Lift<'a> {
    pub fn new(crt: &'a WideCrt, bound: Bound, target: &'a Target) -> Self {
        let (lanes, rows) = (crt.primes.len(), if target.modulus.is_some() { RESIDUE_ROWS } else { crt.primes.len() });
        let mut weights = SmallVec::from_elem(0, rows * (lanes + 1));
        for (index, weight) in crt.weights.iter().enumerate() {
            let column = weights[index..].iter_mut().step_by(lanes + 1);
            if let Some(modulus) = &target.modulus {
                let (residue, value) = (modulus.reduce_words(weight, true), modulus.value());
                let shifted = u128::from(residue) << DIGIT_BITS;
                let ratio = [shifted / value, ((shifted % value) << DIGIT_BITS) / value];
                column.zip([residue, ratio[0] as u64, ratio[1] as u64]).for_each(|(to, from)| *to = from);
            } else {
                let word = |place: usize| weight.get(place).copied().unwrap_or(fill_word(weight, true));
                for (bit, to) in (0..).step_by(DIGIT_BITS as usize).zip(column) {
                    *to = (bytemuck::cast::<_, u128>([0, 1, 2, 3].map(|at| word(bit / 32 + at))) >> (bit % 32)) as u64;
                }
            }
        }
        Self { crt, offset: Crt::offset(bound).into(), target, weights }
    }

    /// Whole registers of coefficients. Each lane's scaled residues start `stride` words after those of the one before. An
    /// error is the index of the first coefficient that does not fit.
    pub fn run(&self, set: InstructionSet, lanes: (&[u32], usize), out: &mut [u32]) -> Result<(), usize> {
        // The usual numbers of lanes get code of their own, with the loops unrolled.
        let outcome = with_ifma!(set, |simd| match self.crt.primes.len() {
            2 => vectorized!(simd, self.piece(simd, 2, lanes, out)),
            3 => vectorized!(simd, self.piece(simd, 3, lanes, out)),
            count => vectorized!(simd, self.piece(simd, count, lanes, out)),
        });
        outcome.expect("only a processor with IFMA is given these lanes")
    }

    #[inline(always)]
    fn piece<S: Simd>(&self, simd: S, lanes: usize, residues: (&[u32], usize), out: &mut [u32]) -> Result<(), usize> {
        let (Target { width, signed, modulus, .. }, count, zero) = (*self.target, S::WORDS / 2, simd.splat(0));
        let (mut terms, mut limbs) = ([zero; MAX_TERMS], [zero; MAX_TERMS]);
        let (terms, registers) = (&mut terms[..=lanes], out.chunks_exact_mut(count * width).enumerate());
        if let Some(modulus) = &modulus {
            let remainders = Remainders::new(simd, modulus);
            for (index, out) in registers {
                self.load(simd, residues, index, terms);
                put(simd, &[self.residues(simd, terms, remainders), zero], width, out);
            }
            return Ok(());
        }
        for (index, out) in registers {
            self.load(simd, residues, index, terms);
            let last = self.limbs(simd, terms, &mut limbs);
            put(simd, &limbs[..=last], width, out);
            if 32 * width <= 50 * lanes || !signed {
                first_overflow(simd, &limbs[..=last], (width, signed))
                    .map_or(Ok(()), |offset| Err(index * count + offset))?;
            }
        }
        Ok(())
    }

    /// A register of residues from each lane, and last the quotients.
    #[inline(always)]
    fn load<S: Simd>(&self, simd: S, (residues, stride): (&[u32], usize), index: usize, terms: &mut [S::Register]) {
        let (lanes, mut fractions) = (terms.len() - 1, simd.splat_u64(self.offset));
        for (lane, &reciprocal) in self.crt.reciprocals[..lanes].iter().enumerate() {
            terms[lane] = load(&residues[lane * stride + index * S::WORDS..]);
            fractions = simd.ifma().add_high(fractions, terms[lane], simd.splat_u64(reciprocal));
        }
        terms[lanes] = simd.shift_right_u64(fractions, Crt::FRACTION_BITS);
    }

    #[inline(always)]
    fn residues<S: Simd>(&self, simd: S, terms: &[S::Register], remainders: Remainders<S>) -> S::Register {
        let (ifma, len, weights) = (simd.ifma(), terms.len(), &self.weights[..RESIDUE_ROWS * terms.len()]);
        let (mut low, mut whole, mut fraction) = (simd.splat(0), simd.splat(0), simd.splat_u64(1 << (DIGIT_BITS - 2)));
        for (index, &term) in terms.iter().enumerate() {
            let ratio = [simd.splat_u64(weights[len + index]), simd.splat_u64(weights[2 * len + index])];
            low = simd.add_u64(low, simd.mul_low_u64(term, simd.splat_u64(weights[index])));
            // The last term is the quotient, which is tiny.
            if index + 1 < len {
                fraction = ifma.add_high(fraction, term, ratio[1]);
            }
            (whole, fraction) = (ifma.add_high(whole, term, ratio[0]), ifma.add_low(fraction, term, ratio[0]));
        }
        let quotients = simd.add_u64(whole, simd.shift_right_u64(fraction, DIGIT_BITS));
        remainders.by_quotients(low, quotients, simd.shift_left_u64(fraction, 64 - DIGIT_BITS))
    }

    /// Writes the integers in two's complement, and after them the limb that continues their signs. Gives the index of that.
    #[inline(always)]
    fn limbs<S: Simd>(&self, simd: S, terms: &[S::Register], limbs: &mut [S::Register; MAX_TERMS]) -> usize {
        let (ifma, zero, lanes) = (simd.ifma(), simd.splat(0), terms.len() - 1);
        let (weights, mut carried, mut last) = (&self.weights[..lanes * terms.len()], zero, 0);
        limbs[0] = zero;
        for place in 0..lanes {
            let (mut low, mut high) = (zero, zero);
            for (&term, &weight) in terms.iter().zip(&weights[place * terms.len()..]) {
                (low, high) = (
                    ifma.add_low(low, term, simd.splat_u64(weight)),
                    ifma.add_high(high, term, simd.splat_u64(weight)),
                );
            }
            let (sum, bit) = (simd.add_u64(low, carried), place as u32 * DIGIT_BITS);
            carried = simd.add_u64(high, simd.shift_right_u64(sum, DIGIT_BITS));
            let digit = match place + 1 < lanes {
                true => simd.and(sum, simd.splat_u64(DIGIT_MASK)),
                false => ifma.shift_right_signed(simd.shift_left_u64(sum, 64 - DIGIT_BITS), 64 - DIGIT_BITS),
            };
            last = bit as usize / 64;
            limbs[last] = simd.add_u64(limbs[last], simd.shift_left_u64(digit, bit % 64));
            limbs[last + 1] = ifma.shift_right_signed(digit, (64 - bit % 64).min(63));
            if bit % 64 + DIGIT_BITS > 64 {
                last += 1;
            }
        }
        limbs[last + 1] = ifma.shift_right_signed(limbs[last], 63);
        last + 1
    }
}

/// Writes a register of integers in `width` words each. The last limb stands for all further ones too.
#[inline(always)]
fn put<S: Simd>(simd: S, limbs: &[S::Register], width: usize, out: &mut [u32]) {
    let (count, last) = (S::WORDS / 2, limbs.len() - 1);
    match width {
        1 => out[..count].copy_from_slice(&cast_slice(&simd.unzip(limbs[0], limbs[0]))[..count]),
        2 => store(out, limbs[0]),
        4 => store(out, simd.zip_u64(limbs[0], limbs[1])),
        _ => {
            // From the top, so that what spills into the next integer is written over.
            for place in (0..width.div_ceil(4)).rev().map(|index| 4 * index) {
                let pairs = simd.zip_u64(limbs[last.min(place / 2)], limbs[last.min(place / 2 + 1)]);
                let (fours, len) = (cast_slice::<_, [u32; 4]>(&pairs), width - place);
                for index in 0..count {
                    let to = &mut out[index * width + place..];
                    if len >= 4 || (index + 1 < count && width > 4) {
                        to[..4].copy_from_slice(&fours[index]);
                    } else {
                        (0..3).filter(|&at| at < len).for_each(|at| to[at] = fours[index][at]);
                    }
                }
            }
        }
    }
}

/// The first of those integers that does not fit.
#[inline(always)]
fn first_overflow<S: Simd>(simd: S, limbs: &[S::Register], (width, signed): (usize, bool)) -> Option<usize> {
    // All bits from here on must continue the sign.
    let (bit, zero, last) = (32 * width - usize::from(signed), simd.splat(0), limbs.len() - 1);
    let (fill, mut excess) = (if signed { limbs[last] } else { zero }, zero);
    for (index, &limb) in limbs.iter().enumerate().skip(last.min(bit / 64)) {
        let bits = simd.ifma().shift_right_signed(limb, if index == bit / 64 { bit as u32 % 64 } else { 0 });
        excess = simd.add(excess, simd.min(simd.sub(bits, fill), simd.splat(1)));
    }
    if bytes_of(&excess) == bytes_of(&zero) {
        return None;
    }
    cast_slice(&[excess]).iter().position(|&words: &u32| words != 0).map(|word| word / 2)
}
