//! Reads operands and writes results.
//!
//! [`Operand`] reads input. It recognises a [`npy`] array by its content, and passes anything else to [`text`].
//! [`Writer`] writes results to an [`Output`], which appears either complete or not at all.
//!
//! This folder does not depend on the library, so the fuzz targets can include it without building a GPU stack.

mod algebra;
mod element;
mod error;
mod formats;
pub mod limits;
mod npy;
mod operand;
mod options;
mod output;
#[cfg(feature = "mpi")]
mod shared;
#[cfg(test)]
mod tests;
mod text;
mod values;
mod write;

pub use algebra::{Algebra, Power, Schoolbook};
pub use element::{Element, PrintDecimal};
pub use error::{Error, Result};
pub use operand::{Input, Operand, transposed};
pub use options::{Column, Layout, Modulus, ReadOptions, Want};
pub use output::Output;
#[cfg(feature = "mpi")]
pub use shared::SharedOutput;
pub use text::{Digits, Radix, Remarks, integer};
pub use values::{Fraction, Kind, Precision};
pub use write::{Format, Writer, write_expression};
