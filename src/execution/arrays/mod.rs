//! Arrays that stay on a device. Each operation is submitted without waiting. When an array is read, all the operations
//! that led to it are checked in one round trip. An operation that the device cannot do, or have checked, goes through
//! the host.

mod evidence;
mod gauge;
mod host;
mod link;
mod operation;
mod rows;
mod session;
mod settling;
mod sums;

pub use host::HostTerms;
pub use link::{HostRing, LaneRing, Link, State};
pub use operation::{Kind, Operation};
pub use rows::Rows;
pub use session::Session;
pub use sums::Evaluation;
