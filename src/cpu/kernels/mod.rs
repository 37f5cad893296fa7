//! The SIMD kernel of each lane.

mod complex;
mod field;
mod prime30;
mod prime32;
mod reduce30;
pub mod words;

pub use complex::ComplexKernel;
pub use field::{FieldKernel, SimdField, reduce};
