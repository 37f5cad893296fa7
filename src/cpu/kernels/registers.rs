//! Steps on registers of a field's values, which differ only in whether a value has one word or two.

use super::words::fold_once;
use crate::cpu::simd::Simd;
use crate::lanes::Field;

pub trait OnRegisters: Field {
    /// A register that is full of one value.
    #[inline(always)]
    fn filled<S: Simd>(simd: S, value: Self::Value) -> S::Register {
        if const { Self::WIDTH == 1 } { simd.splat(value.into() as u32) } else { simd.splat_u64(value.into()) }
    }

    /// The same for so many times p.
    #[inline(always)]
    fn multiple<S: Simd>(self, simd: S, times: u32) -> S::Register {
        if const { Self::WIDTH == 1 } {
            simd.splat((self.prime() as u32).wrapping_mul(times))
        } else {
            simd.splat_u64(self.prime().wrapping_mul(times.into()))
        }
    }

    /// x + y, unreduced.
    #[inline(always)]
    fn plus<S: Simd>(self, simd: S, x: S::Register, y: S::Register) -> S::Register {
        if const { Self::WIDTH == 1 } { simd.add(x, y) } else { simd.add_u64(x, y) }
    }

    /// x - y, unreduced.
    #[inline(always)]
    fn minus<S: Simd>(self, simd: S, x: S::Register, y: S::Register) -> S::Register {
        if const { Self::WIDTH == 1 } { simd.sub(x, y) } else { simd.sub_u64(x, y) }
    }

    /// Brings values below twice a multiple of p to below it.
    #[inline(always)]
    fn fold<S: Simd>(self, simd: S, values: S::Register, times: u32) -> S::Register {
        let limit = self.multiple(simd, times);
        if const { Self::WIDTH == 1 } { fold_once(simd, values, limit) } else { simd.fold_u64(values, limit) }
    }

    /// x - y, reduced, for a y up to p.
    #[inline(always)]
    fn difference<S: Simd>(self, simd: S, x: S::Register, y: S::Register) -> S::Register {
        let p = self.multiple(simd, 1);
        if const { Self::WIDTH == 1 } {
            simd.add(simd.sub(x, y), simd.where_below(x, y, p))
        } else {
            simd.add_u64(simd.sub_u64(x, y), simd.where_below_u64(x, y, p))
        }
    }
}

impl<F: Field> OnRegisters for F {}
