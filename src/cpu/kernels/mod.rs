//! The SIMD kernel of each lane.

mod below256;
mod below30;
mod below31;
mod below32;
mod below50;
mod below61;
mod below64;
mod butterflies;
mod complex;
mod field;
mod pairs;
mod reduce30;
mod transforming;
pub mod words;

pub use below256::{LimbField, LimbKernel};
pub use butterflies::{Butterflies, Kernel, Multiplying, Products, quarters};
pub use complex::ComplexKernel;
pub use field::{FieldKernel, Residue, SimdField, reduce};
pub use transforming::{Term, Transforming};
