//! Reads operands and writes results.
//!
//! [`Input`] reads an [`Operand`]. It recognises a .npy array by its content, and reads anything else as text.
//! [`Writer`] writes results to an [`Output`], which appears either complete or not at all.
//!
//! The command line and the fuzz targets share this, and it is not public API.

pub mod draft;
mod element;
mod error;
mod formats;
mod input;
mod last_axis;
pub mod limits;
mod npy;
mod operand;
mod output;
#[cfg(feature = "mpi")]
mod pages;
pub mod progress;
#[cfg(feature = "mpi")]
mod shared;
mod text;
mod watched;
mod write;

pub use crate::text::{Column, Kind, Layout, Modulus, Number, Precision, PrintDecimal, ReadOptions, Want};
pub use element::Element;
pub use error::{Error, Result};
pub use input::Input;
pub use last_axis::LastAxis;
pub use operand::{Operand, transposed};
pub use output::Output;
#[cfg(feature = "mpi")]
pub use pages::Page;
#[cfg(feature = "mpi")]
pub use shared::SharedOutput;
pub use text::{Digits, Radix, Remarks};
pub use watched::Watched;
pub use write::{Format, Writer};
