//! The one trait behind which the CPU and the GPU stand, and what passes through it.

mod device;
mod info;
mod spectra;

pub use device::{Device, Inspection, Inspector, Outcome, Report, Schedule, Task, Work};
pub use info::DeviceInfo;
pub use spectra::{Spectra, SpectrumKey};
