//! The types that are streamed, and operands as their sources. Those of a fixed width can go through scratch files and
//! between ranks.

use std::borrow::Cow;
use std::io;
use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use num_traits::Euclid;
use polymul::{BigInt, BigRational, Coefficient, Complex, Source, U256};

use polymul::files::{Element, Error, Operand, Result};

/// How an operand's values become terms.
#[derive(Clone, Copy)]
pub struct Reading<'a> {
    pub descending: bool,
    /// Only a [`U256`] needs it: the reader itself reduces by a modulus up to 2^64.
    pub modulus: Option<&'a BigInt>,
}

/// A type that is streamed.
pub trait Term: Coefficient {
    /// What it is read and written as.
    type Filed: Element;
    /// Of a float: the exponent of its largest power of two.
    const MAX_EXPONENT: Option<i32> = None;

    fn read(operand: &Operand, start: usize, out: &mut [Self], reading: Reading) -> Result<()>;
    fn filed(terms: &[Self]) -> Cow<'_, [Self::Filed]>;

    /// The largest magnitude in any part of these floats.
    fn largest(_terms: &[Self]) -> f64 {
        0.0
    }

    /// Multiplies floats by a power of two.
    fn scale(_terms: &mut [Self], _factor: f64) {}
}

macro_rules! filed_as_they_are {
    ($($name:ty $(: $part:ty)?),*) => {$(
        impl Term for $name {
            type Filed = Self;

            $(const MAX_EXPONENT: Option<i32> = Some(<$part>::MAX_EXP - 1);

            fn largest(terms: &[Self]) -> f64 {
                cast_slice::<_, $part>(terms).iter().fold(0.0, |most, part| part.abs().max(most)).into()
            }

            fn scale(terms: &mut [Self], factor: f64) {
                let parts = cast_slice_mut::<_, $part>(terms);
                parts.iter_mut().for_each(|part| *part = (f64::from(*part) * factor) as $part);
            })?

            fn read(operand: &Operand, start: usize, out: &mut [Self], reading: Reading) -> Result<()> {
                operand.read(start, out, reading.descending)
            }

            fn filed(terms: &[Self]) -> Cow<'_, [Self]> {
                terms.into()
            }
        }
    )*};
}
filed_as_they_are!(u32, u64, i64, i128, BigInt, BigRational, f32: f32, f64: f64, Complex<f32>: f32, Complex<f64>: f64);

/// Residues modulo an integer above 2^64.
impl Term for U256 {
    type Filed = BigInt;

    fn read(operand: &Operand, start: usize, out: &mut [Self], reading: Reading) -> Result<()> {
        let mut values = vec![BigInt::ZERO; out.len()];
        operand.read(start, &mut values, reading.descending)?;
        out.iter_mut().zip(values).try_for_each(|(residue, mut value)| {
            reading.modulus.iter().for_each(|modulus| value = value.rem_euclid(modulus));
            Self::try_from(&value).map(|value| *residue = value).map_err(Error::from)
        })
    }

    fn filed(terms: &[Self]) -> Cow<'_, [BigInt]> {
        terms.iter().map(|&term| term.into()).collect()
    }
}

/// The terms of these degrees. An expression does not show the zeros at its ends, so they may lie past its last.
pub struct Slice<'a> {
    pub operand: &'a Operand,
    pub degrees: Range<usize>,
    pub reading: Reading<'a>,
}

impl<T: Term> Source<T> for Slice<'_> {
    fn terms(&self) -> usize {
        self.degrees.len()
    }

    fn read(&self, start: usize, out: &mut [T]) -> io::Result<()> {
        let start = self.degrees.start + start;
        match self.operand.terms().saturating_sub(start).min(out.len()) {
            0 => Ok(()),
            known => T::read(self.operand, start, &mut out[..known], self.reading).map_err(io::Error::other),
        }
    }
}
