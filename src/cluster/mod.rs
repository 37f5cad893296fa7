//! Talks to the other ranks of a job, and is the only place that names MPI.

mod neighbours;
mod post;
mod postman;

pub use mpi::traits::Communicator;
pub use neighbours::Neighbours;
pub use post::{Parcel, Post, Receipt};
pub use postman::serve;
