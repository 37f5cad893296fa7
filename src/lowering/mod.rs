//! Coefficient types: how each is lowered to the terms of lanes, and lifted back.

mod big_integers;
mod element;
mod fixed_point;
mod kronecker;
pub mod limbs;
mod machine_integers;
mod moderate;
mod scaling;
pub mod streams;
mod transforms;
pub mod words;

pub use element::{Element, Factors, Rules, Source, Whole};
pub use kronecker::SUM_WIDTH;
