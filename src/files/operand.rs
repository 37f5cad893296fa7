//! An operand that has been parsed, and its values as any type.

use crate::lean::{Collected, vec_of};
use std::ops::Range;

use crate::text::{Values, convert};

use super::npy::{Array, Matrix, Shape};
use super::{Element, Error, Kind, ReadOptions, Result, progress};

/// Values of an array decoded at a time: few enough to stay in the cache.
const BLOCK_TERMS: usize = 1 << 13;

/// Integers are held as sparse if at most so many are not zero,
const MAX_SPARSE_TERMS: usize = 16;
/// and at most one in so many.
const SPARSE_RATIO: usize = 8;

/// Of a matrix that is stored by rows of `columns` values.
pub fn transposed<T: Clone>(values: &[T], columns: usize) -> Vec<T> {
    let rows = values.len().checked_div(columns).unwrap_or(0);
    let mut result = values.to_vec();
    for column in 0..columns {
        for row in 0..rows {
            result[column * rows + row].clone_from(&values[row * columns + column]);
        }
    }
    result
}

pub(super) enum Data {
    Text(Values),
    /// Text that is nearly all zeros: its length, the places of the rest, and their values.
    Sparse(usize, Vec<usize>, Values),
    Npy(Array),
}

impl Data {
    pub fn of(values: Values) -> Self {
        let Values::Small(terms) = &values else { return Self::Text(values) };
        let places = terms.iter().enumerate().filter(|(_, term)| **term != 0).map(|(place, _)| place);
        let places = vec_of(places.take(MAX_SPARSE_TERMS + 1));
        if places.len() > MAX_SPARSE_TERMS.min(terms.len() / SPARSE_RATIO) {
            return Self::Text(values);
        }
        let present = Values::Small(places.iter().map(|&place| terms[place]).collected());
        Self::Sparse(terms.len(), places, present)
    }
}

pub struct Operand {
    pub(super) name: String,
    pub(super) data: Data,
    pub(super) matrix: Option<Matrix>,
    /// Whether the columns of `matrix` are the rows of the file.
    pub is_transposed: bool,
    pub(super) variable: Option<String>,
    /// Whether the values run from the highest degree down, if the text says.
    pub(super) descending: Option<bool>,
    pub(super) inline: bool,
    pub(super) modulus: Option<u128>,
}

impl Operand {
    /// A plain list from a file.
    pub(super) fn new(name: String, data: Data, options: &ReadOptions) -> Self {
        let modulus = options.modulus.and_then(|modulus| modulus.narrow);
        Self {
            name,
            data,
            matrix: None,
            is_transposed: false,
            variable: None,
            descending: None,
            inline: false,
            modulus,
        }
    }

    /// The variable, if this is an expression.
    pub fn variable(&self) -> Option<&str> {
        self.variable.as_deref()
    }

    pub fn is_inline(&self) -> bool {
        self.inline
    }

    pub fn is_npy(&self) -> bool {
        matches!(self.data, Data::Npy(_))
    }

    pub fn terms(&self) -> usize {
        match &self.data {
            Data::Text(values) => values.len(),
            Data::Sparse(len, ..) => *len,
            Data::Npy(array) => array.len(),
        }
    }

    pub(super) fn shape(&self) -> Shape {
        if let Data::Npy(array) = &self.data {
            array.shape.clone()
        } else {
            Shape { axes: vec![self.terms()], by_columns: false }
        }
    }

    /// Text has one.
    pub fn axes(&self) -> Vec<usize> {
        self.shape().axes
    }

    /// Only for an operand from [`Input::parse_array`](super::Input::parse_array): its values, with the last axis varying fastest.
    pub fn by_rows<T: Element>(&self) -> Result<Vec<T>> {
        self.to_vec(false).map(|values| self.shape().by_rows(values))
    }

    /// Narrower integers would stand for other bits than the user means.
    pub fn refuse_other_than_words(&self, flag: &str) -> Result<()> {
        match &self.data {
            Data::Npy(array) if !array.has_words() => {
                Err(Error::bad_input(format!("{flag} needs an array of uint64")).at(&self.name))
            }
            _ => Ok(()),
        }
    }

    pub fn columns(&self) -> usize {
        self.matrix.map_or(1, |matrix| matrix.columns)
    }

    /// About the memory that it holds.
    pub fn bytes(&self) -> u64 {
        match &self.data {
            Data::Text(values) | Data::Sparse(.., values) => values.bytes(),
            Data::Npy(array) => array.bytes(),
        }
    }

    /// The bits in a common multiple of the denominators, or nothing if they pass `most`.
    pub fn denominator_bits(&self, most: u64) -> Option<u64> {
        if let Data::Text(values) = &self.data { values.denominator_bits(most) } else { Some(0) }
    }

    pub fn kind(&self) -> Kind {
        match &self.data {
            Data::Text(values) | Data::Sparse(.., values) => values.kind(),
            Data::Npy(array) => array.kind(),
        }
    }

    /// Whether this is an array of integers that f32 cannot hold.
    pub fn has_wide_integers(&self) -> bool {
        matches!(&self.data, Data::Npy(array) if array.has_wide_integers())
    }

    /// The least b with every value below 2^b in magnitude. Of an array, only those at these places are read.
    pub fn bits(&self, places: Range<usize>) -> Result<u64> {
        match &self.data {
            Data::Text(values) | Data::Sparse(.., values) => Ok(values.bits()),
            Data::Npy(array) => places.clone().step_by(BLOCK_TERMS).try_fold(0, |bits, start| {
                let block = array.read(start..places.end.min(start + BLOCK_TERMS));
                Ok(block.map_err(|error| error.at(&self.name))?.bits().max(bits))
            }),
        }
    }

    /// Fills `out` with the values from `start` on, reduced by the modulus if there is one.
    ///
    /// With `descending`, a list is taken to run from the highest degree down, unless it says its own degrees.
    pub fn read<T: Element>(&self, start: usize, out: &mut [T], descending: bool) -> Result<()> {
        let reversed = self.descending.unwrap_or(descending);
        let start = if reversed { self.terms() - start - out.len() } else { start };
        let misfit_from = |first: usize| {
            move |(index, misfit)| {
                Error::bad_input(format!("{}, index {}: the value {misfit}", self.name, first + index))
            }
        };
        match &self.data {
            Data::Text(values) => convert(values, start, out, self.modulus).map_err(misfit_from(start))?,
            Data::Sparse(_, places, values) => {
                out.fill(T::default());
                for (index, &place) in places.iter().enumerate() {
                    let Some(slot) = place.checked_sub(start).and_then(|at| out.get_mut(at..=at)) else { continue };
                    convert(values, index, slot, self.modulus).map_err(misfit_from(place))?;
                }
            }
            Data::Npy(array) => {
                let is_whole = out.len() == array.len();
                for (first, block) in (start..).step_by(BLOCK_TERMS).zip(out.chunks_mut(BLOCK_TERMS)) {
                    let values = array.read(first..first + block.len()).map_err(|error| error.at(&self.name))?;
                    convert(&values, 0, block, self.modulus).map_err(misfit_from(first))?;
                    if is_whole {
                        progress::report(first as f64 / array.len() as f64);
                    }
                }
            }
        }
        if reversed {
            out.reverse();
        }
        Ok(())
    }

    /// The degrees of the terms that are not zero, in order, if it is held as sparse.
    pub fn sparse_degrees(&self, descending: bool) -> Option<Vec<usize>> {
        let Data::Sparse(len, places, _) = &self.data else { return None };
        let is_reversed = self.descending.unwrap_or(descending);
        Some(if is_reversed { places.iter().rev().map(|place| len - 1 - place).collected() } else { places.clone() })
    }

    /// The terms of each of its polynomials.
    pub fn rows(&self) -> usize {
        self.terms() / self.columns()
    }

    /// A matrix comes a row at a time.
    pub fn to_vec<T: Element>(&self, descending: bool) -> Result<Vec<T>> {
        let mut values = Vec::new();
        values.try_reserve_exact(self.terms()).map_err(|_| {
            let mebibytes = self.terms().saturating_mul(size_of::<T>()) >> 20;
            Error::Failed(format!("{} needs {mebibytes} MiB of memory, which is more than there is", self.name))
        })?;
        values.resize(self.terms(), T::default());
        self.read(0, &mut values, descending)?;
        if let Some(Matrix { columns, by_columns, .. }) = self.matrix.filter(|matrix| matrix.columns > 1) {
            if by_columns {
                values = transposed(&values, values.len() / columns);
            }
            // Only the rows run backwards.
            values.chunks_mut(columns).filter(|_| descending).for_each(<[T]>::reverse);
        }
        Ok(values)
    }
}
