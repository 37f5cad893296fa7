//! Powers, and products of many polynomials.

use super::residues::Operation;
use crate::engine::Job;
use crate::plan::thresholds::TREE_WORK_FACTOR;
use crate::plan::{Keep, Shape};
use crate::ring::Rules;
use crate::{BigInt, Coefficient, Error, Result, Ring};
use num_traits::Zero;
use std::ops::Range;

impl<T: Coefficient> Ring<T> {
    /// `p` to the power `k`, by repeated squaring: k (n - 1) + 1 terms for n. The power 0 of anything is 1.
    ///
    /// ```
    /// assert_eq!(polymul::Engine::default().ring::<i64>().pow(&[1, -1], 4)?, [1, -4, 6, -4, 1]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn pow(&self, p: &[T], k: u64) -> Result<Vec<T>> {
        self.expand(&[p], k)
    }

    /// The product of any number of polynomials of any lengths, by a tree in which each level is one batch. The
    /// product of none is 1.
    ///
    /// Only the result must fit an integer type, not the products on the way to it. Floats have no such room, and each
    /// level adds the error of a product. The index of an [`Error::NotFinite`] counts through the factors end to end.
    ///
    /// ```
    /// let ring = polymul::Engine::default().ring::<i64>();
    /// assert_eq!(ring.product_of(&[vec![-1, 1], vec![1, 1], vec![1, 0, 1]])?, [-1, 0, 0, 0, 1]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn product_of(&self, factors: &[impl AsRef<[T]>]) -> Result<Vec<T>> {
        self.expand(&factors.iter().map(AsRef::as_ref).collect::<Vec<_>>(), 1)
    }

    /// The [product](Self::product_of) of x - r over the roots r: one term more than there are roots, the last being 1.
    ///
    /// ```
    /// assert_eq!(polymul::Engine::default().ring::<i64>().from_roots(&[1, 2, 3])?, [-6, 11, -6, 1]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn from_roots(&self, roots: &[T]) -> Result<Vec<T>> {
        if self.rules.modulus.is_some() {
            return self.modular(Operation::FromRoots, [roots, &[]], roots.len() + 1);
        }
        match self.sub(&[], roots) {
            Ok(constants) => self.product_of(&constants.into_iter().map(|term| [term, T::one()]).collect::<Vec<_>>()),
            Err(Error::NotFinite { index, .. }) => Err(Error::NotFinite { operand: 0, index }),
            Err(error) => self.widened(error, T::zeros(roots.len() + 1)?, 1, &|widen| {
                roots.iter().map(|root| vec![-widen(root), 1.into()]).collect()
            }),
        }
    }

    /// The product of the factors, to a power.
    fn expand(&self, factors: &[&[T]], exponent: u64) -> Result<Vec<T>> {
        factors.iter().try_fold(0, |first, terms| T::validate(terms, 0, first).map(|()| first + terms.len()))?;
        match (factors, exponent) {
            ([], _) | (_, 0) => return self.reduced(&[T::one()]),
            ([only], 1) => return self.reduced(only),
            _ if factors.iter().any(|factor| factor.is_empty()) => return Ok(Vec::new()),
            _ => {}
        }
        let degree: u128 = factors.iter().map(|factor| factor.len() as u128 - 1).sum();
        let len = degree.saturating_mul(exponent.into()).saturating_add(1);
        let len = usize::try_from(len).map_err(|_| Error::TooLarge)?;
        if let ([base], None) = (factors, self.rules.modulus) {
            // A power's 2-norm is at least that power of the norm, and a product has all its terms as wide as the widest.
            let bits = exponent as f64 * T::growth(base) - (len as f64).log2();
            self.engine.run(0, |mut job| job.reserve((len as f64 * bits / 8.0) as u64))?;
        }
        // Asking for the result now refuses a hopeless size before any work.
        let out = T::zeros(len)?;
        let bytes = size_of_val(&*out).saturating_mul(TREE_WORK_FACTOR);
        self.engine.run(bytes, |job| low_terms(job, &self.rules, factors, exponent, out.len())).or_else(|error| {
            self.widened(error, out, exponent, &|widen| {
                factors.iter().map(|factor| factor.iter().map(widen).collect()).collect()
            })
        })
    }

    /// If a machine integer overflowed on the way, starts again in [`BigInt`]s. `out` is zero.
    fn widened(&self, error: Error, mut out: Vec<T>, exponent: u64, factors: &WideFactors<T>) -> Result<Vec<T>> {
        let (Error::Overflow { .. }, Some(widening)) = (&error, T::WIDENING) else { return Err(error) };
        let (factors, len) = (factors(widening.widen), out.len());
        self.engine.run(len.saturating_mul(size_of::<BigInt>() * TREE_WORK_FACTOR), |job| {
            until_refused(job, &factors, exponent, len, &mut |index, term| {
                (widening.narrow)(term).map(|term| out[index] = term).ok_or_else(|| T::overflow(index))
            })
        })?;
        Ok(out)
    }
}

/// Makes the factors, given the way to widen a term.
type WideFactors<'a, T> = dyn Fn(fn(&T) -> BigInt) -> Vec<Vec<BigInt>> + 'a;

/// Gives `write` ever more of the `len` terms, lowest first, but for some zeros. A result that overflows can be far too
/// large to compute whole, while its first term that does is cheap.
fn until_refused(
    job: Job,
    factors: &[Vec<BigInt>],
    exponent: u64,
    len: usize,
    write: &mut dyn FnMut(usize, &BigInt) -> Result<()>,
) -> Result<()> {
    let (mut stripped, mut shift, mut lowest_log) = (Vec::new(), 0, 0);
    for factor in factors {
        let Some(zeros) = factor.iter().position(|term| !term.is_zero()) else { return Ok(()) };
        stripped.push(&factor[zeros..]);
        shift += zeros * exponent as usize;
        lowest_log += factor[zeros].bits() - 1;
    }
    if lowest_log.saturating_mul(exponent) >= u128::BITS.into() {
        // The lowest term is at least this large, which no machine integer holds.
        return write(shift, &(BigInt::from(1) << u128::BITS));
    }
    let mut limit = 0;
    while limit < len - shift {
        limit = (2 * limit).clamp(1, len - shift);
        let terms = low_terms(job, &Rules::default(), &stripped, exponent, limit)?;
        (shift..).zip(&terms).try_for_each(|(index, term)| write(index, term))?;
    }
    Ok(())
}

/// At most `limit` terms of the product of the factors, to a power. There is a factor, and none is empty.
fn low_terms<T: Coefficient>(job: Job, rules: &Rules, factors: &[&[T]], exponent: u64, limit: usize) -> Result<Vec<T>> {
    let base = product_tree(job, rules, factors, limit)?;
    // After the top bit of the exponent, each bit squares, and a set one then multiplies by the base.
    let (mut steps, mut len) = (Vec::new(), base.len());
    for bit in (0..exponent.ilog2()).rev() {
        for is_square in [true, false].into_iter().take(1 + (exponent >> bit & 1) as usize) {
            let shape = low_shape(1, [len, if is_square { len } else { base.len() }], limit);
            len = shape.out_len();
            steps.push((is_square, shape));
        }
    }
    let all_terms = steps.iter().map(|(_, shape)| shape.out_len()).sum();
    let mut power: Option<Vec<T>> = None;
    for (is_square, shape) in steps {
        let mut job = job.with_progress(job.progress.part(shape.out_len(), all_terms));
        let (so_far, mut next) = (power.as_ref().unwrap_or(&base), T::zeros(shape.out_len())?);
        job.reserve(size_of_val(&**so_far) as u64)?;
        T::multiply(job, rules, shape, [so_far, if is_square { so_far } else { &base }], &mut next)?;
        power = Some(next);
    }
    Ok(power.unwrap_or(base))
}

fn low_shape(count: usize, [a_len, b_len]: [usize; 2], limit: usize) -> Shape {
    Shape { count, a_len, b_len, shared_b: false, keep: Keep::Window { start: 0, len: limit.min(a_len + b_len - 1) } }
}

/// Each level multiplies in pairs what the one before made, along with the factors that are no longer than that. So
/// padding to one length at most doubles the work.
fn product_tree<T: Coefficient>(job: Job, rules: &Rules, factors: &[&[T]], limit: usize) -> Result<Vec<T>> {
    let mut order: Vec<_> = factors.iter().map(|factor| factor.len().min(limit)).zip(0usize..).collect();
    order.sort_unstable();
    let mut waiting = order.into_iter().map(|(len, index)| &factors[index][..len]).peekable();
    let job = job.with_progress(job.progress.part(1, factors.len().next_power_of_two().ilog2().max(1) as usize));
    let (mut terms, mut spans, mut degree) = (Vec::new(), Vec::<Range<usize>>::new(), 0usize);
    loop {
        let mut level: Vec<&[T]> = spans.iter().map(|span| &terms[span.clone()]).collect();
        while let Some(factor) = waiting.next_if(|factor| factor.len() - 1 <= degree || level.len() < 2) {
            degree = degree.max(factor.len() - 1);
            level.push(factor);
        }
        if let [product] = level[..] {
            return Ok(product.to_vec());
        }
        (terms, spans) = multiply_pairs(job, rules, &level, limit)?;
        degree = degree.saturating_mul(2);
    }
}

/// The products of the first half with the second, then the last polynomial if it is left over, and where each lies.
fn multiply_pairs<T: Coefficient>(
    mut job: Job,
    rules: &Rules,
    level: &[&[T]],
    limit: usize,
) -> Result<(Vec<T>, Vec<Range<usize>>)> {
    let count = level.len() / 2;
    let (left, right, odd) = (&level[..count], &level[count..2 * count], level.get(2 * count).copied());
    let lens = [left, right].map(|half| half.iter().fold(0, |longest, terms| terms.len().max(longest)));
    let shape = low_shape(count, lens, limit);
    // The level, its padded copy and its products.
    job.reserve((3 * size_of::<T>() * count * (lens[0] + lens[1])) as u64)?;
    let padded = |half: &[&[T]], len: usize| {
        let mut padded = T::zeros(count * len)?;
        padded.chunks_mut(len).zip(half).for_each(|(to, from)| to[..from.len()].clone_from_slice(from));
        Ok::<_, Error>(padded)
    };
    let mut terms = T::zeros(shape.out_total() + odd.map_or(0, <[T]>::len))?;
    let (products, rest) = terms.split_at_mut(shape.out_total());
    T::multiply(job, rules, shape, [&padded(left, lens[0])?, &padded(right, lens[1])?], products)?;
    rest.clone_from_slice(odd.unwrap_or_default());
    let span = |index: usize| {
        let start = index * shape.out_len();
        start..start + limit.min(left[index].len() + right[index].len() - 1)
    };
    let spans = (0..count).map(span).chain(odd.map(|_| shape.out_total()..terms.len())).collect();
    Ok((terms, spans))
}
