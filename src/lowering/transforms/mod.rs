//! Transforms of floats, and Bluestein's algorithm, which turns a transform that no lane supports into a product.

pub mod bluestein;
pub mod complex;
