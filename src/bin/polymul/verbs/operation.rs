//! What each verb on polynomials takes and gives, how large its result can be, and its call into the library.

use polymul::{Coefficient, Part, Ring};

pub enum Operation {
    Mul { part: Part, exact: bool },
    Fft,
    Ifft,
    Eval,
    Interpolate,
    FromRoots,
    Add,
    Pow(u64),
    InvSeries(usize),
    DivRem,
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
    pub fn needs_modulus(&self) -> bool {
        matches!(self, Self::Interpolate | Self::InvSeries(_) | Self::DivRem)
    }

    /// Whether an operand is coefficients, which have degrees, rather than points, roots or values.
    pub fn takes_polynomial(&self, operand: usize) -> bool {
        match self {
            Self::Ifft | Self::Interpolate | Self::FromRoots => false,
            Self::Eval => operand == 0,
            _ => true,
        }
    }

    /// Likewise for the results.
    pub fn gives_polynomial(&self) -> bool {
        !matches!(self, Self::Fft | Self::Eval)
    }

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
            Self::Fft | Self::Ifft | Self::Interpolate => a,
            Self::Eval => b,
            Self::FromRoots => a + 1,
            Self::Add | Self::DivRem => a.max(b),
            Self::Pow(k) => a.saturating_sub(1).saturating_mul(k.try_into().unwrap_or(usize::MAX)).saturating_add(1),
            Self::InvSeries(len) => len,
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
            Self::Eval => {
                b.bits.saturating_mul(a.terms.saturating_sub(1) as u64).saturating_add(a.bits + carry_bits(n))
            }
            // Each factor's coefficients add up to at most 2^bits.
            Self::FromRoots => a.bits.saturating_mul(a.terms as u64).saturating_add(1),
            Self::Add => a.bits.max(b.bits) + 1,
            Self::Pow(k) => (a.bits + carry_bits(n)).saturating_mul(k),
            // These have no integer results.
            Self::Fft | Self::Ifft | Self::Interpolate | Self::InvSeries(_) | Self::DivRem => 0,
        };
        bound.max(a.bits).max(b.bits)
    }

    /// One result for each output. `b` is as above.
    pub fn apply<T: Coefficient>(&self, ring: Ring<T>, a: &[T], b: &[T]) -> polymul::Result<Vec<Vec<T>>> {
        let result = match *self {
            Self::Mul { ref part, exact } => {
                if exact { ring.exact() } else { ring }.product(a, b).part(part.clone()).compute()
            }
            Self::Fft => ring.fft(a),
            Self::Ifft => ring.ifft(a),
            Self::Eval => ring.evaluate(a, b),
            Self::Interpolate => ring.interpolate(a, b),
            Self::FromRoots => ring.from_roots(a),
            Self::Add => ring.add(a, b),
            Self::Pow(k) => ring.pow(a, k),
            Self::InvSeries(len) => ring.inverse_series(a, len),
            Self::DivRem => return ring.div_rem(a, b).map(|(quotient, remainder)| vec![quotient, remainder]),
        };
        Ok(vec![result?])
    }
}
