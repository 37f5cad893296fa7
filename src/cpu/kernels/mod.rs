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
mod digits;
mod field;
mod field_levels;
mod ifma256;
mod ifma50;
mod pairs;
mod products256;
mod quartic;
mod reduce30;
mod registers;
mod transforming;
mod word_sweep;
pub mod words;

pub use below32::multiply_words;
pub use below256::{LimbField, LimbKernel};
pub use butterflies::{Butterflies, Kernel, Multiplying, Products, quarters};
pub use complex::ComplexKernel;
pub use digits::Digits;
pub use field::{FieldKernel, Residue, SimdField, reduce};
pub use ifma50::Ifma50;
pub use ifma256::{DigitField, DigitKernel};
pub use products256::multiply_each;
pub use quartic::Quartic;
pub use transforming::{Term, Transforming};
pub use word_sweep::{Termwise, WordSweep};
