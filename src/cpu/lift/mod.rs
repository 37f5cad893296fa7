//! From residues back to integers, by the explicit form of the CRT that [`Crt`](crate::plan::Crt) describes.

mod carries;
mod convert;
mod doubles;
mod lanes;
mod narrow;
mod remainders;
mod wide;

pub use carries::{Carries, Carry, sum_width};
pub use convert::{convert, put_residue, widen};
pub(super) use doubles::ROUNDER;
pub use doubles::{are_exact, integers, to_doubles, to_limbs};
pub use lanes::{from_lanes, into_digits};
pub(super) use remainders::{Remainders, doubles, put_residues};
