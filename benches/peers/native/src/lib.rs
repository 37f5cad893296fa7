//! Peers whose code is generic, and so is compiled with whatever calls it: this crate is built for the processor.

pub mod arkworks;
pub mod loops;
pub mod plonky3;
pub mod tfhe;

/// One way to do some work.
pub struct Peer {
    /// The 64-bit limbs of its result.
    pub result: Vec<u64>,
    /// Does it again, on memory that is warm.
    pub run: Box<dyn FnMut()>,
}
