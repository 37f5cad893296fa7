//! The algebra modulo an integer. Only the linear passes and the tree of points know the type of a residue; all else
//! sees words.

mod card;
mod functions;
mod gcd;
mod host;
mod leaves;
mod linear;
pub mod points;
mod square_root;
mod terms;
mod work;

pub use functions::apply;
pub use gcd::gcd;
pub(super) use work::with_ring;
pub use work::{Work, copy_padded, number};
