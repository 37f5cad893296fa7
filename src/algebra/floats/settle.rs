//! Raises the precision of a computation until every term can be rounded correctly.
//!
//! Most results can be computed in two ways. A [recurrence](super::recurrences) makes one term after another, each
//! with its own exponent, in time proportional to the operand's length. [Products](super::newton) take quasi-linear
//! time, but all terms share one exponent. Which needs the higher precision is not known beforehand, so the cheaper
//! attempt always comes next.

use super::fixed::Fixed;
use super::tree::Sink;
use crate::execution::Job;
use crate::lanes::Format;
use crate::runtime::thresholds::{FIRST_OVERFLOW_BITS, FIRST_PRECISION, FIRST_TERMS, MAX_PRECISION, PRODUCT_TERM_NS};
use crate::stop::{Result, Stop};
use num_complex::Complex64;

/// The terms of a result that are known so far, which are its first.
pub struct Settled<'a, 'b> {
    pub format: Format,
    pub len: usize,
    /// For the term of an index, a number of bits s such that it is either a rounding tie or at least 2^-s from any.
    /// Infinite if the work divides by nothing, and so becomes exact at some precision.
    pub separation: &'a dyn Fn(usize) -> f64,
    /// Whether the terms after one that overflows are wanted.
    pub outlives_overflow: bool,
    /// Whether any term that overflows will do, rather than the first.
    pub takes_any_overflow: bool,
    pub count: usize,
    pub write: &'a mut Sink<'b>,
}

impl<'a, 'b> Settled<'a, 'b> {
    /// For work that divides by nothing.
    pub fn new(format: Format, len: usize, write: &'a mut Sink<'b>) -> Self {
        Self {
            format,
            len,
            separation: &|_| f64::INFINITY,
            outlives_overflow: false,
            takes_any_overflow: false,
            count: 0,
            write,
        }
    }

    /// Takes the terms of an attempt in order. `round` gives one if it is certain. Says whether to go on.
    pub fn take(&mut self, index: usize, round: impl FnOnce(Format, f64) -> Option<Complex64>) -> Result<bool> {
        if index < self.count {
            return Ok(true);
        }
        let Some(term) = round(self.format, (self.separation)(index)) else { return Ok(false) };
        // Adding zero makes both zeros one.
        (self.write)(index, term + Complex64::new(0.0, 0.0))?;
        self.count = if term.is_finite() || self.outlives_overflow { index + 1 } else { self.len };
        Ok(self.count < self.len)
    }

    /// Takes the first `terms` of a polynomial, and gives the bits of precision that the rest of those lack. If no other
    /// way could tell the terms before a vast one, that one is taken.
    fn take_all(&mut self, result: &Fixed, terms: usize, is_last_resort: bool) -> Result<u64> {
        for index in self.count..terms {
            if !self.take(index, |format, separation| result.rounded(index, format, separation))? {
                break;
            }
        }
        let lacking = result.lacking(self.count..terms, self.format);
        if self.takes_any_overflow || (is_last_resort && lacking > FIRST_OVERFLOW_BITS) {
            let rounded = |index| Some((index, result.rounded(index, self.format, f64::INFINITY)?));
            if let Some((index, term)) = (self.count..terms).filter_map(rounded).find(|(_, term)| !term.is_finite()) {
                self.take(index, |_, _| Some(term))?;
            }
        }
        Ok(lacking)
    }
}

/// Computes term by term.
#[derive(Clone, Copy)]
pub struct Recurrence<'a> {
    /// The nanoseconds for a number of terms at a precision.
    pub cost: &'a dyn Fn(usize, u64) -> f64,
    /// Gives so many terms at a precision to [`Settled::take`], for as long as that asks.
    pub attempt: &'a dyn Fn(usize, u64, &mut Settled) -> Result<()>,
}

/// Computes by products.
#[derive(Clone, Copy)]
pub struct Products<'a> {
    /// At least so many terms, at a precision.
    pub attempt: &'a dyn Fn(usize, u64) -> Result<Fixed>,
    /// Whether the first terms cost less than all.
    pub makes_prefixes: bool,
}

/// At least one of the two ways is given.
pub fn settle(
    job: Job,
    recurrence: Option<Recurrence>,
    products: Option<Products>,
    settled: &mut Settled,
) -> Result<()> {
    // The setting that forces transforms on small products does so here too.
    let recurrence = recurrence.filter(|_| job.engine.settings.schoolbook_terms > 0 || products.is_none());
    let (len, [mut by_terms, mut by_products]) = (settled.len, [FIRST_PRECISION; 2]);
    while settled.count < len {
        if by_terms.max(by_products) > MAX_PRECISION {
            let bits = MAX_PRECISION.ilog2();
            return Err(Stop::invalid(format!("rounding this result correctly takes more than 2^{bits} bits")));
        }
        // Starting short finds an overflow before the terms past it are made.
        let shorter = |&terms: &usize| (terms > FIRST_TERMS && terms / 4 > settled.count).then_some(terms / 4);
        let shortest = std::iter::successors(Some(len), shorter).last();
        let prefix = shortest.filter(|_| products.is_some_and(|way| way.makes_prefixes)).unwrap_or(len);
        let cost = |terms: usize| match products {
            Some(_) if (terms as u64).saturating_mul(2 * by_products) <= job.budget() => {
                terms as f64 * (PRODUCT_TERM_NS.0 + PRODUCT_TERM_NS.1 * by_products as f64)
            }
            _ => f64::INFINITY,
        };
        let reach = |way: Recurrence| {
            let allowance = |terms| if terms == len { cost(len) } else { cost(prefix) / 2.0 };
            let lens = std::iter::successors(Some(len), |terms| Some(terms / 2));
            lens.take_while(|&terms| terms > settled.count)
                .find(|&terms| (way.cost)(terms, by_terms) <= allowance(terms))
        };
        if let Some((way, terms)) = recurrence.and_then(|way| Some((way, reach(way)?))) {
            (way.attempt)(terms, by_terms, settled)?;
            by_terms *= if settled.count < terms { 2 } else { 1 };
        } else if let Some(way) = products {
            let is_last_resort = recurrence.is_none() && !way.makes_prefixes;
            let lacking = settled.take_all(&(way.attempt)(prefix, by_products)?, prefix, is_last_resort)?;
            if settled.count < prefix {
                by_products += lacking.saturating_add(FIRST_PRECISION / 2).clamp(by_products / 2, 8 * by_products);
            }
        }
    }
    Ok(())
}
