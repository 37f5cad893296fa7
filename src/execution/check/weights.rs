//! The check of transforms modulo a prime. It runs in the same passes that copy the terms to and from the GPU.
//!
//! A transform is a linear map T. Let r be a random vector, and let d = T^t r. Then the dot product of r and the output
//! must equal the dot product of d and the input. Both vectors serve every sequence of a batch.
//!
//! If they fit the engine's cache, r is of single words, which are the cheapest to multiply by, and d takes one transform
//! on the CPU. Longer ones are made anew for each call, in linear time, as [`super::folding`] describes.

use super::folding;
use super::probe::fresh_points;
use crate::backend::{Inspection, Report, Unchecked};
use crate::cpu::{InstructionSet, scan, weighing};
use crate::error::Error;
use crate::lanes::{Modular, Montgomery, Odd256, Powers, TransformField, Words, with_transform_field};
use crate::lean::{Collected, MapBoth};
use crate::plan::{Direction, Domain, Ntt};
use crate::runtime::cache::{Cache, lock};
use crate::runtime::memory::zeros;
use crate::runtime::threads::pieces;
use crate::runtime::thresholds::CHECK_BITS;
use crate::stop::Result;
use bytemuck::{Pod, cast, cast_slice, cast_slice_mut};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

/// Transforms one sequence in place, on the CPU.
pub type OnCpu<'a> = dyn Fn(Ntt, &Domain, &mut [u32]) -> Result<()> + 'a;

/// By a single forward transform or extension.
pub type WeightCache = Cache<(Ntt, Domain), Arc<Vec<Weights>>>;

/// Numbers of any width.
trait Numbers: Send + Sync {
    fn words(&self) -> Words<'_>;
}

impl<V: Pod + Send + Sync> Numbers for Vec<V> {
    fn words(&self) -> Words<'_> {
        Words::unsigned(cast_slice(self), size_of::<V>() / 4)
    }
}

/// r, in the order of the values, and d.
pub struct Weights {
    random: Box<dyn Numbers>,
    dual: Box<dyn Numbers>,
}

impl Weights {
    fn new<F: Montgomery>(field: F, ntt: Ntt, domain: &Domain, on_cpu: &OnCpu) -> Result<Self> {
        let (mut rng, mut random, mut dual) =
            (fresh_points(), zeros::<u32>(ntt.out_len())?, zeros::<F::Value>(ntt.out_len())?);
        rng.fill(cast_slice_mut(&mut random));
        pieces(&mut dual, 1, |first, dual| {
            (first..).zip(dual).for_each(|(k, term)| *term = F::value(&[random[ntt.place(k)]]))
        });
        // The matrix of a plain transform is its own transpose.
        let plain = Domain { coset: Odd256::value(&[1]), ..*domain };
        on_cpu(Ntt::single(ntt.out_len()), &plain, cast_slice_mut(&mut dual))?;
        dual.truncate(ntt.len);
        let powers = Powers::geometric(field, ntt.len, field.montgomery(field.word(1)), F::value(domain.coset.words()));
        pieces(&mut dual, 1, |first, dual| {
            (first..).zip(dual).for_each(|(j, term)| *term = field.unscaled_product(powers.product(field, j), *term));
        });
        if let Direction::Extend(factor) = ntt.direction {
            let root = Odd256::value(cast_slice(&[field.pow(F::value(domain.root.words()), factor as u64)]));
            let inverse = Ntt { direction: Direction::Inverse, ..Ntt::single(ntt.len) };
            on_cpu(inverse, &Domain { root, ..plain }, cast_slice_mut(&mut dual))?;
        }
        Ok(Self { random: Box::new(random), dual: Box::new(dual) })
    }

    /// Enough of them for [`CHECK_BITS`]. Whatever the other words of r are, only one residue of a word hides an error
    /// in its value, and at most 2^32 / p words have it, rounded up.
    pub fn of(cache: &WeightCache, ntt: Ntt, domain: &Domain, on_cpu: &OnCpu) -> Result<Arc<Vec<Self>>> {
        let direction = if ntt.direction == Direction::Inverse { Direction::Forward } else { ntt.direction };
        let ntt = Ntt { count: 1, in_columns: false, direction, ..ntt };
        let hiding =
            if let TransformField::Words(prime) = domain.field { (1u64 << 32).div_ceil(prime.value()) } else { 1 };
        let runs = (CHECK_BITS / (32.0 - (hiding as f64).log2())).ceil() as usize;
        let bytes = 4 * runs as u64 * (ntt.out_len() as u64 + (ntt.len * domain.field.width()) as u64);
        if bytes > cache.max_bytes {
            let one = |_| {
                with_transform_field!(domain.field, |field| {
                    folding::weights(field, ntt, domain).map(|[r, d]| Self { random: Box::new(r), dual: Box::new(d) })
                })
            };
            return Ok(Arc::new((0..folding::runs(domain.field, ntt)).map(one).collected::<Result<_>>()?));
        }
        cache.get_or_make((ntt, *domain), || {
            let one = |_| with_transform_field!(domain.field, |field| Self::new(field, ntt, domain, on_cpu));
            Ok((Arc::new((0..runs).map(one).collected::<Result<_>>()?), bytes))
        })
    }
}

/// Of a sum as [`weighing`] leaves it.
pub(super) fn residue_of_sum<F: Modular>(field: F, sum: &[u128]) -> F::Value {
    let (mut carry, mut words) = (0, [0; 20]);
    for (place, word) in words.iter_mut().enumerate().take(sum.len() + 3) {
        carry += sum.get(place).copied().unwrap_or(0);
        (*word, carry) = (cast::<_, [u32; 4]>(carry)[0], carry >> 32);
    }
    field.reduce_words(&words[..sum.len() + 3], false)
}

pub struct NttCheck<'a> {
    set: InstructionSet,
    ntt: Ntt,
    field: TransformField,
    weights: &'a [Weights],
    /// For each of those, what was sent and what was received: a sum for each sequence.
    sums: Mutex<Vec<[Vec<u128>; 2]>>,
    has_unreduced: AtomicBool,
}

impl<'a> NttCheck<'a> {
    pub fn new(set: InstructionSet, ntt: Ntt, field: TransformField, weights: &'a [Weights]) -> Self {
        let sums = vec![[(); 2].map_both(|()| vec![0; ntt.count * 2 * field.width()]); weights.len()].into();
        Self { set, ntt, field, weights, sums, has_unreduced: false.into() }
    }

    fn absorb(&self, side: usize, first: usize, terms: Words) {
        let (Ntt { count, in_columns, direction, .. }, width) = (self.ntt, self.field.width());
        let len = [self.ntt.len, self.ntt.out_len()][side];
        let (in_columns, mut sums) = (in_columns && count > 1, Vec::new());
        for (run, Weights { random, dual }) in self.weights.iter().enumerate() {
            let are_values = (side == 1) != (direction == Direction::Inverse);
            let weights = if are_values { random } else { dual }.words();
            let mut done = 0;
            while done < terms.len() {
                let (at, left) = (first + done, terms.len() - done);
                // A part of one sequence, a part of one row, or whole rows.
                let (sequence, row, columns, rows) = match in_columns {
                    false => (at / len, at % len, 1, left.min(len - at % len)),
                    true if at % count > 0 || left < count => (at % count, at / count, left.min(count - at % count), 1),
                    true => (0, at / count, count, left / count),
                };
                sums.clear();
                sums.resize(columns * 2 * width, 0);
                let weigh = if in_columns { weighing::columns } else { weighing::sequence };
                weigh(self.set, terms.slice(done..done + rows * columns), weights.slice(row..row + rows), &mut sums);
                let totals = &mut lock(&self.sums)[run][side][sequence * 2 * width..];
                totals.iter_mut().zip(&sums).for_each(|(total, sum)| *total += sum);
                done += rows * columns;
            }
        }
    }
}

impl Inspection for NttCheck<'_> {
    fn sent(&self, _: usize, first: usize, terms: Words) {
        self.absorb(0, first, terms);
    }

    /// The sums would pass a residue that is right but not reduced.
    fn receive(&self, first: usize, terms: Words, out: &mut [u32]) {
        if !with_transform_field!(self.field, |field| scan::are_within(self.set, terms, cast_slice(&[field.largest()])))
        {
            self.has_unreduced.store(true, Relaxed);
        }
        self.absorb(1, first, terms);
        Unchecked.receive(first, terms, out);
    }

    fn conclude(&self, _: &mut [u32], _: &mut Report) -> Result<()> {
        fn agree<F: Modular>(field: F, sides: &[Vec<u128>; 2]) -> bool {
            let residue = |sum: &[u128]| residue_of_sum(field, sum);
            sides[0].chunks(2 * F::WIDTH).map(residue).eq(sides[1].chunks(2 * F::WIDTH).map(residue))
        }
        let all_agree =
            lock(&self.sums).iter().all(|sides| with_transform_field!(self.field, |field| agree(field, sides)));
        if all_agree && !self.has_unreduced.load(Relaxed) { Ok(()) } else { Err(Error::CheckFailed.into()) }
    }
}

/// Compares every term with the CPU's.
pub struct Comparison<'a> {
    pub expected: &'a [u32],
    pub differs: AtomicBool,
}

impl Inspection for Comparison<'_> {
    fn receive(&self, first: usize, terms: Words, out: &mut [u32]) {
        self.differs.fetch_or(*terms.data != self.expected[first * terms.width..][..terms.data.len()], Relaxed);
        Unchecked.receive(first, terms, out);
    }

    fn conclude(&self, _: &mut [u32], _: &mut Report) -> Result<()> {
        if self.differs.load(Relaxed) { Err(Error::CheckFailed.into()) } else { Ok(()) }
    }
}
