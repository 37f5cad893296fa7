//! The trait that both the CPU and the GPU back end implement, and the types that its methods take and return.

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
