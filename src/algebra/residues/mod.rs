//! The algebra modulo an integer. Only the linear-time operations and the product tree over points depend on the
//! residue type. Everything else handles residues as plain words.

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
