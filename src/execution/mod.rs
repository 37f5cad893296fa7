//! Runs products and transforms in lanes. It chooses a device, splits work that does not fit the device, checks what a
//! GPU returns, and falls back to the CPU if the GPU fails.

pub mod arrays;
mod assumption;
mod cards;
pub mod check;
mod chooser;
mod context;
mod costs;
mod dealing;
mod dft;
mod fold;
mod job;
mod ntt;
mod operand;
mod options;
mod placement;
mod placing;
mod primes;
mod product;
mod short;
pub mod split;
mod stats;
mod sums;
pub mod tune;

pub use cards::Cards;
pub use chooser::Chooser;
pub use context::{Context, Settings};
pub use costs::Load;
#[cfg(feature = "internals")]
pub use dealing::share;
pub use dft::transform;
pub use fold::Fold;
pub use job::{Caller, Job};
pub use ntt::transform_residues;
pub use operand::{Lowered, Pair, Request};
pub use options::{Backend, Verify};
pub use placing::Placing;
pub(crate) use placing::on_device;
pub use primes::{Stacked, each_prime};
pub use product::{crt_lanes, in_memory, multiply_doubles, multiply_unscanned, wrapped};
pub use short::multiply_short;
pub use split::multiply;
pub use stats::Stats;
pub use sums::{SumRequest, sum_on_cpu, sum_products};
