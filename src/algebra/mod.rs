//! The algorithms that are built on products. Residues of every type are first converted to words or limbs.

pub mod arrays;
pub mod decimal;
pub mod expand;
pub mod factors;
pub mod fields;
pub mod floats;
mod functions;
pub mod grid;
mod modular;
mod operation;
pub mod rationals;
mod residues;
pub mod rns;
mod roots;
mod scalar;
mod slices;
pub mod sums;
mod transforms;
pub mod verify;

pub use functions::Function;
pub use modular::leave_montgomery_form;
pub use operation::Operation;
pub use residues::prime_below;
pub use roots::{FIELDS, Root, RootName};
pub use scalar::{Floating, Scalar};
pub use slices::trimmed_len;
pub use transforms::Transforms;
