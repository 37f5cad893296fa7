//! What is built on products. Residues of every type are lowered to `u32` or `u64` first.

pub mod decimal;
pub mod expand;
pub mod grid;
mod leaves;
mod modular;
mod multiplier;
mod points;
mod residues;
mod scalar;
mod series;

pub use modular::Operation;
pub use multiplier::Typed;
pub use scalar::Scalar;
