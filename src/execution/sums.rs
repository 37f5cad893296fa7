//! Sums of products whose transforms fit in memory, in one lane or through the CRT.

use super::product::{crt_lanes, direct_lane, measured};
use super::{Job, Load, Lowered};
use crate::backend::{Report, Spectra};
use crate::cpu::{SumTask, lift, sum_in_lane};
use crate::lanes::{Node, Words};
use crate::lean::MapBoth;
use crate::plan::{Batch, Bound, Keep, Lanes, Pairing, Shape, Sums, Target};
use crate::runtime::thresholds::MAX_LANES;
use crate::stop::Result;

/// The operands are integers of any width, or floats like the target's.
#[derive(Clone, Copy)]
pub struct SumRequest<'a> {
    pub sums: Sums,
    pub operands: [Words<'a>; 2],
    pub target: &'a Target,
    /// Where the transforms of each operand are kept, if it is prepared.
    pub spectra: [Option<&'a Spectra>; 2],
}

impl SumRequest<'_> {
    pub fn load(&self) -> Load {
        let [a, b, results] = self.sums.pairing.polynomials();
        // A product is three transforms.
        let shape = Shape { count: self.sums.count * (a + b + results).div_ceil(3), ..self.sums.shape };
        Load::of_products(&shape, self.operands.map_both(|terms| terms.width), self.target)
    }
}

/// Writes the results of a request in each lane, one lane after another and each times its factor. It says whether it
/// could, and if not it has written nothing.
pub type InLanes<'a> = dyn Fn(Job, &SumRequest, (&Batch, &Lanes), &mut [u32]) -> Result<bool> + 'a;

/// Says whether the shape, the integers and the budget allow this way. Floats are finite and of moderate size.
pub fn sum_products<'a>(
    mut job: Job<'a>,
    request: SumRequest<'a>,
    in_lanes: &InLanes,
    out: &mut [u32],
) -> Result<bool> {
    let (SumRequest { sums, target, operands: [a, b], .. }, machine) = (request, job.machine());
    let unwrapped = target.lane.map_or(Node::CYCLIC, |lane| lane.unwrapped_node());
    let suits_lane = !matches!(sums.shape.keep, Keep::Wrap { node, .. } if node.0 < unwrapped.0);
    let given = (size_of_val(a.data) + size_of_val(b.data)) as u64;
    if !(suits_lane && sums.shape.suits_transform(machine.min_len)) || job.is_reference() || 2 * given > job.budget() {
        return Ok(false);
    }
    // As one of a batch, a product is not cut into blocks.
    let (batch, mut lowered) = (Batch::new(&Shape { count: 2, ..sums.shape }, unwrapped, machine.min_len)?, None);
    let lanes = match direct_lane(&machine, target, &batch, sums.shape.out_len()) {
        Some(lanes) => Some(lanes),
        None => {
            let [(x, a), (y, b)] = [measured(&mut job, a, target)?, measured(&mut job, b, target)?];
            let (bound, is_narrow) =
                (Bound::new(&sums.shape, &a, &b), x.words().width.max(y.words().width) <= MAX_LANES);
            lowered = Some([x, y]);
            let bound = Bound { log: bound.log + (sums.pairing.most_pairs() as f64).log2(), ..bound };
            crt_lanes(&job, bound, batch.len, batch.node).filter(|_| is_narrow)
        }
    };
    let Some(lanes) = lanes else { return Ok(false) };
    let request = SumRequest {
        operands: lowered.as_ref().map_or([a, b], |both| both.each_ref().map_both(Lowered::words)),
        ..request
    };
    let (width, total) = (lanes.get(0).0.width(), sums.out_total());
    if matches!(lanes, Lanes::Direct(_)) && width == target.width {
        return in_lanes(job, &request, (&batch, &lanes), out);
    } else if 4 * (total * width) as u64 * lanes.count() as u64 > job.budget() {
        return Ok(false);
    }
    let mut residues = job.buffer(total, lanes.count() * width)?;
    let is_done = in_lanes(job, &request, (&batch, &lanes), &mut residues)?;
    if is_done {
        lift::from_lanes(job.cpu().set, &lanes, Words::unsigned(&residues, width), target, out)?;
    }
    Ok(is_done)
}

/// The [`InLanes`] of the CPU.
pub fn sum_on_cpu(job: Job, request: &SumRequest, (batch, lanes): (&Batch, &Lanes), out: &mut [u32]) -> Result<bool> {
    let (&SumRequest { ref sums, operands, spectra, .. }, threads) = (request, job.machine().threads);
    let held = |side: usize| {
        let copies = if spectra[side].is_some() { lanes.count() } else { sums.count.min(threads) };
        (sums.pairing.polynomials()[side] * copies) as u64
    };
    let transforms = match sums.pairing {
        Pairing::Matrices { rows: 1, inner, columns: 1 } => {
            (0..2).filter(|&side| sums.is_shared[side]).map(held).sum::<u64>()
                + 3 * threads.min(sums.count * inner) as u64
        }
        _ => held(0) + held(1) + sums.results().min(threads) as u64,
    };
    if transforms.saturating_mul(4 * (batch.len * lanes.get(0).0.width()) as u64) > job.budget() {
        return Ok(false);
    }
    let (task, len) = (
        SumTask { sums, batch, operands, spectra, progress: job.progress.part(1, lanes.count()) },
        out.len() / lanes.count(),
    );
    lanes.iter().zip(out.chunks_mut(len)).try_for_each(|(lane, out)| sum_in_lane(job.cpu(), task, lane, out))?;
    job.record(batch.len, lanes.count(), &Report::default());
    Ok(true)
}
