//! Measures the GPU to find its fastest tile shapes, and the size from which it is faster than the CPU.

use super::{Job, Request, multiply};
use crate::gpu::{Gpu, Tuned};
use crate::lanes::{Lane, Modulus, Prime};
use crate::lean::{Collected, MapBoth};
use crate::plan::{Shape, Target};
use crate::runtime::clock::best_time;
use crate::runtime::progress::Progress;
use crate::runtime::thresholds::MIN_GPU_CROSSOVER;
use crate::stop::Result;
use num_complex::Complex;
use std::time::Duration;

/// Times a product with this many terms of result, less one. The words serve as residues and as floats from 1 to 2.
fn time(job: Job, target: &Target, terms: usize) -> Result<Duration> {
    let words: Vec<u32> = (0..terms * target.width)
        .map(|_| fastrand::u32(1f32.to_bits()..2f32.to_bits()) ^ fastrand::u32(..) << 31)
        .collected();
    let (operands, mut out) = (<[_; 2]>::from(words.split_at(words.len() / 2)), vec![0; words.len() - target.width]);
    let request = Request {
        shape: Shape::single(terms / 2, terms / 2),
        operands: operands.map_both(|data| target.words(data)),
        target,
    };
    best_time(|| job.at_once(|job| multiply(job, request, &mut out)).map(drop))
}

pub fn search(job: Job, gpu: &Gpu, max_terms: usize) -> Result<Tuned> {
    let (progress, job, modulus) =
        (job.progress.part(1, 3), job.with_progress(Progress::NONE), Modulus::new(998_244_353)?);
    let (residues, mut tuned) = (Target::residues(Some(modulus), Prime::new(&modulus), 1), gpu.tuned());
    for target in [residues, Target::of(Lane::of::<Complex<f32>>())] {
        let (candidates, mut best) = (gpu.tile_range(4 * target.width as u32), (Duration::MAX, tuned));
        for log_invocations in candidates.clone() {
            *tuned.tiles.of(4 * target.width as u32) = log_invocations;
            gpu.retune(tuned);
            let taken = time(job.on(gpu), &target, max_terms / 4)?;
            best = if taken < best.0 { (taken, tuned) } else { best };
            progress.part(1, candidates.clone().count()).finish();
            progress.check()?;
        }
        tuned = best.1;
    }
    gpu.retune(tuned);
    let wins = |terms| {
        progress.check()?;
        let targets = [residues, Target::of(Lane::of::<f32>())];
        targets.iter().try_fold(true, |so_far, target| {
            Ok(so_far && time(job.on(gpu), target, terms)? < time(job, target, terms)?)
        })
    };
    tuned.crossover = crossover(max_terms, wins)?;
    progress.finish();
    Ok(tuned)
}

/// The least size from which the GPU `wins` at every power of two up to `max_terms`.
pub fn crossover(max_terms: usize, wins: impl Fn(usize) -> Result<bool>) -> Result<Option<usize>> {
    let (mut terms, mut least) = (max_terms, None);
    while terms >= MIN_GPU_CROSSOVER && wins(terms)? {
        // A product that fills a transform is one term short of it.
        (terms, least) = (terms / 2, Some(terms - 1));
    }
    Ok(least)
}
