//! Arrays in device memory, and every operation that a GPU does. An operation only records commands in a stream: none
//! waits for the device.

mod linear;
mod products;
mod recording;
mod storage;
mod sums;
mod transforms;

pub use recording::{Multiplication, SecondFactor};
pub use storage::{Array, Operator, Viewed};
pub use sums::{Sampler, Weights};
