//! System services that every layer uses, such as memory, threads and the clock. Nothing here deals with polynomials.

pub mod cache;
pub mod cgroups;
pub mod clock;
pub mod memory;
pub mod pages;
pub mod pending;
pub mod progress;
pub mod scattered;
pub mod system;
pub mod threads;
pub mod thresholds;
pub mod transfer;
