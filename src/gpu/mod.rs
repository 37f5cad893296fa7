//! The GPU back end, and the only place that names wgpu.

mod adapters;
mod bandwidth;
mod device;
#[cfg(test)]
pub mod faults;
pub mod kernels;
mod product;
mod roots;
mod round;
pub mod schedule;
mod tuning;

pub use adapters::{Choice, Connection, DeviceInfo, devices};
pub use device::Gpu;
pub use product::{Arithmetic, Receiver};
pub use round::Tally;
pub use tuning::Tuned;
pub use wgpu::{Device as RawDevice, Queue as RawQueue};
