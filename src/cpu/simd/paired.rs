//! Instruction sets of 128 bits. Two of their registers make one here, so that widening products fill both halves and
//! every kernel keeps the shape that it has on AVX2.

use super::{FloatOps, Simd};
use bytemuck::Pod;

/// Operations on one register of 128 bits. Integer ones wrap, and a mask is all ones where it holds.
pub trait Half: Copy + Send + Sync + 'static {
    type Register: Pod + Send + Sync;

    fn add(self, x: Self::Register, y: Self::Register) -> Self::Register;
    fn sub(self, x: Self::Register, y: Self::Register) -> Self::Register;
    fn min(self, x: Self::Register, y: Self::Register) -> Self::Register;
    fn below(self, x: Self::Register, y: Self::Register) -> Self::Register;
    fn mul_low(self, x: Self::Register, y: Self::Register) -> Self::Register;
    /// The 64-bit products of the first two words, and of the last two.
    fn mul_wide(self, x: Self::Register, y: Self::Register) -> [Self::Register; 2];
    fn and(self, x: Self::Register, y: Self::Register) -> Self::Register;
    fn select(self, mask: Self::Register, chosen: Self::Register, otherwise: Self::Register) -> Self::Register;
    fn shift_left(self, x: Self::Register, bits: u32) -> Self::Register;
    fn shift_right(self, x: Self::Register, bits: u32) -> Self::Register;
    fn shift_right_signed(self, x: Self::Register, bits: u32) -> Self::Register;

    fn add_u64(self, x: Self::Register, y: Self::Register) -> Self::Register;
    fn sub_u64(self, x: Self::Register, y: Self::Register) -> Self::Register;
    fn below_u64(self, x: Self::Register, y: Self::Register) -> Self::Register;
    fn negative_u64(self, x: Self::Register) -> Self::Register;
    fn shift_left_u64(self, x: Self::Register, bits: u32) -> Self::Register;
    fn shift_right_u64(self, x: Self::Register, bits: u32) -> Self::Register;

    fn swap_words(self, x: Self::Register) -> Self::Register;
    /// The even words of x and y in turn, and their odd words.
    fn weave(self, x: Self::Register, y: Self::Register) -> [Self::Register; 2];
    fn unzip(self, x: Self::Register, y: Self::Register) -> [Self::Register; 2];
    fn zip(self, even: Self::Register, odd: Self::Register) -> [Self::Register; 2];
    fn zip_u64(self, even: Self::Register, odd: Self::Register) -> [Self::Register; 2];

    /// As [`Simd::fused`].
    #[inline(always)]
    fn fused(self, x: Self::Register, y: Self::Register, z: Self::Register) -> Self::Register {
        self.f64s().mul_add(x, y, z)
    }
    #[inline(always)]
    fn fused_sub(self, x: Self::Register, y: Self::Register, z: Self::Register) -> Self::Register {
        self.f64s().mul_sub(x, y, z)
    }
    fn f32s(self) -> impl FloatOps<Self::Register>;
    fn f64s(self) -> impl FloatOps<Self::Register>;
}

#[derive(Clone, Copy, Debug)]
pub struct Paired<H>(pub H);

/// Methods that do the same to both halves.
macro_rules! on_halves {
    ($pair:ty: $($name:ident($($register:ident),* $(; $bits:ident)?)),*) => {$(
        #[inline(always)]
        fn $name(self, $($register: $pair),* $(, $bits: u32)?) -> $pair {
            [self.0.$name($($register[0]),* $(, $bits)?), self.0.$name($($register[1]),* $(, $bits)?)]
        }
    )*};
}

impl<R: Copy, F: FloatOps<R>> FloatOps<[R; 2]> for Paired<F> {
    on_halves!([R; 2]: add(x, y), sub(x, y), mul(x, y), mul_add(x, y, z), mul_sub(x, y, z));
}

impl<H: Half> Simd for Paired<H> {
    type Register = [H::Register; 2];

    on_halves!(Self::Register: add(x, y), sub(x, y), min(x, y), mul_low(x, y), and(x, y), swap_words(x));
    on_halves!(Self::Register: add_u64(x, y), sub_u64(x, y), fused(x, y, z), fused_sub(x, y, z));
    on_halves!(Self::Register: shift_left(x; bits), shift_right(x; bits), shift_right_signed(x; bits));
    on_halves!(Self::Register: shift_left_u64(x; bits), shift_right_u64(x; bits));

    /// These instruction sets are part of their targets.
    #[inline(always)]
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }
    #[inline(always)]
    fn splat(self, value: u32) -> Self::Register {
        [bytemuck::cast([value; 4]); 2]
    }
    #[inline(always)]
    fn splat_u64(self, value: u64) -> Self::Register {
        [bytemuck::cast([value; 2]); 2]
    }
    #[inline(always)]
    fn where_below(self, x: Self::Register, y: Self::Register, values: Self::Register) -> Self::Register {
        self.and([self.0.below(x[0], y[0]), self.0.below(x[1], y[1])], values)
    }
    #[inline(always)]
    fn where_below_u64(self, x: Self::Register, y: Self::Register, values: Self::Register) -> Self::Register {
        self.and([self.0.below_u64(x[0], y[0]), self.0.below_u64(x[1], y[1])], values)
    }
    #[inline(always)]
    fn by_sign_u64(self, signs: Self::Register, negative: Self::Register, otherwise: Self::Register) -> Self::Register {
        let masks = [self.0.negative_u64(signs[0]), self.0.negative_u64(signs[1])];
        [self.0.select(masks[0], negative[0], otherwise[0]), self.0.select(masks[1], negative[1], otherwise[1])]
    }
    #[inline(always)]
    fn mul_even(self, x: Self::Register, y: Self::Register) -> Self::Register {
        self.0.mul_wide(self.0.unzip(x[0], x[1])[0], self.0.unzip(y[0], y[1])[0])
    }
    #[inline(always)]
    fn mul_high(self, x: Self::Register, splat: Self::Register) -> Self::Register {
        let ([a, b], [c, d]) = (self.0.mul_wide(x[0], splat[0]), self.0.mul_wide(x[1], splat[1]));
        [self.0.unzip(a, b)[1], self.0.unzip(c, d)[1]]
    }
    #[inline(always)]
    fn mul_low_then_high(self, x: Self::Register, first: Self::Register, second: Self::Register) -> Self::Register {
        self.mul_high(self.mul_low(x, first), second)
    }
    #[inline(always)]
    fn odd_words(self, x: Self::Register) -> Self::Register {
        self.high_words(x, x)
    }
    #[inline(always)]
    fn high_words(self, even: Self::Register, odd: Self::Register) -> Self::Register {
        [self.0.weave(even[0], odd[0])[1], self.0.weave(even[1], odd[1])[1]]
    }
    #[inline(always)]
    fn low_words(self, even: Self::Register, odd: Self::Register) -> Self::Register {
        [self.0.weave(even[0], odd[0])[0], self.0.weave(even[1], odd[1])[0]]
    }
    #[inline(always)]
    fn unzip(self, x: Self::Register, y: Self::Register) -> [Self::Register; 2] {
        let (x, y) = (self.0.unzip(x[0], x[1]), self.0.unzip(y[0], y[1]));
        [[x[0], y[0]], [x[1], y[1]]]
    }
    #[inline(always)]
    fn zip(self, even: Self::Register, odd: Self::Register) -> [Self::Register; 2] {
        [self.0.zip(even[0], odd[0]), self.0.zip(even[1], odd[1])]
    }
    #[inline(always)]
    fn zip_u64(self, even: Self::Register, odd: Self::Register) -> [Self::Register; 2] {
        [self.0.zip_u64(even[0], odd[0]), self.0.zip_u64(even[1], odd[1])]
    }
    #[inline(always)]
    fn f32s(self) -> impl FloatOps<Self::Register> {
        Paired(self.0.f32s())
    }
    #[inline(always)]
    fn f64s(self) -> impl FloatOps<Self::Register> {
        Paired(self.0.f64s())
    }
}
