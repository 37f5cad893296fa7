//! The few operations on registers that the kernels use.

use super::ifma::{Emulation, IfmaOps};
use bytemuck::Pod;

/// The most [`Simd::WORDS`].
pub const MAX_WORDS: usize = 16;

/// Operations on one vector register. Integer ones wrap.
pub trait Simd: Copy + Send + Sync + 'static {
    type Register: Pod + Send + Sync;
    /// 32-bit words in a register.
    const WORDS: usize = size_of::<Self::Register>() / 4;
    /// Whether a register is only an array, so that an operation takes several instructions.
    const IS_EMULATED: bool = false;

    /// Runs `work`, which must be `#[inline(always)]`, with this instruction set enabled.
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R;

    fn splat(self, value: u32) -> Self::Register;
    fn splat_u64(self, value: u64) -> Self::Register;
    fn add(self, x: Self::Register, y: Self::Register) -> Self::Register;
    fn sub(self, x: Self::Register, y: Self::Register) -> Self::Register;
    fn min(self, x: Self::Register, y: Self::Register) -> Self::Register;
    /// `values` where x is below y, and zero elsewhere.
    fn where_below(self, x: Self::Register, y: Self::Register, values: Self::Register) -> Self::Register;
    fn mul_low(self, x: Self::Register, y: Self::Register) -> Self::Register;
    /// The 64-bit products of the even words.
    fn mul_even(self, x: Self::Register, y: Self::Register) -> Self::Register;
    /// The same with `second`, of the low words of the products with `first`.
    #[inline(always)]
    fn mul_even_twice(self, x: Self::Register, first: Self::Register, second: Self::Register) -> Self::Register {
        self.mul_even(self.mul_even(x, first), second)
    }
    /// The high words of the products with one word, which fills `splat`.
    #[inline(always)]
    fn mul_high(self, x: Self::Register, splat: Self::Register) -> Self::Register {
        self.high_words(self.mul_even(x, splat), self.mul_even(self.odd_words(x), splat))
    }
    /// The same with `second`, of the low words of the products with `first`.
    #[inline(always)]
    fn mul_low_then_high(self, x: Self::Register, first: Self::Register, second: Self::Register) -> Self::Register {
        self.high_words(self.mul_even_twice(x, first, second), self.mul_even_twice(self.odd_words(x), first, second))
    }
    fn add_u64(self, x: Self::Register, y: Self::Register) -> Self::Register;
    /// Moves the odd words to the even places; what the odd places then hold is unspecified.
    fn odd_words(self, x: Self::Register) -> Self::Register;
    /// The high words of the 64-bit values of `even` in the even places, and those of `odd` in the odd ones.
    fn high_words(self, even: Self::Register, odd: Self::Register) -> Self::Register;
    /// The same for their low words.
    fn low_words(self, even: Self::Register, odd: Self::Register) -> Self::Register;
    /// Each 64-bit value's low word and its high word, as 64-bit values.
    #[inline(always)]
    fn split_u64(self, x: Self::Register) -> [Self::Register; 2] {
        [self.and(x, self.splat_u64(u32::MAX.into())), self.shift_right_u64(x, 32)]
    }
    /// The even words and the odd words of two consecutive registers.
    fn unzip(self, x: Self::Register, y: Self::Register) -> [Self::Register; 2];
    /// Undoes [`Self::unzip`].
    fn zip(self, even: Self::Register, odd: Self::Register) -> [Self::Register; 2];
    /// The same for 64-bit values.
    fn zip_u64(self, even: Self::Register, odd: Self::Register) -> [Self::Register; 2];
    fn and(self, x: Self::Register, y: Self::Register) -> Self::Register;
    fn shift_left(self, x: Self::Register, bits: u32) -> Self::Register;
    fn shift_right(self, x: Self::Register, bits: u32) -> Self::Register;
    fn shift_right_signed(self, x: Self::Register, bits: u32) -> Self::Register;
    /// Exchanges the two words of each 64-bit value.
    fn swap_words(self, x: Self::Register) -> Self::Register;
    fn sub_u64(self, x: Self::Register, y: Self::Register) -> Self::Register;
    fn shift_left_u64(self, x: Self::Register, bits: u32) -> Self::Register;
    fn shift_right_u64(self, x: Self::Register, bits: u32) -> Self::Register;
    fn where_below_u64(self, x: Self::Register, y: Self::Register, values: Self::Register) -> Self::Register;
    /// Of 64-bit values: `negative` where the top bit of `signs` is set, and `otherwise` elsewhere.
    fn by_sign_u64(self, signs: Self::Register, negative: Self::Register, otherwise: Self::Register) -> Self::Register;
    /// Brings 64-bit values below 2 `limit` to below `limit`, which is at most 2^63.
    #[inline(always)]
    fn fold_u64(self, values: Self::Register, limit: Self::Register) -> Self::Register {
        let less = self.sub_u64(values, limit);
        self.by_sign_u64(less, values, less)
    }
    /// The low 64 bits of the products of 64-bit values. Cheapest if a loop keeps `y`.
    #[inline(always)]
    fn mul_low_u64(self, x: Self::Register, y: Self::Register) -> Self::Register {
        with_cross_terms(self, self.mul_even(x, y), self.mul_low(x, self.swap_words(y)))
    }
    /// The same, less the products of a second pair.
    #[inline(always)]
    fn mul_low_difference_u64(self, [x, y]: [Self::Register; 2], [z, w]: [Self::Register; 2]) -> Self::Register {
        let cross = self.sub(self.mul_low(x, self.swap_words(y)), self.mul_low(z, self.swap_words(w)));
        with_cross_terms(self, self.sub_u64(self.mul_even(x, y), self.mul_even(z, w)), cross)
    }
    /// z + x y on doubles, rounded once even where that is slow.
    #[inline(always)]
    fn fused(self, x: Self::Register, y: Self::Register, z: Self::Register) -> Self::Register {
        self.f64s().mul_add(x, y, z)
    }
    /// The same for z - x y.
    #[inline(always)]
    fn fused_sub(self, x: Self::Register, y: Self::Register, z: Self::Register) -> Self::Register {
        self.f64s().mul_sub(x, y, z)
    }

    /// Transposes a square: of words if it has [`Self::WORDS`] rows, and of 64-bit values if it has half as many.
    #[inline(always)]
    fn transpose(self, rows: &mut [Self::Register]) {
        let (half, mut before) = (rows.len() / 2, [rows[0]; MAX_WORDS]);
        for _ in 0..rows.len().ilog2() {
            before[..rows.len()].copy_from_slice(rows);
            for pair in 0..half {
                let (even, odd) = (before[pair], before[half + pair]);
                [rows[2 * pair], rows[2 * pair + 1]] =
                    if rows.len() == Self::WORDS { self.zip(even, odd) } else { self.zip_u64(even, odd) };
            }
        }
    }

    fn f32s(self) -> impl FloatOps<Self::Register>;
    fn f64s(self) -> impl FloatOps<Self::Register>;
    #[inline(always)]
    fn ifma(self) -> impl IfmaOps<Self::Register> {
        Emulation
    }
}

/// Adds both words of each 64-bit value of `cross` to the high word of `low`.
#[inline(always)]
fn with_cross_terms<S: Simd>(simd: S, low: S::Register, cross: S::Register) -> S::Register {
    simd.add(simd.add(low, simd.shift_left_u64(cross, 32)), simd.and(cross, simd.splat_u64(u64::MAX << 32)))
}

/// Declares a token, which exists only if the processor has all of some features.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
macro_rules! token {
    ($name:ident: $($feature:tt)*) => {
        #[derive(Clone, Copy, Debug)]
        pub struct $name(());

        impl $name {
            pub fn detect() -> Option<Self> {
                #[cfg(target_arch = "aarch64")]
                use std::arch::is_aarch64_feature_detected as is_detected;
                #[cfg(target_arch = "x86_64")]
                use std::arch::is_x86_feature_detected as is_detected;
                ($(is_detected!($feature))&&*).then_some(Self(()))
            }

            #[inline(always)]
            fn enabled<R>(self, work: impl FnOnce() -> R) -> R {
                $(#[target_feature(enable = $feature)])*
                #[inline]
                fn with_features<R>(work: impl FnOnce() -> R) -> R {
                    work()
                }
                // SAFETY: `detect` has found these features.
                unsafe { with_features(work) }
            }
        }
    };
}

/// Methods of a token whose bodies use the intrinsics that the token stands for, and no others.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
macro_rules! on_registers {
    ($($(#[$doc:meta])* fn $name:ident($self:ident $(, $argument:ident: $type:ty)*) $(-> $output:ty)? $body:block)*) => {$(
        $(#[$doc])*
        #[inline(always)]
        fn $name($self $(, $argument: $type)*) $(-> $output)? {
            // SAFETY: the token proves that the processor has the instructions. None of them touches memory, and any
            // bits are a valid register of any type.
            unsafe { $body }
        }
    )*};
}
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub(in crate::cpu) use {on_registers, token};

/// Operations on a register of floats of one width.
pub trait FloatOps<R>: Copy {
    fn add(self, x: R, y: R) -> R;
    fn sub(self, x: R, y: R) -> R;
    fn mul(self, x: R, y: R) -> R;
    /// z + x y
    fn mul_add(self, x: R, y: R, z: R) -> R;
    /// z - x y
    fn mul_sub(self, x: R, y: R, z: R) -> R;
}

/// A register's worth of values from the start of `values`, at any alignment.
#[inline(always)]
pub fn load<R: Pod, T: Pod>(values: &[T]) -> R {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[..size_of::<R>() / size_of::<T>()]))
}

/// Writes a register over the start of `values`, at any alignment.
#[inline(always)]
pub fn store<R: Pod, T: Pod>(values: &mut [T], register: R) {
    bytemuck::cast_slice_mut(&mut values[..size_of::<R>() / size_of::<T>()])
        .copy_from_slice(bytemuck::bytes_of(&register));
}
