//! Slow, simple implementations against which the back ends are tested. They share no kernel with those back ends.

mod oracle;
pub mod textbook;

pub use oracle::{multiply_floats, multiply_words, transform_floats, transform_residues};
