//! Products and their options: parts, batches, prepared operands, and output into the caller's buffer.

use super::{Coefficient, Engine, Ring};
use crate::algebra::leave_montgomery_form;
use crate::backend::Spectra;
use crate::error::{Error, Result};
use crate::execution::Job;
use crate::lanes::{Lane, Node};
use crate::lean::Collected;
use crate::lowering::{Factors, Rules, streams};
use crate::plan::{Keep, Shape};
use crate::runtime::thresholds::{MIN_CRT_LOG_ORDER, MODULUS_BITS_PER_LANE};
use crate::stop::{self, Stop};
use std::ops::Range;
use std::sync::Arc;

/// Which part of a product is wanted.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Part {
    /// All n + m - 1 terms, or none if an operand is empty.
    #[default]
    Whole,
    /// The terms of these degrees. Those past the end of the product are zero.
    Window(Range<usize>),
    /// The n terms of the remainder modulo x^n - 1.
    Cyclic(usize),
    /// The n terms of the remainder modulo x^n + 1.
    Negacyclic(usize),
}

impl Part {
    /// The terms that this part of a product has, and how to compute the leading ones of them, after which all are zero.
    pub(super) fn resolve(&self, a_len: usize, b_len: usize) -> Result<(usize, Option<Shape>)> {
        let is_empty = a_len == 0 || b_len == 0;
        let full_len = if is_empty { 0 } else { a_len.checked_add(b_len - 1).ok_or(Error::TooLarge)? };
        let window = |range: &Range<usize>| {
            let len = range.end.min(full_len).saturating_sub(range.start);
            (range.len(), (len > 0).then_some(Keep::Window { start: range.start, len }))
        };
        let (len, keep) = match *self {
            Self::Whole => window(&(0..full_len)),
            Self::Window(ref range) if range.start > range.end => {
                return Err(Error::invalid(format!("the window {range:?} ends before it starts")));
            }
            Self::Window(ref range) => window(range),
            Self::Cyclic(0) | Self::Negacyclic(0) => return Err(Error::invalid("a cyclic length must be at least 1")),
            Self::Cyclic(len) | Self::Negacyclic(len) if len >= full_len => window(&(0..len)),
            Self::Cyclic(len) => (len, Some(Keep::Wrap { len, node: Node::CYCLIC })),
            Self::Negacyclic(len) => (len, Some(Keep::Wrap { len, node: Node::NEGACYCLIC })),
        };
        Ok((len, keep.map(|keep| Shape { count: 1, a_len, b_len, shared_b: false, keep })))
    }

    /// The same for each of `count` products, whose operands have so many terms in all.
    fn resolve_batch(&self, [a, b]: [usize; 2], count: usize, shared_b: bool) -> Result<(usize, Option<Shape>)> {
        let b_len = if shared_b { b } else { terms_in_each(b, count)? };
        let (len, shape) = self.resolve(terms_in_each(a, count)?, b_len)?;
        Ok((len, shape.map(|shape| Shape { count, shared_b, ..shape })))
    }
}

#[inline]
pub(super) fn terms_in_each(terms: usize, count: usize) -> Result<usize> {
    match count {
        1 => Ok(terms),
        _ if terms.is_multiple_of(count) => Ok(terms.checked_div(count).unwrap_or(0)),
        _ => Err(Error::invalid(format!("{terms} terms are not {count} polynomials of equal length"))),
    }
}

/// Refuses a buffer that does not hold just so many results.
pub(super) fn refuse_other_len([count, len]: [usize; 2], buffer: usize) -> Result<()> {
    let refusal = || {
        Error::invalid(format!("the result has {} terms, but the buffer holds {buffer}", len as u128 * count as u128))
    };
    (len.checked_mul(count) == Some(buffer)).then_some(()).ok_or_else(refusal)
}

/// Pads results that lie end to end, each of `computed` terms, to `len` terms, or corrects the index in their error.
pub(super) fn padded<T: Coefficient>(
    outcome: stop::Result<()>,
    [computed, len]: [usize; 2],
    out: &mut [T],
) -> stop::Result<()> {
    outcome.map_err(|error| match error {
        Stop::Failed(Error::Overflow { index, .. }) => error.shifted(index / computed * (len - computed)),
        _ => error,
    })?;
    // From the last, so that none is overwritten.
    for item in (0..out.len() / len).rev().take_while(|_| computed < len) {
        let (from, to) = (item * computed, item * len);
        (0..computed).rev().take_while(|_| item > 0).for_each(|term| out.swap(from + term, to + term));
        out[to + computed..to + len].fill(T::zero());
    }
    Ok(())
}

/// An operand whose transforms are kept for use in many products. [`Ring::prepare`] creates it.
pub struct Prepared<T> {
    coefficients: Vec<T>,
    /// The spectra hold for this engine and their own rules alone. A residue number system has some for each prime.
    engine: Engine,
    spectra: Vec<(Rules, Spectra)>,
}

impl<T: Coefficient> Prepared<T> {
    /// There is a ring.
    pub(super) fn new(rings: &[Ring<T>], terms: &[T]) -> Result<Self> {
        T::validate(terms, 1, 0)?;
        let engine = rings[0].engine.clone();
        let room = engine.shared.settings.budget / 2 / rings.len() as u64;
        let spectra = rings.iter().map(|ring| (ring.rules.clone(), Spectra::new(room))).collected();
        Ok(Self { coefficients: terms.to_vec(), engine, spectra })
    }
}

impl<T> std::fmt::Debug for Prepared<T> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Prepared").field("terms", &self.coefficients.len()).finish_non_exhaustive()
    }
}

/// The second operand of [`Ring::product`], or either of [`Ring::dot`]: a reference to a slice, an array, a vector or a [`Prepared`].
#[derive(Debug)]
pub struct Operand<'a, T> {
    pub(super) coefficients: &'a [T],
    pub(super) prepared: Option<&'a Prepared<T>>,
}

impl<'a, T> Operand<'a, T> {
    /// Where its transforms in one of so many rings are kept, if it was prepared for that.
    pub(super) fn spectra(&self, rings: &[Ring<T>], index: usize) -> Option<&'a Spectra> {
        let (Prepared { engine, spectra, .. }, ring) = (self.prepared?, &rings[index]);
        let is_ours = Arc::ptr_eq(&engine.shared, &ring.engine.shared) && spectra.len() == rings.len();
        (is_ours && spectra[index].0 == ring.rules).then(|| &spectra[index].1)
    }
}

impl<'a, T> From<&'a [T]> for Operand<'a, T> {
    fn from(coefficients: &'a [T]) -> Self {
        Self { coefficients, prepared: None }
    }
}

impl<'a, T, const N: usize> From<&'a [T; N]> for Operand<'a, T> {
    fn from(coefficients: &'a [T; N]) -> Self {
        coefficients.as_slice().into()
    }
}

impl<'a, T> From<&'a Vec<T>> for Operand<'a, T> {
    fn from(coefficients: &'a Vec<T>) -> Self {
        coefficients.as_slice().into()
    }
}

impl<'a, T> From<&'a Prepared<T>> for Operand<'a, T> {
    fn from(prepared: &'a Prepared<T>) -> Self {
        Self { coefficients: &prepared.coefficients, prepared: Some(prepared) }
    }
}

/// A product and its options, before it is computed. [`Ring::product`] creates it.
#[derive(Debug)]
#[must_use]
pub struct Product<'a, T> {
    ring: &'a Ring<T>,
    a: &'a [T],
    b: Operand<'a, T>,
    part: Part,
    count: usize,
    is_montgomery: bool,
}

impl<T: Coefficient> Ring<T> {
    /// The whole product. If `a` and `b` are the same slice, it is transformed only once.
    pub fn multiply(&self, a: &[T], b: &[T]) -> Result<Vec<T>> {
        self.product(a, b).compute()
    }

    /// Returns a builder for the product of `a` and `b`. Its options can be combined freely.
    ///
    /// ```
    /// use polymul::{Engine, Part};
    ///
    /// let ring = Engine::default().ring_mod::<u32>(17)?;
    /// // (1 + 2x) x and (3 + 4x) x, modulo x^2 + 1.
    /// let x = ring.prepare(&[0, 1])?;
    /// let mut out = [0; 4];
    /// ring.product(&[1, 2, 3, 4], &x).batch(2).part(Part::Negacyclic(2)).compute_into(&mut out)?;
    /// assert_eq!(out, [15, 1, 13, 3]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn product<'a>(&'a self, a: &'a [T], b: impl Into<Operand<'a, T>>) -> Product<'a, T> {
        Product { ring: self, a, b: b.into(), part: Part::Whole, count: 1, is_montgomery: false }
    }

    /// About what a product works on, given the terms of its operands and its result.
    pub(super) fn bytes(&self, terms: usize) -> usize {
        terms.saturating_mul(size_of::<T>().max(work_bytes(&self.rules)))
    }

    /// Copies an operand for use in many products in this ring. It is transformed once for each transform length, when
    /// a product first needs that length. On a GPU, the transforms stay in device memory.
    pub fn prepare(&self, b: &[T]) -> Result<Prepared<T>> {
        Prepared::new(std::slice::from_ref(self), b)
    }
}

impl<T: Coefficient> Product<'_, T> {
    /// Computes only this part of the product. A cyclic or negacyclic product of length n needs a transform of only n
    /// points, if n is a power of two and neither operand is longer.
    pub fn part(self, part: Part) -> Self {
        Self { part, ..self }
    }

    /// Treats each operand as `count` polynomials of equal length, stored one after another, and multiplies them pair
    /// by pair. The results are stored in the same way. A [`Prepared`] operand is a single polynomial, which is used in
    /// every product.
    pub fn batch(self, count: usize) -> Self {
        Self { count, ..self }
    }

    /// Treats the operands and the result as being in Montgomery form: a stored value v represents v / 2^B, where B is
    /// the number of bits in `T`. `T` must be an integer type of 32 to 256 bits, and the modulus must be odd.
    ///
    /// ```
    /// // 2^32 is 4 modulo 7, so 4 stands for 1.
    /// let ring = polymul::Engine::default().ring_mod::<u32>(7)?;
    /// assert_eq!(ring.product(&[4, 4], &[5]).montgomery().compute()?, [5, 5]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn montgomery(self) -> Self {
        Self { is_montgomery: true, ..self }
    }

    /// Computes the result and returns it in a new vector.
    pub fn compute(self) -> Result<Vec<T>> {
        let (len, _) = self.resolve()?;
        let mut out = T::zeros(len.checked_mul(self.count).ok_or(Error::TooLarge)?)?;
        self.compute_into(&mut out)?;
        Ok(out)
    }

    /// Computes the result into `out`, which must have exactly the result's length. After an error, the contents of
    /// `out` are unspecified.
    pub fn compute_into(self, out: &mut [T]) -> Result<()> {
        let operands @ [a, b] = [self.a, self.b.coefficients];
        let is_plain = self.count == 1 && self.part == Part::Whole && !self.is_montgomery;
        let is_whole = !a.is_empty() && !b.is_empty() && out.len() == a.len() + b.len() - 1;
        let job = self.ring.engine.plain_job().filter(|_| is_plain && is_whole);
        match job.and_then(|job| T::multiply_short(&job, &self.ring.rules, operands, out)) {
            Some(outcome) => Ok(outcome?),
            None => self.planned(out),
        }
    }

    fn planned(&self, out: &mut [T]) -> Result<()> {
        self.ring
            .engine
            .run(self.ring.bytes(self.a.len() + self.b.coefficients.len() + out.len()), |job| self.run(job, out))
    }

    fn run(&self, job: Job, out: &mut [T]) -> stop::Result<()> {
        let (len, shape) = self.resolve()?;
        refuse_other_len([self.count, len], out.len())?;
        let (rules, operands) = (&self.ring.rules, [self.a, self.b.coefficients]);
        if self.is_montgomery && !(rules.big_modulus().bit(0) && T::own_words(rules, out).is_some()) {
            return Err(Stop::invalid("Montgomery form needs an odd modulus, and integers of 32 to 256 bits"));
        }
        let Some(shape) = shape else {
            out.fill(T::zero());
            return T::validate(operands[0], 0, 0).and_then(|()| T::validate(operands[1], 1, 0));
        };
        let (job, computed) =
            (job.with_spectra(self.b.spectra(std::slice::from_ref(self.ring), 0)), &mut out[..shape.out_total()]);
        let outcome = streams::multiply_slices(job, &Factors::new(rules, shape, operands), computed);
        if let (true, Ok(()), Some((target, residues))) = (self.is_montgomery, &outcome, T::own_words(rules, computed))
        {
            leave_montgomery_form(job.with_spectra(None), rules, target.width, residues)?;
        }
        padded(outcome, [shape.out_len(), len], out)
    }

    fn resolve(&self) -> Result<(usize, Option<Shape>)> {
        self.part.resolve_batch([self.a.len(), self.b.coefficients.len()], self.count, self.b.prepared.is_some())
    }
}

/// The bytes that a term takes in its lanes, of which a modulus short of roots takes several.
fn work_bytes(rules: &Rules) -> usize {
    let has_roots = rules.prime.is_some_and(|prime| Lane::Prime(prime).max_log_order() >= MIN_CRT_LOG_ORDER);
    4 * match (&rules.field, &rules.wide, rules.modulus.filter(|_| !has_roots)) {
        (Some(field), ..) => field.powers() * field.base.width(),
        (_, Some(modulus), _) => (modulus.value().bits() / u64::from(MODULUS_BITS_PER_LANE)) as usize,
        (.., modulus) => modulus.map_or(0, |modulus| modulus.value().ilog2().div_ceil(MODULUS_BITS_PER_LANE)) as usize,
    }
}
