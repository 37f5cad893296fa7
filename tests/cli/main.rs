//! The built program, from end to end.
#![cfg(feature = "cli")]

mod accuracy;
mod algebra;
mod fields;
mod integers;
mod measuring;
#[cfg(target_os = "linux")]
mod output;
mod products;
mod reading;
mod self_test;
mod streams;
mod support;
mod usage;
