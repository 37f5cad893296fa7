//! The check of float transforms whose length is a power of two, which uses [`Halving`]. A transform of any other
//! length is computed as a product, and that product is checked instead.

use super::probe::fresh_points;
use crate::backend::{Inspection, Inspector, Report};
use crate::cpu::halving::Halving;
use crate::cpu::scan;
use crate::error::Error;
use crate::execution::{Job, Verify};
use crate::lanes::{Floats, Sample, Words, unit_root};
use crate::plan::Dft;
use crate::runtime::clock::Stopwatch;
use crate::runtime::threads::summarise;
use crate::runtime::thresholds::TRANSFORM_CHECK_TOLERANCE;
use crate::stop::Result;
use bytemuck::cast_slice;
use num_complex::Complex;
use std::ops::Range;

/// Transforms on the CPU.
type Recompute<'a> = dyn Fn(Dft, &[u32], &mut [u32]) -> Result<()> + Sync + 'a;

/// The terms are at least 4 complex f32 for each sequence.
#[derive(Clone, Copy)]
pub struct TransformCheck<'a> {
    pub job: Job<'a>,
    pub dft: Dft,
    pub x: &'a [u32],
    pub recompute: &'a Recompute<'a>,
}

impl Inspector for TransformCheck<'_> {
    fn round(&self, results: Range<usize>) -> Box<dyn Inspection + '_> {
        let dft = Dft { count: results.len() / self.dft.len, ..self.dft };
        Box::new(Self { dft, x: Words::unsigned(self.x, 2).slice(results).data, ..*self })
    }
}

impl Inspection for TransformCheck<'_> {
    fn receive(&self, _: usize, terms: Words, out: &mut [u32]) {
        out.copy_from_slice(terms.data);
    }

    /// Rounding errors can now and then add up in the quick check, so floats that fail it are compared before they are
    /// refused.
    fn conclude(&self, out: &mut [u32], report: &mut Report) -> Result<()> {
        let stopwatch = Stopwatch::start();
        let is_right = match self.job.engine.settings.verify {
            Verify::Off => true,
            verify => (verify == Verify::Quick && self.floats_pass(cast_slice(out))?) || self.matches_cpu(out)?,
        };
        report.check += stopwatch.elapsed();
        if is_right { Ok(()) } else { Err(Error::CheckFailed.into()) }
    }
}

impl TransformCheck<'_> {
    fn scale(&self) -> f64 {
        if self.dft.scaled { 1.0 / self.dft.len as f64 } else { 1.0 }
    }

    /// Infinite if any term is not finite.
    fn norm(&self, terms: &[Complex<f32>]) -> f64 {
        scan::size::<f32>(self.job.cpu().set, cast_slice(terms)).norm()
    }

    /// By Parseval's identity, a share of the 2-norm of the true values.
    fn tolerance(&self, terms: &[Complex<f32>]) -> f64 {
        TRANSFORM_CHECK_TOLERANCE * self.scale() * (self.dft.len as f64).sqrt() * self.norm(terms)
    }

    fn floats_pass(&self, result: &[Complex<f32>]) -> Result<bool> {
        let (len, order, mut rng) = (self.dft.len, self.dft.len as u64, fresh_points());
        let power = |k| Sample::from_complex(unit_root(if self.dft.conjugate { order - k } else { k }, order));
        let random = || Sample::from_complex(Complex::cis(std::f64::consts::TAU * rng.f64()));
        let halving = Halving::new((self.job.cpu().set, Floats::<Complex<f32>>::default()), len, power, random);
        let piece = |first: usize, result: &[Complex<f32>]| {
            let (mut scratch, x) = (self.job.cpu().pool.take(2 * len)?, cast_slice(self.x));
            Ok(x[first * len..].chunks(len).zip(result.chunks(len)).all(|(terms, values)| {
                let (tolerance, from_terms) = (self.tolerance(terms), halving.of_terms(terms, &mut scratch));
                let mut pairs = from_terms.into_iter().zip(halving.of_values(values, &mut scratch));
                pairs.all(|(x, y)| (x.to_complex() * self.scale() - y.to_complex()).norm() <= tolerance)
            }))
        };
        summarise(result, len, piece, |x: Result<bool>, y| Ok(x? & y?))
    }

    fn matches_cpu(&self, result: &[u32]) -> Result<bool> {
        let expected = &mut *self.job.cpu().pool.take::<u32>(result.len())?;
        (self.recompute)(self.dft, self.x, expected)?;
        let errors: &mut [Complex<f32>] = bytemuck::cast_slice_mut(expected);
        errors.iter_mut().zip(cast_slice::<_, Complex<f32>>(result)).for_each(|(error, value)| *error -= value);
        let mut sequences = errors.chunks(self.dft.len).zip(cast_slice(self.x).chunks(self.dft.len));
        Ok(sequences.all(|(errors, x)| self.norm(errors) <= self.tolerance(x)))
    }
}
