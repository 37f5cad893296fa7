//! The built program, from end to end.
#![cfg(feature = "cli")]

mod accuracy;
mod algebra;
#[cfg(feature = "mpi")]
mod cluster;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod failing_disk;
mod fields;
mod files;
mod floats;
mod integers;
mod large;
mod measuring;
#[cfg(target_os = "linux")]
mod memory;
mod messages;
#[cfg(target_os = "linux")]
mod output;
mod products;
mod reading;
mod releases;
mod rings;
mod self_test;
mod streams;
mod support;
mod textbook;
mod usage;
