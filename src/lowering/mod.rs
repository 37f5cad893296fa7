//! Converts each coefficient type to the words that lanes compute with (lowering), and converts results back (lifting).

mod big_integers;
mod element;
pub mod extended;
pub mod extension;
mod field_element;
mod fixed_point;
pub mod fractions;
mod kronecker;
pub mod limbs;
mod machine_integers;
mod moderate;
pub mod packed;
mod polygon;
mod rings;
pub mod rounded;
mod scaling;
mod small;
pub mod streams;
pub mod termwise;
mod transforms;
mod u256;
mod wide;
pub mod words;

pub use element::{Element, Factors, Rules, Source, Whole, WordWork, no_roots};
pub use field_element::{FieldElement, Residue, no_field};
pub use fractions::BigRational;
pub use kronecker::SUM_WIDTH;
pub use rings::multiply_in;
pub use small::is_small;
pub use transforms::bluestein;
pub use u256::U256;
pub use wide::{integers as wide_target, reduce as reduce_wide};
