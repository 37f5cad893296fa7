//! Which rank holds which terms of a sequence.

use crate::lean::Collected;
use std::ops::Range;

/// Each rank holds one stretch of every period, and keeps those end to end. Only a product that is to be wrapped has
/// more than one period, so that the terms which add up are on one rank.
#[derive(Clone, Debug)]
pub struct Layout {
    /// Where each rank's stretch starts, and then the period.
    bounds: Vec<usize>,
    pub len: usize,
}

impl Layout {
    /// Of slices with these lengths, if their sum can be addressed.
    pub fn of_slices(lens: impl Iterator<Item = usize>) -> Option<Self> {
        let mut bounds = vec![0usize];
        for len in lens {
            bounds.push(bounds.last()?.checked_add(len)?);
        }
        Some(Self { len: *bounds.last()?, bounds })
    }

    /// Whole units, dealt as evenly as they can be.
    pub fn even(units: usize, unit: usize, ranks: usize) -> Self {
        let bound = |rank: usize| (units as u128 * rank as u128 / ranks as u128) as usize * unit;
        Self { bounds: (0..=ranks).map(bound).collected(), len: units * unit }
    }

    /// The same stretches, again and again up to a length.
    pub fn repeated(self, len: usize) -> Self {
        Self { len, ..self }
    }

    fn ranks(&self) -> Range<usize> {
        0..self.bounds.len() - 1
    }

    fn period(&self) -> usize {
        self.bounds[self.ranks().end].max(1)
    }

    pub fn repeats(&self) -> bool {
        self.len > self.period()
    }

    /// A rank's stretch of the first period.
    pub fn own(&self, rank: usize) -> Range<usize> {
        self.bounds[rank]..self.bounds[rank + 1]
    }

    /// How many terms a rank holds before this one, and so where it keeps it.
    pub fn place(&self, rank: usize, term: usize) -> usize {
        let own = self.own(rank);
        term / self.period() * own.len() + (term % self.period()).clamp(own.start, own.end) - own.start
    }

    /// The most terms that one rank holds.
    pub fn most_terms(&self) -> usize {
        self.ranks().map(|rank| self.place(rank, self.len)).fold(0, usize::max)
    }

    fn rows(&self, rank: usize, row_len: usize) -> Range<usize> {
        let own = self.own(rank);
        let end = if self.repeats() { self.len } else { own.end };
        if own.is_empty() { 0..0 } else { own.start / row_len..end.div_ceil(row_len) }
    }

    /// At least as many rows, of a matrix that the sequence fills, as one rank has terms in.
    pub fn most_rows(&self, row_len: usize) -> usize {
        let by_stretches = |rank| self.len.div_ceil(self.period()).saturating_mul(self.own(rank).len() / row_len + 2);
        self.ranks().map(|rank| self.rows(rank, row_len).len().min(by_stretches(rank))).fold(0, usize::max)
    }

    /// The terms that a rank holds in some columns of that matrix, in order, in runs that lie within a row.
    pub fn runs(&self, rank: usize, row_len: usize, columns: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let (Range { start: low, end: high }, period) = (self.own(rank), self.period());
        self.rows(rank, row_len).flat_map(move |row| {
            let (start, end) = (row * row_len + columns.start, (row * row_len + columns.end).min(self.len));
            let run = move |turn: usize| (turn * period + low).max(start)..(turn * period + high).min(end);
            (start / period..end.div_ceil(period)).map(run).filter(|run| !run.is_empty())
        })
    }
}
