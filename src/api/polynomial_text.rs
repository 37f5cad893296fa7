//! Reads and writes a [`Polynomial`] in the grammar of the command line.

use super::{Coefficient, Engine, Polynomial, Ring};
use crate::error::{Error, Result};
use crate::lean::{Collected, vec_of};
use crate::lowering::fractions::lowest_terms;
use crate::lowering::{BigRational, Rules};
use crate::stop::Stop;
use crate::text::{self, Algebra, Misfit, Number, ReadOptions, Want};
use num_bigint::BigInt;
use num_complex::Complex;
use num_integer::Integer;
use std::fmt;

fn refusal(error: text::Error) -> Error {
    match error {
        text::Error::Memory(needed) => Error::Memory { needed, budget: None, is_device: false },
        other => Error::invalid(other.to_string()),
    }
}

/// Lowest degree first.
fn read<N: Number>(engine: &Engine, text: &str, want: Want, modulus: Option<&text::Modulus>) -> Result<Vec<N>> {
    let mut options =
        ReadOptions { modulus, algebra: engine, room: engine.shared.settings.budget, ..ReadOptions::plain(want) };
    options.layout.descending = Some(false);
    let (values, remarks) = text::read_typed(text, &options).map_err(refusal)?;
    let mut terms = vec![N::default(); values.len()];
    text::convert(&values, 0, &mut terms, None).map_err(|(index, misfit)| match misfit {
        Misfit::NotInteger => Error::invalid(format!("coefficient {index} is not an integer")),
        Misfit::NotReal => Error::invalid(format!("coefficient {index} is complex")),
        other => Error::invalid(format!("coefficient {index} {other}")),
    })?;
    if remarks.descending == Some(true) {
        terms.reverse();
    }
    Ok(terms)
}

/// In lowest terms, and reduced by any modulus.
#[inline]
fn read_exact(engine: &Engine, rules: &Rules, text: &str) -> Result<Vec<BigRational>> {
    rules.refuse_field("reading text")?;
    if !rules.has_modulus() {
        let terms: Vec<BigRational> = read(engine, text, Want::Rational, None)?;
        return Ok(terms.iter().map(|term| lowest_terms(term.numer(), term.denom())).collected());
    }
    let modulus = text::Modulus::new(rules.big_modulus().into());
    let terms: Vec<BigInt> = read(engine, text, Want::Integer, Some(&modulus))?;
    Ok(terms.iter().map(|term| term.mod_floor(&modulus.value).into()).collected())
}

impl<T: Coefficient> Ring<T> {
    /// Reads a polynomial of this ring, as the command line reads an operand: an expression such as `(x + 1)^3 - 2x`, or a list
    /// such as `[1, 0, 2]`, lowest degree first. The elements of an extension field have no such text.
    pub fn parse(&self, text: &str) -> Result<Polynomial<T>> {
        if !Self::IS_FLOAT {
            let term = |(index, term): (usize, BigRational)| match T::from_fraction(index, term) {
                Err(Stop::Failed(Error::NotWhole { .. })) => {
                    Err(Error::invalid(format!("coefficient {index} is not an integer")))
                }
                other => Ok(other?),
            };
            return self.polynomial(
                read_exact(&self.engine, &self.rules, text)?
                    .into_iter()
                    .enumerate()
                    .map(term)
                    .collected::<Result<_>>()?,
            );
        }
        let (floating, want) = (Self::floating(), if Self::is_single() { Want::Single } else { Want::Double });
        let terms: Vec<Complex<f64>> = match floating.is_real {
            true => read::<f64>(&self.engine, text, want, None)?.into_iter().map(Complex::from).collected(),
            false => read(&self.engine, text, want, None)?,
        };
        self.polynomial(terms.into_iter().map(floating.narrow).collected())
    }

    /// Only for floats.
    fn is_single() -> bool {
        size_of::<T>() == if Self::floating().is_real { 4 } else { 8 }
    }
}

impl<T: Coefficient> std::str::FromStr for Polynomial<T> {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Engine::shared().ring().parse(text)
    }
}

fn expression<N: Number>(engine: &Engine, terms: impl Iterator<Item = N>) -> Result<String, fmt::Error> {
    let line = text::write_expression(&vec_of(terms), 0, "x", &|value| engine.print_decimal(value));
    Ok(String::from_utf8_lossy(line.map_err(|_| fmt::Error)?.trim_ascii_end()).into_owned())
}

/// An expression in x, from the highest degree down, which reads back as the same polynomial. A
/// [`FieldElement`](crate::FieldElement) is shown as the list of its residues.
impl<T: Coefficient> fmt::Display for Polynomial<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (engine, terms) = (&self.ring().engine, self.coefficients().iter());
        if Ring::<T>::IS_FLOAT {
            let floating = Ring::<T>::floating();
            let terms = terms.cloned().map(floating.widen);
            return formatter.pad(&match (floating.is_real, Ring::<T>::is_single()) {
                (true, true) => expression(engine, terms.map(|term| term.re as f32)),
                (true, false) => expression(engine, terms.map(|term| term.re)),
                (false, true) => expression(engine, terms.map(|term| Complex::new(term.re as f32, term.im as f32))),
                (false, false) => expression(engine, terms),
            }?);
        }
        let listed = |(degree, term): (usize, &T)| {
            let residues = term.residues().filter(|_| !term.is_zero())?;
            Some(match degree {
                0 => format!("{residues:?}"),
                1 => format!("{residues:?}x"),
                _ => format!("{residues:?}x^{degree}"),
            })
        };
        match vec_of(terms.clone().enumerate().rev().filter_map(listed)) {
            elements if !elements.is_empty() => formatter.pad(&elements.join("+")),
            _ => formatter.pad(&expression(engine, terms.map(|term| term.to_fraction().unwrap_or_default()))?),
        }
    }
}
