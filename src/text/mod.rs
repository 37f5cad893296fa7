//! The grammar of numbers, lists and expressions, and how they are written. docs/file-formats.md states it.
//!
//! The command line, the page and `Polynomial` share this, and it is not public API. It knows nothing else of the library: an
//! [`Algebra`] does its arithmetic.
#![allow(clippy::len_without_is_empty)]

mod algebra;
mod collector;
mod cursor;
mod element;
mod error;
mod expression;
pub mod limits;
mod list;
mod literal;
mod number;
mod operand;
mod options;
mod remarks;
mod symbols;
mod terms;
mod values;
mod variable;
mod write;

pub use algebra::{Algebra, Power, Schoolbook};
pub use collector::{Collector, Origin};
pub use cursor::{Cursor, EMPTY_CELL, Fault, Parsed, fault};
pub use element::{Misfit, Number, PrintDecimal, Rounded, convert};
pub use error::{Error, Result, excerpt};
pub use expression::{integer, read as read_expression};
pub use list::is_one_number;
pub use number::Setting;
pub use operand::{read_body, read_typed};
pub use options::{Column, Layout, Modulus, ReadOptions, Want};
pub use remarks::Remarks;
pub use symbols::{SUPERSCRIPTS, simplify};
pub use values::{Fraction, Kind, Precision, Scalar, Values};
pub use write::write_expression;

/// Where the page asks for reports to be sent. It is empty if Cargo.toml names no repository.
pub const REPOSITORY: &str = env!("CARGO_PKG_REPOSITORY");
