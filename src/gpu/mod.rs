//! The GPU back end. No other module calls wgpu.

mod adapters;
mod bandwidth;
mod buffers;
mod connection;
mod constants;
mod device;
mod encoding;
#[cfg(feature = "internals")]
pub mod faults;
mod guard;
mod held;
pub mod kernels;
pub mod ntt;
pub mod passes;
mod pipelines;
mod readback;
mod recording;
mod rounds;
pub mod shader_cache;
#[cfg(feature = "internals")]
mod shared;
mod stockham;
mod stream;
#[cfg(feature = "internals")]
pub mod testing;
mod tuning;
pub mod uniforms;
mod wait;
mod warming;

pub use adapters::{Choice, devices};
pub use bandwidth::copy_bandwidth;
pub use connection::{Connection, Readiness};
pub use device::Gpu;
pub use held::{Held, Piece, Samples};
pub use stream::Stream;
pub use tuning::{Tiles, Tuned};
pub use wgpu::{Buffer as RawBuffer, Device as RawDevice, Queue as RawQueue};
