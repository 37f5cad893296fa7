//! The one trait behind which the CPU and the GPU stand, and what passes through it.

mod device;
mod info;
mod journal;
mod ntt;
mod report;
mod schedule;
mod spectra;

pub use device::{Device, Inspection, Inspector, Outcome, Task, Work};
pub use info::DeviceInfo;
pub use journal::{Cargo, Journal, Ticket};
pub use ntt::{NttTask, Witness};
pub use report::Report;
pub use schedule::Schedule;
pub use spectra::{Spectra, SpectrumKey};
