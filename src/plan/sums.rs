//! Sums of products, in which an operand's polynomial may serve several.

use super::Shape;

/// Which products make up each result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pairing {
    /// A product of matrices that are stored by rows, with polynomials for entries.
    Matrices { rows: usize, inner: usize, columns: usize },
    /// A product of two polynomials of so many terms, each of which is a polynomial.
    Convolution(usize),
}

impl Pairing {
    /// How many polynomials each operand has, and the result.
    pub fn polynomials(self) -> [usize; 3] {
        match self {
            Self::Matrices { rows, inner, columns } => [rows * inner, inner * columns, rows * columns],
            Self::Convolution(len) => [len, len, 2 * len - 1],
        }
    }

    /// The most products in one sum.
    pub fn most_pairs(self) -> usize {
        let (Self::Matrices { inner: pairs, .. } | Self::Convolution(pairs)) = self;
        pairs
    }

    /// The factors of each product of a result, as indices of polynomials.
    pub fn pairs(self, result: usize) -> impl Iterator<Item = [usize; 2]> + Clone {
        let indices = match self {
            Self::Matrices { inner, .. } => 0..inner,
            Self::Convolution(len) => result.saturating_sub(len - 1)..len.min(result + 1),
        };
        indices.map(move |index| match self {
            Self::Matrices { inner, columns, .. } => {
                [result / columns * inner + index, index * columns + result % columns]
            }
            Self::Convolution(_) => [index, result - index],
        })
    }
}

/// A batch of them. Nothing in it is empty.
#[derive(Clone, Copy, Debug)]
pub struct Sums {
    /// That of one product.
    pub shape: Shape,
    pub pairing: Pairing,
    pub count: usize,
    /// Whether each operand is a single item, which serves the whole batch.
    pub is_shared: [bool; 2],
}

impl Sums {
    /// The terms in each polynomial of an operand, 0 or 1.
    pub fn len(&self, side: usize) -> usize {
        [self.shape.a_len, self.shape.b_len][side]
    }

    /// The index of an item's first polynomial in an operand.
    pub fn first(&self, side: usize, item: usize) -> usize {
        if self.is_shared[side] { 0 } else { item * self.pairing.polynomials()[side] }
    }

    /// Polynomials in all items of the result.
    pub fn results(&self) -> usize {
        self.count * self.pairing.polynomials()[2]
    }

    /// Terms in them.
    pub fn out_total(&self) -> usize {
        self.results() * self.shape.out_len()
    }

    /// The same as an ordinary batch, if each sum is one product of operands that a batch can pair.
    pub fn as_products(&self) -> Option<Shape> {
        let is_plain = self.pairing.polynomials() == [1; 3] && (self.count == 1 || !self.is_shared[0]);
        is_plain.then_some(Shape { count: self.count, shared_b: self.is_shared[1], ..self.shape })
    }
}
