//! The CPU back end and the host's linear passes: the only place that names SIMD.

mod batch;
mod columns;
mod device;
pub mod direct;
pub mod dot;
pub mod halving;
mod host;
mod item;
mod kernels;
pub mod lift;
pub mod natural_order;
mod ntt;
pub mod numbers;
mod packing;
pub mod pascal;
mod prefetch;
pub mod scan;
mod schoolbook;
mod setup;
pub mod short;
mod simd;
pub mod spectrum;
mod termwise;
mod tree;
mod truncated;
mod twiddles;
pub mod weighing;

pub use batch::multiply_short;
pub use columns::{Columns, transform_columns};
pub use host::{Choice, Cpu};
pub use kernels::{multiply_each, reduce};
pub use prefetch::fetch_later;
pub(crate) use simd::vectorized;
pub use simd::{InstructionSet, once};
