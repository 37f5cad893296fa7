//! Products of polynomials over GF(2), with 64 terms in a word.

mod additive;
mod basis;
mod carryless;

pub use additive::multiply;
pub use carryless::Multiplier;
