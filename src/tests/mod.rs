//! The library's tests. They are unit tests so that they can force algorithms and inject faults, and link just once.

pub mod support;

mod algebra;
mod budget;
mod gpu_faults;
mod gpu_limits;
mod gpu_memory;
mod gpu_schedule;
mod modular_algebra;
mod products;
mod resident;
mod shaders;
mod sharing;
mod sizes;
mod transforms;
mod values;
