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
mod scalars;
mod sweeps;
mod terms;

pub use functions::{apply, placed};
pub use gcd::gcd;
pub use host::{Residues, fill};
pub(super) use job::with_ring;
pub use job::{ModularJob, copy_padded, number};
pub use linear::{Linear, beyond_characteristic};
pub use scalars::{prime_below, whole_root};
pub use terms::Terms;
