//! Plans are plain data that pure functions compute from lengths, limits and a memory budget. Nothing here depends on
//! wgpu or SIMD, or allocates memory in proportion to a length.

mod array;
mod batch;
mod crt;
mod dft;
#[cfg(any(feature = "internals", feature = "mpi"))]
mod layout;
mod machine;
mod ntt;
mod radices;
pub mod rounded;
mod shape;
mod split;
mod sums;
mod target;

pub use array::{Axis, Contraction, Dims, Points, View};
pub use batch::{Batch, Input, truncated_cost};
pub use crt::{Bound, Crt, Magnitude, WideCrt};
pub use dft::Dft;
#[cfg(any(feature = "internals", feature = "mpi"))]
pub use layout::Layout;
pub use machine::{Lanes, Machine, Plan, Sizes};
pub use ntt::{Direction, Domain, Ntt, Order, reversed};
pub use radices::pass_radices;
pub use shape::{Keep, Shape};
#[cfg(feature = "mpi")]
pub use split::Demand;
pub use split::{Rows, Split, Team};
pub use sums::{Pairing, Sums};
pub use target::Target;
