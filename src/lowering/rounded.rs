//! Correctly rounded products of floats.

use super::extended::Extended;
use super::fixed_point::{self, Precision};
use super::termwise::{Goal, Series, Sum};
use crate::execution::{Job, Load, Request, on_device};
use crate::lanes::Real;
use crate::lean::{Collected, MapBoth};
use crate::plan::{Keep, Target};
use crate::runtime::thresholds::{DIRECT_STEPS, PIECE_COST_BITS};
use crate::stop::{Result, Stop};
use bytemuck::{cast_slice, cast_slice_mut};
use std::ops::Range;

/// The operands are finite, and a term is `parts` floats. A result beyond the range is infinite.
pub async fn multiply<F: Real>(job: Job<'_>, request: Request<'_>, parts: usize, out: &mut [F]) -> Result<()> {
    let (job, shape) = (job.with_spectra(None), request.shape);
    let bits = request.operands.map_both(|terms| fixed_point::exact_bits::<F>(job.cpu().set, cast_slice(terms.data)));
    let is_wide = shape.count == 1 && bits[0] + bits[1] > PIECE_COST_BITS && !job.is_reference();
    let is_large = shape.a_len.saturating_mul(shape.b_len) > DIRECT_STEPS || job.engine.settings.schoolbook_terms == 0;
    let open = match (is_wide && is_large).then(|| by_bounds(job, request, parts, out)) {
        None | Some(Err(Stop::Unfit(_) | Stop::Refused(_))) => 0..shape.out_total(),
        Some(open) => open?,
    };
    let (request, out) = match shape.keep {
        _ if open.is_empty() => return Ok(()),
        Keep::Window { .. } => (request.restricted(open.clone()).0, &mut out[open.start * parts..open.end * parts]),
        Keep::Wrap { .. } => (request, out),
    };
    let width = request.target.width + 1;
    let (terms, out) = (request.shape.out_total(), cast_slice_mut(out));
    let load = || Load::of_products(&request.shape, [width; 2], &Target::wide(2 * width));
    on_device!(job, terms, load, |job| fixed_point::multiply(job, Precision::Exact, request, out).await)
}

/// Writes the terms whose rounding a narrower product settles, and gives a range that holds all the others.
fn by_bounds<F: Real>(mut job: Job, request: Request, parts: usize, out: &mut [F]) -> Result<Range<usize>> {
    let operands = request.each_operand(|terms, len| {
        job.reserve((len * parts * size_of::<Extended>()) as u64)?;
        let floats =
            |part| cast_slice::<_, F>(terms.data).iter().skip(part).step_by(parts).filter(move |_| part < parts);
        Ok([0, 1].map_both(|part| Series::new(0, floats(part).map(|float| Extended::of(float.widen())).collected())))
    })?;
    let (mut start, mut end) = (usize::MAX, 0);
    for part in 0..parts {
        let job = job.part(1, parts);
        let balls = Sum::of(operands.both(), part).kept(job, &request.shape, Goal::Rounded(F::FORMAT))?;
        for (at, ball) in balls.iter().enumerate() {
            match ball.rounded(F::FORMAT) {
                Some(float) => out[at * parts + part] = F::nearest(float),
                None => (start, end) = (start.min(at), end.max(at + 1)),
            }
        }
    }
    Ok(start..end)
}
