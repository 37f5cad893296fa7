//! WebAssembly's SIMD128, which a module has or lacks from when it is compiled.

use super::FloatOps;
use super::paired::Half;
use bytemuck::cast;
use std::arch::wasm32::*;

#[derive(Clone, Copy, Debug)]
pub struct Words;

macro_rules! instructions {
    ($($name:ident($($argument:ident $(: $type:ty)?),*) -> $result:ty = $value:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, $($argument: instructions!(@type $($type)?)),*) -> $result {
            $value
        }
    )*};
    (@type) => { v128 };
    (@type $type:ty) => { $type };
}

/// It has no fused product.
macro_rules! float_ops {
    ($name:ident: $add:ident, $sub:ident, $mul:ident) => {
        #[derive(Clone, Copy)]
        struct $name;

        impl FloatOps<v128> for $name {
            instructions! {
                add(x, y) -> v128 = $add(x, y);
                sub(x, y) -> v128 = $sub(x, y);
                mul(x, y) -> v128 = $mul(x, y);
                mul_add(x, y, z) -> v128 = $add(z, $mul(x, y));
                mul_sub(x, y, z) -> v128 = $sub(z, $mul(x, y));
            }
        }
    };
}
float_ops!(Singles: f32x4_add, f32x4_sub, f32x4_mul);
float_ops!(Doubles: f64x2_add, f64x2_sub, f64x2_mul);

impl Half for Words {
    type Register = v128;

    instructions! {
        add(x, y) -> v128 = u32x4_add(x, y);
        sub(x, y) -> v128 = u32x4_sub(x, y);
        min(x, y) -> v128 = u32x4_min(x, y);
        below(x, y) -> v128 = u32x4_lt(x, y);
        mul_low(x, y) -> v128 = u32x4_mul(x, y);
        mul_wide(x, y) -> [v128; 2] = [u64x2_extmul_low_u32x4(x, y), u64x2_extmul_high_u32x4(x, y)];
        and(x, y) -> v128 = v128_and(x, y);
        select(mask, chosen, otherwise) -> v128 = v128_bitselect(chosen, otherwise, mask);
        shift_left(x, bits: u32) -> v128 = u32x4_shl(x, bits);
        shift_right(x, bits: u32) -> v128 = u32x4_shr(x, bits);
        shift_right_signed(x, bits: u32) -> v128 = i32x4_shr(x, bits);

        add_u64(x, y) -> v128 = u64x2_add(x, y);
        sub_u64(x, y) -> v128 = u64x2_sub(x, y);
        below_u64(x, y) -> v128 = i64x2_lt(v128_xor(x, u64x2_splat(1 << 63)), v128_xor(y, u64x2_splat(1 << 63)));
        negative_u64(x) -> v128 = i64x2_shr(x, 63);
        shift_left_u64(x, bits: u32) -> v128 = u64x2_shl(x, bits);
        shift_right_u64(x, bits: u32) -> v128 = u64x2_shr(x, bits);

        swap_words(x) -> v128 = u32x4_shuffle::<1, 0, 3, 2>(x, x);
        weave(x, y) -> [v128; 2] = [u32x4_shuffle::<0, 4, 2, 6>(x, y), u32x4_shuffle::<1, 5, 3, 7>(x, y)];
        unzip(x, y) -> [v128; 2] = [u32x4_shuffle::<0, 2, 4, 6>(x, y), u32x4_shuffle::<1, 3, 5, 7>(x, y)];
        zip(x, y) -> [v128; 2] = [u32x4_shuffle::<0, 4, 1, 5>(x, y), u32x4_shuffle::<2, 6, 3, 7>(x, y)];
        zip_u64(x, y) -> [v128; 2] = [u64x2_shuffle::<0, 2>(x, y), u64x2_shuffle::<1, 3>(x, y)];

        fused_sub(x, y, z) -> v128 = Self.fused(f64x2_neg(x), y, z);
    }
    #[inline(always)]
    fn fused(self, x: v128, y: v128, z: v128) -> v128 {
        let [x, y, z]: [[f64; 2]; 3] = cast([x, y, z]);
        f64x2(x[0].mul_add(y[0], z[0]), x[1].mul_add(y[1], z[1]))
    }
    #[inline(always)]
    fn f32s(self) -> impl FloatOps<v128> {
        Singles
    }
    #[inline(always)]
    fn f64s(self) -> impl FloatOps<v128> {
        Doubles
    }
}

pub type Simd128 = super::paired::Paired<Words>;
pub const TOKEN: Simd128 = super::paired::Paired(Words);
