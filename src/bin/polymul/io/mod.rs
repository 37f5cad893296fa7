//! Reads operands and writes results.
//!
//! [`Operand`] is the way in: it knows a [`npy`] array by its content and gives anything else to [`text`]. [`Writer`]
//! is the way out, onto an [`Output`] that appears whole or not at all.
//!
//! Nothing here names the library, so the fuzz targets can include this folder without building a GPU stack.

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
