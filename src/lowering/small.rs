//! Small products of floats, which are summed directly. At these sizes a transform would not save enough time to
//! justify its rounding error.

use crate::cpu::direct;
use crate::execution::{Fold, Job};
use crate::lanes::Real;
use crate::lean::MapBoth;
use crate::plan::{Keep, Shape};
use crate::runtime::memory::scratch;
use crate::runtime::threads::pieces;
use crate::runtime::thresholds::{DIRECT_BATCHED_STEPS, DIRECT_STEPS, DIRECT_STRIP_LEN, SHORT_TERMS};
use std::ops::Range;

pub fn is_small(job: &Job, shape: &Shape) -> bool {
    let (short, long) = (shape.a_len.min(shape.b_len), shape.a_len.max(shape.b_len));
    let steps = short.saturating_mul(if let Keep::Window { len, .. } = shape.keep { len.min(long) } else { long });
    let is_cheap = steps.saturating_mul(shape.count) <= DIRECT_STEPS;
    job.engine.settings.schoolbook_terms > 0 && (is_cheap || (steps <= DIRECT_BATCHED_STEPS && job.allows_shortcuts()))
}

/// Whether the CPU's own kernels would sum these products directly.
pub fn is_schoolbook(job: &Job, shape: &Shape) -> bool {
    shape.a_len.min(shape.b_len) <= job.engine.settings.schoolbook_terms
        && matches!(shape.keep, Keep::Window { .. })
        && job.device.adapter().is_none()
        && job.allows_shortcuts()
}

/// The direct sums, on the CPU, of terms of `parts` floats. Says whether they stand, which they do if they are well
/// within the range.
pub fn multiply<F: Real>(job: Job, shape: &Shape, [a, b]: [&[F]; 2], parts: usize, out: &mut [F]) -> bool {
    let sum = |ranges: [Range<usize>; 2], start: usize, sums: &mut [f64]| {
        let operands = [0, 1].map_both(|side| &[a, b][side][ranges[side].start * parts..ranges[side].end * parts]);
        direct::multiply(job.cpu().set, operands, parts, start, sums);
    };
    pieces(out, shape.out_len() * parts, |first, items| {
        for (item, out) in (first..).zip(items.chunks_mut(shape.out_len() * parts)) {
            let ([a, b, _], single) = (shape.item(item), Shape { count: 1, ..*shape });
            if let Keep::Wrap { .. } = shape.keep {
                let (mut whole, fold) = (vec![0.0; shape.full_len() * parts], Fold::of(shape));
                sum([a, b], 0, &mut whole);
                for (at, float) in out.iter_mut().enumerate() {
                    let term = |from: usize, minus| whole[from * parts + at % parts] * if minus { -1.0 } else { 1.0 };
                    *float = F::nearest(fold.sum(shape.full_len(), at / parts, &term, &|x, y| x + y).unwrap_or(0.0));
                }
                continue;
            }
            for (at, out) in (0..).step_by(DIRECT_STRIP_LEN).zip(out.chunks_mut(DIRECT_STRIP_LEN * parts)) {
                let (strip, [i, j]) = single.restricted(at..at + out.len() / parts);
                let ranges = [a.start + i.start..a.start + i.end, b.start + j.start..b.start + j.end];
                let start = if let Keep::Window { start, .. } = strip.keep { start } else { 0 };
                scratch::<f64, { 4 * SHORT_TERMS }, _>(out.len(), |sums| {
                    sum(ranges, start, sums);
                    out.iter_mut().zip(sums).for_each(|(float, sum)| *float = F::nearest(*sum));
                });
            }
        }
    });
    job.record_on_cpu(0, 0);
    job.progress.finish();
    let limit = F::max_value() * F::nearest(0.5);
    out.iter().fold(true, |all, float| all & (float.abs() <= limit))
}
