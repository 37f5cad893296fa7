//! Powers by repeated squaring, and products of many factors by a product tree.

use crate::execution::Job;
use crate::lean::{Collected, MapBoth, vec_of};
use crate::lowering::streams::multiply_slices;
use crate::lowering::{Element, Factors, Rules, U256};
use crate::plan::{Keep, Shape};
use crate::stop::{Result, Stop};
use num_bigint::BigInt;
use num_traits::Zero;
use std::ops::Range;

/// Gives `write` ever more of the `len` terms, lowest first, but for some zeros. A result that overflows can be far too
/// large to compute whole, while its first term that does is cheap.
pub fn until_refused(
    job: Job,
    (count, factor): (usize, &dyn Fn(usize) -> Vec<BigInt>),
    exponent: u64,
    len: usize,
    write: &mut dyn FnMut(usize, &BigInt) -> Result<()>,
) -> Result<()> {
    let factors = vec_of((0..count).map(factor));
    let (mut stripped, mut shift, mut lowest_log) = (Vec::new(), 0, 0);
    for factor in &factors {
        let Some(zeros) = factor.iter().position(|term| !term.is_zero()) else { return Ok(()) };
        stripped.push(&factor[zeros..]);
        shift += zeros * exponent as usize;
        lowest_log += factor[zeros].bits() - 1;
    }
    let widest = 8 * size_of::<U256>() as u64;
    if lowest_log.saturating_mul(exponent) >= widest {
        // The lowest term is at least this large, which no machine integer holds.
        return write(shift, &(BigInt::from(1) << widest));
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
pub fn low_terms<T: Element>(job: Job, rules: &Rules, factors: &[&[T]], exponent: u64, limit: usize) -> Result<Vec<T>> {
    let base = product_tree(job, rules, factors, limit)?;
    let (steps, all_terms) = power_steps(base.len(), exponent, limit);
    let mut power: Option<Vec<T>> = None;
    for (is_square, shape) in steps {
        let mut job = job.part(shape.out_len(), all_terms);
        let (so_far, mut next) = (power.as_ref().unwrap_or(&base), T::zeros(shape.out_len())?);
        job.reserve(size_of_val(&**so_far) as u64)?;
        multiply_slices(job, &Factors::new(rules, shape, [so_far, if is_square { so_far } else { &base }]), &mut next)?;
        power = Some(next);
    }
    Ok(power.unwrap_or(base))
}

/// Each product of a power, with whether it is a square, and the terms that they make together.
fn power_steps(base_len: usize, exponent: u64, limit: usize) -> (Vec<(bool, Shape)>, usize) {
    // After the top bit of the exponent, each bit squares, and a set one then multiplies by the base.
    let (mut steps, mut len, mut all_terms) = (Vec::new(), base_len, 0);
    for bit in (0..exponent.ilog2()).rev() {
        for is_square in [true, false].into_iter().take(1 + (exponent >> bit & 1) as usize) {
            let shape = low_shape(1, [len, if is_square { len } else { base_len }], limit);
            len = shape.out_len();
            all_terms += len;
            steps.push((is_square, shape));
        }
    }
    (steps, all_terms)
}

/// The length of each of `count` factors with its index, shortest first.
fn by_length(count: usize, len: &dyn Fn(usize) -> usize) -> Vec<(usize, usize)> {
    let mut order = vec_of((0..count).map(|index| (len(index), index)));
    order.sort_unstable();
    order
}

fn low_shape(count: usize, [a_len, b_len]: [usize; 2], limit: usize) -> Shape {
    Shape { count, a_len, b_len, shared_b: false, keep: Keep::Window { start: 0, len: limit.min(a_len + b_len - 1) } }
}

/// Each level multiplies in pairs what the one before made, along with the factors that are no longer than that. So
/// padding to one length at most doubles the work.
fn product_tree<T: Element>(job: Job, rules: &Rules, factors: &[&[T]], limit: usize) -> Result<Vec<T>> {
    let order = by_length(factors.len(), &|index| factors[index].len().min(limit));
    let mut waiting = order.into_iter().map(|(len, index)| &factors[index][..len]).peekable();
    let job = job.part(1, factors.len().next_power_of_two().ilog2().max(1) as usize);
    let (mut terms, mut spans, mut degree) = (Vec::new(), Vec::<Range<usize>>::new(), 0usize);
    loop {
        let mut level: Vec<&[T]> = spans.iter().map(|span| &terms[span.clone()]).collected();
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
fn multiply_pairs<T: Element>(
    mut job: Job,
    rules: &Rules,
    level: &[&[T]],
    limit: usize,
) -> Result<(Vec<T>, Vec<Range<usize>>)> {
    let count = level.len() / 2;
    let (left, right, odd) = (&level[..count], &level[count..2 * count], level.get(2 * count).copied());
    let lens = [left, right].map_both(|half| half.iter().fold(0, |longest, terms| terms.len().max(longest)));
    let shape = low_shape(count, lens, limit);
    // The level, its padded copy and its products.
    job.reserve((3 * size_of::<T>() * count * (lens[0] + lens[1])) as u64)?;
    let padded = |half: &[&[T]], len: usize| {
        let mut padded = T::zeros(count * len)?;
        padded.chunks_mut(len).zip(half).for_each(|(to, from)| to[..from.len()].clone_from_slice(from));
        Ok::<_, Stop>(padded)
    };
    let mut terms = T::zeros(shape.out_total() + odd.map_or(0, <[T]>::len))?;
    let (products, rest) = terms.split_at_mut(shape.out_total());
    multiply_slices(job, &Factors::new(rules, shape, [&padded(left, lens[0])?, &padded(right, lens[1])?]), products)?;
    rest.clone_from_slice(odd.unwrap_or_default());
    let span = |index: usize| {
        let start = index * shape.out_len();
        start..start + limit.min(left[index].len() + right[index].len() - 1)
    };
    let spans = (0..count).map(span).chain(odd.map(|_| shape.out_total()..terms.len())).collected();
    Ok((terms, spans))
}
