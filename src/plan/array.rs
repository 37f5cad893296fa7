//! The shapes of arrays on a device, and the ways to read one without a copy.

use super::{Direction, Domain, Ntt};
use crate::lanes::{AnyTerm, ArrayLane};
use std::ops::Range;

/// A matrix that is stored by rows. An array of one axis is one row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dims {
    pub rows: usize,
    pub columns: usize,
}

/// The way in which a sequence runs through a matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    /// Each column is a sequence.
    Down,
    Across,
}

impl Axis {
    pub fn other(self) -> Self {
        if self == Self::Down { Self::Across } else { Self::Down }
    }
}

impl Dims {
    pub fn flat(columns: usize) -> Self {
        Self { rows: 1, columns }
    }

    /// It saturates, so that a vast array is refused for its size.
    pub fn len(self) -> usize {
        self.rows.saturating_mul(self.columns)
    }

    /// The terms in each sequence.
    pub fn along(self, axis: Axis) -> usize {
        if axis == Axis::Down { self.rows } else { self.columns }
    }

    /// With that many terms in each sequence.
    pub fn with(self, axis: Axis, len: usize) -> Self {
        if axis == Axis::Down { Self { rows: len, ..self } } else { Self { columns: len, ..self } }
    }

    pub fn transposed(self) -> Self {
        Self { rows: self.columns, columns: self.rows }
    }
}

impl Ntt {
    pub fn axis(&self) -> Axis {
        if self.in_columns { Axis::Down } else { Axis::Across }
    }

    /// Those of its input.
    pub fn dims(&self) -> Dims {
        Dims { rows: self.count, columns: self.count }.with(self.axis(), self.len)
    }

    pub fn out_dims(&self) -> Dims {
        self.dims().with(self.axis(), self.out_len())
    }

    /// The transform that leads from its results to the coefficients, or for an inverse, back to the values.
    pub fn undone(&self) -> Self {
        let direction = if self.direction == Direction::Inverse { Direction::Forward } else { Direction::Inverse };
        Self { len: self.out_len(), direction, ..*self }
    }
}

/// Where the terms of a result lie in an operand. In row r, column `start` + c holds the operand's term `first` +
/// r `steps[0]` + c `steps[1]`, if c is below `count`. All other terms are zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct View {
    pub first: i64,
    pub steps: [i64; 2],
    pub start: usize,
    pub count: usize,
}

impl View {
    /// No terms at all.
    pub const ZEROS: Self = Self { first: 0, steps: [0; 2], start: 0, count: 0 };

    /// An array as it lies, padded to longer rows. A single row serves every row of the result.
    pub fn whole(dims: Dims) -> Self {
        Self {
            first: 0,
            steps: [if dims.rows == 1 { 0 } else { dims.columns as i64 }, 1],
            start: 0,
            count: dims.columns,
        }
    }

    pub fn transposing(dims: Dims) -> Self {
        Self { first: 0, steps: [1, dims.columns as i64], start: 0, count: dims.rows }
    }

    /// `count` terms of each sequence, from term `first` on and `step` apart.
    pub fn sliced(dims: Dims, axis: Axis, first: usize, step: i64, count: usize) -> Self {
        let (mut view, side) = (Self::whole(dims), usize::from(axis == Axis::Across));
        view.first = first as i64 * view.steps[side];
        view.steps[side] *= if count > 1 { step } else { 1 };
        Self { count: dims.with(axis, count).columns, ..view }
    }

    pub fn band(dims: Dims, axis: Axis, terms: Range<usize>) -> Self {
        Self::sliced(dims, axis, terms.start, 1, terms.len())
    }

    #[inline]
    pub fn index(&self, row: usize, column: usize) -> Option<usize> {
        let column = column.wrapping_sub(self.start);
        (column < self.count)
            .then(|| (self.first + row as i64 * self.steps[0] + column as i64 * self.steps[1]) as usize)
    }

    /// The same with the result as one row, if its rows follow each other in the operand too.
    pub fn flattened(self, result: Dims) -> (Self, Dims) {
        let is_seamless = self.count == result.columns && self.steps[0] == self.steps[1] * result.columns as i64;
        if is_seamless { (Self { count: result.len(), ..self }, Dims::flat(result.len())) } else { (self, result) }
    }

    /// The place in the result from which it holds all `len` terms of the operand in order, if it holds nothing else.
    pub fn shift(self, len: usize, result: Dims) -> Option<usize> {
        let (view, result) = self.flattened(result);
        (result.rows == 1 && (view.first, view.steps[1], view.count) == (0, 1, len)).then_some(view.start)
    }

    /// A range that holds all the indices which these terms of the result read.
    pub fn reach(self, result: Dims, places: Range<usize>) -> Range<usize> {
        let (view, Dims { columns, .. }) = self.flattened(result);
        let rows = [places.start / columns, (places.end - 1) / columns];
        let within =
            if rows[0] == rows[1] { places.start % columns..(places.end - 1) % columns + 1 } else { 0..columns };
        let stored = within.start.max(view.start)..within.end.min(view.start + view.count);
        let ends = [stored.clone().next(), stored.clone().next_back()];
        let corners = rows.into_iter().flat_map(|row| ends.into_iter().filter_map(move |end| view.index(row, end?)));
        corners.clone().min().unwrap_or(0)..corners.max().map_or(0, |last| last + 1)
    }
}

/// The points of a transform of an array: the coset times the powers of the root. Floats have the coset 1, and a root
/// that is e^(2 pi i / n) or its inverse.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Points {
    pub lane: ArrayLane,
    pub root: AnyTerm,
    pub coset: AnyTerm,
}

impl Points {
    pub fn of_domain(Domain { field, root, coset }: Domain) -> Self {
        Self { lane: ArrayLane::Residues(field), root, coset }
    }

    pub fn of_roots(lane: ArrayLane, root: AnyTerm) -> Self {
        Self { lane, root, coset: lane.integer(1) }
    }

    /// Every `step`th power of the root, on no coset.
    pub fn thinned(self, step: usize) -> Self {
        Self::of_roots(self.lane, self.lane.pow(self.root, step))
    }
}

/// Sums of rows of an array, or of their termwise products with rows of a second. The result has a row for each value
/// of the first three indices, of which the third changes fastest, and each sums over the fourth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Contraction {
    pub counts: [usize; 4],
    /// For each operand, the rows that one step of each index moves by.
    pub steps: [usize; 4],
    pub other_steps: Option<[usize; 4]>,
}

impl Contraction {
    pub fn rows(&self) -> usize {
        self.counts[..3].iter().product()
    }

    /// The row of an operand with these steps, for one summand of a row of the result.
    pub fn row(&self, steps: [usize; 4], result: usize, summand: usize) -> usize {
        let [_, middle, last, _] = self.counts;
        let indices = [result / last / middle, result / last % middle, result % last, summand];
        indices.iter().zip(steps).map(|(index, step)| index * step).sum()
    }
}
