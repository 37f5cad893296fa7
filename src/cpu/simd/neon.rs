//! NEON. Holding the token, `Words`, proves that the processor has it.

use super::FloatOps;
use super::operations::on_registers;
use super::paired::Half;
use bytemuck::cast;
use std::arch::aarch64::*;

type Register = uint32x4_t;

/// Methods that are one instruction each, or one for each register that they give.
macro_rules! instructions {
    ($($name:ident($($argument:ident),*) = $instruction:ident($($operand:expr),*);)*) => {
        on_registers! {$(
            fn $name(self, $($argument: Register),*) -> Register {
                cast($instruction($(cast($operand)),*))
            }
        )*}
    };
    ($($name:ident = [$first:ident, $second:ident];)*) => {
        on_registers! {$(
            fn $name(self, x: Register, y: Register) -> [Register; 2] {
                [cast($first(cast(x), cast(y))), cast($second(cast(x), cast(y)))]
            }
        )*}
    };
}

/// A shift to the right is one to the left by a negative count.
macro_rules! shifts {
    ($($name:ident = $instruction:ident([$sign:literal as $count:ty; $lanes:literal]);)*) => {
        on_registers! {$(
            fn $name(self, x: Register, bits: u32) -> Register {
                cast($instruction(cast(x), cast([(bits as $count).wrapping_mul($sign); $lanes])))
            }
        )*}
    };
}

macro_rules! float_ops {
    ($name:ident: $add:ident $sub:ident $mul:ident $fma:ident $fms:ident) => {
        #[derive(Clone, Copy)]
        struct $name(Words);

        impl FloatOps<Register> for $name {
            instructions! {
                add(x, y) = $add(x, y);
                sub(x, y) = $sub(x, y);
                mul(x, y) = $mul(x, y);
                mul_add(x, y, z) = $fma(z, x, y);
                mul_sub(x, y, z) = $fms(z, x, y);
            }
        }
    };
}
float_ops!(Singles: vaddq_f32 vsubq_f32 vmulq_f32 vfmaq_f32 vfmsq_f32);
float_ops!(Doubles: vaddq_f64 vsubq_f64 vmulq_f64 vfmaq_f64 vfmsq_f64);

#[derive(Clone, Copy, Debug)]
pub struct Words(());

impl Words {
    pub fn detect() -> Option<Self> {
        std::arch::is_aarch64_feature_detected!("neon").then_some(Self(()))
    }
}

impl Half for Words {
    type Register = Register;

    instructions! {
        add(x, y) = vaddq_u32(x, y);
        sub(x, y) = vsubq_u32(x, y);
        min(x, y) = vminq_u32(x, y);
        below(x, y) = vcltq_u32(x, y);
        mul_low(x, y) = vmulq_u32(x, y);
        and(x, y) = vandq_u32(x, y);
        select(mask, chosen, otherwise) = vbslq_u32(mask, chosen, otherwise);
        add_u64(x, y) = vaddq_u64(x, y);
        sub_u64(x, y) = vsubq_u64(x, y);
        below_u64(x, y) = vcltq_u64(x, y);
        negative_u64(x) = vcltzq_s64(x);
        swap_words(x) = vrev64q_u32(x);
    }
    instructions! {
        weave = [vtrn1q_u32, vtrn2q_u32];
        unzip = [vuzp1q_u32, vuzp2q_u32];
        zip = [vzip1q_u32, vzip2q_u32];
        zip_u64 = [vzip1q_u64, vzip2q_u64];
    }
    shifts! {
        shift_left = vshlq_u32([1 as i32; 4]);
        shift_right = vshlq_u32([-1 as i32; 4]);
        shift_right_signed = vshlq_s32([-1 as i32; 4]);
        shift_left_u64 = vshlq_u64([1 as i64; 2]);
        shift_right_u64 = vshlq_u64([-1 as i64; 2]);
    }
    on_registers! {
        fn mul_wide(self, x: Register, y: Register) -> [Register; 2] {
            [cast(vmull_u32(vget_low_u32(x), vget_low_u32(y))), cast(vmull_high_u32(x, y))]
        }
    }
    #[inline(always)]
    fn f32s(self) -> impl FloatOps<Register> {
        Singles(self)
    }
    #[inline(always)]
    fn f64s(self) -> impl FloatOps<Register> {
        Doubles(self)
    }
}
