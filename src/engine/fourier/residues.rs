//! The number-theoretic transform, modulo any prime below 2^64.

use super::bluestein::{self, Powers};
use super::in_gpu_lane;
use crate::arith::{Modulus, Prime, Words};
use crate::cpu::lift;
use crate::engine::{Backend, Device, Job, check, integers};
use crate::gpu::{self, Gpu};
use crate::plan::{Fourier, Lanes, Target};
use crate::threads::pieces;
use crate::{Error, Result, reference};
use bytemuck::{cast_slice, cast_slice_mut};
use std::time::Instant;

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
pub fn transform(mut job: Job, fourier: Fourier, x: Words, target: &Target, out: &mut [u32]) -> Result<()> {
    let (modulus, order) = (target.modulus.ok_or_else(no_roots)?, fourier.len as u64);
    let root = modulus.pow(root_of_order(&modulus, order), if fourier.conjugate { order - 1 } else { 1 });
    // n (p - 1) / n is -1.
    let scale = if fourier.scaled { modulus.sub(0, modulus.largest() / order) } else { 1 };
    if job.is_reference() {
        job.record(Backend::Reference, fourier.len, 1);
        let results = reference::transform_residues(fourier, (modulus.value(), root, scale), x, job.progress)?;
        return integers::convert(pairs(&results), target, out);
    }
    if x.len() != fourier.total() {
        let mut wrapped = job.buffer(fourier.len, 1)?;
        pieces(&mut wrapped, 1, |first, sums| {
            for (degree, sum) in (first..).zip(sums) {
                let terms = x.iter().skip(degree).step_by(fourier.len);
                *sum = terms.fold(0, |sum, term| modulus.add(sum, modulus.reduce_words(term, x.signed)));
            }
        });
        return transform(job, fourier, pairs(&wrapped), target, out);
    }
    job.on_device(fourier.total(), |device| match target.prime.filter(|_| order.is_power_of_two()) {
        Some(prime) if in_lane(job, device, (fourier, prime), x, target.width, out)? => Ok(()),
        _ => as_product(job, device, fourier, (modulus, root, scale), x, target, out),
    })
}

fn pairs(residues: &[u64]) -> Words<'_> {
    Words { data: cast_slice(residues), width: 2, signed: false }
}

/// Says whether the device could do it. `width` is that of a result.
fn in_lane(
    mut job: Job,
    device: Device,
    (fourier, prime): (Fourier, Prime),
    x: Words,
    width: usize,
    out: &mut [u32],
) -> Result<bool> {
    if width > 1 {
        let mut narrow = job.buffer(x.len(), 1)?;
        let is_done = in_lane(job, device, (fourier, prime), x, 1, &mut narrow)?;
        lift::widen(job.cpu().set, &narrow, width, out);
        return Ok(is_done);
    }
    let mut residues = job.buffer(x.len(), 1)?;
    job.cpu().reduce(&prime, x, &mut residues);
    if let Device::Gpu(gpu) = device {
        return on_gpu(job, gpu, (fourier, prime), &residues, out);
    }
    job.reserve(crate::cpu::fourier::prime_bytes(fourier))?;
    job.record(Backend::Cpu, fourier.len, 1);
    job.cpu().prime_fourier(&prime, fourier, &residues, out, job.progress).map(|()| true)
}

fn on_gpu(job: Job, gpu: &Gpu, (fourier, prime): (Fourier, Prime), x: &[u32], out: &mut [u32]) -> Result<bool> {
    let lane = gpu::Arithmetic::Primes { lanes: &Lanes::Direct(prime), returned: &Target::lane(prime) };
    in_gpu_lane(job, gpu, (fourier, lane), Words::residues(x), &mut |range, data| {
        let out = &mut out[range.clone()];
        // The check takes reduced values.
        job.cpu().reduce(&prime, Words::residues(data), out);
        let (started, round) = (Instant::now(), Fourier { count: out.len() / fourier.len, ..fourier });
        check::prime_transforms(job, &prime, round, &x[range], out)?;
        Ok(started.elapsed())
    })
}

fn as_product(
    mut job: Job,
    device: Device,
    fourier: Fourier,
    (modulus, root, scale): (Modulus, u64, u64),
    x: Words,
    target: &Target,
    out: &mut [u32],
) -> Result<()> {
    let in_pairs = Target { width: 2, signed: false, ..*target };
    let (mut residues, mut results) = (job.buffer::<u64>(x.len(), 1)?, job.buffer(x.len(), 1)?);
    integers::convert(x, &in_pairs, cast_slice_mut(&mut residues))?;
    let powers = Powers::new(fourier.len, |exponent| modulus.pow(root, exponent));
    let turn = |term: u64, exponent: usize| {
        let [low, high] = powers.factors(exponent);
        modulus.mul(modulus.mul(low, high), term)
    };
    bluestein::transform(job, fourier, (turn, scale), (&residues, &mut results), |job, shape, operands, out| {
        integers::multiply_on(job, device, shape, operands.map(pairs), &in_pairs, cast_slice_mut(out))
    })?;
    integers::convert(pairs(&results), target, out)
}
