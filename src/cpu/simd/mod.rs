//! The instruction sets, chosen at run time, behind one trait.

mod choice;
mod operations;
mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use choice::{InstructionSet, once};
pub(crate) use choice::{vectorized, with_simd};
pub use operations::{FloatOps, MAX_WORDS, Simd, load, store};
pub use portable::Portable;
