//! The header of a .npy file: a Python dictionary that gives the type and the shape.
//!
//! Parsed by hand because npyz 0.9 and ndarray-npy 0.11 both allocate whatever length a header claims, up to 4 GiB, read
//! no long doubles, and bring in a parser generator and a second num-bigint for this one line.

use crate::lean::{Collected, vec_of};
use crate::text::excerpt;

use super::dtype::Dtype;
use crate::files::limits::MAX_NPY_HEADER_BYTES;
use crate::files::{Error, Result};

pub const MAGIC: &[u8] = b"\x93NUMPY";
/// The magic, the version, and the longest form of the dictionary's length.
pub(super) const PREFIX_BYTES: usize = 12;
/// NumPy starts the data on a multiple of this.
const ALIGNMENT: usize = 64;

/// Where the dictionary lies in a file that starts with `prefix`.
pub(super) fn locate(prefix: &[u8; PREFIX_BYTES]) -> Result<std::ops::Range<usize>> {
    let (start, len) = match *prefix {
        [.., 1, 0, low, high, _, _] => (10, usize::from(u16::from_le_bytes([low, high]))),
        [.., 2 | 3, 0, a, b, c, d] => (12, u32::from_le_bytes([a, b, c, d]) as usize),
        [.., major, minor, _, _, _, _] => {
            return Err(Error::bad_input(format!(".npy version {major}.{minor} is unknown")));
        }
    };
    if len > MAX_NPY_HEADER_BYTES {
        return Err(Error::bad_input(format!(
            "the .npy header claims {len} bytes; the limit is {MAX_NPY_HEADER_BYTES}"
        )));
    }
    Ok(start..start + len)
}

/// An array of two axes, or with two that are longer than 1.
#[derive(Clone, Copy, Debug)]
pub struct Matrix {
    pub rows: usize,
    pub columns: usize,
    /// Whether the file has it a column at a time.
    pub by_columns: bool,
}

impl Matrix {
    /// The same values, with the axes exchanged.
    pub fn transposed(self) -> Self {
        Self { rows: self.columns, columns: self.rows, by_columns: !self.by_columns }
    }
}

/// The lengths of an array's axes, and the order of its values.
#[derive(Clone, Debug)]
pub struct Shape {
    pub axes: Vec<usize>,
    /// Whether the first axis varies fastest.
    pub by_columns: bool,
}

impl Shape {
    /// Only a matrix may have more than one axis that is longer than 1.
    pub fn matrix(&self, allows_matrix: bool) -> Result<Option<Matrix>> {
        let long = vec_of(self.axes.iter().copied().filter(|&axis| axis != 1));
        if long.len() > 1 + usize::from(allows_matrix) {
            let shape = excerpt(&format!("({})", vec_of(self.axes.iter().map(usize::to_string)).join(", ")));
            return Err(Error::bad_input(format!("the array has shape {shape}; save one row or column of it")));
        }
        Ok(match (if self.axes.len() == 2 { &self.axes } else { &long })[..] {
            [rows, columns] if allows_matrix && rows * columns > 0 => {
                Some(Matrix { rows, columns, by_columns: self.by_columns })
            }
            _ => None,
        })
    }

    /// The values with the last axis varying fastest.
    pub fn by_rows<T: Clone>(&self, values: Vec<T>) -> Vec<T> {
        let place = |index: usize| {
            self.axes.iter().rev().fold((0, index), |(place, rest), axis| (place * axis + rest % axis, rest / axis)).0
        };
        if self.by_columns { (0..values.len()).map(|index| values[place(index)].clone()).collected() } else { values }
    }
}

/// The type, the number of values and the shape.
pub(super) fn parse(dictionary: &[u8]) -> Result<(Dtype, usize, Shape)> {
    let text = String::from_utf8_lossy(dictionary).replace('"', "'");
    let damaged = || Error::bad_input(format!("the .npy header is damaged: {}", excerpt(text.trim())));
    let value_of = |key: &str| Some(text.split_once(key)?.1.trim_start().strip_prefix(':')?.trim_start());
    if !(text.trim_start().starts_with('{') && text.trim_end().ends_with('}')) {
        return Err(damaged());
    }

    let descr = value_of("'descr'").ok_or_else(damaged)?;
    if descr.starts_with('[') {
        return Err(Error::bad_input("the array holds records; save one of its fields"));
    }
    let (descr, _) = descr.strip_prefix('\'').and_then(|rest| rest.split_once('\'')).ok_or_else(damaged)?;
    let dtype = Dtype::parse(descr)?;

    let shape = value_of("'shape'").and_then(|rest| rest.strip_prefix('(')?.split_once(')')).ok_or_else(damaged)?.0;
    // Python 2 wrote long integers with an L.
    let axes = shape.trim().split_terminator(',').map(|axis| axis.trim().trim_end_matches('L').parse::<usize>());
    let axes = axes.collected::<Result<Vec<_>, _>>().map_err(|_| damaged())?;
    let len = axes.iter().copied().try_fold(1, usize::checked_mul).ok_or_else(damaged)?;
    let is_flat = len == 0 || axes.contains(&len) || axes.is_empty();
    let by_columns = match value_of("'fortran_order'").unwrap_or_default() {
        order if order.starts_with("True") => true,
        order if order.starts_with("False") || is_flat => false,
        _ => return Err(damaged()),
    };
    Ok((dtype, len, Shape { axes, by_columns }))
}

/// The bytes before the data of an array.
pub fn header_for(descr: &str, axes: &[usize]) -> Vec<u8> {
    let shape = vec_of(axes.iter().map(usize::to_string)).join(", ") + if axes.len() == 1 { "," } else { "" };
    let dictionary = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({shape}), }}");
    let start = MAGIC.len() + 4;
    let padded = (start + dictionary.len() + 1).next_multiple_of(ALIGNMENT) - start;
    let dictionary = format!("{dictionary:<0$}\n", padded - 1);
    [MAGIC, &[1, 0], &(padded as u16).to_le_bytes(), dictionary.as_bytes()].concat()
}
