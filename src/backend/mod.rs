//! The one trait behind which the CPU and the GPU stand, and what passes through it.

mod device;
mod info;
mod ntt;
mod schedule;
mod spectra;

pub use device::{Device, Inspection, Inspector, Outcome, Report, Task, Work};
pub use info::DeviceInfo;
pub use ntt::{NttTask, Witness};
pub use schedule::Schedule;
pub use spectra::{Spectra, SpectrumKey};
