//! Products that are too large for the primes, the device or the memory budget. [`Split`](crate::plan::Split) plans
//! them. Operands are read and results are written in pieces, so neither has to fit in memory.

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
pub use slices::{after_refusal, filling, for_each_item, multiply};
pub use source::{Reader, Stream, Streams, Writer, stream_pieces};
pub use streamed::multiply_streams;
