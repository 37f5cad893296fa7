//! Primes below 2^50, in doubles, whose fused products are exact.
//!
//! Values are integers of either sign: at most 1.3 p in size on the way down, and p on the way up. A quotient is below
//! 2^51 and is estimated to within 1/3, so a remainder is at most 5/6 p.

use super::field::SimdField;
use super::pairs::reduce;
use crate::cpu::simd::{FloatOps, Simd, load, vectorized};
use crate::lanes::Words;
use crate::lanes::kinds::Below50;

/// The last bit of this is a unit, and stays one if a value below 2^51 in size is added.
const ROUNDER: f64 = (3u64 << 51) as f64;

#[inline(always)]
fn splat<S: Simd>(simd: S, value: f64) -> S::Register {
    simd.splat_u64(value.to_bits())
}

impl Below50 {
    #[inline(always)]
    fn modulus(self) -> f64 {
        self.p as i64 as f64
    }

    /// `values` less p times the integer nearest to x y.
    #[inline(always)]
    fn less_multiple<S: Simd>(self, simd: S, values: S::Register, [x, y]: [S::Register; 2]) -> S::Register {
        let quotient = simd.f64s().sub(simd.fused(x, y, splat(simd, ROUNDER)), splat(simd, ROUNDER));
        simd.fused_sub(quotient, splat(simd, self.modulus()), values)
    }

    /// For a value of at most p / 2 in size.
    #[inline(always)]
    fn with_quotient(self, value: f64) -> [f64; 2] {
        [value, value * self.modulus().recip()]
    }
}

impl SimdField for Below50 {
    /// The value, and the value over p.
    type Factor = [f64; 2];

    #[inline(always)]
    fn factor(self, value: u64) -> [f64; 2] {
        self.with_quotient(value.wrapping_sub(if value > self.p / 2 { self.p } else { 0 }) as i64 as f64)
    }

    #[inline(always)]
    fn factor_product(self, x: [f64; 2], y: [f64; 2]) -> [f64; 2] {
        let less_multiple = |value, x: f64, y| (ROUNDER - x.mul_add(y, ROUNDER)).mul_add(self.modulus(), value);
        let high = x[0] * y[0];
        let product = less_multiple(high, x[0], y[1]) + x[0].mul_add(y[0], -high);
        self.with_quotient(less_multiple(product, product, self.modulus().recip()))
    }

    #[inline(always)]
    fn entered<S: Simd>(self, simd: S, residues: S::Register) -> S::Register {
        simd.f64s().sub(simd.add_u64(residues, splat(simd, ROUNDER)), splat(simd, ROUNDER))
    }

    fn enter<S: Simd>(self, simd: S, residues: &mut [u32]) {
        vectorized!(simd, {
            for block in bytemuck::cast_slice_mut(residues) {
                *block = self.entered(simd, *block);
            }
        });
    }

    #[inline(always)]
    fn released<S: Simd>(self, simd: S, values: S::Register) -> S::Register {
        let integers = simd.sub_u64(simd.f64s().add(values, splat(simd, ROUNDER)), splat(simd, ROUNDER));
        simd.by_sign_u64(integers, simd.add_u64(integers, simd.splat_u64(self.p)), integers)
    }

    #[inline(always)]
    fn butterfly<S: Simd, const INVERSE: bool>(
        self,
        simd: S,
        [x, y]: [S::Register; 2],
        t: [S::Register; 2],
    ) -> [S::Register; 2] {
        let ops = simd.f64s();
        if INVERSE {
            [self.sum(simd, x, y), self.scaled(simd, ops.sub(x, y), t)]
        } else {
            let (x, y) = (self.settled(simd, x), self.scaled(simd, y, t));
            [ops.add(x, y), ops.sub(x, y)]
        }
    }

    #[inline(always)]
    fn settled<S: Simd>(self, simd: S, values: S::Register) -> S::Register {
        self.less_multiple(simd, values, [values, splat(simd, self.modulus().recip())])
    }

    #[inline(always)]
    fn scaled<S: Simd>(self, simd: S, values: S::Register, [value, quotient]: [S::Register; 2]) -> S::Register {
        let high = simd.f64s().mul(values, value);
        simd.f64s().sub(self.less_multiple(simd, high, [values, quotient]), simd.fused_sub(values, value, high))
    }

    #[inline(always)]
    fn negated<S: Simd>(self, simd: S, values: S::Register) -> S::Register {
        simd.f64s().sub(simd.splat(0), values)
    }

    #[inline(always)]
    fn product<S: Simd>(self, simd: S, x: S::Register, y: S::Register) -> S::Register {
        let high = simd.f64s().mul(x, y);
        simd.f64s().sub(self.settled(simd, high), simd.fused_sub(x, y, high))
    }

    /// These products leave nothing out.
    #[inline(always)]
    fn compensated(self, value: u64) -> u64 {
        value
    }

    #[inline(always)]
    fn sum<S: Simd>(self, simd: S, x: S::Register, y: S::Register) -> S::Register {
        self.settled(simd, simd.f64s().add(x, y))
    }

    /// At most eight remainders, whose sum is below 2^53.
    #[inline(always)]
    fn dot<S: Simd>(self, simd: S, a: &[u64], b: &[u64]) -> S::Register {
        let mut sum = self.product(simd, simd.splat_u64(a[0]), load(&b[a.len()..]));
        for t in 1..a.len() {
            sum = simd.f64s().add(sum, self.product(simd, simd.splat_u64(a[t]), load(&b[a.len() - t..])));
        }
        self.settled(simd, sum)
    }

    #[inline(always)]
    fn reduce<S: Simd>(&self, simd: S, integers: Words, residues: &mut [u64]) {
        reduce(simd, self, integers, residues);
    }
}
