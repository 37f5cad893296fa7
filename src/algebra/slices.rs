//! Questions about a run of terms, whatever they are.

use crate::error::Error;
use crate::stop::Result;
use num_traits::Zero;
use std::collections::HashMap;
use std::hash::Hash;

/// The number of terms up to the last that is not zero.
pub fn trimmed_len<T: Zero>(terms: &[T]) -> usize {
    terms.iter().rposition(|term| !term.is_zero()).map_or(0, |last| last + 1)
}

/// Names the first point that equals an earlier one.
pub fn refuse_repeats<P: Hash + Eq>(points: impl Iterator<Item = P>) -> Result<()> {
    let mut seen = HashMap::new();
    points.enumerate().try_for_each(|(second, point)| match seen.insert(point, second) {
        Some(first) => Err(Error::RepeatedPoint { first, second }.into()),
        None => Ok(()),
    })
}
