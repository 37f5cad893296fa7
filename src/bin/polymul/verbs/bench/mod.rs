//! `bench`: whole products or transforms on each back end, over a range of sizes.

mod contender;
mod fields;
mod plot;
mod report;
mod timing;
mod workload;

use std::time::Duration;

use contender::Contender;
use polymul::{Backend, EngineBuilder, Schedule};
use workload::Work;

use crate::args::BenchArgs;
use crate::budget::Budget;
use crate::console::{print, say};
use crate::io::{Error, Output, Result};

const DEFAULT_LENS: [usize; 8] = [1 << 8, 1 << 10, 1 << 12, 1 << 14, 1 << 16, 1 << 18, 1 << 20, 1 << 22];
/// A contender that takes longer than this goes no further up the default sizes.
const SLOW: Duration = Duration::from_secs(1);

pub fn run(flags: &BenchArgs) -> Result<()> {
    let work = Work::new(flags)?;
    let picture = flags.svg.as_deref().map(|path| Output::create(Some(path))).transpose()?;
    let mut budget = Budget::new(
        flags.resources.memory,
        flags.backend.filter(|&backend| backend != Backend::Auto).unwrap_or(Backend::Gpu),
    );
    let mut lens = if flags.len.is_empty() {
        DEFAULT_LENS.into_iter().filter(|&len| work.suits(len)).collect()
    } else {
        flags.len.clone()
    };
    if lens.is_empty() {
        return Err(Error::bad_input("the modulus has no root of unity for any of the default lengths; pass --len"));
    }
    lens.sort_unstable();
    lens.dedup();
    while flags.len.is_empty() && lens.len() > 1 && work.bytes(lens[lens.len() - 1]) > budget.room() / 2 {
        lens.pop();
    }
    budget.held = work.bytes(lens[lens.len() - 1]);
    measure(flags, &work, (lens, budget), picture).map_err(|error| budget.explain(error))
}

fn measure(
    flags: &BenchArgs,
    work: &Work,
    (lens, budget): (Vec<usize>, Budget),
    picture: Option<Output>,
) -> Result<()> {
    let mut contenders = contenders(flags, budget.for_engine()?)?;

    if !flags.json {
        print(report::heading(work, &contenders))?;
    }
    for len in lens {
        let goes_on = |contender: &Contender| {
            !flags.len.is_empty() || contender.timings.last().is_none_or(|(_, timing)| timing.median < SLOW)
        };
        if !contenders.iter().any(goes_on) {
            break;
        }
        let mut workload = work.of_len(len)?;
        for contender in contenders.iter_mut().filter(|contender| goes_on(contender)) {
            let timing = workload.time(&contender.engine)?;
            if flags.json {
                print(report::json_line(work, contender, len, &timing))?;
            }
            contender.timings.push((len, timing));
        }
        if !flags.json {
            print(report::row(len, &contenders))?;
        }
    }
    if !flags.json {
        print(report::summary(&contenders))?;
    }
    let Some(mut picture) = picture else { return Ok(()) };
    picture.write(plot::draw(work, &contenders)?.as_bytes())?;
    picture.commit()
}

fn contenders(flags: &BenchArgs, budget: Option<u64>) -> Result<Vec<Contender>> {
    let needs_gpu = flags.schedule.is_some() || !flags.resources.adapter.is_empty();
    let backends = match flags.backend {
        Some(backend) => vec![backend],
        None if needs_gpu || !polymul::devices().is_empty() => vec![Backend::Gpu, Backend::Cpu],
        None => {
            say("note: no GPU adapter was found, so only the CPU is timed");
            vec![Backend::Cpu]
        }
    };
    let ways = backends.into_iter().flat_map(|backend| {
        let schedules = match (flags.schedule, backend) {
            (None, Backend::Gpu) => vec![Schedule::PerStage, Schedule::Fused],
            (schedule, _) => vec![schedule.unwrap_or_default()],
        };
        schedules.into_iter().map(move |schedule| (backend, schedule))
    });
    let mut measured = None;
    let start = |(backend, schedule)| {
        let builder = budget.into_iter().fold(flags.resources.builder(), EngineBuilder::memory_budget);
        let engine = builder.backend(backend).schedule(schedule).timestamps(true).build()?;
        if backend == Backend::Gpu && measured.is_none() {
            measured = Some(engine.copy_bandwidth()? / 1e9);
        }
        let copy_bandwidth = measured.filter(|_| backend == Backend::Gpu);
        Ok(Contender { backend, schedule, engine, copy_bandwidth, timings: Vec::new() })
    };
    ways.map(start).collect()
}
