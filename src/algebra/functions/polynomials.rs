//! The trait for the polynomial arithmetic that series and division need, whatever the coefficients are and wherever
//! they are stored.

use crate::lean::MapBoth;
use crate::stop::{Result, Stop};
use std::ops::Range;

/// What a series needs of its constant term.
#[derive(Clone, Copy, PartialEq)]
pub enum Constant {
    Reciprocal,
    Exp,
    Log,
    Sqrt,
}

impl Constant {
    /// Where the term has no such value in the ring.
    pub fn refusal(self) -> Stop {
        Stop::invalid(match self {
            Self::Reciprocal => "a series with the constant term 0 has no inverse; divide it by a power of x first",
            Self::Exp => "the exponential of a series needs the constant term 0, since no other has one in this ring",
            Self::Log => "the logarithm of a series needs the constant term 1, since no other has one in this ring",
            Self::Sqrt => "this series has no square root, since its lowest term is no square in this ring",
        })
    }
}

/// Moves the terms of a matrix. The one in row r and column c comes from `from` and goes to `to`, each of which gives a
/// degree as its first number, plus r times the second, plus c times the third.
#[derive(Clone, Copy)]
pub struct Grid {
    pub rows: usize,
    pub columns: usize,
    pub from: [usize; 3],
    pub to: [usize; 3],
}

impl Grid {
    /// The terms of the result.
    pub fn len(self) -> usize {
        let [first, across, along] = self.to;
        if self.columns == 0 { 0 } else { first + (self.rows - 1) * across + (self.columns - 1) * along + 1 }
    }

    /// The result, from terms that start at degree `first`.
    pub fn apply<T: Clone + Default>(self, first: usize, terms: &[T]) -> Vec<T> {
        let mut moved = vec![T::default(); self.len()];
        for (row, column) in (0..self.rows).flat_map(|row| (0..self.columns).map(move |column| (row, column))) {
            let [from, to] =
                [self.from, self.to].map_both(|[first, across, along]| first + row * across + column * along);
            terms.get(from.wrapping_sub(first)).inspect(|term| moved[to].clone_from(term));
        }
        moved
    }
}

/// An operand of products modulo x^`len` - 1, which has no more terms than that.
pub struct Prepared<R: Polynomials> {
    pub terms: R::Poly,
    pub len: usize,
    pub spectrum: R::Spectrum,
}

/// Every polynomial goes on with zeros, so a result may have fewer terms than were asked for.
pub trait Polynomials: Copy + Sync {
    type Poly: Clone + Send + Sync;
    /// What the first product of an operand leaves for the next.
    type Spectrum: Default + Send + Sync;
    /// Whether terms grow without bound, so that nothing larger than the result should be made on the way to it.
    const GROWS: bool = false;

    /// For a step that is `taken` of `parts` equal parts of the progress, which products report.
    fn part(self, taken: usize, parts: usize) -> Self;
    fn len(self, p: &Self::Poly) -> usize;
    fn one(self) -> Result<Self::Poly>;
    /// These terms, from degree 0 on.
    fn window(self, p: &Self::Poly, degrees: Range<usize>) -> Result<Self::Poly>;
    /// `a` plus or minus `b` times a power of x.
    fn sum(self, a: &Self::Poly, b: (&Self::Poly, usize), subtract: bool) -> Result<Self::Poly>;
    /// A window of the product.
    fn product(self, operands: [&Self::Poly; 2], degrees: Range<usize>) -> Result<Self::Poly>;
    /// Each term times or over its number in `numbers`. There are no more terms than those.
    fn weighed(self, p: &Self::Poly, numbers: Range<usize>, divide: bool) -> Result<Self::Poly>;
    /// The `len` terms, of which there are no more, from the last to the first.
    fn reversed(self, p: &Self::Poly, len: usize) -> Result<Self::Poly>;
    /// Terms that nothing is moved to are zero.
    fn rearranged(self, p: &Self::Poly, grid: Grid) -> Result<Self::Poly>;
    /// The function of the constant term of `p`.
    fn constant(self, function: Constant, p: &Self::Poly) -> Result<Self::Poly>;

    /// A window of the product modulo x^len - 1. The operand that is likelier to serve again comes second.
    fn cyclic(self, [a, b]: [&Prepared<Self>; 2], degrees: Range<usize>) -> Result<Self::Poly> {
        self.wrapped_product([&a.terms, &b.terms], a.len, degrees)
    }

    /// Makes what products with an operand will need, so that two of them at once do not both make it.
    fn transform_ahead(self, _operand: &Prepared<Self>) -> Result<()> {
        Ok(())
    }

    /// Whether two steps on so many terms are worth a thread each.
    fn is_worth_sharing(self, _terms: usize) -> bool {
        false
    }

    /// Refuses a power whose last squaring shows that those still to come would exceed the budget.
    fn foresee(self, _before_and_after: [&Self::Poly; 2], _squarings: u64) -> Result<()> {
        Ok(())
    }

    /// Up to `len` terms, which is a power of two, of `p` modulo x^`len` - 1.
    fn prepare(self, p: &Self::Poly, len: usize) -> Result<Prepared<Self>> {
        let mut terms = p.clone();
        while self.len(&terms) > len {
            let (all, half) = (self.len(&terms), self.len(&terms).next_power_of_two() / 2);
            terms = self.sum(&self.window(&terms, 0..half)?, (&self.window(&terms, half..all)?, 0), false)?;
        }
        Ok(Prepared { terms, len, spectrum: Default::default() })
    }

    /// [`Self::cyclic`] from an ordinary product.
    fn wrapped_product(self, [a, b]: [&Self::Poly; 2], len: usize, degrees: Range<usize>) -> Result<Self::Poly> {
        if self.len(a) + self.len(b) <= degrees.start + len + 1 {
            return self.product([a, b], degrees);
        }
        let both = self.product([a, b], degrees.start..degrees.end + len)?;
        self.sum(&self.window(&both, 0..degrees.len())?, (&self.window(&both, len..len + degrees.len())?, 0), false)
    }
}

/// The part of a range that a polynomial of `len` terms has.
pub fn within(degrees: Range<usize>, len: usize) -> Range<usize> {
    degrees.start.min(len)..degrees.end.min(len)
}

/// The terms of a product of so many terms by so many.
pub fn product_len(a: usize, b: usize) -> usize {
    if a == 0 || b == 0 { 0 } else { a + b - 1 }
}
