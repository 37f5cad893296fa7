//! Transforms of floats, and Bluestein's algorithm, which makes a product of any transform that no lane has.

pub mod bluestein;
pub mod complex;
