//! What each verb on polynomials takes and gives, how large its result can be, and its call into the library.

use polymul::{Coefficient, Integer, Part, Ring};

use crate::args::PointArgs;
use crate::io::transposed;

#[derive(Clone, Copy)]
pub enum Way {
    Forward,
    Inverse,
    Extend(usize),
}

pub enum Operation {
    Mul(Part),
    Transform(Way, PointArgs),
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

impl Extent {
    /// That of a whole product.
    pub fn times(self, other: Self) -> Self {
        let terms = Operation::Mul(Part::Whole).result_terms(self.terms, other.terms);
        Self { terms, bits: Operation::Mul(Part::Whole).integer_bits(self, other) }
    }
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
            Self::Transform(Way::Inverse | Way::Extend(_), _) | Self::Interpolate | Self::FromRoots => false,
            Self::Eval => operand == 0,
            _ => true,
        }
    }

    /// Likewise for the results.
    pub fn gives_polynomial(&self) -> bool {
        !matches!(self, Self::Transform(Way::Forward | Way::Extend(_), _) | Self::Eval)
    }

    /// The degree of the result's first coefficient.
    pub fn first_degree(&self) -> usize {
        match self {
            Self::Mul(Part::Window(window)) => window.start,
            _ => 0,
        }
    }

    /// The length of a product, and a bound on that of any other result. `b` is `a` again if there is one operand.
    pub fn result_terms(&self, a: usize, b: usize) -> usize {
        match *self {
            Self::Mul(Part::Window(ref window)) => window.len(),
            Self::Mul(Part::Cyclic(len) | Part::Negacyclic(len)) => len,
            Self::Mul(_) if a == 0 || b == 0 => 0,
            Self::Mul(_) => a + b - 1,
            Self::Transform(Way::Extend(factor), _) => a.saturating_mul(factor),
            Self::Transform(..) | Self::Interpolate => a,
            Self::Eval => b,
            Self::FromRoots => a + 1,
            Self::Add | Self::DivRem => a.max(b),
            Self::Pow(k) => a.saturating_sub(1).saturating_mul(k.try_into().unwrap_or(usize::MAX)).saturating_add(1),
            Self::InvSeries(len) => len,
        }
    }

    /// Of those, the terms that are not there as padding.
    pub fn computed_terms(&self, a: usize, b: usize) -> usize {
        self.result_terms(a, b).min(Self::Mul(Part::Whole).result_terms(a, b).saturating_sub(self.first_degree()))
    }

    /// Bits that hold the operands, an integer result, and every step between. `b` is as above.
    pub fn integer_bits(&self, a: Extent, b: Extent) -> u64 {
        let (n, m) = (a.terms as u128, b.terms as u128);
        let bound = match *self {
            Self::Mul(Part::Cyclic(len) | Part::Negacyclic(len)) => {
                let len = len as u128;
                a.bits + b.bits + carry_bits(n.min(len) * n.div_ceil(len) * m.div_ceil(len))
            }
            Self::Mul(_) => a.bits + b.bits + carry_bits(n.min(m)),
            Self::Eval => {
                b.bits.saturating_mul(a.terms.saturating_sub(1) as u64).saturating_add(a.bits + carry_bits(n))
            }
            // Each factor's coefficients add up to at most 2^bits.
            Self::FromRoots => a.bits.saturating_mul(a.terms as u64).saturating_add(1),
            Self::Add => a.bits.max(b.bits) + 1,
            Self::Pow(k) => (a.bits + carry_bits(n)).saturating_mul(k),
            // These have no integer results.
            Self::Transform(..) | Self::Interpolate | Self::InvSeries(_) | Self::DivRem => 0,
        };
        bound.max(a.bits).max(b.bits)
    }

    /// [`Self::apply`] in a ring with a modulus, whose transforms have options.
    pub fn on_residues<T: Integer>(
        &self,
        ring: Ring<T>,
        operands: &[&[T]],
        columns: usize,
    ) -> polymul::Result<Vec<Vec<T>>> {
        let (Self::Transform(way, PointArgs { root, coset, order }), a) = (self, operands[0]) else {
            return self.apply(ring, operands, columns);
        };
        let mut ntt =
            ring.ntt().columns(columns).order(order.unwrap_or_default()).coset(coset.clone().unwrap_or(1.into()));
        if let Some(root) = root {
            ntt = ntt.root(root.clone());
        }
        let in_place = |work: &dyn Fn(&mut [T]) -> polymul::Result<()>| {
            let mut terms = a.to_vec();
            work(&mut terms).map(|()| terms)
        };
        Ok(vec![match *way {
            Way::Forward => in_place(&|terms| ntt.forward(terms)),
            Way::Inverse => in_place(&|terms| ntt.inverse(terms)),
            Way::Extend(factor) => ntt.extend(a, factor),
        }?])
    }

    /// One result for each output. Only a transform's operand has several columns.
    pub fn apply<T: Coefficient>(
        &self,
        ring: Ring<T>,
        operands: &[&[T]],
        columns: usize,
    ) -> polymul::Result<Vec<Vec<T>>> {
        let (a, b) = (operands[0], operands[operands.len() - 1]);
        let result = match *self {
            Self::Mul(Part::Whole) if operands.len() > 2 => ring.product_of(operands),
            Self::Mul(ref part) if operands.len() > 2 => {
                let whole = ring.product_of(operands)?;
                ring.exact().product(&whole, &[T::one()]).part(part.clone()).compute()
            }
            Self::Mul(ref part) => ring.product(a, b).part(part.clone()).compute(),
            Self::Transform(way, _) => {
                let transform = if matches!(way, Way::Inverse) { Ring::ifft_batch } else { Ring::fft_batch };
                match columns {
                    1 => transform(&ring, a, 1),
                    _ => transform(&ring, &transposed(a, columns), columns)
                        .map(|all| transposed(&all, a.len() / columns)),
                }
            }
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
