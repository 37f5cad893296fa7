//! For each verb on polynomials: its inputs and outputs, a bound on the size of its result, and its library call.

use std::borrow::Cow;

use polymul::{BigInt, BigUint, Coefficient, Integer, Part, Ring};

use crate::args::parse::Exponent;
use crate::args::{Points, Sign};
use polymul::files::{Want, transposed};

#[derive(Clone, Copy)]
pub enum Way {
    Forward,
    Inverse,
    Extend(usize),
}

pub enum Function {
    Inverse,
    Exp,
    Log,
    Sqrt,
    Revert,
    Pow(Exponent),
}

pub enum Operation {
    Mul(Part),
    Dot(Part),
    Transform(Way, Points),
    Eval,
    Interpolate,
    FromRoots,
    Add,
    Sub,
    Pointwise,
    Scale,
    BatchInverse,
    Correlate,
    Pow(BigUint),
    Series(Function, usize),
    Shift,
    /// Perhaps only so many terms.
    Compose(Option<usize>),
    Derivative,
    Integral,
    ToResidues,
    FromResidues {
        is_centred: bool,
    },
    DivRem,
    Gcd,
    /// By the last operand: of the product of the others, or of a power of the first.
    Modulo(Option<BigInt>),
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

/// What is known of all operands but the last, taken as one, and of the last. A lone operand is both.
pub fn as_two<T: Copy>(operands: &[T], times: impl Fn(T, T) -> T) -> [T; 2] {
    let last = operands[operands.len() - 1];
    [operands[..operands.len() - 1].iter().copied().reduce(times).unwrap_or(last), last]
}

/// With rows of zeros up to `--len`.
fn padded<'a, T: Coefficient>(terms: &'a [T], columns: usize, points: &Points) -> polymul::Result<Cow<'a, [T]>> {
    let (rows, mut terms) = (terms.len() / columns, Cow::from(terms));
    match points.textbook.len {
        Some(len) if len < rows => {
            return Err(polymul::Error::InvalidArgument(format!(
                "--len {len} would drop some of the {rows} terms; give at least that"
            )));
        }
        Some(len) => terms.to_mut().resize(len * columns, T::zero()),
        None => {}
    }
    Ok(terms)
}

/// The bits that a sum of so many terms can gain.
pub fn carry_bits(terms: u128) -> u64 {
    terms.next_power_of_two().ilog2().into()
}

impl Operation {
    /// Whether integers may give fractions.
    pub fn divides(&self) -> bool {
        matches!(
            self,
            Self::Interpolate | Self::BatchInverse | Self::Integral | Self::Series(..) | Self::DivRem | Self::Modulo(_)
        )
    }

    /// Whether only the work itself shows how large exact terms grow.
    pub fn is_unbounded(&self) -> bool {
        self.divides() || matches!(self, Self::Shift | Self::Compose(_) | Self::Gcd)
    }

    pub fn wraps(&self) -> bool {
        matches!(self, Self::Mul(Part::Cyclic(_) | Part::Negacyclic(_)))
    }

    /// How text is read if no flag says.
    pub fn want(&self) -> Want {
        match self {
            Self::Mul(_) | Self::Transform(..) | Self::Eval | Self::FromRoots | Self::Add | Self::Pow(_) => Want::Any,
            Self::Dot(_) => Want::Any,
            Self::Gcd => Want::Rational,
            _ => Want::Fractions,
        }
    }

    /// Whether an operand is coefficients, which have degrees, rather than points, roots or values.
    pub fn takes_polynomial(&self, operand: usize) -> bool {
        match self {
            Self::Transform(Way::Inverse | Way::Extend(_), _) | Self::Interpolate | Self::FromRoots => false,
            Self::Pointwise | Self::BatchInverse => false,
            Self::Eval | Self::Shift | Self::Scale => operand == 0,
            _ => true,
        }
    }

    /// Likewise for the results.
    pub fn gives_polynomial(&self) -> bool {
        !matches!(
            self,
            Self::Transform(Way::Forward | Way::Extend(_), _) | Self::Eval | Self::Pointwise | Self::BatchInverse
        )
    }

    /// The degree of the result's first coefficient.
    pub fn first_degree(&self) -> usize {
        match self {
            Self::Mul(Part::Window(window)) | Self::Dot(Part::Window(window)) => window.start,
            _ => 0,
        }
    }

    /// The length of a product, and a bound on that of any other result. `b` is `a` again if there is one operand.
    pub fn result_terms(&self, a: usize, b: usize) -> usize {
        match *self {
            Self::Dot(ref part) => Self::Mul(part.clone()).result_terms(a, b),
            Self::Compose(len) => {
                len.unwrap_or(a.saturating_sub(1).saturating_mul(b.saturating_sub(1)).saturating_add(1))
            }
            Self::Derivative | Self::ToResidues | Self::FromResidues { .. } => a,
            Self::Mul(Part::Window(ref window)) => window.len(),
            Self::Mul(Part::Cyclic(len) | Part::Negacyclic(len)) => len,
            Self::Mul(_) | Self::Correlate if a == 0 || b == 0 => 0,
            Self::Mul(_) | Self::Correlate => a + b - 1,
            Self::Transform(Way::Extend(factor), _) => a.saturating_mul(factor),
            Self::Transform(_, ref points) => points.textbook.len.unwrap_or(0).max(a),
            Self::Interpolate | Self::Shift | Self::Pointwise | Self::Scale | Self::BatchInverse => a,
            Self::Eval | Self::Modulo(_) => b,
            Self::FromRoots | Self::Integral => a + 1,
            Self::Add | Self::Sub | Self::DivRem | Self::Gcd => a.max(b),
            Self::Pow(ref k) => {
                a.saturating_sub(1).saturating_mul(k.try_into().unwrap_or(usize::MAX)).saturating_add(1)
            }
            Self::Series(_, len) => len,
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
            // The first operand's bits include those that the sum adds.
            Self::Dot(ref part) => Self::Mul(part.clone()).integer_bits(a, b),
            Self::Derivative => a.bits + carry_bits(n),
            Self::Mul(Part::Cyclic(len) | Part::Negacyclic(len)) => {
                let len = len as u128;
                a.bits + b.bits + carry_bits(n.min(len) * n.div_ceil(len) * m.div_ceil(len))
            }
            Self::Mul(_) | Self::Correlate => a.bits + b.bits + carry_bits(n.min(m)),
            Self::Eval => {
                b.bits.saturating_mul(a.terms.saturating_sub(1) as u64).saturating_add(a.bits + carry_bits(n))
            }
            // Each factor's coefficients add up to at most 2^bits.
            Self::FromRoots => a.bits.saturating_mul(a.terms as u64).saturating_add(1),
            Self::Pointwise | Self::Scale => a.bits + b.bits,
            Self::Add | Self::Sub => a.bits.max(b.bits) + 1,
            Self::Pow(ref k) => (a.bits + carry_bits(n)).saturating_mul(k.try_into().unwrap_or(u64::MAX)),
            _ => u64::MAX,
        };
        bound.max(a.bits).max(b.bits)
    }

    /// [`Self::apply`] in a ring with a modulus, whose transforms have options.
    pub fn on_residues<T: Integer>(
        &self,
        ring: Ring<T>,
        operands: &[&[T]],
        columns: &[usize],
    ) -> polymul::Result<Vec<Vec<T>>> {
        let (Self::Transform(way, points @ Points { root, coset, order, .. }), a) = (self, operands[0]) else {
            return self.apply(ring, operands, columns);
        };
        let (a, columns) = (&*padded(a, columns[0], points)?, columns[0]);
        let mut ntt =
            ring.ntt().columns(columns).order(order.unwrap_or_default()).coset(coset.clone().unwrap_or(1.into()));
        if let Some(root) = root {
            ntt = ntt.root(root.clone());
        } else if let Some(name) = points.named_root {
            ntt = ntt.named_root(name);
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

    /// One result for each output. An operand of several `columns` is a batch, and so is the result then.
    pub fn apply<T: Coefficient>(
        &self,
        ring: Ring<T>,
        operands: &[&[T]],
        columns: &[usize],
    ) -> polymul::Result<Vec<Vec<T>>> {
        let (a, b) = (operands[0], operands[operands.len() - 1]);
        let result = match *self {
            Self::Mul(Part::Whole) if operands.len() > 2 => ring.product_of(operands),
            Self::Mul(ref part) if operands.len() > 2 => {
                let whole = ring.product_of(operands)?;
                ring.exact().product(&whole, &[T::one()]).part(part.clone()).compute()
            }
            Self::Mul(ref part) if columns == [1, 1] => ring.product(a, b).part(part.clone()).compute(),
            Self::Mul(ref part) => {
                let ((batch, count), (other, others)) =
                    if columns[0] > 1 { ((a, columns[0]), (b, columns[1])) } else { ((b, columns[1]), (a, 1)) };
                let (batch, other) = (transposed(batch, count), transposed(other, others));
                let shared = (others == 1).then(|| ring.prepare(&other)).transpose()?;
                let second = shared.as_ref().map_or((&other).into(), polymul::Operand::from);
                let products = ring.product(&batch, second).batch(count).part(part.clone()).compute()?;
                Ok(transposed(&products, products.len() / count))
            }
            Self::Dot(ref part) => ring
                .dot(&transposed(a, columns[0]), &transposed(b, columns[1]), columns[0])
                .part(part.clone())
                .compute(),
            Self::Transform(way, ref points) => {
                let (mut a, columns, is_inverse) =
                    (padded(a, columns[0], points)?, columns[0], matches!(way, Way::Inverse));
                // With the other sign, the values come at the same points in the opposite direction.
                let is_mirrored = points.textbook.sign == Some(Sign::Plus) && a.len() > columns;
                let mirror = |values: &mut [T]| {
                    values[columns..].reverse();
                    values[columns..].chunks_mut(columns).for_each(<[T]>::reverse);
                };
                if is_mirrored && is_inverse {
                    mirror(a.to_mut());
                }
                let transform = if is_inverse { Ring::ifft_batch } else { Ring::fft_batch };
                let mut result = match columns {
                    1 => transform(&ring, &a, 1)?,
                    _ => transposed(&transform(&ring, &transposed(&a, columns), columns)?, a.len() / columns),
                };
                if is_mirrored && !is_inverse {
                    mirror(&mut result);
                }
                Ok(result)
            }
            Self::Eval => ring.evaluate(a, b),
            Self::Interpolate => ring.interpolate(a, b),
            Self::FromRoots => ring.from_roots(a),
            Self::Add => ring.add(a, b),
            Self::Sub => ring.sub(a, b),
            Self::Pointwise => ring.pointwise(a, b),
            Self::Scale => match b {
                [c] => ring.scale(a, c),
                _ => Err(polymul::Error::InvalidArgument(format!("the factor must be one number, not {}", b.len()))),
            },
            Self::BatchInverse => ring.batch_inverse(a),
            Self::Correlate => ring.correlate(a, b),
            Self::Pow(ref k) => match k.try_into() {
                Ok(k) => ring.pow(a, k),
                Err(_) if a.len() <= 1 => ring.pow_series(a, k, a.len()),
                Err(_) => Err(polymul::Error::TooLarge),
            },
            Self::Series(Function::Inverse, len) => ring.inverse_series(a, len),
            Self::Series(Function::Exp, len) => ring.exp_series(a, len),
            Self::Series(Function::Log, len) => ring.log_series(a, len),
            Self::Series(Function::Sqrt, len) => ring.sqrt_series(a, len),
            Self::Series(Function::Pow(ref k), len) => ring.pow_series_rational(a, &k.value, len),
            Self::Series(Function::Revert, len) => ring.revert_series(a, len),
            Self::Compose(Some(len)) => ring.compose_series(a, b, len),
            Self::Compose(None) => ring.compose(a, b),
            Self::Derivative => {
                ring.derivative(a).map(|terms| if terms.is_empty() { vec![T::zero(); a.len()] } else { terms })
            }
            Self::Integral => ring.integral(a),
            Self::ToResidues | Self::FromResidues { .. } => {
                Err(polymul::Error::InvalidArgument("this needs the primes, as --moduli Q0,Q1,...".into()))
            }
            Self::Shift => match b {
                [c] => ring.shift(a, c),
                _ => Err(polymul::Error::InvalidArgument(format!("a shift takes one number, not {}", b.len()))),
            },
            Self::Gcd => ring.gcd(a, b).map(|divisor| if divisor.is_empty() { vec![T::zero()] } else { divisor }),
            Self::Modulo(Some(ref k)) => ring.modulo(b)?.pow_signed(a, k),
            Self::Modulo(None) => {
                let modulo = ring.modulo(b)?;
                let more = &operands[2..operands.len() - 1];
                more.iter()
                    .try_fold(modulo.multiply(a, operands[1])?, |product, factor| modulo.multiply(&product, factor))
            }
            Self::DivRem => return ring.div_rem(a, b).map(|(quotient, remainder)| vec![quotient, remainder]),
        };
        Ok(vec![result?])
    }
}
