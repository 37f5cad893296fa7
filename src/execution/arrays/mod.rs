//! Arrays that stay on a device. Each operation is submitted without waiting. When an array is read, all the operations
//! that led to it are checked in one round trip. An operation that the device cannot do, or have checked, goes through
//! the host.

mod evidence;
mod gauge;
mod host;
mod link;
mod operation;
mod session;

pub use host::HostTerms;
pub use link::{Link, State};
pub use operation::{Kind, Operation};
pub use session::{HostRing, Session};
