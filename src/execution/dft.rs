//! Transforms of complex floats.

use super::Job;
use super::check::TransformCheck;
use crate::backend::{BatchKind, Report, Task};
use crate::cpu::natural_order;
use crate::lanes::{Lane, Words};
use crate::plan::{Batch, Dft, Lanes, Plan, Sizes, Target};
use crate::runtime::pending::{Pending, finished};
use crate::stop::Result;

/// Says whether the device could do it. Only the CPU takes lengths that are not powers of two.
pub fn transform<'a>(job: Job<'a>, lane: Lane, dft: Dft, x: &'a [u32], out: &'a mut [u32]) -> Pending<'a, bool> {
    Box::pin(in_lane(job, lane, dft, x, out))
}

async fn in_lane(mut job: Job<'_>, lane: Lane, dft: Dft, x: &[u32], out: &mut [u32]) -> Result<bool> {
    let (batch, element) = (Batch::of_transforms(dft), 4 * lane.width());
    let plan = &if job.device.adapter().is_none() {
        job.reserve(natural_order::working_bytes(&lane, dft))?;
        Plan { batch, items_per_round: dft.count, device_bytes: 0 }
    } else {
        // The check works in twice the memory of each sequence that it has in hand.
        let (mut machine, in_hand) = (job.machine(), dft.count.min(crate::runtime::threads::available()));
        machine.budget = machine.budget.saturating_sub((2 * dft.len * element * in_hand) as u64);
        let suits = job.has(&lane) && dft.len.is_power_of_two() && dft.len >= machine.min_len;
        let plan = suits.then(|| job.fit(&machine, batch, &Sizes { square: true, ..Sizes::plain(element) }));
        let Some(Ok(plan)) = plan else { return Ok(false) };
        plan
    };
    let recompute =
        &|dft, x: &[u32], out: &mut [u32]| finished(transform(job.for_second_opinion(), lane, dft, x, out)).map(drop);
    let (target, mut report) = (&Target::of(lane), Report::default());
    let task = Task {
        work: BatchKind::Transform(dft),
        plan,
        lanes: &Lanes::Direct(lane),
        operands: [Words::unsigned(x, lane.width()); 2],
        target,
        returned: target,
        spectra: None,
        progress: job.progress,
        controls: job.controls(),
        inspector: &TransformCheck { job, dft, x, recompute },
    };
    job.device.run(&task, out, &mut report).await.map(drop)?;
    job.record(dft.len, 1, &report);
    Ok(true)
}
