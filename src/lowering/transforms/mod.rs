//! Transforms in natural order. A device does those that its lanes can, and Bluestein's algorithm makes a product of
//! any other.

mod bluestein;
pub mod complex;
pub mod modular;
