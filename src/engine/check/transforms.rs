//! The check of transforms whose length is a power of two, by [`Halving`]. Any other is checked as the product that it
//! is made of.

use super::fresh_points;
use crate::arith::{Arithmetic, Floats, Prime, Sample, unit_root};
use crate::cpu::halving::Halving;
use crate::engine::Job;
use crate::engine::fourier::complex::on_cpu;
use crate::plan::Fourier;
use crate::plan::thresholds::{CHECK_BITS, TRANSFORM_CHECK_TOLERANCE};
use crate::progress::Progress;
use crate::threads::summarise;
use crate::{Complex, Error, Result, Verify, memory};

/// Whether `agree` holds for each sequence, given its values and the two numbers that it and they reduce to.
fn all_agree<A: Arithmetic>(
    job: Job,
    halving: &Halving<A>,
    (len, x, result): (usize, &[A::Value], &[A::Value]),
    agree: impl Fn(&[A::Value], [A::Value; 2], [A::Value; 2]) -> bool + Sync,
) -> Result<bool> {
    let piece = |first: usize, result: &[A::Value]| {
        let mut scratch = job.cpu().pool.take(2 * len)?;
        Ok(x[first * len..].chunks(len).zip(result.chunks(len)).all(|(terms, values)| {
            agree(terms, halving.of_terms(terms, &mut scratch), halving.of_values(values, &mut scratch))
        }))
    };
    summarise(result, len, piece, |x: Result<bool>, y| Ok(x? & y?))
}

/// `x` and `result` are reduced.
pub fn prime_transforms(job: Job, prime: &Prime, fourier: Fourier, x: &[u32], result: &[u32]) -> Result<()> {
    let (len, log_len) = (fourier.len, fourier.len.ilog2());
    let is_right = match job.engine.settings.verify {
        Verify::Off => true,
        Verify::Quick => {
            let root = prime.pow(prime.root_of_order(log_len), if fourier.conjugate { len as u64 - 1 } else { 1 });
            let scale = if fourier.scaled { prime.shift_down(1, log_len) } else { 1 };
            // An error leaves a nonzero polynomial of degree log n in the random numbers, which is zero for at most
            // log n / p of them.
            let runs = (CHECK_BITS / (f64::from(prime.p) / f64::from(log_len)).log2()).ceil() as usize;
            let mut rng = fresh_points();
            (0..runs).try_fold(true, |so_far, _| {
                let (power, random) = (|exponent| prime.pow(root, exponent), || rng.u32(..prime.p));
                let halving = Halving::new((job.cpu().set, *prime), len, power, random);
                let agree = |_: &[u32], terms: [u32; 2], values| terms.map(|sum| prime.mul(sum, scale)) == values;
                Ok::<_, Error>(so_far && all_agree(job, &halving, (len, x, result), agree)?)
            })?
        }
        Verify::Full => {
            let mut expected = memory::zeros(result.len())?;
            job.cpu().prime_fourier(prime, fourier, x, &mut expected, Progress::NONE)?;
            expected == result
        }
    };
    if is_right { Ok(()) } else { Err(Error::CheckFailed) }
}

fn squared_norm(terms: &[Complex<f32>]) -> f64 {
    let piece = |_, terms: &[Complex<f32>]| {
        // Independent sums, which the compiler can put in registers side by side.
        let mut sums = [0.0; 8];
        for floats in bytemuck::cast_slice::<_, f32>(terms).chunks_exact(sums.len()) {
            sums.iter_mut().zip(floats).for_each(|(sum, &float)| *sum += f64::from(float) * f64::from(float));
        }
        sums.iter().sum()
    };
    summarise(terms, 4, piece, |x: f64, y| x + y)
}

/// A sequence has at least 4 terms. Rounding errors can now and then add up in the quick check, so a result that fails
/// it is recomputed and compared before it is refused.
pub fn complex_transforms(job: Job, fourier: Fourier, x: &[Complex<f32>], result: &[Complex<f32>]) -> Result<()> {
    let (len, order) = (fourier.len, fourier.len as u64);
    let scale = if fourier.scaled { 1.0 / len as f64 } else { 1.0 };
    // By Parseval's identity, a share of the 2-norm of the true values.
    let tolerance = |terms: &[_]| TRANSFORM_CHECK_TOLERANCE * scale * (len as f64 * squared_norm(terms)).sqrt();
    let passes_quickly = || {
        let power = |k| Sample::from_complex(unit_root(if fourier.conjugate { order - k } else { k }, order));
        let mut rng = fresh_points();
        let random = || Sample::from_complex(Complex::cis(std::f64::consts::TAU * rng.f64()));
        let halving = Halving::new((job.cpu().set, Floats::<Complex<f32>>::default()), len, power, random);
        all_agree(job, &halving, (len, x, result), |terms, from_terms, from_values| {
            let tolerance = tolerance(terms);
            (0..2).all(|side| {
                (from_terms[side].to_complex() * scale - from_values[side].to_complex()).norm() <= tolerance
            })
        })
    };
    match job.engine.settings.verify {
        Verify::Off => return Ok(()),
        Verify::Quick if passes_quickly()? => return Ok(()),
        _ => {}
    }
    let mut errors = memory::zeros(result.len())?;
    on_cpu(job.unbounded().with_progress(Progress::NONE), fourier, x, &mut errors)?;
    errors.iter_mut().zip(result).for_each(|(error, value)| *error -= value);
    // The comparison is false for a NaN.
    let is_right = errors.chunks(len).zip(x.chunks(len)).all(|(errors, x)| squared_norm(errors).sqrt() <= tolerance(x));
    if is_right { Ok(()) } else { Err(Error::CheckFailed) }
}
