//! Arrays over an extension field, as arrays of residues in which each coefficient takes d columns.
//!
//! GF(2) has no lane. Its residues are kept as 0 and 1 modulo a large prime, and the parity of each result is taken.

use crate::error::Error;
use crate::execution::arrays::{Kind, LaneRing, Operation, Rows, Session};
use crate::lanes::{ExtensionField, Modulus, Node, Words};
use crate::lean::vec_of;
use crate::lowering::Rules;
use crate::plan::{Axis, Dims, Keep, Shape, Sums, View};
use crate::runtime::memory::zeros;
use crate::runtime::thresholds::MAX_WEIGHED_DEGREE;
use crate::stop::{Result, Stop};
use bytemuck::cast_slice;
use std::ops::Range;
use std::sync::Arc;

/// It has roots of order 2^23.
const PRIME_FOR_BITS: u32 = 998_244_353;

/// Terms over GF(2) that one residue modulo that prime carries.
pub const PACKED_BITS: usize = u16::BITS as usize;

/// Those of the residues on the device.
pub fn base_rules(field: &ExtensionField) -> Result<Rules> {
    Ok(if field.is_binary() { Rules::modulo(Modulus::new(PRIME_FOR_BITS.into())?) } else { Rules::below(field) })
}

/// The residues of some coefficients, as the device holds them.
pub fn residues(field: &ExtensionField, terms: Words) -> Vec<u32> {
    let (mut residues, width) =
        (Vec::with_capacity(terms.len() * field.degree() * field.base.width()), field.base.width());
    for term in terms.iter() {
        for power in 0..field.degree() {
            residues.extend_from_slice(&bytemuck::cast::<_, [u32; 2]>(field.residue(term, power))[..width]);
        }
    }
    residues
}

/// Undoes that, into terms of `width` words.
pub fn coefficients(field: &ExtensionField, residues: &[u32], width: usize, out: &mut [u32]) {
    let value = |words: &[u32]| words.iter().rev().fold(0, |high, &word| high << 32 | u64::from(word));
    for (term, residues) in out.chunks_exact_mut(width).zip(residues.chunks(field.degree() * field.base.width())) {
        field.store(residues.chunks(field.base.width()).map(value), term);
    }
}

#[derive(Clone, Copy)]
pub struct OnField<'a> {
    pub session: &'a Session<'a>,
    pub field: &'a ExtensionField,
}

impl OnField<'_> {
    /// For a result in which each residue is a sum of at most so many products of two.
    fn settled(self, x: Rows, summands: usize) -> Result<Rows> {
        match self.field.is_binary() {
            true if summands >= PRIME_FOR_BITS as usize => {
                Err(Stop::invalid("this array over GF(2^k) is too long for a device"))
            }
            true => self.session.each([&x; 2], &|_| Operation::of_one(Kind::PickBits(1), x.dims, x.dims)),
            false => Ok(x),
        }
    }

    /// The same rows, with `to` residues for each `from`.
    fn regrouped(x: &Rows, [from, to]: [usize; 2], change: impl FnOnce(&Rows) -> Result<Rows>) -> Result<Rows> {
        Ok(change(&x.in_rows_of(from))?.reshaped(Dims { columns: x.dims.columns / from * to, ..x.dims }))
    }

    /// With room for the powers of y in a product.
    fn spread(self, x: &Rows) -> Result<Rows> {
        Self::regrouped(x, [self.field.degree(), self.field.powers()], |terms| {
            self.session.window(terms, 0..self.field.powers())
        })
    }

    /// Some reduced residues on the device of an array, in rows of this length.
    fn weights(self, beside: &Rows, residues: &[u64], columns: usize) -> Result<Rows> {
        let row =
            self.session.upload_row(&[beside.links[0].ring.clone()], &|_| Words::unsigned(cast_slice(residues), 2))?;
        Ok(row.in_rows_of(columns))
    }

    /// Makes a coefficient of each run of `len` residues, in which residue i stands for `factor` y^`power(i)`.
    fn mapped(self, x: &Rows, (len, power): (usize, &dyn Fn(usize) -> usize), factor: Vec<u64>) -> Result<Rows> {
        let (field, session, degree) = (self.field, self.session, self.field.degree());
        let times_y = |image: &Vec<u64>| {
            let mut next = [&[0], &image[..degree]].concat();
            field.reduce(&mut next);
            Some(next)
        };
        let images = vec_of(std::iter::successors(Some(factor), times_y).take(power(len - 1) + 1));
        let weights = self.weights(x, &vec_of((0..degree * len).map(|at| images[power(at % len)][at / len])), len)?;
        let weigh = |terms: &Rows| session.transposed(&session.weighed(terms, &weights, Axis::Across)?);
        self.settled(Self::regrouped(x, [len, degree], weigh)?, len)
    }

    fn one(self) -> Vec<u64> {
        vec_of((0..self.field.degree()).map(|power| (power == 0).into()))
    }

    /// Undoes [`Self::spread`] for sums of so many products of coefficients.
    fn gathered(self, products: Rows, summands: usize) -> Result<Rows> {
        let products = self.settled(products, summands.saturating_mul(self.field.degree()))?;
        self.mapped(&products, (self.field.powers(), &|power| power), self.one())
    }

    pub fn scale(self, x: &Rows, factor: &[u32]) -> Result<Rows> {
        self.mapped(x, (self.field.degree(), &|power| power), self.field.residues(factor))
    }

    /// The weighted sums of an array that is not empty, as a column. Each residue is weighed by each residue of the weights,
    /// and those d^2 sums then make a coefficient.
    pub fn combine(self, x: &Rows, weights: Words, axis: Axis) -> Result<Rows> {
        let (session, degree, len) = (self.session, self.field.degree(), weights.len());
        if degree > MAX_WEIGHED_DEGREE {
            return Err(Stop::invalid(format!(
                "on a device, this needs a field of degree at most {MAX_WEIGHED_DEGREE}"
            )));
        }
        let residue = |at: usize| self.field.residue(&weights.data[at % len * weights.width..], at / len);
        let weights = self.weights(x, &vec_of((0..degree * len).map(residue)), len)?;
        let sums = match axis {
            Axis::Down => session.weighed(x, &weights, Axis::Down)?,
            Axis::Across => {
                let by_coefficients = session.transposed(x)?.in_rows_of(degree * x.dims.rows);
                session.weighed(&by_coefficients, &weights, Axis::Down)?.in_rows_of(x.dims.rows)
            }
        };
        let sums = session.transposed(&self.settled(sums, len)?)?.in_rows_of(degree * degree);
        self.mapped(&sums, (degree * degree, &|at| at / degree + at % degree), self.one())
    }

    /// For an array that is not empty, and some points. In the result, the axis runs over those.
    pub fn evaluate(self, x: &Rows, points: Words, axis: Axis) -> Result<Rows> {
        let (field, width) = (self.field, self.field.width());
        let len = x.dims.along(axis) / if axis == Axis::Across { field.degree() } else { 1 };
        let values = self.session.joined(0..points.len(), &|index| {
            let (mut powers, mut point, mut scratch) = (zeros(len * width)?, vec![0; width], Vec::new());
            field.store(field.residues(&points.data[index * points.width..]).into_iter(), &mut point);
            powers[0] = 1;
            for at in (width..len * width).step_by(width) {
                powers.copy_within(at - width..at, at);
                field.multiply(&mut powers[at..][..width], &point, &mut scratch);
            }
            let values = self.combine(x, Words::unsigned(&powers, width), axis)?;
            Ok(if axis == Axis::Down { values.in_rows_of(x.dims.columns) } else { values })
        })?;
        Ok(if axis == Axis::Down { values.in_rows_of(x.dims.columns) } else { values })
    }

    /// For GF(2). The terms of some words, which are not none. They cross the bus [`PACKED_BITS`] to a residue.
    pub fn unpacked(self, ring: &Arc<LaneRing>, words: &[u64]) -> Result<Rows> {
        let parts = vec_of(cast_slice::<_, u16>(words).iter().map(|&part| u32::from(part)));
        let packed = self.session.upload_row(std::slice::from_ref(ring), &|_| Words::unsigned(&parts, 1))?;
        let dims = Dims { rows: parts.len(), columns: PACKED_BITS };
        let repeated = self.session.seen(&packed, View { steps: [1, 0], ..View::whole(dims) }, dims)?;
        self.session.each([&repeated; 2], &|_| Operation::of_one(Kind::PickBits(PACKED_BITS), dims, dims))
    }

    /// Undoes that for rows that are not empty, each of which starts a word. A residue of the result has [`PACKED_BITS`].
    pub fn packed(self, x: &Rows) -> Result<Rows> {
        let padded = self.session.window(x, 0..x.dims.columns.next_multiple_of(u64::BITS as usize))?;
        let weights = self.weights(x, &vec_of((0..PACKED_BITS).map(|bit| 1 << bit)), PACKED_BITS)?;
        self.session.weighed(&padded.in_rows_of(PACKED_BITS), &weights, Axis::Across)
    }

    pub fn add(self, operands: [&Rows; 2], subtract: bool) -> Result<Rows> {
        self.settled(self.session.add(operands, subtract && !self.field.is_binary())?, 2)
    }

    pub fn kept(self, x: &Rows, keep: Keep) -> Result<Rows> {
        let degree = self.field.degree();
        match keep {
            Keep::Window { start, len } => {
                let first = start.saturating_mul(degree).min(x.dims.columns);
                self.session.window(x, first..first.saturating_add(len.saturating_mul(degree)))
            }
            Keep::Wrap { len, node } => {
                let keep = Keep::Wrap {
                    len: len.saturating_mul(degree),
                    node: if self.field.is_binary() { Node::CYCLIC } else { node },
                };
                self.settled(self.session.kept(x, keep)?, x.dims.columns / len)
            }
        }
    }

    pub fn multiply(self, [a, b]: [&Rows; 2], shape: &Shape, keep: Keep) -> Result<Rows> {
        let whole = Keep::Window { start: 0, len: shape.full_len() * self.field.powers() };
        let product = self.session.multiply([&self.spread(a)?, &self.spread(b)?], whole)?;
        self.kept(&self.gathered(product, shape.a_len.min(shape.b_len))?, keep)
    }

    pub fn sums(self, sums: &Sums, [a, b]: [&Rows; 2], keep: Keep) -> Result<Rows> {
        let shape = sums.shape.whole().stretched(self.field.powers()).ok_or(Error::TooLarge)?;
        let products = self.session.sums(&Sums { shape, ..*sums }, [&self.spread(a)?, &self.spread(b)?])?;
        self.kept(
            &self.gathered(products, sums.len(0).min(sums.len(1)).saturating_mul(sums.pairing.most_pairs()))?,
            keep,
        )
    }

    /// Of arrays of one shape, which are not empty.
    pub fn pointwise(self, [a, b]: [&Rows; 2]) -> Result<Rows> {
        let (degree, whole) = (self.field.degree(), Keep::Window { start: 0, len: self.field.powers() });
        Ok(self
            .gathered(self.session.multiply([&a.in_rows_of(degree), &b.in_rows_of(degree)], whole)?, 1)?
            .reshaped(a.dims))
    }

    /// In the transpose, the d columns of a coefficient lie end to end.
    pub fn slice_columns(self, x: &Rows, range: Range<usize>, step: isize) -> Result<Rows> {
        let (degree, Dims { rows, columns }) = (self.field.degree(), x.dims);
        let by_coefficients =
            self.session.transposed(x)?.reshaped(Dims { rows: columns / degree, columns: degree * rows });
        let some = self.session.slice(&by_coefficients, Axis::Down, range, step)?;
        self.session.transposed(&some.reshaped(Dims { rows: some.dims.rows * degree, columns: rows }))
    }
}
