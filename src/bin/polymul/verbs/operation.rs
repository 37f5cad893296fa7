//! What each verb on polynomials takes and gives, how large its result can be, and its call into the library.

use polymul::{Coefficient, Part, Ring};

pub enum Operation {
    Mul { part: Part, exact: bool },
}

/// An operand of so many terms, each below 2^`bits` in magnitude.
#[derive(Clone, Copy)]
pub struct Extent {
    pub terms: usize,
    pub bits: u64,
}

/// The bits that a sum of so many terms can gain.
pub fn carry_bits(terms: u128) -> u64 {
    terms.next_power_of_two().ilog2().into()
}

impl Operation {
    /// The degree of the result's first coefficient.
    pub fn first_degree(&self) -> usize {
        match self {
            Self::Mul { part: Part::Window(window), .. } => window.start,
            _ => 0,
        }
    }

    /// The length of a product, and a bound on that of any other result. `b` is `a` again if there is one operand.
    pub fn result_terms(&self, a: usize, b: usize) -> usize {
        match *self {
            Self::Mul { part: Part::Window(ref window), .. } => window.len(),
            Self::Mul { part: Part::Cyclic(len) | Part::Negacyclic(len), .. } => len,
            Self::Mul { .. } if a == 0 || b == 0 => 0,
            Self::Mul { .. } => a + b - 1,
        }
    }

    /// Bits that hold the operands, an integer result, and every step between. `b` is as above.
    pub fn integer_bits(&self, a: Extent, b: Extent) -> u64 {
        let (n, m) = (a.terms as u128, b.terms as u128);
        let bound = match *self {
            Self::Mul { part: Part::Cyclic(len) | Part::Negacyclic(len), .. } => {
                let len = len as u128;
                a.bits + b.bits + carry_bits(n.min(len) * n.div_ceil(len) * m.div_ceil(len))
            }
            Self::Mul { .. } => a.bits + b.bits + carry_bits(n.min(m)),
        };
        bound.max(a.bits).max(b.bits)
    }

    /// One result for each output. `b` is as above.
    pub fn apply<T: Coefficient>(&self, ring: Ring<T>, a: &[T], b: &[T]) -> polymul::Result<Vec<Vec<T>>> {
        let result = match *self {
            Self::Mul { ref part, exact } => {
                if exact { ring.exact() } else { ring }.product(a, b).part(part.clone()).compute()
            }
        };
        Ok(vec![result?])
    }
}
