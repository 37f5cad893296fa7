//! The types that the command line computes in, and how each is stored in a .npy file.

use crate::text::{Fraction, Number, Rounded};
use num_bigint::BigInt;
use num_complex::Complex;
use num_traits::{FromPrimitive, ToPrimitive};

pub trait Element: Number + Sized {
    /// The NumPy type that a result is stored as, and its size in bytes.
    const NPY: (&'static str, usize);

    /// Appends the value as [`Self::NPY`], or returns false if it does not fit.
    fn store(&self, out: &mut Vec<u8>) -> bool;

    fn is_fraction(&self) -> bool {
        (self as &dyn std::any::Any).downcast_ref::<Fraction>().is_some_and(|value| !value.is_integer())
    }
}

macro_rules! stored {
    ($($type:ty: $npy:literal, $stored:ty, |$value:ident| $convert:expr;)*) => {$(
        impl Element for $type {
            const NPY: (&'static str, usize) = ($npy, size_of::<$stored>());

            #[inline]
            fn store(&self, out: &mut Vec<u8>) -> bool {
                let $value = self;
                let stored: Option<$stored> = $convert;
                stored.map(|value| out.extend(value.to_le_bytes())).is_some()
            }
        }
    )*};
}
stored! {
    u32: "<u4", u32, |value| Some(*value);
    u64: "<u8", u64, |value| Some(*value);
    i64: "<i8", i64, |value| Some(*value);
    i128: "<i8", i64, |value| i64::from_i128(*value);
    BigInt: "<i8", i64, |value| value.to_i64();
    Fraction: "<i8", i64, |value| value.numer().to_i64().filter(|_| value.is_integer());
    f32: "<f4", f32, |value| Some(*value);
    f64: "<f8", f64, |value| Some(*value);
    Rounded: "<f8", f64, |value| Some(value.nearest()).filter(|value| value.is_finite());
    Complex<f32>: "<c8", u64, |value| Some(u64::from(value.im.to_bits()) << 32 | u64::from(value.re.to_bits()));
    Complex<f64>: "<c16", u128, |value| Some(u128::from(value.im.to_bits()) << 64 | u128::from(value.re.to_bits()));
}
