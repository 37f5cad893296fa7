//! The library's tests. They are one program, so that they link once and compile each pipeline once.

mod api;
#[cfg(feature = "internals")]
mod internals;
mod support;
