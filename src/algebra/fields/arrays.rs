//! Arrays over an extension field, as arrays of residues in which each coefficient takes d columns.
//!
//! GF(2) has no lane. Its residues are kept as 0 and 1 modulo a large prime, and the parity of each result is taken.

use crate::error::Error;
use crate::execution::arrays::{Kind, Operation, Rows, Session};
use crate::lanes::{ExtensionField, Modulus, Node, Words};
use crate::lowering::Rules;
use crate::plan::{Axis, Dims, Keep, Shape, Sums};
use crate::stop::{Result, Stop};
use std::ops::Range;

/// It has roots of order 2^23.
const PRIME_FOR_BITS: u32 = 998_244_353;

/// Those of the residues on the device.
pub fn base_rules(field: &ExtensionField) -> Result<Rules> {
    Ok(if field.is_binary() { Rules::modulo(Modulus::new(PRIME_FOR_BITS.into())?) } else { Rules::below(field) })
}

/// The residues of some coefficients, as the device holds them.
pub fn residues(field: &ExtensionField, terms: Words) -> Result<Vec<u32>> {
    field.refuse_wider(terms)?;
    let words = |residue: u64| bytemuck::cast::<_, [u32; 2]>(residue).into_iter().take(field.base.width());
    Ok(terms
        .iter()
        .flat_map(|term| (0..field.degree()).flat_map(move |power| words(field.residue(term, power))))
        .collect())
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
            true => self.session.each([&x; 2], &|_| Operation::of_one(Kind::Parity, x.dims, x.dims)),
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

    /// Replaces each y^k, for k below `powers`, by that times a factor.
    fn mapped(self, x: &Rows, powers: usize, factor: Vec<u64>) -> Result<Rows> {
        let (field, session, degree) = (self.field, self.session, self.field.degree());
        let times_y = |image: &Vec<u64>| {
            let mut next = [&[0], &image[..degree]].concat();
            field.reduce(&mut next);
            Some(next)
        };
        let images = Vec::from_iter(std::iter::successors(Some(factor), times_y).take(powers));
        let matrix = Vec::from_iter((0..degree).flat_map(|row| images.iter().map(move |image| image[row])));
        let weights = session
            .upload_row(&[x.links[0].ring.clone()], &|_| Words::unsigned(bytemuck::cast_slice(&matrix), 2))?
            .in_rows_of(powers);
        let mapped = Self::regrouped(x, [powers, degree], |terms| {
            let (operands, result) = ([terms.dims, weights.dims], Dims { rows: degree, columns: terms.dims.rows });
            session.transposed(&session.each([terms, &weights], &|_| Operation {
                kind: Kind::Weigh(Axis::Across),
                operands,
                result,
            })?)
        });
        self.settled(mapped?, powers)
    }

    /// Undoes [`Self::spread`] for sums of so many products of coefficients.
    fn gathered(self, products: Rows, summands: usize) -> Result<Rows> {
        let one = (0..self.field.degree()).map(|power| (power == 0).into()).collect();
        self.mapped(&self.settled(products, summands.saturating_mul(self.field.degree()))?, self.field.powers(), one)
    }

    pub fn scale(self, x: &Rows, factor: &[u32]) -> Result<Rows> {
        self.mapped(x, self.field.degree(), self.field.residues(factor))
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
