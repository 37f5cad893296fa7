//! Products of a short number and any other, with no transform.

mod digits;
mod karatsuba;
mod rows;
mod short;

pub use short::multiply;
