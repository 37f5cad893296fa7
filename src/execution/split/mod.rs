//! Products beyond the primes, the device or the memory budget, as [`Split`](crate::plan::Split) plans them. Operands
//! are read and results written in pieces, so neither needs to be in memory.

mod cluster;
#[cfg(feature = "mpi")]
mod distributed;
mod matrix;
mod planning;
mod results;
mod rows;
mod slices;
mod source;
mod store;
mod streamed;
#[cfg(feature = "mpi")]
mod transposes;

pub use cluster::Cluster;
#[cfg(feature = "mpi")]
pub use distributed::Ranks;
pub use slices::{each_item, multiply, or_split};
pub use source::{Reader, Stream, Streams, Writer, stream_pieces};
pub use streamed::multiply_streams;
