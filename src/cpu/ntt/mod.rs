//! Transforms modulo a prime, on the same tree as products.
//!
//! The tree transforms the columns of a matrix whose rows are whole registers. The caller's terms are read during its
//! first pass and written as its leaves are finished, so that a change of order costs no pass of its own.

mod bands;
mod lanes;
mod rows;
mod sequence;

pub use lanes::transform;
