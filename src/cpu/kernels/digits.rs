//! Arithmetic modulo an odd number below 2^256 on IFMA, in five digits. A register holds the same digit of several values.
//! Products are Montgomery's, with the radix 2^260: any value times a reduced one is below 2p.

use crate::cpu::simd::{DIGIT_BITS, DIGIT_MASK, IfmaOps, Simd, load, store, vectorized};
use crate::lanes::{Limbs, Odd256};
use bytemuck::cast_slice_mut;

pub const DIGITS: usize = 5;
/// By which the radix exceeds that of the scalar arithmetic.
pub const EXTRA_BITS: u32 = DIGITS as u32 * DIGIT_BITS - 256;

pub type Block<S> = [<S as Simd>::Register; DIGITS];

/// Only the low 52 bits of each count.
#[inline(always)]
pub fn digits_of(Limbs([a, b, c, d]): Limbs<4>) -> [u64; DIGITS] {
    [a, a >> 52 | b << 12, b >> 40 | c << 24, c >> 28 | d << 36, d >> 16]
}

#[derive(Clone, Copy)]
pub struct Digits<S> {
    pub simd: S,
    pub p: [u64; DIGITS],
    negated_inverse: u64,
}

impl<S: Simd> Digits<S> {
    pub fn new(simd: S, scalar: &Odd256) -> Self {
        Self {
            simd,
            p: digits_of(scalar.modulus).map(|digit| digit & DIGIT_MASK),
            negated_inverse: scalar.negated_inverse,
        }
    }

    #[inline(always)]
    pub fn splat(&self, [a, b, c, d, e]: [u64; DIGITS]) -> Block<S> {
        let simd = self.simd;
        [simd.splat_u64(a), simd.splat_u64(b), simd.splat_u64(c), simd.splat_u64(d), simd.splat_u64(e)]
    }

    /// x y over the radix, for a reduced y. Its carries are not yet passed on: each sum is below 2^57.
    #[inline(always)]
    pub fn product(&self, x: &Block<S>, y: &Block<S>) -> Block<S> {
        let (simd, ifma, zero, p) = (self.simd, self.simd.ifma(), self.simd.splat(0), self.splat(self.p));
        let mut sums = [zero; 2 * DIGITS];
        for row in 0..DIGITS {
            for column in 0..DIGITS {
                sums[row + column] = ifma.add_low(sums[row + column], x[row], y[column]);
                sums[row + column + 1] = ifma.add_high(sums[row + column + 1], x[row], y[column]);
            }
        }
        for row in 0..DIGITS {
            let multiple = ifma.add_low(zero, sums[row], simd.splat_u64(self.negated_inverse));
            // The multiple of p rounds the lowest sum up to a whole carry.
            let carry = simd.shift_right_u64(simd.add_u64(sums[row], simd.splat_u64(DIGIT_MASK)), DIGIT_BITS);
            sums[row + 1] = ifma.add_high(simd.add_u64(sums[row + 1], carry), multiple, p[0]);
            for column in 1..DIGITS {
                sums[row + column] = ifma.add_low(sums[row + column], multiple, p[column]);
                sums[row + column + 1] = ifma.add_high(sums[row + column + 1], multiple, p[column]);
            }
        }
        [sums[5], sums[6], sums[7], sums[8], sums[9]]
    }

    #[inline(never)]
    pub fn carried_product(&self, x: &Block<S>, y: &Block<S>) -> Block<S> {
        vectorized!(self.simd, self.carried(self.product(x, y)))
    }

    /// Passes on the carries, which may be negative. The top digit keeps the sign.
    #[inline(always)]
    pub fn carried(&self, mut x: Block<S>) -> Block<S> {
        let simd = self.simd;
        for index in 1..DIGITS {
            x[index] = simd.add_u64(x[index], simd.ifma().shift_right_signed(x[index - 1], DIGIT_BITS));
            x[index - 1] = simd.and(x[index - 1], simd.splat_u64(DIGIT_MASK));
        }
        x
    }

    #[inline(always)]
    pub fn plus(&self, mut x: Block<S>, y: Block<S>) -> Block<S> {
        for index in 0..DIGITS {
            x[index] = self.simd.add_u64(x[index], y[index]);
        }
        x
    }

    /// x + 2 `offset` - y
    #[inline(always)]
    pub fn minus(&self, mut x: Block<S>, offset: [u64; DIGITS], y: Block<S>) -> Block<S> {
        for index in 0..DIGITS {
            x[index] =
                self.simd.sub_u64(self.simd.add_u64(x[index], self.simd.splat_u64(offset[index] << 1)), y[index]);
        }
        x
    }

    /// From the start of `terms`, times 2^`shift` for a shift of at most [`EXTRA_BITS`].
    #[inline(always)]
    pub fn load(&self, terms: &[Limbs<4>], shift: u32) -> Block<S> {
        let (simd, ifma, mask) = (self.simd, self.simd.ifma(), self.simd.splat_u64(DIGIT_MASK));
        let [w, x, y, z]: [S::Register; 4] = load(terms);
        let ([w, x], [y, z]) = (ifma.unzip(w, x), ifma.unzip(y, z));
        let ([a, c], [b, d]) = (ifma.unzip(w, y), ifma.unzip(x, z));
        let mut block = [simd.and(simd.shift_left_u64(a, shift), mask), a, b, c, simd.shift_right_u64(d, 16 - shift)];
        for (index, above) in [(1, b), (2, c), (3, d)] {
            let taken = (64 - DIGIT_BITS) * index as u32 + shift;
            let both = simd.add_u64(simd.shift_right_u64(block[index], 64 - taken), simd.shift_left_u64(above, taken));
            block[index] = simd.and(both, mask);
        }
        block
    }

    /// Reduces values below 2p, and writes them over the start of `terms`.
    #[inline(always)]
    pub fn store(&self, mut digits: Block<S>, terms: &mut [Limbs<4>]) {
        let (simd, p, mut less) = (self.simd, self.splat(self.p), digits);
        for index in 0..DIGITS {
            less[index] = simd.sub_u64(digits[index], p[index]);
        }
        let (less, mut limbs) = (self.carried(less), [p[0]; 4]);
        for index in 0..DIGITS {
            digits[index] = simd.by_sign_u64(less[DIGITS - 1], digits[index], less[index]);
        }
        for index in 0..4 {
            let taken = (64 - DIGIT_BITS) * index as u32;
            let above = simd.shift_left_u64(digits[index + 1], DIGIT_BITS - taken);
            limbs[index] = simd.add_u64(simd.shift_right_u64(digits[index], taken), above);
        }
        let ([w, y], [x, z]) = (simd.zip_u64(limbs[0], limbs[2]), simd.zip_u64(limbs[1], limbs[3]));
        store(cast_slice_mut::<_, u64>(terms), [simd.zip_u64(w, x), simd.zip_u64(y, z)]);
    }
}
