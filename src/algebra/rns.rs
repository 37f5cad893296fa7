//! A residue number system: integers into it and out again, and sums of products modulo all its primes.

use super::sums::{self, on_arrays};
use crate::backend::Spectra;
use crate::execution::arrays::{Rows, Session};
use crate::execution::{Job, Stacked, SumRequest, each_prime};
use crate::gpu::block_on;
use crate::lanes::{Arithmetic, Modular, Modulus, Words};
use crate::lean::{Collected, MapBoth, vec_of};
use crate::lowering::Rules;
use crate::plan::Dims;
use crate::runtime::memory::zeros;
use crate::runtime::threads::{each, pieces};
use crate::runtime::thresholds::STRIP_LEN;
use crate::stop::Result;
use num_bigint::{BigInt, BigUint, Sign};

/// `start` plus the weighted sum of the values, as its high 128 bits and its low 64.
#[inline(always)]
fn dot(start: u128, values: impl Iterator<Item = u64>, weights: &[u64]) -> (u128, u64) {
    let (carries, sum) = values.zip(weights).fold((0, start), |(carries, sum), (value, &weight)| {
        let (sum, carry) = sum.overflowing_add(u128::from(value) * u128::from(weight));
        (carries + u64::from(carry), sum)
    });
    (u128::from(carries) << 64 | sum >> 64, sum as u64)
}

/// Fills a row for each prime. There is an integer.
pub fn to_residues(primes: &[Modulus], integers: &[BigInt], out: &mut [u64]) {
    let limbs = integers.iter().map(|integer| integer.iter_u64_digits().len()).max().unwrap_or(0);
    each(out, integers.len(), &|index, row| {
        let prime = primes[index];
        let weights =
            vec_of(std::iter::successors(Some(1), |&weight| Some(prime.reduce(u128::from(weight) << 64))).take(limbs));
        pieces(row, 1, |first, row| {
            for (residue, integer) in row.iter_mut().zip(&integers[first..]) {
                let (high, low) = dot(0, integer.iter_u64_digits(), &weights);
                let magnitude = prime.reduce(u128::from(prime.reduce(high)) << 64 | u128::from(low));
                *residue = if integer.sign() == Sign::Minus { prime.sub(0, magnitude) } else { magnitude };
            }
        });
    });
}

/// With Q the product of the primes, each integer is in 0..Q, or if it is centred, above -Q / 2 and at most Q / 2.
pub fn from_residues(primes: &[Modulus], residues: &[u64], is_centred: bool, out: &mut [BigInt]) {
    let (all, len) = (primes.iter().map(Modulus::value).product::<BigUint>(), out.len());
    // 1 modulo one prime, and 0 modulo the others.
    let unit = |prime: &Modulus| {
        let others = &all / prime.value();
        (others.clone() * prime.invert(prime.reduce_words(&others.to_u32_digits(), false))).to_u64_digits()
    };
    let (units, half, limbs) = (vec_of(primes.iter().map(unit)), &all >> 1, all.iter_u64_digits().len());
    // A row for each limb, with a column for each prime.
    let weights =
        vec_of((0..limbs).flat_map(|limb| units.iter().map(move |unit| unit.get(limb).copied().unwrap_or(0))));
    each(out, STRIP_LEN, &|strip, out| {
        let (mut own, mut sum) = (vec![0; primes.len()], vec![0u64; limbs + 2]);
        for (index, integer) in (strip * STRIP_LEN..).zip(out) {
            own.iter_mut().zip(residues[index..].iter().step_by(len)).for_each(|(to, from)| *to = *from);
            let mut top = 0;
            for (limb, weights) in sum.iter_mut().zip(weights.chunks(primes.len())) {
                (top, *limb) = dot(top, own.iter().copied(), weights);
            }
            sum[limbs..].copy_from_slice(&[top as u64, (top >> 64) as u64]);
            let reduced = BigUint::from_slice(bytemuck::cast_slice(&sum)) % &all;
            *integer = if is_centred && reduced > half { -BigInt::from(&all - reduced) } else { reduced.into() };
        }
    });
}

/// From polynomials of `len` words with a row for each prime, to all the rows of each prime.
pub fn by_primes(words: &[u32], primes: usize, len: usize) -> Vec<Vec<u32>> {
    (0..primes).map(|prime| vec_of(words.chunks(len.max(1)).skip(prime).step_by(primes)).concat()).collected()
}

/// Checks arrays of residues, and reads them as polynomials with a row of u64 for each prime.
pub async fn download(session: &Session<'_>, rows: &Rows, out: &mut [u32]) -> Result<()> {
    let (Dims { columns, .. }, widths) = (rows.dims, vec_of(rows.links.iter().map(|link| link.ring.lane().width())));
    let mut read = widths.iter().map(|width| zeros(rows.dims.len() * width)).collected::<Result<Vec<Vec<u32>>>>()?;
    session.settle(&rows.links, Some(&mut vec_of(read.iter_mut().map(Vec::as_mut_slice)))).await?;
    each(out, 2 * columns.max(1), &|row, out| {
        let (index, width) = (row / widths.len(), widths[row % widths.len()]);
        let residues = read[row % widths.len()][index * columns * width..].chunks(width);
        out.chunks_exact_mut(2)
            .zip(residues)
            .for_each(|(to, from)| to.copy_from_slice(&[from[0], from.get(1).copied().unwrap_or(0)]));
    });
    Ok(())
}

/// Gives where the transforms of both operands are kept, for the prime of an index.
pub type SpectraOf<'a> = dyn Fn(usize) -> [Option<&'a Spectra>; 2] + Sync + 'a;

/// The request has a row of u64 for each prime in each polynomial, and so has the result.
pub fn sum(job: Job, primes: &[&Rules], request: SumRequest, spectra: &SpectraOf, out: &mut [u32]) -> Result<()> {
    let (sums, load) = (request.sums, request.load().repeated(primes.len()));
    let operands = [0, 1].map_both(|side| {
        let words = request.operands[side];
        Stacked { words: words.data, polynomials: words.len() / primes.len() / sums.len(side) }
    });
    let one_prime = |job: Job, prime: usize, own: [&[u32]; 2], out: &mut [u32]| {
        // Work that shares its dispatches with other primes cannot keep a transform of its own.
        let spectra = if job.device.adapter().is_some() { [None; 2] } else { spectra(prime) };
        let request = SumRequest {
            sums,
            operands: own.map_both(|words| Words::unsigned(words, 2)),
            target: &primes[prime].target(2),
            spectra,
        };
        sums::sum(job, primes[prime], request, out)
    };
    if sums.as_products().is_some() {
        return each_prime(job, (primes.len(), load), operands, (out, sums.results()), &one_prime);
    }
    job.on_device(out.len() / 2, || load, &mut |job| {
        let terms = &|side: usize, upload: &on_arrays::Upload| {
            let own = by_primes(operands[side].words, primes.len(), 2 * sums.len(side));
            upload(&|prime| Words::unsigned(&own[prime], 2))
        };
        let read = &mut |session: &Session, rows: &Rows| block_on(download(session, rows, out));
        if job.device.adapter().is_some() && on_arrays::in_primes(job, &sums, primes, (terms, request.spectra), read)? {
            return Ok(());
        }
        each_prime(job.settled(), (primes.len(), load), operands, (out, sums.results()), &one_prime)
    })
}
