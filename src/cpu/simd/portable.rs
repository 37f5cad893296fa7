//! Registers as arrays, for the compiler to vectorise with whatever the target has.

use super::{FloatOps, Simd};
use bytemuck::{Pod, cast};

type Register = [u32; 8];

#[derive(Clone, Copy, Debug)]
pub struct Portable;

pub const TOKEN: Portable = Portable;

/// Not `inline(always)`, which would copy the loop into every caller before it is unrolled.
#[inline]
fn pairwise<T: Pod, const N: usize>(x: Register, y: Register, operation: impl Fn(T, T) -> T) -> Register {
    let (x, y): ([T; N], [T; N]) = (cast(x), cast(y));
    let mut results = x;
    for index in 0..N {
        results[index] = operation(x[index], y[index]);
    }
    cast(results)
}

impl Simd for Portable {
    type Register = Register;
    const IS_EMULATED: bool = true;

    #[inline(always)]
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }
    #[inline(always)]
    fn splat(self, value: u32) -> Register {
        [value; 8]
    }
    #[inline(always)]
    fn splat_u64(self, value: u64) -> Register {
        cast([value; 4])
    }
    #[inline(always)]
    fn add(self, x: Register, y: Register) -> Register {
        pairwise::<_, 8>(x, y, u32::wrapping_add)
    }
    #[inline(always)]
    fn sub(self, x: Register, y: Register) -> Register {
        pairwise::<_, 8>(x, y, u32::wrapping_sub)
    }
    #[inline(always)]
    fn min(self, x: Register, y: Register) -> Register {
        pairwise::<_, 8>(x, y, u32::min)
    }
    #[inline(always)]
    fn where_below(self, x: Register, y: Register, values: Register) -> Register {
        pairwise::<u32, 8>(pairwise::<u32, 8>(x, y, |x, y| u32::from(x < y).wrapping_neg()), values, |x, y| x & y)
    }
    #[inline(always)]
    fn mul_low(self, x: Register, y: Register) -> Register {
        pairwise::<_, 8>(x, y, u32::wrapping_mul)
    }
    #[inline(always)]
    fn mul_even(self, x: Register, y: Register) -> Register {
        pairwise::<u64, 4>(x, y, |x, y| u64::from(x as u32) * u64::from(y as u32))
    }
    #[inline(always)]
    fn add_u64(self, x: Register, y: Register) -> Register {
        pairwise::<_, 4>(x, y, u64::wrapping_add)
    }
    #[inline(always)]
    fn odd_words(self, x: Register) -> Register {
        pairwise::<u64, 4>(x, x, |x, _| x >> 32)
    }
    #[inline(always)]
    fn high_words(self, even: Register, odd: Register) -> Register {
        pairwise::<u64, 4>(even, odd, |even, odd| even >> 32 | odd >> 32 << 32)
    }
    #[inline(always)]
    fn low_words(self, even: Register, odd: Register) -> Register {
        pairwise::<u64, 4>(even, odd, |even, odd| u64::from(even as u32) | odd << 32)
    }
    #[inline(always)]
    fn split_u64(self, x: Register) -> [Register; 2] {
        [pairwise::<u64, 4>(x, x, |x, _| u64::from(x as u32)), self.odd_words(x)]
    }
    #[inline(always)]
    fn unzip(self, x: Register, y: Register) -> [Register; 2] {
        [[x[0], x[2], x[4], x[6], y[0], y[2], y[4], y[6]], [x[1], x[3], x[5], x[7], y[1], y[3], y[5], y[7]]]
    }
    #[inline(always)]
    fn zip(self, x: Register, y: Register) -> [Register; 2] {
        [[x[0], y[0], x[1], y[1], x[2], y[2], x[3], y[3]], [x[4], y[4], x[5], y[5], x[6], y[6], x[7], y[7]]]
    }
    #[inline(always)]
    fn zip_u64(self, x: Register, y: Register) -> [Register; 2] {
        [[x[0], x[1], y[0], y[1], x[2], x[3], y[2], y[3]], [x[4], x[5], y[4], y[5], x[6], x[7], y[6], y[7]]]
    }
    #[inline(always)]
    fn and(self, x: Register, y: Register) -> Register {
        pairwise::<u32, 8>(x, y, |x, y| x & y)
    }
    #[inline(always)]
    fn shift_left(self, x: Register, bits: u32) -> Register {
        pairwise::<u32, 8>(x, x, |x, _| x << bits)
    }
    #[inline(always)]
    fn shift_right(self, x: Register, bits: u32) -> Register {
        pairwise::<u32, 8>(x, x, |x, _| x >> bits)
    }
    #[inline(always)]
    fn shift_right_signed(self, x: Register, bits: u32) -> Register {
        pairwise::<i32, 8>(x, x, |x, _| x >> bits)
    }
    #[inline(always)]
    fn swap_words(self, x: Register) -> Register {
        pairwise::<u64, 4>(x, x, |x, _| x.rotate_left(32))
    }
    #[inline(always)]
    fn sub_u64(self, x: Register, y: Register) -> Register {
        pairwise::<_, 4>(x, y, u64::wrapping_sub)
    }
    #[inline(always)]
    fn shift_left_u64(self, x: Register, bits: u32) -> Register {
        pairwise::<u64, 4>(x, x, |x, _| x << bits)
    }
    #[inline(always)]
    fn shift_right_u64(self, x: Register, bits: u32) -> Register {
        pairwise::<u64, 4>(x, x, |x, _| x >> bits)
    }
    #[inline(always)]
    fn where_below_u64(self, x: Register, y: Register, values: Register) -> Register {
        self.and(pairwise::<u64, 4>(x, y, |x, y| u64::from(x < y).wrapping_neg()), values)
    }
    #[inline(always)]
    fn by_sign_u64(self, signs: Register, negative: Register, otherwise: Register) -> Register {
        let signs = pairwise::<i64, 4>(signs, signs, |x, _| x >> 63);
        self.add_u64(otherwise, self.and(signs, self.sub_u64(negative, otherwise)))
    }
    #[inline(always)]
    fn fused(self, x: Register, y: Register, z: Register) -> Register {
        let [x, y, z]: [[f64; 4]; 3] = cast([x, y, z]);
        cast::<[f64; 4], _>(std::array::from_fn(|index| x[index].mul_add(y[index], z[index])))
    }
    #[inline(always)]
    fn fused_sub(self, x: Register, y: Register, z: Register) -> Register {
        self.fused(pairwise::<f64, 4>(x, x, |x, _| -x), y, z)
    }
    #[inline(always)]
    fn f32s(self) -> impl FloatOps<Register> {
        Arrays::<f32, 8>(std::marker::PhantomData)
    }
    #[inline(always)]
    fn f64s(self) -> impl FloatOps<Register> {
        Arrays::<f64, 4>(std::marker::PhantomData)
    }
}

#[derive(Clone, Copy)]
struct Arrays<F, const N: usize>(std::marker::PhantomData<F>);

/// Nothing is fused here: without the instruction, `mul_add` is a slow library call.
impl<F: Pod + num_traits::Float, const N: usize> FloatOps<Register> for Arrays<F, N> {
    #[inline(always)]
    fn add(self, x: Register, y: Register) -> Register {
        pairwise::<F, N>(x, y, F::add)
    }
    #[inline(always)]
    fn sub(self, x: Register, y: Register) -> Register {
        pairwise::<F, N>(x, y, F::sub)
    }
    #[inline(always)]
    fn mul(self, x: Register, y: Register) -> Register {
        pairwise::<F, N>(x, y, F::mul)
    }
    #[inline(always)]
    fn mul_add(self, x: Register, y: Register, z: Register) -> Register {
        self.add(z, self.mul(x, y))
    }
    #[inline(always)]
    fn mul_sub(self, x: Register, y: Register, z: Register) -> Register {
        self.sub(z, self.mul(x, y))
    }
}
