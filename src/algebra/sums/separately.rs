//! Sums of products that are each computed on their own, which works in every ring and within any budget.

use crate::cpu::lift;
use crate::error::Error;
use crate::execution::{Job, Request, SumRequest};
use crate::lanes::{Lane, Real, Words, add_words};
use crate::lean::{MapBoth, vec_of};
use crate::lowering::{Element, Factors, Rules, multiply_in, reduce_wide, rounded, streams, wide_target};
use crate::plan::{Keep, Shape, Target};
use crate::runtime::threads::pieces;
use crate::stop::{Result, Stop};
use bytemuck::{Pod, cast_slice, cast_slice_mut};
use num_complex::Complex;
use std::ops::Range;

/// Ordinary products, of floats too.
pub fn multiply(job: Job, rules: &Rules, request: Request, out: &mut [u32]) -> Result<()> {
    fn of<T: Element + Pod>(job: Job, rules: &Rules, request: Request, out: &mut [u32]) -> Result<()> {
        let operands: [&[T]; 2] = request.operands.map_both(|terms| cast_slice(terms.data));
        streams::multiply_slices(job, &Factors::new(rules, request.shape, operands), cast_slice_mut(out))
    }
    match request.target.lane {
        Some(Lane::Floats { double: false, real: true }) => of::<f32>(job, rules, request, out),
        Some(Lane::Floats { double: true, real: true }) => of::<f64>(job, rules, request, out),
        Some(Lane::Floats { double: false, real: false }) => of::<Complex<f32>>(job, rules, request, out),
        Some(Lane::Floats { double: true, real: false }) => of::<Complex<f64>>(job, rules, request, out),
        _ => multiply_in(job, rules, request, out),
    }
}

/// One sum, as the two factors of each of its products.
struct Sum<'a> {
    job: Job<'a>,
    rules: &'a Rules,
    shape: Shape,
    target: &'a Target,
    pairs: &'a [[Words<'a>; 2]],
}

pub fn sum(
    job: Job,
    rules: &Rules,
    SumRequest { sums, operands, target, .. }: SumRequest,
    out: &mut [u32],
) -> Result<()> {
    let (job, len, each) = (job.part(1, sums.results()), sums.shape.out_len(), sums.pairing.polynomials()[2]);
    out.chunks_mut(len * target.width).enumerate().try_for_each(|(result, out)| {
        let polynomial = |side: usize, index: usize| {
            let first = (sums.first(side, result / each) + index) * sums.len(side);
            operands[side].slice(first..first + sums.len(side))
        };
        let pairs = &vec_of(sums.pairing.pairs(result % each).map(|[a, b]| [polynomial(0, a), polynomial(1, b)]));
        let sum = Sum { job, rules, shape: sums.shape, target, pairs };
        match target.lane {
            Some(Lane::Floats { double: true, .. }) if rules.exact => sum.interleaved::<f64>(cast_slice_mut(out)),
            Some(Lane::Floats { .. }) if rules.exact => sum.interleaved::<f32>(cast_slice_mut(out)),
            _ => sum.in_windows(out),
        }
        .map_err(|error| error.shifted(result * len))
    })
}

impl Sum<'_> {
    /// For floats that may be rounded only once. If the terms of k polynomials take turns, and those of the second factors
    /// do so backwards, every kth term of that one product is a term of the sum. The others may overflow.
    fn interleaved<F: Real>(mut self, out: &mut [F]) -> Result<()> {
        let (count, width) = (self.pairs.len(), self.target.width);
        let shape = self.shape.stretched(count).ok_or(Error::TooLarge)?;
        let mut interleave = |side: usize, len: usize| {
            self.job.buffer(len, width).map(|mut words| {
                for (index, term) in words.chunks_exact_mut(width).enumerate() {
                    let pair = if side == 0 { index % count } else { count - 1 - index % count };
                    term.copy_from_slice(self.pairs[pair][side].slice(index / count..index / count + 1).data);
                }
                words
            })
        };
        let (a, b) = (interleave(0, shape.a_len)?, interleave(1, shape.b_len)?);
        let (mut product, operands) =
            (self.job.buffer::<u32>(shape.out_len(), width)?, [&a, &b].map_both(|words| Words::unsigned(words, width)));
        let (parts, product) = (4 * width / size_of::<F>(), cast_slice_mut::<_, F>(&mut product));
        self.job
            .at_once(|job| rounded::multiply(job, Request { shape, operands, target: self.target }, parts, product))?;
        out.chunks_exact_mut(parts)
            .zip(product.chunks(count * parts))
            .for_each(|(to, from)| to.copy_from_slice(&from[(count - 1) * parts..]));
        out.iter().position(|part| part.is_infinite()).map_or(Ok(()), |part| Err(self.target.overflow(part / parts)))
    }

    /// The products hold any term of theirs, and two more words any sum of those. A float's part is summed as an f64.
    fn widths(&self) -> (Target, usize) {
        match self.target.lane {
            Some(Lane::Floats { real, .. }) => (*self.target, if real { 2 } else { 4 }),
            _ if self.rules.field.is_some() => (*self.target, self.target.width),
            _ if self.rules.has_modulus() => (*self.target, self.target.width + 2),
            _ => {
                let target = wide_target(self.pairs[0].map_both(|terms| terms.width));
                (target, target.width + 2)
            }
        }
    }

    /// A window that the budget has no room for is computed in shorter ones.
    fn in_windows(&self, out: &mut [u32]) -> Result<()> {
        let ((products, width), len) = (self.widths(), self.shape.out_len());
        let most = usize::try_from(self.job.budget() / (8 * (products.width + width)) as u64).unwrap_or(usize::MAX);
        let step = if matches!(self.shape.keep, Keep::Window { .. }) { most.clamp(1, len) } else { len };
        (0..len).step_by(step).zip(out.chunks_mut(step * self.target.width)).try_for_each(|(first, out)| {
            self.window(first..len.min(first + step), out).map_err(|error| error.shifted(first))
        })
    }

    fn window(&self, terms: Range<usize>, out: &mut [u32]) -> Result<()> {
        let ((shape, reaching), (target, width), mut job) =
            (self.shape.restricted(terms.clone()), self.widths(), self.job);
        let mut sums = job.buffer(terms.len(), width)?;
        sums.fill(0);
        // As many products at a time as leave most of the budget, since a GPU does a batch in one round trip.
        let bytes = 4 * (shape.a_len + shape.b_len + terms.len()) as u64 * target.width as u64;
        for pairs in self.pairs.chunks((job.budget() / 8 / bytes).clamp(1, self.pairs.len() as u64) as usize) {
            let mut job = job.part(pairs.len() * terms.len(), self.pairs.len() * self.shape.out_len());
            let factor = |pair: usize, side: usize| pairs[pair][side].slice(reaching[side].clone());
            let mut gather = |side: usize| {
                let words = factor(0, side).data.len();
                let mut batch = (pairs.len() > 1).then(|| job.buffer(pairs.len(), words)).transpose()?;
                batch
                    .iter_mut()
                    .flat_map(|batch| batch.chunks_mut(words))
                    .enumerate()
                    .for_each(|(pair, to)| to.copy_from_slice(factor(pair, side).data));
                Ok::<_, Stop>(batch)
            };
            let (batches, mut products) =
                ([gather(0)?, gather(1)?], job.buffer(pairs.len() * terms.len(), target.width)?);
            let operands = [0, 1].map_both(|side| Words {
                data: batches[side].as_deref().unwrap_or(factor(0, side).data),
                ..factor(0, side)
            });
            let request = Request { shape: Shape { count: pairs.len(), ..shape }, operands, target: &target };
            multiply(job, self.rules, request, &mut products).map_err(|error| match error {
                Stop::Failed(Error::Overflow { index, .. }) => self.target.overflow(index % terms.len()),
                other => other,
            })?;
            let products = &*products;
            pieces(&mut sums, width, |first, sums| {
                products
                    .chunks(terms.len() * target.width)
                    .for_each(|product| self.add(sums, width, target.words(&product[first * target.width..])));
            });
        }
        self.store(Words::new(&sums, width, true), out)
    }

    fn is_double(&self) -> bool {
        matches!(self.target.lane, Some(Lane::Floats { double: true, .. }))
    }

    fn add(&self, sums: &mut [u32], width: usize, terms: Words) {
        match &self.rules.field {
            Some(field) => field.add(sums, terms.data, false),
            None if !self.target.is_float() => {
                let is_signed = terms.signed && !self.rules.has_modulus();
                sums.chunks_exact_mut(width)
                    .zip(terms.iter())
                    .for_each(|(sum, term)| add_words(sum, term, is_signed, false));
            }
            None if self.is_double() => cast_slice_mut::<_, f64>(sums)
                .iter_mut()
                .zip(cast_slice::<_, f64>(terms.data))
                .for_each(|(sum, part)| *sum += part),
            None => cast_slice_mut::<_, f64>(sums)
                .iter_mut()
                .zip(cast_slice::<_, f32>(terms.data))
                .for_each(|(sum, &part)| *sum += f64::from(part)),
        }
    }

    fn store(&self, sums: Words, out: &mut [u32]) -> Result<()> {
        match &self.rules.wide {
            Some(modulus) => reduce_wide(modulus, sums, self.target.width, out),
            None if self.rules.field.is_some() => out.copy_from_slice(sums.data),
            None if !self.target.is_float() => return lift::convert(sums, self.target, out),
            None => {
                let parts: &[f64] = cast_slice(sums.data);
                if let Some(part) = parts
                    .iter()
                    .position(|&part| if self.is_double() { part.is_infinite() } else { (part as f32).is_infinite() })
                {
                    return Err(self.target.overflow(part / (sums.width / 2)));
                } else if self.is_double() {
                    out.copy_from_slice(sums.data);
                } else {
                    out.iter_mut().zip(parts).for_each(|(word, &part)| *word = (part as f32).to_bits());
                }
            }
        }
        Ok(())
    }
}
