//! The GPU back end, and the only place that names wgpu.

mod adapters;
mod bandwidth;
mod device;
#[cfg(test)]
pub mod faults;
mod held;
pub mod kernels;
mod product;
mod roots;
mod round;
pub mod schedule;
#[cfg(test)]
pub mod testing;
mod tuning;

pub use adapters::{Choice, Connection, DeviceInfo, devices};
pub use device::Gpu;
pub use held::{Format, Held};
pub use product::{Arithmetic, Receiver};
pub use round::Tally;
pub use tuning::Tuned;
pub use wgpu::{Buffer as RawBuffer, Device as RawDevice, Queue as RawQueue};
