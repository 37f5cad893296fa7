//! The GPU back end, and the only place that names wgpu.

mod adapters;
mod device;
#[cfg(test)]
pub mod faults;
mod kernels;
mod product;
mod roots;
mod round;
mod schedule;

pub use adapters::{Choice, Connection, DeviceInfo, devices};
pub use device::Gpu;
pub use product::Arithmetic;
pub use round::Tally;
pub use wgpu::{Device as RawDevice, Queue as RawQueue};
