//! Plans are plain data, made by pure functions from lengths, limits and a memory budget. Nothing here knows wgpu or
//! SIMD, or allocates in proportion to a length.

mod crt;
mod fourier;
mod lanes;
mod passes;
mod shape;
mod split;
pub mod thresholds;
mod transforms;

pub use crt::{Bound, Crt, Magnitude};
pub use fourier::Fourier;
pub use lanes::{Lanes, Machine, Plan, Sizes, Target};
pub use passes::pass_radices;
pub use shape::{Keep, Shape};
pub use split::{Rows, Split};
pub use transforms::{Input, Transforms};
