//! A window of a product of many factors, in memory. No term past the window is ever made.

use std::ops::Range;

use num_traits::{ToPrimitive, Zero};
use polymul::{BigInt, BigRational, Coefficient, Complex};

use super::{Job, MakeRing, explained};
use crate::budget::check_room;
use crate::io::{Element, Operand, Result};

/// A sparse factor takes one pass over the window for each of its terms. That is cheaper than its place in the product
/// tree if those passes have at most this many times its own length, for each byte of a term.
const SPARSE_STEPS_PER_BYTE: usize = 8;

pub trait Accumulate: Coefficient + Element {
    /// Whether sums of products are exact, and cheap.
    const IS_INTEGER: bool = false;

    /// Adds x y. Residues are reduced, and no integer can overflow.
    fn add_product(&mut self, x: &Self, y: &Self, _: &Modulus) {
        *self = self.clone() + x.clone() * y.clone();
    }
}

/// Zero if there is none.
pub struct Modulus {
    narrow: u128,
    wide: BigInt,
}

macro_rules! accumulate {
    (residues: $($residue:ty),*; integers: $($integer:ty),*; others: $($other:ty),*) => {
        $(impl Accumulate for $residue {
            const IS_INTEGER: bool = true;

            #[inline]
            fn add_product(&mut self, x: &Self, y: &Self, modulus: &Modulus) {
                let product = if *y == 1 { u128::from(*x) } else { u128::from(*x) * u128::from(*y) % modulus.narrow };
                let sum = product + u128::from(*self);
                *self = sum.min(sum.wrapping_sub(modulus.narrow)) as Self;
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
    fn add_product(&mut self, x: &Self, y: &Self, modulus: &Modulus) {
        match y.to_i8() {
            Some(1) => *self += x,
            Some(-1) => *self -= x,
            _ => *self += x * y,
        }
        if !modulus.wide.is_zero() {
            *self = num_traits::Euclid::rem_euclid(self, &modulus.wide);
        }
    }
}

/// In place, from the highest term down, so that the terms below are still the old ones.
fn times_sparse<T: Accumulate>(product: &mut [T], terms: &[(usize, T)], modulus: &Modulus) {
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

impl Job<'_> {
    pub(super) fn window_of_many<T: Accumulate>(&mut self, ring: MakeRing<T>, window: Range<usize>) -> Result<Vec<T>> {
        let (descending, degree) = (
            self.flags.descending,
            self.operands.iter().map(|operand| operand.terms().saturating_sub(1)).sum::<usize>(),
        );
        let limit = window.end.clamp(1, degree + 1);
        let few_degrees = |operand: &Operand| {
            let degrees =
                Vec::from_iter(operand.sparse_degrees(descending)?.into_iter().filter(|&degree| degree < limit));
            let budget = SPARSE_STEPS_PER_BYTE * size_of::<T>() * operand.terms().min(limit);
            (T::IS_INTEGER && degrees.len().saturating_mul(limit) <= 2 * budget).then_some(degrees)
        };
        let plans = Vec::from_iter(self.operands.iter().map(|operand| few_degrees(operand)));
        let dense_terms = self
            .operands
            .iter()
            .zip(&plans)
            .filter(|(_, plan)| plan.is_none())
            .map(|(operand, _)| operand.terms().min(limit));
        self.session.hold(self.held_bytes::<T>(dense_terms.sum(), limit.max(window.len()))?)?;
        check_room::<T>(limit.max(window.len()))?;

        let (mut dense, mut sparse) = (Vec::new(), Vec::new());
        for (operand, plan) in self.operands.iter().zip(plans) {
            let read = |start: usize, len: usize| {
                let mut terms = vec![T::zero(); len];
                operand.read(start, &mut terms, descending).map(|()| terms)
            };
            match plan {
                Some(degrees) => sparse.push(
                    degrees
                        .into_iter()
                        .map(|degree| Ok((degree, read(degree, 1)?.remove(0))))
                        .collect::<Result<Vec<_>>>()?,
                ),
                None => dense.push(read(0, operand.terms().min(limit))?),
            }
        }
        let wide = self.flags.types.modulus.as_ref().map_or(BigInt::ZERO, |modulus| modulus.value.clone());
        let modulus = &Modulus { narrow: wide.to_u128().unwrap_or(0), wide };
        let outcome = self.session.compute(|engine| {
            let mut product = ring(engine)?.low_product_of(&Vec::from_iter(dense.iter().map(Vec::as_slice)), limit)?;
            product.resize(limit, T::zero());
            sparse.iter().for_each(|terms| times_sparse(&mut product, terms, modulus));
            Ok(product)
        });
        let mut product = outcome.map_err(|error| explained::<T>(error, self.writes_npy()))?;
        product.drain(..window.start.min(limit));
        product.resize(window.len(), T::zero());
        Ok(product)
    }
}
