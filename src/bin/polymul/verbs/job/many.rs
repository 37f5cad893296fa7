//! A window of a product of many factors, in memory. No term past the window is ever made.

use std::ops::Range;
use std::sync::Arc;

use num_traits::ToPrimitive;
use polymul::{BigInt, BigRational, Coefficient, Complex};

use super::{Job, MakeRing, explained};
use crate::budget::check_room;
use polymul::files::{Element, Modulus, Operand, Result};

/// A sparse factor takes one pass over the window for each of its terms. That is cheaper than its place in the product
/// tree if those passes have at most this many times its own length, for each byte of a term.
const SPARSE_STEPS_PER_BYTE: usize = 16;

pub trait Accumulate: Coefficient + Element {
    /// Whether sums of products are exact, and cheap.
    const IS_INTEGER: bool = false;

    /// Adds x y. Residues are reduced, and no integer can overflow.
    fn add_product(&mut self, x: &Self, y: &Self, _: Option<&Modulus>) {
        *self = self.clone() + x.clone() * y.clone();
    }
}

macro_rules! accumulate {
    (residues: $($residue:ty),*; integers: $($integer:ty),*; others: $($other:ty),*) => {
        $(impl Accumulate for $residue {
            const IS_INTEGER: bool = true;

            #[inline]
            fn add_product(&mut self, x: &Self, y: &Self, modulus: Option<&Modulus>) {
                let modulus = modulus.and_then(|modulus| modulus.narrow).unwrap_or(1 << Self::BITS);
                let product = if *y == 1 { u128::from(*x) } else { u128::from(*x) * u128::from(*y) % modulus };
                let sum = product + u128::from(*self);
                *self = sum.min(sum.wrapping_sub(modulus)) as Self;
            }
        })*
        $(impl Accumulate for $integer {
            const IS_INTEGER: bool = true;
        })*
        $(impl Accumulate for $other {})*
    };
}
accumulate!(residues: u32, u64; integers: i64, i128; others: BigRational, f32, f64, Complex<f32>, Complex<f64>);

impl Accumulate for BigInt {
    const IS_INTEGER: bool = true;

    #[inline]
    fn add_product(&mut self, x: &Self, y: &Self, modulus: Option<&Modulus>) {
        match y.to_i8() {
            Some(1) => *self += x,
            Some(-1) => *self -= x,
            _ => *self += x * y,
        }
        if let Some(modulus) = modulus {
            *self = num_traits::Euclid::rem_euclid(self, &modulus.value);
        }
    }
}

/// In place, from the highest term down, so that the terms below are still the old ones.
fn times_sparse<T: Accumulate>(product: &mut [T], terms: &[(usize, T)], modulus: Option<&Modulus>) {
    let (constant, rest) = terms.split_at(usize::from(terms.first().is_some_and(|term| term.0 == 0)));
    let is_monic = constant.first().is_some_and(|term| term.1.is_one());
    let lowest = if is_monic { rest.first().map_or(product.len(), |term| term.0) } else { 0 };
    for degree in (lowest..product.len()).rev() {
        let (below, [own, ..]) = product.split_at_mut(degree) else { return };
        if !is_monic {
            let old = std::mem::take(own);
            constant.iter().for_each(|(_, factor)| own.add_product(&old, factor, modulus));
        }
        for (shift, factor) in rest.iter().take_while(|term| term.0 <= degree) {
            own.add_product(&below[degree - shift], factor, modulus);
        }
    }
}

/// How a factor is read.
enum Reading {
    /// Its first terms, so many.
    Dense(usize),
    /// Its terms of these degrees, which are all that are not zero.
    Sparse(Vec<usize>),
}

impl Job<'_> {
    /// For each factor, if the terms below `limit` are wanted. A term that is an integer has `integer_bytes`, and any
    /// other 0.
    fn readings(&self, limit: usize, integer_bytes: usize) -> Vec<Reading> {
        let reading = |operand: &Arc<Operand>| {
            let len = operand.terms().min(limit);
            let mut degrees = operand.sparse_degrees(self.flags.descending).filter(|_| integer_bytes > 0);
            degrees.iter_mut().for_each(|degrees| degrees.retain(|&degree| degree < limit));
            let most_steps = SPARSE_STEPS_PER_BYTE * integer_bytes * len;
            degrees
                .filter(|degrees| degrees.len().saturating_mul(limit) <= most_steps)
                .map_or(Reading::Dense(len), Reading::Sparse)
        };
        self.operands.iter().map(reading).collect()
    }

    pub(super) fn window_of_many<T: Accumulate>(&mut self, ring: MakeRing<T>, window: Range<usize>) -> Result<Vec<T>> {
        let degree: usize = self.operands.iter().map(|operand| operand.terms().saturating_sub(1)).sum();
        let limit = window.end.clamp(1, degree + 1);
        let readings = self.readings(limit, if T::IS_INTEGER { size_of::<T>() } else { 0 });
        let dense_terms = readings.iter().map(|reading| if let Reading::Dense(len) = reading { *len } else { 0 });
        self.session.hold(self.held_bytes::<T>(dense_terms.sum(), limit.max(window.len()))?)?;
        check_room::<T>(limit.max(window.len()))?;

        let (mut dense, mut sparse) = (Vec::new(), Vec::new());
        for (operand, reading) in self.operands.iter().zip(readings) {
            let read = |start: usize, len: usize| {
                let mut terms = vec![T::zero(); len];
                operand.read(start, &mut terms, self.flags.descending).map(|()| terms)
            };
            match reading {
                Reading::Dense(len) => dense.push(read(0, len)?),
                Reading::Sparse(degrees) => {
                    let mut terms = Vec::new();
                    for degree in degrees {
                        terms.push((degree, read(degree, 1)?.remove(0)));
                    }
                    sparse.push(terms);
                }
            }
        }
        let outcome = self.session.compute(|engine| {
            let mut product = ring(engine)?.low_product_of(&Vec::from_iter(dense.iter().map(Vec::as_slice)), limit)?;
            product.resize(limit, T::zero());
            if T::IS_INTEGER {
                sparse.iter().for_each(|terms| times_sparse(&mut product, terms, self.flags.types.modulus.as_ref()));
            }
            Ok(product)
        });
        let mut product = outcome.map_err(|error| explained::<T>(error, self.writes_npy()))?;
        product.drain(..window.start.min(limit));
        product.resize(window.len(), T::zero());
        Ok(product)
    }
}
