//! From residues back to integers, by the explicit form of the CRT that [`Crt`](crate::plan::Crt) describes.

mod carries;
mod convert;
mod lanes;
mod narrow;
mod remainders;
mod wide;

pub use carries::{Carries, Carry, sum_width};
pub use convert::{convert, put_residue, to_doubles, widen};
pub use lanes::{from_lanes, into_digits};
pub(super) use remainders::{ROUNDER, Remainders, doubles, put_residues};
