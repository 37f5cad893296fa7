//! What is built on products. Residues of every type are lowered to words or limbs first.

pub mod decimal;
pub mod expand;
pub mod floats;
pub mod grid;
mod leaves;
mod modular;
mod multiplier;
mod points;
mod residues;
mod roots;
mod scalar;
mod series;
mod transforms;

pub use modular::{Operation, leave_montgomery_form};
pub use multiplier::Typed;
pub use scalar::{Floating, Scalar};
pub use transforms::Transforms;
