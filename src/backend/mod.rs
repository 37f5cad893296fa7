//! The trait that both the CPU and the GPU back end implement, and the types that its methods take and return.

mod device;
mod info;
mod journal;
mod report;
mod schedule;
mod spectra;

pub use device::{BatchKind, Call, Controls, Device, Inspection, Inspector, NttTask, Outcome, Task, Unchecked};
pub use info::DeviceInfo;
pub use journal::{Cargo, Journal, Ticket, Waiting};
pub use report::Report;
pub use schedule::Schedule;
pub use spectra::{Spectra, SpectrumKey};
