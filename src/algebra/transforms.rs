//! Transforms modulo any prime. If the prime has a lane and the length is a power of two, the transform runs in that
//! lane. Otherwise it is computed as a product, by Bluestein's algorithm.

use super::multiplier::Multiplier;
use super::residues::{ModularJob, number, with_ring};
use super::roots::{self, Root};
use crate::backend::Report;
use crate::cpu::{self, lift};
use crate::error::{Error, Result};
use crate::execution::{Job, transform_residues};
use crate::lanes::{Limbs, Modular, Powers, TransformField, Words};
use crate::lowering::{Rules, bluestein, reduce_wide};
use crate::plan::{Direction, Domain, Ntt, Order, Target};
use crate::reference;
use crate::runtime::memory::Buffer;
use crate::runtime::threads::pieces;
use num_bigint::BigInt;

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
            return Err(Error::invalid(format!("bit-reversed order needs a length that is a power of two, not {len}")));
        }
        // A modulus that is too wide is refused before the test of whether it is prime, which would take minutes.
        with_ring!(self.rules, |_ring| Ok(()))?;
        roots::require_order(self.rules, len)
    }

    /// Without `x`, in place. A single sequence may have any number of terms, which are taken modulo x^len - 1.
    pub fn run(&self, job: Job, x: Option<Words>, target: &Target, out: &mut [u32]) -> Result<()> {
        with_ring!(self.rules, |ring| self.run_in(ModularJob { job, ring, rules: self.rules }, x, target, out))
    }

    /// The root and the coset, for a modulus below 2^256.
    pub fn points(&self) -> Result<[Limbs<4>; 2]> {
        with_ring!(self.rules, |ring| self.points_in(ring).map(|points| points.map(|value| Limbs::of(&number(value)))))
    }

    fn points_in<R: Modular>(&self, ring: R) -> Result<[R::Value; 2]> {
        let residue = |value: &BigInt| {
            let magnitude = ring.reduce_words(&Vec::from_iter(value.iter_u32_digits().chain([0])), false);
            if *value < BigInt::ZERO { ring.sub(R::Value::default(), magnitude) } else { magnitude }
        };
        let given = self.root.map(|root| root.value(&self.rules.big_modulus(), self.ntt.out_len())).transpose()?;
        let root = roots::of_order(ring, self.ntt.out_len(), given.as_ref().map(residue))?;
        let coset = self.coset.map_or(ring.word(1), residue);
        if coset == R::Value::default() {
            return Err(Error::invalid(format!("a coset cannot be 0 modulo {}", self.rules.big_modulus())));
        }
        Ok([root, coset])
    }

    fn run_in<R: Modular>(
        &self,
        mut work: ModularJob<R>,
        x: Option<Words>,
        target: &Target,
        out: &mut [u32],
    ) -> Result<()> {
        let (ntt, [root, coset]) = (self.ntt, self.points_in(work.ring)?);
        let wrapped = x.filter(|x| x.len() != ntt.count * ntt.len).map(|x| wrap(&mut work, x, ntt.len)).transpose()?;
        let x = wrapped.as_deref().map(R::words).or(x);

        let wide = self.rules.wide.as_ref().and_then(|modulus| modulus.odd).map(TransformField::Below256);
        let field = self.rules.prime.map(TransformField::Words).or(wide);
        if let Some(field) = field.filter(|_| ntt.out_len().is_power_of_two() && !work.job.is_reference()) {
            let [root, coset] = [root, coset].map(|value| Limbs::of(&number(value)));
            if in_lane(work.job, self.rules, (ntt, &Domain { field, root, coset }), x, target, out)? {
                return Ok(());
            }
        }
        let given = work.reduce(x.unwrap_or(Words { data: out, width: target.width, signed: target.signed }))?;
        lift::convert(R::words(&as_products(work, ntt, [root, coset], &given)?), target, out)
    }
}

fn wrap<'a, R: Modular>(work: &mut ModularJob<'a, R>, x: Words, len: usize) -> Result<Buffer<'a, R::Value>> {
    let (ring, mut sums) = (work.ring, work.buffer(len)?);
    pieces(&mut sums, 1, |first, sums| {
        for (degree, sum) in (first..).zip(sums) {
            let terms = x.iter().skip(degree).step_by(len);
            *sum = terms.fold(R::Value::default(), |sum, term| ring.add(sum, ring.reduce_words(term, x.signed)));
        }
    });
    Ok(sums)
}

/// Says whether the device could do it. Terms that are not stored as the lane's are converted both ways.
fn in_lane(
    mut job: Job,
    rules: &Rules,
    (ntt, domain): (Ntt, &Domain),
    x: Option<Words>,
    target: &Target,
    out: &mut [u32],
) -> Result<bool> {
    let (width, given) =
        (domain.field.width(), x.unwrap_or(Words { data: out, width: target.width, signed: target.signed }));
    if (given.width, given.signed, target.width) == (width, false, width) {
        return transform_residues(job, ntt, domain, x.map(|x| x.data), out);
    }
    let mut residues = job.buffer(given.len(), width)?;
    match (&rules.prime, &rules.wide) {
        (Some(prime), _) => cpu::reduce(job.cpu().set, prime, given, &mut residues),
        (_, modulus) => modulus.iter().for_each(|modulus| reduce_wide(modulus, given, width, &mut residues)),
    }
    if target.width == width && x.is_some() {
        return transform_residues(job, ntt, domain, Some(&residues), out);
    }
    let mut results = job.buffer(ntt.count * ntt.out_len(), width)?;
    let is_done = transform_residues(job, ntt, domain, Some(&residues), &mut results)?;
    if is_done {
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
        Ok::<_, Error>(terms)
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
    bluestein::transform(
        work.job,
        [count, len],
        (turn, ring.word(1)),
        (x, &mut values),
        |job, shape, operands, out| work.multiply(job, shape, operands, out),
    )?;
    Ok(values)
}
