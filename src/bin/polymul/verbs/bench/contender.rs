//! What `bench` compares: an engine on one back end and schedule.

use polymul::{Backend, Engine, EngineBuilder, Schedule};
use serde_json::{Value, json};

use super::machine;
use super::measurement::Measurement;
use super::timing::Timing;
use super::workload::Benchmark;
use crate::args::BenchArgs;
use crate::console::say;
use crate::session::{describe, ms};
use polymul::files::Result;

/// A time is noisy if the ends of its spread differ by more than this factor.
const NOISY: f64 = 1.3;

pub type Way = (Backend, Schedule);

pub struct Contender {
    pub engine: Engine,
    schedule: Schedule,
    /// The fields that all its measurements have.
    setting: Value,
}

/// Those that the flags ask for. `saved` are those of a baseline, which stand in for the default.
pub fn ways(flags: &BenchArgs, saved: &[Measurement]) -> Vec<Way> {
    let asked = flags.resources.builder().backend(flags.backend.unwrap_or_default()).settled_backend();
    let is_saved = |name| saved.is_empty() || saved.iter().any(|old| old.text("backend") == name);
    let needs_gpu = flags.schedule.is_some() || !flags.resources.adapter.is_empty();
    let backends = match flags.backend {
        Some(backend) => vec![backend],
        None if asked == Backend::Cpu || !is_saved("gpu") => vec![Backend::Cpu],
        None if asked == Backend::Gpu || needs_gpu || !polymul::devices().is_empty() => {
            vec![Backend::Gpu, Backend::Cpu]
        }
        None => {
            say("note: no GPU adapter was found, so only the CPU is timed");
            vec![Backend::Cpu]
        }
    };
    let schedules = |backend| match (flags.schedule, backend) {
        (None, Backend::Gpu) => vec![Schedule::PerStage, Schedule::Fused],
        (schedule, _) => vec![schedule.unwrap_or_default()],
    };
    backends
        .into_iter()
        .flat_map(|backend| schedules(backend).into_iter().map(move |schedule| (backend, schedule)))
        .collect()
}

impl Contender {
    pub fn all(flags: &BenchArgs, ways: &[Way], budget: Option<u64>) -> Result<Vec<Self>> {
        let (processor, mut measured) = (machine::processor(), None);
        let start = |&(backend, schedule): &Way| {
            let mut builder = budget.into_iter().fold(flags.resources.builder(), EngineBuilder::memory_budget);
            if backend == Backend::Cpu && ways.len() > 1 {
                builder = builder.require_hardware(false);
            }
            // Naming the back end would hide a variable that demands hardware.
            if builder.settled_backend() != backend {
                builder = builder.backend(backend);
            }
            let engine = builder.schedule(schedule).timestamps(true).build()?;
            if backend == Backend::Gpu && measured.is_none() {
                measured = Some(engine.copy_bandwidth()? / 1e9);
            }
            let setting = json!({
                "cpu": processor,
                "instruction_set": machine::instruction_set(),
                "threads": flags.resources.thread_count(),
                "version": env!("CARGO_PKG_VERSION"),
                "verify": flags.resources.verify.name(),
                "copy_gb_per_s": measured.filter(|_| backend == Backend::Gpu),
            });
            Ok(Self { engine, schedule, setting })
        };
        ways.iter().map(start).collect()
    }

    pub fn measurement(&self, work: &Benchmark, len: usize, timing: &Timing) -> Measurement {
        let (Timing { stats, spread: [least, most], .. }, per_second) =
            (timing, |bytes: u64, time: std::time::Duration| bytes as f64 / time.as_secs_f64() / 1e9);
        let own = json!({
            "len": len,
            "runs": timing.runs,
            "schedule": (stats.backend == Backend::Gpu).then(|| self.schedule.name()),
            "driver": stats.adapter.as_ref().map(|adapter| &adapter.driver),
            "api": stats.adapter.as_ref().map(|adapter| &adapter.api),
            "gb_per_s": (!stats.compute.is_zero()).then(|| per_second(stats.device_bytes, stats.compute)),
            "first_ms": ms(timing.first),
            "min_ms": ms(*least),
            "max_ms": ms(*most),
            "noisy": ms(*most) > NOISY * ms(*least),
            "bus_bytes": timing.bytes,
            "least_bus_gb_per_s": (stats.backend == Backend::Cpu).then(|| per_second(timing.bytes, timing.median)),
        });
        let parts = [describe(timing.median, stats), work.fields(), self.setting.clone(), own];
        Measurement(Value::Object(parts.iter().filter_map(Value::as_object).flat_map(Clone::clone).collect()))
    }
}
