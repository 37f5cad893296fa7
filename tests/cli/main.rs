//! The built program, from end to end.
#![cfg(feature = "cli")]

mod algebra;
mod fields;
mod integers;
mod measuring;
#[cfg(target_os = "linux")]
mod output;
mod products;
mod self_test;
mod streams;
mod support;
mod usage;
