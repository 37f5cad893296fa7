//! Products of finite floats whose magnitudes are moderate enough that a transform cannot overflow or underflow.

use super::fixed_point::{self, Precision};
use crate::backend::Report;
use crate::execution::{self, Job, Lowered, Request};
use crate::lanes::{Lane, Node, Sample, Words};
use crate::lean::MapBoth;
use crate::plan::{Keep, Target};
use crate::reference;
use crate::runtime::pending::{Pending, ready};
use crate::runtime::threads::pieces;
use crate::stop::Result;
use bytemuck::{cast_slice, cast_slice_mut};

pub fn words<T: Sample>(values: &[T]) -> Words<'_> {
    Words::unsigned(cast_slice(values), size_of::<T>() / 4)
}

/// On the job's device.
pub fn multiply<'a, T: Sample>(job: Job<'a>, request: Request<'a>, out: &'a mut [T]) -> Pending<'a> {
    if job.is_reference() {
        job.record(0, 0, &Report::default());
        let operands = request.operands.map_both(|terms| cast_slice(terms.data));
        return ready(reference::multiply_floats(&request.shape, operands, out, job.progress));
    }
    match execution::multiply_short(&job, &request, cast_slice_mut(out)) {
        Some(outcome) => ready(outcome),
        None => Box::pin(planned(job, Lane::of::<T>(), request, cast_slice_mut(out))),
    }
}

async fn planned(mut job: Job<'_>, lane: Lane, request: Request<'_>, out: &mut [u32]) -> Result<()> {
    if !job.has(&lane) {
        return fixed_point::multiply(job, Precision::Norm, request, out).await;
    }
    let is_cyclic =
        matches!(request.shape.keep, Keep::Wrap { node: Node::CYCLIC, .. }) && request.shape.suits_transform(1);
    if !(lane.is_real() && is_cyclic) {
        return execution::multiply(job, request, out).await.map(drop);
    }
    // The halving for real terms works modulo x^n + 1 only.
    let (width, target) = (lane.width(), &Target::of(lane.of_points()));
    let complex = request.each_operand(|reals, _| {
        let mut points = job.buffer(reals.len(), 2 * width)?;
        copy_floats(width, (reals.data, 1), (&mut points, 2));
        Ok(Lowered::new(points, 2 * width, false))
    })?;
    let mut product = job.buffer(out.len(), 2)?;
    execution::multiply(
        job,
        Request { operands: complex.both().map_both(Lowered::words), target, ..request },
        &mut product,
    )
    .await
    .map(drop)?;
    copy_floats(width, (&product, 2), (out, 1));
    Ok(())
}

/// Copies the first float of each term, between terms of so many floats, and makes any second one zero.
fn copy_floats(width: usize, (from, from_parts): (&[u32], usize), (to, to_parts): (&mut [u32], usize)) {
    fn copy<V: bytemuck::Pod + Default + Send + Sync>(from: &[V], from_parts: usize, to: &mut [V], to_parts: usize) {
        pieces(to, to_parts, |first, to| {
            to.fill(V::default());
            to.iter_mut()
                .step_by(to_parts)
                .zip(from[first * from_parts..].iter().step_by(from_parts))
                .for_each(|(to, from)| *to = *from);
        });
    }
    match width {
        1 => copy(from, from_parts, to, to_parts),
        _ => copy::<u64>(cast_slice(from), from_parts, cast_slice_mut(to), to_parts),
    }
}
