//! The instruction sets, chosen at run time, behind one trait.

mod choice;
mod ifma;
#[cfg(target_arch = "aarch64")]
mod neon;
mod operations;
#[cfg(any(target_arch = "aarch64", target_feature = "simd128"))]
mod paired;
#[cfg(not(target_feature = "simd128"))]
mod portable;
#[cfg(target_feature = "simd128")]
mod wasm;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use choice::{InstructionSet, once};
pub(crate) use choice::{vectorized, with_ifma, with_simd};
pub use ifma::{DIGIT_BITS, DIGIT_MASK, IfmaOps};
pub use operations::{FloatOps, MAX_WORDS, Simd, load, store};
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub(super) use operations::{on_registers, token};
