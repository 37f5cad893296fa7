//! The slow and obvious way to do everything, sharing no kernel with the back ends that it judges.

mod oracle;
pub mod textbook;

pub use oracle::{multiply_floats, multiply_words, transform_floats, transform_residues};
