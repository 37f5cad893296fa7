//! Shapes and axes as callers give them.

use crate::plan::{Axis, Dims};
use crate::stop::{Result, Stop};

/// The lengths of an array's one or two axes.
#[derive(Clone, Copy)]
pub struct Axes {
    pub dims: Dims,
    pub is_matrix: bool,
}

impl Axes {
    pub fn of(shape: &[usize]) -> Result<Self> {
        match *shape {
            [columns] => Ok(Self { dims: Dims::flat(columns), is_matrix: false }),
            [rows, columns] => Ok(Self { dims: Dims { rows, columns }, is_matrix: true }),
            _ => Err(Stop::invalid(format!("an array on a device has one or two axes, not {}", shape.len()))),
        }
    }

    pub fn shape(self) -> Vec<usize> {
        [self.dims.rows, self.dims.columns][usize::from(!self.is_matrix)..].into()
    }

    pub fn axis(self, axis: usize) -> Result<Axis> {
        match (axis, self.is_matrix) {
            (0, true) => Ok(Axis::Down),
            (0, false) | (1, true) => Ok(Axis::Across),
            _ => Err(Stop::invalid(format!("an array of shape {:?} has no axis {axis}", self.shape()))),
        }
    }

    fn mismatch(self, other: Self, rule: &str) -> Stop {
        Stop::invalid(format!("{rule}, but the shapes are {:?} and {:?}", self.shape(), other.shape()))
    }

    /// The rows of a result that pairs those of both.
    pub fn rows_with(self, other: Self) -> Result<usize> {
        match [self.dims.rows, other.dims.rows] {
            [1, rows] | [rows, 1] => Ok(rows),
            [rows, others] if rows == others => Ok(rows),
            _ => Err(self.mismatch(other, "both arrays need as many rows, or one of them a single row")),
        }
    }
}
