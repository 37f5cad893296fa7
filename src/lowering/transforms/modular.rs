//! The number-theoretic transform, modulo any prime below 2^64.

use super::bluestein::{self, Powers};
use crate::backend::Report;
use crate::cpu::{self, lift};
use crate::error::{Error, Result};
use crate::execution::{self, Job, Load, Request};
use crate::lanes::{Arithmetic, Lane, Modulus, Prime, Words};
use crate::lowering::words;
use crate::plan::{Dft, Shape, Target};
use crate::reference;
use crate::runtime::threads::pieces;
use bytemuck::{cast_slice, cast_slice_mut};

/// The modulus, if it is a prime with roots of unity of order `len`.
pub fn field(modulus: Option<Modulus>, len: usize) -> Result<Modulus> {
    let modulus = modulus.ok_or_else(no_roots)?;
    let p = modulus.value();
    if !modulus.is_prime() {
        return Err(Error::invalid(format!("a transform needs a prime modulus, and {p} is not prime")));
    }
    if !modulus.largest().is_multiple_of(len as u64) {
        let rule = format!("the length of a transform modulo {p} must divide {}", p - 1);
        return Err(Error::invalid(format!("{rule}, and {len} does not")));
    }
    Ok(modulus)
}

pub fn no_roots() -> Error {
    Error::invalid("a transform needs complex floats or a prime modulus")
}

/// g^((p - 1) / `order`) for the least g that gives it just that order. For a power of two, g is the least non-square,
/// so this is also the root of a lane.
fn root_of_order(modulus: &Modulus, order: u64) -> u64 {
    let (mut rest, mut divisor, mut primes) = (order, 2, Vec::new());
    while rest > 1 {
        divisor = (divisor..=rest.isqrt()).find(|&divisor| rest.is_multiple_of(divisor)).unwrap_or(rest);
        rest /= divisor;
        primes.push(divisor);
    }
    primes.dedup();
    let mut roots = (1..=modulus.largest()).map(|g| modulus.pow(g, modulus.largest() / order));
    // A prime has a primitive root, so the search ends.
    roots.find(|&root| primes.iter().all(|prime| modulus.pow(root, order / prime) != 1)).unwrap_or(1)
}

/// A single sequence may have any number of terms, which are taken modulo x^len - 1.
pub fn transform(mut job: Job, dft: Dft, x: Words, target: &Target, out: &mut [u32]) -> Result<()> {
    let (modulus, order) = (target.modulus.ok_or_else(no_roots)?, dft.len as u64);
    let root = modulus.pow(root_of_order(&modulus, order), if dft.conjugate { order - 1 } else { 1 });
    // n (p - 1) / n is -1.
    let scale = if dft.scaled { modulus.sub(0, modulus.largest() / order) } else { 1 };
    if job.is_reference() {
        job.record(dft.len, 1, &Report::default());
        let results = reference::transform_residues(dft, (modulus.value(), root, scale), x, job.progress)?;
        return lift::convert(pairs(&results), target, out);
    }
    if x.len() != dft.total() {
        let mut wrapped = job.buffer(dft.len, 1)?;
        pieces(&mut wrapped, 1, |first, sums| {
            for (degree, sum) in (first..).zip(sums) {
                let terms = x.iter().skip(degree).step_by(dft.len);
                *sum = terms.fold(0, |sum, term| modulus.add(sum, modulus.reduce_words(term, x.signed)));
            }
        });
        return transform(job, dft, pairs(&wrapped), target, out);
    }
    let in_one_lane = target.lane.filter(|_| order.is_power_of_two());
    let as_a_product =
        || Load::of_products(&Shape { count: dft.count, ..Shape::single(dft.len, dft.len) }, [2; 2], target);
    job.on_device(
        dft.total(),
        || in_one_lane.map_or_else(as_a_product, |lane| Load::of_transforms(dft, Some(lane))),
        &mut |job| match target.lane.and_then(|lane| lane.prime()) {
            Some(prime) if order.is_power_of_two() && in_lane(job, (dft, prime), x, target.width, out)? => Ok(()),
            _ => as_product(job, dft, (modulus, root, scale), x, target, out),
        },
    )
}

fn pairs(residues: &[u64]) -> Words<'_> {
    Words::unsigned(cast_slice(residues), 2)
}

/// Says whether the device could do it. `width` is that of a result.
fn in_lane(mut job: Job, (dft, prime): (Dft, Prime), x: Words, width: usize, out: &mut [u32]) -> Result<bool> {
    let (lane, set) = (&Lane::Prime(prime), job.cpu().set);
    let mut residues = job.buffer(x.len(), lane.width())?;
    cpu::reduce(set, &prime, x, &mut residues);
    if width == lane.width() {
        return execution::transform(job, lane, dft, &residues, out);
    }
    let mut narrow = job.buffer(x.len(), lane.width())?;
    let is_done = execution::transform(job, lane, dft, &residues, &mut narrow)?;
    lift::widen(set, Words::unsigned(&narrow, lane.width()), width, out);
    Ok(is_done)
}

fn as_product(
    mut job: Job,
    dft: Dft,
    (modulus, root, scale): (Modulus, u64, u64),
    x: Words,
    target: &Target,
    out: &mut [u32],
) -> Result<()> {
    let in_pairs = Target { width: 2, signed: false, ..*target };
    let (mut residues, mut results) = (job.buffer::<u64>(x.len(), 1)?, job.buffer(x.len(), 1)?);
    lift::convert(x, &in_pairs, cast_slice_mut(&mut residues))?;
    let powers = Powers::new(dft.len, |exponent| modulus.pow(root, exponent));
    let turn = |term: u64, exponent: usize| {
        let [low, high] = powers.factors(exponent);
        modulus.mul(modulus.mul(low, high), term)
    };
    bluestein::transform(job, dft, (turn, scale), (&residues, &mut results), |job, shape, operands, out| {
        words::multiply_here(
            job,
            Request { shape, operands: operands.map(pairs), target: &in_pairs },
            cast_slice_mut(out),
        )
    })?;
    lift::convert(pairs(&results), target, out)
}
