//! Transforms modulo any prime. If the prime has a lane and the length is a power of two, the transform runs in that
//! lane. Otherwise it is computed as a product, by Bluestein's algorithm.

use super::residues::{ModularJob, number, with_ring};
use super::roots::{self, Root};
use crate::backend::Report;
use crate::cpu::{self, lift};
use crate::execution::{Job, Lowered, transform_residues};
use crate::lanes::{Limbs, Modular, Powers, TransformField, Words};
use crate::lean::{MapBoth, vec_of};
use crate::lowering::{Rules, WordWork, bluestein, no_roots, reduce_wide};
use crate::plan::{Direction, Domain, Ntt, Order, Target};
use crate::reference;
use crate::runtime::memory::Buffer;
use crate::runtime::pending::Pending;
use crate::runtime::threads::pieces;
use crate::stop::{Result, Stop};
use bytemuck::cast_slice_mut;
use num_bigint::BigInt;
use std::cell::OnceCell;

type Converter<'a> = dyn FnMut(bool, &WordWork) -> Result<()> + Send + 'a;

/// A batch of transforms, on the points that the caller has chosen.
#[derive(Clone, Copy)]
pub struct Transforms<'a> {
    pub rules: &'a Rules,
    pub ntt: Ntt,
    pub root: Option<&'a Root>,
    pub coset: Option<&'a BigInt>,
}

impl Transforms<'_> {
    /// Refuses lengths that the ring cannot serve.
    pub fn validate(&self) -> Result<()> {
        let len = self.ntt.out_len();
        self.rules.refuse_field("a transform")?;
        if self.ntt.order == Order::BitReversed && !len.is_power_of_two() {
            return Err(Stop::invalid(format!("bit-reversed order needs a length that is a power of two, not {len}")));
        }
        // A modulus that is too wide is refused before the test of whether it is prime, which would take minutes.
        with_ring!(self.rules, |_ring| Ok(()))?;
        roots::require_order(self.rules, len)
    }

    /// Without `x`, in place. A single sequence may have any number of terms, which are taken modulo x^len - 1.
    pub fn run(&self, job: Job, x: Option<Words>, target: &Target, out: &mut [u32]) -> Result<()> {
        job.at_once(|job| self.pending(job, x, target, out))
    }

    /// The same for async work.
    pub fn pending<'a>(
        &'a self,
        mut job: Job<'a>,
        x: Option<Words<'a>>,
        target: &'a Target,
        out: &'a mut [u32],
    ) -> Pending<'a> {
        Box::pin(async move {
            let Self { ntt, rules, .. } = *self;
            let wrapped = x.filter(|x| x.len() != ntt.count * ntt.len);
            let wrapped = wrapped.map(|x| with_ring!(rules, |ring| wrap(&mut job, ring, x, ntt.len))).transpose()?;
            let x = wrapped.as_ref().map(Lowered::words).or(x);

            let wide = rules.wide.as_ref().and_then(|modulus| modulus.odd).map(TransformField::Below256);
            let field = rules.prime.map(TransformField::Words).or(wide);
            if let Some(field) = field.filter(|_| ntt.out_len().is_power_of_two() && !job.is_reference()) {
                let [root, coset] = self.points()?;
                if in_lane(job, rules, (ntt, &Domain { field, root, coset }), x, target, out).await? {
                    return Ok(());
                }
            }
            with_ring!(rules, |ring| self.without_lane(ModularJob { job, ring, rules }, x, target, out))
        })
    }

    /// Like [`Self::pending`], for terms that are not stored as words. `as_words` runs work on them, if it is given true, or
    /// else on the place of the results.
    pub async fn on_copies(&self, mut job: Job<'_>, as_words: &mut Converter<'_>) -> Result<()> {
        let given = {
            let given = OnceCell::new();
            as_words(true, &|_, [x, _], target, _| {
                let mut copy = { job }.buffer(x.data.len(), 1)?;
                copy.copy_from_slice(x.data);
                _ = given.set((Lowered::new(copy, x.width, x.signed), *target));
                Ok(())
            })?;
            given.into_inner()
        };
        let (x, target) = given.ok_or_else(no_roots)?;
        job.reserve(size_of_val(x.words().data) as u64)?;
        let mut results = job.buffer(self.ntt.count * self.ntt.out_len(), target.width)?;
        self.pending(job, Some(x.words()), &target, &mut results).await?;
        as_words(false, &|_, _, _, out| {
            out.copy_from_slice(&results);
            Ok(())
        })
    }

    /// The root and the coset, for a modulus below 2^256.
    pub fn points(&self) -> Result<[Limbs<4>; 2]> {
        with_ring!(self.rules, |ring| self
            .points_in(ring)
            .map(|points| points.map_both(|value| Limbs::of(&number(value)))))
    }

    fn points_in<R: Modular>(&self, ring: R) -> Result<[R::Value; 2]> {
        let residue = |value: &BigInt| {
            let magnitude = ring.reduce_words(&vec_of(value.iter_u32_digits().chain([0])), false);
            if *value < BigInt::ZERO { ring.sub(R::Value::default(), magnitude) } else { magnitude }
        };
        let given = self.root.map(|root| root.value(&self.rules.big_modulus(), self.ntt.out_len())).transpose()?;
        let root = roots::of_order(ring, self.ntt.out_len(), given.as_ref().map(residue))?;
        let coset = self.coset.map_or(ring.word(1), residue);
        if coset == R::Value::default() {
            return Err(Stop::invalid(format!("a coset cannot be 0 modulo {}", self.rules.big_modulus())));
        }
        Ok([root, coset])
    }

    fn without_lane<R: Modular>(
        &self,
        mut work: ModularJob<R>,
        x: Option<Words>,
        target: &Target,
        out: &mut [u32],
    ) -> Result<()> {
        let points = self.points_in(work.ring)?;
        let given = work.reduce(x.unwrap_or(Words::new(out, target.width, target.signed)))?;
        lift::convert(R::words(&as_products(work, self.ntt, points, &given)?), target, out)
    }
}

fn wrap<'a, R: Modular>(job: &mut Job<'a>, ring: R, x: Words, len: usize) -> Result<Lowered<'a>> {
    let mut sums = job.buffer(len, R::WIDTH)?;
    pieces(cast_slice_mut(&mut sums), 1, |first, sums: &mut [R::Value]| {
        for (degree, sum) in (first..).zip(sums) {
            let terms = x.iter().skip(degree).step_by(len);
            *sum = terms.fold(R::Value::default(), |sum, term| ring.add(sum, ring.reduce_words(term, x.signed)));
        }
    });
    Ok(Lowered::new(sums, R::WIDTH, false))
}

/// Says whether the device could do it. Terms that are not stored as the lane's are converted both ways.
async fn in_lane(
    mut job: Job<'_>,
    rules: &Rules,
    (ntt, domain): (Ntt, &Domain),
    x: Option<Words<'_>>,
    target: &Target,
    out: &mut [u32],
) -> Result<bool> {
    let (width, given) = (domain.field.width(), x.unwrap_or(Words::new(out, target.width, target.signed)));
    let (mut residues, mut results) = (None, None);
    if (given.width, given.signed, target.width) != (width, false, width) {
        let residues = residues.insert(job.buffer(given.len(), width)?);
        match (&rules.prime, &rules.wide) {
            (Some(prime), _) => cpu::reduce(job.cpu().set, prime, given, residues),
            (_, modulus) => modulus.iter().for_each(|modulus| reduce_wide(modulus, given, width, residues)),
        }
        results =
            (target.width != width || x.is_none()).then(|| job.buffer(ntt.count * ntt.out_len(), width)).transpose()?;
    }
    let source = residues.as_deref().or(x.map(|x| x.data));
    let is_done = transform_residues(job, ntt, domain, source, results.as_deref_mut().unwrap_or(out)).await?;
    if let Some(results) = results.filter(|_| is_done) {
        lift::widen(job.cpu().set, Words::unsigned(&results, width), target.width, out);
    }
    Ok(is_done)
}

/// By plain transforms of sequences that lie end to end.
fn as_products<'a, R: Modular>(
    mut work: ModularJob<'a, R>,
    ntt: Ntt,
    [root, coset]: [R::Value; 2],
    given: &[R::Value],
) -> Result<Buffer<'a, R::Value>> {
    let (ring, Ntt { count, len, direction, .. }, out_len) = (work.ring, ntt, ntt.out_len());
    let make = |work: &mut ModularJob<'a, R>, len: usize, term: &(dyn Fn(usize) -> R::Value + Sync)| {
        let mut terms = work.buffer(count * len)?;
        pieces(&mut terms, 1, |first, terms| (first..).zip(terms).for_each(|(index, to)| *to = term(index)));
        Ok::<_, Stop>(terms)
    };
    let [step, apart] = ntt.steps(len);
    let place = |k: usize| if direction == Direction::Inverse { ntt.place(k) } else { k };
    let mut terms = make(&mut work, len, &|index| given[index / len * apart + place(index % len) * step])?;
    let share = if matches!(direction, Direction::Extend(_)) { 2 } else { 1 };
    if direction != Direction::Forward {
        terms = plain(work.part(1, share), count, ring.pow(root, (out_len - out_len / len) as u64), &terms)?;
    }
    let [scale, ratio] = ntt.scaling(ring, coset);
    if [scale, ratio] != [ring.word(1); 2] || out_len > len {
        let powers = Powers::new(len, |exponent| ring.pow(ratio, exponent));
        let scaled =
            |term: R::Value, j: usize| powers.factors(j).into_iter().fold(ring.mul(scale, term), |x, y| ring.mul(x, y));
        terms = make(&mut work, out_len, &|index| match (index / out_len, index % out_len) {
            (sequence, j) if j < len => scaled(terms[sequence * len + j], j),
            _ => R::Value::default(),
        })?;
    }
    if direction != Direction::Inverse {
        terms = plain(work.part(1, share), count, root, &terms)?;
    }
    make(&mut work, out_len, &|index| {
        let (sequence, at) =
            if ntt.in_columns { (index % count, index / count) } else { (index / out_len, index % out_len) };
        terms[sequence * out_len + if direction == Direction::Inverse { at } else { ntt.place(at) }]
    })
}

fn plain<'a, R: Modular>(
    mut work: ModularJob<'a, R>,
    count: usize,
    root: R::Value,
    x: &[R::Value],
) -> Result<Buffer<'a, R::Value>> {
    let (ring, len, mut values) = (work.ring, x.len() / count, work.buffer(x.len())?);
    if work.job.is_reference() {
        work.job.record(len, 1, &Report::default());
        let numbers = [work.rules.big_modulus(), number(root)];
        let results = reference::transform_residues([count, len], numbers, R::words(x), work.job.progress)?;
        values.iter_mut().zip(results).for_each(|(value, result)| *value = R::value(&result.to_u32_digits()));
        return Ok(values);
    }
    let powers = Powers::new(len, |exponent| ring.pow(root, exponent));
    let turn = |term, exponent| {
        let [low, high] = powers.factors(exponent);
        ring.mul(ring.mul(low, high), term)
    };
    let (shape, [a, b]) = bluestein::factors(&mut work.job, [count, len], (turn, ring.word(1)), x)?;
    work.products(shape, [&a, &b], &mut values)?;
    bluestein::finish(len, turn, &mut values);
    Ok(values)
}
