//! The GPU back end. No other module calls wgpu.

mod adapters;
mod arrays;
mod bandwidth;
mod buffers;
mod bundle;
mod company;
mod connection;
mod constants;
mod device;
mod driver;
mod encoding;
#[cfg(feature = "internals")]
pub mod faults;
mod flight;
mod guard;
pub mod kernels;
pub mod passes;
mod pipelines;
mod readback;
mod recorded;
pub mod shader_cache;
#[cfg(feature = "internals")]
mod shared;
mod stockham;
mod stream;
#[cfg(feature = "internals")]
pub mod testing;
pub mod transform;
mod tuning;
pub mod uniforms;
mod wait;
mod warming;

#[cfg(feature = "internals")]
pub use adapters::distinct;
pub use adapters::{Choice, devices};
pub use arrays::{Array, Operator, Sampler, Viewed, Weights};
pub use bandwidth::copy_bandwidth;
pub use buffers::Role;
pub use bundle::Bundle;
pub use connection::{Connection, Readiness};
pub use device::Gpu;
pub use recorded::Recorded;
pub use stream::Stream;
pub use tuning::{Tiles, Tuned};
pub use wait::block_on;
pub use wgpu::{Buffer as RawBuffer, CommandEncoder as RawEncoder, Device as RawDevice, Queue as RawQueue};
