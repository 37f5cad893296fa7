//! The algorithms that are built on products. Residues of every type are first converted to words or limbs.

pub mod arrays;
pub mod decimal;
pub mod expand;
pub mod floats;
mod functions;
pub mod grid;
mod modular;
mod multiplier;
pub mod rationals;
mod residues;
mod roots;
mod scalar;
mod transforms;
pub mod verify;

pub use functions::Function;
pub use modular::{Operation, leave_montgomery_form};
pub use multiplier::Typed;
pub use residues::Termwise;
pub use scalar::{Floating, Scalar};
pub use transforms::Transforms;
