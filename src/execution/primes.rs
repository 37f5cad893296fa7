//! The same work modulo each prime of a residue number system.

use super::{Job, Load};
use crate::backend::Device;
use crate::lean::MapBoth;
use crate::runtime::scattered::Scattered;
use crate::runtime::threads::pieces;
use crate::runtime::thresholds::{LAYER_MEMORY_FACTOR, MAX_LAYERS};
use crate::stop::Result;

/// Polynomials that lie end to end, each with a row of residues for each prime.
#[derive(Clone, Copy)]
pub struct Stacked<'a> {
    pub words: &'a [u32],
    pub polynomials: usize,
}

/// Is given the index of a prime, and that prime's rows of the operands and of the result.
pub type PrimeWork<'a> = dyn Fn(Job, usize, [&[u32]; 2], &mut [u32]) -> Result<()> + Sync + 'a;

/// `load` is that of all primes, and the result has so many polynomials. Only the second operand may be empty.
pub fn each_prime(
    job: Job,
    (primes, load): (usize, Load),
    operands: [Stacked; 2],
    (out, results): (&mut [u32], usize),
    work: &PrimeWork,
) -> Result<()> {
    let (row, terms) = (out.len() / results / primes, out.len() / 2);
    let (bytes, out) =
        (4 * ((operands[0].words.len() + operands[1].words.len() + out.len()) / primes) as u64, Scattered::new(out));
    let one_prime = |mut job: Job, prime: usize| {
        let mut gather = |Stacked { words, polynomials }: Stacked| {
            let row = words.len() / polynomials / primes;
            (polynomials > 1 && row > 0).then(|| job.buffer(polynomials, row)).transpose()
        };
        let mut copies = [gather(operands[0])?, gather(operands[1])?];
        for (rows, Stacked { words, polynomials }) in copies.iter_mut().zip(operands) {
            let (Some(rows), row) = (rows, words.len() / polynomials / primes) else { continue };
            pieces(rows, row, |first, rows| {
                (first..)
                    .zip(rows.chunks_mut(row))
                    .for_each(|(index, to)| to.copy_from_slice(&words[(index * primes + prime) * row..][..row]));
            });
        }
        let own = [0, 1].map_both(|side| {
            let (words, len) = (operands[side].words, operands[side].words.len() / primes);
            copies[side].as_deref().unwrap_or(&words[prime * len..][..len])
        });
        // SAFETY: each prime has rows of its own, and is worked on by one call at a time, which takes each row once.
        let place = |result: usize| unsafe { out.run((result * primes + prime) * row, row) };
        if results == 1 {
            return work(job, prime, own, place(0));
        }
        let mut rows = job.buffer(results, row)?;
        work(job, prime, own, &mut rows)?;
        rows.chunks(row).enumerate().for_each(|(result, from)| place(result).copy_from_slice(from));
        Ok(())
    };
    job.on_device(terms, || load, &mut |job| {
        let (machine, is_on_host) = (job.machine(), job.device.adapter().is_none());
        let room =
            usize::try_from(machine.budget.min(machine.max_memory) / LAYER_MEMORY_FACTOR / bytes).unwrap_or(usize::MAX);
        let (together, at_once) = match is_on_host {
            true if room >= machine.threads => (primes, machine.threads.min(primes)),
            false if job.caller.waiting.may_block() => [room.clamp(1, MAX_LAYERS.min(primes)); 2].into(),
            _ => (1, 1),
        };
        let each = Job { budget: job.budget / at_once as u64, ..job.settled().part(1, primes) };
        (0..primes).step_by(together).try_for_each(|first| match together.min(primes - first) {
            1 => one_prime(each, first),
            count => job
                .device
                .together(count, &|index, device: &dyn Device| one_prime(Job { device, ..each }, first + index)),
        })
    })
}
