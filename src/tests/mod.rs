//! The library's tests. They are unit tests so that they can force algorithms and inject faults, and link just once.

pub mod support;

mod budget;
mod gpu_schedule;
mod products;
mod shaders;
mod sharing;
mod sizes;
mod values;
