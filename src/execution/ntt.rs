//! Chooses a device for a transform modulo a prime, and runs it there in one lane.

use super::check::{Comparison, NttCheck, Weights};
use super::{Backend, Job, Load, Verify, on_device};
use crate::backend::{Inspection, NttTask, Report, Schedule, Unchecked};
use crate::plan::{Direction, Domain, Machine, Ntt};
use crate::runtime::pending::finished;
use crate::runtime::threads::pieces;
use crate::runtime::thresholds::{MAX_ARRAY_LEN, MAX_PASS_STAGES, ROUND_SEQUENCES};
use crate::stop::{Lack, Result, Setback, Stop};

/// Says whether the device could do it; if not, nothing is written. Without a source it works in place, and each
/// sequence is then whole or untouched after a fault of the device.
pub async fn transform_residues(
    job: Job<'_>,
    ntt: Ntt,
    domain: &Domain,
    source: Option<&[u32]>,
    out: &mut [u32],
) -> Result<bool> {
    let (mut done, load) = (0, || Load::of_residue_transforms(ntt, domain.field.width()));
    on_device!(job, ntt.count * ntt.out_len(), load, |job| the_rest(job, (ntt, &mut done), domain, source, out).await)
}

/// On the job's device, the sequences after those that are done.
async fn the_rest(
    job: Job<'_>,
    (ntt, done): (Ntt, &mut usize),
    domain: &Domain,
    source: Option<&[u32]>,
    out: &mut [u32],
) -> Result<bool> {
    if job.device.adapter().is_none() {
        return run(job, &NttTask { done: *done, ..task(job, ntt, domain, source) }, out).await.map(|()| true);
    }
    let Some(most) = sequences_in_round(job, ntt, domain.field.width()) else {
        return match job.engine.settings.backend {
            Backend::Auto => Err(job.too_long()),
            _ if *done > 0 => Err(Setback::Full.into()),
            _ => Ok(false),
        };
    };
    while *done < ntt.count {
        let round = Ntt { count: most.min(ntt.count - *done), ..ntt };
        let job = job.part(round.count, ntt.count);
        Box::pin(in_round(job, [ntt, round], *done, domain, source, out)).await?;
        *done += round.count;
    }
    Ok(true)
}

fn task<'a>(job: Job<'a>, ntt: Ntt, domain: &'a Domain, source: Option<&'a [u32]>) -> NttTask<'a> {
    let (budget, progress, controls) = (job.budget(), job.progress, job.controls());
    NttTask { ntt, domain, source, done: 0, budget, progress, controls, inspection: &Unchecked }
}

async fn run(job: Job<'_>, task: &NttTask<'_>, out: &mut [u32]) -> Result<()> {
    let mut report = Report::default();
    job.device.transform(task, out, &mut report).await.map_err(|error| match error {
        Stop::Unfit(Lack::Budget { needed, .. }) => job.over_budget(needed),
        other => other,
    })?;
    job.record(task.ntt.out_len(), 1, &report);
    Ok(())
}

/// The most that fit the device and the budget at once, if one does.
fn sequences_in_round(job: Job, ntt: Ntt, width: usize) -> Option<usize> {
    let (machine, bytes) = (job.machine(), |terms: usize| 4 * (terms * width) as u64);
    let takes_two_passes = job.engine.settings.schedule == Schedule::Fused
        && !matches!(ntt.direction, Direction::Extend(_))
        && ntt.len.ilog2() <= 2 * MAX_PASS_STAGES;
    let between_passes = if takes_two_passes { 1 } else { 2 };
    let mut counts =
        std::iter::successors(Some(ntt.count.min(ROUND_SEQUENCES)), |&count| (count > 1).then(|| count.div_ceil(2)));
    counts.find(|&count| {
        let work = bytes(count.next_multiple_of(Ntt { count, ..ntt }.leaf(width)) * ntt.out_len());
        let crossing = bytes(count * (ntt.len + ntt.out_len()));
        // What crosses the bus is staged, and some of the columns are first packed. The check has its weights.
        let on_host = crossing * if ntt.in_columns && count < ntt.count { 2 } else { 1 } + 3 * bytes(ntt.out_len());
        // A sequence that exceeds a binding is worked on in bands, which take further buffers.
        let is_whole = Some(work) <= machine.max_binding;
        let buffers = crossing + if is_whole { between_passes } else { 4 } * work;
        let on_device = buffers + Machine::staging(bytes(count * ntt.len));
        let fits = (is_whole || count == 1 && ntt.out_len() <= MAX_ARRAY_LEN)
            && on_device <= machine.max_memory
            && buffers + on_host <= machine.budget;
        if fits {
            job.note_planned(on_device);
        }
        fits
    })
}

/// Some of the sequences, from `first` on.
async fn in_round(
    job: Job<'_>,
    [ntt, round]: [Ntt; 2],
    first: usize,
    domain: &Domain,
    source: Option<&[u32]>,
    out: &mut [u32],
) -> Result<()> {
    let width = domain.field.width();
    if !ntt.in_columns || round.count == ntt.count {
        let range = |len: usize| first * len * width..(first + round.count) * len * width;
        return checked(
            job,
            round,
            domain,
            source.map(|source| &source[range(ntt.len)]),
            &mut out[range(ntt.out_len())],
        )
        .await;
    }
    let (row, part, pool) = (ntt.count * width, round.count * width, &job.cpu().pool);
    let (mut given, mut results) = (pool.take(ntt.len * part)?, pool.take(ntt.out_len() * part)?);
    let source = source.unwrap_or(out);
    pieces(&mut given, part, |index, given| {
        for (to, from) in given.chunks_mut(part).zip(source[index * row..].chunks(row)) {
            to.copy_from_slice(&from[first * width..][..part]);
        }
    });
    checked(job, round, domain, Some(&given), &mut results).await?;
    pieces(out, row, |index, out| {
        for (to, from) in out.chunks_mut(row).zip(results[index * part..].chunks(part)) {
            to[first * width..][..part].copy_from_slice(from);
        }
    });
    Ok(())
}

async fn checked(job: Job<'_>, ntt: Ntt, domain: &Domain, source: Option<&[u32]>, out: &mut [u32]) -> Result<()> {
    let (cpu, on_gpu) = (job.for_second_opinion(), task(job, ntt, domain, source));
    let on_cpu = |ntt, domain: &Domain, source: Option<&[u32]>, out: &mut [u32]| {
        finished(cpu.device.transform(&task(cpu, ntt, domain, source), out, &mut Report::default()))
    };
    let (weights, mut expected);
    let inspection: &dyn Inspection = match job.engine.settings.verify {
        Verify::Off => &Unchecked,
        Verify::Quick => {
            weights =
                Weights::of(&job.engine.weights, ntt, domain, &|ntt, domain, out| on_cpu(ntt, domain, None, out))?;
            &NttCheck::new(job.cpu().set, ntt, domain.field, &weights)
        }
        Verify::Full => {
            expected = job.cpu().pool.take(out.len())?;
            on_cpu(ntt, domain, Some(source.unwrap_or(out)), &mut expected)?;
            &Comparison { expected: &expected, differs: false.into() }
        }
    };
    run(job, &NttTask { inspection, ..on_gpu }, out).await
}
