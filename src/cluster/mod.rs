//! Communication with the other ranks of an MPI job. No other module calls MPI.

mod neighbours;
mod post;
mod postman;

pub use mpi::traits::Communicator;
pub use neighbours::Neighbours;
pub use post::{Parcel, Post, Receipt};
pub use postman::serve;
