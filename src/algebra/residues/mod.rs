//! The algebra modulo an integer. Only the linear-time operations and the product tree over points depend on the
//! residue type. Everything else handles residues as plain words.

mod card;
mod functions;
mod gcd;
mod host;
mod job;
mod leaves;
mod linear;
pub mod points;
mod square_root;
mod sweeps;
mod terms;

pub use functions::apply;
pub use gcd::gcd;
pub(super) use job::with_ring;
pub use job::{ModularJob, copy_padded, number};
pub use linear::Linear;
pub use sweeps::Termwise;
